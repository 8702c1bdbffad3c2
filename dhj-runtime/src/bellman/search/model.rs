//! The step that minimises the quadratic model, within the linearised constraints.

use std::vec::Vec;

use super::super::objective::{Expansion, Multipliers, Objective};
use super::super::thresholds::{PENALTY, SLACK};
use super::projection::{Halfspace, project};
use crate::control::ControlKernels;
use crate::grid::Lanes;
use crate::numeric::ldl::{self, PivotPolicy};
use crate::numeric::vector::{axpy, dot, unit};
use crate::numeric::{Mask, Real};

/// A cutting plane: the objective changes by at least `gradient·d - gap`.
pub(super) struct Cut<R, const M: usize> {
    pub gradient: [R; M],
    pub gap: R,
}

impl<R: Real, const M: usize> Cut<R, M> {
    #[inline(always)]
    pub fn none() -> Self {
        Self {
            gradient: [R::zeroed(); M],
            gap: R::splat(f64::INFINITY),
        }
    }
}

/// A step, and what the descent must know to judge it.
pub(super) struct Proposal<R: Real, const M: usize> {
    pub step: [R; M],
    /// The fall in the objective that the model promises.
    pub gain: R,
    /// The price of a cell of violation.
    pub penalty: R,
    pub is_feasible: R::Mask,
    /// Whether the cutting plane shortened it.
    pub is_cut: R::Mask,
}

impl<R: Real, const M: usize> Proposal<R, M> {
    #[inline(always)]
    pub fn none() -> Self {
        let zero = R::zeroed();
        Self {
            step: [zero; M],
            gain: zero,
            penalty: zero,
            is_feasible: Mask::splat(true),
            is_cut: Mask::splat(false),
        }
    }
}

/// The model `zᵀy + ½ yᵀDy` in `y = Lᵀd`, where `LDLᵀ` is the Hessian made positive.
struct Model<R, const M: usize> {
    lower: [[R; M]; M],
    pivots: [R; M],
    slopes: [R; M],
}

/// A pivot is raised until its step stays within reach. Negative curvature always gets a slope, so
/// that the search leaves a maximum or a saddle.
struct WithinReach<'a, R, const M: usize> {
    hessian: &'a [[R; M]; M],
    reach: &'a [R; M],
    size: R,
    /// The largest fall of the tangent within the reach of one control that is free to move.
    fall: R,
    pivots: [R; M],
    /// The gradient, which becomes `L⁻¹` of it an entry at a time.
    slopes: [R; M],
}

impl<R: Real, const M: usize> PivotPolicy<R> for WithinReach<'_, R, M> {
    #[inline(always)]
    fn reciprocal(&mut self, j: usize, _: usize, a: &[R]) -> Option<R> {
        let (reach, slopes, pivot) = (self.reach, &mut self.slopes, a[j * M + j]);
        for k in 0..j {
            slopes[j] = a[j * M + k].neg_mul_add(slopes[k], slopes[j]);
        }
        let inverse_reach = R::splat(1.0) / reach[j];
        let flat = R::splat(1e-12) * self.size * inverse_reach * inverse_reach;
        let push = R::select(
            pivot.lt(-flat),
            pivot * reach[j] * R::splat(-0.01),
            R::zeroed(),
        );
        slopes[j] = slopes[j].abs().larger(push).copysign(slopes[j]);
        let mut raised = slopes[j].abs();
        let definite = (R::splat(1e-8) * self.hessian[j][j].abs())
            .larger(flat)
            .lt(pivot);
        // Without curvature of its own, a control must not look free to a constraint.
        raised = R::select(definite, raised, raised.larger(self.fall * inverse_reach));
        for i in j + 1..M {
            let coupling = a[i * M + j].abs() * reach[i];
            raised = R::select(definite, raised, raised.larger(coupling));
        }
        self.pivots[j] = (raised * inverse_reach).larger(pivot.abs()).larger(flat);
        Some(R::splat(1.0) / self.pivots[j])
    }
}

