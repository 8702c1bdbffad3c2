//! The writer refuses names and shapes that NumPy could not read back.

use dhj::Error;
use dhj::npz::Writer;
use dhj::prelude::*;

use crate::{assert_says, scratch};

#[test]
fn names_that_numpy_would_confuse() {
    let path = scratch("names").join("a.npz");
    let write = |names: &[&str]| -> Result<Writer, Error> {
        (names.iter()).try_fold(Writer::create(&path)?, |file, name| file.scalar(name, 1.0))
    };
    assert_says(write(&["x", "x.npy"]), &["`x.npy`", "collides with `x`"]);
    assert_says(write(&["x.npy", "x"]), &["`x`", "collides with `x.npy`"]);
    assert_says(write(&["x\0y"]), &["NUL"]);
    assert_says(write(&[""]), &["name of its own"]);
    let orbit = [State::new([1.0], [2.0])];
    assert_says(
        write(&["z_q.npy"]).unwrap().orbit("z", &orbit),
        &["`z_q`", "collides"],
    );
    assert!(!path.exists());

    let distinct = ["x", "X", "x.npy.npy", "y.npy", "a/b", "θ"];
    write(&distinct).unwrap().finish().unwrap();
    assert!(path.exists());
}

#[test]
fn shapes_that_numpy_cannot_make() {
    let path = scratch("shapes").join("a.npz");
    let write = |shape: &[usize], values| Writer::create(&path)?.array("a", shape, values);
    assert_says(write(&[1; 65], &[1.0]), &["65 axes"]);
    assert_says(write(&[0, usize::MAX, usize::MAX], &[]), &["too large"]);
    write(&[0, 3], &[]).unwrap().finish().unwrap();
}
