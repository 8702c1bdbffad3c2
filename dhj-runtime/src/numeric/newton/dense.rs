//! Newton's method on a small system: a dense LU and the [`ResidualTest`], all on the stack.

use super::residual::WORK_VECTORS;
use super::{Equations, Limits, Report, ResidualTest, ScaledEquations};
use crate::numeric::vector::all_finite;
use crate::numeric::{Real, lu};

/// Enough for several line searches from a poor guess.
const MAX_EVALUATIONS: u32 = 100;
/// The relative distance by which a singular guess is moved, and the size given to a zero in it.
const PERTURBATION: f64 = 1e-3;

/// `N` equations with their Jacobian as a matrix.
pub trait DenseEquations<R: Real, const N: usize> {
    /// The bounds on the iteration.
    const LIMITS: Limits = Limits::evaluations(MAX_EVALUATIONS);

    /// Writes `r(x)`, the nonzeros of `∂r/∂x` as `[row][column]`, and the size of each equation's
    /// terms that do not depend on `x`. The last two come in as zeros.
    fn evaluate(
        &mut self,
        x: &[R; N],
        residual: &mut [R; N],
        jacobian: &mut [[R; N]; N],
        size: &mut [R; N],
    );

    /// As [`ScaledEquations::add_rounding_error`].
    fn add_rounding_error(&mut self, _x: &[R; N], _bound: &mut [R; N]) {}
}

struct Dense<'a, E, R, const N: usize> {
    equations: &'a mut E,
    jacobian: &'a mut [[R; N]; N],
    sizes: &'a mut [R; N],
}

#[inline(always)]
fn array<R: Real, const N: usize>(values: &[R]) -> &[R; N] {
    &values.as_chunks().0[0]
}

#[inline(always)]
fn array_mut<R: Real, const N: usize>(values: &mut [R]) -> &mut [R; N] {
    &mut values.as_chunks_mut().0[0]
}

impl<E: DenseEquations<R, N>, R: Real, const N: usize> Equations<R> for Dense<'_, E, R, N> {
    #[inline(always)]
    fn evaluate(&mut self, x: &mut [R], residual: &mut [R]) {
        self.jacobian.as_flattened_mut().fill(R::zeroed());
        self.sizes.fill(R::zeroed());
        self.equations
            .evaluate(array(x), array_mut(residual), self.jacobian, self.sizes);
        for i in 0..N {
            for j in 0..N {
                self.sizes[i] += (self.jacobian[i][j] * x[j]).abs();
            }
        }
    }

    #[inline(always)]
    fn solve(&mut self, residual: &mut [R]) -> R::Mask {
        let mut pivots = [[R::zeroed(); N]; 2];
        let (matrix, pivots) = (self.jacobian.as_flattened_mut(), pivots.as_flattened_mut());
        let regular = lu::factor(N, matrix, pivots);
        lu::solve(matrix, pivots, array_mut::<R, N>(residual));
        regular & all_finite(residual)
    }

    /// Zero velocity may be a singular point. Unequal shares break any symmetry of the unknowns.
    #[inline(always)]
    fn perturb(&self, x: &mut [R], lanes: R::Mask) -> bool {
        for i in 0..N {
            let share = R::splat(PERTURBATION / 2.0 * (1.0 + 0.1 * (i % 7) as f64));
            let moved = share.neg_mul_add(x[i].abs() + R::splat(PERTURBATION), x[i]);
            x[i] = R::select(lanes, moved, x[i]);
        }
        true
    }
}

impl<E: DenseEquations<R, N>, R: Real, const N: usize> ScaledEquations<R> for Dense<'_, E, R, N> {
    #[inline(always)]
    fn sizes(&self) -> &[R] {
        self.sizes
    }

    #[inline(always)]
    fn add_rounding_error(&mut self, x: &[R], bound: &mut [R]) {
        self.equations
            .add_rounding_error(array(x), array_mut(bound));
    }
}

/// Solves from the guess `x`, in every lane.
#[inline(always)]
pub fn solve_dense<R: Real, E: DenseEquations<R, N>, const N: usize>(
    equations: &mut E,
    x: &mut [R; N],
) -> Report<R> {
    let mut work = [[R::zeroed(); N]; WORK_VECTORS];
    let mut dense = Dense {
        equations,
        jacobian: &mut [[R::zeroed(); N]; N],
        sizes: &mut [R::zeroed(); N],
    };
    ResidualTest::solve(&mut dense, E::LIMITS, x, work.as_flattened_mut())
}
