//! Truncated series in an infinitesimal `ε > 0`, with exponents that need not be whole.
//!
//! These are Levi-Civita numbers, as in Berz, *Calculus and numerics on Levi-Civita fields* (1996).
//! A function of `x + ε d` is its expansion along the direction `d`, so a comparison is decided on
//! that side of a tie, and `0 × ∞` has its limit.

#![allow(missing_docs, clippy::should_implement_trait)]

use super::wide::Wide;

/// The most terms. The second derivative of `(eˣ - 1 - x) / x²` at zero takes five.
pub const TERMS: u8 = 6;

/// The order of `ε` itself. Orders are whole numbers, and this one has many divisors.
pub const UNIT: i32 = 55_440;

/// The order of the remainder of an exact series.
const EXACT: i32 = i32::MAX;

/// Past this condition number, a coefficient is what rounding has left of zero.
const CANCELLED: f32 = 1e14;

/// The order that stands for `-ln ε`, which grows more slowly than any power.
pub const LOGARITHM: i32 = -1;

/// `coefficient × ε^(order / UNIT)`.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub coefficient: Wide,
    pub order: i32,
    /// The size of all that was summed for the coefficient, over its own.
    condition: f32,
}

impl Term {
    const fn new(coefficient: Wide, order: i32) -> Self {
        Self {
            coefficient,
            order,
            condition: 1.0,
        }
    }

    /// The sum of two terms of one order. Limits round as they do in the user's function.
    fn plus(self, other: Self) -> Self {
        let sum = Self::new(self.coefficient + other.coefficient, self.order);
        let share = |term: Self| {
            (term.coefficient / sum.coefficient).to_f64().abs() as f32 * term.condition
        };
        match share(self) + share(other) {
            _ if self.order == 0 || !sum.coefficient.is_finite() => sum,
            condition @ ..CANCELLED => Self { condition, ..sum },
            _ => Self::new(Wide::ZERO, self.order),
        }
    }
}

/// Whether the operation that gave a series met a tie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tie {
    No,
    Yes,
    /// It did, and too few terms were kept to break it.
    Undecided,
}

/// A sum of terms, and a remainder.
#[derive(Clone, Copy, Debug)]
pub struct Series {
    /// By rising order. Only a [`number`](Self::number) has a coefficient that is zero or not finite.
    terms: [Term; TERMS as usize],
    len: u8,
    /// How many terms are kept. It is zero where no argument is displaced.
    pub capacity: u8,
    /// The order of what is left out.
    remainder: i32,
    pub tie: Tie,
    /// Bit `i % 64` is set if it depends on input `i`.
    pub inputs: u64,
}

/// The order of a product.
fn sum_of_orders(a: i32, b: i32) -> i32 {
    if a == EXACT || b == EXACT {
        EXACT
    } else {
        a.saturating_add(b).min(EXACT - 1)
    }
}

impl Series {
    /// A number that does not depend on `ε`.
    #[inline]
    pub const fn number(coefficient: Wide, capacity: u8) -> Self {
        Self {
            terms: [Term::new(coefficient, 0); TERMS as usize],
            len: 1,
            capacity,
            remainder: EXACT,
            tie: Tie::No,
            inputs: 0,
        }
    }

    /// A number with this series' capacity.
    #[inline]
    pub fn constant(&self, value: Wide) -> Self {
        Self::number(value, self.capacity)
    }

    /// Something of which only the order is known.
    pub fn of_order(&self, remainder: i32) -> Self {
        Self {
            len: 0,
            remainder,
            ..*self
        }
    }

    /// Something of which nothing is known.
    pub fn unknown(&self) -> Self {
        self.of_order(i32::MIN / 2)
    }

    #[inline]
    pub fn as_number(&self) -> Option<Wide> {
        let first = self.terms[0];
        (self.len == 1 && first.order == 0 && self.remainder == EXACT).then_some(first.coefficient)
    }

    /// The terms that are not zero.
    fn terms(&self) -> &[Term] {
        let skipped = usize::from(self.len > 0 && self.terms[0].coefficient.is_zero());
        &self.terms[skipped..usize::from(self.len)]
    }

