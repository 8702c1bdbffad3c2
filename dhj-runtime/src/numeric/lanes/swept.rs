//! Lanes that each have a model of their own.

use super::Real;
use super::real::operators;

/// The lanes of `R`. A kernel that runs on this type reads its parameters for each lane apart.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct Swept<R>(R);

/// Methods that are those of `R`, with their result in `$wrap`.
macro_rules! inherited {
    ($wrap:path => $Output:ty: $($name:ident($($argument:ident),*))*) => {$(
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn $name(self $(, $argument: Self)*) -> $Output {
            $wrap(self.0.$name($($argument.0),*))
        }
    )*};
}

operators!([R: Real] Swept<R>);

impl<R: Real> Real for Swept<R> {
    const LANES: usize = R::LANES;
    const FUSED: bool = R::FUSED;
    const SWEPT: bool = true;
    type Mask = R::Mask;
    type Single = R::Single;
    type Narrow = R::Narrow;

    #[inline(always)]
    fn outline<T>(body: impl FnOnce() -> T) -> T {
        R::outline(body)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn splat(value: f64) -> Self {
        Self(R::splat(value))
    }
    inherited! { Self => Self:
        plus(other) minus(other) times(other) over(other) negated() mul_add(a, b) neg_mul_add(a, b)
        abs() sqrt() floor() larger(other) smaller(other) and_bits(other) xor_bits(other)
    }
    inherited! { core::convert::identity => R::Mask: lt(other) le(other) equals(other) }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn select(mask: R::Mask, yes: Self, no: Self) -> Self {
        Self(R::select(mask, yes.0, no.0))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn shift_left(self, bits: u32) -> Self {
        Self(self.0.shift_left(bits))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn shift_right(self, bits: u32) -> Self {
        Self(self.0.shift_right(bits))
    }
}
