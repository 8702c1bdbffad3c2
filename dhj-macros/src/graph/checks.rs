//! The tests that a kernel makes of its own result.
//!
//! A kernel computes in `f64`, on the sides of the branches that Rust takes. That gives the true
//! derivatives unless a number on the way leaves the range of `f64`, a divisor is zero, or branches
//! are tied on sides that contradict each other. These are rare and cheap to detect, so a kernel
//! tests for them and leaves such points to the runtime's `fallback`. Demmel and Li describe the
//! pattern in *Faster numerical algorithms via exception handling* (1994).

use rustc_hash::FxHashMap;

use super::{Dependence, Function, Graph, Id, Node};

/// Reciprocals and exponentials are kept within `2^±400`, which leaves room for their products.
const RANGE: f64 = 400.0;

/// The most alternatives in the condition under which a value is used; past this it always is.
const ALTERNATIVES: usize = 16;

/// The test `magnitude ≤ limit`, and if `two_sided` also `1 / limit ≤ magnitude`.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    pub magnitude: Id,
    pub limit: Id,
    pub inverse_limit: Option<Id>,
}

/// What a kernel tests.
#[derive(Clone, Debug, Default)]
pub struct Checks {
    pub ranges: Vec<Range>,
    /// The condition that tied branches may contradict each other.
    pub conflict: Option<Id>,
}

impl Checks {
    pub fn is_empty(&self) -> bool {
        self.ranges.is_empty() && self.conflict.is_none()
    }
}

/// For each node, conditions of which one holds wherever its value reaches an output.
pub(super) struct Uses(Vec<Vec<Id>>);

impl Uses {
    fn new(graph: &mut Graph, nodes: &[Id], outputs: &[Id], is_given: &dyn Fn(Id) -> bool) -> Self {
        let always = graph.truth(true);
        let mut uses = vec![Vec::new(); graph.len()];
        if !(nodes.iter()).any(|&id| matches!(graph.node(id), Node::Select(..))) {
            return Self(Vec::new());
        }
        let add = |known: &mut Vec<Id>, conditions: &[Id]| {
            for &condition in conditions {
                if known[..] == [always] || known.contains(&condition) {
                } else if condition == always || known.len() == ALTERNATIVES {
                    *known = vec![always];
                } else {
                    known.push(condition);
                }
            }
        };
        outputs
            .iter()
            .for_each(|id| uses[id.index()] = vec![always]);
        for &id in nodes.iter().rev().filter(|&&id| !is_given(id)) {
            let own = uses[id.index()].clone();
            match graph.node(id) {
                Node::Select(condition, yes, no) => {
                    add(&mut uses[condition.index()], &own);
                    for (side, taken) in [(yes, condition), (no, graph.not(condition))] {
                        if graph.varies(side) {
                            let both: Vec<Id> = own.iter().map(|&c| graph.and(c, taken)).collect();
                            add(&mut uses[side.index()], &both);
                        }
                    }
                }
                node => node.each_operand(|operand| add(&mut uses[operand.index()], &own)),
            }
        }
        Self(uses)
    }

    /// The condition under which any of `nodes` is used.
    pub(super) fn condition(&self, graph: &mut Graph, nodes: &[Id]) -> Id {
        let none = graph.truth(self.0.is_empty());
        let alternatives = nodes.iter().filter_map(|id| self.0.get(id.index()));
        (alternatives.flatten()).fold(none, |any, &condition| graph.or(any, condition))
    }
}

/// The nodes that need one value to be in range.
#[derive(Default)]
struct Watch {
    users: Vec<Id>,
    /// The highest power of the value or its reciprocal that is formed, in halves.
    halves: i32,
    two_sided: bool,
}

