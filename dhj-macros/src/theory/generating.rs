//! The jet of a generating function `S(q)`.

use super::kernel::Kernel;
use crate::graph::{Dependence, Graph, Id};

/// The value, the gradient and the nonzeros of the Hessian, in the graph's argument 0.
pub fn jet(graph: &mut Graph, value: Id, n: usize) -> Kernel {
    let q = graph.inputs(0, n);
    Kernel::new("", &["__q"])
        .derivatives_of(&[value], Dependence::INPUTS)
        .public()
        .scalar("__value[0]", value)
        .vector("__gradient", &graph.gradient(value, &q))
        .matrix("__hessian", &graph.hessian(value, &q))
}
