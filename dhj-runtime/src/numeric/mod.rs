//! Lanes, elementary functions, small dense solves and Newton's method.

pub mod dense;
pub mod elementary;
pub mod lanes;
pub mod newton;
pub mod scratch;

pub use lanes::{Isa, Mask, Pair, Real, Rounded, ScalarTask, Task, dispatch, dispatch_scalar};
