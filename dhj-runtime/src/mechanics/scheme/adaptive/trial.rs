//! One trial of a step, in lanes: two half steps, and an estimate of the whole step's error.
//!
//! The estimate is the difference between the whole step and its halves: step doubling, as in
//! Hairer, Nørsett and Wanner, *Solving Ordinary Differential Equations I*, section II.4. A Gauss
//! scheme has no stage near the ends of a step, where a kink in the forces would escape both. So its
//! quadrature is also compared with Lobatto's of the same order, on the curve of the whole step.
//!
//! Only the fixed-point iteration runs here. Where it does not contract, the three solutions differ,
//! and the step is refused for its error.

use super::tables::Tables;
use crate::error::StepFailure;
use crate::mechanics::scheme::implicit::stages_in_lanes;
use crate::mechanics::scheme::point::Point;
use crate::mechanics::scheme::substep::{Memory, Rows, Substep};
use crate::mechanics::scheme::{Continuous, Recipe};
use crate::mechanics::{Clock, Direction, Lanes};
use crate::numeric::{Isa, Mask, Real, Task, dispatch};
use crate::parameters::Bound;
use crate::stages::fixed_point;
use crate::stages::layout::{Layout, StageLanes};

/// The whole step is only compared with, so it is solved to this share of the tolerance.
const COARSE_ITERATION: f64 = 0.002;
/// Solutions on the constraints differ by round-off in this many times their scales.
const CONSTRAINED_NOISE: f64 = 8.0 * f64::EPSILON;

/// A number for each component of `q` and of `p`.
pub(super) type Components<R, const N: usize> = [[R; N]; 2];

/// A point of an orbit. The time and the state each have a second part, for what rounding left out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Position<R, const N: usize> {
    pub t: [R; 2],
    pub z: Components<R, N>,
    pub compensation: Components<R, N>,
    /// `[V, F]` there. A trial makes its guess from them, and copies them to its results.
    pub rates: Components<R, N>,
}

impl<const N: usize> Position<f64, N> {
    pub fn point(&self) -> Point<N> {
        let (t, [q, p]) = (self.t[0], self.z);
        Point { t, q, p }
    }
}

impl<R: Real, const N: usize> Position<R, N> {
    /// The state for a step of `h` on a clock that starts at `t[0]`.
    #[inline(always)]
    pub fn lanes(&self, h: R) -> Lanes<R, N> {
        let (k, [q, p]) = (self.t[1] / h, self.z);
        Lanes { k, q, p }
    }

    /// Moves on by `h`, to `z`.
    #[inline(always)]
    fn move_to(&mut self, h: R, z: &Lanes<R, N>, memory: &Memory<R, N>) {
        let (old, step) = (self.t[0], h + self.t[1]);
        let t = old + step;
        // Knuth's sum, since the step may be the larger term.
        let part = t - old;
        self.t = [t, (old - (t - part)) + (step - part)];
        (self.z, self.compensation) = ([z.q, z.p], memory.compensation);
    }
}

/// The result of a trial.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trial<R: Real, const N: usize> {
    /// Where each half step ends.
    pub ends: [Position<R, N>; 2],
    /// The estimated error of the whole step. It is NaN if the model is.
    pub error: Components<R, N>,
    /// The sum of the sizes of the halves' changes.
    pub travel: Components<R, N>,
    /// 1 if every iteration converged, and otherwise 0.
    pub converged: R,
}

/// A scheme with its model read, for steps of any length.
pub(super) struct Stepper<'a, M: Continuous<N>, const N: usize, const S: usize> {
    pub bound: Bound<'a, M>,
    pub recipe: &'static Recipe,
    pub tables: Tables,
    pub tolerance: f64,
    pub isa: Isa,
}

/// What a trial is for.
pub(super) enum Purpose<'a, R, const N: usize> {
    /// To control the error, and perhaps to keep the increments of the two halves.
    Estimate(Option<&'a mut [Rows<R, N>; 2]>),
    /// To reach a point inside a half that was accepted. It is one step, to the first of the `ends`.
    Interpolate,
}

