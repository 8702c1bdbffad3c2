//! The trait of a symplectic map.

use super::legendre::boundary;
use super::{Boundary, Direction, Engine, Form, Jacobian, Orbit, State, ensemble};
use crate::error::{Error, StepFailure};
use crate::numeric::Isa;

/// A discrete Hamiltonian map `(q_k, p_k) ↦ (q_{k+1}, p_{k+1})` in `N` degrees of freedom.
///
/// The macros implement it, for a discrete Hamiltonian, a discrete Lagrangian and each scheme.
/// It cannot be implemented by hand.
///
/// # Errors
///
/// Every method fails with an [`Error`] that names the step if a state or parameter is not finite,
/// or if the step's equations are singular or have no solution. None returns NaN.
///
/// A scheme of a model with `force`, `holonomic` or `nonholonomic` has no generating function. It
/// refuses [`action`](Self::action) and the methods that follow it.
pub trait DiscreteSystem<const N: usize> {
    /// Whether the structure makes [`step`](Self::step) plain arithmetic, with no iteration.
    const EXPLICIT: bool;

    #[doc(hidden)]
    type Engine<'a>: Engine<N>
    where
        Self: 'a;

    /// Reads and checks the parameters.
    #[doc(hidden)]
    fn engine(&self) -> Result<Self::Engine<'_>, StepFailure>;

    /// What the formula takes for granted in the step from `k` to `k + 1`, and that is not so.
    #[doc(hidden)]
    fn broken_step(&self, _k: i64) -> Option<StepFailure> {
        None
    }

    /// Refuses, at step `k`, a system whose step has no generating function.
    #[doc(hidden)]
    fn check_generated(&self, k: i64) -> Result<(), Error> {
        Self::Engine::NOT_GENERATED.map_or(Ok(()), |failure| Err(failure.at(k)))
    }

    /// The next state and the step's action, with its Jacobian, from one solve.
    #[doc(hidden)]
    fn linearize(&self, z: State<N>, jacobian: &mut Jacobian<N>) -> Result<(State<N>, f64), Error> {
        self.check_generated(z.k)?;
        at(self, &z, 1, |engine| engine.linearize(&z, Some(jacobian)))
    }

    /// The state at `k + 1`.
    #[inline]
    fn step(&self, z: State<N>) -> Result<State<N>, Error> {
        at(self, &z, 1, |engine| engine.step(&z, Direction::Forward))
    }

    /// The state at `k - 1`: the inverse of [`step`](Self::step).
    #[inline]
    fn step_back(&self, z: State<N>) -> Result<State<N>, Error> {
        let before = checked(self, &z, 1, |engine| engine.step(&z, Direction::Backward));
        before.map_err(|failure| failure.at(z.k).explained(|k| self.broken_step(k - 1)))
    }

    /// The state `steps` later, by the tuned loop. It equals repeated steps up to round-off.
    fn advance(&self, mut z: State<N>, steps: usize) -> Result<State<N>, Error> {
        let engine = z.check(steps).and_then(|()| self.engine());
        match engine.and_then(|engine| engine.advance(Isa::current(), &mut z, steps)) {
            Ok(()) => Ok(z),
            Err(failure) => Err(error_at(self, z.k, failure)),
        }
    }

