//! The named functions and methods of `f64`, arrays, iterators, nalgebra and dhj.
//!
//! They are built on the interpreter, and nothing but [`BuiltIn`] is visible to it.

mod external;
mod functions;
mod iterator_methods;
mod matrix_methods;
mod matrix_numbers;
mod matrix_types;
mod methods;
mod real;
mod rotation;
mod sequence_methods;

use quote::ToTokens;
use syn::{GenericArgument, Path};

use super::Evaluator;
use super::known::Library;
use super::shape::Shape;
use super::stop::Eval;
use super::value::{Opaque, Place, Value};

pub struct BuiltIn;

impl Library for BuiltIn {
    fn function<'a>(
        &self,
        evaluator: &mut Evaluator<'a>,
        path: &'a Path,
        arguments: &[Value<'a>],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        evaluator.known_function(path, arguments, hint)
    }

    fn method<'a>(
        &self,
        evaluator: &mut Evaluator<'a>,
        receiver: &Value<'a>,
        name: &str,
        arguments: &[Value<'a>],
        generics: &[&'a GenericArgument],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        evaluator.method(receiver, name, arguments, generics, hint)
    }

    fn mutating_method<'a>(
        &self,
        evaluator: &mut Evaluator<'a>,
        place: &Place<'a>,
        name: &str,
        arguments: &[Value<'a>],
        generics: &[&'a GenericArgument],
    ) -> Eval<Option<Value<'a>>> {
        evaluator.mutating_method(place, name, arguments, generics)
    }

    fn shape<'a>(
        &self,
        evaluator: &mut Evaluator<'a>,
        name: &str,
        arguments: &[&'a GenericArgument],
    ) -> Eval<Shape> {
        evaluator.matrix_shape(name, arguments)
    }

    fn result_shape(&self, receiver: &Opaque, name: &str, arguments: &[Value]) -> Shape {
        methods::result_shape(receiver, name, arguments)
    }

    fn advice(&self, callee: &dyn ToTokens, usual: &str) -> String {
        external::advice(callee, usual)
    }
}
