//! The vector types. All of the project's `unsafe` code is here.
//!
//! `pulp` proves that an instruction set exists with a token, which every operation takes. A
//! kernel needs constants out of nowhere, so these types make their token anew. That is sound
//! because nothing outside this module can name them: other code meets one only as the type
//! parameter of a task, after `run` has detected its instruction set.
#![allow(unsafe_code)]
#![cfg_attr(
    not(any(target_arch = "x86_64", target_arch = "aarch64")),
    allow(unused_imports, unused_macros)
)]

use bytemuck::{Pod, Zeroable};
use pulp::Simd;

use super::real::operators;
use super::{Isa, Mask, Pair, Real, Rounded, ScalarTask, Swept, Task};

// SAFETY: two fields of one `Pod` type under `repr(C)` leave no padding.
unsafe impl<R: Pod> Zeroable for Pair<R> {}
// SAFETY: as above.
unsafe impl<R: Pod> Pod for Pair<R> {}

// SAFETY: a transparent wrapper of a `Pod` type.
unsafe impl<R: Pod> Zeroable for Swept<R> {}
// SAFETY: as above.
unsafe impl<R: Pod> Pod for Swept<R> {}

// SAFETY: two `f64` fields under `repr(C)`.
unsafe impl Zeroable for Rounded {}
// SAFETY: as above.
unsafe impl Pod for Rounded {}

/// Methods that are one call on the token.
macro_rules! forward {
    ($($name:ident($($argument:ident),*) = $call:ident -> $output:ty;)*) => {$(
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn $name(self $(, $argument: Self)*) -> $output {
            <$output>::new(Self::TOKEN.$call(self.0 $(, $argument.0)*))
        }
    )*};
}

