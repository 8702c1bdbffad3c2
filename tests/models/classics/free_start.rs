//! Problems with a fixed time, and a free start or a parameter. Both are from Bocop.

use std::f64::consts::{LN_10, PI};

use dhj::prelude::*;

use super::{ANY, Limits, POSITIVE, Setup, Visitor};

/// The bioreactor of Bayen, Mairet, Martinon and Sebbah: algae, substrate and bacteria. It is stiff.
pub struct Bioreactor;

#[control_problem(schemes(step = hold(radau(2))))]
impl Bioreactor {
    fn velocity(&self, t: f64, [y, z, b]: [f64; 3], [u]: [f64; 1]) -> [f64; 3] {
        let light = (PI * t / 5.0).sin().max(0.0).powi(2);
        let growth = 0.1 * z / (z + 0.05);
        [
            light * y / (1.0 + y) - (0.005 + u) * y,
            u * (y - z) - growth * b,
            (growth - u) * b,
        ]
    }

    fn cost(&self, q: [f64; 3], _u: [f64; 1]) -> f64 {
        -q[2] / 3.0
    }

    fn state_bounds(&self) -> [(f64, f64); 3] {
        [POSITIVE, POSITIVE, (1e-3, f64::INFINITY)]
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [(0.0, 1.0)]
    }
}

impl Limits<3, 1> for Bioreactor {
    fn states(&self) -> [(f64, f64); 3] {
        self.state_bounds()
    }

    fn controls(&self) -> [(f64, f64); 1] {
        self.control_bounds()
    }
}

/// The insurance contract of Martinon, Picard and Raj. The state is the cover, the expenses, the
/// expected payout and the premium.
#[dhj::formula]
mod contract {
    pub fn revenue([cover, expenses, _, premium]: [f64; 4]) -> f64 {
        1.0 - premium + cover - expenses
    }

    pub fn health(t: f64, q: [f64; 4]) -> f64 {
        1.5 - 0.2 * t / (1.0 + q[1] * q[1])
    }

    /// The density of the illness's severity `t`.
    pub fn density(t: f64) -> f64 {
        0.25 * (-t / 4.0).exp() + (-2.5_f64).exp() / 10.0
    }

    pub fn rate(t: f64, q: [f64; 4], spending: f64, marginal_utility: f64) -> [f64; 4] {
        let benefit = 0.2 * t * 2.0 * q[1] / (1.0 + q[1] * q[1]).powi(2);
        [
            (1.0 - benefit / marginal_utility) * spending,
            spending,
            q[0] * density(t),
            0.0,
        ]
    }
}

const CONTRACT_BOUNDS: [(f64, f64); 4] = [(0.0, 1.5), (0.0, 1.5), (0.0, 1.5), POSITIVE];

pub struct Insurance;

#[control_problem(boundary_conditions, schemes(step = hold(rk4)))]
impl Insurance {
    fn velocity(&self, t: f64, q: [f64; 4], [spending]: [f64; 1]) -> [f64; 4] {
        contract::rate(t, q, spending, 10.0 * (-10.0 * contract::revenue(q)).exp())
    }

    fn cost(&self, t: f64, q: [f64; 4], _u: [f64; 1]) -> f64 {
        -(1.0 - (-10.0 * contract::revenue(q)).exp() + contract::health(t, q))
            * contract::density(t)
    }

    fn constraints(&self, t: f64, q: [f64; 4], _u: [f64; 1]) -> [f64; 3] {
        let revenue = contract::revenue(q);
        [-revenue, revenue - 0.4 * LN_10, -contract::health(t, q)]
    }

    fn terminal_constraints(&self, q: [f64; 4]) -> [f64; 3] {
        self.constraints(10.0, q, [0.0])
    }

    fn boundary_conditions(&self, _start: [f64; 4], end: [f64; 4]) -> [f64; 1] {
        [end[3] - end[2]]
    }

