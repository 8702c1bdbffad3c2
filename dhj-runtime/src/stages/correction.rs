//! A test for Newton's method on stage velocities, by how far a correction moves the stages.
//!
//! Source: Hairer and Wanner, *Solving Ordinary Differential Equations II*, section IV.8, for
//! predicting the next correction from the last two. That saves the evaluation with which a test on
//! the residual would end.
//!
//! With `δ` the [relative size](Scale::relative) of a correction, a lane has converged when
//! - `δ` is within [`TOLERANCE`];
//! - `δ` is within [`QUADRATIC`], and the next is predicted to be within the tolerance;
//! - `δ` no longer halves, and is within [`STAGNATION_TOLERANCE`];
//! - `δ` no longer halves late in the iteration, and the states' joint move is within that
//!   tolerance or the residual is within its rounding error.

use super::Start;
use crate::numeric::newton::{Convergence, Equations, Limits};
use crate::numeric::vector::dot;
use crate::numeric::{Mask, Real};

/// A relative correction of about one unit in the last place.
const TOLERANCE: f64 = 2.0 * f64::EPSILON;
/// Below this, the last rate of convergence is trusted to hold for the next correction.
const QUADRATIC: f64 = 1e-8;
/// A relative correction that has stopped shrinking is round-off below this.
const STAGNATION_TOLERANCE: f64 = 1e-13;
/// After a correction this small the line search takes full steps: its merit may be round-off.
const LOCAL: f64 = 1e-4;
/// A residual within this many times the bound on its rounding error cannot be lowered.
const RESIDUAL_MARGIN: f64 = 8.0;
/// Rounding errors are costly to bound, so that waits for this many iterations.
const ITERATIONS_BEFORE_BOUND: u32 = 8;
/// From a good guess, full steps converge well within this.
const FULL_STEP_EVALUATIONS: u32 = 10;
/// Enough for several line searches.
const DAMPED_EVALUATIONS: u32 = 120;
/// The size of a state that is zero and at rest: small, but far from underflow in a product.
const SMALLEST_SIZE: f64 = 1e-290;

/// Equations whose unknowns are the velocities at the stages, a stage after another.
pub trait VelocityEquations<R: Real>: Equations<R> {
    /// A bound on the sum of the rounding errors in the velocities at `x`.
    fn rounding_error(&self, x: &[R]) -> R;
}

/// What a change of the velocities is measured against: `|q| + h mean|V|`, for each state.
#[derive(Clone, Copy)]
pub struct Scale<'a, R, const N: usize> {
    /// The state at the start of the step.
    pub q: &'a [R; N],
    /// The step size over the number of stages.
    pub h: f64,
}

impl<R: Real, const N: usize> Scale<'_, R, N> {
    /// How far state `a` moves when the velocities become `x - change`, and its size then.
    #[inline(always)]
    fn state(&self, a: usize, x: &[R], change: &[R]) -> (R, R) {
        let (mut moved, mut speed, h) = (R::zeroed(), R::zeroed(), R::splat(self.h));
        for i in 0..x.len() / N {
            moved += change[i * N + a].abs();
            speed += (x[i * N + a] - change[i * N + a]).abs();
        }
        (
            moved,
            h.mul_add(speed, self.q[a].abs()) + R::splat(SMALLEST_SIZE),
        )
    }

    /// The mean over the states of the move to `x - change`, each against its own size.
    #[inline(always)]
    pub fn relative(&self, x: &[R], change: &[R]) -> R {
        let mut sum = R::zeroed();
        for a in 0..N {
            let (moved, size) = self.state(a, x, change);
            sum += moved / size;
        }
        sum * R::splat(self.h / N as f64)
    }

    /// Where the move of all the states together is round-off in their joint size.
    #[inline(always)]
    fn is_negligible(&self, x: &[R], change: &[R]) -> R::Mask {
        let (mut total, mut sizes) = (R::zeroed(), R::zeroed());
        for a in 0..N {
            let (moved, size) = self.state(a, x, change);
            (total, sizes) = (total + moved, sizes + size);
        }
        (total * R::splat(self.h)).le(sizes * R::splat(STAGNATION_TOLERANCE)) & total.finite()
    }
}

