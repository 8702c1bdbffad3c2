//! A scheme with implicit stages, which [`stages`] solves a sub-step at a time.
//!
//! One orbit has its stages in lanes. An ensemble has an orbit in each lane, and runs only the
//! fixed-point iteration there. With constraints, the stages and the orbits go one at a time.

use super::continuous::{diagnose, not_generated};
use super::point::Point;
use super::substep::{Memory, Rows, Substep};
use super::{Clock, Continuous, Recipe, SchemeEngine, Structure};
use crate::error::StepFailure;
use crate::mechanics::discrete::MAX_UNKNOWNS_IN_LANES;
use crate::mechanics::engine::{Engines, each_alone, one_at_a_time};
use crate::mechanics::flow::{self, Flow, Setting};
use crate::mechanics::{
    Differentiable, Direction, Engine, Failures, Jacobian, Lanes, State, Tangents,
};
use crate::numeric::{Isa, Real, Task, dispatch};
use crate::parameters::{Bound, Parameters};
use crate::stages::layout::{Layout, OrbitLanes, StageLanes};
use crate::stages::{self, fixed_point};

/// The engine of an implicit scheme of `S` stages.
pub struct Implicit<'a, M: Parameters, const N: usize, const S: usize> {
    bound: Bound<'a, M>,
    recipe: &'static Recipe,
    clock: Clock,
}

impl<M: Parameters, const N: usize, const S: usize> Clone for Implicit<'_, M, N, S> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<'a, M: Continuous<N>, const N: usize, const S: usize> SchemeEngine<'a, M, N>
    for Implicit<'a, M, N, S>
{
    #[inline]
    fn new(bound: Bound<'a, M>, recipe: &'static Recipe, clock: Clock) -> Self {
        Self {
            bound,
            recipe,
            clock,
        }
    }
}

/// Sees each solved sub-step, with the state before it and its complete increments.
type Observer<'a, M, const N: usize> =
    &'a mut dyn FnMut(&Substep<'_, M, N>, &Lanes<f64, N>, &Rows<f64, N>) -> Result<(), StepFailure>;

/// Whether one orbit of `M` has a stage in each lane.
pub(super) const fn stages_in_lanes<M: Continuous<N>, const N: usize>() -> bool {
    orbits_in_lanes::<M, N>() || M::CONSTRAINTS == 0 && !matches!(M::STRUCTURE, Structure::Legendre)
}

/// Whether an ensemble of `M` has an orbit in each lane.
pub(super) const fn orbits_in_lanes<M: Continuous<N>, const N: usize>() -> bool {
    N <= MAX_UNKNOWNS_IN_LANES && M::CONSTRAINTS == 0
}

/// Steps of one orbit, with its stages in lanes.
struct Run<'a, 'b, M: Continuous<N>, const N: usize, const S: usize> {
    engine: &'a Implicit<'a, M, N, S>,
    direction: Direction,
    z: &'a mut State<N>,
    memory: &'a mut Memory<f64, N>,
    steps: usize,
    observer: Option<Observer<'b, M, N>>,
}

impl<M: Continuous<N>, const N: usize, const S: usize> Task for Run<'_, '_, M, N, S> {
    const OPERATIONS: usize = M::FIELD_OPERATIONS + 10 * N;
    type Output = Result<(), StepFailure>;

    /// The narrowest vector that holds the stages is the fastest.
    #[inline(always)]
    fn run<R: Real>(self) -> Self::Output {
        if const { S == 1 || !stages_in_lanes::<M, N>() } {
            self.outlined::<R::Single>()
        } else if const { S <= 4 } {
            self.outlined::<R::Narrow>()
        } else {
            self.outlined::<R>()
        }
    }
}

impl<M: Continuous<N>, const N: usize, const S: usize> Run<'_, '_, M, N, S> {
    #[inline(always)]
    fn outlined<R: Real>(self) -> Result<(), StepFailure> {
        R::outline(
            #[inline(always)]
            || self.in_layout::<StageLanes<R>>(),
        )
    }

