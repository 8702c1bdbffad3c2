//! The adapters and consumers of iterators.

use std::rc::Rc;

use syn::GenericArgument;

use super::Evaluator;
use super::integer::Integer;
use super::iterator::Iter;
use super::operators::{plus, times};
use super::pattern::check_nesting;
use super::sequence::{count, positive_count};
use super::shape::Shape;
use super::stop::{Eval, unfollowed};
use super::value::Value;

/// Whether a method that is given the arguments shows its receiver to be an iterator.
pub fn is_adapter(name: &str) -> bool {
    matches!(
        name,
        "zip" | "map" | "flat_map" | "filter_map" | "chain" | "fold" | "for_each" | "any" | "all"
    )
}

impl<'a> Evaluator<'a> {
    pub fn iterator_method(
        &mut self,
        mut iter: Iter<'a>,
        name: &str,
        arguments: &[Value<'a>],
        generics: &[&'a GenericArgument],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        let hint = match generics {
            [GenericArgument::Type(ty)] => self.shape(ty)?,
            _ => hint.clone(),
        };
        let adapted = match (name, arguments) {
            ("into_iter" | "peekable" | "fuse", []) => iter,
            ("copied" | "cloned", []) => Iter::Map(
                Box::new(iter),
                self.value(self.arena.alloc(syn::parse_quote!(|item| *item)))?,
            ),
            ("map", [function]) => Iter::Map(Box::new(iter), function.clone()),
            ("filter", [test]) => Iter::Filter(Box::new(iter), test.clone()),
            ("flatten", []) => Iter::Flatten(Box::new(iter), None),
            ("flat_map" | "filter_map", [function]) => {
                Iter::Flatten(Box::new(Iter::Map(Box::new(iter), function.clone())), None)
            }
            ("zip", [other]) => Iter::Zip(Box::new(iter), Box::new(self.iterate(other.clone())?)),
            ("chain", [other]) => {
                Iter::Chain(Box::new(iter), Box::new(self.iterate(other.clone())?))
            }
            ("enumerate", []) => Iter::Enumerate(Box::new(iter), 0),
            ("take", [n]) => Iter::Take(Box::new(iter), count(n)?),
            ("skip", [n]) => Iter::Skip(Box::new(iter), count(n)?, 0),
            ("step_by", [n]) => Iter::Skip(Box::new(iter), 0, positive_count(n)? - 1),
            ("cycle", []) => Iter::Cycle(Rc::new(self.collect(iter)?), 0),
            ("rev", []) => self.reversed(iter)?,
            ("scan", [state, function]) => {
                let state = self.temporary(state.clone());
                let mut items = Vec::new();
                while let Some(item) = self.next(&mut iter, false)? {
                    match self.call(function, vec![state.clone().into(), item], &Shape::Unknown)? {
                        Value::Option(Some(item)) => items.push((*item).clone()),
                        Value::Option(None) => break,
                        _ => {
                            return Err(unfollowed(
                                "the macro cannot see whether this scan goes on\nend its closure with `Some(...)`",
                            ));
                        }
                    }
                }
                Iter::over(Rc::new(items))
            }
            _ => return self.consume(iter, name, arguments, &hint),
        };
        let adapted = adapted.into();
        check_nesting(&adapted).map(|()| Some(adapted))
    }

    /// A map's closure runs in the new order, which matters if it changes a variable.
    fn reversed(&mut self, iter: Iter<'a>) -> Eval<Iter<'a>> {
        Ok(match iter {
            Iter::Map(inner, function) => Iter::Map(Box::new(self.reversed(*inner)?), function),
            _ => Iter::over(Rc::new(self.collect(iter)?.into_iter().rev().collect())),
        })
    }

    fn consume(
        &mut self,
        mut iter: Iter<'a>,
        name: &str,
        arguments: &[Value<'a>],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        Ok(Some(match (name, arguments) {
            ("sum" | "product", []) => {
                let (op, unit) = if name == "sum" {
                    (plus(), 0)
                } else {
                    (times(), 1)
                };
                let total = self.reduce(iter, None, |this, total, item| {
                    let item = this.loaded(item)?;
                    this.operate(op, &total, &item)
                })?;
                match (total, hint) {
                    (Some(total), _) => self.loaded(total)?,
                    (None, Shape::Int(ty)) => Value::Int(Integer {
                        value: unit.into(),
                        ty: Some(*ty),
                    }),
                    (None, _) => self.constant(f64::from(unit)),
                }
            }
            ("fold", [start, function]) => {
                let folded = self.reduce(iter, Some(start.clone()), |this, so_far, item| {
                    this.call(function, vec![so_far, item], hint)
                })?;
                folded.unwrap_or(Value::Unset)
            }
            ("reduce", [function]) => {
                Value::option(self.reduce(iter, None, |this, so_far, item| {
                    this.call(function, vec![so_far, item], &Shape::Unknown)
                })?)
            }
            ("for_each", [function]) => {
                while let Some(item) = self.next(&mut iter, false)? {
                    self.call(function, vec![item], &Shape::Unknown)?;
                }
                Value::unit()
            }
            ("any" | "all", [test]) => {
                let mut so_far = self.graph.truth(name == "all");
                while self.graph.as_truth(so_far) != Some(name == "any")
                    && let Some(item) = self.next(&mut iter, false)?
                {
                    let undecided = if name == "all" {
                        so_far
                    } else {
                        self.not(so_far)
                    };
                    let decided = self.truth(name == "any");
                    let holds = self.branch(
                        undecided,
                        &mut |this| this.call(test, vec![item.clone()], &Shape::Bool),
                        &mut |_| Ok(decided.clone()),
                    )?;
                    so_far = self.condition(&holds)?;
                }
                Value::Bool(so_far)
            }
            ("collect", []) => Value::array(self.collect(iter)?),
            ("count" | "len", []) => Value::count(self.collect(iter)?.len()),
            ("last", []) => Value::option(self.collect(iter)?.pop()),
            ("contains", [Value::Int(i)]) => match iter {
                Iter::Range { next, end } => {
                    self.truth(next.value <= i.value && end.is_none_or(|end| i.value < end))
                }
                _ => return Ok(None),
            },
            _ => return Ok(None),
        }))
    }

    fn reduce(
        &mut self,
        mut iter: Iter<'a>,
        mut so_far: Option<Value<'a>>,
        combine: impl Fn(&mut Self, Value<'a>, Value<'a>) -> Eval<Value<'a>>,
    ) -> Eval<Option<Value<'a>>> {
        while let Some(item) = self.next(&mut iter, false)? {
            so_far = Some(match so_far {
                Some(so_far) => combine(self, so_far, item)?,
                None => item,
            });
        }
        Ok(so_far)
    }
}
