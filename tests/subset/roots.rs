//! `dhj::root`, against closed forms and SciPy's `brentq`.

use dhj::prelude::*;

use crate::check::{assert_all_close, assert_close};
use crate::lookups::sampled;

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-12 * expected.abs(),
        "{found}, not {expected}"
    );
}

#[hamiltonian(value = |m: [f64; 1], _p: [f64; 1]| dhj::root(|e| e - self.0 * e.sin() - m[0], m[0]))]
struct Kepler(f64);

#[test]
fn keplers_equation_has_the_implicit_derivatives() {
    assert_near(Kepler(0.3).d1([0.0], [0.0])[0], 1.0 / 0.7);
    for eccentricity in [0.3, 0.99] {
        for e in [1e-9, 0.3, -2.0, 40.0_f64] {
            let (model, m) = (Kepler(eccentricity), e - eccentricity * e.sin());
            let (all, slope) = (
                model.all_derivatives([m], [0.0]),
                1.0 / (1.0 - eccentricity * e.cos()),
            );
            assert_eq!(all.value, model.value([m], [0.0]));
            assert_near(all.value, e);
            assert_near(all.d1[0], slope);
            let curvature = -eccentricity * e.sin() * slope.powi(3);
            assert_close(all.hessian.d11[0], curvature, 1e-10, "the curvature");
        }
    }
}

#[test]
fn solves_equations_of_other_fields_in_any_units() {
    let cases: [(fn(f64) -> f64, f64, f64); 10] = [
        // Colebrook, a diode, Wien and Lambert.
        (
            |f| 1.0 / f.sqrt() + 2.0 * (1e-4 / 3.7 + 2.51e-5 / f.sqrt()).log10(),
            0.5,
            0.018513866077471637,
        ),
        (
            |v| 1e-12 * (v / 0.025).exp_m1() - (5.0 - v) / 1e3,
            0.0,
            0.5553740388592949,
        ),
        (
            |v| 1e-12 * (v / 0.025).exp_m1() - (5.0 - v) / 1e3,
            15.0,
            0.5553740388592949,
        ),
        (|x| x - 5.0 * (1.0 - (-x).exp()), 4.0, 4.965114231744278),
        (|w| w * w.exp() - 1.0, 0.0, 0.5671432904097838),
        // Newton's own method cycles, diverges, leaves the domain, or starts flat.
        (|x| x.powi(3) - 2.0 * x + 2.0, 0.0, -1.7692923542386314),
        (|x| (x - 1.0).atan(), 30.0, 1.0),
        (|x| x.ln() + 20.0, 100.0, (-20.0_f64).exp()),
        (|x| x.max(1.0) - 3.0, 0.0, 3.0),
        (|x| x.sin(), 0.5, 0.0),
    ];
    for (f, guess, expected) in cases {
        for (a, b) in [
            (1.0, 1.0),
            (1e-9, 1e12),
            (1e12, 1e-9),
            (1e-9, 1e-9),
            (1e12, 1e12),
        ] {
            assert_near(dhj::root(|x| b * f(x / a), a * guess), a * expected);
        }
    }
    assert!((dhj::root(|x| (x - 1.0).powi(2), 3.0) - 1.0).abs() < 1e-7);
    assert_near(dhj::root(|t| (t - 1.7e9).powi(2) - 4.0, 1.8e9), 1.7e9 + 2.0);
    assert_near(dhj::root(|x| (1.0 - x).sqrt() - 1e-4, 0.0), 1.0 - 1e-8);
    for m in [1e-20, 1e-12, 1e-8] {
        for unit in [1.0, 1e-9, 6.4e6, 1e12] {
            let found = dhj::root(|x| (x / unit).exp() - 1.0 - m, 0.0);
            assert!((found / unit - m).abs() < 1e-15, "{found}");
        }
    }
}

