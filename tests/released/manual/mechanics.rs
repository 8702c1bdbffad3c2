//! The programs of `docs/mechanics.md`, as released.

#[test]
fn discrete_hamiltonian() -> Result<(), dhj::Error> {
    use dhj::prelude::*;

    #[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| {
        q[0] * p[0] + self.h * (p[0] * p[0] / 2.0 - self.g * q[0].cos())
    })]
    struct Pendulum { h: f64, g: f64 }

    let pendulum = Pendulum { h: 0.01, g: 9.81 };
    let end = pendulum.advance(State::new([1.0], [0.0]), 1000)?;
    assert_eq!(end.k, 1000);
    assert!(Pendulum::EXPLICIT);
    Ok::<(), dhj::Error>(())
}

#[test]
fn schemes() -> Result<(), dhj::Error> {
    use dhj::prelude::*;

    struct Kepler;

    #[hamiltonian(schemes(stormer_verlet, gauss6 = gauss(3), fast = composition(8)))]
    impl Kepler {
        fn value(&self, q: [f64; 2], p: [f64; 2]) -> f64 {
            (p[0] * p[0] + p[1] * p[1]) / 2.0 - 1.0 / q[0].hypot(q[1])
        }
    }

    let system = Kepler.gauss6(0.01); // borrows the model
    let z = State::new([0.4, 0.0], [0.0, 2.0]);

    // The first crossing of q₁ = 0 is half a period on.
    let crossing = system.crossings(z, 1000, |q, _p| q[1]).next().unwrap()?;
    assert!((crossing.t - std::f64::consts::PI).abs() < 1e-9);

    let (q, p) = system.interpolate(z, 0.5)?; // on the curve, half way through the step
    assert!((Kepler.value(q, p) + 0.5).abs() < 1e-6);
    assert_eq!(system.tableau().nodes[1], 0.5);
    Ok::<(), dhj::Error>(())
}

#[test]
fn ensemble() {
    use dhj::prelude::*;
    #[hamiltonian(schemes(composition(4)), value = |q: [f64; 1], p: [f64; 1]| p[0] * p[0] / 2.0 - q[0].cos())]
    struct Pendulum;

    let mut states: Vec<_> = (0..100).map(|n| State::new([0.03 * f64::from(n)], [0.0])).collect();
    states[17].p = [f64::NAN];
    let error = Pendulum.composition(0.1).advance_all(&mut states, 50).unwrap_err();
    assert_eq!(error.to_string(), "orbit 17: step 0: `p[0]` is not finite");
    assert_eq!((states[17].k, states[18].k), (0, 50));
}

#[test]
fn show() {
    use dhj::prelude::*;
    #[hamiltonian(show, schemes(euler), value = |q: [f64; 1], p: [f64; 1]| p[0] * p[0] / 2.0 - q[0].cos())]
    struct Pendulum;

    println!("{}", Pendulum::GENERATED);
}
