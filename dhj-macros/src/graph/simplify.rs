//! From a formula as it is written to one that is cheap to compute and to differentiate.
//!
//! Rewrites change rounding, and the sign of a zero. That is harmless where the formula is smooth,
//! so only that is rewritten. What feeds a comparison, a floor, a remainder, a sign or the edge of a
//! domain stays verbatim, and so does an operation whose rewrite would lose a NaN.

use std::f64::consts::{LN_2, LOG2_E, LOG10_E};

use super::{Function, Graph, Id, Node, Operation};

/// How closely a value must follow the user's function.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Fidelity {
    /// To rounding.
    #[default]
    Rounding,
    /// Arithmetic to the bit, and elementary functions to their last place: enough where the pieces
    /// on both sides meet.
    Arithmetic,
    /// To the bit, with Rust's own elementary functions: for a jump.
    Exact,
}

/// What the users of a value ask of it.
#[derive(Clone, Copy, Default)]
struct Demand {
    fidelity: Fidelity,
    /// Whether it feeds a function that is finite at an infinity, as in `atan(y / x)`. The sign of
    /// a zero divisor then shows.
    saturates: bool,
}

impl Graph {
    /// A new graph that holds `roots` simplified, and their ids in it.
    pub fn simplified(&self, roots: &[Id]) -> (Self, Vec<Id>) {
        self.simplified_to(roots, Fidelity::Rounding)
    }

    /// The same, with every bit of `roots` kept.
    pub(super) fn simplified_exactly(&self, roots: &[Id]) -> (Self, Vec<Id>) {
        self.simplified_to(roots, Fidelity::Exact)
    }

    fn simplified_to(&self, roots: &[Id], fidelity: Fidelity) -> (Self, Vec<Id>) {
        // The order of the inputs decides that of the terms in a sum.
        let inputs = (0..self.len() as u32).map(Id);
        let inputs = inputs.filter(|&id| matches!(self.node(id), Node::Input(..)));
        let nodes = self.reachable(&inputs.chain(roots.to_vec()).collect::<Vec<_>>(), |_| true);
        let demands = self.demands(&nodes, roots, fidelity);
        let (mut graph, mut images) = (Self::new(), vec![Id::ZERO; self.len()]);
        let mut cancelled = Vec::new();
        for id in nodes {
            let (image, fidelity) = (|id: Id| images[id.index()], demands[id.index()].fidelity);
            images[id.index()] = match self.node(id) {
                Node::Verbatim(Operation::MulAdd, product, c) if fidelity != Fidelity::Rounding => {
                    let Node::Verbatim(_, a, b) = self.node(product) else {
                        unreachable!("`mul_add` builds both nodes")
                    };
                    graph.mul_add(image(a), image(b), image(c))
                }
                Node::Verbatim(operation, a, b) => {
                    let result = graph.operate(operation, image(a), image(b), fidelity);
                    let factors = graph.cancelled(operation, [image(a), image(b)], result);
                    cancelled.extend(factors.into_iter().map(|factor| (id, factor)));
                    result
                }
                Node::Mul(sign, a) if self.as_constant(sign) == Some(-1.0) => {
                    graph.negated(image(a))
                }
                node => graph.rebuild(node, image),
            };
        }
        let mut simplified: Vec<Id> = roots.iter().map(|id| images[id.index()]).collect();
        for (root, image) in roots
            .iter()
            .zip(&mut simplified)
            .filter(|_| !cancelled.is_empty())
        {
            // Zero times such a factor is NaN if the factor is not finite, as the function is then.
            let parts = self.reachable(&[*root], |id| !matches!(self.node(id), Node::Select(..)));
            let lost = cancelled
                .iter()
                .filter(|(id, _)| parts.binary_search(id).is_ok());
            let zeros = lost.map(|&(_, factor)| graph.verbatim(Operation::Mul, Id::ZERO, factor));
            let zeros: Vec<Id> = zeros.collect();
            let zero = graph.sum(zeros);
            *image = graph.add(*image, zero);
        }
        (graph, simplified)
    }

    /// The functions of the parameters that `result` has lost, such as `1 / m` in `m (x / m)`.
    fn cancelled(&mut self, operation: Operation, operands: [Id; 2], result: Id) -> Vec<Id> {
        let is_product = matches!(operation, Operation::Mul | Operation::Div);
        if result != Id::ZERO && !is_product || matches!(self.node(result), Node::Verbatim(..)) {
            return Vec::new();
        }
        let mut factors = Vec::new();
        for (operand, divides) in operands
            .into_iter()
            .zip([false, operation == Operation::Div])
        {
            let start = factors.len();
            self.factors(self.term(operand).parameters, &mut factors);
            factors[start..]
                .iter_mut()
                .filter(|_| divides)
                .for_each(|factor| factor.1 *= -1);
        }
        let mut lost = Vec::new();
        for &(base, halves) in factors.iter().filter(|factor| factor.0 != Id::ONE) {
            let meets_itself = factors.iter().any(|other| other.0 == base && other.1 > 0);
            if halves < 0 && (result == Id::ZERO || meets_itself) {
                lost.push(self.powi(base, -1));
            } else if result == Id::ZERO && !matches!(self.node(base), Node::Leaf(..)) {
                lost.push(base);
            }
        }
        lost
    }

