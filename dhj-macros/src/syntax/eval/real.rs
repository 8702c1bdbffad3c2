//! The arithmetic, methods and constants of `f64`.

use std::f64::consts;

use proc_macro2::Span;
use quote::quote;
use syn::{BinOp, Ident, Path};

use super::Evaluator;
use super::stop::{Eval, mistake};
use super::value::Value;
use crate::graph::{Function, Graph, Id};

/// `std::f64::consts::PI`, `f64::EPSILON` and the like. A bare `PI` might be the user's own, and is
/// known only if `bare`.
pub fn standard_constant(path: &Path, bare: bool) -> Option<f64> {
    let names: Vec<String> = path
        .segments
        .iter()
        .map(|segment| segment.ident.to_string())
        .collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    macro_rules! among {
        ($name:expr, $home:ident: $($constant:ident)*) => {
            match $name {
                $(stringify!($constant) => Some($home::$constant),)*
                _ => None,
            }
        };
    }
    let mathematical = |name| among!(name, consts: PI TAU E SQRT_2 FRAC_1_SQRT_2 FRAC_PI_2 FRAC_PI_3 FRAC_PI_4 FRAC_PI_6 FRAC_PI_8 FRAC_1_PI FRAC_2_PI FRAC_2_SQRT_PI LN_2 LN_10 LOG2_E LOG2_10 LOG10_E LOG10_2);
    match names[..] {
        ["std" | "core", "f64", "consts", name] | ["f64", "consts", name] => mathematical(name),
        ["consts", name] | [name] if bare => mathematical(name),
        ["std" | "core", "f64", name] | ["f64", name] => {
            among!(name, f64: EPSILON INFINITY NEG_INFINITY MAX MIN MIN_POSITIVE NAN)
        }
        _ => None,
    }
}

fn elementary(name: &str) -> Option<Function> {
    Some(match name {
        "sin" => Function::Sin,
        "cos" => Function::Cos,
        "tan" => Function::Tan,
        "asin" => Function::Asin,
        "acos" => Function::Acos,
        "atan" => Function::Atan,
        "sinh" => Function::Sinh,
        "cosh" => Function::Cosh,
        "tanh" => Function::Tanh,
        "asinh" => Function::Asinh,
        "acosh" => Function::Acosh,
        "atanh" => Function::Atanh,
        "exp" => Function::Exp,
        "exp_m1" => Function::ExpM1,
        "ln" => Function::Ln,
        "ln_1p" => Function::Ln1p,
        "cbrt" => Function::Cbrt,
        "abs" => Function::Abs,
        "signum" => Function::Sign,
        "floor" => Function::Floor,
        _ => return None,
    })
}

/// The number of `f64`s that a method of `f64` takes, its receiver included.
pub fn arity(name: &str) -> Option<usize> {
    match name {
        "sqrt" | "recip" | "exp2" | "log2" | "log10" | "to_degrees" | "to_radians" | "ceil"
        | "trunc" | "fract" | "round" | "round_ties_even" | "sin_cos" => Some(1),
        "powf" | "powi" | "atan2" | "hypot" | "log" | "min" | "max" | "copysign" | "rem_euclid"
        | "div_euclid" | "midpoint" => Some(2),
        "mul_add" | "clamp" => Some(3),
        _ => elementary(name).map(|_| 1),
    }
}

/// `sign(x) f(|x|)`.
fn odd(graph: &mut Graph, x: Id, f: impl FnOnce(&mut Graph, Id) -> Id) -> Id {
    let (sign, magnitude) = (
        graph.unary(Function::Sign, x),
        graph.unary(Function::Abs, x),
    );
    let value = f(graph, magnitude);
    graph.mul(sign, value)
}

fn trunc(graph: &mut Graph, x: Id) -> Id {
    odd(graph, x, |graph, x| graph.unary(Function::Floor, x))
}

/// The integer nearest to `x ≥ 0`. A tie goes up, or to the even one.
fn nearest(graph: &mut Graph, x: Id, to_even: bool) -> Id {
    let (floor, half, one) = (
        graph.unary(Function::Floor, x),
        graph.constant(0.5),
        graph.constant(1.0),
    );
    let (middle, above) = (graph.add(floor, half), graph.add(floor, one));
    let mut tie = above;
    if to_even {
        let halved = graph.scale(0.5, above);
        let pairs = graph.unary(Function::Floor, halved);
        tie = graph.scale(2.0, pairs);
    }
    // Past 2^52 `middle` is rounded, and `x` is whole.
    let (whole, below, tied) = (graph.eq(x, floor), graph.lt(x, middle), graph.eq(x, middle));
    let (down, up) = (graph.or(whole, below), graph.select(tied, tie, above));
    graph.select(down, floor, up)
}