#[test]
fn solves_systems_in_mixed_units() {
    for (a, b) in [
        (1.0, 1.0),
        (1e-9, 1e12),
        (1e12, 1e-9),
        (1e-9, 1e-9),
        (1e12, 1e12),
    ] {
        let circle =
            |[x, y]: [f64; 2]| [b * ((x / a).hypot(y / b) - 5.0), a * (x / a - y / b + 1.0)];
        for guess in [[a, b], [a, 0.0], [100.0 * a, 70.0 * b]] {
            assert_all_close(dhj::root(circle, guess), [3.0 * a, 4.0 * b]);
        }
        let rosenbrock = |[x, y]: [f64; 2]| [10.0 * (y / b - (x / a).powi(2)), 1.0 - x / a];
        for guess in [[-1.2 * a, b], [0.0, 0.0]] {
            assert_all_close(dhj::root(rosenbrock, guess), [a, b]);
        }
    }
    // An arm of two unit links, with its first joint at zero.
    let arm = |[a, b]: [f64; 2]| {
        [
            a.cos() + b.cos() - 1.0 - 0.7_f64.cos(),
            a.sin() + b.sin() - 0.7_f64.sin(),
        ]
    };
    let [a, b] = dhj::root(arm, [-0.2, 1.0]);
    assert!(a.abs() < 1e-14 && (b - 0.7).abs() < 1e-14, "{a} {b}");
    assert_eq!(
        dhj::root(|[x, y]| [x.sin() + y, y.exp_m1() - x], [0.3, 0.2]),
        [0.0; 2]
    );
}

/// Problems of Moré, Garbow and Hillstrom, from their standard starts.
#[test]
fn solves_standard_systems() {
    let badly_scaled = |[x, y]: [f64; 2]| [1e4 * x * y - 1.0, (-x).exp() + (-y).exp() - 1.0001];
    let [x, y] = dhj::root(badly_scaled, [0.0, 1.0]);
    assert!(
        (x - 1.098e-5).abs() < 1e-8 && (y - 9.106).abs() < 1e-3,
        "{x} {y}"
    );
    let helix = |[x, y, z]: [f64; 3]| {
        let turns = (y / x).atan() / std::f64::consts::TAU + if x < 0.0 { 0.5 } else { 0.0 };
        [10.0 * (z - 10.0 * turns), 10.0 * (x.hypot(y) - 1.0), z]
    };
    let [x, y, z] = dhj::root(helix, [-1.0, 0.0, 0.0]);
    assert!((x - 1.0).abs() + y.abs() + z.abs() < 1e-14, "{x} {y} {z}");
}

#[test]
fn is_nan_where_there_is_no_root() {
    let cases: [fn(f64) -> f64; 7] = [
        |x| x * x + 1.0,
        |x| (x - 1.0).powi(2) + 1e-12,
        |x| (-x).exp(),
        |x| 1.0 / (x - 1.1),
        |x| x + x.signum() - 0.5,
        |x| x - 1.0 + (x - 1.0).signum(),
        |_| f64::NAN,
    ];
    for (i, f) in cases.into_iter().enumerate() {
        for (unit, guess) in [(1.0, 0.0), (1.0, 3.0), (1e-9, 3.0), (1e12, 3.0)] {
            let found = dhj::root(|x| f(x / unit), guess * unit);
            assert!(found.is_nan(), "case {i} in units of {unit}: {found}");
        }
    }
    assert!(dhj::root(|[x, y]| [x + y - 1.0, x + y - 2.0], [0.0, 0.0])[0].is_nan());
    assert!(dhj::root(|x| x.floor() - 0.5, 3.0).is_nan());
    assert!(dhj::root(|t| (t - 1.7e9).powi(2) + 1.0, 1.6e9).is_nan());
    assert!(dhj::root(|x| x.sin() + 1.0001, 1e7).is_nan());
    assert!(dhj::root(|x| x, f64::NAN).is_nan());
    let jet = jet!(|m| dhj::root(|x| x.clamp(-1.0, 1.0) - m, 0.0), 2.0);
    assert!(jet[0].is_nan() && jet[1].is_nan());
    assert!(jet!(|m| dhj::root(|x| x - m, m.ln()), -1.0)[1].is_nan());
}

