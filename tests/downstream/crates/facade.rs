//! A library that hands dhj on to its users.

pub use r#gen as solver;

#[solver::hamiltonian(schemes(midpoint), value = |q: [f64; 1], p: [f64; 1]| {
    (q[0] * q[0] + p[0] * p[0]) / 2.0
})]
pub struct Spring;

/// Declares a model, in a crate that does not know where dhj is.
#[macro_export]
macro_rules! parabola {
    ($name:ident) => {
        #[$crate::solver::generating_function(crate = $crate::solver, value = |q: [f64; 1]| q[0] * q[0])]
        struct $name;
    };
}
