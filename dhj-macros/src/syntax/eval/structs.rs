//! The user's own structs and the variants of their enums: how they are made, and their fields.

use std::rc::Rc;

use quote::quote;
use syn::{ExprStruct, Item, Member, Pat, Path};

use super::Evaluator;
use super::code::Code;
use super::geometry;
use super::marked::Located;
use super::scope::Home;
use super::shape::{Shape, TypeName};
use super::stop::{Eval, unfollowed};
use super::value::{Form, Opaque, Value};
use crate::graph::Id;
use crate::syntax::marked::type_name;
use crate::syntax::outer::{self, member_name};

/// The member that holds the base of `S { x, ..base }`, where its fields are out of sight.
const BASE: &str = "..";

/// What all values of one struct or variant share.
pub struct Layout {
    /// The last segment of its path.
    pub name: String,
    /// Whether that path is `Type::Name`.
    pub is_variant: bool,
    pub ty: Option<Rc<TypeName>>,
    /// In the order of their names.
    pub members: Vec<String>,
}

impl Layout {
    pub fn position(&self, member: &str) -> Option<usize> {
        self.members.iter().position(|known| known == member)
    }

    pub fn is_like(&self, other: &Self) -> bool {
        self.name == other.name && self.members == other.members
    }
}

/// Whether a path ends in the name of a type or a variant, going by Rust's conventions.
pub fn is_constructor(path: &Path) -> bool {
    path.segments
        .last()
        .is_some_and(|last| outer::is_capital(&last.ident))
        && !outer::is_constant(path)
}

