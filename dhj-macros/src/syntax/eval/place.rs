//! Variables and their parts: references and assignment.

use std::rc::Rc;

use quote::{ToTokens, quote};
use syn::{Expr, ExprAssign, ExprIndex, ExprReference, UnOp};

use super::Evaluator;
use super::code::Code;
use super::matrix::Matrix;
use super::pattern::check_nesting;
use super::scope::Found;
use super::sequence::Subscript;
use super::shape::Shape;
use super::stop::{Eval, Stop, mistake, unfollowed};
use super::value::{Form, Place, Value};
use crate::syntax::attribute::ungrouped;

fn moved() -> Stop {
    mistake("this refers to something that has changed its shape")
}

impl<'a> Place<'a> {
    pub fn part(&self, i: usize) -> Self {
        if let Some([_, _, rows, _]) = self.block {
            // An entry of a block is a block with no rows.
            return self.block([i % rows.max(1), i / rows.max(1), 0, 0]);
        }
        let mut path = self.path.clone();
        path.push(i + self.window.map_or(0, |(start, _)| start));
        Self {
            cell: self.cell.clone(),
            path,
            window: None,
            block: None,
        }
    }

    pub fn block(&self, [top, left, rows, columns]: [usize; 4]) -> Self {
        let [above, before, ..] = self.block.unwrap_or_default();
        Self {
            block: Some([above + top, before + left, rows, columns]),
            ..self.clone()
        }
    }

    pub fn slice(&self, start: usize, len: usize) -> Self {
        let window = Some((start + self.window.map_or(0, |(start, _)| start), len));
        Self {
            window,
            ..self.clone()
        }
    }
}

impl<'a> From<Place<'a>> for Value<'a> {
    fn from(place: Place<'a>) -> Self {
        Self::Place(Rc::new(place))
    }
}

