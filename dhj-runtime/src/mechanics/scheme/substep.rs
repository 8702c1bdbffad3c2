//! One Galerkin step of a mechanical system, as equations for [`stages`](crate::stages).
//!
//! The unknowns are the increments of an [`IncrementForm`]. The guess extrapolates the last step's,
//! and the state is updated by compensated summation; both are in Hairer, Lubich and Wanner,
//! *Geometric Numerical Integration*, sections VIII.5 and VIII.6.

use super::recipe::{Columns, IncrementForm};
use super::{Clock, Conditions, Continuous, Structure};
use crate::error::StepFailure;
use crate::mechanics::Lanes;
use crate::numeric::{Mask, Real};
use crate::parameters::Bound;
use crate::stages::layout::{Layout, Row};
use crate::stages::{FixedPoint, MAX_STAGES, StageEquations, Start};

/// After the fixed-point iteration fails, so many steps go straight to Newton's method.
const STIFF_STEPS: u32 = 8;

/// So many components are summed side by side, since each sum waits on its own last term.
const INTERLEAVED_SUMS: usize = 6;
/// A field with more operations than this keeps the processor busy on one vector of stages.
const SEQUENTIAL_OPERATIONS: usize = 150;
/// Below this relative change, the last rate of contraction is trusted to hold once more.
const TRUSTED_CHANGE: f64 = 1024.0 * f64::EPSILON;

/// The unknowns of a step, for each component and stage: the `Lʲ`, the `Rʲ`, and then the impulses
/// of any constraints.
pub(super) type Rows<R, const N: usize> = [[Row<R>; N]; 3];

/// What one step leaves for the next.
#[derive(Clone, Debug)]
pub struct Memory<R, const N: usize> {
    /// A mechanical system's iteration has only the `Rʲ`.
    pub(super) increments: Rows<R, N>,
    /// The stages less the state, at the last iteration.
    offsets: [[Row<R>; N]; 2],
    /// The rounding errors of the state's sums, to be added to the next.
    pub(super) compensation: [[R; N]; 2],
    /// The change of each component in the last step.
    pub(super) displacement: [[R; N]; 2],
    /// The length of the sub-step that `increments` belong to, in steps; zero at first.
    pub(super) length: f64,
    /// For how many more steps to go straight to Newton's method.
    pub(super) stiff: u32,
}

impl<R: Real, const N: usize> Default for Memory<R, N> {
    #[inline(always)]
    fn default() -> Self {
        let (rows, zeros) = ([Row([R::zeroed(); MAX_STAGES]); N], [[R::zeroed(); N]; 2]);
        Self {
            increments: [rows; 3],
            offsets: [rows; 2],
            compensation: zeros,
            displacement: zeros,
            length: 0.0,
            stiff: 0,
        }
    }
}

/// One Galerkin step: a whole step of a scheme, or a sub-step of a composition. `T` has a lane for
/// each orbit.
pub(super) struct Substep<'a, M: Continuous<N>, const N: usize, T = f64> {
    pub bound: &'a Bound<'a, M>,
    pub form: &'a IncrementForm,
    pub conditions: &'a Conditions,
    pub clock: Clock<T>,
    /// Where it starts and how far it goes, in steps from the state's index.
    pub offset: f64,
    pub length: f64,
}

/// `change / scale` within a factor of 2 to 4, by negating the exponent of `scale`.
#[inline(always)]
fn relative<R: Real>(change: R, scale: R) -> R {
    let exponent = R::splat(f64::INFINITY);
    change * scale.and_bits(exponent).xor_bits(exponent)
}

/// Adds `Σ_j columns[j] row[j]` of each of `rows` to its sum, for the stages from `first` on.
#[inline(always)]
fn combine<L: Layout, const N: usize, const S: usize>(
    sums: &mut [L::Lanes; N],
    columns: &Columns,
    rows: &[Row<L::Orbit>; N],
    first: usize,
) {
    let whole = N / INTERLEAVED_SUMS * INTERLEAVED_SUMS;
    for block in 0..N / INTERLEAVED_SUMS {
        let n = block * INTERLEAVED_SUMS;
        combine_block::<L, S>(
            &mut sums[n..n + INTERLEAVED_SUMS],
            columns,
            &rows[n..],
            first,
        );
    }
    combine_block::<L, S>(&mut sums[whole..], columns, &rows[whole..], first);
}

