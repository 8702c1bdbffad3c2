//! Where the user's function panics, a solver gives an error that names the cause.

use std::collections::VecDeque;

use dhj::nalgebra::DMatrix;
use dhj::prelude::*;

#[track_caller]
fn assert_names<T: std::fmt::Debug>(result: Result<T, dhj::Error>, words: &[&str]) {
    let error = result.unwrap_err().to_string();
    assert!(words.iter().all(|word| error.contains(word)), "{error}");
}

struct Tracker {
    path: Vec<f64>,
}

#[control_problem]
impl Tracker {
    fn next(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] + u[0]]
    }
    fn cost(&self, k: i64, q: [f64; 1], u: [f64; 1]) -> f64 {
        u[0] * u[0] + (q[0] - self.path[k as usize]).max(0.0).powi(2)
    }
}

#[test]
fn an_index_past_the_end_is_named_even_under_max() {
    let tracker = Tracker { path: vec![0.0; 4] };
    let words = ["step 4", "self.path[k as usize]", "the index is 4"];
    assert!(Planner::new(&tracker, 4).solve([1.0]).is_ok());
    assert_names(Planner::new(&tracker, 5).solve([1.0]), &words);
    assert_names(tracker.transition(4, [1.0], [0.0]), &words);
    assert_names(tracker.control_hamiltonian(4, [1.0], [0.0], [0.0]), &words);
    assert_names(
        tracker.extremals().advance(State::new([0.0], [0.0]), 9),
        &words,
    );
    let grid = Grid::new([Axis::new(-1.0, 1.0, 9)]).unwrap();
    assert_names(Bellman::new(&tracker, &grid).solve(5), &words);
}

struct Shaken {
    drive: VecDeque<f64>,
    on: Vec<bool>,
}

#[hamiltonian(schemes(stormer_verlet, gauss(2)))]
impl Shaken {
    fn value(&self, t: f64, q: [f64; 1], p: [f64; 1]) -> f64 {
        let push = if self.on[t as usize] {
            self.drive[(2.0 * t) as usize]
        } else {
            0.0
        };
        p[0] * p[0] / 2.0 + (push * q[0]).max(0.0)
    }
}

#[test]
fn an_index_by_time_is_named_only_in_a_branch_that_is_taken() {
    let start = State::new([1.0], [0.0]);
    let mut model = Shaken {
        drive: VecDeque::from([1.0; 3]),
        on: vec![true, false, false],
    };
    assert!(model.gauss(0.25).advance(start, 12).is_ok());
    assert_names(
        model.gauss(0.25).advance(start, 13),
        &["step 12", "self.on[", "is 3"],
    );
    model.on[1] = true;
    let (scheme, words) = (
        model.stormer_verlet(0.25),
        ["step 5", "self.drive[", "is 3"],
    );
    assert_names(scheme.advance(start, 8), &words);
    assert_names(scheme.advance_all(&mut [start; 3], 8), &words);
    assert_names(scheme.orbit(start).collect::<Result<Vec<_>, _>>(), &words);
}

#[discrete_hamiltonian(right = |k: i64, q: [f64; 1], p: [f64; 1]| {
    q[0] * p[0] + self.kicks[(k as usize, 1)] + p[0] * [1.0, 2.0, 3.0][k as usize]
})]
struct Kicked {
    kicks: DMatrix<f64>,
}

#[test]
fn matrices_and_local_arrays_are_checked_too() {
    let start = State::new([0.0], [0.0]);
    assert_names(
        Kicked {
            kicks: DMatrix::zeros(2, 2),
        }
        .advance(start, 9),
        &["step 2", "self.kicks["],
    );
    assert_names(
        Kicked {
            kicks: DMatrix::zeros(9, 2),
        }
        .advance(start, 9),
        &["step 3", "less than 3"],
    );
}

#[hamiltonian(
    schemes(stormer_verlet),
    value = |q: [f64; 1], p: [f64; 1]| {
        assert_eq!(self.masses.len(), 1);
        assert!(q[0] < 1.0, "past the wall");
        p[0] * p[0] / (2.0 * self.masses[0])
    },
)]
struct Walled {
    masses: Vec<f64>,
}

#[test]
fn assertions_hold_in_the_solvers() {
    let (model, start) = (Walled { masses: vec![1.0] }, State::new([0.0], [1.0]));
    assert_eq!(
        model.stormer_verlet(0.25).advance(start, 3).unwrap().q,
        [0.75]
    );
    assert_names(
        model.stormer_verlet(0.25).advance(start, 4),
        &["step 3", "assertion"],
    );
    let model = Walled {
        masses: vec![1.0; 2],
    };
    assert_names(
        model.stormer_verlet(0.25).step(start),
        &["self.masses.len() == 1"],
    );
}

trait Report {
    fn terminal_cost(&self, q: [f64; 1]) -> f64;
}

impl Report for Tracker {
    fn terminal_cost(&self, q: [f64; 1]) -> f64 {
        q[0]
    }
}

impl Tracker {
    fn constraints(&self) -> usize {
        self.path.len()
    }
}

#[test]
fn a_helper_or_a_traits_method_may_have_the_name_of_a_role() {
    let tracker = Tracker { path: vec![0.0; 2] };
    assert_eq!(
        (tracker.constraints(), tracker.terminal_cost([3.0])),
        (2, 3.0)
    );
}
