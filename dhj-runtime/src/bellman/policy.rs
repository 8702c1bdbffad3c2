//! The optimal feedback. It minimises afresh at each state, so it never averages across a switch.

use std::vec::Vec;

use super::cost_to_go::CostToGo;
use super::level::SLACK;
use super::minimise::{Choice, Scratch, minimise};
use super::rollout::Rollout;
use crate::control::ControlProblem;
use crate::error::{BellmanFailure, Error};
use crate::numeric::Isa;

/// The cells that a rollout keeps from a forbidden region, in one attempt after another.
const CAUTIONS: [f64; 4] = [0.0, 0.1, 0.5, 2.0];

impl<P: ControlProblem<N, M>, const N: usize, const M: usize> CostToGo<P, N, M> {
    /// The control that attains `J^k(q)`.
    pub fn control(&self, k: i64, q: [f64; N]) -> Result<[f64; M], Error> {
        let k = self.index(k, 1)?;
        self.grid().check_point(&q)?;
        if self.first_planned().is_some_and(|first| k >= first) {
            return Ok(self.best_plan(k, q)?.controls()[0]);
        }
        Ok(self.choose(k, self.grid().wrap(q), 0.0, true)?.u)
    }

    /// The closed loop from `q0` at step 0 to the end of the horizon.
    ///
    /// A stationary result has no end. It runs until `γ^k` is below 1e-9, within 100 to 10,000
    /// steps, or for 1,000 steps if there is no discount.
    pub fn rollout(&self, q0: [f64; N]) -> Result<Rollout<N, M>, Error> {
        let endless = match self.discount() {
            1.0 => 1000,
            discount => (1e-9f64.log(discount).ceil() as usize).clamp(100, 10_000),
        };
        self.rollout_from(0, q0, self.steps().unwrap_or(endless))
    }

    /// The closed loop from `q` at step `k`, for `steps` steps.
    pub fn rollout_from(&self, k: i64, q: [f64; N], steps: usize) -> Result<Rollout<N, M>, Error> {
        let first = self.index(k, 0)?;
        if let Some(horizon) = self.steps().filter(|&horizon| steps > horizon - first) {
            let k = k.saturating_add_unsigned(steps as u64);
            return Err(BellmanFailure::PastHorizon { k, steps: horizon }.into());
        }
        self.grid().check_point(&q)?;
        self.grid()
            .check_memory((8 * (N + M)) as f64 * steps as f64)?;
        // The grid knows the forbidden region only so well. If that shows, keep further from it.
        let mut rollout = self.follow(first, q, steps, CAUTIONS[0]);
        for &caution in &CAUTIONS[1..] {
            match rollout {
                Err(Error::Bellman(BellmanFailure::Forbidden { k })) if k > first as i64 => {}
                _ => break,
            }
            rollout = self.follow(first, q, steps, caution);
        }
        rollout
    }

    fn follow(
        &self,
        first: usize,
        mut q: [f64; N],
        steps: usize,
        caution: f64,
    ) -> Result<Rollout<N, M>, Error> {
        let mut rollout = Rollout {
            states: Vec::from(q),
            controls: Vec::new(),
            cost: 0.0,
        };
        let (mut weight, mut planned) = (1.0, None);
        for k in first..first + steps {
            let here = self.grid().wrap(q);
            if planned.is_none() && self.first_planned().is_some_and(|first| k >= first) {
                planned = Some((k, self.best_plan(k, here)?));
            }
            let (u, from, next, cost) = if let Some((start, plan)) = &planned {
                let (i, states) = (k - start, plan.states());
                let u = plan.controls()[i];
                let (_, cost) = self.equation.problem.transition(k as i64, states[i], u)?;
                (u, states[i], states[i + 1], cost)
            } else {
                let choice = self.choose(k, here, caution, k == first)?;
                (choice.u, here, choice.next, choice.cost)
            };
            q = core::array::from_fn(|a| next[a] + (q[a] - from[a]));
            rollout.states.extend(q);
            rollout.controls.extend(u);
            rollout.cost += weight * cost;
            weight *= self.discount();
        }
        if self.steps() == Some(first + steps) {
            rollout.cost += weight * self.terminal_cost(first + steps, q)?;
        }
        Ok(rollout)
    }

    /// The minimum at `q`. Unless `q` is a `start`, only the problem's own constraints forbid it.
    fn choose(
        &self,
        k: usize,
        q: [f64; N],
        caution: f64,
        start: bool,
    ) -> Result<Choice<N, M>, Error> {
        let (equation, index) = (&*self.equation, k as i64);
        let (level, next) = (self.level(k)?, self.level(k + 1)?);
        let kernels = equation
            .problem
            .kernels()
            .map_err(|cause| cause.at(index))?;
        let mut stage = equation.stage(k, next, next.surface(&equation.settings));
        let mut solve = |warm: [f64; M], caution: f64| {
            let mut choice = [Choice::new(q, warm)];
            stage.caution = Some(caution);
            minimise(
                Isa::current(),
                &kernels,
                &stage,
                &mut choice,
                &mut Scratch::default(),
            );
            choice[0]
        };
        let mut choice = solve(level.controls[self.grid().nearest(&q)], caution);
        let lost = choice.margin > SLACK && level.margin(self.grid(), &q) > SLACK;
        if !choice.firm || start && lost {
            return Err(BellmanFailure::Forbidden { k: index }.into());
        }
        if choice.unbounded.is_some() {
            return Err(BellmanFailure::NoMinimum { k: index }.into());
        }
        // A straight line between nodes cuts into a curved obstacle.
        let error = next.margin_error(self.grid(), &choice.next);
        if error > SLACK && next.margin(self.grid(), &choice.next) + caution + error > 0.0 {
            choice = Some(solve(choice.u, caution + error))
                .filter(|safer| safer.firm)
                .unwrap_or(choice);
        } else if !choice.converged && choice.margin <= SLACK && next.margins.is_empty() {
            return Err(BellmanFailure::NoMinimum { k: index }.into());
        }
        Ok(choice)
    }
}
