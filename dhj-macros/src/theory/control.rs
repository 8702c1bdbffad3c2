//! A control problem's kernels: its dynamics `f`, cost `C` and constraints `g`, their first
//! derivatives, and the second ones of `ℓ = C - p·f + ν·g`.
//!
//! The same `f` is a discrete problem's `next` or a continuous one's `velocity`. The runtime builds
//! every scheme from the kernels of one stage.

use super::kernel::{Kernel, columns};
use crate::graph::{Dependence, Function, Graph, Id, Node, Operation, Sparse, block_triangular};

pub const STATE: usize = 0;
pub const CONTROL: usize = 1;
// The disturbance is argument 2.
pub const COSTATE: usize = 3;
pub const MULTIPLIERS: usize = 4;

/// The arguments that a problem is differentiated in.
pub const STATE_AND_CONTROL: Dependence =
    Dependence::argument(STATE).with(Dependence::argument(CONTROL));

/// The running part of a problem.
#[derive(Clone)]
pub struct Problem {
    pub q: Vec<Id>,
    pub u: Vec<Id>,
    pub dynamics: Vec<Id>,
    pub cost: Id,
    /// The rows: the inequalities, then the equalities, then those of the kinks.
    pub constraints: Vec<Id>,
    pub equalities: usize,
    /// How many pieces each kink has. Its rows are a zero, and then the pieces.
    pub kinks: Vec<usize>,
    /// How many of the kinks' rows, from the first, read neither the state nor the time.
    pub control_kink_rows: usize,
}

/// The derivatives of a [`Problem`] in some of its arguments.
pub struct Expansion {
    pub dynamics: Vec<Sparse>,
    cost: Sparse,
    constraints: Vec<Sparse>,
    /// Of `ℓ`.
    pub hessian: Vec<Sparse>,
}

/// The kernels of a problem with `next`, as the runtime's `DiscreteModel` has them.
pub struct Discrete {
    /// How many numbers `values` leaves for the other two.
    pub shared: usize,
    pub values: Kernel,
    pub derivatives: Kernel,
    pub control_derivatives: Kernel,
}

/// The kernels of a problem with `velocity`, as the runtime's `ContinuousModel` has them.
pub struct Continuous {
    /// What `cost` leaves for `slopes` and `curvature`.
    pub shared: Vec<Id>,
    pub velocity: Kernel,
    pub linearise: Kernel,
    pub cost: Kernel,
    pub slopes: Kernel,
    pub curvature: Kernel,
    /// The states in groups, each of which needs only itself and earlier ones.
    pub blocks: Vec<Vec<usize>>,
    /// If no state feeds back on itself, the length of the longest chain of them.
    pub depth: Option<usize>,
}

pub fn kernel() -> Kernel {
    Kernel::new("__at.k", &["__at.q", "__at.u", "__at.w", "__p", "__nu"])
}

impl Kernel {
    /// Writes the nonzeros of `row` to `place[column]`.
    pub fn sparse(mut self, place: &str, row: &Sparse) -> Self {
        self.outputs
            .extend(row.iter().map(|&(j, id)| (format!("{place}[{j}]"), id)));
        self
    }

    /// Writes the nonzeros of `rows` to `place[row].field[column]`.
    fn fields(self, place: &str, field: usize, rows: &[Sparse]) -> Self {
        let write = |kernel: Self, (i, row)| kernel.sparse(&format!("{place}[{i}].{field}"), row);
        rows.iter().enumerate().fold(self, write)
    }
}

impl Problem {
    pub fn new(
        graph: &mut Graph,
        dynamics: Vec<Id>,
        cost: Id,
        constraints: Vec<Id>,
        controls: usize,
    ) -> Self {
        let (q, u) = (
            graph.inputs(STATE, dynamics.len()),
            graph.inputs(CONTROL, controls),
        );
        Self {
            q,
            u,
            dynamics,
            cost,
            constraints,
            equalities: 0,
            kinks: Vec::new(),
            control_kink_rows: 0,
        }
    }

    /// How many rows are inequalities or equalities.
    pub fn imposed(&self) -> usize {
        self.constraints.len() - self.kinks.iter().map(|pieces| 1 + pieces).sum::<usize>()
    }

    /// The inequalities and equalities alone.
    pub fn imposed_part(&self) -> Self {
        Self {
            dynamics: vec![Id::ZERO; self.q.len()],
            cost: Id::ZERO,
            constraints: self.constraints[..self.imposed()].to_vec(),
            kinks: Vec::new(),
            control_kink_rows: 0,
            ..self.clone()
        }
    }

    /// The rest, with zeros in their places.
    pub fn free_part(&self) -> Self {
        let mut free = self.clone();
        free.constraints[..self.imposed()].fill(Id::ZERO);
        free
    }

    /// `f`, `C` and `g`, end to end.
    pub fn outputs(&self) -> Vec<Id> {
        [&self.dynamics[..], &[self.cost], &self.constraints].concat()
    }

