//! The Rust subset: what the macro makes of a function against what rustc makes of it.
#![allow(clippy::all)] // The formulas use each construct, whether or not it is the neatest.

#[macro_use]
mod check;

mod branches;
mod choices;
mod extremes;
mod fields;
mod functions;
mod geometry;
mod hiding;
mod integers;
mod iterators;
mod lookups;
mod marked;
mod marked_forms;
mod marked_links;
mod marked_types;
mod matrices;
mod numbers;
mod panics;
mod parameters;
mod roots;
mod rounding;
mod sizes;
mod solvers;
mod spellings;
mod ties;
mod variables;
