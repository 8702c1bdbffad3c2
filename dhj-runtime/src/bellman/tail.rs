//! The last steps before a fixed end, as a problem for the planner.

use core::ops::Range;
use std::boxed::Box;

use super::limits::Limits;
use super::settings::Settings;
use crate::control::{ControlDerivatives, ControlKernels, ControlProblem, Derivatives};
use crate::control::{Point, Terminal, Transcription, Values};
use crate::error::{Constraint, Error, StepFailure};
use crate::numeric::Real;
use crate::planner::{Plan, Planner};

/// Plans some last steps to the fixed end.
pub(super) trait Tail<const N: usize, const M: usize> {
    /// The plan from `q`, starting from the controls `guess`, or cold if there are none.
    fn plan(&mut self, q: [f64; N], guess: &[[f64; M]]) -> Result<Plan<N, M>, Error>;
}

/// [`tail`], as a pointer: the planner is compiled only for problems that take it.
pub(super) type MakeTail<P, const N: usize, const M: usize> =
    for<'a> fn(&'a P, &'a Settings<N>, &'a Limits<N, M>, Range<usize>) -> Box<dyn Tail<N, M> + 'a>;

/// A planner for the indices `steps`.
pub(super) fn tail<'a, P: ControlProblem<N, M>, const N: usize, const M: usize>(
    problem: &'a P,
    settings: &'a Settings<N>,
    limits: &'a Limits<N, M>,
    steps: Range<usize>,
) -> Box<dyn Tail<N, M> + 'a> {
    let confined = Confined {
        inner: problem,
        settings,
        limits,
        steps: steps.clone(),
    };
    Box::new(Planner::new(confined, steps.len()).starting_at(steps.start as i64))
}

impl<P: ControlProblem<N, M>, const N: usize, const M: usize> Tail<N, M>
    for Planner<Confined<'_, &P, N, M>, N, M>
{
    fn plan(&mut self, q: [f64; N], guess: &[[f64; M]]) -> Result<Plan<N, M>, Error> {
        let (settings, limits) = (self.problem().settings, self.problem().limits);
        // On a circle, the end is the nearest of its images.
        let axes = settings.grid.axes();
        self.set_end(core::array::from_fn(|a| {
            Some(axes[a].nearest_image(settings.end?[a], q[a]))
        }));
        if guess.is_empty() {
            self.set_guess(limits.cold_start());
        } else {
            self.set_guess_path(&[], guess);
        }
        self.solve(q)
    }
}

/// A problem, or its kernels, with the grid's walls and with costs discounted from the first step.
struct Confined<'a, T, const N: usize, const M: usize> {
    inner: T,
    settings: &'a Settings<N>,
    limits: &'a Limits<N, M>,
    steps: Range<usize>,
}

impl<P: ControlProblem<N, M>, const N: usize, const M: usize> ControlProblem<N, M>
    for Confined<'_, P, N, M>
{
    type Kernels<'a>
        = Confined<'a, P::Kernels<'a>, N, M>
    where
        Self: 'a;

    fn kernels(&self) -> Result<Self::Kernels<'_>, StepFailure> {
        Ok(Confined {
            inner: self.inner.kernels()?,
            settings: self.settings,
            limits: self.limits,
            steps: self.steps.clone(),
        })
    }

    type Transcribed<'a>
        = Self::Kernels<'a>
    where
        Self: 'a;

    fn transcribed(&self) -> Result<Self::Transcribed<'_>, StepFailure> {
        self.kernels()
    }
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> Transcription<N, M>
    for Confined<'_, K, N, M>
{
    type Boundary<T: Copy + Send + Sync> = [T; 0];
    type Parameters<T: Copy + Send + Sync> = [T; 0];
}

#[inline(always)]
fn scale<R: Real>(values: &mut [R], factor: R) {
    for value in values {
        *value *= factor;
    }
}

