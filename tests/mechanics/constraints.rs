//! Holonomic and nonholonomic constraints.

use dhj::prelude::*;

use crate::checks::*;
use crate::rigid_body::RigidBody;

/// A spherical pendulum.
#[hamiltonian(
    parameters(mass, length),
    schemes(stormer_verlet, lobatto(3), sixth = lobatto(4), composition(4)),
    value = |q: [f64; 3], p: [f64; 3]| (p[0] * p[0] + p[1] * p[1] + p[2] * p[2]) / (2.0 * self.mass) + self.mass * q[2],
    holonomic = |q: [f64; 3]| [q[0] * q[0] + q[1] * q[1] + q[2] * q[2] - self.length * self.length],
)]
pub struct Sphere {
    pub mass: f64,
    pub length: f64,
}

pub const SPHERE: Sphere = Sphere {
    mass: 1.0,
    length: 1.0,
};
pub const SWING: State<3> = State::new([0.6, 0.0, -0.8], [0.0, 1.0, 0.0]);
/// Where that is at t = 10, by a Taylor method in extended precision on the angles.
const SWING_END: [f64; 3] = [0.449549447052, -0.401413259539, -0.797980381790];

fn swing_error(system: impl DiscreteSystem<3>, steps: usize) -> Option<f64> {
    Some(distance(&system.advance(SWING, steps).ok()?.q, &SWING_END))
}

#[test]
fn a_spherical_pendulum_converges_at_each_order() {
    let h = |steps: usize| 10.0 / steps as f64;
    assert_order(2, 1e-5, |n| swing_error(SPHERE.stormer_verlet(h(n)), n));
    assert_order(4, 1e-9, |n| swing_error(SPHERE.lobatto(h(n)), n));
    assert_order(6, 1e-11, |n| swing_error(SPHERE.sixth(h(n)), n));
    assert_order(4, 1e-9, |n| swing_error(SPHERE.composition(h(n)), n));
}

fn assert_on_the_sphere(q: [f64; 3], p: [f64; 3]) {
    let hidden = q[0] * p[0] + q[1] * p[1] + q[2] * p[2];
    assert_near(&[SPHERE.holonomic(q)[0], hidden], &[0.0; 2], 3e-15);
    assert_near(&[q[0] * p[1] - q[1] * p[0]], &[0.6], 1e-12);
}

#[test]
fn rattle_keeps_the_constraints_and_the_momentum_and_does_not_drift() {
    let errors: Vec<f64> = (SPHERE.stormer_verlet(0.1).orbit(SWING).take(10_000))
        .map(|z| {
            let State { q, p, .. } = z.unwrap();
            assert_on_the_sphere(q, p);
            (SPHERE.value(q, p) + 0.3).abs()
        })
        .collect();
    let largest = |errors: &[f64]| errors.iter().copied().fold(0.0, f64::max);
    assert!(largest(&errors[9000..]) < 1.01 * largest(&errors[..1000]));
}

#[test]
fn steps_of_any_length_go_back() {
    for h in [1e-9, 0.05, 0.7] {
        let system = SPHERE.lobatto(h);
        let next = system.step(SWING).unwrap();
        assert_on_the_sphere(next.q, next.p);
        assert_same(system.step_back(next).unwrap(), SWING, 1e-14);
    }
}

#[test]
fn crossings_ensembles_and_error_control_keep_the_constraints() {
    let system = SPHERE.sixth(0.1);
    let flow = system.adaptive(1e-11);
    let z = Phase::new(0.0, SWING.q, SWING.p);
    let end = flow.integrate(z, 10.0).unwrap();
    assert_near(&end.q, &SWING_END, 1e-10);
    assert_on_the_sphere(end.q, end.p);
    let fixed = system
        .crossings(SWING, 100, |q, _| q[0])
        .next()
        .unwrap()
        .unwrap();
    let controlled = flow
        .crossings(z, 10.0, |q, _| q[0])
        .next()
        .unwrap()
        .unwrap();
    assert_on_the_sphere(fixed.q, fixed.p);
    assert_near(&[fixed.t, fixed.q[0]], &[controlled.t, 0.0], 1e-9);

    let mut states = [SWING; 3];
    states[1].q[0] = 0.7;
    assert!(
        message(system.advance_all(&mut states, 100)).starts_with("orbit 1: step 0: the position")
    );
    assert_near(&states[2].q, &SWING_END, 1e-8);
}

