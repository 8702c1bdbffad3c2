//! Elementary functions, conditions and branches, simplified as they are built.

use super::{Function, Graph, Id, Node};

impl Graph {
    pub fn unary(&mut self, function: Function, a: Id) -> Id {
        use Function::{
            Abs, Asin, Asinh, Atan, Atanh, Cbrt, Cos, Cosh, Sign, Sin, Sinh, Tan, Tanh,
        };
        if let Some(x) = self.as_constant(a) {
            return self.constant(function.apply(x));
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
            Sign => {
                let a = self.with_positive_zero(a);
                self.intern(Node::Unary(Sign, a))
            }
            _ => self.intern(Node::Unary(function, a)),
        }
    }

    pub fn atan2(&mut self, y: Id, x: Id) -> Id {
        if let (Some(y), Some(x)) = (self.as_constant(y), self.as_constant(x)) {
            return self.constant(y.atan2(x));
        }
        let (y, x) = (self.with_positive_zero(y), self.with_positive_zero(x));
        self.intern(Node::Atan2(y, x))
    }

    /// Turns `-(b - a)` back into `a - b`, which is +0 where they are equal.
    fn with_positive_zero(&mut self, id: Id) -> Id {
        let term = self.term(id);
        let sum = if term.core == Id::ONE {
            term.parameters
        } else {
            term.core
        };
        match self.node(sum) {
            Node::Add(a, b) if term.number < 0.0 => {
                let (a, b) = (self.neg(a), self.neg(b));
                let sum = self.intern(Node::Add(a, b));
                if term.core == Id::ONE {
                    self.scale(-term.number, sum)
                } else {
                    self.assemble(-term.number, term.parameters, sum)
                }
            }
            _ => id,
        }
    }

    /// As `f64::min`: a NaN loses to a number.
    pub fn min(&mut self, a: Id, b: Id) -> Id {
        self.extreme(a, b, |graph, a, b| graph.lt(a, b))
    }

    /// As `f64::max`.
    pub fn max(&mut self, a: Id, b: Id) -> Id {
        self.extreme(a, b, |graph, a, b| graph.lt(b, a))
    }

    fn extreme(&mut self, a: Id, b: Id, beats: impl Fn(&mut Self, Id, Id) -> Id) -> Id {
        let (a, b) = if self.as_constant(a).is_some() {
            (b, a)
        } else {
            (a, b)
        };
        let wins = beats(self, a, b);
        let is_number = self.eq(b, b);
        let is_nan = self.not(is_number);
        let first = self.or(wins, is_nan);
        self.select(first, a, b)
    }

    fn compare(&mut self, node: Node, a: Id, b: Id, holds: fn(&f64, &f64) -> bool) -> Id {
        match (self.as_constant(a), self.as_constant(b)) {
            (Some(x), Some(y)) => self.truth(holds(&x, &y)),
            _ => self.intern(node),
        }
    }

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