    fn demands(&self, nodes: &[Id], roots: &[Id], fidelity: Fidelity) -> Vec<Demand> {
        use Function::*;
        use Operation::{Atan2, Call, Div, Equal, Kink, Less, LessOrEqual, Powf, Powi, Rem, Sqrt};
        let no_cancellation = self.without_cancellation(nodes);
        let mut demands = vec![Demand::default(); self.len()];
        for root in roots {
            demands[root.index()].fidelity = fidelity;
        }
        for &id in nodes.iter().rev() {
            let (node, own) = (self.node(id), demands[id.index()]);
            let mut ask = |operand: Id, fidelity: Fidelity, saturates: bool| {
                let demand = &mut demands[operand.index()];
                demand.fidelity = demand.fidelity.max(fidelity);
                demand.saturates |= saturates;
            };
            node.each_operand(|operand| ask(operand, own.fidelity, own.saturates));
            // The last bit may decide which root an iteration reaches.
            if let Node::External(external, list) = node
                && external.axes == 0
            {
                ask(list, Fidelity::Exact, false);
            }
            let Node::Verbatim(operation, a, b) = node else {
                continue;
            };
            let near_zero = |operand: Id| match no_cancellation[operand.index()] {
                true => Fidelity::Rounding,
                false => Fidelity::Arithmetic,
            };
            let is_reciprocal = self.as_constant(b).is_some_and(|exponent| exponent < 0.0);
            match operation {
                Less | LessOrEqual | Equal | Rem | Call(Floor | RoundTiesEven | Sign) => {
                    node.each_operand(|operand| ask(operand, Fidelity::Exact, false));
                }
                Kink | Atan2 | Call(Asin | Acos | Acosh | Atanh) => {
                    node.each_operand(|operand| ask(operand, Fidelity::Arithmetic, false));
                }
                Call(Abs | Ln | Ln1p | Log2 | Log10 | Cbrt) | Sqrt => ask(a, near_zero(a), false),
                Powf => {
                    ask(a, near_zero(a), false);
                    ask(b, Fidelity::Rounding, true);
                }
                Call(Atan | Tanh | Exp | Exp2 | ExpM1) => ask(a, Fidelity::Rounding, true),
                Div if own.saturates => ask(b, near_zero(b), false),
                Powi if own.saturates && is_reciprocal => ask(a, near_zero(a), false),
                _ => {}
            }
        }
        demands
    }

    /// Which nodes are made of squares and positive factors, so that rounding cannot bring them to
    /// zero or past it. A parameter counts as positive, as a mass or a softening length is.
    fn without_cancellation(&self, nodes: &[Id]) -> Vec<bool> {
        let mut found = vec![false; self.len()];
        for &id in nodes {
            let both = |a: Id, b: Id| found[a.index()] && found[b.index()];
            found[id.index()] = match self.node(id).plain() {
                Node::Leaf(..) => true,
                Node::Mul(a, b) if a == b => true,
                Node::Add(a, b) | Node::Mul(a, b) | Node::Verbatim(Operation::Div, a, b) => {
                    both(a, b)
                }
                Node::Verbatim(Operation::Powi, a, n) => {
                    found[a.index()] || self.as_constant(n).is_some_and(|n| n % 2.0 == 0.0)
                }
                _ => self.non_negative(id),
            };
        }
        found
    }

    /// `operation` of `a` and `b`, rewritten as far as `fidelity` allows.
    fn operate(&mut self, operation: Operation, a: Id, b: Id, fidelity: Fidelity) -> Id {
        use Function::{Abs, Exp2, Floor, Log2, Log10, RoundTiesEven, Sign};
        use Operation::{Add, Call, Div, Kink, Less, Mul, MulAdd, Powi, Rem, Sqrt};
        let exponent = self.as_constant(b).unwrap_or_default() as i32;
        let stays = match operation {
            Kink => return self.verbatim(Less, a, b),
            Powi if fidelity != Fidelity::Rounding => return self.repeated_product(a, exponent),
            // These are exact, whichever way they are computed.
            Call(function @ (Abs | Sign | Floor)) => return self.unary(function, a),
            Sqrt if fidelity != Fidelity::Rounding => true,
            Rem | Call(RoundTiesEven) => true,
            Add | Mul | Div | Call(Exp2 | Log2 | Log10) => fidelity != Fidelity::Rounding,
            _ => fidelity == Fidelity::Exact || operation.is_comparison(),
        };
        if stays {
            return self.verbatim(operation, a, b);
        }
        let widened = self.widened_domains;
        let rewritten = self.rewritten(operation, a, b);
        match operation {
            _ if self.widened_domains == widened => rewritten,
            Powi => self.repeated_product(a, exponent),
            MulAdd => self.verbatim(Add, a, b),
            _ => self.verbatim(operation, a, b),
        }
    }

    fn rewritten(&mut self, operation: Operation, a: Id, b: Id) -> Id {
        match operation {
            Operation::Add | Operation::MulAdd => self.add(a, b),
            Operation::Mul => self.mul(a, b),
            Operation::Div => self.div(a, b),
            Operation::Powf
                if self.as_constant(b).is_some_and(|y| y.fract().abs() == 0.5)
                    && !self.non_negative(a) =>
            {
                let base = self.unary(Function::PowerBase, a);
                self.powf(base, b)
            }
            Operation::Powi | Operation::Powf => self.powf(a, b),
            Operation::Sqrt => self.sqrt(a),
            Operation::Atan2 => self.atan2(a, b),
            Operation::Hypot if self.varies(a) || self.varies(b) => {
                let square = self.dot(&[a, b], &[a, b]);
                let square = self.intern(Node::Unary(Function::InRange, square));
                self.sqrt(square)
            }
            Operation::Call(Function::Exp2) => {
                let exponent = self.scale(LN_2, a);
                self.unary(Function::Exp, exponent)
            }
            Operation::Call(base @ (Function::Log2 | Function::Log10)) => {
                let ln = self.unary(Function::Ln, a);
                self.scale(
                    if base == Function::Log2 {
                        LOG2_E
                    } else {
                        LOG10_E
                    },
                    ln,
                )
            }
            Operation::Call(function) => self.unary(function, a),
            _ => self.verbatim(operation, a, b),
        }
    }
}
