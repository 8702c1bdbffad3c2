//! The Bellman equation on a grid, with the controls of all internal stages.
//!
//! `minimise` solves it at a point and `sweep` over a level; `horizon` and `stationary` are the
//! two loops, and `cost_to_go` and `policy` read their result.

mod boundary;
mod builder;
mod cost_to_go;
mod equation;
mod evaluation;
#[cfg(feature = "npz")]
mod file;
mod fixed_end;
mod horizon;
mod level;
mod limits;
mod minimise;
mod monitor;
mod policy;
mod record;
mod rollout;
#[cfg(feature = "serde")]
mod serialize;
mod settings;
mod stationary;
mod sweep;
mod tail;

pub use builder::Bellman;
pub use cost_to_go::CostToGo;
pub use monitor::Progress;
pub use rollout::Rollout;
