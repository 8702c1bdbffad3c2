//! What the elementary functions share: polynomials, rounding, and the way out for rare lanes.

use crate::numeric::lanes::{Mask, Real};

/// 1.5 × 2⁵². Adding it rounds to an integer, and leaves that integer in the sum's lowest bits.
pub const ROUND: f64 = 6_755_399_441_055_744.0;

/// `c₀ + c₁ x + …` by Estrin's scheme, whose depth is the logarithm of the degree.
macro_rules! polynomial {
    ($x:expr; $($c:expr),+ $(,)?) => {{
        let x = $x;
        polynomial!(@pair x [] $(R::splat($c),)+)
    }};
    (@pair $x:ident [$($done:expr,)*] $low:expr, $high:expr, $($rest:expr,)*) => {
        polynomial!(@pair $x [$($done,)* $high.mul_add($x, $low),] $($rest,)*)
    };
    (@pair $x:ident [$only:expr,]) => { $only };
    (@pair $x:ident [$($done:expr,)+] $($odd:expr,)?) => {{
        let square = $x * $x;
        polynomial!(@pair square [] $($done,)+ $($odd,)?)
    }};
}
pub(super) use polynomial;

/// Defines functions that are inlined in lanes, and called on one lane to keep kernels small.
macro_rules! inline_in_lanes {
    ($($(#[$doc:meta])* pub fn $name:ident($($argument:ident),+) $body:block)+) => {$(
        $(#[$doc])*
        #[cfg_attr(not(debug_assertions), inline(always))]
        pub fn $name<R: Real>($($argument: R),+) -> R {
            if const { R::LANES == 1 } {
                R::outline(#[inline(always)] move || $body)
            } else $body
        }
    )+};
}
pub(super) use inline_in_lanes;

/// The sign bit of `x`, as ±0.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn sign_bit<R: Real>(x: R) -> R {
    x.and_bits(R::splat(-0.0))
}

/// Where `low < x < high`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn between<R: Real>(low: f64, x: R, high: f64) -> R::Mask {
    R::splat(low).lt(x) & x.lt(R::splat(high))
}

/// `value` in the `common` lanes, and `rare(x)` in the others.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn or_rare<R: Real>(common: R::Mask, value: R, x: R, rare: fn(f64) -> f64) -> R {
    if common.all() {
        value
    } else {
        R::select(common, value, each(x, rare))
    }
}

/// `value` in the `common` lanes, and `rare(x, y)` in the others.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn or_rare_2<R: Real>(common: R::Mask, value: R, x: R, y: R, rare: fn(f64, f64) -> f64) -> R {
    if common.all() {
        value
    } else {
        R::select(common, value, each_2(x, y, rare))
    }
}

#[cold]
#[inline(never)]
pub fn each<R: Real>(x: R, function: fn(f64) -> f64) -> R {
    R::from_fn(|lane| function(x.lane(lane)))
}

#[cold]
#[inline(never)]
fn each_2<R: Real>(x: R, y: R, function: fn(f64, f64) -> f64) -> R {
    R::from_fn(|lane| function(x.lane(lane), y.lane(lane)))
}

/// `a b` as its rounded value and its rounding error.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn exact_product<R: Real>(a: R, b: R) -> (R, R) {
    let product = a * b;
    if R::FUSED {
        return (product, a.mul_sub(b, product));
    }
    // Dekker's product, from leading parts of 26 bits.
    let leading = R::splat(f64::from_bits(u64::MAX << 27));
    let (a1, b1) = (a.and_bits(leading), b.and_bits(leading));
    let (a2, b2) = (a - a1, b - b1);
    (product, a1 * b1 - product + a1 * b2 + a2 * b1 + a2 * b2)
}
