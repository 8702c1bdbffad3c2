//! What a symplectic scheme conserves, and hard problems.

use dhj::prelude::*;

use crate::checks::*;
use crate::planets::{G, MASS, Planets, start};
use crate::systems::*;
use crate::{henon_heiles, maps};

#[test]
fn stormer_verlet_puts_jupiter_where_the_book_does() {
    let planets = Planets { mass: MASS };
    let energy = |z: State<18>| planets.value(z.q, z.p);
    assert_near(&[energy(start())], &[-3.215453183208e-8], 1e-20);
    let jupiter = [2.518109726083, -5.104112711857, -2.253013380655];
    let discrete = maps::Bodies {
        h: 10.0,
        g: G,
        mass: MASS,
    };
    assert_near(
        &discrete.advance(start(), 20_000).unwrap().q[3..6],
        &jupiter,
        1e-9,
    );
    let scheme = planets.stormer_verlet(10.0);
    assert_near(
        &scheme.advance(start(), 20_000).unwrap().q[3..6],
        &jupiter,
        1e-9,
    );
    let errors = discrete
        .orbit(start())
        .take(20_001)
        .map(|z| (energy(z.unwrap()) / energy(start()) - 1.0).abs());
    let worst = errors.fold(0.0, f64::max);
    assert!((8.4e-6..=8.43e-6).contains(&worst), "{worst:e}");
}

#[test]
fn gauss_puts_jupiter_at_its_exact_position_on_every_instruction_set() {
    for isa in dhj::Isa::available() {
        let end = isa
            .scope(|| Planets { mass: MASS }.gauss16(400.0).advance(start(), 500))
            .unwrap();
        assert_near(
            &end.q[3..6],
            &[2.611079570111, -5.079525496788, -2.244720677853],
            1e-9,
        );
    }
}

#[test]
fn angular_momentum_is_kept_to_round_off() {
    each_scheme!(Kepler, |scheme, _| {
        let State { q, p, .. } = scheme(0.02).advance(KEPLER_START, 2000).unwrap();
        assert_near(&[q[0] * p[1] - q[1] * p[0]], &[0.8], 1e-13);
    });
}

/// The largest energy error at 100 states in the first tenth of a million steps, and in the last.
fn energy_errors(
    system: impl DiscreteSystem<2>,
    mut z: State<2>,
    energy: impl Fn(State<2>) -> f64,
) -> (f64, f64) {
    let initial = energy(z);
    let mut errors = (0..1000).map(|_| {
        z = system.advance(z, 1000).unwrap();
        (energy(z) - initial).abs()
    });
    (
        errors.by_ref().take(100).fold(0.0, f64::max),
        errors.skip(800).fold(0.0, f64::max),
    )
}

#[test]
fn energy_does_not_drift_in_a_million_steps() {
    let kepler = |z: State<2>| Kepler.value(z.q, z.p);
    let (early, late) = energy_errors(Kepler.gauss(0.05), KEPLER_START, kepler);
    assert!(early < 1e-7 && late < 1.5 * early, "{early:e} {late:e}");
    let model = henon_heiles::HenonHeiles;
    let (early, late) = energy_errors(model.fast(0.3), henon_heiles::launch(0.1), |z| {
        model.value(z.q, z.p)
    });
    assert!(early < 1e-9 && late < 1.5 * early, "{early:e} {late:e}");
}

/// Three stiff springs between soft ones, in the variables of Hairer, Lubich and Wanner, I.5.1.
#[hamiltonian(schemes(midpoint, gauss(4)), value = |q: [f64; 6], p: [f64; 6]| {
    let soft = [q[0] - q[3], q[1] - q[4] - q[0] - q[3], q[2] - q[5] - q[1] - q[4], q[2] + q[5]];
    p.iter().map(|p| p * p / 2.0).sum::<f64>()
        + q[3..].iter().map(|x| (self.omega * x).powi(2) / 2.0).sum::<f64>()
        + soft.iter().map(|x| x.powi(4) / 4.0).sum::<f64>()
})]
struct FermiPastaUlam {
    omega: f64,
}

#[test]
fn a_stiff_chain_keeps_its_energies_with_long_steps() {
    fn check(chain: &FermiPastaUlam, system: impl DiscreteSystem<6> + Sync, tolerance: f64) {
        let omega = chain.omega;
        let z = State::new(
            [1.0, 0.0, 0.0, 1.0 / omega, 0.0, 0.0],
            [1.0, 0.0, 0.0, 1.0, 0.0, 0.0],
        );
        for next in system.orbit(z).take(1000).map(Result::unwrap) {
            let stiff: f64 = (3..6)
                .map(|i| (next.p[i].powi(2) + (omega * next.q[i]).powi(2)) / 2.0)
                .sum();
            assert_near(
                &[chain.value(next.q, next.p)],
                &[chain.value(z.q, z.p)],
                tolerance,
            );
            assert_near(&[stiff], &[1.0], 0.1);
        }
        let mut ensemble = [z; 3];
        system.advance_all(&mut ensemble, 10).unwrap();
        assert_same(
            (0..10).fold(ensemble[2], |z, _| system.step_back(z).unwrap()),
            z,
            1e-11,
        );
    }
    let chain = FermiPastaUlam { omega: 50.0 };
    check(&chain, chain.midpoint(0.1), 2e-2);
    check(&chain, chain.gauss(0.1), 1e-3);
    let stiffer = FermiPastaUlam { omega: 5000.0 };
    check(&stiffer, stiffer.gauss(0.1), 1e-3);
}

#[test]
fn forces_that_balance_do_not_stall_the_iteration() {
    #[hamiltonian(schemes(gauss(2)), value = |q: [f64; 1], p: [f64; 1]| {
        p[0] * p[0] / 2.0 + 7.0 * (q[0] + self.preload).powi(2) / 2.0 - 7.0 * self.preload * q[0].sin()
    })]
    struct Loaded {
        preload: f64,
    }
    for h in [0.1, 3.0] {
        let end = Loaded { preload: 0.3 }
            .gauss(h)
            .advance(State::new([1e-15], [0.0]), 2000)
            .unwrap();
        assert_near(&end.q, &[0.0], 1e-13);
    }
}
