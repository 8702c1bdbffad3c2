use dhj::prelude::*;

#[hamiltonian(parameters, value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0])]
struct NoList;

#[hamiltonian(parameters(g, g), value = |q: [f64; 1], p: [f64; 1]| self.g * q[0] * p[0])]
struct Twice {
    g: f64,
}

#[hamiltonian(parameters(gravity), value = |q: [f64; 1], p: [f64; 1]| self.g * q[0] * p[0])]
struct NoSuchField {
    g: f64,
}

#[hamiltonian(parameters(g), value = |q: [f64; 1], p: [f64; 1]| self.weight() * q[0] * p[0])]
struct OutOfSight {
    g: f64,
}

impl OutOfSight {
    fn weight(&self) -> f64 {
        2.0 * self.g
    }
}

#[hamiltonian(schemes(composition(4)), value = |q: [f64; 1], p: [f64; 1]| p[0] * p[0] + q[0])]
struct Plain;

fn main() {
    let _ = Plain.composition(0.1).sensitivity(State::new([0.0], [0.0]), 1);
}
