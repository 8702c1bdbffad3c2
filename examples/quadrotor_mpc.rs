//! Model-predictive control: a quadrotor flies round a square, through gusts that it cannot foresee.
//!
//! Each control period plans 1.5 s ahead from the measured state, warm, in at most 4 iterations.

use std::array::from_fn;
use std::time::{Duration, Instant};

use dhj::prelude::*;

#[path = "../tests/models/quadrotor.rs"]
mod quadrotor;

use quadrotor::{HOVER, Quadrotor};

/// The waypoints, each held for 5 s.
const SQUARE: [[f64; 3]; 4] = [
    [2.0, 0.0, 1.0],
    [2.0, 2.0, 1.0],
    [0.0, 2.0, 1.0],
    [0.0, 0.0, 1.0],
];
const PERIODS: usize = 100;

fn main() -> Result<(), dhj::Error> {
    let mut planner = Planner::new(Quadrotor, 30)
        .guess([HOVER; 4])
        .max_iterations(4);
    let mut q = [0.0; 12];
    for waypoint in SQUARE {
        // The model flies to its origin, so it is given the state as seen from the waypoint.
        let relative = |q: [f64; 12]| from_fn(|i| q[i] - waypoint.get(i).unwrap_or(&0.0));
        let (mut optimal, mut slowest) = (0, Duration::ZERO);
        for period in 0..PERIODS {
            let clock = Instant::now();
            let plan = planner.resolve(relative(q))?;
            slowest = slowest.max(clock.elapsed());
            optimal += usize::from(plan.is_optimal());

            q = Quadrotor.next(q, plan.controls()[0]);
            if (20..30).contains(&period) {
                q[7] += 1.5 * Quadrotor::H;
            }
        }
        let miss = relative(q)[..3].iter().map(|x| x * x).sum::<f64>().sqrt();
        println!(
            "{waypoint:?}: {:.1} cm away; {optimal} of {PERIODS} plans optimal; the slowest took {slowest:.1?}",
            100.0 * miss
        );
        assert!(miss < 0.05, "the quadrotor is off course");
    }
    Ok(())
}
