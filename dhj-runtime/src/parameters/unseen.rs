//! Shapes and bounds of fields whose types the macro cannot see.

use core::ops::{Deref, Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};

use nalgebra::{Const, Dim, Dyn, Matrix, RawStorage, SMatrix};

/// A dimension that can be `N`.
#[diagnostic::on_unimplemented(
    message = "the macro cannot see the shape of a field, and took a dimension `{Self}` to be {N}",
    note = "give the field's type in the formula, as in `let gain: Matrix1x3<f64> = self.gain`"
)]
#[doc(hidden)]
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
/// `Indexed(&x).has(i)` checks the bounds of a [`Container`]. For any other type, method lookup goes
/// on to [`Unchecked`].
pub struct Indexed<'a, C: ?Sized>(pub &'a C);

impl<C: Container + ?Sized> Indexed<'_, C> {
    /// Whether `index` is in range.
    #[inline(always)]
    pub fn has(&self, index: impl Position) -> bool {
        index.lies_within(self.0.extent())
    }

    /// `index`, if it is one number.
    pub fn number(&self, index: impl Position) -> Option<usize> {
        index.number()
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

    /// See [`Indexed::number`].
    pub fn number<I>(&self, _index: I) -> Option<usize> {
        None
    }
}

/// A type that is indexed as a slice or a matrix is.
#[doc(hidden)]
pub trait Container {
    /// The rows and the columns.
    fn extent(&self) -> (usize, usize);
}

macro_rules! containers {
    ($([$($generics:tt)*] $ty:ty, |$this:ident| $extent:expr;)*) => {$(
        impl<$($generics)*> Container for $ty {
            #[inline(always)]
            fn extent(&self) -> (usize, usize) {
                let $this = self;
                $extent
            }
        }
    )*};
}

containers! {
    [T] [T], |slice| (slice.len(), 1);
    [T, const N: usize] [T; N], |_array| (N, 1);
    [C: Container + ?Sized] &C, |reference| C::extent(reference);
    [T, R: Dim, C: Dim, S: RawStorage<T, R, C>] Matrix<T, R, C, S>, |matrix| matrix.shape();
}

#[cfg(feature = "std")]
containers! {
    [T] std::vec::Vec<T>, |vector| (vector.len(), 1);
    [T] std::collections::VecDeque<T>, |queue| (queue.len(), 1);
    [C: Container + ?Sized] std::boxed::Box<C>, |pointer| C::extent(pointer);
    [C: Container + ?Sized] std::sync::Arc<C>, |pointer| C::extent(pointer);
    [C: Container + ?Sized] std::rc::Rc<C>, |pointer| C::extent(pointer);
    [T: Clone] std::borrow::Cow<'_, [T]>, |slice| (slice.len(), 1);
}

/// What a [`Container`] is indexed by.
#[doc(hidden)]
pub trait Position: Sized {
    /// Whether a container of this extent has it.
    fn lies_within(self, extent: (usize, usize)) -> bool;

    /// See [`Indexed::number`].
    fn number(self) -> Option<usize> {
        None
    }
}

impl Position for usize {
    #[inline(always)]
    fn lies_within(self, (rows, columns): (usize, usize)) -> bool {
        self < rows * columns
    }

    fn number(self) -> Option<usize> {
        Some(self)
    }
}

impl Position for (usize, usize) {
    #[inline(always)]
    fn lies_within(self, (rows, columns): (usize, usize)) -> bool {
        self.0 < rows && self.1 < columns
    }
}

macro_rules! ranges {
    ($($ty:ty),*) => {$(
        impl Position for $ty {
            #[inline(always)]
            fn lies_within(self, (len, _): (usize, usize)) -> bool {
                [(); usize::MAX][..len].get(self).is_some()
            }
        }
    )*};
}

ranges!(
    Range<usize>,
    RangeFrom<usize>,
    RangeFull,
    RangeInclusive<usize>,
    RangeTo<usize>,
    RangeToInclusive<usize>,
    (core::ops::Bound<usize>, core::ops::Bound<usize>)
);
