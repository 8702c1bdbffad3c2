//! The outer solar system for 55,000 years, from one annotated formula in `model.rs`.

mod model;
mod reference;

use std::time::Instant;

use dhj::prelude::*;
use model::{MASS, Planets, start};
use reference::{DAYS, from_the_sun};

const NAMES: [&str; 5] = ["Jupiter", "Saturn", "Uranus", "Neptune", "Pluto"];

fn main() -> Result<(), dhj::Error> {
    let (planets, z, steps) = (Planets { mass: MASS }, start(), 32_000);
    let system = planets.gauss16(DAYS / steps as f64);
    let clock = Instant::now();
    let end = system.advance(z, steps)?;
    let seconds = clock.elapsed().as_secs_f64();

    println!(
        "after {DAYS:.0} days, in {steps} steps of order {}:",
        system.order()
    );
    println!(
        "{:10}{:^42}  position error",
        "", "position from the Sun, in AU"
    );
    for (name, ([x, y, z], error)) in NAMES.into_iter().zip(from_the_sun(&end.q)) {
        println!("  {name:8}{x:14.9}{y:14.9}{z:14.9}  {error:.1e}");
    }
    let error = planets.value(end.q, end.p) / planets.value(z.q, z.p) - 1.0;
    println!("  relative energy error  {:.1e}", error.abs());
    println!(
        "  time                   {:.1} ms, {:.0} steps a second",
        seconds * 1e3,
        steps as f64 / seconds
    );
    Ok(())
}
