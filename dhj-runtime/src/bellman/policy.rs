//! The optimal feedback. It minimises afresh at each state, so it never averages across a switch.

use std::vec::Vec;

use super::cost_to_go::CostToGo;
use super::noise::Noise;
use super::objective::{Backup, Step};
use super::rollout::Rollout;
use super::search::{Batch, Effort, Status};
use super::settings::Goal;
use super::thresholds::{CAUTIONS, FAR, SLACK};
use crate::control::{ControlKernels, ControlProblem, MOST_DISTURBANCES};
use crate::error::{BellmanFailure, Error, StepFailure};
use crate::grid::Cell;
use crate::numeric::Isa;

/// The disturbance at a step, a state and a control.
type Given<'a, const N: usize, const M: usize> =
    &'a mut dyn FnMut(i64, [f64; N], [f64; M]) -> [f64; MOST_DISTURBANCES];

impl<P: ControlProblem<N, M>, const N: usize, const M: usize> CostToGo<P, N, M> {
    /// The control that attains `J^k(q)`.
    pub fn control(&self, k: i64, q: [f64; N]) -> Result<[f64; M], Error> {
        self.require_same(&("control", k, q))?;
        let k = self.index(k, 1)?;
        self.grid().check_point(&q)?;
        if self.first_planned().is_some_and(|first| k >= first) {
            return Ok(self.best_plan(k, q)?.controls()[0]);
        }
        self.choose(k, self.grid().wrap(q), 0.0, true)
    }

    /// The closed loop from `q0` at step 0 to the end of the horizon, or to the target.
    ///
    /// A stationary result has no end. It runs until `γ^k` is below 1e-9, within 100 to 10,000
    /// steps. With no discount it runs for 1,000 steps, or for up to 10,000 to a target.
    /// An opponent does its worst, and noise stays at its mean.
    pub fn rollout(&self, q0: [f64; N]) -> Result<Rollout<N, M>, Error> {
        let endless = match self.discount() {
            1.0 if P::Kernels::TARGET => 10_000,
            1.0 => 1000,
            discount => (1e-9f64.log(discount).ceil() as usize).clamp(100, 10_000),
        };
        self.rollout_from(0, q0, self.steps().unwrap_or(endless))
    }

    /// The closed loop from `q` at step `k`, for `steps` steps or to the target.
    pub fn rollout_from(&self, k: i64, q: [f64; N], steps: usize) -> Result<Rollout<N, M>, Error> {
        let first = self.check_start(k, q, steps)?;
        // The grid knows the forbidden region only so well. If that shows, keep further from it.
        let mut rollout = self.follow(first, q, steps, CAUTIONS[0], None);
        for &caution in &CAUTIONS[1..] {
            match rollout {
                Err(Error::Bellman(BellmanFailure::Forbidden { k })) if k > first as i64 => {}
                _ => break,
            }
            rollout = self.follow(first, q, steps, caution, None);
        }
        rollout
    }

    /// As [`rollout_from`](Self::rollout_from), where `disturbance(k, q, u)` gives each step's `w`.
    ///
    /// It is called once a step, in order, so it may draw random numbers.
    pub fn rollout_with<const W: usize>(
        &self,
        k: i64,
        q: [f64; N],
        steps: usize,
        mut disturbance: impl FnMut(i64, [f64; N], [f64; M]) -> [f64; W],
    ) -> Result<Rollout<N, M>, Error> {
        if W != P::Kernels::DISTURBANCES {
            return Err(BellmanFailure::setting(
                "the disturbance and the problem's `w` differ in length",
            ));
        }
        let mut padded = |k, q, u| {
            let w = disturbance(k, q, u);
            core::array::from_fn(|i| *w.get(i).unwrap_or(&0.0))
        };
        self.follow(
            self.check_start(k, q, steps)?,
            q,
            steps,
            CAUTIONS[0],
            Some(&mut padded),
        )
    }

