//! Expressions and statements.

use std::rc::Rc;

use proc_macro2::Span;
use quote::quote;
use syn::{Attribute, Block, Expr, Lit, Local, Pat, Stmt};

use super::Evaluator;
use super::branch::Jump;
use super::code::Code;
use super::integer::{IntType, Integer};
use super::scope::Found;
use super::shape::{Shape, as_count};
use super::stop::{Cause, Eval, Stop, mistake, unfollowed};
use super::value::{Form, Value};

const CONDITIONAL: &str = "the macro cannot see which way a `cfg` goes\nwrite `if cfg!(...)`, or put the `cfg` on the whole model";

fn cfg(attributes: &[Attribute]) -> Option<&Attribute> {
    attributes
        .iter()
        .find(|attribute| attribute.path().is_ident("cfg"))
}

/// Refuses `#[cfg]`, which rustc applies only after the macro has run.
pub fn check_unconditional(attributes: &[Attribute]) -> syn::Result<()> {
    match cfg(attributes) {
        Some(attribute) => Err(syn::Error::new_spanned(attribute, CONDITIONAL)),
        None => Ok(()),
    }
}

pub fn unconditional(attributes: &[Attribute]) -> Eval<()> {
    match cfg(attributes) {
        Some(attribute) => Err(mistake(CONDITIONAL).at(attribute)),
        None => Ok(()),
    }
}

