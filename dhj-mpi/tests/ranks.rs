//! Distributed solves under a real `mpiexec`, on this machine.
//!
//! A test starts its own program again on several ranks, where the same test then runs its body.
//! `tests/bellman/ranks.rs` in the crate `dhj` tries many more problems, with threads for ranks.

use std::f64::consts::PI;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::{Command, Output};
use std::{env, fs, thread};

use dhj::error::BellmanFailure;
use dhj::prelude::*;
use dhj_mpi::mpi::topology::{Color, SimpleCommunicator};
use dhj_mpi::mpi::traits::Communicator;
use dhj_mpi::{Distribute, bytes_sent, mpi, slab_values};

/// Set on the ranks, to the number of the run within its test.
const RUN: &str = "DHJ_TEST_RUN";
/// After this many seconds `mpiexec` ends a run that hangs.
const TIMEOUT: &str = "120";

/// A wheel with a motor, that is to come near rest at the angle π, where its axis has its seam.
#[derive(Clone, Copy)]
struct Wheel {
    torque: f64,
}

#[control_problem(target, schemes(step = hold(rk4)))]
impl Wheel {
    fn velocity(&self, q: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        [q[1], u[0]]
    }

    fn target(&self, q: [f64; 2]) -> f64 {
        (PI - q[0].abs()).hypot(q[1]) - 0.3
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-self.torque, self.torque)]
    }
}

const WHEEL: Wheel = Wheel { torque: 1.0 };

fn solver(wheel: &Wheel) -> Bellman<'_, impl ControlProblem<2, 1> + Send + Sync, 2, 1> {
    let grid = Grid::new([Axis::periodic(-PI, PI, 44), Axis::new(-2.5, 2.5, 21)]).unwrap();
    Bellman::new(wheel.step(0.4), &grid)
}

/// All that a result tells, to the last bit.
fn contents(j: &CostToGo<impl ControlProblem<2, 1>, 2, 1>) -> String {
    let reads = [[0.1, 0.5], [-3.13, -0.9], [3.1, 1.0], [0.0, 9.0]].map(|q| {
        let reads = (j.value(0, q), j.costate(0, q), j.control(0, q));
        (reads, j.rollout_from(0, q, 3))
    });
    format!("{:?}", (j.node_values(0), j.node_controls(0), reads))
}

