//! The iterate, written out as a plan.

use super::evaluate::normals;
use super::state::Solver;
use super::vector::factor_semidefinite;
use crate::numeric::ldl;
use crate::numeric::vector::{axpy, long_dot};
use crate::planner::layout::{Shape, padded};

impl Solver<'_> {
    /// Writes the states and the controls, and zeroes the rest of the plan.
    pub fn record_trajectory(&mut self) {
        let (Shape { n, m, .. }, record) = (self.shape, &mut self.record);
        let steps = || self.now.z.chunks_exact(n + m);
        for i in 0..n {
            (record.states.chunks_exact_mut(n).zip(steps())).for_each(|(q, z)| q[i] = z[i]);
        }
        for a in 0..m {
            let (lower, upper) = self.request.control_bounds[a];
            for (u, z) in record.controls.chunks_exact_mut(m).zip(steps()) {
                u[a] = z[n + a].clamp(lower, upper);
            }
        }
        for array in [
            &mut record.costates,
            &mut record.state_multipliers,
            &mut record.control_multipliers,
            &mut record.gains,
            &mut record.end_multipliers,
            &mut record.multipliers,
        ] {
            array.fill(0.0);
        }
    }

    /// Removes from an optimal plan what is left of its violation of the state bounds and the end.
    pub fn record_exact_limits(&mut self) {
        let Shape { steps, n, .. } = self.shape;
        for bound in self.request.bounds().filter(|bound| bound.variable < n) {
            for q in self.record.states.chunks_exact_mut(n).skip(1) {
                if bound.sign * (q[bound.variable] - bound.value) > 0.0 {
                    q[bound.variable] = bound.value;
                }
            }
        }
        for (i, target) in self.request.fixed_ends() {
            self.record.states[steps * n + i] = target;
        }
    }

    /// Writes the costates and the multipliers.
    pub fn record_multipliers(&mut self) {
        let (
            Shape {
                steps, n, m, paths, ..
            },
            record,
        ) = (self.shape, &mut self.record);
        let (lambda, residual) = (&*self.duals.lambda, &*self.model.residual);
        axpy(-1.0, self.duals.y, record.costates);
        axpy(-1.0, &residual[..n], record.costates);
        record.end_multipliers.copy_from_slice(self.duals.nu);
        record
            .multipliers
            .copy_from_slice(&lambda[self.first_path..]);
        // A constraint on the start alone binds nothing, whatever multiplier the barrier gave it.
        for (r, (_, normal)) in normals(&self.shape, self.model.normals)
            .take(paths)
            .enumerate()
        {
            if normal[n..].iter().all(|&slope| slope == 0.0) {
                axpy(record.multipliers[r], &normal[..n], record.costates);
                record.multipliers[r] = 0.0;
            }
        }
        for bound in self.request.bounds() {
            for (k, row) in (bound.step..).zip(bound.rows) {
                *match bound.variable.checked_sub(n) {
                    Some(a) => &mut record.control_multipliers[k * m + a],
                    None => &mut record.state_multipliers[k * n + bound.variable],
                } += bound.sign * lambda[row];
            }
        }
        for a in (0..m).filter(|a| self.request.pinned(n + a)) {
            for k in 0..steps {
                record.control_multipliers[k * m + a] = -residual[k * (n + m) + n + a];
            }
        }
    }

    /// Writes the gains of the current factors.
    pub fn record_gains(&mut self) {
        let Shape { n, m, .. } = self.shape;
        let gains = self.record.gains.chunks_exact_mut(m * n);
        for (gain, rows) in gains.zip(self.factors.gain.chunks_exact(m * padded(n))) {
            for (a, row) in rows.chunks_exact(padded(n)).enumerate() {
                for j in 0..n {
                    gain[j * m + a] = row[j];
                }
            }
        }
        if self.holds_end() {
            self.hold_end_in_gains();
        }
        // A control on its bound stays there.
        for bound in self.request.bounds().filter(|bound| bound.variable >= n) {
            let size = self.sizes.z[bound.variable];
            for (k, row) in bound.rows.enumerate() {
                if self.system.weights[row] * size * size > 1e6 * self.progress.force {
                    let row = self.record.gains[k * m * n + bound.variable - n..].iter_mut();
                    row.step_by(m).take(n).for_each(|gain| *gain = 0.0);
                }
            }
        }
    }

    /// `K_k -= T_k S_k⁺ Ψ_kᵀ`, where `S_k` sums over the steps from `k`.
    fn hold_end_in_gains(&mut self) {
        let (Shape { steps, n, m, .. }, wz) = (self.shape, padded(self.shape.nz()));
        let (factors, column) = (&mut self.factors, &mut *self.system.force);
        factors.gramian.fill(0.0);
        for k in (0..steps).rev() {
            let (reach, next) = factors.reach[k * n * n..].split_at(n * n);
            let steer = factors.steer[k * m * n..][..m * n].chunks_exact(n);
            for (a, steer) in steer.clone().enumerate() {
                column.fill(0.0);
                for i in 0..n {
                    axpy(
                        self.model.jacobian[(k * n + i) * wz + n + a],
                        &next[i * n..],
                        column,
                    );
                }
                for (row, &entry) in factors.gramian.chunks_exact_mut(n).zip(&*column) {
                    axpy(entry, steer, row);
                }
            }
            factor_semidefinite(
                factors.gramian,
                self.system.stiffness,
                factors.gramian_pivots,
            );
            for (a, steer) in steer.enumerate() {
                column.copy_from_slice(steer);
                ldl::solve(factors.gramian_pivots, column);
                for j in 0..n {
                    self.record.gains[(k * n + j) * m + a] -= long_dot(column, &reach[j * n..]);
                }
            }
        }
    }
}
