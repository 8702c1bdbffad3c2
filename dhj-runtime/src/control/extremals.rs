//! The right discrete Hamiltonian `H⁺(q, p') = max_u Ĥ(q, p', u)` of a control problem.
//!
//! Source: Ohsawa, Bloch and Leok, *Discrete Hamilton–Jacobi Theory*. A step solves its equations
//! by [`newton::solve_dense`] along one local maximum, and starts again if a higher one is then
//! found. It fails when Newton's method or the maximisation does, or after [`MAX_RESTARTS`].

use core::array::from_fn;

use super::maximum::Candidate;
use super::subproblem::Subproblem;
use super::{ControlKernels, ControlProblem};
use crate::error::{ControlFailure, StepFailure};
use crate::mechanics::{
    AllDerivatives, Boundary, Direction, DiscreteSystem, Engine, Form, Jacobian, State,
};
use crate::numeric::newton::{self, DenseEquations};
use crate::numeric::vector::{dot, max_norm};

/// How often a step may start again from a higher maximum.
const MAX_RESTARTS: usize = 4;
/// How many times the rounding error of a formula the maximising control may carry.
const CONTROL_ROUNDING: f64 = 64.0;

/// The extremals of a control problem with `M` controls: see [`ControlProblem::extremals`].
#[derive(Clone, Copy, Debug)]
pub struct Extremals<P, const M: usize>(pub(super) P);

impl<P, const M: usize> Extremals<P, M> {
    /// The control that maximises the control Hamiltonian of step `k`.
    pub fn control<const N: usize>(
        &self,
        k: i64,
        q: [f64; N],
        p_next: [f64; N],
    ) -> Result<[f64; M], crate::Error>
    where
        P: ControlProblem<N, M>,
    {
        let maximise = || {
            super::hamiltonian::point(k, q, [0.0; M])?;
            StepFailure::check_input("p_next", &p_next)?;
            self.engine()?.at(k, q, p_next).maximise()
        };
        maximise().map_err(|cause| cause.at(k).explained(|k| self.broken_step(k)))
    }
}

impl<P: ControlProblem<N, M>, const N: usize, const M: usize> DiscreteSystem<N>
    for Extremals<P, M>
{
    const EXPLICIT: bool = false;
    type Engine<'a>
        = Maximised<P::Kernels<'a>, M>
    where
        Self: 'a;

    fn engine(&self) -> Result<Self::Engine<'_>, StepFailure> {
        let kernels = self.0.kernels()?;
        super::refuse_equalities(&kernels)?;
        let bounds = kernels.control_bounds();
        for (index, &(lower, upper)) in bounds.iter().enumerate() {
            if !(lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
                return Err(ControlFailure::EmptyBounds {
                    index,
                    lower,
                    upper,
                }
                .into());
            }
        }
        Ok(Maximised { kernels, bounds })
    }

    fn broken_step(&self, k: i64) -> Option<StepFailure> {
        self.0.broken_step(k)
    }
}

/// The [`Engine`] of [`Extremals`].
pub struct Maximised<K, const M: usize> {
    kernels: K,
    bounds: [(f64, f64); M],
}

/// `p = D₁H⁺(q, p')` for `p'`, or backward `q' = D₂H⁺(q, p')` for `q`, along one local maximum.
struct StepEquations<'a, K, const N: usize, const M: usize> {
    subproblem: Subproblem<'a, K, N, M>,
    forward: bool,
    target: [f64; N],
    u: [f64; M],
    failure: Option<StepFailure>,
    /// `H⁺` at the last point. It is too large to pass by value.
    all: &'a mut AllDerivatives<N>,
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> StepEquations<'_, K, N, M> {
    fn move_to(&mut self, x: &[f64; N]) -> Result<Candidate<M>, StepFailure> {
        *if self.forward {
            &mut self.subproblem.p_next
        } else {
            &mut self.subproblem.q
        } = *x;
        let candidate = self.subproblem.ascent().local(self.u)?;
        self.u = candidate.u;
        Ok(candidate)
    }
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> DenseEquations<f64, N>
    for StepEquations<'_, K, N, M>
{
    fn evaluate(
        &mut self,
        x: &[f64; N],
        residual: &mut [f64; N],
        jacobian: &mut [[f64; N]; N],
        size: &mut [f64; N],
    ) {
        let candidate = self.move_to(x);
        if let Err(failure) =
            candidate.and_then(|candidate| self.subproblem.reduce(&candidate.u, self.all))
        {
            self.failure = self.failure.or(Some(failure));
            return residual.fill(f64::NAN);
        }
        let AllDerivatives {
            d1, d2, hessian, ..
        } = &*self.all;
        let (reached, own, known) = match self.forward {
            true => (d1, &hessian.d11, &self.subproblem.q),
            false => (d2, &hessian.d22, &self.subproblem.p_next),
        };
        for a in 0..N {
            residual[a] = reached[a] - self.target[a];
            jacobian[a] = from_fn(|b| hessian.d12[if self.forward { (a, b) } else { (b, a) }]);
            let terms = (0..N)
                .map(|b| (own[(a, b)] * known[b]).abs())
                .filter(|term| term.is_finite());
            size[a] = self.target[a].abs() + terms.sum::<f64>();
        }
    }

    /// The control is itself a solve, good to a few units of round-off in the largest terms.
    fn add_rounding_error(&mut self, _: &[f64; N], noise: &mut [f64; N]) {
        let largest = max_norm(&self.subproblem.q)
            .max(max_norm(&self.subproblem.p_next))
            .max(max_norm(&self.u));
        for noise in noise {
            *noise = CONTROL_ROUNDING * (*noise + f64::EPSILON * largest);
        }
    }
}

