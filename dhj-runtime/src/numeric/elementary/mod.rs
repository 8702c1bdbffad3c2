//! Elementary functions in lanes.

use super::Real;

macro_rules! by_lane {
    ($($name:ident = $libm:ident,)*) => {$(
        #[doc = concat!("As `f64::", stringify!($name), "`.")]
        #[inline(always)]
        pub fn $name<R: Real>(x: R) -> R {
            R::from_fn(|lane| libm::$libm(x.lane(lane)))
        }
    )*};
}

by_lane! {
    sin = sin, cos = cos, tan = tan, asin = asin, acos = acos, atan = atan,
    sinh = sinh, cosh = cosh, tanh = tanh, asinh = asinh, acosh = acosh, atanh = atanh,
    exp = exp, exp_m1 = expm1, ln = log, ln_1p = log1p, cbrt = cbrt,
}

/// As `f64::sin_cos`.
#[inline(always)]
pub fn sin_cos<R: Real>(x: R) -> (R, R) {
    (sin(x), cos(x))
}

/// As `f64::atan2`.
#[inline(always)]
pub fn atan2<R: Real>(y: R, x: R) -> R {
    R::from_fn(|lane| libm::atan2(y.lane(lane), x.lane(lane)))
}

/// As `f64::powf`.
#[inline(always)]
pub fn powf<R: Real>(x: R, y: R) -> R {
    R::from_fn(|lane| libm::pow(x.lane(lane), y.lane(lane)))
}
