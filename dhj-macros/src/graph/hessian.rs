//! Second derivatives, as `H = Zᵀ W Z`.
//!
//! Each nonlinear operation contributes its second partials, times its adjoint, between its
//! operands. These are pushed back along the edges (Gower and Mello's edge pushing) until they
//! reach the anchors, which gives `W`. The anchors' gradients `Z` are those of the Jacobian.

use super::elimination::Anchors;
use super::{Graph, Id, Seed, Sparse};

/// A symmetric matrix over the nodes. Each entry is held by the one of its nodes that is pushed
/// first: the later one, but never an anchor while the other is not.
struct Interactions<'a> {
    rows: Vec<Sparse>,
    gradients: &'a [Option<Sparse>],
}

impl Interactions<'_> {
    /// Adds `value` at `(a, b)`, and at `(b, a)` if that is another place.
    fn add(&mut self, graph: &mut Graph, a: usize, b: usize, value: Id) {
        if value == Id::ZERO {
            return;
        }
        let rank = |node: usize| (self.gradients[node].is_none(), node);
        let (holder, other) = if rank(a) > rank(b) { (a, b) } else { (b, a) };
        let row = &mut self.rows[holder];
        match row.binary_search_by_key(&other, |entry| entry.0) {
            Ok(place) => row[place].1 = graph.accumulate(row[place].1, value),
            Err(place) => row.insert(place, (other, value)),
        }
    }

    /// Adds `value (e_a e_bᵀ + e_b e_aᵀ)`.
    fn add_pair(&mut self, graph: &mut Graph, a: usize, b: usize, value: Id) {
        let value = if a == b {
            graph.accumulate(value, value)
        } else {
            value
        };
        self.add(graph, a, b, value);
    }

    /// Adds a symmetric matrix over the operands of `partials`, given its upper triangle by rows.
    fn add_triangle(&mut self, graph: &mut Graph, partials: &[(Id, Id)], triangle: &[Id]) {
        let mut next = 0;
        for i in 0..partials.len() {
            let a = partials[i].0.index();
            self.add(graph, a, a, triangle[next]);
            for j in i + 1..partials.len() {
                self.add_pair(graph, a, partials[j].0.index(), triangle[next + j - i]);
            }
            next += partials.len() - i;
        }
    }

    /// Replaces `node` by its operands, by the chain rule.
    fn push(&mut self, graph: &mut Graph, node: usize, partials: &[(Id, Id)]) {
        let mut scaled = Vec::new();
        for (other, value) in std::mem::take(&mut self.rows[node]) {
            scaled.clear();
            for &(_, partial) in partials {
                scaled.push(graph.chain(partial, value));
            }
            if other == node {
                let mut triangle = Vec::new();
                for i in 0..partials.len() {
                    for &(_, partial) in &partials[i..] {
                        triangle.push(graph.chain(partial, scaled[i]));
                    }
                }
                self.add_triangle(graph, partials, &triangle);
            } else {
                for i in 0..partials.len() {
                    self.add_pair(graph, partials[i].0.index(), other, scaled[i]);
                }
            }
        }
    }
}

/// `Z` and `W Z`, by the index of a node.
struct Factors {
    anchors: Anchors,
    products: Vec<Sparse>,
    /// The parts of the scalar, operands first.
    nodes: Vec<Id>,
}

impl Factors {
    fn gradient(&self, id: Id) -> &[(usize, Id)] {
        self.anchors.gradients[id.index()]
            .as_deref()
            .unwrap_or_default()
    }

    fn jacobian(&self, outputs: &[Id]) -> Vec<Sparse> {
        outputs
            .iter()
            .map(|&id| self.gradient(id).to_vec())
            .collect()
    }
}

impl Graph {
    /// The rows of the Hessian of `output`. Entries across the diagonal are the same expression.
    pub fn hessian(&mut self, output: Id, inputs: &[Id]) -> Vec<Sparse> {
        self.jacobian_and_hessian(&[], output, inputs).1
    }

