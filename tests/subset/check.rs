//! Compares generated values and derivatives with differences of the user's own function.

use dhj::AllDerivatives;

/// A point of each sign pattern that the formulas tell apart, clear of their kinks.
const POINTS: [[f64; 7]; 4] = [
    [0.31, 0.74, 0.57, 0.93, 0.18, 0.66, 0.42],
    [-0.83, 0.27, -0.46, 0.61, -0.12, -0.71, 0.38],
    [0.88, -0.35, 0.14, -0.59, 0.77, 0.23, -0.68],
    [-0.22, -0.64, -0.91, -0.37, -0.54, 0.85, -0.16],
];

/// The central difference of order 4 in component `i`.
pub fn slope(f: &dyn Fn(&[f64]) -> f64, x: &[f64], i: usize) -> f64 {
    const H: f64 = 1.0 / 4096.0;
    let at = |steps: f64| {
        let mut x = x.to_vec();
        x[i] += steps * H;
        f(&x)
    };
    (8.0 * (at(1.0) - at(-1.0)) - (at(2.0) - at(-2.0))) / (12.0 * H)
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64, what: &str) {
    let close = (found - expected).abs() <= tolerance * (1.0 + expected.abs());
    assert!(close, "{what}: {found}, not {expected}");
}

/// Checks the value, the gradient and the Hessian of a function of two vectors.
#[track_caller]
pub fn agree<const N: usize>(
    written: &dyn Fn([f64; N], [f64; N]) -> f64,
    generated: &dyn Fn([f64; N], [f64; N]) -> AllDerivatives<N>,
) {
    let split = |x: &[f64]| (x[..N].try_into().unwrap(), x[N..].try_into().unwrap());
    let f = |x: &[f64]| written(split(x).0, split(x).1);
    for point in POINTS {
        let x: Vec<f64> = (0..2 * N)
            .map(|i| point[i % 7] * (1.0 + 0.05 * (i / 7) as f64))
            .collect();
        let all = generated(split(&x).0, split(&x).1);
        assert_close(all.value, f(&x), 1e-13, &format!("the value at {x:?}"));
        for (i, found) in all.d1.into_iter().chain(all.d2).enumerate() {
            assert_close(
                found,
                slope(&f, &x, i),
                1e-8,
                &format!("slope {i} at {x:?}"),
            );
            for j in i..2 * N {
                let found = match (i < N, j < N) {
                    (_, true) => all.hessian.d11[(i, j)],
                    (true, false) => all.hessian.d12[(i, j - N)],
                    (false, false) => all.hessian.d22[(i - N, j - N)],
                };
                let expected = slope(&|x| slope(&f, x, i), &x, j);
                assert_close(
                    found,
                    expected,
                    1e-5,
                    &format!("curvature {i}, {j} at {x:?}"),
                );
            }
        }
    }
}

/// Checks the `value` of a model.
macro_rules! check {
    ($model:expr $(, $clock:expr)?) => {{
        let model = &$model;
        $crate::check::agree(
            &|a, b| model.value($($clock,)? a.into(), b.into()),
            &|a, b| model.all_derivatives($($clock,)? a.into(), b.into()),
        );
    }};
}

/// A test for each formula, which has no parameters.
macro_rules! formulas {
    ($($name:ident: $formula:expr;)*) => {$(
        #[test]
        fn $name() {
            #[dhj::hamiltonian(value = $formula)]
            struct Model;
            check!(Model);
        }
    )*};
}

/// The generated value, slope and curvature of a function of one number, at `$at`.
macro_rules! jet {
    (|$x:ident| $formula:expr, $at:expr) => {{
        #[dhj::hamiltonian(value = |q: [f64; 1], _p: [f64; 1]| { let $x = q[0]; $formula })]
        struct Model;
        let all = Model.all_derivatives([$at], [0.0]);
        [all.value, all.d1[0], all.hessian.d11[0]]
    }};
}

/// Each of `found` is within 1e-13 of its partner, relative to that.
#[track_caller]
pub fn assert_all_close<const N: usize>(found: [f64; N], expected: [f64; N]) {
    let close = |i: usize| (found[i] - expected[i]).abs() <= 1e-13 * expected[i].abs();
    assert!((0..N).all(close), "{found:?}, not {expected:?}");
}
