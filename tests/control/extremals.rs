//! The discrete Hamiltonian system of the maximum over the controls.

use std::f64::consts::PI;

use dhj::hamilton_jacobi as hj;
use dhj::prelude::*;

use crate::heisenberg::Heisenberg;
use crate::support::{assert_close, assert_says, difference};

/// `Ĥ = p (a q + u) - q² / 2 - (quadratic u² + cubic u³ + quartic u⁴)`.
#[derive(Clone, Copy)]
pub struct Scalar {
    pub a: f64,
    pub quadratic: f64,
    pub cubic: f64,
    pub quartic: f64,
    pub bounds: (f64, f64),
    pub ceiling: f64,
}

pub const REGULATOR: Scalar = Scalar {
    a: 2.0,
    quadratic: 0.5,
    cubic: 0.0,
    quartic: 0.0,
    bounds: (f64::NEG_INFINITY, f64::INFINITY),
    ceiling: f64::INFINITY,
};

#[control_problem]
impl Scalar {
    fn next(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [self.a * q[0] + u[0]]
    }

    fn cost(&self, q: [f64; 1], [u]: [f64; 1]) -> f64 {
        q[0] * q[0] / 2.0 + u * u * (self.quadratic + u * (self.cubic + u * self.quartic))
    }

    fn constraints(&self, _q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [u[0] - 100.0]
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [self.bounds]
    }

    fn state_bounds(&self) -> [(f64, f64); 1] {
        [(f64::NEG_INFINITY, self.ceiling)]
    }
}

/// `u = p'`, so `H⁺ = 2 p' q + p'²/2 - q²/2`, `p' = (p + q) / 2` and `q' = 2 q + p'`.
#[test]
fn a_regulator_has_its_closed_form() {
    let (system, z) = (REGULATOR.extremals(), State::new([1.0], [3.0]));
    assert_eq!(
        system.step(z),
        Ok(State {
            k: 1,
            q: [4.0],
            p: [2.0]
        })
    );
    assert_eq!(system.right_hamiltonian(0, [1.0], [2.0]), Ok(5.5));
    assert_eq!(system.control(0, [1.0], [2.0]), Ok([2.0]));
    assert_close(
        &[system.action(z).unwrap()],
        &[REGULATOR.cost([1.0], [2.0])],
        1e-15,
    );
    assert_close(
        &[system.discrete_lagrangian(0, [1.0], [4.0]).unwrap()],
        &[2.5],
        1e-14,
    );
    let Jacobian { qq, qp, pq, pp } = system.jacobian(z).unwrap();
    assert_close(&[qq[0], qp[0], pq[0], pp[0]], &[2.5, 0.5, 0.5, 0.5], 1e-15);
}

#[test]
fn bounds_hold_the_control() {
    let z = State::new([1.0], [3.0]);
    for (quadratic, bounds, u) in [
        (0.5, (-1.0, 1.0), 1.0),
        (0.5, (3.0, 3.0), 3.0),
        (0.0, (-2.0, 5.0), 5.0),
        (-1.0, (-9.0, 1.0), -9.0),
    ] {
        let problem = Scalar {
            quadratic,
            bounds,
            ..REGULATOR
        };
        assert_close(&problem.extremals().step(z).unwrap().q, &[2.0 + u], 1e-15);
        assert_eq!(problem.extremals().jacobian(z).unwrap().qp[0], 0.0);
    }
}

/// The cost has a shallow well at 0 and a deep one at 4; the other has a hill at 0.
#[test]
fn the_highest_maximum_wins() {
    let wells = Scalar {
        quadratic: 2.0,
        cubic: -5.0 / 3.0,
        quartic: 0.25,
        ..REGULATOR
    };
    assert_close(
        &wells.extremals().control(0, [0.0], [0.0]).unwrap(),
        &[4.0],
        1e-14,
    );
    assert_close(
        &wells.extremals().step(State::new([0.0], [0.0])).unwrap().q,
        &[4.0],
        1e-14,
    );
    let hill = Scalar {
        quadratic: -2.0,
        quartic: 1.0,
        ..REGULATOR
    };
    assert_close(
        &[hill.extremals().right_hamiltonian(0, [0.0], [0.0]).unwrap()],
        &[1.0],
        1e-15,
    );
}

#[test]
fn no_maximum_is_an_error() {
    let z = State {
        k: 7,
        q: [1.0],
        p: [3.0],
    };
    for (quadratic, cubic) in [(-0.5, 0.0), (0.0, 0.0), (1.0, 0.05)] {
        let problem = Scalar {
            quadratic,
            cubic,
            ..REGULATOR
        };
        assert_says(
            problem.extremals().step(z),
            "step 7: the control Hamiltonian has no maximum",
        );
        assert_says(
            problem.extremals().right_hamiltonian(7, z.q, z.p),
            "no maximum",
        );
    }
    let singular = Scalar {
        quadratic: 0.0,
        bounds: (-1.0, 1.0),
        ..REGULATOR
    };
    assert_says(singular.extremals().control(0, [1.0], [0.0]), "flat");
    // The bilinear term outweighs the cost once `h |p_z| > 2`.
    assert_says(
        Heisenberg
            .verlet(1.0)
            .extremals()
            .step(State::new([0.0; 3], [1.0, 0.0, 2.5])),
        "no maximum",
    );
}

