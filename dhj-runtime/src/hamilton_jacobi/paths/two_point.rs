//! The two-point action `Sᵏ(q̂, q)`, with its path.
//!
//! It tries multiple shooting from the guess, then the proximal point method, and then shooting
//! from a perturbed momentum. If all fail, the error is that of the first.

use core::array::from_fn;
use std::vec::Vec;

use super::front::{Front, Source};
use super::newton::PathSolver;
use super::proximal::ProximalTerm;
use crate::error::{Error, HamiltonJacobiFailure as Failure};
use crate::mechanics::{DiscreteSystem, State};
use crate::numeric::vector::max_norm;

/// How far a line that crosses a singularity is bent, as a share of its length.
const DEFLECTION: f64 = 0.3;
/// The relative change of the first momentum in the last attempt, and the size given to a zero.
const PERTURBATION: f64 = 0.1;

/// An orbit between two given positions.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Path<const N: usize> {
    /// The action sum `Sᵏ(q̂, q)`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    pub action: f64,
    /// The states at both ends and between. The first momentum is `-D₁Sᵏ`, and the last `D₂Sᵏ`.
    pub states: Vec<State<N>>,
    /// The first index at or past a point conjugate to the start. If there is one, the action is
    /// stationary but no extremum, and a nonlinear system may have other paths nearby.
    pub first_conjugate: Option<i64>,
}

/// The orbit from `q0` at step 0 to `q_end` at step `steps`: [`TwoPoint::solve`] with no guess.
///
/// # Errors
/// As that does.
pub fn two_point<const N: usize>(
    system: &impl DiscreteSystem<N>,
    q0: [f64; N],
    q_end: [f64; N],
    steps: usize,
) -> Result<Path<N>, Error> {
    TwoPoint::new(system).solve(q0, q_end, steps)
}

/// The two-point problem of a system, with a guessed path or a later start.
#[derive(Clone, Debug)]
pub struct TwoPoint<D, const N: usize> {
    system: D,
    first: i64,
    guess: Guess<N>,
}

#[derive(Clone, Debug)]
enum Guess<const N: usize> {
    Line,
    Positions(Vec<[f64; N]>),
    States(Vec<State<N>>),
}

impl<D: DiscreteSystem<N>, const N: usize> TwoPoint<D, N> {
    /// Paths start at step 0, and the guess is the straight line.
    pub fn new(system: D) -> Self {
        Self {
            system,
            first: 0,
            guess: Guess::Line,
        }
    }

    /// Paths start at step `k`.
    #[must_use]
    pub fn starting_at(self, k: i64) -> Self {
        Self { first: k, ..self }
    }

    /// Guesses the `steps + 1` positions. Where there are several paths, this chooses among them.
    #[must_use]
    pub fn guess(self, positions: impl IntoIterator<Item = [f64; N]>) -> Self {
        Self {
            guess: Guess::Positions(positions.into_iter().collect()),
            ..self
        }
    }

    /// Guesses the momenta too, as for extremals whose positions do not determine them.
    #[must_use]
    pub fn guess_states(self, states: impl IntoIterator<Item = State<N>>) -> Self {
        Self {
            guess: Guess::States(states.into_iter().collect()),
            ..self
        }
    }

    /// The orbit from `q0` to `q_end` in `steps` steps, by Newton's method on the whole path.
    ///
    /// If that fails from the guess, it descends on the action until it succeeds.
    /// Time and memory are linear in `steps`, and an unstable orbit is no harder than a stable one.
    ///
    /// # Errors
    /// If the ends are conjugate, as they are with no steps; if no path is found; if the guess has
    /// the wrong length; or as a step does.
    pub fn solve(&self, q0: [f64; N], q_end: [f64; N], steps: usize) -> Result<Path<N>, Error> {
        self.system.check_generated(self.first)?;
        Failure::check_finite("q0", &q0)?;
        Failure::check_finite("q_end", &q_end)?;
        let proximal = ProximalTerm::default();
        let system = |z, jacobian: &mut _| {
            let (mut next, action) = self.system.linearize(z, jacobian)?;
            proximal.apply(&mut next, jacobian);
            Ok((next, action))
        };
        let mut solver = PathSolver::new(Front::new(&system, Source::Point(q0)), steps)?;
        let start = State {
            k: self.first,
            q: q0,
            p: [0.0; N],
        };
        start
            .check(steps)
            .map_err(|failure| failure.at(self.first))?;
        let conjugate = Failure::Conjugate {
            k: self.first + steps as i64,
        };
        if steps == 0 {
            return Err(conjugate.into());
        }
        let solved = self.search(&mut solver, &proximal, [q0, q_end], steps);
        solved.map_err(|failure| match failure {
            Error::HamiltonJacobi(Failure::Caustic { .. }) => conjugate.into(),
            Error::HamiltonJacobi(Failure::NoCharacteristic { k }) => Failure::NoPath { k }.into(),
            other => other,
        })?;
        let summary = solver.front.summarise(&solver.states)?;
        Ok(Path {
            action: summary.action,
            states: solver.states,
            first_conjugate: summary.caustic,
        })
    }

