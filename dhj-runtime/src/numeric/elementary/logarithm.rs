//! The logarithm and the inverse hyperbolic functions, from `x = 2ⁿ (1 + f)` with `1 + f` near 1.

use core::f64::consts::SQRT_2;

use super::exponential::LN_2;
use super::parts::{between, exact_product, inline_in_lanes, or_rare, polynomial};
use crate::numeric::lanes::Real;

/// `ln x = n ln 2 + 2 s + s tail`, where `s = f / (2 + f)`.
#[derive(Clone, Copy)]
pub struct Logarithm<R> {
    n: R,
    f: R,
    s: R,
    /// `s²`.
    z: R,
    /// `tail / s²`.
    series: R,
}

impl<R: Real> Logarithm<R> {
    /// Where [`new`](Self::new) holds.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn covers(x: R) -> R::Mask {
        between(f64::MIN_POSITIVE, x, 1e307)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(x: R) -> Self {
        // The exponent of 2√2 x is n + 1, and complementing its bits gives 2⁻ⁿ.
        let exponent_bits = R::splat(f64::INFINITY);
        let power = (x * R::splat(2.0 * SQRT_2)).and_bits(exponent_bits);
        let inverse = power.xor_bits(exponent_bits);
        let integer = (1u64 << 52) as f64;
        let n = power.shift_right(52).xor_bits(R::splat(integer)) - R::splat(integer + 1024.0);
        let f = x.mul_add(inverse, R::splat(-1.0));
        let s = f / x.mul_add(inverse, R::splat(1.0));
        let z = s * s;
        // (2 atanh s - 2 s) / s³.
        let series = polynomial!(z;
            0.6666666666666666, 0.4000000000000088, 0.28571428570803614, 0.22222222391713917,
            0.18181795640132906, 0.15386239702814658, 0.1326877313865688, 0.1308662614784015,
        );
        Self { n, f, s, z, series }
    }

    /// `ln x + small`. Since `2 s = f - s f`, the rounding of `s` touches only a correction.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn plus(self, small: R) -> R {
        let Self { n, f, s, z, series } = self;
        let small = s.neg_mul_add(f, n.mul_add(R::splat(LN_2[1]), small));
        n.mul_add(R::splat(LN_2[0]), f + (s * z).mul_add(series, small))
    }

    /// `ln x` as a sum of two numbers, with an error below 2⁻⁵⁹.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn extended(self) -> (R, R) {
        let Self { n, f, s, z, series } = self;
        // The rounding error of s is (f - 2 s - s f) / (2 + f), and 2 atanh has slope 2 / (1 - s²).
        let (product, error) = exact_product(s, f);
        let remainder = f - (s + s) - product - error;
        let correction = remainder.neg_mul_add(s - z, remainder);
        let small = (s * z).mul_add(series, n.mul_add(R::splat(LN_2[1]), correction));
        let whole = n * R::splat(LN_2[0]);
        let leading = whole + (s + s);
        let small = whole - leading + (s + s) + small;
        let high = leading + small;
        (high, leading - high + small)
    }
}

/// As `f64::ln`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn ln<R: Real>(x: R) -> R {
    let value = Logarithm::new(x).plus(R::splat(-0.0));
    or_rare(Logarithm::covers(x), value, x, libm::log)
}

/// `ln(1 + x)` up to the sign of zero: the logarithm of the rounded sum, corrected for the rounding.
#[cfg_attr(not(debug_assertions), inline(always))]
fn ln_of_one_plus<R: Real>(x: R) -> R {
    let sum = x + R::splat(1.0);
    Logarithm::new(sum).plus((x - (sum - R::splat(1.0))) / sum)
}

inline_in_lanes! {
    /// As `f64::ln_1p`.
    pub fn ln_1p(x) {
        or_rare(between(-1.0, x, 1e307), ln_of_one_plus(x).copysign(x), x, libm::log1p)
    }

    /// As `f64::asinh`: `ln(1 + |x| + x² / (1 + √(1 + x²)))`.
    pub fn asinh(x) {
        let one = R::splat(1.0);
        let value = ln_of_one_plus(x.abs() + x * x / (one + x.mul_add(x, one).sqrt()));
        or_rare(x.abs().lt(R::splat(1e150)), value.copysign(x), x, libm::asinh)
    }

    /// As `f64::acosh`: `ln(1 + t + √(t² + 2 t))`, with `t = x - 1`.
    pub fn acosh(x) {
        let t = x - R::splat(1.0);
        let value = ln_of_one_plus(t + t.mul_add(t, t + t).sqrt());
        let rare = |x| if x < 1.0 { f64::NAN } else { libm::acosh(x) };
        or_rare(between(1.0, x, 1e150), value, x, rare)
    }

    /// As `f64::atanh`: `ln(1 + 2 |x| / (1 - |x|)) / 2`.
    pub fn atanh(x) {
        let (a, one) = (x.abs(), R::splat(1.0));
        let value = ln_of_one_plus((a + a) / (one - a)) * R::splat(0.5);
        or_rare(a.lt(one), value.copysign(x), x, libm::atanh)
    }
}
