//! A solve on several ranks gives what one machine does, to the last bit.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use dhj::Error;
use dhj::prelude::*;

use crate::disturbances::Regulator;
use crate::gym_pendulum::{self, Pendulum};
use crate::integrator::{self, Integrator};
use crate::models::{Boat, Cart, FREE, Saver, Walk, cube};
use crate::shocks::Shocks;
use crate::stationary::Jerk;
use crate::targets::{Lander, Swimmer, Walker};
use crate::threads_as_ranks::on_ranks;
use crate::{SPLINES, air3d, assert_says, points};

/// With two, both halos of a periodic axis come from one rank. With seven, a halo spans several slabs, and
/// on the smallest grids some ranks are spare.
const COUNTS: [usize; 2] = [2, 7];

/// Past 0.7 its cost is infinite.
const FENCED: Cart = Cart {
    bounds: (-1.0, 1.0),
    fence: 0.7,
    ..Cart::LINEAR
};

/// All that a result tells.
fn contents<P: ControlProblem<N, M>, const N: usize, const M: usize>(
    result: Result<CostToGo<P, N, M>, Error>,
) -> String {
    let j = result.unwrap();
    let ranges = j.grid().axes().map(|axis| (axis.lower(), axis.upper()));
    let ends = [ranges.map(|range| range.0), ranges.map(|range| range.1)];
    let reads = points(2, ranges).into_iter().chain(ends).map(|q| {
        let reads = (j.value(0, q), j.costate(0, q), j.error_estimate(0, q));
        format!("{:?}", (reads, j.control(0, q), j.rollout_from(0, q, 2)))
    });
    let nodes = (j.node_values(0), j.node_controls(0), j.forbidden_nodes(0));
    let reads: Vec<_> = reads.collect();
    format!("{:?}", (nodes, reads, j.sweeps(), j.error_bound()))
}

