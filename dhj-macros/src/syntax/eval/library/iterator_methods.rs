//! The adapters and consumers of iterators.

use std::rc::Rc;

use syn::{BinOp, GenericArgument};

use crate::graph::{Id, Operation};
use crate::syntax::eval::Evaluator;
use crate::syntax::eval::integer::Integer;
use crate::syntax::eval::iterator::Iter;
use crate::syntax::eval::matrix::Matrix;
use crate::syntax::eval::operators::{plus, times};
use crate::syntax::eval::pattern::check_nesting;
use crate::syntax::eval::sequence::{count, positive_count};
use crate::syntax::eval::shape::Shape;
use crate::syntax::eval::stop::{Eval, unfollowed};
use crate::syntax::eval::value::Value;
use crate::syntax::limits;

/// Whether a method that is given the arguments shows its receiver to be an iterator.
pub(super) fn is_adapter(name: &str) -> bool {
    matches!(
        name,
        "zip" | "map" | "flat_map" | "filter_map" | "chain" | "fold" | "for_each" | "any" | "all"
    )
}

impl<'a> Evaluator<'a> {
    pub(super) fn iterator_method(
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
            ("sum", []) => self.total(iter, plus(), 0, hint)?,
            ("product", []) => self.total(iter, times(), 1, hint)?,
            ("fold", [start, function]) => {
                let mut so_far = start.clone();
                while let Some((comes, item)) = self.next_sifted(&mut iter)? {
                    so_far = self.branch(
                        comes,
                        &mut |this| this.call(function, vec![so_far.clone(), item.clone()], hint),
                        &mut |_| Ok(so_far.clone()),
                    )?;
                }
                so_far
            }
            ("reduce", [function]) => {
                let mut so_far = self.next(&mut iter, false)?;
                while let Some(item) = self.next(&mut iter, false)? {
                    let arguments = so_far.into_iter().chain([item]).collect();
                    so_far = Some(self.call(function, arguments, &Shape::Unknown)?);
                }
                Value::option(so_far)
            }
            ("for_each", [function]) => {
                let mut calls = Iter::Map(Box::new(iter), function.clone());
                while self.next_sifted(&mut calls)?.is_some() {}
                Value::unit()
            }
            ("max_by" | "min_by", [order]) => {
                let Some(mut best) = self.next(&mut iter, false)? else {
                    return Ok(Some(Value::Option(None)));
                };
                while let Some(item) = self.next(&mut iter, false)? {
                    let pair = vec![self.borrowed(best.clone())?, self.borrowed(item.clone())?];
                    let Value::Varying(order) = self.call(order, pair, &Shape::Unknown)? else {
                        return Err(unfollowed(
                            "the macro cannot follow this order\nwrite `a.total_cmp(b)`",
                        ));
                    };
                    let greater = self.graph.verbatim(Operation::Less, Id::ZERO, order);
                    let reaches = [self.reach; 2];
                    let (yes, no) = if name == "max_by" {
                        (&best, &item)
                    } else {
                        (&item, &best)
                    };
                    best = self.select(greater, yes, no, &reaches)?;
                }
                Value::option(Some(best))
            }
            ("unzip", []) => {
                let mut lists = [Vec::new(), Vec::new()];
                for pair in self.collect(iter)? {
                    for (list, part) in lists.iter_mut().zip(self.tuple_parts(&pair, 2)?) {
                        list.push(part);
                    }
                }
                Value::tuple(lists.map(Value::array).into())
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
            ("count" | "len", []) => {
                let mut count = self.graph.constant(0.0);
                while let Some((comes, _)) = self.next_sifted(&mut iter)? {
                    let one = self.whole(&Value::Bool(comes))?;
                    count = self.arithmetic(plus(), count, one)?;
                }
                let known = self.graph.as_constant(count);
                known.map_or(Value::Varying(count), |count| Value::count(count as usize))
            }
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

    /// The sum or the product, whose neutral element is `unit`.
    fn total(&mut self, mut iter: Iter<'a>, op: BinOp, unit: u8, hint: &Shape) -> Eval<Value<'a>> {
        let mut total = None;
        while let Some((comes, item)) = self.next_sifted(&mut iter)? {
            let item = self.loaded(item)?;
            let so_far = match total {
                None if self.graph.as_truth(comes).is_some() => {
                    total = Some(item);
                    continue;
                }
                None => {
                    let shape = self.outline_of(&item)?;
                    self.neutral(
                        unit,
                        if matches!(shape, Shape::Unknown) {
                            hint
                        } else {
                            &shape
                        },
                    )
                }
                Some(so_far) => so_far,
            };
            // The select is on the term, so that a sum of many stays a sum.
            total = Some(match (&so_far, &item) {
                (Value::Real(_), Value::Real(term)) => {
                    let unit = self.graph.constant(f64::from(unit));
                    let term = Value::Real(self.choose(comes, *term, unit));
                    self.operate(op, &so_far, &term)?
                }
                _ => self.branch(
                    comes,
                    &mut |this| this.operate(op, &so_far, &item),
                    &mut |_| Ok(so_far.clone()),
                )?,
            });
        }
        Ok(total.unwrap_or_else(|| self.neutral(unit, hint)))
    }

    fn neutral(&mut self, unit: u8, shape: &Shape) -> Value<'a> {
        let (zero, one) = (
            self.graph.constant(0.0),
            self.graph.constant(f64::from(unit)),
        );
        match *shape {
            Shape::Int(ty) => Value::Int(Integer {
                value: unit.into(),
                ty: Some(ty),
            }),
            Shape::Matrix(Some(rows), Some(columns))
                if rows.saturating_mul(columns) <= limits::ENTRIES =>
            {
                Matrix::from_fn(rows, columns, |i, j| if i == j { one } else { zero }).into()
            }
            _ => Value::Real(one),
        }
    }
}
