//! The stage equations `Vⁱ = f(tⁱ, q + h Σ_j a_ij Vʲ, Uⁱ)`, as equations for [`stages`].
//!
//! The fixed-point map is a Gauss–Seidel sweep over the stages. An explicit scheme, or dynamics
//! without feedback, is exact after a known number of sweeps. Newton's method uses the block
//! triangular solve of `linear.rs`, and is globalised by a line search.
//!
//! A lane's iterates depend on its own numbers alone.

use super::linear::{Columns, Matrices};
use super::{ContinuousModel, SchemeKernels, StageCoefficients};
use crate::control::Point;
use crate::numeric::newton::{self, Equations};
use crate::numeric::vector::assign;
use crate::numeric::{Mask, Real, Rounded};
use crate::stages::{
    self, CorrectionTest, FixedPoint, Scale, StageEquations, Start, VelocityEquations,
};

/// Up to this order of matrix, a Newton iteration costs no more than the sweeps that it saves.
const SMALL_MATRIX: usize = 8;

impl<K, const N: usize, const U: usize, const S: usize, const I: usize, const L: bool>
    SchemeKernels<'_, K, N, U, S, I, L>
where
    K: ContinuousModel<N, U, L> + StageCoefficients<S, I, L>,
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
        let mut equations = Velocities {
            kernels: self,
            at,
            guess: *v,
            v,
            change: R::zeroed(),
        };
        let solved = stages::solve(&mut equations);
        if !solved.all() {
            assign(
                !solved,
                v.as_flattened_mut(),
                [[R::splat(f64::NAN); N]; S].as_flattened(),
            );
        }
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
    fn scale<'a, R>(&self, q: &'a [R; N]) -> Scale<'a, R, N> {
        Scale {
            q,
            h: self.h / S as f64,
        }
    }

    /// In each lane, the sum of the running error bounds of `f` over the unknown stages.
    #[cold]
    #[inline(never)]
    fn rounding_error<R: Real, const M: usize>(&self, at: &Point<R, N, M>, v: &[[R; N]; S]) -> R {
        R::from_fn(|lane| {
            let at = Point {
                k: Rounded::splat(at.k.lanes()[lane]),
                q: Rounded::from_lane(&at.q, lane),
                u: Rounded::from_lane(&at.u, lane),
                w: Rounded::from_lane(&at.w, lane),
            };
            let (v, mut sum) = (v.map(|v| Rounded::from_lane(&v, lane)), 0.0);
            for i in K::FIRST..S {
                let mut velocity = [Rounded::splat(0.0); N];
                K::velocity(&self.model, &self.stage(&at, &v, i), &mut velocity);
                // A bound that is not finite, as at the tip of a cone, says nothing.
                sum += velocity
                    .iter()
                    .map(|v| v.error)
                    .filter(|error| error.is_finite())
                    .sum::<f64>();
            }
            sum
        })
    }
}

/// The stage equations at one point. The unknowns are `v`, from stage `K::FIRST` on.
struct Velocities<'a, Kernels, R, const N: usize, const S: usize, const M: usize> {
    kernels: &'a Kernels,
    at: &'a Point<R, N, M>,
    guess: [[R; N]; S],
    v: &'a mut [[R; N]; S],
    /// The relative change in the last sweep.
    change: R,
}

impl<
    K,
    R,
    const N: usize,
    const U: usize,
    const S: usize,
    const I: usize,
    const L: bool,
    const M: usize,
> FixedPoint<R> for Velocities<'_, SchemeKernels<'_, K, N, U, S, I, L>, R, N, S, M>
where
    K: ContinuousModel<N, U, L> + StageCoefficients<S, I, L>,
    R: Real,
{
    /// A change may need several sweeps to reach every state, before contraction shows.
    const MAX_SLOW_ITERATIONS: u32 = 6;

    #[inline(always)]
    fn change(&mut self) -> R {
        self.change
    }

    #[inline(always)]
    fn update(&mut self, frozen: R::Mask) {
        let old = *self.v;
        self.kernels.sweep(self.at, self.v, K::FIRST..S);
        let mut change = old;
        for i in K::FIRST..S {
            for a in 0..N {
                change[i][a] -= self.v[i][a];
            }
        }
        let scale = self.kernels.scale(&self.at.q);
        self.change = scale.relative(
            old[K::FIRST..].as_flattened(),
            change[K::FIRST..].as_flattened(),
        );
        if frozen.any() {
            assign(frozen, self.v.as_flattened_mut(), old.as_flattened());
        }
    }
}

impl<
    K,
    R,
    const N: usize,
    const U: usize,
    const S: usize,
    const I: usize,
    const L: bool,
    const M: usize,
