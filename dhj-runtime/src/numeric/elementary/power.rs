//! Powers, through the logarithm and the exponential.

use super::exponential::{EXP_LIMIT, Exponential};
use super::logarithm::Logarithm;
use super::parts::{ROUND, exact_product, inline_in_lanes, or_rare, or_rare_2, sign_bit};
use crate::numeric::lanes::Real;

/// Up to this exponent, the error of the extended logarithm costs about one unit in the last place.
const EXPONENT_LIMIT: f64 = 64.0;

inline_in_lanes! {
    /// As `f64::powf`: `exp(y ln |x|)` with the product in extended precision.
    pub fn powf(x, y) {
        let (high, low) = Logarithm::new(x.abs()).extended();
        let (product, error) = exact_product(y, high);
        let magnitude = Exponential::new(product, Some(y.mul_add(low, error))).value();
        let rounded = y + R::splat(ROUND);
        let value = magnitude.xor_bits(sign_bit(x).and_bits(rounded.shift_left(63)));
        let real = R::splat(0.0).lt(x) | y.equals(rounded - R::splat(ROUND));
        let in_range = y.abs().le(R::splat(EXPONENT_LIMIT)) & product.abs().lt(R::splat(EXP_LIMIT));
        or_rare_2(Logarithm::covers(x.abs()) & real & in_range, value, x, y, libm::pow)
    }

    /// As `f64::cbrt`: `exp(ln |x| / 3)`, then one Newton step on `y³ = |x|`.
    pub fn cbrt(x) {
        let (a, third) = (x.abs(), R::splat(1.0 / 3.0));
        let y = Exponential::new(Logarithm::new(a).plus(R::splat(-0.0)) * third, None).value();
        // With 26 bits, y has an exact square; the step's second-order term makes up for the cut.
        let y = y.and_bits(R::splat(f64::from_bits(u64::MAX << 27)));
        let step = (a / (y * y) - y) * third;
        let value = y + (step - step * step / y);
        or_rare(Logarithm::covers(a), value.copysign(x), x, libm::cbrt)
    }
}