impl<R: Real, const M: usize> Model<R, M> {
    #[inline(always)]
    fn new(gradient: [R; M], hessian: [[R; M]; M], reach: &[R; M], (size, fall): (R, R)) -> Self {
        let mut policy = WithinReach {
            hessian: &hessian,
            reach,
            size,
            fall,
            pivots: gradient,
            slopes: gradient,
        };
        let mut lower = hessian;
        ldl::factor(M, lower.as_flattened_mut(), &mut policy);
        Self {
            lower,
            pivots: policy.pivots,
            slopes: policy.slopes,
        }
    }

    /// The step `d = L⁻ᵀy`.
    #[inline(always)]
    fn step(&self, mut y: [R; M]) -> [R; M] {
        ldl::backward(self.lower.as_flattened(), &mut y);
        y
    }

    #[inline(always)]
    fn minimum(&self) -> [R; M] {
        let mut y = self.slopes;
        for j in 0..M {
            y[j] = -y[j] / self.pivots[j];
        }
        self.step(y)
    }

    #[inline(always)]
    fn gain(&self, step: &[R; M]) -> R {
        let mut gain = R::zeroed();
        for j in 0..M {
            let mut y = step[j];
            for i in j + 1..M {
                y = self.lower[i][j].mul_add(step[i], y);
            }
            gain -= y * (R::splat(0.5) * self.pivots[j]).mul_add(y, self.slopes[j]);
        }
        gain
    }
}

/// One lane of a vector.
#[inline(always)]
pub(super) fn lane_of<R: Real, const LEN: usize>(vector: &[R; LEN], lane: usize) -> [f64; LEN] {
    let mut numbers = [0.0; LEN];
    for i in 0..LEN {
        numbers[i] = vector[i].lanes()[lane];
    }
    numbers
}

/// The radius that limits the step along the active constraints to `radius`. The pivots are raised
/// by the whole gradient, but only its part along those constraints moves the control. A model
/// with no curvature has only the radius to bound its step, and keeps it.
#[inline(always)]
fn widened<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize>(
    here: &Expansion<K, R, N, M>,
    multipliers: &mut Multipliers<K, R, N, M>,
    radius: R,
) -> R {
    let (mut reduced, rows, multipliers) = (here.gradient, here.rows(), multipliers.all());
    for kind in 0..3 {
        for i in 0..rows[kind].len() {
            axpy(multipliers[kind][i], &rows[kind][i].normal, &mut reduced);
        }
    }
    let (mut whole, mut along, mut is_curved) = (R::zeroed(), R::zeroed(), R::Mask::splat(true));
    for j in 0..M {
        is_curved = is_curved & R::zeroed().lt(here.hessian[j][j]);
        whole = here.gradient[j].abs().mul_add(here.reach[j], whole);
        along = reduced[j].abs().mul_add(here.reach[j], along);
    }
    let wider = (radius * whole / along).larger(radius);
    R::select(is_curved, wider.smaller(R::splat(1.0)), radius)
}

