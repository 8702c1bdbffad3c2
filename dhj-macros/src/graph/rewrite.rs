//! Substitution.

use super::{Graph, Id, Node};

impl Graph {
    /// `roots` with each of `from` replaced by its partner in `to`, simplified anew.
    pub fn substitute(&mut self, roots: &[Id], from: &[Id], to: &[Id]) -> Vec<Id> {
        let mut images = vec![None; self.len()];
        for (old, &new) in from.iter().zip(to) {
            images[old.index()] = Some(new);
        }
        for id in self.depending(roots, self.dependence_of(from)) {
            if images[id.index()].is_none() {
                let image = self.rebuild(id, |operand| images[operand.index()].unwrap_or(operand));
                images[id.index()] = Some(image);
            }
        }
        roots
            .iter()
            .map(|&root| images[root.index()].unwrap_or(root))
            .collect()
    }

    /// The operation of `id` on other operands.
    fn rebuild(&mut self, id: Id, image: impl Fn(Id) -> Id) -> Id {
        let node = self.node(id);
        let mut unchanged = true;
        node.each_operand(|operand| unchanged &= image(operand) == operand);
        match node {
            _ if unchanged => id,
            Node::Add(a, b) => self.add(image(a), image(b)),
            Node::Mul(a, b) => self.mul(image(a), image(b)),
            Node::Power(a, halves) => self.power(image(a), halves),
            Node::Powf(a, b) => self.powf(image(a), image(b)),
            Node::Atan2(a, b) => self.atan2(image(a), image(b)),
            Node::Unary(function, a) => self.unary(function, image(a)),
            Node::Select(condition, a, b) => self.select(image(condition), image(a), image(b)),
            Node::Lt(a, b) => self.lt(image(a), image(b)),
            Node::Le(a, b) => self.le(image(a), image(b)),
            Node::Eq(a, b) => self.eq(image(a), image(b)),
            Node::And(a, b) => self.and(image(a), image(b)),
            Node::Or(a, b) => self.or(image(a), image(b)),
            Node::Not(a) => self.not(image(a)),
            Node::Constant(_) | Node::Input(..) | Node::Leaf(..) | Node::Time | Node::Truth(_) => {
                id
            }
        }
    }
}
