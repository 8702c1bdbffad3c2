//! The smallest user.

use dhj::prelude::*;

#[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| {
    q[0] * p[0] + self.h * (p[0] * p[0] / 2.0 - self.g * q[0].cos())
})]
struct Pendulum {
    h: f64,
    g: f64,
}

fn main() -> Result<(), dhj::Error> {
    let next = Pendulum { h: 0.1, g: 9.81 }.advance(State::new([1.0], [0.0]), 1)?;
    assert!((next.p[0] + 0.981 * 1f64.sin()).abs() < 1e-15);
    Ok(())
}
