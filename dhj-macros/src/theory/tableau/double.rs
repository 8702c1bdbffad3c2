//! Double-double arithmetic: about 32 digits, so that a coefficient rounds correctly to `f64`.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The unevaluated sum `high + low`, where `high` is that sum rounded.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Double {
    high: f64,
    low: f64,
}

impl Double {
    pub const ZERO: Self = Self::new(0.0);
    pub const ONE: Self = Self::new(1.0);
    pub const PI: Self = Self {
        high: std::f64::consts::PI,
        low: 1.224_646_799_147_353_2e-16,
    };

    pub const fn new(high: f64) -> Self {
        Self { high, low: 0.0 }
    }

    /// The nearest `f64`, and never `-0.0`.
    pub fn round(self) -> f64 {
        self.high + 0.0
    }

    /// The magnitude, rounded.
    pub fn size(self) -> f64 {
        self.high.abs()
    }

    /// Zero, if `self` is within `noise` of it.
    pub fn snap(self, noise: f64) -> Self {
        if self.size() <= noise {
            Self::ZERO
        } else {
            self
        }
    }

    /// `cos(π self)` for `self` in [0, 1], as the Taylor series of `sin(π (1/2 - self))`.
    pub fn cos_pi(self) -> Self {
        let x = Self::PI * (Self::new(0.5) - self);
        let (mut sum, mut term) = (x, x);
        for n in 1..20 {
            term = -term * x * x / Self::new(f64::from(2 * n * (2 * n + 1)));
            sum = sum + term;
        }
        sum
    }

    /// `a + b` without error (Knuth).
    fn exact_sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let from_b = high - a;
        let low = (a - (high - from_b)) + (b - from_b);
        Self { high, low }
    }
}

impl From<usize> for Double {
    fn from(count: usize) -> Self {
        Self::new(count as f64)
    }
}

impl Add for Double {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let highs = Self::exact_sum(self.high, other.high);
        let lows = Self::exact_sum(self.low, other.low);
        let sum = Self::exact_sum(highs.high, highs.low + lows.high);
        Self::exact_sum(sum.high, sum.low + lows.low)
    }
}

impl Neg for Double {
    type Output = Self;
    fn neg(self) -> Self {
        Self {
            high: -self.high,
            low: -self.low,
        }
    }
}

impl Sub for Double {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Double {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let error = self.high.mul_add(other.high, -high);
        Self::exact_sum(
            high,
            error + (self.high * other.low + self.low * other.high),
        )
    }
}

impl Div for Double {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        let remainder = self - other * Self::new(first);
        Self::exact_sum(first, remainder.high / other.high)
    }
}

impl Sum for Double {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}
