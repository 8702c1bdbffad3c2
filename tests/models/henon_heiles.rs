//! The Hénon–Heiles system.

use dhj::prelude::*;

#[hamiltonian(schemes(fast = composition(8)), value = |q: [f64; 2], p: [f64; 2]| {
    let squares = p[0] * p[0] + p[1] * p[1] + q[0] * q[0] + q[1] * q[1];
    squares / 2.0 + q[0] * q[0] * q[1] - q[1].powi(3) / 3.0
})]
pub struct HenonHeiles;

/// The state with `q = (0, y)`, `p₁ = 0` and `p₀ > 0` at `H = 1/8`.
pub fn launch(y: f64) -> State<2> {
    let potential = HenonHeiles.value([0.0, y], [0.0; 2]);
    State::new([0.0, y], [(2.0 * (0.125 - potential)).sqrt(), 0.0])
}