#[test]
fn a_step_across_zero_is_no_root_in_any_units() {
    let cases: [fn(f64) -> f64; 7] = [
        |x| x.floor() - 0.5,
        |x| x.round() - 7.3,
        |x| x.floor() + 1e-20,
        |x| (1e-3 * x.floor()).sinh() - 5e-4,
        |x| x.floor() + 0.01 * x - 0.5,
        |x| f64::from(x as i32) - 1.5,
        |x| (x as i64) as f64 - 1.5,
    ];
    for (i, f) in cases.into_iter().enumerate() {
        for step in [1e-30, 1e-12, 1e-9, 1e-3, 1.0, 1e12] {
            for (height, guess) in [(1.0, 0.0), (step, 3.0), (1e-9, -2e4), (1e9, 1e9)] {
                let found = dhj::root(|x| height * f(x / step), guess * step);
                assert!(found.is_nan(), "case {i}, steps of {step}: {found}");
                let pair = |[x, y]: [f64; 2]| [height * f(x / step), y - x];
                let found = dhj::root(pair, [guess * step; 2]);
                assert!(found[0].is_nan(), "case {i}, steps of {step}: {found:?}");
            }
        }
    }
}

/// Rounding makes staircases of these near zero.
#[test]
fn a_root_that_is_lost_in_a_sum_is_found_in_any_units() {
    let cases: [(fn(f64) -> f64, f64); 4] = [
        (|x| (1.0 + x).ln(), 0.0),
        (|x| (x + 0.7).sin() / 0.7_f64.cos() - 0.7_f64.tan(), 0.0),
        (|x| (300.0 + x).powi(4) / 1.08e8 - 75.0, 0.0),
        (|x| (x + 273.15) - 273.15, 20.0),
    ];
    for (i, (f, guess)) in cases.into_iter().enumerate() {
        for unit in [1e-30, 1e-9, 1.0, 1e20] {
            for m in [1e-20, -3e-13, 1e-9] {
                let found = dhj::root(|x| f(x / unit) - m, guess * unit) / unit;
                assert!(
                    (found - m).abs() < 2e-13,
                    "case {i} in units of {unit}: {found}, not {m}"
                );
            }
        }
    }
}

#[test]
fn reaches_the_same_one_of_many_roots() {
    #[hamiltonian(value = |q: [f64; 1], p: [f64; 1]| dhj::root(|x| (7.0 * x).sin() - 0.1 * x * p[0], q[0] / 3.0))]
    struct Model;
    for i in -300..300 {
        let q = [f64::from(i) / 37.0];
        assert_eq!(Model.all_derivatives(q, [0.9]).value, Model.value(q, [0.9]));
    }
}

formulas! {
    an_array: |q: [f64; 2], p: [f64; 2]| {
        let [x, y] = dhj::root(|[x, y]| [3.0 * x + y.sin() - q[0] * p[1], y.sinh() - x * q[1] - p[0]], [0.0, 0.0]);
        x * y + x.cos()
    };
    four_unknowns: |q: [f64; 1], p: [f64; 1]| {
        let x = dhj::root(|x: [f64; 4]| [x[1] - q[0], x[0].sinh() - x[1], x[3] - x[0] * p[0], x[2] - x[3] * x[3]], [0.1; 4]);
        x[2] + x[0]
    };
    nested: |q: [f64; 1], p: [f64; 1]| {
        let inverse = |y: f64| dhj::root(|x| x.powi(3) + x - y, 0.0);
        dhj::root(|z| inverse(z * p[0]) + 2.0 * z - inverse(q[0]), 1.0)
    };
    with_branches: |q: [f64; 1], p: [f64; 1]| {
        let f = |x: f64| {
            assert!(x < 50.0);
            let side = if p[0] > 0.0 { x.exp() } else { x.max(0.0) };
            side + q[0].mul_add(p[0], x)
        };
        if q[0] > 0.0 { dhj::root(|x| x * x - q[0], 1.0) } else { dhj::root(f, 0.0) }
    };
}

