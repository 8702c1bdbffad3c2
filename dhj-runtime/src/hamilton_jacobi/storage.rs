//! Memory for what is kept at every step of a path.

use std::vec::Vec;

use crate::error::HamiltonJacobiFailure;

/// The most bytes that one list along a path may take.
const LIMIT: u64 = 1 << 32;

/// An empty list with room for both ends of every step.
pub fn along_path<T>(steps: usize) -> Result<Vec<T>, HamiltonJacobiFailure> {
    let mut list = Vec::new();
    let fits = (steps as u64) < LIMIT / size_of::<T>().max(1) as u64;
    if fits && list.try_reserve_exact(steps + 1).is_ok() {
        Ok(list)
    } else {
        Err(HamiltonJacobiFailure::TooManySteps { steps })
    }
}
