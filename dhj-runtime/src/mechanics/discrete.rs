//! The map of a discrete Hamiltonian or Lagrangian `G(a, b)`.
//!
//! With `c` the rest of the old state and `d` the rest of the new, a step forward solves
//! `c = σ₁ D₁G(a, b)` for `b`, and sets `d = σ₂ D₂G(a, b)`. A step back does the reverse.
//! Source: Ohsawa, Bloch and Leok, *Discrete Hamilton–Jacobi Theory*. Unless the macro solved the
//! equations, [`newton::solve_dense`] does, and stops at round-off.

use super::engine::{Engines, each_alone, one_at_a_time};
use super::flow::{self, Flow, Setting};
use super::{
    AllDerivatives, Boundary, Clock, Differentiable, Direction, Engine, Failures, Form, Formula,
    Jacobian, Lanes, ParameterPartials, Partials, State, Tangents,
};
use crate::error::StepFailure;
use crate::numeric::matrix::{add_product, times};
use crate::numeric::newton::{self, DenseEquations, Report};
use crate::numeric::vector::axpy;
use crate::numeric::{Isa, Real, Rounded, lu};
use crate::parameters::{Bound, Parameters};

/// The most unknowns for which Newton's matrix is held in lanes.
pub(super) const MAX_UNKNOWNS_IN_LANES: usize = 16;

/// The kernels of a step in one direction. `z.k` is the index of the step, the lower of the two.
#[doc(hidden)]
pub trait Step<const N: usize, const FORWARD: bool>: Parameters {
    /// Whether the macro solved the step's equations.
    const EXPLICIT: bool;
    /// Whether a state that is not finite always gives another such.
    const KEEPS_NAN: bool;
    /// The operations in one step, or in one iteration.
    const OPERATIONS: usize;
    /// What depends on the known state alone. An explicit step also makes it for the next step.
    type Shared<R: Real>: bytemuck::Pod;

    /// Writes the shared part at `z`.
    fn share<R: Real>(bound: &Bound<'_, Self>, z: &Lanes<R, N>, shared: &mut Self::Shared<R>);

    /// The shared part at `z`.
    #[inline(always)]
    fn shared<R: Real>(bound: &Bound<'_, Self>, z: &Lanes<R, N>) -> Self::Shared<R> {
        let mut shared = bytemuck::Zeroable::zeroed();
        Self::share(bound, z, &mut shared);
        shared
    }

    /// The residual at the unknown `x`, and the nonzeros of its Jacobian as `[row][column]`.
    #[inline(always)]
    fn equations<R: Real>(
        _bound: &Bound<'_, Self>,
        _z: &Lanes<R, N>,
        _shared: &Self::Shared<R>,
        _x: &[R; N],
        _residual: &mut [R; N],
        _jacobian: &mut [[R; N]; N],
    ) {
    }

    /// Writes the new `q` and `p`, from the solution `x` unless the step is explicit.
    fn finish<R: Real>(
        bound: &Bound<'_, Self>,
        z: &mut Lanes<R, N>,
        shared: &mut Self::Shared<R>,
        x: &[R; N],
    );
}

/// A model that is a generating function of its step. The macros implement this.
#[doc(hidden)]
pub trait Generating<const N: usize>: Formula<N> + Step<N, true> + Step<N, false> {
    /// Which generating function.
    const FORM: Form;
}

/// The [`Engine`] of a [`Generating`] model.
pub struct Discrete<'a, M: Parameters>(Bound<'a, M>);

impl<M: Parameters> Clone for Discrete<'_, M> {
    fn clone(&self) -> Self {
        Self(self.0)
    }
}

impl<'a, M: Parameters> Discrete<'a, M> {
    /// Reads and checks the parameters.
    #[inline(always)]
    pub fn new(model: &'a M) -> Result<Self, StepFailure> {
        Ok(Self(Bound::new(model)?))
    }
}

struct StepEquations<'a, M: Step<N, FORWARD>, R: Real, const N: usize, const FORWARD: bool> {
    bound: &'a Bound<'a, M>,
    z: &'a Lanes<R, N>,
    shared: &'a M::Shared<R>,
    /// The half of `z` that the derivative must equal.
    target: &'a [R; N],
}

impl<M: Step<N, FORWARD>, R: Real, const N: usize, const FORWARD: bool> DenseEquations<R, N>
    for StepEquations<'_, M, R, N, FORWARD>
{
    #[inline(always)]
    fn evaluate(
        &mut self,
        x: &[R; N],
        residual: &mut [R; N],
        jacobian: &mut [[R; N]; N],
        size: &mut [R; N],
    ) {
        M::equations(self.bound, self.z, self.shared, x, residual, jacobian);
        for i in 0..N {
            size[i] = self.target[i].abs();
        }
    }

    #[inline(always)]
    fn add_rounding_error(&mut self, x: &[R; N], noise: &mut [R; N]) {
        let mut found = *noise;
        add_rounding::<M, R, N, FORWARD>(self.bound, &{ *self.z }, &{ *x }, &mut found);
        *noise = found;
    }
}

