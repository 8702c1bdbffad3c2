//! The stage equations `Vⁱ = f(tⁱ, q + h Σ_j a_ij Vʲ, Uⁱ)`, solved to round-off.
//!
//! A lane's iterates depend on its own numbers alone, and stop changing once it has converged.

use super::linear::{Columns, Matrices};
use super::{ContinuousModel, SchemeKernels, StageCoefficients};
use crate::control::Point;
use crate::numeric::{Mask, Real};

const ROUND_OFF: f64 = 2.0 * f64::EPSILON;
/// A relative change that has stopped shrinking is noise below this.
const NOISE: f64 = 1e-13;
/// Up to this size a Newton iteration costs no more than the sweeps that it saves.
const SMALL_MATRIX: usize = 8;
/// The sweeps that a change may need to reach every state, before contraction shows.
const SETTLING_SWEEPS: usize = 6;
const SWEEPS: usize = 32;
const PLAIN_ITERATIONS: usize = 10;
const DAMPED_ITERATIONS: usize = 120;

/// The size of one update of the velocities.
struct Change<R> {
    /// The mean over the states, each against its own size.
    relative: R,
    /// The sum over the states, against 1 plus all their sizes.
    overall: R,
}

/// `target ← value` in the lanes of `mask`.
#[inline(always)]
fn assign<R: Real, const N: usize, const S: usize>(
    mask: R::Mask,
    target: &mut [[R; N]; S],
    value: &[[R; N]; S],
) {
    for i in 0..S {
        for a in 0..N {
            target[i][a] = R::select(mask, value[i][a], target[i][a]);
        }
    }
}

impl<K, const N: usize, const U: usize, const S: usize, const I: usize>
    SchemeKernels<'_, K, N, U, S, I>