    /// `k` as an index, if a rollout can start there.
    fn check_start(&self, k: i64, q: [f64; N], steps: usize) -> Result<usize, Error> {
        self.require_same(&("rollout", k, q, steps))?;
        let first = self.index(k, 0)?;
        if let Some(horizon) = self.steps().filter(|&horizon| steps > horizon - first) {
            let k = k.saturating_add_unsigned(steps as u64);
            return Err(BellmanFailure::PastHorizon { k, steps: horizon }.into());
        }
        self.grid().check_point(&q)?;
        self.grid()
            .check_memory((8 * (N + M)) as f64 * steps as f64)?;
        Ok(first)
    }

    fn follow(
        &self,
        first: usize,
        mut q: [f64; N],
        steps: usize,
        caution: f64,
        mut given: Option<Given<'_, N, M>>,
    ) -> Result<Rollout<N, M>, Error> {
        let (problem, settings) = (&self.equation.problem, &self.equation.settings);
        let kernels = problem.kernels().map_err(|cause| cause.at(first as i64))?;
        let mut rollout = Rollout {
            states: Vec::from(q),
            controls: Vec::new(),
            cost: 0.0,
        };
        let (mut weight, mut planned) = (1.0, None);
        let mut least = if P::Kernels::TARGET {
            kernels.target(first as f64, &self.grid().wrap(q))
        } else {
            f64::INFINITY
        };
        let has_ended = |least: f64| settings.goal == Goal::Cost && least <= 0.0;
        for k in first..first + steps {
            let here = self.grid().wrap(q);
            if has_ended(least) {
                break;
            } else if planned.is_none() && self.first_planned().is_some_and(|first| k >= first) {
                planned = Some((k, self.best_plan(k, here)?));
            }
            let (u, from, next, cost, share) = if let Some((start, plan)) = &planned {
                let (i, states) = (k - start, plan.states());
                let u = plan.controls()[i];
                (
                    u,
                    states[i],
                    states[i + 1],
                    problem.transition(k as i64, states[i], u)?.1,
                    1.0,
                )
            } else {
                self.place(k + 1)?;
                let u = self.choose(k, here, caution, k == first);
                // After the entry, `reach` answers for nothing.
                if settings.goal == Goal::Reach
                    && least <= 0.0
                    && (u.is_err() || !self.grid().contains(q))
                {
                    break;
                }
                let u = u?;
                let w = match &mut given {
                    Some(given) => Some(given(k as i64, q, u)),
                    None => settings.noise.as_ref().map(Noise::mean),
                };
                let (end, [cost, share, lowest]) =
                    self.at_owner(k + 1..k + 2, &here, |view| view.advance(k, here, u, w))?;
                least = least.min(lowest);
                (u, here, end, cost, share)
            };
            q = core::array::from_fn(|a| next[a] + (q[a] - from[a]));
            rollout.states.extend(q);
            rollout.controls.extend(u);
            rollout.cost += weight * cost;
            weight *= self.discount().powf(share);
        }
        if settings.goal != Goal::Cost {
            rollout.cost = least;
        } else if has_ended(least) || self.steps() == Some(first + steps) {
            rollout.cost += weight * self.terminal_cost(first + rollout.controls().len(), q)?;
        }
        Ok(rollout)
    }