impl<K, const N: usize, const M: usize> Confined<'_, K, N, M> {
    /// `w = γ^(k - first)`.
    #[inline(always)]
    fn weight<R: Real>(&self, k: R) -> R {
        if self.settings.discount == 1.0 {
            return R::splat(1.0);
        }
        R::from_fn(|lane| {
            self.settings
                .discount
                .powf(k.lane(lane) - self.steps.start as f64)
        })
    }

    /// `wC - p·f + ν·g = w (C - (p/w)·f + (ν/w)·g)`: these are `w`, `p/w` and `ν/w`.
    #[inline(always)]
    fn undiscounted<R: Real, G: AsMut<[R]>>(
        &self,
        k: R,
        mut p: [R; N],
        mut nu: G,
    ) -> (R, [R; N], G) {
        let weight = self.weight(k);
        scale(&mut p, R::splat(1.0) / weight);
        scale(nu.as_mut(), R::splat(1.0) / weight);
        (weight, p, nu)
    }
}

#[inline(always)]
fn discount<R: Real, const N: usize, const M: usize>(
    out: &mut ControlDerivatives<R, N, M>,
    weight: R,
) {
    scale(&mut out.cost_u, weight);
    scale(out.uu.as_flattened_mut(), weight);
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> ControlKernels<N, M>
    for Confined<'_, K, N, M>
{
    const OPERATIONS: usize = K::OPERATIONS;
    const STAGES: usize = K::STAGES;
    const AUTONOMOUS: bool = false;
    const IMPLICIT: bool = K::IMPLICIT;
    const NEXT_Q: [[bool; N]; N] = K::NEXT_Q;
    const NEXT_U: [[bool; M]; N] = K::NEXT_U;
    type Constraints<T: Copy + Send + Sync> = K::Constraints<T>;
    type TerminalConstraints<T: Copy + Send + Sync> = K::TerminalConstraints<T>;
    type Stages<R: Real> = K::Stages<R>;

    fn control_bounds(&self) -> [(f64, f64); M] {
        self.limits.controls
    }

    fn state_bounds(&self) -> [(f64, f64); N] {
        self.limits.walls
    }

    fn broken_step(&self, k: i64) -> Option<crate::error::StepFailure> {
        self.inner.broken_step(k)
    }

    fn constraint(&self, index: usize) -> Option<Constraint> {
        self.inner.constraint(index)
    }

    #[inline(always)]
    fn values<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &mut K::Stages<R>,
        constraints: &mut K::Constraints<R>,
    ) -> Values<R, N> {
        let mut values = self.inner.values(at, stages, constraints);
        values.cost *= self.weight(at.k);
        values
    }

    #[inline(always)]
    fn derivatives<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &K::Stages<R>,
        p: &[R; N],
        nu: &K::Constraints<R>,
        out: &mut Derivatives<R, N, M>,
        constraints: &mut K::Constraints<([R; N], [R; M])>,
    ) {
        let (weight, p, nu) = self.undiscounted(at.k, *p, *nu);
        self.inner
            .derivatives(at, stages, &p, &nu, out, constraints);
        scale(&mut out.cost_q, weight);
        scale(out.qq.as_flattened_mut(), weight);
        scale(out.uq.as_flattened_mut(), weight);
        discount(&mut out.control, weight);
    }

    #[inline(always)]
    fn control_derivatives<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &K::Stages<R>,
        p: &[R; N],
        nu: &K::Constraints<R>,
        out: &mut ControlDerivatives<R, N, M>,
        constraints: &mut K::Constraints<[R; M]>,
    ) {
        let (weight, p, nu) = self.undiscounted(at.k, *p, *nu);
        self.inner
            .control_derivatives(at, stages, &p, &nu, out, constraints);
        discount(out, weight);
    }

    #[inline(always)]
    fn terminal<R: Real>(
        &self,
        q: &[R; N],
        nu: &K::TerminalConstraints<R>,
        out: &mut Terminal<R, N>,
        constraints: &mut K::TerminalConstraints<(R, [R; N])>,
    ) {
        let (weight, _, nu) = self.undiscounted(R::splat(self.steps.end as f64), *q, *nu);
        self.inner.terminal(q, &nu, out, constraints);
        out.cost *= weight;
        scale(&mut out.gradient, weight);
        scale(out.hessian.as_flattened_mut(), weight);
    }
}
