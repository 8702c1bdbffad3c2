//! Whether expressions are affine in an argument, going by their form.

use super::{Dependence, Graph, Id, Node, Operation};

impl Graph {
    /// Whether `roots` take `argument` only through sums, products with what is free of it, and
    /// branches on what is free of it.
    pub fn is_affine(&self, roots: &[Id], argument: Dependence) -> bool {
        let is_free = |id: Id| !self.dependence(id).meets(argument);
        let keeps_affine = |id: Id| match self.node(id).plain() {
            Node::Input(..) | Node::Add(..) => true,
            Node::Mul(a, b) => is_free(a) || is_free(b),
            Node::Verbatim(Operation::Div, _, divisor) => is_free(divisor),
            Node::Select(condition, ..) => is_free(condition),
            _ => false,
        };
        self.depending(roots, argument)
            .into_iter()
            .all(keeps_affine)
    }
}
