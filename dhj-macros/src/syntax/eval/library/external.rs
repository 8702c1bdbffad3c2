//! `dhj::lookup` and `dhj::root`.
//!
//! Only those paths count: a function that is called by a bare name may be the user's own.

use quote::{ToTokens, quote};
use syn::{Pat, Path};

use crate::graph::{External, Id, Operation};
use crate::syntax::eval::Evaluator;
use crate::syntax::eval::code::Code;
use crate::syntax::eval::shape::Shape;
use crate::syntax::eval::stop::{Eval, mistake};
use crate::syntax::eval::value::{Form, Value};
use crate::syntax::model::ExternalFunction;

/// The most axes of a table.
const AXES: usize = 4;

/// The most unknowns of a root, whose linear systems are solved in straight-line code.
const UNKNOWNS: usize = 8;

/// The `usual` advice for a function that is out of sight, and more if it may be one of ours.
pub(super) fn advice(callee: &dyn ToTokens, usual: &str) -> String {
    match callee.to_token_stream().to_string().as_str() {
        name @ ("lookup" | "root") => {
            format!("if it is dhj's, write `dhj::{name}` in full; otherwise {usual}")
        }
        _ => usual.to_owned(),
    }
}

impl<'a> Evaluator<'a> {
    /// The result of a call, if `path` is one of the two.
    pub(super) fn external_function(
        &mut self,
        path: &Path,
        arguments: &[Value<'a>],
    ) -> Eval<Option<Value<'a>>> {
        let (Some(last), [first, second], false) = (path.segments.last(), arguments, self.closed)
        else {
            return Ok(None);
        };
        let name = &last.ident;
        if name != "lookup" && name != "root" || !crate::library::holds(path) {
            return Ok(None);
        }
        let (first, second) = (self.loaded(first.clone())?, self.loaded(second.clone())?);
        let shape = match &second {
            _ if name == "lookup" => Shape::Real,
            Value::Real(_) => Shape::Real,
            Value::Array(items) => Shape::Array(Shape::Real.into(), Some(items.len())),
            other => match self.outline_of(other)? {
                Shape::Unknown => self.shape_of_unknowns(&first)?,
                shape => shape,
            },
        };
        // What does not depend on the arguments stays Rust, unless its slope in the time is needed.
        let mut spelling = None;
        if let (Ok(a), Ok(b)) = (self.spell(&first), self.spell(&second)) {
            let call = match name == "lookup" {
                true => quote!(match &#a { __table => __dhj::lookup::lookup(__table, #b) }),
                false => quote!(__dhj::root::from_guess(#b, #a)),
            };
            let code = Code::new(quote!((#call)), [&a, &b]);
            let callee = path.to_token_stream().to_string().replace(' ', "");
            let written = format!("{callee}({}, {})", a.name(), b.name());
            if !(code.timed && self.source.has_time_derivatives()) {
                return self.pass(code.named(written), shape, Form::Other).map(Some);
            }
            spelling = Some(code.named(written));
        }
        let value = match name == "lookup" {
            true => self.lookup(&first, &second)?,
            false => self.root(&first, &second, &shape)?,
        };
        if let (Value::Real(id), Some(code)) = (&value, spelling) {
            self.spellings.insert(*id, code);
        }
        Ok(Some(value))
    }

    /// What the parameter of a closure shows of its type.
    fn shape_of_unknowns(&mut self, equations: &Value<'a>) -> Eval<Shape> {
        let Value::Closure(closure, _) = equations else {
            return Ok(Shape::Unknown);
        };
        let is_rest = |part: &Pat| matches!(part, Pat::Rest(_));
        match closure.inputs.first() {
            Some(Pat::Type(typed)) => self.shape(&typed.ty),
            Some(Pat::Slice(parts)) if !parts.elems.iter().any(is_rest) => {
                Ok(Shape::Array(Shape::Real.into(), Some(parts.elems.len())))
            }
            _ => Ok(Shape::Unknown),
        }
    }

    fn lookup(&mut self, table: &Value<'a>, point: &Value<'a>) -> Eval<Value<'a>> {
        let Value::Opaque(table) = table else {
            return Err(mistake(
                "the choice of this table depends on the arguments\ncall `dhj::lookup` in each branch, with one table",
            ));
        };
        let mut operands = self.reals(point, None)?;
        let (table, axes) = (&table.code, operands.len());
        if !(1..=AXES).contains(&axes) {
            return Err(mistake(format!(
                "a `Lookup` has 1 to {AXES} axes, not {axes}\ngive one coordinate for each axis"
            )));
        }
        // The `match` keeps rustc from expecting a `Lookup` of what may be a reference to one.
        let read = quote!(match &#table {
            __table => __dhj::lookup::derivatives::<#axes, __R, __P>(__table, __operands, __parts, __results),
        });
        let mut code = Code::new(read, [table]).or_else(quote!());
        // As with a leaf, the table is named only where the parameters let the formula reach it.
        if let Some(guard) = self.guard()? {
            let guarded = quote!(if #guard { #code } else { __results.fill(__dhj::numeric::Real::splat(1.0)) });
            code = Code::new(guarded, [&guard, &code]);
        }
        self.spend(8 + code.size)?;
        let timed = code.timed;
        let time =
            timed.then(|| quote!(let __time = __dhj::numeric::Real::lane(__operands[#axes], 0);));
        if timed {
            operands.push(self.time());
        }
        let code = quote!(#time #code;);
        let key = code.to_string();
        let known = self.externals.iter().position(
            |known| matches!(known, ExternalFunction::Lookup { code, .. } if code.to_string() == key),
        );
        let function = known.unwrap_or_else(|| {
            self.externals
                .push(ExternalFunction::Lookup { code, timed });
            self.externals.len() - 1
        });
        let value = External {
            function: function as u32,
            axes: axes as u8,
            part: 0,
        };
        Ok(Value::Real(self.graph.external(value, &operands)))
    }

    fn root(&mut self, equations: &Value<'a>, guess: &Value<'a>, shape: &Shape) -> Eval<Value<'a>> {
        let is_array = matches!(shape, Shape::Array(..));
        let guess = match is_array {
            true => self.reals(guess, shape.len())?,
            false => vec![self.real(guess)?],
        };
        let n = guess.len();
        if !(1..=UNKNOWNS).contains(&n) {
            return Err(mistake(format!(
                "in a formula, `dhj::root` solves for 1 to {UNKNOWNS} unknowns, not {n}\nsplit the equations into smaller sets"
            )));
        }
        let value = |ids: &[Id]| match is_array {
            true => Value::array(ids.iter().copied().map(Value::Real).collect()),
            false => Value::Real(ids[0]),
        };
        let (unknowns, panics) = (self.graph.unknowns(n), self.panics.len());
        let hint = if is_array { shape } else { &Shape::Real };
        let result = self.call(equations, vec![value(&unknowns)], hint)?;
        let mut residuals = match is_array {
            true => self.reals(&result, Some(n))?,
            false => vec![self.real(&result)?],
        };
        if residuals.len() != n {
            return Err(mistake(format!(
                "the closure returns length {}, but the guess has length {n}\nreturn one residual for each entry of the guess",
                residuals.len()
            )));
        }
        // Where an assertion in the equations fails, they are NaN.
        for term in self.panics.split_off(panics) {
            residuals[0] = self.graph.verbatim(Operation::Add, residuals[0], term);
        }
        let function = self.externals.len() as u32;
        let (root, equations) = self.graph.root(function, &unknowns, &residuals, &guess);
        self.externals
            .push(ExternalFunction::Root(equations.into()));
        self.spend(100)?;
        Ok(value(&root))
    }
}
