//! The role `target`, the path within a step, and helpers that only share a role's name.
#![deny(deprecated)]

use dhj::__private::control::{ControlKernels, List, Point};
use dhj::prelude::*;

use crate::support::assert_close;

/// Whether a problem has a target, is continuous, and is autonomous.
fn form<P: ControlProblem<N, M>, const N: usize, const M: usize>(_: P) -> [bool; 3] {
    [
        P::Kernels::TARGET,
        P::Kernels::CONTINUOUS,
        P::Kernels::AUTONOMOUS,
    ]
}

#[control_problem(
    next = |q: [f64; 2], u: [f64; 2]| [q[0] + u[0], q[1] + u[1]],
    target = |q: [f64; 2]| q[0].hypot(q[1]) - self.radius,
)]
struct Disc {
    radius: f64,
}

#[test]
fn a_target_has_a_gradient_and_makes_the_cost_one() {
    let disc = Disc { radius: 1.0 };
    let kernels = disc.kernels().unwrap();
    assert_eq!(kernels.target(0.0, &[3.0, 4.0]), 4.0);
    assert_close(
        &kernels.target_gradient(0.0, &[3.0, 4.0]),
        &[0.6, 0.8],
        1e-15,
    );
    assert_eq!(
        disc.transition(0, [0.0; 2], [1.0, 2.0]),
        Ok(([1.0, 2.0], 1.0))
    );
    assert_eq!(bend(&disc, [0.0; 2], [1.0, 2.0]), [0.0; 2]);
    assert_eq!(form(disc), [true, false, true]);
}

struct Waypoints<'a>(&'a [f64]);

#[control_problem(target)]
impl Waypoints<'_> {
    fn next(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] + u[0]]
    }

    fn target(&self, k: i64, q: [f64; 1]) -> f64 {
        self.0[k as usize] - q[0]
    }

    /// It is two letters from `cost`.
    fn dist(&self, q: [f64; 1]) -> f64 {
        q[0].abs()
    }
}

struct Chase;

#[control_problem(
    target,
    schemes(hold(rk4), euler, gauss(2), lobatto(3), radau = hold(radau(2)), stormer_verlet)
)]
impl Chase {
    fn velocity(&self, q: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        [q[1], u[0]]
    }

    fn target(&self, t: f64, q: [f64; 2]) -> f64 {
        t * q[0] - t.exp()
    }
}

#[test]
fn a_target_may_move() {
    let waypoints = Waypoints(&[1.0, 5.0]);
    assert_eq!(waypoints.kernels().unwrap().target(1.0, &[2.0]), 3.0);
    assert_eq!(waypoints.dist([-1.0]), 1.0);
    assert_eq!(form(waypoints), [true, false, false]);

    // Step 1.5 is at t = 2.75.
    let scheme = Chase.hold(0.5).starting_at(2.0);
    let kernels = scheme.kernels().unwrap();
    assert_close(
        &[kernels.target(1.5, &[2.0, 0.0])],
        &[5.5 - 2.75f64.exp()],
        1e-15,
    );
    assert_eq!(kernels.target_gradient(1.5, &[2.0, 0.0]), [2.75, 0.0]);
    assert_eq!(scheme.transition(0, [0.0; 2], [1.0]).unwrap().1, 0.5);
    assert_eq!(form(scheme), [true, true, false]);
    assert_eq!(form(Chase.gauss(0.5)), [true, true, false]);
}

fn bend<const M: usize>(problem: impl ControlProblem<2, M>, q: [f64; 2], u: [f64; M]) -> [f64; 2] {
    let kernels = problem.kernels().unwrap();
    let (at, mut stages) = (Point::new(0.0, q, u), List::filled(0.0));
    let values = kernels.values(&at, &mut stages, &mut List::filled(0.0));
    kernels.bend(&at, &stages, &values.next)
}

#[test]
fn the_bend_of_a_parabola_is_exact() {
    // x(s h) = x + s (next - x) - s (1 - s) u h² / 2.
    let (q, exact) = ([1.0, 2.0], [3.0 * 0.25 / 2.0, 0.0]);
    assert_close(&bend(Chase.hold(0.5), q, [3.0]), &exact, 1e-14);
    assert_close(&bend(Chase.gauss(0.5), q, [3.0; 2]), &exact, 1e-14);
    assert_close(&bend(Chase.lobatto(0.5), q, [3.0; 3]), &exact, 1e-14);
    assert_close(&bend(Chase.radau(0.5), q, [3.0]), &exact, 1e-14);
    assert_eq!(bend(Chase.euler(0.5), q, [3.0]), [0.0; 2]);
    // Here the velocity is its mean less (u h / 2) cos(π s).
    let verlet = [2.0 * 3.0 * 0.25 / std::f64::consts::PI, 0.0];
    assert_close(
        &bend(Chase.stormer_verlet(0.5), q, [3.0; 2]),
        &verlet,
        1e-12,
    );
}

/// A `target` that a formula reaches through another helper, and names near the newer roles.
struct Helpers;

#[control_problem]
#[allow(dead_code)]
impl Helpers {
    fn next(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] + u[0]]
    }

    fn cost(&self, q: [f64; 1], u: [f64; 1]) -> f64 {
        self.miss(q) + u[0] * u[0]
    }

    fn miss(&self, q: [f64; 1]) -> f64 {
        Self::target(self, q).powi(2)
    }

    fn target(&self, q: [f64; 1]) -> f64 {
        q[0] - 1.0
    }

    fn disturbance_bounds(&self, scale: f32) -> f32 {
        scale
    }
}

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |q: [f64; 1], u: [f64; 1]| q[0] * u[0],
)]
struct Elsewhere;

#[allow(dead_code)]
impl Elsewhere {
    fn target(&self, q: [f64; 1]) -> f64 {
        q[0]
    }

    fn disturbance_bounds(&self) -> [(f64, f64); 1] {
        [(0.0, 1.0)]
    }
}

struct NearMisses;

#[control_problem]
#[allow(dead_code)]
impl NearMisses {
    fn next(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] + u[0]]
    }

    fn cost(&self, q: [f64; 1], u: [f64; 1]) -> f64 {
        q[0] * u[0]
    }

    /// It takes a clock, and does not read it.
    fn terminal_cost(&self, _k: i64, q: [f64; 1]) -> f64 {
        q[0]
    }

    #[allow(deprecated)]
    fn target(&self, q: [f64; 1]) -> f64 {
        q[0]
    }

    fn targets(&self, q: [f64; 1]) -> f64 {
        q[0]
    }

    fn disturbance_bound(&self) -> [(f64, f64); 1] {
        [(0.0, 1.0)]
    }
}

#[test]
fn a_helper_stays_a_helper() {
    assert_eq!(Helpers.transition(0, [3.0], [1.0]), Ok(([4.0], 5.0)));
    for found in [form(Helpers), form(Elsewhere), form(NearMisses)] {
        assert_eq!(found, [false, false, true]);
    }
}