    /// The derivatives in `q` and then `u`.
    pub fn expand(&self, graph: &mut Graph) -> Expansion {
        self.expand_in(graph, &[&self.q[..], &self.u].concat())
    }

    /// `ℓ`.
    pub fn lagrangian(&self, graph: &mut Graph) -> Id {
        let p = graph.inputs(COSTATE, self.q.len());
        let nu = graph.inputs(MULTIPLIERS, self.constraints.len());
        let (work, penalty) = (
            graph.dot(&p, &self.dynamics),
            graph.dot(&nu, &self.constraints),
        );
        let free = graph.sub(self.cost, work);
        graph.add(free, penalty)
    }

    fn expand_in(&self, graph: &mut Graph, inputs: &[Id]) -> Expansion {
        let lagrangian = self.lagrangian(graph);
        let (mut dynamics, hessian) =
            graph.jacobian_and_hessian(&self.outputs(), lagrangian, inputs);
        let constraints = dynamics.split_off(self.q.len() + 1);
        let cost = dynamics.pop().unwrap_or_default();
        Expansion {
            dynamics,
            cost,
            constraints,
            hessian,
        }
    }

    /// A kernel of derivatives in the arguments `on`.
    fn derivatives_in(&self, on: Dependence) -> Kernel {
        kernel().derivatives_of(&self.outputs(), on)
    }

    /// `rows` as their parts in `q` and in `u`.
    pub fn split(&self, rows: &[Sparse]) -> (Vec<Sparse>, Vec<Sparse>) {
        let n = self.q.len();
        (columns(rows, 0..n), columns(rows, n..n + self.u.len()))
    }

    /// Adds the blocks of the Hessian to `kernel`.
    fn curvature(&self, kernel: Kernel, all: &Expansion, [qq, uq, uu]: [&str; 3]) -> Kernel {
        let (by_q, by_u) = self.split(&all.hessian);
        let n = self.q.len();
        kernel
            .matrix(qq, &by_q[..n])
            .matrix(uq, &by_q[n..])
            .matrix(uu, &by_u[n..])
    }

    /// The Hessian, as the runtime's `StageHessian`.
    pub fn stage_curvature(&self, all: &Expansion) -> Kernel {
        let kernel = self.derivatives_in(STATE_AND_CONTROL);
        self.curvature(kernel, all, ["__out.0", "__out.1", "__out.2"])
    }

    /// Adds the gradients of the constraints to `kernel`.
    pub fn constraint_slopes(&self, kernel: Kernel, all: &Expansion) -> Kernel {
        let (by_q, by_u) = self.split(&all.constraints);
        (kernel.fields("__constraints", 0, &by_q)).fields("__constraints", 1, &by_u)
    }

    /// Adds the first derivatives to `kernel`.
    fn slopes(&self, all: &Expansion, [f_q, f_u, cost_q, cost_u]: [&str; 4]) -> Kernel {
        let f = self.split(&all.dynamics);
        let cost = self.split(std::slice::from_ref(&all.cost));
        let kernel = self
            .derivatives_in(STATE_AND_CONTROL)
            .matrix(f_q, &f.0)
            .matrix(f_u, &f.1)
            .sparse(cost_q, &cost.0[0])
            .sparse(cost_u, &cost.1[0]);
        self.constraint_slopes(kernel, all)
    }

    pub fn discrete(&self, graph: &mut Graph, all: &Expansion) -> Discrete {
        let slopes = [
            "__out.next_q",
            "__out.control.next_u",
            "__out.cost_q",
            "__out.control.cost_u",
        ];
        let derivatives = self.curvature(
            self.slopes(all, slopes),
            all,
            ["__out.qq", "__out.uq", "__out.control.uu"],
        );
        let control = self.expand_in(graph, &self.u);
        let control_derivatives = self
            .derivatives_in(Dependence::argument(CONTROL))
            .matrix("__out.next_u", &control.dynamics)
            .sparse("__out.cost_u", &control.cost)
            .matrix("__constraints", &control.constraints)
            .matrix("__out.uu", &control.hessian);
        let shared = shared(graph, &self.outputs(), &[&derivatives]);
        Discrete {
            shared: shared.len(),
            values: (kernel()
                .vector("__shared", &shared)
                .vector("__out.next", &self.dynamics))
            .scalar("__out.cost", self.cost)
            .vector("__constraints", &self.constraints),
            derivatives: derivatives.given("__shared", &shared),
            control_derivatives: control_derivatives.given("__shared", &shared),
        }
    }

