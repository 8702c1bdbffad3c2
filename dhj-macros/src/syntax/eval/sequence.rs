//! Arrays, slices and `Vec`s.

use std::rc::Rc;

use quote::quote;
use syn::{BinOp, Expr, ExprIndex, RangeLimits};

use super::Evaluator;
use super::code::Code;
use super::integer::{IntType, Integer};
use super::iterator::Iter;
use super::leaves::expected;
use super::operators::Comparison;
use super::scope::Found;
use super::shape::{Shape, as_count};
use super::stop::{Eval, Stop, mistake, unfollowed};
use super::value::{Form, Opaque, Place, Value};
use crate::graph::Id;
use crate::syntax::attribute::ungrouped;

/// What stands between brackets.
pub enum Subscript<'a> {
    Entry(usize),
    /// A start and a length.
    Slice(usize, usize),
    /// An index that the parameters decide.
    Passed(Value<'a>),
}

const VARYING_INDEX: &str =
    "an index cannot depend on the arguments\nchoose between the entries with `if`";

pub fn count(value: &Value) -> Eval<usize> {
    as_count(value).ok_or_else(|| unfollowed("the macro cannot see this count\nwrite a literal, `q.len()`, or a constant that is marked with `#[dhj::formula]`"))
}

pub fn positive_count(value: &Value) -> Eval<usize> {
    Some(count(value)?)
        .filter(|&n| n > 0)
        .ok_or_else(|| mistake("this count must not be zero"))
}

