//! Sine, cosine and tangent, from `x = n π/2 + r` with `|r| ≤ π/4`.

use core::f64::consts::{FRAC_2_PI, FRAC_PI_2};

use super::parts::{ROUND, each, inline_in_lanes, or_rare, polynomial, sign_bit};
use crate::numeric::lanes::{Mask, Real};

/// An angle `n π/2 + r`.
#[derive(Clone, Copy)]
struct Reduced<R: Real> {
    r: R,
    /// `r²`.
    z: R,
    /// Where `n` is even.
    even: R::Mask,
    /// The sign bit, set where `n mod 4` is 2 or 3.
    sign: R,
    /// Where `r` is accurate.
    common: R::Mask,
}

impl<R: Real> Reduced<R> {
    /// Cody and Waite's reduction: subtracts `n π/2` in parts, the first of them exactly.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new(x: R) -> Self {
        let rounded = x.mul_add(R::splat(FRAC_2_PI), R::splat(ROUND));
        let n = rounded - R::splat(ROUND);
        let (r, z, common);
        if R::FUSED {
            let first = n.neg_mul_add(R::splat(FRAC_PI_2), x);
            let second = n.neg_mul_add(R::splat(6.123233995736765e-17), first);
            // The last part matters only where r² does not, so r² need not wait for it.
            r = n.neg_mul_add(R::splat(1.082856673921914e-32), second);
            z = second * second;
            common = x.abs().lt(R::splat(1e9));
        } else {
            // The first part has 33 bits. One test finds both a longer n and a cancelled r.
            r = x - n * R::splat(1.5707963267341256) - n * R::splat(6.077100506506192e-11);
            z = r * r;
            common = (x.abs() * R::splat(1e-6)).le(r.abs());
        }
        let exponent_and_parity = R::splat(f64::from_bits(0x7ff << 52 | 1));
        let parity = rounded.and_bits(exponent_and_parity);
        Self {
            r,
            z,
            even: parity.equals(R::splat((1u64 << 52) as f64)),
            sign: sign_bit(rounded.shift_left(62)),
            common,
        }
    }

    /// `(sin r - r) / r³`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sine_series(self) -> R {
        polynomial!(self.z;
            -0.16666666666666666, 0.008333333333330948, -0.00019841269836758528,
            2.7557316102528646e-06, -2.5051131840044124e-08, 1.5918128937554457e-10,
        )
    }

    /// `(cos r - 1) / r²`; the fit is of the terms after the first.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn cosine_series(self) -> R {
        polynomial!(self.z;
            -0.5, 0.041666666666666664, -0.0013888888888887398, 2.480158729876566e-05,
            -2.7557317271714906e-07, 2.0876146265300598e-09, -1.138263220199036e-11,
        )
    }

    /// `sin r`, with the half turn's sign.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sine(self) -> R {
        let r = self.r.xor_bits(self.sign);
        // Adding +0 makes the product with the negative series -0, so sin(-0) = -0.
        let cube = r.mul_add(self.z, R::splat(0.0));
        cube.mul_add(self.sine_series(), r)
    }

    /// `cos r`, with the half turn's sign.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn cosine(self) -> R {
        let one = R::splat(1.0).xor_bits(self.sign);
        (self.z * one).mul_add(self.cosine_series(), one)
    }
}

/// As `f64::sin`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn sin<R: Real>(x: R) -> R {
    let angle = Reduced::new(x);
    let value = R::select(angle.even, angle.sine(), angle.cosine());
    or_rare(angle.common, value, x, libm::sin)
}

/// As `f64::cos`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn cos<R: Real>(x: R) -> R {
    let angle = Reduced::new(x);
    let value = R::select(angle.even, angle.cosine(), -angle.sine());
    or_rare(angle.common, value, x, libm::cos)
}

/// As `f64::sin_cos`, and to the bit what [`sin`] and [`cos`] give.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn sin_cos<R: Real>(x: R) -> (R, R) {
    let angle = Reduced::new(x);
    let (sine, cosine) = (angle.sine(), angle.cosine());
    let sin = R::select(angle.even, sine, cosine);
    let cos = R::select(angle.even, cosine, -sine);
    if angle.common.all() {
        return (sin, cos);
    }
    (
        R::select(angle.common, sin, each(x, libm::sin)),
        R::select(angle.common, cos, each(x, libm::cos)),
    )
}

inline_in_lanes! {
    /// As `f64::tan`: `tan r = r + (sin r - r cos r) / cos r`, and `-1 / tan r` for odd `n`.
    pub fn tan(x) {
        let angle = Reduced::new(x);
        let (one, cosine_series) = (R::splat(1.0), angle.cosine_series());
        let series = (angle.sine_series() - cosine_series) / angle.z.mul_add(cosine_series, one);
        let tangent = (angle.r * angle.z).mul_add(series, angle.r);
        let value = R::select(angle.even, tangent, -one / tangent);
        or_rare(angle.common, value, x, libm::tan)
    }
}
