//! Iterators, which are as lazy here as at run time.
//!
//! A field's length is hidden in the impl spelling. Zipped with something of known length, it is
//! assumed to be long enough. Alone, its loop runs until an index is out of range, and it is assumed
//! to end there. Both assumptions are checked at run time.

use std::ops::Range;
use std::rc::Rc;

use quote::quote;
use syn::{ExprRange, RangeLimits};

use super::Evaluator;
use super::code::Code;
use super::integer::Integer;
use super::shape::Shape;
use super::stop::{Cause, Eval, fault, mistake, unfollowed};
use super::value::{Form, Value};
use crate::syntax::limits;

const UNDECIDED_FILTER: &str = "which items pass this filter is not known at compile time\nlet only `map` come between it and `for`, `sum`, `product`, `fold` or `count`";

/// An iterator's state.
#[derive(Clone)]
pub enum Iter<'a> {
    Items(Rc<Vec<Value<'a>>>, usize),
    Range {
        next: Integer,
        end: Option<i128>,
    },
    /// A range that ends before `end + extra`.
    HiddenRange {
        next: Integer,
        end: Code,
        extra: i128,
    },
    /// Something passed through that can be iterated over.
    Hidden(Code, Shape, usize),
    /// Likewise, with the positions at which it may still have an item.
    AtMost(Code, Range<usize>),
    Repeat(Value<'a>),
    Map(Box<Self>, Value<'a>),
    Filter(Box<Self>, Value<'a>),
    /// The outer iterator, and the inner one at hand.
    Flatten(Box<Self>, Option<Box<Self>>),
    Zip(Box<Self>, Box<Self>),
    Chain(Box<Self>, Box<Self>),
    Enumerate(Box<Self>, usize),
    Take(Box<Self>, usize),
    /// How many to skip before the next item, and before each one after that.
    Skip(Box<Self>, usize, usize),
    Cycle(Rc<Vec<Value<'a>>>, usize),
}

impl<'a> From<Iter<'a>> for Value<'a> {
    fn from(iter: Iter<'a>) -> Self {
        Self::Iter(Rc::new(iter))
    }
}

impl<'a> Iter<'a> {
    pub fn over(items: Rc<Vec<Value<'a>>>) -> Self {
        Self::Items(items, 0)
    }

    /// Whether it is known at compile time where it ends.
    fn is_bounded(&self) -> bool {
        match self {
            Self::Items(..) | Self::Take(..) => true,
            Self::Range { end, .. } => end.is_some(),
            Self::HiddenRange { .. }
            | Self::Hidden(..)
            | Self::AtMost(..)
            | Self::Repeat(_)
            | Self::Cycle(..) => false,
            Self::Zip(a, b) => a.is_bounded() || b.is_bounded(),
            Self::Chain(a, b) => a.is_bounded() && b.is_bounded(),
            Self::Map(inner, _)
            | Self::Filter(inner, _)
            | Self::Flatten(inner, _)
            | Self::Enumerate(inner, _)
            | Self::Skip(inner, ..) => inner.is_bounded(),
        }
    }

    /// How many adapters it is made of.
    pub fn depth(&self) -> usize {
        match self {
            Self::Zip(a, b) | Self::Chain(a, b) => 1 + a.depth() + b.depth(),
            Self::Map(inner, _)
            | Self::Filter(inner, _)
            | Self::Flatten(inner, _)
            | Self::Enumerate(inner, _)
            | Self::Skip(inner, ..)
            | Self::Take(inner, _) => 1 + inner.depth(),
            _ => 1,
        }
    }
}

impl<'a> Evaluator<'a> {
    pub fn range(&mut self, range: &'a ExprRange) -> Eval<Value<'a>> {
        const VARYING: &str = "the range of a loop cannot depend on the arguments\nloop over a constant range, and use `if` inside";
        const HIDDEN: &str = "the macro cannot see where this range starts\nwrite a literal, or a constant that is marked with `#[dhj::formula]`";
        let extra = i128::from(matches!(range.limits, RangeLimits::Closed(_)));
        let start = range
            .start
            .as_deref()
            .map(|start| self.value(start).and_then(|start| self.counted(&start)))
            .transpose()?;
        let end = range
            .end
            .as_deref()
            .map(|end| self.value(end))
            .transpose()?;
        for bound in [&start, &end] {
            if let Some(Value::Opaque(bound)) = bound {
                self.ask_for_count(&bound.code)?;
            }
        }
        let iter = match (start, end) {
            (Some(Value::Int(next)), None) => Iter::Range { next, end: None },
            (Some(Value::Int(next)), Some(Value::Int(end))) => Iter::Range {
                next: Integer {
                    ty: next.ty.or(end.ty),
                    ..next
                },
                end: Some(end.value.saturating_add(extra)),
            },
            (Some(Value::Int(next)), Some(Value::Opaque(end))) => Iter::HiddenRange {
                next,
                end: end.code.clone(),
                extra,
            },
            (Some(Value::Varying(_)), _) | (_, Some(Value::Varying(_))) => {
                return Err(unfollowed(VARYING));
            }
            (Some(Value::Real(_)), _) | (_, Some(Value::Real(_))) => {
                return Err(unfollowed(
                    "the macro follows ranges of integers only\nwrite `low <= x && x <= high`",
                ));
            }
            _ => return Err(unfollowed(HIDDEN)),
        };
        Ok(iter.into())
    }

    /// `value.into_iter()`.
    pub fn iterate(&mut self, value: Value<'a>) -> Eval<Iter<'a>> {
        Ok(match &value {
            Value::Iter(iter) => (**iter).clone(),
            Value::Choice(..) => {
                return Err(unfollowed(
                    "the macro cannot iterate over a value that a branch chooses\nwrite `if let`, or `map_or`",
                ));
            }
            Value::Option(option) => Iter::over(Rc::new(
                option.iter().map(|item| (**item).clone()).collect(),
            )),
            Value::Place(place) if matches!(self.read(place)?, Value::Iter(_)) => {
                return Err(unfollowed(
                    "the macro does not follow a borrowed iterator\niterate over it by value",
                ));
            }
            Value::Place(place) => Iter::over(self.part_places(place)?.into()),
            Value::Opaque(opaque) if opaque.shape.len().is_none() => match opaque.shape {
                Shape::AtMost(n) => self.at_most(&opaque.code, n)?,
                _ => Iter::Hidden(opaque.code.clone(), opaque.shape.element(), 0),
            },
            Value::Opaque(opaque) if matches!(opaque.form, Form::Same(_)) => {
                let items = self.items(&value, None)?;
                Iter::over(self.borrowed_items(&items)?)
            }
            Value::Opaque(opaque) => {
                let (len, shape) = (self.items(&value, None)?.len(), opaque.shape.element());
                let items = (0..len).map(|i| self.nth_item(&opaque.code, &shape, i));
                Iter::over(Rc::new(items.collect::<Eval<_>>()?))
            }
            _ => Iter::over(self.items(&value, None)?),
        })
    }

    pub fn borrowed_items(&mut self, items: &[Value<'a>]) -> Eval<Rc<Vec<Value<'a>>>> {
        items
            .iter()
            .map(|item| self.borrowed(item.clone()))
            .collect::<Eval<_>>()
            .map(Rc::new)
    }

    pub fn collect(&mut self, mut iter: Iter<'a>) -> Eval<Vec<Value<'a>>> {
        let mut items = Vec::new();
        while let Some(item) = self.next(&mut iter, false)? {
            items.push(item);
            if items.len() > limits::ENTRIES {
                self.allocate(items.len())?;
            }
        }
        Ok(items)
    }

    /// The next item. It is `needed` if something of known length goes on only with it.
    pub fn next(&mut self, iter: &mut Iter<'a>, needed: bool) -> Eval<Option<Value<'a>>> {
        self.descend()?;
        let item = self.advance(iter, needed);
        self.depth -= 1;
        item
    }

    fn advance(&mut self, iter: &mut Iter<'a>, needed: bool) -> Eval<Option<Value<'a>>> {
        let pair = |a, b| Value::tuple(vec![a, b]);
        Ok(match iter {
            Iter::Items(items, i) => items.get(std::mem::replace(i, *i + 1)).cloned(),
            Iter::Cycle(items, i) => std::mem::replace(i, *i + 1)
                .checked_rem(items.len())
                .map(|i| items[i].clone()),
            Iter::Repeat(item) => Some(item.clone()),
            Iter::Range { next, end } => end.is_none_or(|end| next.value < end).then(|| step(next)),
            Iter::HiddenRange { next, end, extra } => {
                let reached =
                    usize::try_from(next.value.saturating_sub(*extra).max(0)).unwrap_or(usize::MAX);
                let goes_on = next.value < *extra || self.exceeds(end, reached, needed)?;
                goes_on.then(|| step(next))
            }
            Iter::Hidden(source, shape, i) => {
                self.hidden_item(source, shape, std::mem::replace(i, *i + 1), needed)?
            }
            Iter::AtMost(source, positions) => match positions.next() {
                Some(i) => self.hidden_item(source, &Shape::Unknown, i, true)?,
                None => None,
            },
            Iter::Map(inner, function) => match self.next(inner, needed)? {
                Some(item) => Some(self.call(function, vec![item], &Shape::Unknown)?),
                None => None,
            },
            Iter::Filter(inner, test) => loop {
                let Some(item) = self.next(inner, false)? else {
                    break None;
                };
                let holds = self.passes(test, &item)?;
                if self
                    .graph
                    .as_truth(holds)
                    .ok_or_else(|| unfollowed(UNDECIDED_FILTER))?
                {
                    break Some(item);
                }
            },
            Iter::Flatten(outer, inner) => loop {
                if let Some(inner) = inner
                    && let Some(item) = self.next(inner, false)?
                {
                    break Some(item);
                }
                match self.next(outer, false)? {
                    Some(part) => *inner = Some(Box::new(self.iterate(part)?)),
                    None => break None,
                }
            },
            Iter::Zip(a, b) => {
                let swapped = !a.is_bounded() && b.is_bounded();
                let (leader, follower) = if swapped { (b, a) } else { (a, b) };
                match self.next(leader, needed)? {
                    Some(first) => self.next(follower, true)?.map(|second| {
                        if swapped {
                            pair(second, first)
                        } else {
                            pair(first, second)
                        }
                    }),
                    None => None,
                }
            }
            Iter::Chain(a, b) => match self.next(a, false)? {
                None => self.next(b, needed)?,
                item => item,
            },
            Iter::Enumerate(inner, i) => self
                .next(inner, needed)?
                .map(|item| pair(Value::count(std::mem::replace(i, *i + 1)), item)),
            Iter::Take(_, 0) => None,
            Iter::Take(inner, left) => {
                *left -= 1;
                self.next(inner, true)?
            }
            Iter::Skip(inner, first, between) => {
                for _ in 0..std::mem::replace(first, *between) {
                    if self.next(inner, needed)?.is_none() {
                        return Ok(None);
                    }
                }
                self.next(inner, needed)?
            }
        })
    }

    fn hidden_item(
        &mut self,
        source: &Code,
        shape: &Shape,
        i: usize,
        needed: bool,
    ) -> Eval<Option<Value<'a>>> {
        let name = list_name(source);
        let items = quote!(::core::iter::IntoIterator::into_iter(#source));
        let count = Code::new(quote!(#items.count()), [source]).named(format!("{name}.len()"));
        let mut source = source.clone();
        if needed {
            let exists = has_item(&source, i);
            source = self.provided(&source, &exists, format!("`{name}` has an entry {i}"))?;
        } else if !self.exceeds(&count, i, false)? {
            return Ok(None);
        }
        self.nth_item(&source, shape, i).map(Some)
    }

    /// An item as `for` gives it, which may be a reference.
    pub fn nth_item(&mut self, source: &Code, shape: &Shape, i: usize) -> Eval<Value<'a>> {
        let item = quote!(::core::iter::IntoIterator::into_iter(#source).nth(#i).unwrap());
        let item = Code::new(item, [source]).named(format!("{}[{i}]", list_name(source)));
        self.pass(item, shape.clone(), Form::Other)
    }

    /// Whether the hidden `count` is greater than `reached`.
    fn exceeds(&mut self, count: &Code, reached: usize, needed: bool) -> Eval<bool> {
        self.spend(8)?;
        let (key, name) = (count.key(), count.name());
        match self.facts.counts.get(&key) {
            Some(&Some(n)) => self.assume_count(count, n).map(|()| n > reached),
            _ if needed => {
                let reached = reached as i128;
                self.assume(
                    &Code::new(quote!(((#count as i128) > #reached)), [count]),
                    format!("`{name}` is greater than {reached}"),
                )
                .map(|()| true)
            }
            Some(None) if reached <= limits::ARGUMENT_LEN => {
                self.probes.retain(|(probed, _)| probed.key() != key);
                self.probes.push((count.clone(), reached));
                Ok(true)
            }
            Some(None) => Err(mistake(unseen_count(&name))),
            None => Err(fault(Cause::Unbounded(key), unseen_count(&name))),
        }
    }

    fn assume_count(&mut self, count: &Code, n: usize) -> Eval<()> {
        let wide = n as i128;
        self.assume(
            &Code::new(quote!(((#count as i128) == #wide)), [count]),
            format!("`{}` is {n}", count.name()),
        )
    }

    /// Takes the loop that is running on to have ended, if there is one.
    pub fn end_probe(&mut self) -> bool {
        // A loop in its first round cannot be the one that has gone too far.
        let ended = self.probes.iter().rfind(|(_, reached)| *reached > 0);
        ended
            .map(|(count, reached)| self.facts.counts.insert(count.key(), Some(*reached)))
            .is_some()
    }

    /// `value`, as a number if it is a hidden count that has been inferred.
    pub fn counted(&mut self, value: &Value<'a>) -> Eval<Value<'a>> {
        if let Value::Opaque(opaque) = value
            && !self.facts.counts.is_empty()
            && let Some(&Some(n)) = self.facts.counts.get(&opaque.code.key())
        {
            self.assume_count(&opaque.code, n)?;
            return Ok(Value::Int(Integer {
                value: n as i128,
                ty: None,
            }));
        }
        Ok(value.clone())
    }
}

pub fn unseen_count(name: &str) -> String {
    format!(
        "the macro cannot see `{name}`, so it cannot unroll this loop\nloop up to a literal or a constant that is marked with `#[dhj::formula]`, bound a field's items with `.iter().take(8)`, or give its type in a `let`, as in `let x: &[f64; 3] = &self.x`"
    )
}

/// Whether iterating over `source` gives an item `i`.
pub fn has_item(source: &Code, i: usize) -> Code {
    let items = quote!(::core::iter::IntoIterator::into_iter(#source));
    Code::new(quote!(#items.nth(#i).is_some()), [source])
}

fn list_name(source: &Code) -> String {
    source
        .name()
        .trim_start_matches('&')
        .trim_end_matches(".iter()")
        .to_owned()
}

fn step<'a>(next: &mut Integer) -> Value<'a> {
    let item = *next;
    next.value = next.value.saturating_add(1);
    Value::Int(item)
}