#[test]
fn a_broken_constraint_is_an_error() {
    assert_says(
        REGULATOR.extremals().step(State::new([1.0], [300.0])),
        "violates constraint 0",
    );
    let low = Scalar {
        ceiling: 3.0,
        ..REGULATOR
    };
    assert_says(
        low.extremals().step(State::new([1.0], [3.0])),
        "the upper bound of state 0",
    );
}

/// The optimal path of `n` Störmer–Verlet steps closes on the z axis at the known least cost.
#[test]
fn heisenbergs_extremals_reach_the_least_cost() {
    let (n, h) = (8.0, 1.0 / 8.0);
    let rate = 2.0 * n * (PI / (2.0 * n)).tan();
    let system = Heisenberg.verlet(h).extremals();
    let orbit: Vec<_> = system
        .orbit(State::new([0.0; 3], [1.0, 0.0, rate]))
        .take(9)
        .map(Result::unwrap)
        .collect();
    let cost: f64 = orbit[..8].iter().map(|&z| system.action(z).unwrap()).sum();
    assert_close(&orbit[8].q[..2], &[0.0; 2], 1e-14);
    assert_close(&[cost], &[rate * orbit[8].q[2].abs()], 1e-14);
}

#[control_problem(
    schemes(gauss4 = gauss(2)),
    velocity = |q: [f64; 2], u: [f64; 1]| -> [f64; 2] { [q[1], u[0] - q[0].sin()] },
    cost = |t: f64, q: [f64; 2], u: [f64; 1]| u[0].cosh() + t * q[0] * q[0] + u[0] * q[1] / 4.0,
)]
struct Swing;

#[test]
fn a_nonlinear_step_has_its_inverse_and_its_jacobian() {
    let system = Swing.gauss4(0.2).extremals();
    let z = State {
        k: 2,
        q: [0.7, -0.3],
        p: [1.5, -2.0],
    };
    let back = system.step_back(system.step(z).unwrap()).unwrap();
    assert_eq!(back.k, 2);
    assert_close(&[back.q, back.p].concat(), &[z.q, z.p].concat(), 1e-14);
    let flat = |z| {
        system
            .step(z)
            .map(|next| [next.q, next.p].concat())
            .unwrap()
    };
    let Jacobian { qq, qp, pq, pp } = system.jacobian(z).unwrap();
    for j in 0..2 {
        assert_close(
            &[qq.data.0[j], pq.data.0[j]].concat(),
            &difference(|q| flat(State { q, ..z }), z.q, j),
            1e-9,
        );
        assert_close(
            &[qp.data.0[j], pp.data.0[j]].concat(),
            &difference(|p| flat(State { p, ..z }), z.p, j),
            1e-9,
        );
    }
}

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| -> [f64; 1] { [q[0].powf(0.3) - u[0]] },
    cost = |_q: [f64; 1], u: [f64; 1]| -u[0].ln(),
)]
struct Growth;

/// The default guess, zero, is outside the cost's domain.
#[test]
fn a_logarithmic_cost_has_a_maximum_only_for_a_positive_costate() {
    for p in [1e-3, 4.0, 1e5] {
        let [u] = Growth.extremals().control(0, [0.3], [p]).unwrap();
        assert_close(&[u * p], &[1.0], 1e-14);
    }
    assert_says(Growth.extremals().control(0, [0.3], [0.0]), "no maximum");
    assert_says(
        Growth.transition(5, [0.3], [-1.0]),
        "step 5: the model is not finite",
    );
}

/// With `J = P q² / 2` the Riccati recursion is `P = 1 + 4 P' / (1 + P')`, and `S = -J`.
#[test]
fn minus_the_cost_to_go_solves_the_hamilton_jacobi_equation() {
    let action = |p: f64| Quadratic {
        a: dhj::nalgebra::matrix![-p],
        b: [0.0],
        c: 0.0,
    };
    let (system, now, next) = (REGULATOR.extremals(), action(4.0), action(3.0));
    assert_close(
        &hj::f_plus(&system, &next, 0, [2.0]).unwrap(),
        &[1.0],
        1e-15,
    );
    let residual = |now| {
        hj::right_residual(&system, now, &next, 0, [2.0])
            .unwrap()
            .abs()
    };
    assert_close(&[residual(&now), residual(&next)], &[0.0, 2.0], 1e-14);
    let reached = hj::Solution::new(&system, &now).at(1).eval([1.0]).unwrap();
    assert_close(
        &[reached.value, reached.gradient[0], reached.hessian[0]],
        &[-1.5, -3.0, -3.0],
        1e-14,
    );
}

/// The cost is zero at its minimum, by cancellation.
#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + self.unit * u[0]],
    cost = |_q: [f64; 1], u: [f64; 1]| (1.0 + (self.unit * u[0] - self.centre).powi(2)).sqrt() - 1.0,
)]
struct Hyperbola {
    unit: f64,
    centre: f64,
}

/// Newton's steps grow on their way out from the centre, and overshoot on their way in.
#[test]
fn the_maximum_does_not_depend_on_the_units_of_the_control() {
    for unit in [1e-12, 1e-4, 1.0, 1e4, 1e8, 1e12] {
        for (centre, p) in [(0.0, 0.99_f64), (3.0, 0.0), (-40.0, 0.6), (1e-3, 0.0)] {
            let [u] = Hyperbola { unit, centre }
                .extremals()
                .control(0, [0.0], [p])
                .unwrap();
            assert_close(&[unit * u], &[centre + p / (1.0 - p * p).sqrt()], 1e-13);
        }
    }
}
