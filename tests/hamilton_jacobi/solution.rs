//! Jacobi's solution and the Hamilton–Jacobi theorem.

use dhj::hamilton_jacobi as hj;
use dhj::prelude::*;

use crate::models::{Coupled, FreeParticle, Oscillator, Ripple, parabola};
use crate::{close, fails};

#[test]
fn free_particle() {
    for (a, h, k) in [
        (2.0, 0.1, 0),
        (2.0, 0.1, 10),
        (-0.9, 0.1, 11),
        (1e6, 0.1, 5),
        (-2.0, -0.1, 9),
        (1.0, 1e-4, 10_000),
    ] {
        let solution = hj::Solution::new(FreeParticle { h }, parabola(a, 0.0));
        let curvature = a / (1.0 + a * k as f64 * h);
        for q in [0.0, 0.7, -30.0] {
            let jet = solution.at(k).eval([q]).unwrap();
            let want = [curvature * q * q / 2.0, curvature * q, curvature];
            close(&[jet.value, jet.gradient[0], jet.hessian[0]], &want, 1e-12);
        }
    }
}

#[test]
fn an_unstable_system_settles_on_its_unstable_manifold() {
    let h = 0.1_f64;
    let solution = hj::Solution::new(Oscillator { h, stiffness: -1.0 }, parabola(0.0, 0.0));
    let (jet, slope) = (
        solution.at(10_000).eval([2.0]).unwrap(),
        (1.0 + h * h / 4.0).sqrt(),
    );
    close(
        &[jet.value, jet.gradient[0], jet.hessian[0]],
        &[2.0 * slope, 2.0 * slope, slope],
        1e-13,
    );
}

#[test]
fn derivatives_are_those_of_the_value() {
    let solution = hj::Solution::new(Coupled.gauss4(0.1), Ripple);
    let jet = solution.at(8).eval([0.4, -0.9]).unwrap();
    for i in 0..2 {
        let [above, below] = [1e-5, -1e-5].map(|offset| {
            let mut q = [0.4, -0.9];
            q[i] += offset;
            solution.at(8).eval(q).unwrap()
        });
        close(
            &[(above.value - below.value) / 2e-5],
            &[jet.gradient[i]],
            1e-9,
        );
        let column = [0, 1].map(|j| (above.gradient[j] - below.gradient[j]) / 2e-5);
        close(&column, &jet.hessian.data.0[i], 1e-8);
    }
}

#[test]
fn the_theorems_trajectory_is_an_orbit() {
    let system = Coupled.stormer_verlet(0.08);
    let solution = hj::Solution::new(&system, &Ripple);
    let states = solution.trajectory([0.5, -0.2], 10).unwrap();
    assert_eq!(states.len(), 11);
    let mut c = [0.5, -0.2];
    for (state, z) in states
        .iter()
        .zip(system.orbit(State::new(c, Ripple.eval(c).unwrap().gradient)))
    {
        let (z, k) = (z.unwrap(), state.k);
        assert_eq!(k, z.k);
        close(&[state.q, state.p].concat(), &[z.q, z.p].concat(), 1e-13);
        close(
            &[c, solution.at(k).eval(c).unwrap().gradient].concat(),
            &[z.q, z.p].concat(),
            1e-13,
        );
        let by_left = hj::f_minus(&system, &solution.at(k), k, c).unwrap();
        c = hj::f_plus(&system, &solution.at(k + 1), k, c).unwrap();
        close(&c, &by_left, 1e-13);
    }
}

#[test]
fn a_level_starts_a_later_solution() {
    let system = Coupled.stormer_verlet(0.1);
    let whole = hj::Solution::new(&system, &Ripple);
    let rest = hj::Solution::new(&system, whole.at(3)).starting_at(3);
    let (got, want) = (
        rest.at(7).eval([0.3, 0.6]).unwrap(),
        whole.at(7).eval([0.3, 0.6]).unwrap(),
    );
    close(&[got.value], &[want.value], 1e-14);
    close(got.hessian.as_slice(), want.hessian.as_slice(), 1e-13);
    fails(rest.at(2).eval([0.0; 2]), "before step 3");
}

#[generating_function(value = |q: [f64; 1]| q[0] * q[0].ln() - q[0])]
struct Entropy;

#[generating_function(value = |q: [f64; 1]| q[0].exp())]
struct Steep;

#[test]
fn the_foot_may_be_far_from_the_point() {
    // The characteristics are `q₀ + t DS⁰(q₀)`. The first ends outside the domain of `S⁰`.
    let system = FreeParticle { h: 0.1 };
    let slope = 0.05_f64.ln();
    let jet = hj::Solution::new(&system, Entropy)
        .at(10)
        .eval([0.05 + slope])
        .unwrap();
    close(&jet.gradient, &[slope], 1e-13);
    let slope = 3_f64.exp();
    let jet = hj::Solution::new(&system, Steep)
        .at(10)
        .eval([3.0 + slope])
        .unwrap();
    close(&jet.gradient, &[slope], 1e-13);
}

#[test]
fn bad_input_is_named() {
    let solution = hj::Solution::new(FreeParticle { h: 0.1 }, parabola(1.0, 0.0));
    fails(solution.at(i64::MAX).eval([0.0]), "too many");
    fails(solution.trajectory([0.0], usize::MAX), "too many");
    fails(solution.at(3).eval([f64::NAN]), "`q` is not finite");
    fails(solution.at(3).eval([1e200]), "not finite");
    fails(
        solution.starting_at(i64::MAX - 1).at(i64::MAX).eval([0.0]),
        "index",
    );
}
