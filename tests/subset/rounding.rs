//! Values that one unit in the last place, the sign of a zero or a NaN would change.

use std::f64::consts::PI;

use dhj::Isa;
use dhj::nalgebra::{Vector2, Vector4};
use dhj::prelude::*;

/// The generated value equals Rust's to the bit at each of the points.
macro_rules! same_bits {
    ($($name:ident: |$x:ident, $y:ident| $formula:expr, $points:expr;)*) => {$(
        #[test]
        fn $name() {
            #[hamiltonian(value = |q: [f64; 1], p: [f64; 1]| { let ($x, $y) = (q[0], p[0]); $formula })]
            struct Model;
            for [x, y] in $points {
                let (found, plain) = (Model.all_derivatives([x], [y]).value, Model.value([x], [y]));
                let same = found.to_bits() == plain.to_bits() || found.is_nan() && plain.is_nan();
                assert!(same, "{found:?}, not {plain:?}, at {x:?}, {y:?}");
            }
        }
    )*};
}

const MULTIPLES: [[f64; 2]; 8] = [
    [49.0, 49.0],
    [0.3, 0.1],
    [-0.3, 0.1],
    [1.0, f64::INFINITY],
    [1e300, 3.0],
    [-6.0, -3.0],
    [1.0, 0.0],
    [0.7, -0.1],
];

same_bits! {
    remainders: |x, y| x % y, MULTIPLES;
    euclidean_remainders: |x, y| x.rem_euclid(y), MULTIPLES;
    euclidean_quotients: |x, y| x.div_euclid(y), MULTIPLES;
    floors_of_quotients: |x, y| (x / y).floor() + (x / 49.0).ceil(), MULTIPLES;
    floors_of_logarithms: |x, y| x.log2().floor() + y.log10().floor() * 100.0 + y.log(10.0).floor() * 1e4,
        [[8.0, 1000.0], [2.0_f64.powi(29), 1e15], [0.125, 0.001]];
    floors_of_roots: |x, y| x.cbrt().floor() + x.powf(y).floor() * 100.0, [[27.0, 1.0 / 3.0], [1000.0, 1.0 / 3.0]];
    rounding: |x, y| x.round() + y.round_ties_even(), [[0.5_f64.next_down(), 2.5], [-2.5, 3.5], [4_503_599_627_370_497.0, 0.5]];
    half_powers: |x, y| x.powf(-0.5).min(3.0) + (y / x).powf(-1.5), [[-0.0, 1.0], [0.0, -1.0]];
    fused_zeros: |x, y| x.atan2(x.mul_add(2.0, y)), [[-0.0, -0.0]];
    comparisons_of_sums: |x, y| f64::from((x + y) - x == y) + 2.0 * f64::from(x * 3.0 / 3.0 <= x), [[1e16, 1.0], [0.1, 0.2]];
    comparisons_of_products: |x, y| f64::from(x * y - 1.0 < 0.0) + 2.0 * f64::from(x.mul_add(y, -1.0) < 0.0), [[3.0, 1.0 / 3.0]];
    sums_in_nalgebra: |x, y| f64::from(Vector4::new(x, y, -x, y).dot(&Vector4::repeat(1.0)) == 2.0), [[1e16, 1.0]];
    edges_of_domains: |x, y| (1.0 - x / 49.0).sqrt() + (y / 49.0).acos(), [[49.0, 49.0]];
    signs_of_zeros: |x, y| (0.0 - x).atan2(-1.0) + y.copysign(-0.0), [[0.0, 1.0], [-0.0, 1.0]];
    signs_of_divisors: |x, y| (1.0 / (x - y)).atan() + 2.0 * (1.0 / (y - x)).atan(), [[1.0, 1.0]];
    nan_through_a_clamp: |x, y| x.ln().clamp(-5.0, 5.0) + y.sqrt().signum(), [[-1.0, 1.0], [1.0, -1.0]];
    nan_through_zero: |x, y| 0.0 * x.ln() + (y.sqrt() - y.sqrt()) + x / x, [[-1.0, 1.0], [1.0, -1.0], [0.0, 1.0]];
    angle_to_zero: |x, y| Vector2::new(x, y).angle(&Vector2::new(1.0, 0.0)), [[0.0, 0.0]];
}

#[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| q[0] * p[0] + q[0] * (q[0] % self.period).floor())]
struct Sawtooth {
    period: f64,
}

#[test]
fn lanes_take_remainders_as_rust_does() {
    let starts: Vec<f64> = (-40..40)
        .map(|i| f64::from(i) * 4.9)
        .chain([1e300])
        .collect();
    for (isa, period) in
        Isa::available().flat_map(|isa| [4.9, -49.0, PI].map(|period| (isa, period)))
    {
        let mut states: Vec<_> = starts.iter().map(|&q| State::new([q], [0.0])).collect();
        isa.scope(|| Sawtooth { period }.advance_all(&mut states, 1))
            .unwrap();
        for (z, q) in states.iter().zip(&starts) {
            assert_eq!(z.p[0], -(q % period).floor(), "{q} % {period} on {isa:?}");
        }
    }
}

#[hamiltonian(schemes(stormer_verlet), value = |q: [f64; 1], p: [f64; 1]| p[0] * p[0] / 2.0 + q[0].ln())]
struct Logarithmic;

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |q: [f64; 1], u: [f64; 1]| u[0] * u[0] + q[0].ln().clamp(-5.0, 5.0),
)]
struct Clamped;

#[test]
fn outside_its_domain_a_model_is_an_error() {
    let error = Logarithmic
        .stormer_verlet(0.1)
        .step(State::new([-1.0], [0.0]))
        .unwrap_err();
    assert!(error.to_string().contains("outside its domain"), "{error}");
    let error = Planner::new(Clamped, 3).solve([-1.0]).unwrap_err();
    assert!(error.to_string().contains("outside its domain"), "{error}");
}
