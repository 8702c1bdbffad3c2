//! A scheme with implicit stages, which [`stages`] solves a sub-step at a time.
//!
//! One orbit has its stages in lanes. An ensemble has an orbit in each lane, and runs only the
//! fixed-point iteration there.

use super::continuous::diagnose;
use super::substep::{Memory, Rows, Substep};
use super::{Clock, Continuous, Recipe, SchemeEngine, Structure};
use crate::error::StepFailure;
use crate::mechanics::discrete::MAX_UNKNOWNS_IN_LANES;
use crate::mechanics::engine::advance_each;
use crate::mechanics::flow::{self, Flow};
use crate::mechanics::{Direction, Engine, Failures, Jacobian, Phase, State};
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
    &'a mut dyn FnMut(&Substep<'_, M, N>, &Phase<f64, N>, &Rows<f64, N>) -> Result<(), StepFailure>;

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
        if const { S == 1 || matches!(M::STRUCTURE, Structure::Legendre) && N > MAX_UNKNOWNS_IN_LANES }
        {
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
        let (memory, mut phase) = (self.memory, Phase::splat(self.z));
        for _ in 0..self.steps {
            for step in self.engine.substeps(self.direction) {
                let mut equations = step.equations::<L, S>(&phase, memory);
                if !stages::solve(&mut equations) {
                    return Err(equations.failure.unwrap_or(StepFailure::NonFinite));
                }
                if let Some(observer) = &mut self.observer {
                    step.complete(&phase, &mut memory.increments);
                    observer(&step, &phase, &memory.increments)?;
                }
                step.update_state::<f64, S>(&mut phase, memory);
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
    /// A composition is symmetric, so the step back takes its sub-steps in the same order.
    #[inline(always)]
    fn substeps(&self, direction: Direction) -> impl Iterator<Item = Substep<'_, M, N>> {
        let (form, sign) = (
            self.recipe.form(direction),
            if direction == Direction::Forward {
                1.0
            } else {
                -1.0
            },
        );
        let mut end = 0.0;
        self.recipe.substeps.iter().map(move |&length| {
            let (offset, length) = (end, sign * length);
            end += length;
            Substep {
                bound: &self.bound,
                form,
                clock: self.clock,
                offset,
                length,
            }
        })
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
        observer: Observer<'_, M, N>,
    ) -> Result<State<N>, StepFailure> {
        let mut next = *z;
        self.run(
            Isa::current(),
            Direction::Forward,
            &mut next,
            &mut Memory::default(),
            1,
            Some(observer),
        )?;
        Ok(next)
    }
}

impl<M: Continuous<N>, const N: usize, const S: usize> Engine<N> for Implicit<'_, M, N, S> {
    const EXPLICIT: bool = false;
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
        mut jacobian: Option<&mut Jacobian<N>>,
    ) -> Result<(State<N>, f64), StepFailure> {
        if let Some(jacobian) = &mut jacobian {
            jacobian.set_identity();
        }
        let mut action = 0.0;
        let next = self.observe(z, &mut |step, z, increments| {
            for i in 0..S {
                action += step.h()
                    * step.form.weights.0[i]
                    * step.stage(z, increments, i).lagrangian(step.bound);
            }
            jacobian.as_mut().map_or(Ok(()), |jacobian| {
                step.differentiate(z, increments, jacobian)
            })
        })?;
        let finite = action.is_finite() && jacobian.is_none_or(|jacobian| jacobian.finite());
        if finite {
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
        if const { N <= MAX_UNKNOWNS_IN_LANES } {
            flow::advance_many(self, isa, states, steps, failures);
        } else {
            advance_each(self, isa, states, steps, failures);
        }
    }
}

/// An orbit for which the iteration does not contract leaves its lane, and goes on alone.
impl<M: Continuous<N>, const N: usize, const S: usize> Flow<N> for Implicit<'_, M, N, S> {
    const OPERATIONS: usize = M::FIELD_OPERATIONS + 40 * N + if S == 1 { 0 } else { 200 };
    type Carried<R: Real> = Memory<R, N>;

    #[inline(always)]
    fn start<R: Real>(&self, _: &Phase<R, N>) -> Memory<R, N> {
        Memory::default()
    }

    #[inline(always)]
    fn step_lanes<R: Real>(&self, z: &mut Phase<R, N>, memory: &mut Memory<R, N>) {
        for step in self.substeps(Direction::Forward) {
            let solved = fixed_point(
                &mut step.equations::<OrbitLanes<R>, S>(z, memory),
                z.finite(),
            );
            step.update_state::<R, S>(z, memory);
            flow::set_nan_outside(z, solved);
        }
    }
}