impl<'a> Evaluator<'a> {
    /// The entries of an array or a matrix. `len` is how many there must be.
    pub fn items(&mut self, value: &Value<'a>, len: Option<usize>) -> Eval<Rc<Vec<Value<'a>>>> {
        let items = match value {
            Value::Array(items) => items.clone(),
            Value::Place(place) => {
                return self.read(place).and_then(|value| self.items(&value, len));
            }
            Value::Matrix(matrix) => {
                self.spend(matrix.entries.len() / 8)?;
                Rc::new(matrix.entries.iter().copied().map(Value::Real).collect())
            }
            Value::Opaque(opaque) => {
                let unseen = || {
                    unfollowed(format!(
                        "the macro cannot see the length of `{}`\ngive its type with a literal length, as in `let x: [f64; 3] = ...` or `let x: Vector3<f64> = ...`",
                        opaque.code.name()
                    ))
                };
                let n = opaque.shape.len().or(len).ok_or_else(unseen)?;
                self.allocate(n)?;
                let (code, mut opaque) = (&opaque.code, (**opaque).clone());
                if opaque.shape.len().is_none() {
                    opaque.code = self.provided(
                        code,
                        &Code::new(quote!((#code.len() == #n)), [code]),
                        format!("`{}` has length {n}", code.name()),
                    )?;
                }
                Rc::new(
                    (0..n)
                        .map(|i| {
                            self.passed_entry(
                                &opaque,
                                &Integer {
                                    value: i as i128,
                                    ty: None,
                                }
                                .code(),
                            )
                        })
                        .collect::<Eval<_>>()?,
                )
            }
            _ => return Err(expected("an array", value)),
        };
        match len {
            Some(len) if len != items.len() => Err(mistake(format!(
                "this has length {}, where length {len} is expected\nmake them equally long",
                items.len()
            ))),
            _ => Ok(items),
        }
    }

    /// The entries of a vector of numbers. Only a hidden length is taken from `len`.
    pub fn reals(&mut self, value: &Value<'a>, len: Option<usize>) -> Eval<Vec<Id>> {
        let items = self.items(value, len.filter(|_| matches!(value, Value::Opaque(_))))?;
        items.iter().map(|item| self.real(item)).collect()
    }

    fn passed_entry(&mut self, opaque: &Opaque<'a>, index: &Code) -> Eval<Value<'a>> {
        let code = &opaque.code;
        let entry = code.pass_name_to(Code::new(quote!(#code[#index]), [code, index]), |name| {
            format!("{name}[{}]", index.name())
        });
        self.pass(entry, opaque.shape.element(), Form::Other)
    }

    pub fn index_expression(&mut self, index: &'a ExprIndex) -> Eval<Value<'a>> {
        let mut container = self.indexed(index)?;
        if let Value::Struct(..) = container {
            let operands = [container, self.value(&index.index)?];
            return self
                .overloaded("index", &operands)?
                .ok_or_else(|| expected("an array", &operands[0]));
        }
        if let Value::Opaque(opaque) = &container {
            let slices = matches!(ungrouped(&index.index), Expr::Range(_));
            if slices && opaque.shape.len().is_some() {
                container = Value::Array(self.items(&container, None)?);
            } else {
                return self.passed_index(opaque, &index.index);
            }
        }
        match (self.subscript(&container, &index.index)?, &container) {
            (Subscript::Entry(i), Value::Array(items)) => Ok(items[i].clone()),
            (Subscript::Entry(i), Value::Matrix(matrix)) => {
                if matrix.entries.len() == matrix.columns && i == 0
                    || !matches!(*index.index, Expr::Tuple(_)) && matrix.rows > 1
                {
                    self.note_vector(matrix)?;
                }
                Ok(Value::Real(matrix.entries[i]))
            }
            (Subscript::Slice(start, len), Value::Array(items)) => {
                self.spend(len / 8)?;
                Ok(Value::array(items[start..start + len].to_vec()))
            }
            (Subscript::Passed(i), _) => self.chosen_entry(&container, &i),
            _ => Err(expected("an array", &container)),
        }
    }

    fn passed_index(&mut self, opaque: &Opaque<'a>, written: &'a Expr) -> Eval<Value<'a>> {
        if let Expr::Range(range) = ungrouped(written) {
            let (mut ends, mut counts) = (Vec::new(), Vec::new());
            for end in [&range.start, &range.end] {
                let end = end.as_deref().map(|end| self.value(end)).transpose()?;
                counts.push(end.as_ref().map(as_count));
                ends.push(end.map(|end| self.spell(&end)).transpose()?);
            }
            let closed = usize::from(matches!(range.limits, RangeLimits::Closed(_)));
            let len = counts[0]
                .unwrap_or(Some(0))
                .zip(counts[1].flatten())
                .and_then(|(start, end)| end.checked_add(closed)?.checked_sub(start));
            let (limits, start, end) = (range.limits, &ends[0], &ends[1]);
            let range = Code::new(quote!(#start #limits #end), ends.iter().flatten());
            let code = self.bounded(&opaque.code, &range, None)?;
            let slice = code
                .pass_name_to(Code::new(quote!(#code[#range]), [&code, &range]), |name| {
                    format!("{name}[{}]", range.name())
                });
            return self.pass(
                slice,
                Shape::Array(Rc::new(opaque.shape.element()), len),
                Form::Other,
            );
        }
        let mut index = self.value(written)?;
        let (constant, is_pair) = (as_count(&index), matches!(index, Value::Tuple(_)));
        self.note_index(written);
        if let Value::Int(integer) = &mut index {
            let len = opaque.shape.len().unwrap_or(usize::MAX);
            self.position(integer.value, len)
                .map_err(|stop| stop.at(written))?;
            // So that `a[1]` is one leaf however the 1 came about.
            integer.ty = integer.ty.filter(|ty| *ty != IntType::USIZE);
        }
        let index = self
            .spell(&index)
            .map_err(|_| unfollowed(VARYING_INDEX).at(written))?;
        if is_pair && !index.timed || constant.is_some() && opaque.shape.len().is_some() {
            return self.passed_entry(opaque, &index);
        }
        let code = self.bounded(&opaque.code, &index, constant)?;
        self.passed_entry(
            &Opaque {
                code,
                ..opaque.clone()
            },
            &index,
        )
    }

    /// `items[index]`, for an index that the parameters decide.
    fn chosen_entry(&mut self, container: &Value<'a>, index: &Value<'a>) -> Eval<Value<'a>> {
        let (items, code) = (self.items(container, None)?, self.spell(index)?);
        let (len, reaches) = (items.len(), [self.reach; 2]);
        let code = self.below(&code, len)?;
        if let Ok(array) = self.spell(container) {
            return self.pass(
                Code::new(quote!(#array[#code]), [&array, &code]),
                Shape::Unknown,
                Form::Other,
            );
        }
        let first = items.first().cloned();
        let mut entry = first.ok_or_else(|| mistake("this array is empty"))?;
        for (i, item) in items.iter().enumerate() {
            let chosen = self.compare(Comparison::Equal, index, &Value::count(i))?;
            let chosen = self.condition(&chosen)?;
            entry = self.select(chosen, item, &entry, &reaches)?;
        }
        Ok(entry)
    }

    /// `index`, provided that it is less than `len`.
    fn below(&mut self, index: &Code, len: usize) -> Eval<Code> {
        let holds = Code::new(quote!((#index < #len)), [index]);
        self.provided(
            index,
            &holds,
            format!("`{}` is less than {len}", index.name()),
        )
    }

    /// `target op= operand`. With an index that the parameters decide, any entry may be the one.
    pub fn compound(&mut self, target: &'a Expr, op: BinOp, operand: &Value<'a>) -> Eval<()> {
        let update = |this: &mut Self, place: &Place<'a>| {
            let place = this.place_behind(place.clone())?;
            let old = this.read(&place)?;
            if this.overloaded_compound(&place, &old, op, operand)? {
                return Ok(());
            }
            let new = this.operate(op, &old, operand)?;
            this.write(&place, new)
        };
        let Expr::Index(entry) = ungrouped(target) else {
            return self.place(target).and_then(|place| update(self, &place));
        };
        let (place, index) = self.indexed_place(entry).map_err(|stop| stop.at(target))?;
        let Some(index) = index else {
            return update(self, &place);
        };
        let (len, code) = (self.part_places(&place)?.len(), self.spell(&index)?);
        self.below(&code, len)?;
        for i in 0..len {
            let chosen = self.compare(Comparison::Equal, &index, &Value::count(i))?;
            let chosen = self.condition(&chosen)?;
            self.branch(
                chosen,
                &mut |this| update(this, &place.part(i)).map(|()| Value::unit()),
                &mut |_| Ok(Value::unit()),
            )?;
        }
        Ok(())
    }

    /// A variable that is used as an index is a `usize`, as rustc infers too.
    fn note_index(&mut self, written: &Expr) {
        if let Expr::Path(path) = written
            && let Some(name) = path.path.get_ident()
            && let Some(Found::Variable(cell)) = self.find(&name.to_string())
            && let Value::Int(integer) = &mut *cell.value.borrow_mut()
        {
            integer.ty.get_or_insert(IntType::USIZE);
        }
    }

    /// Checks an index. One out of range ends a loop whose length is being inferred.
    pub fn position(&mut self, index: i128, len: usize) -> Eval<usize> {
        match usize::try_from(index) {
            Ok(i) if i < len => Ok(i),
            Ok(_) if self.end_probe() => Err(Stop::Restart),
            Ok(_) => Err(mistake(format!(
                "index {index} is out of range for length {len}\nindices run from 0 to one less than the length"
            ))),
            Err(_) => Err(mistake(format!(
                "index {index} is out of range\ncheck the range of the loop"
            ))),
        }
    }

    pub fn subscript(&mut self, container: &Value<'a>, written: &'a Expr) -> Eval<Subscript<'a>> {
        let len = match container {
            Value::Array(items) => items.len(),
            Value::Matrix(matrix) => matrix.entries.len(),
            _ => {
                return Err(match self.suspect(container) {
                    Some(name) => unfollowed(format!(
                        "the macro cannot see the type of `{name}`\ngive it, as in `let x: [f64; 3] = {name}`"
                    )),
                    None => expected("an array", container),
                });
            }
        };
        self.note_index(written);
        let subscript = match ungrouped(written) {
            Expr::Range(range) => self.slice_range(range, len),
            _ => match (
                self.value(written).and_then(|index| self.counted(&index))?,
                container,
            ) {
                (Value::Int(i), _) => self.position(i.value, len).map(Subscript::Entry),
                (Value::Tuple(pair), Value::Matrix(matrix)) => match &pair[..] {
                    [Value::Int(i), Value::Int(j)] => {
                        self.position(i.value, matrix.rows).and_then(|i| {
                            Ok(Subscript::Entry(
                                i + matrix.rows * self.position(j.value, matrix.columns)?,
                            ))
                        })
                    }
                    _ => Err(unfollowed(
                        "the macro cannot see this row and column\nuse constants, or the counters of loops",
                    )),
                },
                (Value::Iter(range), _) => match *range {
                    Iter::Range {
                        next,
                        end: Some(end),
                    } if next.value >= 0 && next.value <= end => {
                        self.position(end, len + 1).map(|end| {
                            Subscript::Slice(next.value as usize, end - next.value as usize)
                        })
                    }
                    _ => Err(unfollowed(
                        "the macro cannot see this range\nwrite it between the brackets",
                    )),
                },
                (index @ Value::Opaque(_), _) => Ok(Subscript::Passed(index)),
                (Value::Varying(_), _) => Err(unfollowed(VARYING_INDEX)),
                (other, _) => Err(expected("an index", &other)),
            },
        };
        subscript.map_err(|stop| stop.at(written))
    }

    fn slice_range(&mut self, range: &'a syn::ExprRange, len: usize) -> Eval<Subscript<'a>> {
        let mut end_of = |end: &'a Option<Box<Expr>>| {
            end.as_deref()
                .map(|end| count(&self.value(end)?).map_err(|stop| stop.at(end)))
                .transpose()
        };
        let closed = usize::from(matches!(range.limits, RangeLimits::Closed(_)));
        let (start, end) = (
            end_of(&range.start)?.unwrap_or(0),
            end_of(&range.end)?.map_or(len, |end| end.saturating_add(closed)),
        );
        if start <= end && end <= len {
            return Ok(Subscript::Slice(start, end - start));
        }
        if self.end_probe() {
            return Err(Stop::Restart);
        }
        Err(mistake(format!(
            "the slice {start}..{end} is out of range for length {len}\nend it at {len} or before"
        )))
    }
}
