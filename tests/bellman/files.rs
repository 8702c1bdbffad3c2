//! `files/version_1.npz` is never written again; `files/resave.py` makes the others from it.

use std::fs;
use std::path::PathBuf;

use dhj::npz::Writer;
use dhj::prelude::*;

use crate::integrator::Integrator;
use crate::models::{Boat, Cart, Walk, cube};
use crate::shocks::Shocks;
use crate::{assert_near, assert_says};

/// The problem of the kept files: two steps with discount 0.9, on `[-1, 1]²` with 9 × 7 nodes.
const CART: Cart = Cart {
    bounds: (-1.0, 1.0),
    ..Cart::LINEAR
};

fn kept(name: &str) -> String {
    format!(
        "{}/tests/bellman/files/{name}.npz",
        env!("CARGO_MANIFEST_DIR")
    )
}

/// A path in an empty folder of this test's own.
pub fn scratch(test: &str) -> PathBuf {
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR"))
        .join("bellman")
        .join(test);
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    folder.join("j.npz")
}

/// All that a result says at some points, errors included.
fn readings<P: ControlProblem<N, M>, const N: usize, const M: usize>(
    j: &CostToGo<P, N, M>,
) -> String {
    let read = |x: f64| {
        let q = [x; N];
        format!(
            "{:?}",
            (
                j.value(1, q),
                j.costate(0, q),
                j.control(0, q),
                j.rollout(q)
            )
        )
    };
    let facts = (
        j.error_bound(),
        j.sweeps(),
        j.planned_steps(),
        j.node_controls(0),
        j.error_estimate(0, [0.5; N]),
    );
    format!("{j:?} {facts:?} {:?}", [-0.6, 0.11, 0.4, 0.93].map(read))
}

#[test]
fn version_1_loads_also_after_numpy_saved_it_again() {
    let j = CostToGo::load(&CART, kept("version_1")).unwrap();
    assert_eq!(
        (j.steps(), j.discount(), j.spline()),
        (Some(2), 0.9, Spline::Cubic)
    );
    // `J^1 = h |q|²`, and from rest at `x` the best control costs `-(γ x h²/2)² / (1 + γ (h⁴/4 + h²))`.
    let (h, x) = (0.25f64, 0.25);
    let saving = (0.9 * x * h * h / 2.0).powi(2) / (1.0 + 0.9 * (h.powi(4) / 4.0 + h * h));
    assert_near(
        j.value(0, [x, 0.0]).unwrap(),
        h * (1.9 * x * x - saving),
        1e-12,
    );
    assert_says(j.value(0, [1.0, 1.0]), &["forbidden"]);
    let types = ["i1", "i2", "i4", "u1", "u2", "u4", "u8", "f2"];
    for name in ["compressed", "fortran", "big_endian"]
        .into_iter()
        .chain(types)
    {
        assert_eq!(
            readings(&CostToGo::load(&CART, kept(name)).unwrap()),
            readings(&j),
            "{name}"
        );
    }
}

#[test]
fn every_kind_of_result_comes_back_whole() {
    fn check<P: ControlProblem<N, M>, const N: usize, const M: usize>(
        problem: &P,
        j: Result<CostToGo<&P, N, M>, dhj::Error>,
    ) {
        let (j, path) = (j.unwrap(), scratch("whole"));
        j.save(&path).unwrap();
        assert_eq!(
            readings(&CostToGo::load(problem, &path).unwrap()),
            readings(&j)
        );
    }
    let boat = Boat {
        speed: 0.4,
        rock: 0.5,
        goal: [1.0, 0.0],
        line: -10.0,
    };
    check(
        &boat,
        Bellman::new(&boat, &cube(1.0, 13))
            .search_points(4)
            .solve(3),
    );
    let walk = Walk {
        wells: 0.5,
        ..Walk::PLAIN
    };
    let bellman = Bellman::new(&walk, &Grid::new([Axis::periodic(-1.0, 1.0, 30)]).unwrap());
    check(
        &walk,
        bellman
            .clone()
            .spline(Spline::Quintic)
            .keep_first_level()
            .solve(4),
    );
    check(&walk, bellman.clone().stop_at(1).solve(4));
    check(&walk, bellman.end_at([0.2]).discount(0.9).solve(5));
    let bellman = Bellman::new(&Cart::LINEAR, &cube(1.0, 7)).discount(0.5);
    check(&Cart::LINEAR, bellman.extrapolate().solve_stationary(1e-9));
    let bellman = Bellman::new(&Shocks, &Grid::new([Axis::new(0.1, 2.0, 20)]).unwrap());
    check(
        &Shocks,
        bellman
            .noise(Noise::normal([0.1], 3))
            .estimate_error()
            .solve(3),
    );
    let scheme = Integrator.step(0.25);
    let bellman = Bellman::new(&scheme, &cube(1.0, 15));
    for j in [
        bellman.reach(3),
        bellman.avoid(3),
        bellman.solve_stationary(1e-6),
    ] {
        check(&scheme, j);
    }
}

