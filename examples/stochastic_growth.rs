//! How much of a random harvest to eat, against the closed form of Brock and Mirman.

#[path = "../tests/models/shocks.rs"]
mod model;

use dhj::plot::Figure;
use dhj::prelude::*;
use model::{CONSUMED, DEVIATION, DISCOUNT, Shocks};

fn main() -> Result<(), dhj::Error> {
    let j = Bellman::new(Shocks, &Grid::new([Axis::new(0.1, 4.0, 120)])?)
        .noise(Noise::normal([DEVIATION], 5))
        .discount(DISCOUNT)
        .solve_stationary(1e-9)?;
    let error = j.value(0, [1.0])? - model::least_cost(1.0);
    println!(
        "{} sweeps; at an output of 1 the value is off by {error:.1e}",
        j.sweeps()
    );

    // Twelve uniform numbers, less 6, are close to a standard normal one.
    let mut rng = fastrand::Rng::with_seed(1);
    let mut shock = || DEVIATION * ((0..12).map(|_| rng.f64()).sum::<f64>() - 6.0);
    let history = j.rollout_with(0, [3.5], 60, |_k, _y, _c| [shock()])?;
    let series = |values: &[[f64; 1]]| {
        (0..)
            .zip(values)
            .map(|(k, [x])| [f64::from(k), *x])
            .collect::<Vec<_>>()
    };

    let outputs = (1..=20).map(|i| f64::from(i) / 5.0);
    let policy = outputs
        .map(|y| Ok([y, j.control(0, [y])?[0]]))
        .collect::<Result<Vec<_>, dhj::Error>>()?;
    Figure::new("Policy")
        .labels("output", "consumption")
        .line("closed form", [0.1, 4.0].map(|y| [y, CONSUMED * y]))
        .scatter("on the grid", policy)
        .beside(
            Figure::new("One history")
                .labels("year", "")
                .line("output", series(history.states()))
                .line("consumption", series(history.controls())),
        )
        .panel_size(520, 400)
        .save("target/pictures/stochastic_growth.png")
}
