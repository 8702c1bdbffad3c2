//! The operations that kernels and solvers may use.

use core::fmt::Debug;
use core::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, MulAssign, Neg, Not, Sub, SubAssign};

use crate::numeric::elementary::{self, library};

/// One truth value for each lane.
pub trait Mask:
    Copy + Send + Sync + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> + 'static
{
    /// The same value in every lane.
    fn splat(value: bool) -> Self;
    /// Bit `i` is lane `i`.
    fn bits(self) -> u64;
    /// Whether every lane is set.
    fn all(self) -> bool;

    /// Whether some lane is set.
    #[inline(always)]
    fn any(self) -> bool {
        self.bits() != 0
    }

    /// The value in one lane.
    #[inline(always)]
    fn lane(self, lane: usize) -> bool {
        self.bits() >> lane & 1 == 1
    }
}

/// Calls `$then!` with the names of the elementary functions of one argument.
macro_rules! with_unary_functions {
    ($then:ident) => {
        $then! {
            sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp exp_m1 ln ln_1p cbrt
        }
    };
}

macro_rules! provide_unary {
    ($($name:ident)*) => {$(
        #[doc = concat!("As `f64::", stringify!($name), "`.")]
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn $name(self) -> Self {
            elementary::$name(self)
        }
    )*};
}