    #[inline(always)]
    fn in_layout<L: Layout<Orbit = f64>>(mut self) -> Result<(), StepFailure> {
        let (memory, mut phase) = (self.memory, Lanes::splat(self.z));
        let setting = (&self.engine.bound, self.engine.clock);
        for _ in 0..self.steps {
            for step in self.engine.substeps(setting, self.direction) {
                if const { M::CONSTRAINTS > 0 } {
                    step.solve_constrained(&phase, &mut memory.increments)?;
                } else {
                    let mut equations = step.equations::<L, S>(&phase, memory);
                    if !stages::solve(&mut equations) {
                        return Err(equations.failure.unwrap_or(StepFailure::NonFinite));
                    }
                }
                if let Some(observer) = &mut self.observer {
                    step.complete(&phase, &mut memory.increments);
                    observer(&step, &phase, &memory.increments)?;
                }
                step.update_state::<S>(&mut phase, memory);
            }
            if !phase.finite() {
                return Err(StepFailure::NonFinite);
            }
            let k = self.z.k
                + if self.direction == Direction::Forward {
                    1
                } else {
                    -1
                };
            (*self.z, phase.k) = (
                State {
                    k,
                    q: phase.q,
                    p: phase.p,
                },
                k as f64,
            );
        }
        Ok(())
    }
}

impl<M: Continuous<N>, const N: usize, const S: usize> Implicit<'_, M, N, S> {
    /// A composition is symmetric, so the step back takes its sub-steps in the same order. So is
    /// every scheme that keeps constraints, whose conditions are written for its forward form.
    #[inline(always)]
    fn substeps<'b, T: Real>(
        &self,
        (bound, clock): Setting<'b, M, T>,
        direction: Direction,
    ) -> impl Iterator<Item = Substep<'b, M, N, T>> {
        let recipe = self.recipe;
        let (form, sign) = (
            recipe.form(if M::CONSTRAINTS > 0 {
                Direction::Forward
            } else {
                direction
            }),
            if direction == Direction::Forward {
                1.0
            } else {
                -1.0
            },
        );
        let mut end = 0.0;
        recipe.substeps.iter().map(move |&length| {
            let (offset, length) = (end, sign * length);
            end += length;
            Substep {
                bound,
                form,
                conditions: &recipe.conditions,
                clock,
                offset,
                length,
            }
        })
    }

    fn point(&self, z: &State<N>) -> Point<N> {
        Point {
            t: self.clock.at(z.k as f64),
            q: z.q,
            p: z.p,
        }
    }

    fn run(
        &self,
        isa: Isa,
        direction: Direction,
        z: &mut State<N>,
        memory: &mut Memory<f64, N>,
        steps: usize,
        observer: Option<Observer<'_, M, N>>,
    ) -> Result<(), StepFailure> {
        if M::CONSTRAINTS > 0 && memory.length == 0.0 {
            self.point(z).check_constraints(&self.bound, self.clock.h)?;
        }
        let result = dispatch(
            isa,
            Run {
                engine: self,
                direction,
                z,
                memory,
                steps,
                observer,
            },
        );
        result
            .map_err(|failure| diagnose(self.bound.model, self.clock.at(z.k as f64), z.q, failure))
    }

    /// One step forward, which `observer` watches.
    pub(super) fn observe(
        &self,
        z: &State<N>,
        memory: &mut Memory<f64, N>,
        observer: Observer<'_, M, N>,
    ) -> Result<State<N>, StepFailure> {
        let mut next = *z;
        self.run(
            Isa::current(),
            Direction::Forward,
            &mut next,
            memory,
            1,
            Some(observer),
        )?;
        Ok(next)
    }
}

