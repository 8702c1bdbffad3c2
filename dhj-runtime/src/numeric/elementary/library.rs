//! The functions that the user's own Rust calls: those of `std`, and without it those of `libm`.
//!
//! They are slower than the lane forms. A kernel uses them where one unit in the last place could
//! change the outcome of a comparison, a floor or a remainder.

macro_rules! library {
    ($($name:ident($first:ident $(, $rest:ident)*) = $libm:ident;)*) => {$(
        #[doc = concat!("`f64::", stringify!($name), "`.")]
        #[inline]
        pub fn $name($first: f64 $(, $rest: f64)*) -> f64 {
            #[cfg(feature = "std")]
            return $first.$name($($rest),*);
            #[cfg(not(feature = "std"))]
            return libm::$libm($first $(, $rest)*);
        }
    )*};
}

library! {
    sin(x) = sin; cos(x) = cos; tan(x) = tan;
    asin(x) = asin; acos(x) = acos; atan(x) = atan; atan2(y, x) = atan2;
    sinh(x) = sinh; cosh(x) = cosh; tanh(x) = tanh;
    asinh(x) = asinh; acosh(x) = acosh; atanh(x) = atanh;
    exp(x) = exp; exp_m1(x) = expm1; exp2(x) = exp2;
    ln(x) = log; ln_1p(x) = log1p; log2(x) = log2; log10(x) = log10;
    sqrt(x) = sqrt; cbrt(x) = cbrt; powf(x, y) = pow; hypot(x, y) = hypot;
    floor(x) = floor; round_ties_even(x) = rint; mul_add(x, a, b) = fma;
}
