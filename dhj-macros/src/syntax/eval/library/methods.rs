//! Finds a built-in method by its receiver.

use quote::quote;
use syn::GenericArgument;

use super::real::arity;
use crate::syntax::eval::Evaluator;
use crate::syntax::eval::code::Code;
use crate::syntax::eval::matrix::shape_of;
use crate::syntax::eval::operators::named_operator;
use crate::syntax::eval::shape::{Shape, as_count};
use crate::syntax::eval::stop::{Eval, mistake};
use crate::syntax::eval::value::{Form, Opaque, Value};

/// Whether `value` is an `f64` or passed-through arithmetic on one, and so is no integer.
fn has_real(value: &Value) -> bool {
    match value {
        Value::Opaque(opaque) => match &opaque.form {
            Form::Arithmetic(_, a, b) => has_real(a) || has_real(b),
            Form::Negation(a) => has_real(a),
            form => matches!(form, Form::Method(..)),
        },
        _ => matches!(value, Value::Real(_)),
    }
}

impl<'a> Evaluator<'a> {
    /// A method that does not change its receiver, or `None` if the macro does not follow it.
    pub(super) fn method(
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
        // These may be methods of a vector or a rotation, so they stay Rust until used as numbers.
        let exponent = arguments.first().filter(|_| name == "powf");
        if scalar
            && arity(name) == Some(1 + arguments.len())
            && self.source.has_time_derivatives()
            && [receiver]
                .into_iter()
                .chain(exponent)
                .any(|value| has_real(value) && self.is_timed(value))
        {
            let parts = arguments
                .iter()
                .filter_map(|argument| self.spell(argument).ok());
            let (parts, code): (Vec<Code>, _) = (parts.collect(), &opaque.code);
            let method = quote::format_ident!("{name}");
            let code = Code::new(
                quote!(#code.#method(#(#parts),*)),
                parts.iter().chain([code]),
            );
            let form = Form::Method(name.to_owned(), receiver.clone(), arguments.to_vec());
            return self.pass(code, Shape::Unknown, form).map(Some);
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
            (Some(Value::Varying(order)), "unwrap_or", [default])
                if self.orders.contains_key(order)
                    && matches!(default, Value::Opaque(opaque) if matches!(opaque.form, Form::Path(..))) =>
            {
                self.order_or(*order, default)?
            }
            (Some(Value::Varying(order)), "unwrap" | "expect", _) => {
                self.unwrapped_orders.insert(*order);
                Value::Varying(*order)
            }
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
pub(super) fn result_shape(receiver: &Opaque, name: &str, arguments: &[Value]) -> Shape {
    match (&receiver.shape, name) {
        (_, "take") => arguments
            .first()
            .and_then(as_count)
            .map_or(Shape::Unknown, Shape::AtMost),
        (shape @ Shape::AtMost(_), "copied" | "cloned" | "map" | "filter" | "zip" | "rev") => {
            shape.clone()
        }
        (Shape::Named(ty), "inverse" | "conjugate") => {
            crate::syntax::eval::geometry::member_shape(ty, name, false).unwrap_or_default()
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
