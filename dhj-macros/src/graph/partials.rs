//! The first and second derivatives of one operation in its operands.

use std::f64::consts::{LN_2, LOG2_E, LOG10_E};

use super::{Dependence, Function, Graph, Id, Node, Operation};

impl Graph {
    /// The derivative of `id` in each operand that depends on `on`; unused entries are zero.
    pub(super) fn partials(&mut self, id: Id, on: Dependence) -> Vec<(Id, Id)> {
        let node = self.node(id).plain();
        if let Node::External(external, list) = node {
            return self.external_partials(external, list, on);
        }
        let mut partials = vec![(Id::ZERO, Id::ZERO); 2];
        let operands = match node {
            Node::Add(a, b) | Node::Mul(a, b) | Node::Powf(a, b) | Node::Atan2(a, b) => [a, b],
            Node::Select(_, a, b) => [a, b],
            Node::Implicit(_, b) => [Id::ZERO, b],
            Node::Verbatim(operation, a, b) if !operation.is_comparison() => [a, b],
            Node::Power(a, _) | Node::Unary(_, a) => [a, Id::ZERO],
            _ => return partials,
        };
        for which in [0, 1] {
            if self.dependence(operands[which]).meets(on) {
                partials[which] = (operands[which], self.partial(id, node, which == 0));
            }
        }
        partials
    }

    fn partial(&mut self, id: Id, node: Node, first: bool) -> Id {
        match node {
            Node::Add(..) => Id::ONE,
            // One, but NaN where the value is.
            Node::Implicit(value, _) => {
                let zero = self.verbatim(Operation::Mul, Id::ZERO, value);
                self.add(Id::ONE, zero)
            }
            Node::Mul(_, b) if first => b,
            Node::Mul(a, _) => a,
            Node::Verbatim(Operation::Div, _, b) if first => self.powi(b, -1),
            Node::Verbatim(Operation::Div, _, b) => {
                let ratio = self.div(id, b);
                self.neg(ratio)
            }
            Node::Verbatim(Operation::Rem, ..) if first => Id::ONE,
            // Minus the whole quotient, which is `(a - remainder) / b` rounded.
            Node::Verbatim(Operation::Rem, a, b) => {
                let multiple = self.sub(id, a);
                let quotient = self.div(multiple, b);
                self.call(Function::RoundTiesEven, quotient)
            }
            Node::Verbatim(Operation::Hypot, a, b) => self.div(if first { a } else { b }, id),
            Node::Power(base, halves) => {
                let lower = self.power(base, halves - 2);
                self.scale(f64::from(halves) / 2.0, lower)
            }
            Node::Powf(base, exponent) => {
                let (vanishes, slope) = if first {
                    let lower = self.sub(exponent, Id::ONE);
                    let lower = self.powf(base, lower);
                    (exponent, self.mul(exponent, lower))
                } else {
                    let ln = self.unary(Function::Ln, base);
                    (base, self.mul(id, ln))
                };
                let zero = self.eq(vanishes, Id::ZERO);
                self.select(zero, Id::ZERO, slope)
            }
            Node::Atan2(y, x) => {
                let radius_squared = self.dot(&[x, y], &[x, y]);
                let numerator = if first { x } else { self.neg(y) };
                self.div(numerator, radius_squared)
            }
            Node::Unary(function, x) => self.slope(function, x, id),
            Node::Select(condition, ..) if first => self.select(condition, Id::ONE, Id::ZERO),
            Node::Select(condition, ..) => self.select(condition, Id::ZERO, Id::ONE),
            _ => Id::ZERO,
        }
    }

    /// The second derivatives of `id` in the operands that its `partials` have: the upper triangle,
    /// by rows.
    pub(super) fn second_partials(&mut self, id: Id, partials: &[(Id, Id)]) -> Vec<Id> {
        if let Node::External(external, list) = self.node(id) {
            return self.external_second_partials(external, list, partials);
        }
        let (first, second) = (partials[0].0 != Id::ZERO, partials[1].0 != Id::ZERO);
        self.binary_second_partials(id, first, second).to_vec()
    }

    /// Twice in the first operand, mixed, and twice in the second. Only operands that vary count.
    fn binary_second_partials(&mut self, id: Id, first: bool, second: bool) -> [Id; 3] {
        let zero = Id::ZERO;
        let [aa, ab, bb] = match self.node(id).plain() {
            Node::Mul(..) => [zero, Id::ONE, zero],
            Node::Verbatim(Operation::Div, _, b) => {
                let inverse_square = self.powi(b, -2);
                let product = self.mul(id, inverse_square);
                [zero, self.neg(inverse_square), self.scale(2.0, product)]
            }
            Node::Verbatim(Operation::Hypot, a, b) => {
                let (inverse_cube, minus_a) = (self.powi(id, -3), self.neg(a));
                [(b, b), (minus_a, b), (a, a)].map(|(x, y)| {
                    let product = self.mul(x, y);
                    self.mul(product, inverse_cube)
                })
            }
            Node::Power(base, halves) => {
                let (n, lower) = (f64::from(halves) / 2.0, self.power(base, halves - 4));
                [self.scale(n * (n - 1.0), lower), zero, zero]
            }
            Node::Unary(function, x) => [self.curvature(function, x, id), zero, zero],
            Node::Powf(x, y) => self.powf_second_partials(x, y, id),
            Node::Atan2(y, x) => {
                let square = self.dot(&[x, y], &[x, y]);
                let scale = self.powi(square, -2);
                let (product, sum, difference) = (self.mul(x, y), self.add(y, x), self.sub(y, x));
                let (twice, mixed) = (self.scale(2.0, product), self.mul(sum, difference));
                [self.neg(twice), mixed, twice].map(|numerator| self.mul(numerator, scale))
            }
            _ => [zero; 3],
        };
        [(aa, first), (ab, first && second), (bb, second)]
            .map(|(value, counts)| if counts { value } else { zero })
    }

