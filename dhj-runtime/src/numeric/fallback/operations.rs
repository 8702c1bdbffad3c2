//! The operations of a [`Program`](super::Program). A condition is the number 1 or 0.
//!
//! A function's limit comes from the function of that name in `library`, and the rest of its series
//! from an identity.
#![allow(missing_docs)]

use core::cmp::Ordering;
use core::f64::consts::{LN_2, LOG2_E, LOG10_E};

use super::series::{LOGARITHM, Series, Tie};
use super::wide::Wide;
use crate::numeric::elementary::library;

fn number(like: &Series, value: f64) -> Series {
    like.constant(Wide::new(value))
}

fn plus(x: &Series, term: f64) -> Series {
    x.add(&number(x, term))
}

fn times(x: &Series, factor: f64) -> Series {
    x.times(Wide::new(factor))
}

fn value(x: &Series) -> f64 {
    x.limit().to_f64()
}

fn inverse_factorial(k: i32) -> f64 {
    1.0 / (1..=k).map(f64::from).product::<f64>()
}

/// The function that is `of_number` on a number, and whose other terms `expand` gives.
fn function(x: &Series, of_number: impl Fn(Wide) -> Wide, expand: fn(&Series) -> Series) -> Series {
    match x.as_number() {
        Some(number) => x.constant(of_number(number)),
        None if x.limit().is_finite() => expand(x).with_limit(of_number(x.limit())),
        None => expand(x),
    }
}

pub fn identity(x: &Series) -> Series {
    *x
}

/// The number `root`, with the higher terms of Newton's `step` from it.
pub fn implicit(root: &Series, step: &Series) -> Series {
    match step.limit().is_finite() {
        _ if root.capacity == 0 || !root.limit().is_finite() => *root,
        true => step.with_limit(root.limit()),
        // A multiple root moves by an unknown power of `ε`.
        false => root.add(&root.of_order(1)),
    }
}

pub fn add(a: &Series, b: &Series) -> Series {
    a.add(b)
}

pub fn mul(a: &Series, b: &Series) -> Series {
    a.mul(b)
}

/// A product in the chain rule. A factor that stays zero when the arguments are displaced belongs to
/// something constant, however steep a function of that is.
pub fn chain(a: &Series, b: &Series) -> Series {
    match (a.as_number(), b.as_number()) {
        (Some(x), Some(y)) if a.capacity > 0 && (x * y).is_nan() && !x.is_nan() && !y.is_nan() => {
            number(a, 0.0)
        }
        _ => a.mul(b),
    }
}

pub fn div(a: &Series, b: &Series) -> Series {
    if let Some((x, y)) = a.numbers(b) {
        return a.constant(x / y);
    }
    let quotient = a.mul(&b.power(-1.0, |x| Wide::ONE / x));
    match a.limit() / b.limit() {
        limit if limit.is_finite() => quotient.with_limit(limit),
        _ => quotient,
    }
}

pub fn mul_add(a: &Series, b: &Series, c: &Series) -> Series {
    let (sum, limits) = (a.mul(b).add(c), [a, b, c].map(Series::limit));
    let fused = library::mul_add(value(a), value(b), value(c));
    let in_range = |x: Wide| !x.overflows() && !x.underflows();
    if fused.is_finite() && in_range(limits[0] * limits[1]) && limits.into_iter().all(in_range) {
        sum.with_limit(Wide::new(fused))
    } else {
        sum
    }
}

/// `a - n b`, with the `n` of the limits.
pub fn remainder(a: &Series, b: &Series) -> Series {
    let rest = value(a) % value(b);
    match library::round_ties_even((value(a) - rest) / value(b)) {
        0.0 => *a,
        _ if rest.is_nan() || a.numbers(b).is_some() => number(a, rest),
        quotient => a.sub(&times(b, quotient)).with_limit(Wide::new(rest)),
    }
}

pub fn sqrt(x: &Series) -> Series {
    x.power(0.5, Wide::sqrt)
}

/// `x` to the power of half an odd number, which has the domain of `sqrt`.
pub fn half_power(x: &Series, y: &Series) -> Series {
    let halves = 2.0 * value(y);
    sqrt(x).power(halves, |root| root.powf(halves))
}

/// The base for which [`half_power`] gives what `powf` does.
pub fn power_base(x: &Series) -> Series {
    match x.as_number() {
        Some(number) if number.is_zero() || !number.is_finite() => x.constant(number.abs()),
        _ => *x,
    }
}

