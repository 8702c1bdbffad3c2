//! The planner, against published optima, closed forms and independent solves.

#[path = "../models/cartpole.rs"]
mod cartpole;
#[path = "../models/classics/mod.rs"]
mod classics;
#[path = "../models/hager.rs"]
mod hager;
#[path = "../models/heisenberg.rs"]
mod heisenberg;
#[path = "../models/quadrotor.rs"]
mod quadrotor;
#[path = "../models/unicycle.rs"]
mod unicycle;
#[path = "../models/van_der_pol.rs"]
mod van_der_pol;

mod bad_input;
mod cart;
mod constraints;
mod corpus;
mod free;
mod kinks;
mod newton;
mod optima;
mod receding;
mod scales;
mod support;
mod trust;
mod users;
