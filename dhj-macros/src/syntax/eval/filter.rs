//! Filters that are not decided at compile time: every item goes on, with its condition.

use quote::quote;

use super::Evaluator;
use super::code::Code;
use super::iterator::{Iter, has_item};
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

    /// The items of `source`, of which there are `n` or fewer.
    pub fn at_most(&mut self, source: &Code, n: usize) -> Eval<Iter<'a>> {
        // The `take` may not have been an iterator's.
        let more = has_item(source, n);
        let claim = format!("`{}` has at most {n} items", source.name());
        let source = self.provided(source, &Code::new(quote!((!#more)), [&more]), claim)?;
        Ok(Iter::AtMost(source, 0..n))
    }

    /// The next item that may come, with the condition on which it does.
    pub fn next_sifted(&mut self, iter: &mut Iter<'a>) -> Eval<Option<(Id, Value<'a>)>> {
        if let Iter::AtMost(source, positions) = iter {
            let Some(i) = positions.next() else {
                return Ok(None);
            };
            let comes = self.passed_condition(&has_item(source, i))?;
            return Ok(Some((comes, self.nth_item(source, &Shape::Unknown, i)?)));
        }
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
