//! Discrete systems and schemes.

mod bad_input;
mod checks;
mod derivatives;
mod discrete;
mod ensemble;
mod galerkin;
mod large;
mod long_runs;
mod order;
mod systems;
mod users;

#[path = "../models/henon_heiles.rs"]
mod henon_heiles;
#[path = "../models/maps.rs"]
mod maps;
#[path = "../../examples/outer_planets/model.rs"]
mod planets;
