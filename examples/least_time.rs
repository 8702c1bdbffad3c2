//! The least time in which a cart with a bounded push reaches a disc of the phase plane.

#[path = "../tests/models/integrator.rs"]
mod model;

use dhj::plot::Figure;
use dhj::prelude::*;
use model::Integrator;

fn main() -> Result<(), dhj::Error> {
    let j = Bellman::new(Integrator.step(0.075), &model::grid(161))
        .estimate_error()
        .solve_stationary(1e-6)?;
    let start = [-1.5, -0.5];
    let rollout = j.rollout(start)?;
    println!(
        "from {start:?} the grid gives {:.4} ± {:.4}, the closed loop takes {:.4}, and the least time is {:.4}",
        j.value(0, start)?,
        j.error_estimate(0, start)?,
        rollout.cost(),
        model::least_time(start),
    );

    // From a blank state the cart cannot stop within the grid.
    let panel = |title: &str, name: &str, read: &dyn Fn([f64; 2]) -> Result<f64, dhj::Error>| {
        Figure::new(title)
            .labels("position", "velocity")
            .heat_map(name, (-2.0, 2.0, 241), (-2.0, 2.0, 241), |x, v| {
                read([x, v]).unwrap_or(f64::NAN)
            })
            .scatter("closed loop", rollout.states().iter().copied())
    };
    panel("Least time", "time", &|q| j.value(0, q))
        .beside(panel("Policy", "push", &|q| Ok(j.control(0, q)?[0])))
        .panel_size(540, 440)
        .save("target/pictures/least_time.png")
}
