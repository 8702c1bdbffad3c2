//! Fields of the model, of tuples, of structs and of matrices.

use super::Evaluator;
use super::code::Code;
use super::leaves::expected;
use super::shape::Shape;
use super::stop::{Eval, mistake};
use super::value::{Form, Value};
use quote::{ToTokens, quote};
use syn::{ExprField, Member};

impl<'a> Evaluator<'a> {
    pub fn member(container: &Value<'a>, member: &Member) -> Eval<usize> {
        match (container, member) {
            (Value::Struct(members, _), _) => position(members, member),
            (Value::Tuple(items), Member::Unnamed(i)) if (i.index as usize) < items.len() => {
                Ok(i.index as usize)
            }
            (Value::Matrix(matrix), Member::Named(name)) => {
                matrix.coordinate(&name.to_string()).ok_or_else(|| {
                    mistake(format!("a {} has no field `{name}`", matrix.description())).at(name)
                })
            }
            _ => Err(mistake(format!(
                "{} has no field `{}`",
                container.description(),
                member.to_token_stream()
            ))
            .at(member)),
        }
    }

    pub fn field_expression(&mut self, field: &'a ExprField) -> Eval<Value<'a>> {
        let (base, member) = (self.value(&field.base)?, &field.member);
        match &base {
            Value::Opaque(opaque) => {
                let shape = match (&opaque.form, &opaque.shape, member) {
                    (Form::Model, ..) => self.field_shape(member)?,
                    (_, Shape::Tuple(_), Member::Unnamed(i)) => opaque.shape.part(i.index as usize),
                    (_, Shape::Matrix(..), Member::Named(name)) if name != "data" => Shape::Real,
                    _ => Shape::Unknown,
                };
                let code = &opaque.code;
                let code = code.pass_name_to(Code::new(quote!(#code.#member), [code]), |name| {
                    format!("{name}.{}", member.to_token_stream())
                });
                self.pass(code, shape, Form::Other)
            }
            Value::Tuple(items) | Value::Struct(_, items) => {
                Ok(items[Self::member(&base, member)?].clone())
            }
            Value::Matrix(matrix) => {
                if matches!(member, Member::Named(name) if name.to_string().len() == 1) {
                    self.note_vector(matrix)?;
                }
                Ok(Value::Real(matrix.entries[Self::member(&base, member)?]))
            }
            _ => Self::member(&base, member).map(|_| Value::Unset),
        }
    }

    /// The type of a field of the model, which the struct spelling shows.
    pub fn field_shape(&mut self, member: &Member) -> Eval<Shape> {
        let fields = &self.source.fields;
        let Some((_, field)) = fields
            .members()
            .zip(fields)
            .find(|(known, _)| same_member(known, member))
        else {
            return Ok(Shape::Unknown);
        };
        let outer = std::mem::take(&mut self.scope);
        let shape = self.shape(&field.ty);
        self.scope = outer;
        shape
    }

    pub fn tuple_parts(&mut self, value: &Value<'a>, len: usize) -> Eval<Vec<Value<'a>>> {
        match value {
            Value::Tuple(items) if items.len() == len => Ok(items.to_vec()),
            Value::Opaque(opaque) => (0..len)
                .map(|i| {
                    let (code, index) = (&opaque.code, syn::Index::from(i));
                    self.pass(
                        Code::new(quote!(#code.#index), [code]),
                        opaque.shape.part(i),
                        Form::Other,
                    )
                })
                .collect(),
            _ => Err(expected(&format!("a tuple of {len}"), value)),
        }
    }
}

fn same_member(a: &Member, b: &Member) -> bool {
    match (a, b) {
        (Member::Named(a), Member::Named(b)) => a == b,
        (Member::Unnamed(a), Member::Unnamed(b)) => a.index == b.index,
        _ => false,
    }
}

pub fn same_members(a: &[&Member], b: &[&Member]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same_member(a, b))
}

pub fn position(members: &[&Member], member: &Member) -> Eval<usize> {
    let place = members.iter().position(|known| same_member(known, member));
    place.ok_or_else(|| mistake("there is no such field").at(member))
}
