//! Sums, products and powers, simplified as they are built.
//!
//! A rule may change rounding, but no real value: `(x²)^½` is `|x|`, and `(√x)²` is `x` only if
//! `x ≥ 0` is known. One that widens a domain, as `x / x` and `0 × ln x` do, counts that in
//! `widened_domains`, so that the user's own formula can be kept from it.

use super::arena::Term;
use super::{Function, Graph, Id, Node};

/// The largest exponent, in halves, that is multiplied out.
pub(super) const MAX_HALVES: i32 = 256;

/// The most parameters in one product that is put in canonical form.
const MAX_FACTORS: usize = 12;

/// Whether `result` came from `operands` without overflow or underflow.
fn is_in_range(result: f64, operands: &[f64]) -> bool {
    result.is_normal() || result.is_nan() || operands.iter().any(|x| *x == 0.0 || x.is_infinite())
}

impl Graph {
    fn coefficient(&mut self, number: f64, parameters: Id) -> Id {
        if number == 1.0 {
            return parameters;
        }
        let constant = self.constant(number);
        if parameters == Id::ONE || constant == Id::ZERO {
            constant
        } else {
            self.intern(Node::Mul(constant, parameters))
        }
    }

    /// `number × parameters × core`, from factors that have no coefficients of their own.
    pub(super) fn assemble(&mut self, number: f64, parameters: Id, core: Id) -> Id {
        let coefficient = self.coefficient(number, parameters);
        if coefficient == Id::ONE {
            core
        } else if core == Id::ONE || coefficient == Id::ZERO {
            coefficient
        } else {
            self.intern(Node::Mul(coefficient, core))
        }
    }

    /// `number × a`.
    pub fn scale(&mut self, number: f64, a: Id) -> Id {
        let term = self.term(a);
        self.assemble(number * term.number, term.parameters, term.core)
    }

    pub fn neg(&mut self, a: Id) -> Id {
        self.scale(-1.0, a)
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        let negated = self.neg(b);
        self.add(a, negated)
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        if let (Some(x), Some(y)) = (self.as_constant(a), self.as_constant(b))
            && is_in_range(x / y, &[x, y])
        {
            return self.constant(x / y);
        }
        let reciprocal = self.powi(b, -1);
        self.mul(a, reciprocal)
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = Id>) -> Id {
        terms
            .into_iter()
            .fold(Id::ZERO, |sum, term| self.add(sum, term))
    }

    pub fn dot(&mut self, a: &[Id], b: &[Id]) -> Id {
        let products: Vec<Id> = a.iter().zip(b).map(|(&a, &b)| self.mul(a, b)).collect();
        self.sum(products)
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        if a == Id::ZERO || b == Id::ZERO {
            return if a == Id::ZERO { b } else { a };
        }
        if let (Some(x), Some(y)) = (self.as_constant(a), self.as_constant(b)) {
            return self.constant(x + y);
        }
        let (mut s, mut t) = (self.term(a), self.term(b));
        if s.core == t.core && s.parameters == t.parameters {
            if s.number + t.number == 0.0 {
                self.discard(a);
            }
            return self.assemble(s.number + t.number, s.parameters, s.core);
        }
        if s.core == t.core && s.core != Id::ONE {
            let first = self.coefficient(s.number, s.parameters);
            let second = self.coefficient(t.number, t.parameters);
            let coefficient = self.add(first, second);
            return self.mul(coefficient, s.core);
        }
        if let Some(rest) = self.cancel(s, t).or_else(|| self.cancel(t, s)) {
            return rest;
        }
        if t.core.0 > s.core.0 || t.core == s.core && t.parameters.0 > s.parameters.0 {
            (s, t) = (t, s);
        }
        // Common factors and the first term's sign go outside, so `a - b` and `b - a` share.
        let number = if s.number.abs() == t.number.abs() {
            s.number
        } else {
            s.number.signum()
        };
        let common = if s.parameters == t.parameters {
            s.parameters
        } else {
            Id::ONE
        };
        let [first, second] = [s, t].map(|term| {
            let parameters = if common == Id::ONE {
                term.parameters
            } else {
                Id::ONE
            };
            self.assemble(term.number / number, parameters, term.core)
        });
        let sum = self.intern(Node::Add(first, second));
        if self.varies(sum) {
            self.assemble(number, common, sum)
        } else {
            self.coefficient(number, sum)
        }
    }

