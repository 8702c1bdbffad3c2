//! Ensembles in lanes and on threads.

use dhj::prelude::*;
use dhj::{Error, Isa};

use crate::checks::assert_same;
use crate::{maps, systems};

fn spread<const N: usize>(count: usize) -> Vec<State<N>> {
    let wave = |n: usize| (n as f64 * 0.7).sin() * 0.3;
    let state = |n: usize| State {
        k: n as i64 % 5,
        q: std::array::from_fn(|i| 0.9 + wave(3 * n + i)),
        p: std::array::from_fn(|i| 0.8 * i as f64 + wave(5 * n + i)),
    };
    (0..count).map(state).collect()
}

fn assert_lanes_match_scalar<const N: usize>(system: impl DiscreteSystem<N> + Sync) {
    for isa in Isa::available() {
        let mut states = spread::<N>(37);
        isa.scope(|| system.advance_all(&mut states, 20)).unwrap();
        for (end, z) in states.into_iter().zip(spread(37)) {
            let stepped = Isa::Scalar.scope(|| (0..20).fold(z, |z, _| system.step(z).unwrap()));
            assert_same(end, stepped, 1e-12);
            assert_same(isa.scope(|| system.advance(z, 20)).unwrap(), stepped, 1e-12);
        }
    }
}

#[test]
fn every_instruction_set_matches_the_scalar_path() {
    assert_lanes_match_scalar(maps::Pendulum { h: 0.1, g: 9.8 });
    assert_lanes_match_scalar(maps::DoublePendulum { h: 0.05 });
    assert_lanes_match_scalar(maps::Kepler { h: 0.02 });
    assert_lanes_match_scalar(systems::Damped.sixth(0.1));
    assert_lanes_match_scalar(systems::Damped.radau(0.1));
    assert_lanes_match_scalar(systems::Kepler.gauss(0.02));
    assert_lanes_match_scalar(systems::DoublePendulumLagrangian.fourth(0.05));
}

#[test]
fn results_do_not_depend_on_the_thread_count() {
    let run = |threads: usize| {
        let mut states = spread(500);
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| maps::DoublePendulum { h: 0.02 }.advance_all(&mut states, 200))
            .unwrap();
        states
    };
    assert_eq!(run(1), run(3));
}

/// Falls toward `q = 0` at unit speed, where its force stops being real.
#[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| q[0] * p[0] - p[0] + q[0].powf(1.5))]
struct Cliff;

#[test]
fn a_failed_orbit_is_reported_and_disturbs_no_other() {
    for isa in Isa::available() {
        let mut healthy: Vec<_> = (0..100)
            .map(|n| State::new([2000.0 + f64::from(n)], [0.0]))
            .collect();
        let mut states = healthy.clone();
        states[41].q = [700.5];
        states[77].p = [f64::NAN];
        let last_good = isa.scope(|| Cliff.advance(states[41], 701)).unwrap();
        let error = isa
            .scope(|| Cliff.advance_all(&mut states, 1000))
            .unwrap_err();
        let Error::Ensemble { orbits, k: 701, .. } = &error else {
            panic!("{error}")
        };
        assert_eq!(orbits.indices(), [41, 77]);
        assert!(error.to_string().contains("orbit 41: step 701"), "{error}");
        assert_same(states[41], last_good, 1e-9);
        assert_eq!(states[77].k, 0);
        isa.scope(|| Cliff.advance_all(&mut healthy, 1000)).unwrap();
        assert!((0..100).all(|n| n == 41 || n == 77 || states[n] == healthy[n]));
    }
    Cliff.advance_all(&mut [], 5).unwrap();
}

#[test]
fn an_orbit_that_newton_fails_disturbs_no_other() {
    let system = maps::DoublePendulum { h: 0.05 };
    let (mut healthy, mut states) = (spread(20), spread(20));
    states[3].p = [300.0, 200.0];
    let error = system.advance_all(&mut states, 50).unwrap_err();
    assert!(error.to_string().starts_with("orbit 3: step"), "{error}");
    assert!(system.step(states[3]).is_err());
    system.advance_all(&mut healthy, 50).unwrap();
    assert!((0..20).all(|n| n == 3 || states[n] == healthy[n]));
}
