//! A solve: one start, and others if that fails.

use super::measure::Errors;
use super::request::{Request, Start};
use super::state::Solver;
use super::thresholds::{MOST_ITERATIONS, MOST_OTHER_ITERATIONS};
use crate::error::{Error, PlanFailure};
use crate::planner::plan::{Iteration, Recorded, Status, Summary};

/// Solves `request` and leaves the plan at the start of `storage`.
///
/// The outer error is bad input, which leaves the last plan as it was; the inner one comes with
/// the last iterate.
pub(in crate::planner) fn solve(
    request: &Request,
    start: Start,
    storage: &mut [f64],
    callback: &mut dyn FnMut(&Iteration),
) -> Result<(Summary, Result<(), Error>), Error> {
    let solver = &mut Solver::new(request, storage);
    request.check(solver.guess.states, solver.guess.controls)?;
    solver.list_rows();
    let mut attempt = solver.attempt(start, callback);
    if attempt.outcome.is_err() && start != Start::Cold {
        attempt = solver.attempt(Start::Cold, callback);
    }
    let mut summary = None;
    for &start in attempt.second_chances(request.tolerance) {
        summary = summary.or_else(|| Some(solver.record(&attempt)));
        let second = solver.attempt(start, callback);
        if second.outcome == Ok(Status::Optimal) {
            (attempt, summary) = (second, None);
            break;
        }
    }
    if attempt.outcome == Ok(Status::Optimal) && !request.receding {
        attempt.outcome = solver.infeasible_start().map_or(attempt.outcome, Err);
    }
    let summary = Summary {
        iterations: solver.iterations,
        ..summary.unwrap_or_else(|| solver.record(&attempt))
    };
    Ok((summary, attempt.outcome.map(drop)))
}

/// How the iterations from one start ended.
struct Attempt {
    outcome: Result<Status, Error>,
    /// The errors of the last iterate, if there was one.
    errors: Option<Errors>,
}

impl Attempt {
    /// The other starts to try, since a failure may belong to the guess rather than the problem.
    fn second_chances(&self, tolerance: f64) -> &'static [Start] {
        match (&self.outcome, self.errors) {
            (Ok(_), _) | (_, None) => &[],
            (Err(Error::Plan(PlanFailure::Infeasible { .. })), _) => &[Start::Elsewhere],
            (Err(Error::Plan(PlanFailure::Unbounded { .. })), Some(errors))
                if errors.primal <= tolerance =>
            {
                &[]
            }
            (Err(_), _) => &[Start::Simulated, Start::Elsewhere],
        }
    }
}

impl Solver<'_> {
    fn attempt(&mut self, start: Start, callback: &mut dyn FnMut(&Iteration)) -> Attempt {
        if let Err(step) = self.start(start) {
            let outcome = Err(self.non_finite(step));
            return Attempt {
                outcome,
                errors: None,
            };
        }
        let most = match start {
            Start::Cold => MOST_ITERATIONS,
            _ => MOST_OTHER_ITERATIONS,
        };
        let mut errors = Errors::default();
        let outcome = self.iterate(self.iterations + most, &mut errors, callback);
        Attempt {
            outcome,
            errors: Some(errors),
        }
    }

    /// Writes the iterate that `attempt` ended on as the plan.
    fn record(&mut self, attempt: &Attempt) -> Summary {
        let status = *attempt.outcome.as_ref().unwrap_or(&Status::Failed);
        self.record_trajectory();
        // The multipliers of the restoration phase are not those of the cost.
        if attempt.errors.is_some() && !self.restoring() {
            self.record_multipliers();
        }
        if status != Status::Failed {
            self.record_gains();
        }
        if status == Status::Optimal {
            self.record_exact_limits();
        }
        let known = attempt.errors.map(|errors| {
            let violation = errors.violation.max(self.given_violation());
            [
                errors.cost,
                violation,
                errors.residual,
                self.discretization_error(),
            ]
        });
        let [cost, violation, residual, discretization_error] = known.unwrap_or([f64::INFINITY; 4]);
        let (path, end) = (self.shape.path, self.shape.end);
        Summary {
            status,
            first: self.request.first,
            steps: self.shape.steps,
            paths: path.inequalities,
            terminals: end.inequalities,
            equalities: path.equalities,
            boundaries: end.equalities,
            iterations: self.iterations,
            cost,
            violation,
            residual,
            duration: Recorded(self.duration()),
            discretization_error: Recorded(discretization_error),
        }
    }
}
