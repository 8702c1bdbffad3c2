//! What the planner returns, and what it shows on the way.

use core::fmt;

use nalgebra::SMatrix;

use super::Shared;

/// How far a [`Plan`] got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Status {
    /// The optimality conditions hold to the tolerance.
    Optimal,
    /// The limit set by [`max_iterations`](super::Planner::max_iterations) came first.
    IterationLimit,
    /// The solve ended in an error, and this is its last iterate.
    Failed,
}

/// One iterate, as a callback sees it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Iteration {
    /// How many iterations came before: 0 for the guess.
    pub index: usize,
    /// The cost.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    pub cost: f64,
    /// The largest violation of the dynamics, a constraint or the fixed end.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    pub violation: f64,
    /// The optimality residual.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    pub residual: f64,
    /// The weight `μ` of the barrier.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    pub barrier: f64,
    /// The share of the Newton step that led here.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    pub step_length: f64,
    /// What that step added to the Hessian's diagonal.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    pub regularization: f64,
    /// Whether the planner is looking for a feasible plan, with the constraints relaxed.
    pub restoring: bool,
}

/// The numbers of a plan that are not arrays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Summary {
    pub status: Status,
    pub first: i64,
    pub steps: usize,
    /// The path constraints of a step.
    pub paths: usize,
    /// The terminal constraints.
    pub terminals: usize,
    /// The equalities of a step.
    pub equalities: usize,
    /// The boundary conditions.
    pub boundaries: usize,
    pub iterations: usize,
    pub cost: f64,
    pub violation: f64,
    pub residual: f64,
    pub duration: Recorded,
    pub discretization_error: Recorded,
}

/// A number that a plan saved by the first release lacks. It is then NaN, and still equals itself.
#[derive(Clone, Copy, Debug)]
pub(super) struct Recorded(pub f64);

impl PartialEq for Recorded {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 || self.0.is_nan() && other.0.is_nan()
    }
}

impl Summary {
    /// The lengths of the record's arrays, but for the last, with `n` states and `m` controls.
    pub fn lens(&self, n: usize, m: usize) -> [usize; 11] {
        let each = |len: usize| self.steps.saturating_mul(len);
        let (states, controls) = (each(n).saturating_add(n), each(m));
        let (gains, paths, equalities) = (each(m * n), each(self.paths), each(self.equalities));
        let (terminals, boundaries) = (self.terminals, self.boundaries);
        [
            states, states, states, controls, controls, gains, n, paths, terminals, equalities,
            boundaries,
        ]
    }
}

/// A trajectory with its costates, gains and multipliers.
///
/// Index 0 of each array is the plan's first step. A planner over the caller's storage returns a
/// `Plan<N, M, &[f64]>`, which borrows it.
#[derive(Clone, Copy, PartialEq)]
pub struct Plan<const N: usize, const M: usize, S = Shared> {
    pub(super) summary: Summary,
    pub(super) record: S,
}

impl<const N: usize, const M: usize, S: AsRef<[f64]>> Plan<N, M, S> {
    /// The arrays of the record, by position.
    pub(super) fn array(&self, position: usize) -> &[f64] {
        let lens = self.summary.lens(N, M);
        let rest = &self.record.as_ref()[lens[..position].iter().sum()..];
        lens.get(position).map_or(rest, |&len| &rest[..len])
    }

    /// `Σ C_d(q_k, u_k)`, with the terminal cost.
    pub fn cost(&self) -> f64 {
        self.summary.cost
    }

    /// `q_k`: `steps + 1` of them, the start first.
    pub fn states(&self) -> &[[f64; N]] {
        self.array(0).as_chunks().0
    }

    /// `u_k`: `steps` of them.
    pub fn controls(&self) -> &[[f64; M]] {
        self.array(3).as_chunks().0
    }

    /// `p_k = -DJ^k(q_k)`: `steps + 1` of them.
    pub fn costates(&self) -> &[[f64; N]] {
        self.array(1).as_chunks().0
    }

    /// `du_k/dq_k`, with the active constraints, the end and the duration held: `steps` of them.
    pub fn gains(&self) -> &[SMatrix<f64, M, N>] {
        bytemuck::cast_slice(self.array(5))
    }

