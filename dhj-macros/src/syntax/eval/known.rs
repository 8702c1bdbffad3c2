//! What the interpreter asks of the functions, methods and types that are built in.

use quote::ToTokens;
use syn::{GenericArgument, Path};

use super::Evaluator;
use super::shape::Shape;
use super::stop::Eval;
use super::value::{Opaque, Place, Value};

/// A call gives `None` if the library does not follow it.
pub trait Library {
    /// A call of the function at `path`.
    fn function<'a>(
        &self,
        evaluator: &mut Evaluator<'a>,
        path: &'a Path,
        arguments: &[Value<'a>],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>>;

    /// A method that does not change its receiver.
    fn method<'a>(
        &self,
        evaluator: &mut Evaluator<'a>,
        receiver: &Value<'a>,
        name: &str,
        arguments: &[Value<'a>],
        generics: &[&'a GenericArgument],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>>;

    /// A method that takes `&mut self`.
    fn mutating_method<'a>(
        &self,
        evaluator: &mut Evaluator<'a>,
        place: &Place<'a>,
        name: &str,
        arguments: &[Value<'a>],
        generics: &[&'a GenericArgument],
    ) -> Eval<Option<Value<'a>>>;

    /// The type called `name`.
    fn shape<'a>(
        &self,
        evaluator: &mut Evaluator<'a>,
        name: &str,
        arguments: &[&'a GenericArgument],
    ) -> Eval<Shape>;

    /// The type of the result of a method that is passed through.
    fn result_shape(&self, receiver: &Opaque, name: &str, arguments: &[Value]) -> Shape;

    /// The `usual` advice for a function that is not followed, and more if one of these may be meant.
    fn advice(&self, callee: &dyn ToTokens, usual: &str) -> String;
}
