//! Long integrations beside heyoka and REBOUND, on one thread, and sweeps over a parameter.
//!
//! Each side takes its cheapest setting that meets the position error, and the baseline is the
//! fastest peer. Processors with AVX-512 are timed with AVX2 as well.

mod common;
#[path = "../tests/models/henon_heiles.rs"]
mod henon_heiles;
#[path = "../examples/outer_planets/model.rs"]
mod planets;
#[path = "../examples/outer_planets/reference.rs"]
mod reference;

use std::f64::consts::TAU;

use common::{PeerResult, at_most, best_time, best_times, faster, on_threads, peer, selected};
use dhj::Isa;
use dhj::prelude::*;
use henon_heiles::{HenonHeiles, launch};

#[hamiltonian(schemes(gauss(8)), value = |q: [f64; 2], p: [f64; 2]| {
    (p[0] * p[0] + p[1] * p[1]) / 2.0 - 1.0 / q[0].hypot(q[1])
})]
struct Kepler;

#[hamiltonian(schemes(composition(8), gauss(3)), value = |q: [f64; 2], p: [f64; 2]| {
    let squares = p[0] * p[0] + p[1] * p[1] + q[0] * q[0] + q[1] * q[1];
    squares / 2.0 + self.coupling * (q[0] * q[0] * q[1] - q[1].powi(3) / 3.0)
})]
struct Coupled {
    coupling: f64,
}

/// The vector instruction sets to time, or else the best there is.
fn instruction_sets() -> impl Iterator<Item = Isa> {
    Isa::available().filter(|&isa| isa == Isa::Avx2 || isa == Isa::current())
}

/// A case: its name, its position error, and how many times faster than the peers it should be.
struct Case<'a>(&'a str, f64, f64);

impl Case<'_> {
    fn peers(&self) -> Option<Vec<PeerResult>> {
        selected(self.0).then(|| peer("orbits.py", &[self.0, &self.1.to_string()]))
    }

    /// Times `run` at the first setting of `ladder` at which the error that it returns meets the goal.
    fn compare<T: Copy + Sync>(
        &self,
        peers: &[PeerResult],
        ladder: impl Iterator<Item = T>,
        describe: impl Fn(T) -> String,
        run: impl Fn(T) -> f64 + Sync,
    ) {
        let Self(name, goal, target) = *self;
        let (setting, error) = (ladder.map(|setting| (setting, run(setting))))
            .find(|&(_, error)| error <= goal)
            .expect("some setting meets the goal");
        let timed = peers.iter().filter(|peer| peer.values.contains_key("ms"));
        let best = timed.min_by(|a, b| a.values["ms"].total_cmp(&b.values["ms"]));
        for isa in instruction_sets() {
            let ours = on_threads(1, || isa.scope(|| best_time(10, || run(setting))));
            let what = format!(
                "`{name}` {}, {isa:?}: position error {error:.0e}",
                describe(setting)
            );
            eprintln!("{what}: {}", common::duration(ours));
            if let Some(PeerResult { solver, values, .. }) = best {
                let baseline = format!("{} ({:.0e})", solver.replace('_', " "), values["error"]);
                faster(&what, ours, &baseline, values["ms"] * 1e-3, target);
            }
        }
    }
}

fn in_steps(steps: usize) -> String {
    format!("in {steps} steps")
}

/// The error is that of the planet that is farthest from its place.
fn outer_planets() {
    let case = Case("outer_planets", 1e-7, 3.0);
    let Some(peers) = case.peers() else { return };
    let model = planets::Planets {
        mass: planets::MASS,
    };
    case.compare(&peers, (20_000..60_000).step_by(2000), in_steps, |steps| {
        let end = model
            .gauss16(reference::DAYS / steps as f64)
            .advance(planets::start(), steps);
        let bodies = reference::from_the_sun(&end.expect("the orbit is regular").q);
        bodies.iter().fold(0.0, |largest, body| body.1.max(largest))
    });
}

/// A thousand periods from the aphelion.
fn comet(e: f64) {
    let name = format!("comet_{e}");
    let case = Case(&name, 1e-8, 1.5);
    let Some(peers) = case.peers() else { return };
    let z = Phase::new(0.0, [1.0 + e, 0.0], [0.0, ((1.0 - e) / (1.0 + e)).sqrt()]);
    let ladder = (8..15).map(|digits| 0.1_f64.powi(digits));
    case.compare(
        &peers,
        ladder,
        |tolerance| format!("at tolerance {tolerance:.0e}"),
        |tolerance| {
            let end = Kepler
                .gauss(0.1)
                .adaptive(tolerance)
                .integrate(z, 1000.0 * TAU);
            let [x, y] = end.expect("the comet misses the Sun").q;
            (x - z.q[0]).hypot(y)
        },
    );
}

fn starts() -> Vec<State<2>> {
    (0..1024)
        .map(|n| launch(-0.3 + 0.6 * f64::from(n) / 1023.0))
        .collect()
}

/// Some of the orbits are chaotic, so the error is the median, over every eighth.
fn henon_heiles() {
    let case = Case("henon_heiles", 1e-8, 4.0);
    let Some(peers) = case.peers() else { return };
    let Some(reference) = peers.iter().find(|peer| peer.solver == "reference") else {
        return;
    };
    let coordinate = |index: usize| reference.values[&format!("x{index}")];
    let ends: Vec<_> = (0..128)
        .map(|n| [coordinate(2 * n), coordinate(2 * n + 1)])
        .collect();
    let starts = starts();
    case.compare(&peers, (1000..10_000).step_by(100), in_steps, |steps| {
        let mut states = starts.clone();
        let system = HenonHeiles.fast(1000.0 / steps as f64);
        system
            .advance_all(&mut states, steps)
            .expect("the orbits are bound");
        let pairs = states.iter().step_by(8).zip(&ends);
        let mut errors: Vec<_> = pairs
            .map(|(z, [x, y])| (z.q[0] - x).hypot(z.q[1] - y))
            .collect();
        errors.sort_by(f64::total_cmp);
        errors[errors.len() / 2]
    });
}

/// 1,024 models, against as many orbits of one of them.
fn sweep(name: &str, systems: &[impl DiscreteSystem<2> + Sync]) {
    if !selected(name) {
        return;
    }
    let starts = starts();
    let each =
        || dhj::advance_each(systems, &mut starts.clone(), 1000).expect("the orbits are bound");
    let all = || {
        systems[512]
            .advance_all(&mut starts.clone(), 1000)
            .expect("the orbits are bound")
    };
    for isa in instruction_sets() {
        let (each, all) = on_threads(1, || isa.scope(|| best_times(20, each, all)));
        at_most(
            &format!("`{name}` of 1,024 models, {isa:?}"),
            each,
            "`advance_all`",
            all,
            1.2,
        );
    }
}

fn main() {
    outer_planets();
    comet(0.99);
    comet(0.999);
    henon_heiles();
    let models: Vec<_> = (0..1024)
        .map(|n| Coupled {
            coupling: 0.5 + f64::from(n) / 2048.0,
        })
        .collect();
    sweep(
        "sweep_explicit",
        &models
            .iter()
            .map(|model| model.composition(0.2))
            .collect::<Vec<_>>(),
    );
    sweep(
        "sweep_implicit",
        &models
            .iter()
            .map(|model| model.gauss(0.2))
            .collect::<Vec<_>>(),
    );
}
