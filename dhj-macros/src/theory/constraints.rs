//! Constraints on a mechanical system, and the forces that keep them.
//!
//! A holonomic constraint `g(t, q) = 0` implies `D_q g v + ∂g/∂t = 0`. Those and the nonholonomic
//! constraints make up the velocity constraints `c = B(t, q) v + b(t, q) = 0`. By d'Alembert's
//! principle the reaction is `Bᵀ ν`, with a multiplier in `ν` for each.

use super::kernel::Kernel;
use crate::graph::{Dependence, Graph, Id, Node, Sparse};

/// The graph's arguments for the multipliers and the velocity.
const IMPULSE: usize = 3;
const VELOCITY: usize = 4;
/// The graph's argument that stands for the time while a derivative in it is taken.
const TIME: usize = 5;

/// The constraints of a model, the holonomic ones first.
pub struct Constraints {
    q: Vec<Id>,
    v: Vec<Id>,
    /// `g`.
    pub position: Vec<Id>,
    /// `c`.
    pub velocity: Vec<Id>,
    /// `B`.
    matrix: Vec<Sparse>,
    /// `Bᵀ ν`.
    pub reaction: Vec<Id>,
}

impl Constraints {
    /// `nonholonomic` is affine in the graph's argument 1.
    pub fn new(graph: &mut Graph, n: usize, holonomic: &[Id], nonholonomic: &[Id]) -> Self {
        let [q, written, v] = [0, 1, VELOCITY].map(|argument| graph.inputs(argument, n));
        let (time, variable) = (graph.time(), graph.input(TIME, 0));
        let frozen = graph.substitute(holonomic, &[time], &[variable]);
        let rates = [&v[..], &[Id::ONE]].concat();
        let mut velocity = Vec::new();
        for row in graph.jacobian(&frozen, &[&q[..], &[variable]].concat()) {
            let terms: Vec<Id> =
                (row.iter().map(|&(j, slope)| graph.mul(slope, rates[j]))).collect();
            velocity.push(graph.sum(terms));
        }
        velocity = graph.substitute(&velocity, &[variable], &[time]);
        velocity.extend(graph.substitute(nonholonomic, &written, &v));

        let matrix = graph.jacobian(&velocity, &v);
        let mut reaction = vec![Id::ZERO; n];
        for (row, impulse) in matrix.iter().zip(graph.inputs(IMPULSE, matrix.len())) {
            for &(j, entry) in row {
                let term = graph.mul(entry, impulse);
                reaction[j] = graph.add(reaction[j], term);
            }
        }
        Self {
            q,
            v,
            position: holonomic.to_vec(),
            velocity,
            matrix,
            reaction,
        }
    }

    /// Whether the reaction does no work: the constraints stand still, and a body may rest.
    pub fn are_workless(&self, graph: &mut Graph) -> bool {
        let at_rest = graph.substitute(&self.velocity, &self.v, &vec![Id::ZERO; self.v.len()]);
        at_rest.iter().all(|&c| c == Id::ZERO)
    }

    fn kernel(&self) -> Kernel {
        Kernel::new("__t", &["__q", "", "", "__impulse", "__v"])
            .derivatives_of(&self.position, Dependence::argument(0))
    }

    /// `g` and `c`.
    pub fn values(&self) -> Kernel {
        (self.kernel().vector("__position", &self.position)).vector("__velocity", &self.velocity)
    }

    /// `B`.
    pub fn matrix(&self) -> Kernel {
        self.kernel().matrix("__matrix", &self.matrix)
    }

    /// `Bᵀ ν`.
    pub fn reaction(&self) -> Kernel {
        self.kernel().vector("__reaction", &self.reaction)
    }

    /// The derivatives of `c` and of `Bᵀ ν` in `q`.
    pub fn jacobians(&self, graph: &mut Graph) -> Kernel {
        self.kernel()
            .matrix("__of_velocity", &graph.jacobian(&self.velocity, &self.q))
            .matrix("__of_reaction", &graph.jacobian(&self.reaction, &self.q))
    }
}

/// The first leaf in `roots` that changes with time. The graph has no derivative of it.
pub fn timed_leaf(graph: &Graph, roots: &[Id]) -> Option<usize> {
    let mut nodes = graph.depending(roots, Dependence::TIME).into_iter();
    nodes.find_map(|id| match graph.node(id) {
        Node::Leaf(index, true) => Some(index as usize),
        _ => None,
    })
}
