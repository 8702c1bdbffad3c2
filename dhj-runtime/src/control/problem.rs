//! The trait of a discrete control problem.

use super::columns::InColumns;
use super::hamiltonian::{Both, Step, point};
use super::{ControlHamiltonian, ControlHessian, ControlKernels, Extremals, Transcription};
use crate::error::{Error, StepFailure};
use crate::numeric::{Isa, dispatch};

/// Minimise `Σ C_d(q_k, u_k)` subject to `q_{k+1} = f_d(q_k, u_k)`, with `N` states and `M`
/// controls. `#[control_problem]` implements it.
pub trait ControlProblem<const N: usize, const M: usize> {
    #[doc(hidden)]
    type Kernels<'a>: ControlKernels<N, M>
    where
        Self: 'a;

    /// Reads and checks the parameters. Solvers call it once for each solve, or for each thread.
    #[doc(hidden)]
    fn kernels(&self) -> Result<Self::Kernels<'_>, StepFailure>;

    #[doc(hidden)]
    type Transcribed<'a>: Transcription<N, M>
    where
        Self: 'a;

    /// As `kernels`, for the planner: with the equalities, and with the cost's kinks lifted.
    #[doc(hidden)]
    fn transcribed(&self) -> Result<Self::Transcribed<'_>, StepFailure>;

    /// What the formulas take for granted in step `k`, and that is not so.
    #[doc(hidden)]
    fn broken_step(&self, k: i64) -> Option<StepFailure> {
        self.kernels().ok()?.broken_step(k)
    }

    /// The next state and the cost of step `k`: `(f_d, C_d)`. Bounds and constraints do not apply.
    fn transition(&self, k: i64, q: [f64; N], u: [f64; M]) -> Result<([f64; N], f64), Error> {
        let evaluate = || Step::new(&self.kernels()?, point(k, q, u)?);
        let values = evaluate()
            .map_err(|cause| cause.at(k).explained(|k| self.broken_step(k)))?
            .values;
        Ok((values.next, values.cost))
    }

    /// The discrete control Hamiltonian `p_next·f_d(q, u) - C_d(q, u)`, with its gradient.
    fn control_hamiltonian(
        &self,
        k: i64,
        q: [f64; N],
        p_next: [f64; N],
        u: [f64; M],
    ) -> Result<ControlHamiltonian<N, M>, Error> {
        derivatives(self, (k, q, p_next, u), false).map(|both| both.0)
    }

    /// [`control_hamiltonian`](Self::control_hamiltonian) with its second derivatives as well.
    fn control_derivatives(
        &self,
        k: i64,
        q: [f64; N],
        p_next: [f64; N],
        u: [f64; M],
    ) -> Result<(ControlHamiltonian<N, M>, ControlHessian<N, M>), Error> {
        derivatives(self, (k, q, p_next, u), true)
    }

    /// The discrete Hamiltonian system of `H⁺(q, p_next) = max_u Ĥ(q, p_next, u)`.
    ///
    /// The maximum is over the control bounds. Optimal states and costates are an orbit of it.
    /// A step fails where no maximum exists, or where it would break another constraint.
    fn extremals(&self) -> Extremals<&Self, M> {
        Extremals(self)
    }
}

/// Names the planner that owns a model: by itself if it is discrete, and otherwise under the scheme
/// at place `I` of its `schemes(...)`. The macro implements this.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no control problem, or has no scheme at place {I}",
    label = "places in `schemes(...)` count from 0"
)]
#[doc(hidden)]
pub trait Planned<const I: usize> {
    /// That planner, over the storage `S`.
    type Planner<S>;
}

#[inline]
fn derivatives<P: ControlProblem<N, M> + ?Sized, const N: usize, const M: usize>(
    problem: &P,
    (k, q, p_next, u): (i64, [f64; N], [f64; N], [f64; M]),
    strict: bool,
) -> Result<Both<N, M>, Error> {
    let fail = |cause: StepFailure| cause.at(k);
    let (kernels, at) = (
        problem.kernels().map_err(fail)?,
        point(k, q, u).map_err(fail)?,
    );
    StepFailure::check_input("p_next", &p_next).map_err(fail)?;
    let (kernels, p) = (&kernels, &p_next);
    let both = if const { P::Kernels::IN_COLUMNS } {
        dispatch(
            Isa::current(),
            InColumns {
                kernels,
                at: &at,
                p,
                strict,
            },
        )
    } else {
        (Step::new(kernels, at).map_err(fail)).and_then(|step| step.derivatives(kernels, p, strict))
    };
    both.map_err(|error| error.explained(|k| kernels.broken_step(k)))
}

impl<P: ControlProblem<N, M> + ?Sized, const N: usize, const M: usize> ControlProblem<N, M> for &P {
    type Kernels<'a>
        = P::Kernels<'a>
    where
        Self: 'a;

    #[inline]
    fn kernels(&self) -> Result<Self::Kernels<'_>, StepFailure> {
        (**self).kernels()
    }

    type Transcribed<'a>
        = P::Transcribed<'a>
    where
        Self: 'a;

    #[inline]
    fn transcribed(&self) -> Result<Self::Transcribed<'_>, StepFailure> {
        (**self).transcribed()
    }
}
