//! The functions of the standard library and of libm.

use super::real::arity;
use crate::syntax::eval::Evaluator;
use crate::syntax::eval::iterator::Iter;
use crate::syntax::eval::operators::named_operator;
use crate::syntax::eval::shape::{Shape, as_count, generic_arguments};
use crate::syntax::eval::stop::{Eval, unfollowed};
use crate::syntax::eval::value::Value;
use syn::Path;

impl<'a> Evaluator<'a> {
    /// A function of the standard library, of libm or of nalgebra.
    pub(super) fn known_function(
        &mut self,
        path: &'a Path,
        arguments: &[Value<'a>],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        if let Some(value) = self.external_function(path, arguments)? {
            return Ok(Some(value));
        }
        let names: Vec<String> = path
            .segments
            .iter()
            .map(|segment| segment.ident.to_string())
            .collect();
        let mut names: Vec<&str> = names.iter().map(String::as_str).collect();
        let standard = names.len() > 2 && matches!(names[0], "std" | "core");
        if names.len() > 2 && (standard || matches!(names[0], "num_traits" | "nalgebra")) {
            names.drain(..names.len() - 2);
        }
        Ok(Some(match (&names[..], arguments) {
            (["Some" | "Ok"], [value]) => Value::option(Some(value.clone())),
            (["array", "from_fn"] | ["from_fn"], [function]) => {
                let given = path
                    .segments
                    .last()
                    .map(generic_arguments)
                    .unwrap_or_default();
                let written = given
                    .get(1)
                    .map(|len| self.generic_count(len))
                    .transpose()?
                    .flatten();
                self.array_from_fn(function, written.or(hint.len()), &hint.element())?
            }
            (["f64", "from"], [value @ Value::Real(_)]) => value.clone(),
            (["f64", "from"], [value @ (Value::Int(_) | Value::Varying(_) | Value::Bool(_))]) => {
                Value::Real(self.whole(value)?)
            }
            (["i8" | "u8" | "i32" | "u32", "from"], [value @ Value::Bool(_)]) => {
                Value::Varying(self.whole(value)?)
            }
            (["iter", "zip"] | ["zip"], [a, b]) => {
                let a = match a {
                    Value::Opaque(_) if matches!(b, Value::Opaque(_)) => return Ok(None),
                    _ => self.iterate(a.clone())?.into(),
                };
                return self.method(&a, "zip", std::slice::from_ref(b), &[], hint);
            }
            (["iter", "once"] | ["once"], [value]) => Iter::over(vec![value.clone()].into()).into(),
            (["iter", "repeat"] | ["repeat"], [value]) => Iter::Repeat(value.clone()).into(),
            (["iter", "repeat_n"], [value, Value::Int(_)]) => Iter::Take(
                Box::new(Iter::Repeat(value.clone())),
                as_count(&arguments[1]).unwrap_or(0),
            )
            .into(),
            (["Vec", "new"], []) | (["Vec", "with_capacity"], [_]) => Value::array(Vec::new()),
            (["mem", "swap"], [Value::Place(a), Value::Place(b)]) => {
                let (first, second) = (self.read(a)?, self.read(b)?);
                self.write(a, second)?;
                self.write(b, first)?;
                Value::unit()
            }
            (["mem", "replace"], [Value::Place(place), new]) => {
                let old = self.read(place)?;
                self.write(place, new.clone())?;
                old
            }
            (["cmp" | "usize" | "i32" | "i64", name], [Value::Int(first), rest @ ..]) => {
                return first.method(name, rest);
            }
            (["f64" | "Float" | "ComplexField" | "RealField", name], [first, rest @ ..])
                if arity(name).is_some() =>
            {
                return self.real_method(name, first, rest);
            }
            (["Add" | "Sub" | "Mul" | "Div" | "f64", name], [a, b])
                if named_operator(name).is_some() =>
            {
                return self.method(a, name, std::slice::from_ref(b), &[], hint);
            }
            (["libm", name], [first, rest @ ..]) => {
                return self.real_method(libm_name(name), first, rest);
            }
            _ => return self.matrix_function(path, arguments, hint),
        }))
    }

    fn array_from_fn(
        &mut self,
        function: &Value<'a>,
        len: Option<usize>,
        element: &Shape,
    ) -> Eval<Value<'a>> {
        let len = len.ok_or_else(|| unfollowed("the macro cannot see the length of this array\ngive its type, as in `let x: [f64; 3] = from_fn(...)`"))?;
        self.allocate(len)?;
        let items: Eval<_> = (0..len)
            .map(|i| self.call(function, vec![Value::count(i)], element))
            .collect();
        items.map(Value::array)
    }
}

/// The method of `f64` that a function of libm is.
fn libm_name(name: &str) -> &str {
    match name {
        "log" => "ln",
        "log1p" => "ln_1p",
        "expm1" => "exp_m1",
        "pow" => "powf",
        "fabs" => "abs",
        "fmin" => "min",
        "fmax" => "max",
        "fma" => "mul_add",
        "sincos" => "sin_cos",
        same => same,
    }
}
