//! The user's vectors and rotations, in the forms that kernels work on.

use nalgebra::{Isometry2, Isometry3, Matrix2, Matrix3, SVector, UnitComplex, UnitQuaternion};

/// An argument of a formula, which a state holds flat.
#[doc(hidden)]
pub trait Nested {
    /// The number of entries.
    const LEN: usize;
    /// The entry at place `i` of the flat form.
    fn entry(&self, i: usize) -> f64;
}

impl Nested for f64 {
    const LEN: usize = 1;
    #[inline(always)]
    fn entry(&self, _: usize) -> f64 {
        *self
    }
}

impl<const N: usize> Nested for SVector<f64, N> {
    const LEN: usize = N;
    #[inline(always)]
    fn entry(&self, i: usize) -> f64 {
        self[i]
    }
}

impl<T: Nested, const N: usize> Nested for [T; N] {
    const LEN: usize = N * T::LEN;
    #[inline(always)]
    fn entry(&self, i: usize) -> f64 {
        self[i / T::LEN].entry(i % T::LEN)
    }
}

/// The `N` entries of `nested`, in the order in which they are written.
#[inline]
pub fn flat<const N: usize>(nested: impl Nested) -> [f64; N] {
    core::array::from_fn(|i| nested.entry(i))
}

/// Something that multiplies a vector from the left.
pub struct Factor<T>(pub T);

/// What a method call falls back on where the factor can multiply a matrix as it is.
#[doc(hidden)]
pub trait Unchanged<T> {
    /// The factor itself.
    fn linear(self) -> T;
}

impl<T> Unchanged<T> for Factor<T> {
    #[inline(always)]
    fn linear(self) -> T {
        self.0
    }
}

macro_rules! rotations {
    ($($ty:ident $(.$field:ident)? -> $matrix:ident;)*) => {$(
        impl Factor<$ty<f64>> {
            /// The matrix that does the same to a vector.
            #[inline]
            pub fn linear(self) -> $matrix<f64> {
                self.0$(.$field)?.to_rotation_matrix().into_inner()
            }
        }
    )*};
}

rotations! {
    UnitComplex -> Matrix2;
    UnitQuaternion -> Matrix3;
    Isometry2.rotation -> Matrix2;
    Isometry3.rotation -> Matrix3;
}
