//! The Bellman loop on a grid, beside hj_reachability.
//!
//! Both solve the known-value problem of `tests/models/known_value.rs` on one thread, each on its
//! coarsest grid, in steps of 8 cells, that reaches the error. A time is the best of several whole
//! solves; the peer's compilation is not timed. The cart-pole's memory is the process's peak.

mod common;
#[path = "../tests/models/known_value.rs"]
mod known_value;

use std::alloc::System;
use std::f64::consts::PI;

use common::{at_most, best_time, best_times, duration, faster, on_threads, peer, row, selected};
use dhj::Isa;
use dhj::prelude::*;
use known_value::KnownValue;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// Solves the known-value problem in four steps of order six, and returns the error.
fn solve(cells: usize) -> impl FnOnce() -> f64 {
    let bellman = Bellman::new(KnownValue.gauss6(0.25), &known_value::grid(cells));
    let j = bellman.spline(Spline::Quintic).solve(4).unwrap();
    move || known_value::error(&j)
}

fn against_the_peer() {
    let cells = (32..=64).step_by(8).find(|&cells| solve(cells)() <= 1e-6);
    let cells = cells.expect("a grid that reaches the error");
    let error = solve(cells)();
    let what = format!("`known_value` to error 1e-6 ({error:.1e})");
    let ours = on_threads(1, || best_time(20, || solve(cells)));
    match peer("grid.py", &["176"]).first() {
        Some(theirs) => {
            let name = format!("hj_reachability ({:.1e})", theirs.values["error"]);
            faster(&what, ours, &name, theirs.values["ms"] / 1e3, 50.0);
        }
        None => row(&what, &duration(ours), "no peer", "", "≥ 50", false),
    }
}

fn lanes() {
    let scalar = || Isa::Scalar.scope(|| solve(64));
    let (lanes, scalar) = on_threads(1, || best_times(5, || solve(64), scalar));
    faster(
        &format!("sweep in lanes, {:?}", Isa::current()),
        lanes,
        "scalar",
        scalar,
        3.0,
    );
}

fn threads() {
    let time = |threads| on_threads(threads, || best_time(3, || solve(128)));
    let rounds = (0..15).map(|_| (time(2), time(1)));
    let (two, one) = rounds.reduce(|a, b| (a.0.min(b.0), a.1.min(b.1))).unwrap();
    faster("sweep on two threads", two, "one", one, 1.8);

    // What the machine itself gains from a second core: two solves that share nothing.
    let alone = || on_threads(1, || drop(solve(128)));
    let both = best_time(30, || {
        std::thread::scope(|scope| {
            scope.spawn(alone);
            alone();
        });
    });
    let what = "for comparison, each of two separate solves at once";
    let [each, single] = [both / 2.0, one].map(common::duration);
    let ratio = 2.0 * one / both;
    println!("| {what} | {each} | one {single} | {ratio:.2} × faster | | |");
}

fn scaling() {
    // 64 × 65 and 203 × 204 nodes.
    let (large, small) = on_threads(1, || best_times(6, || solve(203), || solve(64)));
    at_most(
        "sweep of ten times the nodes",
        large,
        "4,160 nodes",
        small,
        12.0,
    );
    let [large, small] = [203, 64].map(|cells| {
        let region = Region::new(ALLOCATOR);
        let _solved = solve(cells);
        region.change().bytes_allocated as f64 / 1e6
    });
    let (ratio, megabytes) = (large / small, |size: f64| format!("{size:.1} MB"));
    let shown = format!("{ratio:.2} × the memory");
    row(
        "the same, all allocations",
        &megabytes(large),
        &megabytes(small),
        &shown,
        "≤ 12",
        ratio <= 12.0,
    );
}

/// A pole on a cart, to be held upright. The state is position, angle from hanging, and rates.
struct Balance;

#[control_problem(schemes(euler))]
impl Balance {
    fn velocity(&self, q: [f64; 4], u: [f64; 1]) -> [f64; 4] {
        let (cart, pole, length, g) = (1.0, 0.3, 0.5, 9.81);
        let (s, c, w) = (q[1].sin(), q[1].cos(), q[3]);
        let d = cart + pole * s * s;
        [
            q[2],
            w,
            (u[0] + pole * s * (length * w * w + g * c)) / d,
            -(u[0] * c + pole * length * w * w * s * c + (cart + pole) * g * s) / (length * d),
        ]
    }

    fn cost(&self, q: [f64; 4], u: [f64; 1]) -> f64 {
        self.terminal_cost(q) + 0.01 * u[0] * u[0]
    }

    fn terminal_cost(&self, q: [f64; 4]) -> f64 {
        q[0] * q[0] + 5.0 * (1.0 + q[1].cos()) + 0.1 * (q[2] * q[2] + q[3] * q[3])
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-10.0, 10.0)]
    }
}

/// The most memory that this process has held, in megabytes, where Linux tells.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.split("VmHWM:").nth(1)?.split_whitespace().next()?;
    Some(kibibytes.parse::<f64>().ok()? * 1024e-6)
}

fn cartpole() {
    const STEPS: usize = 3;
    let grid = Grid::new([
        Axis::new(-2.0, 2.0, 41),
        Axis::periodic(-PI, PI, 41),
        Axis::new(-5.0, 5.0, 41),
        Axis::new(-10.0, 10.0, 41),
    ]);
    let bellman = Bellman::new(Balance.euler(0.04), &grid.unwrap()).keep_first_level();
    let time = best_time(1, || {
        let j = bellman.solve(STEPS).unwrap();
        j.control(0, [0.0, 3.0, 0.0, 0.0]).unwrap()
    });
    let step = time / STEPS as f64;
    let speed = format!(
        "{} a step, {} a node",
        duration(step),
        duration(step / 41f64.powi(4))
    );
    let peak = peak_megabytes().unwrap_or(f64::NAN);
    let what = "cart-pole on 41⁴ nodes, keeping one level";
    row(
        what,
        &speed,
        "",
        &format!("{peak:.0} MB"),
        "≤ 218 MB",
        peak <= 218.0,
    );
}

fn main() {
    let cases: [(&str, fn()); 5] = [
        ("bellman_known_value", against_the_peer),
        ("bellman_lanes", lanes),
        ("bellman_threads", threads),
        ("bellman_scaling", scaling),
        ("bellman_cartpole", cartpole),
    ];
    for (_, case) in cases.into_iter().filter(|case| selected(case.0)) {
        case();
    }
}
