//! A program that reaches dhj only through another crate.
#![deny(warnings)]

use facade::solver::prelude::*;

#[facade::solver::formula(crate = facade::solver)]
fn square(x: f64) -> f64 {
    x * x
}

#[facade::solver::formula(crate = facade::solver)]
fn cube(x: f64) -> f64 {
    x * square(x)
}

/// The cube root, as the solution of an equation.
#[generating_function(
    value = |q: [f64; 1]| facade::solver::root(|x| cube(x) - q[0], 1.0),
    crate = facade::solver,
)]
struct CubeRoot;

facade::parabola!(Parabola);

fn main() {
    assert!((CubeRoot.eval([8.0]).unwrap().gradient[0] - 1.0 / 12.0).abs() < 1e-14);
    assert_eq!(Parabola.eval([3.0]).unwrap().gradient, [6.0]);
    assert_eq!(facade::Spring.d1([2.0], [1.0]), [2.0]);
    assert_eq!(env!("SLOPE"), "[12.0]");
}
