//! Calls of closures, helpers and functions.

use quote::{ToTokens, quote};
use syn::visit::Visit;
use syn::{
    Block, Expr, ExprCall, ExprClosure, GenericArgument, GenericParam, Path, PathSegment,
    ReturnType, Signature, Type,
};

use super::Evaluator;
use super::branch::Jump;
use super::code::{Code, quoted, tidy};
use super::scope::{Found, Scope};
use super::shape::{Shape, generic_arguments};
use super::stop::{Eval, mistake, unfollowed};
use super::uses::Uses;
use super::value::{Form, Value};
use crate::syntax::attribute::ungrouped;
use crate::syntax::signature::parameters;

impl<'a> Evaluator<'a> {
    /// `closure`, made in `scope` or copied. One with `move` has variables of its own.
    pub fn closure(&mut self, closure: &'a ExprClosure, mut scope: Scope<'a>) -> Eval<Value<'a>> {
        if closure.capture.is_some() {
            self.spend(20)?;
            for name in Uses::of(|uses| uses.visit_expr_closure(closure)).free {
                if let (Some(Found::Variable(cell)), _) = scope.find(&name.to_string())
                    && cell.mutable
                {
                    let copy = cell.value.borrow().clone();
                    scope.declare(name.to_string(), self.cell(copy, true));
                }
            }
        }
        Ok(Value::Closure(closure, scope))
    }

    /// A function as a value, with the const parameters that `named` gives after `::`.
    pub fn function(
        &mut self,
        signature: &'a Signature,
        body: &'a Block,
        mut scope: Scope<'a>,
        named: &'a PathSegment,
    ) -> Eval<Value<'a>> {
        self.const_arguments(signature, &generic_arguments(named), &mut scope)?;
        Ok(Value::Function(signature, body, scope))
    }

    pub fn const_arguments(
        &mut self,
        signature: &Signature,
        given: &[&'a GenericArgument],
        scope: &mut Scope<'a>,
    ) -> Eval<()> {
        let generics = signature
            .generics
            .params
            .iter()
            .filter(|p| !matches!(p, GenericParam::Lifetime(_)));
        for (parameter, argument) in generics.zip(given) {
            if let (GenericParam::Const(parameter), Some(n)) =
                (parameter, self.generic_count(argument)?)
            {
                scope.declare(
                    parameter.ident.to_string(),
                    self.cell(Value::count(n), false),
                );
            }
        }
        Ok(())
    }

    pub fn call_expression(&mut self, call: &'a ExprCall, hint: &Shape) -> Eval<Value<'a>> {
        // A call does not copy its closure, as any other use of the name does.
        let callee = match ungrouped(&call.func) {
            Expr::Path(name) if self.is_variable(&name.path) => {
                self.place(&call.func).and_then(|place| self.read(&place))?
            }
            other => self.value(other)?,
        };
        let written: Vec<&Expr> = call.args.iter().collect();
        let arguments = self.arguments(&callee, &written)?;
        let Value::Opaque(outside) = &callee else {
            return self.call(&callee, arguments, hint);
        };
        if let Form::Path(path) = outside.form
            && let Some(value) = self.known_function(path, &arguments, hint)?
        {
            return Ok(value);
        }
        let parts = self.spell_arguments(&arguments, &written, &call.func)?;
        self.pass_call(&outside.code, &parts)
    }

    fn is_variable(&mut self, path: &Path) -> bool {
        let found = path
            .get_ident()
            .and_then(|name| self.find(&name.to_string()));
        matches!(found, Some(Found::Variable(_)))
    }

    fn pass_call(&mut self, function: &Code, arguments: &[Code]) -> Eval<Value<'a>> {
        // Without the parentheses, a field that holds a function would be a method.
        let call = Code::new(
            quote!((#function)(#(#arguments),*)),
            arguments.iter().chain([function]),
        );
        let names: Vec<_> = arguments.iter().map(Code::name).collect();
        let name = tidy(&format!("{}({})", function.name(), names.join(", ")));
        self.pass(call.named(name), Shape::Unknown, Form::Call)
    }

    /// Evaluates the last arguments of `callee`, each with the type of its parameter as a hint.
    pub fn arguments(&mut self, callee: &Value<'a>, written: &[&'a Expr]) -> Eval<Vec<Value<'a>>> {
        let mut types = Vec::new();
        if let Value::Function(signature, ..) = callee
            && signature.generics.params.is_empty()
        {
            types.extend(parameters(signature).map(|parameter| &*parameter.ty));
        }
        let mut values = Vec::new();
        for (i, expr) in written.iter().enumerate() {
            let ty = (i + types.len())
                .checked_sub(written.len())
                .and_then(|i| types.get(i));
            let hint = match ty {
                Some(ty) if !matches!(expr, Expr::Path(_) | Expr::Index(_)) => self.shape(ty)?,
                _ => Shape::Unknown,
            };
            values.push(self.eval(expr, &hint)?);
        }
        Ok(values)
    }

    /// The arguments of something whose body is out of sight.
    pub fn spell_arguments(
        &mut self,
        values: &[Value<'a>],
        written: &[&'a Expr],
        callee: &dyn ToTokens,
    ) -> Eval<Vec<Code>> {
        let mut parts = Vec::new();
        for (i, value) in values.iter().enumerate() {
            let Ok(code) = self.spell_operand(value) else {
                let argument = written
                    .get(i)
                    .map_or("the arguments".into(), |expr| quoted(expr));
                let advice = match self.source.in_attribute() {
                    true => {
                        "make it a closure or a nested `fn` in the formula, or move both into an annotated impl block"
                    }
                    false => "move it into this impl block",
                };
                let advice = super::external::advice(callee, advice);
                let message = format!(
                    "{} depends on {argument}, and its body is out of the macro's sight\n{advice}",
                    quoted(callee)
                );
                return Err(unfollowed(message).at(callee));
            };
            let borrowed = written
                .get(i)
                .is_some_and(|expr| matches!(ungrouped(expr), Expr::Reference(_)));
            parts.push(match value {
                Value::Opaque(_) => code,
                _ if borrowed => Code::new(quote!((&#code)), [&code]),
                _ => code,
            });
        }
        Ok(parts)
    }

    /// Calls a value. A method's first argument is `self`.
    pub fn call(
        &mut self,
        callee: &Value<'a>,
        arguments: Vec<Value<'a>>,
        hint: &Shape,
    ) -> Eval<Value<'a>> {
        self.descend()?;
        let (outer, reach) = (self.scope.clone(), self.reach);
        let result = match callee {
            Value::Closure(closure, scope) => self.call_closure(closure, scope, arguments, hint),
            Value::Function(signature, body, scope) => {
                self.call_function(signature, body, scope, arguments, hint)
            }
            Value::Opaque(outside) => self.call_outside(outside, &arguments, hint),
            Value::Place(place) => self
                .read(place)
                .and_then(|callee| self.call(&callee, arguments, hint)),
            _ => Err(mistake(format!(
                "{} cannot be called",
                callee.description()
            ))),
        };
        (self.scope, self.reach) = (outer, reach);
        self.depth -= 1;
        result
    }

    fn call_outside(
        &mut self,
        outside: &super::value::Opaque<'a>,
        arguments: &[Value<'a>],
        hint: &Shape,
    ) -> Eval<Value<'a>> {
        let function = &outside.code;
        let parts = match outside.form {
            Form::Path(path) => match self.known_function(path, arguments, hint)? {
                Some(value) => return Ok(value),
                None => self.spell_arguments(arguments, &[], path)?,
            },
            _ => self.spell_arguments(arguments, &[], function)?,
        };
        self.pass_call(function, &parts)
    }

    fn call_closure(
        &mut self,
        closure: &'a ExprClosure,
        scope: &Scope<'a>,
        arguments: Vec<Value<'a>>,
        hint: &Shape,
    ) -> Eval<Value<'a>> {
        check_count(closure.inputs.len(), arguments.len())?;
        self.scope = scope.clone();
        for (pattern, argument) in closure.inputs.iter().zip(arguments) {
            self.bind(pattern, argument)?;
        }
        self.body(&closure.output, hint, &closure.body, |this, hint| {
            this.eval(&closure.body, hint)
        })
    }

    fn call_function(
        &mut self,
        signature: &'a Signature,
        body: &'a Block,
        scope: &Scope<'a>,
        arguments: Vec<Value<'a>>,
        hint: &Shape,
    ) -> Eval<Value<'a>> {
        if self.calls.contains(&std::ptr::from_ref(body)) {
            let message = format!(
                "`{}` calls itself, and the macro does not follow recursion\nwrite a `for` loop over a constant range",
                signature.ident
            );
            return Err(unfollowed(message));
        }
        check_count(signature.inputs.len(), arguments.len())?;
        self.scope = scope.clone();
        let mut arguments = arguments.into_iter();
        if let Some(receiver) = signature.receiver() {
            let model = arguments.next().filter(
                |first| matches!(first, Value::Opaque(first) if matches!(first.form, Form::Model)),
            );
            model.ok_or_else(|| {
                unfollowed("the macro follows a helper only when it is called on `self`")
            })?;
            let model = if receiver.reference.is_some() {
                Self::model()
            } else {
                self.dereferenced(Self::model())?
            };
            let cell = self.cell(model, false);
            self.scope.declare("self".into(), cell);
        }
        for (parameter, argument) in parameters(signature).zip(arguments) {
            if signature.generics.const_params().next().is_some() {
                let shape = self.outline_of(&argument)?;
                self.infer(signature, &parameter.ty, &shape);
            }
            let shape = self.shape(&parameter.ty)?;
            let argument = self.declared(argument, &parameter.ty, &shape)?;
            self.bind(&parameter.pat, argument)?;
        }
        if let ReturnType::Type(_, ty) = &signature.output {
            self.infer(signature, ty, hint);
        }
        if let Some(unknown) = signature
            .generics
            .const_params()
            .find(|p| self.find(&p.ident.to_string()).is_none())
        {
            return Err(unfollowed(format!(
                "the macro cannot see what `{}` is in this call\nwrite `{}::<3>(...)`, with its value",
                unknown.ident, signature.ident
            )));
        }
        self.calls.push(body);
        let last = body.stmts.last().map_or(body as &dyn ToTokens, |last| last);
        let result = self.body(&signature.output, hint, last, |this, hint| {
            this.block(body, hint)
        });
        self.calls.pop();
        result
    }

    fn body(
        &mut self,
        output: &'a ReturnType,
        hint: &Shape,
        end: &dyn ToTokens,
        run: impl Fn(&mut Self, &Shape) -> Eval<Value<'a>>,
    ) -> Eval<Value<'a>> {
        let (ty, shape) = match output {
            ReturnType::Type(_, ty) => (Some(&**ty), self.shape(ty)?),
            ReturnType::Default => (None, hint.clone()),
        };
        self.reach.called = self.graph.and(self.reach.called, self.reach.live);
        self.reach.live = self.graph.truth(true);
        let value = self.catch(Jump::Return, shape.clone(), &mut |this| run(this, &shape))?;
        match ty {
            Some(ty) => self
                .declared(value, ty, &shape)
                .map_err(|stop| stop.at(end)),
            None => Ok(value),
        }
    }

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
            _ => Shape::Unknown,
        })
    }

    /// Declares the const parameters of `signature` that `ty` mentions, given that it is `shape`.
    fn infer(&mut self, signature: &Signature, ty: &Type, shape: &Shape) {
        let mut found = Vec::new();
        match (ty, shape) {
            (Type::Reference(inner), _) => self.infer(signature, &inner.elem, shape),
            (Type::Group(inner), _) => self.infer(signature, &inner.elem, shape),
            (Type::Slice(slice), Shape::Array(element, _)) => {
                self.infer(signature, &slice.elem, element)
            }
            (Type::Array(array), Shape::Array(element, len)) => {
                self.infer(signature, &array.elem, element);
                found.push((&array.len as &dyn ToTokens, *len));
            }
            (Type::Path(path), Shape::Matrix(rows, columns)) => {
                for last in path.path.segments.last().into_iter() {
                    let counts = if last.ident == "RowSVector" {
                        [*columns, None]
                    } else {
                        [*rows, *columns]
                    };
                    found.extend(
                        generic_arguments(last)
                            .into_iter()
                            .skip(1)
                            .map(|a| a as &dyn ToTokens)
                            .zip(counts),
                    );
                }
            }
            _ => {}
        }
        for (written, count) in found {
            let named = signature
                .generics
                .const_params()
                .find(|p| p.ident == written.to_token_stream().to_string());
            if let (Some(parameter), Some(count)) = (named, count)
                && self.find(&parameter.ident.to_string()).is_none()
            {
                self.declare(&parameter.ident, Value::count(count), false);
            }
        }
    }
}

fn check_count(wanted: usize, given: usize) -> Eval<()> {
    if wanted == given {
        return Ok(());
    }
    Err(mistake(format!(
        "this passes {given} arguments to a function of {wanted}"
    )))
}
