//! The Sun and five outer bodies, in astronomical units, days and solar masses.
//!
//! The data are from Hairer, Lubich and Wanner, *Geometric Numerical Integration*, chapter I.

use dhj::prelude::*;

pub const G: f64 = 2.95912208286e-4;

pub const MASS: [f64; 6] = [
    1.00000597682,
    0.000954786104043,
    0.000285583733151,
    0.0000437273164546,
    0.0000517759138449,
    1.0 / 1.3e8,
];

const POSITION: [[f64; 3]; 6] = [
    [0.0, 0.0, 0.0],
    [-3.5023653, -3.8169847, -1.5507963],
    [9.0755314, -3.0458353, -1.6483708],
    [8.3101420, -16.2901086, -7.2521278],
    [11.4707666, -25.7294829, -10.8169456],
    [-15.5387357, -25.2225594, -3.1902382],
];

const VELOCITY: [[f64; 3]; 6] = [
    [0.0, 0.0, 0.0],
    [0.00565429, -0.00412490, -0.00190589],
    [0.00168318, 0.00483525, 0.00192462],
    [0.00354178, 0.00137102, 0.00055029],
    [0.00288930, 0.00114527, 0.00039677],
    [0.00276725, -0.00170702, -0.00136504],
];

pub struct Planets {
    pub mass: [f64; 6],
}

#[hamiltonian(schemes(stormer_verlet, gauss16 = gauss(8)))]
impl Planets {
    pub fn value(&self, q: [f64; 18], p: [f64; 18]) -> f64 {
        let mut energy = 0.0;
        for i in 0..6 {
            let momentum: f64 = (0..3).map(|c| p[3 * i + c].powi(2)).sum();
            energy += momentum / (2.0 * self.mass[i]);
            for j in 0..i {
                let distance: f64 = (0..3).map(|c| (q[3 * i + c] - q[3 * j + c]).powi(2)).sum();
                energy -= G * self.mass[i] * self.mass[j] / distance.sqrt();
            }
        }
        energy
    }
}

/// The state at time zero.
pub fn start() -> State<18> {
    State::new(
        std::array::from_fn(|i| POSITION[i / 3][i % 3]),
        std::array::from_fn(|i| MASS[i / 3] * VELOCITY[i / 3][i % 3]),
    )
}
