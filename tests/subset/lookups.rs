//! `Lookup` and `dhj::lookup`, against SciPy and against polynomials that a spline reproduces.

use dhj::prelude::*;

use crate::check::assert_close;

const MACH: [f64; 8] = [0.0, 0.4, 0.7, 0.9, 1.0, 1.15, 1.6, 3.0];
const DRAG: [f64; 8] = [0.16, 0.15, 0.17, 0.26, 0.41, 0.43, 0.36, 0.27];

#[hamiltonian(value = |q: [f64; 1], _p: [f64; 1]| dhj::lookup(&self.0, q))]
struct Curve(Lookup<1>);

impl Curve {
    fn jet(&self, x: f64) -> [f64; 3] {
        let all = self.all_derivatives([x], [0.0]);
        [all.value, all.d1[0], all.hessian.d11[0]]
    }
}

/// The table of `f` on uneven axes that span `[-1, 2]`.
pub fn sampled<const N: usize>(spline: Spline, f: impl Fn([f64; N]) -> f64) -> Lookup<N> {
    let points = |axis: usize| 6 + axis;
    let axes: [Vec<f64>; N] = std::array::from_fn(|axis| {
        let share = |i: usize| i as f64 / (points(axis) - 1) as f64;
        (0..points(axis))
            .map(|i| 3.0 * share(i).powf(1.3) - 1.0)
            .collect()
    });
    let value = |mut node: usize| {
        let mut x = [0.0; N];
        for axis in (0..N).rev() {
            (x[axis], node) = (axes[axis][node % points(axis)], node / points(axis));
        }
        f(x)
    };
    let values = (0..(0..N).map(points).product()).map(value).collect();
    Lookup::new(axes, values, spline).unwrap()
}

/// The expected numbers are from `make_interp_spline` and `PchipInterpolator`.
#[test]
fn splines_agree_with_scipy_in_any_units() {
    #[rustfmt::skip]
    let cases = [
        (Some(Spline::Linear), [[0.1575, -0.025, 0.0], [0.335, 1.5, 0.0], [0.30214285714285716, -0.06428571428571425, 0.0]]),
        (Some(Spline::Cubic), [
            [0.146370081568034, -0.08719721120744912, 0.9020244955398361],
            [0.33844716209637227, 1.6389676625832739, -2.7577296770979416],
            [0.37704091898431247, -0.05893670700239487, -0.46074705219047135]]),
        (Some(Spline::Quintic), [
            [-0.5421391092870418, -1.9158004319540496, 76.42123953556612],
            [0.33753146756267327, 1.5730926074850191, -2.003146441934954],
            [39.651382144203325, 43.37214332506039, -210.79927133287327]]),
        (None, [
            [0.15421875, -0.0421875, 0.28125],
            [0.3409624705265914, 2.001067592350013, -4.769976421273185],
            [0.28499660704358976, -0.056078633500075414, 0.08871049895445086]]),
    ];
    for (spline, expected) in cases {
        for (a, b) in [(1.0, 1.0), (1e-9, 1e12), (1e12, 1e-9), (1e40, 1e-40)] {
            let (axes, values) = ([MACH.map(|x| a * x).to_vec()], DRAG.map(|y| b * y).to_vec());
            let table = match spline {
                Some(spline) => Lookup::new(axes, values, spline),
                None => Lookup::shape_preserving(axes, values),
            };
            let curve = Curve(table.unwrap());
            for (x, expected) in [0.1, 0.95, 2.5].into_iter().zip(expected) {
                let jet = curve.jet(a * x);
                assert_eq!(jet[0], dhj::lookup(&curve.0, [a * x]));
                for k in 0..3 {
                    let found = jet[k] * a.powi(k as i32) / b;
                    assert_close(found, expected[k], 1e-10, &format!("{spline:?} at {x}"));
                }
            }
        }
    }
}

#[test]
fn is_linear_beyond_the_ends_and_nan_at_nan() {
    let curve = Curve(sampled(Spline::Cubic, |[x]| x.powi(3)));
    for (x, expected) in [
        (2.0, [8.0, 12.0, 12.0]),
        (5.0, [44.0, 12.0, 0.0]),
        (-3.0, [-7.0, 3.0, 0.0]),
    ] {
        for k in 0..3 {
            assert_close(curve.jet(x)[k], expected[k], 1e-12, "the continuation");
        }
    }
    assert!(curve.jet(f64::NAN).iter().all(|x| x.is_nan()));
    assert!(Curve(sampled(Spline::Linear, |[x]| x)).jet(f64::NAN)[2].is_nan());
}

