//! A model made of another crate's formulas.
#![deny(warnings)]

use dhj::prelude::*;
use physics::plane::*;
use physics::{DIMENSION, Spring, drag as resistance};

physics::quadruple!(quadruple, dhj::formula);

#[dhj::formula]
fn loss(v: f64) -> f64 {
    quadruple(resistance(v, 1.0))
}

struct Model {
    spring: Spring,
    arm: Vector2,
}

#[hamiltonian]
impl Model {
    fn value(&self, q: [f64; DIMENSION], p: [f64; DIMENSION]) -> f64 {
        let arm: Vector2 = self.arm;
        Spring::energy(&self.spring, q[0]) + loss(q[1]) + arm * Vector2::new(p[0], p[1])
    }
}

fn main() {
    let model = Model {
        spring: Spring::new(3.0),
        arm: Vector2::new(5.0, 7.0),
    };
    // H = 3 q₀² / 2 + 5 q₁³ + 5 p₁ - 7 p₀.
    assert_eq!(model.d1([2.0, 2.0], [1.0, 1.0]), [6.0, 60.0]);
    assert_eq!(model.d2([2.0, 2.0], [1.0, 1.0]), [-7.0, 5.0]);
}
