//! A Galerkin step with constraints, as equations for [`stages`](crate::stages).
//!
//! The reaction `Bᵀ νʲ` joins each `Rʲ`, with the impulses `νʲ` as further unknowns. Their equations
//! are the scheme's [`Conditions`](super::Conditions):
//! - a holonomic constraint holds at every stage after the first. That is the Lobatto IIIA–IIIB
//!   method of Jay, *Symplectic partitioned Runge–Kutta methods for constrained Hamiltonian systems*
//!   (1996), and with two stages it is RATTLE;
//! - a nonholonomic constraint holds in weighted sums over the stages;
//! - every constraint on the velocity holds at the end of the step.
//!
//! The fixed-point map corrects the impulses with the constraints' [`Reactions`] at the start of
//! the step. It leaves alone a condition that is within its own rounding error, because a
//! position's round-off would otherwise stir the momenta by `ε / h` for ever.

mod linear;
mod projection;
mod reactions;

pub(super) use reactions::{Reactions, Scales};

use super::Continuous;
use super::point::Point;
use super::substep::{Rows, Substep};
use crate::error::StepFailure;
use crate::mechanics::Lanes;
use crate::numeric::Real;
use crate::numeric::vector::all_finite;
use crate::stages::layout::Row;
use crate::stages::{self, FixedPoint, MAX_STAGES, StageEquations, Start};

impl<M: Continuous<N>, const N: usize> Substep<'_, M, N> {
    /// The impulses of stage `j`, from `unknown(part, j, n)`.
    pub(super) fn impulse<R: Real>(
        &self,
        j: usize,
        unknown: impl Fn(usize, usize, usize) -> R,
    ) -> [R; N] {
        let mut impulse = [R::zeroed(); N];
        for k in 0..M::CONSTRAINTS {
            impulse[k] = unknown(2, j, k);
        }
        impulse
    }

    /// Calls `visit(i, k, weights)` for each condition `i` of constraint `k` that stage `j` enters,
    /// with the weights that the constraint's `g` and `c` at that stage have in it.
    pub(super) fn each_condition(&self, j: usize, mut visit: impl FnMut(usize, usize, [f64; 2])) {
        for k in (0..M::HOLONOMIC).filter(|_| j > 0) {
            visit(j - 1, k, [1.0 / self.h(), 0.0]);
        }
        for k in M::HOLONOMIC..M::CONSTRAINTS {
            for (i, moment) in self.conditions.moments.iter().enumerate() {
                visit(i, k, [0.0, moment[j]]);
            }
        }
    }

    /// `q'` and `p'`.
    fn end<R: Real>(
        &self,
        z: &Lanes<f64, N>,
        unknown: impl Fn(usize, usize, usize) -> R,
    ) -> [[R; N]; 2] {
        let mut end = [[R::zeroed(); N]; 2];
        for (half, state) in [&z.q, &z.p].into_iter().enumerate() {
            for n in 0..N {
                for j in 0..self.form.stages {
                    end[half][n] += unknown(half, j, n);
                }
                end[half][n] += R::splat(state[n]);
            }
        }
        end
    }

    /// `Vʲ`, from the unknown `Lʲ`.
    fn velocity<R: Real>(&self, j: usize, unknown: impl Fn(usize, usize, usize) -> R) -> [R; N] {
        let inverse = R::splat(1.0 / (self.h() * self.form.weights.0[j]));
        core::array::from_fn(|n| inverse * unknown(0, j, n))
    }

    /// The value of each condition, as `[condition][constraint]`.
    pub(super) fn condition_values<R: Real>(
        &self,
        z: &Lanes<f64, N>,
        unknown: impl Fn(usize, usize, usize) -> R + Copy,
    ) -> [[R; N]; MAX_STAGES] {
        let (stages, zeros) = (self.form.stages, [R::zeroed(); N]);
        let (mut values, [mut g, mut c, mut v, mut force]) = ([zeros; MAX_STAGES], [zeros; 4]);
        for j in usize::from(M::HOLONOMIC == M::CONSTRAINTS)..stages {
            let ([q, _], t) = (
                self.place(z, j, unknown),
                self.time(z.k, self.form.nodes.0[j]),
            );
            M::constraints(
                self.bound,
                R::splat(t),
                &q,
                &self.velocity(j, unknown),
                &mut g,
                &mut c,
            );
            self.each_condition(j, |i, k, weights| {
                values[i][k] += R::splat(weights[0]) * g[k] + R::splat(weights[1]) * c[k];
            });
        }
        let ([q, p], t) = (self.end(z, unknown), R::splat(self.time(z.k, 1.0)));
        M::field(self.bound, t, &q, &p, &mut v, &mut force);
        M::constraints(self.bound, t, &q, &v, &mut g, &mut values[stages - 1]);
        values
    }

    /// The rounding error of condition `i` of constraint `k`.
    pub(super) fn condition_noise(&self, scales: &Scales<N>, i: usize, k: usize) -> f64 {
        if k < M::HOLONOMIC && i + 1 < self.form.stages {
            scales.noise[0][k] / self.h().abs()
        } else {
            scales.noise[1][k]
        }
    }

    /// The equations from `z`, with a drift at its velocity as their guess.
    pub(super) fn constrained<'a>(
        &'a self,
        z: &'a Lanes<f64, N>,
        unknowns: &'a mut Rows<f64, N>,
    ) -> Result<Constrained<'a, M, N>, StepFailure> {
        let (t, q, p) = (self.time(z.k, 0.0), z.q, z.p);
        let start = Point { t, q, p };
        let (reactions, rates) = (
            Reactions::at(self.bound, &start, M::CONSTRAINTS)?,
            start.field(self.bound),
        );
        *unknowns = [[Row([0.0; MAX_STAGES]); N]; 3];
        for half in 0..2 {
            for n in 0..N {
                unknowns[half][n].0 = self.form.weights.0.map(|b| self.h() * b * rates[half][n]);
            }
        }
        Ok(Constrained {
            step: self,
            z,
            unknowns,
            scales: reactions.scales(self.bound, &start, &rates, self.h()),
            reactions,
            change: f64::INFINITY,
            failure: None,
        })
    }

    /// Solves the sub-step from `z`.
    #[inline(never)]
    pub(super) fn solve_constrained(
        &self,
        z: &Lanes<f64, N>,
        unknowns: &mut Rows<f64, N>,
    ) -> Result<(), StepFailure> {
        let mut equations = self.constrained(z, unknowns)?;
        if stages::solve(&mut equations) {
            return Ok(());
        }
        let (t, q, p) = (self.time(z.k, 0.0), z.q, z.p);
        if (Point { t, q, p }).nears_rank_loss(self.bound, 2.0 * self.h()) {
            return Err(StepFailure::ConstraintRank);
        }
        Err(equations.failure.unwrap_or(StepFailure::NonFinite))
    }
}

