//! The methods of `f64`.

use proc_macro2::Span;
use quote::quote;
use syn::Ident;

use crate::graph::{Function, Graph, Id, Operation};
use crate::syntax::eval::Evaluator;
use crate::syntax::eval::stop::{Eval, mistake};
use crate::syntax::eval::value::Value;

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
        "exp2" => Function::Exp2,
        "log2" => Function::Log2,
        "log10" => Function::Log10,
        "round_ties_even" => Function::RoundTiesEven,
        "floor" => Function::Floor,
        _ => return None,
    })
}

/// The number of `f64`s that a method of `f64` takes, its receiver included.
pub(super) fn arity(name: &str) -> Option<usize> {
    match name {
        "sqrt" | "recip" | "signum" | "to_degrees" | "to_radians" | "ceil" | "trunc" | "fract"
        | "round" | "sin_cos" => Some(1),
        "powf" | "powi" | "atan2" | "hypot" | "log" | "min" | "max" | "copysign" | "rem_euclid"
        | "div_euclid" | "midpoint" => Some(2),
        "mul_add" | "clamp" => Some(3),
        _ => elementary(name).map(|_| 1),
    }
}

fn copysign(graph: &mut Graph, x: Id, sign: Id) -> Id {
    let (size, sign) = (
        graph.call(Function::Abs, x),
        graph.call(Function::Sign, sign),
    );
    graph.verbatim(Operation::Mul, size, sign)
}

fn trunc(graph: &mut Graph, x: Id) -> Id {
    let size = graph.call(Function::Abs, x);
    let whole = graph.call(Function::Floor, size);
    copysign(graph, whole, x)
}

fn times(graph: &mut Graph, x: Id, factor: f64) -> Id {
    let factor = graph.constant(factor);
    graph.verbatim(Operation::Mul, x, factor)
}

/// `a.min(b)` or `a.max(b)`: a NaN loses to a number.
fn extreme(graph: &mut Graph, a: Id, b: Id, least: bool) -> Id {
    let (a, b) = match graph.as_constant(a) {
        Some(_) => (b, a),
        None => (a, b),
    };
    let (low, high) = if least { (a, b) } else { (b, a) };
    let (wins, is_number) = (graph.verbatim(Operation::Kink, low, high), graph.eq(b, b));
    let is_nan = graph.not(is_number);
    let first = graph.or(wins, is_nan);
    graph.select(first, a, b)
}

/// `x.clamp(low, high)`, with NaN where Rust panics.
fn clamp(graph: &mut Graph, x: Id, low: Id, high: Id) -> Id {
    let [nothing, nan] = [-0.0, f64::NAN].map(|term| graph.literal(term));
    let ordered = graph.le(low, high);
    let fault = graph.select(ordered, nothing, nan);
    let x = graph.verbatim(Operation::Add, x, fault);
    let (below, above) = (
        graph.verbatim(Operation::Kink, x, low),
        graph.verbatim(Operation::Kink, high, x),
    );
    let capped = graph.select(above, high, x);
    graph.select(below, low, capped)
}