where
    K: ContinuousModel<N, U> + StageCoefficients<S, I>,
{
    /// Solves from the guess `v`. A lane with no solution gets NaN.
    #[inline(always)]
    pub(super) fn solve_stages<R: Real, const M: usize>(
        &self,
        at: &Point<R, N, M>,
        v: &mut [[R; N]; S],
    ) {
        let zeros = [[R::zeroed(); N]; S];
        if let Some(sweeps) = const { if K::EXPLICIT { Some(1) } else { K::DEPTH } } {
            *v = zeros;
            for sweep in 0..sweeps {
                self.sweep(at, v, if sweep == 0 { 0..S } else { K::FIRST..S });
            }
            return;
        }
        for guess in v.as_flattened_mut() {
            *guess = R::select(guess.finite(), *guess, R::zeroed());
        }
        self.sweep(at, v, 0..K::FIRST);
        let mut open = R::Mask::splat(true);
        if const { Self::LARGEST > SMALL_MATRIX } {
            open = self.fixed_point(at, v);
        }
        // The second attempt starts from `Q = q`, in case the guess was what failed.
        let mut start = zeros;
        start[..K::FIRST].copy_from_slice(&v[..K::FIRST]);
        for attempt in 0..2 {
            if !open.any() {
                return;
            }
            open = R::outline(
                #[inline(always)]
                || self.newton(at, v, open, attempt == 1),
            );
            assign(open, v, &start);
        }
        assign(open, v, &[[R::splat(f64::NAN); N]; S]);
    }

    /// `Vⁱ ← f(Qⁱ, Uⁱ)` for each of `stages` in turn.
    #[inline(always)]
    fn sweep<R: Real, const M: usize>(
        &self,
        at: &Point<R, N, M>,
        v: &mut [[R; N]; S],
        stages: core::ops::Range<usize>,
    ) {
        for i in stages {
            let stage = self.stage(at, v, i);
            v[i] = [R::zeroed(); N];
            K::velocity(&self.model, &stage, &mut v[i]);
        }
    }

    #[inline(always)]
    fn change<R: Real>(&self, q: &[R; N], old: &[[R; N]; S], new: &[[R; N]; S]) -> Change<R> {
        let (zero, h) = (R::zeroed(), R::splat(self.h / S as f64));
        let (mut relative, mut total, mut sizes) = (zero, zero, R::splat(1.0));
        for a in 0..N {
            let (mut moved, mut speed) = (zero, zero);
            for i in K::FIRST..S {
                moved += (new[i][a] - old[i][a]).abs();
                speed += new[i][a].abs();
            }
            let size = h.mul_add(speed, q[a].abs()) + R::splat(1e-290);
            relative += moved / size;
            total += moved;
            sizes += size;
        }
        Change {
            relative: relative * h * R::splat(1.0 / N as f64),
            overall: total * h / sizes,
        }
    }

    /// Sweeps while that contracts. Returns the lanes where it did not, which keep their guess.
    #[inline(always)]
    fn fixed_point<R: Real, const M: usize>(
        &self,
        at: &Point<R, N, M>,
        v: &mut [[R; N]; S],
    ) -> R::Mask {
        let mut iterate = *v;
        let (mut active, mut solved) = (R::Mask::splat(true), R::Mask::splat(false));
        let mut earlier = [R::splat(f64::INFINITY); 2];
        for sweep in 0..SWEEPS {
            let old = iterate;
            self.sweep(at, &mut iterate, K::FIRST..S);
            let change = self.change(&at.q, &old, &iterate).relative;
            // Second-order dynamics contract only over two sweeps.
            let contracts = change.lt(earlier[0] * R::splat(0.25));
            let done = active
                & (change.le(R::splat(ROUND_OFF))
                    | !contracts & change.le(R::splat(8.0 * ROUND_OFF)));
            if done.any() {
                assign(done, v, &iterate);
                solved = solved | done;
            }
            active = active & !done & (contracts | R::Mask::splat(sweep < SETTLING_SWEEPS));
            if !active.any() {
                break;
            }
            earlier = [earlier[1], change];
        }
        !solved
    }

    /// Newton's method in the lanes of `open`. Returns those where it failed.
    ///
    /// With `damped`, a step is halved until it lowers the residual.
    #[inline(always)]
    fn newton<R: Real, const M: usize>(
        &self,
        at: &Point<R, N, M>,
        v: &mut [[R; N]; S],
        mut open: R::Mask,
        damped: bool,
    ) -> R::Mask {
        zeros!(jacobians: Columns<R, N, S, N>);
        zeros!(matrices: Matrices<R, N, S>);
        let (mut accepted, mut least) = (*v, R::splat(f64::INFINITY));
        let (mut earlier, mut active) = (R::splat(f64::NAN), open);
        for iteration in 0..if damped {
            DAMPED_ITERATIONS
        } else {
            PLAIN_ITERATIONS
        } {
            let mut step = [[[R::zeroed(); 1]; N]; S];
            let mut merit = R::zeroed();
            for i in K::FIRST..S {
                let mut velocity = [R::zeroed(); N];
                K::linearise(
                    &self.model,
                    &self.stage(at, v, i),
                    &mut velocity,
                    &mut jacobians[i],
                );
                for a in 0..N {
                    step[i][a][0] = velocity[a] - v[i][a];
                    merit = step[i][a][0].mul_add(step[i][a][0], merit);
                }
            }
            let factors = self.factor(jacobians, matrices);
            self.solve(&factors, &mut step, &mut [[[R::zeroed(); 1]; N]; S]);
            let mut next = *v;
            for i in K::FIRST..S {
                for a in 0..N {
                    next[i][a] += step[i][a][0];
                }
            }

            let Change { relative, overall } = self.change(&at.q, v, &next);
            // The next change would be at most `relative² / earlier`.
            let quadratic = relative.le(R::splat(1e-8))
                & (relative * relative).le(R::splat(ROUND_OFF) * earlier);
            // A state near zero can carry the round-off of larger terms, as `1 - exp(x)` does.
            let late = R::Mask::splat(iteration + 2 >= PLAIN_ITERATIONS);
            let noise = relative.le(R::splat(NOISE)) | late & overall.le(R::splat(NOISE));
            let stalled = earlier.le(relative + relative) & noise;
            let done = relative.le(R::splat(ROUND_OFF)) | quadratic | stalled;
            earlier = relative;

            if damped {
                let worse = !merit.lt(least) & !done;
                assign(!worse, &mut accepted, v);
                least = R::select(worse, least, merit);
                for i in K::FIRST..S {
                    for a in 0..N {
                        let halved = R::splat(0.5) * (accepted[i][a] + v[i][a]);
                        next[i][a] = R::select(worse, halved, next[i][a]);
                    }
                }
            }
            assign(active, v, &next);
            open = open & !(active & done);
            active = active
                & !done
                & if damped {
                    least.finite()
                } else {
                    relative.finite()
                };
            if !active.any() {
                break;
            }
        }
        open
    }
}
