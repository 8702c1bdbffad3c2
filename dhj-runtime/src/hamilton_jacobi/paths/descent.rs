//! Descent on the action, for a guess from which Newton's method does not converge.
//!
//! It is the proximal point method. Springs tie each position to the last path, which adds
//! `μ/2 Σ (q - q̄)ᵀ m (q - q̄)` to the action. Stiff springs make that convex, and its minimum has
//! less action than the last path. They are loosened as far as that stays true.

use core::cell::{Cell, RefCell};
use std::vec::Vec;

use super::newton::PathSolver;
use crate::error::Error;
use crate::mechanics::{Jacobian, State};

const MAX_STAGES: usize = 300;
/// The sweeps that one stage may take: if it needs more, stiffer springs are cheaper.
const SWEEPS: usize = 10;
/// The `μ` past which no spring helps.
const STIFFEST: f64 = 1e6;

/// The springs, which are slack except during a descent.
#[derive(Default)]
pub struct Tether<const N: usize> {
    /// `μ m`, where `1/m` is the diagonal of `∂q'/∂p`.
    stiffness: Cell<Option<[f64; N]>>,
    anchors: RefCell<Vec<State<N>>>,
}

impl<const N: usize> Tether<N> {
    /// Adds the springs' impulse to the step that ended at `next`.
    #[inline]
    pub fn pull(&self, next: &mut State<N>, jacobian: &mut Jacobian<N>) {
        let Some(stiffness) = self.stiffness.get() else {
            return;
        };
        let anchors = self.anchors.borrow();
        let anchor = &anchors[(next.k - anchors[0].k) as usize];
        for i in 0..N {
            next.p[i] += stiffness[i] * (next.q[i] - anchor.q[i]);
            for j in 0..N {
                jacobian.pq[(i, j)] += stiffness[i] * jacobian.qq[(i, j)];
                jacobian.pp[(i, j)] += stiffness[i] * jacobian.qp[(i, j)];
            }
        }
    }

    /// Whether the guess in `solver`, whose system this pulls on, has become a path to `end`.
    pub fn descend(&self, solver: &mut PathSolver<N>, end: &[f64; N]) -> bool {
        let Ok(masses) = masses(solver) else {
            return false;
        };
        // A free path bends under springs with `μ = (π / steps)²`.
        let slackest = 0.01 / (solver.states.len() as f64).powi(2);
        let mut strength = 1e3 * slackest;
        self.anchors.replace(solver.states.clone());
        for _ in 0..MAX_STAGES {
            self.stiffness.set(Some(masses.map(|m| strength * m)));
            let minimum = solver.solve_within(end, SWEEPS).is_ok()
                && (solver.front.survey(&solver.states)).is_ok_and(|path| path.caustic.is_none());
            self.stiffness.set(None);
            if minimum {
                self.anchors.borrow_mut().clone_from(&solver.states);
                if solver.solve_within(end, SWEEPS).is_ok() {
                    return true;
                }
                strength = slackest.max(strength / 2.0);
            } else if strength > STIFFEST {
                break;
            } else {
                strength *= 4.0;
            }
            solver.states.clone_from(&self.anchors.borrow());
        }
        false
    }
}

/// Each coordinate's least mass along the path; 0 if no momentum moves it within a step.
fn masses<const N: usize>(solver: &mut PathSolver<N>) -> Result<[f64; N], Error> {
    let mut mobility = [0.0_f64; N];
    for pair in solver.states.windows(2) {
        (solver.front.system)(pair[0], &mut solver.front.jacobian)?;
        for i in 0..N {
            let here = solver.front.jacobian.qp[(i, i)];
            if here.abs() > mobility[i].abs() {
                mobility[i] = here;
            }
        }
    }
    Ok(mobility.map(|x| if x == 0.0 { 0.0 } else { x.recip() }))
}
