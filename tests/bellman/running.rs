use std::ops::ControlFlow;

use dhj::Isa;
use dhj::prelude::*;

use crate::models::{Walk, cube};
use crate::swing_up::{SwingUp, grid};
use crate::{assert_near, assert_says};

const PROBLEM: SwingUp = SwingUp { torque: 0.4 };

fn bits<P, const N: usize>(j: &CostToGo<P, N, 1>, k: i64) -> Vec<u64> {
    j.node_values(k)
        .unwrap()
        .into_iter()
        .map(f64::to_bits)
        .collect()
}

#[test]
fn the_result_is_the_same_on_any_number_of_threads() {
    let bellman = Bellman::new(&PROBLEM, &grid(30)).discount(0.9);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            [bellman.solve(10), bellman.solve_stationary(1e-6)].map(|j| bits(&j.unwrap(), 0))
        })
    });
    assert_eq!(one, three);
}

#[test]
fn every_instruction_set_agrees() {
    let bellman = Bellman::new(&PROBLEM, &grid(30));
    let value = |isa: Isa| {
        isa.scope(|| bellman.solve(5)?.value(0, [0.5, 0.1]))
            .unwrap()
    };
    for isa in Isa::available() {
        assert_near(value(isa), value(Isa::Scalar), 1e-10);
    }
}

#[test]
fn the_first_level_alone_gives_the_same_value_and_control() {
    let bellman = Bellman::new(&PROBLEM, &grid(20));
    let (all, first) = (
        bellman.solve(6).unwrap(),
        bellman.keep_first_level().solve(6).unwrap(),
    );
    assert_eq!(bits(&all, 0), bits(&first, 0));
    assert_eq!(all.control(0, [0.2, 0.1]), first.control(0, [0.2, 0.1]));
    assert_says(first.value(2, [0.0; 2]), &["step 2", "not kept"]);
}

#[test]
fn a_solve_resumes_to_the_last_bit() {
    let bellman = Bellman::new(&PROBLEM, &grid(20));
    let longer = Bellman::resume(&bellman.solve(4).unwrap())
        .solve(7)
        .unwrap();
    let whole = bellman.solve(7).unwrap();
    assert!((0..=7).all(|k| bits(&longer, k) == bits(&whole, k)));

    let walk = Walk {
        inflation: 1.0,
        ..Walk::PLAIN
    };
    let bellman = Bellman::new(&walk, &cube(1.0, 9));
    let part = bellman.clone().stop_at(3).solve(5).unwrap();
    assert_says(part.value(2, [0.0]), &["not kept"]);
    let rest = Bellman::resume(&part);
    assert_eq!(
        bits(&rest.solve(5).unwrap(), 0),
        bits(&bellman.solve(5).unwrap(), 0)
    );
    assert_says(rest.solve(6), &["same horizon"]);
    assert_says(rest.discount(0.5).solve(5), &["settings"]);
}

#[test]
fn a_callback_sees_each_sweep_and_can_cancel() {
    let mut fractions = Vec::new();
    let watch = |progress: &dhj::Progress| {
        fractions.push(progress.fraction);
        match progress.sweeps {
            3 => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    };
    let result = Bellman::new(&PROBLEM, &grid(8)).on_progress(watch).solve(7);
    assert_says(result, &["cancelled after 3 sweeps"]);
    assert_eq!(fractions, [0.125, 0.25, 0.375]);
}

#[cfg(feature = "progress")]
#[test]
fn a_bar_changes_no_result() {
    assert!(dhj::progress::bar(0..100).eq(0..100));
    let bellman = Bellman::new(&PROBLEM, &grid(8));
    let plain = bellman.solve(2).unwrap();
    assert_eq!(
        bits(&bellman.progress_bar().solve(2).unwrap(), 0),
        bits(&plain, 0)
    );
}
