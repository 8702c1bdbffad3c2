//! A problem's kernels along a trajectory, with its sizes erased.

mod end;
mod lanes;
mod steps;

use core::array::from_fn;
use core::ops::Range;

use super::layout::{Expansion, Rows, Shape, Trajectory, entry};
use crate::control::{List, Row, Transcription};
use crate::numeric::{Isa, Task, dispatch};
use steps::{Differentiate, Evaluate, InParameters, LocalError};

/// The multipliers at which the Lagrangian is differentiated.
#[derive(Clone, Copy)]
pub(super) struct Multipliers<'a> {
    /// Of the gaps: minus the next costate.
    pub y: &'a [f64],
    /// Of the model's rows.
    pub rows: &'a [f64],
}

/// What is wanted of the end.
pub(super) enum End<'a, 'b> {
    Values {
        costs: &'a mut [f64],
        /// The model's rows.
        rows: &'a mut [f64],
    },
    /// With the multipliers of the model's rows.
    Derivatives(&'a [f64], &'a mut Expansion<'b>),
}

/// What the solver asks of a problem. The model's rows start at `first_row` of a trajectory's `g`.
pub(super) trait Model {
    /// Fills in the stages, gaps, costs and rows of `steps`, which start at a block.
    ///
    /// The stages are solved from cold, as in `transition`. From those of another iterate they could
    /// follow a second solution of their equations, which is no step of the problem.
    fn values(&self, steps: Range<usize>, at: &mut Trajectory, first_row: usize);

    /// Fills in all of `out` but the residual, at `steps`.
    fn derivatives(
        &self,
        steps: Range<usize>,
        at: &Trajectory,
        by: Multipliers,
        out: &mut Expansion,
    );

    /// The terminal cost and the rows of the end. It must follow the steps, which clear its place.
    fn end(&self, z: &[f64], wanted: End);

    /// Each step's local error, into a table like that of the gaps.
    fn local_errors(&self, at: &Trajectory, out: &mut [f64]);

    /// Adds the Lagrangian's gradient in the model's parameters to `out`.
    fn parameter_gradient(&self, at: &Trajectory, by: Multipliers, out: &mut [f64]);

    /// What row `index` of a step is.
    fn row(&self, index: usize) -> Row;

    /// What row `index` of the end is.
    fn end_row(&self, index: usize) -> Row;

    /// Whether a row of a step, or a component of `f_d`, depends on a marked component of `z`.
    fn depends(&self, output: Output, marked: &dyn Fn(usize) -> bool) -> bool;
}

/// One result of a step.
#[derive(Clone, Copy)]
pub(super) enum Output {
    Next(usize),
    Row(usize),
}

/// The [`Model`] of the steps from index `first`.
pub(super) struct Horizon<K, const N: usize, const M: usize> {
    pub kernels: K,
    pub isa: Isa,
    pub first: i64,
    pub shape: Shape,
}

/// Past this many derivatives in a step, a set of lanes of them would crowd the stack.
const MOST_IN_LANES: usize = 4000;

impl<K: Transcription<N, M>, const N: usize, const M: usize> Horizon<K, N, M> {
    const PATH: usize = <K::Constraints<f64>>::LEN;
    const DERIVATIVES: usize = (2 * N + M + Self::PATH) * (N + M);

    pub const fn shape(steps: usize, timed: bool) -> Shape {
        Shape {
            steps,
            states: N,
            timed,
            n: N + timed as usize + K::BOUNDARY_START.len(),
            m: M,
            path: Rows {
                inequalities: Self::PATH - K::EQUALITIES - K::KINK_ROWS,
                equalities: K::EQUALITIES,
                kinks: K::KINK_ROWS,
            },
            end: Rows {
                inequalities: <K::TerminalConstraints<f64>>::LEN - K::TERMINAL_KINK_ROWS,
                equalities: <K::Boundary<f64>>::LEN,
                kinks: K::TERMINAL_KINK_ROWS,
            },
            stages: <K::Stages<f64>>::LEN,
            parameters: <K::Parameters<f64>>::LEN,
        }
    }

