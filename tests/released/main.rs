//! The promise of compatibility with the release at commit c4dc4be: its programs keep working,
//! and the data that it saved opens whole.
//!
//! **The files in this folder are never edited or written again.** If a test here fails, the
//! library is wrong. A later release is pinned by adding files.

// A new lint must not force an edit.
#![allow(warnings, unsafe_code)]

#[cfg(feature = "npz")]
mod cost_to_go;
#[rustfmt::skip]
mod manual;
#[cfg(feature = "serde")]
mod serde_forms;

/// The path of a file that the release wrote.
fn data(name: &str) -> String {
    format!("{}/tests/released/data/{name}", env!("CARGO_MANIFEST_DIR"))
}