    /// Of `z = xʸ`: `y (y - 1) xʸ⁻²`, `xʸ⁻¹ (1 + y ln x)` and `z ln² x`, each zero where its first
    /// derivative is defined as zero.
    fn powf_second_partials(&mut self, x: Id, y: Id, z: Id) -> [Id; 3] {
        let less_one = self.sub(y, Id::ONE);
        let less_two = self.sub(less_one, Id::ONE);
        let (lower, lowest) = (self.powf(x, less_one), self.powf(x, less_two));
        let (factor, ln) = (self.mul(y, less_one), self.unary(Function::Ln, x));
        let (growth, ln_squared) = (self.dot(&[Id::ONE, y], &[Id::ONE, ln]), self.mul(ln, ln));
        [
            (factor, factor, lowest),
            (x, lower, growth),
            (x, z, ln_squared),
        ]
        .map(|(vanishes, a, b)| {
            let (zero, product) = (self.eq(vanishes, Id::ZERO), self.mul(a, b));
            self.select(zero, Id::ZERO, product)
        })
    }

    /// `1 + x²`.
    fn one_plus_square(&mut self, x: Id) -> Id {
        self.dot(&[x, Id::ONE], &[x, Id::ONE])
    }

    /// `1 - x²`, in factors that keep its precision.
    fn one_minus_square(&mut self, x: Id) -> Id {
        let (below, above) = (self.sub(Id::ONE, x), self.add(Id::ONE, x));
        self.mul(below, above)
    }

    /// `factor / x`, and NaN where `ln x` is.
    fn logarithm_slope(&mut self, factor: f64, x: Id) -> Id {
        let x = self.unary(Function::NonNegative, x);
        let reciprocal = self.powi(x, -1);
        self.scale(factor, reciprocal)
    }

    /// The derivative of `y = function(x)`. It is NaN outside the function's domain.
    fn slope(&mut self, function: Function, x: Id, y: Id) -> Id {
        use Function::*;
        match function {
            Sin => self.unary(Cos, x),
            Cos => {
                let sin = self.unary(Sin, x);
                self.neg(sin)
            }
            Tan => self.one_plus_square(y),
            Asin | Acos => {
                let base = self.one_minus_square(x);
                let slope = self.power(base, -1);
                self.scale(if function == Asin { 1.0 } else { -1.0 }, slope)
            }
            Atan | Asinh => {
                let base = self.one_plus_square(x);
                self.power(base, if function == Atan { -2 } else { -1 })
            }
            Sinh => self.unary(Cosh, x),
            Cosh => self.unary(Sinh, x),
            Tanh => self.unary(SechSquared, x),
            SechSquared => {
                let tanh = self.unary(Tanh, x);
                let product = self.mul(tanh, y);
                self.scale(-2.0, product)
            }
            Acosh => {
                let x = self.unary(NonNegative, x);
                let base = self.one_minus_square(x);
                let base = self.neg(base);
                self.power(base, -1)
            }
            Atanh => {
                let base = self.one_minus_square(x);
                self.logarithm_slope(1.0, base)
            }
            Exp => y,
            ExpM1 => self.unary(Exp, x),
            Exp2 => self.scale(LN_2, y),
            Ln => self.logarithm_slope(1.0, x),
            Log2 => self.logarithm_slope(LOG2_E, x),
            Log10 => self.logarithm_slope(LOG10_E, x),
            Ln1p => {
                let argument = self.add(Id::ONE, x);
                self.logarithm_slope(1.0, argument)
            }
            Cbrt => {
                let inverse_square = self.powi(y, -2);
                self.scale(1.0 / 3.0, inverse_square)
            }
            Abs => self.unary(Sign, x),
            NonNegative | InRange | PowerBase => Id::ONE,
            Sign | Floor | RoundTiesEven => Id::ZERO,
        }
    }

    /// The second derivative of `y = function(x)`, as a multiple of a power of the first.
    fn curvature(&mut self, function: Function, x: Id, y: Id) -> Id {
        use Function::*;
        let slope = self.slope(function, x, y);
        let (number, factor, power) = match function {
            Sin | Cos => (-1.0, y, 0),
            Sinh | Cosh => (1.0, y, 0),
            Exp | ExpM1 => (1.0, Id::ONE, 1),
            Exp2 => (LN_2, Id::ONE, 1),
            Tan => (2.0, y, 1),
            Tanh => (-2.0, y, 1),
            SechSquared => {
                let [four, minus_six] = [4.0, -6.0].map(|number| self.constant(number));
                let factor = self.dot(&[four, minus_six], &[Id::ONE, y]);
                (1.0, self.mul(y, factor), 0)
            }
            Asin | Acos => (1.0, x, 3),
            Asinh | Acosh => (-1.0, x, 3),
            Atan => (-2.0, x, 2),
            Atanh => (2.0, x, 2),
            Ln | Ln1p => (-1.0, Id::ONE, 2),
            Log2 => (-1.0 / LOG2_E, Id::ONE, 2),
            Log10 => (-1.0 / LOG10_E, Id::ONE, 2),
            Cbrt => (-2.0 / 9.0, self.powi(y, -5), 0),
            Abs | Sign | Floor | RoundTiesEven | NonNegative | InRange | PowerBase => {
                return Id::ZERO;
            }
        };
        let power = self.powi(slope, power);
        let product = self.mul(factor, power);
        self.scale(number, product)
    }
}
