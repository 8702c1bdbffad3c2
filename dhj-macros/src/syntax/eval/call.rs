//! Calls of closures, helpers and functions.

use quote::{ToTokens, quote};
use syn::visit::Visit;
use syn::{
    Block, Expr, ExprCall, ExprClosure, GenericArgument, GenericParam, Ident, Pat, Path,
    PathSegment, ReturnType, Signature, Type,
};

use super::Evaluator;
use super::branch::Jump;
use super::code::{Code, quoted, tidy};
use super::lengths::lengths;
use super::passthrough::identifiers;
use super::scope::{Found, Scope};
use super::shape::{Shape, generic_arguments};
use super::stop::{Eval, Stop, mistake, unfollowed};
use super::uses::Uses;
use super::value::{Form, Opaque, Value};
use crate::syntax::attribute::ungrouped;
use crate::syntax::instance::callable;
use crate::syntax::outer;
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
        let callee = behind_references(callee);
        let Value::Opaque(outside) = &callee else {
            let (types, result) = self.callable_types(&call.func).unwrap_or_default();
            let arguments = match &types[..] {
                [] => self.arguments(&callee, &written)?,
                _ => self.list(written.into_iter(), &Shape::Tuple(types.into()))?,
            };
            return self.call(
                &callee,
                arguments,
                if matches!(result, Shape::Unknown) {
                    hint
                } else {
                    &result
                },
            );
        };
        let (mut functions, mut fields) = (Vec::new(), None);
        if let Form::Path(path, _) = outside.form {
            functions = self.marked_functions(path, false)?;
            fields = self.constructor_types(path, hint)?;
        }
        let typed = match &functions[..] {
            [only] => only,
            _ => &Value::Unset,
        };
        let arguments = match &fields {
            Some(types) => self.list(written.iter().copied(), types),
            None => self.arguments(typed, &written),
        };
        let arguments = arguments.inspect_err(|_| {
            // Its signature may give the types that are missing.
            if let Form::Path(path, _) = outside.form {
                self.note_unseen(path);
            }
        })?;
        let result = self.call_outside(outside, &arguments, &written, &call.func, hint)?;
        match &result {
            Value::Opaque(_) if self.can_spell(&arguments) => {
                let mut shape = self.returned_shape(&functions)?;
                if let (Shape::Unknown, Form::Path(path, _)) = (&shape, &outside.form)
                    && outer::owner(path).is_some()
                    && let (Some(ty), Some(last)) = (self.name_of(path), path.segments.last())
                {
                    // If the type is marked, its signature gives the type of the result.
                    self.note_unseen(path);
                    shape = super::geometry::member_shape(&ty, &last.ident.to_string(), true)
                        .unwrap_or_default();
                }
                self.conform(result, &shape)
            }
            _ => Ok(result),
        }
    }

    /// The types that the bound of a parameter such as `f: impl Fn([f64; N]) -> f64` gives.
    fn callable_types(&mut self, callee: &Expr) -> Option<(Vec<Shape>, Shape)> {
        let Expr::Path(name) = ungrouped(callee) else {
            return None;
        };
        let Found::Variable(cell) = self.find(&name.path.get_ident()?.to_string())? else {
            return None;
        };
        self.callables.get(&cell.serial).cloned()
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
        let (types, signature, mut scope): (Vec<Option<&Type>>, _, _) = match callee {
            Value::Function(signature, _, scope) => {
                let types = parameters(signature).map(|parameter| Some(&*parameter.ty));
                (types.collect(), Some(*signature), scope.clone())
            }
            Value::Closure(closure, scope) => {
                let types = closure.inputs.iter().map(|input| match input {
                    Pat::Type(typed) => Some(&*typed.ty),
                    _ => None,
                });
                (types.collect(), None, scope.clone())
            }
            _ => (Vec::new(), None, Scope::default()),
        };
        let mut values = Vec::new();
        for (i, expr) in written.iter().enumerate() {
            let ty = (i + types.len())
                .checked_sub(written.len())
                .and_then(|i| *types.get(i)?);
            let hint = match (ty, signature) {
                _ if matches!(expr, Expr::Path(_) | Expr::Index(_)) => Shape::Unknown,
                (Some(ty), Some(signature)) => self.hint_in(signature, &scope, ty)?,
                (Some(ty), None) => self.within(&mut scope, |this| this.shape(ty))?,
                (None, _) => Shape::Unknown,
            };
            let value = self.eval(expr, &hint)?;
            if let (Some(ty), Some(signature)) = (ty, signature)
                && !lengths(signature, &scope).is_empty()
            {
                let shape = self.outline_of(&value)?;
                self.within(&mut scope, |this| this.infer(signature, ty, &shape));
            }
            values.push(value);
        }
        Ok(values)
    }

    /// Runs `body` in `scope`, which keeps what it declares.
    pub fn within<T>(&mut self, scope: &mut Scope<'a>, body: impl FnOnce(&mut Self) -> T) -> T {
        std::mem::swap(&mut self.scope, scope);
        let result = body(self);
        std::mem::swap(&mut self.scope, scope);
        result
    }

    /// A type in the signature of a function, unless it has a length that is not yet known.
    pub fn hint_in(
        &mut self,
        signature: &Signature,
        scope: &Scope<'a>,
        ty: &'a Type,
    ) -> Eval<Shape> {
        let mut unknown = lengths(signature, scope);
        unknown.retain(|name| scope.find(&name.to_string()).0.is_none());
        if !unknown.is_empty()
            && identifiers(ty.to_token_stream())
                .iter()
                .any(|word| unknown.contains(word))
        {
            return Ok(Shape::Unknown);
        }
        self.within(&mut scope.clone(), |this| this.shape(ty))
    }

    /// The arguments of something whose body is out of sight.
    pub fn spell_arguments(
        &mut self,
        values: &[Value<'a>],
        written: &[&'a Expr],
        callee: &dyn ToTokens,
    ) -> Eval<Vec<Code>> {
        self.spell_all(values, written, callee, false)
    }

    pub fn spell_all(
        &mut self,
        values: &[Value<'a>],
        written: &[&'a Expr],
        callee: &dyn ToTokens,
        is_method: bool,
    ) -> Eval<Vec<Code>> {
        let mut parts = Vec::new();
        for (i, value) in values.iter().enumerate() {
            let Ok(code) = self.spell_operand(value) else {
                let argument = written
                    .get(i)
                    .map_or("the arguments".into(), |expr| quoted(expr));
                let advice = self
                    .library
                    .advice(callee, &self.unmarked(callee, is_method));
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
        let callee = &behind_references(callee.clone());
        let result = match callee {
            Value::Closure(closure, scope) => self.call_closure(closure, scope, arguments, hint),
            Value::Function(signature, body, scope) => {
                self.call_function(signature, body, scope, arguments, hint)
            }
            Value::Opaque(outside) => match outside.form {
                Form::Path(path, _) => self.call_outside(outside, &arguments, &[], path, hint),
                _ => self.call_outside(outside, &arguments, &[], &outside.code, hint),
            },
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
        match result {
            // The built-in formulas have no place in the user's files.
            Err(Stop::Fault(mut fault)) if super::geometry::holds(callee) => {
                fault.error = None;
                Err(Stop::Fault(fault))
            }
            result => result,
        }
    }

    fn call_outside(
        &mut self,
        outside: &Opaque<'a>,
        arguments: &[Value<'a>],
        written: &[&'a Expr],
        callee: &dyn ToTokens,
        hint: &Shape,
    ) -> Eval<Value<'a>> {
        if let Form::Path(path, scope) = &outside.form {
            let mut scope = scope.clone();
            if let Some(value) =
                self.within(&mut scope, |this| this.call_path(path, arguments, hint))?
            {
                return Ok(value);
            }
            let is_standard = self
                .within(&mut scope, |this| this.outer_path(path))
                .is_some_and(|path| outer::is_standard(&path.segments[0].ident));
            if scope.home().is_some() && !is_standard && self.can_spell(arguments) {
                let message = format!(
                    "{} is out of sight of the model that calls this formula\n{}",
                    quoted(path),
                    self.unmarked(path, false)
                );
                return Err(mistake(message).at(path));
            }
        }
        let parts = self.spell_arguments(arguments, written, callee)?;
        self.pass_call(&outside.code, &parts)
    }

    /// A call of a marked function, or of one that is built in.
    fn call_path(
        &mut self,
        path: &'a Path,
        arguments: &[Value<'a>],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        // The user's own type may have the name of one of nalgebra's, so a type is asked for first.
        let is_member = outer::owner(path).is_some();
        if let Some(value) = self.marked_call(path, arguments, hint, is_member)? {
            return Ok(Some(value));
        }
        if let (Some(ty), Some(last), [value @ Value::Struct(..)]) = (
            path.segments.iter().nth_back(1),
            path.segments.last(),
            arguments,
        ) && last.ident == "from"
            && let wanted @ (Shape::Real | Shape::Matrix(..)) = self.named_shape(ty)?
            && let Some(value) = self.marked_conversion(value, &wanted)?
        {
            return Ok(Some(value));
        }
        let owner = self
            .name_of(path)
            .map(|name| self.locate(&name, false))
            .transpose()?
            .flatten();
        let is_marked = owner.is_some_and(|owner| {
            owner.unit.id != super::geometry::ID
                && !matches!(owner.unit.item(&owner.name), Some(syn::Item::Type(_)))
        });
        if !is_marked && let Some(value) = self.library.function(self, path, arguments, hint)? {
            return Ok(Some(value));
        }
        self.marked_call(path, arguments, hint, true)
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
        let home = scope.home();
        let is_built_in = home.is_some_and(|home| home.unit.id == super::geometry::ID);
        if let (Some(receiver), Some(block)) =
            (signature.receiver(), home.and_then(|home| home.block))
        {
            let mut this = arguments.next().unwrap_or(Value::Unset);
            let is_borrowed = matches!(&*receiver.ty, Type::Reference(_));
            if !matches!(&*receiver.ty, Type::Reference(ty) if ty.mutability.is_some()) {
                this = self.loaded(this)?;
            }
            if is_built_in {
                this = self.unpacked(this, &block.self_ty)?;
            }
            if is_borrowed
                && !matches!(&this, Value::Opaque(opaque) if matches!(opaque.form, Form::Same(_) | Form::Model))
            {
                this = self.borrowed(this)?;
            }
            if block.generics.const_params().next().is_some() {
                let outline = self.outline_of(&this)?;
                self.infer(signature, &block.self_ty, &outline);
            }
            let shape = self.hint_in(signature, &self.scope.clone(), &block.self_ty)?;
            let shape = match shape {
                Shape::Unknown => self
                    .name_of(&syn::parse_quote!(Self))
                    .map_or(shape, Shape::Named),
                _ => shape,
            };
            let this = self.conform(this, &shape)?;
            let cell = self.cell(this, !is_borrowed && receiver.mutability.is_some());
            self.scope.declare("self".into(), cell);
        } else if let Some(receiver) = signature.receiver() {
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
        let arguments: Vec<_> = arguments.collect();
        if !lengths(signature, scope).is_empty() {
            for (parameter, argument) in parameters(signature).zip(&arguments) {
                let shape = self.outline_of(argument)?;
                self.infer(signature, &parameter.ty, &shape);
            }
            if let ReturnType::Type(_, ty) = &signature.output {
                self.infer(signature, ty, hint);
            }
        }
        let is_needed = |name: &Ident| {
            signature.generics.const_params().any(|p| p.ident == *name)
                || identifiers(quote!(#signature #body)).contains(name)
        };
        if let Some(unknown) = lengths(signature, scope)
            .into_iter()
            .find(|name| self.find(&name.to_string()).is_none() && is_needed(name))
        {
            return Err(unfollowed(format!(
                "the macro cannot see what `{}` is in this call\nwrite `{}`, with its value",
                unknown,
                match signature
                    .generics
                    .const_params()
                    .any(|p| p.ident == unknown)
                {
                    true => format!("{}::<3>(...)", signature.ident),
                    false => format!("Type::<3>::{}(...)", signature.ident),
                }
            )));
        }
        let outside = self.scope.clone();
        for (parameter, mut argument) in parameters(signature).zip(arguments) {
            if is_built_in {
                argument = self.unpacked(argument, &parameter.ty)?;
            }
            let shape = self.within(&mut outside.clone(), |this| this.shape(&parameter.ty))?;
            let argument = self.declared(argument, &parameter.ty, &shape)?;
            self.bind(&parameter.pat, argument)?;
            if let (Pat::Ident(_), Some(bound)) = (
                &*parameter.pat,
                callable(&signature.generics, &parameter.ty),
            ) {
                let serial = self.serial;
                let types = bound
                    .inputs
                    .iter()
                    .map(|ty| self.shape(ty))
                    .collect::<Eval<_>>()?;
                let result = match &bound.output {
                    ReturnType::Type(_, ty) => self.shape(ty)?,
                    ReturnType::Default => Shape::Unknown,
                };
                self.callables.insert(serial, (types, result));
            }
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
}

/// `&function` as the function, if that is a path.
fn behind_references(callee: Value) -> Value {
    match &callee {
        Value::Opaque(opaque) => match &opaque.form {
            Form::Same(Value::Opaque(inner)) if matches!(inner.form, Form::Path(..)) => {
                Value::Opaque(inner.clone())
            }
            _ => callee,
        },
        _ => callee,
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