impl<M: Continuous<N>, const N: usize, const S: usize> Stepper<'_, M, N, S> {
    /// The part of a step of `h` from the time `start` that begins at the fraction `offset`.
    #[inline(always)]
    pub fn substep<R: Real>(
        &self,
        start: R,
        h: R,
        offset: f64,
        length: f64,
    ) -> Substep<'_, M, N, R> {
        Substep {
            bound: &self.bound,
            form: self.recipe.form(Direction::Forward),
            conditions: &self.recipe.conditions,
            clock: Clock { start, h },
            offset,
            length,
        }
    }

    /// A trial of one orbit.
    pub fn trial(
        &self,
        from: &Position<f64, N>,
        h: f64,
        purpose: Purpose<'_, f64, N>,
    ) -> Trial<f64, N> {
        dispatch(
            self.isa,
            Alone {
                stepper: self,
                from,
                h,
                purpose,
            },
        )
    }

    /// The point `h` after `from`, inside a half step that was accepted.
    pub fn interpolate(
        &self,
        from: &Position<f64, N>,
        h: f64,
    ) -> Result<Components<f64, N>, StepFailure> {
        let z = if h == 0.0 {
            from.z
        } else {
            self.trial(from, h, Purpose::Interpolate).ends[0].z
        };
        let finite = z.as_flattened().iter().all(|x| x.is_finite());
        finite.then_some(z).ok_or(StepFailure::NonFinite)
    }

    /// A trial with the stages or the orbits in lanes.
    #[inline(always)]
    pub fn in_layout<L: Layout>(
        &self,
        from: &Position<L::Orbit, N>,
        h: L::Orbit,
        mut purpose: Purpose<'_, L::Orbit, N>,
        solve: &impl Solve<M, L, N, S>,
    ) -> Trial<L::Orbit, N> {
        let (zero, estimates) = (
            L::Orbit::splat(0.0),
            matches!(purpose, Purpose::Estimate(_)),
        );
        let mut trial = Trial {
            ends: [*from; 2],
            error: [[zero; N]; 2],
            travel: [[zero; N]; 2],
            converged: zero,
        };
        let (mut memory, mut converged) =
            (Memory::default(), <L::Orbit as Real>::Mask::splat(true));
        let slack = if estimates {
            COARSE_ITERATION * self.tolerance / f64::EPSILON
        } else {
            0.0
        };
        let weights = &self.recipe.form(Direction::Forward).weights.0;
        for half in 0..2 {
            for n in 0..N {
                let change = h * from.rates[half][n];
                for j in 0..S {
                    memory.increments[half][n].0[j] = change * L::Orbit::splat(weights[j]);
                }
                // The iteration measures its changes against this.
                memory.displacement[half][n] = change * L::Orbit::splat(1.0 + slack);
            }
        }
        let (mut z, mut whole) = (from.lanes(h), memory.increments);
        let [mut difference, mut noise] = [[[zero; N]; 2]; 2];
        memory.compensation = from.compensation;
        // The whole step, and then each half.
        for part in 0..3_usize {
            let (offset, length) = [(0.0, 1.0), (0.0, 0.5), (0.5, 0.5)][part];
            let step = self.substep(from.t[0], h, offset, length);
            if part > 0 {
                memory.increments = whole;
                Substep::<M, N, L::Orbit>::resample::<L, S>(
                    &mut memory.increments,
                    &self.tables.halves[part - 1],
                    0.5,
                );
            }
            memory.length = 0.0;
            converged = converged & solve.solve(&step, &z, &mut memory, &mut noise);
            step.update_state::<S>(&mut z, &mut memory);
            let Purpose::Estimate(record) = &mut purpose else {
                trial.ends[0].move_to(h, &z, &memory);
                return trial;
            };
            if part == 0 {
                (whole, difference) = (memory.increments, memory.displacement);
                (z, memory.compensation) = (from.lanes(h), from.compensation);
                if const { M::CONSTRAINTS == 0 } {
                    self.check_quadrature::<L>(step, &z, from, &mut memory, &mut trial.error);
                }
                continue;
            }
            if let Some(record) = record {
                record[part - 1] = memory.increments;
            }
            trial.ends[part - 1].move_to(h * L::Orbit::splat(offset + length), &z, &memory);
            for half in 0..2 {
                for n in 0..N {
                    difference[half][n] -= memory.displacement[half][n];
                    trial.travel[half][n] += memory.displacement[half][n].abs();
                }
            }
        }
        for half in 0..2 {
            for n in 0..N {
                // A sum and this order of `larger` both keep a NaN.
                let error = trial.error[half][n].abs() + difference[half][n].abs();
                trial.error[half][n] = zero.larger(error - noise[half][n]);
            }
        }
        trial.converged = L::Orbit::select(converged, L::Orbit::splat(1.0), zero);
        trial
    }

    /// Writes the check rule's integral of the field along the `step` from `z`, less the step's own.
    #[inline(always)]
    fn check_quadrature<L: Layout>(
        &self,
        step: Substep<'_, M, N, L::Orbit>,
        z: &Lanes<L::Orbit, N>,
        from: &Position<L::Orbit, N>,
        memory: &mut Memory<L::Orbit, N>,
        difference: &mut Components<L::Orbit, N>,
    ) {
        let Some((form, first_weight)) = &self.tables.check else {
            return;
        };
        let step = Substep { form, ..step };
        memory.length = 0.0;
        let mut equations = step.equations::<L, S>(z, memory);
        equations.place_all();
        equations.evaluate_all::<false>(Mask::splat(false));
        let first_weight = step.h() * L::Orbit::splat(*first_weight);
        // A velocity `W p` is a polynomial along the curve, and both rules are exact for it.
        for half in usize::from(Substep::<M, N>::MECHANICAL)..2 {
            for n in 0..N {
                let mut sum = first_weight * from.rates[half][n];
                for j in 0..S {
                    sum += memory.increments[half][n].0[j];
                }
                difference[half][n] = sum - memory.displacement[half][n];
            }
        }
    }
}

