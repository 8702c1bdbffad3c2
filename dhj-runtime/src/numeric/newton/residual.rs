//! The componentwise test `|r_i| ≤ 4 ε s_i`, where `s_i` is the size of equation `i`'s terms.
//!
//! It reaches round-off whatever the units. A trial point must meet Armijo's condition on the sum
//! of the scaled residuals. If a full step does not, the residual is compared with a bound on its
//! own rounding error.

use super::{Convergence, Equations, Limits, Report};
use crate::numeric::vector::assign;
use crate::numeric::{Mask, Real};

/// The relative residual that counts as round-off. One more correction follows it.
const TOLERANCE: f64 = 4.0 * f64::EPSILON;
/// Armijo's constant: the share of the predicted decrease that a step must achieve.
const SUFFICIENT_DECREASE: f64 = 0.01;
/// A step this short is taken even if the residual grows, as long as it is finite.
const FORCED_STEP: f64 = 1.0 / 1024.0;
/// An equation this far below the worst is left out of the merit function: it can only get worse.
const NEGLIGIBLE: f64 = 1e-3;

/// Equations that know the size of their terms.
pub trait ScaledEquations<R: Real>: Equations<R> {
    /// The size of each equation's terms, at the last point evaluated.
    fn sizes(&self) -> &[R];

    /// Adds a bound on the rounding error in `r(x)`. It is asked for only when progress stops.
    #[inline(always)]
    fn add_rounding_error(&mut self, _x: &[R], _bound: &mut [R]) {}

    /// Learns the factor by which the last step changed the residual; zero at the guess.
    #[inline(always)]
    fn observe_rate(&mut self, _rate: R) {}
}

/// The test, with what it remembers of the last accepted iterate.
pub struct ResidualTest<'a, R> {
    residual: &'a mut [R],
    sizes: &'a mut [R],
    /// The sizes at the trial point, or the bounds on rounding errors.
    scratch: &'a mut [R],
    /// The largest relative residual at the last iterate that had a correction.
    error: R,
    /// The same at the last accepted point.
    trial_error: R,
}

impl<R: Real> ResidualTest<'_, R> {
    /// How many vectors [`solve`](Self::solve) needs as `work`.
    pub const WORK_VECTORS: usize = WORK_VECTORS;

    /// Newton's method with this test, in every lane.
    #[inline(always)]
    pub fn solve(
        equations: &mut impl ScaledEquations<R>,
        limits: Limits,
        x: &mut [R],
        work: &mut [R],
    ) -> Report<R> {
        let (residual, work) = work.split_at_mut(x.len());
        let (sizes, work) = work.split_at_mut(x.len());
        let (scratch, work) = work.split_at_mut(x.len());
        let infinity = R::splat(f64::INFINITY);
        let mut test = ResidualTest {
            residual,
            sizes,
            scratch,
            error: infinity,
            trial_error: infinity,
        };
        let mut outcome = super::solve(equations, &mut test, limits, Mask::splat(true), x, work);
        // A singular Jacobian is the cause only at the guess or at a root, and not on the way.
        let at_an_end = !test.error.finite() | test.trial_error.le(R::splat(TOLERANCE));
        outcome.singular = outcome.singular & at_an_end;
        Report {
            outcome,
            residual: test.error,
        }
    }
}

/// The test's three vectors, and the loop's.
pub(super) const WORK_VECTORS: usize = 3 + super::WORK_VECTORS;

impl<R: Real, E: ScaledEquations<R>> Convergence<R, E> for ResidualTest<'_, R> {
    #[inline(always)]
    fn accepts(
        &mut self,
        equations: &mut E,
        _: &[R],
        residual: &[R],
        length: R,
        lanes: R::Mask,
    ) -> R::Mask {
        let (zero, one) = (R::zeroed(), R::splat(1.0));
        let (mut error, mut merit, mut last_merit, mut finite) = (zero, zero, zero, lanes);
        let (terms, negligible) = (equations.sizes(), self.error * R::splat(NEGLIGIBLE));
        for i in 0..residual.len() {
            let size = terms[i] + (residual[i].abs() + R::splat(f64::MIN_POSITIVE / TOLERANCE));
            self.scratch[i] = size;
            finite = finite & size.finite();
            error = error.larger(residual[i].abs() / size);
            let counts = (self.sizes[i] * negligible).le(self.residual[i].abs());
            let weight = R::select(counts, one / size.larger(self.sizes[i]), zero);
            merit += residual[i].abs() * weight;
            last_merit += self.residual[i].abs() * weight;
        }
        let armijo = merit.lt(last_merit * length.neg_mul_add(R::splat(SUFFICIENT_DECREASE), one));
        let accepted =
            finite & (error.le(R::splat(TOLERANCE)) | armijo | length.le(R::splat(FORCED_STEP)));
        assign(accepted, self.residual, residual);
        assign(accepted, self.sizes, self.scratch);
        self.trial_error = R::select(accepted, error, self.trial_error);
        equations.observe_rate(error / self.error);
        accepted
    }

    #[inline(always)]
    fn converged(&mut self, _: &mut E, _: &[R], _: &[R], lanes: R::Mask) -> R::Mask {
        self.error = R::select(lanes, self.trial_error, self.error);
        self.error.le(R::splat(TOLERANCE))
    }

    #[inline(always)]
    fn at_round_off(&mut self, equations: &mut E, x: &[R]) -> R::Mask {
        let (bound, mut within) = (&mut *self.scratch, R::Mask::splat(true));
        for i in 0..x.len() {
            bound[i] = self.sizes[i] * R::splat(4.0 * TOLERANCE);
        }
        equations.add_rounding_error(x, bound);
        for i in 0..x.len() {
            within = within & self.residual[i].abs().le(bound[i]) & bound[i].finite();
        }
        within
    }
}