/// An `f64` in each of [`LANES`](Self::LANES) lanes. No lane ever affects another.
///
/// In memory it is `[f64; LANES]`, perhaps more aligned.
pub trait Real:
    bytemuck::Pod
    + Debug
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    /// How many numbers this holds; at most 32.
    const LANES: usize;
    /// Whether [`mul_add`](Self::mul_add) rounds once.
    const FUSED: bool;
    /// Whether each lane has a model of its own.
    const SWEPT: bool = false;
    /// The result of a comparison.
    type Mask: Mask;
    /// One lane on the same instruction set, with the same rounding.
    type Single: Real<Mask = bool>;
    /// At most four lanes on the same instruction set, with the same rounding.
    type Narrow: Real;

    /// Runs `body` in a function of its own that has this type's instruction set.
    ///
    /// Mark the closure `#[inline(always)]`. It is compiled once, however often it is called.
    fn outline<T>(body: impl FnOnce() -> T) -> T;

    /// The same number in every lane.
    fn splat(value: f64) -> Self;
    /// `self + other`. Generated code uses these names, which type-check faster than operators.
    fn plus(self, other: Self) -> Self;
    /// `self - other`.
    fn minus(self, other: Self) -> Self;
    /// `self * other`.
    fn times(self, other: Self) -> Self;
    /// `self / other`.
    fn over(self, other: Self) -> Self;
    /// `-self`.
    fn negated(self) -> Self;
    /// `self * a + b`, fused only where that is fast.
    fn mul_add(self, a: Self, b: Self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The largest integer that is not above `self`.
    fn floor(self) -> Self;
    /// `self < other`; false for NaN.
    fn lt(self, other: Self) -> Self::Mask;
    /// `self <= other`; false for NaN.
    fn le(self, other: Self) -> Self::Mask;
    /// `self == other`; false for NaN.
    fn equals(self, other: Self) -> Self::Mask;
    /// `yes` where `mask` is set and `no` elsewhere.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// The bitwise and of the representations.
    fn and_bits(self, other: Self) -> Self;
    /// The bitwise exclusive or of the representations.
    fn xor_bits(self, other: Self) -> Self;
    /// The representation as a `u64`, shifted left.
    fn shift_left(self, bits: u32) -> Self;
    /// The representation as a `u64`, shifted right.
    fn shift_right(self, bits: u32) -> Self;

    /// `self * a - b`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mul_sub(self, a: Self, b: Self) -> Self {
        self.mul_add(a, -b)
    }

    /// `b - self * a`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn neg_mul_add(self, a: Self, b: Self) -> Self {
        (-self).mul_add(a, b)
    }

    /// The absolute value.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn abs(self) -> Self {
        self.and_bits(Self::splat(f64::from_bits(u64::MAX >> 1)))
    }

    /// The magnitude of `self` with the sign of `sign`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn copysign(self, sign: Self) -> Self {
        self.abs().xor_bits(sign.and_bits(Self::splat(-0.0)))
    }

    /// `1.0.copysign(self)`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sign(self) -> Self {
        Self::splat(1.0).copysign(self)
    }

    /// `self`, but NaN below zero.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn non_negative(self) -> Self {
        Self::select(self.lt(Self::zeroed()), Self::splat(f64::NAN), self)
    }

    /// As `f64::mul_add`, which always rounds once.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fused_mul_add(self, a: Self, b: Self) -> Self {
        if Self::FUSED {
            return self.mul_add(a, b);
        }
        Self::from_fn(|lane| library::mul_add(self.lane(lane), a.lane(lane), b.lane(lane)))
    }

    /// `if self > other { self } else { other }`: `other` if either is NaN.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn larger(self, other: Self) -> Self {
        Self::select(other.lt(self), self, other)
    }

    /// `if self < other { self } else { other }`: `other` if either is NaN.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn smaller(self, other: Self) -> Self {
        Self::select(self.lt(other), self, other)
    }

    /// Where `self` is neither infinite nor NaN.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn finite(self) -> Self::Mask {
        self.abs().lt(Self::splat(f64::INFINITY))
    }

    /// Does nothing, but ends a basic block for as long as vector instructions are calls.
    ///
    /// LLVM promotes their arguments to registers in a time that is quadratic in the block's length.
    /// It folds this branch right afterwards.
    #[inline(always)]
    fn end_block() {
        if const { Self::LANES > 1 && !cfg!(debug_assertions) } {
            assert!(Self::zeroed().plus(Self::zeroed()).lane(0) == 0.0);
        }
    }

    /// The lanes, in order.
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        bytemuck::cast_slice(core::slice::from_ref(self))
    }

    /// The lanes, in order, to write.
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(core::slice::from_mut(self))
    }

    /// The number in one lane.
    #[inline(always)]
    fn lane(self, lane: usize) -> f64 {
        self.lanes()[lane]
    }

    /// The first `LANES` numbers of `values`.
    #[inline(always)]
    fn load(values: &[f64]) -> Self {
        let mut loaded = Self::zeroed();
        loaded.lanes_mut().copy_from_slice(&values[..Self::LANES]);
        loaded
    }

    /// Writes the first `LANES` numbers of `values`.
    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        values[..Self::LANES].copy_from_slice(self.lanes());
    }

    /// `value(lane)` in each lane.
    #[inline(always)]
    fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut result = Self::zeroed();
        for lane in 0..Self::LANES {
            result.lanes_mut()[lane] = value(lane);
        }
        result
    }

    /// `function` of each lane.
    #[inline(always)]
    fn each(self, function: fn(f64) -> f64) -> Self {
        Self::from_fn(|lane| function(self.lane(lane)))
    }

    /// `function` of each lane of `self` and `other`.
    #[inline(always)]
    fn each_pair(self, other: Self, function: fn(f64, f64) -> f64) -> Self {
        Self::from_fn(|lane| function(self.lane(lane), other.lane(lane)))
    }

    with_unary_functions!(provide_unary);

    /// As `self % other`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn remainder(self, other: Self) -> Self {
        elementary::remainder(self, other)
    }

    /// `tanh`, and its slope.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tanh_sech_squared(self) -> (Self, Self) {
        elementary::tanh_sech_squared(self)
    }

    /// As `f64::sin_cos`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sin_cos(self) -> (Self, Self) {
        elementary::sin_cos(self)
    }

    /// As `f64::atan2`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn atan2(self, x: Self) -> Self {
        elementary::atan2(self, x)
    }

    /// As `f64::powf`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn powf(self, exponent: Self) -> Self {
        elementary::powf(self, exponent)
    }
}

/// Implements the arithmetic operators of a type from its [`Real`] methods.
macro_rules! operators {
    ([$($generics:tt)*] $type:ty) => {
        $crate::numeric::lanes::real::operators!(@binary [$($generics)*] $type, Add add plus, AddAssign add_assign);
        $crate::numeric::lanes::real::operators!(@binary [$($generics)*] $type, Sub sub minus, SubAssign sub_assign);
        $crate::numeric::lanes::real::operators!(@binary [$($generics)*] $type, Mul mul times, MulAssign mul_assign);
        $crate::numeric::lanes::real::operators!(@binary [$($generics)*] $type, Div div over, DivAssign div_assign);
        impl<$($generics)*> core::ops::Neg for $type {
            type Output = Self;
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn neg(self) -> Self {
                self.negated()
            }
        }
    };
    (@binary [$($generics:tt)*] $type:ty, $Op:ident $op:ident $method:ident, $Assign:ident $assign:ident) => {
        impl<$($generics)*> core::ops::$Op for $type {
            type Output = Self;
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn $op(self, other: Self) -> Self {
                self.$method(other)
            }
        }
        impl<$($generics)*> core::ops::$Assign for $type {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn $assign(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }
    };
}
pub(super) use {operators, with_unary_functions};
