//! One step, under one control and one disturbance, combined with the next level.

use super::super::settings::Goal;
use super::super::thresholds::FAR;
use super::target::Path;
use super::{Objective, Outcome};
use crate::control::{ControlKernels, List, Terminal, Values};
use crate::grid::{Cell, LARGEST_VALUE, LaneJet};
use crate::numeric::vector::assign;
use crate::numeric::{Mask, Real};

/// An outcome, with what its derivatives need.
pub(in super::super) struct Step<R: Real, const N: usize, const M: usize> {
    pub outcome: Outcome<R, N, M>,
    /// Where the step ends: at the next state, or on entry to the target.
    pub end: [R; N],
    /// The share of the step that is taken.
    pub share: R,
    /// The objective less the running cost, as a function of `end`.
    pub future: LaneJet<R, N>,
    /// `W^{k+1}` with the caution added.
    pub margin: LaneJet<R, N>,
    /// Under `reach`, the path constraint that gives the value; -1 for none.
    pub(super) binding: R,
}

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Objective<'_, K, R, N, M> {
    #[inline(always)]
    pub fn transition(&mut self) -> Values<R, N> {
        if const { K::IMPLICIT } {
            for stage in self.stages.as_mut() {
                *stage = R::select(stage.finite(), *stage, R::zeroed());
            }
        }
        (self.kernels).values(&self.point, &mut self.stages, &mut self.constraints)
    }

    #[inline(always)]
    pub(super) fn terminal(&self, q: &[R; N]) -> Terminal<R, N> {
        let (mut out, nu) = (Terminal::zero(), List::filled(R::zeroed()));
        let mut constraints = List::filled((R::zeroed(), *q));
        self.kernels.terminal(q, &nu, &mut out, &mut constraints);
        out
    }

    /// The step from `self.point` in `lanes`. `ORDER` is 0, or 2 for derivatives.
    #[inline(always)]
    pub fn step<const ORDER: usize>(&mut self, lanes: R::Mask) -> Step<R, N, M> {
        let Values { next, cost } = self.transition();
        let (backup, goal, infinite) = (self.backup, self.goal(), R::splat(f64::INFINITY));
        let mut finite = lanes & (cost.finite() | Mask::splat(goal != Goal::Cost));
        for a in 0..N {
            finite = finite & next[a].finite();
        }
        let (future, margin) = backup.next.read::<R, ORDER>(backup.settings, &next, finite);
        let mut step = Step {
            outcome: Outcome::none(self.point.u),
            end: next,
            share: R::splat(1.0),
            future: future.times(R::splat(backup.settings.discount)),
            margin,
            binding: R::splat(-1.0),
        };
        step.margin.value += R::splat(backup.caution.unwrap_or(0.0));
        (step.outcome.next, step.outcome.cost) = (next, cost);
        if const { K::TARGET } {
            let bend = self.kernels.bend(&self.point, &self.stages, &next);
            let path = Path::new(&self.point.q, &next, bend);
            match goal {
                Goal::Cost => self.end_on_entry::<ORDER>(&path, &mut step, finite),
                _ => self.take_least::<ORDER>(&path, &mut step, finite),
            }
        }

        let walls = backup.limits.outside(&backup.limits.walls, &step.end);
        let (mut soft, mut hard) = (step.margin.value, R::splat(-FAR));
        match (goal, backup.caution) {
            (Goal::Reach, _) => {}
            (_, None) => soft = soft.larger(walls),
            (_, Some(_)) => hard = hard.larger(walls),
        }
        for (index, &g) in self.constraints.as_ref().iter().enumerate() {
            finite = finite & g.lt(infinite);
            let (factor, is_soft) = backup.path(index);
            let g = g * R::splat(factor);
            if goal == Goal::Reach && backup.limits.path[index].on_state {
                let mut level = LaneJet::zero();
                level.value = g * R::splat(backup.limits.target_unit);
                let binds = step.future.value.lt(level.value);
                step.future.take(binds, &level);
                step.binding = R::select(binds, R::splat(index as f64), step.binding);
            } else if is_soft {
                soft = soft.larger(g);
            } else {
                hard = hard.larger(g);
            }
        }

        let value = step.outcome.cost + step.future.value;
        let known = finite & value.abs().le(R::splat(LARGEST_VALUE));
        step.outcome.value = R::select(known, value, infinite);
        (step.outcome.soft, step.outcome.hard) = (soft, R::select(finite, hard, infinite));
        step
    }

    /// Cuts the step short where it enters the target, at the share `s` of it. Then it costs
    /// `s C_d + γ^s Φ`.
    #[inline(always)]
    fn end_on_entry<const ORDER: usize>(
        &self,
        path: &Path<R, N>,
        step: &mut Step<R, N, M>,
        lanes: R::Mask,
    ) {
        let (entered, s) = self.entry(path, lanes);
        if !entered.any() {
            return;
        }
        let (end, rate) = (path.at(s), R::splat(self.backup.settings.discount.ln()));
        let on_grid = self.wrapped(&end);
        let (terminal, weight) = (self.terminal(&on_grid), (s * rate).exp());
        let mut future = LaneJet::zero();
        future.value = weight * terminal.cost;
        if const { ORDER > 0 } {
            future.gradient = terminal.gradient;
            future.hessian = terminal.hessian;
            future = LaneJet {
                value: future.value,
                ..future.times(weight)
            };
        }
        if const { ORDER > 0 && K::CONTINUOUS } {
            // Moving the path moves the entry along it, by the implicit function theorem.
            let normal = self.kernels.target_gradient(self.point.k + s, &on_grid);
            let along =
                future.value.mul_add(rate, step.outcome.cost) + path.rate(s, &future.gradient);
            let factor = along / path.rate(s, &normal);
            for a in 0..N {
                future.gradient[a] = factor.neg_mul_add(normal[a], future.gradient[a]);
            }
        }
        let mut clear = LaneJet::zero();
        clear.value = R::splat(-FAR);
        step.future.take(entered, &future);
        step.margin.take(entered, &clear);
        assign(entered, &mut step.end, &end);
        step.share = R::select(entered, s, step.share);
        let outcome = &mut step.outcome;
        outcome.next[0] = R::select(entered, R::splat(f64::NAN), outcome.next[0]);
        outcome.cost *= step.share;
    }

    /// Takes the lower of the next level and the least of the target's function along the step.
    ///
    /// Under `reach`, the next level counts for no less than the distance past the walls.
    #[inline(always)]
    fn take_least<const ORDER: usize>(
        &self,
        path: &Path<R, N>,
        step: &mut Step<R, N, M>,
        lanes: R::Mask,
    ) {
        let (limits, zero) = (self.backup.limits, R::zeroed());
        for a in 0..if self.goal() == Goal::Reach { N } else { 0 } {
            let (lower, upper) = limits.walls[a];
            let slope = R::splat(limits.density[a] * limits.target_unit);
            let (below, above) = (R::splat(lower) - step.end[a], step.end[a] - R::splat(upper));
            let mut wall = LaneJet::zero();
            (wall.value, wall.gradient[a]) =
                (below.larger(above) * slope, slope.copysign(above - below));
            step.future.take(step.future.value.lt(wall.value), &wall);
        }
        let (least, s) = self.closest(path, lanes);
        let (mut target, lower) = (LaneJet::zero(), !step.future.value.le(least));
        target.value = least;
        if const { ORDER > 0 } && lower.any() {
            target.gradient =
                (self.kernels).target_gradient(self.point.k + s, &self.wrapped(&path.at(s)));
            target = LaneJet {
                value: least,
                ..target.times(s)
            };
        }
        step.future.take(lower, &target);
        if self.goal() == Goal::Avoid {
            step.future = step.future.times(R::splat(-1.0));
        }
        step.outcome.cost = zero;
    }

    /// The least of the target's function along the step from `self.point`.
    #[inline(always)]
    pub fn least_on_step(&mut self) -> R {
        let next = self.transition().next;
        let bend = self.kernels.bend(&self.point, &self.stages, &next);
        self.closest(&Path::new(&self.point.q, &next, bend), Mask::splat(true))
            .0
    }

    /// `q` with each periodic coordinate brought onto its axis.
    #[inline(always)]
    pub(super) fn wrapped(&self, q: &[R; N]) -> [R; N] {
        Cell::wrap(&self.backup.settings.grid, q)
    }
}
