//! From a model to named kernels.

pub mod columns;
pub mod continuous;
pub mod control;
pub mod euler_lagrange;
pub mod explicit;
pub mod forms;
pub mod formula;
pub mod generating;
pub mod held;
pub mod kernel;
pub mod kinks;
pub mod splitting;
pub mod step;
pub mod tableau;
pub mod transcription;
