//! The procedural macros of dhj. Depend on `dhj`, which re-exports and documents them.

#[allow(dead_code, unused_imports)]
mod graph;
#[allow(dead_code)]
mod syntax {
    pub mod model;
}
#[allow(dead_code)]
mod emit;
#[allow(dead_code)]
mod theory;
