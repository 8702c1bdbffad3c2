//! `Isa::scope` among rayon's threads.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};

use dhj::prelude::*;
use dhj::{Error, Isa, hamilton_jacobi as hj};
use rayon::{ThreadPool, ThreadPoolBuilder};

/// Notes the instruction set whenever a solver reads a parameter.
#[derive(Default)]
struct Probe {
    seen: Mutex<Vec<Isa>>,
}

impl Probe {
    fn one(&self) -> f64 {
        self.seen.lock().unwrap().push(Isa::current());
        1.0
    }
}

#[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| q[0] * p[0] + self.probe.one() * p[0] * p[0] / 20.0)]
struct Particle<'a> {
    probe: &'a Probe,
}

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [0.5 * q[0] + u[0]],
    cost = |q: [f64; 1], u: [f64; 1]| self.probe.one() * q[0] * q[0] + u[0] * u[0],
)]
struct Walk<'a> {
    probe: &'a Probe,
}

#[generating_function(value = |q: [f64; 1]| q[0] * q[0] / 2.0)]
struct Bowl;

fn line(nodes: usize) -> Grid<1> {
    Grid::new([Axis::new(-1.0, 1.0, nodes)]).unwrap()
}

type Solve = fn(&Probe) -> Result<(), Error>;

/// Each solver that has threads, on enough work to use them.
const SOLVERS: [(&str, Solve); 4] = [
    ("ensemble", |probe| {
        Particle { probe }.advance_all(&mut [State::new([0.0], [1.0]); 512], 1000)
    }),
    ("evolve", |probe| {
        hj::evolve(&Particle { probe }, &Bowl, &line(2000), 2).map(drop)
    }),
    ("finite horizon", |probe| {
        Bellman::new(&Walk { probe }, &line(2000))
            .solve(2)
            .map(drop)
    }),
    ("stationary", |probe| {
        let problem = Walk { probe };
        let bellman = Bellman::new(&problem, &line(17_000)).discount(0.5);
        bellman.solve_stationary(1e-2).map(drop)
    }),
];

fn pool(threads: usize) -> ThreadPool {
    ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap()
}

#[test]
fn a_scope_reaches_all_of_a_solvers_threads() {
    let pool = pool(4);
    for (name, solve) in SOLVERS {
        let probe = Probe::default();
        let scoped = || Isa::Scalar.scope(|| solve(&probe)).unwrap();
        scoped();
        pool.install(scoped);
        let seen = probe.seen.into_inner().unwrap();
        assert!(seen.len() > 2, "{name}");
        assert!(seen.iter().all(|&isa| isa == Isa::Scalar), "{name}");
    }
}

/// One thread is held inside the solver, so only the waiting thread can run the other job.
#[test]
fn a_job_that_runs_while_a_solver_waits_does_not_see_its_scope() {
    /// Holds the second thread inside the solver until the first has run another job.
    struct Stall {
        home: std::thread::ThreadId,
        away: AtomicBool,
        other_job_ran: &'static AtomicBool,
        report: mpsc::Sender<(Isa, bool)>,
    }
    fn wait_for(flag: &AtomicBool) {
        let start = Instant::now();
        while !flag.load(Ordering::SeqCst) {
            assert!(start.elapsed() < Duration::from_secs(60), "no progress");
            std::thread::yield_now();
        }
    }
    impl Stall {
        fn one(&self) -> f64 {
            let home = self.home;
            if std::thread::current().id() == home {
                wait_for(&self.away);
            } else if !self.away.swap(true, Ordering::SeqCst) {
                let (report, ran) = (self.report.clone(), self.other_job_ran);
                rayon::spawn(move || {
                    let at_home = std::thread::current().id() == home;
                    report.send((Isa::current(), at_home)).unwrap();
                    ran.store(true, Ordering::SeqCst);
                });
                wait_for(ran);
            }
            1.0
        }
    }
    #[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| q[0] * p[0] + self.stall.one() * p[0] * p[0])]
    struct Stalling {
        stall: Stall,
    }

    static RAN: AtomicBool = AtomicBool::new(false);
    let (report, reports) = mpsc::channel();
    let after = pool(2).install(|| {
        let stall = Stall {
            home: std::thread::current().id(),
            away: AtomicBool::new(false),
            other_job_ran: &RAN,
            report,
        };
        Isa::Scalar.scope(|| {
            let mut states = [State::new([0.0], [1.0]); 64];
            Stalling { stall }.advance_all(&mut states, 1000).unwrap();
            Isa::current()
        })
    });
    assert_eq!(reports.recv().unwrap(), (Isa::current(), true));
    assert_eq!(after, Isa::Scalar);
}

#[test]
fn jobs_of_one_pool_each_keep_their_own_choice() {
    use rayon::prelude::*;
    let best = Isa::current();
    let job = |job: usize| {
        let (probe, (name, solve)) = (Probe::default(), SOLVERS[job % 3]);
        let expected = if job.is_multiple_of(2) {
            Isa::Scalar.scope(|| solve(&probe)).unwrap();
            Isa::Scalar
        } else {
            solve(&probe).unwrap();
            best
        };
        let seen = probe.seen.into_inner().unwrap();
        assert!(seen.iter().all(|&isa| isa == expected), "{name}");
    };
    pool(6).install(|| (0..48).into_par_iter().with_max_len(1).for_each(job));
}

#[test]
fn scopes_nest_and_end_on_a_panic() {
    let best = Isa::current();
    Isa::Scalar.scope(|| {
        assert_eq!(best.scope(Isa::current), best);
        assert_eq!(Isa::current(), Isa::Scalar);
    });
    // Neither the body nor its result need be `Send`.
    let shared = std::rc::Rc::new(1);
    assert_eq!(Isa::Scalar.scope(|| shared.clone()), shared);
    let unwind = || Isa::Scalar.scope(|| std::panic::resume_unwind(Box::new(())));
    assert!(std::panic::catch_unwind(unwind).is_err());
    assert_eq!(Isa::current(), best);
}
