//! Discrete systems and schemes.

mod adaptive;
mod bad_input;
mod checks;
mod constraints;
mod derivatives;
mod discrete;
mod ensemble;
mod forces;
mod galerkin;
mod large;
mod long_runs;
mod order;
mod parameters;
mod systems;
mod users;

#[path = "../models/henon_heiles.rs"]
mod henon_heiles;
#[path = "../models/maps.rs"]
mod maps;
#[path = "../../examples/outer_planets/model.rs"]
mod planets;
#[path = "../../examples/rigid_body/model.rs"]
mod rigid_body;
