//! The user's own structs and the variants of their enums: how they are made, and their fields.

use std::rc::Rc;

use quote::quote;
use syn::{ConstParam, ExprStruct, GenericParam, Item, Member, Pat, Path, TypeParam};

use super::Evaluator;
use super::code::Code;
use super::geometry;
use super::marked::Located;
use super::scope::{Home, Scope};
use super::shape::{Shape, TypeName};
use super::stop::{Eval, unfollowed};
use super::value::{Form, Opaque, Value};
use crate::graph::Id;
use crate::syntax::marked::{Unit, derives, type_name};
use crate::syntax::outer::{self, member_name};
use crate::syntax::shown;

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

    /// The marked type that `path` constructs, with its lengths as written there or else in `hint`.
    fn constructed(&mut self, path: &'a Path, hint: &Shape) -> Eval<Option<(Located<'a>, Shape)>> {
        let Some(name) = self.name_of(path) else {
            return Ok(None);
        };
        let Some(owner) = self.locate(&name, false)? else {
            return Ok(None);
        };
        let mut ty = self.sized_type(name, path, (owner.unit, &owner.name))?;
        if let (Shape::Named(written), Shape::Named(hinted)) = (&ty, hint)
            && written.lengths.is_empty()
            && self.locate(hinted, false)?.as_ref() == Some(&owner)
        {
            ty = hint.clone();
        }
        Ok(Some((owner, ty)))
    }

    /// The types of the arguments of `path`, if that is a marked tuple struct.
    pub fn constructor_types(&mut self, path: &'a Path, hint: &Shape) -> Eval<Option<Shape>> {
        let Some((owner, ty)) = self.constructed(path, hint)? else {
            return Ok(None);
        };
        let Some(item) = owner
            .unit
            .structure(&owner.name)
            .filter(|_| outer::owner(path).is_none())
        else {
            return Ok(None);
        };
        let mut types = Vec::new();
        for member in item.fields.members() {
            types.push(
                self.declared_field(&owner, &ty, &member)?
                    .unwrap_or_default(),
            );
        }
        Ok(Some(Shape::Tuple(types.into())))
    }

    pub fn struct_literal(&mut self, literal: &'a ExprStruct, hint: &Shape) -> Eval<Value<'a>> {
        // It may be handed to plain Rust, so it is best left to rustc.
        if self.is_passable(literal) {
            return Err(unfollowed(
                "the macro cannot follow this struct\nwrite a tuple",
            ));
        }
        let (owner, mut fields) = (self.constructed(&literal.path, hint)?, Vec::new());
        for field in &literal.fields {
            super::expression::unconditional(&field.attrs)?;
            let shape = match &owner {
                Some((owner, ty)) => self
                    .declared_field(owner, ty, &field.member)?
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
                    path.map(|path| TypeName::new(path, None))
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

    /// The fields of `a` and `b` as two tuples, if they are a marked struct that derives `derived`.
    pub fn compared_fields(
        &mut self,
        a: &Value<'a>,
        b: &Value<'a>,
        derived: &str,
    ) -> Eval<Option<[Value<'a>; 2]>> {
        let is_struct =
            |value: &&Value| matches!(value, Value::Struct(layout, _) if !layout.is_variant);
        let Some(known @ Value::Struct(layout, _)) = [a, b].into_iter().find(is_struct) else {
            return Ok(None);
        };
        let owner = self.type_of(known, true)?;
        let item = owner.and_then(|owner| owner.unit.item(&owner.name));
        let Some(Item::Struct(item)) = item.filter(|item| derives(item, derived)) else {
            return Ok(None);
        };
        let shape = layout.ty.clone().map_or(Shape::Unknown, Shape::Named);
        let mut fields = |whole: &Value<'a>| {
            let whole = self.conform(whole.clone(), &shape)?;
            let fields = item
                .fields
                .members()
                .map(|member| self.field_of(&whole, &member));
            fields.collect::<Eval<_>>().map(Value::tuple)
        };
        Ok(Some([fields(a)?, fields(b)?]))
    }

    /// The type of a field of `ty`, if the struct's definition is in sight.
    fn declared_field(
        &mut self,
        owner: &Located<'a>,
        ty: &Shape,
        member: &Member,
    ) -> Eval<Option<Shape>> {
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
        let mut scope = Scope::at(Home { unit, block: None });
        for (place, parameter) in item.generics.params.iter().enumerate() {
            let length = match ty {
                Shape::Named(name) => name.lengths.get(place).copied().flatten(),
                _ => None,
            };
            match (parameter, length) {
                (GenericParam::Const(parameter), Some(n)) => {
                    scope.declare(
                        parameter.ident.to_string(),
                        self.cell(Value::count(n), false),
                    );
                }
                (
                    GenericParam::Const(ConstParam { ident, .. })
                    | GenericParam::Type(TypeParam { ident, .. }),
                    _,
                ) if words.contains(ident) => {
                    return Ok(Some(Shape::Unknown));
                }
                _ => {}
            }
        }
        self.within(&mut scope, |this| this.shape(&field.ty))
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
        let (tokens, shape) = match self.declared_field(&owner, &opaque.shape, member)? {
            Some(shape) => (quote!((*#code.#accessor())), shape),
            None if self.scope.home().is_some() && self.is_shown(unit, &name) => {
                let accessor = unit.accessor(shown::OWNER, &name);
                (quote!((*#code.#accessor())), Shape::Unknown)
            }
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

    fn is_shown(&self, unit: &Unit, field: &str) -> bool {
        let find = || {
            let fields = shown::fields(unit, &self.source.marked, Some(unit.id));
            fields
                .iter()
                .map(|(member, _)| member_name(member))
                .collect()
        };
        unit.shown
            .get_or_init(find)
            .iter()
            .any(|name| name == field)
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
