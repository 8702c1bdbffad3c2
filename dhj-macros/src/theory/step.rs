//! The step of a discrete Hamiltonian or Lagrangian `G(a, b)`.
//!
//! Forward it solves `c = σ₁ D₁G(a, b)` for `b` and sets `d = σ₂ D₂G(a, b)`; backward, the reverse.

use super::explicit::{Solution, System};
use super::formula::Derivatives;
use super::kernel::Kernel;
use crate::graph::{Dependence, Graph, Id, Node};

/// Which generating function a model is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// `H⁺(q, p')`.
    Right,
    /// `H⁻(p, q')`.
    Left,
    /// `L_d(q, q')`.
    Lagrangian,
}

/// The graph's arguments for the known state, and for the unknown.
const Q: usize = 2;
const P: usize = 3;
const X: usize = 4;

/// The kernels of a step in one direction, as the runtime's `Step` trait has them.
pub struct Step {
    pub shared: usize,
    pub share: Kernel,
    /// Absent if the step is explicit.
    pub equations: Option<Kernel>,
    pub finish: Kernel,
    pub keeps_nan: bool,
}

/// One end of a step: its argument of `G`, and the derivative that gives its other half.
struct End<'a> {
    argument: &'a [Id],
    is_momentum: bool,
    sign: f64,
    derivative: &'a [Id],
}

impl End<'_> {
    /// `σ DG`, with `G`'s arguments `from` replaced by `to`.
    fn other_half(&self, graph: &mut Graph, from: &[Id], to: &[Id]) -> Vec<Id> {
        let derivative = graph.substitute(self.derivative, from, to);
        derivative
            .into_iter()
            .map(|entry| graph.scale(self.sign, entry))
            .collect()
    }

    /// `(q, p)` from the argument and the other half, or the reverse.
    fn order<T>(&self, first: T, second: T) -> (T, T) {
        if self.is_momentum {
            (second, first)
        } else {
            (first, second)
        }
    }
}

/// A kernel with derivatives of `primal`.
fn kernel(primal: &[Id]) -> Kernel {
    Kernel::new("__z.k", &["", "", "__z.q", "__z.p", "__x"])
        .derivatives_of(primal, Dependence::INPUTS)
}

/// The step, or the component whose equation is structurally singular.
pub fn step(graph: &mut Graph, form: Form, g: &Derivatives, forward: bool) -> Result<Step, usize> {
    let n = g.a.len();
    let sign = |positive: bool| if positive { 1.0 } else { -1.0 };
    let start = End {
        argument: &g.a,
        is_momentum: form == Form::Left,
        sign: sign(form == Form::Right),
        derivative: &g.d1,
    };
    let end = End {
        argument: &g.b,
        is_momentum: form == Form::Right,
        sign: sign(form != Form::Left),
        derivative: &g.d2,
    };
    let (old, new) = if forward { (start, end) } else { (end, start) };
    let [q, p, x] = [Q, P, X].map(|argument| graph.inputs(argument, n));
    let (known, target) = old.order(&q[..], &p[..]);
    let arguments = [old.argument, new.argument].concat();

    let matched = old.other_half(graph, &arguments, &[known, &x].concat());
    let residuals = matched
        .into_iter()
        .zip(target)
        .map(|(a, &b)| graph.sub(a, b))
        .collect();
    let system = System::new(graph, residuals, x.clone());
    let next_from = |graph: &mut Graph, x: &[Id]| {
        let other = new.other_half(graph, &arguments, &[known, x].concat());
        let (q, p) = new.order(x, &other);
        [q, p].concat()
    };
    let value_at = |graph: &mut Graph, x: &[Id]| {
        let x = graph.with_fixed_sides(x);
        graph.substitute(&[g.value], &arguments, &[known, &x].concat())
    };
    // A Lagrangian is in differences `q' - q`; a Hamiltonian starts with the product `a·b`.
    let origin = if form == Form::Lagrangian {
        q.clone()
    } else {
        vec![Id::ZERO; n]
    };
    match system.solve(graph, &origin) {
        Solution::Singular(equation) => Err(equation),
        Solution::Implicit => {
            let (next, value) = (next_from(graph, &x), value_at(graph, &x));
            Ok(implicit(graph, &system, &next, &value))
        }
        Solution::Explicit(solution) => {
            let (next, value) = (next_from(graph, &solution), value_at(graph, &solution));
            Ok(explicit(graph, &[q, p].concat(), &next, &value, forward))
        }
    }
}

