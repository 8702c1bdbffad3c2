//! The damped Newton method on a whole path.

use core::mem::swap;
use std::vec::Vec;

use super::front::Front;
use super::sweep::{Misfit, Sweep};
use crate::error::{Error, HamiltonJacobiFailure as Failure};
use crate::hamilton_jacobi::frame::Vector;
use crate::hamilton_jacobi::square::largest;
use crate::hamilton_jacobi::storage::{check_size, reserve};
use crate::mechanics::State;

/// A relative correction after which, by quadratic convergence, only round-off is left.
const TOLERANCE: f64 = 1e-10;
/// A correction this small that no longer shrinks is round-off, magnified by the problem itself.
const NOISE: f64 = 1e-7;
const MAX_SWEEPS: usize = 120;
const SHORTEST_STEP: f64 = 1e-4;

/// A path of states, and the means to make it an orbit from a front's source to a given position.
pub struct PathSolver<'a, const N: usize> {
    pub front: Front<'a, N>,
    /// The guess, then the solution or the last iterate.
    pub states: Vec<State<N>>,
    trial: Vec<State<N>>,
    corrections: Vec<Vector<N>>,
    trial_corrections: Vec<Vector<N>>,
    sweep: Sweep<N>,
}

/// The size against which each coordinate is measured. One that stays near zero borrows from others.
struct Scales<const N: usize>(Vector<N>);

impl<const N: usize> Scales<N> {
    fn new(misfit: &Misfit<N>) -> Self {
        Self(misfit.size.map(|half| {
            let floor = 1e-3 * largest(&half) + 1e-150;
            half.map(|size| size.max(floor))
        }))
    }

    /// The largest relative corrections of the positions and of the momenta.
    fn corrections(&self, misfit: &Misfit<N>) -> [f64; 2] {
        [0, 1].map(|half| {
            (0..N)
                .map(|i| misfit.correction[half][i] / self.0[half][i])
                .fold(0.0, f64::max)
        })
    }

    /// The sum of the squared relative gaps.
    fn merit(&self, misfit: &Misfit<N>) -> f64 {
        let pairs = misfit.gaps.as_flattened().iter().zip(self.0.as_flattened());
        pairs.map(|(squares, scale)| squares / scale / scale).sum()
    }
}

fn shift<const N: usize>(z: &State<N>, length: f64, [q, p]: &Vector<N>) -> State<N> {
    State {
        k: z.k,
        q: core::array::from_fn(|i| z.q[i] + length * q[i]),
        p: core::array::from_fn(|i| z.p[i] + length * p[i]),
    }
}

impl<'a, const N: usize> PathSolver<'a, N> {
    /// The bytes that it takes for each step.
    pub const BYTES: usize =
        Sweep::<N>::BYTES + 2 * (size_of::<State<N>>() + size_of::<Vector<N>>());

    /// With room for paths of `steps` steps.
    pub fn new(front: Front<'a, N>, steps: usize) -> Result<Self, Failure> {
        check_size(steps, Self::BYTES)?;
        let mut solver = Self {
            front,
            states: Vec::new(),
            trial: Vec::new(),
            corrections: Vec::new(),
            trial_corrections: Vec::new(),
            sweep: Sweep::default(),
        };
        reserve(&mut solver.states, steps, 1)?;
        reserve(&mut solver.trial, steps, 1)?;
        reserve(&mut solver.corrections, steps, 1)?;
        reserve(&mut solver.trial_corrections, steps, 1)?;
        solver.sweep.reserve(steps)?;
        Ok(solver)
    }

    /// Continues the path along its orbit, until it has `steps` steps.
    pub fn extend(&mut self, steps: usize) -> Result<(), Error> {
        for j in self.states.len() - 1..steps {
            let (next, _) = (self.front.system)(self.states[j], &mut self.front.jacobian)?;
            self.states.push(next);
        }
        Ok(())
    }

    /// Solves from the guess in `states`, which has at least one step.
    pub fn solve(&mut self, end: &[f64; N]) -> Result<(), Error> {
        self.solve_within(end, MAX_SWEEPS)
    }

    /// As [`solve`](Self::solve), but it gives up after `sweeps` trials.
    pub fn solve_within(&mut self, end: &[f64; N], sweeps: usize) -> Result<(), Error> {
        let steps = self.states.len() - 1;
        let mut misfit = self.sweep.correct(
            &mut self.front,
            &mut self.states,
            end,
            &mut self.corrections,
        )?;
        let (mut length, mut previous, mut obstacle) = (1.0, f64::INFINITY, None);
        for _ in 0..sweeps {
            let scales = Scales::new(&misfit);
            let [in_q, in_p] = scales.corrections(&misfit);
            self.trial.clear();
            let shifted = self.states.iter().zip(&self.corrections);
            self.trial
                .extend(shifted.map(|(z, correction)| shift(z, length, correction)));
            // Momenta near zero have no scale; they are done once the positions stay put twice.
            let settled =
                previous <= NOISE && in_q <= NOISE && (in_q <= TOLERANCE || in_q > previous / 2.0);
            if in_q.max(in_p) <= TOLERANCE || settled {
                swap(&mut self.states, &mut self.trial);
                self.states[steps].q = *end;
                return Ok(());
            }
            let trial = self.sweep.correct(
                &mut self.front,
                &mut self.trial,
                end,
                &mut self.trial_corrections,
            );
            let improves = |trial: &Misfit<N>| {
                let [next_q, next_p] = scales.corrections(trial);
                scales.merit(trial) < (1.0 - length / 100.0) * scales.merit(&misfit)
                    || length == 1.0
                        && (next_q.max(next_p) < in_q.max(in_p) / 2.0 || next_q.max(in_q) <= NOISE)
            };
            match trial {
                Ok(trial) if improves(&trial) => {
                    swap(&mut self.states, &mut self.trial);
                    swap(&mut self.corrections, &mut self.trial_corrections);
                    (misfit, previous, length) = (trial, in_q, (4.0 * length).min(1.0));
                    obstacle = obstacle.filter(|_| length < 1.0);
                }
                _ => {
                    obstacle = trial.err().or(obstacle);
                    length /= 2.0;
                    if length < SHORTEST_STEP {
                        break;
                    }
                }
            }
        }
        Err(obstacle.unwrap_or(
            Failure::NoCharacteristic {
                k: self.states[steps].k,
            }
            .into(),
        ))
    }
}
