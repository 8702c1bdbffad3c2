//! The value and derivatives of a table, in lanes.
//!
//! Each lane finds its own piece and gathers its coefficients, once for all the derivatives. The
//! arithmetic is on whole vectors, and is not fused, so every lane gets the bits of a single read.

use super::Lookup;
use super::basis::{Piece, WIDTH};
use crate::numeric::fallback::ORDER_BITS;
use crate::numeric::{Mask, Real};

/// The derivatives of `table` at the start of `point`. Each of `parts` has the orders of one, with
/// the first axis in its lowest bits.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn derivatives<const N: usize, R: Real, const P: usize>(
    table: &Lookup<N>,
    point: &[R],
    parts: &[u16; P],
    results: &mut [R; P],
) {
    R::outline(
        #[inline(always)]
        || {
            let mut pieces = [table.axes[0].locate(point[0]); N];
            let mut is_finite = point[0].finite();
            for axis in 1..N {
                pieces[axis] = table.axes[axis].locate(point[axis]);
                is_finite = is_finite & point[axis].finite();
            }
            *results = contract(table, &pieces, parts);
            if !is_finite.all() {
                for result in results {
                    *result = R::select(is_finite, *result, R::splat(f64::NAN));
                }
            }
        },
    );
}

#[inline(always)]
fn order(part: u16, axis: usize) -> usize {
    usize::from(part >> (ORDER_BITS * axis)) % (1 << ORDER_BITS)
}

/// Sums over the patch of coefficients, with the last axis innermost.
#[cfg_attr(not(debug_assertions), inline(always))]
fn contract<const N: usize, R: Real, const P: usize>(
    table: &Lookup<N>,
    pieces: &[Piece<R>; N],
    parts: &[u16; P],
) -> [R; P] {
    let (last, width) = (N - 1, table.axes[0].degree + 1);
    let mut weights = [[[R::zeroed(); WIDTH]; P]; N];
    for axis in 0..N {
        for p in 0..P {
            let wanted = order(parts[p], axis);
            weights[axis][p] = match (0..p).find(|&known| order(parts[known], axis) == wanted) {
                Some(known) => weights[axis][known],
                None => pieces[axis].weights(wanted),
            };
        }
    }
    // Along each outer axis: the place in the patch, and the sums over the later axes up to there.
    let (mut place, mut lines) = ([0; N], [[[R::zeroed(); WIDTH]; P]; N]);
    let (mut line, mut sums) = ([R::zeroed(); WIDTH], [R::zeroed(); P]);
    'patch: loop {
        for lane in 0..R::LANES {
            let mut start = 0;
            for axis in 0..N {
                start = start * table.axes[axis].len() + pieces[axis].firsts[lane] + place[axis];
            }
            for (gathered, &number) in line.iter_mut().zip(&table.coefficients[start..][..width]) {
                gathered.lanes_mut()[lane] = number;
            }
        }
        for p in 0..P {
            sums[p] = combine(&line[..width], &weights[last][p], order(parts[p], last));
        }
        for axis in (0..last).rev() {
            for p in 0..P {
                lines[axis][p][place[axis]] = sums[p];
            }
            place[axis] += 1;
            if place[axis] < width {
                continue 'patch;
            }
            place[axis] = 0;
            for p in 0..P {
                sums[p] = combine(
                    &lines[axis][p][..width],
                    &weights[axis][p],
                    order(parts[p], axis),
                );
            }
        }
        return sums;
    }
}

/// The weighted sum of `line`. The weights sum to 1, or for a derivative to 0, so it is taken over
/// differences from the heaviest entry. That keeps a flat stretch exactly flat.
#[cfg_attr(not(debug_assertions), inline(always))]
fn combine<R: Real>(line: &[R], weights: &[R; WIDTH], order: usize) -> R {
    let (mut base, mut heaviest) = (line[0], weights[0]);
    for (&entry, &weight) in line.iter().zip(weights).skip(1) {
        base = R::select(heaviest.lt(weight), entry, base);
        heaviest = weight.larger(heaviest);
    }
    let mut change = R::zeroed();
    for (&entry, &weight) in line.iter().zip(weights) {
        change += weight * (entry - base);
    }
    if order == 0 { base + change } else { change }
}