/// `a - b quotient`.
fn remainder(graph: &mut Graph, a: Id, b: Id, quotient: Id) -> Id {
    let multiple = graph.mul(b, quotient);
    graph.sub(a, multiple)
}

fn div_euclid(graph: &mut Graph, a: Id, b: Id) -> Id {
    odd(graph, b, |graph, b| {
        let ratio = graph.div(a, b);
        graph.unary(Function::Floor, ratio)
    })
}

/// The method `name`, of which `x` are the receiver and the arguments.
fn compose(graph: &mut Graph, name: &str, x: &[Id]) -> Option<Id> {
    let scaled_ln = |graph: &mut Graph, factor: f64| {
        let ln = graph.unary(Function::Ln, x[0]);
        graph.scale(factor, ln)
    };
    Some(match (name, x) {
        ("sqrt", &[a]) => graph.sqrt(a),
        ("recip", &[a]) => graph.powi(a, -1),
        ("exp2", &[a]) => {
            let exponent = graph.scale(consts::LN_2, a);
            graph.unary(Function::Exp, exponent)
        }
        ("log2", [_]) => scaled_ln(graph, consts::LOG2_E),
        ("log10", [_]) => scaled_ln(graph, consts::LOG10_E),
        ("to_degrees", &[a]) => graph.scale(1.0_f64.to_degrees(), a),
        ("to_radians", &[a]) => graph.scale(1.0_f64.to_radians(), a),
        ("ceil", &[a]) => {
            let negated = graph.neg(a);
            let floor = graph.unary(Function::Floor, negated);
            graph.neg(floor)
        }
        ("trunc", &[a]) => trunc(graph, a),
        ("fract", &[a]) => {
            let whole = trunc(graph, a);
            graph.sub(a, whole)
        }
        ("round" | "round_ties_even", &[a]) => {
            odd(graph, a, |graph, a| nearest(graph, a, name != "round"))
        }
        ("powf", &[a, b]) => graph.powf(a, b),
        ("atan2", &[a, b]) => graph.atan2(a, b),
        ("hypot", _) => {
            let square = graph.dot(x, x);
            graph.sqrt(square)
        }
        ("log", &[a, b]) => {
            let (a, b) = (graph.unary(Function::Ln, a), graph.unary(Function::Ln, b));
            graph.div(a, b)
        }
        ("min", &[a, b]) => graph.min(a, b),
        ("max", &[a, b]) => graph.max(a, b),
        ("copysign", &[a, b]) => {
            let (magnitude, sign) = (
                graph.unary(Function::Abs, a),
                graph.unary(Function::Sign, b),
            );
            graph.mul(magnitude, sign)
        }
        ("div_euclid", &[a, b]) => div_euclid(graph, a, b),
        ("rem_euclid", &[a, b]) => {
            let quotient = div_euclid(graph, a, b);
            remainder(graph, a, b, quotient)
        }
        ("midpoint", &[a, b]) => {
            let sum = graph.add(a, b);
            graph.scale(0.5, sum)
        }
        ("mul_add", &[a, b, c]) => {
            let product = graph.mul(a, b);
            graph.add(product, c)
        }
        ("clamp", &[a, low, high]) => {
            let raised = graph.max(a, low);
            graph.min(raised, high)
        }
        (_, &[a]) => graph.unary(elementary(name)?, a),
        _ => return None,
    })
}

/// Methods whose composition rounds, where a constant may go on to be an index.
fn exactly(name: &str, x: &[f64]) -> Option<f64> {
    Some(match (name, x) {
        ("log2", [a]) => a.log2(),
        ("log10", [a]) => a.log10(),
        ("exp2", [a]) => a.exp2(),
        ("log", [a, b]) => a.log(*b),
        ("hypot", [a, b]) => a.hypot(*b),
        ("rem_euclid", [a, b]) => a.rem_euclid(*b),
        ("div_euclid", [a, b]) => a.div_euclid(*b),
        _ => return None,
    })
}