impl<'a> Evaluator<'a> {
    pub fn loaded(&mut self, mut value: Value<'a>) -> Eval<Value<'a>> {
        while let Value::Place(place) = &value {
            value = self.read(place)?;
        }
        Ok(value)
    }

    pub fn read(&mut self, place: &Place<'a>) -> Eval<Value<'a>> {
        self.spend(1)?;
        let mut value = place.cell.value.borrow().clone();
        for &i in &place.path {
            let part = match &value {
                Value::Array(items) | Value::Tuple(items) | Value::Struct(_, items) => {
                    items.get(i).cloned()
                }
                Value::Matrix(matrix) => matrix.entries.get(i).copied().map(Value::Real),
                _ => None,
            };
            value = part.ok_or_else(moved)?;
        }
        if let (Some([top, left, rows, columns]), Value::Matrix(m)) = (place.block, &value) {
            if top + rows.max(1) > m.rows || left + columns.max(1) > m.columns {
                return Err(moved());
            }
            return Ok(match rows {
                0 => Value::Real(m.at(top, left)),
                _ => Matrix::from_fn(rows, columns, |i, j| m.at(top + i, left + j)).into(),
            });
        }
        match (place.window, &value) {
            (None, _) => Ok(value),
            (Some((start, len)), _) => {
                self.spend(len / 8)?;
                let items = self.items(&value, None)?;
                items
                    .get(start..start + len)
                    .map(|items| Value::array(items.to_vec()))
                    .ok_or_else(moved)
            }
        }
    }

    pub fn write(&mut self, place: &Place<'a>, value: Value<'a>) -> Eval<()> {
        if !place.cell.mutable {
            return Err(mistake(
                "this variable is not mutable\ndeclare it with `mut`",
            ));
        }
        if let Some(block) = place.block {
            return self.write_block(place, block, &value);
        }
        if let Some((_, len)) = place.window {
            let items = self.items(&value, Some(len))?;
            return items
                .iter()
                .enumerate()
                .try_for_each(|(i, item)| self.write(&place.part(i), item.clone()));
        }
        if let Some((&last, path)) = place.path.split_last() {
            let parent = Place {
                cell: place.cell.clone(),
                path: path.to_vec(),
                window: None,
                block: None,
            };
            if matches!(self.read(&parent)?, Value::Matrix(_)) {
                let entry = self.real(&value)?;
                return self.modify(&parent, |matrix| match matrix {
                    Value::Matrix(matrix) => Rc::make_mut(matrix)
                        .entries
                        .get_mut(last)
                        .map(|slot| *slot = entry),
                    _ => None,
                });
            }
        }
        if matches!(value, Value::Closure(..)) {
            return Err(unfollowed(
                "the macro does not follow the assignment of a closure\nname it with `let`",
            ));
        }
        self.modify(place, |slot| Some(std::mem::replace(slot, value)))?;
        check_nesting(&place.cell.value.borrow())
    }

    fn write_block(
        &mut self,
        place: &Place<'a>,
        [top, left, rows, columns]: [usize; 4],
        value: &Value<'a>,
    ) -> Eval<()> {
        self.read(place)?;
        let source = match rows {
            0 => Rc::new(Matrix::column(vec![self.real(value)?])),
            _ => self.matrix(value, Some((rows, columns)))?,
        };
        self.expect_shape(&source, rows.max(1), columns.max(1))?;
        self.modify(place, |target| {
            let Value::Matrix(target) = target else {
                return None;
            };
            let target = Rc::make_mut(target);
            for (i, entry) in source.entries.iter().enumerate() {
                target.entries[top + i % source.rows + (left + i / source.rows) * target.rows] =
                    *entry;
            }
            Some(())
        })
    }

    /// Changes what lies at the end of a place's path.
    pub fn modify<T>(
        &mut self,
        place: &Place<'a>,
        change: impl FnOnce(&mut Value<'a>) -> Option<T>,
    ) -> Eval<T> {
        let mut slot = &mut *place.cell.value.borrow_mut();
        for &i in &place.path {
            let (Value::Array(items) | Value::Tuple(items) | Value::Struct(_, items)) = slot else {
                return Err(moved());
            };
            if Rc::strong_count(items) > 1 {
                self.facts.steps += items.len() / 8;
            }
            slot = Rc::make_mut(items).get_mut(i).ok_or_else(moved)?;
        }
        change(slot).ok_or_else(moved)
    }

    /// The place that `expr` names, through any mutable references. Anything else is a temporary.
    pub fn place(&mut self, expr: &'a Expr) -> Eval<Place<'a>> {
        self.descend().map_err(|stop| stop.at(expr))?;
        let place = self
            .place_itself(expr)
            .and_then(|place| self.place_behind(place));
        self.depth -= 1;
        place.map_err(|stop| stop.at(expr))
    }

    /// Follows the mutable references at `place`.
    pub fn place_behind(&mut self, mut place: Place<'a>) -> Eval<Place<'a>> {
        while place.window.is_none()
            && let Value::Place(target) = self.read(&place)?
        {
            place = (*target).clone();
        }
        Ok(place)
    }

    /// The part that `index` names, or else the whole and an index that the parameters decide.
    pub fn indexed_place(&mut self, index: &'a ExprIndex) -> Eval<(Place<'a>, Option<Value<'a>>)> {
        let base = self.place(&index.expr)?;
        let container = self.unfolded(&base)?;
        Ok(match self.subscript(&container, &index.index)? {
            Subscript::Entry(i) => (base.part(i), None),
            Subscript::Slice(start, len) => (base.slice(start, len), None),
            Subscript::Passed(index) => (base, Some(index)),
        })
    }

    fn place_itself(&mut self, expr: &'a Expr) -> Eval<Place<'a>> {
        match ungrouped(expr) {
            Expr::Path(path) => {
                let found = path
                    .path
                    .get_ident()
                    .and_then(|name| self.find(&name.to_string()));
                if let Some(Found::Variable(cell)) = found {
                    return Ok(Place {
                        cell,
                        path: Vec::new(),
                        window: None,
                        block: None,
                    });
                }
            }
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => {
                return self.place(&unary.expr);
            }
            Expr::Index(index) => {
                return match self.indexed_place(index)? {
                    (place, None) => Ok(place),
                    _ => Err(unfollowed(
                        "the macro cannot see which entry changes here\nuse a constant index",
                    )
                    .at(&index.index)),
                };
            }
            Expr::Field(field) => {
                let base = self.place(&field.base)?;
                let container = self.unfolded(&base)?;
                return Ok(base.part(Self::member(&container, &field.member)?));
            }
            _ => {}
        }
        let value = self.eval(expr, &Shape::Unknown)?;
        Ok(self.temporary(value))
    }

    pub fn temporary(&mut self, value: Value<'a>) -> Place<'a> {
        Place {
            cell: self.cell(value, true),
            path: Vec::new(),
            window: None,
            block: None,
        }
    }

    /// The value at `place`. One that was passed through is replaced by its entries, to be changed.
    pub fn unfolded(&mut self, place: &Place<'a>) -> Eval<Value<'a>> {
        let value = self.read(place)?;
        let Value::Opaque(opaque) = &value else {
            return Ok(value);
        };
        let entries = match opaque.shape {
            Shape::Named(_) => match self.opened(&value)? {
                Some(fields) => fields,
                None => Value::Array(self.items(&value, None)?),
            },
            Shape::Matrix(..) => Value::Matrix(self.matrix(&value, None)?),
            _ => Value::Array(self.items(&value, None)?),
        };
        self.modify(place, |slot| Some(std::mem::replace(slot, entries.clone())))?;
        Ok(entries)
    }

    /// A mutable reference to each entry.
    pub fn part_places(&mut self, place: &Place<'a>) -> Eval<Vec<Value<'a>>> {
        let len = match self.unfolded(place)? {
            Value::Tuple(items) => items.len(),
            other => self.items(&other, None)?.len(),
        };
        self.spend(len)?;
        Ok((0..len).map(|i| place.part(i).into()).collect())
    }

    pub fn assign(&mut self, assign: &'a ExprAssign) -> Eval<Value<'a>> {
        let hint = match ungrouped(&assign.left) {
            name @ Expr::Path(_) => match self.value(name)? {
                Value::Array(items) => Shape::Array(Rc::default(), Some(items.len())),
                _ => Shape::Unknown,
            },
            _ => Shape::Unknown,
        };
        let value = self.eval(&assign.right, &hint)?;
        self.assign_to(&assign.left, value)?;
        Ok(Value::unit())
    }

    fn assign_to(&mut self, target: &'a Expr, value: Value<'a>) -> Eval<()> {
        let (targets, values) = match ungrouped(target) {
            Expr::Infer(_) => return Ok(()),
            Expr::Tuple(tuple) => (&tuple.elems, self.tuple_parts(&value, tuple.elems.len())?),
            Expr::Array(array) => (
                &array.elems,
                self.items(&value, Some(array.elems.len()))?.to_vec(),
            ),
            Expr::Range(_) | Expr::Struct(_) | Expr::Call(_) => {
                return Err(unfollowed(
                    "the macro cannot follow this assignment\nassign to each part, or use `let`",
                )
                .at(target));
            }
            _ => {
                let place = self.place_itself(target).map_err(|stop| stop.at(target))?;
                return self.write(&place, value);
            }
        };
        targets
            .iter()
            .zip(values)
            .try_for_each(|(target, value)| self.assign_to(target, value))
    }

    pub fn reference(&mut self, reference: &'a ExprReference, hint: &Shape) -> Eval<Value<'a>> {
        if reference.mutability.is_some() {
            return self.place(&reference.expr).map(Value::from);
        }
        let value = self
            .eval(&reference.expr, hint)
            .and_then(|value| self.loaded(value))?;
        self.borrowed(value)
    }

    /// `&value`.
    pub fn borrowed(&mut self, value: Value<'a>) -> Eval<Value<'a>> {
        self.prefixed(quote!(&), value)
    }

    /// `*value`.
    pub fn dereferenced(&mut self, value: Value<'a>) -> Eval<Value<'a>> {
        match value {
            Value::Place(place) => self.read(&place),
            _ => self.prefixed(quote!(*), value),
        }
    }

    fn prefixed(&mut self, operator: impl ToTokens, value: Value<'a>) -> Eval<Value<'a>> {
        let Value::Opaque(opaque) = &value else {
            return Ok(value);
        };
        let code = &opaque.code;
        let code = code.pass_name_to(Code::new(quote!((#operator #code)), [code]), str::to_string);
        // What `*` gives may be of another type, by `Deref`.
        let form = match &opaque.form {
            Form::Model => Form::Model,
            Form::Same(inner) => Form::Same(inner.clone()),
            Form::Axis(unit) => Form::Axis(unit.clone()),
            _ if operator.to_token_stream().to_string() == "&" => Form::Same(value.clone()),
            _ => Form::Other,
        };
        self.pass(code, opaque.shape.clone(), form)
    }
}
