//! The expressions that are continuous, and a multiple of a maximum but for a smooth part.

use rustc_hash::FxHashMap;

use crate::graph::{Dependence, Function, Graph, Id, Node, Operation};

/// How deep the sides of an `if` are multiplied out, to see whether they meet.
const EXPANSION_DEPTH: usize = 6;
/// The most terms in one such product.
const EXPANSION_TERMS: usize = 64;
/// Terms cancel if their sum is this small beside their sizes: the rounding of written constants.
const CANCELLATION: f64 = 4.0 * f64::EPSILON;

/// `node = base + weight × max(pieces)`, where the weight is constant in the chosen variables.
pub struct Kink {
    pub node: Id,
    pub base: Id,
    pub weight: Id,
    pub pieces: Vec<Id>,
    /// The pieces meet where the first of these, which depends on the variables, equals the second.
    pub tie: (Id, Id),
    /// The value of `node` there.
    pub at_tie: Id,
}

/// `if low < high { yes } else { no }`, whichever side the tie has.
#[derive(Clone, Copy)]
struct Branch {
    low: Id,
    high: Id,
    yes: Id,
    no: Id,
}

impl Branch {
    fn new(graph: &Graph, condition: Id, yes: Id, no: Id) -> Option<Self> {
        let is_nan_test = |id: Id| match graph.node(id) {
            Node::Not(test) => matches!(graph.node(test), Node::Eq(a, b) if a == b),
            _ => false,
        };
        match graph.node(condition) {
            Node::Verbatim(Operation::Less | Operation::LessOrEqual, low, high) => {
                Some(Self { low, high, yes, no })
            }
            Node::Not(opposite) => Self::new(graph, opposite, no, yes),
            // In `min` and `max`, a NaN loses.
            Node::Or(a, b) if is_nan_test(a) => Self::new(graph, b, yes, no),
            Node::Or(a, b) if is_nan_test(b) => Self::new(graph, a, yes, no),
            _ => None,
        }
    }

    /// Whether this is `x.clamp(lower, upper)`, which is NaN unless those are in order.
    fn is_clamp(self, graph: &mut Graph) -> bool {
        let (x, lower) = (self.low, self.high);
        let Node::Select(condition, yes, no) = graph.node(self.no) else {
            return false;
        };
        Self::new(graph, condition, yes, no).is_some_and(|cap| {
            let ordered = graph.le(lower, cap.low);
            (self.yes, cap.high, cap.yes, cap.no) == (lower, x, cap.low, x)
                && (graph.as_truth(ordered))
                    .unwrap_or_else(|| graph.reachable(&[x], |_| true).contains(&ordered))
        })
    }
}

/// The kinks of `roots` in the variables `on`, each before those that it holds.
pub fn outermost_first(graph: &mut Graph, roots: &[Id], on: Dependence) -> Vec<Kink> {
    let has_slope = |id: Id| {
        let node = graph.node(id);
        graph.dependence(id).meets(on)
            && !node.is_condition()
            && !matches!(node, Node::Implicit(..))
    };
    let nodes = graph.reachable(roots, has_slope).into_iter().rev();
    nodes.filter_map(|node| Kink::of(graph, node, on)).collect()
}

impl Kink {
    /// `node` as a kink in the variables `on`, if it is one.
    pub fn of(graph: &mut Graph, node: Id, on: Dependence) -> Option<Self> {
        match graph.node(node).plain() {
            Node::Unary(Function::Abs, x) => Some(Self {
                node,
                base: Id::ZERO,
                weight: Id::ONE,
                pieces: vec![x, graph.neg(x)],
                tie: (unscaled(graph, x, on), Id::ZERO),
                at_tie: Id::ZERO,
            }),
            Node::Select(condition, yes, no) if graph.dependence(condition).meets(on) => {
                Self::of_select(graph, node, [condition, yes, no], on)
            }
            _ => None,
        }
    }

    fn of_select(
        graph: &mut Graph,
        node: Id,
        [condition, yes, no]: [Id; 3],
        on: Dependence,
    ) -> Option<Self> {
        // The graph joins `if a { if b { x } else { 0 } } else { 0 }` into one select.
        if let (Node::And(a, b), Id::ZERO) = (graph.node(condition), no) {
            let (guard, inner) = if graph.dependence(a).meets(on) {
                (b, a)
            } else {
                (a, b)
            };
            if graph.dependence(guard).meets(on) {
                return None;
            }
            let mut kink = Self::of_select(graph, node, [inner, yes, no], on)?;
            for part in kink.pieces.iter_mut().chain([&mut kink.base]) {
                *part = graph.select(guard, *part, Id::ZERO);
            }
            return Some(kink);
        }
        let branch @ Branch { low, high, yes, no } = Branch::new(graph, condition, yes, no)?;
        let (base, weight, mut pieces) = if (yes, no) == (high, low) {
            (Id::ZERO, Id::ONE, vec![yes, no])
        } else if (yes, no) == (low, high) {
            (
                Id::ZERO,
                graph.neg(Id::ONE),
                vec![graph.neg(yes), graph.neg(no)],
            )
        } else if branch.is_clamp(graph) {
            (no, Id::ONE, vec![graph.sub(high, low), Id::ZERO])
        } else {
            (
                no,
                slope_jump(graph, branch, on)?,
                vec![graph.sub(high, low), Id::ZERO],
            )
        };
        // A fold starts from a number that never wins.
        pieces.retain(|&piece| {
            graph
                .as_constant(piece)
                .is_none_or(|value| value > f64::MIN)
        });
        let tie = match if graph.dependence(low).meets(on) {
            (low, high)
        } else {
            (high, low)
        } {
            (variable, Id::ZERO) => (unscaled(graph, variable, on), Id::ZERO),
            tie => tie,
        };
        let at_tie = match graph.dependence(yes).meets(on) {
            true => graph.substitute(&[no], &[tie.0], &[tie.1])[0],
            false => yes,
        };
        Some(Self {
            node,
            base,
            weight,
            pieces,
            tie,
            at_tie,
        })
    }

