//! A problem's kernels along a trajectory, with a time step in each lane.

use core::ops::Range;

use super::layout::{Expansion, Shape, Trajectory, padded};
use crate::control::{ControlKernels, Derivatives, List, Point, Terminal};
use crate::error::Constraint;
use crate::numeric::{Isa, Real, Task, dispatch};

/// What the solver asks of a problem, with its sizes erased.
pub(super) trait Model {
    /// Fills in the stages, gaps, costs and path constraints of `steps`. The constraints' rows
    /// start at `first_row`.
    fn values(&self, steps: Range<usize>, at: &mut Trajectory, first_row: usize);

    /// Differentiates every step, for the costates `-y` and the constraints' multipliers `nu`.
    /// The residual gets `∇C_d + Fᵀ y_{k+1} - y_k`, or NaN if the Hessian is not finite.
    fn derivatives(&self, at: &Trajectory, y: &[f64], nu: &[f64], out: &mut Expansion);

    /// The terminal cost at `q`, with the terminal constraints in `g`, and the derivatives of both.
    fn terminal(&self, q: &[f64], nu: &[f64], g: &mut [f64], out: Option<&mut Expansion>) -> f64;

    /// What path constraint `index` is.
    fn constraint(&self, index: usize) -> Option<Constraint>;
}

/// The [`Model`] of `steps` steps from index `first`.
pub(super) struct Horizon<K, const N: usize, const M: usize> {
    pub kernels: K,
    pub isa: Isa,
    pub first: i64,
    pub steps: usize,
}

/// Past this many derivatives in a step, a set of lanes of them would crowd the stack.
const MOST_IN_LANES: usize = 4000;

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> Horizon<K, N, M> {
    const PATHS: usize = <K::Constraints<f64>>::LEN;
    const TERMINALS: usize = <K::TerminalConstraints<f64>>::LEN;
    const STAGES: usize = <K::Stages<f64>>::LEN;
    const DERIVATIVES: usize = (2 * N + M + Self::PATHS) * (N + M);

    pub const fn shape(steps: usize) -> Shape {
        Shape {
            steps,
            n: N,
            m: M,
            paths: Self::PATHS,
            terminals: Self::TERMINALS,
            stages: Self::STAGES,
        }
    }

    /// The point and the stages of the steps from `k`. Lanes past `last` repeat it.
    #[inline(always)]
    fn load<R: Real>(
        &self,
        at: &Trajectory,
        k: usize,
        last: usize,
    ) -> (Point<R, N, M>, K::Stages<R>) {
        let mut point = Point::new(
            R::from_fn(|lane| (self.first + last.min(k + lane) as i64) as f64),
            [R::zeroed(); N],
            [R::zeroed(); M],
        );
        let mut stages = <K::Stages<R>>::filled(R::zeroed());
        gather(&mut point.q, at.z, N + M, k, last);
        gather(&mut point.u, &at.z[N..], N + M, k, last);
        gather(stages.as_mut(), at.stages, Self::STAGES, k, last);
        (point, stages)
    }
}

/// Reads the rows from `k` of `table` into the lanes of `into`.
#[inline(always)]
fn gather<R: Real>(into: &mut [R], table: &[f64], stride: usize, k: usize, last: usize) {
    for lane in 0..R::LANES {
        let row = &table[last.min(k + lane) * stride..][..into.len()];
        for j in 0..into.len() {
            into[j].lanes_mut()[lane] = row[j];
        }
    }
}

