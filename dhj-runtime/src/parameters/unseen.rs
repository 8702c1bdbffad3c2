//! Shapes and bounds of fields whose types the macro cannot see.

use core::ops::Deref;
use core::slice::SliceIndex;

use nalgebra::{Const, Dim, Dyn, Matrix, RawStorage, SMatrix};

/// A dimension that can be `N`.
#[diagnostic::on_unimplemented(
    message = "the macro cannot see the shape of a field, and took a dimension `{Self}` to be {N}",
    note = "give the field's type in the formula, as in `let gain: Matrix1x3<f64> = self.gain`"
)]
pub trait Side<const N: usize>: Dim {}

impl<const N: usize> Side<N> for Const<N> {}
impl<const N: usize> Side<N> for Dyn {}

/// A matrix of a type that the macro cannot see, in the shape that it has inferred.
#[inline(always)]
pub fn shaped<const R: usize, const C: usize, Rows: Side<R>, Columns: Side<C>>(
    matrix: &Matrix<f64, Rows, Columns, impl RawStorage<f64, Rows, Columns>>,
) -> SMatrix<f64, R, C> {
    SMatrix::from_fn(|i, j| matrix[(i, j)])
}

/// Something that a formula indexes, of a type that the macro cannot see.
///
/// `Indexed(&x).has(i)` checks the bounds of a [`Sequence`]. For any other type, method lookup goes
/// on to [`Unchecked`].
pub struct Indexed<'a, C: ?Sized>(pub &'a C);

impl<C: Sequence + ?Sized> Indexed<'_, C> {
    /// Whether `index` is in range.
    #[inline(always)]
    pub fn has(&self, index: impl SliceIndex<[C::Entry]>) -> bool {
        self.0.entries().get(index).is_some()
    }
}

impl<C: ?Sized> Deref for Indexed<'_, C> {
    type Target = Unchecked;

    #[inline(always)]
    fn deref(&self) -> &Unchecked {
        &Unchecked
    }
}

/// See [`Indexed`].
pub struct Unchecked;

impl Unchecked {
    /// Leaves the check to the type's own `Index`.
    #[inline(always)]
    pub fn has<I>(&self, _index: I) -> bool {
        true
    }
}

/// A type that is indexed as a slice is.
pub trait Sequence {
    /// What the slice holds.
    type Entry;
    /// The slice.
    fn entries(&self) -> &[Self::Entry];
}

macro_rules! sequence {
    ($([$($generics:tt)*] $ty:ty, $entry:ty, |$this:ident| $entries:expr;)*) => {$(
        impl<$($generics)*> Sequence for $ty {
            type Entry = $entry;

            #[inline(always)]
            fn entries(&self) -> &[$entry] {
                let $this = self;
                $entries
            }
        }
    )*};
}

sequence! {
    [T] [T], T, |slice| slice;
    [T, const N: usize] [T; N], T, |array| array;
    [S: Sequence + ?Sized] &S, S::Entry, |reference| S::entries(reference);
}

#[cfg(feature = "std")]
sequence! {
    [T] std::vec::Vec<T>, T, |vector| vector;
    [S: Sequence + ?Sized] std::boxed::Box<S>, S::Entry, |pointer| S::entries(pointer);
    [S: Sequence + ?Sized] std::sync::Arc<S>, S::Entry, |pointer| S::entries(pointer);
}
