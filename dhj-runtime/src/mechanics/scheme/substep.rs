//! One Galerkin step of a mechanical system: its stages, its increments and its new state.
//!
//! The unknowns are the increments of an [`IncrementForm`]. The state is updated by compensated
//! summation, as in Hairer, Lubich and Wanner, *Geometric Numerical Integration*, section VIII.5.

use super::recipe::{Columns, IncrementForm};
use super::{Clock, Conditions, Continuous, Structure};
use crate::mechanics::Lanes;
use crate::numeric::Real;
use crate::parameters::Bound;
use crate::stages::MAX_STAGES;
use crate::stages::layout::{Layout, Row};

/// So many components are summed side by side, since each sum waits on its own last term.
const INTERLEAVED_SUMS: usize = 6;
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
    pub fn scales<R: Real>(z: &Lanes<R, N>, memory: &Memory<R, N>) -> [[R; N]; 2] {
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
    pub fn place_stages<L: Layout<Orbit = T>, const S: usize>(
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
    pub fn evaluate<L: Layout<Orbit = T>>(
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
