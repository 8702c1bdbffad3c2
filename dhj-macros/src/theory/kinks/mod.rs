//! A cost as `C₀ + Σ max(0, g₁, …, g_p)`, with `C₀` and the pieces `g` as smooth as can be arranged.
//!
//! Kinks are taken in turn, outermost first. Each is a smooth part plus a multiple of a *hinge*
//! `r = max(0, …)`. With `c = ∂C/∂r` at the kink, `max(c, 0) r` is convex and becomes a group of
//! pieces, and `C - c r` has no kink there. The sum is always exactly the cost: what cannot be
//! lifted stays in `C₀` or in a piece, as it was written.

mod recognise;
#[cfg(test)]
mod tests;

pub use recognise::Kink;
use recognise::outermost_first;

use super::control::STATE_AND_CONTROL;
use crate::graph::{Dependence, Function, Graph, Id, Node};

/// The graph's argument that stands for a kink's value, while a slope in it is taken.
const KINK: usize = 11;
/// The most kinks in a cost that is lifted. The macro's work is quadratic in their number.
const MOST_KINKS: usize = 256;
/// The most pieces that nested kinks are flattened into. A sum of `n` of them has `2ⁿ`.
const MOST_PIECES: usize = 64;
/// At how many points a slope is evaluated, to see whether it vanishes at its kink.
const SAMPLES: u32 = 3;

/// A cost, as `smooth` plus for each group the largest of zero and its pieces.
pub struct Lifted {
    pub smooth: Id,
    pub groups: Vec<Vec<Id>>,
}

/// `cost` with its convex kinks in the state and the control set apart.
pub fn lift(graph: &mut Graph, cost: Id) -> Lifted {
    let kinks = outermost_first(graph, &[cost], STATE_AND_CONTROL);
    let (mut rest, mut groups) = (Split::new(cost), Vec::new());
    for kink in kinks.iter().filter(|_| kinks.len() <= MOST_KINKS) {
        groups.extend(lift_kink(graph, kink, &mut rest));
    }
    let smooth = rest.sum(graph);
    Lifted { smooth, groups }
}

/// A sum of what may still hold convex kinks, and of the concave parts of those already lifted.
#[derive(Clone, Copy, PartialEq)]
struct Split {
    open: Id,
    concave: Id,
}

impl Split {
    fn new(open: Id) -> Self {
        Self {
            open,
            concave: Id::ZERO,
        }
    }

    fn sum(self, graph: &mut Graph) -> Id {
        graph.add(self.open, self.concave)
    }

    fn combine(self, other: Self, mut operation: impl FnMut(Id, Id) -> Id) -> Self {
        Self {
            open: operation(self.open, other.open),
            concave: operation(self.concave, other.concave),
        }
    }

    /// This with `value` for a kink in which it is linear, where that kink is convex. Elsewhere the
    /// sum does not change.
    fn with_kink_as(self, graph: &mut Graph, kink: &Kink, usage: &Usage, value: Id) -> Self {
        let convex = is_convex(graph, kink, usage.slope);
        let (factor, change) = (
            graph.select(convex, Id::ZERO, usage.slope),
            graph.sub(kink.node, value),
        );
        let concave = graph.chain(factor, change);
        Self {
            open: graph.substitute(&[usage.function], &[usage.variable], &[value])[0],
            concave: graph.add(self.concave, concave),
        }
    }
}

/// An expression as a function of one kink's value.
struct Usage {
    variable: Id,
    function: Id,
    slope: Id,
    is_linear: bool,
}

impl Usage {
    fn new(graph: &mut Graph, root: Id, kink: &Kink) -> Self {
        let variable = graph.input(KINK, 0);
        let function = graph.substitute(&[root], &[kink.node], &[variable])[0];
        Self {
            variable,
            function,
            slope: graph.gradient(function, &[variable])[0],
            is_linear: graph.is_affine(&[function], Dependence::argument(KINK)),
        }
    }

    fn slope_at(&self, graph: &mut Graph, value: Id) -> Id {
        graph.substitute(&[self.slope], &[self.variable], &[value])[0]
    }