#[test]
fn a_start_off_the_constraint_is_refused_and_can_be_projected() {
    let system = SPHERE.stormer_verlet(0.1);
    let off = State::new([6.0, 0.0, -8.0], [0.3, 1.0, -0.4]);
    assert_eq!(
        message(system.step(off)),
        "step 0: the position breaks the constraint `holonomic[0]` by 9.9e1; `project` moves a state onto the constraints"
    );
    let sliding = State::new(SWING.q, [1e-8, 1.0, 0.0]);
    assert!(message(system.advance(sliding, 5)).contains("the velocity breaks"));
    let hasty = SPHERE.lobatto(1e9).adaptive(1e-9);
    assert!(
        message(hasty.integrate(Phase::new(0.0, sliding.q, sliding.p), 1e9))
            .contains("the velocity breaks")
    );
    assert_same(system.project(off).unwrap(), SWING, 1e-15);
    assert!(message(system.project(State::new([0.0; 3], [0.0; 3]))).contains("lose rank"));
    assert!(message(system.action(SWING)).contains("a constrained system"));
}

/// A bead on a wire that rises as `lift t²`, under two constraints that may say the same.
#[lagrangian(
    schemes(stormer_verlet),
    value = |q: [f64; 3], v: [f64; 3]| (v[0] * v[0] + v[1] * v[1] + v[0] * v[1] + v[2] * v[2]) / 2.0 - 9.81 * q[1],
    holonomic = |t: f64, q: [f64; 3]| [q[1] - self.lift * t * t, 0.3 * (q[1] - self.lift * t * t) + self.apart * q[2]],
)]
struct Wire {
    lift: f64,
    apart: f64,
}

#[test]
fn a_constraint_may_move_or_hold_a_component_at_zero_but_must_have_rank() {
    let rest = State::new([0.0; 3], [0.0; 3]);
    for lift in [0.0, 1.5] {
        // The momentum along the wire, `v₀ + v₁/2`, stays zero.
        let end = Wire { lift, apart: 1.0 }
            .stormer_verlet(0.01)
            .advance(rest, 200)
            .unwrap();
        assert_near(&end.q, &[-2.0 * lift, 4.0 * lift, 0.0], 1e-12);
    }
    let twice = Wire {
        lift: 0.0,
        apart: 0.0,
    };
    assert!(message(twice.stormer_verlet(0.01).step(rest)).contains("the constraints lose rank"));
}

/// A bead that slides into the cusp of `x² = y³`.
#[lagrangian(
    schemes(lobatto(3)),
    value = |q: [f64; 2], v: [f64; 2]| (v[0] * v[0] + v[1] * v[1]) / 2.0 - q[1],
    holonomic = |q: [f64; 2]| [q[0] * q[0] - q[1].powi(3)],
)]
struct Cusp;

#[test]
fn a_loss_of_rank_on_the_way_is_named_and_a_long_step_is_not_taken_for_one() {
    let (system, q, p) = (Cusp.lobatto(0.01), [1.0; 2], [0.0; 2]);
    assert!(message(system.advance(State::new(q, p), 500)).contains("lose rank"));
    let flow = system.adaptive(1e-6);
    assert!(message(flow.integrate(Phase::new(0.0, q, p), 5.0)).contains("lose rank"));
    assert!(message(SPHERE.stormer_verlet(3.0).step(SWING)).contains("try a smaller step"));
}

#[test]
fn the_moser_veselov_map_keeps_the_energy_and_the_momentum_exactly() {
    let body = RigidBody {
        moments: [2.0, 1.0, 2.0 / 3.0],
    };
    let z = body.start([1.1_f64.cos(), 0.0, 1.1_f64.sin()]);
    let end = body.moser_veselov(0.2).advance(z, 1000).unwrap();
    let squared: f64 = RigidBody::momentum(&end).iter().map(|m| m * m).sum();
    assert_near(
        &[body.energy(&end), squared],
        &[body.energy(&z), 1.0],
        1e-12,
    );
    // Euler's equations, by a Taylor method in extended precision.
    let exact = [0.407066136588, 0.283007426813, 0.868449167662];
    let error = |end: Result<State<9>, _>| Some(distance(&RigidBody::momentum(&end.ok()?), &exact));
    assert_order(2, 1e-4, |n| {
        error(body.moser_veselov(10.0 / n as f64).advance(z, n))
    });
    assert!(error(body.sixth(0.1).advance(z, 100)).unwrap() < 1e-9);
}

