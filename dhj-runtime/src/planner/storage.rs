//! Where a planner keeps its numbers, and how its plans get theirs.

#[cfg(feature = "std")]
use std::{sync::Arc, vec::Vec};

/// What a [`Planner`](super::Planner) can work in: [`Heap`], or an array or slice of `f64`.
///
/// Its methods are hidden, and may change: do not implement it.
pub trait Storage {
    /// What its plans hold their numbers in.
    type Record<'a>: AsRef<[f64]>
    where
        Self: 'a;

    #[doc(hidden)]
    fn numbers(&mut self) -> &mut [f64];

    /// Makes the first `len` numbers the record.
    #[doc(hidden)]
    fn publish(&mut self, _len: usize) {}

    #[doc(hidden)]
    fn record(&self, len: usize) -> Self::Record<'_>;
}

impl<S: AsRef<[f64]> + AsMut<[f64]>> Storage for S {
    type Record<'a>
        = &'a [f64]
    where
        Self: 'a;

    fn numbers(&mut self) -> &mut [f64] {
        self.as_mut()
    }

    fn record(&self, len: usize) -> &[f64] {
        &self.as_ref()[..len]
    }
}

/// The numbers of a [`Plan`](super::Plan) that borrows nothing. A clone shares them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shared {
    #[cfg(feature = "std")]
    numbers: Arc<Vec<f64>>,
}

/// The storage that a planner allocates for itself.
#[derive(Debug)]
#[non_exhaustive]
pub struct Heap {
    #[cfg(feature = "std")]
    numbers: Vec<f64>,
    /// The latest record first. A solve reuses one that no plan holds any more.
    #[cfg(feature = "std")]
    records: [Shared; 4],
}

#[cfg(feature = "std")]
impl Shared {
    pub(super) fn new(numbers: Vec<f64>) -> Self {
        let numbers = Arc::new(numbers);
        Self { numbers }
    }
}

#[cfg(feature = "std")]
impl AsRef<[f64]> for Shared {
    fn as_ref(&self) -> &[f64] {
        &self.numbers
    }
}

#[cfg(feature = "std")]
impl Heap {
    /// Room for `len` numbers and for records of `record_len`; for nothing if that is too much.
    pub(super) fn new(len: usize, record_len: impl Fn() -> usize) -> Self {
        let mut numbers = Vec::new();
        if numbers.try_reserve_exact(len).is_ok() {
            numbers.resize(len, 0.0);
        }
        let capacity = if numbers.is_empty() { 0 } else { record_len() };
        let records = core::array::from_fn(|_| Shared::new(Vec::with_capacity(capacity)));
        Self { numbers, records }
    }
}

/// The clone gets records of its own, so that neither planner need allocate later.
#[cfg(feature = "std")]
impl Clone for Heap {
    fn clone(&self) -> Self {
        let latest = &self.records[0].numbers;
        let records = core::array::from_fn(|_| {
            let mut numbers = Vec::with_capacity(latest.capacity());
            numbers.extend_from_slice(latest);
            Shared::new(numbers)
        });
        let numbers = self.numbers.clone();
        Self { numbers, records }
    }
}

#[cfg(feature = "std")]
impl Storage for Heap {
    type Record<'a> = Shared;

    fn numbers(&mut self) -> &mut [f64] {
        &mut self.numbers
    }

    fn publish(&mut self, len: usize) {
        let record = &self.numbers[..len];
        for slot in 0..self.records.len() {
            if let Some(free) = Arc::get_mut(&mut self.records[slot].numbers) {
                free.clear();
                free.extend_from_slice(record);
                return self.records.swap(0, slot);
            }
        }
        self.records[0] = Shared::new(record.to_vec());
    }

    fn record(&self, _: usize) -> Shared {
        self.records[0].clone()
    }
}
