//! The methods and operators of marked and built-in types, chosen by the types of their operands.

use std::mem::discriminant;

use quote::ToTokens;
use syn::{BinOp, ExprMethodCall, GenericArgument, ImplItem, Type, Visibility};

use super::Evaluator;
use super::geometry;
use super::marked::Located;
use super::scope::{Home, Scope};
use super::shape::Shape;
use super::stop::{Eval, unfollowed};
use super::value::{Form, Place, Value};
use crate::syntax::marked::Unit;
use crate::syntax::signature::parameters;

/// How sure it is that a value has a type.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    No,
    Maybe,
    Yes,
}

/// The method of `core::ops` behind an operator.
fn method_of(op: BinOp) -> Option<&'static str> {
    Some(match op {
        BinOp::Add(_) => "add",
        BinOp::Sub(_) => "sub",
        BinOp::Mul(_) => "mul",
        BinOp::Div(_) => "div",
        BinOp::Rem(_) => "rem",
        BinOp::BitXor(_) => "bitxor",
        BinOp::BitAnd(_) => "bitand",
        BinOp::BitOr(_) => "bitor",
        _ => return None,
    })
}

/// The types of a function's parameters, its receiver's included.
fn parameter_types<'a>(function: &Value<'a>) -> Vec<&'a Type> {
    let Value::Function(signature, _, scope) = function else {
        return Vec::new();
    };
    let own = scope
        .home()
        .and_then(|home| home.block)
        .filter(|_| signature.receiver().is_some());
    let own = own.map(|block| &*block.self_ty);
    own.into_iter()
        .chain(parameters(signature).map(|parameter| &*parameter.ty))
        .collect()
}

fn lengths_differ(a: &Shape, b: &Shape) -> bool {
    let (Shape::Named(a), Shape::Named(b)) = (a, b) else {
        return false;
    };
    let mut pairs = a.lengths.iter().zip(&b.lengths);
    pairs.any(|(a, b)| a.is_some() && b.is_some() && a != b)
}

pub fn changes_receiver(function: &Value) -> bool {
    matches!(function, Value::Function(signature, ..) if signature.receiver().is_some_and(|receiver| matches!(&*receiver.ty, Type::Reference(ty) if ty.mutability.is_some())))
}

/// The methods called `name` in `unit`, of any type. `is_operator` keeps those of traits only.
fn all_methods<'a>(unit: &'a Unit, name: &str, is_operator: bool) -> Vec<Value<'a>> {
    let mut found = all_functions(unit, name, is_operator);
    found.retain(|function| matches!(function, Value::Function(signature, ..) if signature.receiver().is_some()));
    found
}

/// Likewise, with the functions that take no `self`.
fn all_functions<'a>(unit: &'a Unit, name: &str, is_operator: bool) -> Vec<Value<'a>> {
    let mut found = Vec::new();
    for block in unit
        .blocks()
        .filter(|block| !crate::syntax::outer::is_conditional(&block.attrs))
    {
        let implemented = block
            .trait_
            .as_ref()
            .and_then(|(_, path, _)| path.segments.last());
        if is_operator
            && implemented
                .is_none_or(|last| last.ident.to_string().to_lowercase() != name.replace('_', ""))
        {
            continue;
        }
        for item in &block.items {
            if let ImplItem::Fn(function) = item
                && function.sig.ident == name
                && !crate::syntax::outer::is_conditional(&function.attrs)
            {
                let scope = Scope::at(Home {
                    unit,
                    block: Some(block),
                });
                found.push(Value::Function(&function.sig, &function.block, scope));
            }
        }
    }
    found
}