fn writing(kernel: Kernel, next: &[Id]) -> Kernel {
    let (q, p) = next.split_at(next.len() / 2);
    kernel.in_place().vector("__z.q", q).vector("__z.p", p)
}

/// What the unknown does not touch is computed once, before the iteration.
fn implicit(graph: &Graph, system: &System, next: &[Id], value: &[Id]) -> Step {
    let slopes = system.jacobian.iter().flatten().map(|entry| entry.1);
    let roots: Vec<Id> = slopes
        .chain(system.residuals.iter().chain(next).copied())
        .collect();
    // A tie is broken where the whole of `G` is known.
    let mut late = vec![false; graph.len()];
    for id in graph.depending(&roots, Dependence::INPUTS) {
        let mut is_late =
            graph.is_switch(id) || graph.dependence(id).meets(Dependence::argument(X));
        (graph.node(id)).each_operand(|operand| is_late |= late[operand.index()]);
        late[id.index()] = is_late;
    }
    let shared = frontier(graph, &roots, |id| !late[id.index()]);
    let reading = || kernel(value).given("__shared", &shared);
    Step {
        shared: shared.len(),
        share: kernel(&[]).vector("__shared", &shared),
        equations: Some(
            reading()
                .vector("__residual", &system.residuals)
                .matrix("__jacobian", &system.jacobian),
        ),
        finish: writing(reading(), next),
        keeps_nan: false,
    }
}

/// What the step computes at its new state, the next step need not compute at its old one.
fn explicit(graph: &mut Graph, state: &[Id], next: &[Id], value: &[Id], reuse: bool) -> Step {
    let nodes = if reuse {
        graph.depending(next, Dependence::VARYING)
    } else {
        Vec::new()
    };
    let time = graph.time();
    let later = graph.add(time, Id::ONE);
    let images = graph.substitute(
        &nodes,
        &[state, &[time]].concat(),
        &[next, &[later]].concat(),
    );
    let (mut computed, mut timed) = (vec![false; graph.len()], vec![false; graph.len()]);
    let mut image_of = vec![Id::ZERO; graph.len()];
    for (&id, &image) in nodes.iter().zip(&images) {
        let mut opaque = matches!(graph.node(id), Node::Leaf(..));
        graph
            .node(id)
            .each_operand(|operand| opaque |= timed[operand.index()]);
        (
            computed[id.index()],
            timed[id.index()],
            image_of[id.index()],
        ) = (true, opaque, image);
    }
    // A passed-through function of the time has no image: it cannot be moved on by substitution.
    let shared = frontier(graph, next, |id| {
        !timed[id.index()] && computed[graph.term(image_of[id.index()]).core.index()]
    });
    let next_shared: Vec<Id> = shared.iter().map(|id| image_of[id.index()]).collect();
    Step {
        shared: shared.len(),
        share: kernel(value).vector("__shared", &shared),
        equations: None,
        finish: writing(kernel(value).given("__shared", &shared), next)
            .vector("__shared", &next_shared),
        keeps_nan: keeps_nan(graph, state, next),
    }
}

/// The outermost numbers in `roots` that are `ready`, and that take work to compute.
fn frontier(graph: &Graph, roots: &[Id], ready: impl Fn(Id) -> bool) -> Vec<Id> {
    let stops = |id: Id| {
        let trivial =
            matches!(graph.node(id), Node::Input(..) | Node::Time) || !graph.node(id).is_number();
        graph.varies(id) && !trivial && graph.term(id).core == id && ready(id)
    };
    let mut frontier = roots.to_vec();
    for id in graph.reachable(roots, |id| graph.varies(id) && !stops(id)) {
        graph
            .node(id)
            .each_operand(|operand| frontier.push(operand));
    }
    frontier.retain(|&id| stops(id));
    frontier.sort_unstable();
    frontier.dedup();
    frontier
}

/// Whether each of `state` reaches `next` through sums and products, which pass on NaN and infinity.
fn keeps_nan(graph: &Graph, state: &[Id], next: &[Id]) -> bool {
    let passes = |id: Id| {
        matches!(
            graph.node(id).plain(),
            Node::Add(..) | Node::Mul(..) | Node::Input(..)
        )
    };
    let reached = graph.reachable(next, passes);
    state.iter().all(|id| reached.binary_search(id).is_ok())
}
