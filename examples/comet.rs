//! A comet of eccentricity 0.999, which is 2,000 times faster near the Sun than far from it.

use std::f64::consts::TAU;

use dhj::prelude::*;

#[hamiltonian(schemes(gauss16 = gauss(8)), value = |q: [f64; 2], p: [f64; 2]| {
    (p[0] * p[0] + p[1] * p[1]) / 2.0 - 1.0 / q[0].hypot(q[1])
})]
struct Kepler;

fn main() -> Result<(), dhj::Error> {
    let e = 0.999_f64;
    let z = Phase::new(0.0, [1.0 + e, 0.0], [0.0, ((1.0 - e) / (1.0 + e)).sqrt()]);
    let flow = Kepler.gauss16(0.1).adaptive(1e-12);

    println!(
        "the first passages of the perihelion, which is at {:.3}",
        1.0 - e
    );
    for crossing in flow.crossings(z, 3.0 * TAU, |q, p| q[0] * p[0] + q[1] * p[1]) {
        let crossing = crossing?;
        if crossing.rising {
            let distance = crossing.q[0].hypot(crossing.q[1]);
            println!(
                "  after {:.12} periods, at {distance:.12}",
                crossing.t / TAU
            );
        }
    }

    println!("periods  position error  energy error");
    for end in flow.sample(z, &[10.0, 1e3, 1e5].map(|periods| periods * TAU))? {
        let position = (end.q[0] - z.q[0]).hypot(end.q[1] - z.q[1]);
        let energy = (Kepler.value(end.q, end.p) - Kepler.value(z.q, z.p)).abs();
        println!("{:7.0}  {position:14.1e}  {energy:12.1e}", end.t / TAU);
    }

    let from_rest = Phase::new(0.0, [2.0, 0.0], [0.0, 0.0]);
    if let Err(error) = flow.integrate(from_rest, TAU) {
        println!("a comet that falls from rest meets the Sun at t = π:\n  {error}");
    }
    Ok(())
}
