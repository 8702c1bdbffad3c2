//! Problems with a fixed time and a fixed start.

use dhj::prelude::*;

use super::{ANY, Limits, POSITIVE, Setup, Visitor};

/// A double integrator that turns back before a wall: the beam of Bocop, and Bryson and Denham's problem.
pub struct Beam {
    weight: f64,
    walls: (f64, f64),
    force: (f64, f64),
}

#[control_problem(schemes(step = hold(rk4)))]
impl Beam {
    fn velocity(&self, [_, v]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] {
        [v, u]
    }

    fn cost(&self, _q: [f64; 2], [u]: [f64; 1]) -> f64 {
        self.weight * u * u
    }

    fn state_bounds(&self) -> [(f64, f64); 2] {
        [self.walls, ANY]
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [self.force]
    }
}

impl Limits<2, 1> for Beam {
    fn states(&self) -> [(f64, f64); 2] {
        self.state_bounds()
    }

    fn controls(&self) -> [(f64, f64); 1] {
        self.control_bounds()
    }
}

/// The hanging chain of COPS: its height, potential energy and length.
pub struct Chain;

#[control_problem(schemes(step = hold(rk4)))]
impl Chain {
    fn velocity(&self, q: [f64; 3], [slope]: [f64; 1]) -> [f64; 3] {
        let arc = (1.0 + slope * slope).sqrt();
        [slope, q[0] * arc, arc]
    }

    fn cost(&self, _q: [f64; 3], _u: [f64; 1]) -> f64 {
        0.0
    }

    fn terminal_cost(&self, q: [f64; 3]) -> f64 {
        q[1]
    }
}

impl Limits<3, 1> for Chain {
    fn ends(&self, _start: [f64; 3], end: [f64; 3]) -> (f64, [Vec<f64>; 2]) {
        (self.terminal_cost(end), [vec![], vec![]])
    }
}

/// Petit and Sciarretta's electric vehicle on a hilly road.
pub struct ElectricVehicle;

#[control_problem(schemes(step = hold(rk4)))]
impl ElectricVehicle {
    fn velocity(&self, [x, v]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] {
        let road = 3.0 + 0.4 * x - x * x + 0.1 * x.powi(3);
        [v, u - 1e-3 * v * v - 0.1 - road]
    }

    fn cost(&self, [_, v]: [f64; 2], [u]: [f64; 1]) -> f64 {
        1e3 * u * (v + u)
    }
}

impl Limits<2, 1> for ElectricVehicle {}

/// Rao and Mease's problem, with a fast transient at each end.
pub struct Hypersensitive;

#[control_problem(schemes(step = hold(rk4)))]
impl Hypersensitive {
    fn velocity(&self, [x]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] {
        [u - x.powi(3)]
    }

    fn cost(&self, [x]: [f64; 1], [u]: [f64; 1]) -> f64 {
        x * x + u * u
    }
}

impl Limits<1, 1> for Hypersensitive {}

/// Robbins's problem, which touches its bound ever more often.
pub struct Robbins;

#[control_problem(schemes(step = hold(rk4)))]
impl Robbins {
    fn velocity(&self, q: [f64; 3], [u]: [f64; 1]) -> [f64; 3] {
        [q[1], q[2], u]
    }

    fn cost(&self, q: [f64; 3], [u]: [f64; 1]) -> f64 {
        3.0 * q[0] + u * u / 2.0
    }

    fn state_bounds(&self) -> [(f64, f64); 3] {
        [POSITIVE, ANY, ANY]
    }
}

impl Limits<3, 1> for Robbins {
    fn states(&self) -> [(f64, f64); 3] {
        self.state_bounds()
    }
}

/// The Van der Pol oscillator of Bocop.
pub struct VanDerPol;

#[control_problem(schemes(step = hold(rk4)))]
impl VanDerPol {
    fn velocity(&self, [x, v]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] {
        [v, (1.0 - x * x) * v - x + u]
    }

    fn cost(&self, [x, v]: [f64; 2], [u]: [f64; 1]) -> f64 {
        (x * x + v * v + u * u) / 2.0
    }
}

impl Limits<2, 1> for VanDerPol {}

pub fn visit(visitor: &mut impl Visitor) {
    let turn = |name, steps, cost| Setup {
        end: [Some(0.0), Some(-1.0)],
        reference: Some(cost),
        ..Setup::new(name, steps, 1.0, [0.0, 1.0])
    };
    let beam = &Beam {
        weight: 1.0,
        walls: (0.0, 0.1),
        force: (-10.0, 10.0),
    };
    visitor.visit(turn("beam", 100, 8.891359), beam, Beam::step);
    let beam = &Beam {
        weight: 0.5,
        walls: (f64::NEG_INFINITY, 1.0 / 9.0),
        force: ANY,
    };
    visitor.visit(turn("bryson_denham", 99, 4.000919), beam, Beam::step);

    let (slope, height) = (
        |s: f64| 8.0 * (s - 0.25),
        |s: f64| 8.0 * s * (s / 2.0 - 0.25) + 1.0,
    );
    let chain = Setup {
        end: [Some(3.0), None, Some(4.0)],
        reference: Some(5.068506),
        ..Setup::new("chain", 100, 1.0, [1.0, 0.0, 0.0])
    };
    let chain = chain.guess(
        |s| [height(s), height(s) * slope(s), slope(s)],
        |s| [slope(s)],
    );
    visitor.visit(chain, &Chain, Chain::step);

    let vehicle = Setup {
        end: [Some(10.0), Some(0.0)],
        reference: Some(1228700.388),
        ..Setup::new("electric_vehicle", 100, 1.0, [0.0; 2])
    };
    visitor.visit(vehicle, &ElectricVehicle, ElectricVehicle::step);

    let hypersensitive = Setup {
        end: [Some(1.5)],
        reference: Some(6.751676),
        ..Setup::new("hypersensitive", 1000, 50.0, [1.0])
    };
    visitor.visit(
        hypersensitive.guess(|_| [1.0], |_| [0.0]),
        &Hypersensitive,
        Hypersensitive::step,
    );

    let robbins = Setup {
        end: [Some(0.0); 3],
        reference: Some(19.63789),
        ..Setup::new("robbins", 100, 10.0, [1.0, -2.0, 0.0])
    };
    visitor.visit(
        robbins.guess(|_| [0.1; 3], |_| [0.1]),
        &Robbins,
        Robbins::step,
    );

    let van_der_pol = Setup {
        reference: Some(1.047830),
        ..Setup::new("van_der_pol", 100, 2.0, [1.0, 0.0])
    };
    visitor.visit(van_der_pol, &VanDerPol, VanDerPol::step);
}
