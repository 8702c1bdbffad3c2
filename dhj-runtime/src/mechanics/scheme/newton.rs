//! The stage equations with their exact Jacobian: Newton's method.
//!
//! It is the simplified Newton method, which keeps its factors while it converges fast, under the
//! [`ResidualTest`] and globalised by [`continuation`].
//!
//! The unknowns `x` are the increments, as `[half][stage][component]`. With all the `Lʲ` first,
//! elimination on a separable system meets an identity block and skips its zeros. The impulses of any
//! constraints follow, as `[stage][constraint]`, and so do their conditions among the equations.

use super::Continuous;
use super::constrained::Scales;
use super::point::Point;
use super::substep::{Rows, Substep};
use crate::error::StepFailure;
use crate::mechanics::Lanes;
use crate::numeric::newton::{Equations, Limits, ResidualTest, ScaledEquations};
use crate::numeric::vector::all_finite;
use crate::numeric::{Real, Rounded, lu, scratch};
use crate::stages::layout::Row;
use crate::stages::{Homotopy, MAX_STAGES, continuation};

/// The factors are kept while each correction shrinks the residual by at least this.
const REFACTOR_RATE: f64 = 0.02;
/// Past this, a shorter step is a better remedy than more iterations.
const LIMITS: Limits = Limits::evaluations(30);
/// A damped solve is trusted if it moves by no more than this share of the state and increments.
const TRUSTED_DISTANCE: f64 = 0.1;

/// `x - h b (V, F)(Q(x), P(x)) = 0`.
pub(super) struct Linearised<'a, M: Continuous<N>, const N: usize> {
    pub step: &'a Substep<'a, M, N>,
    pub z: &'a Lanes<f64, N>,
    /// What round-off is measured against, if there are constraints.
    scales: Option<&'a Scales<N>>,
    /// Where the equations were last evaluated.
    pub x: &'a mut [f64],
    /// `h b_i ∂(V, F)/∂(q, p)` at each stage. With constraints, `∂(V, F)/∂(q, p)` at the end follows.
    pub jacobians: &'a mut [f64],
    /// The derivative of each condition of the constraints in the state.
    pub conditions_by_state: &'a mut [f64],
    pub factors: &'a mut [f64],
    /// Whether the factors may serve the next correction.
    factored: bool,
    /// The size of each equation's terms.
    sizes: &'a mut [f64],
}