#[inline(always)]
fn combine_block<L: Layout, const S: usize>(
    sums: &mut [L::Lanes],
    columns: &Columns,
    rows: &[Row<L::Orbit>],
    first: usize,
) {
    let mut held = [L::Lanes::splat(0.0); INTERLEAVED_SUMS];
    // A few long sums are each cut in two.
    let (len, is_cut) = (
        sums.len(),
        S > 4 && 2 * sums.len() <= INTERLEAVED_SUMS && !L::ENSEMBLE,
    );
    held[..len].copy_from_slice(sums);
    for j in 0..S {
        let column = L::coefficients(&columns[j], first);
        for n in 0..len {
            let sum = &mut held[if is_cut && j % 2 == 1 { len + n } else { n }];
            *sum = column.mul_add(L::spread(rows[n].0[j]), *sum);
        }
    }
    for n in 0..len {
        sums[n] = if is_cut {
            held[n] + held[len + n]
        } else {
            held[n]
        };
    }
}

impl<M: Continuous<N>, const N: usize, T: Real> Substep<'_, M, N, T> {
    pub const MECHANICAL: bool =
        matches!(M::STRUCTURE, Structure::Mechanical) && M::CONSTRAINTS == 0;

    #[inline(always)]
    pub fn h(&self) -> T {
        self.clock.h * T::splat(self.length)
    }

    /// The time at `node`, in the step from index `k`.
    #[inline(always)]
    pub fn time(&self, k: T, node: f64) -> T {
        self.clock
            .at(k + T::splat(self.offset + node * self.length))
    }

    /// The times of the stages from `first` on.
    #[inline(always)]
    fn times<L: Layout<Orbit = T>>(&self, k: T, first: usize) -> L::Lanes {
        let clock = Clock {
            start: L::spread(self.clock.start),
            h: L::spread(self.clock.h),
        };
        let nodes = L::coefficients(&self.form.nodes, first) * L::Lanes::splat(self.length);
        clock.at(L::spread(k) + (L::Lanes::splat(self.offset) + nodes))
    }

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

    /// Replaces each row of `increments` by `ratio` times its product with `matrix`.
    #[inline(always)]
    pub fn resample<L: Layout<Orbit = T>, const S: usize>(
        increments: &mut Rows<T, N>,
        matrix: &Columns,
        ratio: f64,
    ) {
        let ratio = L::Lanes::splat(ratio);
        for half in usize::from(Self::MECHANICAL)..2 {
            let old = increments[half];
            for chunk in 0..S.div_ceil(L::SPAN) {
                let mut sums = [L::Lanes::splat(0.0); N];
                combine::<L, N, S>(&mut sums, matrix, &old, chunk * L::SPAN);
                for n in 0..N {
                    L::store(sums[n] * ratio, &mut increments[half][n], chunk * L::SPAN);
                }
            }
        }
    }

    /// The size of each component, for any units, with a floor for one that is exactly zero.
    #[inline(always)]
    fn scales<R: Real>(z: &Lanes<R, N>, memory: &Memory<R, N>) -> [[R; N]; 2] {
        let mut scales = memory.displacement;
        for half in 0..2 - usize::from(Self::MECHANICAL) {
            let (state, mut largest) = (if half == 0 { &z.q } else { &z.p }, R::zeroed());
            for n in 0..N {
                scales[half][n] = scales[half][n].abs() + state[n].abs();
                largest = largest.larger(scales[half][n]);
            }
            let floor =
                largest * R::splat(f64::EPSILON) + R::splat(f64::MIN_POSITIVE / f64::EPSILON);
            for n in 0..N {
                scales[half][n] += floor;
            }
        }
        scales
    }

    /// The stages from `first` on, from the increments. Returns their largest changes relative to
    /// `scales`, if those are given.
    ///
    /// `sums` is room for a number in each component, which would otherwise be cleared each time.
    #[inline(always)]
    fn place_stages<L: Layout<Orbit = T>, const S: usize>(
        &self,
        z: &Lanes<T, N>,
        scales: Option<&[[T; N]; 2]>,
        memory: &mut Memory<T, N>,
        sums: &mut [L::Lanes; N],
        first: usize,
    ) -> L::Lanes {
        let zero = L::Lanes::splat(0.0);
        let (mut change, mut velocity) = (zero, [zero; N]);
        if const { Self::MECHANICAL } {
            let gamma = L::coefficients(&self.form.gamma, first);
            for n in 0..N {
                sums[n] = gamma * L::spread(z.p[n]);
            }
            combine::<L, N, S>(sums, &self.form.eta, &memory.increments[1], first);
            M::velocity(self.bound, zero, sums, &mut velocity);
        }
        for half in 0..2 - usize::from(Self::MECHANICAL) {
            if const { !Self::MECHANICAL } {
                for n in 0..N {
                    sums[n] = L::spread(memory.compensation[half][n]);
                }
                combine::<L, N, S>(sums, &self.form.mu[half], &memory.increments[half], first);
            }
            let offsets = &mut memory.offsets[half];
            for n in 0..if Self::MECHANICAL { N } else { 0 } {
                sums[n] =
                    velocity[n].mul_add(L::spread(self.h()), L::spread(memory.compensation[0][n]));
            }
            if let Some(scales) = scales {
                for n in 0..N {
                    let scale = L::spread(scales[half][n]) + sums[n].abs();
                    change = change.larger(relative(
                        (sums[n] - L::load(&offsets[n], first)).abs(),
                        scale,
                    ));
                }
            }
            for n in 0..N {
                L::store(sums[n], &mut offsets[n], first);
            }
        }
        change
    }

    /// The increments of the stages from `first` on: the model's one call.
    #[inline(always)]
    fn evaluate<L: Layout<Orbit = T>>(
        &self,
        z: &Lanes<T, N>,
        memory: &mut Memory<T, N>,
        frozen: T::Mask,
        first: usize,
    ) {
        let zeros = [L::Lanes::splat(0.0); N];
        let t = self.times::<L>(z.k, first);
        let (mut q, mut p, mut velocity, mut force) = (zeros, zeros, zeros, zeros);
        for n in 0..N {
            q[n] = L::spread(z.q[n]) + L::load(&memory.offsets[0][n], first);
        }
        if const { Self::MECHANICAL } {
            M::force(self.bound, t, &q, &mut force);
        } else {
            for n in 0..N {
                p[n] = L::spread(z.p[n]) + L::load(&memory.offsets[1][n], first);
            }
            M::field(self.bound, t, &q, &p, &mut velocity, &mut force);
        }
        let weight = L::coefficients(&self.form.weights, first) * L::spread(self.h());
        for half in usize::from(Self::MECHANICAL)..2 {
            for n in 0..N {
                let (row, rate) = (
                    &mut memory.increments[half][n],
                    if half == 0 { velocity[n] } else { force[n] },
                );
                L::store(
                    L::keep(frozen, L::load(row, first), weight * rate),
                    row,
                    first,
                );
            }
        }
    }

    /// Moves `z` to the end of the sub-step, with compensated sums.
    #[inline(always)]
    pub fn update_state<const S: usize>(&self, z: &mut Lanes<T, N>, memory: &mut Memory<T, N>) {
        let Memory {
            increments,
            compensation,
            displacement,
            ..
        } = memory;
        for half in usize::from(Self::MECHANICAL)..2 {
            for n in 0..N {
                displacement[half][n] = increments[half][n].0[0];
                for j in 1..S {
                    displacement[half][n] += increments[half][n].0[j];
                }
            }
        }
        if const { Self::MECHANICAL } {
            let mut mean = compensation[1];
            for n in 0..N {
                for j in 0..S {
                    mean[n] = T::splat(1.0 - self.form.gamma.0[j])
                        .mul_add(increments[1][n].0[j], mean[n]);
                }
                mean[n] += z.p[n];
            }
            M::velocity(self.bound, T::zeroed(), &mean, &mut displacement[0]);
            for n in 0..N {
                displacement[0][n] *= self.h();
            }
        }
        for half in 0..2 {
            let state = if half == 0 { &mut z.q } else { &mut z.p };
            for n in 0..N {
                let (old, step) = (state[n], displacement[half][n] + compensation[half][n]);
                state[n] = old + step;
                compensation[half][n] = step - (state[n] - old);
            }
        }
        memory.length = self.length;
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
