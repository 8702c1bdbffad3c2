//! Multiple shooting with a node at every step: Newton's method on a whole path.
//!
//! Source: Deuflhard, *Newton Methods for Nonlinear Problems*, chapter 7. The linear solve is the
//! [`Sweep`]. A trial path is accepted if its scaled gaps meet Armijo's condition, or if a full step
//! halves the correction.
//!
//! It converges when the relative correction is within [`TOLERANCE`], or that of the positions is
//! twice within [`STAGNATION_TOLERANCE`] and no longer halves. It fails when the step falls below
//! [`SHORTEST_STEP`], or the sweeps run out.

use std::vec::Vec;

use super::front::Front;
use super::sweep::{Defects, Sweep};
use crate::error::{Error, HamiltonJacobiFailure as Failure};
use crate::hamilton_jacobi::frame::Vector;
use crate::hamilton_jacobi::storage::{check_size, reserve};
use crate::mechanics::State;
use crate::numeric::newton::{self, Convergence, Equations, Limits};
use crate::numeric::vector::max_norm;

/// A relative correction after which, by quadratic convergence, only round-off is left.
const TOLERANCE: f64 = 1e-10;
/// A correction this small that no longer shrinks is round-off, magnified by the problem itself.
const STAGNATION_TOLERANCE: f64 = 1e-7;
/// Armijo's constant: the share of the step's length by which the merit must fall.
const SUFFICIENT_DECREASE: f64 = 0.01;
/// The most sweeps of one solve, unless its caller allows fewer.
const MAX_SWEEPS: u32 = 120;
/// The line search gives up below this share of a correction.
const SHORTEST_STEP: f64 = 1e-4;
/// Sweeps are costly, so a line search starts from only this multiple of the last step.
const STEP_GROWTH: f64 = 4.0;
/// No position's scale is below this share of the largest, and likewise for the momenta.
const SCALE_FLOOR: f64 = 1e-3;
/// The scale of a path that is all zeros; its square does not underflow.
const SMALLEST_SCALE: f64 = 1e-150;
/// How many copies of a path Newton's method needs: the unknowns, and its work.
const COPIES: usize = 1 + newton::WORK_VECTORS;

/// A path of states, and the means to make it an orbit from a front's source to a given position.
pub struct PathSolver<'a, const N: usize> {
    pub front: Front<'a, N>,
    /// The guess, then the solution or the last iterate.
    pub states: Vec<State<N>>,
    work: Vec<f64>,
    sweep: Sweep<N>,
}

/// The size against which each coordinate is measured. It has a floor, for one that stays near zero.
struct Scales<const N: usize>(Vector<N>);

impl<const N: usize> Scales<N> {
    fn new(defects: &Defects<N>) -> Self {
        Self(defects.size.map(|half| {
            let floor = SCALE_FLOOR * max_norm(&half) + SMALLEST_SCALE;
            half.map(|size| size.max(floor))
        }))
    }

    /// The largest relative corrections of the positions and of the momenta.
    fn corrections(&self, defects: &Defects<N>) -> [f64; 2] {
        [0, 1].map(|half| {
            (0..N)
                .map(|i| defects.correction[half][i] / self.0[half][i])
                .fold(0.0, f64::max)
        })
    }

    /// The sum of the squared relative gaps.
    fn merit(&self, defects: &Defects<N>) -> f64 {
        let pairs = defects
            .gaps
            .as_flattened()
            .iter()
            .zip(self.0.as_flattened());
        pairs.map(|(squares, scale)| squares / scale / scale).sum()
    }
}

/// The boundary problem. Its unknowns are the states end to end, each as a [`Vector`].
struct Shooting<'a, 'b, const N: usize> {
    front: &'a mut Front<'b, N>,
    states: &'a mut [State<N>],
    sweep: &'a mut Sweep<N>,
    end: &'a [f64; N],
    /// At the last path evaluated, if the sweep succeeded there.
    defects: Option<Defects<N>>,
    /// The last failure of a sweep, unless a full step has become possible since.
    failure: Option<Error>,
}

fn vectors<const N: usize>(numbers: &mut [f64]) -> &mut [Vector<N>] {
    numbers.as_chunks_mut().0.as_chunks_mut().0
}

fn unpack<const N: usize>(x: &mut [f64], states: &mut [State<N>]) {
    for (z, [q, p]) in states.iter_mut().zip(vectors(x)) {
        (z.q, z.p) = (*q, *p);
    }
}

