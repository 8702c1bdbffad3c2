//! Patterns.

use quote::quote;
use syn::{ExprRange, Pat, PatIdent, RangeLimits};

use super::Evaluator;
use super::code::Code;

use super::operators::Comparison;
use super::passthrough::{is_variable, variables};
use super::scope::Found;
use super::shape::Shape;
use super::stop::{Eval, mistake, unfollowed};
use super::value::{Form, Value};
use crate::graph::Id;

/// How deep arrays, tuples and iterators may lie inside one another.
const NESTING: usize = 24;

pub fn is_rest(pattern: &Pat) -> bool {
    match pattern {
        Pat::Ident(PatIdent {
            subpat: Some((_, inner)),
            ..
        }) => is_rest(inner),
        _ => matches!(pattern, Pat::Rest(_)),
    }
}

/// Refuses a value that has grown by being put inside itself, as no type allows.
pub fn check_nesting(value: &Value) -> Eval<()> {
    fn fits(value: &Value, room: usize, visits: &mut usize) -> bool {
        *visits += 1;
        let mut inner = |item| room > 0 && *visits < 4096 && fits(item, room - 1, visits);
        match value {
            Value::Array(items) => {
                items.first().is_none_or(&mut inner)
                    && items.get(1..).and_then(<[_]>::last).is_none_or(inner)
            }
            Value::Tuple(items) | Value::Struct(_, items) => items.iter().all(inner),
            Value::Option(Some(item)) => inner(item),
            Value::Choice(_, cases) => cases.iter().all(inner),
            Value::Iter(iter) => iter.depth() <= NESTING,
            _ => true,
        }
    }
    if fits(value, NESTING, &mut 0) {
        return Ok(());
    }
    Err(mistake(format!(
        "this value nests more than {NESTING} deep\nuse a flat array"
    )))
}

impl<'a> Evaluator<'a> {
    /// Declares the names of a pattern that cannot fail.
    pub fn bind(&mut self, pattern: &'a Pat, value: Value<'a>) -> Eval<()> {
        self.destructure(pattern, value, &mut None)
    }

    /// Declares the names of a pattern, and returns the condition on which it matches.
    pub fn test(&mut self, pattern: &'a Pat, value: Value<'a>) -> Eval<Id> {
        let always = self.graph.truth(true);
        let mut matches = Some(always);
        self.destructure(pattern, value, &mut matches)?;
        Ok(matches.unwrap_or(always))
    }

    fn require(&mut self, matches: &mut Option<Id>, condition: Id) {
        *matches = matches.map(|so_far| self.and(so_far, condition));
    }

    fn fail(&mut self, matches: &mut Option<Id>) {
        *matches = matches.map(|_| self.graph.truth(false));
    }

    fn destructure(
        &mut self,
        pattern: &'a Pat,
        value: Value<'a>,
        matches: &mut Option<Id>,
    ) -> Eval<()> {
        self.descend()?;
        let result = self.destructure_inside(pattern, value, matches);
        self.depth -= 1;
        result
    }

