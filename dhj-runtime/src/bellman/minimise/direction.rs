//! The Newton step in the control, within the linearised constraints.

use std::vec::Vec;

use super::objective::{Lanewise, Objective, Trial};
use super::projection::Row;
use super::quadratic::Model;
use crate::control::{ControlDerivatives, ControlKernels, List};
use crate::grid::Lanes;
use crate::numeric::vector::dot;
use crate::numeric::{Mask, Real};

/// A step, and what the line search must know of it.
#[derive(Clone, Copy)]
pub(super) struct Direction<R, const M: usize> {
    pub step: [R; M],
    /// How far each control can usefully move: across its bounds, or the state across the grid.
    pub reach: [R; M],
    /// `∂²ℓ/∂u²`, on the diagonal.
    pub curvature: [R; M],
    /// The fall in the objective that the quadratic model predicts.
    pub gain: R,
    /// The least violation of the linearised soft constraints.
    pub level: R,
    /// The price of violating more than that.
    pub penalty: R,
}

impl<R: Real, const M: usize> Direction<R, M> {
    #[inline(always)]
    pub fn none() -> Self {
        let zero = R::zeroed();
        Self {
            step: [zero; M],
            reach: [R::splat(1.0); M],
            curvature: [zero; M],
            gain: zero,
            level: zero,
            penalty: zero,
        }
    }

    #[inline(always)]
    pub fn take(&mut self, mask: R::Mask, other: &Self) {
        self.step.take(mask, &other.step);
        self.reach.take(mask, &other.reach);
        self.curvature.take(mask, &other.curvature);
        self.gain = R::select(mask, other.gain, self.gain);
        self.level = R::select(mask, other.level, self.level);
        self.penalty = R::select(mask, other.penalty, self.penalty);
    }

    /// The step's largest share of a reach.
    #[inline(always)]
    pub fn length(&self) -> R {
        let mut length = R::zeroed();
        for j in 0..M {
            length = length.larger(self.step[j].abs() / self.reach[j]);
        }
        length
    }
}

