//! From a model to named kernels.

pub mod tableau;
