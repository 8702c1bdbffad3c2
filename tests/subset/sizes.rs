//! Lengths that are const parameters, and arguments that are nested.

use dhj::nalgebra::Vector2;
use dhj::prelude::*;

use crate::check::agree;

struct Chain<const N: usize> {
    stiffness: [f64; N],
}

#[hamiltonian(sizes(N = [2, 4]), schemes(stormer_verlet))]
impl<const N: usize> Chain<N> {
    fn value(&self, q: [f64; N], p: [f64; N]) -> f64 {
        let springs = (1..N).map(|i| self.stiffness[i] * (q[i] - q[i - 1]).powi(4));
        springs.sum::<f64>() + p.iter().map(|p| p * p).sum::<f64>() / N as f64
    }
}

#[test]
fn a_model_for_each_size() {
    check!(Chain {
        stiffness: [1.0, 2.0]
    });
    check!(Chain {
        stiffness: [1.0, 2.0, 3.0, 4.0]
    });
    // With no stretch, each mass drifts at 2 p / N.
    let step = Chain {
        stiffness: [1.0; 4],
    }
    .stormer_verlet(0.5)
    .step(State::new([0.0; 4], [1.0; 4]));
    assert_eq!(step.unwrap().q, [0.25; 4]);
}

#[test]
fn sizes_on_a_struct() {
    #[hamiltonian(sizes(N = [1, 3]), value = |q: [f64; N], p: [f64; N]| {
        self.0.iter().enumerate().map(|(i, m)| m * (q[i] * p[N - 1 - i]).sin()).sum()
    })]
    struct Model<const N: usize>([f64; N]);
    check!(Model([2.0]));
    check!(Model([2.0, 3.0, 5.0]));
}

#[test]
fn nested_arguments_are_flat_in_the_order_written() {
    #[hamiltonian(value = |q: [[f64; 2]; 2], p: [Vector2<f64>; 2]| q[0][1] * p[1].norm() + q[1][0].sin() * p[0].y)]
    struct Model;
    let rows = |x: [f64; 4]| [[x[0], x[1]], [x[2], x[3]]];
    let vectors = |x: [f64; 4]| rows(x).map(Vector2::from);
    agree(&|q, p| Model.value(rows(q), vectors(p)), &|q, p| {
        Model.all_derivatives(rows(q), vectors(p))
    });
}

#[test]
fn a_nested_state_of_a_control_problem() {
    #[control_problem(
        next = |q: [[f64; 2]; 2], u: [f64; 1]| [[q[0][1], q[1][0]], [q[1][1], u[0]]],
        cost = |q: [[f64; 2]; 2], u: [f64; 1]| q[0][0] * q[0][0] + (u[0] - 5.0).powi(2),
    )]
    struct Shift;
    let mut planner = Planner::new(&Shift, 1);
    let end = planner.solve([1.0, 2.0, 3.0, 4.0]).unwrap().states()[1];
    crate::check::assert_all_close(end.map(|x| (x * 1e6).round()), [2e6, 3e6, 4e6, 5e6]);
}