#[cold]
#[inline(never)]
fn add_rounding<M: Step<N, FORWARD>, R: Real, const N: usize, const FORWARD: bool>(
    bound: &Bound<'_, M>,
    z: &Lanes<R, N>,
    x: &[R; N],
    noise: &mut [R; N],
) {
    Rounded::add_errors(noise, |lane, residual, jacobian| {
        let (bound, z) = (&bound.lane(lane), Lanes::splat(&z.lane(lane)));
        M::equations(
            bound,
            &z,
            &M::shared(bound, &z),
            &Rounded::from_lane(x, lane),
            residual,
            jacobian,
        );
    });
}

impl<M: Parameters> Discrete<'_, M> {
    /// One step in every lane. `shared` is that of `z`.
    #[inline(always)]
    fn solve<R: Real, const N: usize, const FORWARD: bool>(
        bound: &Bound<'_, M>,
        z: &mut Lanes<R, N>,
        shared: &mut <M as Step<N, FORWARD>>::Shared<R>,
    ) -> Report<R>
    where
        M: Generating<N> + Step<N, FORWARD>,
    {
        // The unknown is the other end's value of the half that the equations must match, but for
        // a Lagrangian, where it is always a position.
        let matches_p = M::FORM != if FORWARD { Form::Left } else { Form::Right };
        let target = if matches_p { &z.p } else { &z.q };
        let mut x = if M::FORM == Form::Lagrangian {
            z.q
        } else {
            *target
        };
        let report = if const { <M as Step<N, FORWARD>>::EXPLICIT } {
            Report::solved()
        } else {
            newton::solve_dense(
                &mut StepEquations::<M, R, N, FORWARD> {
                    bound,
                    z,
                    shared,
                    target,
                },
                &mut x,
            )
        };
        <M as Step<N, FORWARD>>::finish(bound, z, shared, &x);
        report
    }

    #[inline(always)]
    fn step_one<const N: usize, const FORWARD: bool>(
        &self,
        z: &State<N>,
    ) -> Result<State<N>, StepFailure>
    where
        M: Generating<N> + Step<N, FORWARD>,
    {
        let (index, k) = if FORWARD {
            (z.k, z.k + 1)
        } else {
            (z.k - 1, z.k - 1)
        };
        let mut phase = Lanes {
            k: index as f64,
            q: z.q,
            p: z.p,
        };
        let mut shared = <M as Step<N, FORWARD>>::shared(&self.0, &phase);
        Self::solve::<f64, N, FORWARD>(&self.0, &mut phase, &mut shared).result()?;
        if phase.finite() {
            Ok(State {
                k,
                q: phase.q,
                p: phase.p,
            })
        } else {
            Err(Self::diagnose(self.0.model, State { k: index, ..*z }))
        }
    }

    /// Why a step from `z` is not finite.
    #[cold]
    #[inline(never)]
    fn diagnose<const N: usize>(model: &M, z: State<N>) -> StepFailure
    where
        M: Generating<N>,
    {
        let (a, b) = M::FORM.arguments(&z, &z);
        let mut all = AllDerivatives::ZERO;
        all.fill(&Bound::unchecked(model), z.k as f64, a, b);
        if all.finite() && !lu::is_regular(&mut all.hessian.d12.data.0) {
            StepFailure::Singular
        } else {
            StepFailure::NonFinite
        }
    }

    /// Writes the Jacobian of the step from `z` to `next`, and returns `G`.
    fn differentiate<const N: usize>(
        &self,
        z: &State<N>,
        next: &State<N>,
        jacobian: &mut Jacobian<N>,
    ) -> Result<f64, StepFailure>
    where
        M: Generating<N>,
    {
        let (a, b) = M::FORM.arguments(z, next);
        let mut all = AllDerivatives::ZERO;
        all.fill(&self.0, z.k as f64, a, b);
        if !all.finite() {
            return Err(StepFailure::NonFinite);
        }
        M::FORM.jacobian(&mut all.hessian, jacobian)?;
        Ok(all.value)
    }
}

