//! A free time, a free start, equalities and boundary conditions, on problems with closed forms.

use std::f64::consts::{FRAC_PI_2, PI};

use dhj::prelude::*;

use crate::support::{FREE, assert_cost, assert_near, assert_relative};

/// A mass that pays `price` for time, and 1 for the square of its force.
#[control_problem(
    schemes(step = hold(rk4)),
    velocity = |q: [f64; 2], u: [f64; 1]| [q[1], u[0]],
    cost = |_q: [f64; 2], u: [f64; 1]| self.price + self.effort * u[0] * u[0],
    control_bounds = || [self.force],
)]
#[derive(Clone)]
struct Mass {
    price: f64,
    effort: f64,
    force: (f64, f64),
}

const QUICKEST: Mass = Mass {
    price: 1.0,
    effort: 0.0,
    force: (-1.0, 1.0),
};

#[test]
fn the_least_time_is_bang_bang_from_any_guess() {
    for distance in [1e-6, 1.0, 1e8] {
        for guess in [0.01, 1.0, 100.0] {
            let planner = Planner::new(QUICKEST.step(guess * f64::sqrt(distance) / 20.0), 20);
            let plan = planner
                .free_time(0.0, f64::INFINITY)
                .end_at([distance, 0.0])
                .solve([0.0; 2]);
            let plan = plan.unwrap_or_else(|error| panic!("{distance} from {guess}: {error}"));
            assert_relative(
                &[plan.duration(), plan.cost()],
                &[2.0 * distance.sqrt(); 2],
                1e-8,
            );
        }
    }
}

#[test]
fn a_duration_has_its_best_value_or_its_bound() {
    let mass = Mass {
        price: 10.0,
        effort: 1.0,
        force: FREE,
    };
    let effort = 12.0 / (1.0 - 1.0 / 25.0);
    let best = f64::powf(3.0 * effort / 10.0, 0.25);
    for (lower, upper) in [(0.0, f64::INFINITY), (0.5, 1.0), (2.0, 9.0), (3.0, 3.0)] {
        let mut planner = Planner::new(mass.step(0.1), 5)
            .free_time(lower, upper)
            .end_at([1.0, 0.0]);
        let (plan, duration) = (planner.solve([0.0; 2]).unwrap(), best.clamp(lower, upper));
        assert_relative(&[plan.duration()], &[duration], 1e-7);
        assert_cost(&plan, 10.0 * duration + effort / duration.powi(3));
    }
}

#[test]
fn a_free_time_shrinks_in_closed_loop() {
    let mut planner: dhj::PlannerFor<Mass> =
        Planner::new(QUICKEST.step(0.1).owned(), 40).free_time(0.0, 10.0);
    planner.set_end([Some(1.0), Some(0.0)]);
    let mut plan = planner.solve([0.0; 2]).unwrap();
    for _ in 0..10 {
        let left = plan.duration() * 39.0 / 40.0;
        plan = planner.resolve(plan.states()[1]).unwrap();
        assert_relative(&[plan.duration()], &[left], 2e-3);
    }
}

#[test]
fn bad_durations_and_starts_are_named() {
    let planner = || Planner::new(QUICKEST.step(0.1), 10).end_at([1.0, 0.0]);
    for (mut planner, words) in [
        (planner().free_time(-1.0, 2.0), "free_time(-1, 2)"),
        (planner().free_time(3.0, 2.0), "free_time(3, 2)"),
        (planner().free_time(0.0, f64::NAN), "free_time"),
        (planner().free_time(0.0, 1.9), "infeasible"),
        (
            planner().free_start_within([Some((1.0, 0.0)), None]),
            "start component 0 are crossed",
        ),
    ] {
        let message = planner.solve([0.0; 2]).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let discrete = Planner::new(crate::cart::CART, 5)
        .free_time(0.0, 1.0)
        .solve([0.0; 2]);
    assert!(discrete.unwrap_err().to_string().contains("no step size"));
}

#[test]
fn a_free_start_has_no_costate_unless_it_is_on_its_bound() {
    let mass = Mass {
        price: 0.0,
        effort: 1.0,
        force: FREE,
    };
    let planner = || Planner::new(mass.step(0.05), 20).end_at([1.0, 0.0]);
    // With a free first speed, this is the motion from rest to a free end, reversed.
    let plan = planner().free_start([false, true]).solve([0.0; 2]).unwrap();
    assert_cost(&plan, 3.0 / (1.0 - 1.0 / 1600.0));
    assert_near(&[plan.cost_gradient()[1]], &[0.0], 1e-8);
    let bounded = planner()
        .free_start_within([None, Some((-1.0, 0.5))])
        .solve([0.0; 2])
        .unwrap();
    let given = planner().solve([0.0, 0.5]).unwrap();
    assert_cost(&bounded, given.cost());
    assert_near(
        &[bounded.state_multipliers()[0][1]],
        &[-given.cost_gradient()[1]],
        1e-6,
    );
}

/// A bead on a wire, whose control is the wire's angle from the downward vertical.
#[control_problem(
    schemes(gauss(3)),
    velocity = |q: [f64; 3], u: [f64; 1]| [q[2] * u[0].sin(), q[2] * u[0].cos(), 9.81 * u[0].cos()],
    cost = |_q: [f64; 3], _u: [f64; 1]| 1.0,
    control_bounds = || [(0.0, PI)],
)]
struct Bead;

