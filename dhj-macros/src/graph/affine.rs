//! Whether expressions are affine or quadratic in an argument, going by their form.

use rustc_hash::FxHashMap;

use super::{Dependence, Graph, Id, Node, Operation};

impl Graph {
    /// Whether `roots` take `argument` only through sums, products with what is free of it, and
    /// branches on what is free of it.
    pub fn is_affine(&self, roots: &[Id], argument: Dependence) -> bool {
        self.has_degree(roots, argument, 1)
    }

    /// Likewise, for polynomials of degree up to `most`.
    pub fn has_degree(&self, roots: &[Id], argument: Dependence, most: i32) -> bool {
        let mut degrees = FxHashMap::default();
        self.depending(roots, argument).into_iter().all(|id| {
            let of = |id: Id| degrees.get(&id).copied().unwrap_or(0);
            let degree = match self.node(id).plain() {
                Node::Input(..) => 1,
                Node::Add(a, b) => of(a).max(of(b)),
                Node::Mul(a, b) => of(a) + of(b),
                Node::Power(base, 4) => 2 * of(base),
                Node::Verbatim(Operation::Div, a, divisor) if of(divisor) == 0 => of(a),
                Node::Select(condition, a, b) if of(condition) == 0 => of(a).max(of(b)),
                _ => return false,
            };
            degrees.insert(id, degree);
            degree <= most
        })
    }
}
