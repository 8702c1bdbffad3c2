//! The iterate, written out as a plan.

use super::quad::{ZERO, add, column, total};
use super::state::Solver;
use super::thresholds::{ACTIVE_STIFFNESS, CANCELLING};
use crate::planner::layout::{Shape, entry, padded, quads};
use crate::planner::model::Multipliers;

impl Solver<'_> {
    /// Writes the states and the controls, and zeroes the rest of the plan.
    pub fn record_trajectory(&mut self) {
        let (Shape { states, n, m, .. }, record) = (self.shape, &mut self.record);
        for (k, q) in record.states.chunks_exact_mut(states).enumerate() {
            (0..states).for_each(|i| q[i] = self.now.z[entry(n + m, k, i)]);
        }
        for (a, &(lower, upper)) in self.request.control_bounds.iter().enumerate() {
            for (k, u) in record.controls.chunks_exact_mut(m).enumerate() {
                u[a] = self.now.z[entry(n + m, k, n + a)].clamp(lower, upper);
            }
        }
        for array in [
            &mut record.costates,
            &mut record.state_multipliers,
            &mut record.control_multipliers,
            &mut record.gains,
            &mut record.end_multipliers,
            &mut record.constraint_multipliers,
            &mut record.terminal_multipliers,
            &mut record.equality_multipliers,
            &mut record.boundary_multipliers,
            &mut record.parameter_gradient,
            &mut self.guess.multipliers,
        ] {
            array.fill(0.0);
        }
        self.guess.sizes[..n + m].copy_from_slice(&self.sizes.z[..n + m]);
    }

    /// Removes from an optimal plan what is left of its violation of the state bounds and the end.
    pub fn record_exact_limits(&mut self) {
        let states = self.shape.states;
        for bound in self
            .catalogue
            .bounds(&self.sections)
            .filter(|bound| bound.variable < states)
        {
            for (k, row) in bound
                .entries()
                .filter(|&(_, row)| self.sizes.per_row[row] > 0.0)
            {
                if row >= self.sections.end || self.now.g[row] > 0.0 {
                    self.record.states[k * states + bound.variable] = bound.value;
                }
            }
        }
    }

    /// Writes the costates and the multipliers, and keeps what a warm start needs.
    pub fn record_multipliers(&mut self) {
        let (shape, record) = (self.shape, &mut self.record);
        let (
            Shape {
                steps,
                states,
                n,
                m,
                ..
            },
            residual,
        ) = (shape, &*self.model.residual);
        for (k, p) in record.costates.chunks_exact_mut(states).enumerate() {
            for i in 0..states {
                p[i] = -k.checked_sub(1).map_or_else(
                    || residual[entry(n + m, 0, i)],
                    |k| self.duals.y[entry(n, k, i)],
                );
            }
        }
        for bound in self.catalogue.bounds(&self.sections) {
            let j = bound.variable;
            for (k, row) in bound.entries() {
                let multiplier = bound.sign * self.duals.lambda[row];
                match j.checked_sub(n) {
                    _ if row >= self.sections.end => record.end_multipliers[j] = multiplier,
                    Some(a) => record.control_multipliers[k * m + a] += multiplier,
                    None if j < states => record.state_multipliers[k * states + j] += multiplier,
                    None => {}
                }
            }
        }
        for a in (0..m).filter(|a| self.request.pinned(n + a)) {
            for k in 0..steps {
                record.control_multipliers[k * m + a] = -residual[entry(n + m, k, n + a)];
            }
        }
        let lambda = &self.duals.lambda[self.sections.model..][..shape.model_rows()];
        for (first, len, into) in [
            (
                0,
                shape.path.inequalities,
                &mut record.constraint_multipliers,
            ),
            (
                shape.path.inequalities,
                shape.path.equalities,
                &mut record.equality_multipliers,
            ),
        ] {
            for r in 0..len {
                (0..steps).for_each(|k| into[k * len + r] = lambda[shape.path_row(k, first + r)]);
            }
        }
        let ends = record
            .terminal_multipliers
            .iter_mut()
            .chain(&mut *record.boundary_multipliers);
        ends.enumerate()
            .for_each(|(r, into)| *into = lambda[shape.end_row(r)]);
        self.guess.multipliers.copy_from_slice(lambda);
        let (y, rows) = (&*self.duals.y, lambda);
        (self.request.model).parameter_gradient(
            &self.now,
            Multipliers { y, rows },
            record.parameter_gradient,
        );
    }

    /// Writes the gains of the current factors.
    pub fn record_gains(&mut self) {
        let Shape { states, n, m, .. } = self.shape;
        let gains = self.record.gains.chunks_exact_mut(m * states);
        for (gain, rows) in gains.zip(self.factors.gain.chunks_exact(m * padded(n))) {
            for (a, row) in rows.chunks_exact(padded(n)).enumerate() {
                (0..states).for_each(|j| gain[j * m + a] = row[j]);
            }
        }
        // A control on its bound stays there.
        let active = ACTIVE_STIFFNESS * self.progress.unit;
        for bound in self
            .catalogue
            .bounds(&self.sections)
            .filter(|bound| bound.variable >= n)
        {
            let size = self.sizes.z[bound.variable];
            for (k, row) in bound.entries() {
                if self.system.stiffness[row] * size * size > active * self.sizes.steps[k] {
                    let row = self.record.gains[k * m * states + bound.variable - n..].iter_mut();
                    row.step_by(m).take(states).for_each(|gain| *gain = 0.0);
                }
            }
        }
    }

    /// The plan's duration.
    pub fn duration(&self) -> f64 {
        let (
            Shape {
                steps,
                states,
                timed,
                ..
            },
            request,
        ) = (self.shape, self.request);
        let duration = steps as f64
            * if timed {
                self.now.z[entry(self.shape.nz(), 0, states)]
            } else {
                request.step_size
            };
        request
            .duration
            .map_or(duration, |(lower, upper)| duration.clamp(lower, upper))
    }

    /// The largest sum of the local errors of a state, against that state's size. It is infinite
    /// if the finer steps fail.
    pub fn discretization_error(&mut self) -> f64 {
        let (n, errors) = (self.shape.n, &mut *self.terms.gap);
        errors.fill(0.0);
        self.request.model.local_errors(&self.now, errors);
        let share = |i: usize| {
            let mut sum = ZERO;
            column(quads(errors), n, i).for_each(|error| add(&mut sum, |l| error[l].abs()));
            let share = total(sum) / self.sizes.peak[i].max(CANCELLING * self.sizes.z[i]);
            if share.is_nan() { f64::INFINITY } else { share }
        };
        (0..self.shape.states).map(share).fold(0.0, f64::max)
    }
}
