//! The state of a stationary solve, and its moves: improve the policy, evaluate it, freeze the read.

use core::mem::{swap, take};
use std::vec;
use std::vec::Vec;

use super::boundary::{Ghosts, continue_values, measure_voids};
use super::equation::Equation;
use super::evaluation::{Change, Evaluation};
use super::level::{Fitter, Level};
use super::monitor::Monitor;
use super::rest::Rest;
use super::search::{BATCH, Effort};
use super::sweep::Update;
use super::thresholds::{FAR, GRAIN, PASS_BLOCK, PASS_GROWTH, RESTLESS, SETTLED, SLACK, STALE};
use crate::control::{ControlKernels, ControlProblem};
use crate::error::{BellmanFailure, Error};
use crate::grid::{Floor, Halo, Partition, strides};
use crate::ranks::Sum;

/// Whether the forbidden region has settled, and then keeps it just where it was.
///
/// The true margins only rise, so a `ratchet` stops nothing but the search's noise.
fn settle<const N: usize>(
    partition: &Partition<N>,
    old: &[f64],
    new: &mut [f64],
    ratchet: bool,
) -> bool {
    if old.len() != new.len() {
        return false;
    }
    if ratchet {
        new.iter_mut()
            .zip(old)
            .for_each(|(new, &old)| *new = new.max(old));
    }
    let stays = |(&old, &new): (&f64, &f64)| {
        (old > SLACK) == (new > SLACK)
            && (old.clamp(-1.0, 1.0) - new.clamp(-1.0, 1.0)).abs() < SETTLED
    };
    let settled = !partition.any(!old.iter().zip(&*new).all(stays));
    if settled {
        new.copy_from_slice(old);
    }
    settled
}

/// The state of the iteration.
pub(super) struct Iteration<'a, P, const N: usize, const M: usize> {
    equation: &'a Equation<P, N, M>,
    partition: &'a Partition<N>,
    pub level: Level<N, M>,
    /// The values before the last sweep or pass.
    before: Vec<f64>,
    pub fitter: Fitter<N>,
    pub policy: Evaluation<'a, N>,
    ghosts: Ghosts,
    /// The values at which the high-order part of the read was frozen; empty if it is not.
    frozen: Vec<f64>,
    /// The nodes from which the target cannot be reached.
    barred: Vec<usize>,
    /// Whether some cost of the policy is negative.
    is_signed: bool,
}

