//! Solutions along characteristics: orbits with a condition at each end.

mod characteristic;
mod evolve;
mod front;
mod newton;
mod proximal;
mod solution;
mod sweep;
mod two_point;

pub use evolve::evolve;
pub use solution::{Level, Solution};
pub use two_point::{Path, TwoPoint, two_point};
