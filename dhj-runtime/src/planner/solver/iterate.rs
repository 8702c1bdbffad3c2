//! The loop of the iterations, and how it ends.

use super::barrier::Schedule;
use super::measure::Errors;
use super::request::{Request, Start};
use super::restore::{Restoration, Verdict};
use super::search::Filter;
use super::state::Solver;
use crate::error::{Error, PlanFailure, StepFailure};
use crate::planner::plan::{Iteration, Status, Summary};

/// The iterations after which a cold start is given up. The others get a tenth.
const MOST_ITERATIONS: usize = 2000;
/// How far an unknown grows, against its size at the start, before the problem counts as unbounded.
const DIVERGED: f64 = 1e18;
/// The largest weight of an inequality in the gains, where round-off has no second chance.
const STIFFEST_IN_GAINS: f64 = 1e9;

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
    // Infeasibility and stalls are local, and may belong to the guess rather than the problem.
    let local = matches!(
        attempt.outcome,
        Err(Error::Plan(
            PlanFailure::Infeasible { .. } | PlanFailure::NoConvergence { .. }
        ))
    );
    if local {
        let second = solver.attempt(Start::Elsewhere, callback);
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

/// What the loop remembers from one iteration to the next.
struct Memory {
    filter: Filter,
    schedule: Schedule,
    restoration: Restoration,
    /// The least strict residual since the phase began.
    best: f64,
    /// The iterations since that last halved.
    idle: usize,
    /// The short steps in a row.
    short: usize,
    /// The regularized steps in a row.
    regularized: usize,
    /// The failed line searches in a row.
    failures: usize,
}

impl Memory {
    /// Forgets what belongs to a barrier problem that has changed.
    fn turn_over(&mut self) {
        self.filter.clear();
        (self.best, self.idle, self.short, self.regularized) = (f64::INFINITY, 0, 0, 0);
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
            Start::Warm { .. } | Start::Elsewhere => MOST_ITERATIONS / 10,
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

    /// Iterates until the plan is optimal or the user's limit is reached, and leaves factors for
    /// the gains.
    fn iterate(
        &mut self,
        most: usize,
        errors: &mut Errors,
        callback: &mut dyn FnMut(&Iteration),
    ) -> Result<Status, Error> {
        let tolerance = self.request.tolerance;
        let limit = DIVERGED
            * self
                .sizes
                .peak
                .iter()
                .fold(1.0, |most, peak| peak.max(most));
        let mut memory = Memory {
            filter: Filter::default(),
            schedule: Schedule::new(self.progress.mu),
            restoration: Restoration::default(),
            best: f64::INFINITY,
            idle: 0,
            short: 0,
            regularized: 0,
            failures: 0,
        };
        loop {
            if self.outgrown() {
                self.resize();
                self.progress.unit = self.progress.unit.max(self.cost_unit(false));
                memory.filter.clear();
            }
            *errors = self.measure();
            callback(&self.report(errors));
            memory.idle += 1;
            if errors.strict < 0.5 * memory.best {
                (memory.best, memory.idle) = (errors.strict, 0);
            }
            let settled = memory.idle >= 3 || memory.failures > 0;
            let optimal = errors.strict <= tolerance || settled && errors.residual <= tolerance;
            let stop = self
                .request
                .max_iterations
                .is_some_and(|limit| self.iterations >= limit);
            if optimal && !stop && self.iterations < most && self.leave_saddle(errors)? {
                memory.turn_over();
            } else if optimal && !stop && self.iterations < most {
                return Ok(Status::Optimal);
            } else if stop {
                let convex = self.factor_for_gains()?;
                let optimal = convex && errors.residual <= tolerance;
                return Ok(if optimal {
                    Status::Optimal
                } else {
                    Status::IterationLimit
                });
            } else if self.sizes.peak.iter().any(|&peak| peak > limit) {
                return Err(self.unbounded(errors));
            } else if self.iterations >= most || !self.advance_once(&mut memory, errors)? {
                return Err(self.stalled(&memory, errors));
            }
            self.iterations += 1;
        }
    }

    /// Factors at the iterate, and tells whether it has no negative curvature to speak of.
    fn factor_for_gains(&mut self) -> Result<bool, Error> {
        self.weigh(STIFFEST_IN_GAINS);
        if self.factor(0.0) || self.factor(1e-9 * self.progress.force) {
            return Ok(true);
        }
        self.progress.damping = 0.0;
        self.factor_or_fail().map(|()| false)
    }

    /// Leaves a stationary point that is no minimum.
    fn leave_saddle(&mut self, errors: &Errors) -> Result<bool, Error> {
        Ok(!self.factor_for_gains()? && self.progress.regularization > 0.0 && self.escape(errors))
    }

    fn factor_or_fail(&mut self) -> Result<(), Error> {
        if self.factor_convex() {
            return Ok(());
        }
        let width = self.model.hessian.len() / (self.shape.steps + 1);
        let entry = super::vector::first_non_finite(self.model.hessian);
        Err(self.non_finite(entry.map_or(0, |entry| entry / width)))
    }

    /// One iteration. It is `false` if nothing is left to try.
    fn advance_once(&mut self, memory: &mut Memory, errors: &Errors) -> Result<bool, Error> {
        self.factor_or_fail()?;
        let curved =
            self.progress.regularization > self.progress.damping.max(1e-8 * self.progress.force);
        memory.regularized = if curved { memory.regularized + 1 } else { 0 };
        let relaxed = self.progress.penalty.is_some();
        let solved = relaxed && self.relaxed_solved(errors);
        let error = errors.dual + self.progress.force * errors.primal;
        let flat = error < 0.01 * self.progress.regularization;
        let worth = match solved {
            true => !memory.restoration.escaped || self.final_penalty(&memory.restoration, errors),
            false => flat && memory.regularized % 3 == 2,
        };
        if curved && worth && self.escape(errors) {
            memory.restoration.escaped = true;
            memory.turn_over();
            return Ok(true);
        }
        if solved {
            match self.tighten(&mut memory.restoration, errors) {
                Verdict::Infeasible => return Err(self.infeasible()),
                Verdict::Restored => memory.schedule = Schedule::new(self.progress.mu),
                Verdict::Continue => {}
            }
            memory.turn_over();
            self.factor_or_fail()?;
        }
        let corrected = self.choose_step(&mut memory.schedule, errors);
        let held = self.progress.penalty.is_none();
        let infeasible = held && self.relaxable() && errors.feasibility > self.request.tolerance;
        let hopeless = self.holds_end() && self.miss_left() > 0.9 * errors.primal;
        let jammed = memory.short >= 5 || memory.idle >= 60;
        if infeasible && (hopeless || jammed) && !solved {
            return Ok(self.begin_restoration(memory, errors));
        }
        if self.search(&mut memory.filter, corrected) {
            let short = self.progress.step_length < 0.02;
            memory.short = if short { memory.short + 1 } else { 0 };
            memory.failures = 0;
            if memory.short % 6 == 5 && self.progress.regularization > self.progress.unit {
                self.forget_costates();
            }
            self.progress.damping = match self.progress.damping {
                damping if damping > 1e-8 * self.progress.unit => 0.1 * damping,
                _ => 0.0,
            };
            return Ok(memory.idle < 300 && memory.short < 50);
        }
        memory.failures += 1;
        memory.filter.clear();
        if infeasible {
            return Ok(self.begin_restoration(memory, errors));
        }
        if memory.failures == 3 && errors.primal > self.request.tolerance {
            self.close_gaps();
        }
        let floor = (1e-4 * self.progress.force).max(10.0 * self.progress.regularization);
        self.progress.damping = floor.max(100.0 * self.progress.damping);
        Ok(memory.failures < 7)
    }

    /// Drops costates that have grown until their curvature lets no step through.
    fn forget_costates(&mut self) {
        self.duals.y.fill(0.0);
        let _ = self.linearise();
        self.progress.last_regularization = 0.0;
        self.progress.damping = self.progress.unit;
    }

    fn begin_restoration(&mut self, memory: &mut Memory, errors: &Errors) -> bool {
        self.relax(&mut memory.restoration, errors);
        memory.turn_over();
        memory.restoration.count <= 12
    }

    fn report(&self, errors: &Errors) -> Iteration {
        Iteration {
            index: self.iterations,
            cost: errors.cost,
            violation: errors.violation,
            residual: errors.residual,
            barrier: if self.rows > 0 { self.progress.mu } else { 0.0 },
            step_length: self.progress.step_length,
            regularization: self.progress.regularization,
            restoring: self.progress.penalty.is_some(),
        }
    }

    fn non_finite(&self, step: usize) -> Error {
        StepFailure::NonFinite.at(self.request.k(step))
    }

    /// The step and the component of the largest entry of an array that is laid out like `z`.
    fn largest(&self, array: &[f64]) -> (i64, usize) {
        let entries = array.iter().enumerate().skip(self.shape.n);
        let largest = entries.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let entry = largest.map_or(0, |(entry, _)| entry);
        (
            self.request.k(entry / self.shape.nz()),
            entry % self.shape.nz(),
        )
    }

    fn unbounded(&self, errors: &Errors) -> Error {
        let (k, j) = self.largest(self.now.z);
        let (variable, index) = j
            .checked_sub(self.shape.n)
            .map_or(("state", j), |a| ("control", a));
        Error::from(PlanFailure::Unbounded {
            k,
            variable,
            index,
            cost: errors.cost,
        })
    }

    /// Why the iterations got nowhere.
    fn stalled(&self, memory: &Memory, errors: &Errors) -> Error {
        if let Some(step) = self.progress.non_finite {
            return self.non_finite(step);
        }
        if self.progress.penalty.is_some() && memory.restoration.stuck > 0 {
            return self.infeasible();
        }
        Error::from(PlanFailure::NoConvergence {
            k: self.largest(self.model.residual).0,
            residual: errors.residual,
            iterations: self.iterations,
        })
    }
}
