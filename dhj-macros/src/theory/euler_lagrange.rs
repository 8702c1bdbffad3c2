//! The `velocity` of a control problem, from its Lagrangian `L` and its force `F`.
//!
//! With `p = ∂L/∂v`, the forced Euler–Lagrange equations `ṗ = ∂L/∂q + F` are linear in `v̇`:
//!
//! `(∂p/∂v) v̇ = F + ∂L/∂q - (∂p/∂q) v - ∂p/∂t`.

use syn::{Error, Ident, parse_quote};

use super::control::{CONTROL, STATE};
use super::transcription::{CLOCK, obstacle_in_time};
use crate::graph::{Function, Graph, Id};
use crate::syntax::DISTURBANCE;
use crate::syntax::model::{Argument, Clock, Formula, Model};

/// A pivot this small, beside the diagonal entry that it came from, may be round-off alone.
const SINGULAR_PIVOT: f64 = 1e-12;

/// Adds the formula `velocity` to a model that has `lagrangian` and `force`.
pub fn add_velocity(model: &mut Model) -> syn::Result<()> {
    let (Some(lagrangian), Some(force)) = (model.formula("lagrangian"), model.formula("force"))
    else {
        return Ok(());
    };
    let (span, len) = (lagrangian.name.span(), 2 * force.outputs.len());
    let state = Argument {
        ty: parse_quote!([f64; #len]),
        len,
        nested: None,
    };
    let arguments: Vec<Argument> = [state]
        .into_iter()
        .chain(force.arguments[2..].iter().cloned())
        .collect();
    let plain = [&lagrangian.outputs[..], &force.outputs].concat();
    let parametric = [&lagrangian.parametric[..], &force.parametric].concat();
    let mut derive = |written: &[Id]| match written.is_empty() {
        true => Ok(Vec::new()),
        false => velocity(model, written, &arguments).map_err(|message| Error::new(span, message)),
    };
    let (outputs, parametric) = (derive(&plain)?, derive(&parametric)?);
    model.formulas.push(Formula {
        name: Ident::new("velocity", span),
        clock: Some(Clock::Time),
        arguments,
        outputs,
        parametric,
    });
    Ok(())
}

/// `(v, v̇)` in these `arguments`, from `L` and then `F` in their own.
fn velocity(model: &mut Model, written: &[Id], arguments: &[Argument]) -> Result<Vec<Id>, String> {
    let (graph, n) = (&mut model.graph, written.len() - 1);
    let mut from = [graph.inputs(0, n), graph.inputs(1, n)].concat();
    let mut to = graph.inputs(STATE, 2 * n);
    for (place, argument) in [CONTROL, DISTURBANCE].into_iter().zip(&arguments[1..]) {
        from.extend(graph.inputs(place + 1, argument.len));
        to.extend(graph.inputs(place, argument.len));
    }
    let (written, x) = (graph.substitute(written, &from, &to), &to[..2 * n]);
    let (gradient, v) = (graph.gradient(written[0], x), &x[n..]);
    let momentum = &gradient[n..];
    if let Some(obstacle) = obstacle_in_time(model, momentum) {
        return Err(format!(
            "the equations of motion need the derivative of ∂L/∂v in `t`, but the macro cannot differentiate {obstacle}\nuse `dhj::lookup` for a table, `min`, `max` or `clamp` for a branch, and write a function of the time in this impl block"
        ));
    }

    let graph = &mut model.graph;
    let (time, t) = (graph.time(), graph.input(CLOCK, 0));
    let momentum = graph.substitute(momentum, &[time], &[t]);
    // The mass matrix, with the right-hand side as its last column.
    let mut rows = vec![vec![Id::ZERO; n + 1]; n];
    for (i, slopes) in graph
        .jacobian(&momentum, &[x, &[t]].concat())
        .into_iter()
        .enumerate()
    {
        rows[i][n] = graph.add(written[1 + i], gradient[i]);
        for (j, slope) in slopes {
            let rate = match j {
                _ if j < n => v[j],
                _ if j == 2 * n => Id::ONE,
                _ => {
                    rows[i][j - n] = slope;
                    continue;
                }
            };
            let change = graph.chain(slope, rate);
            rows[i][n] = graph.sub(rows[i][n], change);
        }
    }
    let acceleration = solve_symmetric(graph, rows).map_err(|i| {
        format!(
            "the mass matrix ∂²L/∂v² is not positive definite: `v[{i}]` has no inertia of its own\ngive it kinetic energy, or write `velocity` in place of `lagrangian` and `force`"
        )
    })?;
    Ok([v, &graph.substitute(&acceleration, &[t], &[time])].concat())
}

/// Solves `M a = b` by `LDLᵀ`, where `rows` are `[M b]`. It reads the upper triangle. The result is
/// NaN where a pivot is lost to round-off, and the error is a pivot that is zero everywhere.
fn solve_symmetric(graph: &mut Graph, mut rows: Vec<Vec<Id>>) -> Result<Vec<Id>, usize> {
    let n = rows.len();
    let diagonal: Vec<Id> = (0..n).map(|k| rows[k][k]).collect();
    for k in 0..n {
        let (pivot_row, later) = rows[k..].split_at_mut(1);
        let (pivot_row, pivot) = (&pivot_row[0], pivot_row[0][k]);
        let is_lost = is_lost(graph, pivot, diagonal[k]);
        if graph.as_truth(is_lost) == Some(true) {
            return Err(k);
        }
        for (i, row) in (k + 1..n).zip(later) {
            let factor = graph.div(pivot_row[i], pivot);
            for j in i..=n {
                let multiple = graph.mul(factor, pivot_row[j]);
                row[j] = graph.sub(row[j], multiple);
            }
        }
    }
    let (mut a, nan) = (vec![Id::ZERO; n], graph.constant(f64::NAN));
    for k in (0..n).rev() {
        let known = graph.dot(&rows[k][k + 1..n], &a[k + 1..]);
        let rest = graph.sub(rows[k][n], known);
        // As a term with no derivatives, the test costs the other kernels nothing.
        let is_lost = is_lost(graph, rows[k][k], diagonal[k]);
        let (quotient, fault) = (
            graph.div(rest, rows[k][k]),
            graph.select(is_lost, nan, Id::ZERO),
        );
        a[k] = graph.add(quotient, fault);
    }
    Ok(a)
}

/// The condition that elimination has left nothing of `diagonal` in `pivot`.
fn is_lost(graph: &mut Graph, pivot: Id, diagonal: Id) -> Id {
    if pivot == diagonal || pivot == Id::ZERO {
        return graph.truth(pivot == Id::ZERO);
    }
    let [size, scale] = [pivot, diagonal].map(|id| graph.unary(Function::Abs, id));
    let least = graph.scale(SINGULAR_PIVOT, scale);
    graph.le(size, least)
}
