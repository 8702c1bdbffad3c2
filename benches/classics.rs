//! The planner on the classic problems, beside FATROP and IPOPT.
//!
//! Every solve is cold, on one thread, at tolerance 1e-8, from the same guess. Set-up is not timed
//! on either side, and each time is the best of several solves.

mod common;

#[path = "../tests/models/classics/mod.rs"]
mod classics;

use std::hint::black_box;

use classics::{Limits, Setup, Visitor};
use common::{best_time, duration, faster, peer, row, selected};
use dhj::prelude::*;

/// The seconds for which the planner is timed on a problem.
const BUDGET: f64 = 0.5;

/// FATROP's time over the planner's, on each problem that both solve.
struct Race(Vec<f64>);

impl Visitor for Race {
    fn visit<K, P, const N: usize, const M: usize>(
        &mut self,
        setup: Setup<N, M>,
        model: &'static K,
        problem: fn(&'static K, f64) -> P,
    ) where
        K: Limits<N, M> + Sync,
        P: ControlProblem<N, M> + 'static,
    {
        if !selected(&format!("classics/{}", setup.name)) {
            return;
        }
        let peers = peer("classics.py", &[setup.name]);
        let mut planner = setup.planner(problem(model, setup.step_size()));
        let plan = planner.solve(setup.start).expect("a plan");
        let mut solve = || planner.solve(black_box(setup.start)).is_ok();
        let repeats = (BUDGET / best_time(1, &mut solve)).ceil() as usize;
        let ours = best_time(repeats, solve);
        let what = format!(
            "`{}`, {} iterations, cost {:.7}",
            setup.name,
            plan.iterations(),
            plan.cost()
        );
        if peers.is_empty() {
            println!("| {what} | {} | | | | |", duration(ours));
        }
        for result in peers {
            let (cost, theirs) = (result.values["cost"], result.values["seconds"]);
            let baseline = match (cost / plan.cost() - 1.0).abs() < 1e-5 {
                true => result.solver.clone(),
                false => format!("{}, at cost {cost:.7},", result.solver),
            };
            faster(&what, ours, &baseline, theirs, 3.0);
            if result.solver == "FATROP" {
                self.0.push(theirs / ours);
            }
        }
    }
}

fn main() {
    let mut race = Race(Vec::new());
    classics::visit_all(&mut race);
    if let Some(least) = race.0.iter().copied().reduce(f64::min) {
        let mean = race
            .0
            .iter()
            .product::<f64>()
            .powf(1.0 / race.0.len() as f64);
        let what = format!(
            "the {} classics that both solve, geometric mean",
            race.0.len()
        );
        let ratio = format!("{mean:.2} × faster, and at least {least:.2} ×");
        row(&what, "", "FATROP", &ratio, "≥ 15", mean >= 15.0);
    }
}