    fn destructure_inside(
        &mut self,
        pattern: &'a Pat,
        value: Value<'a>,
        matches: &mut Option<Id>,
    ) -> Eval<()> {
        match (pattern, &value) {
            (Pat::Wild(_) | Pat::Rest(_), _) => {}
            (Pat::Ident(name), _) if matches.is_none() || is_variable(name) => {
                if name.by_ref.is_some() && name.mutability.is_some() {
                    return Err(unfollowed(
                        "the macro does not follow `ref mut`\nwrite `&mut` on the value",
                    )
                    .at(name));
                }
                check_nesting(&value)?;
                let bound = if name.by_ref.is_some() {
                    self.borrowed(value.clone())?
                } else {
                    value.clone()
                };
                self.declare(&name.ident, bound, name.mutability.is_some());
                if let Some((_, inner)) = &name.subpat {
                    self.destructure(inner, value, matches)?;
                }
            }
            (Pat::Paren(inner), _) => self.destructure(&inner.pat, value, matches)?,
            (Pat::Type(typed), _) => {
                let shape = self.shape(&typed.ty)?;
                let value = self.declared(value, &typed.ty, &shape)?;
                self.destructure(&typed.pat, value, matches)?;
            }
            (Pat::Reference(inner), _) => {
                let value = self.dereferenced(value)?;
                self.destructure(&inner.pat, value, matches)?;
            }
            (Pat::Or(cases), Value::Choice(..) | Value::Struct(..))
                if variables(pattern, true).is_empty() =>
            {
                self.any_of(cases, &value, matches)?
            }
            (_, Value::Choice(condition, cases)) => {
                let holds = self.test_cases(pattern, *condition, cases, matches.is_some())?;
                self.require(matches, holds);
            }
            (_, Value::Opaque(_))
                if self.scope.home().is_some() && self.as_variant(&value).is_some() =>
            {
                let variant = self.as_variant(&value).unwrap_or(Value::Unset);
                self.destructure(pattern, variant, matches)?;
            }
            (Pat::Struct(fields), Value::Opaque(opaque))
                if matches.is_none() && self.scope.home().is_some() =>
            {
                for field in &fields.fields {
                    let part = self.field_of(&value, &field.member)?;
                    let part = if opaque.is_reference() {
                        self.borrowed(part)?
                    } else {
                        part
                    };
                    self.destructure(&field.pat, part, matches)?;
                }
            }
            (
                Pat::Struct(_) | Pat::TupleStruct(_) | Pat::Path(_) | Pat::Ident(_),
                Value::Struct(layout, _),
            ) => self.struct_pattern(pattern, layout, &value, matches)?,
            (Pat::Slice(slice), Value::Opaque(opaque))
                if opaque.shape.len().is_some()
                    && !slice.elems.is_empty()
                    && matches!(opaque.form, Form::Other) =>
            {
                let items = Value::Array(self.items(&value, None)?);
                self.destructure(pattern, items, matches)?;
            }
            (Pat::Struct(fields), Value::Opaque(opaque))
                if matches!(opaque.form, Form::Model) && !self.variables.is_empty() =>
            {
                for field in &fields.fields {
                    let part = self.field_of(&value, &field.member)?;
                    self.destructure(&field.pat, part, matches)?;
                }
            }
            (Pat::Struct(fields), Value::Opaque(opaque))
                if matches.is_none()
                    && matches!(opaque.form, Form::Model)
                    && !self.source.fields.is_empty() =>
            {
                self.pass_pattern(pattern, &opaque.code, matches)?;
                for field in &fields.fields {
                    if let Pat::Ident(name) = &*field.pat
                        && let Some(Found::Variable(cell)) = self.find(&name.ident.to_string())
                    {
                        let (shape, value) = (
                            self.field_shape(&field.member)?,
                            cell.value.borrow().clone(),
                        );
                        cell.value.replace(self.conform(value, &shape)?);
                    }
                }
            }
            (Pat::Or(cases), Value::Opaque(_))
                if self.scope.home().is_some() && variables(pattern, true).is_empty() =>
            {
                self.any_of(cases, &value, matches)?
            }
            (_, Value::Opaque(opaque)) if self.scope.home().is_some() => {
                match self.marked_variant(pattern, opaque)? {
                    Some(holds) => self.require(matches, holds),
                    None => self.pass_pattern(pattern, &opaque.code, matches)?,
                }
            }
            (_, Value::Opaque(opaque)) => self.pass_pattern(pattern, &opaque.code, matches)?,
            (Pat::Tuple(tuple), _) => {
                self.sequence_pattern(tuple.elems.iter().collect(), &value, matches)?
            }
            (Pat::Slice(slice), _) => {
                self.sequence_pattern(slice.elems.iter().collect(), &value, matches)?
            }
            (Pat::TupleStruct(some), Value::Option(option)) if some.elems.len() == 1 => {
                let wants_value = some
                    .path
                    .segments
                    .last()
                    .is_some_and(|last| last.ident != "Err");
                match option {
                    Some(inner) if wants_value => {
                        self.destructure(&some.elems[0], (**inner).clone(), matches)?
                    }
                    None if !wants_value => {}
                    _ => self.fail(matches),
                }
            }
            (Pat::Ident(_) | Pat::Path(_), Value::Option(Some(_))) => self.fail(matches),
            (Pat::Ident(_) | Pat::Path(_), Value::Option(None)) => {}
            (Pat::Or(cases), _) if variables(pattern, true).is_empty() => {
                self.any_of(cases, &value, matches)?
            }
            _ => self.constant_pattern(pattern, &value, matches)?,
        }
        Ok(())
    }

    fn any_of(
        &mut self,
        cases: &'a syn::PatOr,
        value: &Value<'a>,
        matches: &mut Option<Id>,
    ) -> Eval<()> {
        let mut any = self.graph.truth(false);
        for case in &cases.cases {
            let this = self.test(case, value.clone())?;
            any = self.or(any, this);
        }
        self.require(matches, any);
        Ok(())
    }