pub fn cbrt(x: &Series) -> Series {
    let size = abs(x).power(1.0 / 3.0, |x| match x.overflows() || x.underflows() {
        true => x.powf(1.0 / 3.0),
        false => x.map(library::cbrt),
    });
    size.mul(&sign(x))
}

pub fn hypot(a: &Series, b: &Series) -> Series {
    let (length, limit) = (
        sqrt(&a.mul(a).add(&b.mul(b))),
        library::hypot(value(a), value(b)),
    );
    match limit {
        _ if limit.is_normal() => length.with_limit(Wide::new(limit)),
        f64::INFINITY if length.limit().is_nan() => number(a, limit),
        _ => length,
    }
}

/// `x^y₀ exp((y - y₀) ln x)`.
pub fn powf(x: &Series, y: &Series) -> Series {
    let exponent = value(y);
    let power = x.power(exponent, |x| x.powf(exponent));
    match y.split() {
        Some((_, rest)) if y.as_number().is_none() && !x.as_number().is_some_and(Wide::is_zero) => {
            power.mul(&exp(&rest.mul(&ln(x))))
        }
        _ => power,
    }
}

pub fn exp(x: &Series) -> Series {
    match (x.as_number(), x.split()) {
        (Some(number), _) => x.constant(number.exp()),
        (_, Some((limit, rest))) => rest.power_series(inverse_factorial).times(limit.exp()),
        _ if x.order() == LOGARITHM => {
            let order = -libm::round(x.coefficient(LOGARITHM).to_f64()) as i32;
            exp(&x.without_leading()).shifted(order)
        }
        // It outgrows every power of `ε`, or falls faster.
        _ if value(x).is_infinite() => x.constant(x.limit().exp()),
        _ => x.unknown(),
    }
}

pub fn ln(x: &Series) -> Series {
    match (x.as_number(), x.factor()) {
        (Some(number), _) => x.constant(number.ln()),
        (_, Some((leading, _))) if leading.coefficient.sign() < 0.0 => number(x, f64::NAN),
        (_, Some((leading, rest))) => {
            let coefficient = |k: i32| f64::from(k.min(1) * (k % 2 * 2 - 1)) / f64::from(k.max(1));
            let of_power = number(x, -f64::from(leading.order)).shifted(LOGARITHM);
            let of_leading = of_power.add(&x.constant(leading.coefficient.ln()));
            rest.power_series(coefficient).add(&of_leading)
        }
        _ => x.unknown(),
    }
}

/// `library` while its result is in range, and otherwise `beyond`.
fn while_in_range(x: Wide, library: fn(f64) -> f64, beyond: impl Fn(Wide) -> Wide) -> Wide {
    match library(x.to_f64()) {
        result if result.is_finite() && !x.overflows() && !x.underflows() => Wide::new(result),
        _ => beyond(x),
    }
}

fn half_exp(x: Wide) -> Wide {
    x.abs().exp() * Wide::new(0.5)
}

pub fn exp2(x: &Series) -> Series {
    let of_number = |x: Wide| match library::exp2(x.to_f64()) {
        power if power.is_normal() => Wide::new(power),
        _ => Wide::new(2.0).powf(x.to_f64()),
    };
    function(x, of_number, |x| exp(&times(x, LN_2)))
}

pub fn exp_m1(x: &Series) -> Series {
    let beyond = |x: Wide| {
        if x.underflows() {
            x
        } else {
            x.exp() - Wide::ONE
        }
    };
    function(
        x,
        |x| while_in_range(x, library::exp_m1, beyond),
        |x| plus(&exp(x), -1.0),
    )
}

pub fn ln_1p(x: &Series) -> Series {
    let beyond = |x: Wide| {
        if x.underflows() {
            x
        } else {
            (x + Wide::ONE).ln()
        }
    };
    function(
        x,
        |x| while_in_range(x, library::ln_1p, beyond),
        |x| ln(&plus(x, 1.0)),
    )
}

pub fn log2(x: &Series) -> Series {
    let of_number = |x| while_in_range(x, library::log2, |x| x.ln() * Wide::new(LOG2_E));
    function(x, of_number, |x| times(&ln(x), LOG2_E))
}

