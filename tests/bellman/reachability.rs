//! The sets from which a target can be reached, or avoided.

use dhj::prelude::*;

use crate::air3d::{self, Air3d, HORIZON};
use crate::integrator::{self, Integrator, least_time};
use crate::models::{Walk, cube};
use crate::{SPLINES, assert_near, assert_says, points};

#[test]
fn the_tube_of_the_integrator_is_where_the_least_time_is_short() {
    let probes: Vec<_> = points(1500, [(-1.3, 1.3); 2])
        .into_iter()
        .map(|q| (q, least_time(q)))
        .collect();
    for (spline, most) in SPLINES.into_iter().zip([0.06, 0.02, 0.02]) {
        let bellman = Bellman::new(Integrator.step(0.125), &integrator::grid(101)).spline(spline);
        let j = bellman.reach(8).unwrap();
        let inside = probes.iter().filter(|probe| probe.1 <= 1.0).count() as f64;
        let misjudged = probes
            .iter()
            .filter(|&&(q, time)| (time <= 1.0) != (j.value(0, q).unwrap() <= 0.0));
        assert_near(misjudged.count() as f64 / inside, 0.0, most);
        for &(q, _) in probes.iter().filter(|probe| probe.1 < 0.8).take(10) {
            let rollout = j.rollout(q).unwrap();
            assert!(rollout.cost() <= 0.0, "{q:?}");
            assert_near(rollout.cost(), j.value(0, q).unwrap(), 0.04);
        }
    }
}

/// A point at a speed of up to 1 along each axis, against a wind. A fence bars `|y| < 1` near `x = -1`.
#[derive(Clone, Copy)]
struct Drone {
    wind: f64,
    fence: f64,
}

#[control_problem(target, schemes(step = hold(euler)))]
impl Drone {
    fn velocity(&self, _q: [f64; 2], u: [f64; 2], w: [f64; 2]) -> [f64; 2] {
        [u[0] + w[0], u[1] + w[1]]
    }

    fn target(&self, q: [f64; 2]) -> f64 {
        q[0].abs().max(q[1].abs()) - 0.5
    }

    fn constraints(&self, q: [f64; 2], _u: [f64; 2]) -> [f64; 1] {
        [(self.fence - (q[0] + 1.0).abs()).min(1.0 - q[1].abs())]
    }

    fn control_bounds(&self) -> [(f64, f64); 2] {
        [(-1.0, 1.0); 2]
    }

    fn disturbance_bounds(&self) -> [(f64, f64); 2] {
        [(-self.wind, self.wind); 2]
    }
}

#[test]
fn the_stronger_player_moves_the_front_at_the_difference_of_the_speeds() {
    let open = |wind| Drone {
        wind,
        fence: -100.0,
    };
    let (weak, strong, grid) = (open(0.4), open(1.5), cube(3.0, 41));
    let reach = Bellman::new(weak.step(0.2), &grid)
        .extrapolate()
        .reach(5)
        .unwrap();
    let avoid = Bellman::new(strong.step(0.2), &grid)
        .extrapolate()
        .avoid(5)
        .unwrap();
    let safe = Bellman::new(weak.step(0.2), &grid)
        .extrapolate()
        .avoid(5)
        .unwrap();
    for q in [[1.5, 0.2], [-0.3, -2.0], [-2.2, 0.7]] {
        assert_near(reach.value(0, q).unwrap(), weak.target(q) - 0.6, 1e-3);
        assert_near(avoid.value(0, q).unwrap(), weak.target(q) - 0.5, 1e-3);
        assert_near(safe.value(0, q).unwrap(), weak.target(q), 1e-3);
        assert_near(reach.rollout(q).unwrap().cost(), weak.target(q) - 0.6, 1e-3);
        assert_near(avoid.rollout(q).unwrap().cost(), weak.target(q) - 0.5, 1e-3);
        let calm = reach.rollout_with(0, q, 5, |_, _, _| [0.0; 2]).unwrap();
        assert_near(calm.cost(), weak.target(q) - 1.0, 1e-3);
    }
}

/// From `(-1.5, 0)` the way round the fence takes 1 up to its corner, 0.4 past it and 0.5 down.
#[test]
fn reach_keeps_the_constraints_until_the_entry() {
    let drone = Drone {
        wind: 0.0,
        fence: 0.2,
    };
    let j = Bellman::new(drone.step(0.1), &cube(2.0, 41))
        .reach(22)
        .unwrap();
    assert!(j.value(7, [-1.5, 0.0]).unwrap() > 0.0);
    assert!(j.value(0, [-1.5, 0.0]).unwrap() <= 0.0);
    let rollout = j.rollout([-1.5, 0.0]).unwrap();
    assert!(rollout.cost() <= 0.0);
    assert!(
        rollout
            .states()
            .iter()
            .all(|&q| drone.constraints(q, [0.0; 2])[0] <= 0.0)
    );
}

/// hj_reachability puts 25.9 % of these nodes in the tube.
#[test]
fn the_evader_of_air3d_stays_clear_from_outside_the_tube() {
    let bellman = Bellman::new(Air3d.step(HORIZON / 7.0), &air3d::grid([26, 20, 25]));
    let j = bellman.extrapolate().avoid(7).unwrap();
    let nodes = air3d::grid([51, 40, 50]).nodes();
    let inside = nodes
        .clone()
        .filter(|&q| j.value(0, q).unwrap() <= 0.0)
        .count();
    assert_near(inside as f64 / nodes.len() as f64, 0.259, 0.002);
    for q in points(30, [(5.0, 19.0), (-6.0, 6.0), (2.0, 4.0)]) {
        let value = j.value(0, q).unwrap();
        // The cells are 1 wide, and cannot follow the tip of the cone at -5.
        assert_near(j.rollout(q).unwrap().cost().max(-3.0), value.max(-3.0), 0.4);
        let weaving = j
            .rollout_with(0, q, 7, |k, _, _| [(k as f64).cos()])
            .unwrap();
        assert!(weaving.cost() > value - 0.2, "{q:?}");
    }
}

#[test]
fn settings_that_do_not_go_together_are_refused() {
    let bellman = Bellman::new(Air3d.step(0.4), &air3d::grid([6, 6, 6]));
    assert_says(bellman.clone().discount(0.9).avoid(2), &["no discount"]);
    assert_says(
        bellman.clone().noise(Noise::normal([0.1], 3)).reach(2),
        &["noise"],
    );
    assert_says(
        bellman.clone().estimate_error().reach(2),
        &["too few nodes"],
    );
    assert_says(
        Bellman::new(&Walk::PLAIN, &cube(1.0, 9)).reach(2),
        &["need a `target`"],
    );
    let j = bellman.reach(2).unwrap();
    assert_says(Bellman::resume(&j).avoid(3), &["resumes"]);
    assert_eq!(
        Bellman::resume(&j).reach(3).unwrap().node_values(0),
        bellman.reach(3).unwrap().node_values(0)
    );
    assert_says(
        j.rollout_with(0, [9.0, 0.0, 1.0], 2, |_, _, _| [0.0; 2]),
        &["differ in length"],
    );
    assert_says(
        j.rollout_with(0, [9.0, 0.0, 1.0], 2, |_, _, _| [f64::NAN]),
        &["`w[0]`", "not finite"],
    );
}
