//! Goddard's rocket: the greatest height on a given fuel, at a time that is free.
//!
//! The best thrust is full, then throttled back while the air is dense, and then off.

use dhj::plot::Figure;
use dhj::prelude::*;

/// In units of the planet's radius, its gravity and the mass at launch.
struct Rocket;

#[control_problem(schemes(step = hold(rk4)))]
impl Rocket {
    fn velocity(&self, [radius, speed, mass]: [f64; 3], [thrust]: [f64; 1]) -> [f64; 3] {
        let drag = 310.0 * speed * speed * (-500.0 * (radius - 1.0)).exp();
        [
            speed,
            (thrust - drag) / mass - 1.0 / (radius * radius),
            -2.0 * thrust,
        ]
    }

    fn cost(&self, _q: [f64; 3], _u: [f64; 1]) -> f64 {
        0.0
    }

    fn terminal_cost(&self, q: [f64; 3]) -> f64 {
        -q[0]
    }

    fn state_bounds(&self) -> [(f64, f64); 3] {
        [(1.0, f64::INFINITY), (0.0, f64::INFINITY), (0.6, 1.0)]
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [(0.0, 3.5)]
    }
}

fn main() -> Result<(), dhj::Error> {
    let plan = Planner::new(Rocket.step(0.01), 100)
        .free_time(0.0, f64::INFINITY)
        .end_components([None, None, Some(0.6)])
        .guess([1.75])
        .solve([1.0, 0.0, 1.0])?;
    println!(
        "radius {:.6} at time {:.5}, after {} iterations; discretization error {:.0e}",
        -plan.cost(),
        plan.duration(),
        plan.iterations(),
        plan.discretization_error()
    );

    let times = || (0..=100).map(|k| plan.duration() * f64::from(k) / 100.0);
    let heights = times().zip(plan.states()).map(|(t, q)| [t, q[0] - 1.0]);
    let thrusts = times().zip(plan.controls()).map(|(t, u)| [t, u[0]]);
    let height = Figure::new("Goddard's rocket")
        .labels("time", "height")
        .line("", heights);
    let thrust = Figure::new("Its thrust")
        .labels("time", "thrust")
        .line("", thrusts);
    let path = "target/pictures/goddard.png";
    height.beside(thrust).save(path)?;
    println!("wrote {path}");
    Ok(())
}