impl Graph {
    /// The tests for a kernel of `outputs`, which are derivatives in the arguments `differentiated`
    /// if there are any. It does not compute the nodes that are given to it.
    pub fn checks(
        &mut self,
        outputs: &[Id],
        differentiated: Dependence,
        is_given: &dyn Fn(Id) -> bool,
    ) -> Checks {
        let mut nodes = outputs.to_vec();
        for id in self.reachable(outputs, |id| self.varies(id) && !is_given(id)) {
            self.node(id).each_operand(|operand| nodes.push(operand));
        }
        nodes.retain(|&id| self.varies(id));
        nodes.sort_unstable();
        nodes.dedup();
        let uses = Uses::new(self, &nodes, outputs, is_given);
        let ranges = self.ranges(&nodes, &uses, differentiated, is_given);
        nodes.retain(|&id| !is_given(id));
        let conflict = self.conflict(&nodes, &uses, differentiated);
        Checks {
            ranges,
            conflict: self.as_truth(conflict).is_none().then_some(conflict),
        }
    }

    fn ranges(
        &mut self,
        nodes: &[Id],
        uses: &Uses,
        differentiated: Dependence,
        is_given: &dyn Fn(Id) -> bool,
    ) -> Vec<Range> {
        use Function::{Cosh, Exp, Exp2, ExpM1, InRange, Sinh};
        let mut watches: FxHashMap<Id, Watch> = FxHashMap::default();
        for &id in nodes {
            let mut watch = |value: Id, halves: i32, two_sided: bool| {
                let watch = watches.entry(value).or_default();
                watch.users.push(id);
                watch.halves = watch.halves.max(halves);
                watch.two_sided |= two_sided;
            };
            match self.node(id).plain() {
                // A quotient of values is the user's own, and fares as it does in Rust.
                Node::Power(_, -2) if differentiated == Dependence::NONE => {}
                Node::Power(_, ..0) if is_given(id) => watch(id, 2, true),
                Node::Power(base, halves @ ..0) => watch(base, -halves, true),
                Node::Unary(InRange, _) => watch(id, 2, true),
                Node::Unary(Exp | Exp2 | ExpM1, exponent) if self.is_never_positive(exponent) => {}
                Node::Unary(Exp | Exp2 | ExpM1 | Sinh | Cosh, _) => watch(id, 2, false),
                Node::Powf(base, _) => {
                    watch(id, 2, false);
                    if self.varies(base) && differentiated != Dependence::NONE {
                        watch(base, 2, false);
                    }
                }
                _ => {}
            }
        }
        let mut watches: Vec<(Id, Watch)> = watches.into_iter().collect();
        watches.sort_unstable_by_key(|(value, _)| *value);
        let range = |(value, watch): (Id, Watch)| {
            let (used, size) = (
                uses.condition(self, &watch.users),
                self.unary(Function::Abs, value),
            );
            let limit = (RANGE * 2.0 / f64::from(watch.halves.max(2)))
                .floor()
                .exp2();
            Range {
                magnitude: self.select(used, size, Id::ONE),
                limit: self.constant(limit),
                inverse_limit: watch.two_sided.then(|| self.constant(limit.recip())),
            }
        };
        watches.into_iter().map(range).collect()
    }

    fn is_never_positive(&self, id: Id) -> bool {
        let term = self.term(id);
        term.number < 0.0 && self.non_negative(term.parameters) && self.non_negative(term.core)
    }

    /// A number that is at most 1 while none of the `coefficients`, nor a factor of one, is out of
    /// range. It is NaN if one is NaN.
    pub fn coefficient_size(&mut self, coefficients: &[Id]) -> Id {
        let is_regrouped = |id: Id| matches!(self.node(id), Node::Mul(..) | Node::Power(..));
        let mut parts = coefficients.to_vec();
        for id in self.reachable(coefficients, is_regrouped) {
            self.node(id).each_operand(|operand| parts.push(operand));
        }
        parts.retain(|&id| self.term(id).parameters != Id::ONE);
        parts.sort_unstable();
        parts.dedup();
        let total = parts.into_iter().fold(Id::ZERO, |total, part| {
            let size = self.unary(Function::Abs, part);
            self.add(total, size)
        });
        let inverse_limit = self.constant((-RANGE).exp2());
        self.verbatim(super::Operation::Mul, total, inverse_limit)
    }
}
