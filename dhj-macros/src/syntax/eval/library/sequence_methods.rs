//! The methods of arrays, slices and `Vec`s.

use crate::syntax::eval::Evaluator;
use crate::syntax::eval::iterator::Iter;
use crate::syntax::eval::operators::Comparison;
use crate::syntax::eval::sequence::{count, positive_count};
use crate::syntax::eval::shape::Shape;
use crate::syntax::eval::stop::Eval;
use crate::syntax::eval::value::{Place, Value};
use std::rc::Rc;
use syn::GenericArgument;

impl<'a> Evaluator<'a> {
    pub(super) fn array_method(
        &mut self,
        items: &Rc<Vec<Value<'a>>>,
        name: &str,
        arguments: &[Value<'a>],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        let slice = |items: &[Value<'a>]| Value::array(items.to_vec());
        let pair = |(item, rest): (&Value<'a>, &[Value<'a>])| {
            Value::tuple(vec![item.clone(), slice(rest)])
        };
        if !matches!(name, "len" | "iter" | "get") {
            self.spend(items.len() / 8)?;
        }
        Ok(Some(match (name, arguments) {
            ("len", []) => Value::count(items.len()),
            ("is_empty", []) => self.truth(items.is_empty()),
            ("iter" | "into_iter", []) => Iter::over(items.clone()).into(),
            ("as_slice" | "to_vec" | "each_ref", []) => Value::Array(items.clone()),
            ("try_into", []) => {
                Value::option(Some(self.conform(Value::Array(items.clone()), hint)?))
            }
            ("into", []) => self.converted(&Value::Array(items.clone()), hint)?,
            ("map", [function]) => {
                let mapped = items
                    .iter()
                    .map(|item| self.call(function, vec![item.clone()], &hint.element()));
                Value::array(mapped.collect::<Eval<_>>()?)
            }
            ("first", []) => Value::option(items.first().cloned()),
            ("last", []) => Value::option(items.last().cloned()),
            ("get", [Value::Int(i)]) => Value::option(
                usize::try_from(i.value)
                    .ok()
                    .and_then(|i| items.get(i))
                    .cloned(),
            ),
            ("split_first", []) => Value::option(items.split_first().map(pair)),
            ("split_last", []) => Value::option(items.split_last().map(pair)),
            ("split_at", [middle]) => {
                let (head, tail) =
                    items.split_at(self.position(count(middle)? as i128, items.len() + 1)?);
                Value::tuple(vec![slice(head), slice(tail)])
            }
            ("windows", [size]) => {
                let size = positive_count(size)?;
                self.spend(items.len() * size.min(items.len()) / 8)?;
                Iter::over(Rc::new(items.windows(size).map(slice).collect())).into()
            }
            ("chunks", [size]) => Iter::over(Rc::new(
                items.chunks(positive_count(size)?).map(slice).collect(),
            ))
            .into(),
            ("chunks_exact", [size]) => Iter::over(Rc::new(
                items
                    .chunks_exact(positive_count(size)?)
                    .map(slice)
                    .collect(),
            ))
            .into(),
            ("contains", [wanted]) => {
                let mut any = self.graph.truth(false);
                for item in items.iter() {
                    let equal = self.compare(Comparison::Equal, item, wanted)?;
                    let equal = self.condition(&equal)?;
                    any = self.or(any, equal);
                }
                Value::Bool(any)
            }
            ("concat" | "as_flattened", []) => {
                let mut flat = Vec::new();
                for part in items.iter() {
                    flat.extend(self.items(part, None)?.iter().cloned());
                    self.allocate(flat.len())?;
                }
                Value::array(flat)
            }
            _ => return Ok(None),
        }))
    }

    /// A method that takes `&mut self`.
    pub(super) fn mutating_method(
        &mut self,
        place: &Place<'a>,
        name: &str,
        arguments: &[Value<'a>],
        generics: &[&'a GenericArgument],
    ) -> Eval<Option<Value<'a>>> {
        if matches!(name, "next" | "nth") {
            let mut iter = self.read(place).and_then(|value| self.iterate(value))?;
            if let [skipped] = arguments {
                iter = Iter::Skip(Box::new(iter), count(skipped)?, 0);
            }
            let item = self.next(&mut iter, true)?;
            return self
                .write(place, iter.into())
                .map(|()| Some(Value::option(item)));
        }
        let value = self.unfolded(place)?;
        if let (Value::Matrix(matrix), false) = (&value, name == "iter_mut") {
            return self.mutating_matrix_method(place, matrix, name, arguments, generics);
        }
        let mut items = self.items(&value, None)?.to_vec();
        let len = items.len();
        self.spend(len / 8)?;
        let mut result = Value::unit();
        match (name, arguments) {
            ("iter_mut", []) => {
                return Ok(Some(Iter::over(self.part_places(place)?.into()).into()));
            }
            ("as_mut", []) => return Ok(Some(place.clone().into())),
            ("first_mut", []) => {
                return Ok(Some(Value::option((len > 0).then(|| place.part(0).into()))));
            }
            ("last_mut", []) => {
                return Ok(Some(Value::option(
                    len.checked_sub(1).map(|i| place.part(i).into()),
                )));
            }
            ("split_at_mut", [middle]) => {
                let middle = self.position(count(middle)? as i128, len + 1)?;
                return Ok(Some(Value::tuple(vec![
                    place.slice(0, middle).into(),
                    place.slice(middle, len - middle).into(),
                ])));
            }
            ("chunks_mut" | "chunks_exact_mut", [size]) => {
                let size = positive_count(size)?;
                let starts = (0..len)
                    .step_by(size)
                    .filter(|start| name == "chunks_mut" || len - start >= size);
                return Ok(Some(
                    Iter::over(Rc::new(
                        starts
                            .map(|start| place.slice(start, size.min(len - start)).into())
                            .collect(),
                    ))
                    .into(),
                ));
            }
            ("copy_from_slice" | "clone_from_slice", [source]) => {
                items = self.items(source, Some(len))?.to_vec()
            }
            ("fill", [item]) => items.fill(item.clone()),
            ("swap", [i, j]) => items.swap(
                self.position(count(i)? as i128, len)?,
                self.position(count(j)? as i128, len)?,
            ),
            ("reverse", []) => items.reverse(),
            ("rotate_left", [by]) => items.rotate_left(self.position(count(by)? as i128, len + 1)?),
            ("rotate_right", [by]) => {
                items.rotate_right(self.position(count(by)? as i128, len + 1)?)
            }
            ("insert", [i, item]) => {
                items.insert(self.position(count(i)? as i128, len + 1)?, item.clone())
            }
            ("remove", [i]) => result = items.remove(self.position(count(i)? as i128, len)?),
            ("clear", []) => items.clear(),
            ("truncate", [n]) => items.truncate(count(n)?),
            ("push", [item]) => items.push(item.clone()),
            ("pop", []) => result = Value::option(items.pop()),
            ("extend" | "extend_from_slice", [more]) => {
                let more = self.iterate(more.clone())?;
                items.extend(self.collect(more)?);
            }
            _ => return Ok(None),
        }
        self.allocate(items.len())?;
        self.write(place, Value::array(items))
            .map(|()| Some(result))
    }
}
