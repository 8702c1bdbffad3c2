//! How a model reads the constants and private fields of a formula that is written elsewhere.
//!
//! The model has no path to them. So the formula's crate implements [`Carried`] for a numbered
//! [`Slot`], and inference finds that one implementation.
//!
//! Nor does a macro see their types. A [`Probe`] turns a type of numbers into a code, which is a
//! constant, and [`Decode`] turns that back into a type that a signature can name.
#![allow(missing_docs)]

use core::any::Any;
use core::marker::PhantomData;

use nalgebra::{SMatrix, SVector};

pub struct Slot<const NUMBER: u64>;

/// `Site` is a type of the formula's crate, as the orphan rule demands.
#[doc(hidden)]
pub trait Carried<Site> {
    type Value;
    fn value() -> Self::Value;
}

#[inline(always)]
pub fn value<const NUMBER: u64, Site>() -> <Slot<NUMBER> as Carried<Site>>::Value
where
    Slot<NUMBER>: Carried<Site>,
{
    Slot::value()
}

/// Refuses a constant whose type has no code.
#[inline(always)]
pub fn plain<T: Plain>(value: T) -> T::Same {
    value.same()
}

/// An argument of a call that is only there for its types.
pub fn any<T>() -> T {
    unreachable!()
}

#[diagnostic::on_unimplemented(
    message = "a formula reads this constant, which is not a number or an array or matrix of numbers",
    label = "mark it with `#[dhj::formula]`"
)]
#[doc(hidden)]
pub trait Plain {
    const CODE: [usize; 3];
    /// `Self`. Where the bound fails this is unknown to rustc, which then reports nothing more.
    type Same;
    fn same(self) -> Self::Same;
}

pub struct Kind<const FORM: usize, const ROWS: usize, const COLUMNS: usize>;

#[doc(hidden)]
pub trait Decode {
    type Type;
    type Field<'a, Owner: 'a, StandIn>;
}

macro_rules! plain {
    ($($form:literal [$($length:ident)*] $rows:tt $columns:tt $ty:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$(const $length: usize),*> Plain for $ty {
            const CODE: [usize; 3] = [$form, $rows, $columns];
            type Same = Self;
            #[inline(always)]
            fn same(self) -> Self {
                self
            }
        }

        impl<$(const $length: usize),*> Decode for Kind<$form, $rows, $columns> {
            type Type = $ty;
            type Field<'a, Owner: 'a, StandIn> = Lent<'a, $ty, StandIn>;
        }
    )*};
}

plain! {
    1 [] 0 0 f64;
    2 [] 0 0 usize;
    3 [] 0 0 i32;
    4 [] 0 0 i64;
    5 [] 0 0 u32;
    6 [] 0 0 bool;
    7 [] 0 0 (f64, f64);
    8 [] 0 0 Option<f64>;
    9 [] 0 0 &'static [f64];
    10 [R] R 0 [f64; R];
    11 [R] R 0 [usize; R];
    12 [R] R 0 [(f64, f64); R];
    13 [R] R 0 [(usize, usize); R];
    14 [R C] R C [[f64; C]; R];
    15 [R C] R C [SVector<f64, C>; R];
    16 [R C] R C SMatrix<f64, R, C>;
}

#[cfg(feature = "std")]
plain! {
    17 [] 0 0 std::vec::Vec<f64>;
    18 [C] 0 C std::vec::Vec<[f64; C]>;
}

/// The form of a `Lookup`.
pub const LOOKUP: usize = 19;

impl Decode for Kind<0, 0, 0> {
    type Type = Unknown;
    type Field<'a, Owner: 'a, StandIn> = Visible<'a, Owner>;
}

pub struct Probe<T: ?Sized>(PhantomData<T>);
pub struct Known<T>(PhantomData<T>);
pub struct Unknown;

impl<T: ?Sized> Probe<T> {
    #[inline(always)]
    pub fn of(_: &T) -> Self {
        Self(PhantomData)
    }
}

impl<T: Plain> Probe<T> {
    #[inline(always)]
    pub fn kind(self) -> Known<T> {
        Known(PhantomData)
    }
}

/// What a method call falls back on where the inherent `kind` does not apply.
#[doc(hidden)]
pub trait Otherwise: Sized {
    #[inline(always)]
    fn kind(self) -> Unknown {
        Unknown
    }
}

impl<T: ?Sized> Otherwise for Probe<T> {}

#[doc(hidden)]
pub trait Coded {
    const CODE: [usize; 3];
}

impl<T: Plain> Coded for Known<T> {
    const CODE: [usize; 3] = T::CODE;
}

impl Coded for Unknown {
    const CODE: [usize; 3] = [0; 3];
}

pub const fn code<Owner, K: Coded>(_: fn(&Owner) -> K) -> [usize; 3] {
    K::CODE
}

impl<T> Known<T> {
    #[inline(always)]
    pub fn copy(self, value: &T) -> T
    where
        T: Clone,
    {
        value.clone()
    }

    #[inline(always)]
    pub fn field<'a, Owner, StandIn>(self, _: &Owner, field: &'a T) -> Lent<'a, T, StandIn> {
        Lent(field, PhantomData)
    }
}

impl Unknown {
    pub fn copy<T>(self, _: &T) -> Self {
        self
    }

    #[inline(always)]
    pub fn field<'a, Owner, T: ?Sized>(self, owner: &'a Owner, _: &T) -> Visible<'a, Owner> {
        Visible(owner)
    }
}

/// A field, which may be private. `StandIn` has a public one of the same name.
pub struct Lent<'a, T, StandIn>(&'a T, PhantomData<StandIn>);

/// The owner of a field whose type has no code, so that the model must read the field itself.
pub struct Visible<'a, Owner>(&'a Owner);

impl<'a, T, StandIn> Lent<'a, T, StandIn> {
    #[inline(always)]
    pub fn read(self, _: fn(&StandIn) -> &T) -> &'a T {
        self.0
    }
}

impl<'a, Owner> Visible<'a, Owner> {
    #[inline(always)]
    pub fn read<T: ?Sized>(self, field: fn(&Owner) -> &T) -> &'a T {
        field(self.0)
    }
}

/// Whether `other` has the type of `own`, and `agree` holds of the two.
#[inline(always)]
pub fn is_like<T: Any>(other: &dyn Any, own: &T, agree: impl Fn(&T, &T) -> bool) -> bool {
    other.downcast_ref().is_some_and(|other| agree(other, own))
}

/// The same part of two constants.
pub struct Compared<'a, T>(pub &'a T, pub &'a T);

impl<T: PartialEq> Compared<'_, T> {
    /// Whether they are equal, or both hold a NaN.
    #[inline(always)]
    pub fn agree(self) -> bool {
        self.0 == self.1 || (self.0.ne(self.0) && self.1.ne(self.1))
    }
}

/// What a method call falls back on where the inherent `agree` does not apply.
#[doc(hidden)]
pub trait Incomparable: Sized {
    #[inline(always)]
    fn agree(self) -> bool {
        false
    }
}

impl<T> Incomparable for Compared<'_, T> {}