/// Where a `residual` of this norm is round-off.
///
/// A state near zero can carry the rounding error of larger terms, as `1 - exp(x)` does.
#[inline(always)]
fn is_round_off<R: Real>(equations: &impl VelocityEquations<R>, x: &[R], residual: R) -> R::Mask {
    residual.le(equations.rounding_error(x) * R::splat(RESIDUAL_MARGIN))
}

/// The test. From [`Start::State`] a step must also lower the sum of the squared residuals.
pub struct CorrectionTest<'a, R: Real, const N: usize> {
    scale: Scale<'a, R, N>,
    damped: bool,
    /// The sum of the squared residuals at the last accepted point, and the size of its correction.
    merit: R,
    previous: R,
    /// The sum of the residuals' magnitudes at the last point evaluated.
    residual: R,
    /// How many corrections each lane has had.
    iterations: R,
}

impl<'a, R: Real, const N: usize> CorrectionTest<'a, R, N> {
    /// The test for an attempt from `start`, and the limits that go with it.
    #[inline(always)]
    pub fn new(scale: Scale<'a, R, N>, start: Start) -> (Self, Limits) {
        let damped = matches!(start, Start::State);
        let mut limits = Limits::evaluations(DAMPED_EVALUATIONS);
        if !damped {
            (limits.evaluations, limits.shortest_step) = (FULL_STEP_EVALUATIONS, 1.0);
        }
        let test = Self {
            scale,
            damped,
            merit: R::splat(f64::INFINITY),
            previous: R::splat(f64::NAN),
            residual: R::zeroed(),
            iterations: R::zeroed(),
        };
        (test, limits)
    }
}

impl<R: Real, E: VelocityEquations<R>, const N: usize> Convergence<R, E>
    for CorrectionTest<'_, R, N>
{
    #[inline(always)]
    fn accepts(
        &mut self,
        equations: &mut E,
        x: &[R],
        residual: &[R],
        length: R,
        lanes: R::Mask,
    ) -> R::Mask {
        self.residual = R::zeroed();
        for i in 0..residual.len() {
            self.residual += residual[i].abs();
        }
        if !self.damped {
            return self.residual.finite();
        }
        let merit = dot(residual, residual);
        let mut accepted =
            lanes & (merit.lt(self.merit) | merit.finite() & self.previous.le(R::splat(LOCAL)));
        let refused = lanes & !accepted & merit.finite() & length.equals(R::splat(1.0));
        if refused.any() {
            // A merit that is all round-off says nothing of the smaller states.
            accepted = accepted | refused & is_round_off(equations, x, self.residual);
        }
        self.merit = R::select(accepted, merit, self.merit);
        accepted
    }

    #[inline(always)]
    fn converged(
        &mut self,
        equations: &mut E,
        x: &[R],
        correction: &[R],
        lanes: R::Mask,
    ) -> R::Mask {
        let (size, previous) = (self.scale.relative(x, correction), self.previous);
        self.previous = R::select(lanes, size, previous);
        self.iterations = R::select(lanes, self.iterations + R::splat(1.0), self.iterations);
        // The next correction would be at most `size² / previous`.
        let predicted =
            size.le(R::splat(QUADRATIC)) & (size * size).le(R::splat(TOLERANCE) * previous);
        let stagnant = previous.le(size + size);
        let done = size.le(R::splat(TOLERANCE))
            | predicted
            | stagnant & size.le(R::splat(STAGNATION_TOLERANCE));
        let late =
            lanes & !done & stagnant & R::splat(ITERATIONS_BEFORE_BOUND as f64).lt(self.iterations);
        if late.any() {
            let negligible = self.scale.is_negligible(x, correction);
            return done | late & (negligible | is_round_off(equations, x, self.residual));
        }
        done
    }
}
