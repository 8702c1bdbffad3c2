//! The loop of the iterations, and how it ends.

use super::barrier::Schedule;
use super::escape::FLAT;
use super::measure::Errors;
use super::restore::{Restoration, Verdict};
use super::search::Filter;
use super::state::Solver;
use crate::error::Error;
use crate::planner::plan::{Iteration, Status};

/// How far an unknown grows, against its size at the start, before the iterations are given up.
const DIVERGED: f64 = 1e18;
/// The least unit of cost. One that falls below it is on its way to zero.
const LEAST_UNIT: f64 = 1e-150;
/// The largest weight of an inequality in the gains, where round-off has no second chance.
const STIFFEST_IN_GAINS: f64 = 1e9;

/// What the loop remembers from one iteration to the next.
#[derive(Default)]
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
    /// The line searches in a row that cut their step to a tenth.
    cut: usize,
    /// The cost where a flat direction was last tried.
    slid_from: Option<f64>,
    /// Whether the last step left a tenth of the Lagrangian's gradient.
    crept: bool,
}

impl Memory {
    /// Forgets what belongs to a barrier problem that has changed.
    fn turn_over(&mut self) {
        self.filter.clear();
        (self.best, self.idle, self.short, self.regularized) = (f64::INFINITY, 0, 0, 0);
    }
}

impl Solver<'_> {
    /// Iterates until the plan is optimal or the user's limit is reached, and leaves factors for
    /// the gains.
    pub fn iterate(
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
        let mut memory = Memory::default();
        memory.turn_over();
        let first_cost: f64 = self.now.costs.iter().sum();
        let deepest = -DIVERGED * DIVERGED * (first_cost.abs() + self.progress.unit);
        loop {
            self.rescale(&mut memory);
            let before = errors.dual;
            *errors = self.measure();
            // The verdict must not rest on a unit that the iterate has left behind.
            if errors.residual <= tolerance && self.lower_unit(&mut memory) {
                *errors = self.measure();
                memory.turn_over();
                memory.failures = 0;
            }
            memory.crept = before > 0.0 && errors.dual > 0.1 * before;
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
            let diverged =
                errors.cost < first_cost && self.sizes.peak.iter().any(|&peak| peak > limit);
            if optimal
                && !stop
                && self.iterations < most
                && self.leave_saddle(&mut memory, errors)?
            {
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
            } else if errors.cost < deepest || diverged && self.bottomless(errors) {
                return Err(self.unbounded(errors));
            } else if diverged
                || self.iterations >= most
                || !self.advance_once(&mut memory, errors)?
            {
                return Err(self.stalled(&memory.restoration, errors));
            }
            self.iterations += 1;
        }
    }

    /// Factors at the iterate, and tells whether it has no negative curvature to speak of.
    fn factor_for_gains(&mut self) -> Result<bool, Error> {
        self.weigh(STIFFEST_IN_GAINS);
        if self.factor(0.0) || self.factor(FLAT * self.progress.force) {
            return Ok(true);
        }
        self.progress.damping = 0.0;
        self.factor_or_fail().map(|()| false)
    }

    /// Leaves a stationary point that is no minimum.
    fn leave_saddle(&mut self, memory: &mut Memory, errors: &Errors) -> Result<bool, Error> {
        if !self.factor_for_gains()? {
            return Ok(self.progress.regularization > 0.0 && self.escape(errors));
        }
        let gained = memory
            .slid_from
            .is_none_or(|cost| errors.cost < cost - 1e-6 * self.progress.force);
        if !gained || !self.flat(memory.crept) {
            return Ok(false);
        }
        memory.slid_from = Some(errors.cost);
        Ok(self.slide(errors) || self.factor_for_gains().map(|_| false)?)
    }

    fn factor_or_fail(&mut self) -> Result<(), Error> {
        if self.factor_convex() {
            return Ok(());
        }
        let width = self.model.hessian.len() / (self.shape.steps + 1);
        let entry = crate::numeric::vector::first_non_finite(self.model.hessian);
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
                Verdict::Restored => memory.schedule = Schedule::default(),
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
            self.adapt_damping(memory);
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

    /// Keeps the sizes and the cost's unit near those of the iterate.
    fn rescale(&mut self, memory: &mut Memory) {
        let (was, held) = (self.progress.unit, self.progress.penalty.is_none());
        if self.outgrown() {
            self.resize();
            self.progress.unit = was.max(self.cost_unit(false));
            if held && self.progress.unit > 10.0 * was {
                self.progress.mu *= self.progress.unit / was;
                self.raise_multipliers();
                memory.schedule = Schedule::default();
            }
            memory.filter.clear();
        } else if held && self.iterations % 4 == 3 {
            self.lower_unit(memory);
        }
    }

    /// Lowers the cost's unit, and the barrier with it, if the iterate's is far smaller. A guess
    /// beside a pole of the cost overstates it by any factor.
    fn lower_unit(&mut self, memory: &mut Memory) -> bool {
        // Where the cost has no slope, the curvature may be the barrier's, and fall with it for ever.
        let level = self.model.gradient.iter().all(|&slope| slope == 0.0);
        let least = if level { 1.0 } else { LEAST_UNIT };
        let (was, unit) = (self.progress.unit, self.cost_unit(true).max(least));
        if 10.0 * unit >= was {
            return false;
        }
        (self.progress.unit, self.progress.mu) = (unit, self.progress.mu.min(0.1 * unit));
        self.progress.damping *= unit / was;
        memory.schedule = Schedule::default();
        memory.filter.clear();
        true
    }

    /// Damps the next step if the line search keeps cutting them short, as a trust region would.
    fn adapt_damping(&mut self, memory: &mut Memory) {
        let progress = &mut self.progress;
        let cut = progress.backtracked < 0.1;
        memory.cut = if cut { memory.cut + 1 } else { 0 };
        progress.damping = match progress.damping {
            damping if memory.cut >= 3 || cut && damping > 0.0 => {
                (10.0 * damping.max(progress.regularization)).max(1e-2 * progress.unit)
            }
            damping if progress.backtracked < 0.9 => damping,
            damping if damping > 1e-8 * progress.unit => 0.1 * damping,
            _ => 0.0,
        };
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
}
