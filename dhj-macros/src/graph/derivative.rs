//! First derivatives, in reverse and in sparse forward mode.
//!
//! The derivative along a branch is *guarded*: `if taken { slope } else { 0 }`. Products and sums
//! of derivatives keep the guard outermost, so a NaN on the side not taken never gets out.

use super::{Dependence, Function, Graph, Id, Node};

/// The nonzero entries of a vector, by rising index.
pub type Sparse = Vec<(usize, Id)>;

impl Graph {
    fn as_guarded(&self, id: Id) -> Option<(Id, Id)> {
        match self.node(id) {
            Node::Select(guard, value, Id::ZERO) => Some((guard, value)),
            _ => None,
        }
    }

    /// A product in the chain rule.
    pub fn chain(&mut self, a: Id, b: Id) -> Id {
        let (guard, a, b) = match (self.as_guarded(a), self.as_guarded(b)) {
            (None, None) => return self.mul(a, b),
            (Some((guard, a)), None) => (guard, a, b),
            (None, Some((guard, b))) => (guard, a, b),
            (Some((first, a)), Some((second, b))) => (self.and(first, second), a, b),
        };
        let product = self.mul(a, b);
        self.select(guard, product, Id::ZERO)
    }

    /// A sum in the chain rule.
    pub fn accumulate(&mut self, a: Id, b: Id) -> Id {
        let (Some((first, x)), Some((second, y))) = (self.as_guarded(a), self.as_guarded(b)) else {
            return self.add(a, b);
        };
        if self.opposite(first, second) {
            return self.select(first, x, y);
        }
        let sum = if first == second {
            self.add(x, y)
        } else {
            self.add(a, b)
        };
        let either = self.or(first, second);
        self.select(either, sum, Id::ZERO)
    }

