//! Streaming an array to one rank, which never holds it whole.

use core::iter::from_fn;
use std::vec;
use std::vec::Vec;

use super::Partition;

/// The most numbers in one message.
const FUNNEL_LEN: usize = 1 << 16;

impl<const N: usize> Partition<N> {
    /// Hands rank 0 the `numbers` of all slabs in order, a few at a time. It must take them all.
    /// The other ranks get none.
    pub fn funnel(&self, numbers: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
        let (rank, owners) = (self.ranks.rank(), self.layout.owners());
        let mut numbers = numbers.fuse();
        let mut has_more = (1..owners).contains(&rank);
        while has_more {
            let some: Vec<f64> = numbers.by_ref().take(FUNNEL_LEN).collect();
            self.ranks.exchange(&[(0, &[some.len()])], Vec::new());
            self.ranks.exchange(&[(0, &some)], Vec::new());
            has_more = some.len() == FUNNEL_LEN;
        }
        let mut sender = if rank == 0 { 1 } else { owners };
        let others = from_fn(move || {
            (sender < owners).then(|| {
                let mut len = [0];
                self.ranks.exchange(&[], vec![(sender, &mut len[..])]);
                let mut some = vec![0.0; len[0]];
                self.ranks.exchange(&[], vec![(sender, &mut some[..])]);
                sender += usize::from(some.len() < FUNNEL_LEN);
                some
            })
        });
        let own = (rank == 0).then_some(numbers);
        own.into_iter().flatten().chain(others.flatten())
    }
}
