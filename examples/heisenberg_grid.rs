//! The Heisenberg system with a fixed end, from every state of a three-dimensional grid.
//!
//! From `(0, 0, z)` the best way to the origin is a regular polygon of `n` legs, which costs
//! `n tan(π/n) |z|`. Euler has one leg a step, and Störmer–Verlet has two.

#[path = "../tests/models/heisenberg.rs"]
mod model;

use std::f64::consts::PI;

use dhj::plot::Figure;
use dhj::prelude::*;
use model::Heisenberg;

const STEPS: usize = 6;
const START: [f64; 3] = [0.0, 0.0, -0.5];

fn solve<const M: usize>(
    name: &str,
    scheme: impl ControlProblem<3, M> + Send + Sync,
) -> Result<(Figure, Vec<[f64; 2]>), dhj::Error> {
    let grid = Grid::new([Axis::new(-1.0, 1.0, 25); 3])?;
    let j = Bellman::new(scheme, &grid).end_at([0.0; 3]).solve(STEPS)?;
    let (rollout, legs) = (j.rollout(START)?, (STEPS * M / 2) as f64);
    println!(
        "{name}: value {:.4}, closed loop {:.4}, exact {:.4}; {} planned steps, {} failed nodes",
        j.value(0, START)?,
        rollout.cost(),
        legs * (PI / legs).tan() * START[2].abs(),
        j.planned_steps(),
        j.failed_nodes(),
    );
    let side = (-1.0, 1.0, 161);
    let figure = Figure::new(format!("{name}: cost-to-go at y = 0"))
        .labels("x", "z")
        .heat_map("J", side, side, |x, z| {
            j.value(0, [x, 0.0, z]).unwrap_or(f64::NAN)
        });
    Ok((
        figure,
        rollout.states().iter().map(|q| [q[0], q[1]]).collect(),
    ))
}

fn main() -> Result<(), dhj::Error> {
    let h = 1.0 / STEPS as f64;
    let (euler, euler_path) = solve("Euler", Heisenberg.euler(h))?;
    let (verlet, verlet_path) = solve("Störmer–Verlet", Heisenberg.verlet(h))?;
    let paths = Figure::new("Closed loops from (0, 0, -0.5), at each step")
        .labels("x", "y")
        .line("Euler", euler_path)
        .line("Störmer–Verlet", verlet_path)
        .equal_aspect();
    euler
        .beside(verlet)
        .beside(paths)
        .panel_size(640, 560)
        .save("target/pictures/heisenberg_grid.png")
}
