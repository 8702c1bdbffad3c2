//! Runs the library of `strict.rs`.

fn main() {
    strict::check();
}
