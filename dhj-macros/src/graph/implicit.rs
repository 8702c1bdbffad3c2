//! Roots of equations `F(x, c) = 0`, and their derivatives in `c`.
//!
//! The running program finds the root, which the graph takes for a constant. Each step of Newton's
//! method from there doubles the number of terms of `x(c)` that are right, so `k` steps have the
//! implicit function's derivatives up to order `2ᵏ - 1`. The steps give only derivatives: the value
//! stays the one that was found.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{External, Graph, Id, Node, Operation};

/// Enough for seven derivatives, and so for every term of the fallback's series.
const NEWTON_STEPS: usize = 3;

/// The argument that stands for unknowns while their equations are built. No formula has so many.
const UNKNOWNS: usize = 13;

/// Equations in a graph of their own, where argument 0 is `x` and argument 1 is `c`.
pub struct Equations {
    pub graph: Graph,
    /// As the user's function rounds them.
    pub residuals: Vec<Id>,
}

impl Graph {
    /// New variables, for one call of [`root`](Self::root).
    pub fn unknowns(&mut self, count: usize) -> Vec<Id> {
        (0..count)
            .map(|_| self.input(UNKNOWNS, self.len()))
            .collect()
    }

    /// The `unknowns` at which `residuals` vanish, and the equations that the external `function`
    /// is to solve from `guess`.
    pub fn root(
        &mut self,
        function: u32,
        unknowns: &[Id],
        residuals: &[Id],
        guess: &[Id],
    ) -> (Vec<Id>, Equations) {
        let (written, residuals, captured) = self.extract(unknowns, residuals);
        let operands = [guess, &captured].concat();
        let component = |part| {
            self.external(
                External {
                    function,
                    axes: 0,
                    part,
                },
                &operands,
            )
        };
        let found: Vec<Id> = (0..unknowns.len() as u16).map(component).collect();

        let (mut smooth, simplified) = written.simplified(&residuals);
        let step = smooth.newton_step(&simplified);
        let mut x = found.clone();
        for _ in 0..NEWTON_STEPS {
            let next = self.insert(&smooth, &step, [&x, &captured]);
            for i in 0..x.len() {
                x[i] = self.intern(Node::Implicit(found[i], next[i]));
            }
        }
        let (graph, residuals) = written.simplified_exactly(&residuals);
        (x, Equations { graph, residuals })
    }

    /// The part of `residuals` that changes with `unknowns`, as a graph in `x` and `c`; the
    /// residuals there; and what `c` stands for here.
    fn extract(&self, unknowns: &[Id], residuals: &[Id]) -> (Self, Vec<Id>, Vec<Id>) {
        let mut inside: FxHashSet<Id> = unknowns.iter().copied().collect();
        for id in self.reachable(residuals, |id| id >= unknowns[0]) {
            let (node, mut changes) = (self.node(id), false);
            node.each_operand(|operand| changes |= inside.contains(&operand));
            if changes {
                inside.insert(id);
            }
        }
        // A fused product stays with its sum, and only numbers can be captured.
        let fused = |id: &Id| match self.node(*id) {
            Node::Verbatim(Operation::MulAdd, product, _) => Some(product),
            _ => None,
        };
        let products: Vec<Id> = inside.iter().filter_map(fused).collect();
        inside.extend(products);
        let is_copied = |id: Id| {
            inside.contains(&id) || !self.node(id).is_number() || self.as_constant(id).is_some()
        };
        let copied = self.reachable(residuals, is_copied);
        let mut captured = residuals.to_vec();
        for &id in &copied {
            self.node(id).each_operand(|operand| captured.push(operand));
        }
        captured.retain(|&id| !is_copied(id));
        captured.sort_unstable();
        captured.dedup();

        let (mut graph, mut images) = (Self::new(), FxHashMap::default());
        for (argument, ids) in [unknowns, &captured].into_iter().enumerate() {
            images.extend(ids.iter().copied().zip(graph.inputs(argument, ids.len())));
        }
        graph.copy(self, &copied, &mut images);
        let residuals = residuals.iter().map(|id| images[id]).collect();
        (graph, residuals, captured)
    }

    /// `x - J⁻¹ F`.
    fn newton_step(&mut self, residuals: &[Id]) -> Vec<Id> {
        let x = self.inputs(0, residuals.len());
        let mut jacobian = vec![vec![Id::ZERO; x.len()]; x.len()];
        for (i, row) in self.jacobian(residuals, &x).into_iter().enumerate() {
            row.into_iter()
                .for_each(|(j, slope)| jacobian[i][j] = slope);
        }
        let right: Vec<Vec<Id>> = residuals.iter().map(|&id| vec![id]).collect();
        let corrections = self.solve(&jacobian, &right);
        (0..x.len())
            .map(|i| self.sub(x[i], corrections[i][0]))
            .collect()
    }

    /// `roots` of `other`, at `arguments` of this graph.
    fn insert(&mut self, other: &Self, roots: &[Id], arguments: [&[Id]; 2]) -> Vec<Id> {
        let (nodes, mut images) = (other.reachable(roots, |_| true), FxHashMap::default());
        for &id in &nodes {
            if let Node::Input(argument, index) = other.node(id) {
                images.insert(id, arguments[usize::from(argument)][index as usize]);
            }
        }
        self.copy(other, &nodes, &mut images);
        roots.iter().map(|id| images[id]).collect()
    }

    /// Gives an image to each of the `nodes` of `other` that has none.
    fn copy(&mut self, other: &Self, nodes: &[Id], images: &mut FxHashMap<Id, Id>) {
        images.insert(Id::ZERO, Id::ZERO);
        for &id in nodes {
            if !images.contains_key(&id) {
                let image = match other.node(id) {
                    Node::Verbatim(operation, a, b) => {
                        self.intern(Node::Verbatim(operation, images[&a], images[&b]))
                    }
                    node => self.rebuild(node, |operand| images[&operand]),
                };
                images.insert(id, image);
            }
        }
    }
}
