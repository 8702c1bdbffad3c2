//! Lanes, elementary functions, vectors, dense factorisations and Newton's method.

pub mod elementary;
pub mod fallback;
pub mod lanes;
pub mod ldl;
pub mod lu;
pub mod matrix;
pub mod newton;
pub mod scratch;
#[cfg(test)]
mod tests;
pub mod vector;

pub use lanes::{
    Isa, Mask, Pair, Real, Rounded, ScalarTask, Swept, Task, dispatch, dispatch_scalar,
};
