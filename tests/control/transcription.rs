//! What the planner asks of a model: equalities, boundary conditions, and the step size.

use std::array::from_fn;

use dhj::__private::control::{
    ControlKernels, Derivatives, InStepSize, List, Point, Row, Transcription,
};
use dhj::error::Constraint;
use dhj::prelude::*;

use crate::support::{Mixed, assert_close, assert_says, difference, sample};

/// The step at which derivatives are checked.
const STEP: f64 = 3.0;

pub fn rows<K: Transcription<N, M>, const N: usize, const M: usize>(kernels: &K) -> Vec<Row> {
    (0..K::Constraints::<f64>::LEN)
        .map(|index| kernels.row(index))
        .collect()
}

/// `f_d`, `C_d` and the rows, end to end.
pub fn values<K: ControlKernels<N, M>, const N: usize, const M: usize>(
    kernels: &K,
    k: f64,
    q: [f64; N],
    u: [f64; M],
) -> Vec<f64> {
    let mut rows = List::filled(0.0);
    let values = kernels.values(&Point::new(k, q, u), &mut List::filled(0.0), &mut rows);
    [&values.next[..], &[values.cost], rows.as_ref()].concat()
}

/// Costates and multipliers with no pattern among them.
pub fn multipliers<G: List<f64>, const N: usize>() -> ([f64; N], G) {
    let mut nu = G::filled(0.0);
    nu.as_mut().copy_from_slice(&sample::<200>(5)[..G::LEN]);
    (sample(2), nu)
}

/// For each of `q`, `u` and `h`: the derivatives in it of the values, and then of the gradient of `ℓ`.
fn columns<K: Transcription<N, M>, const N: usize, const M: usize>(
    kernels: &K,
    q: [f64; N],
    u: [f64; M],
) -> Vec<Vec<f64>> {
    let (at, (p, nu)) = (Point::new(STEP, q, u), multipliers());
    let (mut stages, mut rows_h) = (List::filled(0.0), List::filled(f64::NAN));
    kernels.values(&at, &mut stages, &mut List::filled(0.0));
    let (mut d, mut in_h) = (Derivatives::zero(), InStepSize::zero());
    let mut g = List::filled(([0.0; N], [0.0; M]));
    kernels.derivatives_with_step_size(
        &at,
        &stages,
        &p,
        &nu,
        &mut d,
        &mut g,
        &mut in_h,
        &mut rows_h,
    );

    let (mut plain, mut plain_g) = (Derivatives::zero(), List::filled(([0.0; N], [0.0; M])));
    kernels.derivatives(&at, &stages, &p, &nu, &mut plain, &mut plain_g);
    assert_eq!(format!("{d:?}"), format!("{plain:?}"));
    assert_eq!(g.as_ref(), plain_g.as_ref());

    let (c, g) = (d.control, g.as_ref());
    let by_q = (0..N).map(|j| {
        let rows: Vec<f64> = g.iter().map(|row| row.0[j]).collect();
        let first = [&d.next_q.map(|row| row[j])[..], &[d.cost_q[j]], &rows].concat();
        [&first[..], &d.qq[j], &d.uq.map(|row| row[j]), &[in_h.hq[j]]].concat()
    });
    let by_u = (0..M).map(|j| {
        let rows: Vec<f64> = g.iter().map(|row| row.1[j]).collect();
        let first = [&c.next_u.map(|row| row[j])[..], &[c.cost_u[j]], &rows].concat();
        [&first[..], &d.uq[j], &c.uu[j], &[in_h.hu[j]]].concat()
    });
    let first = [&in_h.next[..], &[in_h.cost], rows_h.as_ref()].concat();
    let by_h = [&first[..], &in_h.hq, &in_h.hu, &[in_h.hh]].concat();
    by_q.chain(by_u).chain([by_h]).collect()
}

