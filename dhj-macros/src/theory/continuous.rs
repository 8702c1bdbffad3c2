//! Hamilton's equations `q̇ = D₂H`, `ṗ = -D₁H`, from a Hamiltonian or a Lagrangian.

use super::explicit::{Solution, System};
use super::formula::Derivatives;
use super::kernel::Kernel;
use crate::graph::{Dependence, Graph, Id};

const Q: Dependence = Dependence::argument(0);
/// The graph's argument for the momentum of a Lagrangian, whose own second one is the velocity.
const MOMENTUM: usize = 2;

/// The kernels of a continuous system, as the runtime's `Continuous` trait has them.
pub enum Field {
    /// The velocity needs only `p`, and the force only `q`.
    Separable {
        velocity: Kernel,
        force: Kernel,
        /// Whether the velocity is `W p` with a constant `W`.
        linear: bool,
        /// Whether the velocity changes with time.
        timed: bool,
    },
    General(Kernel),
    /// A Lagrangian whose velocity takes Newton's method: `D₂L(q, v) - p`, with its Jacobian.
    Legendre(Kernel),
}

fn kernel(primal: Id) -> Kernel {
    Kernel::new("__t", &["__q", "__p", "__p"]).derivatives_of(&[primal], Dependence::INPUTS)
}

pub fn hamiltonian_field(graph: &mut Graph, h: &Derivatives) -> Field {
    let force: Vec<Id> = h.d1.iter().map(|&slope| graph.neg(slope)).collect();
    classify(graph, h.value, &h.b, &h.d2, &force)
}

/// With `v` solving `p = D₂L(q, v)`, the velocity is `v` and the force `D₁L(q, v)`.
pub fn lagrangian_field(graph: &mut Graph, l: &Derivatives) -> Field {
    let p = graph.inputs(MOMENTUM, l.b.len());
    let residuals =
        l.d2.iter()
            .zip(&p)
            .map(|(&momentum, &p)| graph.sub(momentum, p))
            .collect();
    let system = System::new(graph, residuals, l.b.clone());
    match system.solve(graph, &vec![Id::ZERO; p.len()]) {
        Solution::Explicit(velocity) => {
            let force = graph.substitute(&l.d1, &l.b, &velocity);
            let fixed = graph.with_fixed_sides(&velocity);
            let value = graph.substitute(&[l.value], &l.b, &fixed)[0];
            classify(graph, value, &p, &velocity, &force)
        }
        // A degenerate Lagrangian still has derivatives; its steps report it.
        Solution::Implicit | Solution::Singular(_) => Field::Legendre(
            Kernel::new("__t", &["__q", "__v", "__p"])
                .derivatives_of(&[l.value], Q.with(graph.dependence_of(&l.b)))
                .vector("__residual", &system.residuals)
                .matrix("__jacobian", &system.jacobian),
        ),
    }
}

/// `value` is the Hamiltonian or the Lagrangian, in `q` and `p`.
fn classify(graph: &mut Graph, value: Id, p: &[Id], velocity: &[Id], force: &[Id]) -> Field {
    let on_p = graph.dependence_of(p);
    let (of_velocity, of_force) = (graph.dependence_of(velocity), graph.dependence_of(force));
    if of_velocity.meets(Q) || of_force.meets(on_p) {
        return Field::General(
            kernel(value)
                .vector("__velocity", velocity)
                .vector("__force", force),
        );
    }
    let timed = of_velocity.meets(Dependence::TIME);
    let at_rest = graph.substitute(velocity, p, &vec![Id::ZERO; p.len()]);
    Field::Separable {
        velocity: kernel(graph.without(value, Q, on_p)).vector("__velocity", velocity),
        force: kernel(graph.without(value, on_p, Q)).vector("__force", force),
        linear: !timed && graph.is_affine(velocity, on_p) && at_rest.iter().all(|&v| v == Id::ZERO),
        timed,
    }
}