    /// Solves from the guess; and if that is only the line, from others beside it.
    fn search(
        &self,
        solver: &mut PathSolver<N>,
        proximal: &ProximalTerm<N>,
        ends: [[f64; N]; 2],
        steps: usize,
    ) -> Result<(), Error> {
        let end = &ends[1];
        self.write_guess(&mut solver.states, ends, steps, 0.0)?;
        let start = solver.states[0];
        let Err(failure) = solver.solve(end) else {
            return Ok(());
        };
        let is_line = matches!(self.guess, Guess::Line);
        // At conjugate ends the action has no minimum to descend to.
        if !matches!(failure, Error::HamiltonJacobi(Failure::Caustic { .. })) {
            // The line may cross a singularity of the model.
            let deflection = if matches!(failure, Error::Step { .. }) {
                DEFLECTION
            } else {
                0.0
            };
            self.write_guess(&mut solver.states, ends, steps, deflection)?;
            if proximal.descend(solver, end) {
                return Ok(());
            }
        }
        if !is_line {
            return Err(failure);
        }
        // The line may be a singular point of the equations; an orbit beside it need not.
        let perturbation = PERTURBATION * (max_norm(&start.p) + PERTURBATION);
        solver.states.clear();
        solver.states.push(State {
            p: from_fn(|i| start.p[i] + perturbation / (i + 1) as f64),
            ..start
        });
        let solved = solver.extend(steps).and_then(|()| solver.solve(end));
        solved.or(Err(failure))
    }

    /// The line is bent by `deflection` times its length.
    fn write_guess(
        &self,
        states: &mut Vec<State<N>>,
        [q0, q_end]: [[f64; N]; 2],
        steps: usize,
        deflection: f64,
    ) -> Result<(), Failure> {
        let at_rest = |q| State::new(q, [0.0; N]);
        let line: [f64; N] = from_fn(|i| q_end[i] - q0[i]);
        states.clear();
        match &self.guess {
            Guess::Line => states.extend((0..=steps).map(|j| {
                let part = j as f64 / steps as f64;
                let offset = 4.0 * deflection * max_norm(&line) * part * (1.0 - part);
                at_rest(from_fn(|i| {
                    q0[i] + line[i] * part + offset / (i as f64 + 1.0).sqrt()
                }))
            })),
            Guess::Positions(positions) => states.extend(positions.iter().copied().map(at_rest)),
            Guess::States(guess) => states.extend(guess),
        }
        if states.len() != steps + 1 {
            return Err(Failure::GuessLength {
                given: states.len(),
                needed: steps + 1,
            });
        }
        for (z, k) in states.iter_mut().zip(self.first..) {
            Failure::check_finite("guess", [z.q, z.p].as_flattened())?;
            z.k = k;
        }
        (states[0].q, states[steps].q) = (q0, q_end);
        if !matches!(self.guess, Guess::States(_)) {
            // Where the Legendre transform fails, as it does if `∂q'/∂p` is singular, p stays 0.
            for j in 0..steps {
                let Ok(z) = self
                    .system
                    .legendre_minus(states[j].k, states[j].q, states[j + 1].q)
                else {
                    break;
                };
                (states[j].p, states[j + 1].p) = (z.p, z.p);
            }
        }
        Ok(())
    }
}
