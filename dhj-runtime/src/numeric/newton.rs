//! The damped Newton method, in lanes.
//!
//! Each residual is judged against the size of its own equation's terms, so the method reaches
//! round-off whatever the units. A lane stops changing once it is done.

use super::{Mask, Real, dense};
use crate::error::StepFailure;

/// The relative residual that counts as round-off. One more correction follows it.
const TOLERANCE: f64 = 4.0 * f64::EPSILON;
/// A step this short is taken even if the residual grows, as long as it is finite.
const SHORTEST_STEP: f64 = 1.0 / 1024.0;

/// A system `r(x) = 0` that solves its own linearisation.
pub trait Equations<R: Real> {
    /// Whether to try once beside a guess that is itself a singular point, as zero velocity may be.
    const LOOKS_BESIDE_GUESS: bool = true;
    /// When to give up.
    const MAX_EVALUATIONS: u32 = 100;

    /// Writes `r(x)`, and the size of each equation's terms.
    fn evaluate(&mut self, x: &[R], residual: &mut [R], size: &mut [R]);

    /// Multiplies `residual` by the inverse Jacobian at the last `x`, and says where it has one.
    /// `rate` is the factor by which the last correction shrank the residual.
    fn correct(&mut self, residual: &mut [R], rate: R) -> R::Mask;

    /// Adds a bound on the rounding error in `r(x)`. It is asked for only when progress stops.
    fn add_noise(&mut self, _x: &[R], _noise: &mut [R]) {}
}

/// How each lane ended.
#[derive(Clone, Copy)]
pub struct Outcome<R: Real> {
    /// Where `x` is a solution.
    pub converged: R::Mask,
    /// Where a correction had to be shortened: the guess was not close to a solution.
    pub damped: R::Mask,
    singular: R::Mask,
    /// The last relative residual; infinite if none was finite.
    residual: R,
    iterations: u32,
}

impl<R: Real> Outcome<R> {
    /// The outcome of equations that needed no iteration.
    #[inline(always)]
    pub fn solved() -> Self {
        Self {
            converged: Mask::splat(true),
            damped: Mask::splat(false),
            singular: Mask::splat(false),
            residual: R::zeroed(),
            iterations: 0,
        }
    }

    /// The verdict on the first lane.
    #[inline]
    pub fn result(&self) -> Result<(), StepFailure> {
        let residual = self.residual.lane(0);
        if self.converged.lane(0) {
            Ok(())
        } else if self.singular.lane(0) {
            Err(StepFailure::Singular)
        } else if residual.is_finite() {
            Err(StepFailure::NoConvergence {
                residual,
                iterations: self.iterations,
            })
        } else {
            Err(StepFailure::NonFinite)
        }
    }
}

/// The vectors that [`solve`] needs as `work`.
pub const WORK_VECTORS: usize = 7;

