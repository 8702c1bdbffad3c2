//! Steps and plans allocate nothing. The count is of the whole process, so this runs without the
//! test harness, whose own thread allocates.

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

#[control_problem(
    schemes(midpoint),
    velocity = |q: [f64; 1], u: [f64; 1]| [u[0].tanh() - q[0].sin()],
    cost = |q: [f64; 1], u: [f64; 1]| q[0] * q[0] + u[0] * u[0],
    constraints = |q: [f64; 1], _u: [f64; 1]| [q[0] - 2.0],
)]
struct Damped;

fn planning_allocations() -> usize {
    let mut planner = Planner::new(Damped.midpoint(0.1), 20).end_at([0.1]);
    let region = Region::new(ALLOCATOR);
    // Plans that are held stay as they were.
    let held = [1.0, 0.5, 0.0].map(|q| planner.solve([q]).unwrap());
    planner.resolve([0.9]).unwrap();
    assert_eq!(
        held.each_ref().map(|plan| plan.states()[0][0]),
        [1.0, 0.5, 0.0]
    );
    planner.set_end([Some(50.0)]);
    planner.resolve([0.8]).unwrap_err();
    region.change().allocations
}

fn main() {
    assert_eq!(planning_allocations(), 0);
    assert_eq!(allocations(Implicit), 0);
    assert_eq!(allocations(Springs.composition(0.01)), 0);
    assert_eq!(allocations(Springs.gauss(0.01)), 0);
    // Stiff, so by Newton's method.
    assert_eq!(allocations(Springs.gauss(2.0)), 0);

    let region = Region::new(ALLOCATOR);
    dhj::hamilton_jacobi::f_plus(&Implicit, &Quadratic::default(), 0, [0.3, 0.2]).unwrap();
    assert_eq!(region.change().allocations, 0);
}
