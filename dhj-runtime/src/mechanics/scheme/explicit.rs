//! A splitting method: a scheme that its model's structure makes a sequence of kicks and drifts.
//!
//! Source: Hairer, Lubich and Wanner, *Geometric Numerical Integration*, section II.5. Nothing
//! iterates, and a step fails only if its result is not finite.

use super::continuous::{diagnose, not_generated};
use super::point::{Point, add_change};
use super::{Clock, Method, Move, Recipe, SchemeEngine, Splitting};
use crate::error::StepFailure;
use crate::mechanics::engine::Engines;
use crate::mechanics::flow::{self, Flow, Setting};
use crate::mechanics::{
    Differentiable, Direction, Engine, Failures, Jacobian, Lanes, State, Tangents,
};
use crate::numeric::vector::axpy;
use crate::numeric::{Isa, Mask, Real, scratch};
use crate::parameters::{Bound, Parameters};

/// Up to this many operations, a kernel is cheap enough to be compiled twice.
const SHORT_KERNEL: usize = 60;

/// The engine of an explicit scheme.
pub struct Explicit<'a, M: Parameters, const N: usize, const I: usize> {
    bound: Bound<'a, M>,
    clock: Clock,
}

impl<M: Parameters, const N: usize, const I: usize> Clone for Explicit<'_, M, N, I> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<'a, M: Method<N, I>, const N: usize, const I: usize> SchemeEngine<'a, M, N>
    for Explicit<'a, M, N, I>
{
    #[inline(always)]
    fn new(bound: Bound<'a, M>, _: &'static Recipe, clock: Clock) -> Self {
        Self { bound, clock }
    }
}

impl<M: Method<N, I>, const N: usize, const I: usize> Explicit<'_, M, N, I> {
    /// Whether a step ends with the force that the next begins with.
    const REUSES_FORCE: bool = {
        let moves = M::RECIPE.splitting.forward;
        let (first, last) = (moves[0].kick, moves[moves.len() - 1].kick);
        first.0 != 0.0 && first.1 == 0.0 && last.0 != 0.0 && last.1 == 1.0
    };

    /// Whether every drift, forward and back, is followed by a kick. The loop then has no branch,
    /// and need not hold the last force while it finds the next.
    const ALWAYS_KICKS: bool = {
        let Splitting {
            forward, backward, ..
        } = M::RECIPE.splitting;
        let (mut always, mut index) = (forward.len() == backward.len(), 1);
        while always && index < forward.len() {
            always = forward[index].kick.0 != 0.0 && backward[index].kick.0 != 0.0;
            index += 1;
        }
        always
    };

    /// Runs `moves` with steps of `sign × h`. If `known`, `force` holds that of the first kick.
    #[inline(always)]
    fn run<R: Real>(
        (bound, clock): Setting<'_, M, R>,
        moves: &[Move],
        sign: f64,
        z: &mut Lanes<R, N>,
        force: &mut [R; N],
        known: bool,
    ) {
        let h = R::splat(sign) * clock.h;
        let (weight, node) = moves[0].kick;
        if weight != 0.0 {
            if !known {
                M::force(bound, clock.at(z.k + R::splat(sign * node)), &z.q, force);
            }
            axpy(h * R::splat(weight), force, &mut z.p);
        }
        let mut velocity = [R::zeroed(); N];
        for Move { drift, kick } in &moves[1..] {
            M::velocity(
                bound,
                clock.at(z.k + R::splat(sign * drift.1)),
                &z.p,
                &mut velocity,
            );
            axpy(h * R::splat(drift.0), &velocity, &mut z.q);
            if Self::ALWAYS_KICKS || kick.0 != 0.0 {
                M::force(bound, clock.at(z.k + R::splat(sign * kick.1)), &z.q, force);
                axpy(h * R::splat(kick.0), force, &mut z.p);
            }
        }
    }

    /// The step stage by stage, with its action `h Σ b_i L(Qⁱ, Pⁱ)`.
    fn step_by_stages(
        &self,
        z: &State<N>,
        mut tangent: Option<(&mut Tangents<'_, N>, &mut [f64])>,
    ) -> Result<(State<N>, f64), StepFailure> {
        let (mut next, mut action) = (State { k: z.k + 1, ..*z }, 0.0);
        for stage in M::RECIPE.splitting.stages {
            let (t, weight) = (
                self.clock.at(z.k as f64 + stage.node),
                self.clock.h * stage.weight,
            );
            let order = if stage.kick_first { [1, 0] } else { [0, 1] };
            let mut apply = |half: usize| {
                let point = Point {
                    t,
                    q: next.q,
                    p: next.p,
                };
                axpy(
                    weight,
                    &point.field(&self.bound)[half],
                    if half == 0 { &mut next.q } else { &mut next.p },
                );
                point
            };
            apply(order[0]);
            let point = apply(order[1]);
            action += weight * point.lagrangian(&self.bound);
            if let Some((tangents, jacobian)) = &mut tangent {
                point.field_jacobian(&self.bound, weight, jacobian)?;
                for (parameter, tangent) in tangents.each() {
                    let source = parameter.map_or([[0.0; N]; 2], |index| {
                        (point.parameter_rates(&self.bound, index, &[0.0; N], (weight, jacobian))).0
                    });
                    for half in order {
                        let (mut rates, mut change) = (source, [&[0.0; N]; 2]);
                        change[1 - half] = tangent[1 - half];
                        add_change(&mut rates, jacobian, change);
                        axpy(1.0, &rates[half], tangent[half]);
                    }
                }
            }
        }
        if next.check(0).is_ok() {
            Ok((next, action))
        } else {
            Err(StepFailure::NonFinite)
        }
    }

    /// [`step_by_stages`](Self::step_by_stages), with room for the derivatives.
    fn differentiate(
        &self,
        z: &State<N>,
        tangents: &mut Tangents<'_, N>,
    ) -> Result<(State<N>, f64), StepFailure> {
        let found = scratch::with(4 * N * N, |jacobian| {
            self.step_by_stages(z, Some((tangents, jacobian)))
        })?;
        tangents.check().map(|()| found)
    }

    #[inline(always)]
    fn failure(&self, z: &State<N>, failure: StepFailure) -> StepFailure {
        diagnose(self.bound.model, self.clock.at(z.k as f64), z.q, failure)
    }
}