/// Solves from the guess `x`: `x ← x - t J⁻¹ r`, halving `t` until the scaled residual falls.
#[inline(always)]
pub fn solve<R: Real, E: Equations<R>>(
    equations: &mut E,
    x: &mut [R],
    work: &mut [R],
) -> Outcome<R> {
    let n = x.len();
    let (residual, work) = work.split_at_mut(n);
    let (size, work) = work.split_at_mut(n);
    // The last accepted point, with its residual, sizes and correction.
    let (base, work) = work.split_at_mut(n);
    let (base_residual, work) = work.split_at_mut(n);
    let (base_size, work) = work.split_at_mut(n);
    let (correction, noise) = work[..2 * n].split_at_mut(n);
    let (zero, one, infinity) = (R::zeroed(), R::splat(1.0), R::splat(f64::INFINITY));
    let none = R::Mask::splat(false);
    let mut outcome = Outcome {
        converged: none,
        damped: none,
        singular: none,
        residual: infinity,
        iterations: 0,
    };
    let (mut active, mut started, mut length) = (!none, none, one);
    base.copy_from_slice(x);
    while active.any() && outcome.iterations < E::MAX_EVALUATIONS {
        outcome.iterations += 1;
        equations.evaluate(x, residual, size);
        let (mut error, mut merit, mut base_merit, mut finite) = (zero, zero, zero, !none);
        for i in 0..n {
            size[i] += residual[i].abs() + R::splat(f64::MIN_POSITIVE / TOLERANCE);
            finite = finite & size[i].finite();
            error = error.larger(residual[i].abs() / size[i]);
            // An equation that held already has no say: it can only get worse.
            let counts =
                (base_size[i] * outcome.residual * R::splat(1e-3)).le(base_residual[i].abs());
            let weight = R::select(counts, one / size[i].larger(base_size[i]), zero);
            merit += residual[i].abs() * weight;
            base_merit += base_residual[i].abs() * weight;
        }
        let small = error.le(R::splat(TOLERANCE));
        let better = merit.lt(base_merit * length.neg_mul_add(R::splat(0.01), one));
        let mut accepted =
            active & finite & (small | better | !started | length.le(R::splat(SHORTEST_STEP)));

        let stalled = active & started & !accepted & length.equals(one);
        if stalled.any() {
            let noisy = stalled & within_noise(equations, base, base_residual, base_size, noise);
            outcome.converged = outcome.converged | noisy;
            outcome.damped = outcome.damped | stalled & !noisy;
            active = active & !noisy;
            for i in 0..n {
                x[i] = R::select(noisy, base[i], x[i]);
            }
        }
        if accepted.any() {
            for i in 0..n {
                base_residual[i] = R::select(accepted, residual[i], base_residual[i]);
            }
            let regular =
                equations.correct(residual, error / outcome.residual) & dense::all_finite(residual);
            let singular = accepted & !regular;
            // Singular along the way is a failure to converge; only at the start or the end is it the cause.
            outcome.singular = outcome.singular & !accepted | singular & (small | !started);
            active = active & !(singular & started);
            accepted = accepted & regular;
            for i in 0..n {
                base[i] = R::select(accepted, x[i], base[i]);
                base_size[i] = R::select(accepted, size[i], base_size[i]);
                correction[i] = R::select(accepted, residual[i], correction[i]);
            }
            outcome.residual = R::select(accepted, error, outcome.residual);
            started = started | accepted;
        }
        length = R::select(accepted, one, length * R::splat(0.5));
        if (active & !started).any() {
            active = if E::LOOKS_BESIDE_GUESS && outcome.iterations == 1 {
                active
            } else {
                active & started
            };
            for i in 0..n {
                let nudge = (x[i].abs() + R::splat(1e-3)) * R::splat(1e-3 + 1e-4 * (i % 7) as f64);
                correction[i] = R::select(started, correction[i], nudge);
            }
        }
        for i in 0..n {
            x[i] = R::select(active, length.neg_mul_add(correction[i], base[i]), x[i]);
        }
        outcome.converged = outcome.converged | accepted & small;
        active = active & !outcome.converged;
    }
    outcome
}

/// Where the residual at `x` is no more than its own rounding error.
#[inline(always)]
fn within_noise<R: Real>(
    equations: &mut impl Equations<R>,
    x: &[R],
    residual: &[R],
    size: &[R],
    noise: &mut [R],
) -> R::Mask {
    let mut within = R::Mask::splat(true);
    for i in 0..x.len() {
        noise[i] = size[i] * R::splat(4.0 * TOLERANCE);
    }
    equations.add_noise(x, noise);
    for i in 0..x.len() {
        within = within & residual[i].abs().le(noise[i]) & noise[i].finite();
    }
    within
}

/// `N` equations with their Jacobian as a matrix.
pub trait DenseEquations<R: Real, const N: usize> {
    /// Writes `r(x)`, the nonzeros of `∂r/∂x` as `[row][column]`, and the size of each equation's
    /// terms that do not depend on `x`. The last two come in as zeros.
    fn evaluate(
        &mut self,
        x: &[R; N],
        residual: &mut [R; N],
        jacobian: &mut [[R; N]; N],
        size: &mut [R; N],
    );

    /// As [`Equations::add_noise`].
    fn add_noise(&mut self, _x: &[R; N], _noise: &mut [R; N]) {}
}

struct Dense<'a, E, R, const N: usize> {
    equations: &'a mut E,
    jacobian: &'a mut [[R; N]; N],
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
    fn evaluate(&mut self, x: &[R], residual: &mut [R], size: &mut [R]) {
        self.jacobian.as_flattened_mut().fill(R::zeroed());
        size.fill(R::zeroed());
        self.equations.evaluate(
            array(x),
            array_mut(residual),
            self.jacobian,
            array_mut(size),
        );
        for i in 0..N {
            for j in 0..N {
                size[i] += (self.jacobian[i][j] * x[j]).abs();
            }
        }
    }

    #[inline(always)]
    fn correct(&mut self, residual: &mut [R], _: R) -> R::Mask {
        dense::solve(self.jacobian, core::slice::from_mut(array_mut(residual)))
    }

    #[inline(always)]
    fn add_noise(&mut self, x: &[R], noise: &mut [R]) {
        self.equations.add_noise(array(x), array_mut(noise));
    }
}

/// [`solve`] for a small system, all on the stack.
#[inline(always)]
pub fn solve_dense<R: Real, const N: usize>(
    equations: &mut impl DenseEquations<R, N>,
    x: &mut [R; N],
) -> Outcome<R> {
    let mut work = [[R::zeroed(); N]; WORK_VECTORS];
    let mut jacobian = [[R::zeroed(); N]; N];
    solve(
        &mut Dense {
            equations,
            jacobian: &mut jacobian,
        },
        x,
        work.as_flattened_mut(),
    )
}
