//! Method calls: finds whose method it is.

use quote::quote;
use syn::{Expr, ExprMethodCall, GenericArgument};

use super::Evaluator;
use super::code::{Code, quoted};
use super::expression::unconditional;
use super::matrix::shape_of;
use super::operators::named_operator;
use super::real::arity;
use super::scope::{Found, Scope};
use super::shape::{Shape, as_count};
use super::stop::{Eval, mistake, unfollowed};
use super::uses::root;
use super::value::{Form, Opaque, Value};
use crate::syntax::attribute::ungrouped;

/// Whether a method takes `&mut self`.
pub fn is_mutating(name: &str) -> bool {
    name.ends_with("_mut")
        || name.starts_with("set_")
        || name.starts_with("copy_from")
        || name.starts_with("fill")
        || matches!(
            name,
            "swap"
                | "push"
                | "pop"
                | "insert"
                | "remove"
                | "clear"
                | "truncate"
                | "extend"
                | "extend_from_slice"
                | "clone_from_slice"
                | "reverse"
                | "rotate_left"
                | "rotate_right"
                | "next"
                | "nth"
                | "component_mul_assign"
        )
}

impl<'a> Evaluator<'a> {
    pub fn method_call(&mut self, call: &'a ExprMethodCall, hint: &Shape) -> Eval<Value<'a>> {
        let name = call.method.to_string();
        let written: Vec<&Expr> = call.args.iter().collect();
        let generics: Vec<&GenericArgument> =
            call.turbofish.iter().flat_map(|list| &list.args).collect();
        if let Some(value) = self.changing_method(call, &generics, hint)? {
            return Ok(value);
        }
        let on_self = root(&call.receiver).is_some_and(|root| root == "self")
            && matches!(self.find("self"), Some(Found::Variable(cell)) if !cell.mutable && !matches!(*cell.value.borrow(), Value::Place(_)));
        if is_mutating(&name) && !on_self && !self.is_own_type(&call.receiver)? {
            let place = self.place(&call.receiver)?;
            let arguments = self.arguments(&Value::Unset, &written)?;
            let result = self.mutating_method(&place, &name, &arguments, &generics)?;
            return result.ok_or_else(|| {
                unfollowed(format!(
                    "the macro does not follow `{name}`\nassign to the entries by index"
                ))
                .at(&call.method)
            });
        }
        let inner = if matches!(name.as_str(), "unwrap" | "expect" | "clone") {
            hint
        } else {
            &Shape::Unknown
        };
        if let (Expr::Range(range), "contains", [item]) =
            (ungrouped(&call.receiver), name.as_str(), &written[..])
        {
            let (item, mut holds) = (self.value(item)?, Some(self.graph.truth(true)));
            let item = self.dereferenced(item)?;
            self.range_pattern(range, &item, &mut holds)?;
            return Ok(holds.map_or(Value::Unset, Value::Bool));
        }
        if let (Expr::MethodCall(inner), "unwrap" | "expect" | "unwrap_or") =
            (ungrouped(&call.receiver), name.as_str())
        {
            self.unwraps.insert(inner);
        }
        let given = self.eval(&call.receiver, inner)?;
        let receiver = self.loaded(given.clone())?;
        let is_iterator = matches!(receiver, Value::Iter(_));
        if matches!(given, Value::Place(_)) && (is_iterator || name == "into_iter") {
            return self.iterate(given).map(Value::from);
        }
        if is_iterator && matches!(name.as_str(), "any" | "all") && root(&call.receiver).is_some() {
            // What these leave of an iterator is not known at compile time.
            let place = self.place(&call.receiver)?;
            self.write(&place, Value::Unset)?;
        }
        if let Value::Opaque(opaque) = &receiver
            && matches!(opaque.form, Form::Model)
            && let Some(helper) = self.source.function(&name)
        {
            unconditional(&helper.attrs)?;
            let mut scope = Scope::default();
            self.const_arguments(&helper.sig, &generics, &mut scope)?;
            let helper = Value::Function(&helper.sig, &helper.block, scope);
            let mut arguments = self.arguments(&helper, &written)?;
            arguments.insert(0, receiver);
            return self.call(&helper, arguments, hint);
        }
        let functions = self.known_methods(&receiver, call, &generics)?;
        let typed = match &functions[..] {
            [only] => only,
            _ => &Value::Unset,
        };
        let arguments = match self.arguments(typed, &written) {
            Err(stop @ super::stop::Stop::Fault(_)) if matches!(&receiver, Value::Opaque(opaque) if matches!(opaque.shape, Shape::Named(_))) =>
            {
                // The method's signature may give the types that are missing.
                return self.type_of(&receiver, true).and(Err(stop));
            }
            arguments => arguments?,
        };
        if matches!(receiver, Value::Choice(..))
            && matches!(name.as_str(), "unwrap" | "expect")
            && let Some(payload) = self.unwrapped(&receiver)
        {
            return Ok(payload);
        }
        let result = self.each_case(&receiver, &|this, case| {
            this.method_of(call, case, &arguments, &generics, hint)
        })?;
        // Unless it is unwrapped at once, it shows whether the numbers are ordered.
        Ok(
            if name == "partial_cmp" && !self.unwraps.contains(&std::ptr::from_ref(call)) {
                self.ordered(result)
            } else {
                result
            },
        )
    }

    /// Whether `receiver` is a variable, or a part of one, that holds a marked type.
    fn is_own_type(&mut self, receiver: &'a Expr) -> Eval<bool> {
        if root(receiver).is_none() {
            return Ok(false);
        }
        let value = self.value(receiver)?;
        Ok(matches!(value, Value::Struct(..)) || self.type_of(&value, false)?.is_some())
    }

    fn method_of(
        &mut self,
        call: &'a ExprMethodCall,
        receiver: &Value<'a>,
        arguments: &[Value<'a>],
        generics: &[&'a GenericArgument],
        hint: &Shape,
    ) -> Eval<Value<'a>> {
        let (name, receiver) = (call.method.to_string(), receiver.clone());
        let functions = self.known_methods(&receiver, call, generics)?;
        if let Some(value) = self.marked_method(call, &receiver, &functions, arguments, hint)? {
            return Ok(value);
        }
        if matches!(&receiver, Value::Opaque(opaque) if matches!(opaque.shape, Shape::Named(_)))
            && !self.can_spell(arguments)
        {
            self.type_of(&receiver, true)?;
        }
        let takes_struct = matches!(receiver, Value::Opaque(_))
            && arguments
                .iter()
                .any(|argument| matches!(argument, Value::Struct(..)));
        if takes_struct && let Some(value) = self.last_method(&receiver, &name, arguments, hint)? {
            return Ok(value);
        }
        if functions.is_empty()
            && let Some(value) = self.method(&receiver, &name, arguments, generics, hint)?
        {
            return Ok(value);
        }
        if let Some(value) = self.last_method(&receiver, &name, arguments, hint)? {
            return Ok(value);
        }
        let Ok(code) = self.spell(&receiver) else {
            let advice = match self.suspect(&receiver) {
                Some(factor) => format!(
                    "if `{factor}` is a vector, give its type, as in `let v: Vector3<f64> = {factor}`"
                ),
                None if matches!(receiver, Value::Struct(..))
                    && self
                        .type_of(&receiver, false)?
                        .is_none_or(|ty| ty.unit.id != super::geometry::ID) =>
                {
                    "mark its impl block with `#[dhj::formula]`".into()
                }
                None => {
                    "write it out, or as a function that is marked with `#[dhj::formula]`".into()
                }
            };
            let message = format!(
                "the macro does not know `{name}` of {}, and {} depends on the arguments\n{advice}",
                receiver.description(),
                quoted(&call.receiver)
            );
            return Err(unfollowed(message).at(&call.method));
        };
        let shape = self.returned_shape(&functions)?;
        let result = self.pass_method(call, &receiver, code, arguments)?;
        self.conform(result, &shape)
    }

    fn pass_method(
        &mut self,
        call: &'a ExprMethodCall,
        receiver: &Value<'a>,
        mut code: Code,
        arguments: &[Value<'a>],
    ) -> Eval<Value<'a>> {
        let written: Vec<&Expr> = call.args.iter().collect();
        let parts = self.spell_all(arguments, &written, &call.method, true)?;
        let variable = root(&call.receiver).and_then(|name| self.find(&name.to_string()));
        if matches!(variable, Some(Found::Variable(cell)) if cell.mutable) {
            // A change to the variable would be lost; this way rustc refuses it.
            code = Code::new(quote!((*&#code)), [&code]);
        }
        let (method, turbofish) = (&call.method, &call.turbofish);
        let result = Code::new(
            quote!(#code.#method #turbofish(#(#parts),*)),
            parts.iter().chain([&code]),
        );
        let result = match turbofish {
            Some(types) if self.scope.home().is_some() => self.with_items(result, &types.args),
            _ => result,
        };
        let shape = match (receiver, method.to_string().as_str()) {
            (Value::Opaque(opaque), name) => result_shape(opaque, name, arguments),
            _ => Shape::Unknown,
        };
        self.pass(result, shape, Form::Call)
    }

    /// A method that does not change its receiver, or `None` if the macro does not follow it.
    pub fn method(
        &mut self,
        receiver: &Value<'a>,
        name: &str,
        arguments: &[Value<'a>],
        generics: &[&'a GenericArgument],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        if let (Value::Real(_) | Value::Matrix(_), Some(op), [other]) =
            (receiver, named_operator(name), arguments)
        {
            return self.operate(op, receiver, other).map(Some);
        }
        match (receiver, name, arguments) {
            (Value::Opaque(opaque), ..) => {
                self.opaque_method(receiver, opaque, name, arguments, generics, hint)
            }
            (_, "clone" | "to_owned" | "as_ref" | "borrow", []) | (Value::Real(_), "into", []) => {
                Ok(Some(receiver.clone()))
            }
            (Value::Real(id), ..) => {
                if let Some(shape) = arguments.first().and_then(shape_of) {
                    self.suspect_vector(*id, shape)?;
                }
                self.real_method(name, receiver, arguments)
            }
            (Value::Int(_), "into", []) if matches!(hint, Shape::Real) => {
                self.whole(receiver).map(|id| Some(Value::Real(id)))
            }
            (Value::Bool(_), "into", []) if matches!(hint, Shape::Real) => {
                self.whole(receiver).map(|id| Some(Value::Real(id)))
            }
            (Value::Bool(holds), ..) => self.bool_method(*holds, name, arguments),
            (Value::Int(integer), ..) => integer.method(name, arguments),
            (Value::Array(items), ..) => self.array_method(items, name, arguments, hint),
            (Value::Iter(iter), ..) => {
                self.iterator_method((**iter).clone(), name, arguments, generics, hint)
            }
            (Value::Option(option), ..) => {
                self.option_method(option.as_deref(), name, arguments, hint)
            }
            // The result of a solve whose decomposition is out of sight may be an option.
            (Value::Matrix(_), "unwrap" | "expect", _) => Ok(Some(receiver.clone())),
            (Value::Matrix(matrix), ..) => {
                self.matrix_method(matrix, name, arguments, generics, hint)
            }
            (Value::Factors(matrix, infallible), ..) => {
                self.factors_method(matrix, *infallible, name, arguments)
            }
            _ => Ok(None),
        }
    }

    /// A method of something passed through is passed through too, unless it is given the arguments
    /// or its receiver's entries can be counted.
    fn opaque_method(
        &mut self,
        receiver: &Value<'a>,
        opaque: &Opaque<'a>,
        name: &str,
        arguments: &[Value<'a>],
        generics: &[&'a GenericArgument],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        if let Value::Int(count) = self.counted(receiver)? {
            return count.method(name, arguments);
        }
        let passable = arguments
            .iter()
            .all(|argument| self.spell(argument).is_ok());
        let scalar = arity(name).is_some()
            && !matches!(
                opaque.shape,
                Shape::Int(_) | Shape::Single | Shape::Matrix(..)
            );
        let timed = opaque.code.timed
            && matches!(opaque.form, Form::Arithmetic(..) | Form::Negation(_))
            && !matches!(
                name,
                "min"
                    | "max"
                    | "abs"
                    | "clamp"
                    | "signum"
                    | "rem_euclid"
                    | "div_euclid"
                    | "midpoint"
            );
        if scalar && (!passable || timed || matches!(opaque.shape, Shape::Real)) {
            return self.real_method(name, receiver, arguments);
        }
        let sequence = matches!(
            name,
            "iter"
                | "into_iter"
                | "len"
                | "windows"
                | "chunks"
                | "chunks_exact"
                | "map"
                | "first"
                | "last"
                | "split_at"
        );
        match &opaque.shape {
            Shape::Array(_, Some(_)) if sequence => {
                let mut items = self.items(receiver, None)?;
                if matches!(name, "iter" | "first" | "last") {
                    items = self.borrowed_items(&items)?;
                }
                self.array_method(&items, name, arguments, hint)
            }
            Shape::Matrix(Some(_), Some(_))
                if sequence
                    || !passable
                    || name.starts_with("fixed_")
                    || matches!(name, "nrows" | "ncols" | "row" | "column") =>
            {
                let matrix = self.matrix(receiver, None)?;
                self.matrix_method(&matrix, name, arguments, generics, hint)
            }
            // The counter must be known here, to index the arguments.
            _ if name == "enumerate" => {
                let iter = self.iterate(receiver.clone())?;
                self.iterator_method(iter, name, arguments, generics, hint)
            }
            _ if passable && name != "zip" => Ok(None),
            _ if matches!(name, "then" | "then_some") => {
                let holds = self.condition(receiver)?;
                self.bool_method(holds, name, arguments)
            }
            _ if matches!(
                name,
                "map_or" | "map_or_else" | "unwrap_or" | "unwrap_or_else" | "is_some_and"
            ) =>
            {
                let code = &opaque.code;
                let is_some = self.passed_condition(&Code::new(quote!(#code.is_some()), [code]))?;
                let payload = Code::new(quote!(#code.clone().unwrap()), [code]).named(code.name());
                let payload = Value::opaque(payload, Shape::Unknown, Form::Other);
                let apply = |this: &mut Self, option: Option<&Value<'a>>| {
                    this.option_method(option, name, arguments, hint)?
                        .ok_or_else(|| mistake(format!("these are not the arguments of `{name}`")))
                };
                self.branch(
                    is_some,
                    &mut |this| apply(this, Some(&payload)),
                    &mut |this| apply(this, None),
                )
                .map(Some)
            }
            _ if matches!(opaque.form, Form::Model) => Ok(None),
            // An array's `map` and an option's have no `iter()` before them.
            _ if name == "map" && !matches!(opaque.form, Form::Call) => {
                let items = self.items(receiver, hint.len())?;
                self.array_method(&items, name, arguments, hint)
            }
            _ if matches!(opaque.form, Form::Call) && super::iterator_methods::is_adapter(name) => {
                if passable && arguments.iter().all(|argument| matches!(argument, Value::Opaque(other) if other.shape.len().is_none())) {
                    return Ok(None);
                }
                let iter = self.iterate(receiver.clone())?;
                self.iterator_method(iter, name, arguments, generics, hint)
            }
            _ => self.hidden_matrix_method(receiver, name, arguments),
        }
    }

    fn option_method(
        &mut self,
        option: Option<&Value<'a>>,
        name: &str,
        arguments: &[Value<'a>],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        Ok(Some(match (option, name, arguments) {
            (_, "copied" | "cloned" | "ok", []) => Value::option(option.cloned()),
            (_, "is_some", []) => self.truth(option.is_some()),
            (_, "is_none", []) => self.truth(option.is_none()),
            (
                Some(value),
                "unwrap" | "expect" | "unwrap_or" | "unwrap_or_else" | "unwrap_or_default",
                _,
            ) => value.clone(),
            (None, "unwrap" | "expect", _) => {
                return Err(mistake(
                    "this unwraps `None`\ncheck the index or the length",
                ));
            }
            (None, "unwrap_or", [default]) | (None, "map_or", [default, _]) => default.clone(),
            (None, "unwrap_or_else", [default]) | (None, "map_or_else", [default, _]) => {
                self.call(default, Vec::new(), hint)?
            }
            (None, "map" | "and_then" | "filter", [_]) => Value::Option(None),
            (None, "is_some_and" | "is_none_or", [_]) => self.truth(name == "is_none_or"),
            (None, "or", [other]) => other.clone(),
            (Some(value), "or", [_]) => Value::option(Some(value.clone())),
            (Some(value), "is_some_and" | "is_none_or", [test]) => {
                self.call(test, vec![value.clone()], &Shape::Bool)?
            }
            (Some(value), "filter", [test]) => {
                let holds = self.passes(test, value)?;
                self.some_if(holds, value.clone())
            }
            (Some(value), "map", [function]) => Value::option(Some(self.call(
                function,
                vec![value.clone()],
                &Shape::Unknown,
            )?)),
            (Some(value), "map_or" | "map_or_else", [_, function])
            | (Some(value), "and_then", [function]) => {
                self.call(function, vec![value.clone()], hint)?
            }
            _ => return Ok(None),
        }))
    }
}

/// The type of a passed-through method's result, where the receiver's type tells.
fn result_shape(receiver: &Opaque, name: &str, arguments: &[Value]) -> Shape {
    match (&receiver.shape, name) {
        (_, "take") => arguments
            .first()
            .and_then(as_count)
            .map_or(Shape::Unknown, Shape::AtMost),
        (shape @ Shape::AtMost(_), "copied" | "cloned" | "map" | "filter" | "zip" | "rev") => {
            shape.clone()
        }
        (Shape::Named(ty), "inverse" | "conjugate") => {
            super::geometry::member_shape(ty, name, false).unwrap_or_default()
        }
        (shape, "clone" | "as_slice") if !matches!(shape, Shape::Matrix(..)) => shape.clone(),
        (
            shape @ Shape::Matrix(..),
            "clone" | "normalize" | "scale" | "component_mul" | "cross",
        ) => shape.clone(),
        (Shape::Matrix(rows, columns), "transpose") => Shape::Matrix(*columns, *rows),
        (Shape::Matrix(..), "norm" | "norm_squared" | "dot" | "determinant" | "trace") => {
            Shape::Real
        }
        _ => Shape::Unknown,
    }
}
