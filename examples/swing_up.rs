//! The value and the policy of a pendulum that must swing to get up, with one closed loop on top.

#[path = "../tests/models/swing_up.rs"]
mod model;

use std::f64::consts::TAU;

use dhj::plot::Figure;
use dhj::prelude::*;
use model::{HANGING, SwingUp};

fn main() -> Result<(), dhj::Error> {
    let problem = SwingUp { torque: 0.3 };
    let j = Bellman::new(&problem, &model::grid(160))
        .discount(0.995)
        .solve_stationary(1e-6)?;
    let rollout = j.rollout_from(0, HANGING, 150)?;
    println!(
        "{} sweeps; from hanging the value is {:.3}, and the closed loop costs {:.3}",
        j.sweeps(),
        j.value(0, HANGING)?,
        rollout.cost(),
    );

    // The picture has the hanging position in the middle, and the top at both sides.
    let path = rollout
        .states()
        .iter()
        .map(|q| [q[0].rem_euclid(TAU), q[1]]);
    let panel = |title: &str, name: &str, read: &dyn Fn([f64; 2]) -> Result<f64, dhj::Error>| {
        Figure::new(title)
            .labels("angle from the top", "angular velocity")
            .heat_map(name, (0.0, TAU, 321), (-3.5, 3.5, 281), |x, y| {
                read([x, y]).unwrap_or(f64::NAN)
            })
            .scatter("closed loop", path.clone())
    };
    panel("Cost-to-go", "J", &|q| j.value(0, q))
        .beside(panel("Policy", "torque", &|q| Ok(j.control(0, q)?[0])))
        .panel_size(560, 440)
        .save("target/pictures/swing_up.png")
}
