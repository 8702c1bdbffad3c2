//! A crate of formulas, under the lints of a careful one. Here dhj is `my_solver`.
#![deny(warnings, missing_docs, missing_debug_implementations, clippy::pedantic)]
#![deny(rust_2018_idioms, unused_qualifications, unreachable_pub)]
#![forbid(unsafe_code)]

pub use drag::drag;

mod drag {
    const DENSITY: f64 = 1.25;

    #[my_solver::formula]
    fn cube(x: f64) -> f64 {
        x * x * x
    }

    /// The power that drag takes.
    #[my_solver::formula]
    #[must_use]
    pub fn drag(v: f64, area: f64) -> f64 {
        DENSITY * area * cube(v)
    }
}

/// The number of coordinates.
#[my_solver::formula]
pub const DIMENSION: usize = 2;

/// A spring whose stiffness is private.
#[derive(Debug)]
pub struct Spring {
    stiffness: f64,
}

#[my_solver::formula]
impl Spring {
    /// A spring of this stiffness.
    #[must_use]
    pub fn new(stiffness: f64) -> Self {
        Self { stiffness }
    }

    /// Its energy.
    #[must_use]
    pub fn energy(&self, x: f64) -> f64 {
        self.stiffness * x * x / 2.0
    }
}

/// Twice `x`, for any type that can be added.
#[my_solver::formula]
pub fn double<T: Copy + core::ops::Add<Output = T>>(x: T) -> T {
    x + x
}

/// Writes a marked function in the crate that calls it.
#[macro_export]
macro_rules! quadruple {
    ($name:ident, $mark:meta) => {
        #[$mark]
        fn $name(x: f64) -> f64 {
            $crate::double($crate::double(x))
        }
    };
}

/// Vectors of the plane.
#[my_solver::formula]
pub mod plane {
    /// A vector whose entries are private.
    #[derive(Clone, Copy, Debug)]
    pub struct Vector2(f64, f64);

    impl Vector2 {
        /// The vector with these entries.
        #[must_use]
        pub fn new(x: f64, y: f64) -> Self {
            Self(x, y)
        }
    }

    /// The cross product.
    impl core::ops::Mul for Vector2 {
        type Output = f64;
        fn mul(self, other: Self) -> f64 {
            self.0 * other.1 - self.1 * other.0
        }
    }
}