/// A row that holds within the slack is taken as just met.
#[inline(always)]
fn within_slack<R: Real>(value: R) -> R {
    R::select(value.le(R::splat(SLACK)), value.smaller(R::zeroed()), value)
}

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Objective<'_, K, R, N, M> {
    /// The step from `here` within about `radius` reaches, on the higher of its tangent and `cut`.
    #[inline(always)]
    pub(super) fn propose(
        &self,
        here: &Expansion<K, R, N, M>,
        cut: &Cut<R, M>,
        radius: R,
        lanes: R::Mask,
        multipliers: &mut Multipliers<K, R, N, M>,
        scratch: &mut Vec<Halfspace<M>>,
    ) -> Proposal<R, M> {
        let (zero, one, mut fall) = (R::zeroed(), R::splat(1.0), R::zeroed());
        let radius = if const { M > 1 } {
            widened(here, multipliers, radius)
        } else {
            radius
        };
        // A control that presses on its bound is cut loose from the others.
        let (mut hessian, mut reach, mut held) = (here.hessian, here.reach, [lanes; M]);
        for i in 0..M {
            let ((lower, upper), u) = (self.backup.limits.controls[i], here.u[i]);
            held[i] = u.le(R::splat(lower)) & zero.le(here.gradient[i])
                | R::splat(upper).le(u) & here.gradient[i].le(zero);
            reach[i] *= radius;
            fall = R::select(
                held[i],
                fall,
                fall.larger(here.gradient[i].abs() * reach[i]),
            );
            for j in 0..i + 1 {
                let lost = !hessian[i][j].finite() | (held[i] | held[j]) & Mask::splat(i != j);
                hessian[i][j] = R::select(lost, zero, hessian[i][j]);
            }
        }
        let model = Model::new(here.gradient, hessian, &reach, (here.size, fall));
        let mut proposal = self.minimum(here, &model, lanes, multipliers, scratch);
        let mut turn = cut.gradient;
        for j in 0..M {
            turn[j] -= here.gradient[j];
        }
        let above = dot(&turn, &proposal.step) - cut.gap;
        proposal.is_cut = lanes & zero.lt(above);
        if proposal.is_cut.any() {
            // The minimum is where both planes are equally high, between the minima on each.
            let mut other = Model {
                slopes: cut.gradient,
                ..model
            };
            ldl::forward(model.lower.as_flattened(), &mut other.slopes);
            let far = self.minimum(
                here,
                &other,
                proposal.is_cut,
                &mut Multipliers::zero(),
                scratch,
            );
            let share = above / (above - (dot(&turn, &far.step) - cut.gap).smaller(zero));
            let share = R::select(proposal.is_cut, share.smaller(one), zero);
            for j in 0..M {
                let step = share.mul_add(far.step[j] - proposal.step[j], proposal.step[j]);
                proposal.step[j] = R::select(proposal.is_cut, step, proposal.step[j]);
            }
        }
        proposal.gain =
            model.gain(&proposal.step) - (dot(&turn, &proposal.step) - cut.gap).larger(zero);
        proposal.is_feasible = proposal.is_feasible & proposal.gain.finite();
        proposal
    }

    /// The minimum of `model` within the bounds and the rows of `here`.
    #[inline(always)]
    fn minimum(
        &self,
        here: &Expansion<K, R, N, M>,
        model: &Model<R, M>,
        lanes: R::Mask,
        multipliers: &mut Multipliers<K, R, N, M>,
        scratch: &mut Vec<Halfspace<M>>,
    ) -> Proposal<R, M> {
        let (zero, bounds) = (R::zeroed(), &self.backup.limits.controls);
        let (mut proposal, mut blocked) = (Proposal::none(), R::Mask::splat(false));
        let free = model.minimum();
        for j in 0..M {
            let (least, most) = (
                R::splat(bounds[j].0) - here.u[j],
                R::splat(bounds[j].1) - here.u[j],
            );
            proposal.step[j] = free[j].larger(least).smaller(most);
            // Moving a bound's control alone is right only if it is coupled to no other.
            let mut coupled = R::Mask::splat(false);
            for i in 0..M {
                coupled =
                    coupled | !model.lower[i.max(j)][i.min(j)].equals(zero) & Mask::splat(i != j);
            }
            blocked = blocked | coupled & !proposal.step[j].equals(free[j]);
        }
        for rows in here.rows() {
            for row in rows {
                blocked =
                    blocked | zero.lt(within_slack(row.value) + dot(&row.normal, &proposal.step));
            }
        }
        if const { M == 1 } {
            if (blocked & lanes).any() {
                self.along_line(here, model, &mut proposal);
            }
            return proposal;
        }
        *multipliers = Multipliers::zero();
        let mut feasible = R::splat(1.0);
        for lane in Lanes((blocked & lanes).bits()) {
            match self.project_lane(here, model, lane, multipliers, scratch) {
                Some((step, total)) => {
                    (0..M).for_each(|j| proposal.step[j].lanes_mut()[lane] = step[j]);
                    proposal.penalty.lanes_mut()[lane] = PENALTY * total;
                }
                None => feasible.lanes_mut()[lane] = 0.0,
            }
        }
        proposal.is_feasible = zero.lt(feasible);
        proposal
    }

    /// With one control, the rows leave an interval.
    #[inline(always)]
    fn along_line(
        &self,
        here: &Expansion<K, R, N, M>,
        model: &Model<R, M>,
        proposal: &mut Proposal<R, M>,
    ) {
        let ((lower, upper), zero) = (self.backup.limits.controls[0], R::zeroed());
        let (mut least, mut most) = (R::splat(lower) - here.u[0], R::splat(upper) - here.u[0]);
        let (mut falling, mut rising) = (R::splat(f64::INFINITY), R::splat(f64::INFINITY));
        for rows in here.rows() {
            for row in rows {
                let (value, slope) = (within_slack(row.value), row.normal[0]);
                let root = -value / slope;
                let (raises, lowers) = (
                    slope.lt(zero) & least.lt(root),
                    zero.lt(slope) & root.lt(most),
                );
                (least, falling) = (
                    R::select(raises, root, least),
                    R::select(raises, -slope, falling),
                );
                (most, rising) = (
                    R::select(lowers, root, most),
                    R::select(lowers, slope, rising),
                );
                proposal.is_feasible =
                    proposal.is_feasible & !(slope.equals(zero) & zero.lt(value));
            }
        }
        let overlap = (least - most) * falling.smaller(rising);
        proposal.is_feasible = proposal.is_feasible & !R::splat(SLACK).lt(overlap);
        let step = proposal.step[0].larger(least).smaller(most);
        let slope = model.pivots[0].mul_add(step, model.slopes[0]);
        proposal.step[0] = step;
        proposal.penalty =
            R::splat(PENALTY) * slope.abs() / R::select(zero.lt(slope), falling, rising);
        let is_bound = step.equals(least) | step.equals(most);
        proposal.penalty = R::select(is_bound, proposal.penalty, zero);
    }

    /// The minimum in one lane, and the sum of the multipliers. In `D^½ Lᵀd` it is a projection.
    #[inline(never)]
    fn project_lane(
        &self,
        here: &Expansion<K, R, N, M>,
        model: &Model<R, M>,
        lane: usize,
        multipliers: &mut Multipliers<K, R, N, M>,
        halfspaces: &mut Vec<Halfspace<M>>,
    ) -> Option<([f64; M], f64)> {
        let lower: [[f64; M]; M] = core::array::from_fn(|i| lane_of(&model.lower[i], lane));
        let scales = lane_of(&model.pivots, lane).map(|pivot| 1.0 / pivot.sqrt());
        let scaled = |y: [f64; M]| -> [f64; M] { core::array::from_fn(|j| y[j] * scales[j]) };
        let halfspace = |value: f64, mut normal: [f64; M]| {
            ldl::forward(lower.as_flattened(), &mut normal);
            Halfspace {
                normal: scaled(normal),
                value,
                multiplier: 0.0,
            }
        };
        halfspaces.clear();
        for row in here.rows().into_iter().flatten() {
            halfspaces.push(halfspace(
                within_slack(row.value.lanes()[lane]),
                lane_of(&row.normal, lane),
            ));
        }
        for (j, (least, most)) in self.backup.limits.controls.into_iter().enumerate() {
            let (u, scale) = (here.u[j].lanes()[lane], 1.0 / here.reach[j].lanes()[lane]);
            for (limit, scale) in [(least, -scale), (most, scale)] {
                halfspaces.push(halfspace(
                    (u - limit) * scale,
                    unit(j).map(|entry| entry * scale),
                ));
            }
        }
        let mut step = scaled(project(
            halfspaces,
            scaled(lane_of(&model.slopes, lane).map(|slope| -slope)),
        )?);
        ldl::backward(lower.as_flattened(), &mut step);
        let mut total = 0.0;
        for (kept, halfspace) in multipliers.all().into_iter().flatten().zip(&*halfspaces) {
            kept.lanes_mut()[lane] = halfspace.multiplier;
            total += halfspace.multiplier;
        }
        Some((step, total))
    }
}
