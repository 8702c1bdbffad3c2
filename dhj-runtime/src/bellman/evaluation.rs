//! The cost of following one policy for ever: passes `J ← C + γ J ∘ f`, with no minimisation.
//!
//! Without a disturbance they do not call the model either. They read `J` by the local cubic, and
//! what the sweep's read added to that stays in `C`, as a deferred correction.

use std::vec;
use std::vec::Vec;

use super::equation::Space;
use super::level::Level;
use super::search::{BATCH, Transitions};
use super::settings::Settings;
use super::thresholds::ONE_SIDED;
use crate::grid::{Cell, Filtered, Floor, Partition, Spline};
use crate::numeric::{Isa, Mask, Real, Task, dispatch};
use crate::ranks::Sum;

/// How the values changed at the nodes that are not forbidden.
#[derive(Clone, Copy, Debug)]
pub(super) struct Change {
    pub low: f64,
    pub high: f64,
    /// The mean of its magnitude.
    pub mean: f64,
    /// The mean of its positive part.
    pub rise: f64,
    /// The largest magnitude of a value.
    pub size: f64,
    /// The highest value less the lowest.
    pub range: f64,
}

impl Change {
    pub fn between<const N: usize, const M: usize>(
        partition: &Partition<N>,
        old: &[f64],
        new: &Level<N, M>,
    ) -> Self {
        let (mut low, mut high) = ([f64::INFINITY; 2], [f64::NEG_INFINITY; 2]);
        let (mut sums, mut count) = ([Sum::ZERO; 2], 0_usize);
        let batches = new.values.chunks(BATCH).zip(old.chunks(BATCH));
        for (first, (values, old)) in (0..).step_by(BATCH).zip(batches) {
            let (mut sum, mut rise) = (0.0, 0.0);
            for (i, (&value, old)) in values.iter().zip(old).enumerate() {
                let change = value - old;
                if !new.is_forbidden(first + i) && !change.is_nan() {
                    low = [change.smaller(low[0]), value.smaller(low[1])];
                    high = [change.larger(high[0]), value.larger(high[1])];
                    (sum, rise, count) = (sum + change.abs(), rise + change.larger(0.0), count + 1);
                }
            }
            sums[0].add(sum);
            sums[1].add(rise);
        }
        let count = partition.count(count) as f64;
        let [mean, rise] = sums.map(|sum| partition.sum(sum) / count);
        let [[low, high], [lowest, highest]] =
            [0, 1].map(|i| partition.extremes([low[i], high[i]]));
        Self {
            low,
            high,
            mean,
            rise,
            size: highest.max(-lowest),
            range: highest - lowest,
        }
    }

    pub fn largest(&self) -> f64 {
        self.high.abs().max(self.low.abs())
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    /// Whether nearly all of it is upwards.
    pub fn is_rising(&self) -> bool {
        self.rise > ONE_SIDED * self.mean
    }

    /// The part of it that all nodes share.
    pub fn common(&self) -> f64 {
        self.low.max(0.0) + self.high.min(0.0)
    }
}

/// A policy's transitions, and the read for its passes.
pub(super) struct Evaluation<'a, const N: usize> {
    settings: &'a Settings<N>,
    partition: &'a Partition<N>,
    pub transitions: Vec<Transitions<N>>,
    read: Filtered<N>,
    /// Whether the passes read past the edges.
    extrapolates: bool,
}

impl<'a, const N: usize> Evaluation<'a, N> {
    pub fn new<const M: usize>(
        Space {
            settings,
            partition,
            ..
        }: Space<'a, N, M>,
    ) -> Self {
        Self {
            settings,
            partition,
            transitions: vec![Transitions::ZERO; partition.slab.len().div_ceil(BATCH)],
            read: Filtered::new(partition, settings.spline),
            extrapolates: settings.extrapolate,
        }
    }

    /// Whether the passes read `J` linearly and within the grid, whatever the settings.
    pub fn set_monotone(&mut self, is_monotone: bool) {
        let spline = if is_monotone {
            Spline::Linear
        } else {
            self.settings.spline
        };
        self.read = Filtered::new(self.partition, spline);
        self.extrapolates = self.settings.extrapolate && !is_monotone;
    }

    /// The cost of the step from `node`, until [`defer`](Self::defer) corrects it.
    pub fn cost(&self, node: usize) -> f64 {
        self.transitions[node / BATCH].cost[node % BATCH]
    }

    pub fn next(&self, node: usize) -> [f64; N] {
        self.transitions[node / BATCH]
            .next
            .each_ref()
            .map(|column| column[node % BATCH])
    }

    /// Sets the costs so that a pass from `old` gives `new`, as the sweep did.
    pub fn defer(&mut self, old: &[f64], new: &[f64], floor: Floor, spare: &mut [f64]) {
        self.transitions
            .iter_mut()
            .for_each(|batch| batch.cost = [0.0; BATCH]);
        self.pass(old, floor, spare);
        for (node, (new, future)) in new.iter().zip(&*spare).enumerate() {
            self.transitions[node / BATCH].cost[node % BATCH] = new - future;
        }
    }

    /// One pass from `old` into `new`.
    pub fn pass(&mut self, old: &[f64], floor: Floor, new: &mut [f64]) {
        const BATCHES: usize = 64;
        let mut room = Vec::new();
        let old = self.partition.windowed(old, &mut room);
        self.read.fit_locally(self.partition, old, floor);
        let (isa, policy) = (Isa::current(), &*self);
        let run = |(new, transitions)| {
            dispatch(
                isa,
                Pass {
                    policy,
                    old,
                    transitions,
                    new,
                },
            )
        };
        #[cfg(feature = "rayon")]
        if self.transitions.len() > 4 * BATCHES {
            use rayon::prelude::*;
            let chunks = new
                .par_chunks_mut(BATCHES * BATCH)
                .zip(self.transitions.par_chunks(BATCHES));
            return Isa::fork(|isa| chunks.for_each(|chunk| isa.scope(|| run(chunk))));
        }
        new.chunks_mut(BATCHES * BATCH)
            .zip(self.transitions.chunks(BATCHES))
            .for_each(run);
    }
}

struct Pass<'a, const N: usize> {
    policy: &'a Evaluation<'a, N>,
    old: &'a [f64],
    transitions: &'a [Transitions<N>],
    new: &'a mut [f64],
}

impl<const N: usize> Task for Pass<'_, N> {
    const OPERATIONS: usize = 0;
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self) {
        let (Evaluation { settings, read, .. }, mut values) = (self.policy, [0.0; BATCH]);
        for (new, batch) in self.new.chunks_mut(BATCH).zip(self.transitions) {
            for first in (0..new.len()).step_by(R::LANES) {
                let (mut next, cost) = ([R::zeroed(); N], R::load(&batch.cost[first..]));
                for a in 0..N {
                    next[a] = R::load(&batch.next[a][first..]);
                }
                let (goes_on, mut value) = (next[0].finite() & cost.finite(), cost);
                if goes_on.any() {
                    // The sweep has read there, so it is within the window.
                    let cell = read.window.locate(Cell::of(&settings.grid, &next), goes_on);
                    let cell = if self.policy.extrapolates {
                        cell
                    } else {
                        cell.clamped()
                    };
                    let future = read.inline::<R, 0>(self.old, &cell, goes_on.bits());
                    value = R::select(
                        goes_on,
                        future.value.mul_add(R::splat(settings.discount), cost),
                        cost,
                    );
                }
                value.store(&mut values[first..]);
            }
            new.copy_from_slice(&values[..new.len()]);
        }
    }
}
