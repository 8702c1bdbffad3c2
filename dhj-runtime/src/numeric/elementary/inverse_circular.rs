//! The inverse circular functions, each as a multiple of π/4 and a series on `[-1/2, 1/2]`.

use core::f64::consts::FRAC_PI_4;

use super::parts::{between, inline_in_lanes, or_rare_2, polynomial, sign_bit};
use crate::numeric::lanes::Real;

/// `n π/4 + head + tail`, for an integer `n` from 0 to 4.
#[cfg_attr(not(debug_assertions), inline(always))]
fn after_octants<R: Real>(n: R, head: R, tail: R) -> R {
    let tail = n.mul_add(R::splat(3.061616997868383e-17), tail);
    n.mul_add(R::splat(FRAC_PI_4), head) + tail
}

/// Where `|x| ≤ 1/2`; then `t` and `asin t - t`, for `t = |x|` there and `√((1 - |x|) / 2)` elsewhere.
#[cfg_attr(not(debug_assertions), inline(always))]
fn reduced_arcsine<R: Real>(x: R) -> (R::Mask, R, R) {
    let (a, half) = (x.abs(), R::splat(0.5));
    let small = a.le(half);
    let z = R::select(small, a * a, a.neg_mul_add(half, half));
    let t = R::select(small, a, z.sqrt());
    // (asin t - t) / t³.
    let series = polynomial!(z;
        0.16666666666666669, 0.07499999999998433, 0.04464285714635543, 0.030381944138531247,
        0.02237217294214989, 0.017352392720869973, 0.013971212973552933, 0.011479177415184902,
        0.010322814350185798, 0.005457506718640282, 0.017400879442694216, -0.014851887071247485,
        0.028757851367421747,
    );
    (small, t, t * z * series)
}

inline_in_lanes! {
    /// As `f64::asin`. Past 1/2, `asin x = π/2 - 2 asin √((1 - x) / 2)`.
    pub fn asin(x) {
        let (small, t, tail) = reduced_arcsine(x);
        let far = after_octants(R::splat(2.0), t * R::splat(-2.0), tail * R::splat(-2.0));
        R::select(small, t + tail, far).copysign(x)
    }

    /// As `f64::acos`. Past 1/2, `acos x = 2 asin √((1 - x) / 2)`.
    pub fn acos(x) {
        let (small, t, tail) = reduced_arcsine(x);
        let two = R::splat(2.0);
        let n = R::select(small, two, two - two.copysign(x));
        let factor = R::select(small, R::splat(-1.0), two).xor_bits(sign_bit(x));
        after_octants(n, factor * t, factor * tail)
    }

    /// As `f64::atan2`. The point is turned towards the x axis by 0, π/4 or π/2.
    pub fn atan2(y, x) {
        let (a, b, two) = (y.abs(), x.abs(), R::splat(2.0));
        let (flat, steep) = ((a + a).le(b), (b + b).le(a));
        let rise = R::select(flat, a, R::select(steep, -b, a - b));
        let run = R::select(flat, b, R::select(steep, a, a + b));
        let n = R::select(flat, R::splat(0.0), R::select(steep, two, R::splat(1.0)));
        // Left of the y axis the angle is π less that of the mirror image.
        let n = two + (n - two).xor_bits(sign_bit(x));
        let t = (rise / run).xor_bits(sign_bit(x));
        let z = t * t;
        // (atan t - t) / t³.
        let series = polynomial!(z;
            -0.3333333333333333, 0.19999999999999488, -0.14285714285599188, 0.11111111100917376,
            -0.09090908620322523, 0.07692294712540285, -0.06666435677235948, 0.05879578429582425,
            -0.052400995079947124, 0.04628024868570151, -0.038066536720573606, 0.025006503566489424,
            -0.009215792047089806,
        );
        let value = after_octants(n, t, t * z * series).copysign(y);
        or_rare_2(between(0.0, a + b, 1e307), value, y, x, libm::atan2)
    }
}

/// As `f64::atan`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn atan<R: Real>(x: R) -> R {
    atan2(x, R::splat(1.0))
}