impl<'a, P: ControlProblem<N, M> + Send + Sync, const N: usize, const M: usize>
    Iteration<'a, P, N, M>
{
    pub fn new(equation: &'a Equation<P, N, M>, level: Level<N, M>) -> Self {
        Self {
            equation,
            partition: &equation.partition,
            before: vec![0.0; level.values.len()],
            level,
            fitter: Fitter::new(&equation.space()),
            policy: Evaluation::new(equation.space()),
            ghosts: Ghosts::default(),
            frozen: Vec::new(),
            barred: Vec::new(),
            is_signed: true,
        }
    }

    /// How the last sweep changed the values.
    pub fn change(&self) -> Change {
        Change::between(self.partition, &self.before, &self.level)
    }

    /// The solution, lowered to zero at its `rest`. If a search has `failed`, that is an error.
    pub fn finish(mut self, failed: bool, rest: Option<Rest>) -> Result<Level<N, M>, Error> {
        if failed {
            self.level.margins = self
                .backup(Effort::Global, true, &mut Monitor::new(None))?
                .0;
            self.continue_as_before();
        }
        if let Some(rest) = rest {
            let bottom = self.partition.until_covered(|_| {
                let surface = self.fitter.fit(&self.equation.space(), &self.level);
                Ok(rest.bottom(self.partition, &surface))
            })?;
            self.level.raise(-bottom);
        }
        self.keep_sign();
        Ok(self.level)
    }

    /// Replaces the level by its backup. Returns the old margins and the count of failed nodes.
    fn backup(
        &mut self,
        effort: Effort,
        is_final: bool,
        monitor: &mut Monitor<'_, '_>,
    ) -> Result<(Vec<f64>, usize), Error> {
        let (space, swept) = (self.equation.space(), monitor.progress.sweeps);
        let change = self.level.values.iter().zip(&self.frozen);
        let change: Vec<f64> = change.map(|(now, then)| now - then).collect();
        let floor = (!self.is_frozen()).then(|| self.level.floor(&space));
        swap(&mut self.level.values, &mut self.before);
        let margins = take(&mut self.level.margins);
        let values = if self.frozen.is_empty() {
            &self.before
        } else {
            &self.frozen
        };
        let may_repeat = self.partition.ranks.is_distributed();
        let starts = may_repeat.then(|| self.level.controls.clone());
        let failed = self.partition.until_covered(|has_grown| {
            if let Some(starts) = starts.as_ref().filter(|_| has_grown) {
                self.level.controls.clone_from(starts);
                monitor.progress.sweeps = swept;
            }
            let floor = floor.or(has_grown.then(|| self.fitter.read.floor()));
            let next = self
                .fitter
                .surface(&space, [values, &change, &margins], floor);
            let update = Update {
                backup: self.equation.backup(0, next),
                effort,
                is_final,
            };
            let transitions = &mut self.policy.transitions;
            (self.equation).step(&update, &mut self.level, transitions, monitor)
        })?;
        Ok((margins, failed))
    }

    /// One sweep. Returns whether the forbidden region has settled, and the count of failed nodes.
    pub fn improve(
        &mut self,
        is_stalled: bool,
        monitor: &mut Monitor<'_, '_>,
    ) -> Result<(bool, usize), Error> {
        let forbidden = self.level.forbidden_count(self.partition);
        let (margins, failed) = self.backup(Effort::Global, false, monitor)?;
        let (partition, level) = (self.partition, &mut self.level);
        if partition.any(!self.barred.is_empty()) {
            level.margins.resize(level.values.len(), -FAR);
            self.barred
                .iter()
                .for_each(|&node| level.margins[node] = FAR);
            measure_voids(partition, &mut level.margins);
        }
        self.is_signed = partition.any(level.allowed_nodes().any(|node| {
            self.policy.cost(node) < 0.0
                || self.policy.next(node)[0].is_nan() && level.values[node] < 0.0
        }));
        let settled = settle(
            partition,
            &margins,
            &mut level.margins,
            is_stalled || !self.frozen.is_empty(),
        );
        if !self.frozen.is_empty() && level.forbidden_count(partition) == forbidden {
            self.continue_as_before();
        } else {
            self.ghosts = continue_values(partition, level);
            self.thaw();
        }
        Ok((settled, failed))
    }

    /// Lifts to zero what a shift or a frozen correction has taken below it, unless a cost can.
    fn keep_sign(&mut self) {
        for value in self
            .level
            .values
            .iter_mut()
            .filter(|value| **value < 0.0 && !self.is_signed)
        {
            *value = 0.0;
        }
    }

    /// Gives the forbidden nodes their values again, by the same offsets.
    fn continue_as_before(&mut self) {
        for (value, &margin) in self.level.values.iter_mut().zip(&self.level.margins) {
            *value = if margin > SLACK { f64::NAN } else { *value };
        }
        self.ghosts.follow(self.partition, &mut self.level.values);
    }

    /// From now on, reads `J` as it is now plus the linear interpolant of its change.
    pub fn freeze(&mut self) {
        self.fitter.fit(&self.equation.space(), &self.level);
        self.frozen.clone_from(&self.level.values);
        self.policy.set_monotone(true);
    }

    pub fn thaw(&mut self) {
        if self.is_frozen() {
            self.frozen = Vec::new();
            self.policy.set_monotone(false);
        }
    }

    pub fn is_frozen(&self) -> bool {
        !self.frozen.is_empty()
    }

    /// Whether `J`, or its second differences, have changed much since the read was frozen.
    pub fn is_stale(&mut self, range: f64) -> bool {
        if !self.is_frozen() {
            return false;
        }
        let (partition, shape) = (self.partition, self.partition.grid.shape());
        let [now, then] =
            [&mut self.level.values, &mut self.frozen].map(|slab| partition.halo(slab, 1));
        let mut sums = [Sum::ZERO; 2];
        for (nodes, stride) in shape.into_iter().zip(strides(shape)) {
            let is_inner = |node: &usize| (node / stride + 1) % nodes > 1;
            for first in partition.slab.clone().step_by(BATCH) {
                let (mut size, mut moved) = (0.0, 0.0);
                for node in (first..partition.slab.end.min(first + BATCH)).filter(is_inner) {
                    let bend = |values: &Halo<'_, f64, N>| {
                        values[node - stride] - 2.0 * values[node] + values[node + stride]
                    };
                    let change = bend(&now) - bend(&then);
                    if change.is_finite() {
                        (size, moved) = (size + bend(&now).abs(), moved + change.abs());
                    }
                }
                sums[0].add(size);
                sums[1].add(moved);
            }
        }
        let [size, moved] = sums.map(|sum| partition.sum(sum));
        moved > STALE * size + GRAIN * range
            || Change::between(partition, &self.frozen, &self.level).span() > STALE * range
    }

    /// Makes up to `passes` passes, until they cut the `first` change to the share `goal` of it.
    pub fn evaluate(&mut self, first: Change, goal: f64, passes: usize) -> Result<(), Error> {
        let discount = self.equation.settings.discount;
        let floor = if self.frozen.is_empty() {
            self.level.floor(&self.equation.space())
        } else {
            Floor::NONE
        };
        // With no discount, a value that a poor policy raises at a state of rest never falls again.
        let may_rest = discount == 1.0 && !P::Kernels::TARGET;
        let rests = |&node: &usize| {
            may_rest
                && self.policy.cost(node) == 0.0
                && self.level.values[node] <= GRAIN * first.range
        };
        let resting: Vec<(usize, f64)> = self
            .level
            .allowed_nodes()
            .filter(rests)
            .map(|node| (node, self.level.values[node]))
            .collect();
        let mut kept = self.level.values.clone();
        if const { P::Kernels::DISTURBANCES == 0 } {
            self.continue_as_before();
            self.policy
                .defer(&self.before, &self.level.values, floor, &mut kept);
        }
        let mut change = first;
        for _ in 0..passes / PASS_BLOCK {
            kept.copy_from_slice(&self.level.values);
            for _ in 0..PASS_BLOCK {
                if const { P::Kernels::DISTURBANCES == 0 } {
                    swap(&mut self.level.values, &mut self.before);
                    self.policy
                        .pass(&self.before, floor, &mut self.level.values);
                    self.ghosts.follow(self.partition, &mut self.level.values);
                } else {
                    self.level.margins = self
                        .backup(Effort::Follow, false, &mut Monitor::new(None))?
                        .0;
                    self.continue_as_before();
                }
                for &(node, most) in &resting {
                    self.level.values[node] = self.level.values[node].min(most);
                }
            }
            let latest = Change::between(self.partition, &self.before, &self.level);
            let is_lost = self
                .level
                .allowed_nodes()
                .any(|node| self.level.values[node].is_nan());
            // A poor policy's cost may grow for a while. Any other growth is the read's instability.
            let most = if latest.is_rising() { PASS_GROWTH } else { 2.0 } * first.largest();
            if self.partition.any(is_lost)
                || latest.largest() > most.max(STALE * STALE * first.range)
            {
                swap(&mut self.level.values, &mut kept);
                break;
            }
            // With no discount, a policy that never arrives has no cost to converge to.
            let is_endless =
                discount == 1.0 && latest.rise > RESTLESS * change.rise && latest.is_rising();
            change = latest;
            if is_endless
                || change.span() <= (goal * first.span()).max(4.0 * f64::EPSILON * change.size)
            {
                break;
            }
        }
        // A constant dies away only as `γ^n`, so add at once all that is sure to come of it.
        if discount < 1.0 && change.span().is_finite() {
            self.level
                .raise(discount / (1.0 - discount) * change.common());
        }
        if self.frozen.is_empty() {
            self.keep_sign();
        }
        Ok(())
    }

    /// The nodes whose value still grows by half their step's cost: they do not arrive.
    pub fn restless(&self) -> impl Iterator<Item = usize> {
        let is_open = P::Kernels::TARGET && self.equation.settings.discount == 1.0;
        self.level
            .allowed_nodes()
            .take_while(move |_| is_open)
            .filter(|&node| {
                let cost = self.policy.cost(node);
                cost > 0.0 && self.level.values[node] - self.before[node] >= 0.5 * cost
            })
    }

    /// Forbids those nodes for good.
    pub fn bar_restless(&mut self) {
        let restless: Vec<usize> = self.restless().collect();
        self.barred.extend(restless);
    }

    pub fn failure(&self, sweeps: usize, change: &Change, advice: &'static str) -> Error {
        let moved = |node: usize| (self.level.values[node] - self.before[node]).abs();
        let mut nodes = self.level.allowed_nodes();
        let own = nodes.find(|&node| moved(node) == change.largest());
        let own = own.map_or(usize::MAX, |node| self.partition.slab.start + node);
        let node = Some(self.partition.reduce(own, usize::min)).filter(|&node| node < usize::MAX);
        BellmanFailure::NoConvergence {
            sweeps,
            residual: change.largest(),
            node: node.unwrap_or(0),
            advice,
        }
        .into()
    }
}
