//! A hundred states in an unoptimised build, on threads with 2 MiB of stack.

use std::array::from_fn;
use std::f64::consts::PI;

use dhj::hamilton_jacobi as hj;
use dhj::prelude::*;

const N: usize = 100;

#[hamiltonian(schemes(stormer_verlet, midpoint), value = |q: [f64; 100], p: [f64; 100]| {
    let springs: f64 = q.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
    (p.iter().map(|p| p * p).sum::<f64>() + springs + q[0].powi(2) + q[99].powi(2)) / 2.0
})]
struct Chain;

/// Each step is solved by Newton's method: `p = sinh(q' - q)`.
#[discrete_lagrangian(value = |q: [f64; 100], r: [f64; 100]| {
    (0..100).map(|i| (r[i] - q[i]).cosh()).sum::<f64>()
})]
struct Gas;

#[control_problem(
    next = |q: [f64; 100], u: [f64; 1]| -> [f64; 100] { q.map(|q| q + u[0]) },
    cost = |_q: [f64; 100], u: [f64; 1]| 100.0 * u[0] * u[0],
    terminal_cost = |q: [f64; 100]| q.iter().map(|q| q * q).sum::<f64>(),
)]
struct Herd;

#[track_caller]
fn close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-7, "{found} is not {expected}");
}

/// The third normal mode turns by `turn(ω)` in each step.
fn oscillates(system: impl DiscreteSystem<N> + Sync, turn: fn(f64) -> f64) {
    let angle = 3.0 * PI / (N + 1) as f64;
    let z = State::new(from_fn(|i| (angle * (i + 1) as f64).sin()), [0.0; N]);
    let phase = turn(2.0 * (angle / 2.0).sin());
    close(system.step(z).unwrap().q[9], z.q[9] * phase.cos());
    close(
        system.advance(z, 5).unwrap().q[9],
        z.q[9] * (5.0 * phase).cos(),
    );
    let mut ensemble = [z; 3];
    system.advance_all(&mut ensemble, 2).unwrap();
    close(ensemble[2].q[9], z.q[9] * (2.0 * phase).cos());
    let row = system.jacobian(z).unwrap().qq.row(9).into_owned();
    close((0..N).map(|j| row[j] * z.q[j]).sum(), z.q[9] * phase.cos());
}

fn derivatives() {
    close(Chain.hessian([0.0; N], [0.0; N]).d11[(3, 4)], -1.0);
}

fn explicit_scheme() {
    oscillates(Chain.stormer_verlet(0.5), |omega| {
        2.0 * (omega / 4.0).asin()
    });
}

/// The step is long, so that Newton's method solves the stage.
fn implicit_scheme() {
    oscillates(Chain.midpoint(4.0), |omega| 2.0 * (2.0 * omega).atan());
}

fn legendre_transforms() {
    let right = 100.0 * (1f64.asinh() - 2f64.sqrt());
    close(
        Gas.step(State::new([0.0; N], [1.0; N])).unwrap().q[9],
        1f64.asinh(),
    );
    close(Gas.right_hamiltonian(0, [0.0; N], [1.0; N]).unwrap(), right);
}

fn two_point() {
    let path = hj::two_point(&Gas, [0.0; N], [1.0; N], 2).unwrap();
    close(path.action, 200.0 * 0.5f64.cosh());
}

fn jacobis_solution() {
    let s0 = Quadratic {
        b: [1.0; N],
        ..Quadratic::default()
    };
    close(hj::f_plus(&Gas, &s0, 0, [0.0; N]).unwrap()[9], 1f64.asinh());
    close(
        hj::Solution::new(&Gas, &s0)
            .at(1)
            .eval([0.0; N])
            .unwrap()
            .gradient[9],
        1.0,
    );
}

fn regulator() {
    let mut unit = Quadratic::<N>::default().a;
    unit.fill_diagonal(1.0);
    let best = hj::riccati::Regulator::new(unit, unit, unit, unit).stationary();
    close(best.as_ref().unwrap().p[(7, 7)], (1.0 + 5f64.sqrt()) / 2.0);
}

fn control_hamiltonian() {
    close(
        Herd.control_hamiltonian(0, [1.0; N], [1.0; N], [0.0])
            .unwrap()
            .d3[0],
        100.0,
    );
}

fn extremals() {
    close(
        Herd.extremals()
            .step(State::new([0.0; N], [1.0; N]))
            .unwrap()
            .q[9],
        0.5,
    );
}

fn path_of_extremals() {
    let solution = hj::Solution::new(Herd.extremals(), Quadratic::default());
    close(solution.trajectory([1.0; N], 1).unwrap()[1].q[9], 1.0);
}

fn planner() {
    close(Planner::new(&Herd, 3).solve([1.0; N]).unwrap().cost(), 25.0);
}

fn main() {
    macro_rules! on_small_stacks {
        ($($case:ident)*) => {$(
            if std::env::args().nth(1).is_none_or(|only| only == stringify!($case)) {
                let thread = std::thread::Builder::new().name(stringify!($case).into());
                thread.stack_size(2 << 20).spawn($case).unwrap().join().unwrap();
            }
        )*};
    }
    on_small_stacks! {
        derivatives explicit_scheme implicit_scheme legendre_transforms two_point jacobis_solution
        regulator control_hamiltonian extremals path_of_extremals planner
    }
}
