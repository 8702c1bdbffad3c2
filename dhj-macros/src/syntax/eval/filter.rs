//! Filters that are not decided at compile time: every item goes on, with its condition.

use super::Evaluator;
use super::iterator::Iter;
use super::shape::Shape;
use super::stop::Eval;
use super::value::Value;
use crate::graph::Id;

impl Iter<'_> {
    /// Whether it is a filter, with at most maps after it.
    pub fn is_filtered(&self) -> bool {
        match self {
            Self::Filter(..) => true,
            Self::Map(inner, _) => inner.is_filtered(),
            _ => false,
        }
    }
}

impl<'a> Evaluator<'a> {
    /// The condition on which `item` passes the filter `test`.
    pub fn passes(&mut self, test: &Value<'a>, item: &Value<'a>) -> Eval<Id> {
        let item = self.borrowed(item.clone())?;
        let holds = self.call(test, vec![item], &Shape::Bool)?;
        self.condition(&holds)
    }

    /// Each item that may come, with the condition on which it does.
    ///
    /// The closures of one chain cannot share a variable that they change, so their order is free.
    pub fn sifted(&mut self, iter: Iter<'a>) -> Eval<Vec<(Id, Value<'a>)>> {
        let (inner, function, is_filter) = match iter {
            Iter::Filter(inner, test) => (inner, test, true),
            Iter::Map(inner, function) if inner.is_filtered() => (inner, function, false),
            _ => {
                let (always, items) = (self.graph.truth(true), self.collect(iter)?);
                return Ok(items.into_iter().map(|item| (always, item)).collect());
            }
        };
        let mut kept = Vec::new();
        for (mut comes, mut item) in self.sifted(*inner)? {
            let mut holds = comes;
            let mut run = |this: &mut Self| {
                if is_filter {
                    holds = this.passes(&function, &item)?;
                } else {
                    item = this.call(&function, vec![item.clone()], &Shape::Unknown)?;
                }
                Ok(Value::unit())
            };
            self.branch(comes, &mut run, &mut |_| Ok(Value::unit()))?;
            comes = self.and(comes, holds);
            if self.graph.as_truth(comes) != Some(false) {
                kept.push((comes, item));
            }
        }
        Ok(kept)
    }
}