    pub fn leading(&self) -> Option<Term> {
        self.terms().first().copied()
    }

    /// The sign of the leading term, and whether the limit alone does not give it.
    pub fn sign(&self) -> (Option<f64>, Tie) {
        let sign = self.leading().map(|term| term.coefficient.sign());
        let tie = match sign {
            None if self.remainder != EXACT => Tie::Undecided,
            _ if self.limit().is_zero() => Tie::Yes,
            _ => Tie::No,
        };
        (sign, tie)
    }

    pub fn with_tie(mut self, tie: Tie) -> Self {
        self.tie = tie;
        self
    }

    pub fn without_leading(&self) -> Self {
        Self::collect(
            self.capacity,
            self.remainder,
            self.terms().iter().skip(1).copied(),
        )
    }

    /// The order of the leading term, or else of the remainder.
    pub fn order(&self) -> i32 {
        self.leading().map_or(self.remainder, |term| term.order)
    }

    /// The coefficient of an order.
    pub fn coefficient(&self, order: i32) -> Wide {
        let found = self.terms().iter().find(|term| term.order == order);
        found.map_or(Wide::ZERO, |term| term.coefficient)
    }

    /// The limit as `ε` goes to zero; NaN if the terms do not tell.
    #[inline]
    pub fn limit(&self) -> Wide {
        match (self.as_number(), self.leading()) {
            (Some(number), _) => number,
            (_, Some(term)) if term.order < 0 => Wide::new(term.coefficient.sign() * f64::INFINITY),
            (_, Some(term)) if term.order == 0 => term.coefficient,
            _ if self.order() > 0 => Wide::ZERO,
            _ => Wide::new(f64::NAN),
        }
    }

    /// A finite limit, and the infinitesimal rest.
    pub fn split(&self) -> Option<(Wide, Self)> {
        let limit = self.limit();
        (limit.is_finite()).then(|| (limit, self.add(&self.constant(-limit))))
    }

    /// The same series with a more accurate limit.
    pub fn with_limit(&self, limit: Wide) -> Self {
        match self.split() {
            Some(_) if self.as_number().is_some() => self.constant(limit),
            Some((_, rest)) => rest.add(&self.constant(limit)),
            None => *self,
        }
    }

    /// The sum of `terms` and a remainder, truncated.
    fn collect(capacity: u8, mut remainder: i32, terms: impl Iterator<Item = Term>) -> Self {
        // Room for terms that move up when others cancel.
        const ROOM: usize = 2 * TERMS as usize;
        let mut series = Self::number(Wide::ZERO, capacity);
        let (mut sums, mut len) = ([series.terms[0]; ROOM + 1], 0);
        for term in terms {
            let place = sums[..len].partition_point(|sum| sum.order < term.order);
            if term.order >= remainder {
            } else if place < len && sums[place].order == term.order {
                sums[place] = sums[place].plus(term);
            } else {
                sums.copy_within(place..len, place + 1);
                sums[place] = term;
                if len == ROOM {
                    remainder = remainder.min(sums[ROOM].order);
                } else {
                    len += 1;
                }
            }
        }
        series.len = 0;
        for sum in sums[..len].iter().filter(|sum| !sum.coefficient.is_zero()) {
            if !sum.coefficient.is_finite() {
                return Self::number(Wide::new(f64::NAN), capacity);
            } else if series.len == capacity.max(1) {
                remainder = remainder.min(sum.order);
                break;
            }
            series.terms[usize::from(series.len)] = *sum;
            series.len += 1;
        }
        series.remainder = remainder;
        series.len = series.len.max(u8::from(remainder == EXACT));
        series
    }

    /// `value + ε^(order / UNIT) direction`.
    pub fn displaced(value: f64, direction: f64, order: i32, capacity: u8) -> Self {
        if direction == 0.0 || !value.is_finite() {
            return Self::number(Wide::new(value), capacity);
        }
        let terms = [
            Term::new(Wide::new(value), 0),
            Term::new(Wide::new(direction), order),
        ];
        Self::collect(capacity, EXACT, terms.into_iter())
    }

