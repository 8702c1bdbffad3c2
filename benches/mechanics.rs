//! The tuned loops beside hand-written ones, and ensembles beside a loop over `advance`.

mod common;
#[path = "../tests/models/maps.rs"]
mod maps;
#[allow(dead_code)]
#[path = "../examples/outer_planets/model.rs"]
mod planets;

use std::hint::black_box;

use common::{at_most, best_times, faster, on_threads, selected};
use dhj::Isa;
use dhj::prelude::*;
use planets::{G, MASS};

fn pendulum_by_hand(h: f64, g: f64, z: State<1>, steps: usize) -> State<1> {
    let (mut q, mut p, kick) = (z.q[0], z.p[0], h * g);
    for _ in 0..steps {
        p -= kick * q.sin();
        q += h * p;
    }
    State::new([q], [p])
}

/// Kick, drift, kick, with one force a step. `impulse` is `h / 2` times the force.
fn verlet_by_hand<const N: usize>(
    z: State<N>,
    steps: usize,
    drift: [f64; N],
    impulse: impl Fn(&[f64; N]) -> [f64; N],
) -> State<N> {
    let State { mut q, mut p, .. } = z;
    let mut kick = impulse(&q);
    for _ in 0..steps {
        for i in 0..N {
            p[i] += kick[i];
            q[i] += drift[i] * p[i];
        }
        kick = impulse(&q);
        for i in 0..N {
            p[i] += kick[i];
        }
    }
    State::new(q, p)
}

fn kepler_by_hand(h: f64, z: State<2>, steps: usize) -> State<2> {
    verlet_by_hand(z, steps, [h; 2], |q| {
        let squared = q[0] * q[0] + q[1] * q[1];
        let factor = -0.5 * h / (squared * squared.sqrt());
        [factor * q[0], factor * q[1]]
    })
}

fn planets_by_hand(h: f64, mass: [f64; 6], z: State<18>, steps: usize) -> State<18> {
    let coupling = mass.map(|a| mass.map(|b| 0.5 * h * G * a * b));
    verlet_by_hand(z, steps, std::array::from_fn(|i| h / mass[i / 3]), |q| {
        let mut impulse = [0.0; 18];
        for i in 0..6 {
            for j in 0..i {
                let d: [f64; 3] = std::array::from_fn(|c| q[3 * i + c] - q[3 * j + c]);
                let squared = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
                let factor = coupling[i][j] / (squared * squared.sqrt());
                for c in 0..3 {
                    impulse[3 * i + c] -= factor * d[c];
                    impulse[3 * j + c] += factor * d[c];
                }
            }
        }
        impulse
    })
}

fn beside_hand<const N: usize>(
    name: &str,
    system: impl DiscreteSystem<N>,
    z: State<N>,
    by_hand: impl Fn(State<N>, usize) -> State<N>,
) {
    if !selected(name) {
        return;
    }
    let steps = 200_000 / N;
    let ours = || {
        black_box(&system)
            .advance(black_box(z), steps)
            .expect("the orbit is regular")
    };
    let theirs = || by_hand(black_box(z), steps);
    assert!(
        ours()
            .q
            .iter()
            .zip(theirs().q)
            .all(|(a, b)| (a - b).abs() < 1e-5),
        "the loops disagree"
    );
    let (ours, theirs) = best_times(20, ours, theirs);
    at_most(
        &format!("`advance`, {name}, a step"),
        ours / steps as f64,
        "hand-written",
        theirs / steps as f64,
        1.05,
    );
}

fn ensemble<const N: usize>(name: &str, system: impl DiscreteSystem<N> + Sync) {
    let start = |n: usize| {
        State::new(
            std::array::from_fn(|i| 0.2 + n as f64 / 400.0 + 0.1 * i as f64),
            [0.0; N],
        )
    };
    let (states, steps): (Vec<State<N>>, _) = ((0..256).map(start).collect(), 500);
    let targets = [(Isa::Avx512, "AVX-512", 4.0), (Isa::Avx2, "AVX2", 2.5)];
    for (isa, label, target) in targets {
        if !selected(name) || !Isa::available().any(|available| available == isa) {
            continue;
        }
        let together = || {
            system
                .advance_all(&mut states.clone(), steps)
                .expect("the orbits are regular")
        };
        let apart = || {
            states
                .iter()
                .map(|&z| system.advance(z, steps).expect("the orbit is regular").q[0])
                .sum::<f64>()
        };
        let (ours, theirs) = on_threads(1, || isa.scope(|| best_times(8, together, apart)));
        let each = (states.len() * steps) as f64;
        faster(
            &format!("`advance_all`, {name}, {label}, a step"),
            ours / each,
            "`advance`",
            theirs / each,
            target,
        );
    }
}

fn main() {
    let (h, g, mass) = black_box((0.01, 1.0, MASS));
    let (swing, orbit) = (State::new([2.0], [0.0]), State::new([0.4, 0.0], [0.0, 2.0]));
    beside_hand("pendulum", maps::Pendulum { h, g }, swing, |z, steps| {
        pendulum_by_hand(h, g, z, steps)
    });
    beside_hand("Kepler", maps::Kepler { h }, orbit, |z, steps| {
        kepler_by_hand(h, z, steps)
    });
    let by_hand = |z, steps| planets_by_hand(10.0, mass, z, steps);
    beside_hand(
        "outer planets, discrete Lagrangian",
        maps::Bodies {
            h: 10.0,
            g: G,
            mass,
        },
        planets::start(),
        by_hand,
    );
    beside_hand(
        "outer planets, `stormer_verlet`",
        planets::Planets { mass }.stormer_verlet(10.0),
        planets::start(),
        by_hand,
    );
    ensemble("pendulum", maps::Pendulum { h, g });
    ensemble("implicit double pendulum", maps::DoublePendulum { h });
}
