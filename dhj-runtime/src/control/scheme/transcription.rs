//! A Galerkin scheme as the planner sees it, and the estimate of a step's error.

use super::linear::Columns;
use super::step_size::StepSizeColumn;
use super::{ContinuousModel, SchemeKernels, StageCoefficients};
use crate::control::rows::{Rows, ends};
use crate::control::{
    ControlDerivatives, ControlKernels, Derivatives, InStepSize, List, Point, Row, Transcription,
};
use crate::error::{ControlFailure, StepFailure};
use crate::numeric::Real;
use crate::numeric::vector::axpy;

/// The exact flow less `next`, by Richardson extrapolation from two steps of `half`, a scheme of
/// this `order` with half the step size. `controls` are theirs, and `stages` is a guess.
#[inline(always)]
pub fn step_doubling_error<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize>(
    (half, order): (&K, usize),
    at: &Point<R, N, M>,
    controls: [[R; M]; 2],
    mut stages: K::Stages<R>,
    next: &[R; N],
) -> [R; N] {
    let mut point = Point {
        k: at.k + at.k,
        ..*at
    };
    for u in controls {
        point.u = u;
        point.q = half
            .values(&point, &mut stages, &mut List::filled(R::zeroed()))
            .next;
        point.k += R::splat(1.0);
    }
    let gain = (1_u64 << order) as f64;
    for a in 0..N {
        point.q[a] = (point.q[a] - next[a]) * R::splat(gain / (gain - 1.0));
    }
    point.q
}

impl<K, const N: usize, const U: usize, const S: usize, const I: usize, const L: bool>
    SchemeKernels<'_, K, N, U, S, I, L>
where
    K: ContinuousModel<N, U, L> + StageCoefficients<S, I, L>,
{
    /// The stage controls of the two halves of a step: the polynomial through those in `u`, held to
    /// the control bounds, outside which the model need not be defined.
    #[inline(always)]
    fn halved_controls<R: Real, const M: usize>(&self, u: &[R; M]) -> [[R; M]; 2] {
        let (nodes, bounds) = (K::COEFFICIENTS.nodes, K::control_limits(self.model.model));
        let mut halves = [[R::zeroed(); M]; 2];
        for index in 0..2 * S {
            let (half, i) = (index / S, index % S);
            let tau = (half as f64 + nodes[i]) / 2.0;
            let control = &mut halves[half][i * U..][..U];
            for j in 0..S {
                let others = (0..S).filter(|&l| l != j);
                let lagrange = others
                    .map(|l| (tau - nodes[l]) / (nodes[j] - nodes[l]))
                    .product();
                axpy(R::splat(lagrange), &u[j * U..][..U], control);
            }
            for m in 0..U {
                control[m] = control[m]
                    .larger(R::splat(bounds[m].0))
                    .smaller(R::splat(bounds[m].1));
            }
        }
        halves
    }
}

impl<
    K,
    const N: usize,
    const U: usize,
    const S: usize,
    const I: usize,
    const L: bool,
    const M: usize,
> Transcription<N, M> for SchemeKernels<'_, K, N, U, S, I, L>
where
    K: ContinuousModel<N, U, L> + StageCoefficients<S, I, L>,
{
    const EQUALITIES: usize = S * K::EQUALITIES;
    const KINK_ROWS: usize = Self::STEP_KINK_ROWS;

    ends!(model);

    fn row(&self, index: usize) -> Row {
        self.step_row(index)
    }

    fn reads(&self, index: usize) -> ([bool; N], [bool; M], bool) {
        self.step_row_reads(index)
    }

    fn next_reads(&self, index: usize) -> ([bool; N], [bool; M], bool) {
        Self::step_reads(index)
    }

    fn step_size(&self) -> Option<f64> {
        Some(self.h)
    }

    fn resized(&self, first: i64, h: f64) -> Result<Self, StepFailure> {
        if let Some(obstacle) = K::OPAQUE_TIME {
            return Err(ControlFailure::OpaqueTime { obstacle }.into());
        }
        let start = self.start + first as f64 * self.h;
        Self::check_clock(h, start)?;
        Ok(self.with_clock(h, start))
    }

    #[inline(always)]
    fn derivatives_with_step_size<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &Self::Stages<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut Derivatives<R, N, M>,
        constraints: &mut Self::Constraints<([R; N], [R; M])>,
        in_h: &mut InStepSize<R, N, M>,
        rows_h: &mut Self::Constraints<R>,
    ) {
        R::outline(
            #[inline(always)]
            || {
                zeros!(velocity_u: Columns<R, N, S, U>);
                let mut column = StepSizeColumn::new(in_h, rows_h.as_mut(), velocity_u);
                let column = Some(&mut column);
                let (nu, constraints) = (nu.as_ref(), constraints.as_mut());
                self.differentiate_in_all::<R, M, true>(
                    at,
                    stages,
                    p,
                    nu,
                    out,
                    constraints,
                    column,
                );
            },
        );
    }

    #[inline(always)]
    fn local_error<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &Self::Stages<R>,
        next: &[R; N],
    ) -> [R; N] {
        let half = (
            &self.with_clock(self.h / 2.0, self.start),
            K::COEFFICIENTS.order,
        );
        step_doubling_error(half, at, self.halved_controls(&at.u), *stages, next)
    }

    #[inline(always)]
    fn parameter_slopes<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &Self::Stages<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
    ) -> Self::Parameters<R> {
        // The stages are stationary in the paper's `K`, so their own change adds nothing.
        let (mut control, mut rows) = (ControlDerivatives::zero(), List::filled([R::zeroed(); M]));
        let momenta = self.differentiate_in_control(at, stages, p, nu, &mut control, &mut rows);
        let mut sum = K::NamedParameters::filled(R::zeroed());
        for i in 0..S {
            let (stage, nu) = (
                self.stage(at, Self::velocities(stages), i),
                self.stage_multipliers(i, nu.as_ref()),
            );
            K::add_free_slopes(
                &self.model,
                &stage,
                (&momenta[i], nu.as_ref()),
                self.hb(i),
                sum.as_mut(),
            );
            if const { !K::HELD } {
                K::add_imposed_slopes(&self.model, &stage, nu.as_ref(), self.hb(i), sum.as_mut());
            }
        }
        sum
    }
}
