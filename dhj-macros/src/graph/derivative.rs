//! First derivatives, in reverse and in sparse forward mode.
//!
//! The derivative along a branch is *guarded*: `if taken { slope } else { 0 }`. Products and sums
//! of derivatives keep the guard outermost, so a NaN on the side not taken never gets out.

use super::{Dependence, Graph, Id, Node};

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
