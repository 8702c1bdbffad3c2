//! Fields of the model, of tuples, of structs and of matrices.

use super::Evaluator;
use super::code::Code;
use super::leaves::expected;
use super::shape::Shape;
use super::stop::{Eval, mistake, unfollowed};
use super::value::{Form, Value};
use crate::syntax::outer::member_name;
use quote::{ToTokens, quote};
use syn::{ExprField, Member};

impl<'a> Evaluator<'a> {
    pub fn member(container: &Value<'a>, member: &Member) -> Eval<usize> {
        match (container, member) {
            (Value::Struct(layout, _), _) => layout.position(&member_name(member)).ok_or_else(|| unfollowed(format!("the macro cannot follow the field `{}` here\nbuild a new value, with all its fields", member_name(member))).at(member)),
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
        let base = self.value(&field.base)?;
        self.field_of(&base, &field.member)
    }

    pub fn field_of(&mut self, base: &Value<'a>, member: &Member) -> Eval<Value<'a>> {
        let base = self.loaded(base.clone())?;
        match &base {
            Value::Choice(..) => self.each_case(&base, &|this, case| this.field_of(case, member)),
            Value::Struct(layout, _) if layout.position(&member_name(member)).is_none() => {
                match self.indirect_field(&base, member)? {
                    Some(field) => Ok(field),
                    None => Self::member(&base, member).map(|_| Value::Unset),
                }
            }
            Value::Opaque(opaque) => {
                if matches!(opaque.form, Form::Model)
                    && let Some(variable) = self.variable(member)
                {
                    return Ok(variable);
                }
                let is_own = matches!(opaque.form, Form::Model) && self.scope.home().is_none();
                if !is_own && let Some(field) = self.marked_field(&base, opaque, member)? {
                    return Ok(field);
                }
                let shape = match (&opaque.form, &opaque.shape, member) {
                    (Form::Model, ..) => self.field_shape(member)?,
                    (_, Shape::Named(ty), _) => {
                        super::geometry::member_shape(ty, &member_name(member), false)
                            .unwrap_or_default()
                    }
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
            .find(|(known, _)| member_name(known) == member_name(member))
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
