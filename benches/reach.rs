//! Least time, reachable sets, games and kinks, beside hj_reachability and plain value iteration.
//!
//! Each side runs on one thread, at the cheapest of its settings that meets the error. Errors are
//! taken at the same seeded points, which go to the peers through files. A time is the best of
//! several whole solves; the peers' compilation is not timed.

#[path = "../tests/models/air3d.rs"]
mod air3d;
mod common;
#[path = "../tests/models/gym_pendulum.rs"]
mod gym_pendulum;
#[path = "../tests/models/integrator.rs"]
mod integrator;
#[path = "../tests/models/wells.rs"]
mod wells;

use std::f64::consts::PI;
use std::fs;

use air3d::Air3d;
use common::{best_time, duration, faster, on_threads, peer, row, selected};
use dhj::prelude::*;
use gym_pendulum::Pendulum;
use integrator::{Integrator, least_time};
use wells::Wells;

const FOLDER: &str = env!("CARGO_TARGET_TMPDIR");

/// Points within `half_widths` of the origin, each with its `exact` value. The peer gets them too.
fn probes(
    name: &str,
    count: usize,
    half_widths: [f64; 2],
    exact: impl Fn([f64; 2]) -> f64,
) -> Vec<([f64; 2], f64)> {
    let mut rng = fastrand::Rng::with_seed(1);
    let points = (0..count).map(|_| half_widths.map(|half| half * (2.0 * rng.f64() - 1.0)));
    let probes: Vec<_> = points.map(|q| (q, exact(q))).collect();
    let numbers = probes.iter().flat_map(|&([x, y], value)| [x, y, value]);
    fs::write(
        format!("{FOLDER}/{name}.f64"),
        numbers.flat_map(f64::to_ne_bytes).collect::<Vec<_>>(),
    )
    .unwrap();
    probes
}

fn mean_error<P: ControlProblem<2, M>, const M: usize>(
    j: &CostToGo<P, 2, M>,
    probes: &[([f64; 2], f64)],
) -> f64 {
    let errors = probes
        .iter()
        .map(|&(q, exact)| (j.value(0, q).unwrap() - exact).abs());
    errors.sum::<f64>() / probes.len() as f64
}

/// A problem's name, the error to meet, and how many times faster than the peer it should be.
struct Race(&'static str, f64, f64);

impl Race {
    /// Runs the peer, then each of `settings`, and prints the row of the fastest that meets the error.
    fn run<S: Copy + std::fmt::Debug, J>(
        self,
        settings: impl Iterator<Item = S>,
        solve: impl Fn(S) -> J,
        error: impl Fn(&J) -> f64,
    ) {
        let Self(name, goal, target) = self;
        let theirs = match name {
            "pendulum" => peer("value_iteration.py", &[FOLDER, &goal.to_string()]),
            _ => peer("reach.py", &[FOLDER, name, &goal.to_string()]),
        };
        let errors = settings.map(|setting| (setting, error(&solve(setting))));
        let times = errors
            .filter(|found| found.1 <= goal)
            .map(|(setting, error)| (best_time(7, || solve(setting)), setting, error));
        let Some((ours, setting, error)) = times.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return row(
                &format!("`{name}`"),
                "no setting meets the error",
                "",
                "",
                "",
                false,
            );
        };
        let what = format!("`{name}` to {goal} ({error:.2e} with {setting:?})");
        match theirs.first() {
            Some(theirs) => {
                let (nodes, error) = (theirs.values["nodes"], theirs.values["error"]);
                let peer = format!("{} ({error:.2e} on {nodes})", theirs.solver);
                faster(&what, ours, &peer, theirs.values["ms"] / 1e3, target);
            }
            None => row(
                &what,
                &duration(ours),
                "no peer",
                "",
                &format!("≥ {target}"),
                false,
            ),
        }
    }
}

fn pairs<A: Copy, B: Copy, const M: usize, const N: usize>(
    first: [A; M],
    second: [B; N],
) -> impl Iterator<Item = (A, B)> {
    first.into_iter().flat_map(move |a| second.map(|b| (a, b)))
}