pub fn log10(x: &Series) -> Series {
    let of_number = |x| while_in_range(x, library::log10, |x| x.ln() * Wide::new(LOG10_E));
    function(x, of_number, |x| times(&ln(x), LOG10_E))
}

/// The solution of `f'' = curvature f` with the given value and slope at the limit of `x`.
fn oscillator(x: &Series, curvature: f64, at_limit: fn(Wide) -> [Wide; 2]) -> Series {
    if let Some(number) = x.as_number() {
        return x.constant(at_limit(number)[0]);
    }
    let Some((limit, rest)) = x.split() else {
        return match curvature < 0.0 {
            true => x.of_order(0),
            false => x.constant(at_limit(x.limit())[0]),
        };
    };
    let [even, odd] = [0, 1].map(|parity| {
        let sign = |k: i32| if k / 2 % 2 == 0 { 1.0 } else { curvature };
        let series =
            rest.power_series(|k| f64::from(k % 2 == parity) * sign(k) * inverse_factorial(k));
        series.times(at_limit(limit)[parity as usize])
    });
    even.add(&odd)
}

pub fn sin(x: &Series) -> Series {
    oscillator(x, -1.0, |x| {
        [x.map_small(library::sin), x.map(library::cos)]
    })
}

pub fn cos(x: &Series) -> Series {
    oscillator(x, -1.0, |x| {
        [x.map(library::cos), -x.map_small(library::sin)]
    })
}

pub fn tan(x: &Series) -> Series {
    function(x, |x| x.map_small(library::tan), |x| div(&sin(x), &cos(x)))
}

fn sinh_cosh(x: Wide) -> [Wide; 2] {
    if x.underflows() {
        return [x, Wide::ONE];
    }
    [
        while_in_range(x, library::sinh, |x| half_exp(x) * Wide::new(x.sign())),
        while_in_range(x, library::cosh, half_exp),
    ]
}

pub fn sinh(x: &Series) -> Series {
    oscillator(x, 1.0, sinh_cosh)
}

pub fn cosh(x: &Series) -> Series {
    oscillator(x, 1.0, |x| [sinh_cosh(x)[1], sinh_cosh(x)[0]])
}

/// `tanh(a + δ) = tanh a + sinh δ / (cosh a cosh(a + δ))`.
pub fn tanh(x: &Series) -> Series {
    let expand = |x: &Series| match x.split() {
        Some((limit, rest)) => div(&sinh(&rest), &cosh(x).times(sinh_cosh(limit)[1])),
        None if value(x).is_nan() => x.of_order(0),
        None => sign(x),
    };
    function(x, |x| x.map_small(library::tanh), expand)
}

pub fn sech_squared(x: &Series) -> Series {
    match value(x).is_infinite() {
        true => number(x, 0.0),
        false => cosh(x).power(-2.0, |x| Wide::ONE / (x * x)),
    }
}

/// The angle of the leading terms, and the arctangent of what is left after turning back by it.
pub fn atan2(y: &Series, x: &Series) -> Series {
    if let Some((a, b)) = y.numbers(x) {
        return y.constant(a.atan2(b));
    }
    let order = y.order().min(x.order());
    let (sin, cos) = (y.coefficient(order), x.coefficient(order));
    if sin.is_zero() && cos.is_zero() {
        return y.of_order(0);
    }
    let turned = div(
        &y.times(cos).sub(&x.times(sin)),
        &x.times(cos).add(&y.times(sin)),
    );
    let Some((_, rest)) = turned.split() else {
        return y.of_order(0);
    };
    let coefficient = |k: i32| f64::from(k % 2 * (2 - k % 4)) / f64::from(k.max(1));
    let angle = (sin.abs() * sign(y).limit()).atan2(cos);
    rest.power_series(coefficient).add(&y.constant(angle))
}

pub fn atan(x: &Series) -> Series {
    function(
        x,
        |x| x.map_small(library::atan),
        |x| atan2(x, &number(x, 1.0)),
    )
}

/// `1 - x²`.
fn complement(x: &Series) -> Series {
    plus(&times(x, -1.0), 1.0).mul(&plus(x, 1.0))
}

pub fn asin(x: &Series) -> Series {
    function(
        x,
        |x| x.map_small(library::asin),
        |x| atan2(x, &sqrt(&complement(x))),
    )
}