#[test]
fn a_natural_spline_is_the_cubic_with_straight_ends() {
    // A sum of cubed ramps, whose curvature is zero at 0 and at 4.
    let spline = |x: f64| {
        x.powi(3) - 2.0 * (x - 1.0).max(0.0).powi(3) + 4.0 / 3.0 * (x - 2.5).max(0.0).powi(3)
    };
    let (xs, ys) = (
        vec![0.0, 1.0, 2.5, 3.0, 4.0],
        vec![0.0, 0.5, 1.0, 2.5, 3.5, 4.0],
    );
    let values = xs
        .iter()
        .flat_map(|&x| ys.iter().map(move |&y| spline(x) * (1.0 + spline(y))))
        .collect();
    let table = Lookup::natural([xs, ys], values).unwrap();
    for [x, y] in [[0.3, 3.9], [2.0, 0.1], [3.7, 2.2]] {
        assert!(
            (dhj::lookup(&table, [x, y]) / (spline(x) * (1.0 + spline(y))) - 1.0).abs() < 1e-12
        );
    }
}

#[test]
fn a_shape_preserving_cubic_does_not_overshoot() {
    let step = Lookup::shape_preserving([vec![0.0, 1.0, 1.1, 5.0]], vec![0.3, 0.3, 0.9, 0.9]);
    let curve = Curve(step.unwrap());
    let values: Vec<f64> = (-100..600)
        .map(|i| curve.jet(f64::from(i) / 100.0)[0])
        .collect();
    assert!(values.is_sorted());
    assert_eq!((values[0], values[699]), (0.3, 0.9));
}

#[test]
fn four_axes_reproduce_a_polynomial() {
    let f = |[a, b, c, d]: [f64; 4]| a * a * b - c.powi(3) * d + a * b * c * d + d * d;
    #[hamiltonian(value = |q: [f64; 2], p: [f64; 2]| {
        dhj::lookup(&self.0, [q[0], q[1] * p[0], p[1].sin(), q[0]]).exp()
    })]
    struct Model(Lookup<4>);
    for spline in [Spline::Cubic, Spline::Quintic] {
        let model = Model(sampled(spline, f));
        crate::check::agree(
            &|q, p| f([q[0], q[1] * p[0], p[1].sin(), q[0]]).exp(),
            &|q, p| model.all_derivatives(q, p),
        );
    }
}

#[test]
fn each_lane_gets_the_bits_of_a_single_read() {
    use dhj::__private::lookup::derivatives;
    use dhj::__private::numeric::{Pair, Real};
    const PARTS: [u16; 5] = [0o000, 0o001, 0o020, 0o110, 0o002];
    let points = [
        [0.3, -4.0, 2.0],
        [1.9, 0.1, 7.0],
        [0.0, f64::NAN, 0.0],
        [-1.0, 1.2, -0.8],
    ];
    for spline in [Spline::Linear, Spline::Cubic, Spline::Quintic] {
        let table = sampled(spline, |[a, b, c]| (a * b).sin() + c.exp() * b);
        let lanes = [0, 1, 2].map(|axis| Pair::<Pair<f64>>::from_fn(|lane| points[lane][axis]));
        let mut together = [Real::splat(0.0); 5];
        derivatives(&table, &lanes, &PARTS, &mut together);
        for (lane, point) in points.iter().enumerate() {
            for (part, found) in PARTS.into_iter().zip(together) {
                let mut alone = [0.0];
                derivatives(&table, point, &[part], &mut alone);
                assert_eq!(found.lane(lane).to_bits(), alone[0].to_bits(), "{point:?}");
            }
        }
    }
}