/// The settings are nodes, step and tolerance.
fn integrator_time() {
    let probes = probes("integrator_time", 2000, [1.0; 2], least_time);
    let solve = |((nodes, h), tolerance)| {
        let bellman = Bellman::new(Integrator.step(h), &integrator::grid(nodes));
        bellman.extrapolate().solve_stationary(tolerance).unwrap()
    };
    let settings = pairs([153, 161, 177], [0.125, 0.15, 0.175, 0.2])
        .flat_map(|grid| [0.01, 0.03, 0.1].map(|tolerance| (grid, tolerance)));
    Race("integrator_time", 0.008, 20.0).run(settings, solve, |j| mean_error(j, &probes));
}

/// Nodes and steps. The error is the misjudged area over the true one.
fn integrator_tube() {
    let probes = probes("integrator_tube", 40_000, [1.3; 2], least_time);
    let solve = |(nodes, steps): (usize, usize)| {
        let bellman = Bellman::new(
            Integrator.step(1.0 / steps as f64),
            &integrator::grid(nodes),
        );
        bellman
            .extrapolate()
            .keep_first_level()
            .reach(steps)
            .unwrap()
    };
    Race("integrator_tube", 0.007, 50.0).run(
        pairs([61, 71, 81, 91, 101], [8, 10, 12]),
        solve,
        |j| {
            let misjudged = probes
                .iter()
                .filter(|&&(q, time)| (time <= 1.0) != (j.value(0, q).unwrap() <= 0.0));
            misjudged.count() as f64 / probes.iter().filter(|probe| probe.1 <= 1.0).count() as f64
        },
    );
}

/// Shape and steps. The error is against the peer's tube, so it needs the peer.
fn air3d() {
    let solve = |(shape, steps): ([usize; 3], usize)| {
        let bellman = Bellman::new(
            Air3d.step(air3d::HORIZON / steps as f64),
            &air3d::grid(shape),
        );
        bellman
            .extrapolate()
            .keep_first_level()
            .avoid(steps)
            .unwrap()
    };
    let shapes = [
        [15, 12, 14],
        [16, 13, 16],
        [18, 14, 14],
        [18, 14, 16],
        [21, 16, 16],
    ];
    Race("air3d", 0.01, 50.0).run(pairs(shapes, [6, 7, 8]), solve, |j| {
        let tube = fs::read(format!("{FOLDER}/air3d.u8")).unwrap_or_default();
        let nodes = air3d::grid([51, 40, 50]).nodes().zip(&tube);
        let differing =
            nodes.filter(|&(q, &inside)| (inside == 1) != (j.value(0, q).unwrap() <= 0.0));
        differing.count() as f64 / tube.iter().filter(|&&inside| inside == 1).count() as f64
    });
}

/// Nodes and steps.
fn wells() {
    let probes = probes("wells", 20_000, [2.0; 2], |q| Wells.least_cost(q, 1.0));
    let solve = |(nodes, steps): (usize, usize)| {
        Bellman::new(Wells.step(1.0 / steps as f64), &wells::grid(nodes))
            .solve(steps)
            .unwrap()
    };
    Race("wells", 1e-4, 10.0).run(pairs([71, 81, 85, 91, 101], [1, 2]), solve, |j| {
        mean_error(j, &probes)
    });
}

/// Cells and tolerance. The reference is the cost of the closed loop on 512 cells each way.
fn pendulum() {
    let solve = |(cells, tolerance)| {
        let bellman = Bellman::new(Pendulum, &gym_pendulum::grid(cells));
        bellman
            .discount(gym_pendulum::DISCOUNT)
            .solve_stationary(tolerance)
            .unwrap()
    };
    let finest = solve((512, 1.0));
    let probes = probes("pendulum", 1000, [PI, 6.0], |q| {
        finest.rollout_from(0, q, 300).unwrap().cost()
    });
    Race("pendulum", 1.5, 3.0).run(
        pairs([136, 144, 152, 160, 176], [100.0, 300.0, 1000.0]),
        solve,
        |j| mean_error(j, &probes),
    );
}

fn main() {
    let cases: [(&str, fn()); 5] = [
        ("reach_integrator_time", integrator_time),
        ("reach_integrator_tube", integrator_tube),
        ("reach_air3d", air3d),
        ("reach_wells", wells),
        ("reach_pendulum", pendulum),
    ];
    for (_, case) in cases.into_iter().filter(|case| selected(case.0)) {
        on_threads(1, case);
    }
}