/// Work on the equations, with spare vectors.
pub(super) type Body<'a, M, const N: usize> =
    dyn FnMut(&mut Linearised<'_, M, N>, &mut [f64]) -> Result<(), StepFailure> + 'a;

impl<M: Continuous<N>, const N: usize> Substep<'_, M, N> {
    /// The place in `x` of component `n` at stage `j` of a part of the [`Rows`].
    pub(super) fn slot(&self, part: usize, j: usize, n: usize) -> usize {
        part * self.form.stages * N + j * [N, N, M::CONSTRAINTS][part] + n
    }

    /// The part, stage and component of each entry of `x`, in order.
    fn slots(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let stages = self.form.stages;
        let parts = [N, N, M::CONSTRAINTS].into_iter().enumerate();
        parts.flat_map(move |(part, len)| (0..stages * len).map(move |i| (part, i / len, i % len)))
    }

    /// `Qⁱ` and `Pⁱ`, from `increment(half, j, n)`.
    pub(super) fn place<R: Real>(
        &self,
        z: &Lanes<f64, N>,
        i: usize,
        increment: impl Fn(usize, usize, usize) -> R,
    ) -> [[R; N]; 2] {
        let mut point = [[R::zeroed(); N]; 2];
        for half in 0..2 {
            for n in 0..N {
                for j in 0..self.form.stages {
                    point[half][n] += R::splat(self.form.mu[half][j].0[i]) * increment(half, j, n);
                }
                point[half][n] += R::splat([&z.q, &z.p][half][n]);
            }
        }
        point
    }

    /// Stage `i` of the sub-step from `z`.
    pub(super) fn stage(&self, z: &Lanes<f64, N>, increments: &Rows<f64, N>, i: usize) -> Point<N> {
        let [q, p] = self.place(z, i, |half, j, n| increments[half][n].0[j]);
        Point {
            t: self.time(z.k, self.form.nodes.0[i]),
            q,
            p,
        }
    }

    /// Fills in the `Lʲ`, which a mechanical system's iteration does without.
    pub(super) fn complete(&self, z: &Lanes<f64, N>, increments: &mut Rows<f64, N>) {
        for i in 0..if Self::MECHANICAL {
            self.form.stages
        } else {
            0
        } {
            let (stage, mut velocity) = (self.stage(z, increments, i), [0.0; N]);
            M::velocity(self.bound, stage.t, &stage.p, &mut velocity);
            for n in 0..N {
                increments[0][n].0[i] = self.h() * self.form.weights.0[i] * velocity[n];
            }
        }
    }

    /// Runs `body` on the equations at `increments`, with a copy of those and `spare` more vectors.
    pub(super) fn with_equations(
        &self,
        z: &Lanes<f64, N>,
        scales: Option<&Scales<N>>,
        increments: &Rows<f64, N>,
        spare: usize,
        body: &mut Body<'_, M, N>,
    ) -> Result<(), StepFailure> {
        let stages = self.form.stages;
        let len = (2 * N + M::CONSTRAINTS) * stages;
        let jacobians_len = 4 * N * N * (stages + usize::from(M::CONSTRAINTS > 0));
        let (conditions_len, factors_len) = (2 * N * M::CONSTRAINTS * stages, len * (len + 2));
        scratch::with(
            len * (2 + spare) + jacobians_len + conditions_len + factors_len,
            |memory| {
                let (x, memory) = memory.split_at_mut(len);
                let (sizes, memory) = memory.split_at_mut(len);
                let (jacobians, memory) = memory.split_at_mut(jacobians_len);
                let (conditions_by_state, memory) = memory.split_at_mut(conditions_len);
                let (factors, spare) = memory.split_at_mut(factors_len);
                for (x, (part, j, n)) in x.iter_mut().zip(self.slots()) {
                    *x = increments[part][n].0[j];
                }
                body(
                    &mut Linearised {
                        step: self,
                        z,
                        scales,
                        x,
                        jacobians,
                        conditions_by_state,
                        factors,
                        factored: false,
                        sizes,
                    },
                    spare,
                )
            },
        )
    }

    /// Solves for `increments`, lengthening the step from zero as fast as Newton's method allows.
    #[cold]
    #[inline(never)]
    pub(super) fn solve_by_continuation(
        &self,
        z: &Lanes<f64, N>,
        scales: Option<&Scales<N>>,
        increments: &mut Rows<f64, N>,
    ) -> Result<(), StepFailure> {
        *increments = continuation(
            &Shortened {
                step: self,
                z,
                scales,
            },
            [[Row([0.0; MAX_STAGES]); N]; 3],
        )?;
        Ok(())
    }

    /// Solves for `increments` by Newton's method, from their present value, and says whether it
    /// had to damp a correction.
    fn newton(
        &self,
        z: &Lanes<f64, N>,
        scales: Option<&Scales<N>>,
        increments: &mut Rows<f64, N>,
    ) -> Result<bool, StepFailure> {
        let mut damped = false;
        self.with_equations(
            z,
            scales,
            &{ *increments },
            1 + ResidualTest::<f64>::WORK_VECTORS,
            &mut |equations, spare| {
                let (x, work) = spare.split_at_mut(equations.x.len());
                x.copy_from_slice(equations.x);
                let report = ResidualTest::solve(equations, LIMITS, x, work);
                report.result()?;
                damped = report.outcome.damped;
                for (&x, (part, j, n)) in x.iter().zip(self.slots()) {
                    increments[part][n].0[j] = x;
                }
                Ok(())
            },
        )?;
        Ok(damped)
    }
}

/// The size of the terms that `number` was computed from.
fn terms(number: Rounded) -> f64 {
    number.known_error() / (2.0 * f64::EPSILON)
}

impl<M: Continuous<N>, const N: usize> Linearised<'_, M, N> {
    /// Writes the `jacobians` of the stages.
    pub fn linearise_stages(&mut self) -> Result<(), StepFailure> {
        let Self { step, z, x, .. } = self;
        let unknown = |part, j, n| x[step.slot(part, j, n)];
        for (i, jacobian) in (0..step.form.stages).zip(self.jacobians.chunks_exact_mut(4 * N * N)) {
            let ([q, p], t) = (
                step.place(z, i, unknown),
                step.time(z.k, step.form.nodes.0[i]),
            );
            let point = Point { t, q, p };
            point.field_jacobian(step.bound, step.h() * step.form.weights.0[i], jacobian)?;
            if const { M::CONSTRAINTS > 0 } {
                point.add_reaction(step.bound, &step.impulse(i, unknown), jacobian);
            }
        }
        Ok(())
    }

    /// Builds `I - h b_i ∂(V, F)/∂(q, p) ⊗ μ_ij` from those, and factors it.
    pub fn factor(&mut self) -> Result<(), StepFailure> {
        let (step, len) = (self.step, self.x.len());
        let (stages, matrix) = (step.form.stages, &mut self.factors[..len * len]);
        if M::CONSTRAINTS > 0 {
            matrix.fill(0.0);
        }
        for (i, stage_jacobian) in (0..stages).zip(self.jacobians.chunks_exact(4 * N * N)) {
            for output in 0..2 * N {
                let row = (output / N * stages + i) * N + output % N;
                let blocks = matrix[row * len..][..len].as_chunks_mut::<N>().0;
                for half in 0..2 {
                    for j in 0..stages {
                        for n in 0..N {
                            blocks[half * stages + j][n] = -step.form.mu[half][j].0[i]
                                * stage_jacobian[(half * N + n) * 2 * N + output];
                        }
                    }
                }
                matrix[row * len + row] += 1.0;
            }
        }
        if const { M::CONSTRAINTS > 0 } {
            self.add_constraints()?;
        }
        let (matrix, pivots) = self.factors.split_at_mut(len * len);
        if lu::factor_large(len, matrix, pivots) {
            Ok(())
        } else {
            Err(StepFailure::Singular)
        }
    }

    pub fn substitute(&self, vector: &mut [f64]) {
        let (matrix, pivots) = self.factors.split_at(vector.len() * vector.len());
        lu::solve_large(matrix, pivots, vector);
    }
}

