//! Exact derivatives against finite differences.

use dhj::prelude::*;

use crate::cartpole::Cartpole;
use crate::heisenberg::Heisenberg;
use crate::quadrotor::Quadrotor;
use crate::support::{Mixed, assert_close, check_derivatives, check_problem};

#[test]
fn discrete_problems_agree_with_the_users_own_functions() {
    check_derivatives(
        &|q, p, u| Cartpole.control_derivatives(0, q, p, u).unwrap(),
        &|q, u| (Cartpole.next(q, u), Cartpole.cost(q, u)),
    );
    check_derivatives(
        &|q, p, u| Quadrotor.control_derivatives(0, q, p, u).unwrap(),
        &|q, u| (Quadrotor.next(q, u), Quadrotor.cost(q, u)),
    );
}

#[test]
fn derivatives_pass_through_the_stages_of_every_kind_of_scheme() {
    let model = Mixed { gain: 2.0 };
    check_problem(model.euler(0.2));
    check_problem(model.verlet(0.2));
    check_problem(model.radau3(0.2).starting_at(-1.0));
    check_problem(model.lobatto4(0.2));
    check_problem(model.gauss10(0.2));
    check_problem(Heisenberg.gauss4(0.7));
}

struct Tracking<'a> {
    reference: &'a [f64],
}

#[control_problem]
impl Tracking<'_> {
    fn next(&self, k: i64, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] + u[0] * k as f64]
    }

    fn cost(&self, k: i64, q: [f64; 1], u: [f64; 1]) -> f64 {
        (q[0] - self.reference[k as usize]).powi(2) + if u[0] > 0.0 { u[0].sqrt() } else { 0.0 }
    }
}

#[test]
fn the_index_reaches_the_formulas_and_a_branch_not_taken_is_harmless() {
    let problem = Tracking {
        reference: &[0.0, 1.0, 4.0],
    };
    assert_eq!(problem.transition(2, [1.0], [4.0]), Ok(([9.0], 11.0)));
    let (first, second) = problem
        .control_derivatives(2, [1.0], [0.5], [-1.0])
        .unwrap();
    assert_close(
        &[first.value, first.d1[0], first.d2[0], first.d3[0]],
        &[-9.5, 6.5, -1.0, 1.0],
        1e-15,
    );
    assert_eq!((second.d11[0], second.d33[0]), (-2.0, 0.0));
}
