//! The cost of following one policy for ever.

use std::vec;
use std::vec::Vec;

use super::boundary::Ghost;
use super::level::{Level, Smoother, Surface};
use super::settings::Settings;
use super::sweep::Transition;
use crate::numeric::{Isa, Real, Task, dispatch};

/// How the values changed at the nodes that are not forbidden.
#[derive(Clone, Copy, Debug)]
pub(super) struct Change {
    low: f64,
    high: f64,
    /// Its mean distance from its average: a constant change says nothing of the policy.
    pub mean: f64,
    /// The node where its magnitude is largest.
    pub node: usize,
    /// The largest magnitude of a value.
    pub size: f64,
    /// The highest value less the lowest.
    pub range: f64,
}

impl Change {
    pub fn between<const N: usize, const M: usize>(old: &[f64], new: &Level<N, M>) -> Self {
        let mut change = Self {
            low: f64::INFINITY,
            high: f64::NEG_INFINITY,
            mean: 0.0,
            node: 0,
            size: 0.0,
            range: 0.0,
        };
        let (mut largest, mut lowest, mut highest) = (0.0, f64::INFINITY, f64::NEG_INFINITY);
        let changes = (0..old.len())
            .map(|node| (node, new.values[node] - old[node]))
            .filter(|(node, difference)| !new.is_forbidden(*node) && !difference.is_nan());
        let (mut sum, mut count) = (0.0, 0.0);
        for (node, difference) in changes.clone() {
            if difference.abs() > largest {
                (largest, change.node) = (difference.abs(), node);
            }
            (change.low, change.high) = (change.low.min(difference), change.high.max(difference));
            (lowest, highest) = (new.values[node].min(lowest), new.values[node].max(highest));
            (sum, count) = (sum + difference, count + 1.0);
        }
        (change.size, change.range) = (highest.max(-lowest), highest - lowest);
        let average = sum / count;
        let distances = changes.map(|(_, difference)| (difference - average).abs());
        change.mean = distances.sum::<f64>() / count;
        change
    }

    pub fn largest(&self) -> f64 {
        self.high.abs().max(self.low.abs())
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }
}

/// A policy's transitions, and the memory to evaluate it.
pub(super) struct Evaluation<'a, const N: usize> {
    settings: &'a Settings<N>,
    pub transitions: Vec<Transition<N>>,
    spare: Vec<f64>,
}

impl<'a, const N: usize> Evaluation<'a, N> {
    pub fn new(settings: &'a Settings<N>) -> Self {
        let nodes = settings.grid.node_count();
        Self {
            settings,
            transitions: vec![([0.0; N], 0.0); nodes],
            spare: vec![0.0; nodes],
        }
    }

    /// Makes each of `ghosts` follow its neighbour, now and while the policy is evaluated.
    pub fn tie(&mut self, ghosts: &[Ghost], values: &mut [f64]) {
        let Settings { grid, discount, .. } = self.settings;
        for ghost in ghosts {
            values[ghost.node] = values[ghost.neighbour] + ghost.offset;
            let cost = values[ghost.node] - discount * values[ghost.neighbour];
            self.transitions[ghost.node] = (grid.node(ghost.neighbour), cost);
        }
    }

    /// Stops two drifts that only a discount would otherwise stop.
    ///
    /// If no cost is negative neither is `J`, though a spline may dip below zero beside its
    /// minimum. And a forbidden node may never come to rest.
    pub fn confine<const M: usize>(&self, level: &mut Level<N, M>) {
        if self.settings.discount < 1.0 {
            return;
        }
        let allowed = (0..level.values.len()).filter(|&node| !level.is_forbidden(node));
        let positive = allowed.clone().all(|node| self.transitions[node].1 >= 0.0);
        let highest = allowed.fold(f64::NEG_INFINITY, |most, node| level.values[node].max(most));
        for (node, &(_, cost)) in self.transitions.iter().enumerate() {
            if level.values[node] > highest {
                level.values[node] = highest;
            } else if positive && level.values[node] < cost && !level.is_forbidden(node) {
                level.values[node] = cost;
            }
        }
    }

