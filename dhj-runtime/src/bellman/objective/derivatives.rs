//! The derivatives of the objective and of the constraints in the control, by the chain rule.

use super::super::settings::Goal;
use super::super::thresholds::{CONVEXITY, FAR, NEAR, SLACK};
use super::expansion::{Expansion, Multipliers, Row};
use super::{Objective, Outcome, Step};
use crate::control::{ControlDerivatives, ControlKernels, List};
use crate::numeric::vector::{assign, axpy, splat};
use crate::numeric::{Mask, Real};

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Objective<'_, K, R, N, M> {
    /// As [`evaluate`](Self::evaluate), with derivatives. An opponent's reply is held fixed, which
    /// gives the derivative of the maximum by Danskin's theorem.
    #[inline(always)]
    pub fn expand(
        &mut self,
        u: [R; M],
        multipliers: &Multipliers<K, R, N, M>,
        lanes: R::Mask,
    ) -> (Outcome<R, N, M>, Expansion<K, R, N, M>) {
        self.set_control(u);
        let noise = self.backup.settings.noise.as_ref();
        let (mut outcome, mut expansion) =
            (Outcome::empty(self.point.u), Expansion::zero(self.point.u));
        let (mut count, mut replies) = (1, [self.point.w; 2]);
        if const { K::DISTURBANCES > 0 } {
            count = if let Some(noise) = noise {
                noise.points.len()
            } else {
                let worst;
                (worst, replies) = self.worst(lanes);
                outcome.include(&worst, 0.0);
                1 + usize::from((lanes & R::splat(-NEAR).lt(worst.soft.larger(worst.hard))).any())
            };
        }
        for i in 0..count {
            let mut weight = 1.0;
            if const { K::DISTURBANCES > 0 } {
                (self.point.w, weight) = match noise {
                    Some(noise) => (splat(&noise.points[i].0), noise.points[i].1),
                    None => (replies[i], f64::from(i == 0)),
                };
            }
            let step = self.step::<2>(lanes);
            self.differentiate(&step, weight, multipliers, &mut expansion);
            outcome.include(&step.outcome, weight);
        }
        expansion.value = R::select(
            outcome.hard.finite(),
            outcome.value,
            R::splat(f64::INFINITY),
        );
        for j in 0..M {
            let (lower, upper) = self.backup.limits.controls[j];
            let range = if lower < upper {
                2.0 * (upper - lower)
            } else {
                1.0
            };
            let most = (self.point.u[j].abs() + R::splat(1.0)) * R::splat(1e3);
            let unlimited = !expansion.reach[j].finite() & Mask::splat(range.is_infinite());
            expansion.reach[j] =
                R::select(unlimited, most, expansion.reach[j].smaller(R::splat(range)));
            // An infinite slope, as of a root at zero, still says which way to go.
            let (slope, steep) = (
                expansion.gradient[j],
                expansion.size / (expansion.reach[j] * R::splat(SLACK)),
            );
            expansion.gradient[j] = R::select(
                slope.abs().equals(R::splat(f64::INFINITY)),
                steep.copysign(slope),
                slope,
            );
        }
        self.note(&outcome);
        (outcome, expansion)
    }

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

    /// Where `ℓ_uu` is diagonally dominant by more than `f_uᵀ D²J f_u` can take from it anywhere.
    #[inline(always)]
    fn is_convex(&self, d: &ControlDerivatives<R, N, M>) -> R::Mask {
        let Some(concavity) = self
            .backup
            .concavity
            .as_ref()
            .filter(|_| K::QUADRATIC_IN_CONTROL)
        else {
            return Mask::splat(false);
        };
        let (mut bent, mut is_convex) = ([R::zeroed(); N], R::Mask::splat(true));
        for a in 0..N {
            for j in 0..M {
                axpy(
                    d.next_u[a][j].abs() * R::splat(CONVEXITY),
                    &splat(&concavity[a]),
                    &mut bent,
                );
            }
        }
        for j in 0..M {
            let mut loss = R::zeroed();
            for i in 0..M {
                loss += d.uu[i][j].abs();
            }
            for a in 0..N {
                loss = d.next_u[a][j].abs().mul_add(bent[a], loss);
            }
            is_convex = is_convex & loss.lt(d.uu[j][j] + d.uu[j][j]);
        }
        is_convex
    }

    /// Adds `weight` times `C_u + f_uᵀ DF` and `ℓ_uu + f_uᵀ D²F f_u` to `sum`, where `F` is the
    /// step's `future`, and raises its rows.
    #[inline(always)]
    fn differentiate(
        &self,
        step: &Step<R, N, M>,
        weight: f64,
        multipliers: &Multipliers<K, R, N, M>,
        sum: &mut Expansion<K, R, N, M>,
    ) {
        let (zero, limits, future) = (R::zeroed(), self.backup.limits, &step.future);
        let (mut p, mut nu) = (future.gradient, multipliers.path);
        for a in 0..if M > 1 { N } else { 0 } {
            let [lower, upper] = multipliers.walls[a];
            p[a] = (upper - lower).mul_add(R::splat(limits.density[a]), p[a]);
            p[a] = multipliers.margin.mul_add(step.margin.gradient[a], p[a]);
        }
        for a in 0..N {
            p[a] = -p[a];
        }
        for (index, nu) in nu.as_mut().iter_mut().enumerate() {
            *nu *= R::splat(limits.path[index].factor);
        }
        let (mut d, mut normals) = (ControlDerivatives::zero(), List::filled([zero; M]));
        (self.kernels).control_derivatives(
            &self.point,
            &self.stages,
            &p,
            &nu,
            &mut d,
            &mut normals,
        );

        let mut size = step.outcome.cost.abs() + future.value.abs();
        for a in 0..N {
            let axis = &self.backup.settings.grid.axes()[a];
            let h = R::splat(axis.spacing());
            size = future.hessian[a][a]
                .abs()
                .mul_add(h, future.gradient[a].abs())
                .mul_add(h, size);
            for j in 0..M {
                if K::NEXT_U[a][j] {
                    let per_unit = R::splat(1.0) / d.next_u[a][j].abs();
                    sum.reach[j] = (R::splat(axis.width()) * per_unit).smaller(sum.reach[j]);
                    sum.cell[j] = (h * per_unit).smaller(sum.cell[j]);
                    d.next_u[a][j] *= step.share;
                }
            }
        }
        let mut gradient = Self::pull_back(&future.gradient, &d.next_u);
        let mut hessian = [[zero; M]; M];
        if self.goal() == Goal::Cost {
            axpy(step.share, &d.cost_u, &mut gradient);
            axpy(step.share, d.uu.as_flattened(), hessian.as_flattened_mut());
        }
        for (index, (&g, normal)) in self
            .constraints
            .as_ref()
            .iter()
            .zip(normals.as_ref())
            .enumerate()
        {
            let scale = limits.path[index];
            if self.goal() == Goal::Reach && scale.on_state {
                let mut slope = [zero; M];
                axpy(
                    R::splat(scale.factor * limits.target_unit),
                    normal,
                    &mut slope,
                );
                assign(
                    step.binding.equals(R::splat(index as f64)),
                    &mut gradient,
                    &slope,
                );
            } else {
                sum.path.as_mut()[index].raise(g, normal, scale.factor);
            }
        }
        for a in 0..if self.goal() == Goal::Reach { 0 } else { N } {
            let (lower, upper) = limits.walls[a];
            sum.walls[a][0].raise(
                step.end[a] - R::splat(lower),
                &d.next_u[a],
                -limits.density[a],
            );
            sum.walls[a][1].raise(
                step.end[a] - R::splat(upper),
                &d.next_u[a],
                limits.density[a],
            );
        }
        sum.margin.raise(
            step.margin.value,
            &Self::pull_back(&step.margin.gradient, &d.next_u),
            1.0,
        );
        if weight == 0.0 {
            return;
        }

        sum.is_convex = sum.is_convex & self.is_convex(&d);
        let weight = R::splat(weight);
        for j in 0..M {
            sum.curvature[j] = hessian[j][j].mul_add(weight, sum.curvature[j]);
        }
        for a in 0..N {
            let bent = Self::pull_back(&future.hessian[a], &d.next_u);
            for i in 0..M {
                if K::NEXT_U[a][i] {
                    axpy(d.next_u[a][i], &bent[..i + 1], &mut hessian[i]);
                }
            }
        }
        sum.size = R::select(size.finite(), size, zero).mul_add(weight, sum.size);
        axpy(weight, &gradient, &mut sum.gradient);
        axpy(
            weight,
            hessian.as_flattened(),
            sum.hessian.as_flattened_mut(),
        );
    }

    /// Makes the worst soft constraint the objective of `expansion`, in place of the cost.
    #[inline(always)]
    pub fn aim_at_margin(&self, outcome: &Outcome<R, N, M>, expansion: &mut Expansion<K, R, N, M>) {
        let (mut worst, rows) = (Row::<R, M>::absent(), expansion.rows_mut());
        for kind in 0..3 {
            for index in 0..rows[kind].len() {
                let is_soft = match kind {
                    0 => self.backup.path(index).1,
                    1 => self.backup.caution.is_none(),
                    _ => true,
                };
                if is_soft {
                    let row = core::mem::replace(&mut rows[kind][index], Row::absent());
                    worst.take(worst.value.lt(row.value), &row);
                }
            }
        }
        expansion.value = R::select(outcome.hard.finite(), worst.value, R::splat(f64::INFINITY));
        (expansion.gradient, expansion.hessian) = (worst.normal, [[R::zeroed(); M]; M]);
        expansion.size = (worst.value.abs() + R::splat(SLACK)).smaller(R::splat(FAR));
    }
}
