//! The procedural macros of dhj. Depend on `dhj`, which re-exports and documents them.