> StageEquations<R> for Velocities<'_, SchemeKernels<'_, K, N, U, S, I, L>, R, N, S, M>
where
    K: ContinuousModel<N, U, L> + StageCoefficients<S, I, L>,
    R: Real,
{
    const STARTS: &'static [Start] = &[Start::Guess, Start::State];

    #[inline(always)]
    fn try_fixed_point(&self) -> bool {
        const { SchemeKernels::<K, N, U, S, I, L>::LARGEST > SMALL_MATRIX }
    }

    #[inline(always)]
    fn newton(&mut self, start: Start, lanes: R::Mask) -> R::Mask {
        let (kernels, at, guess, v) = (self.kernels, self.at, &self.guess, &mut *self.v);
        R::outline(
            #[inline(always)]
            || {
                zeros!(jacobians: Columns<R, N, S, N>);
                zeros!(matrices: Matrices<R, N, S>);
                let mut equations = Linearised {
                    kernels,
                    at,
                    guess,
                    jacobians,
                    matrices,
                };
                let (mut test, limits) = CorrectionTest::new(kernels.scale(&at.q), start);
                let zeros = [[R::zeroed(); N]; S];
                let mut x = if matches!(start, Start::Guess) {
                    *guess
                } else {
                    zeros
                };
                let x = x[K::FIRST..].as_flattened_mut();
                let mut work = [zeros; newton::WORK_VECTORS];
                let work = work.as_flattened_mut().as_flattened_mut();
                let solved =
                    newton::solve(&mut equations, &mut test, limits, lanes, x, work).converged;
                assign(solved, v[K::FIRST..].as_flattened_mut(), x);
                solved
            },
        )
    }
}

/// `V - f(Q(V)) = 0`, with `∂f/∂q` at the last point evaluated.
struct Linearised<'a, Kernels, R, const N: usize, const S: usize, const M: usize> {
    kernels: &'a Kernels,
    at: &'a Point<R, N, M>,
    /// It holds the velocity of a stage that is `q` itself.
    guess: &'a [[R; N]; S],
    jacobians: &'a mut Columns<R, N, S, N>,
    matrices: &'a mut Matrices<R, N, S>,
}

/// `all`, with its last stages replaced by `unknowns`.
#[inline(always)]
fn with_unknowns<R: Real, const N: usize, const S: usize>(
    mut all: [[R; N]; S],
    unknowns: &[R],
) -> [[R; N]; S] {
    all.as_flattened_mut()[N * S - unknowns.len()..].copy_from_slice(unknowns);
    all
}

impl<
    K,
    R,
    const N: usize,
    const U: usize,
    const S: usize,
    const I: usize,
    const L: bool,
    const M: usize,
> Equations<R> for Linearised<'_, SchemeKernels<'_, K, N, U, S, I, L>, R, N, S, M>
where
    K: ContinuousModel<N, U, L> + StageCoefficients<S, I, L>,
    R: Real,
{
    #[inline(always)]
    fn evaluate(&mut self, x: &mut [R], residual: &mut [R]) {
        let v = with_unknowns(*self.guess, x);
        for i in K::FIRST..S {
            let (stage, mut velocity) = (self.kernels.stage(self.at, &v, i), [R::zeroed(); N]);
            K::linearise(
                &self.kernels.model,
                &stage,
                &mut velocity,
                &mut self.jacobians[i],
            );
            for a in 0..N {
                residual[(i - K::FIRST) * N + a] = v[i][a] - velocity[a];
            }
        }
    }

    /// A singular matrix gives a correction that is not finite, which the test never accepts.
    #[inline(always)]
    fn solve(&mut self, residual: &mut [R]) -> R::Mask {
        let mut column = [[[R::zeroed(); 1]; N]; S];
        column[K::FIRST..]
            .as_flattened_mut()
            .as_flattened_mut()
            .copy_from_slice(residual);
        let factors = self.kernels.factor(self.jacobians, self.matrices);
        self.kernels
            .solve(&factors, &mut column, &mut [[[R::zeroed(); 1]; N]; S]);
        residual.copy_from_slice(column[K::FIRST..].as_flattened().as_flattened());
        Mask::splat(true)
    }
}

impl<
    K,
    R,
    const N: usize,
    const U: usize,
    const S: usize,
    const I: usize,
    const L: bool,
    const M: usize,
> VelocityEquations<R> for Linearised<'_, SchemeKernels<'_, K, N, U, S, I, L>, R, N, S, M>
where
    K: ContinuousModel<N, U, L> + StageCoefficients<S, I, L>,
    R: Real,
{
    #[inline(always)]
    fn rounding_error(&self, x: &[R]) -> R {
        self.kernels
            .rounding_error(self.at, &with_unknowns(*self.guess, x))
    }
}
