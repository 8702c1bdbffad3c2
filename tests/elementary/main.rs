//! The elementary functions in lanes, on every instruction set, against the standard library.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2};

use dhj::__private::numeric::{Isa, Real, Task, dispatch};

/// Defines `FUNCTIONS` and `apply` from rows of: name, error bound in ulp, lanes, reference.
macro_rules! functions {
    (|$x:ident, $y:ident| $($name:ident: $bound:literal, $lanes:expr, $reference:expr;)*) => {
        const FUNCTIONS: &[(&str, f64, fn(f64, f64) -> f64)] =
            &[$((stringify!($name), $bound, |$x, $y| { let _ = $y; $reference })),*];

        fn apply<R: Real>(name: &str, $x: R, $y: R) -> R {
            match name {
                $(stringify!($name) => R::outline(#[inline(always)] || $lanes),)*
                _ => unreachable!(),
            }
        }
    };
}

// A bound includes the reference's own error. The standard library's inverse hyperbolic functions
// are short formulas that lose digits, so those references come from libm.
functions! { |x, y|
    sin: 2.0, x.sin(), x.sin();
    cos: 2.0, x.cos(), x.cos();
    sin_of_both: 2.0, x.sin_cos().0, x.sin();
    cos_of_both: 2.0, x.sin_cos().1, x.cos();
    tan: 3.0, x.tan(), x.tan();
    asin: 2.0, x.asin(), x.asin();
    acos: 2.0, x.acos(), x.acos();
    atan: 2.0, x.atan(), x.atan();
    atan2: 2.0, x.atan2(y), x.atan2(y);
    sinh: 3.0, x.sinh(), x.sinh();
    cosh: 2.0, x.cosh(), x.cosh();
    tanh: 4.0, x.tanh(), x.tanh();
    asinh: 3.0, x.asinh(), libm::asinh(x);
    acosh: 3.0, x.acosh(), if x < 1.0 { f64::NAN } else { libm::acosh(x) };
    atanh: 3.0, x.atanh(), libm::atanh(x);
    exp: 1.0, x.exp(), x.exp();
    exp_m1: 2.0, x.exp_m1(), x.exp_m1();
    ln: 1.0, x.ln(), x.ln();
    ln_1p: 2.0, x.ln_1p(), x.ln_1p();
    cbrt: 1.0, x.cbrt(), libm::cbrt(x);
    powf: 2.0, x.powf(y), x.powf(y);
}

/// One function at many points: in all lanes, and again on one lane.
struct Evaluate<'a>(&'a str, &'a [f64], &'a [f64]);

impl Task for Evaluate<'_> {
    const OPERATIONS: usize = 100;
    type Output = Vec<(f64, f64)>;

    fn run<R: Real>(self) -> Self::Output {
        let Self(name, xs, ys) = self;
        let mut results = Vec::new();
        for (x, y) in xs.chunks_exact(R::LANES).zip(ys.chunks_exact(R::LANES)) {
            let together = apply(name, R::load(x), R::load(y));
            for lane in 0..R::LANES {
                let alone = apply(name, R::Single::splat(x[lane]), R::Single::splat(y[lane]));
                results.push((together.lane(lane), alone.lane(0)));
            }
        }
        results
    }
}

fn same(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan()
}

fn check(points: impl IntoIterator<Item = (f64, f64)>) {
    let (mut xs, mut ys): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
    xs.resize(xs.len().next_multiple_of(32), 0.5);
    ys.resize(xs.len(), 0.5);
    for isa in Isa::available() {
        for &(name, bound, reference) in FUNCTIONS {
            for (i, (got, alone)) in dispatch(isa, Evaluate(name, &xs, &ys))
                .into_iter()
                .enumerate()
            {
                let (x, y) = (xs[i], ys[i]);
                let want = reference(x, y);
                let ulp = want.abs() - want.abs().next_down();
                let ulp = ulp
                    .max(want.abs().next_up() - want.abs())
                    .min(f64::MAX * f64::EPSILON);
                let close = want != 0.0 && (got - want).abs() <= bound * ulp;
                assert!(
                    (same(got, want) || close) && same(got, alone),
                    "{name}({x:e}, {y:e}) on {isa:?}: {got:e}, alone {alone:e}, not {want:e}"
                );
            }
        }
    }
}

