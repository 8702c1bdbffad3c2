//! The function that is minimised at a node, and its constraints.

use super::super::level::{FAR, SLACK, Surface};
use super::super::limits::Limits;
use super::super::settings::Settings;
use crate::control::{ControlKernels, List, Point, Values};
use crate::grid::{Cell, LARGEST_VALUE, LaneJet, multilinear};
use crate::numeric::vector::assign;
use crate::numeric::{Mask, Real};

/// A vector in each lane.
pub(super) trait Lanewise<R: Real, const LEN: usize> {
    fn lane(&self, lane: usize) -> [f64; LEN];
    fn set_lane(&mut self, lane: usize, vector: &[f64; LEN]);
    /// Takes the lanes of `mask` from `other`.
    fn take(&mut self, mask: R::Mask, other: &Self);
}

impl<R: Real, const LEN: usize> Lanewise<R, LEN> for [R; LEN] {
    #[inline(always)]
    fn lane(&self, lane: usize) -> [f64; LEN] {
        let mut vector = [0.0; LEN];
        for i in 0..LEN {
            vector[i] = self[i].lanes()[lane];
        }
        vector
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, vector: &[f64; LEN]) {
        for i in 0..LEN {
            self[i].lanes_mut()[lane] = vector[i];
        }
    }

    #[inline(always)]
    fn take(&mut self, mask: R::Mask, other: &Self) {
        assign(mask, self, other);
    }
}

/// One step of the Bellman equation.
#[derive(Clone, Copy, Debug)]
pub(in super::super) struct Stage<'a, const N: usize, const M: usize> {
    pub settings: &'a Settings<N>,
    pub limits: &'a Limits<N, M>,
    pub k: usize,
    /// `J^{k+1}`.
    pub next: Surface<'a, N>,
    /// Its lowest value, which bounds what any control can gain.
    pub lowest: f64,
    /// `None` at the nodes, where all constraints on the state give way alike if they must. For a
    /// control that will be applied only `W^{k+1}` gives way, and it should stay this far below 0.
    pub caution: Option<f64>,
}

impl<'a, const N: usize, const M: usize> Stage<'a, N, M> {
    #[inline(always)]
    pub(super) fn at<K: ControlKernels<N, M>, R: Real>(
        &'a self,
        kernels: &'a K,
        q: [R; N],
    ) -> Objective<'a, K, R, N, M> {
        Objective {
            kernels,
            stage: self,
            point: Point::new(R::splat(self.k as f64), q, [R::zeroed(); M]),
            stages: List::filled(R::zeroed()),
            constraints: List::filled(R::zeroed()),
            margin: R::splat(FAR),
            safest: [R::zeroed(); M],
            fear: None,
            sharp: Mask::splat(false),
        }
    }

    /// The factor that takes path constraint `index` to cells, and whether it may give way.
    #[inline(always)]
    pub(super) fn path(&self, index: usize) -> (f64, bool) {
        let scale = self.limits.path[index];
        (
            scale.unwrap_or(1.0),
            scale.is_some() && self.caution.is_none(),
        )
    }
}

/// What a control leads to.
#[derive(Clone, Copy)]
pub(super) struct Outcome<R: Real, const N: usize, const M: usize> {
    pub u: [R; M],
    pub next: [R; N],
    pub cost: R,
    /// `C_d + γ J^{k+1}`; infinite if that or a constraint is not finite.
    pub value: R,
    /// The largest of the constraints that may give way, in cells.
    pub soft: R,
    /// The largest of the others.
    pub hard: R,
    /// Whether it ends a search that converged.
    pub converged: R::Mask,
}

impl<R: Real, const N: usize, const M: usize> Outcome<R, N, M> {
    /// Worse than any that is finite.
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
            converged: Mask::splat(false),
        }
    }

    #[inline(always)]
    pub fn admissible(&self) -> R::Mask {
        self.soft.larger(self.hard).le(R::splat(SLACK))
    }

    /// Zero if admissible; otherwise ordered by the violation, with any hard one last.
    #[inline(always)]
    pub fn violation(&self) -> R {
        let (zero, slack) = (R::zeroed(), R::splat(SLACK));
        let soft = R::select(self.soft.le(slack), zero, self.soft);
        R::select(self.hard.le(slack), soft, R::splat(1e6) + self.hard)
    }

    /// Whether this violates less than `other`, or as much for a value lower by `gain`.
    #[inline(always)]
    pub fn beats(&self, other: &Self, gain: R) -> R::Mask {
        let (ours, theirs) = (self.violation(), other.violation());
        let close = R::splat(1e-6) * ours.smaller(theirs);
        let cheaper = ours.le(theirs + close) & (self.value + gain).lt(other.value);
        self.value.finite() & ((ours + close).lt(theirs) | cheaper)
    }

    #[inline(always)]
    pub fn take(&mut self, mask: R::Mask, other: &Self) {
        self.u.take(mask, &other.u);
        self.next.take(mask, &other.next);
        self.cost = R::select(mask, other.cost, self.cost);
        self.value = R::select(mask, other.value, self.value);
        self.soft = R::select(mask, other.soft, self.soft);
        self.hard = R::select(mask, other.hard, self.hard);
        self.converged = mask & other.converged | !mask & self.converged;
    }
}

