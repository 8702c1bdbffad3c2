//! A solve: one start, and others if that fails.

use super::measure::Errors;
use super::request::{Request, Start};
use super::state::Solver;
use crate::error::{Error, PlanFailure};
use crate::planner::plan::{Iteration, Status, Summary};

/// The iterations after which a cold start is given up. The others get a tenth.
const MOST_ITERATIONS: usize = 2000;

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
    let mut solver = Solver::new(request, storage);
    request.check(solver.guess.states, solver.guess.controls)?;
    let mut attempt = solver.attempt(start, callback);
    if attempt.outcome.is_err() && start != Start::Cold {
        attempt = solver.attempt(Start::Cold, callback);
    }
    let mut summary = solver.record(&attempt);
    for &start in attempt.second_chances() {
        let second = solver.attempt(start, callback);
        if second.outcome == Ok(Status::Optimal) {
            return Ok((solver.record(&second), Ok(())));
        }
        summary.iterations = solver.iterations;
    }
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
    fn second_chances(&self) -> &'static [Start] {
        match (&self.outcome, self.errors) {
            (Ok(_), _) | (_, None) => &[],
            (Err(Error::Plan(PlanFailure::Infeasible { .. })), _) => &[Start::Elsewhere],
            (Err(Error::Plan(PlanFailure::Unbounded { .. })), Some(errors))
                if errors.primal < 1e-6 =>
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
            _ => MOST_ITERATIONS / 10,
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
        if attempt.errors.is_some() {
            self.record_multipliers();
        }
        if status != Status::Failed {
            self.record_gains();
        }
        if status == Status::Optimal {
            self.record_exact_limits();
        }
        let known = attempt
            .errors
            .map(|errors| [errors.cost, errors.violation, errors.residual]);
        let [cost, violation, residual] = known.unwrap_or([f64::INFINITY; 3]);
        Summary {
            status,
            first: self.request.first,
            steps: self.shape.steps,
            paths: self.shape.paths,
            iterations: self.iterations,
            cost,
            violation,
            residual,
        }
    }
}