#[test]
fn uses_parameters_the_time_and_tables() {
    struct Model {
        table: Lookup<1>,
        level: f64,
        guess: [f64; 2],
    }
    #[hamiltonian]
    impl Model {
        fn excess(&self, x: f64, y: f64) -> f64 {
            dhj::lookup(&self.table, [x]) - y
        }
        fn value(&self, t: f64, q: [f64; 1], p: [f64; 1]) -> f64 {
            fn fixed(x: f64) -> f64 {
                x.cos() - x
            }
            let steady = dhj::root(|x| self.excess(x, self.level), 0.0) + dhj::root(fixed, 1.0);
            let timed = dhj::root(|x| self.excess(x.abs(), t), self.level);
            let guess: [f64; 2] = self.guess;
            let pair = dhj::root(|[x, y]| [x - self.level, y - x * x], guess);
            let both = dhj::root(|[x, y]| [x - q[0], y - x * x], self.guess);
            dhj::root(|x| self.excess(x, q[0] * t) + steady * x, timed) * p[0] * timed
                + pair[1] * both[1]
        }
    }
    let table = sampled(Spline::Cubic, |[x]| x.powi(3) + x);
    check!(
        Model {
            table,
            level: 0.4,
            guess: [0.0; 2]
        },
        0.6
    );
}

#[test]
fn mixes_with_vectors_references_and_outer_functions() {
    use dhj::nalgebra::Vector2;
    fn outer(x: f64) -> f64 {
        x.cos()
    }
    struct Model<'a, T>(&'a Lookup<2>, T);
    #[hamiltonian]
    impl<T: Copy + Into<f64>> Model<'_, T> {
        fn read(table: &Lookup<2>, at: Vector2<f64>) -> f64 {
            dhj::lookup(table, at.into())
        }
        fn value(&self, q: Vector2<f64>, p: Vector2<f64>) -> f64 {
            let c: f64 = self.1.into();
            let scaled = dhj::lookup(self.0, [c, c]) * p * outer(dhj::root(|x| x.exp() - c, 0.0));
            let equations = |x: [f64; 2]| -> [f64; 2] {
                let x = Vector2::from(x);
                (x * (1.0 + x.norm_squared()) - q).into()
            };
            let [x, y] = ::dhj::root(&equations, q.into());
            Self::read(self.0, Vector2::new(x, y) + scaled)
        }
    }
    let table = sampled(Spline::Cubic, |[a, b]| a * b * b + a.powi(3));
    check!(Model(&table, 0.5_f32));
}

#[test]
fn the_fallback_expands_a_root() {
    // x + x³ = m gives x / m = 1 - m² + ...
    let jet = jet!(
        |m| if m == 0.0 {
            1.0
        } else {
            dhj::root(|x| x + x.powi(3) - m, m) / m
        },
        0.0
    );
    for (found, expected) in jet.into_iter().zip([1.0, 0.0, -2.0]) {
        assert_close(found, expected, 1e-12, "at the singularity");
    }
    let jet = jet!(|m| dhj::root(|x| x * x - m, m.sqrt() * 1.3), 4e120);
    assert_all_close(jet, [2e60, 0.25e-60, -0.03125e-180]);
}

#[test]
fn a_users_own_root_and_lookup_stay_theirs() {
    fn lookup(a: f64, b: f64) -> f64 {
        a - b
    }
    struct Model(f64);
    #[hamiltonian]
    impl Model {
        fn root(&self, a: f64, b: f64) -> f64 {
            a * b
        }
        fn value(&self, q: [f64; 1], p: [f64; 1]) -> f64 {
            fn root(f: impl Fn(f64) -> f64, x: f64) -> f64 {
                f(x)
            }
            root(|x| x * x, q[0]) + self.root(q[0], p[0]) * lookup(self.0, 1.0)
        }
    }
    assert_eq!(Model(3.0).d1([2.0], [5.0]), [14.0]);
}
