//! What a formula's value and derivatives are, by a method that shares nothing with the macros.
//!
//! Rust's own `f64` arithmetic decides the branches, and precise jets give the derivatives on them.
//! At a tie or a singular point, jets at points very close by, in several directions, show whether
//! there are derivatives at all.

use crate::formula::{Formula, Line, Point};
use crate::jet::Jet;
use crate::precise::Precise;

/// A value of a formula.
#[derive(Clone)]
pub struct Value {
    /// As Rust computes it.
    pub plain: f64,
    pub jet: Jet,
    /// Whether a branch on the way was tied.
    pub tied: bool,
    /// Whether `f64` overflowed or underflowed on the way.
    pub out_of_range: bool,
    /// Whether a branch on the way depends on that, or a function's argument had lost its digits.
    pub unreliable: bool,
}

fn plain(name: &str, x: &[f64]) -> f64 {
    macro_rules! methods {
        ($($name:ident($($i:literal),*))*) => {
            match name { $(stringify!($name) => x[0].$name($(x[$i]),*),)* _ => unreachable!("{name}") }
        };
    }
    methods!(
        sin() cos() tan() asin() acos() atan() sinh() cosh() tanh() asinh() acosh() atanh() exp()
        exp_m1() exp2() ln() ln_1p() log2() log10() sqrt() cbrt() recip() abs() signum() floor() ceil()
        trunc() fract() round() round_ties_even() min(1) max(1) hypot(1) atan2(1) powf(1) log(1)
        copysign(1) rem_euclid(1) div_euclid(1) mul_add(1, 2) clamp(1, 2)
    )
}

/// One line under evaluation.
struct Step {
    /// Whether the precise values decide the branches, as they must at a displaced point.
    displaced: bool,
    tied: bool,
    unreliable: bool,
}

impl Step {
    /// The sign of `a - b`, or NaN.
    fn order(&mut self, a: &Value, b: &Value) -> f64 {
        let (difference, moves) = (
            a.jet.value() - b.jet.value(),
            !a.jet.is_constant() || !b.jet.is_constant(),
        );
        let rust = a
            .plain
            .partial_cmp(&b.plain)
            .map_or(f64::NAN, |order| f64::from(order as i8));
        self.unreliable |= a.out_of_range || b.out_of_range || a.unreliable || b.unreliable;
        self.tied |= a.tied || b.tied || rust == 0.0;
        if !self.displaced || rust != 0.0 || !moves {
            return rust;
        }
        // A tie that only rounding makes has no limit to compare with.
        self.unreliable |= difference.log_size() > -70.0 || !difference.is_finite();
        difference.sign()
    }

    fn sign(&mut self, x: &Value) -> f64 {
        match self.order(x, &Value::number(0.0)) {
            0.0 => 1.0_f64.copysign(x.plain),
            sign => sign,
        }
    }

    /// The whole number that `name` rounds `x` to.
    fn whole(&mut self, name: &str, x: &Value) -> Jet {
        let nearest = if name.starts_with("round") {
            x.plain.floor() + 0.5
        } else {
            x.plain.round()
        };
        let nudge = 0.25 * self.order(x, &Value::number(nearest));
        Jet::number(plain(
            name,
            &[if x.plain == nearest {
                nearest + nudge
            } else {
                x.plain
            }],
        ))
    }

    /// `a - n b`, with the `n` that Rust's remainder has.
    fn remainder(&mut self, a: &Value, b: &Value, rest: f64) -> Jet {
        self.unreliable |=
            a.out_of_range || b.out_of_range || self.displaced && a.plain % b.plain == 0.0;
        let multiple = &Precise::exact(a.plain) - &Precise::exact(rest);
        let quotient = &(&multiple / &Precise::exact(b.plain)) + &Precise::exact(0.5);
        a.jet
            .add(&b.jet.mul(&Jet::constant(quotient.floor())).neg())
    }

