//! Jacobi's solution on a grid, by the method of characteristics.

use core::array::from_fn;
use std::vec;

use super::front::{Derivatives, Front, Linearize, Source};
use super::newton::PathSolver;
use super::solution::{Level, Solution};
use crate::error::{Error, HamiltonJacobiFailure as Failure};
use crate::generating::GeneratingFunction;
use crate::grid::{Grid, Spline, Table};
use crate::hamilton_jacobi::storage::check_size;
use crate::mechanics::{DiscreteSystem, Jacobian, State};
use crate::numeric::matrix::{Square, times};
use crate::numeric::vector::{dot, max_norm};

/// How many nodes in a row one task takes. It is fixed, so no result depends on the threads.
const NODES_PER_TASK: usize = 64;
/// The relative jump at the seam of a periodic axis that counts as round-off.
const PERIODICITY_TOLERANCE: f64 = 1e-8;

/// `s0` after `steps` steps, as a cubic table: [`Level::tabulate`] of Jacobi's solution.
///
/// # Errors
/// As that does.
pub fn evolve<const N: usize>(
    system: &(impl DiscreteSystem<N> + Sync),
    s0: &(impl GeneratingFunction<N> + Sync),
    grid: &Grid<N>,
    steps: usize,
) -> Result<Table<N>, Error> {
    check_size(steps, PathSolver::<N>::BYTES)?;
    Solution::new(system, s0)
        .at(steps as i64)
        .tabulate(grid, Spline::Cubic)
}

impl<D: DiscreteSystem<N> + Sync, S: GeneratingFunction<N> + Sync, const N: usize>
    Level<'_, D, S, N>
{
    /// This level at the nodes of `grid`; with the `rayon` feature, on threads.
    ///
    /// Each node follows its characteristic back to the initial function, so no error of
    /// interpolation builds up. A node is marked if its characteristic was ever off the grid, or
    /// starts where an initial [`Table`] has no value.
    ///
    /// # Errors
    /// If a characteristic meets a caustic on the grid; if the initial function or the system is not
    /// periodic along a periodic axis; if the grid is too short for the spline or too large for its memory
    /// limit; or as the initial function or a step does.
    pub fn tabulate(&self, grid: &Grid<N>, spline: Spline) -> Result<Table<N>, Error> {
        let Solution { system, s0, first } = self.solution;
        let evolution = Evolution {
            system: &|z, jacobian| system.linearize(z, jacobian),
            s0: &|q, hessian| s0.derivatives(q, hessian),
            grid,
            first: *first,
            steps: self.steps()?,
        };
        evolution.tabulate(spline)
    }
}

type SharedSystem<'a, const N: usize> =
    dyn Fn(State<N>, &mut Jacobian<N>) -> Result<(State<N>, f64), Error> + Sync + 'a;
type SharedFunction<'a, const N: usize> =
    dyn Fn([f64; N], &mut Square<N>) -> Result<(f64, [f64; N]), Error> + Sync + 'a;

struct Evolution<'a, const N: usize> {
    system: &'a SharedSystem<'a, N>,
    s0: &'a SharedFunction<'a, N>,
    grid: &'a Grid<N>,
    first: i64,
    steps: usize,
}

/// Of two outcomes, the failure to report: the earlier caustic, and otherwise the first.
fn first_failure(first: Result<(), Error>, second: Result<(), Error>) -> Result<(), Error> {
    let rank = |outcome: &Result<(), Error>| match outcome {
        Err(Error::HamiltonJacobi(Failure::Caustic { k })) => (0, *k),
        Err(_) => (1, 0),
        Ok(()) => (2, 0),
    };
    if rank(&second) < rank(&first) {
        second
    } else {
        first
    }
}