impl<'a> Evaluator<'a> {
    fn fit(&mut self, function: &Value<'a>, ty: &'a Type, value: &Value<'a>) -> Eval<Fit> {
        let Value::Function(signature, _, scope) = function else {
            return Ok(Fit::No);
        };
        let (shape, value) = (
            self.hint_in(signature, scope, ty)?,
            self.loaded(value.clone())?,
        );
        let wanted = match &shape {
            Shape::Named(name) => self.locate(name, false)?,
            _ => None,
        };
        let (found, outline) = (self.type_of(&value, true)?, self.outline_of(&value)?);
        let is_hidden = found.is_none()
            && !self.is_scalar(&value)
            && matches!(
                (&value, &outline),
                (Value::Opaque(_), Shape::Unknown | Shape::Named(_))
            );
        let fits = match (wanted, &shape) {
            _ if is_hidden => return Ok(Fit::Maybe),
            (Some(wanted), _) if wanted.unit.id == geometry::ID && wanted.name == "Matrix" => {
                matches!(outline, Shape::Matrix(..))
                    || found.is_some_and(|found| geometry::is_rotation(&found))
            }
            (Some(wanted), _) => found == Some(wanted) && !lengths_differ(&shape, &outline),
            (_, Shape::Real) => self.is_scalar(&value),
            (_, Shape::Matrix(..)) => matches!(outline, Shape::Matrix(..)),
            (_, Shape::Array(..)) => matches!(outline, Shape::Array(..)),
            (_, Shape::Int(_)) => {
                matches!(value, Value::Int(_) | Value::Varying(_))
                    || matches!(outline, Shape::Int(_))
            }
            _ => return Ok(Fit::Maybe),
        };
        Ok(if fits { Fit::Yes } else { Fit::No })
    }

    /// The one of `functions` that takes `arguments`. A lone marked one has been checked by rustc.
    pub fn overload(
        &mut self,
        mut functions: Vec<Value<'a>>,
        arguments: &[Value<'a>],
    ) -> Eval<Option<Value<'a>>> {
        if functions.len() == 1 && !geometry::holds(&functions[0]) {
            return Ok(functions.pop());
        }
        self.best_fit(functions, arguments)
    }

