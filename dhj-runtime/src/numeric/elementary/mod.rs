//! Elementary functions in lanes.
//!
//! Each reduces its argument and evaluates a polynomial, the same way in every lane. Lanes outside
//! the common range (huge, tiny, not finite) are then redone one by one by `libm`, out of line.
//! `tests/elementary` holds each function's error bound.
//!
//! Every polynomial interpolates at the Chebyshev nodes the function that its comment names:
//! mpmath's `chebyfit` at 60 digits, with the coefficients rounded to nearest.

mod circular;
mod exponential;
mod inverse_circular;
pub mod library;
mod logarithm;
mod parts;
mod power;
mod remainder;

pub use circular::{cos, sin, sin_cos, tan};
pub use exponential::{cosh, exp, exp_m1, sinh, tanh, tanh_sech_squared};
pub use inverse_circular::{acos, asin, atan, atan2};
pub use logarithm::{acosh, asinh, atanh, ln, ln_1p};
pub use parts::exact_product;
pub use power::{cbrt, powf};
pub use remainder::remainder;
