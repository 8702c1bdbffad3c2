//! Goddard's rocket, in the units of COPS: the planet's radius, its gravity and the mass at launch.

use dhj::prelude::*;

use super::{Limits, POSITIVE, Setup};

pub struct Rocket;

#[control_problem(schemes(step = hold(rk4)))]
impl Rocket {
    fn velocity(&self, [height, speed, mass]: [f64; 3], [thrust]: [f64; 1]) -> [f64; 3] {
        let drag = 310.0 * speed * speed * (-500.0 * (height - 1.0)).exp();
        [
            speed,
            (thrust - drag) / mass - 1.0 / (height * height),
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
        [(1.0, f64::INFINITY), POSITIVE, (0.6, 1.0)]
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [(0.0, 3.5)]
    }
}

impl Limits<3, 1> for Rocket {
    fn states(&self) -> [(f64, f64); 3] {
        self.state_bounds()
    }

    fn controls(&self) -> [(f64, f64); 1] {
        self.control_bounds()
    }

    fn ends(&self, _start: [f64; 3], end: [f64; 3]) -> (f64, [Vec<f64>; 2]) {
        (self.terminal_cost(end), [vec![], vec![]])
    }
}

pub fn setup() -> Setup<3, 1> {
    let setup = Setup {
        free_time: Some(POSITIVE),
        end: [None, None, Some(0.6)],
        reference: Some(-1.012837),
        ..Setup::new("rocket", 100, 1.0, [1.0, 0.0, 1.0])
    };
    setup.guess(|s| [1.0, s * (1.0 - s), 1.0 - 0.4 * s], |_| [1.75])
}