impl<'a> Evaluator<'a> {
    pub fn construct(&mut self, path: &Path, mut fields: Vec<(String, Value<'a>)>) -> Value<'a> {
        fields.sort_by(|a, b| a.0.cmp(&b.0));
        let (members, values) = fields.into_iter().unzip();
        let full = self.outer_path(path).unwrap_or_else(|| path.clone());
        let layout = Layout {
            name: full
                .segments
                .last()
                .map(|last| last.ident.to_string())
                .unwrap_or_default(),
            is_variant: outer::owner(&full).is_some(),
            ty: self.name_of(path),
            members,
        };
        Value::Struct(Rc::new(layout), Rc::new(values))
    }

    pub fn struct_literal(&mut self, literal: &'a ExprStruct) -> Eval<Value<'a>> {
        // It may be handed to plain Rust, so it is best left to rustc.
        if self.is_passable(literal) {
            return Err(unfollowed(
                "the macro cannot follow this struct\nwrite a tuple",
            ));
        }
        let (layout, mut fields) = (self.name_of(&literal.path), Vec::new());
        let owner = layout
            .map(|name| self.locate(&name, false))
            .transpose()?
            .flatten();
        for field in &literal.fields {
            super::expression::unconditional(&field.attrs)?;
            let shape = match &owner {
                Some(owner) => self
                    .declared_field(owner, &field.member)?
                    .unwrap_or_default(),
                None => Shape::Unknown,
            };
            let value = self.eval(&field.expr, &shape)?;
            fields.push((member_name(&field.member), self.conform(value, &shape)?));
        }
        if let Some(base) = &literal.rest {
            let rest = match self.value(base)? {
                Value::Struct(layout, values) => layout
                    .members
                    .iter()
                    .cloned()
                    .zip(values.iter().cloned())
                    .collect(),
                base => {
                    let shape = self
                        .name_of(&literal.path)
                        .map_or(Shape::Unknown, Shape::Named);
                    vec![(BASE.to_owned(), self.conform(base, &shape)?)]
                }
            };
            for (name, value) in rest {
                if !fields.iter().any(|(known, _)| *known == name) {
                    fields.push((name, value));
                }
            }
        }
        Ok(self.construct(&literal.path, fields))
    }

    /// `Meters(x)` or `Mode::Sliding(x)`, where it is plain that this is no function.
    pub fn tuple_constructor(
        &mut self,
        path: &'a Path,
        arguments: &[Value<'a>],
        ask: bool,
    ) -> Eval<Option<Value<'a>>> {
        let Some(last) = path
            .segments
            .last()
            .filter(|last| ask && outer::is_capital(&last.ident))
        else {
            return Ok(None);
        };
        let is_declared =
            |item: &Item| matches!(item, Item::Struct(item) if item.ident == last.ident);
        let located = self
            .name_of(path)
            .map(|name| self.locate(&name, false))
            .transpose()?
            .flatten();
        let is_struct = located.is_some_and(|Located { unit, name }| {
            matches!(unit.item(&name), Some(Item::Struct(_) | Item::Enum(_)))
        }) || last.ident == "Self"
            || self.scope.blocks().concat().into_iter().any(is_declared);
        if !is_struct {
            if outer::owner(path).is_none() || self.scope.home().is_some() {
                return Ok(None);
            }
            // A function cannot be a pattern.
            let check = quote!(({ let _ = |__value| { if let #path(..) = __value {} }; true }));
            let check = self.with_items(Code::new(check, []), path);
            self.confirm(quote!(#check), String::new());
        }
        let fields = arguments
            .iter()
            .enumerate()
            .map(|(i, value)| (i.to_string(), value.clone()));
        Ok(Some(self.construct(path, fields.collect())))
    }

    /// The marked or built-in type of `value`.
    pub fn type_of(&mut self, value: &Value<'a>, ask: bool) -> Eval<Option<Located<'a>>> {
        let name = match value {
            Value::Struct(layout, _) => layout.ty.clone(),
            Value::Opaque(opaque) => match (&opaque.shape, &opaque.form) {
                (Shape::Named(name), _) => Some(name.clone()),
                (_, Form::Model) => {
                    let path = crate::syntax::marked::type_path(&self.source.block.self_ty)
                        .and_then(outer::importable);
                    path.map(|path| Rc::new(TypeName { path, home: None }))
                }
                _ => None,
            },
            _ => None,
        };
        Ok(name
            .map(|name| self.locate(&name, ask))
            .transpose()?
            .flatten())
    }

    /// The type of a field, if the struct's definition is in sight.
    fn declared_field(&mut self, owner: &Located<'a>, member: &Member) -> Eval<Option<Shape>> {
        let (unit, name) = (owner.unit, member_name(member));
        let Some(item) = unit.structure(&owner.name) else {
            return Ok(None);
        };
        let Some((_, field)) = item
            .fields
            .members()
            .zip(&item.fields)
            .find(|(known, _)| member_name(known) == name)
        else {
            return Ok(None);
        };
        super::expression::unconditional(&field.attrs)?;
        let words = super::passthrough::identifiers(quote!(#field));
        let is_generic = |parameter: &syn::GenericParam| match parameter {
            syn::GenericParam::Type(parameter) => words.contains(&parameter.ident),
            syn::GenericParam::Const(parameter) => words.contains(&parameter.ident),
            syn::GenericParam::Lifetime(_) => false,
        };
        if item.generics.params.iter().any(is_generic) {
            return Ok(Some(Shape::Unknown));
        }
        self.at_home(Home { unit, block: None }, |this| this.shape(&field.ty))
            .map(Some)
    }

    /// A field that a struct does not hold itself.
    pub fn indirect_field(
        &mut self,
        whole: &Value<'a>,
        member: &Member,
    ) -> Eval<Option<Value<'a>>> {
        let Value::Struct(layout, values) = whole else {
            return Ok(None);
        };
        if let Some(base) = layout.position(BASE) {
            return self.field_of(&values[base], member).map(Some);
        }
        match self.type_of(whole, false)? {
            Some(owner) if owner.unit.id == geometry::ID => {
                let getter =
                    self.methods(&owner, &format!("field_{}", member_name(member)), &[])?;
                getter
                    .first()
                    .map(|getter| self.call(getter, vec![whole.clone()], &Shape::Unknown))
                    .transpose()
            }
            _ => Ok(None),
        }
    }

    /// A field of a parameter of a marked type. It may be private, so it is read by an accessor.
    pub fn marked_field(
        &mut self,
        whole: &Value<'a>,
        opaque: &Opaque<'a>,
        member: &Member,
    ) -> Eval<Option<Value<'a>>> {
        let Some(owner) = self
            .type_of(whole, false)?
            .filter(|owner| owner.unit.id != geometry::ID)
        else {
            return Ok(None);
        };
        let (unit, name, code) = (owner.unit, member_name(member), &opaque.code);
        let accessor = unit.accessor(&owner.name, &name);
        let is_plain = |block: &syn::ItemImpl| {
            block.generics.params.is_empty() && type_name(&block.self_ty).is_some()
        };
        let is_read = unit
            .outer()
            .fields
            .iter()
            .any(|field| member_name(field) == name);
        let (tokens, shape) = match self.declared_field(&owner, member)? {
            Some(shape) => (quote!((*#code.#accessor())), shape),
            None if self.scope.home().is_some()
                && is_read
                && matches!(&unit.items[..], [Item::Impl(block)] if is_plain(block)) =>
            {
                (
                    quote!((*#code.#accessor().read(|__owner| &__owner.#member))),
                    Shape::Unknown,
                )
            }
            None => return Ok(None),
        };
        let field = Code::new(tokens, [code]).named(format!("{}.{name}", code.name()));
        self.pass(field, shape, Form::Other).map(Some)
    }

    /// In a marked item, matches a parameter against a variant of a marked enum. The model cannot
    /// name the variant, so accessors stand in. Gives the condition, or `None` for any other pattern.
    pub fn marked_variant(&mut self, pattern: &'a Pat, opaque: &Opaque<'a>) -> Eval<Option<Id>> {
        let (path, parts): (&Path, Vec<(Member, &'a Pat)>) = match pattern {
            Pat::Path(path) => (&path.path, Vec::new()),
            Pat::Struct(fields) => (
                &fields.path,
                fields
                    .fields
                    .iter()
                    .map(|field| (field.member.clone(), &*field.pat))
                    .collect(),
            ),
            Pat::TupleStruct(fields) => (
                &fields.path,
                fields
                    .elems
                    .iter()
                    .enumerate()
                    .map(|(i, part)| (i.into(), part))
                    .collect(),
            ),
            _ => return Ok(None),
        };
        // A field is read only where the variant holds, so its own pattern must not test it.
        let is_plain = |(i, (_, part)): (usize, &(Member, &Pat))| match part {
            Pat::Ident(name) => name.subpat.is_none() && super::passthrough::is_variable(name),
            Pat::Rest(_) => i + 1 == parts.len(),
            _ => matches!(part, Pat::Wild(_)),
        };
        let name = self
            .name_of(path)
            .filter(|_| parts.iter().enumerate().all(is_plain));
        let (Some(Located { unit, name }), Some(last)) = (
            name.map(|name| self.locate(&name, false))
                .transpose()?
                .flatten(),
            path.segments.last(),
        ) else {
            return Ok(None);
        };
        let Some(Item::Enum(item)) = unit.item(&name) else {
            return Ok(None);
        };
        if !item
            .variants
            .iter()
            .any(|variant| variant.ident == last.ident)
        {
            return Ok(None);
        }
        let (full, code) = (format!("{name}::{}", last.ident), &opaque.code);
        let test = unit.accessor(&full, "");
        let holds = self.passed_condition(
            &Code::new(quote!(#code.#test()), [code]).named(format!("{} is {full}", code.name())),
        )?;
        for (member, part) in parts
            .into_iter()
            .filter(|(_, part)| matches!(part, Pat::Ident(_)))
        {
            let accessor = unit.accessor(&full, &member_name(&member));
            let field = Code::new(quote!((*#code.#accessor())), [code]).named(format!(
                "{}.{}",
                code.name(),
                member_name(&member)
            ));
            let field = self.pass(field, Shape::Unknown, Form::Other)?;
            let field = if opaque.is_reference() {
                self.borrowed(field)?
            } else {
                field
            };
            self.bind(part, field)?;
        }
        Ok(Some(holds))
    }

    /// A parameter of a marked struct as its fields, so that they can change.
    pub fn opened(&mut self, whole: &Value<'a>) -> Eval<Option<Value<'a>>> {
        let owner = self.type_of(whole, true)?;
        let Some((unit, item)) =
            owner.and_then(|owner| Some((owner.unit, owner.unit.structure(&owner.name)?)))
        else {
            return Ok(None);
        };
        let mut fields = Vec::new();
        for member in item.fields.members() {
            fields.push((member_name(&member), self.field_of(whole, &member)?));
        }
        let path = item.ident.clone().into();
        self.at_home(Home { unit, block: None }, |this| {
            Ok(Some(this.construct(&path, fields)))
        })
    }
}
