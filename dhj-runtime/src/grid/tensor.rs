//! Sums `Σ c[i₀, i₁, …] B_{i₀}(t₀) B_{i₁}(t₁) …` and their derivatives, one axis at a time.
//!
//! `ORDER` is the highest derivative wanted, and `K` the number of basis functions over a cell.

use core::marker::PhantomData;
use core::ops::Range;

use super::Grid;
use super::cell::{Cell, Lanes, whole};
use super::spline::basis;
use crate::numeric::Real;

/// A value with its gradient and Hessian, in each lane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LaneJet<R, const N: usize> {
    pub value: R,
    pub gradient: [R; N],
    /// Only the upper triangle until [`scaled`](Self::scaled).
    pub hessian: [[R; N]; N],
}

impl<R: Real, const N: usize> LaneJet<R, N> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self {
            value: R::zeroed(),
            gradient: [R::zeroed(); N],
            hessian: [[R::zeroed(); N]; N],
        }
    }

    /// Adds the product of `inner`, a function of `axes`, and `factor`, a function of `axis`.
    #[inline(always)]
    fn add_product<const ORDER: usize>(
        &mut self,
        inner: &Self,
        axes: Range<usize>,
        factor: [R; 3],
        axis: usize,
    ) {
        self.value = inner.value.mul_add(factor[0], self.value);
        if ORDER >= 1 {
            self.gradient[axis] = inner.value.mul_add(factor[1], self.gradient[axis]);
            for a in axes.start..axes.end {
                self.gradient[a] = inner.gradient[a].mul_add(factor[0], self.gradient[a]);
            }
        }
        if ORDER >= 2 {
            self.hessian[axis][axis] = inner.value.mul_add(factor[2], self.hessian[axis][axis]);
            for a in axes.start..axes.end {
                let mixed = &mut self.hessian[a.min(axis)][a.max(axis)];
                *mixed = inner.gradient[a].mul_add(factor[1], *mixed);
                for b in axes.start..axes.end {
                    if a <= b {
                        let sum = self.hessian[a][b];
                        self.hessian[a][b] = inner.hessian[a][b].mul_add(factor[0], sum);
                    }
                }
            }
        }
    }

    /// Copies lane `from` of `source`, a function of all axes but the last, to lane `to`.
    #[inline(always)]
    fn copy_lane<V: Real, const ORDER: usize>(
        &mut self,
        to: usize,
        source: &LaneJet<V, N>,
        from: usize,
    ) {
        self.value.lanes_mut()[to] = source.value.lane(from);
        for a in 0..N - 1 {
            if ORDER >= 1 {
                self.gradient[a].lanes_mut()[to] = source.gradient[a].lane(from);
            }
            for b in 0..N - 1 {
                if ORDER >= 2 && a <= b {
                    self.hessian[a][b].lanes_mut()[to] = source.hessian[a][b].lane(from);
                }
            }
        }
    }

    /// Takes the lanes of `mask` from `other`.
    #[inline(always)]
    pub fn take(&mut self, mask: R::Mask, other: &Self) {
        self.value = R::select(mask, other.value, self.value);
        for a in 0..N {
            self.gradient[a] = R::select(mask, other.gradient[a], self.gradient[a]);
            for b in 0..N {
                self.hessian[a][b] = R::select(mask, other.hessian[a][b], self.hessian[a][b]);
            }
        }
    }

    /// Runs `body` in a function of its own. A value alone comes back in a register.
    #[inline(always)]
    pub(super) fn outline<const ORDER: usize>(body: impl FnOnce() -> Self) -> Self {
        if const { ORDER > 0 } {
            R::outline(body)
        } else {
            let value = R::outline(
                #[inline(always)]
                || body().value,
            );
            Self {
                value,
                ..Self::zero()
            }
        }
    }

    #[inline(always)]
    pub fn add(&mut self, other: &Self) {
        self.value += other.value;
        for a in 0..N {
            self.gradient[a] += other.gradient[a];
            for b in 0..N {
                self.hessian[a][b] += other.hessian[a][b];
            }
        }
    }

    /// The jet of `factor` times the function.
    #[inline(always)]
    pub fn times(mut self, factor: R) -> Self {
        self.value *= factor;
        for a in 0..N {
            self.gradient[a] *= factor;
            for b in 0..N {
                self.hessian[a][b] *= factor;
            }
        }
        self
    }

    /// Turns derivatives in fractions of a cell into derivatives in the coordinates.
    #[inline(always)]
    pub(super) fn scaled(mut self, grid: &Grid<N>) -> Self {
        let mut scale = [R::zeroed(); N];
        for a in 0..N {
            scale[a] = R::splat(grid.measures[a].density);
            self.gradient[a] *= scale[a];
            for b in 0..a + 1 {
                self.hessian[b][a] = self.hessian[b][a] * scale[a] * scale[b];
                self.hessian[a][b] = self.hessian[b][a];
            }
        }
        self
    }
}

