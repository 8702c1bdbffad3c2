//! Axes, grids and tables.
#![cfg(feature = "std")]

mod input;
mod marks;
mod orders;

use dhj::prelude::*;

const SPLINES: [Spline; 3] = [Spline::Linear, Spline::Cubic, Spline::Quintic];

/// `count` points that fill the unit cube evenly, by irrational rotations.
fn scatter<const N: usize>(count: usize) -> impl Iterator<Item = [f64; N]> {
    let rates = [2.0, 3.0, 5.0, 7.0, 11.0, 13.0].map(f64::sqrt);
    (1..=count).map(move |i| std::array::from_fn(|a| (i as f64 * rates[a]).fract()))
}

/// `sin(w·q + 0.4)`, with its derivatives.
fn wave<const N: usize>(w: [f64; N], q: [f64; N]) -> Jet<N> {
    let (sin, cos) = (0..N).fold(0.4, |sum, a| sum + w[a] * q[a]).sin_cos();
    let hessian = dhj::nalgebra::SMatrix::from_fn(|a, b| -sin * w[a] * w[b]);
    Jet {
        value: sin,
        gradient: w.map(|w| w * cos),
        hessian,
    }
}

/// The largest errors of value, gradient and Hessian.
fn errors<const N: usize>(
    table: &Table<N>,
    exact: impl Fn([f64; N]) -> Jet<N>,
    points: impl IntoIterator<Item = [f64; N]>,
) -> [f64; 3] {
    points.into_iter().fold([0.0; 3], |worst, q| {
        let (found, exact) = (table.eval(q).unwrap(), exact(q));
        assert!(found.value.is_finite(), "at {q:?}");
        let slope = (0..N).map(|a| (found.gradient[a] - exact.gradient[a]).abs());
        [
            worst[0].max((found.value - exact.value).abs()),
            slope.fold(worst[1], f64::max),
            worst[2].max((found.hessian - exact.hessian).amax()),
        ]
    })
}

/// Checks that halving the spacing divides the errors as the spline's degree says.
fn assert_orders(spline: Spline, coarse: [f64; 3], fine: [f64; 3]) {
    for derivative in 0..=spline.degree().min(2) {
        let order = (coarse[derivative] / fine[derivative]).log2();
        let expected = (spline.degree() + 1 - derivative) as f64;
        assert!(
            order > expected - 0.4,
            "{spline:?}, derivative {derivative}: order {order}"
        );
    }
}
