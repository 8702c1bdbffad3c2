//! Betts's re-entry of the space shuttle for the greatest cross-range, in feet, seconds and radians.
//!
//! The state is the altitude, longitude, latitude, speed, flight-path angle and azimuth. The
//! controls are the angle of attack and the bank angle.

use dhj::prelude::*;

use super::{ANY, Limits, POSITIVE, Setup, Visitor};

const DEGREE: f64 = std::f64::consts::PI / 180.0;

#[dhj::formula]
mod flight {
    fn density(altitude: f64) -> f64 {
        0.002378 * (-altitude / 23800.0).exp()
    }

    pub fn rate(
        [altitude, _, latitude, speed, climb, azimuth]: [f64; 6],
        attack: f64,
        bank: f64,
    ) -> [f64; 6] {
        let (a, radius) = (attack.to_degrees(), 20902900.0 + altitude);
        let pressure = 1345.0 * density(altitude) * speed * speed / (203000.0 / 32.174);
        let lift = pressure * (-0.20704 + 0.029244 * a);
        let drag = pressure * (0.07854 - 0.0061592 * a + 0.000621408 * a * a);
        let (gravity, turn) = (
            0.14076539e17 / (radius * radius),
            speed * climb.cos() / radius,
        );
        [
            speed * climb.sin(),
            turn * azimuth.sin() / latitude.cos(),
            turn * azimuth.cos(),
            -drag - gravity * climb.sin(),
            lift * bank.cos() / speed + turn - gravity * climb.cos() / speed,
            lift * bank.sin() / (speed * climb.cos()) + turn * azimuth.sin() * latitude.tan(),
        ]
    }

    /// At the wing's leading edge, in BTU per square foot and second.
    pub fn heating(q: [f64; 6], attack: f64) -> f64 {
        let a = attack.to_degrees();
        let shape = 1.0672181 - 0.019213774 * a + 2.1286289e-4 * a * a - 1.0117249e-6 * a.powi(3);
        shape * 17700.0 * density(q[0]).sqrt() * (q[3] / 1e4).powf(3.07)
    }
}

const STEEP: (f64, f64) = (-89.0 * DEGREE, 89.0 * DEGREE);
const STATES: [(f64, f64); 6] = [POSITIVE, ANY, STEEP, (1.0, f64::INFINITY), STEEP, ANY];
const ATTACK: (f64, f64) = (-90.0 * DEGREE, 90.0 * DEGREE);
const BANK: (f64, f64) = (-89.0 * DEGREE, DEGREE);

#[control_problem(
    schemes(step = hold(rk4)),
    velocity = |q: [f64; 6], u: [f64; 2]| flight::rate(q, u[0], u[1]),
    cost = |_q: [f64; 6], _u: [f64; 2]| 0.0,
    terminal_cost = |q: [f64; 6]| -q[2],
    state_bounds = || STATES,
    control_bounds = || [ATTACK, BANK],
)]
pub struct Shuttle;

#[control_problem(
    schemes(step = hold(rk4)),
    velocity = |q: [f64; 6], u: [f64; 2]| flight::rate(q, u[0], u[1]),
    cost = |_q: [f64; 6], _u: [f64; 2]| 0.0,
    terminal_cost = |q: [f64; 6]| -q[2],
    constraints = |q: [f64; 6], u: [f64; 2]| [flight::heating(q, u[0]) - 70.0],
    state_bounds = || STATES,
    control_bounds = || [ATTACK, BANK],
)]
pub struct HeatLimited;

/// The suite's own transcription: Euler steps, each with its length as a third control.
#[control_problem(
    next = |q: [f64; 6], u: [f64; 3]| -> [f64; 6] {
        let rate = flight::rate(q, u[0], u[1]);
        std::array::from_fn(|i| q[i] + u[2] * rate[i])
    },
    cost = |_q: [f64; 6], _u: [f64; 3]| 0.0,
    terminal_cost = |q: [f64; 6]| -q[2],
    state_bounds = || STATES,
    control_bounds = || [ATTACK, BANK, (3.5, 4.5)],
)]
pub struct EulerSteps;

macro_rules! limits {
    ($Model:ty, $controls:literal $(, $path:item)?) => {
        impl Limits<6, $controls> for $Model {
            fn states(&self) -> [(f64, f64); 6] {
                STATES
            }

            fn controls(&self) -> [(f64, f64); $controls] {
                self.control_bounds()
            }

            fn ends(&self, _start: [f64; 6], end: [f64; 6]) -> (f64, [Vec<f64>; 2]) {
                (-end[2], [vec![], vec![]])
            }

            $($path)?
        }
    };
}

limits!(Shuttle, 2);
limits!(EulerSteps, 3);
limits!(
    HeatLimited,
    2,
    fn path(&self, _t: f64, q: [f64; 6], u: [f64; 2]) -> [Vec<f64>; 2] {
        [vec![flight::heating(q, u[0]) - 70.0], vec![]]
    }
);

fn setup<const M: usize>(
    name: &'static str,
    steps: usize,
    cost: f64,
    guess: [f64; M],
) -> Setup<6, M> {
    let line = |s: f64| {
        let (altitude, speed) = (260000.0 - 180000.0 * s, 25600.0 - 23100.0 * s);
        [
            altitude,
            0.0,
            0.0,
            speed,
            -(1.0 + 4.0 * s) * DEGREE,
            90.0 * DEGREE,
        ]
    };
    let setup = Setup {
        free_time: Some((1757.0, 2259.0)),
        end: [
            Some(80000.0),
            None,
            None,
            Some(2500.0),
            Some(-5.0 * DEGREE),
            None,
        ],
        reference: Some(cost),
        ..Setup::new(name, steps, 2000.0, line(0.0))
    };
    setup.guess(line, |_| guess)
}

pub fn visit(visitor: &mut impl Visitor) {
    visitor.visit(
        setup("shuttle", 200, -0.5958742, [0.0; 2]),
        &Shuttle,
        Shuttle::step,
    );
    visitor.visit(
        setup("shuttle_heat", 200, -0.5342669, [0.0; 2]),
        &HeatLimited,
        HeatLimited::step,
    );
    let euler = Setup {
        duration: 502.0,
        free_time: None,
        ..setup("shuttle_euler", 502, -0.5966758, [0.0, 0.0, 1.0])
    };
    visitor.visit(euler, &EulerSteps, |model, _| model);
}
