//! The objective and the constraints near a control, to second and first order.

use super::super::thresholds::SLACK;
use crate::control::{ControlKernels, List};
use crate::numeric::vector::assign;
use crate::numeric::{Mask, Real};

/// The constraint `value + normal·d ≤ 0` on a change `d` of the control, in cells.
#[derive(Clone, Copy, Debug)]
pub(in super::super) struct Row<R, const M: usize> {
    pub value: R,
    pub normal: [R; M],
}

impl<R: Real, const M: usize> Row<R, M> {
    #[inline(always)]
    pub(super) fn absent() -> Self {
        Self {
            value: R::splat(f64::NEG_INFINITY),
            normal: [R::zeroed(); M],
        }
    }

    #[inline(always)]
    pub(super) fn take(&mut self, mask: R::Mask, other: &Self) {
        self.value = R::select(mask, other.value, self.value);
        assign(mask, &mut self.normal, &other.normal);
    }

    /// Becomes `factor` times this constraint, where that is higher.
    #[inline(always)]
    pub(super) fn raise(&mut self, value: R, normal: &[R; M], factor: f64) {
        let mut other = Self {
            value: value * R::splat(factor),
            normal: *normal,
        };
        for j in 0..M {
            other.normal[j] = R::select(
                normal[j].finite(),
                normal[j] * R::splat(factor),
                R::zeroed(),
            );
        }
        self.take(self.value.lt(other.value), &other);
    }
}

/// The multipliers of the last step, which bend the next Hessian.
pub(in super::super) struct Multipliers<
    K: ControlKernels<N, M>,
    R: Real,
    const N: usize,
    const M: usize,
> {
    pub path: K::Constraints<R>,
    pub walls: [[R; 2]; N],
    pub margin: R,
}

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Multipliers<K, R, N, M> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self {
            path: List::filled(R::zeroed()),
            walls: [[R::zeroed(); 2]; N],
            margin: R::zeroed(),
        }
    }

    /// In the order of [`Expansion::rows`].
    #[inline(always)]
    pub fn all(&mut self) -> [&mut [R]; 3] {
        [
            self.path.as_mut(),
            self.walls.as_flattened_mut(),
            core::slice::from_mut(&mut self.margin),
        ]
    }
}

/// The objective near one control. Under a disturbance, each row is that of its worst case.
pub(in super::super) struct Expansion<
    K: ControlKernels<N, M>,
    R: Real,
    const N: usize,
    const M: usize,
> {
    pub u: [R; M],
    pub value: R,
    pub gradient: [R; M],
    /// The lower triangle.
    pub hessian: [[R; M]; M],
    /// The diagonal of `∂²ℓ/∂u²`, which leaves out the curvature of the next level.
    pub curvature: [R; M],
    /// See [`thresholds`](super::super::thresholds) for these two.
    pub reach: [R; M],
    pub size: R,
    /// The change of each control that moves the next state by a cell.
    pub cell: [R; M],
    /// Whether the cost's own curvature outweighs any concavity of the next level. Then there is one
    /// valley.
    pub is_convex: R::Mask,
    pub(super) path: K::Constraints<Row<R, M>>,
    pub(super) walls: [[Row<R, M>; 2]; N],
    pub(super) margin: Row<R, M>,
}

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Expansion<K, R, N, M> {
    #[inline(always)]
    pub fn zero(u: [R; M]) -> Self {
        let zero = R::zeroed();
        Self {
            u,
            value: zero,
            gradient: [zero; M],
            hessian: [[zero; M]; M],
            curvature: [zero; M],
            reach: [R::splat(f64::INFINITY); M],
            cell: [R::splat(f64::INFINITY); M],
            size: R::splat(1e-200),
            is_convex: Mask::splat(true),
            path: List::filled(Row::absent()),
            walls: [[Row::absent(); 2]; N],
            margin: Row::absent(),
        }
    }

    /// The path constraints, both walls of each axis, and the next margin.
    #[inline(always)]
    pub fn rows(&self) -> [&[Row<R, M>]; 3] {
        [
            self.path.as_ref(),
            self.walls.as_flattened(),
            core::slice::from_ref(&self.margin),
        ]
    }

    #[inline(always)]
    pub(super) fn rows_mut(&mut self) -> [&mut [Row<R, M>]; 3] {
        [
            self.path.as_mut(),
            self.walls.as_flattened_mut(),
            core::slice::from_mut(&mut self.margin),
        ]
    }

    /// By how much the worst row is broken; zero within the slack.
    #[inline(always)]
    pub fn excess(&self) -> R {
        let mut excess = R::zeroed();
        for rows in self.rows() {
            for row in rows {
                excess = row.value.larger(excess);
            }
        }
        R::select(excess.le(R::splat(SLACK)), R::zeroed(), excess)
    }

    #[inline(always)]
    pub fn take(&mut self, mask: R::Mask, other: &Self) {
        assign(mask, &mut self.u, &other.u);
        assign(mask, &mut self.gradient, &other.gradient);
        assign(
            mask,
            self.hessian.as_flattened_mut(),
            other.hessian.as_flattened(),
        );
        assign(mask, &mut self.curvature, &other.curvature);
        assign(mask, &mut self.reach, &other.reach);
        assign(mask, &mut self.cell, &other.cell);
        self.value = R::select(mask, other.value, self.value);
        self.size = R::select(mask, other.size, self.size);
        self.is_convex = self.is_convex & (other.is_convex | !mask);
        let (ours, theirs) = (self.rows_mut(), other.rows());
        for kind in 0..3 {
            for i in 0..theirs[kind].len() {
                ours[kind][i].take(mask, &theirs[kind][i]);
            }
        }
    }
}
