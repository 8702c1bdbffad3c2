//! The least time for an interceptor to reach 20 km at Mach 1, with its thrust and drag from tables.
//!
//! The quickest way up includes a dive through the sound barrier.

#[path = "../tests/models/classics/mod.rs"]
mod classics;

use classics::climb::{self, INTERCEPTOR};
use dhj::plot::Figure;

fn main() -> Result<(), dhj::Error> {
    let setup = climb::setup();
    let plan = setup
        .planner(INTERCEPTOR.step(setup.step_size()))
        .solve(setup.start)?;
    println!(
        "{:.2} s, after {} iterations; discretization error {:.0e}",
        plan.duration(),
        plan.iterations(),
        plan.discretization_error()
    );

    let path = plan
        .states()
        .iter()
        .map(|q| [INTERCEPTOR.mach(q[0], q[1]), q[0] / 1e3]);
    let h = plan.duration() / setup.steps as f64;
    let attack = (0..)
        .zip(plan.controls())
        .map(|(k, u)| [f64::from(k) * h, u[0].to_degrees()]);
    let climb = Figure::new("The least time to climb")
        .labels("Mach", "altitude, km")
        .line("", path);
    let control = Figure::new("The angle of attack")
        .labels("time, s", "degrees")
        .line("", attack);
    let file = "target/pictures/time_to_climb.png";
    climb.beside(control).save(file)?;
    println!("wrote {file}");
    Ok(())
}
