//! The remainder of a division, which is exact.

use super::parts::{inline_in_lanes, or_rare_2};
use crate::numeric::lanes::Real;

/// Below this, a rounded quotient is at most one past the whole quotient.
const QUOTIENT_LIMIT: f64 = (1_u64 << 52) as f64;

inline_in_lanes! {
    /// As `a % b`. With one rounding `|a| - n |b|` is exact, also if `n` is one too many.
    pub fn remainder(a, b) {
        if const { !R::FUSED } {
            a.each_pair(b, |a, b| a % b)
        } else {
            let (x, y) = (a.abs(), b.abs());
            let quotient = (x / y).floor();
            let rest = quotient.neg_mul_add(y, x);
            let rest = R::select(rest.lt(R::zeroed()), rest + y, rest);
            let common = quotient.lt(R::splat(QUOTIENT_LIMIT)) & y.finite();
            or_rare_2(common, rest.copysign(a), a, b, |a, b| a % b)
        }
    }
}
