//! The stage equations with their exact Jacobian: Newton's method, and the derivative of a step.
//!
//! It is the simplified Newton method, which keeps its factors while it converges fast, under the
//! [`ResidualTest`] and globalised by [`continuation`].
//!
//! The unknowns `x` are the increments, as `[half][stage][component]`. With all the `Lʲ` first,
//! elimination on a separable system meets an identity block and skips its zeros.

use super::Continuous;
use super::continuous::Point;
use super::substep::{Rows, Substep};
use crate::error::StepFailure;
use crate::mechanics::{Jacobian, Phase};
use crate::numeric::newton::{Equations, ResidualTest, ScaledEquations};
use crate::numeric::vector::all_finite;
use crate::numeric::{Real, Rounded, lu, scratch};
use crate::stages::layout::Row;
use crate::stages::{Homotopy, MAX_STAGES, continuation};

/// The factors are kept while each correction shrinks the residual by at least this.
const REFACTOR_RATE: f64 = 0.02;
/// Past this, a shorter step is a better remedy than more iterations.
const MAX_EVALUATIONS: u32 = 30;
/// A damped solve is trusted if it moves by no more than this share of the state and increments.
const TRUSTED_DISTANCE: f64 = 0.1;

/// `x - h b (V, F)(Q(x), P(x)) = 0`.
struct Linearised<'a, M: Continuous<N>, const N: usize> {
    step: &'a Substep<'a, M, N>,
    z: &'a Phase<f64, N>,
    /// Where the equations were last evaluated.
    x: &'a mut [f64],
    /// `h b_i ∂(V, F)/∂(q, p)` at each stage.
    jacobians: &'a mut [f64],
    factors: &'a mut [f64],
    /// Whether the factors may serve the next correction.
    factored: bool,
    /// The size of each equation's terms.
    sizes: &'a mut [f64],
}

