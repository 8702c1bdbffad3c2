//! The derivative of an orbit in its model's parameters.
//!
//! Each step carries forward the derivatives of the state, by differentiating its own equations.
//! So they are those of the discrete map, to round-off, whatever the step size.

use nalgebra::SMatrix;

use super::system::error_at;
use super::{DiscreteSystem, Engine, State};
use crate::error::{Error, StepFailure};
use crate::numeric::vector::all_finite;

/// A model that names `P` fields in `parameters(...)`. The macros implement this.
#[diagnostic::on_unimplemented(
    message = "`{Self}` names no parameters to differentiate in",
    note = "list its `f64` fields in the attribute, as in `parameters(g, length)`"
)]
#[doc(hidden)]
pub trait Parametric<const P: usize> {}

/// A state with its derivatives in `P` parameters, in the order of `parameters(...)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Sensitivity<const N: usize, const P: usize> {
    /// The state.
    pub state: State<N>,
    /// Entry `(i, j)` is the derivative of `q[i]` in parameter `j`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub dq: SMatrix<f64, N, P>,
    /// Entry `(i, j)` is the derivative of `p[i]` in parameter `j`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub dp: SMatrix<f64, N, P>,
}

/// Changes of a state, which a step carries forward.
pub struct Tangents<'a, const N: usize> {
    /// The changes of `q`, and those of `p` that go with them.
    pub(super) blocks: [[&'a mut [[f64; N]]; 2]; 2],
    /// Whether tangent `j` also has a unit change of parameter `j`.
    pub(super) parametric: bool,
}

impl<const N: usize> Tangents<'_, N> {
    /// Each tangent's parameter, if it has one, and its changes of `q` and `p`.
    pub(super) fn each(&mut self) -> impl Iterator<Item = (Option<usize>, [&mut [f64; N]; 2])> {
        let parametric = self.parametric;
        (self.blocks.iter_mut())
            .flat_map(|[q, p]| q.iter_mut().zip(p.iter_mut()))
            .enumerate()
            .map(move |(index, (q, p))| (parametric.then_some(index), [q, p]))
    }

    pub(super) fn check(&self) -> Result<(), StepFailure> {
        let mut blocks = self.blocks.iter().flatten();
        let finite = blocks.all(|block| all_finite(block.as_flattened()));
        finite.then_some(()).ok_or(StepFailure::NonFinite)
    }
}

/// An engine that can differentiate its steps in the parameters.
#[doc(hidden)]
pub trait Differentiable<const N: usize>: Engine<N> {
    /// Changes the `tangents` of an orbit's first state so that it stays on the constraints.
    fn start_tangents(&self, _: &State<N>, _: &mut Tangents<'_, N>) -> Result<(), StepFailure> {
        Ok(())
    }

    /// One step along an orbit, which also moves `tangents`.
    fn carry(
        &self,
        z: &State<N>,
        memory: &mut Self::Memory,
        tangents: &mut Tangents<'_, N>,
    ) -> Result<State<N>, StepFailure>;
}

impl<const N: usize, const P: usize> Sensitivity<N, P> {
    /// The state `z`, which does not depend on the parameters.
    pub fn new(z: State<N>) -> Self {
        Self {
            state: z,
            dq: SMatrix::zeros(),
            dp: SMatrix::zeros(),
        }
    }

    #[doc(hidden)]
    pub fn advanced<'a, S>(mut self, system: &'a S, steps: usize) -> Result<Self, Error>
    where
        S: DiscreteSystem<N, Engine<'a>: Differentiable<N>>,
    {
        let Self { state: z, dq, dp } = &mut self;
        let mut run = || {
            z.check(steps)?;
            StepFailure::check_input("dq", dq.as_slice())?;
            StepFailure::check_input("dp", dp.as_slice())?;
            let mut tangents = Tangents {
                blocks: [[&mut dq.data.0, &mut dp.data.0], [&mut [], &mut []]],
                parametric: true,
            };
            let (engine, mut memory) = (system.engine()?, Default::default());
            engine.start_tangents(z, &mut tangents)?;
            for _ in 0..steps {
                let next = engine.carry(z, &mut memory, &mut tangents)?;
                tangents.check()?;
                *z = next;
            }
            tangents.check()
        };
        match run() {
            Ok(()) => Ok(self),
            Err(failure) => Err(error_at(system, self.state.k, failure)),
        }
    }
}

impl<const N: usize, const P: usize> From<State<N>> for Sensitivity<N, P> {
    fn from(z: State<N>) -> Self {
        Self::new(z)
    }
}
