//! The planner as its user sees it.

use core::fmt;

use super::layout::{Guess, Record, Shape};
use super::model::Horizon;
use super::plan::{Iteration, Plan, Status, Summary};
use super::riccati::with_sweeps;
use super::solver::{self, Request, Start};
use super::storage::{Heap, Storage};
use crate::control::{ControlKernels, ControlProblem, Transcription};
use crate::error::{Error, PlanFailure, StepFailure};
use crate::numeric::Isa;

/// Finds a locally optimal trajectory of a [`ControlProblem`].
///
/// It is a primal-dual interior-point method with multiple shooting and exact Hessians, whose
/// Newton step is the Bellman recursion on a quadratic cost-to-go. It allocates only in
/// `new`, unless you hold more than three of its plans during a solve. Give it `&problem` to borrow
/// the problem, or `problem` to own it.
#[derive(Clone)]
pub struct Planner<P, const N: usize, const M: usize, S = Heap> {
    problem: P,
    storage: S,
    steps: usize,
    /// Why `storage` is of no use.
    unusable: Option<PlanFailure>,
    /// Whether the guess has states, or why it was refused.
    guessed_states: Result<bool, PlanFailure>,
    /// The bounds of each component of the start that is free.
    free_start: [Option<(f64, f64)>; N],
    /// The bounds of the duration, if it is free.
    free_time: Option<(f64, f64)>,
    end: [Option<f64>; N],
    tolerance: f64,
    max_iterations: Option<usize>,
    /// The index at which a cold solve starts.
    origin: i64,
    /// The index at which the last solve started.
    first: Option<i64>,
    last: Option<Summary>,
}

/// The ways to ask for a plan.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Call {
    Solve,
    Resolve,
    ResolveAt(i64),
    Refine,
}

impl<P: ControlProblem<N, M>, const N: usize, const M: usize> Planner<P, N, M> {
    /// A planner over `steps` steps, with a free end and zero controls as its guess.
    #[cfg(feature = "std")]
    pub fn new(problem: P, steps: usize) -> Self {
        let heap = Heap::new(Self::storage_len(steps), || {
            Record::len(&Self::shape(steps))
        });
        let mut planner = Self::with_storage(problem, steps, heap);
        if let Some(PlanFailure::Length { .. }) = planner.unusable {
            planner.unusable = Some(PlanFailure::TooManySteps { steps });
        }
        planner
    }

    /// How many numbers [`with_storage`](Self::with_storage) needs; `usize::MAX` if too many.
    pub const fn storage_len(steps: usize) -> usize {
        solver::storage_len(&Self::shape(steps))
    }
}

impl<P: ControlProblem<N, M>, const N: usize, const M: usize, S> Planner<P, N, M, S> {
    /// The largest shape that the settings can ask for.
    const fn shape(steps: usize) -> Shape {
        Horizon::<P::Transcribed<'_>, N, M>::shape(steps, <P::Transcribed<'_>>::CONTINUOUS)
    }
}

