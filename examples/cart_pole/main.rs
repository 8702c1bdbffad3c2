//! One cart-pole, defined once in `physics`: simulated as plain Rust, swung up by the planner, and
//! balanced by a policy from a grid.

mod physics;

use std::f64::consts::PI;

use dhj::prelude::*;
use physics::{CartPole, rk4};

const H: f64 = 0.04;

/// The least effort, for the whole state.
#[control_problem(
    next = |q: [f64; 4], u: [f64; 1]| rk4(|q| self.0.rate(q, u[0]), q, H),
    cost = |_q: [f64; 4], u: [f64; 1]| H * u[0] * u[0],
    control_bounds = || [(-10.0, 10.0)],
)]
struct SwingUp(CartPole);

/// The pole's motion does not depend on the cart's, so its grid has two axes.
#[control_problem(
    next = |q: [f64; 2], u: [f64; 1]| rk4(|[angle, spin]| [spin, self.0.accelerations(angle, spin, u[0])[1]], q, H),
    cost = |q: [f64; 2], u: [f64; 1]| H * (10.0 * q[0] * q[0] + q[1] * q[1] + 0.1 * u[0] * u[0]),
    control_bounds = || [(-20.0, 20.0)],
)]
struct Balance(CartPole);

fn main() -> Result<(), dhj::Error> {
    let system = CartPole::new(1.0, 0.3, 0.5);
    let simulate = |q, force: f64, h| rk4(|q| system.rate(q, force), q, h);

    let start = [0.0, 1.0, 0.0, 0.0];
    let end = (0..10_000).fold(start, |q, _| simulate(q, 0.0, 0.001));
    let drift = system.energy(end) - system.energy(start);
    println!("simulated: in 10 s of free swing the energy changes by {drift:.1e}");

    let hanging = [0.0, PI, 0.0, 0.0];
    let mut planner = Planner::new(SwingUp(system), 50).end_at([1.0, 0.0, 0.0, 0.0]);
    let plan = planner.solve(hanging)?;
    let end = plan
        .controls()
        .iter()
        .fold(hanging, |q, u| simulate(q, u[0], H));
    println!(
        "planned: the swing up costs {:.3}, and in simulation ends {:.1e} rad from the top",
        plan.cost(),
        end[1].abs()
    );

    let (problem, grid) = (
        Balance(system),
        Grid::new([Axis::new(-0.6, 0.6, 31), Axis::new(-2.0, 2.0, 31)])?,
    );
    let j = Bellman::new(&problem, &grid).solve(60)?;
    let mut q = [0.0, 0.3, 0.0, 0.0];
    for _ in 0..100 {
        q = simulate(q, j.control(0, [q[1], q[3]])?[0], H);
    }
    println!(
        "on a grid: from 0.3 rad, the policy leaves the pole {:.1e} rad from the top after 4 s",
        q[1].abs()
    );
    Ok(())
}
