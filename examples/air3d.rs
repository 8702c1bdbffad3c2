//! The states from which a pursuer can force a collision, and a safety filter that keeps out of them.

#[path = "../tests/models/air3d.rs"]
mod model;

use std::f64::consts::{PI, TAU};

use dhj::plot::Figure;
use dhj::prelude::*;
use model::{Air3d, HORIZON};

/// The filter takes over when the closest approach that the evader can be sure of falls to this.
const CLEARANCE: f64 = 0.5;

/// The pursuer's way, as the evader sees it, while the evader turns at `turn(q)`.
fn encounter(
    turn: impl Fn([f64; 3]) -> Result<f64, dhj::Error>,
) -> Result<Vec<[f64; 3]>, dhj::Error> {
    let (mut q, mut path) = ([19.5, 1.0, PI], Vec::new());
    while path.len() < 600 && (-5.9..19.9).contains(&q[0]) && q[1].abs() < 9.9 {
        path.push(q);
        let off_course = ((-q[1]).atan2(-q[0]) - q[2] + PI).rem_euclid(TAU) - PI;
        let velocity = Air3d.velocity(q, [turn(q)?], [(5.0 * off_course).clamp(-1.0, 1.0)]);
        q = std::array::from_fn(|a| q[a] + 0.01 * velocity[a]);
    }
    Ok(path)
}

fn main() -> Result<(), dhj::Error> {
    let bellman = Bellman::new(Air3d.step(HORIZON / 14.0), &model::grid([51, 40, 50]));
    let j = bellman.extrapolate().keep_first_level().avoid(14)?;

    // The evader wants to fly straight on.
    let straight = encounter(|_| Ok(0.0))?;
    let filtered = encounter(|q| {
        Ok(if j.value(0, q)? > CLEARANCE {
            0.0
        } else {
            j.control(0, q)?[0]
        })
    })?;
    let closest = |path: &[[f64; 3]]| {
        path.iter()
            .map(|q| q[0].hypot(q[1]))
            .fold(f64::INFINITY, f64::min)
    };
    println!(
        "a collision is within 5; straight on they come within {:.2}, and with the filter within {:.2}",
        closest(&straight),
        closest(&filtered),
    );

    let disc = (0..=100)
        .map(|i| (TAU * f64::from(i) / 100.0).sin_cos())
        .map(|(y, x)| [5.0 * x, 5.0 * y]);
    let tube = |title: &str, heading: f64| {
        Figure::new(title)
            .labels("ahead of the evader", "to its left")
            .heat_map(
                "closest approach - 5",
                (-6.0, 20.0, 261),
                (-10.0, 10.0, 201),
                |x, y| {
                    j.value(0, [x, y, heading])
                        .ok()
                        .filter(|&value| value <= 0.0)
                        .unwrap_or(f64::NAN)
                },
            )
            .line("collision", disc.clone())
    };
    let head_on = tube("Unsafe states, head on", PI)
        .line("straight on", straight.iter().map(|q| [q[0], q[1]]))
        .line("with the filter", filtered.iter().map(|q| [q[0], q[1]]));
    head_on
        .beside(tube("Unsafe states, crossing", PI / 2.0))
        .panel_size(620, 440)
        .save("target/pictures/air3d.png")
}