impl<K, const M: usize> Maximised<K, M> {
    fn at<const N: usize>(&self, k: i64, q: [f64; N], p_next: [f64; N]) -> Subproblem<'_, K, N, M> {
        Subproblem {
            kernels: &self.kernels,
            bounds: &self.bounds,
            k,
            q,
            p_next,
        }
    }

    /// The state at the step's other end. `all` gets `H⁺` over the step.
    fn solve<const N: usize>(
        &self,
        z: &State<N>,
        forward: bool,
        all: &mut AllDerivatives<N>,
    ) -> Result<State<N>, StepFailure>
    where
        K: ControlKernels<N, M>,
    {
        let (k, target) = if forward { (z.k, z.p) } else { (z.k - 1, z.q) };
        let (subproblem, mut x) = (self.at(k, z.q, z.p), target);
        let mut equations = StepEquations {
            subproblem,
            forward,
            target,
            u: [0.0; M],
            failure: None,
            all,
        };
        for _ in 0..MAX_RESTARTS {
            let solved = newton::solve_dense(&mut equations, &mut x).result();
            solved.map_err(|failure| equations.failure.unwrap_or(failure))?;
            let candidate = equations.move_to(&x)?;
            if let Some(higher) = equations.subproblem.ascent().multistart(&candidate)? {
                equations.u = higher.u;
                continue;
            }
            equations.subproblem.check_constraints(&candidate.u)?;
            equations.subproblem.reduce(&candidate.u, equations.all)?;
            let all = &*equations.all;
            let end = match forward {
                true => State {
                    k: k + 1,
                    q: all.d2,
                    p: x,
                },
                false => State { k, q: x, p: all.d1 },
            };
            return Ok(end);
        }
        Err(ControlFailure::Switching.into())
    }
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> Engine<N> for Maximised<K, M> {
    const EXPLICIT: bool = false;
    type Memory = ();

    fn step(&self, z: &State<N>, direction: Direction) -> Result<State<N>, StepFailure> {
        let mut all = AllDerivatives::ZERO;
        self.solve(z, direction == Direction::Forward, &mut all)
    }

    fn linearize(
        &self,
        z: &State<N>,
        jacobian: Option<&mut Jacobian<N>>,
    ) -> Result<(State<N>, f64), StepFailure> {
        let mut all = AllDerivatives::ZERO;
        let next = self.solve(z, true, &mut all)?;
        if let Some(jacobian) = jacobian {
            Form::Right.jacobian(&mut all.hessian, jacobian)?;
        }
        Ok((next, dot(&next.p, &next.q) - all.value))
    }

    fn generate(
        &self,
        form: Form,
        k: i64,
        q: &[f64; N],
        p_next: &[f64; N],
    ) -> Result<Option<Boundary<N>>, StepFailure> {
        if form != Form::Right {
            return Ok(None);
        }
        let subproblem = self.at(k, *q, *p_next);
        let mut all = AllDerivatives::ZERO;
        subproblem.reduce(&subproblem.maximise()?, &mut all)?;
        let AllDerivatives { value, d1, d2, .. } = all;
        let (start, end) = (
            State { k, q: *q, p: d1 },
            State {
                k: k + 1,
                q: d2,
                p: *p_next,
            },
        );
        Ok(Some(Boundary { start, end, value }))
    }
}