impl<P, const N: usize, const M: usize, S> Planner<P, N, M, S>
where
    P: ControlProblem<N, M>,
    S: Storage,
{
    /// As `new`, over the caller's storage: a `&mut [f64]` or an array of at least
    /// [`storage_len`](Planner::storage_len) numbers. It needs no allocator.
    pub fn with_storage(problem: P, steps: usize, mut storage: S) -> Self {
        let (given, needed) = (
            storage.numbers().len(),
            Planner::<P, N, M>::storage_len(steps),
        );
        let unusable = if steps == 0 {
            Some(PlanFailure::ZeroSteps)
        } else if given < needed {
            Some(PlanFailure::Length {
                name: "storage",
                given,
                needed,
            })
        } else {
            storage.numbers()[..needed].fill(0.0);
            None
        };
        Self {
            problem,
            storage,
            steps,
            unusable,
            guessed_states: Ok(false),
            free_start: [None; N],
            free_time: None,
            end: [None; N],
            tolerance: 1e-8,
            max_iterations: None,
            origin: 0,
            first: None,
            last: None,
        }
    }

    /// Starts a cold solve from the control `u` at every step.
    #[must_use]
    pub fn guess(mut self, u: [f64; M]) -> Self {
        self.set_guess(u);
        self
    }

    /// Starts a cold solve from `steps` controls and `steps + 1` states, which need not obey the
    /// dynamics or the constraints. Either may be empty: the controls are then zero, or the
    /// planner chooses the states.
    #[must_use]
    pub fn guess_path(mut self, states: &[[f64; N]], controls: &[[f64; M]]) -> Self {
        self.set_guess_path(states, controls);
        self
    }

    /// Fixes the end state.
    #[must_use]
    pub fn end_at(self, q_end: [f64; N]) -> Self {
        self.end_components(q_end.map(Some))
    }

    /// Fixes the components of the end state that are `Some`.
    #[must_use]
    pub fn end_components(mut self, q_end: [Option<f64>; N]) -> Self {
        self.set_end(q_end);
        self
    }

    /// Makes a scheme's duration an unknown between `lower` and `upper`. The steps stay equal, and
    /// `steps × h` is the guess. A `cost` of 1 then asks for the least time.
    #[must_use]
    pub fn free_time(mut self, lower: f64, upper: f64) -> Self {
        self.free_time = Some((lower, upper));
        self
    }

    /// Makes the components of the start that are `true` unknowns, within the state bounds. What a
    /// solve is given for them is their guess.
    #[must_use]
    pub fn free_start(self, free: [bool; N]) -> Self {
        self.free_start_within(free.map(|free| free.then_some((f64::NEG_INFINITY, f64::INFINITY))))
    }

    /// As [`free_start`](Self::free_start), for the components that are `Some`, each also within its
    /// own `(lower, upper)`.
    #[must_use]
    pub fn free_start_within(mut self, bounds: [Option<(f64, f64)>; N]) -> Self {
        self.free_start = bounds;
        self
    }

    /// Gives the first step of a cold solve the index `k`, in place of 0.
    #[must_use]
    pub fn starting_at(mut self, k: i64) -> Self {
        self.set_start_index(k);
        self
    }

    /// The optimality residual at which to stop: 1e-8 by default.
    #[must_use]
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// Stops each solve after `limit` iterations, and returns the plan so far with
    /// [`Status::IterationLimit`]. Without this, every plan that is returned is optimal.
    #[must_use]
    pub fn max_iterations(mut self, limit: usize) -> Self {
        self.set_max_iterations(Some(limit));
        self
    }

    /// As [`guess`](Self::guess), between solves.
    pub fn set_guess(&mut self, u: [f64; M]) {
        self.guessed_states = Ok(false);
        if let Some(guess) = self.guess_mut() {
            guess.controls.as_chunks_mut().0.fill(u);
        }
    }

    /// As [`guess_path`](Self::guess_path), between solves.
    pub fn set_guess_path(&mut self, states: &[[f64; N]], controls: &[[f64; M]]) {
        self.set_guess([0.0; M]);
        let steps = self.steps;
        let Some(guess) = self.guess_mut() else {
            return;
        };
        let copy = |name, given, needed, from: &[f64], into: &mut [f64]| {
            if given == needed {
                into.copy_from_slice(from);
            } else if given != 0 {
                return Err(PlanFailure::Length {
                    name,
                    given,
                    needed,
                });
            }
            Ok(given != 0)
        };
        let (q, u) = (states.as_flattened(), controls.as_flattened());
        self.guessed_states = copy("controls", controls.len(), steps, u, guess.controls).and(copy(
            "states",
            states.len(),
            steps + 1,
            q,
            guess.states,
        ));
    }

    /// As [`end_components`](Self::end_components), between solves. The warm start is kept.
    pub fn set_end(&mut self, q_end: [Option<f64>; N]) {
        self.end = q_end;
    }

    /// As [`starting_at`](Self::starting_at), between solves.
    pub fn set_start_index(&mut self, k: i64) {
        self.origin = k;
    }

    /// As [`max_iterations`](Self::max_iterations), between solves; `None` lifts the limit.
    pub fn set_max_iterations(&mut self, limit: Option<usize>) {
        self.max_iterations = limit;
    }

    /// The problem.
    pub fn problem(&self) -> &P {
        &self.problem
    }

    /// The problem, to change its parameters. The warm start is kept.
    ///
    /// A scheme only borrows its model: plan on [`owned`](crate::control::ControlScheme::owned).
    pub fn problem_mut(&mut self) -> &mut P {
        &mut self.problem
    }

    /// Plans from `q0`, cold: from the guess.
    pub fn solve(&mut self, q0: [f64; N]) -> Result<Plan<N, M, S::Record<'_>>, Error> {
        self.run(q0, Call::Solve, &mut |_| {})
    }

    /// Plans from `q0`, warm: from the last plan moved one step on. The index `k` moves on too.
    ///
    /// Without a last plan, or if it leads nowhere, the solve is cold. If `q0` breaks a constraint
    /// that no unknown can change, it plans on, and [`Plan::violation`] reports that.
    pub fn resolve(&mut self, q0: [f64; N]) -> Result<Plan<N, M, S::Record<'_>>, Error> {
        self.run(q0, Call::Resolve, &mut |_| {})
    }

    /// As [`resolve`](Self::resolve), with `k` as the index of the first step: for a model that reads
    /// a window of data, which is refilled for each solve.
    ///
    /// The last plan moves on by one step, or by as many as `k` has advanced.
    pub fn resolve_at(&mut self, k: i64, q0: [f64; N]) -> Result<Plan<N, M, S::Record<'_>>, Error> {
        self.run(q0, Call::ResolveAt(k), &mut |_| {})
    }

    /// As [`resolve`](Self::resolve), but time stands still: for a changed start, end or
    /// parameter, or to go on after an iteration limit.
    pub fn refine(&mut self, q0: [f64; N]) -> Result<Plan<N, M, S::Record<'_>>, Error> {
        self.run(q0, Call::Refine, &mut |_| {})
    }

    /// As [`solve`](Self::solve), showing each iterate to `callback`.
    pub fn solve_with(
        &mut self,
        q0: [f64; N],
        mut callback: impl FnMut(&Iteration),
    ) -> Result<Plan<N, M, S::Record<'_>>, Error> {
        self.run(q0, Call::Solve, &mut callback)
    }

    /// As [`resolve`](Self::resolve), showing each iterate to `callback`.
    pub fn resolve_with(
        &mut self,
        q0: [f64; N],
        mut callback: impl FnMut(&Iteration),
    ) -> Result<Plan<N, M, S::Record<'_>>, Error> {
        self.run(q0, Call::Resolve, &mut callback)
    }

    /// The last plan, or the last iterate of a solve that failed. Input that is refused before
    /// the first iterate leaves it as it was.
    pub fn last_plan(&self) -> Option<Plan<N, M, S::Record<'_>>> {
        self.last.map(|summary| self.plan(summary))
    }

    fn plan(&self, summary: Summary) -> Plan<N, M, S::Record<'_>> {
        let record = self.storage.record(Record::len(&Self::shape(self.steps)));
        Plan { summary, record }
    }

    fn guess_mut(&mut self) -> Option<Guess<'_>> {
        let shape = Self::shape(self.steps);
        (self.unusable.is_none()).then(|| {
            Guess::carve(
                &shape,
                &mut &mut self.storage.numbers()[Record::len(&shape)..],
            )
        })
    }

    /// The index of the first step of a call, and where its iterations start.
    fn begin(&mut self, call: Call) -> (i64, Start) {
        let first = match (call, self.first) {
            (Call::ResolveAt(k), _) => k,
            (Call::Resolve, Some(first)) => first.saturating_add(1),
            (Call::Refine, Some(first)) => first,
            _ => self.origin,
        };
        self.first = Some(first);
        let last = self
            .last
            .filter(|last| call != Call::Solve && last.status != Status::Failed);
        let start = last.map_or(Start::Cold, |last| {
            let moved = usize::try_from(first.saturating_sub(last.first)).unwrap_or(0);
            Start::Warm {
                shift: moved.max(usize::from(matches!(call, Call::ResolveAt(_)))),
                duration: last.duration.0,
            }
        });
        (first, start)
    }

    fn run(
        &mut self,
        q0: [f64; N],
        call: Call,
        callback: &mut dyn FnMut(&Iteration),
    ) -> Result<Plan<N, M, S::Record<'_>>, Error> {
        if let Some(cause) = self.unusable {
            return Err(cause.into());
        }
        let (first, start) = self.begin(call);
        let refused = |cause: StepFailure| cause.at(first);
        let kernels = self.problem.transcribed().map_err(refused)?;
        let (isa, steps, timed) = (Isa::current(), self.steps, self.free_time.is_some());
        let step_size = kernels.step_size().unwrap_or(1.0);
        if timed {
            kernels.resized(first, step_size).map_err(refused)?;
        }
        let shape = Horizon::<P::Transcribed<'_>, N, M>::shape(steps, timed);
        let guessed_states = self.guessed_states?;
        let horizon = Horizon {
            kernels,
            isa,
            first,
            shape,
        };
        let solved = with_sweeps(&horizon, |sweeps| {
            let request = Request {
                shape,
                model: &horizon,
                sweeps,
                isa,
                state_bounds: &horizon.kernels.state_bounds(),
                control_bounds: &horizon.kernels.control_bounds(),
                autonomous: <P::Transcribed<'_>>::AUTONOMOUS,
                first,
                q0: &q0,
                free_start: &self.free_start,
                copies: <P::Transcribed<'_>>::BOUNDARY_START,
                step_size,
                duration: self.free_time,
                end: &self.end,
                guessed_states,
                receding: call != Call::Solve,
                tolerance: self.tolerance,
                max_iterations: self.max_iterations,
            };
            solver::solve(&request, start, self.storage.numbers(), callback)
        });
        let explained = |error: Error| error.explained(|k| self.problem.broken_step(k));
        let (summary, outcome) = solved.map_err(explained)?;
        let outcome = outcome.map_err(explained);
        self.last = Some(summary);
        self.storage.publish(Record::len(&shape));
        outcome.map(|()| self.plan(summary))
    }
}

impl<P, const N: usize, const M: usize, S> fmt::Debug for Planner<P, N, M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Planner")
            .field("steps", &self.steps)
            .field("end", &self.end)
            .field("tolerance", &self.tolerance)
            .field("max_iterations", &self.max_iterations)
            .field("last", &self.last)
            .finish_non_exhaustive()
    }
}
