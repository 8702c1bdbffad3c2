//! Reading a result whose levels are spread over ranks.
//!
//! All ranks fit the levels that a read needs, each in its window. The rank that has the point then
//! reads as one machine would, and tells the others.

use core::ops::Range;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::vec::Vec;

use super::cost_to_go::CostToGo;
use super::level::Level;
use super::record::Record;
use crate::error::Error;
use crate::grid::LaneJet;

/// What a read finds, as numbers that can be sent.
pub(super) trait Reading {
    fn blank() -> Self;
    fn numbers(&mut self) -> Vec<&mut f64>;
}

impl<const LEN: usize> Reading for [f64; LEN] {
    fn blank() -> Self {
        [0.0; LEN]
    }

    fn numbers(&mut self) -> Vec<&mut f64> {
        self.iter_mut().collect()
    }
}

impl<A: Reading, B: Reading> Reading for (A, B) {
    fn blank() -> Self {
        (A::blank(), B::blank())
    }

    fn numbers(&mut self) -> Vec<&mut f64> {
        self.0
            .numbers()
            .into_iter()
            .chain(self.1.numbers())
            .collect()
    }
}

impl<const N: usize> Reading for LaneJet<f64, N> {
    fn blank() -> Self {
        Self::zero()
    }

    fn numbers(&mut self) -> Vec<&mut f64> {
        let derivatives = self
            .gradient
            .iter_mut()
            .chain(self.hessian.as_flattened_mut());
        derivatives.chain([&mut self.value]).collect()
    }
}

/// The windows of the levels that were read last, by their places in the record.
pub(super) type Windows<const N: usize, const M: usize> = Mutex<BTreeMap<usize, Arc<Level<N, M>>>>;

impl<P, const N: usize, const M: usize> CostToGo<P, N, M> {
    /// What `read` finds near `q` in the `levels`, on the rank that has that point.
    #[inline]
    pub(super) fn at_owner<T: Reading>(
        &self,
        levels: Range<usize>,
        q: &[f64; N],
        read: impl Fn(&Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let Some(windows) = &self.windows else {
            return read(self);
        };
        let partition = &self.equation.partition;
        let (owner, ranks) = (partition.owner(self.grid().nearest(q)), &partition.ranks);
        let mut found = partition.until_covered(|has_grown| {
            let view = self.view(levels.clone(), windows, has_grown)?;
            let found = (ranks.rank() == owner).then(|| read(&view));
            ranks.agree(found.unwrap_or_else(|| Ok(T::blank())))
        })?;
        let own: Vec<f64> = found.numbers().into_iter().map(|x| *x).collect();
        let numbers = found
            .numbers()
            .into_iter()
            .zip(ranks.broadcast(owner, &own));
        numbers.for_each(|(number, sent)| *number = sent);
        Ok(found)
    }

    /// A result that holds the `levels` in this rank's window, and is read without the others.
    fn view(
        &self,
        levels: Range<usize>,
        windows: &Windows<N, M>,
        has_grown: bool,
    ) -> Result<Self, Error> {
        let (space, count) = (self.equation.space(), levels.len());
        self.record.check_windows(&space, count)?;
        let mut kept = windows.lock().unwrap_or_else(PoisonError::into_inner);
        if has_grown {
            kept.clear();
        }
        let places: Vec<usize> = levels
            .clone()
            .map(|k| self.place(k))
            .collect::<Result<_, _>>()?;
        if !places.iter().all(|place| kept.contains_key(place)) {
            kept.retain(|place, _| places.contains(place));
        }
        let window = |place: usize| {
            let fit = || Arc::new(self.record.levels[place].windowed(&space));
            Arc::clone(kept.entry(place).or_insert_with(fit))
        };
        let record = Record {
            first: levels.start,
            levels: places.into_iter().map(window).collect(),
            ..Record::default()
        };
        Ok(Self {
            equation: Arc::clone(&self.equation),
            record,
            windows: None,
        })
    }
}
