//! The quadratic model of the objective, and its minimum.

use super::objective::Lanewise;
use super::projection::{Row, project};
use crate::numeric::Real;
use crate::numeric::ldl::{self, PivotPolicy};

/// The model `zᵀy + ½ yᵀDy` in `y = Lᵀd`, where `LDLᵀ` is the Hessian made positive.
pub(super) struct Model<R, const M: usize> {
    lower: [[R; M]; M],
    pivots: [R; M],
    pub slopes: [R; M],
}

/// A pivot is raised until its step stays within reach. Negative curvature always gets a slope, so
/// that the search leaves a maximum or a saddle.
struct WithinReach<'a, R, const M: usize> {
    hessian: &'a [[R; M]; M],
    reach: &'a [R; M],
    size: R,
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
    pub fn new(gradient: [R; M], hessian: [[R; M]; M], reach: &[R; M], size: R) -> Self {
        let mut policy = WithinReach {
            hessian: &hessian,
            reach,
            size,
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
    pub fn minimum(&self) -> [R; M] {
        let mut y = self.slopes;
        for j in 0..M {
            y[j] = -y[j] / self.pivots[j];
        }
        self.step(y)
    }

    #[inline(always)]
    pub fn gain(&self, step: &[R; M]) -> R {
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

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Model<f64, M> {
        Model {
            lower: core::array::from_fn(|i| self.lower[i].lane(lane)),
            pivots: self.pivots.lane(lane),
            slopes: self.slopes.lane(lane),
        }
    }
}

impl<const M: usize> Model<f64, M> {
    /// The minimum within `rows`, and their level. In `D^½ y` that is a projection.
    #[inline(never)]
    pub fn constrained_minimum(&self, rows: &mut [Row<M>]) -> ([f64; M], f64) {
        let scales = self.pivots.map(|pivot| 1.0 / pivot.sqrt());
        for Row { normal, .. } in rows.iter_mut() {
            ldl::forward(self.lower.as_flattened(), normal);
            for j in 0..M {
                normal[j] *= scales[j];
            }
        }
        let (y, level) = project(rows, core::array::from_fn(|j| -self.slopes[j] * scales[j]));
        (self.step(core::array::from_fn(|j| y[j] * scales[j])), level)
    }
}
