use dhj::prelude::*;

#[hamiltonian(schemes(composition(4)), value = |q: [f64; 1], p: [f64; 1]| p[0] * p[0] + q[0])]
struct Composed;

#[lagrangian(
    schemes(gauss(2)),
    value = |q: [f64; 2], v: [f64; 2]| v[0] * v[0] + v[1] * v[1] - q[1],
    nonholonomic = |q: [f64; 2], v: [f64; 2]| [v[0] - q[0] * v[1]],
)]
struct Constrained;

fn main() {
    let _ = Composed.composition(0.1).adaptive(1e-9);
    let _ = Constrained.gauss(0.1).adaptive(1e-9);
}
