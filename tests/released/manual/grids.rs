//! The programs of `docs/grids.md`, as released.

#[cfg(feature = "std")]
#[test]
fn table() -> Result<(), dhj::Error> {
    use dhj::prelude::*;
    use std::f64::consts::PI;

    let grid = Grid::new([Axis::periodic(-PI, PI, 64), Axis::new(0.0, 1.0, 33)])?;
    let table = Table::from_fn(&grid, Spline::Quintic, |q| q[0].sin() * q[1].exp())?;

    let jet = table.eval([7.0, 0.5])?; // a periodic coordinate wraps
    assert!((jet.value - 7f64.sin() * 0.5f64.exp()).abs() < 1e-9);
    assert!((jet.gradient[0] - 7f64.cos() * 0.5f64.exp()).abs() < 1e-7);
    assert!(table.value([0.0, 1.1]).unwrap_err().to_string().contains("axis 1"));
    Ok::<(), dhj::Error>(())
}

#[cfg(feature = "std")]
#[test]
fn marked_nodes() -> Result<(), dhj::Error> {
    use dhj::prelude::*;

    let grid = Grid::new([Axis::new(-1.0, 2.0, 61)])?;
    let logarithms: Vec<f64> = grid.nodes().map(|q| (q[0] + 0.51).ln()).collect();
    let table = Table::from_partial_values(&grid, Spline::Cubic, logarithms)?;
    assert_eq!(table.marked_count(), 10);
    assert!(table.value([-0.8]).is_err());
    assert!(table.value([0.49])?.abs() < 1e-6);
    Ok::<(), dhj::Error>(())
}
