//! Where an orbit crosses a surface: the secant method on the length of the last step.
//!
//! It is safeguarded by bisection, as in Dekker's method (Brent, *Algorithms for Minimization
//! without Derivatives*, chapter 4). It stops at a zero, or when the secant step or the bracket is
//! within `2 ε` of the length.

use core::fmt;

use super::{Clock, Method, SchemeEngine};
use crate::error::{Error, StepFailure};
use crate::mechanics::{Direction, Engine, State};
use crate::parameters::Bound;

/// The secant method is given this many trials before bisections are forced.
const SECANT_TRIALS: usize = 10;
/// From then on, one trial in this many bisects, so that the bracket is sure to shrink.
const BISECTION_PERIOD: usize = 3;
/// More than those bisections need to reach round-off.
const MAX_TRIALS: usize = 200;

/// A point at which an orbit crosses a surface.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Crossing<const N: usize> {
    /// The time.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    pub t: f64,
    /// The position.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub q: [f64; N],
    /// The momentum.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub p: [f64; N],
    /// Whether the surface's function was negative a step before.
    pub rising: bool,
}

/// The value of `surface`, which must be finite.
pub(super) fn surface_value<const N: usize>(
    surface: &mut impl FnMut([f64; N], [f64; N]) -> f64,
    q: [f64; N],
    p: [f64; N],
) -> Result<f64, StepFailure> {
    let value = surface(q, p);
    value
        .is_finite()
        .then_some(value)
        .ok_or(StepFailure::NonFiniteSurface)
}

/// Whether the orbit reached the surface between two values of its function.
pub(super) fn has_crossed(before: f64, after: f64) -> bool {
    before != 0.0 && (after == 0.0 || (before < 0.0) != (after < 0.0))
}

/// A zero of `function`, which is `before` at 0 and `after` at 1. It is the last point evaluated,
/// or else 1.
pub(super) fn find_zero(
    before: f64,
    after: f64,
    function: &mut dyn FnMut(f64) -> Result<f64, StepFailure>,
) -> Result<f64, StepFailure> {
    let (mut low, mut high) = (0.0, 1.0);
    let (mut older, mut newer) = ((0.0, before), (1.0, after));
    for trial in 1..=MAX_TRIALS {
        let secant = newer.0 - newer.1 * (newer.0 - older.0) / (newer.1 - older.1);
        let close = 2.0 * f64::EPSILON * newer.0;
        if newer.1 == 0.0 || (secant - newer.0).abs() <= close || high - low <= close {
            break;
        }
        let trusted = low < secant
            && secant < high
            && (trial < SECANT_TRIALS || trial % BISECTION_PERIOD != 0);
        let fraction = if trusted {
            secant
        } else {
            f64::midpoint(low, high)
        };
        (older, newer) = (newer, (fraction, function(fraction)?));
        *if (newer.1 < 0.0) == (before < 0.0) {
            &mut low
        } else {
            &mut high
        } = fraction;
    }
    Ok(newer.0)
}

/// An orbit's crossings, in order; it ends after an error. See [`Scheme::crossings`](super::Scheme::crossings).
#[must_use = "crossings are found only as they are iterated"]
pub struct Crossings<'a, M: Method<N, I> + 'a, F, const N: usize, const I: usize> {
    model: &'a M,
    clock: Clock,
    memory: <M::SchemeEngine<'a> as Engine<N>>::Memory,
    z: State<N>,
    steps: usize,
    surface: F,
}

impl<'a, M: Method<N, I>, F: FnMut([f64; N], [f64; N]) -> f64, const N: usize, const I: usize>
    Crossings<'a, M, F, N, I>
{
    pub(super) fn new(model: &'a M, clock: Clock, z: State<N>, steps: usize, surface: F) -> Self {
        Self {
            model,
            clock,
            memory: Default::default(),
            z,
            steps,
            surface,
        }
    }

    fn surface_value(&mut self, z: &State<N>) -> Result<f64, StepFailure> {
        surface_value(&mut self.surface, z.q, z.p)
    }

    fn search(&mut self) -> Result<Option<Crossing<N>>, StepFailure> {
        self.z.check(1)?;
        let bound = Bound::new(self.model)?;
        let engine = M::SchemeEngine::<'a>::new(bound, M::RECIPE, self.clock.check()?);
        let mut before = self.surface_value(&{ self.z })?;
        while self.steps > 0 {
            self.z.check(1)?;
            let next = engine.resume(&self.z, &mut self.memory)?;
            let after = self.surface_value(&next)?;
            let crossed = has_crossed(before, after);
            let crossing = if crossed {
                Some(self.locate(bound, before, next, after)?)
            } else {
                None
            };
            (self.z, self.steps, before) = (next, self.steps - 1, after);
            if crossed {
                return Ok(crossing);
            }
        }
        Ok(None)
    }

    /// The end of the shortened step that reaches the surface.
    fn locate(
        &mut self,
        bound: Bound<'a, M>,
        before: f64,
        next: State<N>,
        after: f64,
    ) -> Result<Crossing<N>, StepFailure> {
        let (start, from) = (self.clock.at(self.z.k as f64), State { k: 0, ..self.z });
        let mut z = next;
        let fraction = find_zero(before, after, &mut |fraction| {
            let clock = Clock {
                start,
                h: fraction * self.clock.h,
            };
            z = M::SchemeEngine::<'a>::new(bound, M::RECIPE, clock)
                .step(&from, Direction::Forward)?;
            self.surface_value(&z)
        })?;
        Ok(Crossing {
            t: start + fraction * self.clock.h,
            q: z.q,
            p: z.p,
            rising: before < 0.0,
        })
    }
}

impl<M: Method<N, I>, F: FnMut([f64; N], [f64; N]) -> f64, const N: usize, const I: usize> Iterator
    for Crossings<'_, M, F, N, I>
{
    type Item = Result<Crossing<N>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.steps == 0 {
            return None;
        }
        let found = self.search().inspect_err(|_| self.steps = 0);
        found.map_err(|failure| failure.at(self.z.k)).transpose()
    }
}

impl<M: Method<N, I>, F: Clone, const N: usize, const I: usize> Clone
    for Crossings<'_, M, F, N, I>
{
    fn clone(&self) -> Self {
        Self {
            memory: self.memory.clone(),
            surface: self.surface.clone(),
            ..*self
        }
    }
}

impl<M: Method<N, I>, F, const N: usize, const I: usize> fmt::Debug for Crossings<'_, M, F, N, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Crossings")
            .field("at", &self.z)
            .field("steps", &self.steps)
            .finish_non_exhaustive()
    }
}
