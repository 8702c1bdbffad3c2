//! The tangent space of a wavefront, carried along one characteristic.

use std::boxed::Box;

use crate::error::{Error, HamiltonJacobiFailure as Failure};
use crate::hamilton_jacobi::caustic::{at_caustic, passes_caustic};
use crate::hamilton_jacobi::frame::Frame;
use crate::mechanics::{Jacobian, State};
use crate::numeric::lu::Lu;
use crate::numeric::matrix::Square;
use crate::numeric::vector::{dot, unit};

/// A system's `linearize`. Behind `dyn`, the solvers are compiled once for each dimension.
pub type Linearize<'a, const N: usize> =
    dyn Fn(State<N>, &mut Jacobian<N>) -> Result<(State<N>, f64), Error> + 'a;

/// A generating function's `derivatives`.
pub type Derivatives<'a, const N: usize> =
    dyn Fn([f64; N], &mut Square<N>) -> Result<(f64, [f64; N]), Error> + 'a;

/// The Lagrangian submanifold on which the characteristics start.
#[derive(Clone, Copy)]
pub enum Source<'a, const N: usize> {
    /// Every momentum at one position.
    Point([f64; N]),
    /// `p = DS(q)`.
    Graph(&'a Derivatives<'a, N>),
}

/// A system and a source, with the tangent space at the point last reached.
pub struct Front<'a, const N: usize> {
    pub system: &'a Linearize<'a, N>,
    pub source: Source<'a, N>,
    /// The Jacobian of the last step.
    pub jacobian: Box<Jacobian<N>>,
    pub frame: Box<Frame<N>>,
    /// The factors of the frame's `X`, and its `Y X⁻¹`, as [`is_graph`](Self::is_graph) left them.
    pub factors: Box<Lu<N>>,
    pub hessian: Box<Square<N>>,
}

/// What is found along a characteristic.
pub struct PathSummary {
    /// The source's value and the action sum.
    pub action: f64,
    /// The first index at or past a caustic.
    pub caustic: Option<i64>,
}

/// Keeps the value out of the caller's stack frame, even unoptimised.
fn boxed<T>(make: fn() -> T) -> Box<T> {
    Box::new(make())
}

impl<'a, const N: usize> Front<'a, N> {
    pub fn new(system: &'a Linearize<'a, N>, source: Source<'a, N>) -> Self {
        Self {
            system,
            source,
            jacobian: boxed(|| Jacobian::ZERO),
            frame: boxed(|| Frame::ZERO),
            factors: boxed(|| Lu::EMPTY),
            hessian: boxed(|| [[0.0; N]; N]),
        }
    }

    /// Moves `z` onto the source and takes the tangent space there. Gives `z` and the source's value.
    pub fn start(&mut self, z: State<N>) -> Result<(State<N>, f64), Error> {
        match self.source {
            Source::Point(q) => {
                for j in 0..N {
                    self.frame.0[j] = [[0.0; N], unit(j)];
                }
                Ok((State { q, ..z }, 0.0))
            }
            Source::Graph(derivatives) => {
                let (value, p) = derivatives(z.q, &mut self.hessian)?;
                self.frame.set_graph(&self.hessian);
                Ok((State { p, ..z }, value))
            }
        }
    }

    /// Whether the tangent space, `steps` from the source, is the graph of a finite Hessian.
    pub fn is_graph(&mut self, steps: usize) -> bool {
        self.frame.hessian(&mut self.factors, &mut self.hessian)
            && !at_caustic(&self.jacobian, &self.hessian, steps)
    }

    /// The step from `z`, with the tangent space.
    fn step(&mut self, z: State<N>) -> Result<(State<N>, f64), Error> {
        let stepped = (self.system)(z, &mut self.jacobian)?;
        self.frame.advance(&self.jacobian, |_| ());
        Ok(stepped)
    }

    fn meets_caustic(&mut self, steps: usize) -> bool {
        !self.is_graph(steps) || passes_caustic(&self.jacobian, &self.hessian)
    }

    /// Follows the characteristic from over `z.q` while `visit` allows; a caustic is an error.
    pub fn follow(
        &mut self,
        z: State<N>,
        steps: usize,
        mut visit: impl FnMut(&State<N>) -> bool,
    ) -> Result<(), Error> {
        let (mut z, _) = self.start(z)?;
        visit(&z);
        for done in 1..=steps {
            (z, _) = self.step(z)?;
            if !visit(&z) {
                break;
            }
            if self.meets_caustic(done) {
                return Err(Failure::Caustic { k: z.k }.into());
            }
        }
        Ok(())
    }

    /// Sums the action along a solved path, looks for caustics, and leaves the Hessian at its end.
    pub fn summarise(&mut self, states: &[State<N>]) -> Result<PathSummary, Error> {
        let (_, mut action) = self.start(states[0])?;
        let (mut compensation, mut caustic) = (0.0, None);
        // A front from a point needs up to `N` steps to become a graph, if `∂q'/∂p` is singular.
        let mut was_graph = matches!(self.source, Source::Graph(_));
        for (pair, done) in states.windows(2).zip(1..) {
            let (next, term) = self.step(pair[0])?;
            // The step misses the path by round-off, which `dS = p·dq` corrects.
            let miss: [f64; N] = core::array::from_fn(|i| pair[1].q[i] - next.q[i]);
            let term = term + dot(&next.p, &miss) + compensation;
            (action, compensation) = (action + term, term - (action + term - action));
            if !was_graph {
                let shortest = if self.factors.factor(|j| self.jacobian.qp.data.0[j]) {
                    1
                } else {
                    N
                };
                was_graph = done >= shortest && self.is_graph(done);
            } else if caustic.is_none() && self.meets_caustic(done) {
                caustic = Some(next.k);
            }
            if !action.is_finite() {
                return Err(Failure::Overflow { k: next.k }.into());
            }
        }
        Ok(PathSummary { action, caustic })
    }
}
