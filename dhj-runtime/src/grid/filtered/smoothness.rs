//! In which cells a spline can be trusted.
//!
//! A spline's error at a point is a sum over the fourth differences of the data, with weights that
//! fall geometrically with distance. So a cell needs two things: that its own fourth differences
//! are small beside its second ones, and that no larger ones reach it from a kink elsewhere.

use std::vec;
use std::vec::Vec;

use super::super::nodes::strides;
use super::super::{Partition, Spline, Window};
use super::{RINGING, ROUGHNESS, ROUND_OFF};
use crate::numeric::Real;

/// The bit of a cell with a corner where the spline does not ring.
pub(super) const UNDISTURBED: u8 = 1;
/// The bit of a cell with a corner at a kink, a jump or a gap.
pub(super) const ROUGH: u8 = 2;

/// Keeps sums of differences, which are shares of the largest value, clear of subnormal numbers.
const TINY: f32 = 1e-30;

/// Writes the class of each cell of a window. `size` is the largest magnitude of a value.
pub(super) fn classify<const N: usize>(
    (partition, Window { grid, slab, .. }): (&Partition<N>, &Window<N>),
    spline: Spline,
    values: &[f64],
    (size, caps): (f64, &[f64; N]),
    classes: &mut Vec<u8>,
) {
    // The fourth differences at each node, summed over the axes. The other array holds the second
    // ones likewise, and then the fourth ones that reach each node.
    let (fourth, other) = (
        &mut vec![0.0_f32; values.len()],
        &mut vec![0.0_f32; values.len()],
    );
    let scale = 1.0 / size.max(f64::MIN_POSITIVE);
    for (a, stride) in strides(grid.shape()).into_iter().enumerate() {
        let (axis, nodes) = (grid.axes()[a], grid.shape()[a]);
        // Beside an edge the five nodes move inwards. An axis of four has one to repeat.
        let stencil = |i: usize| -> [usize; 5] {
            let centre = if axis.is_periodic() {
                i
            } else {
                i.min(nodes - 3).max(2)
            };
            core::array::from_fn(|k| axis.shifted(centre, k as isize - 2).unwrap_or(0) * stride)
        };
        let inner = nodes - 4;
        let runs = [(0, 1), (1, 1), (2, inner), (inner + 2, 1), (inner + 3, 1)];
        let runs = runs.map(|(i, count)| (i * stride, count * stride, stencil(i)));
        let is_short = inner == 0 && !axis.is_periodic();
        for block in (0..values.len()).step_by(nodes * stride) {
            for &(first, len, stencil) in &runs {
                let rows = stencil.map(|offset| &values[block + offset..][..len]);
                let sums = [&mut *fourth, other].map(|sums| &mut sums[block + first..][..len]);
                accumulate(rows, (scale, caps[a], is_short), sums);
            }
        }
    }

    classes.clear();
    let nodes = fourth.iter_mut().zip(other.iter_mut()).zip(values);
    classes.extend(nodes.map(|((fourth, other), value)| {
        let noise = (ROUND_OFF * scale * value.abs()) as f32 + TINY;
        let is_smooth = *fourth <= ROUGHNESS as f32 * *other + noise;
        *fourth = (*fourth + noise).max(TINY);
        *other = *fourth;
        if is_smooth { 0 } else { ROUGH }
    }));
    // The rate at which the cardinal spline decays from node to node.
    let decay = if spline == Spline::Cubic {
        0.268
    } else {
        0.431
    };
    partition.each_link::<_, u8>(&mut other[slab.clone()], &[], |other, _, from, to| {
        let reaching = decay * other[from];
        other[to] = if reaching > other[to] {
            reaching
        } else {
            other[to]
        };
    });
    for ((class, own), reaching) in classes.iter_mut().zip(&*fourth).zip(&*other) {
        *class |= UNDISTURBED * u8::from(*reaching <= RINGING * own);
    }
    partition.refresh_window(classes);
    grid.merge_corners(classes);
}

/// Adds the fourth difference of five `rows` to the first of `sums`, and their largest second
/// difference to the other. That becomes NaN past `cap` or at a gap.
fn accumulate(rows: [&[f64]; 5], (scale, cap, is_short): (f64, f64, bool), sums: [&mut [f32]; 2]) {
    let [fourth, second] = sums;
    let len = fourth.len();
    let (rows, second) = (rows.map(|row| &row[..len]), &mut second[..len]);
    for i in 0..len {
        let difference = |k: usize| (rows[k - 1][i] + rows[k + 1][i]) - 2.0 * rows[k][i];
        let (before, middle) = (difference(1), difference(2));
        let after = if is_short { before } else { difference(3) };
        let largest = before.abs().larger(after.abs()).larger(middle.abs());
        fourth[i] += (((before + after) - 2.0 * middle).abs() * scale) as f32;
        second[i] += if largest <= cap {
            (largest * scale) as f32
        } else {
            f32::NAN
        };
    }
}