    /// `c (x + y) - c x = c y`.
    fn cancel(&mut self, sum: Term, other: Term) -> Option<Id> {
        let Node::Add(first, second) = self.node(sum.core) else {
            return None;
        };
        for (x, y) in [(first, second), (second, first)] {
            let x = self.term(x);
            if x.core == other.core
                && (sum.number * x.number + other.number).abs() <= f64::EPSILON * other.number.abs()
                && self.monomial(sum.parameters, x.parameters) == other.parameters
            {
                self.discard(x.core);
                let coefficient = self.coefficient(sum.number, sum.parameters);
                return Some(self.mul(coefficient, y));
            }
        }
        None
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        if a == Id::ONE || b == Id::ONE {
            return if a == Id::ONE { b } else { a };
        }
        if let (Some(x), Some(y)) = (self.as_constant(a), self.as_constant(b))
            && is_in_range(x * y, &[x, y])
        {
            return self.constant(x * y);
        }
        let (s, t) = (self.term(a), self.term(b));
        let number = s.number * t.number;
        if number == 0.0 {
            self.discard(a);
            self.discard(b);
            return Id::ZERO;
        }
        let product = self.product(s.core, t.core);
        let product = self.term(product);
        let parameters = self.monomial(s.parameters, t.parameters);
        let parameters = self.monomial(parameters, product.parameters);
        self.assemble(number * product.number, parameters, product.core)
    }

    fn as_power(&self, id: Id) -> (Id, i32) {
        match self.node(id) {
            Node::Power(base, halves) => (base, halves),
            _ => (id, 2),
        }
    }

    /// `x^a × x^b`, if the two are powers of one base that may merge.
    fn merge_powers(&mut self, a: Id, b: Id) -> Option<Id> {
        let ((base, m), (other, n)) = (self.as_power(a), self.as_power(b));
        let keeps_domain = m % 2 == 0 || n % 2 == 0 || self.non_negative(base);
        if base != other || !keeps_domain || (m + n).abs() > MAX_HALVES {
            return None;
        }
        self.widened_domains += usize::from(m * n < 0);
        Some(self.power(base, m + n))
    }

    /// The product of two cores.
    fn product(&mut self, a: Id, b: Id) -> Id {
        if a == Id::ONE || b == Id::ONE {
            return if a == Id::ONE { b } else { a };
        }
        if let Some(power) = self.merge_powers(a, b) {
            return power;
        }
        // `(y |d|) |d|` loses its roots too, and with them a singular derivative at `d = 0`.
        for (root, other) in [(a, b), (b, a)] {
            if let (Node::Power(_, 1), Node::Mul(x, y)) = (self.node(root), self.node(other))
                && (x == root || y == root)
                && let Some(square) = self.merge_powers(root, root)
            {
                return self.mul(if x == root { y } else { x }, square);
            }
        }
        self.intern(if a.0 < b.0 {
            Node::Mul(a, b)
        } else {
            Node::Mul(b, a)
        })
    }

    /// The factors of a product of parameters, with their integer exponents in halves.
    pub(super) fn factors(&self, mut id: Id, factors: &mut Vec<(Id, i32)>) {
        let mut push = |factor: Id| match self.node(factor) {
            Node::Power(base, halves) if halves % 2 == 0 && self.is_atom(base) => {
                factors.push((base, halves))
            }
            _ => factors.push((factor, 2)),
        };
        for _ in 0..MAX_FACTORS {
            let Node::Mul(rest, last) = self.node(id) else {
                break;
            };
            push(last);
            id = rest;
        }
        push(id);
    }

    fn is_atom(&self, id: Id) -> bool {
        !matches!(self.node(id), Node::Mul(..))
    }

