//! A splitting method: a scheme that its model's structure makes a sequence of kicks and drifts.
//!
//! Source: Hairer, Lubich and Wanner, *Geometric Numerical Integration*, section II.5. Nothing
//! iterates, and a step fails only if its result is not finite.

use super::continuous::{Point, diagnose};
use super::{Clock, Method, Move, Recipe, SchemeEngine};
use crate::error::StepFailure;
use crate::mechanics::flow::{self, Flow};
use crate::mechanics::{Direction, Engine, Failures, Jacobian, Phase, State};
use crate::numeric::vector::axpy;
use crate::numeric::{Isa, Real, scratch};
use crate::parameters::{Bound, Parameters};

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

    #[inline(always)]
    fn force<R: Real>(&self, z: &Phase<R, N>, node: f64, force: &mut [R; N]) {
        M::force(
            &self.bound,
            self.clock.at(z.k + R::splat(node)),
            &z.q,
            force,
        );
    }

    /// Runs `moves` with steps of `sign × h`. If `known`, `force` holds that of the first kick.
    #[inline(always)]
    fn run<R: Real>(
        &self,
        moves: &[Move],
        sign: f64,
        z: &mut Phase<R, N>,
        force: &mut [R; N],
        known: bool,
    ) {
        let h = sign * self.clock.h;
        let (weight, node) = moves[0].kick;
        if weight != 0.0 {
            if !known {
                self.force(z, sign * node, force);
            }
            axpy(R::splat(h * weight), force, &mut z.p);
        }
        let mut velocity = [R::zeroed(); N];
        for Move { drift, kick } in &moves[1..] {
            M::velocity(
                &self.bound,
                self.clock.at(z.k + R::splat(sign * drift.1)),
                &z.p,
                &mut velocity,
            );
            axpy(R::splat(h * drift.0), &velocity, &mut z.q);
            if kick.0 != 0.0 {
                self.force(z, sign * kick.1, force);
                axpy(R::splat(h * kick.0), force, &mut z.p);
            }
        }
    }

    /// The step stage by stage, with its action `h Σ b_i L(Qⁱ, Pⁱ)`.
    fn step_by_stages(
        &self,
        z: &State<N>,
        mut tangent: Option<(&mut Jacobian<N>, &mut [f64])>,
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
            if let Some((jacobian, field_jacobian)) = &mut tangent {
                point.field_jacobian(&self.bound, weight, field_jacobian)?;
                let field_jacobian = field_jacobian.as_chunks::<N>().0.as_chunks::<2>().0;
                for (dq, dp) in jacobian.columns() {
                    for half in order {
                        let (changed, other, first) = if half == 0 {
                            (&mut *dq, &*dp, N)
                        } else {
                            (&mut *dp, &*dq, 0)
                        };
                        for j in (0..N).filter(|&j| other[j] != 0.0) {
                            axpy(other[j], &field_jacobian[first + j][half], changed);
                        }
                    }
                }
            }
        }
        Ok((next, action))
    }

    #[inline(always)]
    fn failure(&self, z: &State<N>, failure: StepFailure) -> StepFailure {
        diagnose(self.bound.model, self.clock.at(z.k as f64), z.q, failure)
    }
}

impl<M: Method<N, I>, const N: usize, const I: usize> Engine<N> for Explicit<'_, M, N, I> {
    const EXPLICIT: bool = true;
    type Memory = ();

    #[inline(always)]
    fn step(&self, z: &State<N>, direction: Direction) -> Result<State<N>, StepFailure> {
        let splitting = &M::RECIPE.splitting;
        let (moves, sign) = if direction == Direction::Forward {
            (splitting.forward, 1)
        } else {
            (splitting.backward, -1)
        };
        let mut phase = Phase::<f64, N>::splat(z);
        self.run(moves, sign as f64, &mut phase, &mut [0.0; N], false);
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
            Some(jacobian) => {
                jacobian.set_identity();
                let found = scratch::with(4 * N * N, |field_jacobian| {
                    self.step_by_stages(z, Some((jacobian, field_jacobian)))
                });
                found.and_then(|found| {
                    if jacobian.finite() {
                        Ok(found)
                    } else {
                        Err(StepFailure::NonFinite)
                    }
                })
            }
        };
        let finite = |found: (State<N>, f64)| {
            (found.0.check(0).is_ok() && found.1.is_finite()).then_some(found)
        };
        found
            .and_then(|found| finite(found).ok_or(StepFailure::NonFinite))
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
}

impl<M: Method<N, I>, const N: usize, const I: usize> Flow<N> for Explicit<'_, M, N, I> {
    const OPERATIONS: usize = M::FIELD_OPERATIONS + 2 * N;
    type Carried<R: Real> = [R; N];

    #[inline(always)]
    fn start<R: Real>(&self, z: &Phase<R, N>) -> [R; N] {
        let mut force = [R::zeroed(); N];
        if const { Self::REUSES_FORCE } {
            self.force(z, 0.0, &mut force);
        }
        force
    }

    #[inline(always)]
    fn step_lanes<R: Real>(&self, z: &mut Phase<R, N>, force: &mut [R; N]) {
        self.run(
            M::RECIPE.splitting.forward,
            1.0,
            z,
            force,
            Self::REUSES_FORCE,
        );
    }
}
