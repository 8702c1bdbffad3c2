//! Casts, and integers as numbers.

use super::Evaluator;
use super::code::Code;
use super::integer::Integer;
use super::leaves::expected;
use super::shape::Shape;
use super::stop::{Eval, unfollowed};
use super::value::{Form, Opaque, Value};
use crate::graph::Id;
use quote::quote;
use syn::ExprCast;

impl<'a> Evaluator<'a> {
    /// An integer, as a node.
    pub fn whole(&mut self, value: &Value<'a>) -> Eval<Id> {
        match value {
            Value::Int(n) => Ok(self.graph.constant(n.value as f64)),
            Value::Varying(id) => Ok(*id),
            Value::Bool(condition) => {
                let (one, zero) = (self.graph.constant(1.0), self.graph.constant(0.0));
                Ok(self.choose(*condition, one, zero))
            }
            Value::Opaque(opaque) => match &**opaque {
                Opaque {
                    form: Form::Index, ..
                } => Ok(self.time()),
                Opaque { code, .. } => {
                    let cast = Code::new(quote!((#code as f64)), [code]).named(code.name());
                    self.real(&Value::opaque(cast, Shape::Real, Form::Other))
                }
            },
            _ => Err(expected("an integer", value)),
        }
    }

    pub fn cast(&mut self, cast: &'a ExprCast) -> Eval<Value<'a>> {
        let (value, shape) = (self.value(&cast.expr)?, self.shape(&cast.ty)?);
        let constant = match &value {
            Value::Real(id) => self.graph.as_constant(*id),
            Value::Bool(id) => self.graph.as_truth(*id).map(f64::from),
            _ => None,
        };
        match (&value, &shape, constant) {
            (Value::Real(_), Shape::Real, _) => return Ok(value),
            (Value::Int(_) | Value::Varying(_) | Value::Opaque(_), Shape::Real, _) => {
                return self.whole(&value).map(Value::Real);
            }
            (Value::Int(n), Shape::Int(ty), _) => {
                return Ok(Value::Int(Integer {
                    value: ty.wrap(n.value),
                    ty: Some(*ty),
                }));
            }
            (_, Shape::Int(ty), Some(x)) => {
                let (least, most) = ty.range();
                return Ok(Value::Int(Integer {
                    value: (x as i128).clamp(least, most),
                    ty: Some(*ty),
                }));
            }
            _ => {}
        }
        match (self.spell(&value), &value, &shape) {
            (Ok(code), ..) => {
                let ty = &cast.ty;
                let code = self.with_items(Code::new(quote!((#code as #ty)), [&code]), ty);
                self.pass(code, shape, Form::Other)
            }
            (_, Value::Bool(_), Shape::Int(_)) => self.whole(&value).map(Value::Varying),
            (_, _, Shape::Int(_)) => Err(unfollowed(
                "an index or a count cannot depend on the arguments\nstay in `f64`: choose with `if`, or round with `floor()`",
            )),
            _ => Err(unfollowed(
                "what depends on the arguments is computed in `f64`\nremove this cast",
            )),
        }
    }
}
