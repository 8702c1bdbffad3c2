//! The derivatives of a function of two vectors.

use super::kernel::{Kernel, columns};
use crate::graph::{Dependence, Graph, Id, Sparse};

/// `G(a, b)` and its derivatives, in the graph's arguments 0 and 1.
pub struct Derivatives {
    pub a: Vec<Id>,
    pub b: Vec<Id>,
    pub value: Id,
    pub d1: Vec<Id>,
    pub d2: Vec<Id>,
    /// In `a` and then `b`.
    hessian: Vec<Sparse>,
}

impl Derivatives {
    pub fn new(graph: &mut Graph, value: Id, n: usize) -> Self {
        let (a, b) = (graph.inputs(0, n), graph.inputs(1, n));
        let inputs = [&a[..], &b].concat();
        let mut d1 = graph.gradient(value, &inputs);
        let d2 = d1.split_off(n);
        let hessian = graph.hessian(value, &inputs);
        Self {
            a,
            b,
            value,
            d1,
            d2,
            hessian,
        }
    }

    /// The value and the gradient.
    pub fn first(&self) -> Kernel {
        Kernel::new("__t", &["__a", "__b"])
            .derivatives_of(&[self.value], Dependence::INPUTS)
            .public()
            .scalar("__out.value", self.value)
            .vector("__out.d1", &self.d1)
            .vector("__out.d2", &self.d2)
    }

    /// Those, and the Hessian's blocks by columns.
    pub fn second(&self) -> Kernel {
        let n = self.a.len();
        let (by_a, by_b) = self.hessian.split_at(n);
        self.first()
            .matrix("__hessian.d11", &columns(by_a, 0..n))
            .matrix("__hessian.d12", &columns(by_b, 0..n))
            .matrix("__hessian.d22", &columns(by_b, n..2 * n))
    }
}
