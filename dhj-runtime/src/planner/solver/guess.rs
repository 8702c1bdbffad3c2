//! The paths that the iterations can start from, put in the trial trajectory.

use core::ops::Range;

use super::escape::scatter;
use super::state::Solver;
use super::thresholds::{DETOUR_DURATION, DETOUR_WAVE, ROUND_OFF, UNBOUNDED};
use crate::numeric::vector::larger;
use crate::planner::layout::{Shape, entry, quads_mut};

impl Solver<'_> {
    /// Puts the guess in the trial, with component `j` of step `k` moved by `offset(k, j)` times
    /// its size. States that are not guessed stay at the start.
    pub fn load_guess(&mut self, offset: &dyn Fn(usize, usize) -> f64) {
        let (
            Shape {
                steps,
                states,
                n,
                m,
                ..
            },
            request,
        ) = (self.shape, self.request);
        for j in (0..states).chain(n..n + m) {
            for k in 0..steps + usize::from(j < n) {
                let guess = match j.checked_sub(n) {
                    Some(a) => self.guess.controls[k * m + a],
                    None if request.guessed_states => self.guess.states[k * states + j],
                    None => request.q0[j],
                };
                self.trial.z[entry(n + m, k, j)] = guess + offset(k, j) * self.sizes.z[j];
            }
        }
        (0..states).for_each(|i| self.trial.z[entry(n + m, 0, i)] = request.q0[i]);
        self.load_step_size(request.step_size);
    }

    fn load_step_size(&mut self, h: f64) {
        if self.shape.timed {
            self.trial.z[entry(self.shape.nz(), 0, self.shape.states)] = h;
        }
    }

    /// A straight line to the fixed end, with a smooth wave on each unknown that breaks symmetries
    /// and sets a vehicle moving.
    pub fn load_detour(&mut self) {
        let (steps, nz, request) = (self.shape.steps, self.shape.nz(), self.request);
        let time = |k: usize| k as f64 / steps as f64;
        let wave = |k, j| DETOUR_WAVE * libm::sin(core::f64::consts::TAU * (time(k) + scatter(j)));
        self.load_guess(&wave);
        self.load_step_size(DETOUR_DURATION * request.step_size);
        for (i, end) in request.fixed_ends() {
            for k in 1..=steps {
                let line = request.q0[i] + time(k) * (end - request.q0[i]);
                self.trial.z[entry(nz, k, i)] = line + wave(k, i) * self.sizes.z[i];
            }
        }
    }

    /// The step that a shifted plan repeats. What a plan does because its end is near it will do
    /// there again, so unless the steps differ, this is the one at which it changes least.
    fn splice(&self) -> usize {
        let (
            Shape {
                steps,
                states,
                n,
                m,
                ..
            },
            record,
        ) = (self.shape, &self.record);
        let change = |array: &[f64], width: usize, k: usize, sizes: &[f64]| {
            let pairs = array[(k - 1) * width..]
                .iter()
                .zip(&array[k * width..][..width]);
            (pairs.zip(sizes)).fold(0.0, |most, ((a, b), size)| {
                larger(most, (a - b).abs() / size)
            })
        };
        let change = |k: usize| {
            larger(
                change(record.states, states, k, self.sizes.z),
                change(record.controls, m, k, &self.sizes.z[n..]),
            )
        };
        let candidates = (1..steps)
            .filter(|_| self.request.autonomous)
            .map(|k| (change(k), k));
        candidates
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(steps, |least| least.1)
    }

    /// Puts the last plan and its multipliers in the trial, less its first `shift` steps. Under a
    /// free time, what is left is spread over all the steps.
    pub fn load_plan(&mut self, shift: usize, duration: f64) {
        let splice = self.splice();
        let (shape, record, request) = (self.shape, &self.record, self.request);
        let (
            Shape {
                steps,
                states,
                n,
                m,
                ..
            },
            nz,
        ) = (shape, shape.nz());
        let h = duration / steps as f64;
        let shift = if shape.timed {
            shift.min(steps - 1)
        } else {
            shift.min(steps)
        };
        let state = |k: usize| match shape.timed {
            true => shift + (k * (steps - shift) + steps / 2) / steps,
            false => (k + shift).min(splice).max(k),
        };
        let control = |k: usize| state(k).min(steps - 1);
        for k in 0..=steps {
            for i in 0..states {
                let given = k == 0 && !request.free_at_start(i);
                self.trial.z[entry(nz, k, i)] = if given {
                    request.q0[i]
                } else {
                    record.states[state(k) * states + i]
                };
                if k > 0 {
                    self.duals.y[entry(n, k - 1, i)] = -record.costates[state(k) * states + i];
                }
            }
            for a in (0..m).filter(|_| k < steps) {
                self.trial.z[entry(nz, k, n + a)] = record.controls[control(k) * m + a];
            }
        }
        for bound in self.catalogue.bounds(&self.sections) {
            let j = bound.variable;
            for (k, row) in bound.entries() {
                self.duals.lambda[row] = match j.checked_sub(n) {
                    _ if row >= self.sections.end => record.end_multipliers[j],
                    Some(a) => larger(
                        0.0,
                        bound.sign * record.control_multipliers[control(k) * m + a],
                    ),
                    None if j < states => larger(
                        0.0,
                        bound.sign * record.state_multipliers[state(k) * states + j],
                    ),
                    None => 0.0,
                };
            }
        }
        let (kept, lambda) = (
            &*self.guess.multipliers,
            &mut self.duals.lambda[self.sections.model..],
        );
        lambda[..kept.len()].copy_from_slice(kept);
        for r in 0..shape.path.len() {
            (0..steps)
                .for_each(|k| lambda[shape.path_row(k, r)] = kept[shape.path_row(control(k), r)]);
        }
        self.load_step_size(h * (steps - shift) as f64 / steps as f64);
    }

    /// Moves the trial a share `margin` of each size inside the bounds of the controls and of the
    /// start, and those of the states too if `states`. Tells whether anything moved.
    pub fn push_inside(&mut self, margin: f64, states: bool) -> bool {
        let (shape, request, mut moved) = (self.shape, self.request, false);
        let (nz, z) = (shape.nz(), &mut *self.trial.z);
        for j in 0..nz {
            let mut push = |(lower, upper): (f64, f64), steps: Range<usize>| {
                let room = margin * self.sizes.z[j].min(upper - lower);
                let inside = |bound: f64| {
                    if margin > 0.0 {
                        larger(room, ROUND_OFF * bound.abs()).min(0.5 * (upper - lower))
                    } else {
                        0.0
                    }
                };
                let (lower, upper) = (
                    larger(lower, lower + inside(lower)),
                    -larger(-upper, inside(upper) - upper),
                );
                for k in steps.filter(|_| lower > -UNBOUNDED || upper < UNBOUNDED) {
                    let z = &mut z[entry(nz, k, j)];
                    let inside = -larger(-larger(*z, lower), -upper);
                    (moved, *z) = (moved | (inside != *z), inside);
                }
            };
            if j >= shape.n {
                push(request.limits(j), 0..shape.steps);
                continue;
            }
            if let Some(limits) = request.start_limits(j) {
                push(limits, 0..1);
            }
            if states {
                push(request.limits(j), 1..shape.steps + 1);
            }
        }
        let sources = (shape.states..shape.first_copy())
            .map(|h| (h, h))
            .chain(request.copies());
        for (state, source) in sources {
            let value = quads_mut(z)[source][0];
            (0..=shape.steps).for_each(|k| z[entry(nz, k, state)] = value);
        }
        moved
    }
}
