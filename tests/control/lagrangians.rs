//! Motion derived from a Lagrangian and a force, against the equations of motion written out.

use dhj::nalgebra::{Matrix2, Vector2};
use dhj::prelude::*;

use crate::support::{assert_close, assert_says, check_problem, sample};

/// Checks `velocity` at scattered points, through Euler steps of size 1.
#[track_caller]
fn check_motion<const N: usize, const M: usize>(
    euler: impl ControlProblem<N, M>,
    velocity: impl Fn(f64, [f64; N], [f64; M]) -> [f64; N],
) {
    for seed in 0..20 {
        let (x, u) = (sample(seed), sample(seed + 50));
        let next = euler.transition(seed as i64, x, u).unwrap().0;
        let change: [f64; N] = std::array::from_fn(|a| next[a] - x[a]);
        assert_close(&change, &velocity(seed as f64, x, u), 1e-13);
    }
}

fn with_acceleration(x: [f64; 4], mass: Matrix2<f64>, force: Vector2<f64>) -> [f64; 4] {
    let a = mass.try_inverse().unwrap() * force;
    [x[2], x[3], a[0], a[1]]
}

/// Point masses at the ends of two links, with the second angle measured from the first link.
struct Arm {
    mass: [f64; 2],
    length: [f64; 2],
    friction: f64,
}

const G: f64 = 9.81;

#[control_problem(lagrangian, force, schemes(euler, midpoint))]
impl Arm {
    /// Beside `lagrangian`, this is a helper.
    fn velocity(&self, link: usize, angle: f64, rate: f64) -> Vector2<f64> {
        Vector2::new(-angle.sin(), angle.cos()) * self.length[link] * rate
    }

    fn lagrangian(&self, q: [f64; 2], v: [f64; 2]) -> f64 {
        assert!(v[1] < 100.0);
        let elbow = self.velocity(0, q[0], v[0]);
        let hand = elbow + self.velocity(1, q[0] + q[1], v[0] + v[1]);
        let first = self.length[0] * q[0].sin();
        let second = first + self.length[1] * (q[0] + q[1]).sin();
        self.mass[0] * (0.5 * elbow.norm_squared() - G * first)
            + self.mass[1] * (0.5 * hand.norm_squared() - G * second)
    }

    fn force(&self, _q: [f64; 2], v: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        [-self.friction * v[0], u[0]]
    }

    fn cost(&self, x: [f64; 4], u: [f64; 1]) -> f64 {
        x[3] * u[0]
    }

    fn state_bounds(&self) -> [(f64, f64); 4] {
        [(-9.0, 9.0); 4]
    }
}

#[test]
fn a_two_link_arm_follows_the_manipulator_equations() {
    let ([m1, m2], [l1, l2], friction) = ([1.5, 0.8], [0.9, 1.2], 0.3);
    let arm = Arm {
        mass: [m1, m2],
        length: [l1, l2],
        friction,
    };
    check_motion(arm.euler(1.0), |_, x, [u]| {
        let [q1, q2, v1, v2] = x;
        let (outer, coupling, h) = (
            m2 * l2 * l2,
            m2 * l1 * l2 * q2.cos(),
            m2 * l1 * l2 * q2.sin(),
        );
        let mass = Matrix2::new(
            (m1 + m2) * l1 * l1 + outer + 2.0 * coupling,
            outer + coupling,
            outer + coupling,
            outer,
        );
        let weight = m2 * G * l2 * (q1 + q2).cos();
        let shoulder = h * (2.0 * v1 * v2 + v2 * v2) - (m1 + m2) * G * l1 * q1.cos() - weight;
        with_acceleration(
            x,
            mass,
            Vector2::new(shoulder - friction * v1, u - h * v1 * v1 - weight),
        )
    });
    check_problem(arm.midpoint(0.05));
    assert_says(
        arm.euler(1.0).transition(0, [0.0, 1.0, 0.0, 101.0], [0.0]),
        "assertion",
    );
}

#[control_problem(
    schemes(euler),
    lagrangian = |q: [f64; 2], v: [f64; 2]| {
        let (across, down) = (v[0] + self.l * v[1] * q[1].cos(), self.l * v[1] * q[1].sin());
        0.5 * self.cart * v[0] * v[0] + self.pole * (0.5 * (across * across + down * down) + G * self.l * q[1].cos())
    },
    force = |_q: [f64; 2], _v: [f64; 2], u: [f64; 1], w: [f64; 1]| [u[0], w[0]],
    cost = |_x: [f64; 4], u: [f64; 1]| u[0] * u[0],
    disturbance_bounds = || [(-1.0, 1.0)],
)]
struct CartPole {
    cart: f64,
    pole: f64,
    l: f64,
}

#[test]
fn a_cart_pole_follows_its_closed_form() {
    let (cart, pole, l) = (2.0, 0.4, 0.7);
    check_motion(
        CartPole { cart, pole, l }.euler(1.0),
        |_, [_, angle, v, rate], [u]| {
            let (sin, cos) = angle.sin_cos();
            let a = (u + pole * sin * (l * rate * rate + G * cos)) / (cart + pole * sin * sin);
            [v, rate, a, -(a * cos + G * sin) / l]
        },
    );
}

#[test]
fn a_mass_matrix_that_is_singular_to_round_off_is_an_error() {
    // With no mass in the cart, it is singular where the pole hangs or stands.
    let model = CartPole {
        cart: 0.0,
        pole: 0.3,
        l: 0.7,
    };
    assert!(
        model
            .euler(0.1)
            .transition(0, [0.0, 1.0, 0.0, 0.0], [1.0])
            .is_ok()
    );
    for angle in [0.0, 1e-8, std::f64::consts::PI] {
        assert_says(
            model
                .euler(0.1)
                .transition(0, [0.0, angle, 0.0, 0.0], [1.0]),
            "not finite",
        );
    }
}

/// A relativistic charge in a growing magnetic field, with a rest mass that decays.
#[control_problem(
    schemes(euler),
    lagrangian = |t: f64, q: Vector2<f64>, v: Vector2<f64>| {
        -(-self.decay * t).exp() * (4.0 - v.norm_squared()).sqrt() + 0.5 * t * (q.x * v.y - q.y * v.x)
    },
    force = |t: f64, _q: Vector2<f64>, _v: Vector2<f64>, u: [f64; 1]| [u[0] * t.cos(), 0.0],
    cost = |_x: [f64; 4], u: [f64; 1]| u[0] * u[0],
)]
struct Charge {
    decay: f64,
}

#[test]
fn the_mass_may_depend_on_the_velocity_and_the_time() {
    check_motion(Charge { decay: 0.1 }.euler(1.0), |t, x, [u]| {
        let v = Vector2::new(x[2], x[3]);
        let root = (4.0 - v.norm_squared()).sqrt();
        let m = (-0.1 * t).exp() / root;
        let mass = m * (Matrix2::identity() + v * v.transpose() / (root * root));
        // The Lorentz force of B = t, with its induced electric field.
        let lorentz = t * Vector2::new(v.y, -v.x) + 0.5 * Vector2::new(x[1], -x[0]);
        with_acceleration(
            x,
            mass,
            lorentz + 0.1 * m * v + Vector2::new(u * t.cos(), 0.0),
        )
    });
}