/// The stage equations of a sub-step with constraints.
pub(super) struct Constrained<'a, M: Continuous<N>, const N: usize> {
    step: &'a Substep<'a, M, N>,
    z: &'a Lanes<f64, N>,
    unknowns: &'a mut Rows<f64, N>,
    reactions: Reactions<N>,
    pub scales: Scales<N>,
    /// The largest relative change, or relative error of a condition, in the last update.
    change: f64,
    /// Why Newton's method failed, if it did.
    failure: Option<StepFailure>,
}

impl<M: Continuous<N>, const N: usize> Constrained<'_, M, N> {
    /// Sets the `Lʲ`, or with `half` 1 the `Rʲ`, from the stages.
    fn evaluate(&mut self, half: usize) {
        let (step, mut new) = (self.step, self.unknowns[half]);
        for j in 0..step.form.stages {
            let (stage, mut reaction) = (step.stage(self.z, self.unknowns, j), [0.0; N]);
            if half == 1 {
                let impulse = step.impulse(j, |part, j, k| self.unknowns[part][k].0[j]);
                M::reaction(step.bound, stage.t, &stage.q, &impulse, &mut reaction);
            }
            let (rate, weight) = (
                stage.rate(step.bound, half),
                step.h() * step.form.weights.0[j],
            );
            for n in 0..N {
                let increment = weight * rate[n] + reaction[n];
                let scale = self.scales.state[half][n] + increment.abs();
                self.change = self.change.max((increment - new[n].0[j]).abs() / scale);
                new[n].0[j] = increment;
            }
        }
        self.unknowns[half] = new;
    }

    /// `ν ← ν - (T ⊗ B W Bᵀ)⁻¹ r`, for the conditions `r` that are above round-off.
    fn correct_impulses(&mut self) {
        let step = self.step;
        let mut values = step.condition_values(self.z, |part, j, n| self.unknowns[part][n].0[j]);
        for (i, values) in values.iter_mut().enumerate().take(step.form.stages) {
            for k in 0..M::CONSTRAINTS {
                let noise = step.condition_noise(&self.scales, i, k);
                if values[k].abs() <= noise {
                    values[k] = 0.0;
                } else {
                    self.change = self.change.max(f64::EPSILON * values[k].abs() / noise);
                }
            }
            self.reactions.solve(values);
            for (j, decoupling) in step.conditions.decoupling.iter().enumerate() {
                for k in 0..M::CONSTRAINTS {
                    self.unknowns[2][k].0[j] -= decoupling[i] * values[k];
                }
            }
        }
    }
}

impl<M: Continuous<N>, const N: usize> FixedPoint<f64> for Constrained<'_, M, N> {
    const MAX_SLOW_ITERATIONS: u32 = 4;

    fn change(&mut self) -> f64 {
        self.change
    }

    /// A Gauss–Seidel sweep: the momenta, the positions, and then the impulses.
    fn update(&mut self, _: bool) {
        self.change = 0.0;
        self.evaluate(1);
        self.evaluate(0);
        self.correct_impulses();
    }

    fn finite(&self) -> bool {
        (self.unknowns.as_flattened().iter()).all(|row| all_finite(&row.0))
    }
}

impl<M: Continuous<N>, const N: usize> StageEquations<f64> for Constrained<'_, M, N> {
    const STARTS: &'static [Start] = &[Start::State];

    fn try_fixed_point(&self) -> bool {
        true
    }

    fn newton(&mut self, _: Start, _: bool) -> bool {
        let solved = (self.step).solve_by_continuation(self.z, Some(&self.scales), self.unknowns);
        self.failure = solved.err();
        self.failure.is_none()
    }
}
