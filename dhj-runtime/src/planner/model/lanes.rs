//! Moves numbers between tables and lanes, each of which holds one step.

use crate::numeric::Real;
use crate::planner::layout::{BLOCK, entry};

/// The steps in the lanes of `R`. Lanes past the last step repeat it, and are stored as zeros.
#[derive(Clone, Copy)]
pub(super) struct Lanes<R: Real> {
    pub first: usize,
    pub last: usize,
    /// All bits are set in the lanes that hold a step of their own.
    live: R,
}

impl<R: Real> Lanes<R> {
    /// The steps of a block that one vector holds.
    const RUN: usize = if R::LANES < BLOCK { R::LANES } else { BLOCK };

    #[inline(always)]
    pub fn new(first: usize, last: usize) -> Self {
        let mut live = R::zeroed();
        for lane in 0..R::LANES {
            let bits = u64::from(first + lane <= last).wrapping_neg();
            live.lanes_mut()[lane] = f64::from_bits(bits);
        }
        Self { first, last, live }
    }

    /// The step in a lane.
    #[inline(always)]
    pub fn step(&self, lane: usize) -> usize {
        self.last.min(self.first + lane)
    }

    /// Reads the numbers from `column` on, `ahead` steps later.
    #[inline(always)]
    pub fn gather(
        &self,
        table: &[f64],
        width: usize,
        (ahead, column): (usize, usize),
        into: &mut [R],
    ) {
        for lane in 0..R::LANES {
            let numbers = &table[entry(width, self.step(lane) + ahead, column)..];
            for j in 0..into.len() {
                into[j].lanes_mut()[lane] = numbers[j * BLOCK];
            }
        }
    }

    /// Reads the numbers from `column` on.
    #[inline(always)]
    pub fn load(&self, table: &[f64], width: usize, column: usize, into: &mut [R]) {
        if into.is_empty() {
            return;
        }
        if R::LANES > 1 && self.first + R::LANES > self.last + 1 {
            return self.gather(table, width, (0, column), into);
        }
        for lane in (0..R::LANES).step_by(Self::RUN) {
            let numbers = &table[entry(width, self.first + lane, column)..];
            for j in 0..into.len() {
                let run = &numbers[j * BLOCK..][..Self::RUN];
                into[j].lanes_mut()[lane..][..Self::RUN].copy_from_slice(run);
            }
        }
    }

    /// Writes `values` as the numbers from `column` on.
    #[inline(always)]
    pub fn store(&self, table: &mut [f64], width: usize, column: usize, values: &[R]) {
        for part in 0..R::LANES / Self::RUN {
            let lane = part * Self::RUN;
            if part > 0 && self.first + lane > self.last || values.is_empty() {
                break;
            }
            let len = (values.len() - 1) * BLOCK + Self::RUN;
            let numbers = &mut table[entry(width, self.first + lane, column)..][..len];
            for j in 0..values.len() {
                let value = values[j].and_bits(self.live);
                let run = &value.lanes()[lane..][..Self::RUN];
                numbers[j * BLOCK..][..Self::RUN].copy_from_slice(run);
            }
        }
    }
}
