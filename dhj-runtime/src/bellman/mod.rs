//! The Bellman equation on a grid, with the controls of all internal stages.
//!
//! It is a semi-Lagrangian scheme, as in Falcone and Ferretti (2014), on the interpolation of
//! `grid::filtered`. `objective` values a control, `search` finds the best at a point, and `sweep`
//! and `exchange` do so over a level. `horizon` and `stationary` are the two loops, and
//! `cost_to_go` and `policy` read their result.
//!
//! A distributed solve runs the same loops on every rank. A level then holds that rank's slab, and
//! whatever concerns other nodes goes through `grid::Partition`.

mod boundary;
mod builder;
mod checkpoint;
mod cost_to_go;
mod equation;
mod estimate;
mod evaluation;
mod exchange;
#[cfg(feature = "npz")]
mod file;
mod fixed_end;
mod horizon;
mod iteration;
mod level;
mod limits;
mod monitor;
mod noise;
mod objective;
mod policy;
mod record;
mod remote;
mod rest;
mod rollout;
mod search;
#[cfg(feature = "serde")]
mod serialize;
mod settings;
mod stationary;
mod sweep;
mod tail;
mod thresholds;

pub use builder::Bellman;
pub use cost_to_go::CostToGo;
pub use monitor::Progress;
pub use noise::Noise;
pub use rollout::Rollout;