impl<M: Continuous<N>, const N: usize, const S: usize> Engine<N> for Implicit<'_, M, N, S> {
    const EXPLICIT: bool = false;
    const NOT_GENERATED: Option<StepFailure> = not_generated::<M, N>();
    type Memory = Memory<f64, N>;

    fn step(&self, z: &State<N>, direction: Direction) -> Result<State<N>, StepFailure> {
        let mut next = *z;
        self.run(
            Isa::current(),
            direction,
            &mut next,
            &mut Memory::default(),
            1,
            None,
        )?;
        Ok(next)
    }

    fn resume(&self, z: &State<N>, memory: &mut Self::Memory) -> Result<State<N>, StepFailure> {
        let mut next = *z;
        self.run(
            Isa::current(),
            Direction::Forward,
            &mut next,
            memory,
            1,
            None,
        )?;
        Ok(next)
    }

    fn advance(&self, isa: Isa, z: &mut State<N>, steps: usize) -> Result<(), StepFailure> {
        self.run(
            isa,
            Direction::Forward,
            z,
            &mut Memory::default(),
            steps,
            None,
        )
    }

    /// The action is `h Σ b_i L(Qⁱ, Pⁱ)`.
    fn linearize(
        &self,
        z: &State<N>,
        jacobian: Option<&mut Jacobian<N>>,
    ) -> Result<(State<N>, f64), StepFailure> {
        let (mut tangents, mut action) = (jacobian.map(Jacobian::as_tangents), 0.0);
        let next = self.observe(z, &mut Memory::default(), &mut |step, z, increments| {
            for i in 0..S {
                action += step.h()
                    * step.form.weights.0[i]
                    * step.stage(z, increments, i).lagrangian(step.bound);
            }
            (tangents.as_mut()).map_or(Ok(()), |tangents| {
                step.differentiate(z, increments, tangents)
            })
        })?;
        tangents.map_or(Ok(()), |tangents| tangents.check())?;
        if action.is_finite() {
            Ok((next, action))
        } else {
            Err(StepFailure::NonFinite)
        }
    }

    fn advance_many(
        &self,
        isa: Isa,
        states: &mut [State<N>],
        steps: usize,
        failures: &mut Failures,
    ) {
        if const { orbits_in_lanes::<M, N>() } {
            flow::advance_many(self, isa, states, steps, failures);
        } else {
            one_at_a_time(self, isa, states, steps, failures);
        }
    }

    fn advance_each(
        engines: Engines<'_, Self>,
        isa: Isa,
        states: &mut [State<N>],
        steps: usize,
        failures: &mut Failures,
    ) {
        if const { orbits_in_lanes::<M, N>() } {
            flow::advance_each(engines, isa, states, steps, failures);
        } else {
            each_alone(engines, isa, states, steps, failures);
        }
    }
}

impl<M: Continuous<N>, const N: usize, const S: usize> Differentiable<N> for Implicit<'_, M, N, S> {
    fn start_tangents(
        &self,
        z: &State<N>,
        tangents: &mut Tangents<'_, N>,
    ) -> Result<(), StepFailure> {
        if const { M::CONSTRAINTS > 0 } {
            self.point(z).project_tangents(&self.bound, tangents)?;
        }
        Ok(())
    }

    fn carry(
        &self,
        z: &State<N>,
        memory: &mut Self::Memory,
        tangents: &mut Tangents<'_, N>,
    ) -> Result<State<N>, StepFailure> {
        self.observe(z, memory, &mut |step, z, increments| {
            step.differentiate(z, increments, tangents)
        })
    }
}

/// An orbit for which the iteration does not contract leaves its lane, and goes on alone.
impl<'a, M: Continuous<N>, const N: usize, const S: usize> Flow<'a, N> for Implicit<'a, M, N, S> {
    type Model = M;
    const OPERATIONS: usize = M::FIELD_OPERATIONS + 40 * N + if S == 1 { 0 } else { 200 };
    type Carried<R: Real> = Memory<R, N>;

    #[inline(always)]
    fn own(&self) -> (&Bound<'a, M>, Clock) {
        (&self.bound, self.clock)
    }

    #[inline(always)]
    fn start<R: Real>(_: Setting<'_, M, R>, _: &Lanes<R, N>) -> Memory<R, N> {
        Memory::default()
    }

    #[inline(always)]
    fn step_lanes<R: Real>(
        &self,
        setting: Setting<'_, M, R>,
        z: &mut Lanes<R, N>,
        memory: &mut Memory<R, N>,
    ) {
        for step in self.substeps(setting, Direction::Forward) {
            let solved = fixed_point(
                &mut step.equations::<OrbitLanes<R>, S>(z, memory),
                z.finite(),
            );
            step.update_state::<S>(z, memory);
            flow::set_nan_outside(z, solved);
        }
    }
}