    /// The operands as numbers, if they are, or if one is not finite and so decides the result.
    #[inline]
    pub fn numbers(&self, other: &Self) -> Option<(Wide, Wide)> {
        let sized = |series: &Self| {
            let leading = series.leading().map(|term| term.coefficient);
            leading.unwrap_or(Wide::new(f64::NAN))
        };
        match (self.as_number(), other.as_number()) {
            (Some(a), Some(b)) => Some((a, b)),
            (Some(a), None) if !a.is_finite() => Some((a, sized(other))),
            (None, Some(b)) if !b.is_finite() => Some((sized(self), b)),
            _ => None,
        }
    }

    #[inline]
    pub fn add(&self, other: &Self) -> Self {
        if let Some((a, b)) = self.numbers(other) {
            return self.constant(a + b);
        }
        let terms = self.terms().iter().chain(other.terms()).copied();
        Self::collect(self.capacity, self.remainder.min(other.remainder), terms)
    }

    pub fn sub(&self, other: &Self) -> Self {
        self.add(&other.times(-Wide::ONE))
    }

    #[inline]
    pub fn mul(&self, other: &Self) -> Self {
        if let Some((a, b)) = self.numbers(other) {
            return self.constant(a * b);
        }
        let remainder = sum_of_orders(self.order(), other.remainder)
            .min(sum_of_orders(other.order(), self.remainder));
        let products = self.terms().iter().flat_map(|a| {
            other.terms().iter().map(move |b| Term {
                coefficient: a.coefficient * b.coefficient,
                order: sum_of_orders(a.order, b.order),
                condition: a.condition.max(b.condition),
            })
        });
        Self::collect(self.capacity, remainder, products)
    }

    pub fn times(&self, factor: Wide) -> Self {
        self.mul(&self.constant(factor))
    }

    /// `self × ε^(shift / UNIT)`.
    pub fn shifted(&self, shift: i32) -> Self {
        let terms = self.terms().iter().map(|term| Term {
            order: sum_of_orders(term.order, shift),
            ..*term
        });
        Self::collect(self.capacity, sum_of_orders(self.remainder, shift), terms)
    }

    /// `Σ coefficient(k) selfᵏ`, for an infinitesimal `self`.
    pub fn power_series(&self, coefficient: impl Fn(i32) -> f64) -> Self {
        let mut sum = self.of_order(0);
        for k in (0..=i32::from(self.capacity) + 1).rev() {
            sum = sum.mul(self).add(&self.constant(Wide::new(coefficient(k))));
        }
        sum
    }

    /// The leading term, and the `δ` with which `self` is that times `1 + δ`.
    pub fn factor(&self) -> Option<(Term, Self)> {
        let leading = self.leading()?;
        let terms = self.terms()[1..].iter().map(|term| Term {
            coefficient: term.coefficient / leading.coefficient,
            ..*term
        });
        let rest = Self::collect(self.capacity, self.remainder, terms);
        Some((leading, rest.shifted(leading.order.saturating_neg())))
    }

    /// `selfʸ`, by the binomial series. `of_number` is the same power of a number.
    #[inline]
    pub fn power(&self, y: f64, of_number: impl Fn(Wide) -> Wide) -> Self {
        if let Some(number) = self.as_number() {
            return self.constant(of_number(number));
        } else if y == 0.0 || !y.is_finite() {
            return self.constant(of_number(self.limit()));
        }
        let scaled = |order: i32| (libm::round(f64::from(order) * y) as i32).min(EXACT - 1);
        let Some((leading, rest)) = self.factor() else {
            return if y > 0.0 {
                self.of_order(scaled(self.remainder))
            } else {
                self.unknown()
            };
        };
        let binomial = |k: i32| {
            (0..k)
                .map(|j| (y - f64::from(j)) / f64::from(j + 1))
                .product()
        };
        let sum = rest
            .power_series(binomial)
            .times(of_number(leading.coefficient));
        match sum.as_number() {
            Some(number) if !number.is_finite() => sum,
            _ => sum.shifted(scaled(leading.order)),
        }
    }
}