impl<M: Generating<N>, const N: usize> Engine<N> for Discrete<'_, M> {
    const EXPLICIT: bool = <M as Step<N, true>>::EXPLICIT;
    type Memory = ();

    #[inline(always)]
    fn step(&self, z: &State<N>, direction: Direction) -> Result<State<N>, StepFailure> {
        match direction {
            Direction::Forward => self.step_one::<N, true>(z),
            Direction::Backward => self.step_one::<N, false>(z),
        }
    }

    fn linearize(
        &self,
        z: &State<N>,
        jacobian: Option<&mut Jacobian<N>>,
    ) -> Result<(State<N>, f64), StepFailure> {
        let next = self.step_one::<N, true>(z)?;
        let value = match jacobian {
            Some(jacobian) => self.differentiate(z, &next, jacobian)?,
            None => {
                let (a, b) = M::FORM.arguments(z, &next);
                Partials::of(&self.0, z.k as f64, a, b).value
            }
        };
        let action = M::FORM.transform(z, &next, value);
        if action.is_finite() {
            Ok((next, action))
        } else {
            Err(StepFailure::NonFinite)
        }
    }

    fn advance(&self, isa: Isa, z: &mut State<N>, steps: usize) -> Result<(), StepFailure> {
        flow::advance(self, isa, z, steps)
    }

    fn advance_many(
        &self,
        isa: Isa,
        states: &mut [State<N>],
        steps: usize,
        failures: &mut Failures,
    ) {
        if const { <Self as Engine<N>>::EXPLICIT || N <= MAX_UNKNOWNS_IN_LANES } {
            flow::advance_many(self, isa, states, steps, failures);
        } else {
            one_at_a_time(self, isa, states, steps, failures);
        }
    }

    fn advance_each(
        engines: Engines<'_, Self>,
        isa: Isa,
        states: &mut [State<N>],
        steps: usize,
        failures: &mut Failures,
    ) {
        if const { <Self as Engine<N>>::EXPLICIT || N <= MAX_UNKNOWNS_IN_LANES } {
            flow::advance_each(engines, isa, states, steps, failures);
        } else {
            each_alone(engines, isa, states, steps, failures);
        }
    }

    fn generate(
        &self,
        form: Form,
        k: i64,
        a: &[f64; N],
        b: &[f64; N],
    ) -> Result<Option<Boundary<N>>, StepFailure> {
        Ok((form == M::FORM).then(|| {
            let Partials { value, d1, d2 } = Partials::of(&self.0, k as f64, a, b);
            let (first, second) = form.signs();
            let (start, end) =
                form.states(k, [*a, *b, d1.map(|x| first * x), d2.map(|x| second * x)]);
            Boundary { start, end, value }
        }))
    }
}

/// A change of a parameter shifts `c` against `σ₁ D₁G`, and adds to `d` through `σ₂ D₂G`.
impl<M: Generating<N>, const N: usize> Differentiable<N> for Discrete<'_, M> {
    fn carry(
        &self,
        z: &State<N>,
        (): &mut (),
        tangents: &mut Tangents<'_, N>,
    ) -> Result<State<N>, StepFailure> {
        let (next, mut step) = (self.step_one::<N, true>(z)?, Jacobian::ZERO);
        self.differentiate(z, &next, &mut step)?;
        let ((a, b), (first, second)) = (M::FORM.arguments(z, &next), M::FORM.signs());
        let [c, d] = [Form::Left, Form::Right].map(|form| usize::from(M::FORM != form));
        for (index, (_, tangent)) in tangents.each().enumerate() {
            let partials = ParameterPartials::of(&self.0, index, z.k as f64, [a, b, a, b]);
            axpy(-first, &partials.d1, tangent[c]);
            let (dq, dp) = (*tangent[0], *tangent[1]);
            for (half, (by_q, by_p)) in [(&step.qq, &step.qp), (&step.pq, &step.pp)]
                .iter()
                .enumerate()
            {
                *tangent[half] = times(&by_q.data.0, &dq);
                add_product(tangent[half], 1.0, &by_p.data.0, &dp);
            }
            axpy(second, &partials.d2, tangent[d]);
        }
        Ok(next)
    }
}

impl<'a, M: Generating<N>, const N: usize> Flow<'a, N> for Discrete<'a, M> {
    type Model = M;
    const OPERATIONS: usize = <M as Step<N, true>>::OPERATIONS
        + if <Self as Engine<N>>::EXPLICIT {
            0
        } else {
            40 * N + N * N * N
        };
    type Carried<R: Real> = <M as Step<N, true>>::Shared<R>;

    #[inline(always)]
    fn own(&self) -> (&Bound<'a, M>, Clock) {
        (&self.0, Clock::INDEX)
    }

    #[inline(always)]
    fn start<R: Real>((bound, _): Setting<'_, M, R>, z: &Lanes<R, N>) -> Self::Carried<R> {
        <M as Step<N, true>>::shared(bound, z)
    }

    #[inline(always)]
    fn step_lanes<R: Real>(
        &self,
        setting: Setting<'_, M, R>,
        z: &mut Lanes<R, N>,
        shared: &mut Self::Carried<R>,
    ) {
        if const { !<Self as Engine<N>>::EXPLICIT } {
            *shared = Self::start(setting, z);
        }
        let report = Self::solve::<R, N, true>(setting.0, z, shared);
        if const { !<M as Step<N, true>>::KEEPS_NAN } {
            flow::set_nan_outside(z, report.outcome.converged & z.finite());
        }
    }
}
