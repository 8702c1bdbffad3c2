//! The limited cubic: the multilinear interpolant, less `t (1 - t) m / 2` along each axis.
//!
//! `m` is the curvature of the cubic through four nodes of that axis, limited by minmod to
//! `LIMITER` times each of the two second differences. So it is exact for a cubic that bends one way, and beside a
//! kink it takes the curvature of the smooth side. The other axes are averaged before the limiter,
//! which leaves no axis special.

use super::super::Grid;
use super::super::cell::{Cell, whole};
use super::super::nodes::strides;
use super::super::tensor::{LaneJet, corner_sum, fill_gaps, linear_factors};
use super::{Filtered, LIMITER};
use crate::numeric::{Mask, Real};

/// The one of smaller magnitude if the signs agree, and otherwise zero.
#[inline(always)]
pub(crate) fn minmod<R: Real>(a: R, b: R) -> R {
    let zero = R::zeroed();
    a.smaller(b).larger(zero) + a.larger(b).smaller(zero)
}

/// The offsets from a cell's start to the node before it, its two ends and the node after: for the
/// first cell of an axis, the inner ones, and the last two. Those that are negative wrap round.
pub(super) type Offsets = [[usize; 4]; 4];

/// A node past a bounded edge gives way to the next one at the other end.
pub(super) fn line_offsets<const N: usize>(grid: &Grid<N>) -> [Offsets; N] {
    core::array::from_fn(|a| {
        let (axis, stride) = (grid.axes()[a], strides(grid.shape())[a]);
        let offset = |i: usize, k: isize| {
            let other = axis
                .shifted(i, k)
                .or(axis.shifted(i, if k < 0 { 3 } else { -2 }));
            (other.unwrap_or(i) * stride).wrapping_sub(i * stride)
        };
        [0, 1, axis.nodes() - 2, axis.nodes() - 1].map(|i| [-1, 0, 1, 2].map(|k| offset(i, k)))
    })
}

/// The values around a cell, in each lane. A corner's number has a bit for each axis.
trait Stencil<R, const N: usize> {
    /// The value at `corner`, or at its outer neighbour along an axis.
    fn value(&self, corner: usize, outwards: Option<usize>) -> R;
}

/// Where no cell is at an edge or a seam, all lanes share their offsets.
struct Inside<'a, const N: usize> {
    /// From the node before the cell on every axis, to the one after it.
    blocks: [&'a [f64]; 8],
    strides: [usize; N],
}

impl<R: Real, const N: usize> Stencil<R, N> for Inside<'_, N> {
    #[inline(always)]
    fn value(&self, corner: usize, outwards: Option<usize>) -> R {
        let (mut offset, mut value) = (0, R::zeroed());
        for a in 0..N {
            offset += place(corner, a, outwards) * self.strides[a];
        }
        for lane in 0..R::LANES {
            value.lanes_mut()[lane] = self.blocks[lane][offset];
        }
        value
    }
}

/// Elsewhere each lane has its own, from [`line_offsets`].
struct Anywhere<'a, const N: usize> {
    values: &'a [f64],
    starts: [usize; 8],
    offsets: [[&'a [usize; 4]; N]; 8],
}

impl<R: Real, const N: usize> Stencil<R, N> for Anywhere<'_, N> {
    #[inline(always)]
    fn value(&self, corner: usize, outwards: Option<usize>) -> R {
        let mut value = R::zeroed();
        for lane in 0..R::LANES {
            let mut node = self.starts[lane];
            for a in 0..N {
                let place = place(corner, a, outwards);
                if place != 1 {
                    node = node.wrapping_add(self.offsets[lane][a][place]);
                }
            }
            value.lanes_mut()[lane] = self.values[node];
        }
        value
    }
}

/// Which of the four nodes along `axis` a value of the stencil is at.
#[inline(always)]
fn place(corner: usize, axis: usize, outwards: Option<usize>) -> usize {
    let side = corner >> axis & 1;
    if outwards == Some(axis) {
        3 * side
    } else {
        1 + side
    }
}

/// [`Stencil::value`] at each of the `C` corners, unrolled for up to three axes.
#[inline(always)]
fn gather<R: Real, const N: usize, const C: usize>(
    stencil: &impl Stencil<R, N>,
    outwards: Option<usize>,
) -> [R; C] {
    let mut values = [R::zeroed(); C];
    for first in (0..C).step_by(8) {
        macro_rules! corners {
            ($($corner:literal)*) => {$(
                if const { $corner < C } {
                    values[first + $corner] = stencil.value(first + $corner, outwards);
                }
            )*};
        }
        corners!(0 1 2 3 4 5 6 7);
    }
    values
}