/// A skate on a slope.
#[lagrangian(
    parameters(slope, skew),
    schemes(stormer_verlet, midpoint, gauss(3), lobatto(3), composition(4)),
    value = |q: [f64; 3], v: [f64; 3]| (v[0] * v[0] + v[1] * v[1] + v[2] * v[2]) / 2.0 + self.slope * q[0],
    nonholonomic = |q: [f64; 3], v: [f64; 3]| [v[0] * q[2].sin() - v[1] * q[2].cos() + self.skew * v[2]],
)]
pub struct Skate {
    pub slope: f64,
    pub skew: f64,
}

const SKATE: Skate = Skate {
    slope: 1.0,
    skew: 0.0,
};
pub const SPIN: State<3> = State::new([0.0; 3], [0.0, 0.0, 1.0]);

fn cycloid(t: f64) -> [f64; 3] {
    [t.sin().powi(2) / 2.0, (t - t.sin() * t.cos()) / 2.0, t]
}

fn skate_error(system: impl DiscreteSystem<3>, steps: usize) -> Option<f64> {
    let end = system.advance(SPIN, steps).ok()?;
    assert_near(&SKATE.nonholonomic(end.q, end.p), &[0.0], 2e-15);
    Some(distance(&end.q, &cycloid(4.0)))
}

#[test]
fn a_skate_follows_its_cycloid_at_each_order() {
    let h = |steps: usize| 4.0 / steps as f64;
    assert_order(2, 1e-5, |n| skate_error(SKATE.stormer_verlet(h(n)), n));
    assert_order(2, 1e-5, |n| skate_error(SKATE.midpoint(h(n)), n));
    assert_order(6, 1e-12, |n| skate_error(SKATE.gauss(h(n)), n));
    assert_order(4, 1e-9, |n| skate_error(SKATE.lobatto(h(n)), n));
    assert_order(4, 1e-9, |n| skate_error(SKATE.composition(h(n)), n));
    let flow = SKATE.lobatto(0.1).adaptive(1e-9);
    let end = flow
        .integrate(Phase::new(0.0, SPIN.q, SPIN.p), -4.0)
        .unwrap();
    assert_near(&end.q, &cycloid(-4.0), 1e-8);
}

#[test]
fn a_skate_keeps_its_energy_and_has_no_generating_function() {
    let system = SKATE.stormer_verlet(0.1);
    for z in system.orbit(SPIN).take(5000) {
        let State { q, p, .. } = z.unwrap();
        assert_near(&[SKATE.value(q, p) - 2.0 * q[0]], &[0.5], 5e-3);
    }
    let refusal = message(dhj::hamilton_jacobi::two_point(&system, SPIN.q, SPIN.q, 3));
    assert!(refusal.contains("without `nonholonomic`"), "{refusal}");
    let slipping = State::new(SPIN.q, [0.0, 0.5, 1.0]);
    assert!(message(system.step(slipping)).contains("`nonholonomic[0]` by -5.0e-1"));
    assert_same(system.project(slipping).unwrap(), SPIN, 1e-16);
}

/// The same skate with its heading as a unit vector, and with friction on its spin.
#[lagrangian(
    schemes(lobatto(3)),
    value = |_q: [f64; 4], v: [f64; 4]| v.iter().map(|v| v * v / 2.0).sum::<f64>(),
    force = |_q: [f64; 4], v: [f64; 4]| [0.0, 0.0, -v[2], -v[3]],
    holonomic = |q: [f64; 4]| [q[2].hypot(q[3]) - 1.0],
    nonholonomic = |q: [f64; 4], v: [f64; 4]| [v[0] * q[3] - v[1] * q[2]],
)]
struct Blade;

#[test]
fn forces_and_both_kinds_of_constraint_combine() {
    // The speed stays 2, and the heading is `1 - exp(-t)`.
    let (sin, cos) = (1.0 - (-3.0_f64).exp()).sin_cos();
    let z = State::new([0.0, 0.0, 1.0, 0.0], [2.0, 0.0, 0.0, 1.0]);
    assert_order(4, 1e-10, |n| {
        let State { q, p, .. } = Blade.lobatto(3.0 / n as f64).advance(z, n).ok()?;
        Some(distance(
            &[q[2], q[3], p[0], p[1]],
            &[cos, sin, 2.0 * cos, 2.0 * sin],
        ))
    });
}
