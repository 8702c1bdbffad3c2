//! A scheme as its user holds it.

use core::fmt;

use super::point::Point;
use super::{Adaptable, Adaptive, Clock, Crossings, Galerkin, Implicit, Method, SchemeEngine};
use crate::error::{Error, StepFailure};
use crate::mechanics::system::between;
use crate::mechanics::{DiscreteSystem, Engine, Form, Parametric, Sensitivity, State};
use crate::parameters::Bound;
use crate::stages::{Stages, Tableau};

/// A continuous model `M` under one of its schemes, with a step size: a [`DiscreteSystem`].
///
/// The model has `N` degrees of freedom. The scheme has `S` stages (for a composition, those of one
/// sub-step), and is at
/// place `I`, from 0, in the model's `schemes(...)`. Step `k` starts at time `t0 + k h`.
pub struct Scheme<'a, M, const N: usize, const S: usize, const I: usize> {
    model: &'a M,
    clock: Clock,
}

impl<M, const N: usize, const S: usize, const I: usize> Clone for Scheme<'_, M, N, S, I> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M, const N: usize, const S: usize, const I: usize> Copy for Scheme<'_, M, N, S, I> {}

impl<M, const N: usize, const S: usize, const I: usize> fmt::Debug for Scheme<'_, M, N, S, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Scheme");
        fields
            .field("h", &self.clock.h)
            .field("t0", &self.clock.start)
            .finish_non_exhaustive()
    }
}

impl<'a, M: Method<N, I>, const N: usize, const S: usize, const I: usize> Scheme<'a, M, N, S, I> {
    #[doc(hidden)]
    pub const fn new(model: &'a M, h: f64) -> Self {
        Self {
            model,
            clock: Clock { start: 0.0, h },
        }
    }

    /// The same scheme with step 0 starting at time `t0`.
    #[must_use]
    pub const fn starting_at(mut self, t0: f64) -> Self {
        self.clock.start = t0;
        self
    }

    /// The step size `h`.
    pub const fn step_size(&self) -> f64 {
        self.clock.h
    }

    /// The time of step `k`.
    pub fn time(&self, k: i64) -> f64 {
        self.clock.at(k as f64)
    }

    /// The order of convergence.
    pub const fn order(&self) -> usize {
        M::RECIPE.order
    }

    /// The points, within `steps` steps of `z`, at which `surface(q, p)` changes sign.
    ///
    /// Each is the end of a shortened step, so it is as accurate as the orbit, and it lies on the
    /// surface to round-off. The start is not one, and two within one step go unseen.
    pub fn crossings<F>(&self, z: State<N>, steps: usize, surface: F) -> Crossings<'a, M, F, N, I>
    where
        F: FnMut([f64; N], [f64; N]) -> f64,
    {
        Crossings::new(self.model, self.clock, z, steps, surface)
    }

    /// This scheme with error control. Its step size is then only the first one to try.
    ///
    /// Each step's error in each component is at most `tolerance` times that component's size over
    /// the step. A tolerance below `4e-15`, which is round-off, counts as that.
    pub fn adaptive(self, tolerance: f64) -> Adaptive<'a, M, N, S>
    where
        M: Adaptable<I>,
    {
        Adaptive::new(
            self.model,
            M::RECIPE,
            M::CHECK_RULE,
            self.clock.h,
            tolerance,
        )
    }

    /// The state `steps` later, with its derivatives in the fields of `parameters(...)`.
    ///
    /// They are the exact derivatives of this scheme's steps. `z` is a [`State`], which is held
    /// fixed, or a [`Sensitivity`] to go on from. With constraints, it moves as
    /// [`project`](Self::project) would move it when a parameter changes them.
    ///
    /// # Errors
    ///
    /// As [`DiscreteSystem::advance`], and if a derivative is not finite.
    pub fn sensitivity<const P: usize>(
        &self,
        z: impl Into<Sensitivity<N, P>>,
        steps: usize,
    ) -> Result<Sensitivity<N, P>, Error>
    where
        M: Parametric<P>,
    {
        z.into().advanced(self, steps)
    }

    /// A state near `z` that satisfies the model's constraints to round-off.
    ///
    /// The position moves along the constraints' normals, in the metric of the kinetic energy. The
    /// momentum then takes the impulse that an inelastic impact would give it.
    ///
    /// # Errors
    ///
    /// If the constraints lose rank, or no such state is found.
    pub fn project(&self, z: State<N>) -> Result<State<N>, Error> {
        let project = || {
            z.check(0)?;
            let (t, q, p) = (self.clock.check()?.at(z.k as f64), z.q, z.p);
            Point { t, q, p }.projected(&Bound::new(self.model)?)
        };
        let Point { q, p, .. } = project().map_err(|failure| failure.at(z.k))?;
        Ok(State { k: z.k, q, p })
    }

