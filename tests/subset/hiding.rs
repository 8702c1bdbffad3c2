//! A plain item can hide a marked one that a glob imports, but not its macro. That is an error.

use dhj::prelude::*;

/// Items of each kind, whose numbers are `$k` times those of another such set.
macro_rules! each_kind {
    ($k:literal, $(#[$mark:meta])?) => {
        $(#[$mark])?
        pub fn plain(x: f64) -> f64 {
            $k * x
        }

        $(#[$mark])?
        pub fn unbounded<T>(_: T, x: f64) -> f64 {
            $k * x
        }

        $(#[$mark])?
        pub fn arithmetic<T: Copy + std::ops::Mul<f64, Output = T>>(x: T) -> T {
            x * $k
        }

        $(#[$mark])?
        pub fn items(x: impl Iterator<Item = f64>, y: &impl AsRef<[f64]>) -> f64 {
            $k * x.sum::<f64>() * y.as_ref()[0]
        }

        pub struct Chain<const N: usize>;

        $(#[$mark])?
        impl<const N: usize> Chain<N> {
            pub fn first(x: [f64; N]) -> f64 {
                $k * x[0]
            }
        }

        pub struct Boxed<T>(std::marker::PhantomData<T>);

        $(#[$mark])?
        impl<T: Copy> Boxed<T> {
            pub fn scale(x: f64) -> f64 {
                $k * x
            }
        }

        $(#[$mark])?
        pub const SMALL: u8 = $k as u8;

        $(#[$mark])?
        pub const GAINS: [super::Gains; 1] = [super::Gains { p: $k }];
    };
}

pub struct Gains {
    p: f64,
}

mod unmarked {
    each_kind!(3.0,);
}

mod marked {
    each_kind!(2.0, #[dhj::formula]);

    #[dhj::formula]
    pub mod systems {
        pub trait Ode<const N: usize> {
            fn rate(&self, x: [f64; N]) -> f64;
        }

        pub struct Decay(pub f64);

        impl Ode<2> for Decay {
            fn rate(&self, x: [f64; 2]) -> f64 {
                self.0 * x[0]
            }
        }

        pub fn own_trait<const N: usize, S: Ode<N>>(system: &S, x: [f64; N]) -> f64 {
            2.0 * system.rate(x)
        }
    }
    pub use systems::*;
}

/// The slope of each item, by a model and through another marked item, or the error.
macro_rules! slopes {
    () => {
        slopes! {
            a_function: |x| plain(x);
            any_type: |x| unbounded(true, x);
            operators: |x| arithmetic(x);
            iterators: |x| items([x].into_iter(), &[1.0]);
            a_trait: |x| own_trait(&Decay(x), [1.0, x]);
            a_length: |x| Chain::<1>::first([x]);
            a_type: |x| Boxed::<f64>::scale(x);
            a_count: |x| (0..SMALL).map(|_| x).sum::<f64>();
            a_constant: |x| GAINS[0].p * x;
        }
    };
    ($($name:ident: |$x:ident| $formula:expr;)*) => {
        $(
            #[dhj::formula]
            fn $name($x: f64) -> f64 {
                $formula
            }
        )*

        pub fn slopes() -> Vec<(&'static str, Result<f64, dhj::Error>)> {
            let mut all = Vec::new();
            $({
                #[generating_function(value = |[$x]: [f64; 1]| $formula)]
                struct Direct;
                #[generating_function(value = |[x]: [f64; 1]| $name(x))]
                struct Indirect;
                let both = [Direct.eval([1.0]), Indirect.eval([1.0])];
                all.extend(both.map(|jet| (stringify!($name), jet.map(|jet| jet.gradient[0]))));
            })*
            all
        }
    };
}

mod plainly {
    use super::marked::*;
    use super::*;
    slopes!();
}

#[allow(unused_imports)]
mod hidden {
    use super::marked::*;
    use super::unmarked::{Boxed, Chain, GAINS, SMALL, arithmetic, items, plain, unbounded};
    use super::*;

    fn own_trait<const N: usize, S: Ode<N>>(system: &S, x: [f64; N]) -> f64 {
        3.0 * system.rate(x)
    }

    slopes!();
}

#[test]
fn a_glob_imports_marked_items() {
    for (name, slope) in plainly::slopes() {
        assert_eq!(slope.unwrap(), 2.0, "{name}");
    }
}

#[test]
fn a_plain_item_that_hides_a_marked_one_is_an_error() {
    let mut errors = 0;
    for (name, slope) in hidden::slopes() {
        match slope {
            // A model leaves this constant to Rust.
            Ok(slope) => assert_eq!((name, slope), ("a_constant", 3.0)),
            Err(error) => {
                assert!(error.to_string().contains("hides"), "{name}: {error}");
                errors += 1;
            }
        }
    }
    assert_eq!(errors, 17);
}