#[test]
fn a_solve_resumes_from_a_file() {
    let (path, bellman) = (
        scratch("resume"),
        Bellman::new(&CART, &cube(1.0, 15)).keep_first_level(),
    );
    bellman.solve(3).unwrap().save(&path).unwrap();
    let resumed = Bellman::resume(&CostToGo::load(&CART, &path).unwrap()).keep_first_level();
    assert_eq!(
        readings(&resumed.solve(6).unwrap()),
        readings(&bellman.solve(6).unwrap())
    );
}

#[test]
fn bad_files_are_named() {
    let load = |name| CostToGo::load(&CART, kept(name));
    assert_says(
        load("later_version"),
        &["later_version.npz", "version 1000"],
    );
    assert_says(load("other_shape"), &["`values`", "shape [3, 8, 7]"]);
    assert_says(load("huge_grid"), &["memory limit"]);
    assert_says(load("huge_header"), &["`values` claims"]);
    assert_says(load("inexact"), &["`sweeps`", "9007199254740993"]);
    assert_says(load("complex"), &["`values`", "<c16"]);
    assert_says(load("absent"), &["absent.npz"]);
    assert_says(
        CostToGo::load_with_memory_limit(&CART, kept("version_1"), 2000),
        &["memory limit"],
    );
    assert_says(
        CostToGo::load(&Walk::PLAIN, kept("version_1")),
        &["2 states", "has 1"],
    );
}

#[test]
fn a_cut_or_changed_file_is_an_error_or_reads_the_same() {
    let (path, whole) = (scratch("damage"), fs::read(kept("version_1")).unwrap());
    let values = |j: CostToGo<&Cart, 2, 1>| format!("{j:?} {:?}", j.node_values(0));
    let expected = values(CostToGo::load(&CART, kept("version_1")).unwrap());
    for place in (0..whole.len()).step_by(53) {
        fs::write(&path, &whole[..place]).unwrap();
        assert_says(CostToGo::load(&CART, &path), &["truncated"]);
        let mut changed = whole.clone();
        changed[place] ^= 1 << (place % 8);
        fs::write(&path, changed).unwrap();
        if let Ok(j) = CostToGo::load(&CART, &path) {
            assert_eq!(values(j), expected);
        }
    }
}

#[test]
fn the_writer_replaces_a_file_only_when_it_finishes() {
    let path = scratch("writer");
    fs::write(&path, "old").unwrap();
    let start = || Writer::create(&path).unwrap().scalar("h", 0.5).unwrap();
    assert_says(start().vector("h", &[1.0]), &["`h`", "name of its own"]);
    assert_says(start().array("a", &[2, 2], &[1.0]), &["`a`", "shape"]);
    assert_eq!(fs::read(&path).unwrap(), b"old");

    let orbit = [
        State::new([1.0, 2.0], [3.0, 4.0]),
        State::new([5.0, 6.0], [7.0, 8.0]),
    ];
    start().orbit("z", &orbit).unwrap().finish().unwrap();
    let bytes = fs::read(&path).unwrap();
    let holds = |part: &[u8]| bytes.windows(part.len()).any(|window| window == part);
    assert!(holds(b"z_k.npy") && holds(b"z_p.npy"));
    assert!(holds(
        [3.0, 4.0, 7.0, 8.0].map(f64::to_ne_bytes).as_flattened()
    ));
    assert_eq!(fs::read_dir(path.parent().unwrap()).unwrap().count(), 1);
    assert_says(Writer::create(path.join("below/a.npz")), &["a.npz"]);
}
