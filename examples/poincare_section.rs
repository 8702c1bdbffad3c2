//! A Poincaré section of the Hénon–Heiles system at H = 1/8, where order and chaos mix.

#[path = "../tests/models/henon_heiles.rs"]
mod henon_heiles;

use dhj::plot::Figure;
use henon_heiles::{HenonHeiles, launch};

const ORBITS: usize = 36;

fn main() -> Result<(), dhj::Error> {
    let system = HenonHeiles.fast(0.25);
    let mut figure =
        Figure::new("Hénon–Heiles at H = 1/8: the section q0 = 0, p0 > 0").labels("q1", "p1");
    for orbit in 0..ORBITS {
        let fraction = orbit as f64 / (ORBITS - 1) as f64;
        let mut points = Vec::new();
        for crossing in system.crossings(launch(-0.42 + 1.07 * fraction), 30_000, |q, _| q[0]) {
            let crossing = crossing?;
            if crossing.rising {
                points.push([crossing.q[1], crossing.p[1]]);
            }
        }
        figure = figure.scatter("", points).shade(0.9 * fraction);
    }
    let path = "target/pictures/poincare_section.png";
    figure.equal_aspect().save(path)?;
    println!("wrote {path}");
    Ok(())
}
