//! From a model to named kernels.

pub mod columns;
pub mod constraints;
pub mod continuous;
pub mod control;
pub mod explicit;
pub mod formula;
pub mod generating;
pub mod held;
pub mod kernel;
pub mod sensitivity;
pub mod splitting;
pub mod step;
pub mod tableau;
