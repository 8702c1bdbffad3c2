//! The control Hamiltonian `Ĥ = p·f - C` at one point, with four columns of its Hessian in lanes.
//!
//! Neighbouring arguments form a group, and each is seeded with the unit vector of its own lane.
//! One operation then carries the derivatives in the whole group.

use std::ops::Range;

use super::control::{COSTATE, Expansion, Problem, STATE_AND_CONTROL};
use super::kernel::Kernel;
use crate::graph::{Graph, Seed, Sparse};

const LANES: usize = 4;
/// The graph's argument that holds the unit vectors.
const UNITS: usize = 5;

/// Cuts the arguments in `range` into groups. One that mixes with others in the `hessian` is
/// costly, and starts a new group rather than join cheap ones.
fn groups(hessian: &[Sparse], mut range: Range<usize>) -> Vec<Range<usize>> {
    let costly = |j: usize| hessian[j].len() > 1;
    let mut groups = Vec::new();
    while let Some(start) = range.next() {
        let joins = |&j: &usize| costly(start) || !costly(j);
        range.start += range.clone().take(LANES - 1).take_while(joins).count();
        groups.push(start..range.start);
    }
    groups
}

/// The kernel, whose results go to the runtime's `Columns`.
pub fn in_columns(graph: &mut Graph, problem: &Problem, all: &Expansion) -> Kernel {
    let (n, inputs) = (problem.q.len(), [&problem.q[..], &problem.u].concat());
    let groups = [0..n, n..inputs.len()]
        .map(|range| groups(&all.hessian, range))
        .concat();
    let mut seeds = Vec::new();
    for (column, group) in groups.iter().enumerate() {
        for (lane, &input) in inputs[group.clone()].iter().enumerate() {
            let value = graph.input(UNITS, lane);
            seeds.push(Seed {
                input,
                column,
                value,
            });
        }
    }
    let p = graph.inputs(COSTATE, n);
    let work = graph.dot(&p, &problem.dynamics);
    let value = graph.sub(work, problem.cost);
    let gradient = graph.gradient(value, &inputs);
    let (jacobian, hessian) = graph.jacobian_and_hessian_times(&problem.dynamics, value, &seeds);

    let mut kernel = Kernel::new(
        "__at.k",
        &["__at.q", "__at.u", "__at.w", "__p", "", "__units"],
    )
    .derivatives_of(
        &[&problem.dynamics[..], &[problem.cost]].concat(),
        STATE_AND_CONTROL,
    )
    .scalar("__out.value", value)
    .vector("__out.d2", &problem.dynamics)
    .vector("__out.d1", &gradient[..n])
    .vector("__out.d3", &gradient[n..]);
    for (function, rows) in [("__out.dynamics", jacobian), ("__out.hessian", hessian)] {
        for (i, row) in rows.into_iter().enumerate() {
            for (column, id) in row {
                let Range { start, mut end } = groups[column];
                if function == "__out.hessian" {
                    end = end.min(i + 1);
                }
                if start < end {
                    kernel = kernel.call(function, &format!("{i}, {start}..{end}"), id);
                }
            }
        }
    }
    Kernel {
        inline: true,
        ..kernel
    }
}
