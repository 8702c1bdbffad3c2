//! Steps allocate nothing. This binary has one test, since the count is of the whole process.

use std::alloc::System;

use dhj::prelude::*;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[hamiltonian(schemes(gauss(8), composition(6)), value = |q: [f64; 2], p: [f64; 2]| {
    (p[0] * p[0] + p[1] * p[1]) / 2.0 + q[0].cosh() + 50.0 * (q[1] - q[0]).powi(2)
})]
struct Springs;

#[discrete_hamiltonian(right = |q: [f64; 2], p: [f64; 2]| q[0] * p[0] + q[1] * p[1] + 0.1 * (q[0] * p[1]).cos())]
struct Implicit;

fn allocations(system: impl DiscreteSystem<2>) -> usize {
    let z = State::new([0.3, 0.2], [0.1, -0.4]);
    let region = Region::new(ALLOCATOR);
    let next = system.step(z).unwrap();
    system.step_back(next).unwrap();
    system.advance(z, 100).unwrap();
    system.jacobian(z).unwrap();
    region.change().allocations
}

#[test]
fn steps_allocate_nothing() {
    assert_eq!(allocations(Implicit), 0);
    assert_eq!(allocations(Springs.composition(0.01)), 0);
    assert_eq!(allocations(Springs.gauss(0.01)), 0);
    // Stiff, so by Newton's method.
    assert_eq!(allocations(Springs.gauss(2.0)), 0);
}
