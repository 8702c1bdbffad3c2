//! Kepler's energy error under two symplectic schemes and under classical Runge–Kutta, all of order 4.

use std::f64::consts::TAU;

use dhj::plot::Figure;
use dhj::prelude::*;

#[hamiltonian(schemes(gauss(2), composition(4)), value = |q: [f64; 2], p: [f64; 2]| {
    (p[0] * p[0] + p[1] * p[1]) / 2.0 - 1.0 / q[0].hypot(q[1])
})]
struct Kepler;

const START: State<2> = State::new([0.4, 0.0], [0.0, 2.0]);
const STEPS_A_PERIOD: usize = 200;
const PERIODS: usize = 2000;

/// One step of classical Runge–Kutta, on the generated derivatives.
fn runge_kutta(z: &State<2>, h: f64) -> State<2> {
    let shift = |from: State<2>, at: State<2>, h: f64| {
        let (d1, d2) = (Kepler.d1(at.q, at.p), Kepler.d2(at.q, at.p));
        State::new(
            [0, 1].map(|i| from.q[i] + h * d2[i]),
            [0, 1].map(|i| from.p[i] - h * d1[i]),
        )
    };
    let second = shift(*z, *z, h / 2.0);
    let third = shift(*z, second, h / 2.0);
    let stages = [
        (*z, 1.0),
        (second, 2.0),
        (third, 2.0),
        (shift(*z, third, h), 1.0),
    ];
    stages.into_iter().fold(*z, |sum, (stage, weight)| {
        shift(sum, stage, h * weight / 6.0)
    })
}

/// The largest energy error in each period.
fn errors(
    orbit: impl Iterator<Item = Result<State<2>, dhj::Error>>,
) -> Result<Vec<[f64; 2]>, dhj::Error> {
    let mut worst: Vec<[f64; 2]> = (1..=PERIODS).map(|period| [period as f64, 0.0]).collect();
    for (step, z) in orbit.take(PERIODS * STEPS_A_PERIOD).enumerate() {
        let (z, [_, error]) = (z?, &mut worst[step / STEPS_A_PERIOD]);
        *error = error.max((Kepler.value(z.q, z.p) + 0.5).abs());
    }
    Ok(worst)
}

fn main() -> Result<(), dhj::Error> {
    let h = TAU / STEPS_A_PERIOD as f64;
    let classical = std::iter::successors(Some(START), |z| Some(runge_kutta(z, h)));
    let path = "target/pictures/kepler_energy.png";
    Figure::new("Kepler, eccentricity 0.6, 200 steps a period")
        .labels("period", "largest energy error")
        .line("classical Runge–Kutta", errors(classical.map(Ok))?)
        .line("gauss(2)", errors(Kepler.gauss(h).orbit(START))?)
        .line(
            "composition(4)",
            errors(Kepler.composition(h).orbit(START))?,
        )
        .log_x()
        .log_y()
        .save(path)?;
    println!("wrote {path}");
    Ok(())
}
