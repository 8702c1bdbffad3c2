//! The planner beside FATROP and Crocoddyl, and its growth with the horizon.
//!
//! Every solve is cold, on one thread, at tolerance 1e-8, from the start state held constant and
//! the same guessed control. Set-up is not timed on either side, and each time is the best of many
//! solves. A row is printed only if the planner's cost is as low as the peer's.

mod common;

#[path = "../tests/models/cartpole.rs"]
mod cartpole;
#[path = "../tests/models/quadrotor.rs"]
mod quadrotor;
#[path = "../tests/models/unicycle.rs"]
mod unicycle;
#[path = "../tests/models/van_der_pol.rs"]
mod van_der_pol;

use std::hint::black_box;

use common::{at_most, best_time, best_times, duration, faster, peer, row, selected};
use dhj::prelude::*;

const REPEATS: usize = 300;

/// Times one problem beside its peers, and gives FATROP's time over the planner's.
fn race<P: ControlProblem<N, M>, const N: usize, const M: usize>(
    name: &str,
    mut planner: Planner<P, N, M>,
    start: [f64; N],
) -> Option<f64> {
    if !selected(&format!("planner/{name}")) {
        return None;
    }
    let peers = peer("control.py", &[name]);
    let plan = planner.solve(start).expect("a plan");
    let ours = best_time(REPEATS, || planner.solve(black_box(start)).is_ok());
    let what = format!("plan `{name}`, {} iterations", plan.iterations());
    if peers.is_empty() {
        println!("| {what} | {} | | | | |", duration(ours));
    }
    let mut over_fatrop = None;
    for result in peers {
        let (cost, theirs) = (result.values["cost"], result.values["seconds"]);
        assert!(plan.cost() <= cost * (1.0 + 1e-6), "{name}: {plan:?}");
        faster(&what, ours, &result.solver, theirs, 5.0);
        if result.solver == "FATROP" {
            over_fatrop = Some(theirs / ours);
        }
    }
    over_fatrop
}

/// The time of an iteration and the memory, over `steps` and over ten times as many.
fn horizon<P: ControlProblem<N, M> + Copy, const N: usize, const M: usize>(
    name: &str,
    (problem, steps): (P, usize),
    (start, guess): ([f64; N], [f64; M]),
) {
    if !selected(&format!("planner/horizon/{name}")) {
        return;
    }
    let [mut short, mut long] = [1, 10].map(|n| Planner::new(problem, n * steps).guess(guess));
    let iterations = |planner: &mut Planner<P, N, M>| {
        planner
            .solve(black_box(start))
            .expect("a plan")
            .iterations() as f64
    };
    let counts = (iterations(&mut short), iterations(&mut long));
    let times = best_times(50, || iterations(&mut short), || iterations(&mut long));
    let (what, baseline) = (
        format!("`{name}` over {} steps", 10 * steps),
        format!("{steps} steps"),
    );
    let (each_short, each_long) = (times.0 / counts.0, times.1 / counts.1);
    at_most(
        &format!("{what}, an iteration"),
        each_long,
        &baseline,
        each_short,
        12.0,
    );
    let kilobytes =
        |steps| (size_of::<f64>() * Planner::<P, N, M>::storage_len(steps)) as f64 / 1e3;
    let (short, long) = (kilobytes(steps), kilobytes(10 * steps));
    row(
        &format!("{what}, memory"),
        &format!("{long:.0} kB"),
        &format!("{baseline} {short:.0} kB"),
        &format!("{:.2} × the memory", long / short),
        "≤ 12",
        long <= 12.0 * short,
    );
}

/// The mean time of a warm solve, over 60 periods of the quadrotor in closed loop.
fn closed_loop() {
    use quadrotor::{HOVER, Quadrotor, START, STEPS};
    if !selected("planner/closed_loop") {
        return;
    }
    let mut first = Planner::new(Quadrotor, STEPS).guess([HOVER; 4]);
    let control = first.solve(START).expect("a plan").controls()[0];
    let (mut least, mut cost) = (f64::INFINITY, 0.0);
    for _ in 0..30 {
        let (mut planner, mut q) = (first.clone(), Quadrotor.next(START, control));
        cost = Quadrotor.cost(START, control);
        let fly = || {
            for _ in 1..60 {
                let u = planner.resolve(q).expect("a plan").controls()[0];
                (cost, q) = (cost + Quadrotor.cost(q, u), Quadrotor.next(q, u));
            }
        };
        least = least.min(best_time(1, fly) / 59.0);
    }
    let what = format!("`quadrotor` in closed loop, a `resolve`; total cost {cost:.4}");
    println!("| {what} | {} | | | | |", duration(least));
}

fn main() {
    closed_loop();
    use {cartpole::Cartpole, quadrotor::Quadrotor, unicycle::Unicycle, van_der_pol::VanDerPol};
    let hover = [quadrotor::HOVER; 4];
    let swing_up = Planner::new(Cartpole, cartpole::STEPS).end_at(cartpole::END);
    let ratios = [
        race(
            "unicycle",
            Planner::new(Unicycle, unicycle::STEPS),
            unicycle::START,
        ),
        race(
            "van_der_pol",
            Planner::new(VanDerPol, van_der_pol::STEPS),
            van_der_pol::START,
        ),
        race("cartpole", swing_up, cartpole::START),
        race(
            "quadrotor",
            Planner::new(Quadrotor, quadrotor::STEPS).guess(hover),
            quadrotor::START,
        ),
    ];
    if let Some(product) = ratios.into_iter().product::<Option<f64>>() {
        let mean = product.powf(0.25);
        let ratio = format!("{mean:.2} × faster");
        row(
            "the four plans, geometric mean",
            "",
            "FATROP",
            &ratio,
            "≥ 10",
            mean >= 10.0,
        );
    }
    horizon(
        "unicycle",
        (Unicycle, unicycle::STEPS),
        (unicycle::START, [0.0; 2]),
    );
    horizon(
        "quadrotor",
        (Quadrotor, quadrotor::STEPS),
        (quadrotor::START, hover),
    );
}