    /// The derivative of the least cost in the start state: `-p_0`.
    pub fn cost_gradient(&self) -> [f64; N] {
        self.costates()[0].map(|p| -p)
    }

    /// The derivative of the least cost in each field that the problem's `parameters(...)` names,
    /// in that order.
    pub fn parameter_gradient(&self) -> &[f64] {
        self.array(11)
    }

    /// The multipliers of the control bounds at each step: positive on an upper bound, negative
    /// on a lower one. Each is minus the least cost's derivative in its bound.
    pub fn control_multipliers(&self) -> &[[f64; M]] {
        self.array(4).as_chunks().0
    }

    /// The multipliers of the state bounds at each state, with the same signs.
    pub fn state_multipliers(&self) -> &[[f64; N]] {
        self.array(2).as_chunks().0
    }

    /// The multipliers of the path constraints, a slice for each step. A scheme lists the
    /// constraints at each stage, then the state bounds at each inner stage.
    pub fn constraint_multipliers(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        let (all, paths) = (self.array(7), self.summary.paths);
        (0..self.summary.steps).map(move |k| &all[k * paths..][..paths])
    }

    /// The multipliers of the terminal constraints.
    pub fn terminal_multipliers(&self) -> &[f64] {
        self.array(8)
    }

    /// The multipliers of the `equalities`, a slice for each step. A scheme lists them at each
    /// stage. Each is the least cost's derivative in a constant added to its equality.
    pub fn equality_multipliers(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        let (all, len) = (self.array(9), self.summary.equalities);
        (0..self.summary.steps).map(move |k| &all[k * len..][..len])
    }

    /// The multipliers of the `boundary_conditions`, with the same signs.
    pub fn boundary_multipliers(&self) -> &[f64] {
        self.array(10)
    }

    /// Minus the least cost's derivative in the fixed end; zero for a free component.
    pub fn end_multipliers(&self) -> [f64; N] {
        self.array(6).as_chunks().0[0]
    }

    /// The time from the first state to the last. A step of a discrete problem lasts 1.
    ///
    /// It is NaN for a plan that was saved without it.
    pub fn duration(&self) -> f64 {
        self.summary.duration.0
    }

    /// An estimate of how far the states are from those of the continuous problem under the same
    /// controls, relative to their size. It is zero for a discrete problem.
    ///
    /// Each step is integrated again in two halves, and the local errors are summed. Near 1 or above,
    /// the plan is an artefact of its steps. It is NaN for a plan that was saved without it.
    pub fn discretization_error(&self) -> f64 {
        self.summary.discretization_error.0
    }

    /// The index `k` of the first step.
    pub fn start_index(&self) -> i64 {
        self.summary.first
    }

    /// How many Newton steps the solve took.
    pub fn iterations(&self) -> usize {
        self.summary.iterations
    }

    /// The optimality residual: the largest error in stationarity, feasibility and
    /// complementarity at any step, each against the size of its own terms.
    pub fn residual(&self) -> f64 {
        self.summary.residual
    }

    /// The largest violation of the dynamics, a constraint or the fixed end. After
    /// [`resolve`](super::Planner::resolve), it includes one that no unknown can change.
    pub fn violation(&self) -> f64 {
        self.summary.violation
    }

    /// How far the solve got.
    pub fn status(&self) -> Status {
        self.summary.status
    }

    /// Whether the status is [`Status::Optimal`].
    pub fn is_optimal(&self) -> bool {
        self.status() == Status::Optimal
    }

    /// A copy that neither borrows nor shares the planner's storage.
    #[cfg(feature = "std")]
    pub fn to_owned(&self) -> Plan<N, M> {
        let numbers = self.record.as_ref().to_vec();
        Plan {
            summary: self.summary,
            record: Shared::new(numbers),
        }
    }
}

impl<const N: usize, const M: usize, S: AsRef<[f64]>> fmt::Debug for Plan<N, M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("status", &self.status())
            .field("cost", &self.cost())
            .field("iterations", &self.iterations())
            .field("residual", &self.residual())
            .field("states", &self.states())
            .field("controls", &self.controls())
            .finish_non_exhaustive()
    }
}