/// The means of `corners` over the two faces of the cell across `axis`.
#[inline(always)]
fn face_means<R: Real, const N: usize, const C: usize>(
    mut means: [R; C],
    fraction: &[R; N],
    axis: usize,
) -> [R; 2] {
    let mut done = 0;
    for a in 0..N {
        if a != axis {
            done |= 1 << a;
            for c in 0..1 << N {
                if c & done == 0 {
                    means[c] = (means[c | 1 << a] - means[c]).mul_add(fraction[a], means[c]);
                }
            }
        }
    }
    [means[0], means[1 << axis]]
}

/// Turns the `outer` neighbour of each corner along `axis` into the second difference there.
///
/// At a bounded edge it is continued from the next two, within twice the further one. Past the edge
/// both ends take the gentler of those two, but no less than `least`.
#[inline(always)]
fn second_differences<R: Real, const N: usize, const INSIDE: bool>(
    read: &Filtered<N>,
    cell: &Cell<R, N>,
    (axis, least): (usize, R),
    corners: &[R],
    outer: &mut [R],
) {
    let two = R::splat(2.0);
    let at_start = cell.corner[axis].equals(R::zeroed());
    let at_end = cell.corner[axis].equals(R::splat(read.window.grid.measures[axis].cells - 1.0));
    let at_edge =
        !INSIDE && !read.window.grid.axes()[axis].is_periodic() && (at_start | at_end).any();
    for low in 0..1 << N {
        let high = low | 1 << axis;
        if low == high {
            continue;
        }
        let (before, first, second, after) = (outer[low], corners[low], corners[high], outer[high]);
        let mut start = two.neg_mul_add(first, before + second);
        let mut end = two.neg_mul_add(second, after + first);
        if at_edge {
            let near = R::select(at_start, end, start);
            let far = R::select(
                at_start,
                two.neg_mul_add(after, second + before),
                two.neg_mul_add(before, first + after),
            );
            let edge = minmod(two.mul_sub(near, far), two * far);
            let (outside, gentler) = (cell.is_outside(axis), minmod(near, far).larger(least));
            start = R::select(outside, gentler, R::select(at_start, edge, start));
            end = R::select(outside, gentler, R::select(at_end, edge, end));
        }
        if !INSIDE && read.has_gaps {
            let known = (before + after).finite();
            (start, end) = (
                R::select(known, start, R::zeroed()),
                R::select(known, end, R::zeroed()),
            );
        }
        (outer[low], outer[high]) = (start, end);
    }
}

/// Adds `-t (1 - t) m / 2` along `axis` to `jet`, given the second differences at the corners.
#[inline(always)]
fn add_curvature<
    R: Real,
    const N: usize,
    const C: usize,
    const ORDER: usize,
    const INSIDE: bool,
>(
    jet: &mut LaneJet<R, N>,
    cell: &Cell<R, N>,
    (axis, cap): (usize, f64),
    differences: &[R; C],
) {
    let (zero, half, third) = (R::zeroed(), R::splat(0.5), R::splat(1.0 / 3.0));
    let (t, inside) = (
        cell.fraction[axis],
        if INSIDE { *cell } else { cell.clamped() },
    );
    let [start, end] = face_means(*differences, &inside.fraction, axis);
    let share = t.mul_add(third, third);
    let (cubic, gentler) = ((end - start).mul_add(share, start), minmod(start, end));
    let limit = (gentler * R::splat(LIMITER)).abs();
    // In this order a gap stays NaN.
    let size = limit.smaller(cubic.abs());
    let m = R::splat(cap).smaller(size).copysign(gentler);
    let bulge = (t * half).mul_sub(t, t * half);
    if const { ORDER == 0 } {
        jet.value = bulge.mul_add(m, jet.value);
        return;
    }
    // On each branch of the limiter, `m` is a constant plus multiples of the two differences.
    let (capped, is_cubic) = (R::splat(cap).lt(size), cubic.abs().le(limit));
    let varies = !capped & zero.lt(limit);
    let by_start = start.abs().le(end.abs());
    let mut factors = linear_factors(&inside.fraction);
    for a in 0..if INSIDE { 0 } else { N } {
        for side in 0..2 {
            factors[a][side][1] = R::select(cell.is_outside(a), zero, factors[a][side][1]);
        }
    }
    let sides = [
        (R::splat(1.0) - share, -third, by_start),
        (share, third, !by_start),
    ];
    for side in 0..2 {
        let (share, rate, limits) = sides[side];
        let share = R::select(is_cubic, share, R::select(limits, R::splat(LIMITER), zero));
        let (share, rate) = (
            R::select(varies, share, zero),
            R::select(varies & is_cubic, rate, zero),
        );
        factors[axis][side] = [
            bulge * share,
            (t - half).mul_add(share, bulge * rate),
            (t - half).mul_add(rate + rate, share),
        ];
    }
    jet.add(&corner_sum::<R, N, ORDER>(differences, &factors));
    let constant = R::select(capped, m, zero);
    jet.value = bulge.mul_add(constant, jet.value);
    jet.gradient[axis] = (t - half).mul_add(constant, jet.gradient[axis]);
    jet.hessian[axis][axis] += constant;
}

