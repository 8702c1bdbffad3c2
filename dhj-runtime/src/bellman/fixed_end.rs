//! The level that the planner gives, some steps before a fixed end.
//!
//! At the end itself `J` is finite at one point only, which no grid can hold.

use std::vec::Vec;

use super::equation::Equation;
use super::sweep::Chunk;
use super::thresholds::{FAR, SLACK};
use crate::error::{Error, PlanFailure};

/// How many nodes are tried to choose the number of planned steps.
const SAMPLES: usize = 32;

impl<P, const N: usize, const M: usize> Equation<P, N, M> {
    /// How many of the `steps` to plan: a quarter, so that `J` is not too steep for the grid, and
    /// more while that brings the end within reach of more nodes and half of them lack it.
    pub(super) fn planned_steps(&self, steps: usize) -> usize {
        let (grid, fewest) = (&self.settings.grid, N.div_ceil(M.max(1)) + 1);
        let (mut planned, mut reached) = (steps.div_ceil(4).max(fewest).min(steps), 0);
        while planned < steps {
            let Some(mut tail) = self.tail(steps - planned..steps) else {
                break;
            };
            let reaches = |&node: &usize| tail.plan(grid.node(node), &[]).is_ok();
            let count = grid.sample(SAMPLES).filter(reaches).count();
            if 2 * count >= grid.sample(SAMPLES).len() || count > 0 && count <= reached {
                break;
            }
            (planned, reached) = ((2 * planned).min(steps), count);
        }
        planned
    }

    /// Plans from each node of a chunk at index `k`, and counts the plans that did not converge.
    pub(super) fn seed(&self, k: usize, steps: usize, chunk: &mut Chunk<'_, N, M>) -> usize {
        let Some(mut tail) = self.tail(k..steps) else {
            return 0;
        };
        let (mut neighbour, mut failed) = (Vec::new(), 0);
        for i in 0..chunk.values.len() {
            let q = self.settings.grid.node(chunk.first + i);
            (chunk.values[i], chunk.margins[i]) = (f64::NAN, FAR);
            if self.limits.outside(&self.limits.states, &q) > SLACK {
                continue;
            }
            // The planner is local, so take the better of a cold start and the last node's plan.
            let mut stalled = false;
            let last = core::mem::take(&mut neighbour);
            for guess in [&[][..], &last].into_iter().take(1 + last.len()) {
                match tail.plan(q, guess) {
                    Ok(plan) if chunk.values[i].is_nan() || plan.cost() < chunk.values[i] => {
                        (chunk.values[i], chunk.margins[i]) = (plan.cost(), -FAR);
                        chunk.controls[i] = plan.controls()[0];
                        neighbour = plan.controls().to_vec();
                    }
                    Ok(_) => {}
                    Err(error) => stalled |= !is_infeasible(&error),
                }
            }
            failed += usize::from(stalled && chunk.values[i].is_nan());
        }
        failed
    }
}

pub(super) fn is_infeasible(error: &Error) -> bool {
    matches!(error, Error::Plan(PlanFailure::Infeasible { .. }))
}
