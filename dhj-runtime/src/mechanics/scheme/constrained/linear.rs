//! The constraints' part of the stage equations' Jacobian.

use crate::error::StepFailure;
use crate::mechanics::scheme::Continuous;
use crate::mechanics::scheme::newton::Linearised;
use crate::mechanics::scheme::point::Point;
use crate::numeric::vector::{axpy, dot};
use crate::parameters::Bound;

/// `B` and `∂c/∂q`, by rows.
type Gradients<const N: usize> = [[[f64; N]; N]; 2];

impl<const N: usize> Point<N> {
    /// Adds the derivative of the reaction to `impulse` to the field's `jacobian`.
    pub fn add_reaction<M: Continuous<N>>(
        &self,
        bound: &Bound<'_, M>,
        impulse: &[f64; N],
        jacobian: &mut [f64],
    ) {
        let [mut unused, mut by_q] = [[[0.0; N]; N]; 2];
        M::constraint_jacobians(
            bound,
            self.t,
            &self.q,
            &[0.0; N],
            impulse,
            &mut unused,
            &mut by_q,
        );
        for (j, column) in jacobian.chunks_exact_mut(2 * N).enumerate().take(N) {
            for n in 0..N {
                column[N + n] += by_q[n][j];
            }
        }
    }
}

fn gradients<M: Continuous<N>, const N: usize>(
    bound: &Bound<'_, M>,
    t: f64,
    q: &[f64; N],
    v: &[f64; N],
) -> Gradients<N> {
    let [mut matrix, mut by_q, mut unused] = [[[0.0; N]; N]; 3];
    M::constraint_matrix(bound, t, q, &mut matrix);
    M::constraint_jacobians(bound, t, q, v, &[0.0; N], &mut by_q, &mut unused);
    [matrix, by_q]
}

impl<M: Continuous<N>, const N: usize> Linearised<'_, M, N> {
    fn end(&self) -> Point<N> {
        let [q, p] = (self.step).end(self.z, |part, j, n| self.x[self.step.slot(part, j, n)]);
        let t = self.step.time(self.z.k, 1.0);
        Point { t, q, p }
    }

    /// Writes the columns of the impulses and the rows of the conditions, which come in as zeros.
    pub fn add_constraints(&mut self) -> Result<(), StepFailure> {
        let (step, end, len) = (self.step, self.end(), self.x.len());
        let (stages, matrix) = (step.form.stages, &mut *self.factors);
        let unknown = |part, j, n| self.x[step.slot(part, j, n)];
        let by_state = self
            .conditions_by_state
            .as_chunks_mut::<N>()
            .0
            .as_chunks_mut::<2>()
            .0;
        by_state.fill([[0.0; N]; 2]);
        for j in 0..stages {
            let ([q, _], t) = (
                step.place(self.z, j, unknown),
                step.time(self.z.k, step.form.nodes.0[j]),
            );
            let [rows, by_q] = gradients(step.bound, t, &q, &step.velocity(j, unknown));
            for k in 0..M::CONSTRAINTS {
                for n in 0..N {
                    matrix[step.slot(1, j, n) * len + step.slot(2, j, k)] = -rows[k][n];
                }
            }
            step.each_condition(j, |i, k, [of_g, of_c]| {
                let row = &mut matrix[step.slot(2, i, k) * len..][..len];
                let by_stage: [f64; N] =
                    core::array::from_fn(|n| of_g * rows[k][n] + of_c * by_q[k][n]);
                for l in 0..stages {
                    axpy(
                        step.form.mu[0][l].0[j],
                        &by_stage,
                        &mut row[step.slot(0, l, 0)..],
                    );
                }
                axpy(
                    of_c / (step.h() * step.form.weights.0[j]),
                    &rows[k],
                    &mut row[step.slot(0, j, 0)..],
                );
                axpy(1.0, &by_stage, &mut by_state[i * M::CONSTRAINTS + k][0]);
            });
        }

        let jacobian = &mut self.jacobians[4 * N * N * stages..];
        end.field_jacobian(step.bound, 1.0, jacobian)?;
        let [rows, by_q] = gradients(step.bound, end.t, &end.q, &end.rate(step.bound, 0));
        for k in 0..M::CONSTRAINTS {
            let by_end = &mut by_state[(stages - 1) * M::CONSTRAINTS + k];
            by_end[0] = by_q[k];
            for (entry, column) in by_end
                .as_flattened_mut()
                .iter_mut()
                .zip(jacobian.chunks_exact(2 * N))
            {
                *entry += dot(&rows[k], column);
            }
            let row = &mut matrix[step.slot(2, stages - 1, k) * len..][..len];
            for half in 0..2 {
                for l in 0..stages {
                    axpy(1.0, &by_end[half], &mut row[step.slot(half, l, 0)..]);
                }
            }
        }
        Ok(())
    }

    /// Takes from the conditions' entries of `dx` what a `change` of the state does to them, and
    /// what a `parameter` does to the last one.
    pub fn add_condition_changes(
        &self,
        parameter: Option<usize>,
        change: [&[f64; N]; 2],
        dx: &mut [f64],
    ) {
        let (step, stages) = (self.step, self.step.form.stages);
        let by_state = self.conditions_by_state.chunks_exact(2 * N);
        for (entry, gradient) in dx[step.slot(2, 0, 0)..].iter_mut().zip(by_state) {
            *entry -= dot(change[0], gradient) + dot(change[1], &gradient[N..]);
        }
        if let Some(index) = parameter {
            let (end, jacobian, mut rows) = (
                self.end(),
                &self.jacobians[4 * N * N * stages..],
                [[0.0; N]; N],
            );
            let (rates, partials) =
                end.parameter_rates(step.bound, index, &[0.0; N], (1.0, jacobian));
            M::constraint_matrix(step.bound, end.t, &end.q, &mut rows);
            for k in 0..M::CONSTRAINTS {
                dx[step.slot(2, stages - 1, k)] -= partials.velocity[k] + dot(&rows[k], &rates[0]);
            }
        }
    }
}
