//! The value of expressions, at compile time.

use super::{Graph, Id, Node};

impl Graph {
    /// The values of `roots`, where `given` supplies each `Input`, `Leaf` and `Time`.
    pub fn evaluate(&self, roots: &[Id], given: &dyn Fn(Node) -> f64) -> Vec<f64> {
        let mut values = vec![0.0_f64; self.len()];
        for id in self.reachable(roots, |_| true) {
            let value = |operand: Id| values[operand.index()];
            let holds = |condition: Id| value(condition) != 0.0;
            values[id.index()] = match self.node(id) {
                Node::Constant(bits) => f64::from_bits(bits),
                node @ (Node::Input(..) | Node::Leaf(..) | Node::Time) => given(node),
                Node::Add(a, b) => value(a) + value(b),
                Node::Mul(a, b) => value(a) * value(b),
                Node::Power(a, halves) => value(a).powf(f64::from(halves) / 2.0),
                Node::Powf(a, b) => value(a).powf(value(b)),
                Node::Atan2(y, x) => value(y).atan2(value(x)),
                Node::Unary(function, a) => function.apply(value(a)),
                Node::Select(condition, a, b) => value(if holds(condition) { a } else { b }),
                Node::Implicit(a, _) => value(a),
                Node::External(..) | Node::List(..) => f64::NAN,
                Node::Truth(truth) => f64::from(truth),
                Node::Lt(a, b) => f64::from(value(a) < value(b)),
                Node::Le(a, b) => f64::from(value(a) <= value(b)),
                Node::Eq(a, b) => f64::from(value(a) == value(b)),
                Node::And(a, b) => f64::from(holds(a) && holds(b)),
                Node::Or(a, b) => f64::from(holds(a) || holds(b)),
                Node::Not(a) => f64::from(!holds(a)),
                Node::Verbatim(operation, a, b) => operation.apply(value(a), value(b)),
            };
        }
        roots.iter().map(|root| values[root.index()]).collect()
    }
}
