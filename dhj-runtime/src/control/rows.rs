//! What the rows of a [`ControlModel`] are, what each of them reads, and how they sum.

use core::array::from_fn;

use super::{ControlModel, List, Point, Row};
use crate::error::Constraint;
use crate::numeric::Real;
use crate::numeric::vector::axpy;
use crate::parameters::Bound;

/// The components of `q` and `u` that something can depend on, and whether on the clock.
pub type Reads<const N: usize, const U: usize> = ([bool; N], [bool; U], bool);

/// Every [`ControlModel`] has this.
#[doc(hidden)]
pub trait Rows<const N: usize, const U: usize, const L: bool>: ControlModel<N, U, L> {
    /// How many rows there are.
    const ROWS: usize = Self::Constraints::<f64>::LEN;
    /// How many are inequalities or equalities, and so no part of the cost.
    const IMPOSED: usize = Self::ROWS - Self::KINKS.len();
    /// How many are inequalities.
    const INEQUALITIES: usize = Self::IMPOSED - Self::EQUALITIES;

    fn row(index: usize) -> Row {
        if index < Self::INEQUALITIES {
            Row::Inequality(Constraint::Path(index))
        } else if index < Self::IMPOSED {
            Row::Equality(index - Self::INEQUALITIES)
        } else {
            Self::KINKS[index - Self::IMPOSED]
        }
    }

    fn terminal_row(index: usize) -> Row {
        let imposed = Self::TerminalConstraints::<f64>::LEN - Self::TERMINAL_KINKS.len();
        match index.checked_sub(imposed) {
            Some(index) => Self::TERMINAL_KINKS[index],
            None => Row::Inequality(Constraint::Path(index)),
        }
    }

    /// Adds `weight` times the gradient in the parameters of `ℓ` without the inequalities and equalities.
    #[inline(always)]
    fn add_free_slopes<R: Real>(
        bound: &Bound<'_, Self>,
        at: &Point<R, N, U>,
        (p, nu): (&[R; N], &[R]),
        weight: R,
        sum: &mut [R],
    ) {
        let mut slopes = List::filled(R::zeroed());
        Self::parameter_slopes(bound, at, p, nu, &mut slopes);
        axpy(weight, slopes.as_ref(), sum);
    }

    /// Likewise for those alone.
    #[inline(always)]
    fn add_imposed_slopes<R: Real>(
        bound: &Bound<'_, Self>,
        at: &Point<R, N, U>,
        nu: &[R],
        weight: R,
        sum: &mut [R],
    ) {
        let mut slopes = List::filled(R::zeroed());
        Self::constraint_parameter_slopes(bound, at, nu, &mut slopes);
        axpy(weight, slopes.as_ref(), sum);
    }

    fn dynamics_reads(component: usize) -> Reads<N, U> {
        let flags = &Self::READS[component * (N + U + 1)..];
        let read = |place: usize| flags[place] == b'1';
        (from_fn(read), from_fn(|m| read(N + m)), read(N + U))
    }

    fn row_reads(index: usize) -> Reads<N, U> {
        Self::dynamics_reads(N + index)
    }
}

impl<K: ControlModel<N, U, L>, const N: usize, const U: usize, const L: bool> Rows<N, U, L> for K {}

impl Row {
    /// The inequality that this is, if it is one.
    pub(super) fn inequality(self) -> Option<Constraint> {
        match self {
            Self::Inequality(constraint) => Some(constraint),
            _ => None,
        }
    }
}

/// The items of `Transcription` that a step has no part in. `$bound` is the path of fields to the
/// model's `Bound`.
macro_rules! ends {
    ($($bound:tt)*) => {
        const TERMINAL_KINK_ROWS: usize = K::TERMINAL_KINKS.len();
        const BOUNDARY_START: &'static [usize] = K::BOUNDARY_START;

        type Boundary<T: Copy + Send + Sync> = K::Boundary<T>;
        type Parameters<T: Copy + Send + Sync> = K::NamedParameters<T>;

        fn terminal_row(&self, index: usize) -> $crate::control::Row {
            K::terminal_row(index)
        }

        fn boundary(
            &self,
            ends: &[[f64; N]; 2],
            nu: &Self::Boundary<f64>,
            rows: &mut Self::Boundary<$crate::control::BoundaryRow<N>>,
            hessian: &mut $crate::control::BoundaryHessian<N>,
        ) {
            K::boundary(&self.$($bound)*, ends, nu, rows, hessian);
        }

        fn terminal_parameter_slopes(
            &self,
            ends: &[[f64; N]; 2],
            terminal_nu: &Self::TerminalConstraints<f64>,
            boundary_nu: &Self::Boundary<f64>,
        ) -> Self::Parameters<f64> {
            let (nu, mut out) = (terminal_nu.as_ref(), List::filled(0.0));
            K::terminal_parameter_slopes(&self.$($bound)*, ends, nu, boundary_nu.as_ref(), &mut out);
            out
        }
    };
}
pub(super) use ends;