/// The multipliers of the last step, which bend the next Hessian.
pub(super) struct Multipliers<G, R, const N: usize> {
    /// Those of the path constraints.
    pub path: G,
    /// The gradient in the next state of the other constraints, each times its multiplier.
    pub pull: [R; N],
}

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Objective<'_, K, R, N, M> {
    /// `vᵀ ∂f_d/∂u`.
    #[inline(always)]
    fn pull_back(v: &[R; N], next_u: &[[R; M]; N]) -> [R; M] {
        let mut product = [R::zeroed(); M];
        for a in 0..N {
            for j in 0..M {
                if K::NEXT_U[a][j] {
                    product[j] = v[a].mul_add(next_u[a][j], product[j]);
                }
            }
        }
        product
    }

    /// The gradient `C_u + γ f_uᵀ DJ` and the Hessian `ℓ_uu + γ f_uᵀ D²J f_u`.
    #[inline(always)]
    fn expand(
        &self,
        trial: &Trial<R, N, M>,
        d: &ControlDerivatives<R, N, M>,
    ) -> ([R; M], [[R; M]; M]) {
        let discount = R::splat(self.stage.settings.discount);
        let mut gradient = Self::pull_back(&trial.future.gradient, &d.next_u);
        for j in 0..M {
            gradient[j] = gradient[j].mul_add(discount, d.cost_u[j]);
        }
        let mut hessian = d.uu;
        for a in 0..N {
            let bent = Self::pull_back(&trial.future.hessian[a], &d.next_u);
            for i in 0..M {
                if K::NEXT_U[a][i] {
                    let factor = discount * d.next_u[a][i];
                    for j in 0..i + 1 {
                        hessian[i][j] = factor.mul_add(bent[j], hessian[i][j]);
                    }
                }
            }
        }
        (gradient, hessian)
    }

    #[inline(always)]
    fn reach(&self, next_u: &[[R; M]; N]) -> [R; M] {
        let mut reach = self.point.u;
        for j in 0..M {
            let (lower, upper) = self.stage.limits.controls[j];
            let range = if lower < upper {
                2.0 * (upper - lower)
            } else {
                1.0
            };
            let mut rate = R::zeroed();
            for a in 0..N {
                let width = self.stage.settings.grid.axes()[a].width();
                rate = rate.larger(next_u[a][j].abs() * R::splat(1.0 / width));
            }
            let most = (reach[j].abs() + R::splat(1.0)) * R::splat(1e3);
            reach[j] = (R::splat(1.0) / rate)
                .smaller(most)
                .smaller(R::splat(range));
        }
        reach
    }

    /// The step from `trial`, which was the last evaluation, and the lanes where it is finite.
    ///
    /// `size` is the scale of the objective's round-off. Where `closing`, the step only restores
    /// the constraints.
    #[inline(always)]
    pub fn direction(
        &self,
        trial: &Trial<R, N, M>,
        size: R,
        multipliers: &mut Multipliers<K::Constraints<R>, R, N>,
        [lanes, closing]: [R::Mask; 2],
        rows: &mut Vec<Row<M>>,
    ) -> (Direction<R, M>, R::Mask) {
        let (zero, limits, u) = (R::zeroed(), self.stage.limits, &self.point.u);
        let mut p = multipliers.pull;
        for a in 0..N {
            p[a] = -trial.future.gradient[a].mul_add(R::splat(self.stage.settings.discount), p[a]);
        }
        let (mut d, mut normals) = (ControlDerivatives::zero(), List::filled([zero; M]));
        let (kernels, nu) = (self.kernels, &multipliers.path);
        kernels.control_derivatives(&self.point, &self.stages, &p, nu, &mut d, &mut normals);
        let (gradient, mut hessian) = self.expand(trial, &d);
        let mut direction = Direction::none();
        direction.reach = self.reach(&d.next_u);

        // A control that presses on its bound is cut loose from the others.
        let (mut finite, mut held) = (lanes, [lanes; M]);
        for i in 0..M {
            let (lower, upper) = limits.controls[i];
            held[i] = u[i].le(R::splat(lower)) & zero.lt(gradient[i])
                | R::splat(upper).le(u[i]) & gradient[i].lt(zero)
                | Mask::splat(lower == upper);
            finite = finite & gradient[i].finite();
            direction.curvature[i] = d.uu[i][i];
            for j in 0..i + 1 {
                let lost = !hessian[i][j].finite() | (held[i] | held[j]) & Mask::splat(i != j);
                hessian[i][j] = R::select(lost, zero, hessian[i][j]);
            }
        }
        let mut model = Model::new(gradient, hessian, &direction.reach, size);
        model.slopes.take(closing, &[zero; M]);

        let (mut step, mut blocked) = (model.minimum(), R::Mask::splat(false));
        for j in 0..M {
            let (lower, upper) = limits.controls[j];
            let within = step[j]
                .larger(R::splat(lower) - u[j])
                .smaller(R::splat(upper) - u[j]);
            blocked = blocked | !held[j] & !within.equals(step[j]) & Mask::splat(M > 1);
            step[j] = within;
        }
        for a in 0..N {
            let (next, (lower, upper)) = (
                trial.outcome.next[a] + dot(&d.next_u[a], &step),
                limits.walls[a],
            );
            blocked = blocked | next.lt(R::splat(lower)) | R::splat(upper).lt(next);
        }
        let margin_normal = Self::pull_back(&trial.margin_gradient, &d.next_u);
        blocked = blocked | zero.lt(trial.margin + dot(&margin_normal, &step));
        for (&g, normal) in self.constraints.as_ref().iter().zip(normals.as_ref()) {
            blocked = blocked | zero.lt(g + dot(normal, &step));
        }

        multipliers.pull.take(finite, &[zero; N]);
        for nu in multipliers.path.as_mut() {
            *nu = R::select(finite, zero, *nu);
        }
        for lane in Lanes((blocked & finite).bits()) {
            self.linearise(
                lane,
                trial,
                &d.next_u,
                normals.as_ref(),
                &direction.reach,
                rows,
            );
            let (constrained, level) = model.lane(lane).constrained_minimum(rows);
            step.set_lane(lane, &constrained);
            direction.level.lanes_mut()[lane] = level;
            direction.penalty.lanes_mut()[lane] = self.price(lane, trial, rows, multipliers);
        }
        (direction.step, direction.gain) = (step, model.gain(&step));
        (direction, finite & direction.gain.finite())
    }

    /// One lane's constraints: path, margin, two walls for each axis, then the control's bounds.
    #[inline(never)]
    fn linearise(
        &self,
        lane: usize,
        trial: &Trial<R, N, M>,
        next_u: &[[R; M]; N],
        normals: &[[R; M]],
        reach: &[R; M],
        rows: &mut Vec<Row<M>>,
    ) {
        let limits = self.stage.limits;
        let row = |value: f64, normal: [f64; M], scale: f64, soft| Row {
            normal: normal.map(|entry| {
                if entry.is_finite() {
                    entry * scale
                } else {
                    0.0
                }
            }),
            value: value * scale,
            soft,
            multiplier: 0.0,
        };
        rows.clear();
        for (index, (g, normal)) in self.constraints.as_ref().iter().zip(normals).enumerate() {
            let (scale, soft) = self.stage.path(index);
            rows.push(row(g.lanes()[lane], normal.lane(lane), scale, soft));
        }
        let next_u: [[f64; M]; N] = core::array::from_fn(|a| next_u[a].lane(lane));
        let (next, slope) = (
            trial.outcome.next.lane(lane),
            trial.margin_gradient.lane(lane),
        );
        let normal = core::array::from_fn(|j| (0..N).map(|a| slope[a] * next_u[a][j]).sum());
        rows.push(row(trial.margin.lanes()[lane], normal, 1.0, true));
        let mut between = |x: f64, (lower, upper), normal, scale: f64, soft| {
            rows.extend([
                row(x - lower, normal, -scale, soft),
                row(x - upper, normal, scale, soft),
            ]);
        };
        for a in 0..N {
            let soft = self.stage.caution.is_none();
            between(next[a], limits.walls[a], next_u[a], limits.density[a], soft);
        }
        let (u, reach) = (self.point.u.lane(lane), reach.lane(lane));
        for j in 0..M {
            let unit = core::array::from_fn(|i| f64::from(i == j));
            between(u[j], limits.controls[j], unit, 1.0 / reach[j], false);
        }
    }

    /// Keeps one lane's multipliers, and returns a penalty that makes the merit function exact.
    #[inline(never)]
    fn price(
        &self,
        lane: usize,
        trial: &Trial<R, N, M>,
        rows: &[Row<M>],
        multipliers: &mut Multipliers<K::Constraints<R>, R, N>,
    ) -> f64 {
        let (path, rest) = rows.split_at(K::Constraints::<R>::LEN);
        for (index, (nu, row)) in multipliers.path.as_mut().iter_mut().zip(path).enumerate() {
            nu.lanes_mut()[lane] = row.multiplier * self.stage.path(index).0;
        }
        let slope = trial.margin_gradient.lane(lane);
        let pull = |a: usize| {
            let walls = rest[2 * a + 2].multiplier - rest[2 * a + 1].multiplier;
            rest[0].multiplier * slope[a] + walls * self.stage.limits.density[a]
        };
        multipliers.pull.set_lane(lane, &core::array::from_fn(pull));
        let priced = &rows[..rows.len() - 2 * M];
        2.0 * priced.iter().map(|row| row.multiplier).sum::<f64>()
    }
}
