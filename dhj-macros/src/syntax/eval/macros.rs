//! The macros that a formula may call.

use quote::quote;
use syn::parse::ParseStream;
use syn::{Expr, Macro, Token};

use super::Evaluator;
use super::code::{Code, quoted};
use super::matrix::Matrix;
use super::operators::Comparison;
use super::shape::Shape;
use super::stop::{Eval, Stop, mistake, unfollowed};
use super::value::Value;

/// Expressions between commas, in rows between semicolons.
pub fn rows(input: ParseStream) -> syn::Result<Vec<Vec<Expr>>> {
    let (mut rows, mut row) = (Vec::new(), Vec::new());
    while !input.is_empty() {
        row.push(input.parse()?);
        if !input.is_empty() && !input.peek(Token![;]) {
            input.parse::<Token![,]>()?;
        }
        if input.parse::<Option<Token![;]>>()?.is_some() || input.is_empty() {
            rows.push(std::mem::take(&mut row));
        }
    }
    Ok(rows)
}

impl<'a> Evaluator<'a> {
    pub fn macro_call(&mut self, call: &'a Macro, hint: &Shape) -> Eval<Value<'a>> {
        let name = call
            .path
            .segments
            .last()
            .map(|last| last.ident.to_string())
            .unwrap_or_default();
        match name.as_str() {
            "println" | "eprintln" | "print" | "eprint" | "debug_assert" | "debug_assert_eq"
            | "debug_assert_ne" => return Ok(Value::unit()),
            "panic" | "unreachable" | "todo" | "unimplemented" => return self.panic(&name),
            "matches" => return self.matches(call),
            "vec" | "vector" | "point" | "matrix" | "assert" | "assert_eq" | "assert_ne" => {}
            _ => {
                return Err(unfollowed(format!(
                    "the macro cannot see what `{name}!` expands to\nwrite it out, or as a closure"
                )));
            }
        }
        match (name.as_str(), &self.rows(call)?[..]) {
            ("vec", []) => Ok(Value::array(Vec::new())),
            ("vec", [items]) => self.list(items.iter(), hint).map(Value::array),
            ("vec", [[item], [len]]) => self.repeat(item, len, hint),
            ("vector", [entries]) => Ok(Matrix::column(self.entries(entries)?).into()),
            ("point", [entries]) => {
                let coordinates = Matrix::column(self.entries(entries)?).into();
                if self.scope.home().is_none() && self.spell(&coordinates).is_ok() {
                    return Err(unfollowed(
                        "the macro cannot follow this point\nwrite `Point3::new(x, y, z)`",
                    ));
                }
                let home = super::scope::Home {
                    unit: super::geometry::unit(&self.source.marked),
                    block: None,
                };
                self.at_home(home, |this| {
                    Ok(this.construct(
                        &syn::parse_quote!(Point),
                        vec![("coords".into(), coordinates)],
                    ))
                })
            }
            ("matrix", rows @ [first, ..]) if rows.iter().all(|row| row.len() == first.len()) => {
                let entries = rows
                    .iter()
                    .map(|row| self.entries(row))
                    .collect::<Eval<Vec<_>>>()?;
                Ok(Matrix::from_rows(&entries).into())
            }
            ("assert", [[condition, ..]]) => {
                let holds = self.value(condition)?;
                self.assertion(&holds, quoted(condition))
            }
            ("assert_eq" | "assert_ne", [[a, b, ..]]) => self.equality(a, b, name == "assert_eq"),
            _ => Err(mistake(format!("these are not the arguments of `{name}!`"))),
        }
    }

    /// `matches!`, as the `match` that it stands for.
    fn matches(&mut self, call: &'a Macro) -> Eval<Value<'a>> {
        self.spend(20)?;
        let expand = |input: ParseStream| {
            let (value, _): (Expr, Token![,]) = (input.parse()?, input.parse()?);
            let pattern = syn::Pat::parse_multi_with_leading_vert(input)?;
            let guard = input
                .parse::<Option<Token![if]>>()?
                .map(|word| input.parse().map(|test: Expr| quote!(#word #test)))
                .transpose()?;
            input.parse::<Option<Token![,]>>()?;
            syn::parse2(quote!(match (#value) { #pattern #guard => true, _ => false }))
        };
        let expanded = call
            .parse_body_with(expand)
            .map_err(|error| mistake(error.to_string()))?;
        let expanded = self.arena.alloc(expanded);
        // Unlike the user's own expressions, this one is new after a restart, so it is passed at once.
        if self.try_passing(expanded)
            && let Some(passed) = self.passed_whole(expanded)?
        {
            return Ok(passed);
        }
        self.value(expanded)
    }

    fn rows(&mut self, call: &'a Macro) -> Eval<Vec<&'a [Expr]>> {
        if let Some(rows) = self.parsed.get(&std::ptr::from_ref(call)) {
            return Ok(rows.clone());
        }
        let rows = call
            .parse_body_with(rows)
            .map_err(|error| mistake(error.to_string()))?;
        let rows: Vec<&[Expr]> = rows
            .into_iter()
            .map(|row| &*self.arena.alloc_extend(row))
            .collect();
        self.parsed.insert(call, rows.clone());
        Ok(rows)
    }

    fn entries(&mut self, row: &'a [Expr]) -> Eval<Vec<crate::graph::Id>> {
        row.iter()
            .map(|entry| {
                self.value(entry)
                    .and_then(|x| self.real(&x))
                    .map_err(|stop| stop.at(entry))
            })
            .collect()
    }

    fn assertion(&mut self, holds: &Value<'a>, written: String) -> Eval<Value<'a>> {
        match self.spell(holds) {
            _ if matches!(holds, Value::Bool(id) if self.graph.as_truth(*id) == Some(true)) => {}
            Ok(code) if !self.reach.varying => {
                self.provided(&code, &code, format!("{written} holds"))?;
            }
            _ => {
                let holds = self.condition(holds)?;
                self.panic_unless(holds);
            }
        }
        Ok(Value::unit())
    }

    /// `assert_eq!` or `assert_ne!`. One that the macro cannot follow is left to the user's function.
    fn equality(&mut self, a: &'a Expr, b: &'a Expr, equal: bool) -> Eval<Value<'a>> {
        let (comparison, written) = match equal {
            true => (Comparison::Equal, quoted(&quote!(#a == #b))),
            false => (Comparison::Unequal, quoted(&quote!(#a != #b))),
        };
        let before = (self.scope.clone(), self.reach);
        let holds = self.value(a).and_then(|a| {
            let b = self.value(b)?;
            self.compare(comparison, &a, &b)
        });
        match holds {
            Err(Stop::Fault(_)) => (self.scope, self.reach) = before,
            holds => return self.assertion(&holds?, written),
        }
        Ok(Value::unit())
    }

    pub fn is_guard_timed(&self) -> bool {
        self.spelling(self.reach.guard)
            .is_none_or(|guard| guard.timed)
    }

    fn panic(&mut self, name: &str) -> Eval<Value<'a>> {
        if self.graph.as_truth(self.reach.guard) == Some(true)
            || self.reach.varying
            || self.is_guard_timed()
        {
            return Err(mistake(format!(
                "a formula has a value for all arguments, so it cannot reach `{name}!`\nreturn `f64::NAN` there, which the solvers report as an error"
            )));
        }
        self.assume(
            &Code::new(quote!(false), []),
            format!("the parameters do not lead to `{name}!`"),
        )?;
        Err(Stop::Left)
    }
}