fn file(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// Runs `body` on each number of ranks in `runs`, and tells it which run it is in.
fn launch(runs: &[usize], body: impl FnOnce(&SimpleCommunicator, usize)) -> Vec<Output> {
    if let Ok(run) = env::var(RUN) {
        let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
        // A solver may be dropped after MPI has ended.
        let late = solver(&WHEEL).distribute(&SimpleCommunicator::self_comm());
        body(&universe.world(), run.parse().unwrap());
        drop((universe, late));
        std::process::exit(0);
    }
    let run = |(run, ranks): (usize, &usize)| {
        Command::new("mpiexec")
            .args(["-launcher", "fork", "-hosts", "localhost", "-n"])
            .arg(ranks.to_string())
            .arg(env::current_exe().unwrap())
            .args(["--exact", "--nocapture", thread::current().name().unwrap()])
            .envs([(RUN, &*run.to_string()), ("MPIEXEC_TIMEOUT", TIMEOUT)])
            .output()
            .expect("these tests need MPICH's `mpiexec`")
    };
    runs.iter().enumerate().map(run).collect()
}

/// As [`launch`], where every run must succeed.
fn on_ranks(runs: &[usize], body: impl FnOnce(&SimpleCommunicator, usize)) {
    let outputs = launch(runs, |world, run| {
        body(world, run);
        println!("the body ran");
    });
    for (output, &ranks) in outputs.iter().zip(runs) {
        assert!(output.status.success(), "{output:?}");
        let text = String::from_utf8_lossy(&output.stdout);
        assert_eq!(text.matches("the body ran").count(), ranks);
    }
}

#[test]
fn every_kind_of_solve_gives_what_one_machine_does() {
    on_ranks(&[1, 2, 3], |world, _| {
        let alone = solver(&WHEEL);
        let [alone, shared] = [alone.clone(), alone.distribute(world)].map(|bellman| {
            // Of these only the first has a global fit, since the problem has a target.
            let quintic = bellman.clone().spline(Spline::Quintic).solve(3);
            let stationary = bellman.solve_stationary(1e-2);
            [quintic, bellman.reach(3), bellman.avoid(3), stationary].map(Result::unwrap)
        });
        for (alone, shared) in alone.iter().zip(&shared) {
            assert!(contents(alone) == contents(shared));
        }
        // From rest at the angle 0 it speeds up and then brakes, to enter at the best speed.
        let time = |speed: f64| {
            let distance = PI - (0.09 - speed * speed).sqrt();
            2.0 * (distance + speed * speed / 2.0).sqrt() - speed
        };
        let least = (0..300)
            .map(|i| time(f64::from(i) / 1e3))
            .fold(9.0, f64::min);
        assert!((shared[3].value(0, [0.0; 2]).unwrap() - least).abs() < 0.2);
        let slab = slab_values(&shared[0], 0).unwrap().0;
        assert!(slab.len().abs_diff(44 * 21 / world.size() as usize) < 64);
        assert_eq!(bytes_sent() > 0, world.size() > 1);
    });
}

#[test]
fn parts_of_a_communicator_solve_apart() {
    on_ranks(&[3], |world, _| {
        let part = world.split_by_color(Color::with_value(world.rank() % 2));
        let bellman = solver(&WHEEL);
        let steps = 2 + world.rank() as usize % 2;
        let shared = bellman.clone().distribute(&part.unwrap()).reach(steps);
        assert!(contents(&shared.unwrap()) == contents(&bellman.reach(steps).unwrap()));
    });
}

#[test]
fn a_failure_on_one_rank_ends_all() {
    on_ranks(&[2, 3], |world, _| {
        let is_last = world.rank() == world.size() - 1;
        let bellman = solver(&WHEEL).distribute(world);
        let cancels = bellman.clone().on_progress(move |progress| {
            if is_last && progress.sweeps == 2 {
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        });
        for result in [cancels.reach(5), cancels.solve_stationary(1e-3)] {
            let Err(dhj::Error::Bellman(BellmanFailure::Cancelled { sweeps: 2, .. })) = result
            else {
                panic!("{result:?}");
            };
        }

        let reversed = Wheel { torque: -1.0 };
        let error = solver(if is_last { &reversed } else { &WHEEL })
            .distribute(world)
            .reach(2);
        let expected = solver(&reversed).reach(2).unwrap_err().to_string();
        assert_eq!(error.unwrap_err().to_string(), expected);

        let error = bellman.reach(2 + usize::from(is_last)).unwrap_err();
        assert!(error.to_string().contains("the ranks differ"), "{error}");
        let error = bellman
            .reach(2)
            .unwrap()
            .save(file("no/folder.npz"))
            .unwrap_err();
        assert!(error.to_string().contains("folder.npz"), "{error}");
    });
}

#[test]
fn a_panic_on_one_rank_aborts_all() {
    let outputs = launch(&[3], |world, _| {
        let rank = world.rank();
        let bellman = solver(&WHEEL).distribute(world).on_progress(move |_| {
            assert_ne!(rank, 1);
            ControlFlow::Continue(())
        });
        let _ = bellman.reach(3);
    });
    let errors = String::from_utf8_lossy(&outputs[0].stderr);
    assert!(
        !outputs[0].status.success() && errors.contains("MPI_Abort"),
        "{outputs:?}"
    );
}

/// Has the system kill this process as soon as a file that it writes passes `bytes`.
fn limit_files(bytes: u64) {
    let limits = [
        format!("--pid={}", std::process::id()),
        format!("--fsize={bytes}"),
    ];
    let status = Command::new("prlimit")
        .args(limits)
        .arg("--core=0")
        .status();
    assert!(status.unwrap().success());
}

/// Three ranks die in the middle of a checkpoint, two go on from the one before, and one machine
/// opens the result.
#[test]
fn a_solve_resumes_on_other_ranks_after_a_crash() {
    let (checkpoint, result) = (file("crash/checkpoint.npz"), file("crash/result.npz"));
    if env::var(RUN).is_err() {
        let _ = fs::remove_dir_all(file("crash"));
        fs::create_dir(file("crash")).unwrap();
    }
    let outputs = launch(&[3, 2], |world, run| {
        let (bellman, rank) = (solver(&WHEEL).distribute(world), world.rank());
        if run == 0 {
            let crashes = bellman.on_progress(|progress| {
                // Each checkpoint has more levels than the last.
                if rank == 0 && progress.sweeps == 6 {
                    limit_files(fs::metadata(&checkpoint).unwrap().len());
                }
                ControlFlow::Continue(())
            });
            crashes.checkpoint(&checkpoint, 2).reach(8).unwrap();
        } else {
            let j = bellman.resume_from(&checkpoint).reach(8).unwrap();
            j.save(&result).unwrap();
        }
    });
    assert!(
        !outputs[0].status.success() && outputs[1].status.success(),
        "{outputs:?}"
    );
    // The third file is the one that was cut short.
    assert_eq!(fs::read_dir(file("crash")).unwrap().count(), 3);
    let stopped = CostToGo::load(WHEEL.step(0.4), &checkpoint).unwrap();
    assert!(stopped.node_values(4).is_ok() && stopped.node_values(3).is_err());
    let loaded = CostToGo::load(WHEEL.step(0.4), &result).unwrap();
    assert!(contents(&loaded) == contents(&solver(&WHEEL).reach(8).unwrap()));
}
