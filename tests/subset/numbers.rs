//! The methods of `f64`.

use std::f64::consts::PI;

use dhj::prelude::*;

/// A test for each function of `x` and `y`, which lie in (-1, 1).
macro_rules! functions {
    (|$x:ident, $y:ident| $($name:ident: $body:expr;)*) => {
        formulas! {$($name: |[$x]: [f64; 1], [$y]: [f64; 1]| $body;)*}
    };
}

functions! { |x, y|
    circular: x.sin() * y.cos() + x.tan() + (x * y).sin_cos().1;
    inverse_circular: x.asin() * y.acos() + (3.0 * x).atan() + y.atan2(x);
    hyperbolic: x.sinh() * y.cosh() + (x - y).tanh();
    inverse_hyperbolic: x.asinh() * (2.0 + y).acosh() + y.atanh();
    exponentials: x.exp() * y.exp2() + (x * y).exp_m1();
    logarithms: (2.0 + x).ln() * y.ln_1p() + (2.0 + y).log2() + (3.0 + x).log10() + (2.0 + x).log(3.0 + y);
    roots: (2.0 + x).sqrt() * y.cbrt() + x.hypot(y) + (x * x).sqrt();
    powers: x.powi(3) + y.powi(-2) + x.powi(0) + (2.0 + x).powf(y) + x.powf(2.0) + (1.0 + y).powf(-1.5) + 2.0_f64.powf(x);
    arithmetic: -x.recip() + x.mul_add(y, 2.0) / (3.0 - y) + x.midpoint(y) + x.to_degrees() * y.to_radians();
    signs: x.abs() * y.signum() + x.copysign(y).powi(3) + if x.is_sign_negative() { y } else { x };
    extremes: x.min(y) * x.max(0.5) + y.clamp(-0.5, 0.5).powi(2) + x.clamp(y - 0.3, y + 0.3).powi(3);
    a_nan_loses_to_a_number: x.sqrt().max(0.1) + 0.7_f64.min(y.ln());
    rounding: y * ((7.0 * x).floor() + 2.0 * (7.0 * x).ceil() + 4.0 * (7.0 * x).round() + 8.0 * (7.0 * x).trunc()) + (7.0 * y).fract().powi(2);
    ties: x * (2.5 * y.signum()).round() + y * (2.5 * x.signum()).round_ties_even();
    remainders: (5.0 * x % 1.5).powi(2) + (5.0 * x).rem_euclid(-1.5 + 0.1 * y) * (5.0 * y).div_euclid(-1.5);
    classes: if x.sqrt().is_nan() { y * y } else if (y / 0.0).is_infinite() && x.is_finite() { x * y } else { 0.0 };
    paths: f64::sin(x) * f64::max(x, y) + <f64>::exp(y) + f64::powi(x, 2) + libm::cos(x * y) + [x, y].map(f64::abs)[1];
    operator_methods: { use std::ops::{Add, Mul}; [x, y, 2.0].into_iter().fold(1.0, Mul::mul).add(x) };
    constants: (PI * x).sin() + std::f64::consts::E * y + f64::EPSILON.sqrt() * x + 1e-1 * 2f64 * y * y + 1_0.0;
    an_infinite_start: [x, y, 0.2].into_iter().fold(f64::NEG_INFINITY, f64::max).powi(2);
}

#[test]
fn a_power_may_have_a_parameter_for_its_exponent() {
    #[hamiltonian(value = |q: [f64; 1], p: [f64; 1]| q[0].powi(self.0) + p[0].powf(self.1))]
    struct Power(i32, f64);

    check!(Power(3, 2.0));
    check!(Power(-1, 5.0));
    let all = Power(1, 2.0).all_derivatives([0.0], [0.0]);
    assert_eq!((all.d1, all.d2), ([1.0], [0.0]));
    assert_eq!((all.hessian.d11.x, all.hessian.d22.x), (0.0, 2.0));
}
