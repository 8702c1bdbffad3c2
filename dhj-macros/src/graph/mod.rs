//! Expressions, their simplification, derivatives and sparsity. Knows neither syn nor mechanics.
//!
//! A [`Graph`] is a flat, hash-consed arena. An operand always comes before its user, so every
//! pass is a loop over ids and none recurses on an expression's depth.
//!
//! A formula is first built `verbatim`, then `simplify` copies it to the graph in which it is
//! differentiated. `checks` says where the result can be trusted in `f64`.

mod affine;
mod algebra;
mod arena;
mod checks;
mod derivative;
mod elimination;
mod evaluate;
mod external;
mod functions;
mod hessian;
mod implicit;
mod linear;
mod node;
mod partials;
mod rewrite;
mod simplify;
mod structure;
mod switches;
#[cfg(test)]
mod tests;
mod verbatim;

pub use arena::{Graph, TooLarge};
pub use checks::{Checks, Range};
pub use derivative::Sparse;
pub use elimination::Seed;
pub use external::External;
pub use implicit::Equations;
pub use node::{Dependence, Function, Id, Node, Operation};
pub use structure::block_triangular;
