//! Wavefronts of the pendulum's `Sᵏ`, from rest up to their caustic a quarter period later.

use std::f64::consts::PI;

use dhj::error::HamiltonJacobiFailure::Caustic;
use dhj::hamilton_jacobi as hj;
use dhj::plot::Figure;
use dhj::prelude::*;

#[hamiltonian(schemes(stormer_verlet), value = |q: [f64; 1], p: [f64; 1]| {
    p[0] * p[0] / 2.0 + 1.0 - q[0].cos()
})]
struct Pendulum;

const H: f64 = 0.02;

fn main() -> Result<(), dhj::Error> {
    let system = Pendulum.stormer_verlet(H);
    let solution = hj::Solution::new(&system, Quadratic::default());
    let Err(dhj::Error::HamiltonJacobi(Caustic { k: caustic, .. })) =
        solution.trajectory([0.0], 1000)
    else {
        unreachable!("small swings all reach the bottom at once");
    };
    println!(
        "caustic at step {caustic}, t = {:.2}; a quarter period is {:.2}",
        caustic as f64 * H,
        PI / 2.0
    );

    let grid = Grid::new([Axis::new(-PI, PI, 401)])?;
    let mut values = Figure::new("S up to the caustic").labels("q", "S");
    let mut fronts = Figure::new("The fronts p = DS steepen").labels("q", "p");
    for k in (0..caustic).step_by(13) {
        let jets = grid.nodes().map(|q| Ok((q[0], solution.at(k).eval(q)?)));
        let jets: Vec<_> = jets.collect::<Result<_, dhj::Error>>()?;
        let (label, shade) = (format!("k = {k}"), 0.9 * k as f64 / caustic as f64);
        values = values
            .line("", jets.iter().map(|(q, jet)| (*q, jet.value)))
            .shade(shade);
        fronts = fronts
            .line(label, jets.iter().map(|(q, jet)| (*q, jet.gradient[0])))
            .shade(shade);
    }

    let mut rays = Figure::new("Characteristics, each up to its caustic").labels("q", "t");
    let mut ends = Vec::new();
    for i in -28..=28 {
        let q0 = [f64::from(i) / 10.0];
        let steps = match solution.trajectory(q0, 200) {
            Err(dhj::Error::HamiltonJacobi(Caustic { k, .. })) => k as usize - 1,
            whole => whole?.len() - 1,
        };
        let ray: Vec<_> = solution
            .trajectory(q0, steps)?
            .iter()
            .map(|z| (z.q[0], z.k as f64 * H))
            .collect();
        ends.extend(ray.last().filter(|_| steps < 200).copied());
        rays = rays.line("characteristic", ray);
    }
    let figure = values.beside(fronts).beside(rays.scatter("caustic", ends));
    figure
        .panel_size(600, 520)
        .save("target/pictures/wavefronts.png")
}
