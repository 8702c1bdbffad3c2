//! Generating functions, the maps `f⁺`, `f⁻` and `g`, and the residuals.

use dhj::hamilton_jacobi as hj;
use dhj::nalgebra::matrix;
use dhj::prelude::*;

use crate::models::{Coupled, FreeParticle, Oscillator, Ripple, Wave, parabola};
use crate::{close, fails};

#[generating_function(value = |q: [f64; 2]| self.weight * q[0].powi(3) * q[1].ln())]
struct Product {
    weight: f64,
}

#[test]
fn generating_functions_give_their_jets() {
    let jet = Product { weight: 0.5 }.eval([2.0, 4.0]).unwrap();
    let log = 4f64.ln();
    close(&[jet.value], &[4.0 * log], 1e-15);
    close(&jet.gradient, &[6.0 * log, 1.0], 1e-15);
    close(jet.hessian.as_slice(), &[6.0 * log, 1.5, 1.5, -0.25], 1e-15);
    let a = matrix![2.0, 1.0; 1.0, 4.0];
    let jet = Quadratic {
        a,
        b: [1.0, -1.0],
        c: 3.0,
    }
    .eval([1.0, 2.0]);
    assert_eq!(
        jet,
        Ok(Jet {
            value: 13.0,
            gradient: [5.0, 8.0],
            hessian: a
        })
    );
}

#[test]
fn generating_functions_refuse_bad_input() {
    fails(
        Product { weight: 1.0 }.eval([1.0, -1.0]),
        "outside its domain",
    );
    fails(
        Product { weight: 1.0 }.eval([f64::NAN, 1.0]),
        "`q` is not finite",
    );
    fails(Product { weight: f64::NAN }.eval([1.0, 1.0]), "weight");
    let skew = Quadratic {
        a: matrix![0.0, 1.0; 2.0, 0.0],
        ..Quadratic::default()
    };
    fails(skew.eval([0.0; 2]), "symmetric");
}

#[test]
fn maps_of_the_free_particle() {
    let (system, s) = (FreeParticle { h: 0.25 }, parabola(2.0, 0.0));
    close(&hj::f_minus(&system, &s, 0, [1.0]).unwrap(), &[1.5], 1e-15);
    close(&hj::f_plus(&system, &s, 0, [1.0]).unwrap(), &[2.0], 1e-15);
    close(&hj::g(&system, &s, 0, [1.0]).unwrap(), &[0.5], 1e-15);
    assert_eq!(hj::f_plus(&system, &s, 0, [0.0]), Ok([0.0]));
    for a in [4.0, 5.0] {
        fails(
            hj::f_plus(&system, &parabola(a, 0.0), 6, [1.0]),
            "step 7: at or past a caustic",
        );
    }
    fails(hj::f_plus(&system, &s, i64::MAX, [1.0]), "index");
}

#[test]
fn f_plus_converges_where_the_momentum_is_all_round_off() {
    let system = Oscillator {
        h: 1e-4,
        stiffness: 1.0,
    };
    for q in [0.3, 1.7, 1000.1] {
        let got = hj::f_plus(&system, &Wave { height: 0.0 }, 0, [q]).unwrap();
        close(&got, &[q / (1.0 - 0.5e-8)], 1e-15);
    }
}

fn residuals(
    system: &impl DiscreteSystem<2>,
    s: &impl GeneratingFunction<2>,
    s_next: &impl GeneratingFunction<2>,
    q: [f64; 2],
) -> [f64; 4] {
    [
        hj::right_residual(system, s, s_next, 5, q),
        hj::left_residual(system, s, s_next, 5, q),
        hj::lagrangian_residual(system, s, s_next, 5, q),
        hj::backward_residual(system, s, s_next, 6, q),
    ]
    .map(Result::unwrap)
}

#[test]
fn jacobis_solution_satisfies_all_four_equations() {
    fn check(system: impl DiscreteSystem<2>) {
        let solution = hj::Solution::new(&system, &Ripple);
        for q in [[0.0, 0.0], [0.7, -0.4], [-2.0, 1.3]] {
            close(
                &residuals(&system, &solution.at(5), &solution.at(6), q),
                &[0.0; 4],
                1e-13,
            );
            let wrong = residuals(&system, &solution.at(5), &solution.at(7), q);
            assert!(
                wrong.iter().all(|residual| residual.abs() > 1e-3),
                "{wrong:?}"
            );
        }
    }
    check(Coupled.stormer_verlet(0.1));
    check(Coupled.gauss4(0.1));
}

#[test]
fn residuals_are_the_papers_expressions() {
    let (system, q) = (Coupled.gauss4(0.1), [0.7, -0.4]);
    let s_next = Quadratic {
        a: matrix![0.5, 0.1; 0.1, -0.2],
        b: [0.1, 0.2],
        c: 0.3,
    };
    let dot = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1];
    let value = |q| s_next.eval(q).unwrap().value;
    let slope = |q| s_next.eval(q).unwrap().gradient;
    let plus = hj::f_plus(&system, &s_next, 5, q).unwrap();
    let minus = hj::f_minus(&system, &Ripple, 5, q).unwrap();
    let (back, here) = (
        hj::g(&system, &s_next, 6, q).unwrap(),
        Ripple.eval(q).unwrap(),
    );
    let want = [
        value(plus) - here.value - dot(slope(plus), plus)
            + system.right_hamiltonian(5, q, slope(plus)).unwrap(),
        value(minus) - here.value
            + dot(here.gradient, q)
            + system.left_hamiltonian(5, here.gradient, minus).unwrap(),
        value(minus) - here.value - system.discrete_lagrangian(5, q, minus).unwrap(),
        value(q) - Ripple.eval(back).unwrap().value - dot(slope(q), q)
            + system.right_hamiltonian(5, back, slope(q)).unwrap(),
    ];
    close(&residuals(&system, &Ripple, &s_next, q), &want, 1e-13);
}
