//! Control problems: their derivatives, their schemes and their extremals.

#[path = "../models/cartpole.rs"]
mod cartpole;
#[path = "../models/heisenberg.rs"]
mod heisenberg;
#[path = "../models/quadrotor.rs"]
mod quadrotor;

mod bad_input;
mod columns;
mod derivatives;
mod disturbances;
mod extremals;
mod held;
mod kinks;
mod lagrangians;
mod lanes;
mod parameters;
mod schemes;
mod spellings;
mod support;
mod targets;
mod transcription;
