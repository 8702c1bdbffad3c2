//! The processes that share a solve, and the messages between them.
//!
//! Every call here is collective: all ranks make it, in the same order. On one machine there is no
//! transport, and the calls return at once.

mod failure;
mod sum;

use core::fmt;
use core::hash::{Hash, Hasher};
use core::mem::take;
use core::panic::RefUnwindSafe;
use std::hash::DefaultHasher;
use std::sync::Arc;
use std::vec;
use std::vec::Vec;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

pub(crate) use sum::Sum;

use crate::error::{BellmanFailure, Error};

/// What a distributed solve needs of a message-passing library.
pub trait Transport: Send + Sync + RefUnwindSafe {
    /// This process's number, from 0.
    fn rank(&self) -> usize;
    /// How many processes there are.
    fn count(&self) -> usize;
    /// Writes the bytes of every rank to `all`, in order. They have one length, which is small.
    fn all_gather(&self, own: &[u8], all: &mut [u8]);
    /// Completes all these messages to and from other ranks, whichever is ready first. None is
    /// empty, and those from one rank to another arrive in their order.
    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]);
}

/// The ranks of a distributed solve, or the one process of any other.
#[derive(Clone, Default)]
pub(crate) struct Ranks(Option<Arc<dyn Transport>>);

impl Ranks {
    pub fn new(transport: Arc<dyn Transport>) -> Self {
        Self(Some(transport))
    }

    /// Whether there is a transport, even one with a single rank.
    #[inline]
    pub fn is_distributed(&self) -> bool {
        self.0.is_some()
    }

    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |transport| transport.rank())
    }

    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |transport| transport.count())
    }

    /// The `own` of every rank, in order.
    pub fn gather<T: Pod>(&self, own: T) -> Vec<T> {
        let mut all = vec![own; self.count()];
        if let Some(transport) = &self.0 {
            transport.all_gather(bytemuck::bytes_of(&own), cast_slice_mut(&mut all));
        }
        all
    }

    /// As [`Transport::exchange`], where a message may be empty or go to this rank itself. Only the
    /// ranks that the messages name take part.
    pub fn exchange<T: Pod>(&self, sends: &[(usize, &[T])], receives: Vec<(usize, &mut [T])>) {
        let rank = self.rank();
        let sends = sends.iter().filter(|send| !send.1.is_empty());
        let (own, sends): (Vec<_>, Vec<_>) = sends
            .map(|&(to, data)| (to, cast_slice::<T, u8>(data)))
            .partition(|send| send.0 == rank);
        let receives = receives.into_iter().filter(|receive| !receive.1.is_empty());
        let (copies, mut receives): (Vec<_>, Vec<_>) = receives
            .map(|(from, data)| (from, cast_slice_mut::<T, u8>(data)))
            .partition(|receive| receive.0 == rank);
        for ((_, data), (_, copy)) in own.into_iter().zip(copies) {
            copy.copy_from_slice(data);
        }
        if let Some(transport) = &self.0 {
            transport.exchange(&sends, &mut receives);
        }
    }

    /// Sends `outgoing[r]` to each rank `r`. Returns what arrives, in the order of its senders.
    pub fn all_to_all<T: Pod>(&self, outgoing: &[impl AsRef<[T]>]) -> Vec<T> {
        let sends: Vec<_> = outgoing.iter().map(AsRef::as_ref).enumerate().collect();
        let lengths: Vec<usize> = sends.iter().map(|send| send.1.len()).collect();
        let mut incoming = vec![0; self.count()];
        self.exchange(
            &lengths.chunks(1).enumerate().collect::<Vec<_>>(),
            incoming.chunks_mut(1).enumerate().collect(),
        );
        let mut all = vec![T::zeroed(); incoming.iter().sum()];
        self.exchange(&sends, split(&mut all, incoming.into_iter().enumerate()));
        all
    }

    /// The `data` of the rank `root`.
    pub fn broadcast<T: Pod>(&self, root: usize, data: &[T]) -> Vec<T> {
        let data = if self.rank() == root { data } else { &[] };
        self.all_to_all(&vec![data; self.count()])
    }

    /// `result`, unless some rank has an error. Then every rank gets that of the lowest such rank.
    pub fn agree<T>(&self, result: Result<T, Error>) -> Result<T, Error> {
        if !self.is_distributed() {
            return result;
        }
        match self.first_error(result.as_ref().err()) {
            Some(error) => Err(error),
            None => result,
        }
    }

    fn first_error(&self, own: Option<&Error>) -> Option<Error> {
        let failed = self.gather(u8::from(own.is_some()));
        let rank = failed.iter().position(|&failed| failed == 1)?;
        let bytes = own.map(failure::encode).unwrap_or_default();
        let first = self.broadcast(rank, &bytes);
        let same = own.filter(|_| first == bytes).cloned();
        Some(same.unwrap_or_else(|| failure::decode(rank, &first)))
    }

    /// Refuses a call whose `arguments` differ between the ranks.
    #[inline]
    pub fn require_same(&self, arguments: &dyn fmt::Debug) -> Result<(), Error> {
        if self.is_distributed() && !self.is_same(arguments) {
            return Err(BellmanFailure::setting(
                "the ranks differ in their settings or arguments; every rank must make the same calls",
            ));
        }
        Ok(())
    }

    fn is_same(&self, arguments: &dyn fmt::Debug) -> bool {
        let mut hasher = DefaultHasher::new();
        std::format!("{arguments:?}").hash(&mut hasher);
        let own = hasher.finish();
        self.gather(own).into_iter().all(|other| other == own)
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.rank(), self.count())
    }
}

/// Cuts `data` into consecutive pieces of these lengths, each for a rank.
pub(crate) fn split<T>(
    mut data: &mut [T],
    lengths: impl Iterator<Item = (usize, usize)>,
) -> Vec<(usize, &mut [T])> {
    let piece = |(rank, len)| {
        let piece;
        (piece, data) = take(&mut data).split_at_mut(len);
        (rank, piece)
    };
    lengths.map(piece).collect()
}
