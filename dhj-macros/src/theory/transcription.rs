//! The kernels that only the planner needs: boundary conditions, and derivatives in the time and in
//! parameters.

use super::control::{CONTROL, COSTATE, MULTIPLIERS, Problem, STATE, STATE_AND_CONTROL, kernel};
use super::kernel::{Kernel, columns};
use super::kinks::Kink;
use crate::graph::{Dependence, Function, Graph, Id, Node, Operation};
use crate::syntax::model::Model;

/// The graph's argument that stands for the time, where there are derivatives in it.
pub const CLOCK: usize = 5;

/// For each of `outputs`, whether it can depend on each of `inputs`, and last on the clock. Unlike a
/// Jacobian, this counts what only chooses a branch.
pub fn reads(graph: &Graph, outputs: &[Id], inputs: &[Id]) -> Vec<Vec<bool>> {
    let words = inputs.len().div_ceil(64);
    let mut sets = vec![0_u64; graph.len() * words];
    for (place, input) in inputs.iter().enumerate() {
        sets[input.index() * words + place / 64] |= 1 << (place % 64);
    }
    for id in graph.depending(outputs, graph.dependence_of(inputs)) {
        graph.node(id).each_operand(|operand| {
            for word in 0..words {
                sets[id.index() * words + word] |= sets[operand.index() * words + word];
            }
        });
    }
    let row = |&id: &Id| {
        let has = |place: usize| sets[id.index() * words + place / 64] >> (place % 64) & 1 == 1;
        let clock = graph.dependence(id).meets(Dependence::TIME);
        (0..inputs.len()).map(has).chain([clock]).collect()
    };
    outputs.iter().map(row).collect()
}

/// The leaves of `outputs` that are computed anew at each time.
pub fn timed_leaves(graph: &Graph, outputs: &[Id]) -> Vec<(Id, u32)> {
    let leaf = |id: Id| match graph.node(id) {
        Node::Leaf(index, _) => Some((id, index)),
        _ => None,
    };
    let parts = graph.depending(outputs, Dependence::TIME);
    parts.into_iter().filter_map(leaf).collect()
}

/// What keeps `roots` from having derivatives in the time, for a message.
///
/// A jump counts: the derivative on either side of it misses that its place among the stages moves
/// with the step size.
pub fn obstacle_in_time(model: &mut Model, roots: &[Id]) -> Option<String> {
    let leaves = timed_leaves(&model.graph, roots).into_iter();
    let names = leaves.map(|(_, index)| &model.leaves[index as usize].name);
    // The check of an index is a leaf too, which the user did not write.
    if let Some(name) = names.min_by_key(|name| name.contains("__dhj")) {
        return Some(format!("`{name}`"));
    }
    let graph = &mut model.graph;
    let is_in_time = |graph: &Graph, id: Id| graph.dependence(id).meets(Dependence::TIME);
    let is_clocked = |graph: &Graph, id: Id| {
        is_in_time(graph, id) && !graph.dependence(id).meets(STATE_AND_CONTROL)
    };
    for id in graph.reachable(roots, |id| {
        is_in_time(graph, id) && !graph.node(id).is_condition()
    }) {
        let jumps = match graph.node(id).plain() {
            Node::External(table, operands)
                if table.axes > 0 && graph.items(operands).len() > table.axes.into() =>
            {
                return Some("the choice of a lookup's table by the time".to_owned());
            }
            Node::Unary(Function::Sign | Function::Floor | Function::RoundTiesEven, _)
            | Node::Verbatim(Operation::Rem, ..) => is_clocked(graph, id),
            // The graph's own comparisons are no switches, and an assertion adds -0 or NaN.
            Node::Select(condition, yes, no) => {
                let tests = graph.reachable(&[condition], |id| graph.node(id).is_condition());
                let is_assertion =
                    |side: Id| graph.node(side) == Node::Constant((-0.0_f64).to_bits());
                tests
                    .into_iter()
                    .any(|test| graph.is_switch(test) && is_clocked(graph, test))
                    && !is_assertion(yes)
                    && !is_assertion(no)
                    && Kink::of(graph, id, Dependence::TIME).is_none()
            }
            _ => false,
        };
        if jumps {
            return Some("a branch on the time or a rounding of it, which may jump".to_owned());
        }
    }
    None
}