/// An outcome, with what the tables hold at its next state.
pub(super) struct Trial<R: Real, const N: usize, const M: usize> {
    pub outcome: Outcome<R, N, M>,
    pub cell: Cell<R, N>,
    /// `J^{k+1}`.
    pub future: LaneJet<R, N>,
    /// `W^{k+1}` with the caution added.
    pub margin: R,
    pub margin_gradient: [R; N],
}

/// The objective at one point in each lane, and the state of its last evaluation.
pub(super) struct Objective<'a, K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> {
    pub kernels: &'a K,
    pub stage: &'a Stage<'a, N, M>,
    pub point: Point<R, N, M>,
    pub stages: K::Stages<R>,
    pub constraints: K::Constraints<R>,
    /// The lowest margin of all the controls tried.
    pub margin: R,
    /// The control that had it.
    pub safest: [R; M],
    /// While the search is for the lowest margin, `W^{k+1}` times this stands in for `J^{k+1}`.
    pub fear: Option<R>,
    /// Where a descent stopped on a slope that steepens as it does beside a pole or a cusp.
    pub sharp: R::Mask,
}

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Objective<'_, K, R, N, M> {
    #[inline(always)]
    pub fn transition(&mut self) -> Values<R, N> {
        R::outline(
            #[inline(always)]
            || {
                for stage in self.stages.as_mut() {
                    *stage = R::select(stage.finite(), *stage, R::zeroed());
                }
                self.kernels
                    .values(&self.point, &mut self.stages, &mut self.constraints)
            },
        )
    }

    /// Tries `u`, brought within its bounds, in `lanes`. `ORDER` is 0, or 2 for derivatives.
    #[inline(always)]
    pub fn evaluate<const ORDER: usize>(&mut self, u: [R; M], lanes: R::Mask) -> Trial<R, N, M> {
        let Stage {
            settings,
            limits,
            next: surface,
            caution,
            ..
        } = self.stage;
        for j in 0..M {
            let (lower, upper) = limits.controls[j];
            self.point.u[j] = u[j].larger(R::splat(lower)).smaller(R::splat(upper));
        }
        let Values { next, cost } = self.transition();

        let mut finite = lanes & cost.finite();
        let (mut walls, mut soft, mut hard) = (R::splat(-FAR), R::splat(-FAR), R::splat(-FAR));
        for a in 0..N {
            finite = finite & next[a].finite();
            let (lower, upper) = limits.walls[a];
            let outside = (R::splat(lower) - next[a]).larger(next[a] - R::splat(upper));
            walls = walls.larger(outside * R::splat(limits.density[a]));
        }
        if caution.is_some() {
            hard = walls;
        } else {
            soft = walls;
        }
        for (index, &g) in self.constraints.as_ref().iter().enumerate() {
            finite = finite & g.lt(R::splat(f64::INFINITY));
            let (scale, yields) = self.stage.path(index);
            let largest = if yields { &mut soft } else { &mut hard };
            *largest = largest.larger(g * R::splat(scale));
        }

        let beyond = Cell::of(&settings.grid, &next);
        let inside = beyond.clamped();
        let cell = if settings.extrapolate { beyond } else { inside };
        let mut margin = LaneJet::zero();
        margin.value = R::splat(-FAR);
        if !surface.margins.is_empty() {
            let grid = &settings.grid;
            margin = multilinear::<R, N, ORDER>(grid, surface.margins, &inside);
            // Past a wall `W` goes on rising; a flat one would draw the boundary outwards.
            for a in 0..if settings.extrapolate { 0 } else { N } {
                let past = beyond.fraction[a] - inside.fraction[a];
                margin.value += past.abs();
                let slope = R::splat(limits.density[a]).copysign(past);
                margin.gradient[a] =
                    R::select(R::splat(1e-6).lt(past.abs()), slope, margin.gradient[a]);
            }
            margin.value += R::splat(caution.unwrap_or(0.0));
        }
        let worst = soft.larger(margin.value);
        let future = match self.fear {
            Some(fear) if ORDER > 0 => {
                let future = margin.times(fear);
                margin.value = R::splat(f64::NEG_INFINITY);
                future
            }
            _ => {
                soft = worst;
                let interpolant = surface.interpolant;
                interpolant.eval::<R, ORDER>(surface.values, &cell, finite.bits())
            }
        };

        let value = future.value.mul_add(R::splat(settings.discount), cost);
        finite = finite & value.abs().le(R::splat(LARGEST_VALUE));
        let safer = finite & hard.le(R::splat(SLACK)) & worst.lt(self.margin);
        self.margin = R::select(safer, worst, self.margin);
        self.safest.take(safer, &self.point.u);
        let infinite = R::splat(f64::INFINITY);
        let outcome = Outcome {
            u: self.point.u,
            next,
            cost,
            value: R::select(finite, value, infinite),
            soft,
            hard: R::select(finite, hard, infinite),
            converged: Mask::splat(false),
        };
        Trial {
            outcome,
            cell,
            future,
            margin: margin.value,
            margin_gradient: margin.gradient,
        }
    }
}