#[test]
fn the_brachistochrone_is_a_cycloid() {
    let planner = Planner::new(Bead.gauss(0.1), 10)
        .guess([0.5; 3])
        .free_time(0.0, f64::INFINITY);
    let plan = planner
        .end_components([Some(PI), Some(2.0), None])
        .solve([0.0; 3])
        .unwrap();
    assert_cost(&plan, PI / 9.81_f64.sqrt());
    assert!(plan.discretization_error() < 1e-8);
}

/// The same bead, whose angle has no bounds.
#[control_problem(
    schemes(step = hold(rk4)),
    velocity = |q: [f64; 2], u: [f64; 1]| [q[1] * u[0].sin(), 9.81 * u[0].cos()],
    cost = |_q: [f64; 2], _u: [f64; 1]| 1.0,
)]
struct LooseBead;

#[test]
fn an_angle_needs_neither_bounds_nor_a_guess() {
    for (steps, duration) in [(20, 0.3), (37, 3.0), (50, 1.0)] {
        let plan = Planner::new(LooseBead.step(duration / steps as f64), steps)
            .free_time(0.0, f64::INFINITY)
            .end_components([Some(10.0), None])
            .solve([0.0; 2])
            .unwrap();
        // The wire is a polygon, which is slower than the cycloid by a share of order 1 / steps².
        let cycloid = (PI * 10.0 / 9.81).sqrt();
        assert_relative(&[plan.cost()], &[cycloid], 0.2 / (steps * steps) as f64);
    }
}

/// The offset of a pursuer from a ship that circles, in a frame where the ship's speed depends on time.
#[control_problem(
    schemes(step = hold(rk4)),
    velocity = |t: f64, _q: [f64; 1], u: [f64; 1]| [t.cos() - u[0]],
    cost = |_q: [f64; 1], _u: [f64; 1]| 1.0,
    control_bounds = || [(0.0, 2.0)],
)]
struct Chase;

#[test]
fn a_free_time_moves_the_clock_of_every_step() {
    // The gap from time 1 is `gap + sin t - sin 1 - 2 (t - 1)`.
    let gap = 4.0 - 3.0_f64.sin() + 1.0_f64.sin();
    let planner = Planner::new(Chase.step(0.01).starting_at(0.5), 100).starting_at(50);
    assert_cost(
        &planner
            .free_time(0.0, 10.0)
            .end_at([0.0])
            .solve([gap])
            .unwrap(),
        2.0,
    );
}

/// Bryson and Ho's transfer to the largest circular orbit: radius, radial and tangential speed.
struct Transfer;

#[control_problem(boundary_conditions, schemes(gauss(2)))]
impl Transfer {
    fn velocity(&self, t: f64, [r, u, v]: [f64; 3], [angle]: [f64; 1]) -> [f64; 3] {
        let thrust = 0.1405 / (1.0 - 0.0749 * t);
        [
            u,
            v * v / r - 1.0 / (r * r) + thrust * angle.sin(),
            -u * v / r + thrust * angle.cos(),
        ]
    }

    fn cost(&self, _q: [f64; 3], _u: [f64; 1]) -> f64 {
        0.0
    }

    fn terminal_cost(&self, q: [f64; 3]) -> f64 {
        -q[0]
    }

    fn boundary_conditions(&self, _start: [f64; 3], [r, u, v]: [f64; 3]) -> [f64; 2] {
        [u, v - 1.0 / r.sqrt()]
    }
}

#[test]
fn an_orbit_is_raised_to_brysons_radius() {
    let plan = Planner::new(Transfer.gauss(3.32 / 60.0), 60)
        .guess([FRAC_PI_2; 2])
        .solve([1.0, 0.0, 1.0])
        .unwrap();
    assert_near(&[plan.cost()], &[-1.525], 3e-4);
    let [r, u, v] = plan.states()[60];
    assert_near(&[u, v * v * r], &[0.0, 1.0], 1e-8);
    assert_eq!(plan.boundary_multipliers().len(), 2);
}

/// A store that follows a seasonal target, and ends each year `gain` above where it began.
#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |k: i64, q: [f64; 1], u: [f64; 1]| (q[0] - (PI * k as f64 / 6.0).cos()).powi(2) + u[0] * u[0],
    boundary_conditions = |start: [f64; 1], end: [f64; 1]| [end[0].exp() - start[0].exp() - self.gain],
)]
struct Season {
    gain: f64,
}