    /// The states from `z` on, `z` first. It ends only after an error.
    fn orbit(&self, z: State<N>) -> Orbit<'_, Self, N> {
        Orbit::new(self, z)
    }

    /// Advances every state of an ensemble, in lanes and, with the `rayon` feature, on threads.
    ///
    /// No orbit's result depends on the others or on the number of threads. One that fails keeps
    /// its last good state, and [`Error::Ensemble`] gives its index.
    fn advance_all(&self, states: &mut [State<N>], steps: usize) -> Result<(), Error>
    where
        Self: Sync,
    {
        let isa = Isa::current();
        let failures =
            ensemble::in_parts(
                states,
                N.saturating_mul(steps),
                &|states, failures| match self.engine() {
                    Ok(engine) => engine.advance_many(isa, states, steps, failures),
                    Err(cause) => (0..states.len())
                        .for_each(|index| failures.note(index, states[index].k, Err(cause))),
                },
            );
        failures.into_result(|_, k| self.broken_step(k))
    }

    /// The derivative of [`step`](Self::step) at `z`.
    fn jacobian(&self, z: State<N>) -> Result<Jacobian<N>, Error> {
        let mut jacobian = Jacobian::ZERO;
        at(self, &z, 1, |engine| {
            engine.linearize(&z, Some(&mut jacobian))
        })?;
        Ok(jacobian)
    }

    /// This step's term of the action sum: `L_d(q_k, q_{k+1})`.
    fn action(&self, z: State<N>) -> Result<f64, Error> {
        self.check_generated(z.k)?;
        Ok(at(self, &z, 1, |engine| engine.linearize(&z, None))?.1)
    }

    /// `H⁺(q, p') = p'·q' - L_d(q, q')`.
    fn right_hamiltonian(&self, k: i64, q: [f64; N], p_next: [f64; N]) -> Result<f64, Error> {
        Ok(between(self, Form::Right, k, &q, &p_next)?.value)
    }

    /// `H⁻(p, q') = -p·q - L_d(q, q')`.
    fn left_hamiltonian(&self, k: i64, p: [f64; N], q_next: [f64; N]) -> Result<f64, Error> {
        Ok(between(self, Form::Left, k, &p, &q_next)?.value)
    }

    /// `L_d(q, q')`.
    fn discrete_lagrangian(&self, k: i64, q: [f64; N], q_next: [f64; N]) -> Result<f64, Error> {
        Ok(between(self, Form::Lagrangian, k, &q, &q_next)?.value)
    }

    /// The right Legendre transform: the state `(q', D₂L_d(q, q'))` at `k + 1`.
    fn legendre_plus(&self, k: i64, q: [f64; N], q_next: [f64; N]) -> Result<State<N>, Error> {
        Ok(between(self, Form::Lagrangian, k, &q, &q_next)?.end)
    }

    /// The left Legendre transform: the state `(q, -D₁L_d(q, q'))` at `k`.
    fn legendre_minus(&self, k: i64, q: [f64; N], q_next: [f64; N]) -> Result<State<N>, Error> {
        Ok(between(self, Form::Lagrangian, k, &q, &q_next)?.start)
    }
}

/// Runs `body` once `z` and the parameters are checked, and names the step if anything fails.
#[inline(always)]
pub(super) fn at<'a, S: DiscreteSystem<N> + ?Sized, T, const N: usize>(
    system: &'a S,
    z: &State<N>,
    steps: usize,
    body: impl FnOnce(&S::Engine<'a>) -> Result<T, StepFailure>,
) -> Result<T, Error> {
    checked(system, z, steps, body).map_err(|failure| error_at(system, z.k, failure))
}

#[inline(always)]
fn checked<'a, S: DiscreteSystem<N> + ?Sized, T, const N: usize>(
    system: &'a S,
    z: &State<N>,
    steps: usize,
    body: impl FnOnce(&S::Engine<'a>) -> Result<T, StepFailure>,
) -> Result<T, StepFailure> {
    z.check(steps)?;
    match system.engine() {
        Ok(ref engine) => body(engine),
        Err(failure) => Err(failure),
    }
}

/// The error for a `failure` of the step from `k`.
#[inline]
pub(super) fn error_at<const N: usize>(
    system: &(impl DiscreteSystem<N> + ?Sized),
    k: i64,
    failure: StepFailure,
) -> Error {
    failure.at(k).explained(|k| system.broken_step(k))
}

/// The step at `k` whose ends, in `form`, are `a` and `b`.
pub(super) fn between<const N: usize>(
    system: &(impl DiscreteSystem<N> + ?Sized),
    form: Form,
    k: i64,
    a: &[f64; N],
    b: &[f64; N],
) -> Result<Boundary<N>, Error> {
    system.check_generated(k)?;
    let found = system
        .engine()
        .and_then(|engine| boundary(&engine, form, k, a, b));
    found.map_err(|failure| error_at(system, k, failure))
}

impl<S: DiscreteSystem<N> + ?Sized, const N: usize> DiscreteSystem<N> for &S {
    const EXPLICIT: bool = S::EXPLICIT;
    type Engine<'a>
        = S::Engine<'a>
    where
        Self: 'a;

    #[inline(always)]
    fn engine(&self) -> Result<Self::Engine<'_>, StepFailure> {
        (**self).engine()
    }

    fn broken_step(&self, k: i64) -> Option<StepFailure> {
        (**self).broken_step(k)
    }
}
