//! Single steps, whose compiled code the test reads.
#![no_std]

use dhj::prelude::*;

#[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| {
    q[0] * p[0] + self.0 * (p[0] * p[0] / 2.0 + q[0].powi(4) / 4.0)
})]
struct Quartic(f64);

#[hamiltonian(schemes(stormer_verlet, midpoint), value = |q: [f64; 1], p: [f64; 1]| {
    p[0] * p[0] / 2.0 + q[0].powi(4) / 4.0
})]
struct Flow;

#[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| {
    q[0] * p[0] + self.0 * (p[0] * p[0] / 2.0 - q[0].cos())
})]
struct Pendulum(f64);

macro_rules! steps {
    ($($name:ident: |$h:ident| $system:expr;)*) => {$(
        #[unsafe(no_mangle)]
        pub fn $name($h: f64, z: State<1>) -> Option<State<1>> {
            $system.step(z).ok()
        }
    )*};
}

steps! {
    step_of_a_map: |h| Quartic(h);
    step_of_a_scheme: |h| Flow.stormer_verlet(h);
    step_of_a_pendulum: |h| Pendulum(h);
    step_by_newton: |h| Flow.midpoint(h);
}