/// Work on the equations, with spare vectors.
type Body<'a, M, const N: usize> =
    dyn FnMut(&mut Linearised<'_, M, N>, &mut [f64]) -> Result<(), StepFailure> + 'a;

impl<M: Continuous<N>, const N: usize> Substep<'_, M, N> {
    /// `Qⁱ` and `Pⁱ`, from `increment(half, j, n)`.
    fn place<R: Real>(
        &self,
        z: &Phase<f64, N>,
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
    pub(super) fn stage(&self, z: &Phase<f64, N>, increments: &Rows<f64, N>, i: usize) -> Point<N> {
        let [q, p] = self.place(z, i, |half, j, n| increments[half][n].0[j]);
        Point {
            t: self.time(z.k, self.form.nodes.0[i]),
            q,
            p,
        }
    }

    /// Fills in the `Lʲ`, which a mechanical system's iteration does without.
    pub(super) fn complete(&self, z: &Phase<f64, N>, increments: &mut Rows<f64, N>) {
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
    fn with_equations(
        &self,
        z: &Phase<f64, N>,
        increments: &Rows<f64, N>,
        spare: usize,
        body: &mut Body<'_, M, N>,
    ) -> Result<(), StepFailure> {
        let stages = self.form.stages;
        let len = 2 * N * stages;
        let factors_len = len * (len + 2);
        scratch::with(len * (2 + 2 * N + spare) + factors_len, |memory| {
            let (x, memory) = memory.split_at_mut(len);
            let (sizes, memory) = memory.split_at_mut(len);
            let (jacobians, memory) = memory.split_at_mut(len * 2 * N);
            let (factors, spare) = memory.split_at_mut(factors_len);
            for (index, x) in x.iter_mut().enumerate() {
                *x = increments[index / (stages * N)][index % N].0[index / N % stages];
            }
            body(
                &mut Linearised {
                    step: self,
                    z,
                    x,
                    jacobians,
                    factors,
                    factored: false,
                    sizes,
                },
                spare,
            )
        })
    }

    /// Solves for `increments`, lengthening the step from zero as fast as Newton's method allows.
    #[cold]
    #[inline(never)]
    pub(super) fn solve_by_continuation(
        &self,
        z: &Phase<f64, N>,
        increments: &mut Rows<f64, N>,
    ) -> Result<(), StepFailure> {
        *increments = continuation(
            &Shortened { step: self, z },
            [[Row([0.0; MAX_STAGES]); N]; 2],
        )?;
        Ok(())
    }

    /// Solves for `increments` by Newton's method, from their present value, and says whether it
    /// had to damp a correction.
    fn newton(
        &self,
        z: &Phase<f64, N>,
        increments: &mut Rows<f64, N>,
    ) -> Result<bool, StepFailure> {
        let (stages, mut damped) = (self.form.stages, false);
        self.with_equations(
            z,
            &{ *increments },
            1 + ResidualTest::<f64>::WORK_VECTORS,
            &mut |equations, spare| {
                let (x, work) = spare.split_at_mut(equations.x.len());
                x.copy_from_slice(equations.x);
                let report = ResidualTest::solve(equations, MAX_EVALUATIONS, x, work);
                report.result()?;
                damped = report.outcome.damped;
                for (index, &x) in x.iter().enumerate() {
                    increments[index / (stages * N)][index % N].0[index / N % stages] = x;
                }
                Ok(())
            },
        )?;
        Ok(damped)
    }

    /// Multiplies `jacobian` by that of this sub-step, whose complete solution is `increments`.
    pub(super) fn differentiate(
        &self,
        z: &Phase<f64, N>,
        increments: &Rows<f64, N>,
        jacobian: &mut Jacobian<N>,
    ) -> Result<(), StepFailure> {
        let stages = self.form.stages;
        self.with_equations(z, increments, 1, &mut |equations, dx| {
            equations.factor()?;
            for (dq, dp) in jacobian.columns() {
                dx.fill(0.0);
                let vectors = dx.as_chunks_mut::<N>().0;
                for (i, stage_jacobian) in equations.jacobians.chunks_exact(4 * N * N).enumerate() {
                    let columns = stage_jacobian.as_chunks::<N>().0.as_chunks::<2>().0;
                    for (column, &change) in columns
                        .iter()
                        .zip(dq.iter().chain(&*dp))
                        .filter(|pair| *pair.1 != 0.0)
                    {
                        for half in 0..2 {
                            for n in 0..N {
                                vectors[half * stages + i][n] += change * column[half][n];
                            }
                        }
                    }
                }
                equations.substitute(dx);
                for (index, change) in dx.iter().enumerate() {
                    (if index < stages * N {
                        &mut *dq
                    } else {
                        &mut *dp
                    })[index % N] += change;
                }
            }
            Ok(())
        })
    }
}

impl<M: Continuous<N>, const N: usize> Linearised<'_, M, N> {
    /// Builds and factors `I - h b_i ∂(V, F)/∂(q, p) ⊗ μ_ij`.
    fn factor(&mut self) -> Result<(), StepFailure> {
        let Self { step, z, x, .. } = self;
        let (stages, len) = (step.form.stages, x.len());
        let (matrix, pivots) = self.factors.split_at_mut(len * len);
        for (i, stage_jacobian) in self.jacobians.chunks_exact_mut(4 * N * N).enumerate() {
            let [q, p] = step.place(z, i, |half, j, n| x[(half * stages + j) * N + n]);
            let point = Point {
                t: step.time(z.k, step.form.nodes.0[i]),
                q,
                p,
            };
            point.field_jacobian(
                step.bound,
                step.h() * step.form.weights.0[i],
                stage_jacobian,
            )?;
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
        if lu::factor_large(len, matrix, pivots) {
            Ok(())
        } else {
            Err(StepFailure::Singular)
        }
    }

    fn substitute(&self, vector: &mut [f64]) {
        let (matrix, pivots) = self.factors.split_at(vector.len() * vector.len());
        lu::solve_large(matrix, pivots, vector);
    }
}

impl<M: Continuous<N>, const N: usize> Equations<f64> for Linearised<'_, M, N> {
    /// A residual's size comes from its running error bound, which sees the stiff terms that cancel.
    fn evaluate(&mut self, x: &mut [f64], residual: &mut [f64]) {
        self.x.copy_from_slice(x);
        let (step, stages) = (self.step, self.step.form.stages);
        for i in 0..stages {
            let [q, p] = step.place(self.z, i, |half, j, n| {
                Rounded::new(x[(half * stages + j) * N + n], 0.0)
            });
            let (mut velocity, mut force) = ([Rounded::splat(0.0); N], [Rounded::splat(0.0); N]);
            let t = Rounded::splat(step.time(self.z.k, step.form.nodes.0[i]));
            M::field(step.bound, t, &q, &p, &mut velocity, &mut force);
            for (half, rates) in [velocity, force].iter().enumerate() {
                for n in 0..N {
                    let index = (half * stages + i) * N + n;
                    let increment = rates[n] * Rounded::splat(step.h() * step.form.weights.0[i]);
                    residual[index] = x[index] - increment.value;
                    // A bound that is not finite, as at the tip of a cone, says nothing.
                    let noise = if increment.error.is_finite() {
                        increment.error
                    } else {
                        0.0
                    };
                    self.sizes[index] = x[index].abs() + noise / (2.0 * f64::EPSILON);
                }
            }
        }
    }

    fn solve(&mut self, residual: &mut [f64]) -> bool {
        self.factored = self.factored || self.factor().is_ok();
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
    z: &'a Phase<f64, N>,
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
        let damped = shortened.newton(self.z, &mut root)?;
        Ok((!damped || is_near(self.z, guess, &root)).then_some(root))
    }
}

fn is_near<const N: usize>(z: &Phase<f64, N>, guess: &Rows<f64, N>, root: &Rows<f64, N>) -> bool {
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