impl<const N: usize> Evolution<'_, N> {
    fn tabulate(&self, spline: Spline) -> Result<Table<N>, Error> {
        Table::check(self.grid, spline)?;
        #[cfg(feature = "rayon")]
        let threads =
            rayon::current_num_threads().min(self.grid.node_count().div_ceil(NODES_PER_TASK));
        #[cfg(not(feature = "rayon"))]
        let threads = 1;
        let paths = threads as f64 * (self.steps as f64 + 1.0) * PathSolver::<N>::BYTES as f64;
        self.grid
            .check_memory(Table::bytes(self.grid, spline) + paths)?;
        self.check_periods(&mut Front::new(self.system, Source::Graph(self.s0)))?;
        let mut values = vec![f64::NAN; self.grid.node_count()];
        self.in_tasks(&mut values, &|solver, first, values| {
            let nodes =
                (first..first + values.len()).map(|node| self.look_ahead(&mut solver.front, node));
            nodes.fold(Ok(()), first_failure)
        })?;
        self.in_tasks(&mut values, &|solver, first, values| {
            for (value, node) in values.iter_mut().zip(first..) {
                *value = self.value(solver, node)?.unwrap_or(f64::NAN);
            }
            Ok(())
        })?;
        Table::from_partial_values(self.grid, spline, values)
    }

    /// Calls `work` on each run of `values`, with the run's first node and a solver of its own.
    fn in_tasks(&self, values: &mut [f64], work: &Work<N>) -> Result<(), Error> {
        let run = |(index, values): (usize, &mut [f64])| {
            let s0: &Derivatives<N> = &|q, hessian| self.extended(q, hessian);
            let system: &Linearize<N> = self.system;
            let mut solver = PathSolver::new(Front::new(system, Source::Graph(s0)), self.steps)?;
            work(&mut solver, index * NODES_PER_TASK, values)
        };
        #[cfg(feature = "rayon")]
        {
            use rayon::prelude::*;
            let runs = values.par_chunks_mut(NODES_PER_TASK).enumerate();
            crate::numeric::Isa::fork(|isa| {
                runs.map(|nodes| isa.scope(|| run(nodes)))
                    .reduce(|| Ok(()), first_failure)
            })
        }
        #[cfg(not(feature = "rayon"))]
        values
            .chunks_mut(NODES_PER_TASK)
            .enumerate()
            .map(run)
            .fold(Ok(()), first_failure)
    }

    /// `S⁰`; where it fails off the grid, its Taylor polynomial from the edge.
    ///
    /// That lets Newton's method leave the grid, and so show that a characteristic comes from outside.
    fn extended(&self, q: [f64; N], hessian: &mut Square<N>) -> Result<(f64, [f64; N]), Error> {
        (self.s0)(q, hessian).or_else(|failure| {
            let edge: [f64; N] = from_fn(|a| match &self.grid.axes()[a] {
                axis if axis.is_periodic() => q[a],
                axis => q[a].clamp(axis.lower(), axis.upper()),
            });
            let (value, gradient) = (self.s0)(edge, hessian).map_err(|_| failure)?;
            let offset = from_fn(|a| q[a] - edge[a]);
            let change = times(hessian, &offset);
            let rise = dot(&gradient, &offset) + dot(&change, &offset) / 2.0;
            Ok((value + rise, from_fn(|a| gradient[a] + change[a])))
        })
    }

    /// Refuses an `S⁰` or a first step that jumps at the seam of a periodic axis.
    fn check_periods(&self, front: &mut Front<N>) -> Result<(), Error> {
        let axes = self.grid.axes().iter().enumerate();
        for (a, axis) in axes.filter(|(_, axis)| axis.is_periodic()) {
            let (mut jump, mut size) = (0.0_f64, 0.0_f64);
            for q in self.grid.nodes().filter(|q| q[a] == axis.lower()) {
                let mut read = |turns: f64| {
                    let q = from_fn(|b| q[b] + f64::from(a == b) * turns * axis.width());
                    let (z, value) = front.start(State { q, ..self.over(0) }).ok()?;
                    let next = (self.system)(z, &mut front.jacobian).map_or(z, |(next, _)| next);
                    Some([value, z.p[a] * axis.width(), next.p[a] * axis.width()])
                };
                if let (Some(lower), Some(upper), Some(within)) = (read(0.0), read(1.0), read(0.3))
                {
                    jump = jump.max(max_norm(&from_fn::<_, 3, _>(|i| upper[i] - lower[i])));
                    size = size.max(max_norm(&lower)).max(max_norm(&within));
                }
            }
            if jump > PERIODICITY_TOLERANCE * size {
                return Err(Failure::NotPeriodic { axis: a }.into());
            }
        }
        Ok(())
    }

    fn over(&self, node: usize) -> State<N> {
        State {
            k: self.first,
            q: self.grid.node(node),
            p: [0.0; N],
        }
    }

    /// Fails if the characteristic that starts at `node` meets a caustic before it leaves the grid.
    ///
    /// Looking back from each node is not enough: all might find a branch that has met none.
    fn look_ahead(&self, front: &mut Front<N>, node: usize) -> Result<(), Error> {
        match front.follow(self.over(node), self.steps, |z| self.grid.contains(z.q)) {
            Err(Error::Grid(_)) => Ok(()),
            outcome => outcome,
        }
    }

    /// The value at `node`, or `None` to mark it. The solver may hold the last node's characteristic.
    fn value(&self, solver: &mut PathSolver<N>, node: usize) -> Result<Option<f64>, Error> {
        let over = self.over(node);
        let inside = |states: &[State<N>]| states.iter().all(|z| self.grid.contains(z.q));
        let found = if self.steps == 0 {
            solver.states = vec![over];
            Ok(())
        } else {
            let adjacent = self.grid.index(node)[N - 1] > 0 && solver.states.len() > self.steps;
            if adjacent && solver.solve(&over.q).is_ok() {
                Ok(())
            } else {
                solver.find_characteristic(over, self.steps)
            }
        };
        let outside = !inside(&solver.states);
        let summary = match found {
            Ok(()) if outside => return Ok(None),
            Ok(()) => solver.front.summarise(&solver.states),
            Err(failure) => {
                solver.states.clear();
                Err(failure)
            }
        };
        match summary {
            Ok(summary) => summary.caustic.map_or(Ok(Some(summary.action)), |k| {
                Err(Failure::Caustic { k }.into())
            }),
            Err(Error::Grid(_)) => Ok(None),
            Err(_) if outside => Ok(None),
            Err(failure) => Err(failure),
        }
    }
}

type Work<'a, const N: usize> =
    dyn Fn(&mut PathSolver<N>, usize, &mut [f64]) -> Result<(), Error> + Sync + 'a;