    /// The step from `q` under `u`, and under `w` or else the worst disturbance. Returns where it
    /// ends, its cost, the share of it that is taken, and the least of the target's function on it.
    /// Under a cost that least is zero if it enters the target, and otherwise infinite.
    fn advance(
        &self,
        k: usize,
        q: [f64; N],
        u: [f64; M],
        w: Option<[f64; MOST_DISTURBANCES]>,
    ) -> Result<([f64; N], [f64; 3]), Error> {
        let (index, backup) = (k as i64, self.backup(k)?);
        let kernels = (self.equation.problem.kernels()).map_err(|cause| cause.at(index))?;
        let mut objective = backup.at(&kernels, q);
        objective.set_control(u);
        objective.point.w = match w {
            Some(w) => w,
            None if P::Kernels::DISTURBANCES > 0 => objective.worst(true).1[0],
            None => objective.point.w,
        };
        StepFailure::check_input("w", &objective.point.w).map_err(|cause| cause.at(index))?;
        let Step {
            outcome,
            end,
            share,
            ..
        } = objective.step::<0>(true);
        let least = if !outcome.hard.is_finite() {
            return Err(StepFailure::NonFinite.at(index));
        } else if backup.settings.goal != Goal::Cost {
            objective.least_on_step()
        } else if outcome.next[0].is_nan() {
            0.0
        } else {
            f64::INFINITY
        };
        Ok((end, [outcome.cost, share, least]))
    }

    fn backup(&self, k: usize) -> Result<Backup<'_, N, M>, Error> {
        let next = self.level(k + 1)?.surface(&self.equation.space());
        Ok(self.equation.backup(k, next))
    }

    /// The minimiser at `q`. Unless `q` is a `start`, only the problem's own constraints forbid it.
    fn choose(&self, k: usize, q: [f64; N], caution: f64, start: bool) -> Result<[f64; M], Error> {
        self.at_owner(k..k + 2, &q, |view| view.minimise(k, q, caution, start))
    }

    fn minimise(
        &self,
        k: usize,
        q: [f64; N],
        caution: f64,
        start: bool,
    ) -> Result<[f64; M], Error> {
        let (grid, index, mut backup) = (self.grid(), k as i64, self.backup(k)?);
        let (level, next) = (self.level(k)?, self.level(k + 1)?);
        let kernels = (self.equation.problem.kernels()).map_err(|cause| cause.at(index))?;
        let sign = backup.settings.goal.sign();
        let mut batch = Batch::new();
        // The better of two searches. Returns its place in the batch.
        let mut solve = |batch: &mut Batch<N, M>, seeds: [[f64; M]; 2], caution: f64| {
            backup.caution = Some(caution);
            batch.fill(seeds.into_iter().map(|u| (q, u)));
            batch.solve(Isa::current(), &kernels, &backup, Effort::Global);
            let (values, margins) = (&batch.values, &batch.margins);
            let is_lower = sign * (values[0] - values[1]) > 1e-12 * values[0].abs();
            usize::from(is_lower || margins[0] > SLACK && margins[1] < margins[0])
        };
        // A switch may cut the cell, so start from the nearest node and from the most different corner.
        let control = |node: usize| level.controls[level.place(node)];
        let near = control(grid.nearest(&q));
        let distance = |u: &[f64; M]| (0..M).map(|j| (u[j] - near[j]).abs()).sum::<f64>();
        let corners = Cell::of(grid, &q).nodes(grid).map(control);
        let far = corners
            .max_by(|a, b| distance(a).total_cmp(&distance(b)))
            .unwrap_or(near);
        let best = solve(&mut batch, [near, far], caution);
        let (u, margin) = (batch.control(best), batch.margins[best]);
        if margin >= FAR || start && margin > SLACK && level.margin(grid, &q) > SLACK {
            return Err(BellmanFailure::Forbidden { k: index }.into());
        } else if batch.statuses[best] != Status::Done {
            return Err(BellmanFailure::NoMinimum { k: index }.into());
        }
        // A straight line between nodes cuts into a curved obstacle.
        let reached = batch.transitions.next.map(|column| column[best]);
        let error = next.margin_error(grid, &reached);
        if error > SLACK && next.margin(grid, &reached) + caution + error > 0.0 {
            let safer = solve(&mut batch, [u; 2], caution + error);
            return Ok(if batch.margins[safer] < FAR {
                batch.control(safer)
            } else {
                u
            });
        }
        Ok(u)
    }
}