pub fn acos(x: &Series) -> Series {
    function(
        x,
        |x| x.map(library::acos),
        |x| atan2(&sqrt(&complement(x)), x),
    )
}

pub fn asinh(x: &Series) -> Series {
    let beyond = |x: Wide| match x.underflows() {
        true => x,
        false => (x + x).abs().ln() * Wide::new(x.sign()),
    };
    let expand = |x: &Series| ln(&abs(x).add(&sqrt(&plus(&x.mul(x), 1.0)))).mul(&sign(x));
    function(x, |x| while_in_range(x, library::asinh, beyond), expand)
}

pub fn acosh(x: &Series) -> Series {
    let beyond = |x: Wide| {
        if x.to_f64() < 1.0 {
            x.map(library::acosh)
        } else {
            (x + x).ln()
        }
    };
    let expand = |x: &Series| ln(&x.add(&sqrt(&times(&complement(x), -1.0))));
    function(x, |x| while_in_range(x, library::acosh, beyond), expand)
}

pub fn atanh(x: &Series) -> Series {
    let expand = |x: &Series| times(&ln_1p(x).sub(&ln_1p(&times(x, -1.0))), 0.5);
    function(x, |x| x.map_small(library::atanh), expand)
}

pub fn sign(x: &Series) -> Series {
    let (sign, tie) = x.sign();
    number(x, sign.unwrap_or(x.limit().sign())).with_tie(tie)
}

pub fn abs(x: &Series) -> Series {
    let sign = sign(x);
    x.mul(&sign).with_tie(sign.tie)
}

pub fn non_negative(x: &Series) -> Series {
    match x.leading() {
        Some(term) if term.coefficient.sign() < 0.0 => number(x, f64::NAN),
        _ => *x,
    }
}

pub fn floor(x: &Series) -> Series {
    let whole = match x.limit() {
        limit if limit.overflows() => return x.constant(limit),
        limit => number(x, library::floor(limit.to_f64())),
    };
    let below = less(x, &whole);
    whole.sub(&below).with_tie(below.tie)
}

pub fn round_ties_even(x: &Series) -> Series {
    match x.limit() {
        limit if limit.overflows() => x.constant(limit),
        limit => x.constant(limit.map(library::round_ties_even)),
    }
}

/// Whether `holds` of the order of the limits as `f64` has them, or at a tie of the terms that follow.
fn compare(a: &Series, b: &Series, holds: fn(Ordering) -> bool) -> Series {
    let (order, tie) = match value(a).partial_cmp(&value(b)) {
        Some(Ordering::Equal) if a.numbers(b).is_some() => (Some(Ordering::Equal), Tie::Yes),
        Some(Ordering::Equal) => {
            let (sign, tie) = a.sub(b).with_limit(Wide::ZERO).sign();
            (sign.unwrap_or(0.0).partial_cmp(&0.0), tie)
        }
        order => (order, Tie::No),
    };
    number(a, f64::from(order.is_some_and(holds))).with_tie(tie)
}

/// Whether `holds` of the order of the limits alone, for a choice that is not the user's.
fn compare_limits(a: &Series, b: &Series, holds: fn(Ordering) -> bool) -> Series {
    let difference = a.limit() - b.limit();
    let order = match difference.is_zero() || !difference.is_finite() {
        true => value(a).partial_cmp(&value(b)),
        false => difference.sign().partial_cmp(&0.0),
    };
    number(a, f64::from(order.is_some_and(holds)))
}

macro_rules! comparisons {
    ($($name:ident = $compare:ident($holds:ident);)*) => {$(
        pub fn $name(a: &Series, b: &Series) -> Series {
            $compare(a, b, Ordering::$holds)
        }
    )*};
}

comparisons! {
    less = compare(is_lt);
    less_or_equal = compare(is_le);
    equal = compare(is_eq);
    limit_less = compare_limits(is_lt);
    limit_less_or_equal = compare_limits(is_le);
    limit_equal = compare_limits(is_eq);
}

pub fn and(a: &Series, b: &Series) -> Series {
    number(a, value(a).min(value(b)))
}

pub fn or(a: &Series, b: &Series) -> Series {
    number(a, value(a).max(value(b)))
}

pub fn not(condition: &Series) -> Series {
    number(condition, 1.0 - value(condition))
}

pub fn select(condition: &Series, yes: &Series, no: &Series) -> Series {
    if value(condition) != 0.0 { *yes } else { *no }
}