    /// The product of `factors`, sorted and merged, so that `(h / m) (m / h)` is 1.
    fn multiply_out(&mut self, mut factors: Vec<(Id, i32)>) -> Id {
        factors.sort_unstable();
        let mut product = Id::ONE;
        for run in factors.chunk_by(|a, b| a.0 == b.0) {
            let (base, halves) = (run[0].0, run.iter().map(|factor| factor.1).sum::<i32>());
            let factor = match halves {
                0 => continue,
                2 => base,
                _ if halves.abs() <= MAX_HALVES => self.intern(Node::Power(base, halves)),
                _ => {
                    let exponent = self.constant(f64::from(halves / 2));
                    self.intern(Node::Powf(base, exponent))
                }
            };
            product = if product == Id::ONE {
                factor
            } else {
                self.intern(Node::Mul(product, factor))
            };
        }
        product
    }

    /// The product of two products of parameters.
    fn monomial(&mut self, a: Id, b: Id) -> Id {
        if a == Id::ONE || b == Id::ONE {
            return if a == Id::ONE { b } else { a };
        }
        if let Some(&product) = self.monomials.get(&(a, b)) {
            return product;
        }
        let mut factors = Vec::new();
        self.factors(a, &mut factors);
        self.factors(b, &mut factors);
        let product = if factors.len() > MAX_FACTORS {
            self.intern(Node::Mul(a, b))
        } else {
            self.multiply_out(factors)
        };
        self.monomials.insert((a, b), product);
        product
    }

    pub fn sqrt(&mut self, a: Id) -> Id {
        self.power(a, 1)
    }

    pub fn powi(&mut self, a: Id, exponent: i32) -> Id {
        let exponent = self.constant(f64::from(exponent));
        self.powf(a, exponent)
    }

    pub fn powf(&mut self, a: Id, exponent: Id) -> Id {
        match (self.as_constant(a), self.as_constant(exponent)) {
            (Some(x), Some(y)) if is_in_range(x.powf(y), &[x, y]) => self.constant(x.powf(y)),
            (_, Some(y))
                if (2.0 * y).fract() == 0.0 && (2.0 * y).abs() <= f64::from(MAX_HALVES) =>
            {
                self.power(a, (2.0 * y) as i32)
            }
            _ => self.intern(Node::Powf(a, exponent)),
        }
    }

    /// `a` to the power `halves / 2`.
    pub(super) fn power(&mut self, a: Id, halves: i32) -> Id {
        if halves == 0 || halves == 2 {
            return if halves == 0 { Id::ONE } else { a };
        }
        if let Some(x) = self.as_constant(a) {
            let power = match halves {
                1 => x.sqrt(),
                _ => x.powf(f64::from(halves) / 2.0),
            };
            if is_in_range(power, &[x]) {
                return self.constant(power);
            }
        }
        let term = self.term(a);
        let whole = halves % 2 == 0;
        if whole && term.core != a {
            if halves.abs() <= 8 && term.number.powi(halves / 2).is_normal() {
                let mut factors = Vec::new();
                if term.parameters != Id::ONE {
                    self.factors(term.parameters, &mut factors);
                }
                factors.iter_mut().for_each(|factor| factor.1 *= halves / 2);
                let parameters = self.multiply_out(factors);
                let coefficient = self.coefficient(term.number.powi(halves / 2), parameters);
                let core = self.power(term.core, halves);
                return self.mul(coefficient, core);
            }
            // A high power keeps its coefficient inside, where it cannot overflow: `(σ² / r²)⁶`.
            let (base, inner) = self.as_power(term.core);
            if halves % 4 == 0 && halves.abs() > 8 && inner % 2 != 0 && self.non_negative(base) {
                let square = self.power(a, 4);
                return self.power(square, halves / 2);
            }
        }
        match self.node(a) {
            Node::Power(base, inner) if (inner * halves).abs() <= 2 * MAX_HALVES => {
                let merged = inner * halves / 2;
                let keeps_domain = whole && (inner % 2 == 0 || merged % 2 != 0);
                if keeps_domain || inner * halves % 2 == 0 && self.non_negative(base) {
                    return self.power(base, merged);
                }
                if !whole && inner % 4 == 0 {
                    let magnitude = self.unary(Function::Abs, base);
                    return self.power(magnitude, merged);
                }
            }
            Node::Unary(Function::Abs, inner) if halves % 4 == 0 => {
                return self.power(inner, halves);
            }
            _ => {}
        }
        self.intern(Node::Power(a, halves))
    }
}
