//! Method calls: finds whose method it is.

use quote::quote;
use syn::{Expr, ExprMethodCall, GenericArgument};

use super::Evaluator;
use super::code::{Code, quoted};
use super::expression::unconditional;

use super::scope::{Found, Scope};
use super::shape::Shape;
use super::stop::{Eval, unfollowed};
use super::uses::root;
use super::value::{Form, Value};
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
            let result = self
                .library
                .mutating_method(self, &place, &name, &arguments, &generics)?;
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
            && (self.scope.home().is_none()
                || self.known_methods(&receiver, call, &generics)?.is_empty())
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
        if root(receiver).is_none() || !super::uses::is_inert(receiver) {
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
        if name == "into"
            && functions.is_empty()
            && let Some(value) = self.marked_conversion(&receiver, hint)?
        {
            return Ok(value);
        }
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
            && let Some(value) = self
                .library
                .method(self, &receiver, &name, arguments, generics, hint)?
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
            (Value::Opaque(opaque), name) => self.library.result_shape(opaque, name, arguments),
            _ => Shape::Unknown,
        };
        self.pass(result, shape, Form::Call)
    }
}