impl<'a> Evaluator<'a> {
    /// Evaluates `expr`, and reads through a mutable reference.
    pub fn value(&mut self, expr: &'a Expr) -> Eval<Value<'a>> {
        let value = self.eval(expr, &Shape::Unknown)?;
        self.loaded(value)
    }

    /// Evaluates `expr`, whose type the context may give as `hint`.
    pub fn eval(&mut self, expr: &'a Expr, hint: &Shape) -> Eval<Value<'a>> {
        if let Some(value) = self.passed_whole(expr)? {
            return Ok(value);
        }
        self.descend().map_err(|stop| stop.at(expr))?;
        let result = self.dispatch(expr, hint);
        self.depth -= 1;
        result.map_err(|stop| self.rescue(expr, stop))
    }

    /// Places a fault, or sees to it that `expr` is passed through the next time.
    fn rescue(&mut self, expr: &'a Expr, stop: Stop) -> Stop {
        match &stop {
            Stop::Fault(fault)
                if matches!(fault.cause, Cause::Unfollowed | Cause::Unbounded(_))
                    && self.try_passing(expr) =>
            {
                Stop::Restart
            }
            _ => stop.at(expr),
        }
    }

    fn dispatch(&mut self, expr: &'a Expr, hint: &Shape) -> Eval<Value<'a>> {
        match expr {
            Expr::Path(path) if path.qself.is_none() => self.path(&path.path),
            Expr::Path(path) => self.qualified_path(path),
            Expr::Lit(literal) => self.literal(&literal.lit),
            Expr::Binary(binary) => self.binary_chain(binary),
            Expr::Index(index) => self.index_expression(index),
            Expr::Field(field) => self.field_expression(field),
            Expr::MethodCall(call) => self.method_call(call, hint),
            Expr::Call(call) => self.call_expression(call, hint),
            Expr::Paren(inner) => self.eval(&inner.expr, hint),
            Expr::Group(inner) => self.eval(&inner.expr, hint),
            Expr::Unary(unary) => self.unary(unary),
            Expr::Cast(cast) => self.cast(cast),
            Expr::Assign(assign) => self.assign(assign),
            Expr::Reference(reference) => self.reference(reference, hint),
            Expr::Block(block) => self.labelled_block(block, hint),
            Expr::Const(block) => self.block(&block.block, hint),
            Expr::If(choice) => self.if_else(choice, hint),
            Expr::Match(choice) => self.match_arms(choice, hint),
            Expr::ForLoop(repeat) => self.for_loop(repeat),
            Expr::While(repeat) => self.while_loop(
                &repeat.attrs,
                &repeat.label,
                Some(&repeat.cond),
                &repeat.body,
                hint,
            ),
            Expr::Loop(repeat) => {
                self.while_loop(&repeat.attrs, &repeat.label, None, &repeat.body, hint)
            }
            Expr::Return(exit) => {
                self.leave(Jump::Return, exit.expr.as_deref(), &exit.return_token.span)
            }
            Expr::Break(exit) => self.leave(
                Jump::Break(exit.label.as_ref().map(ToString::to_string)),
                exit.expr.as_deref(),
                &exit.break_token.span,
            ),
            Expr::Continue(exit) => self.leave(
                Jump::Continue(exit.label.as_ref().map(ToString::to_string)),
                None,
                &exit.continue_token.span,
            ),
            Expr::Let(test) => self.let_condition(test),
            Expr::Range(range) => self.range(range),
            Expr::Array(array) => self.list(array.elems.iter(), hint).map(Value::array),
            Expr::Tuple(tuple) => self.list(tuple.elems.iter(), hint).map(Value::tuple),
            Expr::Repeat(repeat) => self.repeat(&repeat.expr, &repeat.len, hint),
            Expr::Try(attempt) => self.question_mark(attempt),
            Expr::Struct(literal) => self.struct_literal(literal, hint),
            Expr::Closure(closure) => self.closure(closure, self.scope.clone()),
            Expr::Macro(call) => self.macro_call(&call.mac, hint),
            _ => Err(unfollowed(
                "the macro cannot follow this kind of expression where it depends on the arguments\nwrite it with `let`, `if`, `for`, arrays and closures",
            )),
        }
    }

    pub fn list(
        &mut self,
        items: impl Iterator<Item = &'a Expr>,
        hint: &Shape,
    ) -> Eval<Vec<Value<'a>>> {
        let mut values = Vec::new();
        for (i, item) in items.enumerate() {
            unconditional(attributes(item))?;
            values.push(self.eval(item, &hint.part(i))?);
        }
        Ok(values)
    }

    pub fn repeat(&mut self, item: &'a Expr, len: &'a Expr, hint: &Shape) -> Eval<Value<'a>> {
        let item = self.eval(item, &hint.element())?;
        let written = if matches!(len, Expr::Infer(_)) {
            None
        } else {
            as_count(&self.value(len).and_then(|len| self.counted(&len))?)
        };
        let Some(len) = written.or(hint.len()) else {
            return Err(unfollowed("the macro cannot see this length\nwrite a literal, `q.len()`, or a constant that is marked with `#[dhj::formula]`").at(len));
        };
        self.allocate(len)?;
        Ok(Value::array(vec![item; len]))
    }

    pub fn literal(&mut self, literal: &Lit) -> Eval<Value<'a>> {
        let (digits, suffix) = match literal {
            Lit::Float(float) => (float.base10_digits(), float.suffix()),
            Lit::Int(int) => (int.base10_digits(), int.suffix()),
            Lit::Bool(flag) => return Ok(self.truth(flag.value)),
            _ => ("", "other"),
        };
        let ty = IntType::named(suffix);
        if suffix == "f64" || (suffix.is_empty() && matches!(literal, Lit::Float(_))) {
            Ok(self.constant(
                digits
                    .parse()
                    .map_err(|_| mistake("this is not a number"))?,
            ))
        } else if suffix.is_empty() || ty.is_some() {
            let value = digits
                .parse()
                .map_err(|_| mistake("this integer is too large"))?;
            Ok(Value::Int(Integer { value, ty }))
        } else {
            let shape = if suffix == "f32" {
                Shape::Single
            } else {
                Shape::Unknown
            };
            self.pass(Code::new(quote!(#literal), []), shape, Form::Other)
        }
    }

    fn labelled_block(&mut self, block: &'a syn::ExprBlock, hint: &Shape) -> Eval<Value<'a>> {
        match &block.label {
            Some(label) => self.catch(
                Jump::Leave(label.name.to_string()),
                hint.clone(),
                &mut |this| this.block(&block.block, hint),
            ),
            None => self.block(&block.block, hint),
        }
    }

    /// Runs `body`, and then forgets the names that it declared.
    pub fn scoped<T>(&mut self, body: impl FnOnce(&mut Self) -> Eval<T>) -> Eval<T> {
        let outer = self.scope.clone();
        let result = body(self);
        self.scope = outer;
        result
    }

    pub fn block(&mut self, block: &'a Block, hint: &Shape) -> Eval<Value<'a>> {
        self.scoped(|this| {
            this.scope.enter(block);
            let mut value = None;
            for (i, statement) in block.stmts.iter().enumerate() {
                let last = i + 1 == block.stmts.len();
                match statement {
                    Stmt::Local(local) => this.local(local)?,
                    Stmt::Item(_) => {}
                    Stmt::Expr(expr, semicolon) => {
                        unconditional(attributes(expr))?;
                        let tail = last && semicolon.is_none();
                        let result = this.eval(expr, if tail { hint } else { &Shape::Unknown })?;
                        if !tail && matches!(&result, Value::Opaque(call) if matches!(call.form, Form::Call)) && !this.changes_nothing(expr) {
                            return Err(mistake("the macro cannot see what this call does\nuse its result, or make the call outside the formula").at(expr));
                        }
                        value = Some(result).filter(|_| tail);
                    }
                    Stmt::Macro(call) => {
                        unconditional(&call.attrs)?;
                        let result = this.macro_call(&call.mac, hint).map_err(|stop| stop.at(&call.mac))?;
                        value = Some(result).filter(|_| last && call.semi_token.is_none());
                    }
                }
            }
            Ok(value.unwrap_or_else(Value::unit))
        })
    }

    /// Whether `expr` uses no variable that it could change.
    fn changes_nothing(&mut self, expr: &'a Expr) -> bool {
        if let Expr::MethodCall(call) = expr
            && let Some(name) = super::uses::root(&call.receiver).filter(|name| *name != "self")
            && matches!(self.find(&name.to_string()), Some(Found::Variable(_)))
        {
            // It may hold a `Cell`.
            return false;
        }
        let names = super::passthrough::identifiers(quote!(#expr));
        !names.iter().any(|name| matches!(self.find(&name.to_string()), Some(Found::Variable(cell)) if cell.mutable || matches!(*cell.value.borrow(), Value::Place(_))))
    }

    fn local(&mut self, local: &'a Local) -> Eval<()> {
        unconditional(&local.attrs)?;
        let Some(init) = &local.init else {
            for name in super::passthrough::variables(&local.pat, false) {
                self.declare(&name.ident, Value::Unset, true);
            }
            return Ok(());
        };
        let hint = match &local.pat {
            Pat::Type(typed) => self.shape(&typed.ty)?,
            Pat::Slice(slice) if !slice.elems.iter().any(super::pattern::is_rest) => {
                Shape::Array(Rc::default(), Some(slice.elems.len()))
            }
            _ => Shape::Unknown,
        };
        let value = self.eval(&init.expr, &hint)?;
        let Some((_, otherwise)) = &init.diverge else {
            return self
                .bind(&local.pat, value)
                .map_err(|stop| stop.at(&init.expr));
        };
        let outer = self.scope.clone();
        let matches = self
            .test(&local.pat, value)
            .map_err(|stop| stop.at(&local.pat))?;
        let inner = std::mem::replace(&mut self.scope, outer);
        self.branch(matches, &mut |_| Ok(Value::unit()), &mut |this| {
            this.value(otherwise)
        })?;
        self.scope = inner;
        Ok(())
    }

    fn leave(&mut self, jump: Jump, value: Option<&'a Expr>, keyword: &'a Span) -> Eval<Value<'a>> {
        let target = self.target(&jump)?;
        let value = match value {
            Some(expr) => {
                let shape = self.targets[target].shape.clone();
                let value = self.eval(expr, &shape)?;
                self.conform(value, &shape)?
            }
            None => Value::unit(),
        };
        let left = self.jump(target, value);
        if let (Err(Stop::Left), Some(exit)) = (&left, self.exits.last_mut()) {
            exit.keyword = Some(keyword);
        }
        left
    }
}

/// The attributes of those expressions that can be statements or entries of their own.
fn attributes(expr: &Expr) -> &[Attribute] {
    macro_rules! of {
        ($($kind:ident)*) => {
            match expr {
                $(Expr::$kind(inner) => &inner.attrs,)*
                Expr::Binary(inner) if inner.attrs.is_empty() => leftmost(&inner.left),
                Expr::Assign(inner) if inner.attrs.is_empty() => attributes(&inner.left),
                Expr::Binary(inner) => &inner.attrs,
                Expr::Assign(inner) => &inner.attrs,
                _ => &[],
            }
        };
    }
    fn leftmost(mut expr: &Expr) -> &[Attribute] {
        while let Expr::Binary(binary) = expr {
            expr = &binary.left;
        }
        attributes(expr)
    }
    of!(Block If ForLoop While Loop Match Call MethodCall Return Break Continue Path Lit Index Field Paren Unary Macro Array Tuple)
}