/// Checks every derivative against differences, and `reads` against the derivatives.
#[track_caller]
pub fn check_transcription<K: Transcription<N, M>, const N: usize, const M: usize>(kernels: &K) {
    let (q, u) = (sample(1), sample(3));
    let (p, nu): ([f64; N], K::Constraints<f64>) = multipliers();
    let weights = [&p.map(|p| -p)[..], &[1.0], nu.as_ref()].concat();
    let all = |kernels: &K, q, u| {
        let slope = |column: Vec<f64>| weights.iter().zip(column).map(|(w, x)| w * x).sum();
        let mut all = values(kernels, STEP, q, u);
        all.extend(
            columns(kernels, q, u)
                .into_iter()
                .map(slope)
                .collect::<Vec<f64>>(),
        );
        all
    };
    let found = columns(kernels, q, u);
    for j in 0..N {
        assert_close(&found[j], &difference(|q| all(kernels, q, u), q, j), 1e-7);
    }
    for j in 0..M {
        assert_close(
            &found[N + j],
            &difference(|u| all(kernels, q, u), u, j),
            1e-7,
        );
    }
    if let Some(h) = kernels.step_size() {
        let resized = |[h]: [f64; 1]| all(&kernels.resized(0, h).unwrap(), q, u);
        assert_close(&found[N + M], &difference(resized, [h], 0), 1e-7);
    }
    for output in (0..weights.len()).filter(|&output| output != N) {
        let (q, u, h) = match output.checked_sub(N + 1) {
            Some(row) => kernels.reads(row),
            None => kernels.next_reads(output),
        };
        for (read, column) in [&q[..], &u, &[h]].concat().into_iter().zip(&found) {
            assert!(read || column[output] == 0.0, "output {output}");
        }
    }
}

#[test]
fn derivatives_in_the_step_size_match_differences() {
    let model = Mixed { gain: 1.3 };
    check_transcription::<_, 4, 2>(&model.euler(0.2).transcribed().unwrap());
    check_transcription::<_, 4, 4>(&model.radau3(0.2).starting_at(0.4).transcribed().unwrap());
    check_transcription::<_, 4, 6>(&model.lobatto4(0.2).transcribed().unwrap());
    check_transcription(&model.rk4(0.2).owned().transcribed().unwrap());
}

#[derive(Clone)]
struct Rail {
    rate: f64,
}

#[control_problem(equalities, boundary_conditions, schemes(gauss(2), held = hold(midpoint)))]
impl Rail {
    fn velocity(&self, t: f64, q: [f64; 3], u: [f64; 2]) -> [f64; 3] {
        let push =
            (self.rate * t).min(9.0) + (t - self.rate).abs() / (t / self.rate).clamp(0.1, 5.0);
        [q[1], u[0] * (0.3 * t).sin() - q[1] * q[1] + push, u[1]]
    }

    fn cost(&self, t: f64, q: [f64; 3], u: [f64; 2]) -> f64 {
        (-self.rate * t).exp() * (q[0] * q[0] + u[0] * u[1])
    }

    fn constraints(&self, q: [f64; 3], _u: [f64; 2]) -> [f64; 1] {
        [if q[2] > 5.0 { 1.0 } else { -1.0 }]
    }

    fn equalities(&self, t: f64, q: [f64; 3], u: [f64; 2]) -> [f64; 2] {
        [u[0] * u[0] + u[1] * u[1] - 1.0, q[0] * (t * u[1]).cos()]
    }

    fn boundary_conditions(&self, start: [f64; 3], end: [f64; 3]) -> [f64; 2] {
        [start[0] * end[1] - self.rate, end[2] * end[2] - start[2]]
    }

    fn state_bounds(&self) -> [(f64, f64); 3] {
        [(-4.0, 4.0), (f64::NEG_INFINITY, 4.0), (-4.0, 4.0)]
    }
}

#[test]
fn equalities_hold_where_constraints_do() {
    let (rail, path) = (Rail { rate: 0.45 }, Row::Inequality(Constraint::Path(0)));
    let (gauss, held) = (rail.gauss(0.2), rail.held(0.2).starting_at(1.0));
    let (gauss, held) = (gauss.transcribed().unwrap(), held.transcribed().unwrap());
    check_transcription::<_, 3, 4>(&gauss);
    check_transcription(&held);

    let found = rows::<_, 3, 4>(&gauss);
    assert_eq!(found[..2], [path; 2]);
    assert_eq!(found[4], Row::Unused);
    assert_eq!(found[14..], [0, 1, 0, 1].map(Row::Equality));
    assert_eq!(rows(&held), [path, Row::Equality(0), Row::Equality(1)]);
    let (q, u) = (sample(1), sample(2));
    assert_close(
        &values(&held, 2.0, q, u)[5..],
        &rail.equalities(1.4, q, u),
        1e-15,
    );
}

#[test]
fn reads_follow_branches_and_stages() {
    let rail = Rail { rate: 0.45 };
    let (gauss, held) = (rail.gauss(0.2), rail.held(0.2));
    let (gauss, held) = (gauss.transcribed().unwrap(), held.transcribed().unwrap());
    assert_eq!(held.reads(0), ([false, false, true], [false; 2], false));
    assert_eq!(held.reads(2), ([true, false, false], [false, true], true));
    assert_eq!(
        held.next_reads(0),
        ([true, true, false], [true, false], true)
    );
    assert_eq!(
        gauss.reads(0),
        ([false, false, true], [false, true, false, true], true)
    );
    assert_eq!(
        gauss.reads(16),
        ([false; 3], [false, false, true, true], false)
    );
}

