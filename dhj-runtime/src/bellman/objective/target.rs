//! The target along one step: where the step comes closest to it, and where it enters.
//!
//! A discrete problem has only the end of its step. A continuous one follows a parabola, which is
//! sampled; the lowest dip between three samples is tried too. The Illinois method of Dowell and
//! Jarratt (1971) then finds the entry.

use super::super::thresholds::{ENTRY_ITERATIONS, ENTRY_TOLERANCE, MOST_SAMPLES, SAMPLE_SPACING};
use super::Objective;
use crate::control::ControlKernels;
use crate::numeric::{Mask, Real};

/// `q + s chord - s (1 - s) bend`, for `s` from 0 to 1.
pub(super) struct Path<R, const N: usize> {
    end: [R; N],
    chord: [R; N],
    bend: [R; N],
}

impl<R: Real, const N: usize> Path<R, N> {
    #[inline(always)]
    pub fn new(start: &[R; N], end: &[R; N], bend: [R; N]) -> Self {
        let mut chord = *end;
        for a in 0..N {
            chord[a] -= start[a];
        }
        Self {
            end: *end,
            chord,
            bend,
        }
    }

    #[inline(always)]
    pub fn at(&self, s: R) -> [R; N] {
        let mut q = self.end;
        for a in 0..N {
            q[a] = (s - R::splat(1.0)).mul_add(s.mul_add(self.bend[a], self.chord[a]), q[a]);
        }
        q
    }

    /// The derivative in `s` of a function with this gradient.
    #[inline(always)]
    pub fn rate(&self, s: R, gradient: &[R; N]) -> R {
        let (mut rate, turn) = (R::zeroed(), s + s - R::splat(1.0));
        for a in 0..N {
            rate = turn
                .mul_add(self.bend[a], self.chord[a])
                .mul_add(gradient[a], rate);
        }
        rate
    }
}

/// The target's function at the share `s` of a step.
#[derive(Clone, Copy)]
struct Sample<R> {
    s: R,
    level: R,
}

impl<R: Real> Sample<R> {
    #[inline(always)]
    fn take(&mut self, mask: R::Mask, other: Self) {
        self.s = R::select(mask, other.s, self.s);
        self.level = R::select(mask, other.level, self.level);
    }
}

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Objective<'_, K, R, N, M> {
    #[inline(always)]
    fn sample(&self, path: &Path<R, N>, s: R) -> Sample<R> {
        let level = (self.kernels).target(self.point.k + s, &self.wrapped(&path.at(s)));
        Sample { s, level }
    }

    /// The lowest sample after the start, or the first in the target if `STOPS`; and the one before.
    #[inline(always)]
    fn lowest<const STOPS: bool>(&self, path: &Path<R, N>, lanes: R::Mask) -> [Sample<R>; 2] {
        let (zero, one, infinite) = (R::zeroed(), R::splat(1.0), R::splat(f64::INFINITY));
        let start = Sample {
            s: zero,
            level: self.clearance,
        };
        if const { !K::CONTINUOUS } {
            return [self.sample(path, one), start];
        }
        let mut cells = zero;
        for a in 0..N {
            cells = cells.larger(path.chord[a].abs() * R::splat(self.backup.limits.density[a]));
        }
        let count = cells.mul_add(R::splat(1.0 / SAMPLE_SPACING), one).floor();
        let count = count.larger(R::splat(2.0)).smaller(R::splat(MOST_SAMPLES));
        let spacing = one / count;
        let none = Sample {
            s: one,
            level: infinite,
        };
        let (mut lowest, mut before, mut dip, mut before_dip) = (none, start, none, start);
        let (mut older, mut old, mut live, mut i) = (
            Sample {
                level: -infinite,
                ..start
            },
            start,
            lanes,
            one,
        );
        while live.any() {
            let new = self.sample(path, i * spacing);
            let lower = live & new.level.lt(lowest.level);
            lowest.take(lower, new);
            before.take(lower, old);
            let curvature = (older.level + new.level) - (old.level + old.level);
            let fall = (older.level - new.level) * R::splat(0.5);
            let dips = live & fall.abs().lt(curvature);
            if dips.any() {
                let offset = fall / curvature;
                let level = (fall * R::splat(-0.5)).mul_add(offset, old.level);
                // A cone dips lower than its parabola, but not by the whole second difference.
                let dips = dips & level.lt(dip.level) & (level.le(curvature) | Mask::splat(!STOPS));
                dip.take(
                    dips,
                    Sample {
                        s: offset.mul_add(spacing, old.s),
                        level,
                    },
                );
                before_dip.take(dips, older);
            }
            live = live & i.lt(count) & !(new.level.le(zero) & Mask::splat(STOPS));
            (older, old, i) = (old, new, i + one);
        }
        let dips = dip.level.lt(infinite) & !(lowest.level.le(zero) & Mask::splat(STOPS));
        if dips.any() {
            let dip = self.sample(path, dip.s);
            let lower = dips & dip.level.lt(lowest.level);
            lowest.take(lower, dip);
            before.take(lower, before_dip);
        }
        [lowest, before]
    }

    /// The least of the target's function after the start of the step, and where it is.
    #[inline(always)]
    pub(super) fn closest(&self, path: &Path<R, N>, lanes: R::Mask) -> (R, R) {
        let [lowest, _] = self.lowest::<false>(path, lanes);
        (lowest.level, lowest.s)
    }

    /// Where the step enters the target, and at what share of it. That point is inside.
    #[inline(always)]
    pub(super) fn entry(&self, path: &Path<R, N>, lanes: R::Mask) -> (R::Mask, R) {
        let (zero, half) = (R::zeroed(), R::splat(0.5));
        let [mut inside, mut outside] = self.lowest::<true>(path, lanes);
        let entered = lanes & inside.level.le(zero);
        if const { !K::CONTINUOUS } || !entered.any() {
            return (entered, inside.s);
        }
        let tolerance = R::splat(ENTRY_TOLERANCE) * (inside.level - outside.level);
        let (mut live, mut was_inside) = (entered & zero.lt(outside.level), entered);
        for iteration in 0..ENTRY_ITERATIONS {
            let share = inside.level / (inside.level - outside.level);
            let new = self.sample(path, share.mul_add(outside.s - inside.s, inside.s));
            let is_inside = new.level.le(zero);
            if iteration > 0 {
                outside.level =
                    R::select(is_inside & was_inside, outside.level * half, outside.level);
                inside.level =
                    R::select(!is_inside & !was_inside, inside.level * half, inside.level);
            }
            inside.take(live & is_inside, new);
            outside.take(live & !is_inside, new);
            // Aiming just inside ends the search from either side.
            outside.level = outside.level.larger(tolerance * -half);
            (live, was_inside) = (live & !(is_inside & tolerance.le(new.level)), is_inside);
            if !live.any() {
                break;
            }
        }
        (entered, inside.s)
    }
}