    /// The method's jet, or the operand that it chooses.
    fn method(&mut self, name: &str, x: &[&Value], result: f64) -> Result<Jet, usize> {
        let (a, b) = (&x[0].jet, &x[x.len().min(2) - 1].jet);
        Ok(match name {
            "min" | "max" => {
                let order = self.order(x[0], x[1]) * if name == "max" { 1.0 } else { -1.0 };
                return Err(usize::from(order < 0.0 || x[0].plain.is_nan()));
            }
            "clamp" if self.order(x[0], x[1]) < 0.0 => return Err(1),
            "clamp" => return Err(if self.order(x[0], x[2]) > 0.0 { 2 } else { 0 }),
            "abs" => a.mul(&Jet::number(self.sign(x[0]))),
            "signum" => Jet::number(self.sign(x[0])),
            "copysign" => a.mul(&Jet::number(self.sign(x[0]) * self.sign(x[1]))),
            "floor" | "ceil" | "trunc" | "round" | "round_ties_even" => self.whole(name, x[0]),
            "fract" => a.add(&self.whole("trunc", x[0]).neg()),
            "rem_euclid" => self.remainder(x[0], x[1], result),
            "div_euclid" => {
                self.remainder(x[0], x[1], result);
                Jet::number(result)
            }
            "mul_add" => a.mul(b).add(&x[2].jet),
            _ => {
                self.unreliable |=
                    x.iter().any(|x| x.jet.value().is_ill_conditioned()) && !self.displaced;
                if matches!(name, "asin" | "acos" | "acosh" | "atanh" | "ln_1p") {
                    let edges = [1.0, -1.0].map(|edge| a.value() - &Precise::exact(edge));
                    self.unreliable |=
                        !self.displaced && edges.iter().any(Precise::is_ill_conditioned);
                }
                match name {
                    "hypot" => a.mul(a).add(&b.mul(b)).smooth("sqrt"),
                    "atan2" => a.atan2(b, self.sign(x[0])),
                    "log" => a.smooth("ln").div(&b.smooth("ln")),
                    "powf" if b.is_constant() => a.power(b.value()),
                    "powf" => a.smooth("ln").mul(b).smooth("exp"),
                    _ => a.smooth(name),
                }
            }
        })
    }

    fn line(mut self, line: &Line, values: &[Value]) -> Value {
        let (operands, plain, jet): (Vec<usize>, f64, _) = match *line {
            Line::Constant(value) => return Value::number(value),
            Line::Negate(a) => (vec![a], -values[a].plain, Ok(values[a].jet.neg())),
            Line::Powi(a, n) => {
                self.divides_by(&values[a], n < 0);
                let jet = values[a].jet.power(&Precise::exact(f64::from(n)));
                (vec![a], values[a].plain.powi(n), Ok(jet))
            }
            Line::Operator(operator, i, j) => {
                let (a, b) = (&values[i], &values[j]);
                self.divides_by(b, operator == '/');
                let (plain, jet) = match operator {
                    '+' => (a.plain + b.plain, a.jet.add(&b.jet)),
                    '-' => (a.plain - b.plain, a.jet.add(&b.jet.neg())),
                    '*' => (a.plain * b.plain, a.jet.mul(&b.jet)),
                    '/' => (a.plain / b.plain, a.jet.div(&b.jet)),
                    _ => (a.plain % b.plain, self.remainder(a, b, a.plain % b.plain)),
                };
                (vec![i, j], plain, Ok(jet))
            }
            Line::Method(name, ref operands) => {
                let x: Vec<&Value> = operands.iter().map(|&i| &values[i]).collect();
                let result = plain(name, &x.iter().map(|x| x.plain).collect::<Vec<_>>());
                (operands.clone(), result, self.method(name, &x, result))
            }
            Line::If(comparison, [a, b, yes, no]) => {
                let order = self.order(&values[a], &values[b]);
                let holds = match comparison {
                    "<" => order < 0.0,
                    "<=" => order <= 0.0,
                    ">" => order > 0.0,
                    ">=" => order >= 0.0,
                    _ => (order == 0.0) == (comparison == "=="),
                };
                let chosen = if holds { yes } else { no };
                (vec![chosen], values[chosen].plain, Err(0))
            }
        };
        let (jet, operands) = match jet {
            Ok(jet) => (jet, &operands[..]),
            Err(chosen) => (
                values[operands[chosen]].jet.clone(),
                &operands[chosen..=chosen],
            ),
        };
        let any = |flag: fn(&Value) -> bool| operands.iter().any(|&i| flag(&values[i]));
        let size = jet.value().log_size();
        // Beside `0 / 0`, the limit stands in for Rust's NaN.
        let plain = if self.displaced && size.abs() < 60.0 {
            self.limit(plain, &jet)
        } else {
            plain
        };
        Value {
            plain,
            tied: self.tied || any(|value| value.tied),
            out_of_range: size.is_finite() && size.abs() > 1020.0
                || any(|value| value.out_of_range),
            unreliable: self.unreliable || any(|value| value.unreliable),
            jet,
        }
    }