    fn best_fit(
        &mut self,
        functions: Vec<Value<'a>>,
        arguments: &[Value<'a>],
    ) -> Eval<Option<Value<'a>>> {
        let mut fitting = Vec::new();
        for function in functions {
            let types = parameter_types(&function);
            let mut fit = if types.len() == arguments.len() {
                Fit::Yes
            } else {
                Fit::No
            };
            for (ty, argument) in types.iter().zip(arguments) {
                fit = fit.min(self.fit(&function, ty, argument)?);
            }
            if fit != Fit::No {
                fitting.push((fit, function));
            }
        }
        let best = fitting.iter().map(|(fit, _)| *fit).max();
        fitting.retain(|(fit, _)| Some(*fit) == best);
        let spelling = |function: &Value<'a>| -> Vec<String> {
            let types = parameter_types(function);
            let name = |ty: &Type| {
                crate::syntax::marked::type_path(ty)
                    .map_or(ty.to_token_stream(), ToTokens::to_token_stream)
                    .to_string()
            };
            let own = name(types[0]);
            types
                .iter()
                .map(|ty| name(ty).replace("Self", &own))
                .collect()
        };
        if fitting
            .windows(2)
            .any(|pair| arguments.is_empty() || spelling(&pair[0].1) != spelling(&pair[1].1))
        {
            let hidden = arguments.iter().find_map(|argument| match argument {
                Value::Opaque(opaque) => Some(opaque.code.name()),
                _ => None,
            });
            let hidden = hidden.unwrap_or_else(|| "x".into());
            return Err(unfollowed(format!(
                "what this does depends on the type of `{hidden}`, which the macro cannot see\nname it with its type, as in `let x: Type = {hidden}`"
            )));
        }
        // The rest differ only in references, and one often calls another.
        let is_running = |function: &Value<'a>| matches!(function, Value::Function(_, body, _) if self.calls.contains(&std::ptr::from_ref(*body)));
        fitting.sort_by_key(|(_, function)| is_running(function));
        Ok(fitting.into_iter().next().map(|(_, function)| function))
    }

    /// The methods called `name` in the units of the types of `operands`.
    fn candidates(
        &mut self,
        name: &str,
        operands: &[Value<'a>],
        is_operator: bool,
    ) -> Eval<Vec<Value<'a>>> {
        let (mut units, mut functions) = (Vec::new(), Vec::new());
        for operand in operands {
            let operand = self.loaded(operand.clone())?;
            if let Some(Located { unit, .. }) = self.type_of(&operand, true)?
                && !units.contains(&unit.id)
            {
                units.push(unit.id);
                functions.extend(all_methods(unit, name, is_operator));
            }
        }
        Ok(functions)
    }

    /// The operator whose method is `name`, if an operand's type defines it.
    pub fn overloaded(&mut self, name: &str, operands: &[Value<'a>]) -> Eval<Option<Value<'a>>> {
        let is_own = |value: &Value| match value {
            Value::Opaque(opaque) => matches!(opaque.shape, Shape::Named(_)),
            _ => matches!(value, Value::Struct(..) | Value::Choice(..)),
        };
        if !operands.iter().any(is_own) || self.can_spell(operands) {
            return Ok(None);
        }
        if let Some(place) = operands
            .iter()
            .position(|operand| matches!(operand, Value::Choice(..)))
        {
            return self.each_case(&operands[place], &|this, case| {
                let mut operands = operands.to_vec();
                operands[place] = case.clone();
                this.overloaded(name, &operands)?.ok_or_else(|| unfollowed("the macro cannot follow this operator on a value that a branch chooses\napply it inside each branch"))
            }).map(Some);
        }
        let functions = self.candidates(name, operands, true)?;
        let function = self.best_fit(functions, operands)?;
        function
            .map(|function| self.call(&function, operands.to_vec(), &Shape::Unknown))
            .transpose()
    }

    pub fn overloaded_binary(
        &mut self,
        op: BinOp,
        a: &Value<'a>,
        b: &Value<'a>,
    ) -> Eval<Option<Value<'a>>> {
        match (method_of(op), a, b) {
            (None, ..) | (_, Value::Real(_), Value::Real(_)) => Ok(None),
            (Some(name), ..) => self.overloaded(name, &[a.clone(), b.clone()]),
        }
    }

    /// `place op= operand`, by the type's own `AddAssign` or the like. Says whether it has one.
    pub fn overloaded_compound(
        &mut self,
        place: &Place<'a>,
        old: &Value<'a>,
        op: BinOp,
        operand: &Value<'a>,
    ) -> Eval<bool> {
        let operands = [old.clone(), operand.clone()];
        let Some(name) =
            method_of(op).filter(|_| matches!(old, Value::Struct(..) | Value::Opaque(_)))
        else {
            return Ok(false);
        };
        if self.can_spell(&operands) && self.type_of(old, false)?.is_none() {
            return Ok(false);
        }
        let functions = self.candidates(&format!("{name}_assign"), &operands, true)?;
        let Some(function) = self.best_fit(functions, &operands)? else {
            return Ok(false);
        };
        self.call(
            &function,
            vec![place.clone().into(), operand.clone()],
            &Shape::Unknown,
        )?;
        Ok(true)
    }

    /// `value.into()`, by an impl of `From` beside the value's marked type or the wanted one.
    pub fn marked_conversion(
        &mut self,
        value: &Value<'a>,
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        let operands = std::slice::from_ref(value);
        if self.scope.home().is_none() && self.can_spell(operands) {
            return Ok(None);
        }
        let wanted = match hint {
            Shape::Named(name) => self.locate(name, true)?,
            _ => None,
        };
        let found = self.type_of(value, true)?;
        if found.is_some() && found == wanted {
            return Ok(Some(value.clone()));
        }
        let mut units: Vec<&'a Unit> = found.iter().chain(&wanted).map(|ty| ty.unit).collect();
        units.retain(|unit| unit.id != geometry::ID);
        units.dedup_by_key(|unit| unit.id);
        let mut functions = Vec::new();
        for function in units
            .into_iter()
            .flat_map(|unit| all_functions(unit, "from", true))
        {
            let (Value::Function(signature, _, scope), &[source]) =
                (&function, &parameter_types(&function)[..])
            else {
                continue;
            };
            let Some(block) = scope.home().and_then(|home| home.block) else {
                continue;
            };
            let target = self.within(&mut scope.clone(), |this| this.shape(&block.self_ty))?;
            let gives = match (&target, hint) {
                (Shape::Named(name), _) if wanted.is_some() => self.locate(name, false)? == wanted,
                (_, Shape::Unknown) => true,
                _ => wanted.is_none() && discriminant(&target) == discriminant(hint),
            };
            if gives
                && signature.receiver().is_none()
                && self.fit(&function, source, value)? != Fit::No
            {
                functions.push(function);
            }
        }
        match &functions[..] {
            [] => Ok(None),
            [only] if !matches!(hint, Shape::Unknown) => {
                self.call(only, operands.to_vec(), hint).map(Some)
            }
            _ => Err(unfollowed(
                "the macro cannot see which conversion this is\nwrite `Type::from(x)`, or `let y: Type = x.into()`",
            )),
        }
    }

    /// A call of a marked method that takes `&mut self`, on a variable or a part of one.
    pub fn changing_method(
        &mut self,
        call: &'a ExprMethodCall,
        generics: &[&'a GenericArgument],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        let variable =
            super::uses::root(&call.receiver).and_then(|name| self.find(&name.to_string()));
        let Some(super::scope::Found::Variable(cell)) = variable else {
            return Ok(None);
        };
        let may_change = cell.mutable || matches!(*cell.value.borrow(), Value::Place(_));
        if !may_change || !super::uses::is_inert(&call.receiver) {
            return Ok(None);
        }
        let receiver = self.value(&call.receiver)?;
        let Some(owner) = self.type_of(&receiver, matches!(receiver, Value::Struct(..)))? else {
            return Ok(None);
        };
        let functions = self.methods(&owner, &call.method.to_string(), generics)?;
        let Some(first) = functions.first().filter(|first| changes_receiver(first)) else {
            return Ok(None);
        };
        let mut arguments = self.arguments(first, &call.args.iter().collect::<Vec<_>>())?;
        arguments.insert(0, self.place(&call.receiver)?.into());
        let function = self.overload(functions, &arguments)?;
        function
            .map(|function| self.call(&function, arguments, hint))
            .transpose()
    }

    /// The methods of the receiver's type that `call` may mean, as far as that type is known.
    pub fn known_methods(
        &mut self,
        receiver: &Value<'a>,
        call: &'a ExprMethodCall,
        generics: &[&'a GenericArgument],
    ) -> Eval<Vec<Value<'a>>> {
        match self.type_of(receiver, matches!(receiver, Value::Struct(..)))? {
            Some(owner) => self.methods(&owner, &call.method.to_string(), generics),
            None => Ok(Vec::new()),
        }
    }

    /// A call of a marked or built-in method, unless Rust can be left to make it.
    pub fn marked_method(
        &mut self,
        call: &'a ExprMethodCall,
        receiver: &Value<'a>,
        functions: &[Value<'a>],
        arguments: &[Value<'a>],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        let mut operands = arguments.to_vec();
        operands.insert(0, receiver.clone());
        if functions.is_empty() || (self.can_spell(&operands) && self.is_visible(&functions[0])) {
            return Ok(None);
        }
        let Some(function) = self.overload(functions.to_vec(), &operands)? else {
            return Ok(None);
        };
        if changes_receiver(&function) {
            if !super::uses::is_inert(&call.receiver) {
                return Err(unfollowed(
                    "the macro follows a method that changes its receiver only on a variable\nname the receiver with `let mut`",
                ));
            }
            operands[0] = self.place(&call.receiver)?.into();
        }
        self.call(&function, operands, hint).map(Some)
    }

    /// Whether the model can call a method as plain Rust.
    fn is_visible(&self, function: &Value<'a>) -> bool {
        let Value::Function(signature, _, scope) = function else {
            return false;
        };
        let members = scope
            .home()
            .and_then(|home| home.block)
            .into_iter()
            .flat_map(|block| &block.items);
        let is_public = |item: &ImplItem| matches!(item, ImplItem::Fn(item) if std::ptr::eq(&item.sig, *signature) && matches!(item.vis, Visibility::Public(_)));
        self.scope.home().is_none()
            || geometry::holds(function)
            || members.into_iter().any(is_public)
    }

    /// A method that is given the arguments, and that nothing else knows: it may be of a type that
    /// has yet to be asked for, a built-in one of matrices, or of the same unit as an argument.
    pub fn last_method(
        &mut self,
        receiver: &Value<'a>,
        name: &str,
        arguments: &[Value<'a>],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        let mut operands = arguments.to_vec();
        operands.insert(0, receiver.clone());
        if self.can_spell(&operands) {
            return Ok(None);
        }
        let owner = self.type_of(receiver, true)?;
        let functions = match receiver {
            _ if super::matrix::shape_of(receiver).is_some()
                || owner.as_ref().is_some_and(geometry::is_rotation) =>
            {
                let mut functions = self.candidates(name, arguments, false)?;
                functions.retain(|function| !geometry::holds(function));
                functions.extend(all_methods(
                    geometry::unit(&self.source.marked),
                    name,
                    false,
                ));
                functions
            }
            Value::Opaque(opaque) if owner.is_none() && !matches!(opaque.form, Form::Model) => {
                self.candidates(name, arguments, false)?
            }
            _ => Vec::new(),
        };
        let function = self
            .best_fit(functions, &operands)?
            .filter(|function| !changes_receiver(function));
        function
            .map(|function| self.call(&function, operands, hint))
            .transpose()
    }
}
