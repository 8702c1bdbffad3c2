//! The derivative of an implicit step: the stage equations, linearised at their solution.
//!
//! The changes `dx` of the unknowns solve `dx = r + DΦ dx`, where `r` is what a change of the state
//! or of a parameter does to `Φ`. Newton's matrix is `I - DΦ`, and its factors serve every tangent.
//! For a few tangents of a large system, the fixed-point iteration costs far less, so it goes first.

use super::Continuous;
use super::newton::Linearised;
use super::point::add_change;
use super::substep::{Rows, Substep};
use crate::error::StepFailure;
use crate::mechanics::{Lanes, Tangents};
use crate::numeric::vector::{all_finite, axpy};
use crate::stages::{FixedPoint, fixed_point};

/// Factoring costs more than iterating where there are this many unknowns for each tangent.
const UNKNOWNS_PER_TANGENT: usize = 24;

impl<M: Continuous<N>, const N: usize> Substep<'_, M, N> {
    /// Carries `tangents` over this sub-step, whose complete solution is `increments`.
    pub(super) fn differentiate(
        &self,
        z: &Lanes<f64, N>,
        increments: &Rows<f64, N>,
        tangents: &mut Tangents<'_, N>,
    ) -> Result<(), StepFailure> {
        let (stages, count) = (self.form.stages, tangents.each().count());
        self.with_equations(z, None, increments, 2, &mut |equations, spare| {
            let (source, dx) = spare.split_at_mut(equations.x.len());
            let mut iterates = M::CONSTRAINTS == 0 && UNKNOWNS_PER_TANGENT * count <= dx.len();
            equations.linearise_stages()?;
            if !iterates {
                equations.factor()?;
            }
            for (parameter, [dq, dp]) in tangents.each() {
                equations.source(increments, parameter, [dq, dp], source);
                dx.copy_from_slice(source);
                if iterates {
                    let mut iteration = Iteration {
                        equations,
                        tangent: [dq, dp],
                        source,
                        dx,
                        change: f64::INFINITY,
                    };
                    iterates = fixed_point(&mut iteration, true);
                    if !iterates {
                        equations.factor()?;
                        dx.copy_from_slice(source);
                    }
                }
                if !iterates {
                    equations.substitute(dx);
                }
                for (half, tangent) in [dq, dp].into_iter().enumerate() {
                    for j in 0..stages {
                        axpy(1.0, &dx[self.slot(half, j, 0)..], tangent);
                    }
                }
            }
            Ok(())
        })
    }
}

impl<M: Continuous<N>, const N: usize> Linearised<'_, M, N> {
    fn stage_jacobians(&self) -> impl Iterator<Item = (usize, &[f64])> {
        (0..self.step.form.stages).zip(self.jacobians.chunks_exact(4 * N * N))
    }

    /// Writes `r` for a `change` of the state, with a unit change of the `parameter` if there is one.
    fn source(
        &self,
        increments: &Rows<f64, N>,
        parameter: Option<usize>,
        change: [&[f64; N]; 2],
        source: &mut [f64],
    ) {
        let step = self.step;
        source.fill(0.0);
        for (i, jacobian) in self.stage_jacobians() {
            let mut rates = [[0.0; N]; 2];
            if let Some(index) = parameter {
                let impulse = step.impulse(i, |part, j, n| increments[part][n].0[j]);
                let weighted = (step.h() * step.form.weights.0[i], jacobian);
                let partials;
                let stage = step.stage(self.z, increments, i);
                (rates, partials) = stage.parameter_rates(step.bound, index, &impulse, weighted);
                axpy(1.0, &partials.reaction, &mut rates[1]);
                step.each_condition(i, |row, k, [of_g, of_c]| {
                    source[step.slot(2, row, k)] -=
                        of_g * partials.position[k] + of_c * partials.velocity[k];
                });
            }
            add_change(&mut rates, jacobian, change);
            for half in 0..2 {
                source[step.slot(half, i, 0)..][..N].copy_from_slice(&rates[half]);
            }
        }
        if const { M::CONSTRAINTS > 0 } {
            self.add_condition_changes(parameter, change, source);
        }
    }
}

/// `dx = source + DΦ dx`, for a step without constraints.
struct Iteration<'a, 'b, M: Continuous<N>, const N: usize> {
    equations: &'a Linearised<'b, M, N>,
    tangent: [&'a [f64; N]; 2],
    source: &'a [f64],
    dx: &'a mut [f64],
    /// The largest change in the last update, relative to its component of the tangent.
    change: f64,
}

impl<M: Continuous<N>, const N: usize> FixedPoint<f64> for Iteration<'_, '_, M, N> {
    const MAX_SLOW_ITERATIONS: u32 = 4;

    fn change(&mut self) -> f64 {
        self.change
    }

    /// A Gauss–Seidel sweep over the stages.
    fn update(&mut self, _: bool) {
        let step = self.equations.step;
        let (mut sizes, mut changes) = (
            self.tangent.map(|half| half.map(f64::abs)),
            [[0.0_f64; N]; 2],
        );
        for (i, jacobian) in self.equations.stage_jacobians() {
            let [mut moved, mut rates] = [[[0.0; N]; 2]; 2];
            for half in 0..2 {
                for j in 0..step.form.stages {
                    axpy(
                        step.form.mu[half][j].0[i],
                        &self.dx[step.slot(half, j, 0)..],
                        &mut moved[half],
                    );
                }
            }
            add_change(&mut rates, jacobian, [&moved[0], &moved[1]]);
            for half in 0..2 {
                for n in 0..N {
                    let slot = step.slot(half, i, n);
                    let new = self.source[slot] + rates[half][n];
                    changes[half][n] += (new - self.dx[slot]).abs();
                    sizes[half][n] += new.abs();
                    self.dx[slot] = new;
                }
            }
        }
        let pairs = changes.as_flattened().iter().zip(sizes.as_flattened());
        // `max` drops the NaN of a component that is zero.
        self.change = pairs.fold(0.0, |largest, (change, size)| largest.max(change / size));
    }

    fn finite(&self) -> bool {
        all_finite(self.dx)
    }
}
