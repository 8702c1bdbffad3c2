//! Growth with random harvests and logarithmic utility (Brock and Mirman, 1972).
#![allow(dead_code)]

use dhj::prelude::*;

pub const DISCOUNT: f64 = 0.96;
pub const DEVIATION: f64 = 0.1;
/// The share of its output that the best policy consumes.
pub const CONSUMED: f64 = 1.0 - 0.4 * DISCOUNT;

#[control_problem(
    next = |y: [f64; 1], c: [f64; 1], w: [f64; 1]| [(y[0] - c[0]).powf(0.4) * w[0].exp()],
    cost = |_y: [f64; 1], c: [f64; 1]| -c[0].ln(),
)]
#[derive(Clone, Copy, Debug)]
pub struct Shocks;

/// `J`, for noise of any deviation about zero.
pub fn least_cost(output: f64) -> f64 {
    let horizon = 1.0 / (1.0 - DISCOUNT);
    let saving = 0.4 / 0.6 * (1.0 - CONSUMED).ln() * (horizon - 1.0 / CONSUMED);
    -horizon * CONSUMED.ln() - saving - output.ln() / CONSUMED
}
