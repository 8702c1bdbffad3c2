//! The kernels of the end: the terminal cost and rows, and the boundary conditions.

use super::{End, Horizon};
use crate::control::{BoundaryHessian, List, Terminal, Transcription};
use crate::numeric::vector::axpy;
use crate::planner::layout::{entry, packed};

impl End<'_, '_> {
    fn multipliers(&self) -> &[f64] {
        match self {
            Self::Values { .. } => &[],
            Self::Derivatives(rows, _) => rows,
        }
    }
}

impl<K: Transcription<N, M>, const N: usize, const M: usize> Horizon<K, N, M> {
    /// The entries of the kernels' terminal rows, with their indices there.
    fn terminal_rows(&self) -> impl Iterator<Item = (usize, usize)> {
        let row = |r| Some((self.shape.end_row(r), self.terminal_index(r).ok()?));
        (0..self.shape.end.len()).filter_map(row)
    }

    /// Those of the terminal rows and of the boundary conditions; zeros if there are no `rows`.
    fn end_multipliers(&self, rows: &[f64]) -> (K::TerminalConstraints<f64>, K::Boundary<f64>) {
        let mut nu = (
            <K::TerminalConstraints<f64>>::filled(0.0),
            <K::Boundary<f64>>::filled(0.0),
        );
        for r in (0..self.shape.end.len()).filter(|_| !rows.is_empty()) {
            *match self.terminal_index(r) {
                Ok(index) => &mut nu.0.as_mut()[index],
                Err(condition) => &mut nu.1.as_mut()[condition],
            } = rows[self.shape.end_row(r)];
        }
        nu
    }

    /// Adds the end's part of the Lagrangian's gradient in the parameters.
    pub(super) fn end_in_parameters(&self, z: &[f64], rows: &[f64], out: &mut [f64]) {
        let (ends, nu) = (
            [0, self.shape.steps].map(|k| self.state(z, k)),
            self.end_multipliers(rows),
        );
        let slopes = self.kernels.terminal_parameter_slopes(&ends, &nu.0, &nu.1);
        axpy(1.0, slopes.as_ref(), out);
    }

    pub(super) fn terminal(&self, z: &[f64], wanted: &mut End) {
        let (end, nz, triangle) = (self.shape.steps, self.shape.nz(), self.shape.triangle());
        let (nu, _) = self.end_multipliers(wanted.multipliers());
        let mut rows = <K::TerminalConstraints<_>>::filled((0.0, [0.0; N]));
        let mut terminal = Terminal::zero();
        (self.kernels).terminal(&self.state(z, end), &nu, &mut terminal, &mut rows);
        let out = match wanted {
            End::Derivatives(_, out) => out,
            End::Values { costs, rows: g } => {
                costs[end] = terminal.cost;
                return (self.terminal_rows()).for_each(|(row, r)| g[row] = rows.as_ref()[r].0);
            }
        };
        for i in 0..self.shape.n {
            for j in 0..=i {
                let curvature = terminal.hessian.get(i).map_or(0.0, |row| row[j]);
                out.hessian[entry(triangle, end, packed(i, j))] = curvature;
            }
        }
        for i in 0..N {
            out.gradient[entry(nz, end, i)] = terminal.gradient[i];
            for (row, r) in self.terminal_rows() {
                out.normals[entry(nz, row, i)] = rows.as_ref()[r].1[i];
            }
        }
    }

    /// Adds the boundary conditions, which read the start from its copy in the last state.
    pub(super) fn boundary(&self, z: &[f64], wanted: &mut End) {
        let (shape, end, nz) = (&self.shape, self.shape.steps, self.shape.nz());
        let row = |r: usize| shape.end_row(shape.end.inequalities + r);
        let (_, nu) = self.end_multipliers(wanted.multipliers());
        let mut rows = <K::Boundary<_>>::filled((0.0, [[0.0; N]; 2]));
        let mut hessian: BoundaryHessian<N> = [[[[0.0; N]; N]; 2]; 2];
        let ends = [self.state(z, 0), self.state(z, end)];
        self.kernels.boundary(&ends, &nu, &mut rows, &mut hessian);
        let out = match wanted {
            End::Derivatives(_, out) => out,
            End::Values { rows: g, .. } => {
                let values = rows.as_ref().iter().enumerate();
                return values.for_each(|(r, (value, _))| g[row(r)] = *value);
            }
        };
        // Each of the solver's states that matters, with its end and its component there.
        let copies = (shape.first_copy()..).zip(K::BOUNDARY_START);
        let states = ((0..N).map(|i| (i, 1, i))).chain(copies.map(|(copy, &i)| (copy, 0, i)));
        for (state, a, i) in states.clone() {
            for (r, (_, normals)) in rows.as_ref().iter().enumerate() {
                out.normals[entry(nz, row(r), state)] = normals[a][i];
            }
            for (other, b, j) in states.clone().filter(|other| other.0 <= state) {
                out.hessian[entry(shape.triangle(), end, packed(state, other))] +=
                    hessian[a][b][i][j];
            }
        }
    }
}