/// A way to solve the stage equations of a trial.
pub(super) trait Solve<M: Continuous<N>, L: Layout, const N: usize, const S: usize> {
    /// Solves `step` from the guess in `memory`, and says where the iteration converged. It may
    /// raise `noise`, the round-off that solutions carry beside that of their own size.
    fn solve(
        &self,
        step: &Substep<'_, M, N, L::Orbit>,
        z: &Lanes<L::Orbit, N>,
        memory: &mut Memory<L::Orbit, N>,
        noise: &mut Components<L::Orbit, N>,
    ) -> <L::Orbit as Real>::Mask;
}

/// For a model without constraints.
pub(super) struct Free;

impl<M: Continuous<N>, L: Layout, const N: usize, const S: usize> Solve<M, L, N, S> for Free {
    #[inline(always)]
    fn solve(
        &self,
        step: &Substep<'_, M, N, L::Orbit>,
        z: &Lanes<L::Orbit, N>,
        memory: &mut Memory<L::Orbit, N>,
        _: &mut Components<L::Orbit, N>,
    ) -> <L::Orbit as Real>::Mask {
        fixed_point(&mut step.equations::<L, S>(z, memory), Mask::splat(true))
    }
}

/// For a model with constraints. A step that does not meet them gives NaN.
struct Constrained;

impl<M: Continuous<N>, L: Layout<Orbit = f64>, const N: usize, const S: usize> Solve<M, L, N, S>
    for Constrained
{
    fn solve(
        &self,
        step: &Substep<'_, M, N>,
        z: &Lanes<f64, N>,
        memory: &mut Memory<f64, N>,
        noise: &mut Components<f64, N>,
    ) -> bool {
        let solved = step
            .constrained(z, &mut memory.increments)
            .is_ok_and(|mut equations| {
                for (noise, scale) in noise
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(equations.scales.state.as_flattened())
                {
                    *noise = noise.max(CONSTRAINED_NOISE * scale);
                }
                fixed_point(&mut equations, true)
            });
        if !solved {
            memory.increments[0][0].0[0] = f64::NAN;
        }
        solved
    }
}

/// A trial of one orbit, with its stages in lanes.
struct Alone<'a, 'b, M: Continuous<N>, const N: usize, const S: usize> {
    stepper: &'a Stepper<'a, M, N, S>,
    from: &'a Position<f64, N>,
    h: f64,
    purpose: Purpose<'b, f64, N>,
}

impl<M: Continuous<N>, const N: usize, const S: usize> Alone<'_, '_, M, N, S> {
    #[inline(always)]
    fn outlined<R: Real>(self, solve: &impl Solve<M, StageLanes<R>, N, S>) -> Trial<f64, N> {
        R::outline(
            #[inline(always)]
            || {
                self.stepper
                    .in_layout(self.from, self.h, self.purpose, solve)
            },
        )
    }
}

impl<M: Continuous<N>, const N: usize, const S: usize> Task for Alone<'_, '_, M, N, S> {
    const OPERATIONS: usize = M::FIELD_OPERATIONS + 10 * N;
    type Output = Trial<f64, N>;

    /// The narrowest vector that holds the stages is the fastest.
    #[inline(always)]
    fn run<R: Real>(self) -> Self::Output {
        if const { M::CONSTRAINTS > 0 } {
            self.outlined::<f64>(&Constrained)
        } else if const { S == 1 || !stages_in_lanes::<M, N>() } {
            self.outlined::<R::Single>(&Free)
        } else if const { S <= 4 } {
            self.outlined::<R::Narrow>(&Free)
        } else {
            self.outlined::<R>(&Free)
        }
    }
}