/// The boundary conditions `b` with their gradients, and the Hessian of `ν·b`. They take the end in
/// the place of the control.
pub fn boundary(graph: &mut Graph, n: usize, conditions: &[Id]) -> Kernel {
    let ends = [STATE, CONTROL].map(|end| graph.inputs(end, n)).concat();
    let nu = graph.inputs(MULTIPLIERS, conditions.len());
    let penalty = graph.dot(&nu, conditions);
    let (gradients, hessian) = graph.jacobian_and_hessian(conditions, penalty, &ends);
    let mut kernel = Kernel::new("", &["__ends[0]", "__ends[1]", "", "", "__nu"])
        .derivatives_of(conditions, STATE_AND_CONTROL);
    for (index, &condition) in conditions.iter().enumerate() {
        kernel = kernel.scalar(&format!("__rows[{index}].0"), condition);
    }
    for end in 0..2 {
        let range = end * n..(end + 1) * n;
        for (index, row) in columns(&gradients, range.clone()).iter().enumerate() {
            kernel = kernel.sparse(&format!("__rows[{index}].1[{end}]"), row);
        }
        for (block, rows) in columns(&hessian, range).chunks(n).enumerate() {
            kernel = kernel.matrix(&format!("__hessian[{block}][{end}]"), rows);
        }
    }
    kernel
}

/// The runtime's `InTime` of `problem`, and `∂g/∂t`, unless nothing depends on the time.
pub fn in_time(graph: &mut Graph, problem: &Problem, shared: &[Id]) -> Option<Kernel> {
    if !graph
        .dependence_of(&problem.outputs())
        .meets(Dependence::TIME)
    {
        return None;
    }
    let (n, time, t) = (problem.q.len(), graph.time(), graph.input(CLOCK, 0));
    let lagrangian = problem.lagrangian(graph);
    let roots = [&problem.outputs()[..], &[lagrangian], shared].concat();
    let mut outputs = graph.substitute(&roots, &[time], &[t]);
    let shared = outputs.split_off(roots.len() - shared.len());
    let slopes = graph.jacobian(&outputs, &[t]).into_iter();
    let mut slopes: Vec<Id> = slopes
        .map(|row| row.first().map_or(Id::ZERO, |entry| entry.1))
        .collect();
    outputs.pop();
    let lagrangian_t = slopes.pop()?;
    let second = graph.gradient(lagrangian_t, &[&problem.q[..], &problem.u, &[t]].concat());

    let mut kernel = kernel()
        .derivatives_of(
            &outputs,
            STATE_AND_CONTROL.with(Dependence::argument(CLOCK)),
        )
        .given("__shared", &shared)
        .vector("__out.velocity", &slopes[..n])
        .scalar("__out.cost", slopes[n])
        .vector("__rows", &slopes[n + 1..])
        .vector("__out.tq", &second[..n])
        .vector("__out.tu", &second[n..second.len() - 1])
        .scalar("__out.tt", second[second.len() - 1]);
    kernel.arguments.push("[__at.k]");
    kernel.outputs.retain(|output| output.1 != Id::ZERO);
    Some(kernel)
}

/// Writes the nonzeros of the gradient of `scalar` in the model's parameters to `__out`. Both
/// `scalar` and the `functions` that it sums have variables for those.
fn in_parameters(model: &mut Model, kernel: Kernel, functions: &[Id], scalar: Id) -> Kernel {
    let gradient = model.parameter_derivatives(&[scalar]).concat();
    let mut kernel = kernel
        .derivatives_of(&model.at_parameters(functions), STATE_AND_CONTROL)
        .vector("__out", &gradient);
    kernel.outputs.retain(|output| output.1 != Id::ZERO);
    kernel
}

/// The gradient of `ℓ` in the parameters.
pub fn parameter_slopes(model: &mut Model, problem: &Problem) -> Kernel {
    let lagrangian = problem.lagrangian(&mut model.graph);
    in_parameters(model, kernel(), &problem.outputs(), lagrangian)
}

/// That of `Φ + ν·g` at the end, plus the boundary `conditions` with their own multipliers.
/// `terminal` is `Φ` and then `g`, in the state `q`.
pub fn terminal_parameter_slopes(
    model: &mut Model,
    q: &[Id],
    terminal: &[Id],
    conditions: &[Id],
) -> Kernel {
    let graph = &mut model.graph;
    let end = graph.inputs(CONTROL, q.len());
    let functions = [&graph.substitute(terminal, q, &end)[..], conditions].concat();
    let weights = [
        vec![Id::ONE],
        graph.inputs(MULTIPLIERS, terminal.len() - 1),
        graph.inputs(COSTATE, conditions.len()),
    ];
    let scalar = graph.dot(&weights.concat(), &functions);
    let kernel = Kernel::new("", &["__ends[0]", "__ends[1]", "", "__boundary_nu", "__nu"]);
    in_parameters(model, kernel, &functions, scalar)
}