/// Writes one lane of `from` to the start of `row`. `Real::lane` would copy each whole vector.
#[inline(always)]
fn scatter<R: Real>(from: &[R], lane: usize, row: &mut [f64]) {
    let row = &mut row[..from.len()];
    for j in 0..from.len() {
        row[j] = from[j].lanes()[lane];
    }
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> Model for Horizon<K, N, M> {
    fn values(&self, steps: Range<usize>, at: &mut Trajectory, first_row: usize) {
        dispatch(self.isa, Evaluate(self, steps, at, first_row));
    }

    fn derivatives(&self, at: &Trajectory, y: &[f64], nu: &[f64], out: &mut Expansion) {
        let task = Differentiate(self, at, y, nu, out);
        if const { Self::DERIVATIVES > MOST_IN_LANES } {
            task.run::<f64>();
        } else {
            dispatch(self.isa, task);
        }
    }

    fn terminal(&self, q: &[f64], nu: &[f64], g: &mut [f64], out: Option<&mut Expansion>) -> f64 {
        let mut multipliers = <K::TerminalConstraints<f64>>::filled(0.0);
        multipliers.as_mut().copy_from_slice(nu);
        let mut constraints = <K::TerminalConstraints<_>>::filled((0.0, [0.0; N]));
        let mut terminal = Terminal::zero();
        let q = core::array::from_fn(|i| q[i]);
        (self.kernels).terminal(&q, &multipliers, &mut terminal, &mut constraints);
        for (g, (value, _)) in g.iter_mut().zip(constraints.as_ref()) {
            *g = *value;
        }
        if let Some(out) = out {
            let (width, end) = (padded(N + M), self.steps * (N + M));
            for (i, row) in terminal.hessian.iter().enumerate() {
                out.hessian[(end + i) * width..][..N].copy_from_slice(row);
                out.diagonal[end + i] = row[i];
                out.gradient[end + i] = terminal.gradient[i];
                out.residual[end + i] = terminal.gradient[i] + 0.0 * row.iter().sum::<f64>();
            }
            for (r, (_, normal)) in constraints.as_ref().iter().enumerate() {
                out.normals[(self.steps * Self::PATHS + r) * width..][..N].copy_from_slice(normal);
            }
        }
        terminal.cost
    }

    fn constraint(&self, index: usize) -> Option<Constraint> {
        self.kernels.constraint(index)
    }
}

/// [`Model::values`] with its arguments.
struct Evaluate<'a, 'b, H>(&'a H, Range<usize>, &'a mut Trajectory<'b>, usize);

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> Task
    for Evaluate<'_, '_, Horizon<K, N, M>>
{
    const OPERATIONS: usize = K::OPERATIONS;
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self) {
        let Self(horizon, steps, at, first_row) = self;
        for start in steps.clone().step_by(R::LANES) {
            let (point, mut stages) = horizon.load::<R>(at, start, steps.end - 1);
            let mut g = <K::Constraints<R>>::filled(R::zeroed());
            let values = horizon.kernels.values(&point, &mut stages, &mut g);
            for lane in 0..R::LANES.min(steps.end - start) {
                let k = start + lane;
                let (gap, next) = (&mut at.gap[k * N..][..N], &at.z[(k + 1) * (N + M)..][..N]);
                for i in 0..N {
                    gap[i] = values.next[i].lanes()[lane] - next[i];
                }
                at.costs[k] = values.cost.lanes()[lane];
                let (g, stages) = (g.as_ref(), stages.as_ref());
                scatter(g, lane, &mut at.g[first_row + k * g.len()..]);
                scatter(stages, lane, &mut at.stages[k * stages.len()..]);
            }
        }
    }
}

/// [`Model::derivatives`] with its arguments.
struct Differentiate<'a, 'b, 'c, H>(
    &'a H,
    &'a Trajectory<'b>,
    &'a [f64],
    &'a [f64],
    &'a mut Expansion<'c>,
);

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> Task
    for Differentiate<'_, '_, '_, Horizon<K, N, M>>
{
    const OPERATIONS: usize = K::OPERATIONS;
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self) {
        let Self(horizon, at, y, multipliers, out) = self;
        let (zero, last) = (R::zeroed(), horizon.steps - 1);
        let mut d = Derivatives::<R, N, M>::zero();
        let mut normals = <K::Constraints<_>>::filled(([zero; N], [zero; M]));
        for start in (0..=last).step_by(R::LANES) {
            let (point, stages) = horizon.load::<R>(at, start, last);
            let (mut p, mut nu) = ([zero; N], <K::Constraints<R>>::filled(zero));
            gather(&mut p, &y[N..], N, start, last);
            gather(
                nu.as_mut(),
                multipliers,
                <K::Constraints<R>>::LEN,
                start,
                last,
            );
            for i in 0..N {
                p[i] = -p[i];
            }
            (horizon.kernels).derivatives(&point, &stages, &p, &nu, &mut d, &mut normals);
            let count = R::LANES.min(horizon.steps - start);
            store(&d, &p, normals.as_ref(), start..start + count, y, out);
        }
    }
}

/// Turns the lanes of `d` into the matrices of `steps`.
#[inline(always)]
fn store<R: Real, const N: usize, const M: usize>(
    d: &Derivatives<R, N, M>,
    p: &[R; N],
    normals: &[([R; N], [R; M])],
    steps: Range<usize>,
    y: &[f64],
    out: &mut Expansion,
) {
    let (nz, width, zero) = (N + M, padded(N + M), R::zeroed());
    let (mut in_q, mut in_u) = (d.cost_q, d.control.cost_u);
    for i in 0..N {
        for j in 0..N {
            in_q[j] = p[i].neg_mul_add(d.next_q[i][j], in_q[j]);
        }
        for a in 0..M {
            in_u[a] = p[i].neg_mul_add(d.control.next_u[i][a], in_u[a]);
        }
        in_q[i] = d.qq[i][i].mul_add(zero, in_q[i]);
    }
    for a in 0..M {
        in_u[a] = d.control.uu[a][a].mul_add(zero, in_u[a]);
    }
    for lane in 0..R::LANES.min(steps.len()) {
        let k = steps.start + lane;
        let jacobian = &mut out.jacobian[k * N * width..][..N * width];
        let hessian = &mut out.hessian[k * nz * width..][..nz * width];
        let diagonal = &mut out.diagonal[k * nz..][..nz];
        for i in 0..N {
            scatter(&d.next_q[i], lane, &mut jacobian[i * width..]);
            scatter(&d.control.next_u[i], lane, &mut jacobian[i * width + N..]);
            scatter(&d.qq[i], lane, &mut hessian[i * width..]);
            diagonal[i] = d.qq[i][i].lanes()[lane];
        }
        for a in 0..M {
            scatter(&d.uq[a], lane, &mut hessian[(N + a) * width..]);
            scatter(&d.control.uu[a], lane, &mut hessian[(N + a) * width + N..]);
            diagonal[N + a] = d.control.uu[a][a].lanes()[lane];
        }
        scatter(&d.cost_q, lane, &mut out.gradient[k * nz..]);
        scatter(&d.control.cost_u, lane, &mut out.gradient[k * nz + N..]);
        let (residual, y) = (&mut out.residual[k * nz..][..N], &y[k * N..][..N]);
        for i in 0..N {
            residual[i] = in_q[i].lanes()[lane] - y[i];
        }
        scatter(&in_u, lane, &mut out.residual[k * nz + N..]);
        for r in 0..normals.len() {
            let row = &mut out.normals[(k * normals.len() + r) * width..][..width];
            scatter(&normals[r].0, lane, row);
            scatter(&normals[r].1, lane, &mut row[N..]);
        }
    }
}