    fn divides_by(&mut self, divisor: &Value, divides: bool) {
        self.unreliable |= divides && !self.displaced && divisor.jet.value().is_ill_conditioned();
    }

    fn limit(&self, plain: f64, jet: &Jet) -> f64 {
        let precise = jet.value().to_f64();
        if (plain - precise).abs() <= 1e-9 * (1.0 + precise.abs()) {
            plain
        } else {
            precise
        }
    }
}

impl Value {
    fn number(plain: f64) -> Self {
        Self {
            plain,
            jet: Jet::number(plain),
            tied: false,
            out_of_range: false,
            unreliable: false,
        }
    }
}

/// The formula at `point`, or with a `direction` at `2⁻¹⁰⁰` from it.
pub fn evaluate(formula: &Formula, point: Point, direction: Option<[f64; 2]>) -> Value {
    let mut values = point.map(Value::number).to_vec();
    for i in 0..2 {
        let shift = direction.map_or(0.0, |direction| direction[i] * (-100.0_f64).exp2());
        values[i].jet.0[0] = values[i].jet.value() + &Precise::exact(shift);
        values[i].jet.0[0].log_error = f64::NEG_INFINITY;
        // As a product this has a rounding error, which a sum in another order could bring out.
        values[i].jet.0[1 + i] = &Precise::exact(1.0) * &Precise::exact(1.0);
        values[i].jet.1 = true;
    }
    for line in &formula.0 {
        let step = Step {
            displaced: direction.is_some(),
            tied: false,
            unreliable: false,
        };
        values.push(step.line(line, &values));
    }
    values.pop().unwrap()
}

/// Those of the value, the gradient and the Hessian that have one limit from all directions, where
/// that of the value is `value`.
pub fn limits(formula: &Formula, point: Point, value: f64) -> Vec<f64> {
    let (mut limits, mut len) = (vec![value], 6);
    for k in 0..12 {
        let (y, x) = (0.1 + f64::from(k * 5) * std::f64::consts::TAU / 12.0).sin_cos();
        let near = evaluate(formula, point, Some([x, y]));
        let parts = near.jet.0.map(|part| part.to_f64());
        limits.extend_from_slice(&parts[limits.len()..]);
        let agrees = |i: &usize| {
            limits[*i].abs() < 1e9
                && (parts[*i] - limits[*i]).abs() <= 1e-11 * (1e-3 + limits[*i].abs())
        };
        len = len.min((0..6).take_while(agrees).count());
        if near.unreliable || len < 3 {
            return Vec::new();
        }
    }
    // A tie may last along an axis, and there the function may be another.
    for (axis, direction) in [(1, [1.0, 0.0]), (2, [0.0, 1.0])] {
        let slope = evaluate(formula, point, Some(direction)).jet.0[axis].to_f64();
        if (slope - limits[axis]).abs() > 1e-9 {
            return Vec::new();
        }
    }
    limits[..if len == 6 { 6 } else { 3 }].to_vec()
}
