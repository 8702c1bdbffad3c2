//! Bryson, Desai and Hoffman's least time for an interceptor to climb, from tables, in SI units.
//!
//! The state is the altitude, the speed, the flight-path angle and the mass. The control is the
//! angle of attack.

use std::f64::consts::FRAC_PI_4;
use std::sync::LazyLock;

use dhj::prelude::*;

use super::{Limits, Setup};

/// The thrust in thousands of pounds, at Mach 0, 0.2, .., 1.8 and at `THRUST_ALTITUDES`.
const THRUST: [[f64; 10]; 10] = [
    [24.2, 24.0, 20.3, 17.3, 14.5, 12.2, 10.2, 5.7, 3.4, 0.1],
    [28.0, 24.6, 21.1, 18.1, 15.2, 12.8, 10.7, 6.5, 3.9, 0.2],
    [28.3, 25.2, 21.9, 18.7, 15.9, 13.4, 11.2, 7.3, 4.4, 0.4],
    [30.8, 27.2, 23.8, 20.5, 17.3, 14.7, 12.3, 8.1, 4.9, 0.8],
    [34.5, 30.3, 26.6, 23.2, 19.8, 16.8, 14.1, 9.4, 5.6, 1.1],
    [37.9, 34.3, 30.4, 26.8, 23.3, 19.8, 16.8, 11.2, 6.8, 1.4],
    [36.1, 38.0, 34.9, 31.3, 27.3, 23.6, 20.1, 13.4, 8.3, 1.7],
    [36.1, 36.6, 38.5, 36.1, 31.6, 28.1, 24.2, 16.2, 10.0, 2.2],
    [36.1, 35.2, 42.1, 38.7, 35.7, 32.0, 28.1, 19.3, 11.9, 2.9],
    [36.1, 33.8, 45.7, 41.3, 39.8, 34.6, 31.1, 21.7, 13.3, 3.1],
];
/// In thousands of feet.
const THRUST_ALTITUDES: [f64; 10] = [0.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0, 70.0];

pub struct Interceptor {
    log_density: Lookup<1>,
    speed_of_sound: Lookup<1>,
    thrust: Lookup<2>,
    lift_slope: Lookup<1>,
    zero_lift_drag: Lookup<1>,
    induced_drag: Lookup<1>,
}

pub static INTERCEPTOR: LazyLock<Interceptor> =
    LazyLock::new(|| Interceptor::new().expect("valid tables"));

impl Interceptor {
    fn new() -> Result<Self, dhj::Error> {
        // The standard atmosphere, every 2 km.
        let altitudes: Vec<f64> = (0..12).map(|i| 2e3 * f64::from(i)).collect();
        let kelvin = |h: f64| (288.15 - 6.5e-3 * h).max(216.65);
        let air = |value: &dyn Fn(f64) -> f64| {
            Lookup::natural(
                [altitudes.clone()],
                altitudes.iter().map(|&h| value(h)).collect(),
            )
        };
        let by_mach = |values: [f64; 9]| {
            Lookup::shape_preserving(
                [vec![0.0, 0.4, 0.8, 0.9, 1.0, 1.2, 1.4, 1.6, 1.8]],
                values.into(),
            )
        };
        let axes = [
            (0..10).map(|i| 0.2 * f64::from(i)).collect(),
            THRUST_ALTITUDES.map(|feet| 304.8 * feet).into(),
        ];
        Ok(Self {
            log_density: air(&|h| {
                1.225_f64.ln() + 4.2559 * (kelvin(h) / 288.15).ln() - (h - 11e3).max(0.0) / 6341.6
            })?,
            speed_of_sound: air(&|h| 20.0468 * kelvin(h).sqrt())?,
            thrust: Lookup::natural(
                axes,
                THRUST
                    .as_flattened()
                    .iter()
                    .map(|kips| 4448.222 * kips)
                    .collect(),
            )?,
            lift_slope: by_mach([3.44, 3.44, 3.44, 3.58, 4.44, 3.44, 3.01, 2.86, 2.44])?,
            zero_lift_drag: by_mach([
                0.013, 0.013, 0.013, 0.014, 0.031, 0.041, 0.039, 0.036, 0.035,
            ])?,
            induced_drag: by_mach([0.54, 0.54, 0.54, 0.75, 0.79, 0.78, 0.89, 0.93, 0.93])?,
        })
    }
}

#[control_problem(schemes(step = hold(rk4)))]
impl Interceptor {
    pub fn mach(&self, altitude: f64, speed: f64) -> f64 {
        speed / dhj::lookup(&self.speed_of_sound, [altitude])
    }

    fn velocity(&self, [altitude, speed, angle, mass]: [f64; 4], [attack]: [f64; 1]) -> [f64; 4] {
        let mach = self.mach(altitude, speed);
        let pressure = 24.6193 * dhj::lookup(&self.log_density, [altitude]).exp() * speed * speed;
        let lift = dhj::lookup(&self.lift_slope, [mach]) * attack;
        let drag = dhj::lookup(&self.zero_lift_drag, [mach])
            + dhj::lookup(&self.induced_drag, [mach]) * lift * attack;
        let (thrust, radius) = (
            dhj::lookup(&self.thrust, [mach, altitude]),
            6378145.0 + altitude,
        );
        let gravity = 3.986e14 / (radius * radius);
        [
            speed * angle.sin(),
            (thrust * attack.cos() - pressure * drag) / mass - gravity * angle.sin(),
            (thrust * attack.sin() + pressure * lift) / (mass * speed)
                + (speed / radius - gravity / speed) * angle.cos(),
            -thrust / (9.80665 * 1600.0),
        ]
    }

    fn cost(&self, _q: [f64; 4], _u: [f64; 1]) -> f64 {
        1.0
    }

    fn state_bounds(&self) -> [(f64, f64); 4] {
        let steepest = 40.0_f64.to_radians();
        [
            (0.0, 21031.2),
            (5.0, 1000.0),
            (-steepest, steepest),
            (22.0, 20410.0),
        ]
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-FRAC_PI_4, FRAC_PI_4)]
    }
}

impl Limits<4, 1> for Interceptor {
    fn states(&self) -> [(f64, f64); 4] {
        self.state_bounds()
    }

    fn controls(&self) -> [(f64, f64); 1] {
        self.control_bounds()
    }
}

pub fn setup() -> Setup<4, 1> {
    let line = |s: f64| [19994.88 * s, 129.314 + 165.778 * s, 0.0, 19050.864];
    let setup = Setup {
        free_time: Some((100.0, 800.0)),
        end: [Some(19994.88), Some(295.092), Some(0.0), None],
        reference: Some(317.5329),
        ..Setup::new("climb", 50, 300.0, line(0.0))
    };
    setup.guess(line, |_| [0.0])
}
