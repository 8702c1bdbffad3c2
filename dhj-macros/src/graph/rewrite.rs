//! Substitution.

use super::{Dependence, Graph, Id, Node};

impl Graph {
    /// `roots` with each of `from` replaced by its partner in `to`, simplified anew.
    pub fn substitute(&mut self, roots: &[Id], from: &[Id], to: &[Id]) -> Vec<Id> {
        let mut images = vec![None; self.len()];
        for (old, &new) in from.iter().zip(to) {
            images[old.index()] = Some(new);
        }
        for id in self.depending(roots, self.dependence_of(from)) {
            if images[id.index()].is_none() {
                let image = |operand: Id| images[operand.index()].unwrap_or(operand);
                let (node, mut unchanged) = (self.node(id), true);
                node.each_operand(|operand| unchanged &= image(operand) == operand);
                images[id.index()] = Some(if unchanged {
                    id
                } else {
                    self.rebuild(node, image)
                });
            }
        }
        roots
            .iter()
            .map(|&root| images[root.index()].unwrap_or(root))
            .collect()
    }

    /// `root` without the terms that depend on `absent` but not on `present`.
    pub fn without(&mut self, root: Id, absent: Dependence, present: Dependence) -> Id {
        let mut terms = self.depending(&[root], absent);
        terms.retain(|&id| !self.dependence(id).meets(present) && self.node(id).is_number());
        self.substitute(&[root], &terms, &vec![Id::ZERO; terms.len()])[0]
    }

    /// The operation of `node` on other operands.
    pub(super) fn rebuild(&mut self, node: Node, image: impl Fn(Id) -> Id) -> Id {
        match node {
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
            Node::Verbatim(operation, a, b) => self.verbatim(operation, image(a), image(b)),
            Node::External(external, list) => self.intern(Node::External(external, image(list))),
            Node::List(a, b) => self.intern(Node::List(image(a), image(b))),
            Node::Implicit(a, b) => self.intern(Node::Implicit(image(a), image(b))),
            Node::Constant(_) | Node::Input(..) | Node::Leaf(..) | Node::Time | Node::Truth(_) => {
                self.intern(node)
            }
        }
    }
}