impl<M: Continuous<N>, const N: usize> Equations<f64> for Linearised<'_, M, N> {
    /// A residual's size comes from its running error bound, which sees the stiff terms that cancel.
    fn evaluate(&mut self, x: &mut [f64], residual: &mut [f64]) {
        self.x.copy_from_slice(x);
        let (step, stages) = (self.step, self.step.form.stages);
        let unknown = |part, j, n| Rounded::new(x[step.slot(part, j, n)], 0.0);
        for i in 0..stages {
            let [q, p] = step.place(self.z, i, unknown);
            let (mut velocity, mut force) = ([Rounded::splat(0.0); N], [Rounded::splat(0.0); N]);
            let t = Rounded::splat(step.time(self.z.k, step.form.nodes.0[i]));
            M::field(step.bound, t, &q, &p, &mut velocity, &mut force);
            let mut reactions = [[Rounded::splat(0.0); N]; 2];
            M::reaction(
                step.bound,
                t,
                &q,
                &step.impulse(i, unknown),
                &mut reactions[1],
            );
            for (half, rates) in [velocity, force].iter().enumerate() {
                for n in 0..N {
                    let index = (half * stages + i) * N + n;
                    let mut increment =
                        rates[n] * Rounded::splat(step.h() * step.form.weights.0[i]);
                    if let Some(scales) = self.scales {
                        increment += reactions[half][n];
                        increment.error += f64::EPSILON * scales.state[half][n];
                    }
                    residual[index] = x[index] - increment.value;
                    self.sizes[index] = x[index].abs() + terms(increment);
                }
            }
        }
        if let Some(scales) = self.scales.filter(|_| M::CONSTRAINTS > 0) {
            for (i, values) in step
                .condition_values(self.z, unknown)
                .iter()
                .enumerate()
                .take(stages)
            {
                for k in 0..M::CONSTRAINTS {
                    let (index, noise) = (step.slot(2, i, k), step.condition_noise(scales, i, k));
                    residual[index] = values[k].value;
                    self.sizes[index] = terms(values[k]) + noise / f64::EPSILON;
                }
            }
        }
    }

    fn solve(&mut self, residual: &mut [f64]) -> bool {
        self.factored =
            self.factored || self.linearise_stages().and_then(|()| self.factor()).is_ok();
        self.substitute(residual);
        self.factored && all_finite(residual)
    }
}

impl<M: Continuous<N>, const N: usize> ScaledEquations<f64> for Linearised<'_, M, N> {
    fn sizes(&self) -> &[f64] {
        self.sizes
    }

    fn observe_rate(&mut self, rate: f64) {
        self.factored &= rate <= REFACTOR_RATE;
    }
}

/// The fractions of the sub-step from `z`.
struct Shortened<'a, M: Continuous<N>, const N: usize> {
    step: &'a Substep<'a, M, N>,
    z: &'a Lanes<f64, N>,
    scales: Option<&'a Scales<N>>,
}

impl<M: Continuous<N>, const N: usize> Homotopy for Shortened<'_, M, N> {
    type Point = Rows<f64, N>;

    fn predict(&self, increments: &Self::Point, ratio: f64) -> Self::Point {
        let mut guess = *increments;
        for row in guess.as_flattened_mut() {
            row.0 = row.0.map(|x| x * ratio);
        }
        guess
    }

    fn correct(
        &self,
        fraction: f64,
        guess: &Self::Point,
    ) -> Result<Option<Self::Point>, StepFailure> {
        let shortened = Substep {
            length: self.step.length * fraction,
            ..*self.step
        };
        let mut root = *guess;
        let damped = shortened.newton(self.z, self.scales, &mut root)?;
        Ok((!damped || is_near(self.z, guess, &root)).then_some(root))
    }
}

fn is_near<const N: usize>(z: &Lanes<f64, N>, guess: &Rows<f64, N>, root: &Rows<f64, N>) -> bool {
    [&z.q, &z.p].into_iter().enumerate().all(|(half, state)| {
        let (mut size, mut change) = (0.0_f64, 0.0_f64);
        for n in 0..N {
            for (guess, root) in guess[half][n].0.iter().zip(root[half][n].0) {
                size = size.max(state[n].abs() + root.abs());
                change = change.max((root - guess).abs());
            }
        }
        change <= TRUSTED_DISTANCE * size
    })
}
