//! Compiles random formulas, and compares the generated code with the plain function and with
//! derivatives in higher precision, at ties, zeros, extremes and the edges of domains.
//!
//! It runs one seed. `DHJ_SEEDS=1..31 cargo test --test differential -- --nocapture` runs more.

mod formula;
mod jet;
mod precise;
mod reference;
#[allow(dead_code)]
#[path = "../downstream/scratch.rs"]
mod scratch;

use std::fmt::Write;
use std::{env, fs};

use formula::{Formula, Point, random_point};
use precise::Precise;
use scratch::{ROOT, Scratch, run};

const FORMULAS: usize = 100;
const POINTS: usize = 40;

/// Generated code may be off by 2¹⁰ times the first-order bound on the rounding error.
const SLACK: f64 = 10.0;

/// An error this small may come from an underflow that no check sees.
const NEGLIGIBLE: f64 = 1e-180;

/// For each printed result after the plain function, its place in a jet, and its name.
const RESULTS: [(usize, &str); 14] = [
    (0, "value"),
    (1, "d1"),
    (2, "d2"),
    (3, "d11"),
    (4, "d12"),
    (5, "d22"),
    (1, "d1 alone"),
    (2, "d2 alone"),
    (0, "value in lanes"),
    (1, "d1 in lanes"),
    (2, "d2 in lanes"),
    (3, "d11 in lanes"),
    (4, "d12 in lanes"),
    (5, "d22 in lanes"),
];

/// How many pairs of a formula and a point were checked in each way.
#[derive(Debug, Default)]
struct Coverage {
    pairs: usize,
    nan: usize,
    values: usize,
    derivatives: usize,
    out_of_range: usize,
    limits: usize,
}

/// The results of each formula at each of its points.
fn compile_and_run(formulas: &[Formula], points: &[Point]) -> Vec<Vec<f64>> {
    let manifest = format!("[dependencies]\ndhj = {{ path = '{ROOT}' }}\n");
    let scratch = Scratch::user("differential", 2024, &manifest, &[]);
    let mut program = format!(
        "{}const POINTS: usize = {POINTS};\n",
        include_str!("harness.rs")
    );
    let mut calls = String::new();
    for (i, formula) in formulas.iter().enumerate() {
        let value = format!("|q: [f64; 1], p: [f64; 1]| {{ {} }}", formula.rust());
        writeln!(
            program,
            "#[dhj::hamiltonian(value = {value})] struct M{i} {{ a: f64, b: f64 }}"
        )
        .unwrap();
        writeln!(calls, "print(&mut points, results!(M{i}));").unwrap();
    }
    writeln!(
        program,
        "fn main() {{ let mut points = points(); {calls} }}"
    )
    .unwrap();
    let numbers: Vec<String> = points
        .as_flattened()
        .iter()
        .map(|x| format!("{x:?}"))
        .collect();
    fs::write(scratch.0.join("src/main.rs"), program).unwrap();
    fs::write(scratch.0.join("src/points.txt"), numbers.join(" ")).unwrap();
    let parse = |line: &str| {
        line.split(' ')
            .map(|bits| f64::from_bits(bits.parse().unwrap()))
            .collect()
    };
    run(&mut scratch.cargo("run --quiet"))
        .lines()
        .map(parse)
        .collect()
}

fn is_within(found: f64, expected: f64, precise: &Precise) -> bool {
    (found - expected).abs() - 1e-15 * expected.abs()
        <= (precise.log_error + SLACK).exp2().max(NEGLIGIBLE)
}

