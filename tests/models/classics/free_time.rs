//! Problems with a free final time.
//!
//! Two of them sum a cost over the steps, with no factor `h`. That makes them discrete problems,
//! whose duration is a state that does not move.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_6, PI};

use dhj::prelude::*;

use super::{ANY, Limits, POSITIVE, Setup, Visitor};

/// One step of the classical Runge–Kutta method.
#[dhj::formula]
fn rk4<const N: usize>(rate: impl Fn([f64; N]) -> [f64; N], q: [f64; N], h: f64) -> [f64; N] {
    let a = rate(q);
    let b = rate(std::array::from_fn(|i| q[i] + h / 2.0 * a[i]));
    let c = rate(std::array::from_fn(|i| q[i] + h / 2.0 * b[i]));
    let d = rate(std::array::from_fn(|i| q[i] + h * c[i]));
    std::array::from_fn(|i| q[i] + h / 6.0 * (a[i] + 2.0 * b[i] + 2.0 * c[i] + d[i]))
}

/// The cart and pendulum of Vanroye and others, with the suite's free parameter as the last state.
pub struct CartPendulum;

#[control_problem(schemes(step = hold(rk4)))]
impl CartPendulum {
    fn velocity(&self, [_, v, angle, spin, parameter]: [f64; 5], [force]: [f64; 1]) -> [f64; 5] {
        let turn = |push: f64| -1.5 * (push * angle.cos() + 9.81 * angle.sin());
        let push = -2.0
            * (force + spin * angle.sin() - turn(parameter) * angle.cos() / 2.0 - 2.0 * parameter);
        [v, push, spin, turn(push), 0.0]
    }

    fn cost(&self, _q: [f64; 5], _u: [f64; 1]) -> f64 {
        1.0
    }

    fn state_bounds(&self) -> [(f64, f64); 5] {
        [(-1.0, 1.0), (-2.0, 2.0), ANY, ANY, ANY]
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-5.0, 5.0)]
    }
}

impl Limits<5, 1> for CartPendulum {
    fn states(&self) -> [(f64, f64); 5] {
        self.state_bounds()
    }

    fn controls(&self) -> [(f64, f64); 1] {
        self.control_bounds()
    }
}

/// The hang glider in a thermal, of Bulirsch and others.
pub struct Glider;

#[control_problem(schemes(step = hold(rk4)))]
impl Glider {
    fn velocity(&self, [x, _, vx, vy]: [f64; 4], [lift]: [f64; 1]) -> [f64; 4] {
        let r = (x / 100.0 - 2.5).powi(2);
        let w = vy - 2.5 * (1.0 - r) * (-r).exp();
        let (pressure, drag) = (
            0.0791 * (vx * vx + w * w).sqrt(),
            0.034 + 0.069662 * lift * lift,
        );
        [
            vx,
            vy,
            -pressure * (lift * w + drag * vx),
            pressure * (lift * vx - drag * w) - 9.81,
        ]
    }

    fn cost(&self, _q: [f64; 4], _u: [f64; 1]) -> f64 {
        0.0
    }

    fn terminal_cost(&self, q: [f64; 4]) -> f64 {
        -q[0]
    }

    fn state_bounds(&self) -> [(f64, f64); 4] {
        [POSITIVE, ANY, POSITIVE, ANY]
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [(0.0, 1.4)]
    }
}

impl Limits<4, 1> for Glider {
    fn states(&self) -> [(f64, f64); 4] {
        self.state_bounds()
    }

    fn controls(&self) -> [(f64, f64); 1] {
        self.control_bounds()
    }

    fn ends(&self, _start: [f64; 4], end: [f64; 4]) -> (f64, [Vec<f64>; 2]) {
        (self.terminal_cost(end), [vec![], vec![]])
    }
}

pub fn glider() -> Setup<4, 1> {
    let setup = Setup {
        free_time: Some(POSITIVE),
        end: [None, Some(900.0), Some(13.23), Some(-1.288)],
        reference: Some(-1247.696),
        ..Setup::new("glider", 100, 1.0, [0.0, 1000.0, 13.23, -1.288])
    };
    setup.guess(
        |s| [13.23 * s, 1000.0 - 100.0 * s, 13.23, -1.288],
        |_| [0.7],
    )
}