#[test]
fn boundary_conditions_have_their_derivatives() {
    fn check<K: Transcription<3, 2>>(kernels: &K) {
        let (mut nu, mut rows) = (K::Boundary::filled(0.0), List::filled((0.0, [[0.0; 3]; 2])));
        nu.as_mut().copy_from_slice(&[2.0, 3.0]);
        let mut hessian = [[[[0.0; 3]; 3]; 2]; 2];
        let mut expected = hessian;
        kernels.boundary(
            &[[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]],
            &nu,
            &mut rows,
            &mut hessian,
        );
        let first = (4.5, [[5.0, 0.0, 0.0], [0.0, 1.0, 0.0]]);
        let second = (33.0, [[0.0, 0.0, -1.0], [0.0, 0.0, 12.0]]);
        assert_eq!(rows.as_ref(), [first, second]);
        (
            expected[0][1][0][1],
            expected[1][0][1][0],
            expected[1][1][2][2],
        ) = (2.0, 2.0, 6.0);
        assert_eq!(hessian, expected);
        assert_eq!(K::BOUNDARY_START, [0, 2]);
    }
    check(&Rail { rate: 0.5 }.held(0.1).transcribed().unwrap());
}

#[control_problem(
    next = |k: i64, q: [f64; 1], u: [f64; 2]| [q[0] * u[0] + k as f64],
    cost = |_q: [f64; 1], u: [f64; 2]| u[0] * u[1],
    equalities = |k: i64, q: [f64; 1], u: [f64; 2]| [u[1].sin() * q[0] - k as f64],
    control_bounds = || [(-1.0, 1.0); 2],
)]
struct Split;

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |_q: [f64; 1], u: [f64; 1]| u[0] * u[0],
    boundary_conditions = |start: [f64; 1], end: [f64; 1]| [end[0] - start[0]],
)]
struct Periodic;

#[test]
fn a_discrete_problem_has_equalities_and_no_step_size() {
    let kernels = Split.transcribed().unwrap();
    check_transcription(&kernels);
    assert_eq!(rows(&kernels), [Row::Equality(0)]);
    assert_eq!(kernels.reads(0), ([true], [false, true], false));
    let message = kernels.resized(0, 0.1).err().unwrap().to_string();
    assert!(message.contains("has no step size"), "{message}");
}

#[test]
fn other_solvers_refuse_what_they_would_ignore() {
    let start = State::new([0.1], [0.1]);
    assert_says(Split.extremals().step(start), "has `equalities`");
    assert_says(
        Periodic.extremals().step(start),
        "has `boundary_conditions`",
    );
    let grid = Grid::new([Axis::new(-1.0, 1.0, 11)]).unwrap();
    assert_says(
        Bellman::new(Split, &grid).solve(2).map(drop),
        "has `equalities`",
    );
}

struct Tide {
    samples: Vec<f64>,
}

#[control_problem(schemes(midpoint))]
impl Tide {
    fn velocity(&self, t: f64, _q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [u[0] + self.samples[t as usize]]
    }

    fn cost(&self, _q: [f64; 1], u: [f64; 1]) -> f64 {
        u[0] * u[0]
    }
}

struct SmoothTide {
    level: Lookup<1>,
    rate: f64,
}

#[control_problem(schemes(midpoint))]
impl SmoothTide {
    fn swell(&self, t: f64) -> f64 {
        dhj::root(|e| e - 0.3 * e.sin() - self.rate * t, t) * f64::cos(t)
    }

    fn velocity(&self, t: f64, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [u[0] + q[0] * dhj::lookup(&self.level, [t])]
    }

    fn cost(&self, t: f64, _q: [f64; 1], u: [f64; 1]) -> f64 {
        u[0] * u[0] * self.swell(t) * self.rate.powf(t)
    }
}

#[control_problem(
    schemes(euler),
    velocity = |_q: [f64; 1], u: [f64; 1]| u,
    cost = |t: f64, _q: [f64; 1], u: [f64; 1]| if t < 1.0 { 1.0 } else { u[0] * u[0] },
)]
struct Tariff;

#[test]
fn a_jump_in_time_has_no_derivative() {
    let refused =
        Transcription::<1, 1>::resized(&Tariff.euler(0.1).transcribed().unwrap(), 0, 0.2).err();
    assert!(refused.unwrap().to_string().contains("may jump"));
}