#[test]
fn reads_at_the_time_at_parameters_and_under_conditions() {
    struct Model {
        wind: Lookup<1>,
        maps: Vec<Lookup<2>>,
        extra: Option<Lookup<1>>,
        setting: f64,
    }
    #[hamiltonian]
    impl Model {
        fn value(&self, t: f64, q: [f64; 1], p: [f64; 1]) -> f64 {
            let mut sum =
                dhj::lookup(&self.wind, [t]) * q[0] * dhj::lookup(&self.wind, [self.setting]);
            sum += dhj::lookup(&self.maps[t as usize], [self.setting, p[0]]);
            let wind = &self.wind;
            if t > 1.0 && q[0] > 0.0 {
                sum += dhj::lookup(wind, [q[0] * p[0]]);
            }
            if let Some(extra) = &self.extra {
                sum += dhj::lookup(extra, q) * dhj::lookup(extra, [t]);
            }
            if self.extra.is_some() {
                sum += dhj::lookup(self.extra.as_ref().unwrap(), p);
            }
            sum
        }
    }
    let cube = sampled(Spline::Cubic, |[x]| x.powi(3));
    for extra in [None, Some(cube.clone())] {
        let maps = [1.0, 2.0].map(|c| sampled(Spline::Cubic, |[a, b]| c * a * b * b));
        let model = Model {
            wind: cube.clone(),
            maps: maps.to_vec(),
            extra,
            setting: 0.7,
        };
        check!(model, 0.5);
        check!(model, 1.5);
        assert!(model.d2(2.5, [0.1], [0.1])[0].is_nan());
    }
}

/// Ties that contradict each other send a kernel to its fallback, which expands the table.
#[test]
fn the_fallback_expands_a_table() {
    #[hamiltonian(value = |q: [f64; 1], p: [f64; 1]| {
        let (x, y) = (q[0], p[0]);
        let read = |x: f64| dhj::lookup(&self.0, [x, y]);
        let secant = if x == 0.0 { 2.0 * y } else { (read(x) - read(0.0)) / x };
        secant + read(x.max(0.0) + x.min(0.0))
    })]
    struct Model(Lookup<2>);
    // Whole numbers on two points an axis, so that the slope is exactly 2 y.
    let axes = [vec![-1.0, 1.0], vec![0.0, 1.0]];
    let model = Model(Lookup::new(axes, vec![0.0, -2.0, 0.0, 2.0], Spline::Linear).unwrap());
    let all = model.all_derivatives([0.0], [0.5]);
    let found = [all.value, all.d1[0], all.d2[0], all.hessian.d12[0]];
    for (found, expected) in found.into_iter().zip([1.0, 1.0, 2.0, 2.0]) {
        assert_close(found, expected, 1e-12, "at the tie");
    }

    #[hamiltonian(value = |q: [f64; 1], _p: [f64; 1]| {
        let y = dhj::lookup(&self.0, q) - dhj::lookup(&self.0, [0.5]);
        y.max(0.0) + y.min(0.0)
    })]
    struct Seam(Lookup<1>);
    let all = Seam(sampled(Spline::Cubic, |[x]| x.powi(3))).all_derivatives([0.5], [0.0]);
    assert_close(all.d1[0], 0.75, 1e-12, "the slope");
    assert_close(all.hessian.d11[0], 3.0, 1e-12, "the curvature");
}

#[test]
fn bad_data_is_an_error_that_names_the_entry() {
    let message = |axis: &[f64], values: &[f64]| {
        let error = Lookup::new(
            [vec![0.0, 1.0], axis.to_vec()],
            values.to_vec(),
            Spline::Linear,
        );
        error.unwrap_err().to_string()
    };
    let six = [0.0; 6];
    for (found, expected) in [
        (
            message(&[0.0, 2.0, 1.0], &six),
            "entry 2 of axis 1, 1.0, is below",
        ),
        (
            message(&[0.0, 0.0, 1.0], &six),
            "entry 1 of axis 1, 0.0, repeats",
        ),
        (
            message(&[f64::NAN, 0.0, 1.0], &six),
            "entry 0 of axis 1, NaN, is not finite",
        ),
        (
            message(&[-1e308, 0.0, 1e308], &six),
            "entry 2 of axis 1, 1e308, is too far",
        ),
        (
            message(&[], &[]),
            "axis 1 has 0 points, and this spline needs at least 2",
        ),
        (
            message(&[0.0, 1.0], &six),
            "4 nodes, but there are 6 values",
        ),
        (
            message(&[0.0, 1.0], &[0.0, 0.0, f64::INFINITY, 0.0]),
            "entry 2 of the values, inf",
        ),
    ] {
        assert!(found.contains(expected), "{found}");
    }
    let none = Lookup::new([], vec![1.0], Spline::Linear).unwrap_err();
    assert!(none.to_string().contains("1 to 4 axes, not 0"));
    let plane = Lookup::shape_preserving([vec![0.0, 1.0], vec![0.0, 1.0]], vec![0.0; 4]);
    assert!(plane.unwrap_err().to_string().contains("1 axis, not 2"));
    let steep = Lookup::shape_preserving([vec![0.0, 1e-300]], vec![0.0, 1e300]).unwrap_err();
    assert!(steep.to_string().contains("overflows"));
}