/// What is wrong with the `results` at one point.
fn check(
    formula: &Formula,
    point: Point,
    results: &[f64],
    coverage: &mut Coverage,
) -> Option<String> {
    let (plain, at) = (results[0], reference::evaluate(formula, point, None));
    let jet = &at.jet.0;
    coverage.pairs += 1;
    // For the value, and then for each derivative that exists: what it is, and whether it is met.
    type Expected<'a> = (f64, Box<dyn Fn(f64) -> bool + 'a>);
    let mut expected: Vec<Expected> = Vec::new();
    if at.unreliable || plain.is_infinite() || plain.is_nan() && at.out_of_range {
        return None;
    } else if plain.is_nan() {
        coverage.nan += 1;
        expected.push((plain, Box::new(f64::is_nan)));
    } else {
        coverage.values += 1;
        // Where Rust's own function leaves the range of `f64`, the true value will do as well.
        let is_right = |found: f64| match jet[0].is_finite() {
            true if at.out_of_range && found == jet[0].to_f64() => true,
            true => {
                is_within(found, plain, &jet[0])
                    || at.out_of_range && is_within(found, jet[0].to_f64(), &jet[0])
            }
            false => at.out_of_range || (found - plain).abs() <= 1e-9 * (1.0 + plain.abs()),
        };
        expected.push((plain, Box::new(is_right)));
        if !at.tied && jet.iter().all(Precise::is_finite) {
            coverage.derivatives += 1;
            coverage.out_of_range += usize::from(at.out_of_range);
            for part in &jet[1..] {
                let is_beyond = part.log_size().max(part.log_error + SLACK) > 1023.0;
                expected.push((
                    part.to_f64(),
                    Box::new(move |found| is_beyond || is_within(found, part.to_f64(), part)),
                ));
            }
        } else if point
            .iter()
            .all(|&x| x == 0.0 || (1e-3..=10.0).contains(&x.abs()))
        {
            let limits = reference::limits(formula, point, plain);
            coverage.limits += usize::from(!limits.is_empty());
            let size = limits
                .iter()
                .fold(1.0_f64, |size, limit| size.max(limit.abs()));
            for limit in limits.into_iter().skip(1) {
                expected.push((
                    limit,
                    Box::new(move |found| (found - limit).abs() <= 1e-9 * size),
                ));
            }
        }
    }
    (RESULTS.iter().zip(&results[1..])).find_map(|(&(place, name), &found)| {
        let (right, is_met) = expected.get(place)?;
        // A solver's loop does not check the size of its arguments, and reports an overflow instead.
        if name.ends_with("lanes")
            && !found.is_finite()
            && point[0].abs().max(point[1].abs()) > 1e30
        {
            return None;
        }
        (!is_met(found)).then(|| {
            format!(
                "{name} is {found:?}, not {right:?}, at {point:?} of {}",
                formula.rust()
            )
        })
    })
}

#[test]
fn generated_code_agrees_with_rust_and_with_precise_derivatives() {
    let seeds = env::var("DHJ_SEEDS").unwrap_or("0..1".into());
    let (first, end) = seeds
        .split_once("..")
        .expect("DHJ_SEEDS is a range, such as 1..31");
    let (mut coverage, mut failures) = (Coverage::default(), Vec::new());
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        let mut rng = fastrand::Rng::with_seed(seed);
        let formulas: Vec<Formula> = (0..FORMULAS).map(|_| Formula::random(&mut rng)).collect();
        let points: Vec<Point> = (0..FORMULAS * POINTS)
            .map(|_| random_point(&mut rng))
            .collect();
        let results = compile_and_run(&formulas, &points);
        assert_eq!(results.len(), points.len());
        for (i, (point, results)) in points.iter().zip(results).enumerate() {
            let failure = check(&formulas[i / POINTS], *point, &results, &mut coverage);
            failures.extend(failure.map(|failure| format!("seed {seed}: {failure}")));
        }
    }
    println!("{coverage:?}");
    assert!(
        failures.is_empty(),
        "{} failures:\n{}",
        failures.len(),
        failures.join("\n")
    );
    let Coverage {
        pairs,
        nan,
        derivatives,
        out_of_range,
        limits,
        ..
    } = coverage;
    assert!(derivatives > pairs / 3 && nan.min(limits).min(out_of_range) > pairs / 200);
}
