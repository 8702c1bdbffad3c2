//! The Bellman loop on a grid.
#![cfg(feature = "std")]

#[path = "../models/heisenberg.rs"]
mod heisenberg;
#[path = "../models/known_value.rs"]
mod known_value;
mod models;
#[path = "../models/swing_up.rs"]
mod swing_up;

mod accuracy;
mod constraints;
#[cfg(feature = "npz")]
mod files;
mod fixed_end;
mod input;
mod kinks;
mod running;
mod stationary;
mod unbounded;
mod units;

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