impl<M: Method<N, I>, const N: usize, const I: usize> Engine<N> for Explicit<'_, M, N, I> {
    const EXPLICIT: bool = true;
    const NOT_GENERATED: Option<StepFailure> = not_generated::<M, N>();
    type Memory = ();

    #[inline(always)]
    fn step(&self, z: &State<N>, direction: Direction) -> Result<State<N>, StepFailure> {
        let splitting = &M::RECIPE.splitting;
        let (moves, sign) = if direction == Direction::Forward {
            (splitting.forward, 1)
        } else {
            (splitting.backward, -1)
        };
        let mut phase = Lanes::<f64, N>::splat(z);
        Self::run(
            (&self.bound, self.clock),
            moves,
            sign as f64,
            &mut phase,
            &mut [0.0; N],
            false,
        );
        if phase.finite() {
            Ok(State {
                k: z.k + sign,
                q: phase.q,
                p: phase.p,
            })
        } else {
            Err(self.failure(z, StepFailure::NonFinite))
        }
    }

    fn linearize(
        &self,
        z: &State<N>,
        jacobian: Option<&mut Jacobian<N>>,
    ) -> Result<(State<N>, f64), StepFailure> {
        let found = match jacobian {
            None => self.step_by_stages(z, None),
            Some(jacobian) => self.differentiate(z, &mut jacobian.as_tangents()),
        };
        found
            .and_then(|found| {
                found
                    .1
                    .is_finite()
                    .then_some(found)
                    .ok_or(StepFailure::NonFinite)
            })
            .map_err(|failure| self.failure(z, failure))
    }

    fn advance(&self, isa: Isa, z: &mut State<N>, steps: usize) -> Result<(), StepFailure> {
        flow::advance(self, isa, z, steps)
    }

    fn advance_many(
        &self,
        isa: Isa,
        states: &mut [State<N>],
        steps: usize,
        failures: &mut Failures,
    ) {
        flow::advance_many(self, isa, states, steps, failures);
    }

    fn advance_each(
        engines: Engines<'_, Self>,
        isa: Isa,
        states: &mut [State<N>],
        steps: usize,
        failures: &mut Failures,
    ) {
        flow::advance_each(engines, isa, states, steps, failures);
    }
}

impl<M: Method<N, I>, const N: usize, const I: usize> Differentiable<N> for Explicit<'_, M, N, I> {
    fn carry(
        &self,
        z: &State<N>,
        (): &mut (),
        tangents: &mut Tangents<'_, N>,
    ) -> Result<State<N>, StepFailure> {
        let found = self.differentiate(z, tangents);
        Ok(found.map_err(|failure| self.failure(z, failure))?.0)
    }
}

impl<'a, M: Method<N, I>, const N: usize, const I: usize> Flow<'a, N> for Explicit<'a, M, N, I> {
    type Model = M;
    const OPERATIONS: usize = M::FIELD_OPERATIONS + 2 * N;
    type Carried<R: Real> = [R; N];

    #[inline(always)]
    fn own(&self) -> (&Bound<'a, M>, Clock) {
        (&self.bound, self.clock)
    }

    #[inline(always)]
    fn start<R: Real>((bound, clock): Setting<'_, M, R>, z: &Lanes<R, N>) -> [R; N] {
        let mut force = [R::zeroed(); N];
        if const { Self::REUSES_FORCE } {
            M::force(bound, clock.at(z.k), &z.q, &mut force);
        }
        force
    }

    #[inline(always)]
    fn step_lanes<R: Real>(
        &self,
        setting: Setting<'_, M, R>,
        z: &mut Lanes<R, N>,
        force: &mut [R; N],
    ) {
        let moves = M::RECIPE.splitting.forward;
        let (bound, Clock { start, h }) = setting;
        // Most sweeps have one step size, which spares a short loop its products with the weights.
        if const { R::SWEPT && <Self as Flow<N>>::OPERATIONS <= SHORT_KERNEL } {
            let common = R::splat(h.lane(0));
            if h.equals(common).all() {
                return Self::run(
                    (bound, Clock { start, h: common }),
                    moves,
                    1.0,
                    z,
                    force,
                    Self::REUSES_FORCE,
                );
            }
        }
        Self::run(setting, moves, 1.0, z, force, Self::REUSES_FORCE);
    }
}
