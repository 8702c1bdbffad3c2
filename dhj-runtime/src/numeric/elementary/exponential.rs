//! The exponential and the hyperbolic functions, from `x = n ln 2 + r` with `|r| ≤ ln 2 / 2`.

use core::f64::consts::LOG2_E;

use super::parts::{ROUND, inline_in_lanes, or_rare, polynomial};
use crate::numeric::lanes::Real;

/// ln 2 as a sum. The first part has 40 bits, so its product with an exponent is exact.
pub const LN_2: [f64; 2] = [0.6931471805592082, 7.371002565167799e-13];

/// Below this magnitude nothing on the way to `exp x` overflows or is subnormal.
pub const EXP_LIMIT: f64 = 700.0;

/// The number `scale (1 + head + tail)`.
#[derive(Clone, Copy)]
pub struct Exponential<R> {
    scale: R,
    head: R,
    tail: R,
}

impl<R: Real> Exponential<R> {
    /// `exp(x + small)`, for `|x|` below [`EXP_LIMIT`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(x: R, small: Option<R>) -> Self {
        let biased = R::splat(ROUND + 1023.0);
        let rounded = x.mul_add(R::splat(LOG2_E), biased);
        let n = rounded - biased;
        let head = n.neg_mul_add(R::splat(LN_2[0]), x);
        let rest = match small {
            Some(small) => n.neg_mul_add(R::splat(LN_2[1]), small),
            None => n * R::splat(-LN_2[1]),
        };
        let r = head + rest;
        // (exp r - 1 - r) / r².
        let series = polynomial!(r;
            0.5, 0.1666666666666667, 0.04166666666666667, 0.008333333333326141,
            0.0013888888888883752, 0.00019841269874801073, 2.480158732553378e-05,
            2.7557255425009614e-06, 2.7557273660822466e-07, 2.510520668068106e-08,
            2.0914679595617734e-09,
        );
        Self {
            scale: rounded.shift_left(52),
            head,
            tail: (r * r).mul_add(series, rest),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn value(self) -> R {
        self.scale.mul_add(self.head + self.tail, self.scale)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn minus_one(self) -> R {
        let leading = self.scale.mul_add(self.head, self.scale - R::splat(1.0));
        self.scale.mul_add(self.tail, leading)
    }
}

/// As `f64::exp`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn exp<R: Real>(x: R) -> R {
    let value = Exponential::new(x, None).value();
    or_rare(x.abs().lt(R::splat(EXP_LIMIT)), value, x, libm::exp)
}

inline_in_lanes! {
    /// As `f64::exp_m1`.
    pub fn exp_m1(x) {
        let value = Exponential::new(R::splat(-40.0).larger(x), None).minus_one();
        or_rare(x.lt(R::splat(EXP_LIMIT)), value.copysign(x), x, libm::expm1)
    }

    /// As `f64::sinh`: `(e + e / (e + 1)) / 2`, with `e = exp |x| - 1`.
    pub fn sinh(x) {
        let e = Exponential::new(x.abs(), None).minus_one();
        let value = (e + e / (e + R::splat(1.0))) * R::splat(0.5).copysign(x);
        or_rare(x.abs().lt(R::splat(EXP_LIMIT)), value, x, libm::sinh)
    }

    /// As `f64::cosh`.
    pub fn cosh(x) {
        let (e, half) = (Exponential::new(x.abs(), None).value(), R::splat(0.5));
        or_rare(x.abs().lt(R::splat(EXP_LIMIT)), e.mul_add(half, half / e), x, libm::cosh)
    }

    /// As `f64::tanh`: `e / (e + 2)`, with `e = exp |2x| - 1`.
    pub fn tanh(x) {
        let e = Exponential::new(R::splat(40.0).smaller((x + x).abs()), None).minus_one();
        (e / (e + R::splat(2.0))).copysign(x)
    }
}

/// `tanh x`, and its slope `(1 + |tanh x|) 2 / (e + 2)`, which is taken for zero below 1e-303.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn tanh_sech_squared<R: Real>(x: R) -> (R, R) {
    let (twice, two) = ((x + x).abs(), R::splat(2.0));
    let e = Exponential::new(R::splat(EXP_LIMIT).smaller(twice), None).minus_one();
    let size = e / (e + two);
    let slope = size.mul_add(two, two) / (e + two);
    let saturated = R::splat(EXP_LIMIT).lt(twice);
    (size.copysign(x), R::select(saturated, R::zeroed(), slope))
}
