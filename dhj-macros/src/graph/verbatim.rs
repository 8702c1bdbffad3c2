//! The user's operations, built with no rewrite that could change a bit of their result.

use super::{Function, Graph, Id, Node, Operation};

impl Graph {
    /// `operation` of `a` and `b`.
    pub fn verbatim(&mut self, operation: Operation, a: Id, b: Id) -> Id {
        let is_minus_zero = |id: Id| self.node(id) == Node::Constant((-0.0_f64).to_bits());
        match (operation, self.as_constant(a), self.as_constant(b)) {
            (_, Some(x), Some(y)) if operation.is_comparison() => {
                self.truth(operation.apply(x, y) != 0.0)
            }
            (_, Some(x), Some(y)) => self.literal(operation.apply(x, y)),
            (Operation::Mul | Operation::Div, ..) if b == Id::ONE => a,
            (Operation::Mul, ..) if a == Id::ONE => b,
            (Operation::Add, ..) if is_minus_zero(b) => a,
            (Operation::Add, ..) if is_minus_zero(a) => b,
            _ => self.intern(Node::Verbatim(operation, a, b)),
        }
    }

    /// `function(a)`.
    pub fn call(&mut self, function: Function, a: Id) -> Id {
        self.verbatim(Operation::Call(function), a, Id::ZERO)
    }

    /// `-a`.
    pub fn negated(&mut self, a: Id) -> Id {
        match self.as_constant(a) {
            Some(x) => self.literal(-x),
            None => self.neg(a),
        }
    }

    /// `a - b`.
    pub fn minus(&mut self, a: Id, b: Id) -> Id {
        let negated = self.negated(b);
        self.verbatim(Operation::Add, a, negated)
    }

    /// `a.mul_add(b, c)`.
    pub fn mul_add(&mut self, a: Id, b: Id, c: Id) -> Id {
        if let [Some(a), Some(b), Some(c)] = [a, b, c].map(|id| self.as_constant(id)) {
            return self.literal(a.mul_add(b, c));
        }
        let product = self.intern(Node::Verbatim(Operation::Mul, a, b));
        self.intern(Node::Verbatim(Operation::MulAdd, product, c))
    }

    /// `a.powi(exponent)`, by the repeated squaring that Rust uses.
    pub(super) fn repeated_product(&mut self, a: Id, exponent: i32) -> Id {
        let (mut product, mut square, mut rest) = (Id::ONE, a, exponent.unsigned_abs());
        while rest > 0 {
            if rest % 2 == 1 {
                product = self.verbatim(Operation::Mul, product, square);
            }
            square = self.verbatim(Operation::Mul, square, square);
            rest /= 2;
        }
        if exponent < 0 {
            self.verbatim(Operation::Div, Id::ONE, product)
        } else {
            product
        }
    }
}
