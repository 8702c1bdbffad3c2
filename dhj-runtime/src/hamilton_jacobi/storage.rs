//! Memory for what is kept at every step of a path.

use std::vec::Vec;

use crate::error::HamiltonJacobiFailure as Failure;

/// The most bytes that one path may take.
const LIMIT: u64 = 4 << 30;

/// Refuses a path that would pass the limit, at `bytes` for each step.
pub fn check_size(steps: usize, bytes: usize) -> Result<(), Failure> {
    if (steps as u64) < LIMIT / bytes.max(2) as u64 {
        Ok(())
    } else {
        Err(Failure::TooManySteps { steps })
    }
}

/// Makes room for `each` entries at both ends of every step.
pub fn reserve<T>(list: &mut Vec<T>, steps: usize, each: usize) -> Result<(), Failure> {
    check_size(steps, each * size_of::<T>())?;
    list.try_reserve_exact((steps + 1) * each)
        .map_err(|_| Failure::TooManySteps { steps })
}

/// An empty list with room for both ends of every step.
pub fn along_path<T>(steps: usize) -> Result<Vec<T>, Failure> {
    let mut list = Vec::new();
    reserve(&mut list, steps, 1)?;
    Ok(list)
}
