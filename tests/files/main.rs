//! What is written to files and read from them.

mod arrays;
#[cfg(unix)]
mod saving;
mod serde_forms;

use std::fs;
use std::path::{Path, PathBuf};

/// An empty folder of this test's own.
fn scratch(test: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("files")
        .join(test);
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    folder
}

#[track_caller]
fn assert_says<T>(result: Result<T, impl std::fmt::Display>, words: &[&str]) {
    let Err(error) = result else {
        panic!("expected an error that says {words:?}");
    };
    let message = error.to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}
