//! The stage equations `x = Φ(x)` of a Galerkin step, for mechanics and for control.
//!
//! Source: Hairer, Lubich and Wanner, *Geometric Numerical Integration*, section VIII.6.
//! [`solve`] iterates `x ← Φ(x)` while that contracts. The lanes that are left go to Newton's
//! method: from the guess, and then globalised, from stages that lie at the state.
//!
//! It stops when every lane is solved to round-off or the last attempt has failed. The stopping
//! conditions of the parts are in `fixed_point.rs`, `correction.rs` and `continuation.rs`.
//!
//! A kind of step supplies its unknowns and equations, and no loop:
//!
//! | Trait | Supplies |
//! |---|---|
//! | [`FixedPoint`] | `Φ`, and the size of a change |
//! | [`Equations`](crate::numeric::newton::Equations) | `x - Φ(x)`, and a solve with `I - DΦ` |
//! | [`StageEquations`] | the starts to try, and the storage and test for Newton's method |
//! | [`Homotopy`] | the equations of a shortened step, to globalise by [`continuation`] |
//!
//! The unknowns are the implementer's own, so multipliers or a step size can be among them. The
//! derivative of a step is the same solve with `I - DΦ`, on other right-hand sides.

mod continuation;
mod correction;
mod fixed_point;
pub(crate) mod layout;
#[cfg(feature = "serde")]
mod serialize;
mod tableau;
#[cfg(test)]
mod tests;

pub use continuation::{Homotopy, continuation};
pub use correction::{CorrectionTest, Scale, VelocityEquations};
pub use fixed_point::{FixedPoint, fixed_point};
pub use tableau::{Coefficients, MAX_STAGES, Stages, Tableau};

use crate::numeric::{Mask, Real};

/// Where Newton's method starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// At the caller's guess, with full steps.
    Guess,
    /// With every stage at the state, and with a line search or by continuation.
    State,
}

/// Stage equations that Newton's method can solve where the fixed-point iteration does not.
pub trait StageEquations<R: Real>: FixedPoint<R> {
    /// The starts to try, in order.
    const STARTS: &'static [Start];

    /// Whether to try the fixed-point iteration first.
    fn try_fixed_point(&self) -> bool;

    /// Runs Newton's method in `lanes`, and returns those that it solved. Others stay as they are.
    fn newton(&mut self, start: Start, lanes: R::Mask) -> R::Mask;
}

/// Solves `equations` in place, and returns the lanes where that succeeded.
#[inline(always)]
pub fn solve<R: Real, E: StageEquations<R>>(equations: &mut E) -> R::Mask {
    let mut solved = R::Mask::splat(false);
    if equations.try_fixed_point() {
        solved = fixed_point(equations, Mask::splat(true));
    }
    for &start in E::STARTS {
        if solved.all() {
            break;
        }
        solved = solved | equations.newton(start, !solved);
    }
    solved
}
