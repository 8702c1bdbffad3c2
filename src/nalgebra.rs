//! The [nalgebra](https://nalgebra.rs) that dhj is built on.
//!
//! All its items are here, and its own documentation describes them. Its macros `vector!`,
//! `matrix!`, `point!`, `stack!`, `dvector!` and `dmatrix!` are wrapped so that they work in a crate
//! whose only dependency is dhj.

#[doc(no_inline)]
pub use dhj_runtime::nalgebra::*;
pub use wrapped::{dmatrix, dvector, matrix, point, stack, vector};

macro_rules! wrap {
    ($d:tt $($name:ident $hidden:ident)*) => {$(
        #[doc(hidden)]
        #[macro_export]
        macro_rules! $hidden {
            ($d($d entries:tt)*) => {{
                use $d crate::__private::nalgebra;
                nalgebra::$name![$d($d entries)*]
            }};
        }
        #[doc = concat!("nalgebra's `", stringify!($name), "!`.")]
        pub use $hidden as $name;
    )*};
}

// In Rust 1.89, a name that a macro makes cannot hide one of a glob in its own module.
mod wrapped {
    wrap!($ vector __vector matrix __matrix point __point stack __stack dvector __dvector dmatrix __dmatrix);
}
