//! The kernels of the steps, with a step in each lane.

use core::ops::Range;

use super::lanes::Lanes;
use super::{Horizon, Multipliers};
use crate::control::{Derivatives, InStepSize, List, Point, Transcription};
use crate::numeric::{Real, Task};
use crate::planner::layout::{Expansion, Trajectory, packed};

impl<K: Transcription<N, M>, const N: usize, const M: usize> Horizon<K, N, M> {
    /// The point of the steps in `lanes`.
    #[inline(always)]
    fn point<R: Real>(&self, lanes: &Lanes<R>, z: &[f64]) -> Point<R, N, M> {
        let (zero, nz) = (R::zeroed(), self.shape.nz());
        let mut point = Point::new(zero, [zero; N], [zero; M]);
        for lane in 0..R::LANES {
            point.k.lanes_mut()[lane] = (self.first + lanes.step(lane) as i64) as f64;
        }
        lanes.load(z, nz, 0, &mut point.q);
        lanes.load(z, nz, self.shape.n, &mut point.u);
        point
    }

    /// That with their solved stages.
    #[inline(always)]
    fn load<R: Real>(&self, lanes: &Lanes<R>, at: &Trajectory) -> (Point<R, N, M>, K::Stages<R>) {
        let mut stages = <K::Stages<R>>::filled(R::zeroed());
        lanes.load(at.stages, <K::Stages<R>>::LEN, 0, stages.as_mut());
        (self.point(lanes, at.z), stages)
    }

    /// Their next costates, and the multipliers of their rows.
    #[inline(always)]
    fn multipliers<R: Real>(
        &self,
        lanes: &Lanes<R>,
        by: Multipliers,
    ) -> ([R; N], K::Constraints<R>) {
        let (mut p, mut nu) = ([R::zeroed(); N], <K::Constraints<R>>::filled(R::zeroed()));
        lanes.load(by.y, self.shape.n, 0, &mut p);
        for i in 0..N {
            p[i] = -p[i];
        }
        for r in 0..<K::Constraints<R>>::LEN {
            lanes.load(
                &by.rows[self.shape.path_row(0, r)..],
                1,
                0,
                &mut nu.as_mut()[r..=r],
            );
        }
        (p, nu)
    }
}

/// [`Model::values`](super::Model::values) with its arguments.
pub(super) struct Evaluate<'a, H> {
    pub horizon: &'a H,
    pub steps: Range<usize>,
    pub z: &'a [f64],
    /// The stages, the gaps and the model's rows.
    pub outputs: (&'a mut [f64], &'a mut [f64], &'a mut [f64]),
    pub costs: &'a mut [f64],
}

impl<K: Transcription<N, M>, const N: usize, const M: usize> Task
    for Evaluate<'_, Horizon<K, N, M>>
{
    const OPERATIONS: usize = K::OPERATIONS;
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self) {
        let (horizon, (solved, gaps, rows)) = (self.horizon, self.outputs);
        let shape = &horizon.shape;
        for first in self.steps.clone().step_by(R::LANES) {
            let lanes = Lanes::<R>::new(first, self.steps.end - 1);
            let point = horizon.point(&lanes, self.z);
            let mut stages = <K::Stages<R>>::filled(R::zeroed());
            let mut g = <K::Constraints<R>>::filled(R::zeroed());
            let values = horizon.kernels.values(&point, &mut stages, &mut g);
            let mut gap = [R::zeroed(); N];
            lanes.gather(self.z, shape.nz(), (1, 0), &mut gap);
            for i in 0..N {
                gap[i] = values.next[i] - gap[i];
            }
            lanes.store(gaps, shape.n, 0, &gap);
            lanes.store(self.costs, 1, 0, &[values.cost]);
            lanes.store(solved, <K::Stages<R>>::LEN, 0, stages.as_ref());
            for (r, &g) in g.as_ref().iter().enumerate() {
                lanes.store(&mut rows[shape.path_row(0, r)..], 1, 0, &[g]);
            }
        }
    }
}

/// [`Model::derivatives`](super::Model::derivatives) with its arguments.
pub(super) struct Differentiate<'a, 'b, 'c, H>(
    pub &'a H,
    pub Range<usize>,
    pub &'a Trajectory<'b>,
    pub Multipliers<'a>,
    pub &'a mut Expansion<'c>,
);

impl<K: Transcription<N, M>, const N: usize, const M: usize> Task
    for Differentiate<'_, '_, '_, Horizon<K, N, M>>
{
    const OPERATIONS: usize = K::OPERATIONS;
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self) {
        let Self(horizon, steps, at, by, out) = self;
        let (zero, kernels) = (R::zeroed(), &horizon.kernels);
        let mut d = Derivatives::<R, N, M>::zero();
        let mut normals = <K::Constraints<_>>::filled(([zero; N], [zero; M]));
        for first in steps.clone().step_by(R::LANES) {
            let lanes = Lanes::<R>::new(first, steps.end - 1);
            let (point, stages) = horizon.load(&lanes, at);
            let (p, nu) = horizon.multipliers(&lanes, by);
            if horizon.timed() {
                let mut in_h = InStepSize::zero();
                let mut rows_h = <K::Constraints<R>>::filled(zero);
                kernels.derivatives_with_step_size(
                    &point,
                    &stages,
                    &p,
                    &nu,
                    &mut d,
                    &mut normals,
                    &mut in_h,
                    &mut rows_h,
                );
                horizon.store_in_step_size(&lanes, &in_h, rows_h.as_ref(), out);
            } else {
                kernels.derivatives(&point, &stages, &p, &nu, &mut d, &mut normals);
            }
            horizon.store(&lanes, &d, normals.as_ref(), out);
        }
    }
}