/// The method `name`, of which `x` are the receiver and the arguments, in operations that give the
/// same bits as Rust's.
fn compose(graph: &mut Graph, name: &str, x: &[Id]) -> Option<Id> {
    use Operation::{Add, Atan2, Div, Hypot, Powf, Rem, Sqrt};
    Some(match (name, x) {
        ("sqrt", &[a]) => graph.verbatim(Sqrt, a, Id::ZERO),
        ("recip", &[a]) => graph.verbatim(Div, Id::ONE, a),
        ("to_degrees", &[a]) => times(graph, a, 1.0_f64.to_degrees()),
        ("to_radians", &[a]) => times(graph, a, 1.0_f64.to_radians()),
        ("signum", &[a]) => {
            let (is_number, sign) = (graph.eq(a, a), graph.call(Function::Sign, a));
            let nan = graph.constant(f64::NAN);
            graph.select(is_number, sign, nan)
        }
        ("ceil", &[a]) => {
            let negated = graph.negated(a);
            let floor = graph.call(Function::Floor, negated);
            graph.negated(floor)
        }
        ("trunc", &[a]) => trunc(graph, a),
        ("fract", &[a]) => {
            let whole = trunc(graph, a);
            graph.minus(a, whole)
        }
        ("round", &[a]) => {
            // With a whole half, the number just below it would round up.
            let (size, half) = (
                graph.call(Function::Abs, a),
                graph.constant(0.5_f64.next_down()),
            );
            let raised = graph.verbatim(Add, size, half);
            let whole = graph.call(Function::Floor, raised);
            copysign(graph, whole, a)
        }
        ("powf", &[a, b]) => graph.verbatim(Powf, a, b),
        ("atan2", &[a, b]) => graph.verbatim(Atan2, a, b),
        ("hypot", &[a, b]) => graph.verbatim(Hypot, a, b),
        ("log", &[a, b]) => {
            let (a, b) = (graph.call(Function::Ln, a), graph.call(Function::Ln, b));
            graph.verbatim(Div, a, b)
        }
        ("min" | "max", &[a, b]) => extreme(graph, a, b, name == "min"),
        ("copysign", &[a, b]) => copysign(graph, a, b),
        ("div_euclid", &[a, b]) => {
            let (ratio, remainder) = (graph.verbatim(Div, a, b), graph.verbatim(Rem, a, b));
            let (quotient, sign) = (trunc(graph, ratio), graph.call(Function::Sign, b));
            let (negative, lower) = (graph.lt(remainder, Id::ZERO), graph.minus(quotient, sign));
            graph.select(negative, lower, quotient)
        }
        ("rem_euclid", &[a, b]) => {
            let (remainder, size) = (graph.verbatim(Rem, a, b), graph.call(Function::Abs, b));
            let (negative, raised) = (
                graph.lt(remainder, Id::ZERO),
                graph.verbatim(Add, remainder, size),
            );
            graph.select(negative, raised, remainder)
        }
        ("midpoint", &[a, b]) => {
            let (a, b) = (times(graph, a, 0.5), times(graph, b, 0.5));
            graph.verbatim(Add, a, b)
        }
        ("mul_add", &[a, b, c]) => graph.mul_add(a, b, c),
        ("clamp", &[a, low, high]) => clamp(graph, a, low, high),
        (_, &[a]) => graph.call(elementary(name)?, a),
        _ => return None,
    })
}

impl<'a> Evaluator<'a> {
    /// A method of `f64`, if it is one that the graph has.
    pub(super) fn real_method(
        &mut self,
        name: &str,
        x: &Value<'a>,
        arguments: &[Value<'a>],
    ) -> Eval<Option<Value<'a>>> {
        if matches!(name, "is_sign_positive" | "is_sign_negative") && arguments.is_empty() {
            let (x, zero) = (self.real(x)?, self.graph.constant(0.0));
            let sign = self.graph.call(Function::Sign, x);
            let id = if name == "is_sign_positive" {
                self.graph.lt(zero, sign)
            } else {
                self.graph.lt(sign, zero)
            };
            return Ok(Some(Value::Bool(self.record_method(id, name, &[x]))));
        }
        if matches!(name, "is_nan" | "is_finite" | "is_infinite") && arguments.is_empty() {
            let (x, infinity) = (self.real(x)?, self.graph.constant(f64::INFINITY));
            let size = self.graph.call(Function::Abs, x);
            let id = match name {
                "is_finite" => self.graph.verbatim(Operation::Less, size, infinity),
                "is_infinite" => self.graph.verbatim(Operation::Equal, size, infinity),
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
            let difference = self.graph.minus(x, y);
            if name == "partial_cmp" {
                self.orders.insert(difference, (x, y));
                return Ok(Some(Value::option(Some(Value::Varying(difference)))));
            }
            // The total order tells the two zeros apart.
            let [of_x, of_y] = [x, y].map(|x| self.graph.call(Function::Sign, x));
            let (equal, of_signs) = (self.graph.eq(x, y), self.graph.minus(of_x, of_y));
            let order = self.graph.select(equal, of_signs, difference);
            self.orders.insert(order, (order, Id::ZERO));
            return Ok(Some(Value::Varying(order)));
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

    pub(super) fn function_of(&mut self, name: &str, operands: &[Id]) -> Eval<Id> {
        self.spend(2)?;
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
                let n = self.graph.constant(f64::from(n));
                self.graph.verbatim(Operation::Powi, x, n)
            }
            _ => {
                let n = self.whole(exponent)?;
                self.graph.verbatim(Operation::Powf, x, n)
            }
        };
        Ok(match self.spell(exponent) {
            Ok(n) if !n.timed => self.record(id, &[x], |parts| quote!(#(#parts)*.powi(#n))),
            _ => id,
        })
    }
}
