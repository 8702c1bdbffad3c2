//! The programs of `docs/control-problems.md`, as released.

#[test]
fn discrete() -> Result<(), dhj::Error> {
    use dhj::prelude::*;

    #[control_problem(
        next = |q: [f64; 2], u: [f64; 1]| -> [f64; 2] { [q[0] + self.h * q[1], q[1] + self.h * u[0]] },
        cost = |q: [f64; 2], u: [f64; 1]| self.h * (q[0] * q[0] + u[0] * u[0]),
    )]
    struct Cart { h: f64 }

    let cart = Cart { h: 0.5 };
    assert_eq!(cart.transition(0, [1.0, 2.0], [2.0])?, ([2.0, 3.0], 2.5));
    let hamiltonian = cart.control_hamiltonian(0, [1.0, 2.0], [0.0, 4.0], [2.0])?;
    assert_eq!(hamiltonian.d3, [0.0]); // this control is stationary
    Ok::<(), dhj::Error>(())
}

#[test]
fn schemes() -> Result<(), dhj::Error> {
    use dhj::prelude::*;

    #[control_problem(schemes(verlet = stormer_verlet, gauss6 = gauss(3)))]
    impl Heisenberg {
        fn velocity(&self, q: [f64; 3], u: [f64; 2]) -> [f64; 3] { [u[0], u[1], u[0] * q[1] - u[1] * q[0]] }
        fn cost(&self, _q: [f64; 3], u: [f64; 2]) -> f64 { (u[0] * u[0] + u[1] * u[1]) / 2.0 }
    }
    struct Heisenberg;

    // Three states, four controls, two stages, and the first scheme of the list.
    let verlet: ControlScheme<'_, Heisenberg, 3, 4, 2, 0> = Heisenberg.verlet(1.0);
    let (next, cost) = verlet.transition(0, [0.0; 3], [1.0, 0.0, 0.0, 1.0])?;
    assert_eq!((next, cost), ([0.5, 0.5, -0.25], 0.5));
    assert_eq!(Heisenberg.gauss6(0.1).tableau().order, 6);
    Ok::<(), dhj::Error>(())
}

#[test]
fn extremals() -> Result<(), dhj::Error> {
    use dhj::prelude::*;

    #[control_problem(
        next = |q: [f64; 1], u: [f64; 1]| -> [f64; 1] { [2.0 * q[0] + u[0]] },
        cost = |q: [f64; 1], u: [f64; 1]| (q[0] * q[0] + u[0] * u[0]) / 2.0,
    )]
    struct Unstable;

    let system = Unstable.extremals();
    let next = system.step(State::new([1.0], [3.0]))?;
    assert_eq!((next.q, next.p), ([4.0], [2.0]));
    assert_eq!(system.control(0, [1.0], next.p)?, [2.0]);
    Ok::<(), dhj::Error>(())
}