impl<'a> Evaluator<'a> {
    pub fn arithmetic(&mut self, op: BinOp, a: Id, b: Id) -> Eval<Id> {
        self.spend(1)?;
        let graph = &mut self.graph;
        let id = match (op, graph.as_constant(a).zip(graph.as_constant(b))) {
            (BinOp::Add(_), _) => graph.add(a, b),
            (BinOp::Sub(_), _) => graph.sub(a, b),
            (BinOp::Mul(_), _) => graph.mul(a, b),
            (BinOp::Div(_), Some((a, b))) => graph.constant(a / b),
            (BinOp::Div(_), _) => graph.div(a, b),
            (BinOp::Rem(_), Some((a, b))) => graph.constant(a % b),
            (BinOp::Rem(_), _) => {
                let ratio = graph.div(a, b);
                let quotient = trunc(graph, ratio);
                remainder(graph, a, b, quotient)
            }
            _ => {
                return Err(mistake(format!(
                    "`f64` has no `{}`\nfor a power, write `x.powi(2)` or `x.powf(y)`",
                    quote!(#op)
                )));
            }
        };
        Ok(self.record(id, &[a, b], |parts| {
            let (a, b) = (&parts[0], &parts[1]);
            quote!((#a #op #b))
        }))
    }

    pub fn negate(&mut self, a: Id) -> Id {
        let id = self.graph.neg(a);
        self.record(id, &[a], |parts| quote!((-#(#parts)*)))
    }

    /// A method of `f64`, if it is one that the graph has.
    pub fn real_method(
        &mut self,
        name: &str,
        x: &Value<'a>,
        arguments: &[Value<'a>],
    ) -> Eval<Option<Value<'a>>> {
        if matches!(name, "is_sign_positive" | "is_sign_negative") && arguments.is_empty() {
            let (x, zero) = (self.real(x)?, self.graph.constant(0.0));
            let sign = self.graph.unary(Function::Sign, x);
            let id = if name == "is_sign_positive" {
                self.graph.lt(zero, sign)
            } else {
                self.graph.lt(sign, zero)
            };
            return Ok(Some(Value::Bool(self.record_method(id, name, &[x]))));
        }
        if matches!(name, "is_nan" | "is_finite" | "is_infinite") && arguments.is_empty() {
            let (x, infinity) = (self.real(x)?, self.graph.constant(f64::INFINITY));
            let size = self.graph.unary(Function::Abs, x);
            let id = match name {
                "is_finite" => self.graph.lt(size, infinity),
                "is_infinite" => self.graph.eq(size, infinity),
                _ => {
                    let ordered = self.graph.le(size, infinity);
                    self.graph.not(ordered)
                }
            };
            return Ok(Some(Value::Bool(self.record_method(id, name, &[x]))));
        }
        if let ("total_cmp" | "partial_cmp", [other]) = (name, arguments)
            && (self.spell(x).is_err() || self.spell(other).is_err())
        {
            // An `Ordering` is here a number of its sign.
            let (x, y) = (self.real(x)?, self.real(other)?);
            let order = Value::Varying(self.graph.sub(x, y));
            return Ok(Some(if name == "total_cmp" {
                order
            } else {
                Value::option(Some(order))
            }));
        }
        if arity(name) != Some(arguments.len() + 1) {
            return Ok(None);
        }
        let mut operands = vec![self.real(x)?];
        if name == "sin_cos" {
            let pair = [
                self.function_of("sin", &operands)?,
                self.function_of("cos", &operands)?,
            ];
            return Ok(Some(Value::tuple(pair.map(Value::Real).into())));
        }
        if name == "powi" {
            return self
                .integer_power(operands[0], &arguments[0])
                .map(|id| Some(Value::Real(id)));
        }
        for argument in arguments {
            operands.push(self.real(argument)?);
        }
        self.function_of(name, &operands)
            .map(|id| Some(Value::Real(id)))
    }

    pub fn function_of(&mut self, name: &str, operands: &[Id]) -> Eval<Id> {
        self.spend(2)?;
        let constants: Option<Vec<f64>> = operands
            .iter()
            .map(|id| self.graph.as_constant(*id))
            .collect();
        if let Some(x) = constants.and_then(|x| exactly(name, &x)) {
            return Ok(self.graph.constant(x));
        }
        let id = compose(&mut self.graph, name, operands)
            .ok_or_else(|| mistake(format!("`f64` has no `{name}`")))?;
        Ok(self.record_method(id, name, operands))
    }

    fn record_method(&mut self, id: Id, name: &str, operands: &[Id]) -> Id {
        self.record(id, operands, |parts| {
            let (name, receiver, arguments) =
                (Ident::new(name, Span::call_site()), &parts[0], &parts[1..]);
            quote!(#receiver.#name(#(#arguments),*))
        })
    }

    fn integer_power(&mut self, x: Id, exponent: &Value<'a>) -> Eval<Id> {
        let id = match exponent {
            Value::Int(n) => {
                let n =
                    i32::try_from(n.value).map_err(|_| mistake("this exponent is not an `i32`"))?;
                self.graph.powi(x, n)
            }
            _ => {
                let n = self.whole(exponent)?;
                self.graph.powf(x, n)
            }
        };
        Ok(match self.spell(exponent) {
            Ok(n) if !n.timed => self.record(id, &[x], |parts| quote!(#(#parts)*.powi(#n))),
            _ => id,
        })
    }
}