/// The quadrotor of Vanroye and others: position, velocity, roll, pitch and the duration.
pub struct Quadrotor;

#[control_problem]
impl Quadrotor {
    fn next(&self, q: [f64; 9], [thrust, roll_rate, pitch_rate, yaw]: [f64; 4]) -> [f64; 9] {
        let rate = |q: [f64; 9]| {
            let (ahead, aside) = (q[7].sin() * q[6].cos(), q[6].sin());
            [
                q[3],
                q[4],
                q[5],
                thrust * (yaw.cos() * ahead + yaw.sin() * aside),
                thrust * (yaw.sin() * ahead - yaw.cos() * aside),
                thrust * q[7].cos() * q[6].cos() - 9.81,
                roll_rate,
                pitch_rate,
                0.0,
            ]
        };
        rk4(rate, q, q[8] / 60.0)
    }

    fn cost(&self, q: [f64; 9], u: [f64; 4]) -> f64 {
        1e-8 * (u[0] * u[0] + q[6] * q[6] + q[7] * q[7] + u[3] * u[3]) + 100.0 * u[3] * u[3]
    }

    fn terminal_cost(&self, q: [f64; 9]) -> f64 {
        q[8]
    }

    fn constraints(&self, q: [f64; 9], _u: [f64; 4]) -> [f64; 1] {
        self.terminal_constraints(q)
    }

    fn terminal_constraints(&self, q: [f64; 9]) -> [f64; 1] {
        [0.55_f64.cos() - q[6].cos() * q[7].cos()]
    }

    fn state_bounds(&self) -> [(f64, f64); 9] {
        let tilt = (-FRAC_PI_2, FRAC_PI_2);
        [ANY, ANY, ANY, ANY, ANY, ANY, tilt, tilt, POSITIVE]
    }

    fn control_bounds(&self) -> [(f64, f64); 4] {
        [(0.0, 45.9), (-3.0, 3.0), (-3.0, 3.0), ANY]
    }
}

impl Limits<9, 4> for Quadrotor {
    fn states(&self) -> [(f64, f64); 9] {
        self.state_bounds()
    }

    fn controls(&self) -> [(f64, f64); 4] {
        self.control_bounds()
    }

    fn path(&self, _t: f64, q: [f64; 9], u: [f64; 4]) -> [Vec<f64>; 2] {
        [self.constraints(q, u).into(), vec![]]
    }

    fn ends(&self, _start: [f64; 9], end: [f64; 9]) -> (f64, [Vec<f64>; 2]) {
        (
            self.terminal_cost(end),
            [self.terminal_constraints(end).into(), vec![]],
        )
    }
}

/// The particle of COPS, steered by the direction of a constant thrust.
pub struct Steering;

#[control_problem(schemes(step = hold(rk4)))]
impl Steering {
    fn velocity(&self, q: [f64; 4], [angle]: [f64; 1]) -> [f64; 4] {
        [q[2], q[3], 100.0 * angle.cos(), 100.0 * angle.sin()]
    }

    fn cost(&self, _q: [f64; 4], _u: [f64; 1]) -> f64 {
        1.0
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-FRAC_PI_2, FRAC_PI_2)]
    }
}

impl Limits<4, 1> for Steering {
    fn controls(&self) -> [(f64, f64); 1] {
        self.control_bounds()
    }
}

/// The truck with two trailers, of Vanroye and others: the last trailer's position, three headings,
/// the speed, the steering angle and the duration.
pub struct Truck;

#[control_problem]
impl Truck {
    fn next(&self, q: [f64; 8], u: [f64; 2]) -> [f64; 8] {
        let rate = |[_, _, truck, first, second, speed, steering, _]: [f64; 8]| {
            let ((s1, c1), (s2, c2)) = ((truck - first).sin_cos(), (first - second).sin_cos());
            let w0 = speed * steering.tan() / 0.4;
            let (w1, v1) = (
                (speed * s1 - 0.1 * c1 * w0) / 1.1,
                speed * c1 + 0.1 * s1 * w0,
            );
            let (w2, v2) = ((v1 * s2 - 0.2 * c2 * w1) / 0.8, v1 * c2 + 0.2 * s2 * w1);
            [
                v2 * second.cos(),
                v2 * second.sin(),
                w0,
                w1,
                w2,
                u[0],
                u[1],
                0.0,
            ]
        };
        rk4(rate, q, q[7] / 100.0)
    }

