//! The manual, one page to a module. Start with the [`tutorial`].
//!
//! These modules hold no code, and exist only in the documentation. The same pages, with their
//! pictures, are in the repository's `docs` folder.

/// Doctests read each file as it is, so that a failure has its line number. The documentation
/// reads it with its links rewritten.
macro_rules! pages {
    ($($name:ident $file:tt $summary:literal)*) => {$(
        #[doc = concat!($summary, "\n\n")]
        #[cfg_attr(all(doctest, feature = "std"), doc = include_str!(concat!("../docs/", $file)))]
        #[cfg_attr(not(doctest), doc = dhj_macros::manual_page!($file))]
        pub mod $name {
            // Tells Cargo that the documentation depends on the file.
            const _: &str = include_str!(concat!("../docs/", $file));
        }
    )*};
}

pages! {
    tutorial "tutorial.md" "One pendulum, from its Lagrangian to a simulation, a plan, a feedback and a file."
    coming_from "coming-from.md" "The terms of CasADi, acados, hj_reachability and REBOUND beside those of dhj."
    subset "subset.md" "Write a formula: the Rust that the macros can differentiate."
    formulas "formulas.md" "Share functions and types between models, and make one model in several sizes."
    derivatives "derivatives.md" "What values and derivatives are at kinks, at singular points and near overflow."
    tables_and_roots "tables-and-roots.md" "Use measured data and implicit equations in a formula."
    mechanics "mechanics.md" "Simulate a Hamiltonian or a Lagrangian with a symplectic integrator."
    error_control "error-control.md" "Simulate to a tolerance, with steps that adapt."
    forces_and_constraints "forces-and-constraints.md" "Add friction, drives, joints and wheels to a mechanical system."
    parameters "parameters.md" "Differentiate an orbit in a model's parameters, or sweep over them."
    hamilton_jacobi "hamilton-jacobi.md" "Solve the discrete Hamilton–Jacobi equation, two-point problems and Riccati equations."
    control_problems "control-problems.md" "Write an optimal control problem: dynamics, costs and constraints."
    planner "planner.md" "Optimise a trajectory, once or as a model-predictive controller."
    bellman "bellman.md" "Compute optimal feedback and reachable sets by dynamic programming on a grid."
    grids "grids.md" "Make a grid, and interpolate a function on it."
    clusters "clusters.md" "Spread a grid over the machines of an MPI cluster."
    embedding "embedding.md" "Use dhj in your own program: features, threads, files and microcontrollers."
    maths "maths.md" "Find the function and the test for each equation of the paper."
    architecture "architecture.md" "How the macros and the runtime are built, for those who change them."
    benchmarks "benchmarks.md" "Speed and accuracy beside other tools, and how to measure them."
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