#[track_caller]
fn assert_same<P: ControlProblem<N, M> + Send + Sync, const N: usize, const M: usize>(
    bellman: Bellman<'_, P, N, M>,
    solve: fn(&Bellman<'_, P, N, M>) -> Result<CostToGo<P, N, M>, Error>,
) {
    let alone = contents(solve(&bellman));
    for count in COUNTS {
        let shared = on_ranks(count, &|ranks| {
            contents(solve(&bellman.clone().with_transport(ranks)))
        });
        assert!(
            shared.iter().all(|shared| *shared == alone),
            "{count} ranks: {bellman:?}"
        );
    }
}

#[test]
fn across_a_periodic_first_axis() {
    // The grid is narrow, so its forbidden region crosses the seam.
    let narrow = Grid::new([Axis::periodic(-PI, PI, 26), Axis::new(-2.0, 2.0, 15)]).unwrap();
    for spline in SPLINES {
        assert_same(Bellman::new(Pendulum, &narrow).spline(spline), |b| {
            b.solve(5)
        });
    }
    assert_same(Bellman::new(Pendulum, &narrow).estimate_error(), |b| {
        b.solve(3)
    });
    let bellman = Bellman::new(Pendulum, &gym_pendulum::grid(48)).discount(0.99);
    assert_same(bellman, |b| b.solve_stationary(1e-4));
}

#[test]
fn with_forbidden_regions() {
    let boat = Boat {
        speed: 0.4,
        rock: 0.5,
        goal: [1.2, 0.1],
        line: 0.5,
    };
    for spline in SPLINES {
        let bellman = Bellman::new(&FENCED, &cube(2.0, 23)).spline(spline);
        assert_same(bellman, |b| b.solve(3));
    }
    let bellman = Bellman::new(&FENCED, &cube(2.0, 23)).discount(0.9);
    assert_same(bellman, |b| b.solve_stationary(1e-6));
    assert_same(Bellman::new(&boat, &cube(2.0, 19)), |b| b.solve(3));
}

#[test]
fn with_unbounded_controls_and_a_state_of_rest() {
    for nodes in [20, 21] {
        let bellman = Bellman::new(&Cart::LINEAR, &cube(2.0, nodes)).extrapolate();
        assert_same(bellman, |b| b.solve_stationary(1e-6));
    }
    let bellman = Bellman::new(Jerk, &cube(1.0, 7)).extrapolate();
    assert_same(bellman, |b| b.solve(3));
    let saver = Bellman::new(Saver::PLAIN, &Saver::PLAIN.grid()).discount(0.95);
    assert_same(saver, |b| b.solve_stationary(1e-8));
}

#[test]
fn with_targets() {
    let bellman = Bellman::new(Integrator.step(0.3), &integrator::grid(25));
    assert_same(bellman.clone(), |b| b.reach(4));
    assert_same(bellman.spline(Spline::Quintic), |b| {
        b.solve_stationary(1e-3)
    });
    let bellman = Bellman::new(air3d::Air3d.step(0.3), &air3d::grid([13, 9, 8]));
    assert_same(bellman.extrapolate(), |b| b.avoid(3));
    assert_same(Bellman::new(Walker.step(0.3), &cube(2.0, 17)), |b| {
        b.reach(2)
    });
    let grid = Grid::new([Axis::new(0.0, 400.0, 21), Axis::new(-40.0, 8.0, 31)]).unwrap();
    assert_same(Bellman::new(Lander.step(1.0), &grid), |b| {
        b.solve_stationary(1e-2)
    });
    // Some states never arrive, and the second scheme is implicit.
    let swimmer = Swimmer {
        spread: 1.0,
        prize: 0.0,
    };
    let grid = cube(2.0, 160);
    assert_same(Bellman::new(swimmer.step(0.1), &grid).extrapolate(), |b| {
        b.solve_stationary(1e-8)
    });
    assert_same(Bellman::new(swimmer.staged(0.3), &grid), |b| b.solve(4));
}

fn shocks<'a>() -> Bellman<'a, Shocks, 1, 1> {
    let grid = Grid::new([Axis::new(0.1, 4.0, 140)]).unwrap();
    Bellman::new(Shocks, &grid)
        .noise(Noise::normal([0.1], 3))
        .discount(0.9)
}

#[test]
fn with_disturbances_and_a_fixed_end() {
    assert_same(shocks(), |b| b.solve_stationary(1e-6));
    let game = Regulator {
        price: 8.0,
        most: 0.3,
    };
    assert_same(Bellman::new(game, &cube(2.0, 130)), |b| b.solve(2));
    assert_same(
        Bellman::new(&Walk::PLAIN, &cube(1.0, 70)).end_at([0.5]),
        |b| b.solve(4),
    );
}

#[test]
fn an_error_on_one_rank_is_the_error_of_all() {
    let unbounded = Saver {
        bounds: FREE,
        ..Saver::PLAIN
    };
    let unbounded = Bellman::new(unbounded, &unbounded.grid());
    let expected = unbounded.solve(1).unwrap_err();
    let endless = Bellman::new(&FENCED, &cube(2.0, 23)).max_sweeps(2);
    let stalled = endless.solve_stationary(1e-9).unwrap_err();
    on_ranks(3, &|ranks| {
        let is_last = ranks.rank() == 2;
        let shared = unbounded.clone().with_transport(ranks.clone());
        assert_eq!(shared.solve(1).unwrap_err(), expected);
        let bellman = endless.clone().with_transport(ranks);
        assert_eq!(bellman.solve_stationary(1e-9).unwrap_err(), stalled);

        let discount = if is_last { 2.0 } else { 0.5 };
        assert_says(
            bellman.clone().discount(discount).solve(2),
            &["discount 2.0"],
        );
        assert_says(
            bellman.clone().discount(discount / 2.0).solve(2),
            &["ranks differ"],
        );
        let j = bellman.solve(2).unwrap();
        assert_says(j.value(0, [discount * 4.0, 0.0]), &["ranks differ"]);
        assert_says(j.value(0, [1.9, 0.0]), &["forbidden"]);
        let cancels = bellman.on_progress(move |progress| match is_last && progress.sweeps == 2 {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        });
        assert_says(cancels.solve(4), &["cancelled after 2 sweeps"]);
    });
}

#[test]
fn the_memory_limit_is_that_of_each_rank() {
    let axes = [Axis::new(-2.0, 2.0, 200), Axis::new(-0.2, 0.2, 20)];
    let grid = Grid::with_memory_limit(axes, 130_000).unwrap();
    let solver = |cart| {
        Bellman::new(cart, &grid)
            .spline(Spline::Linear)
            .keep_first_level()
    };
    assert_says(solver(&FENCED).solve(2), &["memory limit"]);
    // Its steps cross the whole grid, so its halo would be all of that.
    let fast = Cart { h: 20.0, ..FENCED };
    on_ranks(3, &|ranks| {
        solver(&FENCED)
            .with_transport(ranks.clone())
            .solve(2)
            .unwrap();
        assert_says(
            solver(&fast).with_transport(ranks).solve(2),
            &["memory limit"],
        );
    });
}

#[test]
fn a_result_resumes_on_its_ranks_and_a_whole_one_on_any() {
    let bellman = Bellman::new(&FENCED, &cube(2.0, 23));
    let (expected, half) = (contents(bellman.solve(4)), bellman.clone().stop_at(2));
    let whole = half.solve(4).unwrap();
    on_ranks(3, &|ranks| {
        let shared = half.clone().with_transport(ranks.clone()).solve(4).unwrap();
        assert!(contents(Bellman::resume(&shared).solve(4)) == expected);
        assert!(contents(Bellman::resume(&whole).with_transport(ranks).solve(4)) == expected);
    });
}

#[cfg(feature = "npz")]
mod files {
    use std::fs;

    use super::*;
    use crate::assert_near;
    use crate::files::scratch;

    #[test]
    fn ranks_write_the_file_that_one_machine_does() {
        let (path, bellman) = (
            scratch("ranks_write"),
            Bellman::new(&FENCED, &cube(2.0, 23)),
        );
        let bellman = bellman.estimate_error();
        bellman.solve(3).unwrap().save(&path).unwrap();
        let expected = fs::read(&path).unwrap();
        for count in [2, 11] {
            fs::remove_file(&path).unwrap();
            on_ranks(count, &|ranks| {
                let j = bellman.clone().with_transport(ranks).solve(3).unwrap();
                assert_says(j.save(path.join("below_a_file")), &["below_a_file"]);
                j.save(&path).unwrap();
            });
            assert!(fs::read(&path).unwrap() == expected);
        }
    }

    fn cancelled_after<P: ControlProblem<N, M> + Send + Sync, const N: usize, const M: usize>(
        sweeps: usize,
        bellman: Bellman<'_, P, N, M>,
    ) -> Bellman<'_, P, N, M> {
        bellman.on_progress(move |progress| match progress.sweeps > sweeps {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        })
    }

    #[test]
    fn a_checkpoint_resumes_on_any_number_of_ranks() {
        let path = scratch("checkpoint");
        let all = Bellman::new(&FENCED, &cube(2.0, 23));
        for bellman in [all.clone(), all.keep_first_level()] {
            let expected = contents(bellman.solve(7));
            on_ranks(3, &|ranks| {
                let bellman = bellman.clone().with_transport(ranks).checkpoint(&path, 2);
                assert_says(cancelled_after(5, bellman).solve(7), &["cancelled"]);
            });
            // Three sweeps are left.
            let resumed = cancelled_after(3, bellman.resume_from(&path));
            assert!(contents(resumed.solve(7)) == expected);
            on_ranks(2, &|ranks| {
                let resumed = resumed.clone().with_transport(ranks);
                assert!(contents(resumed.solve(7)) == expected);
                assert_says(resumed.clone().discount(0.5).solve(7), &["settings"]);
                assert_says(resumed.resume_from("absent.npz").solve(7), &["absent.npz"]);
            });
        }
        let other = Bellman::new(&FENCED, &cube(2.0, 24));
        assert_says(other.clone().resume_from(&path).solve(7), &["grid"]);
        assert_says(other.checkpoint(&path, 0).solve(7), &["`checkpoint`"]);
    }

    #[test]
    fn a_stationary_checkpoint_resumes_but_is_no_solution() {
        let (path, expected) = (scratch("iterate"), shocks().solve_stationary(1e-9).unwrap());
        on_ranks(2, &|ranks| {
            let bellman = shocks().with_transport(ranks).checkpoint(&path, 1);
            assert_says(
                cancelled_after(1, bellman).solve_stationary(1e-9),
                &["cancelled"],
            );
        });
        assert_says(
            CostToGo::load(Shocks, &path),
            &["had not converged", "resume_from"],
        );
        on_ranks(3, &|ranks| {
            let resumed = shocks().with_transport(ranks).resume_from(&path);
            let value = resumed.solve_stationary(1e-9).unwrap().value(0, [1.0]);
            assert_near(value.unwrap(), expected.value(0, [1.0]).unwrap(), 2e-9);
        });
    }
}
