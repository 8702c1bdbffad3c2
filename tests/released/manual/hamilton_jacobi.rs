//! The programs of `docs/hamilton-jacobi.md`, as released.

#[cfg(feature = "std")]
#[test]
fn solution() -> Result<(), dhj::Error> {
    use dhj::hamilton_jacobi as hj;
    use dhj::prelude::*;

    #[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| q[0] * p[0] + self.h * p[0] * p[0] / 2.0)]
    struct Particle { h: f64 }

    #[generating_function(value = |q: [f64; 1]| -q[0] * q[0] / 2.0)]
    struct Lens;

    let system = Particle { h: 0.1 };
    let solution = hj::Solution::new(&system, &Lens);
    assert!((solution.at(5).eval([1.0])?.value + 1.0).abs() < 1e-14);

    // It solves the right Hamilton–Jacobi equation, until all the rays meet at t = 1.
    assert!(hj::right_residual(&system, &solution.at(5), &solution.at(6), 5, [1.0])?.abs() < 1e-14);
    let error = solution.at(12).eval([1.0]).unwrap_err();
    assert!(error.to_string().starts_with("step 10: at or past a caustic"));

    // The two-point action is |q - q₀|² / (2 k h).
    let path = hj::two_point(&system, [0.0], [3.0], 10)?;
    assert!((path.action - 4.5).abs() < 1e-14);
    Ok::<(), dhj::Error>(())
}

#[cfg(feature = "std")]
#[test]
fn riccati() -> Result<(), dhj::Error> {
    use dhj::hamilton_jacobi::riccati::{LagrangianSpace, LinearSystem, Regulator};
    use dhj::nalgebra::matrix;
    use dhj::prelude::*;

    // H⁻ = ½ pᵀM⁻¹p + pᵀL q' + ½ q'ᵀK q': a free particle, with a front that focuses in one step.
    let system = LinearSystem::left(matrix![1.0], matrix![-1.0], matrix![0.0])?;
    let s = Quadratic { a: matrix![-1.0], b: [0.0], c: 0.0 };
    assert!(system.advance(&s).is_err());

    let focus = system.image(&LagrangianSpace::from_quadratic(&s)?)?;
    assert!(!focus.is_transversal());
    assert!((system.image(&focus)?.to_quadratic()?.a[0] - 1.0).abs() < 1e-14);

    // x' = 2x + u at the cost u²: the stabilising root is 3, not 0.
    let best = Regulator::new(matrix![2.0], matrix![1.0], matrix![0.0], matrix![1.0]).stationary()?;
    assert!((best.p[0] - 3.0).abs() < 1e-14 && (best.gain[0] - 1.5).abs() < 1e-14);
    Ok::<(), dhj::Error>(())
}
