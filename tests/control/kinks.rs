//! Kinks in a cost, as the planner's kernels list them. The macro's own tests have more spellings.

use dhj::__private::control::{List, Row, Terminal, Transcription};
use dhj::error::Constraint;
use dhj::prelude::*;

use crate::support::{assert_close, sample};
use crate::transcription::{check_transcription, rows, values};

/// The sum of the maxima of the kinks among `rows`, which have these `values`.
fn maxima(rows: &[Row], values: &[f64]) -> f64 {
    let maximum = |(index, row): (usize, &Row)| match *row {
        Row::Kink { pieces } => {
            assert_eq!(values[index], 0.0);
            assert!(
                rows[index + 1..][..pieces]
                    .iter()
                    .all(|&row| row == Row::Piece)
            );
            values[index..=index + pieces]
                .iter()
                .copied()
                .fold(f64::MIN, f64::max)
        }
        _ => 0.0,
    };
    rows.iter().enumerate().map(maximum).sum()
}

/// Checks that the lifted cost of step 1 is `expected`, at scattered points.
#[track_caller]
fn check_cost<K: Transcription<N, M>, const N: usize, const M: usize>(
    kernels: &K,
    expected: impl Fn([f64; N], [f64; M]) -> f64,
) {
    let rows = rows(kernels);
    let kinks = rows
        .iter()
        .filter(|row| matches!(row, Row::Kink { .. } | Row::Piece));
    assert_eq!(kinks.count(), K::KINK_ROWS);
    for seed in 0..40 {
        let (q, u) = (sample(seed), sample(seed + 100));
        let values = values(kernels, 1.0, q, u);
        assert_close(
            &[values[N] + maxima(&rows, &values[N + 1..])],
            &[expected(q, u)],
            1e-14,
        );
    }
}

struct Battery {
    price: Vec<f64>,
    wear: f64,
    limit: f64,
}

#[control_problem]
impl Battery {
    fn next(&self, q: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        [q[0] + u[0], q[1] * q[0].cos()]
    }

    fn cost(&self, k: i64, q: [f64; 2], u: [f64; 1]) -> f64 {
        self.price[k as usize] * u[0].max(0.0)
            + self.wear * (1.0 + u[0] * u[0] + q[1].abs()).ln()
            + 3.0 * (q[0].abs() - self.limit).max(0.0)
    }

    fn terminal_cost(&self, q: [f64; 2]) -> f64 {
        self.wear * q[0].abs().max(q[1].abs()) + q[0] * q[0]
    }

    fn terminal_constraints(&self, q: [f64; 2]) -> [f64; 1] {
        [q[0] - 1.0]
    }
}

fn terminal_cost<K: Transcription<2, 1>>(kernels: &K, q: [f64; 2]) -> f64 {
    let (mut out, mut found) = (Terminal::zero(), List::filled((0.0, [0.0; 2])));
    kernels.terminal(&q, &List::filled(0.0), &mut out, &mut found);
    let values: Vec<f64> = found.as_ref().iter().map(|row| row.0).collect();
    let rows: Vec<Row> = (0..values.len())
        .map(|index| kernels.terminal_row(index))
        .collect();
    assert_eq!(
        rows[..2],
        [
            Row::Inequality(Constraint::Path(0)),
            Row::Kink { pieces: 3 }
        ]
    );
    assert_eq!(K::TERMINAL_KINK_ROWS, 4);
    out.cost + maxima(&rows, &values)
}

#[test]
fn a_discrete_cost_is_exact_whatever_the_signs_of_its_weights() {
    for (price, wear, limit) in [
        (2.0, 0.5, 0.3),
        (-2.0, -0.5, -0.3),
        (0.0, 0.0, f64::INFINITY),
    ] {
        let battery = Battery {
            price: vec![price; 4],
            wear,
            limit,
        };
        let kernels = battery.transcribed().unwrap();
        check_cost(&kernels, |q, u| battery.cost(1, q, u));
        check_transcription(&kernels);
        for q in (0..20).map(sample) {
            assert_close(
                &[terminal_cost(&kernels, q)],
                &[battery.terminal_cost(q)],
                1e-15,
            );
        }
    }
}

struct Lander {
    fuel: f64,
}

#[control_problem(equalities, schemes(radau(2), step = hold(rk4), held = hold(midpoint)))]
impl Lander {
    fn velocity(&self, q: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        [q[1], u[0] - q[0].sin()]
    }

    fn cost(&self, t: f64, q: [f64; 2], u: [f64; 1]) -> f64 {
        (-0.2 * t).exp() * (q[1] * q[1] - t * u[0]).max(0.0) + self.fuel * u[0].abs()
    }

    fn constraints(&self, q: [f64; 2], u: [f64; 1]) -> [f64; 1] {
        [q[0] * u[0] - 2.0]
    }

    fn equalities(&self, t: f64, q: [f64; 2], u: [f64; 1]) -> [f64; 1] {
        [q[1] * u[0] * t]
    }
}

#[test]
fn a_scheme_weights_the_kinks_of_its_stages() {
    let lander = Lander { fuel: 0.7 };
    let (radau, step, held) = (lander.radau(0.2), lander.step(0.2), lander.held(0.2));
    let kernels = radau.transcribed().unwrap();
    check_cost(&kernels, |q, u| radau.transition(1, q, u).unwrap().1);
    check_transcription::<_, 2, 2>(&kernels);
    let kernels = held.transcribed().unwrap();
    check_cost(&kernels, |q, u| held.transition(1, q, u).unwrap().1);
    check_transcription(&kernels);

    let kernels = step.transcribed().unwrap();
    check_cost(&kernels, |q, u| step.transition(1, q, u).unwrap().1);
    check_transcription(&kernels);
    // The fuel is the same at all four stages, so it is listed once.
    assert_eq!(rows(&kernels).len(), 2 + 2 + 4 * 2);
    assert_eq!(kernels.reads(3), ([false; 2], [true], true));
}