/// Seeded random bits, by Marsaglia's xorshift.
fn random_bits() -> impl FnMut() -> u64 {
    let mut state = 0x9e37_79b9_7f4a_7c15_u64;
    move || {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        state
    }
}

#[test]
fn ordinary_arguments() {
    let mut bits = random_bits();
    let mut uniform = move || bits() as i64 as f64 / i64::MAX as f64;
    for (x, y) in [
        (1e-6, 1.0),
        (1.0, 1.0),
        (2.0, 70.0),
        (7.0, 7.0),
        (750.0, 64.0),
        (2e6, 3.0),
        (2e9, 1e9),
    ] {
        check((0..8000).map(|_| (x * uniform(), y * uniform())));
    }
    check((0..4000).map(|_| (3.0 * uniform(), (70.0 * uniform()).round())));
    check((0..4000).map(|_| (1.0 + uniform().powi(9), 64.0 * uniform())));
}

#[test]
fn every_magnitude() {
    let mut bits = random_bits();
    let mut any = move || f64::from_bits(bits());
    check((0..10_000).map(|_| (any(), any())));
    check((0..10_000).map(|i| (any(), f64::from(i - 5000) / 3000.0)));
}

#[test]
fn special_values_and_the_ends_of_ranges() {
    let magnitudes = [
        0.0,
        5e-324,
        1e-310,
        f64::MIN_POSITIVE,
        1e-160,
        1e-17,
        0.5,
        FRAC_PI_4,
        1.0,
        2.0,
        3.0,
        20.0,
        40.0,
        64.0,
        700.0,
        709.7,
        710.4,
        745.0,
        800.0,
        1e9,
        1e22,
        1e150,
        1e307,
        f64::MAX,
        f64::INFINITY,
        f64::NAN,
    ];
    let values: Vec<f64> = magnitudes
        .iter()
        .flat_map(|&x| [x, -x, x.next_up(), x.next_down()])
        .collect();
    check(
        values
            .iter()
            .flat_map(|&x| values.iter().map(move |&y| (x, y))),
    );
}

#[test]
fn arguments_that_cancel_in_the_reduction() {
    // The larger ones are denominators of convergents of π/2 and of π.
    let counts = (1..2000).chain([
        33_102, 66_317, 204_551, 364_913, 1_725_033, 25_510_582, 78_256_779,
    ]);
    check(
        counts.flat_map(|n| [FRAC_PI_2, -FRAC_PI_4, LN_2 / 2.0].map(|x| (f64::from(n) * x, 1.0))),
    );
}

#[test]
fn exact_results_are_exact() {
    let bases: Vec<f64> = (-32..32).map(f64::from).collect();
    let cubes: Vec<f64> = bases.iter().map(|x| x * x * x).collect();
    for isa in Isa::available() {
        let roots = dispatch(isa, Evaluate("cbrt", &cubes, &cubes));
        let powers = dispatch(isa, Evaluate("powf", &bases, &[3.0; 64]));
        for i in 0..64 {
            assert_eq!((roots[i].0, powers[i].0), (bases[i], cubes[i]), "{isa:?}");
        }
        for (name, x, want) in [
            ("cos", 0.0, 1.0),
            ("sin", FRAC_PI_2, 1.0),
            ("exp", 0.0, 1.0),
            ("tanh", 800.0, 1.0),
        ] {
            assert_eq!(dispatch(isa, Evaluate(name, &[x; 32], &[x; 32]))[0].0, want);
        }
    }
}