    /// Whether the slope is zero or infinite at the kink though not elsewhere, as that of `|u|³`,
    /// `v |v|` or `√|u|` is. Parameters count as positive, as the width of a dead zone is.
    fn is_degenerate(&self, graph: &mut Graph, kink: &Kink) -> bool {
        let at_tie = self.slope_at(graph, kink.at_tie);
        let at_tie = graph.substitute(&[at_tie], &[kink.tie.0], &[kink.tie.1])[0];
        let values = |sample| graph.evaluate(&[at_tie, self.slope], &|node| sampled(node, sample));
        let values: Vec<Vec<f64>> = (0..SAMPLES).map(values).collect();
        at_tie == Id::ZERO
            || (values
                .iter()
                .all(|value| value[0] == 0.0 || value[0].is_infinite())
                && values.iter().any(|value| value[1] != 0.0))
    }
}

/// A value for an input or a parameter: the former are well above the latter, which are first all 1.
fn sampled(node: Node, sample: u32) -> f64 {
    let scattered = |index: u32| 1.0 + f64::from(sample * (index + 1)).sin().abs();
    match node {
        Node::Input(argument, index)
            if Dependence::argument(argument.into())
                .meets(STATE_AND_CONTROL.with(Dependence::argument(KINK))) =>
        {
            10.0 * scattered(index + 7 * u32::from(argument))
        }
        Node::Input(_, index) | Node::Leaf(index, _) => scattered(index),
        _ => scattered(0),
    }
}

fn is_variable(graph: &Graph, id: Id) -> bool {
    graph.dependence(id).meets(STATE_AND_CONTROL)
}

fn is_smooth(graph: &Graph, id: Id) -> bool {
    let is_corner =
        |id: Id| graph.is_switch(id) || matches!(graph.node(id), Node::Unary(Function::Abs, _));
    !graph
        .depending(&[id], STATE_AND_CONTROL)
        .into_iter()
        .any(is_corner)
}

/// The condition that `slope` times the kink is convex. It is a constant where the sign is known.
fn is_convex(graph: &mut Graph, kink: &Kink, slope: Id) -> Id {
    let gain = graph.chain(slope, kink.weight);
    // The sign of a guarded number is that of what it guards.
    let unguarded = match graph.node(gain) {
        Node::Select(_, value, Id::ZERO) => value,
        _ => gain,
    };
    let opposite = graph.neg(unguarded);
    if graph.non_negative(opposite) || graph.non_negative(unguarded) {
        return graph.truth(!graph.non_negative(opposite));
    }
    graph.lt(Id::ZERO, gain)
}

/// Takes the convex part of `kink` out of `rest`, and returns its pieces.
fn lift_kink(graph: &mut Graph, kink: &Kink, rest: &mut Split) -> Option<Vec<Id>> {
    let usage = Usage::new(graph, rest.open, kink);
    if usage.is_degenerate(graph, kink) {
        return None;
    }
    let Hinge { reference, pieces } = Hinge::new(graph, kink)?;
    let slope = match usage.is_linear {
        true => usage.slope,
        false => slope_at_kink(graph, kink, &usage, pieces.len())?,
    };
    let mut convex = is_convex(graph, kink, slope);
    if graph.as_truth(convex) == Some(false) {
        return None;
    }
    let along = kink.along(graph, reference.open);
    if usage.is_linear {
        *rest = rest.with_kink_as(graph, kink, &usage, along);
    } else {
        let (size, infinity) = (
            graph.unary(Function::Abs, slope),
            graph.constant(f64::INFINITY),
        );
        let finite = graph.lt(size, infinity);
        convex = graph.and(convex, finite);
        // The kink's own node takes the same side of a tie here as in the rest of the cost.
        let (factor, hinge) = (
            graph.select(convex, slope, Id::ZERO),
            graph.sub(kink.node, along),
        );
        let lifted = graph.chain(factor, hinge);
        rest.open = graph.sub(rest.open, lifted);
    }
    let gain = graph.chain(slope, kink.weight);
    let gain = graph.select(convex, gain, Id::ZERO);
    let concave = graph.chain(gain, reference.concave);
    rest.concave = graph.add(rest.concave, concave);
    Some(
        pieces
            .into_iter()
            .map(|piece| graph.chain(gain, piece))
            .collect(),
    )
}

