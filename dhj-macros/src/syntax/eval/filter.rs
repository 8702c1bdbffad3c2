//! Filters that are not decided at compile time: every item goes on, with its condition.

use super::Evaluator;
use super::iterator::Iter;
use super::shape::Shape;
use super::stop::Eval;
use super::value::Value;
use crate::graph::Id;

impl<'a> Evaluator<'a> {
    /// The condition on which `item` passes the filter `test`.
    pub fn passes(&mut self, test: &Value<'a>, item: &Value<'a>) -> Eval<Id> {
        let item = self.borrowed(item.clone())?;
        let holds = self.call(test, vec![item], &Shape::Bool)?;
        self.condition(&holds)
    }

    /// The next item that may come, with the condition on which it does.
    pub fn next_sifted(&mut self, iter: &mut Iter<'a>) -> Eval<Option<(Id, Value<'a>)>> {
        let is_filter = matches!(iter, Iter::Filter(..));
        let (Iter::Filter(inner, function) | Iter::Map(inner, function)) = iter else {
            let always = self.graph.truth(true);
            return Ok(self.next(iter, false)?.map(|item| (always, item)));
        };
        while let Some((comes, mut item)) = self.next_sifted(inner)? {
            let mut holds = comes;
            let mut run = |this: &mut Self| {
                if is_filter {
                    holds = this.passes(function, &item)?;
                } else {
                    item = this.call(function, vec![item.clone()], &Shape::Unknown)?;
                }
                Ok(Value::unit())
            };
            self.branch(comes, &mut run, &mut |_| Ok(Value::unit()))?;
            if is_filter {
                holds = self.and(comes, holds);
            }
            if self.graph.as_truth(holds) != Some(false) {
                return Ok(Some((holds, item)));
            }
        }
        Ok(None)
    }
}