    /// The derivative of `id` in each operand that depends on `on`; unused entries are zero.
    pub(super) fn partials(&mut self, id: Id, on: Dependence) -> [(Id, Id); 2] {
        let mut partials = [(Id::ZERO, Id::ZERO); 2];
        let node = self.node(id);
        let operands = match node {
            Node::Add(a, b) | Node::Mul(a, b) | Node::Powf(a, b) | Node::Atan2(a, b) => [a, b],
            Node::Select(_, a, b) => [a, b],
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
            Node::Mul(a, b) => {
                if first {
                    b
                } else {
                    a
                }
            }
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

    /// `(1 + sign x²)` to the power `halves / 2`; with a minus, in factors that keep precision.
    fn circle(&mut self, sign: f64, x: Id, halves: i32) -> Id {
        let base = if sign > 0.0 {
            self.dot(&[x, Id::ONE], &[x, Id::ONE])
        } else {
            let (below, above) = (self.sub(Id::ONE, x), self.add(Id::ONE, x));
            self.mul(below, above)
        };
        self.power(base, halves)
    }

    /// The derivative of `y = function(x)`.
    pub(super) fn slope(&mut self, function: Function, x: Id, y: Id) -> Id {
        match function {
            Function::Sin => self.unary(Function::Cos, x),
            Function::Cos => {
                let sin = self.unary(Function::Sin, x);
                self.neg(sin)
            }
            Function::Tan => self.circle(1.0, y, 2),
            Function::Asin => self.circle(-1.0, x, -1),
            Function::Acos => {
                let slope = self.circle(-1.0, x, -1);
                self.neg(slope)
            }
            Function::Atan => self.circle(1.0, x, -2),
            Function::Sinh => self.unary(Function::Cosh, x),
            Function::Cosh => self.unary(Function::Sinh, x),
            Function::Tanh => self.circle(-1.0, y, 2),
            Function::Asinh => self.circle(1.0, x, -1),
            Function::Acosh => {
                let base = self.circle(-1.0, x, 2);
                let base = self.neg(base);
                self.power(base, -1)
            }
            Function::Atanh => self.circle(-1.0, x, -2),
            Function::Exp => y,
            Function::ExpM1 => self.unary(Function::Exp, x),
            Function::Ln => self.powi(x, -1),
            Function::Ln1p => {
                let argument = self.add(Id::ONE, x);
                self.powi(argument, -1)
            }
            Function::Cbrt => {
                let inverse_square = self.powi(y, -2);
                self.scale(1.0 / 3.0, inverse_square)
            }
            Function::Abs => self.unary(Function::Sign, x),
            Function::Sign | Function::Floor => Id::ZERO,
        }
    }

    /// What `inputs` depend on, together.
    pub fn dependence_of(&self, inputs: &[Id]) -> Dependence {
        inputs.iter().fold(Dependence::NONE, |all, &input| {
            all.with(self.dependence(input))
        })
    }

    /// The gradient of `output` in `inputs`, in reverse mode.
    pub fn gradient(&mut self, output: Id, inputs: &[Id]) -> Vec<Id> {
        let adjoints = self.adjoints(output, self.dependence_of(inputs));
        inputs
            .iter()
            .map(|input| adjoints.get(input.index()).copied().unwrap_or(Id::ZERO))
            .collect()
    }

    /// The derivative of `output` in every node that depends on `on`, by index.
    pub(super) fn adjoints(&mut self, output: Id, on: Dependence) -> Vec<Id> {
        let mut adjoints = vec![Id::ZERO; self.len()];
        let mut contributions: Vec<Vec<Id>> = vec![Vec::new(); output.index() + 1];
        contributions[output.index()].push(Id::ONE);
        for id in self.depending(&[output], on).into_iter().rev() {
            let adjoint = self.gather(std::mem::take(&mut contributions[id.index()]));
            adjoints[id.index()] = adjoint;
            if adjoint == Id::ZERO {
                continue;
            }
            for (operand, partial) in self.partials(id, on) {
                // Passing through a minus sign at once keeps the order of a sum's terms the
                // same for equal parts of a formula, whichever of them first made `-x`.
                let (operand, partial) = match self.node(operand) {
                    Node::Mul(sign, inner) if self.as_constant(sign) == Some(-1.0) => {
                        (inner, self.chain(sign, partial))
                    }
                    _ => (operand, partial),
                };
                if partial != Id::ZERO {
                    contributions[operand.index()].push(self.chain(partial, adjoint));
                }
            }
        }
        adjoints
    }

    /// Sums terms with the same arguments first, so that a force stays one expression.
    fn gather(&mut self, mut terms: Vec<Id>) -> Id {
        if terms.len() <= 1 {
            return terms.pop().unwrap_or(Id::ZERO);
        }
        let arguments = |graph: &Self, id: Id| graph.dependence(id).within(Dependence::INPUTS);
        terms.sort_by_key(|&term| arguments(self, term));
        let (mut total, mut group, mut current) = (Id::ZERO, Id::ZERO, Dependence::NONE);
        for term in terms {
            if arguments(self, term) != current {
                total = self.accumulate(total, group);
                (group, current) = (Id::ZERO, arguments(self, term));
            }
            group = self.accumulate(group, term);
        }
        self.accumulate(total, group)
    }

    /// The rows of `∂outputs/∂inputs`, in forward mode. The work follows the nonzeros.
    pub fn jacobian(&mut self, outputs: &[Id], inputs: &[Id]) -> Vec<Sparse> {
        let tangents = self.tangents(outputs, inputs);
        outputs
            .iter()
            .map(|output| tangents[output.index()].clone())
            .collect()
    }

    /// The gradient in `inputs` of every node of `outputs`, by index.
    pub(super) fn tangents(&mut self, outputs: &[Id], inputs: &[Id]) -> Vec<Sparse> {
        let on = self.dependence_of(inputs);
        let mut tangents = vec![Sparse::new(); self.len()];
        for (column, input) in inputs.iter().enumerate() {
            tangents[input.index()].push((column, Id::ONE));
        }
        for id in self.depending(outputs, on) {
            if let Node::Input(..) = self.node(id) {
                continue;
            }
            let mut tangent = Sparse::new();
            for (operand, partial) in self.partials(id, on) {
                tangent = self.add_multiple(&tangent, partial, &tangents[operand.index()]);
            }
            tangents[id.index()] = tangent;
        }
        tangents
    }

    /// `a + factor × b`, by the chain rule's arithmetic.
    pub(super) fn add_multiple(
        &mut self,
        a: &[(usize, Id)],
        factor: Id,
        b: &[(usize, Id)],
    ) -> Sparse {
        let mut sum = Sparse::with_capacity(a.len() + b.len());
        let mut next = 0;
        for &(column, value) in if factor == Id::ZERO { &[] } else { b } {
            while next < a.len() && a[next].0 < column {
                sum.push(a[next]);
                next += 1;
            }
            let mut value = self.chain(factor, value);
            if next < a.len() && a[next].0 == column {
                value = self.accumulate(a[next].1, value);
                next += 1;
            }
            if value != Id::ZERO {
                sum.push((column, value));
            }
        }
        sum.extend_from_slice(&a[next..]);
        sum
    }
}
