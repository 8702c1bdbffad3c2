//! The first iterate: from the guess or from the last plan, inside the bounds, and finite.

use core::ops::Range;

use super::evaluate::add_normals;
use super::request::Start;
use super::state::{Progress, Solver};
use super::vector::scatter;
use crate::numeric::vector::larger;
use crate::planner::layout::Shape;

/// How far inside its bounds an unknown starts, against its size, and the first `μ`, against
/// the cost's unit.
const COLD: (f64, f64) = (1e-2, 1e-1);
const WARM: (f64, f64) = (1e-4, 1e-6);

/// The sizes of the moves that are tried when the model is not finite at the guess.
const MOVES: [f64; 10] = [0.1, 1e-2, 1.0, 1e-3, 10.0, 1e-5, 1e2, 1e4, 1e-8, 1e6];

impl Solver<'_> {
    /// Sets up the first iterate. The error is the step at which the guess is not finite.
    pub fn start(&mut self, start: Start) -> Result<(), usize> {
        self.progress = Progress {
            step_length: 1.0,
            ..Progress::default()
        };
        self.now.stages.fill(0.0);
        self.duals.y.fill(0.0);
        self.duals.lambda.fill(0.0);
        self.duals.nu.fill(0.0);
        let (margin, mu) = match start {
            Start::Cold => self.start_cold().map(|()| COLD),
            Start::Simulated => {
                self.load_guess(|_| 0.0);
                self.begin(true).map(|()| COLD)
            }
            Start::Elsewhere => self.start_elsewhere().map(|()| COLD),
            Start::Warm { shift } => self.start_warm(shift).map(|()| WARM),
        }?;
        self.find_least_sizes();
        self.resize();
        self.progress.unit = self.cost_unit(true);
        self.progress.mu = mu * self.progress.unit;
        for row in 0..self.rows {
            let (g, size) = (self.now.g[row], self.sizes.g[row]);
            let inside = row < self.first_path && g < 0.0;
            self.now.s[row] = if inside {
                -g
            } else {
                larger(g.abs(), margin * size)
            };
        }
        self.raise_multipliers();
        Ok(())
    }

    /// Raises each `λ` to at least `μ / s`, and keeps the Lagrangian's gradient true.
    pub fn raise_multipliers(&mut self) {
        for row in 0..self.rows {
            let added = larger(
                0.0,
                self.progress.mu / self.now.s[row] - self.duals.lambda[row],
            );
            self.duals.lambda[row] += added;
            self.step.lambda[row] = added;
        }
        let (normals, added) = (&*self.model.normals, &*self.step.lambda);
        add_normals(self.request, normals, added, self.model.residual);
    }

    fn start_cold(&mut self) -> Result<(), usize> {
        self.load_guess(|_| 0.0);
        let Err(step) = self.begin(false) else {
            return Ok(());
        };
        let n = self.shape.n;
        for (size, pattern) in (0..8).flat_map(|pattern| MOVES.map(|size| (size, pattern))) {
            // Move the controls together, then apart; then the states too.
            self.load_guess(|j| match pattern {
                0..6 if j < n => 0.0,
                0 | 6 => size,
                1 | 7 => -size,
                2 => size * scatter(j).abs(),
                _ => size * scatter(j + 64 * pattern),
            });
            if self.begin(false).is_ok() || pattern < 2 && self.begin(true).is_ok() {
                return Ok(());
            }
        }
        self.load_guess(|_| 0.0);
        self.begin(false).map_err(|_| step)
    }

    /// Puts the guess in the trial, with component `j` moved by `offset(j)`.
    ///
    /// States that are not guessed stay at the start.
    fn load_guess(&mut self, offset: impl Fn(usize) -> f64) {
        let (Shape { steps, n, m, .. }, request) = (self.shape, self.request);
        for j in 0..n + m {
            let offset = offset(j);
            for (k, z) in self.trial.z.chunks_exact_mut(n + m).enumerate() {
                z[j] = offset
                    + match j.checked_sub(n) {
                        Some(a) => self.guess.controls[k.min(steps - 1) * m + a],
                        None if request.guessed_states => self.guess.states[k * n + j],
                        None => request.q0[j],
                    };
            }
        }
        self.push_inside(0..self.shape.nz(), COLD.0);
    }

    /// A straight line to the fixed end, with a smooth wave on each unknown that breaks symmetries
    /// and sets a vehicle moving.
    fn start_elsewhere(&mut self) -> Result<(), usize> {
        self.load_guess(|_| 0.0);
        let (steps, nz, request) = (self.shape.steps, self.shape.nz(), self.request);
        for (k, z) in self.trial.z.chunks_exact_mut(nz).enumerate() {
            let time = k as f64 / steps as f64;
            for (i, end) in request.fixed_ends() {
                z[i] = request.q0[i] + time * (end - request.q0[i]);
            }
            for (j, z) in z.iter_mut().enumerate() {
                let wave = libm::sin(core::f64::consts::TAU * (time + scatter(j)));
                *z += 0.2 * wave * self.sizes.least[j];
            }
        }
        self.push_inside(0..self.shape.nz(), COLD.0);
        self.begin(false)
    }

    fn start_warm(&mut self, shift: usize) -> Result<(), usize> {
        let (
            Shape {
                steps, n, m, paths, ..
            },
            record,
        ) = (self.shape, &self.record);
        let state = |k: usize| k.saturating_add(shift).min(steps);
        let control = |k: usize| state(k).min(steps - 1);
        for (k, z) in self.trial.z.chunks_exact_mut(n + m).enumerate() {
            for i in 0..n {
                z[i] = record.states[state(k) * n + i];
                self.duals.y[k * n + i] = -record.costates[state(k) * n + i];
            }
            z[n..].copy_from_slice(&record.controls[control(k) * m..][..m]);
        }
        for bound in self.request.bounds() {
            for (k, row) in (bound.step..).zip(bound.rows) {
                let multiplier = match bound.variable.checked_sub(n) {
                    Some(a) => record.control_multipliers[control(k) * m + a],
                    None => record.state_multipliers[state(k) * n + bound.variable],
                };
                self.duals.lambda[row] = larger(0.0, bound.sign * multiplier);
            }
        }
        let lambda = &mut self.duals.lambda[self.first_path..];
        lambda.copy_from_slice(record.multipliers);
        for k in 0..steps {
            lambda[k * paths..][..paths]
                .copy_from_slice(&record.multipliers[control(k) * paths..][..paths]);
        }
        for (i, _) in self.request.fixed_ends() {
            self.duals.nu[i] = record.end_multipliers[i];
        }
        self.push_inside(0..self.shape.nz(), WARM.0);
        self.begin(false)
    }

    /// Moves the trial a share `margin` inside its bounds, and gives it the start.
    pub fn push_inside(&mut self, components: Range<usize>, margin: f64) {
        let (n, nz, end) = (self.shape.n, self.shape.nz(), self.end());
        for j in components {
            let (lower, upper) = self.request.limits(j);
            // A bound of zero says nothing of the units, so the start speaks for it.
            let start = self.trial.z[j].abs();
            let size = |bound: f64| match bound {
                0.0 if start > 1e-7 => start.min(1.0),
                0.0 => 1.0,
                _ => bound.abs().max(start.min(1.0)),
            };
            let room = |bound: f64| match bound.is_finite() {
                true => margin * size(bound).min(upper - lower),
                false => 0.0,
            };
            let (lower, upper) = (lower + room(lower), upper - room(upper));
            for z in self.trial.z.chunks_exact_mut(nz) {
                z[j] = -larger(-larger(z[j], lower), -upper);
            }
        }
        self.trial.z[..n].copy_from_slice(self.request.q0);
        self.trial.z[end + n..].fill(0.0);
    }

    /// Makes the trial the iterate, after a rollout if `simulate`.
    fn begin(&mut self, simulate: bool) -> Result<(), usize> {
        self.now.stages.fill(0.0);
        let values = if simulate {
            self.roll_out(false)
        } else {
            self.evaluate_trial()
        };
        self.swap();
        self.trial.z.copy_from_slice(self.now.z);
        values.and_then(|()| self.linearise())
    }
}