    fn cost(&self, q: [f64; 8], _u: [f64; 2]) -> f64 {
        (q[2] - q[3]).powi(2) + (q[3] - q[4]).powi(2)
    }

    fn terminal_cost(&self, q: [f64; 8]) -> f64 {
        q[7]
    }

    fn constraints(&self, q: [f64; 8], _u: [f64; 2]) -> [f64; 4] {
        [q[2] - q[3], q[3] - q[2], q[3] - q[4], q[4] - q[3]].map(|hitch| hitch - FRAC_PI_2)
    }

    fn state_bounds(&self) -> [(f64, f64); 8] {
        let (heading, steering) = ((-FRAC_PI_2, FRAC_PI_2), (-FRAC_PI_6, FRAC_PI_6));
        [
            ANY,
            ANY,
            heading,
            heading,
            ANY,
            (-0.2, 0.2),
            steering,
            POSITIVE,
        ]
    }

    fn control_bounds(&self) -> [(f64, f64); 2] {
        [(-1.0, 1.0), (-PI / 10.0, PI / 10.0)]
    }
}

impl Limits<8, 2> for Truck {
    fn states(&self) -> [(f64, f64); 8] {
        self.state_bounds()
    }

    fn controls(&self) -> [(f64, f64); 2] {
        self.control_bounds()
    }

    fn path(&self, _t: f64, q: [f64; 8], u: [f64; 2]) -> [Vec<f64>; 2] {
        [self.constraints(q, u).into(), vec![]]
    }

    fn ends(&self, _start: [f64; 8], end: [f64; 8]) -> (f64, [Vec<f64>; 2]) {
        (self.terminal_cost(end), [vec![], vec![]])
    }
}

pub fn visit(visitor: &mut impl Visitor) {
    let cart = Setup {
        free_time: Some(POSITIVE),
        free_start: [None, Some(ANY), None, None, Some(ANY)],
        end: [None, None, Some(PI), Some(0.0), None],
        reference: Some(1.744363),
        ..Setup::new("cart_pendulum", 100, 1.0, [0.0; 5])
    };
    visitor.visit(cart, &CartPendulum, CartPendulum::step);
    visitor.visit(glider(), &Glider, Glider::step);

    let rest = [0.01, 5.0, 2.5, 0.0, 0.0, 0.0];
    let quadrotor = Setup {
        free_start: std::array::from_fn(|i| (i == 8).then_some(ANY)),
        end: std::array::from_fn(|i| rest.get(i).copied()),
        reference: Some(1.493863),
        ..Setup::new(
            "quadrotor",
            60,
            60.0,
            [0.0, 0.0, 2.5, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0],
        )
    };
    let quadrotor = quadrotor.guess(
        |_| std::array::from_fn(|i| f64::from(i == 8)),
        |_| [10.0, 0.0, 0.0, 0.0],
    );
    visitor.visit(quadrotor, &Quadrotor, |model, _| model);

    let steering = Setup {
        free_time: Some(POSITIVE),
        end: [None, Some(5.0), Some(45.0), Some(0.0)],
        reference: Some(0.5545770),
        ..Setup::new("steering", 100, 1.0, [0.0; 4])
    };
    visitor.visit(
        steering.guess(|s| [0.0, 5.0 * s, 45.0 * s, 0.0], |_| [0.0]),
        &Steering,
        Steering::step,
    );

    let parked = [0.0, -2.0, FRAC_PI_2, FRAC_PI_2, FRAC_PI_2];
    let truck = Setup {
        free_start: std::array::from_fn(|i| (i >= 5).then_some(ANY)),
        end: std::array::from_fn(|i| parked.get(i).copied()),
        reference: Some(63.66644),
        ..Setup::new(
            "truck_trailer",
            100,
            100.0,
            [0.0, 0.0, 0.0, 0.0, 0.0, -0.2, 0.0, 1.0],
        )
    };
    let truck = truck.guess(|_| [0.0, 0.0, 0.1, 0.0, 0.0, -0.2, 0.0, 1.0], |_| [0.0; 2]);
    visitor.visit(truck, &Truck, |model, _| model);
}
