use std::f64::consts::PI;

use dhj::prelude::*;

use crate::heisenberg::Heisenberg;
use crate::models::{Walk, cube};
use crate::{assert_near, assert_says};

/// `J^k = (q - end)² / Σ γ^-i` over the steps that remain.
#[test]
fn a_walk_to_a_fixed_end_has_its_closed_form_at_every_step() {
    for discount in [1.0, 0.8] {
        let bellman = Bellman::new(&Walk::PLAIN, &cube(1.0, 11)).discount(discount);
        let j = bellman.end_at([0.5]).solve(8).unwrap();
        assert_eq!((j.planned_steps(), j.failed_nodes()), (2, 0));
        for k in 0..8 {
            let sum: f64 = (0..8 - k).map(|i| discount.powi(-i)).sum();
            let rest = 0.25 * discount.powi(8 - k);
            assert_near(j.value(k.into(), [-0.3]).unwrap(), 0.64 / sum + rest, 1e-7);
            assert_near(j.costate(k.into(), [-0.3]).unwrap()[0], 1.6 / sum, 1e-6);
            assert_near(j.control(k.into(), [-0.3]).unwrap()[0], 0.8 / sum, 1e-6);
        }
        let rollout = j.rollout([-0.3]).unwrap();
        assert_near(rollout.states()[8][0], 0.5, 1e-9);
        assert_near(rollout.cost(), j.value(0, [-0.3]).unwrap(), 1e-7);
        assert_eq!(j.value(8, [0.5]).unwrap(), 0.25);
        assert_says(j.value(8, [0.4]), &["step 8", "forbidden"]);
    }
}

#[test]
fn a_slow_walk_plans_more_steps_and_knows_what_is_out_of_reach() {
    let walk = Walk {
        depth: 0.0,
        bounds: (-0.05, 0.05),
        ..Walk::PLAIN
    };
    let bellman = Bellman::new(&walk, &cube(1.0, 81));
    let j = bellman.clone().end_at([0.0]).solve(16).unwrap();
    assert!(j.planned_steps() > 4);
    assert_near(j.value(0, [0.4]).unwrap(), 0.01, 1e-6);
    assert_says(j.value(0, [0.9]), &["forbidden"]);
    let stuck = Walk {
        bounds: (0.1, 0.2),
        ..walk
    };
    let bellman = Bellman::new(&stuck, &cube(1.0, 11)).end_at([-1.0]);
    assert_says(bellman.solve(4), &["end state is out of reach"]);
}

/// The least cost to sweep the area `z` in `n` straight legs is `n tan(π/n) z`.
#[test]
fn the_heisenberg_system_closes_its_polygon() {
    let (steps, start) = (6, [0.0, 0.0, -0.5]);
    let scheme = Heisenberg.euler(1.0 / 6.0);
    let j = Bellman::new(scheme, &cube(1.0, 13))
        .end_at([0.0; 3])
        .solve(steps)
        .unwrap();
    let (least, rollout) = (3.0 * (PI / 6.0).tan(), j.rollout(start).unwrap());
    assert_near(j.value(0, start).unwrap(), least, 0.03 * least);
    assert_near(rollout.cost(), least, 0.01 * least);
    assert!(rollout.states()[steps].iter().all(|x| x.abs() < 1e-7));
}