    /// Whether the step size is an unknown. It is a constant for a discrete problem.
    #[inline(always)]
    fn timed(&self) -> bool {
        K::CONTINUOUS && self.shape.timed
    }

    /// Runs `body` on the horizon that has the step size of `z`. It is false if there is none.
    #[inline(always)]
    fn at_step_size(&self, z: &[f64], body: impl FnOnce(&Self)) -> bool {
        let resized;
        let horizon = if self.timed() {
            let h = z[entry(self.shape.nz(), 0, N)];
            let Ok(kernels) = self.kernels.resized(self.first, h) else {
                return false;
            };
            resized = Self {
                kernels,
                first: 0,
                ..*self
            };
            &resized
        } else {
            self
        };
        body(horizon);
        true
    }

    /// Where row `index` of the end is among the kernels' terminal rows, or else among the
    /// boundary conditions.
    fn terminal_index(&self, index: usize) -> Result<usize, usize> {
        let end = &self.shape.end;
        match index.checked_sub(end.inequalities) {
            None => Ok(index),
            Some(condition) if condition < end.equalities => Err(condition),
            Some(_) => Ok(index - end.equalities),
        }
    }

    /// The model's state at step `k` of `z`.
    fn state(&self, z: &[f64], k: usize) -> [f64; N] {
        from_fn(|i| z[entry(self.shape.nz(), k, i)])
    }
}

impl<K: Transcription<N, M>, const N: usize, const M: usize> Model for Horizon<K, N, M> {
    fn values(&self, steps: Range<usize>, at: &mut Trajectory, first_row: usize) {
        let (z, costs) = (&*at.z, &mut *at.costs);
        let outputs = (&mut *at.stages, &mut *at.gap, &mut at.g[first_row..]);
        let evaluated = self.at_step_size(z, |horizon| {
            let task = Evaluate {
                horizon,
                steps,
                z,
                outputs,
                costs,
            };
            dispatch(self.isa, task);
        });
        if !evaluated {
            at.costs[0] = f64::NAN;
        }
    }

    fn derivatives(
        &self,
        steps: Range<usize>,
        at: &Trajectory,
        by: Multipliers,
        out: &mut Expansion,
    ) {
        self.at_step_size(at.z, |horizon| {
            let task = Differentiate(horizon, steps, at, by, out);
            if const { Self::DERIVATIVES > MOST_IN_LANES } {
                task.run::<f64>();
            } else {
                dispatch(self.isa, task);
            }
        });
    }

    fn end(&self, z: &[f64], mut wanted: End) {
        self.terminal(z, &mut wanted);
        if const { <K::Boundary<f64>>::LEN > 0 } {
            self.boundary(z, &mut wanted);
        }
    }

    fn local_errors(&self, at: &Trajectory, out: &mut [f64]) {
        if const { K::CONTINUOUS } {
            self.at_step_size(at.z, |horizon| {
                dispatch(self.isa, LocalError(horizon, at, out))
            });
        }
    }

    fn parameter_gradient(&self, at: &Trajectory, by: Multipliers, out: &mut [f64]) {
        if const { <K::Parameters<f64>>::LEN > 0 } {
            self.end_in_parameters(at.z, by.rows, out);
            self.at_step_size(at.z, |horizon| {
                dispatch(self.isa, InParameters(horizon, at, by, out))
            });
        }
    }

    fn row(&self, index: usize) -> Row {
        self.kernels.row(index)
    }

    fn end_row(&self, index: usize) -> Row {
        (self.terminal_index(index)).map_or_else(Row::Equality, |r| self.kernels.terminal_row(r))
    }

    fn depends(&self, output: Output, marked: &dyn Fn(usize) -> bool) -> bool {
        let (q, u, h) = match output {
            Output::Next(i) if i >= N => return marked(i),
            Output::Next(i) => self.kernels.next_reads(i),
            Output::Row(r) => self.kernels.reads(r),
        };
        (0..N).any(|j| q[j] && marked(j))
            || (0..M).any(|a| u[a] && marked(self.shape.n + a))
            || h && self.timed() && marked(N)
    }
}