    /// What `node` is where `piece` is the largest.
    pub fn along(&self, graph: &mut Graph, piece: Id) -> Id {
        let scaled = graph.chain(self.weight, piece);
        graph.add(self.base, scaled)
    }
}

/// `id` without its factors that are free of `on`.
fn unscaled(graph: &Graph, mut id: Id, on: Dependence) -> Id {
    let is_free = |id: Id| !graph.dependence(id).meets(on);
    loop {
        id = match graph.node(id).plain() {
            Node::Mul(a, b) if is_free(a) => b,
            Node::Mul(a, b) | Node::Verbatim(Operation::Div, a, b) if is_free(b) => a,
            _ => return id,
        };
    }
}

/// A sum of products, each of a coefficient that is free of the variables and of something else.
type Terms = Vec<(Id, Id)>;

fn terms(graph: &mut Graph, id: Id, on: Dependence, depth: usize) -> Terms {
    let is_free = |graph: &Graph, id: Id| !graph.dependence(id).meets(on);
    let whole = vec![if is_free(graph, id) {
        (id, Id::ONE)
    } else {
        (Id::ONE, id)
    }];
    let (coefficient, rest) = match graph.node(id).plain() {
        _ if depth == 0 => return whole,
        Node::Add(a, b) => {
            return [a, b]
                .map(|part| terms(graph, part, on, depth - 1))
                .concat();
        }
        Node::Mul(a, b) if is_free(graph, a) => (a, b),
        Node::Mul(a, b) if is_free(graph, b) => (b, a),
        Node::Verbatim(Operation::Div, a, b) if is_free(graph, b) => (graph.powi(b, -1), a),
        _ => return whole,
    };
    let [coefficients, rest] = [coefficient, rest].map(|part| terms(graph, part, on, depth - 1));
    if coefficients.len() * rest.len() > EXPANSION_TERMS {
        return whole;
    }
    let products = coefficients
        .iter()
        .map(|&(factor, _)| scaled(graph, factor, &rest));
    products.collect::<Vec<_>>().concat()
}

fn scaled(graph: &mut Graph, factor: Id, terms: &Terms) -> Terms {
    let product = |&(coefficient, rest): &(Id, Id)| (graph.mul(factor, coefficient), rest);
    terms.iter().map(product).collect()
}

/// The `c` with `yes - no = c (high - low)`, if there is one that is free of `on`.
fn slope_jump(graph: &mut Graph, branch: Branch, on: Dependence) -> Option<Id> {
    let [mut gap, distance] = [(branch.yes, branch.no), (branch.high, branch.low)].map(|(a, b)| {
        let [a, b] = [a, b].map(|side| terms(graph, side, on, EXPANSION_DEPTH));
        let minus_one = graph.neg(Id::ONE);
        [a, scaled(graph, minus_one, &b)].concat()
    });
    let variable = distance.iter().find(|term| term.1 != Id::ONE)?.1;
    let coefficients = |terms: &Terms| -> Vec<Id> {
        let own = terms.iter().filter(|term| term.1 == variable);
        own.map(|term| term.0).collect()
    };
    let rate = graph.sum(coefficients(&distance));
    let rate = graph.as_constant(rate).filter(|rate| rate.is_normal())?;
    let parts = coefficients(&gap).into_iter();
    let parts: Vec<Id> = parts.map(|part| graph.scale(rate.recip(), part)).collect();
    for &part in &parts {
        let opposite = graph.neg(part);
        gap.extend(scaled(graph, opposite, &distance));
    }
    let mut sums: FxHashMap<[Id; 3], (f64, f64)> = FxHashMap::default();
    for (coefficient, rest) in gap {
        let term = graph.term(coefficient);
        let (sum, size) = sums.entry([term.parameters, term.core, rest]).or_default();
        (*sum, *size) = (*sum + term.number, *size + term.number.abs());
    }
    let meet = sums
        .values()
        .all(|(sum, size)| sum.abs() <= CANCELLATION * size);
    meet.then(|| graph.sum(parts))
}
