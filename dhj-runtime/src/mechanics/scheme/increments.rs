//! A step without constraints, as equations for [`stages`](crate::stages).
//!
//! The guess extrapolates the last step's increments, as in Hairer, Lubich and Wanner, *Geometric
//! Numerical Integration*, section VIII.6.

use super::Continuous;
use super::substep::{Memory, Substep};
use crate::error::StepFailure;
use crate::mechanics::Lanes;
use crate::numeric::{Mask, Real};
use crate::stages::layout::Layout;
use crate::stages::{FixedPoint, MAX_STAGES, StageEquations, Start};

/// After the fixed-point iteration fails, so many steps go straight to Newton's method.
const STIFF_STEPS: u32 = 8;
/// A field with more operations than this keeps the processor busy on one vector of stages.
const SEQUENTIAL_OPERATIONS: usize = 150;
/// Below this relative change, the last rate of contraction is trusted to hold once more.
const TRUSTED_CHANGE: f64 = 1024.0 * f64::EPSILON;

impl<M: Continuous<N>, const N: usize, T: Real> Substep<'_, M, N, T> {
    /// The stage equations from `z`, with their guess in `memory`.
    #[inline(always)]
    pub fn equations<'a, L: Layout<Orbit = T>, const S: usize>(
        &'a self,
        z: &'a Lanes<L::Orbit, N>,
        memory: &'a mut Memory<L::Orbit, N>,
    ) -> Increments<'a, M, L, N, S> {
        // The guess is the last step's polynomial, continued.
        if memory.length != 0.0 {
            let ratio = self.length / memory.length;
            Self::resample::<L, S>(&mut memory.increments, &self.form.extrapolation, ratio);
        }
        Increments {
            step: self,
            z,
            scales: Self::scales(z, memory),
            memory,
            sums: [L::Lanes::splat(0.0); N],
            changes: [T::splat(f64::NAN); 2],
            is_placed: false,
            failure: None,
        }
    }
}

/// The stage equations of a sub-step with `S` stages. The unknowns are `memory.increments`.
pub(super) struct Increments<'a, M: Continuous<N>, L: Layout, const N: usize, const S: usize> {
    step: &'a Substep<'a, M, N, L::Orbit>,
    z: &'a Lanes<L::Orbit, N>,
    memory: &'a mut Memory<L::Orbit, N>,
    scales: [[L::Orbit; N]; 2],
    sums: [L::Lanes; N],
    /// The relative changes of the stages at their last two placements; NaN where there is none.
    changes: [L::Orbit; 2],
    is_placed: bool,
    /// Why Newton's method failed, if it did.
    pub failure: Option<StepFailure>,
}

impl<M: Continuous<N>, L: Layout, const N: usize, const S: usize> Increments<'_, M, L, N, S> {
    /// Whether each vector of stages is placed from the forces just found at the earlier ones. That
    /// Gauss–Seidel order contracts faster, but makes each vector wait for the last.
    const SEQUENTIAL: bool =
        Substep::<M, N>::MECHANICAL && S > L::SPAN && M::FIELD_OPERATIONS > SEQUENTIAL_OPERATIONS;

    /// Places every stage, and returns the largest relative change.
    #[inline(always)]
    pub fn place_all(&mut self) -> L::Orbit {
        let mut change = L::Lanes::splat(0.0);
        for chunk in 0..S.div_ceil(L::SPAN) {
            change = change.larger(self.place(chunk));
        }
        L::largest(change)
    }

    /// Evaluates the model at every stage, and if `PLACE` places each first. Returns as `place_all`.
    #[inline(always)]
    pub fn evaluate_all<const PLACE: bool>(
        &mut self,
        frozen: <L::Orbit as Real>::Mask,
    ) -> L::Orbit {
        // A bound that the compiler cannot see keeps one copy of the kernel for all the chunks.
        let stages = if S > L::SPAN {
            self.step.form.stages.min(MAX_STAGES)
        } else {
            S
        };
        let mut change = L::Lanes::splat(0.0);
        for chunk in 0..stages.div_ceil(L::SPAN) {
            if PLACE {
                change = change.larger(self.place(chunk));
            }
            self.step
                .evaluate::<L>(self.z, self.memory, frozen, chunk * L::SPAN);
        }
        L::largest(change)
    }

    #[inline(always)]
    fn place(&mut self, chunk: usize) -> L::Lanes {
        // In sequence, any change in the first half of the stages shows, enlarged, in the second.
        let is_measured = !Self::SEQUENTIAL || self.is_placed && 2 * (chunk + 1) * L::SPAN > S;
        let scales = is_measured.then_some(&self.scales);
        (self.step).place_stages::<L, S>(
            self.z,
            scales,
            self.memory,
            &mut self.sums,
            chunk * L::SPAN,
        )
    }

    /// Notes the change of a placement. That of the first is from another step's stages.
    #[inline(always)]
    fn note(&mut self, change: L::Orbit) {
        if core::mem::replace(&mut self.is_placed, true) {
            self.changes = [self.changes[1], change];
        }
    }
}

impl<M: Continuous<N>, L: Layout, const N: usize, const S: usize> FixedPoint<L::Orbit>
    for Increments<'_, M, L, N, S>
{
    const MAX_SLOW_ITERATIONS: u32 = 4;

    /// The second-order form contracts steadily, so its last change can be predicted.
    #[inline(always)]
    fn change(&mut self) -> L::Orbit {
        let [before, last] = self.changes;
        let settled = <L::Orbit as Real>::Mask::splat(Substep::<M, N>::MECHANICAL)
            & last.le(L::Orbit::splat(TRUSTED_CHANGE))
            & (last * last).le(before * L::Orbit::splat(2.0 * f64::EPSILON));
        if const { !Self::SEQUENTIAL } && !settled.all() {
            let change = self.place_all();
            self.note(change);
        }
        L::Orbit::select(
            settled,
            L::Orbit::splat(0.0),
            self.changes[1].smaller(L::Orbit::splat(f64::INFINITY)),
        )
    }

    #[inline(always)]
    fn update(&mut self, frozen: <L::Orbit as Real>::Mask) {
        if const { Self::SEQUENTIAL } {
            let change = self.evaluate_all::<true>(frozen);
            self.note(change);
        } else {
            self.evaluate_all::<false>(frozen);
        }
    }

    /// An ensemble needs no check here: the NaN reaches the state, and the orbit is run again alone.
    #[inline(always)]
    fn finite(&self) -> <L::Orbit as Real>::Mask {
        if L::ENSEMBLE {
            return Mask::splat(true);
        }
        let mut sums = [L::Orbit::splat(0.0); S];
        for row in self.memory.increments[..2].as_flattened() {
            for j in 0..S {
                sums[j] += row.0[j];
            }
        }
        for j in 1..S {
            let sum = sums[j];
            sums[0] += sum;
        }
        sums[0].finite()
    }
}

impl<M: Continuous<N>, L: Layout<Orbit = f64>, const N: usize, const S: usize> StageEquations<f64>
    for Increments<'_, M, L, N, S>
{
    /// An extrapolation is a poor guess for a stiff step.
    const STARTS: &'static [Start] = &[Start::State];

    #[inline(always)]
    fn try_fixed_point(&self) -> bool {
        self.memory.stiff == 0
    }

    #[inline(always)]
    fn newton(&mut self, _: Start, _: bool) -> bool {
        self.memory.stiff = self.memory.stiff.checked_sub(1).unwrap_or(STIFF_STEPS);
        self.failure = self
            .step
            .solve_by_continuation(self.z, None, &mut self.memory.increments)
            .err();
        self.failure.is_none()
    }
}
