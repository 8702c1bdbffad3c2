//! The programs of `docs/bellman.md`, as released.

#[cfg(feature = "std")]
#[test]
fn finite_horizon() -> Result<(), dhj::Error> {
    use dhj::prelude::*;

    #[control_problem(
        schemes(gauss4 = gauss(2)),
        velocity = |q: [f64; 1], u: [f64; 1]| [q[0] / 2.0 + u[0]],
        cost = |q: [f64; 1], u: [f64; 1]| u[0] * u[0] / 2.0 + q[0] * q[0],
    )]
    struct Hager;

    let grid = Grid::new([Axis::new(-2.0, 2.0, 21)])?;
    let j = Bellman::new(Hager.gauss4(0.1), &grid).solve(10)?;

    let least = (3f64.exp() - 1.0) / (3f64.exp() + 2.0);
    assert!((j.value(0, [1.0])? - least).abs() < 1e-5);
    assert!((j.rollout([1.0])?.cost() - least).abs() < 1e-5);
    Ok::<(), dhj::Error>(())
}

#[cfg(feature = "std")]
#[test]
fn stationary() -> Result<(), dhj::Error> {
    use dhj::prelude::*;

    #[control_problem(
        next = |q: [f64; 1], u: [f64; 1]| [q[0].powf(0.3) - u[0]],
        cost = |_q: [f64; 1], u: [f64; 1]| -u[0].ln(),
    )]
    struct Growth;

    let grid = Grid::new([Axis::new(0.05, 0.5, 100)])?;
    let j = Bellman::new(&Growth, &grid).discount(0.95).solve_stationary(1e-9)?;
    assert!((j.control(0, [0.2])?[0] - 0.715 * 0.2f64.powf(0.3)).abs() < 1e-6);
    Ok::<(), dhj::Error>(())
}

#[cfg(feature = "npz")]
#[test]
fn npz_writer() -> Result<(), dhj::Error> {
    use dhj::prelude::*;

    let orbit = [State::new([1.0], [0.0]), State::new([0.9], [-0.4])];
    let path = std::env::temp_dir().join("dhj-manual-orbit.npz");
    dhj::npz::Writer::create(&path)?
        .scalar("h", 0.4)?
        .vector("energy", &[0.5, 0.485])?
        .orbit("orbit", &orbit)? // orbit_k, orbit_q and orbit_p
        .finish()?;
    Ok::<(), dhj::Error>(())
}
