//! A Poincaré section of the Hénon–Heiles system at H = 1/8, where order and chaos mix.

#[path = "../tests/models/henon_heiles.rs"]
mod henon_heiles;

use dhj::plot::Figure;
use dhj::{npz, progress};
use henon_heiles::{HenonHeiles, launch};

const ORBITS: usize = 36;

/// The points `(q1, p1)` at which the orbit launched from `q1` rises through `q0 = 0`.
fn section(q1: f64) -> Result<Vec<[f64; 2]>, dhj::Error> {
    let system = HenonHeiles.fast(0.25);
    let mut points = Vec::new();
    for crossing in system.crossings(launch(q1), 30_000, |q, _| q[0]) {
        let crossing = crossing?;
        if crossing.rising {
            points.push([crossing.q[1], crossing.p[1]]);
        }
    }
    Ok(points)
}

fn main() -> Result<(), dhj::Error> {
    let mut figure =
        Figure::new("Hénon–Heiles at H = 1/8: the section q0 = 0, p0 > 0").labels("q1", "p1");
    let mut all = Vec::new();
    for orbit in progress::bar(0..ORBITS) {
        let fraction = orbit as f64 / (ORBITS - 1) as f64;
        let points = section(-0.42 + 1.07 * fraction)?;
        all.extend_from_slice(&points);
        figure = figure.scatter("", points).shade(0.9 * fraction);
    }
    let path = "target/pictures/poincare_section";
    figure.equal_aspect().save(format!("{path}.png"))?;
    npz::Writer::create(format!("{path}.npz"))?
        .rows("points", &all)?
        .finish()?;
    println!("wrote {path}.png and {path}.npz");
    Ok(())
}
