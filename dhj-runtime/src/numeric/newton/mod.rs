//! The damped Newton method `x ← x - t J⁻¹ r`, in lanes.
//!
//! Source: Dennis and Schnabel, *Numerical Methods for Unconstrained Optimization and Nonlinear
//! Equations*, chapter 6. The loop is handed [`Equations`], which bring their linear solve, and a
//! [`Convergence`] test. It halves `t` until the test accepts the trial point.
//!
//! A lane stops, and its `x` stops changing,
//! - converged, when the test passes; that correction is still applied;
//! - converged, when a full step is refused and the test finds the last iterate at round-off;
//! - failed, when the guess cannot be evaluated or a Jacobian is singular;
//! - failed, when it reaches one of the [`Limits`].

mod dense;
mod residual;

pub use dense::{DenseEquations, solve_dense};
pub use residual::{ResidualTest, ScaledEquations};

use super::vector::assign;
use super::{Mask, Real};
use crate::error::StepFailure;

/// A system `r(x) = 0` that solves its own linearisation.
pub trait Equations<R: Real> {
    /// Writes `r(x)`. It may first project `x` onto conditions that it can meet exactly.
    fn evaluate(&mut self, x: &mut [R], residual: &mut [R]);

    /// Multiplies `residual` by the inverse Jacobian at the last `x`, and says where there is one.
    fn solve(&mut self, residual: &mut [R]) -> R::Mask;

    /// Moves the `lanes` of a guess that is a singular point, or declines to. It is asked once.
    #[inline(always)]
    fn perturb(&self, _x: &mut [R], _lanes: R::Mask) -> bool {
        false
    }
}

/// When a trial point is progress, and when an iterate is a solution.
pub trait Convergence<R: Real, E> {
    /// Which of `lanes` accept the point `x` just evaluated, a step of `length` from the last.
    /// At the guess, `length` is zero.
    fn accepts(
        &mut self,
        equations: &mut E,
        x: &[R],
        residual: &[R],
        length: R,
        lanes: R::Mask,
    ) -> R::Mask;

    /// Where `x - correction` is a solution. In `lanes`, `x` has just been accepted.
    fn converged(
        &mut self,
        equations: &mut E,
        x: &[R],
        correction: &[R],
        lanes: R::Mask,
    ) -> R::Mask;

    /// Where the last accepted iterate `x` is as good as rounding allows.
    #[inline(always)]
    fn at_round_off(&mut self, _equations: &mut E, _x: &[R]) -> R::Mask {
        Mask::splat(false)
    }
}

/// The bounds on the iteration and on its line search.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The most evaluations of the equations.
    pub evaluations: u32,
    /// A lane fails if `t` falls below this. With 1 there is no line search.
    pub shortest_step: f64,
    /// After an accepted step, `t` grows by this factor, up to 1.
    pub growth: f64,
}

impl Limits {
    /// Each line search starts from the full step, and only the count of evaluations ends it.
    pub const fn evaluations(evaluations: u32) -> Self {
        Self {
            evaluations,
            shortest_step: 0.0,
            growth: f64::INFINITY,
        }
    }
}

/// How each lane ended.
#[derive(Clone, Copy)]
pub struct Outcome<R: Real> {
    /// Where `x` is a solution.
    pub converged: R::Mask,
    /// Where a full step was refused: the guess was not close to a solution.
    pub damped: R::Mask,
    /// Where the last Jacobian was singular.
    pub singular: R::Mask,
    /// How often the equations were evaluated.
    pub evaluations: u32,
}

/// An [`Outcome`] with the relative residual of the last iterate; infinite if there is none.
#[derive(Clone, Copy)]
pub struct Report<R: Real> {
    /// How each lane ended.
    pub outcome: Outcome<R>,
    residual: R,
}

impl<R: Real> Report<R> {
    /// The report on equations that needed no iteration.
    #[inline(always)]
    pub fn solved() -> Self {
        Self {
            outcome: Outcome {
                converged: Mask::splat(true),
                damped: Mask::splat(false),
                singular: Mask::splat(false),
                evaluations: 0,
            },
            residual: R::zeroed(),
        }
    }

    /// The result in the first lane.
    #[inline]
    pub fn result(&self) -> Result<(), StepFailure> {
        let residual = self.residual.lane(0);
        if self.outcome.converged.lane(0) {
            Ok(())
        } else if self.outcome.singular.lane(0) {
            Err(StepFailure::Singular)
        } else if residual.is_finite() {
            Err(StepFailure::NoConvergence {
                residual,
                iterations: self.outcome.evaluations,
            })
        } else {
            Err(StepFailure::NonFinite)
        }
    }
}

/// How many vectors [`solve`] needs as `work`.
pub const WORK_VECTORS: usize = 3;

/// Solves in `lanes` from the guess `x`. A lane that fails keeps its last accepted iterate.
#[inline(always)]
pub fn solve<R: Real, E: Equations<R>>(
    equations: &mut E,
    test: &mut impl Convergence<R, E>,
    limits: Limits,
    lanes: R::Mask,
    x: &mut [R],
    work: &mut [R],
) -> Outcome<R> {
    let n = x.len();
    let (residual, work) = work.split_at_mut(n);
    let (iterate, correction) = work[..2 * n].split_at_mut(n);
    let (one, none) = (R::splat(1.0), R::Mask::splat(false));
    let mut outcome = Outcome::<R> {
        converged: none,
        damped: none,
        singular: none,
        evaluations: 0,
    };
    let (mut active, mut started, mut length) = (lanes, none, R::zeroed());
    iterate.copy_from_slice(x);
    while active.any() && outcome.evaluations < limits.evaluations {
        outcome.evaluations += 1;
        equations.evaluate(x, residual);
        let mut accepted = active & test.accepts(equations, x, residual, length, active);

        let stalled = active & !accepted & length.equals(one);
        if stalled.any() {
            let done = stalled & test.at_round_off(equations, iterate);
            assign(done, x, iterate);
            outcome.converged = outcome.converged | done;
            outcome.damped = outcome.damped | stalled & !done;
            active = active & !done;
        }

        let mut done = none;
        if accepted.any() {
            let regular = equations.solve(residual);
            outcome.singular = outcome.singular & !accepted | accepted & !regular;
            active = active & !(outcome.singular & started);
            accepted = accepted & regular;
            done = accepted & test.converged(equations, x, residual, accepted);
            assign(accepted, iterate, x);
            assign(accepted, correction, residual);
        }

        let grown = R::select(started & !done, length * R::splat(limits.growth), one);
        length = R::select(accepted, grown.smaller(one), length * R::splat(0.5));
        started = started | accepted;
        let unstarted = active & !started;
        active = active & started & R::splat(limits.shortest_step).le(length);
        for i in 0..n {
            x[i] = R::select(active, length.neg_mul_add(correction[i], iterate[i]), x[i]);
        }
        outcome.converged = outcome.converged | done;
        active = active & !done;
        if unstarted.any() && outcome.evaluations == 1 && equations.perturb(x, unstarted) {
            active = active | unstarted;
        }
    }
    if !outcome.converged.all() {
        assign(!outcome.converged, x, iterate);
    }
    outcome
}
