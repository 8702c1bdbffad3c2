//! Sums that do not depend on the order of their terms, and so not on the number of ranks.
//!
//! This is a superaccumulator: each term is added without rounding to an integer that stands for
//! its range of exponents.

/// How many exponents share an integer. That leaves room for 2^43 terms.
const BIN_WIDTH: usize = 32;
const BINS: usize = 2048 / BIN_WIDTH;
const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// A number is its significand, as an integer, times two to its biased exponent less this.
const BIAS: i32 = 1075;

/// The exact sum of numbers that are not negative.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sum(pub [u128; BINS]);

impl Sum {
    pub const ZERO: Self = Self([0; BINS]);

    #[inline]
    pub fn add(&mut self, term: f64) {
        let bits = term.abs().to_bits();
        let exponent = (bits >> FRACTION_BITS).max(1);
        let significand = bits - ((exponent - 1) << FRACTION_BITS);
        let exponent = exponent as usize;
        self.0[exponent / BIN_WIDTH] += u128::from(significand) << (exponent % BIN_WIDTH);
    }

    /// The sum, to a few units in the last place.
    pub fn value(&self) -> f64 {
        let bins = self.0.iter().enumerate().filter(|bin| *bin.1 > 0);
        bins.map(|(i, &bin)| libm::scalbn(bin as f64, (i * BIN_WIDTH) as i32 - BIAS))
            .fold(0.0, |sum, part| sum + part)
    }
}

#[cfg(test)]
mod tests {
    use super::Sum;

    fn sum(terms: impl IntoIterator<Item = f64>) -> f64 {
        let mut sum = Sum::ZERO;
        terms.into_iter().for_each(|term| sum.add(term));
        sum.value()
    }

    #[test]
    fn nothing_is_lost_in_either_order() {
        let terms = || [1.0].into_iter().chain([f64::EPSILON / 4.0; 8]);
        assert_eq!(sum(terms()), 1.0 + 2.0 * f64::EPSILON);
        assert_eq!(sum(terms().rev()), 1.0 + 2.0 * f64::EPSILON);
        for term in [0.0, 5e-324, f64::MIN_POSITIVE, 0.1, f64::MAX, f64::INFINITY] {
            assert_eq!(sum([term]), term);
        }
    }
}
