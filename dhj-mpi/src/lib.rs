//! dhj's Bellman loop on a grid that is spread over the ranks of an MPI communicator.
//!
//! ```no_run
//! use dhj::prelude::*;
//! use dhj_mpi::{Distribute, mpi};
//!
//! #[control_problem(
//!     schemes(step = hold(rk4)),
//!     velocity = |q: [f64; 2], u: [f64; 1]| [q[1], u[0]],
//!     control_bounds = || [(-1.0, 1.0)],
//!     target = |q: [f64; 2]| q[0].hypot(q[1]) - 0.2,
//! )]
//! struct Cart;
//!
//! let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
//! let grid = Grid::new([Axis::new(-2.0, 2.0, 401); 2])?;
//! let tube = Bellman::new(Cart.step(0.025), &grid)
//!     .distribute(&universe.world())
//!     .reach(40)?;
//! assert!(tube.value(0, [-0.4, 0.7])? <= 0.0);
//! tube.save("tube.npz")?;
//! # Ok::<(), dhj::Error>(())
//! ```
//!
//! The manual's page `docs/clusters.md` has the rules and the costs.

mod transport;

use std::ops::Range;
use std::sync::Arc;

use dhj_runtime::Error;
use dhj_runtime::bellman::{Bellman, CostToGo};
use dhj_runtime::control::ControlProblem;
pub use mpi;
use mpi::topology::Communicator;

use transport::Mpi;
pub use transport::bytes_sent;

/// Shares a solver's grid among MPI ranks.
pub trait Distribute {
    /// Gives each rank of `communicator` a slab of the grid. The result is the same, to the last bit,
    /// on any number of ranks.
    ///
    /// This call, the solves and the reads of their results are collective: all ranks make them, in
    /// the same order and with the same arguments. An error or a cancellation on one rank is then
    /// returned on all. A panic that drops the solver or a result aborts all ranks.
    ///
    /// MPI is called only from the thread that makes these calls, on a duplicate of `communicator`.
    #[must_use]
    fn distribute<C: Communicator + ?Sized>(self, communicator: &C) -> Self;
}

impl<P: ControlProblem<N, M> + Send + Sync, const N: usize, const M: usize> Distribute
    for Bellman<'_, P, N, M>
{
    fn distribute<C: Communicator + ?Sized>(self, communicator: &C) -> Self {
        self.with_transport(Arc::new(Mpi::new(communicator.duplicate())))
    }
}

/// The nodes that this rank holds, as places in the order of `Grid::nodes`, and `J^k` at them; NaN
/// where it is forbidden. This is not collective.
///
/// The slabs follow each other in the order of the ranks. If there are more ranks than batches of 64
/// nodes, the spare ones repeat the last slab.
///
/// # Errors
/// Level `k` is outside the horizon, or was not kept.
pub fn slab_values<P, const N: usize, const M: usize>(
    result: &CostToGo<P, N, M>,
    k: i64,
) -> Result<(Range<usize>, Vec<f64>), Error> {
    result.slab_values(k)
}
