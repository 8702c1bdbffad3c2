use dhj::prelude::*;

#[lagrangian(
    schemes(gauss(2)),
    value = |q: [f64; 2], v: [f64; 2]| v[0] * v[0] + v[1] * v[1] - q[1],
    holonomic = |q: [f64; 2]| [q[0].hypot(q[1]) - 1.0],
)]
struct HolonomicByGauss;

#[lagrangian(
    schemes(radau(2)),
    value = |q: [f64; 2], v: [f64; 2]| v[0] * v[0] + v[1] * v[1] - q[1],
    nonholonomic = |q: [f64; 2], v: [f64; 2]| [v[0] - q[0] * v[1]],
)]
struct NonholonomicByRadau;

#[lagrangian(
    value = |q: [f64; 2], v: [f64; 2]| v[0] * v[0] + v[1] * v[1] - q[1],
    nonholonomic = |_q: [f64; 2], v: [f64; 2]| [v[0] * v[1] - 1.0],
)]
struct NotLinear;

#[hamiltonian(
    value = |q: [f64; 1], p: [f64; 1]| p[0] * p[0] + q[0],
    holonomic = |q: [f64; 1]| [q[0], q[0] - 1.0],
)]
struct TooMany;

#[hamiltonian(
    value = |q: [f64; 2], p: [f64; 2]| p[0] * p[0] + p[1] * p[1] + q[1],
    nonholonomic = |q: [f64; 2], v: [f64; 2]| [v[0] - q[0] * v[1]],
)]
struct NonholonomicInAHamiltonian;

#[hamiltonian(
    value = |q: [f64; 2], p: [f64; 2]| p[0] * p[0] + p[1] * p[1] + q[1],
    holonomic = |t: f64, q: [f64; 2]| [q[1] - (self.height)(t)],
)]
struct MovedOutOfSight {
    height: fn(f64) -> f64,
}

struct NoValue;

#[lagrangian(force)]
impl NoValue {
    fn force(&self, _q: [f64; 1], v: [f64; 1]) -> [f64; 1] {
        [-v[0]]
    }
}

fn main() {
    let _ = HolonomicByGauss.gauss(0.1).step(State::new([1.0, 0.0], [0.0; 2]));
}