/// The terms of a tensor-product sum.
trait Terms<V: Real> {
    /// Basis function `j` of `axis`, with two derivatives.
    fn factor(&self, axis: usize, j: usize) -> [V; 3];
    fn stride(&self, axis: usize) -> usize;
    fn coefficient(&self, offset: usize) -> V;
}

/// A nest of loops over the first `AXES` axes. Types count them, since constants cannot recurse.
trait Nest {
    const AXES: usize;
    fn sum<V: Real, const N: usize, const K: usize, const ORDER: usize>(
        terms: &impl Terms<V>,
        offset: usize,
    ) -> LaneJet<V, N>;
}

struct Body;
struct Loop<Inner>(PhantomData<Inner>);

impl Nest for Body {
    const AXES: usize = 0;

    #[inline(always)]
    fn sum<V: Real, const N: usize, const K: usize, const ORDER: usize>(
        terms: &impl Terms<V>,
        offset: usize,
    ) -> LaneJet<V, N> {
        LaneJet {
            value: terms.coefficient(offset),
            ..LaneJet::zero()
        }
    }
}

impl<Inner: Nest> Nest for Loop<Inner> {
    const AXES: usize = Inner::AXES + 1;

    #[inline(always)]
    fn sum<V: Real, const N: usize, const K: usize, const ORDER: usize>(
        terms: &impl Terms<V>,
        offset: usize,
    ) -> LaneJet<V, N> {
        let axis = Inner::AXES;
        let mut sum = LaneJet::zero();
        for j in 0..K {
            let inner = Inner::sum::<V, N, K, ORDER>(terms, offset + j * terms.stride(axis));
            sum.add_product::<ORDER>(&inner, 0..axis, terms.factor(axis, j), axis);
        }
        sum
    }
}

/// The sum over all axes but the last.
#[inline(always)]
fn leading_sum<V: Real, const N: usize, const K: usize, const ORDER: usize>(
    terms: &impl Terms<V>,
    offset: usize,
) -> LaneJet<V, N> {
    type Two = Loop<Loop<Body>>;
    if const { N == 1 } {
        Body::sum::<V, N, K, ORDER>(terms, offset)
    } else if const { N == 2 } {
        Loop::<Body>::sum::<V, N, K, ORDER>(terms, offset)
    } else if const { N == 3 } {
        Two::sum::<V, N, K, ORDER>(terms, offset)
    } else if const { N == 4 } {
        Loop::<Two>::sum::<V, N, K, ORDER>(terms, offset)
    } else if const { N == 5 } {
        Loop::<Loop<Two>>::sum::<V, N, K, ORDER>(terms, offset)
    } else {
        Loop::<Loop<Loop<Two>>>::sum::<V, N, K, ORDER>(terms, offset)
    }
}

/// The terms of one point, where a vector holds consecutive coefficients along the last axis.
struct Rows<'a, R, const N: usize, const K: usize> {
    coefficients: &'a [f64],
    strides: &'a [usize; N],
    basis: &'a [[[R; 3]; K]; N],
    lane: usize,
}

impl<V: Real, R: Real, const N: usize, const K: usize> Terms<V> for Rows<'_, R, N, K> {
    #[inline(always)]
    fn factor(&self, axis: usize, j: usize) -> [V; 3] {
        let [value, slope, curvature] = &self.basis[axis][j];
        [
            V::splat(value.lanes()[self.lane]),
            V::splat(slope.lanes()[self.lane]),
            V::splat(curvature.lanes()[self.lane]),
        ]
    }
    #[inline(always)]
    fn stride(&self, axis: usize) -> usize {
        self.strides[axis]
    }
    #[inline(always)]
    fn coefficient(&self, offset: usize) -> V {
        V::load(&self.coefficients[offset..offset + V::LANES])
    }
}

/// How many entries past the last coefficient a vector load may read.
pub(super) const OVERREAD: usize = 32;