    pub fn continuous(&self, graph: &mut Graph, all: &Expansion) -> Continuous {
        let velocity = kernel().vector("__velocity", &self.dynamics);
        let jacobian = self.split(&all.dynamics).0;
        let slopes = self.slopes(
            all,
            ["__velocity_q", "__velocity_u", "__cost.0", "__cost.1"],
        );
        let curvature = self.stage_curvature(all);
        let shared = shared(graph, &self.outputs(), &[&slopes, &curvature]);
        let cost = kernel()
            .vector("__shared", &shared)
            .scalar("*__cost", self.cost);
        let needs = |row: &Sparse| row.iter().map(|entry| entry.0).collect();
        Continuous {
            linearise: velocity
                .clone()
                .derivatives_of(&self.dynamics, Dependence::argument(STATE))
                .matrix("__velocity_q", &jacobian),
            velocity,
            cost: cost.vector("__constraints", &self.constraints),
            slopes: slopes.given("__shared", &shared),
            curvature: curvature.given("__shared", &shared),
            blocks: blocks(&jacobian.iter().map(needs).collect::<Vec<_>>()),
            depth: self.depth(graph),
            shared,
        }
    }

    /// Unlike the Jacobian, this counts a state that only chooses a branch.
    fn depth(&self, graph: &Graph) -> Option<usize> {
        let needs = |&velocity: &Id| {
            let parts = graph.depending(&[velocity], graph.dependence_of(&self.q));
            (0..self.q.len())
                .filter(|&b| parts.binary_search(&self.q[b]).is_ok())
                .collect()
        };
        let needs: Vec<Vec<usize>> = self.dynamics.iter().map(needs).collect();
        let mut depths = vec![0; needs.len()];
        for block in blocks(&needs) {
            let a = block[0];
            if block.len() > 1 || needs[a].contains(&a) {
                return None;
            }
            depths[a] = 1 + needs[a].iter().map(|&b| depths[b]).max().unwrap_or(0);
        }
        depths.into_iter().max()
    }
}

/// The groups of states that need each other, each after those that it needs.
fn blocks(needs: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let with_itself = |(a, others): (usize, &Vec<usize>)| [&[a], &others[..]].concat();
    let pattern: Vec<Vec<usize>> = needs.iter().enumerate().map(with_itself).collect();
    let blocks = block_triangular(&pattern).expect("each equation has its own state");
    blocks.into_iter().map(|block| block.unknowns).collect()
}

/// The elementary functions in `kernels` that `values` computes anyway, or nearly so.
fn shared(graph: &Graph, values: &[Id], kernels: &[&Kernel]) -> Vec<Id> {
    use Function::{
        Abs, Cos, Floor, InRange, NonNegative, PowerBase, SechSquared, Sign, Sin, Tanh,
    };
    use Operation::{Atan2, Call, Hypot, Powf};
    let call = |id: Id| match graph.node(id) {
        Node::Unary(Abs | Sign | Floor | NonNegative | InRange | PowerBase, _) => None,
        Node::Unary(Cos, angle) => Some(Node::Unary(Sin, angle)),
        Node::Unary(SechSquared, x) => Some(Node::Unary(Tanh, x)),
        node @ (Node::Unary(..) | Node::Powf(..) | Node::Atan2(..)) => Some(node),
        node @ Node::Verbatim(Call(_) | Powf | Atan2 | Hypot, ..) => Some(node),
        _ => None,
    };
    let parts = |roots: &[Id]| graph.reachable(roots, |id| graph.varies(id));
    let known: rustc_hash::FxHashSet<Node> = parts(values).into_iter().filter_map(call).collect();
    let outputs = kernels.iter().flat_map(|kernel| &kernel.outputs);
    let mut needed = parts(&outputs.map(|output| output.1).collect::<Vec<_>>());
    needed.retain(|&id| call(id).is_some_and(|node| known.contains(&node)));
    needed
}

/// The kernels of the target function and of its gradient.
pub fn target(graph: &mut Graph, q: &[Id], target: Id) -> [Kernel; 2] {
    let kernel = Kernel::new("__clock", &["__q"]);
    let gradient = graph.gradient(target, q);
    [
        kernel.clone().scalar("*__out", target),
        (kernel.derivatives_of(&[target], Dependence::argument(STATE))).vector("__out", &gradient),
    ]
}

/// The terminal cost `Φ` and constraints `g` with their gradients, and the Hessian of `Φ + ν·g`.
pub fn terminal(graph: &mut Graph, q: &[Id], cost: Id, constraints: &[Id]) -> Kernel {
    let nu = graph.inputs(MULTIPLIERS, constraints.len());
    let penalty = graph.dot(&nu, constraints);
    let lagrangian = graph.add(cost, penalty);
    let outputs = [&[cost], constraints].concat();
    let (gradients, hessian) = graph.jacobian_and_hessian(&outputs, lagrangian, q);
    let mut kernel = Kernel::new("", &["__q", "", "", "", "__nu"])
        .derivatives_of(&outputs, Dependence::argument(STATE))
        .scalar("__out.cost", cost);
    for (index, &constraint) in constraints.iter().enumerate() {
        kernel = kernel.scalar(&format!("__constraints[{index}].0"), constraint);
    }
    (kernel.sparse("__out.gradient", &gradients[0]))
        .fields("__constraints", 1, &gradients[1..])
        .matrix("__out.hessian", &hessian)
}
