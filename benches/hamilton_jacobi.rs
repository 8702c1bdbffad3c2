//! How `two_point` and `evolve` scale, and the stationary regulator against SciPy.

mod common;
#[path = "../tests/models/wavefronts.rs"]
mod models;

use std::alloc::System;
use std::f64::consts::PI;
use std::hint::black_box;

use dhj::hamilton_jacobi::{self as hj, riccati::Regulator};
use dhj::nalgebra::SMatrix;
use dhj::prelude::*;
use models::{Pendulum, Wave};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// The time and the bytes allocated at `10 size`, against those at `size`.
fn scaling<T>(what: &str, size: usize, run: impl Fn(usize) -> T) {
    let (small, large) = common::best_times(15, || run(size), || run(10 * size));
    let (what, baseline) = (format!("{what} {}", 10 * size), format!("at {size}:"));
    common::at_most(&what, large, &baseline, small, 12.0);
    let [small, large] = [size, 10 * size].map(|size| {
        let region = Region::new(ALLOCATOR);
        black_box(run(size));
        region.change().bytes_allocated as f64 / 1e6
    });
    let (ours, theirs) = (
        format!("{large:.2} MB"),
        format!("{baseline} {small:.2} MB"),
    );
    let ratio = format!("{:.2} × the memory", large / small);
    common::row(&what, &ours, &theirs, &ratio, "≤ 12", large <= 12.0 * small);
}

/// A dense, unstable system; `peers/regulator.py` builds the same.
fn regulator<const N: usize, const M: usize>() {
    let entry = |i: usize, j: usize| ((1 + 3 * i * i + 7 * j * j + i * j) as f64).sin();
    let a = SMatrix::<f64, N, N>::identity() + SMatrix::from_fn(entry) / 10.0;
    let b = SMatrix::<f64, N, M>::from_fn(|i, j| entry(i, j + N)) / 10.0;
    let regulator = Regulator::new(a, b, SMatrix::identity(), SMatrix::identity());
    let solve = || black_box(&regulator).stationary().expect("a solution");
    let time = common::best_time(2000, solve);
    let what = format!("`Regulator::stationary`, {N} states");
    for scipy in common::peer("regulator.py", &[&N.to_string(), &M.to_string()]) {
        assert!((solve().p.trace() / scipy.values["trace"] - 1.0).abs() < 1e-10);
        common::faster(&what, time, "SciPy", scipy.values["time"], 10.0);
    }
}

fn main() {
    if common::selected("two_point") {
        scaling("`two_point`, steps", 10_000, |steps| {
            let system = Pendulum.stormer_verlet(20.0 / steps as f64);
            hj::two_point(&system, [PI - 2.0], [PI + 1.0], steps).expect("a path")
        });
    }
    if common::selected("evolve") {
        scaling("`evolve`, nodes", 2000, |nodes| {
            let grid = Grid::new([Axis::periodic(-PI, PI, nodes)]).expect("a grid");
            hj::evolve(
                &Pendulum.stormer_verlet(0.1),
                &Wave { height: -0.3 },
                &grid,
                10,
            )
            .expect("a table")
        });
    }
    if common::selected("regulator") {
        regulator::<4, 2>();
        regulator::<12, 4>();
    }
}
