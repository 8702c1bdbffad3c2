//! Jacobi's solution of the discrete Hamilton–Jacobi equation.

use std::vec::Vec;

use super::front::{Front, Source};
use super::newton::PathSolver;
use crate::error::{Error, HamiltonJacobiFailure as Failure};
use crate::generating::{GeneratingFunction, Jet};
use crate::hamilton_jacobi::storage::along_path;
use crate::mechanics::{DiscreteSystem, State};

/// `Sᵏ(q_k) = S⁰(q₀) + Σ L_d(q_l, q_{l+1})` along the orbit that starts with `p₀ = DS⁰(q₀)`.
///
/// It solves the right, left and Lagrangian equations up to the first caustic.
#[derive(Clone, Copy, Debug)]
pub struct Solution<D, S, const N: usize> {
    pub(super) system: D,
    pub(super) s0: S,
    pub(super) first: i64,
}

/// The function `Sᵏ` of a [`Solution`], for one `k`.
#[derive(Debug)]
pub struct Level<'a, D, S, const N: usize> {
    pub(super) solution: &'a Solution<D, S, N>,
    pub(super) k: i64,
}

impl<D, S, const N: usize> Clone for Level<'_, D, S, N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<D, S, const N: usize> Copy for Level<'_, D, S, N> {}

impl<D: DiscreteSystem<N>, S: GeneratingFunction<N>, const N: usize> Solution<D, S, N> {
    /// The solution that is `s0` at step 0.
    pub fn new(system: D, s0: S) -> Self {
        Self {
            system,
            s0,
            first: 0,
        }
    }

    /// The solution that is `s0` at step `k` instead.
    #[must_use]
    pub fn starting_at(self, k: i64) -> Self {
        Self { first: k, ..self }
    }

    /// `Sᵏ`. Nothing is computed until it is evaluated.
    pub fn at(&self, k: i64) -> Level<'_, D, S, N> {
        Level { solution: self, k }
    }

    /// The `steps + 1` states `(c_k, DSᵏ(c_k))` with `c_{k+1} = f_k(c_k)`, from `c = q0`.
    ///
    /// By the Hamilton–Jacobi theorem they are an orbit. `DSᵏ` and `D²Sᵏ` are carried along it.
    ///
    /// # Errors
    /// At or past a caustic, where `Sᵏ` ceases to exist; or as `s0` or a step does.
    pub fn trajectory(&self, q0: [f64; N], steps: usize) -> Result<Vec<State<N>>, Error> {
        self.system.check_generated(self.first)?;
        Failure::check_finite("q0", &q0)?;
        let mut states = along_path(steps)?;
        let start = State {
            k: self.first,
            q: q0,
            p: [0.0; N],
        };
        self.with_front(|mut front| {
            front.follow(start, steps, |&z| {
                states.push(z);
                true
            })
        })?;
        Ok(states)
    }

    fn with_front<T>(&self, body: impl FnOnce(Front<N>) -> T) -> T {
        let system = |z, jacobian: &mut _| self.system.linearize(z, jacobian);
        let s0 = |q, hessian: &mut _| self.s0.derivatives(q, hessian);
        body(Front::new(&system, Source::Graph(&s0)))
    }
}

impl<D: DiscreteSystem<N>, S, const N: usize> Level<'_, D, S, N> {
    /// How many steps lie between the initial function and this one.
    pub(super) fn steps(&self) -> Result<usize, Error> {
        let (first, k) = (self.solution.first, self.k);
        self.solution.system.check_generated(first)?;
        if k < first {
            return Err(Failure::BeforeStart { k, first }.into());
        }
        let start = State {
            k: first,
            q: [],
            p: [],
        };
        start.check(0).map_err(|failure| failure.at(first))?;
        Ok(usize::try_from(k.abs_diff(first)).unwrap_or(usize::MAX))
    }
}

/// Finds the characteristic that ends over `q`, and fails if it has met a caustic, or if a search
/// around it finds a second one.
impl<D: DiscreteSystem<N>, S: GeneratingFunction<N>, const N: usize> GeneratingFunction<N>
    for Level<'_, D, S, N>
{
    fn eval(&self, q: [f64; N]) -> Result<Jet<N>, Error> {
        Jet::from_derivatives(self, q)
    }

    fn derivatives(
        &self,
        q: [f64; N],
        hessian: &mut [[f64; N]; N],
    ) -> Result<(f64, [f64; N]), Error> {
        Failure::check_finite("q", &q)?;
        let steps = self.steps()?;
        if steps == 0 {
            return self.solution.s0.derivatives(q, hessian);
        }
        let over = State {
            k: self.solution.first,
            q,
            p: [0.0; N],
        };
        self.solution.with_front(|front| {
            let mut solver = PathSolver::new(front, steps)?;
            solver.find_characteristic(over, steps)?;
            let summary = solver.front.summarise(&solver.states)?;
            if let Some(k) = summary.caustic {
                return Err(Failure::Caustic { k }.into());
            }
            hessian.copy_from_slice(&*solver.front.hessian);
            let gradient = solver.states[steps].p;
            solver.check_unique(over, steps)?;
            Ok((summary.action, gradient))
        })
    }
}
