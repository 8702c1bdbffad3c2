//! Descent on the action, for a guess from which Newton's method does not converge.
//!
//! It is the proximal point method. Springs tie each position to the last path, which adds
//! `μ/2 Σ (q - q̄)ᵀ m (q - q̄)` to the action. Stiff springs make that convex, and its minimum has
//! less action than the last path. They are loosened as far as that stays true.

use core::cell::{Cell, RefCell};
use core::f64::consts::PI;
use std::vec::Vec;

use super::newton::PathSolver;
use crate::error::Error;
use crate::mechanics::{Jacobian, State};

/// The stages that may pass before the springs are looser than ever.
const PATIENCE: usize = 100;
/// The sweeps that one stage may take: if it needs more, stiffer springs are cheaper.
const SWEEPS: u32 = 10;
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
        let mut strength = (PI / solver.states.len() as f64).powi(2);
        let slackest = 1e-9 * strength;
        let (mut record, mut patience) = (f64::INFINITY, PATIENCE);
        self.anchors.replace(solver.states.clone());
        while patience > 0 && strength < STIFFEST {
            patience -= 1;
            let stiffness = masses.map(|m| strength * m);
            self.stiffness.set(Some(stiffness));
            let minimum = solver.solve_within(end, SWEEPS).is_ok()
                && (solver.front.survey(&solver.states)).is_ok_and(|path| path.caustic.is_none());
            self.stiffness.set(None);
            if minimum {
                if self.is_at_rest(&stiffness, &solver.states) {
                    let steps = solver.states.len() - 1;
                    return solver.front.survey(&solver.states).is_ok()
                        && solver.front.is_graph(steps);
                }
                self.anchors.borrow_mut().clone_from(&solver.states);
                if strength <= record && solver.solve_within(end, SWEEPS).is_ok() {
                    return true;
                }
                if strength < record {
                    (record, patience) = (strength, PATIENCE);
                }
                strength = slackest.max(strength / 2.0);
            } else {
                strength *= 4.0;
            }
            solver.states.clone_from(&self.anchors.borrow());
        }
        false
    }

    /// Whether every impulse is round-off, so that `states` is an orbit without the springs too.
    ///
    /// Newton's method alone may never say so: a quick passage between two long rests can slide in
    /// time at no cost in action.
    fn is_at_rest(&self, stiffness: &[f64; N], states: &[State<N>]) -> bool {
        let anchors = self.anchors.borrow();
        (0..N).all(|i| {
            let momentum = states.iter().map(|z| z.p[i].abs()).fold(0.0, f64::max);
            let mut impulses = states.iter().zip(&*anchors);
            impulses.all(|(z, anchor)| {
                (stiffness[i] * (z.q[i] - anchor.q[i])).abs() <= 1e-14 * momentum
            })
        })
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