    /// The rows of `∂outputs/∂inputs` and of the Hessian of `scalar`, which share their work.
    pub fn jacobian_and_hessian(
        &mut self,
        outputs: &[Id],
        scalar: Id,
        inputs: &[Id],
    ) -> (Vec<Sparse>, Vec<Sparse>) {
        let unit = |(column, &input)| Seed {
            input,
            column,
            value: Id::ONE,
        };
        let seeds: Vec<Seed> = inputs.iter().enumerate().map(unit).collect();
        let factors = self.hessian_factors(outputs, scalar, &seeds, 1);
        let mut lower = vec![Sparse::new(); inputs.len()];
        for &id in &factors.nodes {
            let gradient = factors.gradient(id);
            let materialize = |&(j, value)| (j, self.materialized(value, gradient.len()));
            let product: Sparse = factors.products[id.index()]
                .iter()
                .map(materialize)
                .collect();
            for &(i, slope) in gradient.iter().filter(|_| !product.is_empty()) {
                let part = &product[..product.partition_point(|entry| entry.0 <= i)];
                lower[i] = self.add_multiple(&lower[i], slope, part);
            }
        }
        (factors.jacobian(outputs), symmetric(lower))
    }

    /// The same two matrices, each times the matrix whose rows are `seeds`.
    ///
    /// `Z` is then known only in that product, so `Zᵀ` is a sweep back through the anchors.
    pub fn jacobian_and_hessian_times(
        &mut self,
        outputs: &[Id],
        scalar: Id,
        seeds: &[Seed],
    ) -> (Vec<Sparse>, Vec<Sparse>) {
        let factors = self.hessian_factors(outputs, scalar, seeds, 2);
        let jacobian = factors.jacobian(outputs);
        let mut rows = factors.products;
        for id in factors.nodes.into_iter().rev() {
            let materialize = |&(j, value)| (j, self.materialized(value, usize::MAX));
            let row: Sparse = rows[id.index()].iter().map(materialize).collect();
            for &(source, partial) in &factors.anchors.sources[id.index()] {
                rows[source] = self.add_multiple(&rows[source], partial, &row);
            }
        }
        let hessian = seeds.iter().map(|seed| rows[seed.input.index()].clone());
        (jacobian, hessian.collect())
    }

    fn hessian_factors(
        &mut self,
        outputs: &[Id],
        scalar: Id,
        seeds: &[Seed],
        sweeps: usize,
    ) -> Factors {
        let on = self.dependence_of(&seeds.iter().map(|seed| seed.input).collect::<Vec<_>>());
        let nodes = self.depending(&[scalar], on);
        let adjoints = self.adjoints(scalar, on);
        let mut curved = Vec::new();
        let mut curvatures = Vec::new();
        for &id in &nodes {
            let partials = self.partials(id, on);
            let mut second = self.second_partials(id, &partials);
            for partial in &mut second {
                *partial = self.chain(*partial, adjoints[id.index()]);
            }
            if second.iter().any(|&partial| partial != Id::ZERO) {
                curved.extend(partials.iter().map(|&(operand, _)| operand));
            }
            curvatures.push(second);
        }
        let anchors = self.anchors(outputs, &curved, (seeds, on), sweeps);
        let gradients = &anchors.gradients;
        let mut w = Interactions {
            rows: vec![Sparse::new(); gradients.len()],
            gradients,
        };
        for (&id, second) in nodes.iter().zip(curvatures).rev() {
            let partials = self.partials(id, on);
            if gradients[id.index()].is_none() {
                w.push(self, id.index(), &partials);
            }
            w.add_triangle(self, &partials, &second);
        }
        let products = self.products(&w, &nodes);
        Factors {
            anchors,
            products,
            nodes,
        }
    }

    /// `W Z`, once `w` holds only anchors.
    fn products(&mut self, w: &Interactions, nodes: &[Id]) -> Vec<Sparse> {
        let gradient = |node: usize| w.gradients[node].as_deref().unwrap_or_default();
        let mut products = vec![Sparse::new(); w.rows.len()];
        for a in nodes.iter().map(|id| id.index()) {
            for &(b, value) in &w.rows[a] {
                let value = self.materialized(value, gradient(a).len() + gradient(b).len());
                products[a] = self.add_multiple(&products[a], value, gradient(b));
                if a != b {
                    products[b] = self.add_multiple(&products[b], value, gradient(a));
                }
            }
        }
        products
    }
}

