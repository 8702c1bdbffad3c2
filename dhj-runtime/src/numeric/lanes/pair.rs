//! Two vectors side by side, so that one computes while the other waits for a result.

use core::ops::{BitAnd, BitOr, Not};

use super::real::operators;
use super::{Mask, Real};

/// The lanes of one `R`, then those of another.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Pair<R>(pub R, pub R);

/// The mask of a [`Pair`].
#[derive(Clone, Copy)]
pub struct PairMask<R: Real>(R::Mask, R::Mask);

/// Methods that do the same to both halves.
macro_rules! both {
    ($($name:ident($($argument:ident),*) -> $Output:ident $(<$R:ident>)?;)*) => {$(
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn $name(self $(, $argument: Self)*) -> $Output $(<$R>)? {
            $Output(self.0.$name($($argument.0),*), self.1.$name($($argument.1),*))
        }
    )*};
}

impl<R: Real> BitAnd for PairMask<R> {
    type Output = Self;
    both! { bitand(other) -> Self; }
}

impl<R: Real> BitOr for PairMask<R> {
    type Output = Self;
    both! { bitor(other) -> Self; }
}

impl<R: Real> Not for PairMask<R> {
    type Output = Self;
    both! { not() -> Self; }
}

impl<R: Real> Mask for PairMask<R> {
    #[inline(always)]
    fn splat(value: bool) -> Self {
        Self(Mask::splat(value), Mask::splat(value))
    }
    #[inline(always)]
    fn bits(self) -> u64 {
        self.0.bits() | self.1.bits() << R::LANES
    }
    #[inline(always)]
    fn all(self) -> bool {
        (self.0 & self.1).all()
    }
    #[inline(always)]
    fn any(self) -> bool {
        (self.0 | self.1).any()
    }
}

operators!([R: Real] Pair<R>);

impl<R: Real> Real for Pair<R> {
    const LANES: usize = 2 * R::LANES;
    const FUSED: bool = R::FUSED;
    type Mask = PairMask<R>;
    type Single = R::Single;
    type Narrow = R::Narrow;

    #[inline(always)]
    fn outline<T>(body: impl FnOnce() -> T) -> T {
        R::outline(body)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn splat(value: f64) -> Self {
        Self(R::splat(value), R::splat(value))
    }
    both! {
        plus(other) -> Self;
        minus(other) -> Self;
        times(other) -> Self;
        over(other) -> Self;
        negated() -> Self;
        mul_add(a, b) -> Self;
        neg_mul_add(a, b) -> Self;
        abs() -> Self;
        sqrt() -> Self;
        floor() -> Self;
        larger(other) -> Self;
        smaller(other) -> Self;
        and_bits(other) -> Self;
        xor_bits(other) -> Self;
        lt(other) -> PairMask<R>;
        le(other) -> PairMask<R>;
        equals(other) -> PairMask<R>;
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn select(mask: PairMask<R>, yes: Self, no: Self) -> Self {
        Self(
            R::select(mask.0, yes.0, no.0),
            R::select(mask.1, yes.1, no.1),
        )
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn shift_left(self, bits: u32) -> Self {
        Self(self.0.shift_left(bits), self.1.shift_left(bits))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn shift_right(self, bits: u32) -> Self {
        Self(self.0.shift_right(bits), self.1.shift_right(bits))
    }
}
