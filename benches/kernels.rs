//! The gradient and Hessian of a Hamiltonian in all its arguments, beside CasADi's C.
//!
//! Both sides cycle through the same 256 points, in rounds of 2,048 calls, and report the best round
//! in four seconds. A single point goes through the public method, with its checks and its dense result.
//! In lanes the kernels run as the planner runs them, and the time is that of one point.

#[path = "../tests/models/cartpole.rs"]
mod cartpole;
mod common;
#[path = "../tests/models/maps.rs"]
mod maps;
#[path = "../tests/models/quadrotor.rs"]
mod quadrotor;

use std::array::from_fn;
use std::hint::black_box;
use std::time::{Duration, Instant};

use dhj::__private::control::{ControlKernels, Derivatives, List, Point};
use dhj::__private::numeric::{Real, Task, dispatch};
use dhj::Isa;
use dhj::nalgebra::SMatrix;
use dhj::prelude::*;

const POINTS: usize = 256;
const CALLS: usize = 2048;
/// How long each kernel is timed, here and by the peer.
const BUDGET: Duration = Duration::from_secs(4);

/// `N` arguments of point `k`, from argument `first` on. The peer has the same.
fn arguments<const N: usize>(k: usize, first: usize) -> [f64; N] {
    from_fn(|i| 0.1 + ((k * 31 + (first + i) * 17) % 97) as f64 / 97.0)
}

/// The time of one call in the best `round`.
fn per_call(mut round: impl FnMut()) -> f64 {
    let (start, mut best) = (Instant::now(), f64::INFINITY);
    while start.elapsed() < BUDGET {
        best = best.min(common::best_time(1, &mut round));
    }
    best / CALLS as f64
}

/// The time of one call of `kernel`, over all `points`.
fn time<P, T>(points: &[P], kernel: impl Fn(&P) -> T) -> f64 {
    let round = || {
        for point in points.iter().cycle().take(CALLS) {
            black_box(&kernel(black_box(point)));
        }
    };
    per_call(round)
}

fn triangle<const N: usize>(block: &SMatrix<f64, N, N>) -> f64 {
    (block.sum() + block.trace()) / 2.0
}

/// Prints a row for each of `times`, once the peer's results are seen to add up to `sum` too.
fn report(name: &str, sum: f64, times: &[(&str, f64, f64)]) {
    let peer = common::peer("kernels.py", &[name])
        .pop()
        .map(|result| result.values);
    if let Some(peer) = &peer {
        assert!(
            (sum / peer["sum"] - 1.0).abs() < 1e-12,
            "{name}: {sum} is not {}",
            peer["sum"]
        );
    }
    for &(how, ours, target) in times {
        let what = format!("gradient and Hessian, `{name}`{how}");
        match &peer {
            Some(peer) => common::faster(&what, ours, "CasADi's C", peer["ns"] * 1e-9, target),
            None => println!("| {what} | {} | | | | |", common::duration(ours)),
        }
    }
}

fn double_pendulum() {
    let model = black_box(maps::DoublePendulum { h: 0.01 });
    let points: Vec<([f64; 2], [f64; 2])> = (0..POINTS)
        .map(|k| (arguments(k, 0), arguments(k, 2)))
        .collect();
    let all = model.all_derivatives(points[0].0, points[0].1);
    let Hessian { d11, d12, d22 } = &all.hessian;
    let sum = all.d1.iter().chain(&all.d2).sum::<f64>() + triangle(d11) + d12.sum() + triangle(d22);
    let seconds = time(&points, |&(q, p)| model.all_derivatives(q, p));
    report("double_pendulum", sum, &[("", seconds, 1.5)]);
}

/// Times the kernels as the planner runs them, with a point in each lane.
struct InLanes<K, const N: usize, const M: usize>(K);

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> Task for InLanes<K, N, M> {
    const OPERATIONS: usize = K::OPERATIONS;
    type Output = f64;

    #[inline(always)]
    fn run<R: Real>(self) -> f64 {
        let zero = R::splat(0.0);
        let point = |k: usize| {
            let lanes = |i: usize| R::from_fn(|lane| arguments::<1>(k + lane, i)[0]);
            let at = Point::new(zero, from_fn(lanes), from_fn(|m| lanes(2 * N + m)));
            (at, from_fn(|a| lanes(N + a)))
        };
        let points: Vec<(Point<R, N, M>, [R; N])> =
            (0..POINTS).step_by(R::LANES).map(point).collect();
        let (mut stages, mut out) = (List::filled(zero), Derivatives::zero());
        let (mut nu, mut slopes) = (List::filled(zero), List::filled(([zero; N], [zero; M])));
        let round = || {
            R::outline(
                #[inline(always)]
                || {
                    for (at, p) in points.iter().cycle().take(CALLS / R::LANES) {
                        let values = self.0.values(black_box(at), &mut stages, &mut nu);
                        self.0
                            .derivatives(at, &stages, p, &nu, &mut out, &mut slopes);
                        let (mut d1, mut d3) = (out.cost_q, out.control.cost_u);
                        for a in 0..N {
                            for b in 0..N {
                                d1[b] = p[a].neg_mul_add(out.next_q[a][b], d1[b]);
                            }
                            for m in 0..M {
                                d3[m] = p[a].neg_mul_add(out.control.next_u[a][m], d3[m]);
                            }
                        }
                        black_box((&values, &d1, &d3, &out));
                    }
                },
            );
        };
        per_call(round)
    }
}

fn control<const N: usize, const M: usize>(name: &str, problem: &impl ControlProblem<N, M>) {
    let point = |k| (arguments(k, 0), arguments(k, N), arguments(k, 2 * N));
    let points: Vec<([f64; N], [f64; N], [f64; M])> = (0..POINTS).map(point).collect();
    let kernel = |&(q, p, u): &_| problem.control_derivatives(0, q, p, u);
    let (first, second) = kernel(&points[0]).expect("a finite model");
    let gradient: f64 = first.d1.iter().chain(&first.d2).chain(&first.d3).sum();
    let mixed = second.d12.sum() + second.d13.sum() + second.d23.sum();
    let sum = gradient + mixed + triangle(&second.d11) + triangle(&second.d33);
    let lanes = InLanes::<_, N, M>(problem.kernels().expect("finite parameters"));
    let times = [
        ("", time(&points, kernel), 1.3),
        (", in lanes", dispatch(Isa::current(), lanes), 4.0),
    ];
    report(name, sum, &times);
}

fn main() {
    if common::selected("kernels/double_pendulum") {
        double_pendulum();
    }
    if common::selected("kernels/cartpole") {
        control("cartpole", &cartpole::Cartpole);
    }
    if common::selected("kernels/quadrotor") {
        control("quadrotor", &quadrotor::Quadrotor);
    }
}
