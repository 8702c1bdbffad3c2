//! A pole on a cart, on a grid of four dimensions that is spread over MPI ranks.
//!
//! ```sh
//! cargo build --release -p dhj-mpi --example cluster
//! mpiexec -n 3 target/release/examples/cluster [NODES [linear|cubic [CHECKPOINT]]]
//! ```
//!
//! Each axis has `NODES` nodes. A run that finds its `CHECKPOINT` goes on from there. The last line
//! is a digest of the result, which is the same on any number of ranks.

use std::error::Error;
use std::f64::consts::PI;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;
use std::path::Path;

use dhj::prelude::*;
use dhj_mpi::mpi::traits::{Communicator, CommunicatorCollectives};
use dhj_mpi::{Distribute, bytes_sent, mpi, slab_values};

const STEPS: usize = 4;

/// The state is the cart's position, the pole's angle from hanging, and their rates.
struct CartPole;

#[control_problem(schemes(euler))]
impl CartPole {
    fn velocity(&self, q: [f64; 4], u: [f64; 1]) -> [f64; 4] {
        let (cart, pole, length, g) = (1.0, 0.3, 0.5, 9.81);
        let (sin, cos, rate) = (q[1].sin(), q[1].cos(), q[3]);
        let push = u[0] + pole * sin * (length * rate * rate + g * cos);
        let acceleration = push / (cart + pole * sin * sin);
        let turning = -(acceleration * cos + g * sin) / length;
        [q[2], rate, acceleration, turning]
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

/// The most memory that this process has held, in bytes, where Linux tells it.
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.split("VmHWM:").nth(1)?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? * 1024)
}

/// A sum over nodes, which does not depend on how they are shared out.
fn digest(nodes: impl Iterator<Item = (usize, f64)>) -> u64 {
    nodes.fold(0, |sum, (node, value)| {
        let mut hasher = DefaultHasher::new();
        (node, value.to_bits()).hash(&mut hasher);
        sum.wrapping_add(hasher.finish())
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    let threading = mpi::Threading::Funneled;
    let (universe, _) = mpi::initialize_with_threading(threading).ok_or("MPI has started")?;
    let (world, mut arguments) = (universe.world(), std::env::args().skip(1));
    let nodes = arguments.next().map_or(Ok(13), |nodes| nodes.parse())?;
    let spline = match arguments.next().as_deref() {
        None | Some("cubic") => Spline::Cubic,
        Some("linear") => Spline::Linear,
        Some(_) => return Err("the spline is `linear` or `cubic`".into()),
    };
    // The first axis is the one that is cut, so it should be one along which steps are short.
    let grid = Grid::new([
        Axis::new(-2.0, 2.0, nodes),
        Axis::periodic(-PI, PI, nodes),
        Axis::new(-4.0, 4.0, nodes),
        Axis::new(-10.0, 10.0, nodes),
    ])?;

    let mut sent = [0; STEPS + 2];
    let mut bellman = Bellman::new(CartPole.euler(0.02), &grid)
        .spline(spline)
        .keep_first_level()
        .on_progress(|progress| {
            // The first report with this count is the one that ends a sweep.
            if sent[progress.sweeps] == 0 {
                sent[progress.sweeps] = bytes_sent();
            }
            ControlFlow::Continue(())
        })
        .distribute(&world);
    if let Some(path) = arguments.next() {
        if Path::new(&path).exists() {
            bellman = bellman.resume_from(&path);
        }
        bellman = bellman.checkpoint(&path, 2);
    }
    let j = bellman.solve(STEPS)?;
    drop(bellman);
    let (peak, per_sweep) = (
        peak_memory().unwrap_or(0),
        sent[STEPS + 1].saturating_sub(sent[STEPS]),
    );

    let q = [0.0, 3.0, 0.0, 0.0];
    let (value, control) = (j.value(0, q)?, j.control(0, q)?);
    let (slab, values) = slab_values(&j, 0)?;
    let own = [slab.start as u64, digest(slab.zip(values)), peak, per_sweep];
    let mut all = vec![[0; 4]; world.size() as usize];
    world.all_gather_into(&own, all.as_flattened_mut());
    if world.rank() == 0 {
        for (rank, [first, _, peak, per_sweep]) in all.iter().enumerate() {
            let [peak, per_sweep] = [peak, per_sweep].map(|&bytes| bytes as f64 / 1e6);
            println!(
                "rank {rank}: from node {first}; {peak:.1} MB at most, {per_sweep:.2} MB sent a sweep"
            );
        }
        println!("at {q:?}: cost {value:.6}, force {:.6}", control[0]);
        all.dedup_by_key(|rank| rank[0]);
        let digests = all.iter().map(|rank| rank[1]);
        println!("digest {:016x}", digests.fold(0, u64::wrapping_add));
    }
    Ok(())
}
