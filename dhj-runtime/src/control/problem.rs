//! The trait of a discrete control problem.

use super::ControlKernels;
use crate::error::StepFailure;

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
}

impl<P: ControlProblem<N, M>, const N: usize, const M: usize> ControlProblem<N, M> for &P {
    type Kernels<'a>
        = P::Kernels<'a>
    where
        Self: 'a;

    #[inline]
    fn kernels(&self) -> Result<Self::Kernels<'_>, StepFailure> {
        (**self).kernels()
    }
}