/// The limited cubic on a stencil with `C` corners.
#[inline(always)]
fn sum<R: Real, const N: usize, const C: usize, const ORDER: usize, const INSIDE: bool>(
    read: &Filtered<N>,
    stencil: &impl Stencil<R, N>,
    cell: &Cell<R, N>,
    least: R,
) -> LaneJet<R, N> {
    let mut corners = gather::<R, N, C>(stencil, None);
    if !INSIDE && read.has_gaps {
        fill_gaps(&mut corners);
    }
    let mut jet = corner_sum::<R, N, ORDER>(&corners, &linear_factors(&cell.fraction));
    // A loop over the axes would not be unrolled, and its indices would stay unknown.
    macro_rules! along {
        ($($axis:literal)*) => {$(
            if const { $axis < N } {
                let (axis, mut outer) = ($axis % N, gather::<R, N, C>(stencil, Some($axis)));
                second_differences::<R, N, INSIDE>(read, cell, (axis, least), &corners, &mut outer);
                add_curvature::<R, N, C, ORDER, INSIDE>(&mut jet, cell, (axis, read.caps[axis]), &outer);
            }
        )*};
    }
    along!(0 1 2 3 4 5);
    jet.scaled(&read.window.grid)
}

/// [`sum`] with `C = 2^N`.
#[inline(always)]
fn jet<R: Real, const N: usize, const ORDER: usize, const INSIDE: bool>(
    read: &Filtered<N>,
    stencil: &impl Stencil<R, N>,
    cell: &Cell<R, N>,
    least: R,
) -> LaneJet<R, N> {
    macro_rules! sized {
        ($($axes:literal)*) => {$(
            if const { N == $axes } {
                return sum::<R, N, { 1 << $axes }, ORDER, INSIDE>(read, stencil, cell, least);
            }
        )*};
    }
    sized!(1 2 3 4 5 6);
    LaneJet::zero()
}

/// The limited cubic through `values`, with derivatives up to `ORDER`. Past an edge its second
/// difference is at least `least`.
#[inline(always)]
pub(super) fn eval<R: Real, const N: usize, const ORDER: usize>(
    read: &Filtered<N>,
    values: &[f64],
    cell: &Cell<R, N>,
    least: R,
) -> LaneJet<R, N> {
    let mut inside = R::Mask::splat(true);
    for a in 0..N {
        let (corner, last) = (cell.corner[a], R::splat(read.last_inner[a]));
        inside = inside & R::zeroed().lt(corner) & corner.le(last);
    }
    if inside.all() {
        let (nodes, strides) = (
            cell.node(&read.window.grid),
            strides(read.window.grid.shape()),
        );
        let (back, mut blocks) = (strides.iter().sum::<usize>(), [values; 8]);
        for lane in 0..R::LANES {
            blocks[lane] = &values[whole(nodes.lanes()[lane]) - back..][..3 * back + 1];
        }
        let jet = jet::<R, N, ORDER, true>(read, &Inside { blocks, strides }, cell, least);
        if !read.has_gaps || jet.value.finite().all() {
            return jet;
        }
    }
    LaneJet::outline::<ORDER>(
        #[inline(always)]
        || {
            let mut stencil = Anywhere {
                values,
                starts: [0; 8],
                offsets: [[&[0; 4]; N]; 8],
            };
            let (nodes, one) = (cell.node(&read.window.grid), R::splat(1.0));
            for a in 0..N {
                let past = (cell.corner[a] - R::splat(read.last_inner[a])).larger(R::zeroed());
                let kinds = cell.corner[a].smaller(one) + past;
                for lane in 0..R::LANES {
                    stencil.starts[lane] = whole(nodes.lanes()[lane]);
                    stencil.offsets[lane][a] = &read.offsets[a][whole(kinds.lanes()[lane]) % 4];
                }
            }
            jet::<R, N, ORDER, false>(read, &stencil, cell, least)
        },
    )
}
