//! What a control is worth: the one backup of every kind of problem.
//!
//! `step` combines the cost of one step with the next level, by a sum or by a minimum.
//! `disturbance` takes the mean or the worst of that over `w`. The result is always to be
//! minimised, so for `avoid` it has the opposite sign.

mod derivatives;
mod disturbance;
mod expansion;
mod step;
mod target;

pub(super) use expansion::{Expansion, Multipliers};
pub(super) use step::Step;

use super::level::Surface;
use super::limits::Limits;
use super::settings::{Goal, Settings};
use super::thresholds::{DIMENSIONS, SLACK};
use crate::control::{ControlKernels, List, Point};
use crate::numeric::vector::assign;
use crate::numeric::{Mask, Real};

/// One step of the Bellman equation.
#[derive(Clone, Copy, Debug)]
pub(super) struct Backup<'a, const N: usize, const M: usize> {
    pub settings: &'a Settings<N>,
    pub limits: &'a Limits<N, M>,
    pub k: usize,
    /// `J^{k+1}`.
    pub next: Surface<'a, N>,
    /// `None` at the nodes, where all constraints on the state count towards the margin. For a
    /// control that will be applied only `W^{k+1}` does, and it should stay this far below 0.
    pub caution: Option<f64>,
    /// Whether it is one of the sweeps of a stationary solve.
    pub is_repeated: bool,
    /// Whether margins are wanted, and not just their signs.
    pub measures_margin: bool,
    /// A bound on the concavity of `J^{k+1}`, if with it the objective can be shown to be convex.
    pub concavity: Option<[[f64; N]; N]>,
}

impl<const N: usize, const M: usize> Backup<'_, N, M> {
    /// The objective at the state `q`.
    #[inline(always)]
    pub fn at<'a, K: ControlKernels<N, M>, R: Real>(
        &'a self,
        kernels: &'a K,
        q: [R; N],
    ) -> Objective<'a, K, R, N, M> {
        let (k, infinite) = (R::splat(self.k as f64), R::splat(f64::INFINITY));
        Objective {
            kernels,
            backup: self,
            point: Point::new(k, q, [R::zeroed(); M]),
            stages: List::filled(R::zeroed()),
            constraints: List::filled(R::zeroed()),
            clearance: if const { K::TARGET } {
                kernels.target(k, &q)
            } else {
                infinite
            },
            margin: infinite,
            safest: [R::zeroed(); M],
        }
    }

    /// Whether the control enters a continuous problem linearly and fills a box. As the step
    /// shrinks the best control is then at a corner, by the maximum principle.
    #[inline(always)]
    pub fn is_bang_bang<K: ControlKernels<N, M>>(&self) -> bool {
        K::CONTINUOUS && K::AFFINE_IN_CONTROL && self.limits.is_boxed
    }

    /// Whether the nodes are searched mainly at those corners.
    #[inline(always)]
    pub fn takes_corners<K: ControlKernels<N, M>>(&self) -> bool {
        let is_usual = self.caution.is_none() && self.settings.search.is_none();
        K::STAGES == 1 && M <= DIMENSIONS && self.is_bang_bang::<K>() && is_usual
    }

    /// The factor that takes path constraint `index` to cells, and whether it is soft.
    #[inline(always)]
    fn path(&self, index: usize) -> (f64, bool) {
        let scale = self.limits.path[index];
        (scale.factor, scale.on_state && self.caution.is_none())
    }
}

/// What a control leads to.
#[derive(Clone, Copy)]
pub(super) struct Outcome<R, const N: usize, const M: usize> {
    pub u: [R; M],
    /// NaN on its first axis if the problem ends within the step.
    pub next: [R; N],
    pub cost: R,
    /// Infinite if the next level has no value there.
    pub value: R,
    /// The largest of the constraints that count towards the margin, in cells.
    pub soft: R,
    /// The largest of the others; infinite if the model is not finite.
    pub hard: R,
}

/// The rank of a control that is not admissible is this times its violation.
pub(super) const INADMISSIBLE: f64 = 1e300;

impl<R: Real, const N: usize, const M: usize> Outcome<R, N, M> {
    /// Worse than any other.
    #[inline(always)]
    pub fn none(u: [R; M]) -> Self {
        let infinite = R::splat(f64::INFINITY);
        Self {
            u,
            next: [R::zeroed(); N],
            cost: infinite,
            value: infinite,
            soft: infinite,
            hard: infinite,
        }
    }