macro_rules! vector {
    (
        $Vector:ident($Raw:ty; $lanes:literal, $bytes:literal), $VectorMask:ident, $Token:ty,
        single: $Single:ty, narrow: $Narrow:ty,
        floor: |$x:ident| $floor:expr, bits: |$mask:ident| $bits:expr
    ) => {
        /// Aligned to its size, which pulp's types are not: a value that straddles two cache
        /// lines on the stack can make a loop three times slower.
        #[derive(Clone, Copy, Debug)]
        #[repr(C, align($bytes))]
        struct $Vector($Raw);

        const _: () = assert!(size_of::<$Vector>() == size_of::<$Raw>());

        #[derive(Clone, Copy)]
        struct $VectorMask(<$Token as Simd>::m64s);

        // SAFETY: a vector of `f64`, with no padding.
        unsafe impl Zeroable for $Vector {}
        // SAFETY: as above.
        unsafe impl Pod for $Vector {}

        impl $Vector {
            // SAFETY: see the module's comment.
            const TOKEN: $Token = unsafe { <$Token>::new_unchecked() };

            #[inline(always)]
            fn new(value: <$Token as Simd>::f64s) -> Self {
                Self(value)
            }

            #[inline(always)]
            fn map_bits(self, map: impl Fn(u64) -> u64) -> Self {
                let mut lanes: [u64; $lanes] = bytemuck::cast(self);
                for lane in 0..$lanes {
                    lanes[lane] = map(lanes[lane]);
                }
                bytemuck::cast(lanes)
            }
        }

        impl $VectorMask {
            const TOKEN: $Token = $Vector::TOKEN;

            #[inline(always)]
            fn new(value: <$Token as Simd>::m64s) -> Self {
                Self(value)
            }
        }

        impl core::ops::BitAnd for $VectorMask {
            type Output = Self;
            forward! { bitand(other) = and_m64s -> Self; }
        }

        impl core::ops::BitOr for $VectorMask {
            type Output = Self;
            forward! { bitor(other) = or_m64s -> Self; }
        }

        impl core::ops::Not for $VectorMask {
            type Output = Self;
            forward! { not() = not_m64s -> Self; }
        }

        impl Mask for $VectorMask {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn splat(value: bool) -> Self {
                $Vector::splat(0.0).lt($Vector::splat(f64::from(u8::from(value))))
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn bits(self) -> u64 {
                let $mask = self.0;
                $bits
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn all(self) -> bool {
                self.bits() == (1 << $lanes) - 1
            }
        }

        operators!([] $Vector);

        impl Real for $Vector {
            const LANES: usize = $lanes;
            const FUSED: bool = true;
            type Mask = $VectorMask;
            type Single = $Single;
            type Narrow = $Narrow;

            #[inline(never)]
            fn outline<T>(body: impl FnOnce() -> T) -> T {
                <$Token>::vectorize(Self::TOKEN, body)
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn splat(value: f64) -> Self {
                Self(Self::TOKEN.splat_f64s(value))
            }
            forward! {
                plus(other) = add_f64s -> Self;
                minus(other) = sub_f64s -> Self;
                times(other) = mul_f64s -> Self;
                over(other) = div_f64s -> Self;
                negated() = neg_f64s -> Self;
                mul_add(a, b) = mul_add_f64s -> Self;
                neg_mul_add(a, b) = negate_mul_add_f64s -> Self;
                sqrt() = sqrt_f64s -> Self;
                and_bits(other) = and_f64s -> Self;
                xor_bits(other) = xor_f64s -> Self;
                lt(other) = less_than_f64s -> $VectorMask;
                le(other) = less_than_or_equal_f64s -> $VectorMask;
                equals(other) = equal_f64s -> $VectorMask;
            }
            // Arm's instructions treat NaN otherwise.
            #[cfg(target_arch = "x86_64")]
            forward! {
                larger(other) = max_f64s -> Self;
                smaller(other) = min_f64s -> Self;
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn floor(self) -> Self {
                let $x = self.0;
                Self($floor)
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn select(mask: $VectorMask, yes: Self, no: Self) -> Self {
                Self(Self::TOKEN.select_f64s(mask.0, yes.0, no.0))
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn shift_left(self, bits: u32) -> Self {
                self.map_bits(|lane| lane << bits)
            }
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn shift_right(self, bits: u32) -> Self {
                self.map_bits(|lane| lane >> bits)
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
pub(super) use x86::{detect, run, run_scalar};

#[cfg(target_arch = "x86_64")]
mod x86 {
    use pulp::x86::{V3, V4};

    use super::*;
    use crate::numeric::lanes::scalar::scalar_methods;

    vector! {
        Avx512(pulp::f64x8; 8, 64), Avx512Mask, V4, single: Fused, narrow: Avx2,
        floor: |x| Self::TOKEN.floor_f64x8(x), bits: |mask| u64::from(mask.0)
    }

    vector! {
        Avx2(pulp::f64x4; 4, 32), Avx2Mask, V3, single: Fused, narrow: Self,
        floor: |x| Self::TOKEN.floor_f64x4(x),
        bits: |mask| Self::TOKEN.avx._mm256_movemask_pd(pulp::cast(mask)) as u64
    }

    /// One `f64` on a processor with AVX2 and FMA.
    #[derive(Clone, Copy, Debug)]
    #[repr(transparent)]
    struct Fused(f64);

    // SAFETY: a transparent wrapper of `f64`.
    unsafe impl Zeroable for Fused {}
    // SAFETY: as above.
    unsafe impl Pod for Fused {}

    operators!([] Fused);

    impl Real for Fused {
        // Without `std` a scalar FMA is a library call.
        const FUSED: bool = cfg!(feature = "std");

        #[inline(always)]
        fn outline<T>(body: impl FnOnce() -> T) -> T {
            Avx2::outline(body)
        }

        scalar_methods!(|number| Self(number), |real| real.0);
    }

    // Without `std`, pulp asks only the processor. These also ask whether the operating system has
    // enabled the wide registers.
    cpufeatures::new!(avx2, "avx2");
    cpufeatures::new!(avx512, "avx512f");

    #[inline]
    pub fn detect(isa: Isa) -> bool {
        match isa {
            Isa::Scalar => true,
            Isa::Avx2 => V3::is_available() && (cfg!(feature = "std") || avx2::get()),
            Isa::Avx512 => V4::is_available() && (cfg!(feature = "std") || avx512::get()),
            Isa::Neon => false,
        }
    }

    #[inline]
    pub fn run<T: Task>(isa: Isa, task: T) -> T::Output {
        match isa {
            Isa::Avx512 if detect(isa) => enter::<Avx512, T>(task),
            Isa::Avx2 if detect(isa) => enter::<Avx2, T>(task),
            _ => enter::<f64, T>(task),
        }
    }

    #[inline]
    pub fn run_scalar<T: ScalarTask>(isa: Isa, task: T) -> T::Output {
        if isa != Isa::Scalar && detect(Isa::Avx2) {
            enter_scalar::<Fused, T>(task)
        } else {
            enter_scalar::<f64, T>(task)
        }
    }
}

#[cfg(target_arch = "aarch64")]
pub(super) use arm::{detect, run, run_scalar};

#[cfg(target_arch = "aarch64")]
mod arm {
    use super::*;

    vector! {
        Neon(pulp::f64x2; 2, 16), NeonMask, pulp::aarch64::Neon, single: f64, narrow: Self,
        floor: |x| pulp::f64x2(Real::floor(x.0), Real::floor(x.1)),
        bits: |mask| u64::from(mask.0.is_set()) | u64::from(mask.1.is_set()) << 1
    }

    #[inline]
    pub fn detect(isa: Isa) -> bool {
        isa == Isa::Scalar || isa == Isa::Neon && pulp::aarch64::Neon::is_available()
    }

    #[inline]
    pub fn run<T: Task>(isa: Isa, task: T) -> T::Output {
        match isa {
            Isa::Neon if detect(isa) => enter::<Neon, T>(task),
            _ => enter::<f64, T>(task),
        }
    }

    #[inline]
    pub fn run_scalar<T: ScalarTask>(_: Isa, task: T) -> T::Output {
        enter_scalar::<f64, T>(task)
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(super) use portable::{detect, run, run_scalar};

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod portable {
    use super::*;

    pub fn detect(isa: Isa) -> bool {
        isa == Isa::Scalar
    }

    pub fn run<T: Task>(_: Isa, task: T) -> T::Output {
        enter::<f64, T>(task)
    }

    pub fn run_scalar<T: ScalarTask>(_: Isa, task: T) -> T::Output {
        enter_scalar::<f64, T>(task)
    }
}

#[inline(always)]
fn enter<R: Real, T: Task>(task: T) -> T::Output {
    R::outline(
        #[inline(always)]
        || task.run::<R>(),
    )
}

#[inline(always)]
fn enter_scalar<R: Real<Mask = bool>, T: ScalarTask>(task: T) -> T::Output {
    R::outline(
        #[inline(always)]
        || task.run::<R>(),
    )
}
