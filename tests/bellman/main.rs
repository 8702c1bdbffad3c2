//! The Bellman loop on a grid.
#![cfg(feature = "std")]

#[path = "../models/air3d.rs"]
mod air3d;
#[path = "../models/gym_pendulum.rs"]
mod gym_pendulum;
#[path = "../models/heisenberg.rs"]
mod heisenberg;
#[path = "../models/integrator.rs"]
mod integrator;
#[path = "../models/known_value.rs"]
mod known_value;
mod models;
#[path = "../models/shocks.rs"]
mod shocks;
#[path = "../models/swing_up.rs"]
mod swing_up;
#[path = "../models/wells.rs"]
mod wells;

mod accuracy;
mod constraints;
mod disturbances;
mod estimates;
#[cfg(feature = "npz")]
mod files;
mod fixed_end;
mod input;
mod kinks;
mod random;
mod ranks;
mod reachability;
mod running;
mod stationary;
mod steep;
mod targets;
mod threads_as_ranks;
mod unbounded;
mod units;

const SPLINES: [dhj::Spline; 3] = [
    dhj::Spline::Linear,
    dhj::Spline::Cubic,
    dhj::Spline::Quintic,
];

/// Seeded points in a box.
fn points<const N: usize>(count: usize, ranges: [(f64, f64); N]) -> Vec<[f64; N]> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..count)
        .map(|_| ranges.map(|(low, high)| low + (high - low) * rng.f64()))
        .collect()
}

fn mean<const N: usize>(points: &[[f64; N]], function: impl Fn([f64; N]) -> f64) -> f64 {
    points.iter().map(|&q| function(q)).sum::<f64>() / points.len() as f64
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    let error = (found - expected).abs();
    assert!(error <= tolerance, "{found} is {error:.1e} from {expected}");
}

#[track_caller]
fn assert_says<T: std::fmt::Debug>(result: Result<T, dhj::Error>, words: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}
