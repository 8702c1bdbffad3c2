//! Descent on the action, for a guess from which Newton's method does not converge.
//!
//! It is the proximal point method (Rockafellar, *Monotone operators and the proximal point
//! algorithm*). The term `μ/2 Σ (q - q̄)ᵀ m (q - q̄)` about the last path `q̄` makes the action convex
//! for large `μ`, and the minimum has less action than `q̄`. `μ` is halved after each minimum found,
//! and multiplied by 4 after each failure.
//!
//! It succeeds when Newton's method converges without the term, or the term's gradient is
//! round-off. It fails at [`MAX_WEIGHT`], or after [`MAX_STALLED_ITERATIONS`].

use core::cell::{Cell, RefCell};
use core::f64::consts::PI;
use std::vec::Vec;

use super::newton::PathSolver;
use crate::error::Error;
use crate::mechanics::{Jacobian, State};

/// The most iterations in a row without a new least `μ`.
const MAX_STALLED_ITERATIONS: usize = 100;
/// The sweeps that one iteration may take: if it needs more, a larger `μ` is cheaper.
const SWEEPS: u32 = 10;
/// A problem that this `μ` does not make solvable is given up.
const MAX_WEIGHT: f64 = 1e6;
/// The least `μ`, as a share of the first.
const MIN_WEIGHT: f64 = 1e-9;
/// The term's gradient, relative to the momenta, that counts as round-off.
const STATIONARITY_TOLERANCE: f64 = 1e-14;

/// The proximal term, which is zero except during a descent.
#[derive(Default)]
pub struct ProximalTerm<const N: usize> {
    /// `μ m`, where `1/m` is the diagonal of `∂q'/∂p`.
    weights: Cell<Option<[f64; N]>>,
    centres: RefCell<Vec<State<N>>>,
}

impl<const N: usize> ProximalTerm<N> {
    /// Adds the term's gradient to the momentum of the step that ended at `next`.
    #[inline]
    pub fn apply(&self, next: &mut State<N>, jacobian: &mut Jacobian<N>) {
        let Some(weights) = self.weights.get() else {
            return;
        };
        let centres = self.centres.borrow();
        let centre = &centres[(next.k - centres[0].k) as usize];
        for i in 0..N {
            next.p[i] += weights[i] * (next.q[i] - centre.q[i]);
            for j in 0..N {
                jacobian.pq[(i, j)] += weights[i] * jacobian.qq[(i, j)];
                jacobian.pp[(i, j)] += weights[i] * jacobian.qp[(i, j)];
            }
        }
    }

    /// Whether the guess in `solver`, whose system includes this term, has become a path to `end`.
    pub fn descend(&self, solver: &mut PathSolver<N>, end: &[f64; N]) -> bool {
        let Ok(masses) = masses(solver) else {
            return false;
        };
        // The least eigenvalue of a free particle's action is about `(π / steps)²`.
        let mut mu = (PI / solver.states.len() as f64).powi(2);
        let min_mu = MIN_WEIGHT * mu;
        let (mut least_mu, mut remaining) = (f64::INFINITY, MAX_STALLED_ITERATIONS);
        self.centres.replace(solver.states.clone());
        while remaining > 0 && mu < MAX_WEIGHT {
            remaining -= 1;
            let weights = masses.map(|m| mu * m);
            self.weights.set(Some(weights));
            let minimum = solver.solve_within(end, SWEEPS).is_ok()
                && (solver.front.summarise(&solver.states))
                    .is_ok_and(|path| path.caustic.is_none());
            self.weights.set(None);
            if minimum {
                if self.is_stationary(&weights, &solver.states) {
                    let steps = solver.states.len() - 1;
                    return solver.front.summarise(&solver.states).is_ok()
                        && solver.front.is_graph(steps);
                }
                self.centres.borrow_mut().clone_from(&solver.states);
                if mu <= least_mu && solver.solve_within(end, SWEEPS).is_ok() {
                    return true;
                }
                if mu < least_mu {
                    (least_mu, remaining) = (mu, MAX_STALLED_ITERATIONS);
                }
                mu = min_mu.max(mu / 2.0);
            } else {
                mu *= 4.0;
            }
            solver.states.clone_from(&self.centres.borrow());
        }
        false
    }

    /// Whether the term's gradient is round-off, so that `states` is an orbit without it too.
    ///
    /// Newton's method alone may never converge there: near a heteroclinic orbit the action hardly
    /// changes with a shift in time, so its Hessian is nearly singular.
    fn is_stationary(&self, weights: &[f64; N], states: &[State<N>]) -> bool {
        let centres = self.centres.borrow();
        (0..N).all(|i| {
            let momentum = states.iter().map(|z| z.p[i].abs()).fold(0.0, f64::max);
            let mut pairs = states.iter().zip(&*centres);
            pairs.all(|(z, centre)| {
                (weights[i] * (z.q[i] - centre.q[i])).abs() <= STATIONARITY_TOLERANCE * momentum
            })
        })
    }
}

/// Each coordinate's least mass along the path; 0 if no momentum moves it within a step.
fn masses<const N: usize>(solver: &mut PathSolver<N>) -> Result<[f64; N], Error> {
    let mut inverse_mass = [0.0_f64; N];
    for pair in solver.states.windows(2) {
        (solver.front.system)(pair[0], &mut solver.front.jacobian)?;
        for i in 0..N {
            let here = solver.front.jacobian.qp[(i, i)];
            if here.abs() > inverse_mass[i].abs() {
                inverse_mass[i] = here;
            }
        }
    }
    Ok(inverse_mass.map(|x| if x == 0.0 { 0.0 } else { x.recip() }))
}
