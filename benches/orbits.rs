//! Long integrations beside heyoka, on one thread.
//!
//! Each side takes its cheapest setting that meets the energy error. The position error is against
//! heyoka in extended precision.

mod common;
#[path = "../tests/models/henon_heiles.rs"]
mod henon_heiles;
#[path = "../examples/outer_planets/model.rs"]
mod planets;

use common::{PeerResult, best_time, faster, on_threads, peer, selected};
use dhj::prelude::*;
use henon_heiles::{HenonHeiles, launch};

/// The energy error, and the coordinates that the position error is taken over.
type Outcome = (f64, Vec<f64>);

/// The median distance from the reference, over groups of `size` coordinates.
fn position_error(positions: &[f64], reference: &PeerResult, size: usize) -> f64 {
    let offset = |index: usize| positions[index] - reference.values[&format!("x{index}")];
    let distance = |group: usize| {
        (0..size)
            .map(|i| offset(group * size + i).powi(2))
            .sum::<f64>()
            .sqrt()
    };
    let mut distances: Vec<f64> = (0..positions.len() / size).map(distance).collect();
    distances.sort_by(f64::total_cmp);
    distances[distances.len() / 2]
}

fn compare(
    name: &str,
    goal: f64,
    size: usize,
    ladder: impl Iterator<Item = usize>,
    run: impl Fn(usize) -> Outcome + Sync,
) {
    if !selected(name) {
        return;
    }
    let tried = ladder.map(|steps| (steps, run(steps)));
    let (steps, (energy, positions)) = (tried.inspect(|(steps, found)| {
        eprintln!("{name}: {steps} steps, energy error {:.1e}", found.0)
    }))
    .find(|(_, found)| found.0 <= goal)
    .expect("some step meets the goal");
    let ours = on_threads(1, || best_time(10, || run(steps)));
    eprintln!("{name}: {}", common::duration(ours));
    let results = peer("orbits.py", &[name, &goal.to_string()]);
    let find = |solver: &str| results.iter().find(|result| result.solver == solver);
    if let (Some(heyoka), Some(reference)) = (find("heyoka"), find("reference")) {
        let position = position_error(&positions, reference, size);
        let what = format!(
            "`{name}` in {steps} steps: energy error {energy:.0e}, position error {position:.0e}"
        );
        let [energy, position] = ["energy_error", "position_error"].map(|key| heyoka.values[key]);
        let baseline = format!("heyoka (energy {energy:.0e}, position {position:.0e})");
        faster(&what, ours, &baseline, heyoka.values["ms"] * 1e-3, 5.0);
    }
}

fn main() {
    let (model, z) = (
        planets::Planets {
            mass: planets::MASS,
        },
        planets::start(),
    );
    compare(
        "outer_planets",
        1e-12,
        3,
        (20_000..60_000).step_by(2000),
        |steps| {
            let end = model
                .gauss16(2e7 / steps as f64)
                .advance(z, steps)
                .expect("the orbit is regular");
            (
                (model.value(end.q, end.p) / model.value(z.q, z.p) - 1.0).abs(),
                end.q[3..6].to_vec(),
            )
        },
    );
    let starts: Vec<State<2>> = (0..1024)
        .map(|n| launch(-0.3 + 0.6 * f64::from(n) / 1023.0))
        .collect();
    compare(
        "henon_heiles",
        1e-10,
        2,
        (3000..10_000).step_by(250),
        |steps| {
            let mut states = starts.clone();
            HenonHeiles
                .fast(1000.0 / steps as f64)
                .advance_all(&mut states, steps)
                .expect("the orbits are bound");
            let errors = states
                .iter()
                .map(|z| (8.0 * HenonHeiles.value(z.q, z.p) - 1.0).abs());
            (
                errors.fold(0.0, f64::max),
                states.iter().step_by(32).flat_map(|z| z.q).collect(),
            )
        },
    );
}
