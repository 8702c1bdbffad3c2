use dhj::prelude::*;

#[hamiltonian(
    schemes(stormer_verlett),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct Unknown;

#[hamiltonian(
    schemes(gauss(9)),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct TooManyStages;

#[hamiltonian(
    schemes(lobatto(1)),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct TooFewStages;

#[hamiltonian(
    schemes(composition(5)),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct OddOrder;

#[hamiltonian(
    schemes(gauss(2), gauss(3)),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct Twice;

#[hamiltonian(
    schemes(galerkin(basis = |tau| [1.0, 2.0], weights = [0.5, 0.5], nodes = [0.0, 1.0])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct SingularM;

#[hamiltonian(
    schemes(galerkin(basis = |tau| [1.0, tau], weights = [1.0, 0.0], nodes = [0.0, 1.0])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct ZeroWeight;

#[hamiltonian(
    schemes(galerkin(basis = |tau| [1.0, tau], weights = [0.5, 0.5], nodes = [0.5])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct Lengths;

#[hamiltonian(
    schemes(galerkin(basis = |tau| [1.0, tau], weights = [0.5, 0.5], nodes = [0.0, 1.5])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct NodeOutside;

#[hamiltonian(
    schemes(galerkin(basis = |tau| [1.0], weights = [0.7], nodes = [0.5])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct Inconsistent;

fn main() -> Result<(), dhj::Error> {
    let z = State::new([1.0], [0.0]);
    Unknown.stormer_verlet(0.1).step(z)?;
    TooManyStages.gauss(0.1).step(z)?;
    TooFewStages.lobatto(0.1).step(z)?;
    OddOrder.composition(0.1).step(z)?;
    Twice.gauss(0.1).step(z)?;
    SingularM.galerkin(0.1).step(z)?;
    ZeroWeight.galerkin(0.1).step(z)?;
    Lengths.galerkin(0.1).step(z)?;
    NodeOutside.galerkin(0.1).step(z)?;
    Inconsistent.galerkin(0.1).step(z)?;
    Ok(())
}