    #[inline(always)]
    pub fn admissible(&self) -> R::Mask {
        self.soft.larger(self.hard).le(R::splat(SLACK)) & self.value.finite()
    }

    /// One number that orders outcomes: the admissible by value, then those that break only soft
    /// constraints, then the rest.
    #[inline(always)]
    pub fn rank(&self) -> R {
        let soft = self.soft.larger(R::zeroed()).smaller(R::splat(1e6));
        let violation = R::select(
            self.hard.le(R::splat(SLACK)),
            soft,
            R::splat(1e6) + self.hard,
        );
        let unfit = R::splat(INADMISSIBLE);
        R::select(
            self.admissible(),
            self.value,
            violation.mul_add(unfit, unfit),
        )
    }

    #[inline(always)]
    pub fn take(&mut self, mask: R::Mask, other: &Self) {
        assign(mask, &mut self.u, &other.u);
        assign(mask, &mut self.next, &other.next);
        self.cost = R::select(mask, other.cost, self.cost);
        self.value = R::select(mask, other.value, self.value);
        self.soft = R::select(mask, other.soft, self.soft);
        self.hard = R::select(mask, other.hard, self.hard);
    }
}

/// The objective at one state in each lane, and what its evaluations have left.
pub(super) struct Objective<'a, K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> {
    pub kernels: &'a K,
    pub backup: &'a Backup<'a, N, M>,
    pub point: Point<R, N, M>,
    pub stages: K::Stages<R>,
    pub constraints: K::Constraints<R>,
    /// The target's function at the state; infinite if there is none.
    pub clearance: R,
    /// The lowest `soft` of all the controls tried that met the hard constraints.
    pub margin: R,
    /// The control that had it.
    pub safest: [R; M],
}

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Objective<'_, K, R, N, M> {
    /// The settings' goal, which the compiler knows if there is no target.
    #[inline(always)]
    pub fn goal(&self) -> Goal {
        if const { K::TARGET } {
            self.backup.settings.goal
        } else {
            Goal::Cost
        }
    }

    /// Where the problem has ended already.
    #[inline(always)]
    pub fn has_ended(&self) -> R::Mask {
        self.clearance.le(R::zeroed()) & Mask::splat(self.goal() == Goal::Cost)
    }

    #[inline(always)]
    pub fn set_control(&mut self, u: [R; M]) {
        for j in 0..M {
            let (lower, upper) = self.backup.limits.controls[j];
            self.point.u[j] = u[j].larger(R::splat(lower)).smaller(R::splat(upper));
        }
    }

    /// Tries `u`, brought within its bounds, in `lanes`.
    #[inline(always)]
    pub fn evaluate(&mut self, u: [R; M], lanes: R::Mask) -> Outcome<R, N, M> {
        self.set_control(u);
        let outcome = if const { K::DISTURBANCES == 0 } {
            self.step::<0>(lanes).outcome
        } else if let Some(noise) = &self.backup.settings.noise {
            self.mean(noise, lanes)
        } else {
            self.worst(lanes).0
        };
        self.note(&outcome);
        outcome
    }

    #[inline(always)]
    fn note(&mut self, outcome: &Outcome<R, N, M>) {
        let safer = outcome.hard.le(R::splat(SLACK)) & outcome.soft.lt(self.margin);
        self.margin = R::select(safer, outcome.soft, self.margin);
        assign(safer, &mut self.safest, &outcome.u);
    }

    /// `J(q)` and `W(q)`, given the least objective. `W` is [`FAR`](super::thresholds::FAR) or more
    /// if no control met the hard constraints.
    #[inline(always)]
    pub fn conclude(&self, least: R) -> (R, R) {
        let (limits, q) = (self.backup.limits, &self.point.q);
        let state = limits.outside(&limits.states, q);
        let margin = self.margin.larger(state);
        match self.goal() {
            Goal::Cost if const { K::TARGET } && self.has_ended().any() => {
                let depth = self.clearance * R::splat(1.0 / limits.target_unit);
                let (ended, cost) = (self.has_ended(), self.terminal(q).cost);
                (
                    R::select(ended, cost, least),
                    R::select(ended, depth.larger(state), margin),
                )
            }
            Goal::Cost => (least, margin),
            Goal::Reach => {
                let onwards = least.larger(state * R::splat(limits.target_unit));
                let entered = self.clearance.le(R::zeroed());
                let margin = R::select(entered, self.margin.smaller(R::zeroed()), self.margin);
                (onwards.smaller(self.clearance), margin)
            }
            Goal::Avoid => ((-least).smaller(self.clearance), margin),
        }
    }
}
