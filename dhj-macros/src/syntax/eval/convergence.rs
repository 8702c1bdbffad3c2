//! A warning for a loop that stops when its own result passes a test.
//!
//! Such a loop has the derivatives of the rounds that ran. Its value may have converged while they
//! have not: Newton's loop on `e - 0.3 sin e = m` leaves at once at `m = 0`, with a slope of 1.

use rustc_hash::FxHashSet;

use super::Evaluator;
use super::value::Value;
use crate::graph::Id;
use crate::syntax::warning::warning;

const NOTE: &str = "this leaves the loop on a test of what earlier rounds computed, so the derivatives are those of the rounds that ran, which may be far from converged. To solve an equation, call `dhj::root`; to sum a series, run every round. If the loop approximates nothing, mark it `#[allow(deprecated)]`";

/// What a loop has done so far.
pub struct Progress {
    /// The size of the graph before the loop.
    start: usize,
    /// The numbers that earlier rounds computed from the arguments, and left in variables.
    carried: FxHashSet<Id>,
}

impl Progress {
    pub fn after(start: usize) -> Self {
        let carried = FxHashSet::default();
        Self { start, carried }
    }
}

fn collect_numbers(value: &Value, numbers: &mut Vec<Id>) {
    let mut each = |parts: &[Value]| parts.iter().for_each(|part| collect_numbers(part, numbers));
    match value {
        Value::Array(parts) | Value::Tuple(parts) | Value::Struct(_, parts) => each(parts),
        Value::Choice(_, cases) => each(&cases[..]),
        Value::Option(Some(inner)) => collect_numbers(inner, numbers),
        Value::Matrix(matrix) => numbers.extend(&matrix.entries),
        Value::Real(id) => numbers.push(*id),
        _ => {}
    }
}

impl Evaluator<'_> {
    /// Looks at the jumps out of the loop that a round has added after the first `exits`.
    pub fn review_round(&mut self, progress: &mut Progress, exits: usize) {
        let added = self.exits.get(exits..).unwrap_or_default();
        if added.is_empty() {
            return;
        }
        for (keyword, condition) in added.iter().filter_map(|exit| exit.written()) {
            let place = std::ptr::from_ref(keyword);
            if progress.carried.is_empty() || self.warned.contains(&place) {
                continue;
            }
            let read = (self.graph).reachable(&[condition], |id| id.index() >= progress.start);
            if read.iter().any(|id| progress.carried.contains(id)) {
                self.warned.insert(place);
                let attributes = self
                    .source
                    .block
                    .attrs
                    .iter()
                    .chain(self.loop_attributes.iter().copied().flatten());
                self.warnings
                    .extend(warning("convergence_test", NOTE, *keyword, attributes));
            }
        }
        let mut numbers = Vec::new();
        for cell in self.mutables.iter().filter_map(std::rc::Weak::upgrade) {
            collect_numbers(&cell.value.borrow(), &mut numbers);
        }
        let is_new = |id: &Id| id.index() >= progress.start && self.graph.depends_on_inputs(*id);
        progress.carried.extend(numbers.into_iter().filter(is_new));
    }
}