/// The spline with these B-spline coefficients, in `lanes`; the other lanes are zero.
///
/// Gathers are slow, so each point sums whole rows in vectors `V` along the last axis. Only the
/// `K` results move into its lane, and the last axis is summed for all points at once.
#[inline(always)]
pub(super) fn spline<R: Real, V: Real, const N: usize, const K: usize, const ORDER: usize>(
    coefficients: &[f64],
    strides: &[usize; N],
    cell: &Cell<R, N>,
    lanes: u64,
) -> LaneJet<R, N> {
    let mut factors = [[[R::zeroed(); 3]; K]; N];
    for a in 0..N {
        factors[a] = basis::<R, K>(cell.fraction[a]);
    }
    let offsets = cell.offset(strides);
    // Values alone have an array of their own, which spares clearing the large one.
    let (mut columns, mut values) = ([LaneJet::<R, N>::zero(); K], [R::zeroed(); K]);
    for lane in Lanes(lanes) {
        let lane = lane % R::LANES;
        let rows = Rows {
            coefficients: &coefficients[whole(offsets.lane(lane))..],
            strides,
            basis: &factors,
            lane,
        };
        for part in 0..K.div_ceil(V::LANES) {
            let first = part * V::LANES;
            let sum = leading_sum::<V, N, K, ORDER>(&rows, first);
            for j in first..K.min(first + V::LANES) {
                if const { ORDER == 0 } {
                    values[j].lanes_mut()[lane] = sum.value.lane(j - first);
                } else {
                    columns[j].copy_lane::<V, ORDER>(lane, &sum, j - first);
                }
            }
        }
    }
    let mut sum = LaneJet::zero();
    for j in 0..K {
        if const { ORDER == 0 } {
            sum.value = values[j].mul_add(factors[N - 1][j][0], sum.value);
        } else {
            sum.add_product::<ORDER>(&columns[j], 0..N - 1, factors[N - 1][j], N - 1);
        }
    }
    sum
}

/// Two functions of each axis, with two derivatives: one for each end of a cell.
pub(super) type Factors<R, const N: usize> = [[[R; 3]; 2]; N];

/// `1 - t` and `t`.
#[inline(always)]
pub(super) fn linear_factors<R: Real, const N: usize>(fraction: &[R; N]) -> Factors<R, N> {
    let (zero, one) = (R::zeroed(), R::splat(1.0));
    let mut factors = [[[zero; 3]; 2]; N];
    for a in 0..N {
        factors[a] = [[one - fraction[a], -one, zero], [fraction[a], one, zero]];
    }
    factors
}

/// The terms of a sum over corners, where a vector holds one corner of each point's cell.
struct Corners<'a, R, const N: usize> {
    values: &'a [R],
    factors: &'a Factors<R, N>,
}

impl<R: Real, const N: usize> Terms<R> for Corners<'_, R, N> {
    #[inline(always)]
    fn factor(&self, axis: usize, j: usize) -> [R; 3] {
        self.factors[axis][j]
    }
    #[inline(always)]
    fn stride(&self, axis: usize) -> usize {
        1 << axis
    }
    #[inline(always)]
    fn coefficient(&self, offset: usize) -> R {
        self.values[offset]
    }
}

/// The sum of `values`, one for each corner, times the products of their `factors`.
#[inline(always)]
pub(super) fn corner_sum<R: Real, const N: usize, const ORDER: usize>(
    values: &[R],
    factors: &Factors<R, N>,
) -> LaneJet<R, N> {
    let (terms, mut sum) = (Corners { values, factors }, LaneJet::zero());
    for j in 0..2 {
        let inner = leading_sum::<R, N, 2, ORDER>(&terms, j << (N - 1));
        sum.add_product::<ORDER>(&inner, 0..N - 1, factors[N - 1][j], N - 1);
    }
    sum
}

/// Gives each corner that is NaN the highest value of the others.
#[inline(always)]
pub(super) fn fill_gaps<R: Real>(corners: &mut [R]) {
    let mut highest = R::splat(f64::NEG_INFINITY);
    for corner in 0..corners.len() {
        highest = corners[corner].larger(highest);
    }
    for corner in 0..corners.len() {
        corners[corner] = R::select(corners[corner].finite(), corners[corner], highest);
    }
}

/// The multilinear interpolant of `values`, with its gaps filled.
#[inline(always)]
pub(super) fn multilinear<R: Real, const N: usize, const ORDER: usize>(
    grid: &Grid<N>,
    values: &[f64],
    cell: &Cell<R, N>,
) -> LaneJet<R, N> {
    // Room for `2^N` corners that the compiler can size from `N`.
    let mut room = [[[R::zeroed(); 2]; N]; N];
    let corners: &mut [R] = &mut room.as_flattened_mut().as_flattened_mut()[..1 << N];
    cell.corners(grid, corners);
    for corner in 0..1 << N {
        let nodes = corners[corner];
        for lane in 0..R::LANES {
            corners[corner].lanes_mut()[lane] = values[whole(nodes.lanes()[lane])];
        }
    }
    fill_gaps(corners);
    corner_sum::<R, N, ORDER>(corners, &linear_factors(&cell.fraction))
}
