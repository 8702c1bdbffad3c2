//! The outer solar system for 55,000 years, from one annotated formula in `model.rs`.

mod model;

use std::time::Instant;

use dhj::prelude::*;
use model::{MASS, Planets, start};

fn main() -> Result<(), dhj::Error> {
    let planets = Planets { mass: MASS };
    let z = start();
    let h = 2000.0 / 3.0;
    let system = planets.gauss16(h);
    for steps in [300, 30_000] {
        let clock = Instant::now();
        let end = system.advance(z, steps)?;
        let seconds = clock.elapsed().as_secs_f64();
        let error = planets.value(end.q, end.p) / planets.value(z.q, z.p) - 1.0;
        println!(
            "after {:.0} days, in {steps} steps of order {}:",
            system.time(end.k),
            system.order()
        );
        println!("  Jupiter is at          {:.9?}", &end.q[3..6]);
        println!("  relative energy error  {:.1e}", error.abs());
        println!(
            "  time                   {:.2} ms, {:.0} steps a second",
            seconds * 1e3,
            steps as f64 / seconds
        );
    }
    Ok(())
}
