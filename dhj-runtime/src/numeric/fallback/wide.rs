//! Numbers with the precision of `f64` and an exponent that does not overflow.

use core::f64::consts::{LN_2, LOG2_E};
use core::ops::{Add, Div, Mul, Neg, Sub};

use crate::numeric::elementary::library;

/// A mantissa in this range is left as it is: no product or quotient of two leaves that of `f64`.
const UNSCALED: core::ops::Range<f64> = 1e-120..1e120;

/// Up to here, an `f64` holds every whole exponent.
const WHOLE: f64 = (1_u64 << 52) as f64;

/// Past this difference of exponents, the smaller term of a sum does not count.
const NEGLIGIBLE: f64 = 2200.0;

/// `ln 2 - LN_2`.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;

/// `mantissa × 2^(exponent + coarse)`. Where `f64` is in range, arithmetic gives the same bits.
#[derive(Clone, Copy, Debug)]
pub struct Wide {
    mantissa: f64,
    exponent: i64,
    /// Zero, or the exponent of a number such as `exp(1e150)`. It has 40 bits, so that its small
    /// multiples add up exactly.
    coarse: f64,
}

impl Wide {
    pub const ZERO: Self = Self::unscaled(0.0);
    pub const ONE: Self = Self::unscaled(1.0);

    const fn unscaled(mantissa: f64) -> Self {
        Self {
            mantissa,
            exponent: 0,
            coarse: 0.0,
        }
    }

    #[inline]
    pub fn new(value: f64) -> Self {
        Self::unscaled(value).normalized()
    }

    /// `mantissa × 2^exponent`, for a whole `exponent` of any size.
    fn scaled(mantissa: f64, exponent: f64) -> Self {
        let (exponent, coarse) = match exponent.abs() {
            ..WHOLE => (exponent as i64, 0.0),
            f64::INFINITY => return Self::unscaled(mantissa * library::exp2(exponent)),
            _ => (0, f64::from_bits(exponent.to_bits() & u64::MAX << 13)),
        };
        Self {
            mantissa,
            exponent,
            coarse,
        }
        .normalized()
    }

    #[inline]
    fn normalized(self) -> Self {
        if UNSCALED.contains(&self.mantissa.abs()) && self.exponent.abs() < WHOLE as i64 {
            self
        } else if self.is_special() {
            Self::unscaled(self.mantissa)
        } else if self.exponent.abs() >= WHOLE as i64 {
            Self::scaled(self.mantissa, self.log2_of_scale())
        } else {
            self.with_unit_mantissa()
        }
    }

    /// The same number, with a mantissa in `±[½, 1)`.
    fn with_unit_mantissa(self) -> Self {
        let (mantissa, shift) = libm::frexp(self.mantissa);
        Self {
            mantissa,
            exponent: self.exponent + i64::from(shift),
            ..self
        }
    }

    fn log2_of_scale(self) -> f64 {
        self.exponent as f64 + self.coarse
    }

    /// Whether it is zero, infinite or NaN.
    fn is_special(self) -> bool {
        self.is_zero() || !self.is_finite()
    }

    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    pub fn is_finite(self) -> bool {
        self.mantissa.is_finite()
    }

    pub fn is_nan(self) -> bool {
        self.mantissa.is_nan()
    }

    /// `1.0.copysign(self)`.
    pub fn sign(self) -> f64 {
        1.0_f64.copysign(self.mantissa)
    }

    pub fn abs(self) -> Self {
        Self {
            mantissa: self.mantissa.abs(),
            ..self
        }
    }

    /// The nearest `f64`, which may be zero or infinite.
    #[inline]
    pub fn to_f64(self) -> f64 {
        match self.log2_of_scale() {
            0.0 => self.mantissa,
            shift => libm::scalbn(self.mantissa, shift.clamp(-NEGLIGIBLE, NEGLIGIBLE) as i32),
        }
    }

    pub fn overflows(self) -> bool {
        self.is_finite() && self.to_f64().is_infinite()
    }

    pub fn underflows(self) -> bool {
        !self.is_zero() && self.to_f64().abs() < f64::MIN_POSITIVE
    }

    /// `function` of the nearest `f64`.
    pub fn map(self, function: fn(f64) -> f64) -> Self {
        Self::new(function(self.to_f64()))
    }

    /// Likewise, for a function that is close to the identity near zero.
    pub fn map_small(self, function: fn(f64) -> f64) -> Self {
        if self.underflows() {
            self
        } else {
            self.map(function)
        }
    }

    pub fn exp(self) -> Self {
        let x = self.to_f64();
        let (value, n) = (library::exp(x), library::round_ties_even(x * LOG2_E));
        if value.is_normal() || !x.is_finite() {
            Self::new(value)
        } else if n.abs() < WHOLE {
            let rest = library::mul_add(-n, LN_2, x) - n * LN_2_REST;
            Self::scaled(library::exp(rest), n)
        } else {
            Self::scaled(1.0, n)
        }
    }

    pub fn ln(self) -> Self {
        if self.overflows() || self.underflows() {
            Self::new(library::ln(self.mantissa) + self.log2_of_scale() * LN_2)
        } else {
            self.map(library::ln)
        }
    }

