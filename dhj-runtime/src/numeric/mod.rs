//! Lanes, elementary functions, small dense solves and Newton's method.

pub mod elementary;
pub mod lanes;

pub use lanes::{Isa, Mask, Pair, Real, ScalarTask, Task, dispatch, dispatch_scalar};
