//! The Rust subset: what the macro makes of a function against what rustc makes of it.
#![allow(clippy::all)] // The formulas use each construct, whether or not it is the neatest.

#[macro_use]
mod check;

mod branches;
mod extremes;
mod fields;
mod functions;
mod integers;
mod iterators;
mod matrices;
mod numbers;
mod panics;
mod parameters;
mod rounding;
mod spellings;
mod ties;
mod variables;
