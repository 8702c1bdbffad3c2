//! A kernel with more variables than LLVM can nest in its debug information.

use dhj::prelude::*;

#[generating_function(value = |[x]: [f64; 1]| (0..800).fold(x, |y, _| y.sin()))]
struct Iterated;

fn main() {
    let jet = Iterated.eval([0.0]).unwrap();
    assert_eq!((jet.value, jet.gradient[0]), (0.0, 1.0));
}