/// The whole matrix, from its lower triangle.
fn symmetric(mut rows: Vec<Sparse>) -> Vec<Sparse> {
    for i in 0..rows.len() {
        let (above, rest) = rows.split_at_mut(i);
        for &(j, value) in rest[0].iter().filter(|entry| entry.0 < i) {
            above[j].push((i, value));
        }
    }
    rows
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::graph::Function::{self, *};
    use crate::graph::Node;

    const FUNCTIONS: [Function; 18] = [
        Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh, Exp, ExpM1, Ln,
        Ln1p, Cbrt, Abs,
    ];

    /// An operation on two earlier results, kept inside its domain.
    fn operation(graph: &mut Graph, kind: usize, a: Id, b: Id) -> Id {
        let sin = graph.unary(Sin, a);
        let (small, two) = (graph.scale(0.8, sin), graph.constant(2.0));
        let large = graph.add(two, small);
        match kind {
            0..18 => {
                let function = FUNCTIONS[kind];
                graph.unary(
                    function,
                    if matches!(function, Acosh | Ln | Cbrt) {
                        large
                    } else {
                        small
                    },
                )
            }
            18 => graph.atan2(b, large),
            19 => {
                let exponent = graph.unary(Cos, b);
                graph.powf(large, exponent)
            }
            20 => graph.power(large, -3),
            21 | 22 => {
                let (positive, root) = (graph.lt(Id::ZERO, a), graph.sqrt(a));
                graph.select(positive, root, b)
            }
            23 | 24 => graph.div(b, large),
            25..32 => graph.mul(a, b),
            _ => {
                let parameter = graph.leaf(kind % 2, false);
                graph.dot(&[a, b], &[two, parameter])
            }
        }
    }

    fn dense(graph: &Graph, rows: &[Sparse], point: &[f64]) -> Vec<f64> {
        let mut ids = vec![Id::ZERO; rows.len() * point.len()];
        for (i, row) in rows.iter().enumerate() {
            row.iter()
                .for_each(|&(j, id)| ids[i * point.len() + j] = id);
        }
        graph.evaluate(&ids, &|node| match node {
            Node::Input(_, index) => point[index as usize],
            _ => -0.7,
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn agrees_with_forward_mode_applied_twice(
            point in prop::collection::vec(-1.0..1.0, 6),
            steps in prop::collection::vec((0..44_usize, 0..8_usize, 0..12_usize), 4..40),
        ) {
            let mut graph = Graph::new();
            let inputs = graph.inputs(0, point.len());
            let mut results = inputs.clone();
            for (kind, a, b) in steps {
                let [a, b] = [a, b].map(|back| results[results.len().saturating_sub(back + 1)]);
                results.push(operation(&mut graph, kind, a, b));
            }
            let outputs = &results[results.len() - 4..];
            let scalar = graph.dot(&outputs[..2], &outputs[2..]);
            let (jacobian, hessian) = graph.jacobian_and_hessian(outputs, scalar, &inputs);
            let seed = |(column, &input)| Seed { input, column, value: Id::ONE };
            let seeds: Vec<Seed> = inputs.iter().enumerate().map(seed).collect();
            let swept = graph.jacobian_and_hessian_times(outputs, scalar, &seeds);
            let mut gradient = vec![Id::ZERO; inputs.len()];
            for (j, id) in graph.jacobian(&[scalar], &inputs).remove(0) {
                gradient[j] = id;
            }
            let expected = graph.jacobian(&[outputs, &gradient].concat(), &inputs);
            let expected = dense(&graph, &expected, &point);
            let size = expected.iter().fold(1.0, |size: f64, x| size.max(x.abs()));
            let found = dense(&graph, &[jacobian, hessian, swept.0, swept.1].concat(), &point);
            for (found, expected) in found.into_iter().zip(expected.repeat(2)) {
                prop_assert!(!expected.is_finite() || (found - expected).abs() <= 1e-11 * size, "{found} {expected}");
            }
        }
    }
}