#[test]
fn the_time_must_be_read_in_sight() {
    let tide = Tide {
        samples: vec![0.0; 4],
    };
    let scheme = tide.midpoint(0.1);
    let refused = Transcription::<1, 1>::resized(&scheme.transcribed().unwrap(), 0, 0.2);
    let message = refused.err().unwrap().to_string();
    assert!(
        message.contains("`self.samples[") && message.contains("dhj::lookup"),
        "{message}"
    );

    let level = Lookup::new(
        [vec![0.0, 0.4, 1.0, 2.0]],
        vec![1.0, 0.2, 0.7, -1.0],
        Spline::Cubic,
    );
    let tide = SmoothTide {
        level: level.unwrap(),
        rate: 0.9,
    };
    check_transcription::<_, 1, 1>(&tide.midpoint(0.2).transcribed().unwrap());
}

#[test]
fn a_resized_scheme_starts_at_the_given_step() {
    let (model, q, u) = (Mixed { gain: 1.3 }, sample(1), sample(2));
    let scheme = model.rk4(0.25).starting_at(1.0);
    let kernels = scheme.transcribed().unwrap();
    let expected = model.rk4(0.125).starting_at(2.0);
    assert_eq!(
        values(&kernels.resized(4, 0.125).unwrap(), 3.0, q, u),
        values(&expected.kernels().unwrap(), 3.0, q, u)
    );
    for h in [0.0, -0.1, f64::NAN] {
        assert!(kernels.resized(0, h).is_err());
    }
}

/// Compares the estimate with 200 midpoint steps, extrapolated from 100, under a control that is
/// linear in time with the given `slope`.
#[track_caller]
fn check_local_error<K: Transcription<4, M>, const M: usize>(
    kernels: &K,
    nodes: &[f64],
    slope: f64,
) {
    let (model, q, h) = (Mixed { gain: 1.3 }, sample(1), kernels.step_size().unwrap());
    let control = |tau: f64| [0.3 + slope * h * tau, -0.5 - slope * h * tau];
    let [coarse, fine] = [100, 200].map(|steps| {
        let dt = h / f64::from(steps);
        (0..steps).fold(q, |q, step| {
            let rate = |q, part: f64| {
                let tau = (f64::from(step) + part) / f64::from(steps);
                model.velocity((STEP + tau) * h, q, control(tau))
            };
            let start = rate(q, 0.0);
            let middle = rate(from_fn(|a| q[a] + 0.5 * dt * start[a]), 0.5);
            from_fn(|a| q[a] + dt * middle[a])
        })
    });
    let at = Point::new(STEP, q, from_fn(|m| control(nodes[m / 2])[m % 2]));
    let mut stages = List::filled(0.0);
    let next = kernels
        .values(&at, &mut stages, &mut List::filled(0.0))
        .next;
    let error: [f64; 4] = from_fn(|a| (4.0 * fine[a] - coarse[a]) / 3.0 - next[a]);
    let size = error.iter().fold(0.0, |size: f64, e| size.max(e.abs()));
    let estimate = kernels.local_error(&at, &stages, &next);
    assert_close(&estimate.map(|e| e / size), &error.map(|e| e / size), 0.03);
}

#[test]
fn the_local_error_is_that_of_a_fine_integration() {
    let model = Mixed { gain: 1.3 };
    let (radau, lobatto) = (model.radau3(0.05), model.lobatto4(0.1));
    check_local_error::<_, 2>(&model.euler(0.02).transcribed().unwrap(), &[0.0], 0.0);
    check_local_error::<_, 4>(&radau.transcribed().unwrap(), &radau.tableau().nodes, 2.0);
    check_local_error::<_, 6>(
        &lobatto.transcribed().unwrap(),
        &lobatto.tableau().nodes,
        2.0,
    );
    check_local_error(&model.rk4(0.1).transcribed().unwrap(), &[0.0], 0.0);
}

/// Only the types are checked, so that no solver is compiled.
#[test]
fn a_planner_has_a_short_name() {
    use std::any::TypeId;

    use dhj::{OwnedScheme, PlannerFor};

    assert_eq!(
        TypeId::of::<PlannerFor<Split>>(),
        TypeId::of::<Planner<Split, 1, 2>>()
    );
    assert_eq!(
        TypeId::of::<PlannerFor<Rail>>(),
        TypeId::of::<Planner<OwnedScheme<Rail, 3, 4, 2, 0>, 3, 4>>()
    );
    assert_eq!(
        TypeId::of::<PlannerFor<Rail, 1, [f64; 9]>>(),
        TypeId::of::<Planner<OwnedScheme<Rail, 3, 2, 1, 1>, 3, 2, [f64; 9]>>()
    );
}
