//! The paper's last example: raise the Heisenberg system by one unit, and come back, at least cost.
//!
//! The height is the area that the path sweeps, twice over. So the best path is a circle, of cost π,
//! and each scheme finds its own polygon. The default guess, at rest, is a singular point.

use std::f64::consts::PI;

use dhj::plot::Figure;
use dhj::prelude::*;

#[control_problem(
    schemes(euler, stormer_verlet, gauss(2)),
    velocity = |[x, y, _]: [f64; 3], [u, v]: [f64; 2]| [u, v, u * y - v * x],
    cost = |_q: [f64; 3], [u, v]: [f64; 2]| (u * u + v * v) / 2.0,
)]
struct Heisenberg;

/// Adds a scheme's path in 8 steps to one figure, and its error in the cost to the other.
fn draw<P: ControlProblem<3, M>, const M: usize>(
    (paths, errors): (Figure, Figure),
    name: &str,
    scheme: impl Fn(f64) -> P,
) -> Result<(Figure, Figure), dhj::Error> {
    let solve = |steps: usize| {
        let mut planner = Planner::new(scheme(1.0 / steps as f64), steps).end_at([0.0, 0.0, 1.0]);
        planner.solve([0.0; 3])
    };
    let plan = solve(8)?;
    println!(
        "{name}: cost {:.9} after {} iterations",
        plan.cost(),
        plan.iterations()
    );

    // Every rotation of a best path is as good, so turn this one until its far point is on the x axis.
    let [x, y, _] = plan.states()[4];
    let (sin, cos) = y.atan2(x).sin_cos();
    let path = plan
        .states()
        .iter()
        .map(|[x, y, _]| [x * cos + y * sin, y * cos - x * sin]);
    let mut error = Vec::new();
    for steps in [4, 8, 16, 32, 64] {
        error.push([steps as f64, (solve(steps)?.cost() - PI).abs()]);
    }
    Ok((paths.line(name, path), errors.line(name, error)))
}

fn main() -> Result<(), dhj::Error> {
    let mut figures = (
        Figure::new("Heisenberg: the best states in 8 steps").labels("x", "y"),
        Figure::new("The least cost, less π").labels("steps", "error"),
    );
    figures = draw(figures, "Euler", |h| Heisenberg.euler(h))?;
    figures = draw(figures, "Störmer–Verlet", |h| {
        Heisenberg.stormer_verlet(h)
    })?;
    let (paths, errors) = draw(figures, "gauss(2)", |h| Heisenberg.gauss(h))?;

    let radius = (0.5 / PI).sqrt();
    let angles = (0..=100).map(|i| f64::from(i) * PI / 50.0);
    let circle = angles.map(|angle| [radius * (1.0 - angle.cos()), radius * angle.sin()]);
    let path = "target/pictures/heisenberg.png";
    let paths = paths.line("exact", circle).equal_aspect();
    paths.beside(errors.log_x().log_y()).save(path)?;
    println!("wrote {path}");
    Ok(())
}