    fn struct_pattern(
        &mut self,
        pattern: &'a Pat,
        layout: &super::structs::Layout,
        value: &Value<'a>,
        matches: &mut Option<Id>,
    ) -> Eval<()> {
        let (path, parts): (syn::Path, Vec<(syn::Member, &'a Pat)>) = match pattern {
            Pat::Struct(fields) => (
                fields.path.clone(),
                fields
                    .fields
                    .iter()
                    .map(|field| (field.member.clone(), &*field.pat))
                    .collect(),
            ),
            Pat::TupleStruct(fields) => {
                let rest = fields
                    .elems
                    .iter()
                    .position(is_rest)
                    .unwrap_or(fields.elems.len());
                let place = |i: usize| {
                    if i < rest {
                        i
                    } else {
                        (i + layout.members.len()).saturating_sub(fields.elems.len())
                    }
                };
                let named = fields.elems.iter().enumerate().filter(|(i, _)| *i != rest);
                (
                    fields.path.clone(),
                    named.map(|(i, part)| (place(i).into(), part)).collect(),
                )
            }
            Pat::Path(path) => (path.path.clone(), Vec::new()),
            Pat::Ident(name) => (name.ident.clone().into(), Vec::new()),
            _ => return self.constant_pattern(pattern, value, matches),
        };
        if matches.is_some() && !self.names_layout(&path, layout)? {
            self.fail(matches);
            return Ok(());
        }
        for (member, part) in parts {
            let field = self.field_of(value, &member)?;
            self.destructure(part, field, matches)?;
        }
        Ok(())
    }

    fn constant_pattern(
        &mut self,
        pattern: &'a Pat,
        value: &Value<'a>,
        matches: &mut Option<Id>,
    ) -> Eval<()> {
        if let (Pat::Path(path), Value::Real(id)) = (pattern, value) {
            self.note_enum(*id, &path.path)?;
        }
        if let (Pat::Ident(name), Value::Real(id)) = (pattern, value)
            && self.suspects.contains_key(id)
            && super::structs::is_constructor(&name.ident.clone().into())
        {
            return Err(mistake(
                "the macro cannot see which variant this is\nwrite each with its type, as in `Mode::Sliding`",
            ));
        }
        let constant = match pattern {
            Pat::Lit(literal) => self.literal(&literal.lit)?,
            Pat::Path(path) => self.path(&path.path)?,
            Pat::Ident(PatIdent { ident, .. }) => {
                self.value(self.arena.alloc(syn::parse_quote!(#ident)))?
            }
            Pat::Range(range) => return self.range_pattern(range, value, matches),
            _ => {
                return Err(unfollowed(format!(
                    "the macro cannot follow this pattern on {}\nwrite `if` with a comparison, or name the whole value",
                    value.description()
                )));
            }
        };
        self.require_that(Comparison::Equal, value, &constant, matches)
    }

    /// Adds to `matches` that `value` lies in `range`.
    pub fn range_pattern(
        &mut self,
        range: &'a ExprRange,
        value: &Value<'a>,
        matches: &mut Option<Id>,
    ) -> Eval<()> {
        let upper = match range.limits {
            RangeLimits::Closed(_) => Comparison::AtMost,
            RangeLimits::HalfOpen(_) => Comparison::Less,
        };
        for (comparison, end) in [(Comparison::AtLeast, &range.start), (upper, &range.end)] {
            if let Some(end) = end {
                let end = self.value(end)?;
                self.require_that(comparison, value, &end, matches)?;
            }
        }
        Ok(())
    }

    fn require_that(
        &mut self,
        comparison: Comparison,
        a: &Value<'a>,
        b: &Value<'a>,
        matches: &mut Option<Id>,
    ) -> Eval<()> {
        let holds = self.compare(comparison, a, b)?;
        let holds = self.condition(&holds)?;
        self.require(matches, holds);
        Ok(())
    }

    fn sequence_pattern(
        &mut self,
        patterns: Vec<&'a Pat>,
        value: &Value<'a>,
        matches: &mut Option<Id>,
    ) -> Eval<()> {
        let items = match value {
            Value::Array(items) | Value::Tuple(items) => items.clone(),
            Value::Place(place) => self.part_places(place)?.into(),
            _ => return Err(super::leaves::expected("an array or a tuple", value)),
        };
        let rest = patterns.iter().position(|pattern| is_rest(pattern));
        let named = patterns.len() - usize::from(rest.is_some());
        if items.len() < named || (items.len() > named && rest.is_none()) {
            if matches.is_none() {
                return Err(mistake(format!(
                    "this has length {}, but the pattern has length {named}\nname each entry, or end the pattern with `..`",
                    items.len()
                )));
            }
            self.fail(matches);
            return Ok(());
        }
        let spare = items.len() - named;
        for (i, pattern) in patterns.into_iter().enumerate() {
            let item = match rest {
                Some(rest) if i == rest => Value::array(items[i..i + spare].to_vec()),
                Some(rest) if i > rest => items[i + spare - 1].clone(),
                _ => items[i].clone(),
            };
            self.destructure(pattern, item, matches)?;
        }
        Ok(())
    }

    /// Leaves the matching to rustc: each name is the `match` that binds it.
    fn pass_pattern(
        &mut self,
        pattern: &'a Pat,
        code: &Code,
        matches: &mut Option<Id>,
    ) -> Eval<()> {
        if matches.is_some() {
            let test = self.with_items(
                Code::new(
                    quote!((match #code { #pattern => true, _ => false })),
                    [code],
                ),
                pattern,
            );
            let holds = self.passed_condition(&test)?;
            self.require(matches, holds);
        }
        for PatIdent {
            ident: name,
            mutability,
            ..
        } in variables(pattern, matches.is_some())
        {
            let part = Code::new(
                quote!((match #code { #pattern => #name, _ => ::core::unreachable!() })),
                [code],
            );
            let part = self.with_items(part, pattern).named(name.to_string());
            let part = self.pass(part, Shape::Unknown, Form::Other)?;
            self.declare(name, part, mutability.is_some());
        }
        Ok(())
    }
}