#[test]
fn a_periodic_plan_is_the_fourier_solution() {
    let solve = |gain| {
        Planner::new(Season { gain }, 12)
            .free_start([true])
            .solve([3.0])
            .unwrap()
    };
    let (plan, amplitude) = (solve(0.0), 1.0 / (3.0 - 2.0 * (PI / 6.0).cos()));
    for (k, q) in (0..).zip(plan.states()) {
        assert_near(q, &[amplitude * (PI * f64::from(k) / 6.0).cos()], 1e-8);
    }
    assert!(plan.iterations() < 15);
    let slope = (solve(0.2001).cost() - solve(0.1999).cost()) / 2e-4;
    assert_near(solve(0.2).boundary_multipliers(), &[-slope], 1e-6);
}

/// Two generators share a load, and a sum tracks the first. The last equality repeats the first.
#[control_problem(
    next = |q: [f64; 1], u: [f64; 2]| [q[0] + u[0]],
    cost = |_q: [f64; 1], u: [f64; 2]| u[0] * u[0] + 3.0 * u[1] * u[1],
    equalities = |k: i64, _q: [f64; 1], u: [f64; 2]| {
        let short = u[0] + u[1] - self.load * (1.0 + k as f64);
        [short, 2.0 * short + self.clash]
    },
)]
struct Grid {
    load: f64,
    clash: f64,
}

#[test]
fn equalities_hold_at_every_step_and_may_repeat_each_other() {
    for load in [1e-9, 1.0, 4e8] {
        let plan = Planner::new(Grid { load, clash: 0.0 }, 6)
            .solve([0.0])
            .unwrap();
        for (k, (u, nu)) in (1..).zip(plan.controls().iter().zip(plan.equality_multipliers())) {
            let load = load * f64::from(k);
            assert_relative(
                &[u[0], u[1], nu[0] + 2.0 * nu[1]],
                &[0.75 * load, 0.25 * load, -1.5 * load],
                1e-8,
            );
        }
    }
    let error = Planner::new(
        Grid {
            load: 1.0,
            clash: 0.1,
        },
        6,
    )
    .solve([0.0])
    .unwrap_err()
    .to_string();
    assert!(error.contains("infeasible: equality"), "{error}");
}

/// A point with a force, held on the unit circle by an equality in its position alone.
#[control_problem(
    next = |[x, y, vx, vy]: [f64; 4], u: [f64; 2]| [x + 0.02 * vx, y + 0.02 * vy, vx + 0.02 * u[0], vy + 0.02 * u[1]],
    cost = |[_, _, vx, vy]: [f64; 4], _u: [f64; 2]| vx * vx + vy * vy,
    terminal_cost = |[_, _, vx, vy]: [f64; 4]| vx * vx + vy * vy,
    equalities = |q: [f64; 4], _u: [f64; 2]| [q[0] * q[0] + q[1] * q[1] - 1.0],
)]
struct Ring;

#[test]
fn an_equality_in_the_state_alone_gives_equal_chords() {
    let mut planner = Planner::new(Ring, 50).end_components([Some(0.0), Some(1.0), None, None]);
    let chord = 2.0 * (FRAC_PI_2 / 49.0 / 2.0).sin();
    assert_cost(
        &planner.solve([1.0, 0.0, 0.0, 0.0]).unwrap(),
        49.0 * (chord / 0.02).powi(2),
    );
}

/// A decay, which a long explicit step gets wrong.
#[control_problem(
    schemes(euler),
    velocity = |q: [f64; 1], u: [f64; 1]| [u[0] - q[0]],
    cost = |_q: [f64; 1], u: [f64; 1]| u[0] * u[0],
)]
struct Decay;

#[test]
fn the_discretization_error_follows_the_local_errors() {
    for h in [0.001, 0.05] {
        let plan = Planner::new(Decay.euler(h), 20).solve([1.0]).unwrap();
        let local = |q: &[f64; 1]| q[0] * (f64::exp(-h) - 1.0 + h);
        assert_relative(
            &[plan.discretization_error()],
            &[plan.states()[..20].iter().map(local).sum()],
            0.02,
        );
        assert_relative(&[plan.duration()], &[20.0 * h], 1e-15);
    }
    assert!(
        Planner::new(Decay.euler(2.5), 20)
            .solve([1.0])
            .unwrap()
            .discretization_error()
            > 1.0
    );
}

#[cfg(feature = "serde")]
#[test]
fn a_saved_plan_keeps_its_duration_and_its_error() {
    let plan = Planner::new(QUICKEST.step(0.1), 20)
        .free_time(0.0, f64::INFINITY)
        .end_at([9.0, 0.0])
        .solve([0.0; 2])
        .unwrap();
    let text = serde_json::to_string(&plan).unwrap();
    let bytes = postcard::to_allocvec(&plan).unwrap();
    let copies: [Plan<2, 1>; 2] = [
        serde_json::from_str(&text).unwrap(),
        postcard::from_bytes(&bytes).unwrap(),
    ];
    for copy in copies {
        assert_relative(&[copy.duration()], &[6.0], 1e-8);
        assert_eq!(copy.discretization_error(), plan.discretization_error());
        assert_eq!(copy, plan);
    }
}