    fn state_bounds(&self) -> [(f64, f64); 4] {
        CONTRACT_BOUNDS
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [(0.0, 25.0)]
    }
}

impl Limits<4, 1> for Insurance {
    fn states(&self) -> [(f64, f64); 4] {
        self.state_bounds()
    }

    fn controls(&self) -> [(f64, f64); 1] {
        self.control_bounds()
    }

    fn path(&self, t: f64, q: [f64; 4], u: [f64; 1]) -> [Vec<f64>; 2] {
        [self.constraints(t, q, u).into(), vec![]]
    }

    fn ends(&self, start: [f64; 4], end: [f64; 4]) -> (f64, [Vec<f64>; 2]) {
        (
            0.0,
            [
                self.terminal_constraints(end).into(),
                self.boundary_conditions(start, end).into(),
            ],
        )
    }
}

/// The same, with the revenue, the health, the utility and its slope as controls.
pub struct InsuranceDae;

#[control_problem(equalities, boundary_conditions, schemes(step = hold(rk4)))]
impl InsuranceDae {
    fn velocity(&self, t: f64, q: [f64; 4], u: [f64; 5]) -> [f64; 4] {
        contract::rate(t, q, u[0], u[4])
    }

    fn cost(&self, t: f64, _q: [f64; 4], u: [f64; 5]) -> f64 {
        -u[3] * contract::density(t)
    }

    fn equalities(
        &self,
        t: f64,
        q: [f64; 4],
        [_, revenue, health, utility, slope]: [f64; 5],
    ) -> [f64; 4] {
        [
            revenue - contract::revenue(q),
            health - contract::health(t, q),
            utility - (1.0 - (-10.0 * revenue).exp() + health),
            slope - 10.0 * (-10.0 * revenue).exp(),
        ]
    }

    fn boundary_conditions(&self, _start: [f64; 4], end: [f64; 4]) -> [f64; 1] {
        [end[3] - end[2]]
    }

    fn state_bounds(&self) -> [(f64, f64); 4] {
        CONTRACT_BOUNDS
    }

    fn control_bounds(&self) -> [(f64, f64); 5] {
        [
            (0.0, 25.0),
            POSITIVE,
            POSITIVE,
            POSITIVE,
            (1e-3, f64::INFINITY),
        ]
    }
}

impl Limits<4, 5> for InsuranceDae {
    fn states(&self) -> [(f64, f64); 4] {
        self.state_bounds()
    }

    fn controls(&self) -> [(f64, f64); 5] {
        self.control_bounds()
    }

    fn path(&self, t: f64, q: [f64; 4], u: [f64; 5]) -> [Vec<f64>; 2] {
        [vec![], self.equalities(t, q, u).into()]
    }

    fn ends(&self, start: [f64; 4], end: [f64; 4]) -> (f64, [Vec<f64>; 2]) {
        (0.0, [vec![], self.boundary_conditions(start, end).into()])
    }
}

fn insurance<const M: usize>(name: &'static str, cost: f64) -> Setup<4, M> {
    let setup = Setup {
        free_start: [None, None, None, Some(ANY)],
        reference: Some(cost),
        ..Setup::new(name, 100, 10.0, [0.0, 1e-3, 0.0, 0.1])
    };
    setup.guess(|_| [0.1; 4], |_| [0.1; M])
}

pub fn visit(visitor: &mut impl Visitor) {
    let bioreactor = Setup {
        free_start: [Some((0.05, 0.25)), Some((0.5, 5.0)), Some((0.5, 3.0))],
        ..Setup::new("bioreactor", 600, 300.0, [50.0; 3])
    };
    visitor.visit(
        bioreactor.guess(|_| [50.0; 3], |_| [0.5]),
        &Bioreactor,
        Bioreactor::step,
    );
    visitor.visit(
        insurance("insurance", -2.058436),
        &Insurance,
        Insurance::step,
    );
    visitor.visit(
        insurance("insurance_dae", -2.058242),
        &InsuranceDae,
        InsuranceDae::step,
    );
}