/// A function that equals the slope of a nonlinear `usage` at the kink, and that brings neither a
/// kink nor a pole into the pieces.
fn slope_at_kink(graph: &mut Graph, kink: &Kink, usage: &Usage, pieces: usize) -> Option<Id> {
    let slope = usage.slope_at(graph, kink.at_tie);
    if !is_smooth(graph, slope) {
        None
    } else if graph.total(slope) || !is_variable(graph, slope) {
        Some(slope)
    } else {
        // The slope at the point itself has this kink, but a lone piece is zero there.
        (pieces == 1).then(|| usage.slope_at(graph, kink.node))
    }
}

/// The maximum of a kink's pieces, as `reference + max(0, pieces)`.
struct Hinge {
    reference: Split,
    pieces: Vec<Id>,
}

impl Hinge {
    fn new(graph: &mut Graph, kink: &Kink) -> Option<Self> {
        let mut all = flattened(graph, kink.pieces.iter().copied().map(Split::new).collect());
        // A limit may be far away, and so makes a poor reference unless it is zero.
        all.sort_by_key(|&Split { open, .. }| {
            (
                open != Id::ZERO,
                !is_variable(graph, open),
                !is_smooth(graph, open),
            )
        });
        let is_plain_abs = all.len() == 2 && matches!(graph.node(kink.node), Node::Unary(..));
        // In `max`, a piece that is NaN or an infinite limit loses to any other.
        let counts = |graph: &mut Graph, id: Id| {
            let has_parameters =
                graph.dependence(id).within(STATE_AND_CONTROL) != graph.dependence(id);
            if is_plain_abs || (graph.total(id) && !has_parameters) {
                return graph.truth(true);
            }
            let lowest = graph.constant(f64::NEG_INFINITY);
            graph.lt(lowest, id)
        };
        let reference = all.iter().copied().rev().reduce(|later, piece| {
            let sum = piece.sum(graph);
            let counts = counts(graph, sum);
            piece.combine(later, |piece, later| graph.select(counts, piece, later))
        })?;
        let difference = |piece: &Split| piece.combine(reference, |a, b| graph.sub(a, b));
        let differences = all[1..].iter().map(difference).collect();
        let mut pieces = Vec::new();
        for piece in flattened(graph, differences) {
            let piece = piece.sum(graph);
            let counts = counts(graph, piece);
            pieces.push(graph.select(counts, piece, Id::ZERO));
        }
        pieces.retain(|&piece| piece != Id::ZERO);
        (!pieces.is_empty()).then_some(Self { reference, pieces })
    }
}

/// Pieces with the same maximum as `all`, in which convex kinks have become further pieces.
fn flattened(graph: &mut Graph, mut all: Vec<Split>) -> Vec<Split> {
    let open: Vec<Id> = all.iter().map(|piece| piece.open).collect();
    for kink in outermost_first(graph, &open, STATE_AND_CONTROL) {
        let mut finer = Vec::new();
        for (done, &piece) in all.iter().enumerate() {
            let usage = Usage::new(graph, piece.open, &kink);
            let convex = is_convex(graph, &kink, usage.slope);
            let fits = finer.len() + kink.pieces.len() + all.len() - done - 1 <= MOST_PIECES;
            if !fits
                || !usage.is_linear
                || graph.as_truth(convex) == Some(false)
                || usage.is_degenerate(graph, &kink)
            {
                finer.push(piece);
                continue;
            }
            for &inner in &kink.pieces {
                let value = kink.along(graph, inner);
                let part = piece.with_kink_as(graph, &kink, &usage, value);
                if !finer.contains(&part) {
                    finer.push(part);
                }
            }
        }
        all = finer;
    }
    all
}