    #[inline(always)]
    fn start<E: SchemeEngine<'a, M, N>>(&self) -> Result<E, StepFailure> {
        Ok(E::new(
            Bound::new(self.model)?,
            M::RECIPE,
            self.clock.check()?,
        ))
    }
}

impl<'a, M: Method<N, I> + Galerkin<I>, const N: usize, const S: usize, const I: usize>
    Scheme<'a, M, N, S, I>
{
    /// The scheme's `A`, `B`, `M`, weights, nodes and order.
    pub fn tableau(&self) -> Tableau<S> {
        M::RECIPE.coefficients.tableau()
    }

    /// The stationary `w` and `P` of the right discrete Hamiltonian at `(q, p_next)`.
    ///
    /// # Errors
    ///
    /// As [`DiscreteSystem::right_hamiltonian`].
    pub fn stages(&self, k: i64, q: [f64; N], p_next: [f64; N]) -> Result<Stages<N, S>, Error> {
        let z = between(self, Form::Right, k, &q, &p_next)?.start;
        let (mut stages, [velocities, _]) = self.solve(&z)?;
        for (w, inverse) in stages.w.iter_mut().zip(M::RECIPE.coefficients.m_inverse) {
            *w = core::array::from_fn(|n| (0..S).map(|i| inverse[i] * velocities[i][n]).sum());
        }
        Ok(stages)
    }

    /// `(q, p)` at the fraction `tau` of the step from `z`, on the Galerkin curve.
    ///
    /// The momentum is the force integrated in the same basis. Both meet the step's ends; between
    /// them, a polynomial basis has an error of order `S + 1` at most.
    ///
    /// # Errors
    ///
    /// As [`DiscreteSystem::step`], and if `tau` is not in [0, 1].
    pub fn interpolate(&self, z: State<N>, tau: f64) -> Result<([f64; N], [f64; N]), Error> {
        if !(0.0..=1.0).contains(&tau) {
            return Err(StepFailure::OutsideStep { tau }.at(z.k));
        }
        let (_, [velocities, forces]) = self.solve(&z)?;
        let (mut q, mut p) = (z.q, z.p);
        for j in 0..S {
            let share = self.clock.h * M::RECIPE.coefficients.covered(j, tau);
            for n in 0..N {
                q[n] += share * velocities[j][n];
                p[n] += share * forces[j][n];
            }
        }
        Ok((q, p))
    }

    /// The stages of the step from `z`, without `w`, and the velocity and force at each.
    #[allow(clippy::type_complexity)]
    fn solve(&self, z: &State<N>) -> Result<(Stages<N, S>, [[[f64; N]; S]; 2]), Error> {
        let zeros = [[0.0; N]; S];
        let (mut stages, mut rates) = (
            Stages {
                w: zeros,
                p: zeros,
                q: zeros,
            },
            [zeros; 2],
        );
        let engine = z
            .check(1)
            .and_then(|()| self.start::<Implicit<'a, M, N, S>>());
        let solved = engine.and_then(|engine| {
            engine.observe(z, &mut Default::default(), &mut |step, z, increments| {
                for i in 0..S {
                    let stage = step.stage(z, increments, i);
                    (stages.q[i], stages.p[i]) = (stage.q, stage.p);
                    for half in 0..2 {
                        rates[half][i] = increments[half]
                            .map(|row| row.0[i] / (step.h() * step.form.weights.0[i]));
                    }
                }
                Ok(())
            })
        });
        solved
            .map(|_| (stages, rates))
            .map_err(|failure| failure.at(z.k).explained(|k| self.broken_step(k)))
    }
}

impl<'a, M: Method<N, I>, const N: usize, const S: usize, const I: usize> DiscreteSystem<N>
    for Scheme<'a, M, N, S, I>
{
    const EXPLICIT: bool = <M::SchemeEngine<'a> as Engine<N>>::EXPLICIT;
    type Engine<'b>
        = M::SchemeEngine<'a>
    where
        Self: 'b;

    #[inline(always)]
    fn engine(&self) -> Result<Self::Engine<'_>, StepFailure> {
        self.start()
    }

    fn broken_step(&self, k: i64) -> Option<StepFailure> {
        let times = M::RECIPE.nodes().map(|node| self.clock.at(k as f64 + node));
        crate::parameters::broken_at(self.model, times)
    }
}
