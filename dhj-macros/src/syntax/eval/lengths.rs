//! The const parameters of a call, found from the lengths of its arguments.

use std::rc::Rc;

use quote::ToTokens;
use syn::{GenericParam, Ident, Signature, Type};

use super::Evaluator;
use super::scope::Scope;
use super::shape::{Shape, TypeName, generic_arguments};
use super::stop::Eval;
use super::value::Value;
use crate::syntax::marked::{Unit, type_path};
use crate::syntax::outer::member_name;

/// The const parameters of a function, and of the marked impl block that it is in.
pub fn lengths(signature: &Signature, scope: &Scope) -> Vec<Ident> {
    let of_block = scope
        .home()
        .and_then(|home| home.block)
        .into_iter()
        .flat_map(|block| block.generics.const_params());
    signature
        .generics
        .const_params()
        .chain(of_block)
        .map(|parameter| parameter.ident.clone())
        .collect()
}

/// Each length as `ty` writes it, with its value if the type is `shape`.
fn written_lengths(ty: &Type, shape: &Shape) -> Vec<(String, usize)> {
    let pair = |(written, count): (&dyn ToTokens, Option<usize>)| {
        Some((written.to_token_stream().to_string(), count?))
    };
    let last = type_path(ty).and_then(|path| path.segments.last());
    let counts = match (ty, shape) {
        (Type::Reference(inner), _) => return written_lengths(&inner.elem, shape),
        (Type::Group(inner), _) => return written_lengths(&inner.elem, shape),
        (Type::Slice(slice), Shape::Array(element, _)) => {
            return written_lengths(&slice.elem, element);
        }
        (Type::Array(array), Shape::Array(element, len)) => {
            let mut found = written_lengths(&array.elem, element);
            found.extend(pair((&array.len, *len)));
            return found;
        }
        (_, Shape::Matrix(_, columns)) if last.is_some_and(|last| last.ident == "RowSVector") => {
            vec![None, *columns]
        }
        (_, Shape::Matrix(rows, columns)) => vec![None, *rows, *columns],
        (_, Shape::Named(name)) => name.lengths.clone(),
        _ => Vec::new(),
    };
    let arguments = last.map(generic_arguments).unwrap_or_default();
    let arguments = arguments
        .into_iter()
        .map(|argument| argument as &dyn ToTokens);
    arguments.zip(counts).filter_map(pair).collect()
}

impl<'a> Evaluator<'a> {
    /// The lengths of a value.
    pub fn outline_of(&mut self, value: &Value<'a>) -> Eval<Shape> {
        Ok(match self.loaded(value.clone())? {
            Value::Array(items) => {
                let element = items
                    .first()
                    .map(|first| self.outline_of(first))
                    .transpose()?;
                Shape::Array(element.unwrap_or_default().into(), Some(items.len()))
            }
            Value::Matrix(matrix) => Shape::Matrix(Some(matrix.rows), Some(matrix.columns)),
            Value::Opaque(opaque) => opaque.shape.clone(),
            whole @ Value::Struct(..) => self.struct_outline(&whole)?.unwrap_or_default(),
            _ => Shape::Unknown,
        })
    }

    /// The type of a marked struct that has const parameters, with the values that its fields show.
    fn struct_outline(&mut self, whole: &Value<'a>) -> Eval<Option<Shape>> {
        let owner = self.type_of(whole, false)?;
        let item = owner.and_then(|owner| owner.unit.structure(&owner.name));
        let item = item.filter(|item| item.generics.const_params().next().is_some());
        let (Some(item), Value::Struct(layout, values)) = (item, whole) else {
            return Ok(None);
        };
        let mut found = Vec::new();
        for (member, field) in item.fields.members().zip(&item.fields) {
            if let Some(place) = layout.position(&member_name(&member)) {
                found.extend(written_lengths(
                    &field.ty,
                    &self.outline_of(&values[place])?,
                ));
            }
        }
        let length = |parameter: &GenericParam| match parameter {
            GenericParam::Const(p) => found
                .iter()
                .find(|(name, _)| p.ident == name)
                .map(|found| found.1),
            _ => None,
        };
        let lengths = item.generics.params.iter().map(length).collect();
        Ok(layout.ty.as_ref().map(|name| name.with_lengths(lengths)))
    }

    /// The type `name`, which is the item `item` of `unit`, with the lengths that `written` gives it.
    pub fn sized_type(
        &mut self,
        name: Rc<TypeName>,
        written: &'a syn::Path,
        (unit, item): (&'a Unit, &str),
    ) -> Eval<Shape> {
        let block = self.scope.home().and_then(|home| home.block);
        let own = block
            .filter(|_| written.is_ident("Self"))
            .and_then(|block| type_path(&block.self_ty));
        let (Some(item), Some(last)) =
            (unit.structure(item), own.unwrap_or(written).segments.last())
        else {
            return Ok(Shape::Named(name));
        };
        let mut lengths = Vec::new();
        for (parameter, argument) in item.generics.params.iter().zip(generic_arguments(last)) {
            lengths.push(match parameter {
                GenericParam::Const(_) => self.generic_count(argument)?,
                _ => None,
            });
        }
        if lengths.iter().all(Option::is_none) {
            return Ok(Shape::Named(name));
        }
        Ok(name.with_lengths(lengths))
    }

    /// Declares the const parameters of `signature` that `ty` mentions, given that it is `shape`.
    pub fn infer(&mut self, signature: &Signature, ty: &Type, shape: &Shape) {
        let block = self.scope.home().and_then(|home| home.block);
        let is_self = type_path(ty).is_some_and(|path| path.is_ident("Self"));
        let ty = block.filter(|_| is_self).map_or(ty, |block| &block.self_ty);
        for (written, count) in written_lengths(ty, shape) {
            let named = lengths(signature, &self.scope)
                .into_iter()
                .find(|name| *name == written);
            if let Some(parameter) = named
                && self.find(&parameter.to_string()).is_none()
            {
                self.declare(&parameter, Value::count(count), false);
            }
        }
    }
}