    /// The node with the lowest value, if there is no discount and no cost is negative. Then `J`
    /// plus a constant solves the equation too, and the true one is zero where the state rests.
    pub fn rest<const M: usize>(&self, level: &Level<N, M>) -> Option<usize> {
        let allowed = (0..level.values.len()).filter(|&node| !level.is_forbidden(node));
        let positive = |node: usize| self.transitions[node].1 >= 0.0;
        if self.settings.discount < 1.0 || !allowed.clone().all(positive) {
            return None;
        }
        allowed.min_by(|&a, &b| level.values[a].total_cmp(&level.values[b]))
    }

    /// Repeats `J ← C + γ J ∘ f` at most `passes` times, until the change is `goal` times `first`.
    pub fn run<const M: usize>(
        &mut self,
        level: &mut Level<N, M>,
        smoother: &mut Smoother<N>,
        first: Change,
        goal: f64,
        passes: usize,
    ) {
        let (isa, discount) = (Isa::current(), self.settings.discount);
        let (mut change, mut earlier) = (first, first);
        for pass in 1..=passes {
            self.pass(isa, smoother.fit(level));
            core::mem::swap(&mut level.values, &mut self.spare);
            if discount == 1.0 {
                // A poor policy may lead out of a target, whose value could never fall again.
                for (node, &(_, cost)) in self.transitions.iter().enumerate() {
                    if cost == 0.0 {
                        level.values[node] = level.values[node].min(self.spare[node]);
                    }
                }
            }
            self.confine(level);
            let latest = Change::between(&self.spare, level);
            // A spline is not monotone, so the passes can grow: under a good policy for a while.
            if latest.largest() > (2.0 * first.largest()).max(1e-4 * first.range) {
                core::mem::swap(&mut level.values, &mut self.spare);
                break;
            }
            change = latest;
            if change.span() <= (goal * first.span()).max(4.0 * f64::EPSILON * change.size) {
                break;
            }
            if pass % 8 == 0 {
                // With no discount, a policy that never comes to rest has no cost to converge to.
                if discount == 1.0 && change.mean > 0.995 * earlier.mean {
                    break;
                }
                earlier = change;
            }
        }
        // A constant dies away only as `γ^n`, so add all that is still to come of it at once.
        if discount < 1.0 && change.span().is_finite() {
            level.raise(discount / (1.0 - discount) * 0.5 * (change.low + change.high));
        }
        level.trim();
    }

    /// One pass, into the spare values.
    fn pass(&mut self, isa: Isa, surface: Surface<'_, N>) {
        const CHUNK: usize = 4096;
        let settings = self.settings;
        let run = |(values, transitions)| {
            let pass = Pass {
                settings,
                surface,
                transitions,
                values,
            };
            dispatch(isa, pass);
        };
        #[cfg(feature = "rayon")]
        if self.spare.len() > 4 * CHUNK {
            use rayon::prelude::*;
            let chunks = self.spare.par_chunks_mut(CHUNK);
            let chunks = chunks.zip(self.transitions.par_chunks(CHUNK));
            return Isa::fork(|isa| chunks.for_each(|chunk| isa.scope(|| run(chunk))));
        }
        self.spare
            .chunks_mut(CHUNK)
            .zip(self.transitions.chunks(CHUNK))
            .for_each(run);
    }
}

struct Pass<'a, const N: usize> {
    settings: &'a Settings<N>,
    surface: Surface<'a, N>,
    transitions: &'a [Transition<N>],
    values: &'a mut [f64],
}

impl<const N: usize> Task for Pass<'_, N> {
    const OPERATIONS: usize = 0;
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self) {
        let Surface { interpolant, .. } = self.surface;
        let chunks = self.values.chunks_mut(R::LANES);
        for (values, transitions) in chunks.zip(self.transitions.chunks(R::LANES)) {
            let (mut next, mut cost) = ([R::zeroed(); N], R::zeroed());
            for (lane, transition) in transitions.iter().enumerate() {
                cost.lanes_mut()[lane] = transition.1;
                for a in 0..N {
                    next[a].lanes_mut()[lane] = transition.0[a];
                }
            }
            let (cell, lanes) = (self.settings.cell(&next), (1 << values.len()) - 1);
            let future = interpolant
                .eval::<R, 0>(self.surface.values, &cell, lanes)
                .value;
            let value = future.mul_add(R::splat(self.settings.discount), cost);
            let value = R::select(value.finite(), value, R::splat(f64::NAN));
            values.copy_from_slice(&value.lanes()[..values.len()]);
        }
    }
}
