//! A value that is one of two, by a condition.

use super::Evaluator;
use super::branch::Reach;
use super::code::Code;
use super::integer::Integer;
use super::matrix::Matrix;
use super::shape::Shape;
use super::stop::{Eval, unfollowed};
use super::value::{Form, Value};
use crate::graph::Id;
use quote::quote;
use std::rc::Rc;

impl<'a> Evaluator<'a> {
    /// `yes` where `condition` holds and `no` elsewhere. Each is valid within its own reach.
    pub fn select(
        &mut self,
        condition: Id,
        yes: &Value<'a>,
        no: &Value<'a>,
        reaches: &[Reach; 2],
    ) -> Eval<Value<'a>> {
        let parts = |this: &mut Self, a: &Rc<Vec<Value<'a>>>, b: &Rc<Vec<Value<'a>>>| {
            if Rc::ptr_eq(a, b) {
                return Ok(a.clone());
            }
            this.spend(1 + a.len() / 4)?;
            let parts = a
                .iter()
                .zip(b.iter())
                .map(|(a, b)| this.select(condition, a, b, reaches));
            parts.collect::<Eval<Vec<_>>>().map(Rc::new)
        };
        Ok(match (yes, no) {
            (Value::Real(a), Value::Real(b)) => Value::Real(self.choose(condition, *a, *b)),
            (Value::Bool(a), Value::Bool(b)) if a == b => yes.clone(),
            (Value::Bool(a), Value::Bool(b)) => {
                let opposite = self.not(condition);
                let (a, b) = (self.and(condition, *a), self.and(opposite, *b));
                Value::Bool(self.or(a, b))
            }
            (Value::Int(a), Value::Int(b)) if a.value == b.value => Value::Int(Integer {
                ty: a.ty.or(b.ty),
                ..*a
            }),
            (Value::Array(a), Value::Array(b)) if a.len() == b.len() => {
                Value::Array(parts(self, a, b)?)
            }
            (Value::Tuple(a), Value::Tuple(b)) if a.len() == b.len() => {
                Value::Tuple(parts(self, a, b)?)
            }
            (Value::Struct(names, a), Value::Struct(others, b)) if names.is_like(others) => {
                Value::Struct(names.clone(), parts(self, a, b)?)
            }
            (Value::Option(None), Value::Option(None)) => yes.clone(),
            (Value::Option(Some(a)), Value::Option(Some(b))) => {
                Value::option(Some(self.select(condition, a, b, reaches)?))
            }
            (Value::Matrix(a), Value::Matrix(b)) if Rc::ptr_eq(a, b) => yes.clone(),
            (Value::Matrix(a), Value::Matrix(b)) => {
                self.expect_alike(a, b)?;
                self.spend(a.entries.len())?;
                let entries = a
                    .entries
                    .iter()
                    .zip(&b.entries)
                    .map(|(a, b)| self.choose(condition, *a, *b));
                Matrix::new(a.rows, a.columns, entries.collect()).into()
            }
            (Value::Opaque(a), Value::Opaque(b)) if Rc::ptr_eq(a, b) => yes.clone(),
            (Value::Choice(_, a), Value::Choice(_, b)) if Rc::ptr_eq(a, b) => yes.clone(),
            (Value::Iter(a), Value::Iter(b)) if Rc::ptr_eq(a, b) => yes.clone(),
            (Value::Place(a), Value::Place(b)) if Rc::ptr_eq(a, b) => yes.clone(),
            (Value::Factors(a, _), Value::Factors(b, _)) if Rc::ptr_eq(a, b) => yes.clone(),
            (Value::Closure(a, first), Value::Closure(b, second))
                if std::ptr::eq(*a, *b) && first.is(second) =>
            {
                yes.clone()
            }
            (Value::Function(a, _, first), Value::Function(b, _, second))
                if std::ptr::eq(*a, *b) && first.is(second) =>
            {
                yes.clone()
            }
            _ => return self.select_unlike(condition, yes, no, reaches),
        })
    }

    /// Selects between integers, or where a side is passed through.
    fn select_unlike(
        &mut self,
        condition: Id,
        yes: &Value<'a>,
        no: &Value<'a>,
        reaches: &[Reach; 2],
    ) -> Eval<Value<'a>> {
        let passed =
            |value: &Value| matches!(value, Value::Opaque(_) | Value::Int(_) | Value::Option(_));
        if passed(yes)
            && passed(no)
            && let (Some(c), Ok(a), Ok(b)) =
                (self.spelling(condition), self.spell(yes), self.spell(no))
        {
            let shape = match yes {
                Value::Opaque(opaque) => opaque.shape.clone(),
                _ => Shape::Unknown,
            };
            let (a, b) = (a.only_if(&quote!(#c)), b.only_if(&quote!((!#c))));
            return self.pass(
                Code::new(quote!((if #c { #a } else { #b })), [&c, &a, &b]),
                shape,
                Form::Other,
            );
        }
        if let Some([yes, no]) = self.unpacked_alike([yes, no], reaches)? {
            return self.select(condition, &yes, &no, reaches);
        }
        if let Some(choice) = self.choice(condition, yes, no, reaches)? {
            return Ok(choice);
        }
        let (yes, no) = (&self.revealed(yes.clone())?, &self.revealed(no.clone())?);
        let reach = self.reach;
        self.reach = reaches[0];
        let first = self.like(yes, no)?;
        self.reach = reaches[1];
        let second = self.like(no, &first)?;
        self.reach = reach;
        match (&first, &second) {
            (Value::Varying(a), Value::Varying(b)) => {
                Ok(Value::Varying(self.choose(condition, *a, *b)))
            }
            _ if matches!(yes, Value::Opaque(_)) || matches!(no, Value::Opaque(_)) => {
                let chosen = self.select(condition, &first, &second, reaches)?;
                if let (Value::Real(id), Value::Opaque(a), Value::Opaque(b)) = (&chosen, yes, no) {
                    self.suspects
                        .insert(*id, vec![a.code.clone(), b.code.clone()]);
                }
                Ok(chosen)
            }
            _ => Err(unfollowed(format!(
                "this chooses between {} and {} at run time\nchoose between numbers, or arrays of one length",
                yes.description(),
                no.description()
            ))),
        }
    }

    /// `value` as nodes, with the type of `other`.
    fn like(&mut self, value: &Value<'a>, other: &Value<'a>) -> Eval<Value<'a>> {
        let Value::Opaque(opaque) = value else {
            return Ok(match value {
                Value::Int(_) => Value::Varying(self.whole(value)?),
                _ => value.clone(),
            });
        };
        Ok(match (&opaque.shape, other) {
            (Shape::Int(_), _) | (_, Value::Int(_) | Value::Varying(_)) => {
                Value::Varying(self.whole(value)?)
            }
            (Shape::Bool, _) | (_, Value::Bool(_)) => Value::Bool(self.condition(value)?),
            (_, Value::Matrix(other)) => {
                Value::Matrix(self.matrix(value, Some((other.rows, other.columns)))?)
            }
            (Shape::Matrix(..), _) => Value::Matrix(self.matrix(value, None)?),
            (_, Value::Array(other)) => Value::Array(self.items(value, Some(other.len()))?),
            (Shape::Array(..), _) => Value::Array(self.items(value, None)?),
            (_, Value::Tuple(other)) => Value::tuple(self.tuple_parts(value, other.len())?),
            _ => Value::Real(self.real(value)?),
        })
    }

    pub fn choose(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        if yes == no {
            return yes;
        }
        let id = self.graph.select(condition, yes, no);
        self.record(id, &[condition, yes, no], |parts| {
            let (c, a, b) = (&parts[0], &parts[1], &parts[2]);
            quote!((if #c { #a } else { #b }))
        })
    }
}
