//! Whether a function of a model, which a macro cannot see, takes given arguments.
//!
//! `(&probe).is_callable()` has the type [`Yes`] if [`Callable`] applies. Otherwise method lookup
//! goes on to [`Other`].

use core::marker::PhantomData;

/// The function `F` of `Model`. `Signature` is a tuple of arguments, or the array that it returns.
pub struct Probe<Model: ?Sized, Signature, F>(PhantomData<(Signature, F, Model)>);

impl<Model: ?Sized, Signature, F> Probe<Model, Signature, F> {
    /// Only the type of `function` counts.
    pub fn new(_function: F) -> Self {
        Self(PhantomData)
    }
}

/// See the module.
pub struct Yes;

/// See the module.
pub struct No;

/// See the module.
#[doc(hidden)]
pub trait Callable {
    /// See the module.
    fn is_callable(&self) -> Yes {
        Yes
    }
}

impl<M: ?Sized, T, const N: usize, F: Fn(&M) -> [T; N]> Callable for Probe<M, [T; N], F> {}
impl<M: ?Sized, A, R, F: Fn(&M, A) -> R> Callable for Probe<M, (A,), F> {}
impl<M: ?Sized, A, B, R, F: Fn(&M, A, B) -> R> Callable for Probe<M, (A, B), F> {}
impl<M: ?Sized, A, B, C, R, F: Fn(&M, A, B, C) -> R> Callable for Probe<M, (A, B, C), F> {}
impl<M: ?Sized, A, B, C, D, R, F: Fn(&M, A, B, C, D) -> R> Callable for Probe<M, (A, B, C, D), F> {}

/// See the module.
#[doc(hidden)]
pub trait Other {
    /// See the module.
    fn is_callable(&self) -> No {
        No
    }
}

impl<M: ?Sized, Signature, F> Other for &Probe<M, Signature, F> {}
