//! The kernels that a control problem needs under `hold`, beside those of one stage.
//!
//! The constraints stand apart from the stages, at the start of the step. The values of a classical
//! Runge–Kutta step are expanded whole, so that what its stages have in common is computed once.
//! Its derivatives come from the stage kernels, by the chain rule, and so stay small.

use super::control::{Problem, kernel};
use super::kernel::Kernel;
use super::transcription::timed_leaves;
use crate::graph::{Graph, Id};

/// The graph's argument that holds `h / 2`, `h` and `h / 6`.
const STEPS: usize = 5;
/// The one that holds `t + h / 2` and `t + h`.
const TIMES: usize = 6;
/// The one that holds the timed leaves, each at those two times.
const TIMED: usize = 7;

/// `g`; and its gradients with the Hessian of `ν·g`.
pub fn constraints(graph: &mut Graph, problem: &Problem) -> [Kernel; 2] {
    let alone = problem.imposed_part();
    let expansion = alone.expand(graph);
    [
        kernel().vector("__constraints", &alone.constraints),
        alone.constraint_slopes(alone.stage_curvature(&expansion), &expansion),
    ]
}

/// The Hessian of `ℓ` without `g`, at a stage whose `cost` kernel left `shared`.
pub fn unconstrained_curvature(graph: &mut Graph, problem: &Problem, shared: &[Id]) -> Kernel {
    let free = problem.free_part();
    let expansion = free.expand(graph);
    free.stage_curvature(&expansion).given("__shared", shared)
}

/// The values of a whole step.
pub struct Rk4 {
    pub kernel: Kernel,
    /// The leaves that the kernel reads from `__timed`: each at `t + h / 2`, then at `t + h`.
    pub timed: Vec<u32>,
}

/// The classical Runge–Kutta step of the state and the cost. It leaves the stage velocities, and
/// then `shared` at each stage, for the derivatives.
pub fn rk4(graph: &mut Graph, problem: &Problem, shared: &[Id]) -> Rk4 {
    let n = problem.q.len();
    let (imposed, kinks) = problem.constraints.split_at(problem.imposed());
    let first = [&problem.dynamics[..], &[problem.cost], kinks, shared].concat();
    let (leaves, timed): (Vec<Id>, Vec<u32>) = timed_leaves(graph, &first).into_iter().unzip();
    let variables = [&problem.q[..], &[graph.time()], &leaves].concat();
    let steps = graph.inputs(STEPS, 3);

    let mut stages = vec![first];
    // The other stages are at the middle, the middle and the end.
    for (previous, node) in [0, 0, 1].into_iter().enumerate() {
        let mut values = Vec::new();
        for a in 0..n {
            let increment = graph.mul(steps[node], stages[previous][a]);
            values.push(graph.add(problem.q[a], increment));
        }
        values.push(graph.input(TIMES, node));
        values.extend((0..leaves.len()).map(|j| graph.input(TIMED, 2 * j + node)));
        stages.push(graph.substitute(&stages[0], &variables, &values));
    }

    let mut kernel = kernel();
    kernel.arguments.extend(["__steps", "__times", "__timed"]);
    let velocities = stages.iter().flat_map(|stage| &stage[..n]);
    let shared = stages
        .iter()
        .flat_map(|stage| &stage[n + 1 + kinks.len()..]);
    let solved: Vec<Id> = velocities.chain(shared).copied().collect();
    let integral = |graph: &mut Graph, a: usize| {
        let [k1, k2, k3, k4] = [0, 1, 2, 3].map(|i| stages[i][a]);
        if [k2, k3, k4] == [k1; 3] {
            return graph.mul(steps[1], k1);
        }
        let (ends, middle) = (graph.add(k1, k4), graph.add(k2, k3));
        let middle = graph.scale(2.0, middle);
        let sum = graph.add(ends, middle);
        graph.mul(steps[2], sum)
    };
    let advanced = |a: usize| {
        let increment = integral(graph, a);
        graph.add(problem.q[a], increment)
    };
    let next: Vec<Id> = (0..n).map(advanced).collect();
    let (mut rows, merged) = (imposed.to_vec(), n + 1 + problem.control_kink_rows);
    rows.extend((n + 1..merged).map(|row| integral(graph, row)));
    for (stage, sixths) in stages.iter().zip([1.0, 2.0, 2.0, 1.0]) {
        let weight = graph.scale(sixths, steps[2]);
        rows.extend(
            stage[merged..n + 1 + kinks.len()]
                .iter()
                .map(|&row| graph.mul(weight, row)),
        );
    }
    let kernel = kernel
        .vector("__solved", &solved)
        .vector("__out.next", &next)
        .scalar("__out.cost", integral(graph, n))
        .vector("__constraints", &rows);
    Rk4 { kernel, timed }
}
