//! A build script that has dhj under another name.

use early::GeneratingFunction;

#[early::generating_function(crate = early, value = |q: [f64; 1]| q[0].powi(3))]
struct Cube;

fn main() {
    println!(
        "cargo::rustc-env=SLOPE={:?}",
        Cube.eval([2.0]).unwrap().gradient
    );
}
