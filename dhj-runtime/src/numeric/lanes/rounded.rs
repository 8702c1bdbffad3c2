//! A number with a running bound on its rounding error.
//!
//! A kernel run on this type says how small its results can be made. That tells an iteration that
//! has reached round-off, as where large forces balance, from one that has failed.

use super::Real;
use super::real::{operators, with_unary_functions};

/// A value, and a first-order bound on its distance from the exact one.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Rounded {
    /// The computed value.
    pub value: f64,
    /// The bound.
    pub error: f64,
}

impl Rounded {
    /// `value`, just rounded, from operands that were off by `inherited`.
    #[inline]
    pub fn new(value: f64, inherited: f64) -> Self {
        Self {
            value,
            error: inherited + 0.5 * f64::EPSILON * value.abs(),
        }
    }

    /// The bound, or zero if it is not finite, as at the tip of a cone, where it says nothing.
    #[inline]
    pub fn known_error(self) -> f64 {
        if self.error.is_finite() {
            self.error
        } else {
            0.0
        }
    }

    /// One lane of each of `values`, each taken to have been rounded once.
    #[inline]
    pub fn from_lane<R: Real, const N: usize>(values: &[R; N], lane: usize) -> [Self; N] {
        values.map(|value| Self::new(value.lane(lane), 0.0))
    }

    /// Adds to `noise` the rounding error of the residual that `evaluate` writes for each lane.
    pub fn add_errors<R: Real, const N: usize>(
        noise: &mut [R; N],
        evaluate: impl Fn(usize, &mut [Self; N], &mut [[Self; N]; N]),
    ) {
        let (mut residual, mut jacobian) = ([Self::splat(0.0); N], [[Self::splat(0.0); N]; N]);
        for lane in 0..R::LANES {
            evaluate(lane, &mut residual, &mut jacobian);
            for i in 0..N {
                noise[i].lanes_mut()[lane] += 2.0 * residual[i].error;
            }
        }
    }

    #[inline(never)]
    fn map(self, function: fn(f64) -> f64) -> Self {
        let value = function(self.value);
        // `max` drops the NaN at the edge of a domain.
        Self::new(
            value,
            (function(self.value + self.error) - value).abs().max(0.0),
        )
    }

    fn map_pair(self, other: Self, function: fn(f64, f64) -> f64) -> Self {
        let value = function(self.value, other.value);
        let moved = |a: f64, b: f64| {
            (function(self.value + a, other.value + b) - value)
                .abs()
                .max(0.0)
        };
        Self::new(value, moved(self.error, 0.0) + moved(0.0, other.error))
    }

    fn with_bits(self, bits: u64) -> Self {
        Self {
            value: f64::from_bits(bits),
            ..self
        }
    }
}

macro_rules! mapped {
    ($($name:ident)*) => {$(
        fn $name(self) -> Self {
            self.map(Real::$name)
        }
    )*};
}

operators!([] Rounded);

// These are calls, which compile quickly: the type is for rare paths.
impl Real for Rounded {
    const LANES: usize = 1;
    const FUSED: bool = false;
    type Mask = bool;
    type Single = Self;
    type Narrow = Self;

    #[inline(never)]
    fn outline<T>(body: impl FnOnce() -> T) -> T {
        body()
    }
    #[inline]
    fn splat(value: f64) -> Self {
        Self { value, error: 0.0 }
    }
    #[inline(never)]
    fn plus(self, other: Self) -> Self {
        Self::new(self.value + other.value, self.error + other.error)
    }
    #[inline(never)]
    fn minus(self, other: Self) -> Self {
        self.plus(-other)
    }
    #[inline(never)]
    fn times(self, other: Self) -> Self {
        Self::new(
            self.value * other.value,
            self.error * other.value.abs() + self.value.abs() * other.error,
        )
    }
    #[inline(never)]
    fn over(self, other: Self) -> Self {
        let value = self.value / other.value;
        Self::new(
            value,
            (self.error + value.abs() * other.error) / other.value.abs(),
        )
    }
    fn negated(self) -> Self {
        Self {
            value: -self.value,
            ..self
        }
    }
    #[inline(never)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        self * a + b
    }
    fn floor(self) -> Self {
        Self::splat(Real::floor(self.value))
    }
    fn lt(self, other: Self) -> bool {
        self.value < other.value
    }
    fn le(self, other: Self) -> bool {
        self.value <= other.value
    }
    fn equals(self, other: Self) -> bool {
        self.value == other.value
    }
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }
    fn and_bits(self, other: Self) -> Self {
        self.with_bits(self.value.to_bits() & other.value.to_bits())
    }
    fn xor_bits(self, other: Self) -> Self {
        self.with_bits(self.value.to_bits() ^ other.value.to_bits())
    }
    fn shift_left(self, bits: u32) -> Self {
        self.with_bits(self.value.to_bits() << bits)
    }
    fn shift_right(self, bits: u32) -> Self {
        self.with_bits(self.value.to_bits() >> bits)
    }
    fn fused_mul_add(self, a: Self, b: Self) -> Self {
        let value = self.value.fused_mul_add(a.value, b.value);
        Self::new(value, (self * a + b).error)
    }
    fn each(self, function: fn(f64) -> f64) -> Self {
        self.map(function)
    }
    fn each_pair(self, other: Self, function: fn(f64, f64) -> f64) -> Self {
        self.map_pair(other, function)
    }
    fn remainder(self, other: Self) -> Self {
        Self::new(self.value % other.value, self.error + other.error)
    }
    fn tanh_sech_squared(self) -> (Self, Self) {
        (self.tanh(), self.map(|x| x.tanh_sech_squared().1))
    }
    mapped!(sqrt);
    with_unary_functions!(mapped);
    fn sin_cos(self) -> (Self, Self) {
        (self.sin(), self.cos())
    }
    fn atan2(self, x: Self) -> Self {
        self.map_pair(x, Real::atan2)
    }
    fn powf(self, exponent: Self) -> Self {
        self.map_pair(exponent, Real::powf)
    }
}
