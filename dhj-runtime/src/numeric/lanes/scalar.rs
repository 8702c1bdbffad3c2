//! `f64` as a real type of one lane.

use super::{Mask, Real};

impl Mask for bool {
    #[inline(always)]
    fn splat(value: bool) -> Self {
        value
    }
    #[inline(always)]
    fn bits(self) -> u64 {
        u64::from(self)
    }
    #[inline(always)]
    fn all(self) -> bool {
        self
    }
}

/// The methods of a one-lane [`Real`], given the way into the type and out of it.
macro_rules! scalar_methods {
    (|$number:ident| $wrap:expr, |$real:ident| $unwrap:expr) => {
        const LANES: usize = 1;
        type Mask = bool;
        type Single = Self;
        type Narrow = Self;

        #[inline(always)]
        fn splat($number: f64) -> Self {
            $wrap
        }
        #[inline(always)]
        fn lane(self, _: usize) -> f64 {
            let $real = self;
            $unwrap
        }
        $crate::numeric::lanes::scalar::scalar_methods! { @each
            plus(a, b) -> Self = Self::splat(a + b);
            minus(a, b) -> Self = Self::splat(a - b);
            times(a, b) -> Self = Self::splat(a * b);
            over(a, b) -> Self = Self::splat(a / b);
            negated(a) -> Self = Self::splat(-a);
            abs(a) -> Self = Self::splat(f64::abs(a));
            sqrt(a) -> Self = Self::splat($crate::numeric::lanes::scalar::native::sqrt(a));
            floor(a) -> Self = Self::splat($crate::numeric::lanes::scalar::native::floor(a));
            lt(a, b) -> bool = a < b;
            le(a, b) -> bool = a <= b;
            equals(a, b) -> bool = a == b;
            and_bits(a, b) -> Self = Self::splat(f64::from_bits(a.to_bits() & b.to_bits()));
            xor_bits(a, b) -> Self = Self::splat(f64::from_bits(a.to_bits() ^ b.to_bits()));
            mul_add(a, b, c) -> Self = Self::splat(if Self::FUSED {
                $crate::numeric::lanes::scalar::native::fma(a, b, c)
            } else {
                a * b + c
            });
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn select(mask: bool, yes: Self, no: Self) -> Self {
            if mask { yes } else { no }
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn shift_left(self, bits: u32) -> Self {
            Self::splat(f64::from_bits(self.lane(0).to_bits() << bits))
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn shift_right(self, bits: u32) -> Self {
            Self::splat(f64::from_bits(self.lane(0).to_bits() >> bits))
        }
    };
    (@each $($name:ident($first:ident $(, $rest:ident)*) -> $output:ty = $body:expr;)*) => {$(
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn $name(self $(, $rest: Self)*) -> $output {
            let $first = self.lane(0);
            $(let $rest = $rest.lane(0);)*
            $body
        }
    )*};
}
pub(super) use scalar_methods;

/// The functions that `core` lacks, as single instructions where `std` can give them.
pub(super) mod native {
    #[cfg(not(feature = "std"))]
    pub use libm::{floor, fma, sqrt};
    #[cfg(feature = "std")]
    pub use with_std::*;

    #[cfg(feature = "std")]
    mod with_std {
        #[inline(always)]
        pub fn sqrt(x: f64) -> f64 {
            x.sqrt()
        }
        #[inline(always)]
        pub fn floor(x: f64) -> f64 {
            x.floor()
        }
        #[inline(always)]
        pub fn fma(a: f64, b: f64, c: f64) -> f64 {
            a.mul_add(b, c)
        }
    }
}

impl Real for f64 {
    const FUSED: bool = cfg!(all(
        feature = "std",
        any(target_feature = "fma", target_arch = "aarch64")
    ));

    #[inline(never)]
    fn outline<T>(body: impl FnOnce() -> T) -> T {
        body()
    }

    scalar_methods!(|number| number, |real| real);
}