impl<const N: usize> Equations<f64> for Shooting<'_, '_, N> {
    /// One sweep both evaluates and solves, so the residual is the Newton step itself.
    fn evaluate(&mut self, x: &mut [f64], residual: &mut [f64]) {
        unpack(x, self.states);
        let swept = self
            .sweep
            .correct(self.front, self.states, self.end, vectors(residual));
        vectors(x)[0] = [self.states[0].q, self.states[0].p];
        self.defects = swept.map_err(|failure| self.failure = Some(failure)).ok();
    }

    fn solve(&mut self, step: &mut [f64]) -> bool {
        step.iter_mut().for_each(|x| *x = -*x);
        true
    }
}

/// The test, with what it remembers of the accepted paths.
struct PathTest<const N: usize> {
    last: Option<Defects<N>>,
    /// The relative correction of the positions, one iterate before the last.
    previous: f64,
}

impl<const N: usize> Convergence<f64, Shooting<'_, '_, N>> for PathTest<N> {
    fn accepts(
        &mut self,
        shooting: &mut Shooting<N>,
        _: &[f64],
        _: &[f64],
        length: f64,
        _: bool,
    ) -> bool {
        let Some(trial) = &shooting.defects else {
            return false;
        };
        if let Some(last) = &self.last {
            let scales = Scales::new(last);
            let ([in_q, in_p], [next_q, next_p]) =
                (scales.corrections(last), scales.corrections(trial));
            let armijo =
                scales.merit(trial) < (1.0 - SUFFICIENT_DECREASE * length) * scales.merit(last);
            let contracts = next_q.max(next_p) < in_q.max(in_p) / 2.0
                || next_q.max(in_q) <= STAGNATION_TOLERANCE;
            if !(armijo || length == 1.0 && contracts) {
                return false;
            }
            self.previous = in_q;
        }
        self.last = Some(*trial);
        if STEP_GROWTH * length >= 1.0 {
            shooting.failure = None;
        }
        true
    }

    fn converged(&mut self, _: &mut Shooting<N>, _: &[f64], _: &[f64], _: bool) -> bool {
        self.last.as_ref().is_some_and(|last| {
            let [in_q, in_p] = Scales::new(last).corrections(last);
            // Momenta near zero have no scale, so the positions may decide alone.
            let stagnant = in_q.max(self.previous) <= STAGNATION_TOLERANCE
                && (in_q <= TOLERANCE || in_q > self.previous / 2.0);
            in_q.max(in_p) <= TOLERANCE || stagnant
        })
    }
}

impl<'a, const N: usize> PathSolver<'a, N> {
    /// The bytes that it takes for each step.
    pub const BYTES: usize =
        Sweep::<N>::BYTES + size_of::<State<N>>() + COPIES * size_of::<Vector<N>>();

    /// With room for paths of `steps` steps.
    pub fn new(front: Front<'a, N>, steps: usize) -> Result<Self, Failure> {
        check_size(steps, Self::BYTES)?;
        let mut solver = Self {
            front,
            states: Vec::new(),
            work: Vec::new(),
            sweep: Sweep::default(),
        };
        reserve(&mut solver.states, steps, 1)?;
        reserve(&mut solver.work, steps, COPIES * 2 * N)?;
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

    /// As [`solve`](Self::solve), but it gives up after so many `sweeps`.
    pub fn solve_within(&mut self, end: &[f64; N], sweeps: u32) -> Result<(), Error> {
        let (steps, len) = (self.states.len() - 1, 2 * N * self.states.len());
        self.work.resize(COPIES * len, 0.0);
        let (x, work) = self.work.split_at_mut(len);
        for (vector, z) in vectors(x).iter_mut().zip(&self.states) {
            *vector = [z.q, z.p];
        }
        let mut shooting = Shooting {
            front: &mut self.front,
            states: &mut self.states,
            sweep: &mut self.sweep,
            end,
            defects: None,
            failure: None,
        };
        let mut test = PathTest {
            last: None,
            previous: f64::INFINITY,
        };
        let limits = Limits {
            evaluations: sweeps,
            shortest_step: SHORTEST_STEP,
            growth: STEP_GROWTH,
        };
        let outcome = newton::solve(&mut shooting, &mut test, limits, true, x, work);
        unpack(x, shooting.states);
        let last = &mut shooting.states[steps];
        if outcome.converged {
            last.q = *end;
            return Ok(());
        }
        Err(shooting
            .failure
            .unwrap_or(Failure::NoCharacteristic { k: last.k }.into()))
    }
}