impl<K: Transcription<N, M>, const N: usize, const M: usize> Horizon<K, N, M> {
    /// Writes the derivatives in the model's state and control.
    #[inline(always)]
    fn store<R: Real>(
        &self,
        lanes: &Lanes<R>,
        d: &Derivatives<R, N, M>,
        normals: &[([R; N], [R; M])],
        out: &mut Expansion,
    ) {
        let (n, nz, triangle) = (self.shape.n, self.shape.nz(), self.shape.triangle());
        for i in 0..N {
            lanes.store(out.jacobian, n * nz, i * nz, &d.next_q[i]);
            lanes.store(out.jacobian, n * nz, i * nz + n, &d.control.next_u[i]);
            lanes.store(out.hessian, triangle, packed(i, 0), &d.qq[i][..=i]);
        }
        for i in N..n {
            lanes.store(out.jacobian, n * nz, i * nz + i, &[R::splat(1.0)]);
        }
        for a in 0..M {
            lanes.store(out.hessian, triangle, packed(n + a, 0), &d.uq[a]);
            lanes.store(
                out.hessian,
                triangle,
                packed(n + a, n),
                &d.control.uu[a][..=a],
            );
        }
        lanes.store(out.gradient, nz, 0, &d.cost_q);
        lanes.store(out.gradient, nz, n, &d.control.cost_u);
        for (r, (in_q, in_u)) in normals.iter().enumerate() {
            let normals = &mut out.normals[self.shape.path_row(0, r) * nz..];
            lanes.store(normals, nz, 0, in_q);
            lanes.store(normals, nz, n, in_u);
        }
    }

    /// Writes those in the step size, which is state `N`.
    #[inline(always)]
    fn store_in_step_size<R: Real>(
        &self,
        lanes: &Lanes<R>,
        d: &InStepSize<R, N, M>,
        rows: &[R],
        out: &mut Expansion,
    ) {
        let (n, nz, triangle) = (self.shape.n, self.shape.nz(), self.shape.triangle());
        for i in 0..N {
            lanes.store(out.jacobian, n * nz, i * nz + N, &[d.next[i]]);
        }
        lanes.store(out.hessian, triangle, packed(N, 0), &d.hq);
        lanes.store(out.hessian, triangle, packed(N, N), &[d.hh]);
        for a in 0..M {
            lanes.store(out.hessian, triangle, packed(n + a, N), &[d.hu[a]]);
        }
        lanes.store(out.gradient, nz, N, &[d.cost]);
        for (r, &slope) in rows.iter().enumerate() {
            lanes.store(
                &mut out.normals[self.shape.path_row(0, r) * nz..],
                nz,
                N,
                &[slope],
            );
        }
    }
}

/// [`Model::local_errors`](super::Model::local_errors) with its arguments.
pub(super) struct LocalError<'a, 'b, H>(pub &'a H, pub &'a Trajectory<'b>, pub &'a mut [f64]);

impl<K: Transcription<N, M>, const N: usize, const M: usize> Task
    for LocalError<'_, '_, Horizon<K, N, M>>
{
    const OPERATIONS: usize = K::OPERATIONS;
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self) {
        let Self(horizon, at, out) = self;
        let shape = &horizon.shape;
        for first in (0..shape.steps).step_by(R::LANES) {
            let lanes = Lanes::<R>::new(first, shape.steps - 1);
            let (point, stages) = horizon.load(&lanes, at);
            let (mut next, mut gap) = ([R::zeroed(); N], [R::zeroed(); N]);
            lanes.gather(at.z, shape.nz(), (1, 0), &mut next);
            lanes.load(at.gap, shape.n, 0, &mut gap);
            for i in 0..N {
                next[i] += gap[i];
            }
            let error = horizon.kernels.local_error(&point, &stages, &next);
            lanes.store(out, shape.n, 0, &error);
        }
    }
}

/// The steps' part of [`Model::parameter_gradient`](super::Model::parameter_gradient).
pub(super) struct InParameters<'a, 'b, H>(
    pub &'a H,
    pub &'a Trajectory<'b>,
    pub Multipliers<'a>,
    pub &'a mut [f64],
);

impl<K: Transcription<N, M>, const N: usize, const M: usize> Task
    for InParameters<'_, '_, Horizon<K, N, M>>
{
    const OPERATIONS: usize = K::OPERATIONS;
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self) {
        let Self(horizon, at, by, out) = self;
        let steps = horizon.shape.steps;
        for first in (0..steps).step_by(R::LANES) {
            let lanes = Lanes::<R>::new(first, steps - 1);
            let ((point, stages), (p, nu)) =
                (horizon.load(&lanes, at), horizon.multipliers(&lanes, by));
            let slopes = horizon.kernels.parameter_slopes(&point, &stages, &p, &nu);
            for (sum, slope) in out.iter_mut().zip(slopes.as_ref()) {
                *sum += slope.lanes().iter().take(steps - first).sum::<f64>();
            }
        }
    }
}