    pub fn sqrt(self) -> Self {
        let odd = self.exponent & 1;
        Self {
            mantissa: library::sqrt(self.mantissa * (1 + odd) as f64),
            exponent: (self.exponent - odd) / 2,
            coarse: self.coarse / 2.0,
        }
        .normalized()
    }

    pub fn powf(self, y: f64) -> Self {
        let value = library::powf(self.to_f64(), y);
        if self.is_special() || !y.is_finite() || value.is_normal() && self.to_f64().is_normal() {
            return Self::new(value);
        }
        let (sign, size) = (
            library::powf(self.sign(), y),
            self.abs().with_unit_mantissa(),
        );
        let of_mantissa = match library::powf(size.mantissa, y) {
            power if power.is_normal() => Self::new(power),
            _ => Self::new(y * library::ln(size.mantissa)).exp(),
        };
        let whole = library::floor(size.exponent as f64 * y);
        let fraction = match whole.abs() {
            ..WHOLE => library::mul_add(size.exponent as f64, y, -whole),
            _ => 0.0,
        };
        let coarse = Self {
            coarse: size.coarse * y,
            ..Self::ONE
        };
        of_mantissa * Self::scaled(sign * library::exp2(fraction), whole) * coarse
    }

    pub fn atan2(self, x: Self) -> Self {
        let ratio = self / x;
        if self.is_special() || x.is_special() {
            Self::new(library::atan2(self.mantissa, x.mantissa))
        } else if self.to_f64().is_normal() && x.to_f64().is_normal() && !ratio.underflows() {
            Self::new(library::atan2(self.to_f64(), x.to_f64()))
        } else if ratio.underflows() && x.sign() > 0.0 {
            ratio
        } else {
            Self::new(library::atan2(ratio.to_f64() * x.sign(), x.sign()))
        }
    }
}

impl Neg for Wide {
    type Output = Self;

    fn neg(self) -> Self {
        Self {
            mantissa: -self.mantissa,
            ..self
        }
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let shift = (self.coarse - other.coarse) + (self.exponent - other.exponent) as f64;
        let (large, small) = if shift < 0.0 {
            (other, self)
        } else {
            (self, other)
        };
        let aligned = if shift == 0.0 {
            small.mantissa
        } else if large.is_zero() {
            return small;
        } else {
            libm::scalbn(small.mantissa, -shift.abs().min(NEGLIGIBLE) as i32)
        };
        Self {
            mantissa: large.mantissa + aligned,
            ..large
        }
        .normalized()
    }
}

impl Sub for Wide {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self {
            mantissa: self.mantissa * other.mantissa,
            exponent: self.exponent + other.exponent,
            coarse: self.coarse + other.coarse,
        }
        .normalized()
    }
}

impl Div for Wide {
    type Output = Self;

    #[inline]
    fn div(self, other: Self) -> Self {
        Self {
            mantissa: self.mantissa / other.mantissa,
            exponent: self.exponent - other.exponent,
            coarse: self.coarse - other.coarse,
        }
        .normalized()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_near(found: Wide, expected: f64) {
        let error = (found.to_f64() / expected - 1.0).abs();
        assert!(error < 1e-14, "{found:?} is not {expected:e}");
    }

    #[test]
    fn arithmetic_in_range_gives_the_bits_of_f64() {
        let values = [0.0, -0.0, 0.1, -3.0, 1e-130, 7e150, -2e-160, f64::INFINITY];
        for (a, b) in values.iter().flat_map(|&a| values.map(|b| (a, b))) {
            let (x, y) = (Wide::new(a), Wide::new(b));
            let pairs = [
                (x + y, a + b),
                (x - y, a - b),
                (x * y, a * b),
                (x / y, a / b),
            ];
            for (found, expected) in pairs.into_iter().chain([(x.sqrt(), a.sqrt())]) {
                let found = found.to_f64();
                let same =
                    found.to_bits() == expected.to_bits() || found.is_nan() && expected.is_nan();
                assert!(
                    same || expected.is_subnormal(),
                    "{a} {b}: {found} is not {expected}"
                );
            }
        }
    }

    #[test]
    fn nothing_is_lost_outside_the_range_of_f64() {
        let (large, exp) = (Wide::new(1e200), |x: f64| Wide::new(x).exp());
        assert_near((large * large).sqrt(), 1e200);
        assert_near(large.powf(-3.0) * large.powf(2.5), 1e-100);
        assert_near((large * large).ln(), 400.0 * core::f64::consts::LN_10);
        assert_near(exp(5000.0) / exp(4999.0), core::f64::consts::E);
        assert_near(exp(-1e12) * exp(1e12 + 2.0), 2.0_f64.exp());
        assert_near(exp(1e150) * large / (Wide::ONE + exp(1e150)), 1e200);
        assert_near(
            (large * large).atan2(large * large),
            core::f64::consts::FRAC_PI_4,
        );
        assert_eq!((exp(1e150) * exp(1e150).powf(-2.0)).to_f64(), 0.0);
    }
}
