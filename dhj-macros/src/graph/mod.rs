//! Expressions, their simplification, derivatives and sparsity. Knows neither syn nor mechanics.
//!
//! A [`Graph`] is a flat, hash-consed arena. An operand always comes before its user, so every
//! pass is a loop over ids and none recurses on an expression's depth.

mod algebra;
mod arena;
mod derivative;
mod elimination;
mod evaluate;
mod functions;
mod hessian;
mod linear;
mod node;
mod rewrite;
mod structure;
#[cfg(test)]
mod tests;

pub use arena::{Graph, TooLarge};
pub use derivative::Sparse;
pub use elimination::Seed;
pub use node::{Dependence, Function, Id, Node};
pub use structure::block_triangular;
