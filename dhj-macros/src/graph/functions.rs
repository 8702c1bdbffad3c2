//! Elementary functions, conditions and branches, simplified as they are built.

use super::{Function, Graph, Id, Node};

impl Graph {
    pub fn unary(&mut self, function: Function, a: Id) -> Id {
        use Function::{
            Abs, Asin, Asinh, Atan, Atanh, Cbrt, Cos, Cosh, NonNegative, Sin, Sinh, Tan, Tanh,
        };
        if let Some(x) = self.as_constant(a) {
            return self.literal(function.apply(x));
        }
        let negative = self.term(a).number < 0.0;
        match function {
            Abs if self.non_negative(a) => a,
            Abs | Cos | Cosh if negative => {
                let positive = self.neg(a);
                self.unary(function, positive)
            }
            Sin | Tan | Asin | Atan | Sinh | Tanh | Asinh | Atanh | Cbrt if negative => {
                let positive = self.neg(a);
                let value = self.unary(function, positive);
                self.neg(value)
            }
            NonNegative if self.non_negative(a) => a,
            _ => self.intern(Node::Unary(function, a)),
        }
    }

    pub fn atan2(&mut self, y: Id, x: Id) -> Id {
        if let (Some(y), Some(x)) = (self.as_constant(y), self.as_constant(x)) {
            return self.constant(y.atan2(x));
        }
        self.intern(Node::Atan2(y, x))
    }

    fn compare(&mut self, node: Node, a: Id, b: Id, holds: fn(&f64, &f64) -> bool) -> Id {
        match (self.as_constant(a), self.as_constant(b)) {
            (Some(x), Some(y)) => self.truth(holds(&x, &y)),
            _ => self.intern(node),
        }
    }

    /// `a < b`, for a choice of our own, such as a pivot. The user's comparisons are `verbatim`.
    pub fn lt(&mut self, a: Id, b: Id) -> Id {
        self.compare(Node::Lt(a, b), a, b, f64::lt)
    }

    pub fn le(&mut self, a: Id, b: Id) -> Id {
        self.compare(Node::Le(a, b), a, b, f64::le)
    }

    pub fn eq(&mut self, a: Id, b: Id) -> Id {
        self.compare(Node::Eq(a.min(b), a.max(b)), a, b, f64::eq)
    }

    pub fn not(&mut self, condition: Id) -> Id {
        match self.node(condition) {
            Node::Truth(value) => self.truth(!value),
            Node::Not(inner) => inner,
            _ => self.intern(Node::Not(condition)),
        }
    }

    pub(super) fn opposite(&self, a: Id, b: Id) -> bool {
        self.node(a) == Node::Not(b) || self.node(b) == Node::Not(a)
    }

    pub fn and(&mut self, a: Id, b: Id) -> Id {
        self.connect(Node::And(a.min(b), a.max(b)), a, b, false)
    }

    pub fn or(&mut self, a: Id, b: Id) -> Id {
        self.connect(Node::Or(a.min(b), a.max(b)), a, b, true)
    }

    /// A connective whose result is `decisive` as soon as one operand is.
    fn connect(&mut self, node: Node, a: Id, b: Id, decisive: bool) -> Id {
        let (x, y) = (self.as_truth(a), self.as_truth(b));
        if x == Some(decisive) || y == Some(decisive) || self.opposite(a, b) {
            self.truth(decisive)
        } else if x.is_some() || a == b {
            b
        } else if y.is_some() {
            a
        } else {
            self.intern(node)
        }
    }

    /// `if condition { yes } else { no }`, of numbers or of conditions.
    pub fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        if let Some(holds) = self.as_truth(condition) {
            return if holds { yes } else { no };
        }
        if yes == no {
            return yes;
        }
        if self.node(yes).is_condition() {
            let otherwise = self.not(condition);
            let (first, second) = (self.and(condition, yes), self.and(otherwise, no));
            return self.or(first, second);
        }
        // A zero goes last: that is the form in which derivatives recognise a guard.
        if yes == Id::ZERO || no != Id::ZERO && matches!(self.node(condition), Node::Not(_)) {
            let otherwise = self.not(condition);
            return self.select(otherwise, no, yes);
        }
        match self.node(yes) {
            Node::Select(inner, value, Id::ZERO) if no == Id::ZERO => {
                let both = self.and(condition, inner);
                self.select(both, value, Id::ZERO)
            }
            _ => self.intern(Node::Select(condition, yes, no)),
        }
    }
}
