//! The size of each component of `z`.
//!
//! The sizes come from the problem's own numbers, so a change of units changes them alike, and
//! leaves the iterations as they were. They steer the iterations, and have little say in the verdict.

use super::quad::{ZERO, add, column, peak, total};
use super::rows::{Kind, Normal, normals};
use super::state::Solver;
use super::thresholds::{CAUSE_FACTOR, EFFECT_FACTOR, LEAST_SIZE, SIZE_DRIFT};
use crate::numeric::vector::max_of;
use crate::planner::layout::{BLOCK, Shape, entry, packed, quads, quads_mut};

/// The sum of the finite magnitudes of number `j` of a table.
#[inline(always)]
fn sum(table: &[f64], width: usize, j: usize) -> f64 {
    let mut sum = ZERO;
    for quad in column(quads(table), width, j) {
        add(&mut sum, |l| {
            if quad[l].abs() < f64::INFINITY {
                quad[l].abs()
            } else {
                0.0
            }
        });
    }
    total(sum)
}

/// `size`, or zero for unknown if it is not a positive number.
fn known(size: f64) -> f64 {
    if size > LEAST_SIZE && size.is_finite() {
        size
    } else {
        0.0
    }
}

/// The smaller of two sizes, as far as they are known.
fn least_known(a: f64, b: f64) -> f64 {
    if known(b) > 0.0 && (b < a || a == 0.0) {
        b
    } else {
        a
    }
}

impl Solver<'_> {
    /// The room between the bounds of component `j`; infinite if they leave none.
    fn width(&self, j: usize) -> f64 {
        let (lower, upper) = match j < self.shape.states || j >= self.shape.n {
            true => self.request.limits(j),
            false => self.request.start_limits(j).unwrap_or_default(),
        };
        if upper > lower {
            upper - lower
        } else {
            f64::INFINITY
        }
    }

    /// Notes the largest magnitude of each component, the fixed end included.
    fn note_peaks(&mut self) {
        let nz = self.shape.nz();
        for j in 0..nz {
            let end = self.request.fixed_end(j).map_or(0.0, f64::abs);
            self.sizes.peak[j] = peak(quads(self.now.z), nz, j).max(end);
        }
    }

    /// Estimates the size of each component from the first iterate.
    ///
    /// A guess is often zero. So a size is also at least the change that has a full effect on
    /// another state or on the cost, unless the bounds or the dynamics allow less.
    pub fn estimate_sizes(&mut self) {
        let (Shape { steps, n, .. }, nz) = (self.shape, self.shape.nz());
        self.note_peaks();
        self.sum_sensitivities();
        (0..nz).for_each(|j| self.sizes.z[j] = known(self.sizes.peak[j].min(self.width(j))));
        self.propagate_sizes();
        let fallbacks: [fn(&Self, usize) -> f64; 3] = [
            Self::distance_to_go,
            |solver, j| known(0.5 * solver.width(j)),
            |_, _| 1.0,
        ];
        for fallback in fallbacks {
            for j in 0..nz {
                if self.sizes.z[j] == 0.0 {
                    self.sizes.z[j] = fallback(self, j);
                }
            }
            if self.sizes.z[..nz].contains(&0.0) {
                self.propagate_sizes();
            }
        }
        self.sizes.initial.copy_from_slice(self.sizes.z);
        for i in 0..n {
            // A state is at least as large as one step can make it.
            let moved = self.farthest_move(i) / steps as f64;
            self.sizes.z[i] = self.sizes.z[i].max(known(moved.min(self.width(i))));
        }
        self.sizes.initial.copy_from_slice(self.sizes.z);
    }

    /// Sums the magnitudes of the derivatives along the horizon.
    fn sum_sensitivities(&mut self) {
        self.vectorized(
            #[inline(always)]
            |solver| {
                let (n, nz, model) = (solver.shape.n, solver.shape.nz(), &solver.model);
                for at in 0..n * nz {
                    solver.sizes.effects[at] = sum(model.jacobian, n * nz, at);
                }
                (0..n).for_each(|i| solver.sizes.effects[i * nz + i] = 0.0);
                for j in 0..nz {
                    solver.sizes.slopes[j] = sum(model.gradient, nz, j);
                    solver.sizes.curvatures[j] =
                        sum(model.hessian, solver.shape.triangle(), packed(j, j));
                }
            },
        );
    }

    /// How far another component could move state `i` over the horizon, by the sizes in `initial`.
    fn farthest_move(&self, i: usize) -> f64 {
        let nz = self.shape.nz();
        max_of(
            &self.sizes.effects[i * nz..][..nz],
            self.sizes.initial,
            |effect, size| effect * size,
        )
    }

    /// How far component `j` alone would have to move, to minimise the cost or to meet a row.
    fn distance_to_go(&self, j: usize) -> f64 {
        let mut most = known(self.sizes.slopes[j] / self.sizes.curvatures[j]);
        for Normal { row, slopes, .. } in normals(&self.shape, &self.sections, self.model.normals) {
            for (l, &g) in quads(self.now.g)[row].iter().enumerate() {
                let violation = match self.catalogue.kind(row * BLOCK + l) {
                    Kind::Inequality => g,
                    Kind::Equality | Kind::Piece => g.abs(),
                    _ => 0.0,
                };
                most = most.max(known(violation / slopes[j][l].abs()));
            }
        }
        most
    }

    /// Passes the sizes on to the causes of each state, and to its effects. Each grows at most once.
    fn propagate_sizes(&mut self) {
        let (n, nz) = (self.shape.n, self.shape.nz());
        for _ in 0..nz {
            self.sizes.initial.copy_from_slice(self.sizes.z);
            let (sizes, was) = (&self.sizes, &*self.sizes.initial);
            let term = |j: usize| was[j] * sizes.slopes[j].max(sizes.curvatures[j] * was[j]);
            let cost = (0..nz).map(term).fold(0.0, f64::max);
            for j in 0..nz {
                let (sizes, was) = (&self.sizes, &*self.sizes.initial);
                let on_states = (0..n)
                    .map(|i| was[i] / sizes.effects[i * nz + j])
                    .fold(0.0, least_known);
                let needed = least_known(
                    CAUSE_FACTOR * on_states,
                    libm::sqrt(cost / sizes.curvatures[j]),
                );
                let reached = if j < n { self.farthest_move(j) } else { 0.0 };
                let estimate = match was[j] {
                    size if size != 0.0 && (size != sizes.peak[j] || j < n && reached == 0.0) => {
                        0.0
                    }
                    _ if needed > 0.0 => least_known(needed, reached),
                    0.0 => EFFECT_FACTOR * reached,
                    _ => 0.0,
                };
                self.sizes.z[j] = was[j].max(known(estimate.min(0.5 * self.width(j))));
            }
            if self.sizes.z == self.sizes.initial {
                break;
            }
        }
    }

    /// Follows the iterate, if it has left a size far behind. Tells whether it had.
    pub fn follow_sizes(&mut self) -> bool {
        self.note_peaks();
        let current = |solver: &Self, j: usize| {
            let sizes = &solver.sizes;
            sizes.peak[j].min(solver.width(j)).max(sizes.initial[j])
        };
        let stale = |j: usize| {
            !(1.0 / SIZE_DRIFT..=SIZE_DRIFT).contains(&(current(self, j) / self.sizes.z[j]))
        };
        if !(0..self.shape.nz()).any(stale) {
            return false;
        }
        for j in 0..self.shape.nz() {
            self.sizes.z[j] = current(self, j);
        }
        self.size_unknowns();
        self.size_rows();
        true
    }

    /// Writes each component's size at the steps where it is an unknown.
    pub fn size_unknowns(&mut self) {
        let (Shape { steps, n, .. }, nz) = (self.shape, self.shape.nz());
        for j in 0..nz {
            let size = if self.request.pinned(j) {
                0.0
            } else {
                self.sizes.z[j]
            };
            (quads_mut(self.sizes.unknowns)[j..].iter_mut().step_by(nz))
                .for_each(|quad| *quad = [size; BLOCK]);
            for k in steps + usize::from(j < n)..self.shape.table(1) {
                self.sizes.unknowns[entry(nz, k, j)] = 0.0;
            }
            if !self.request.free_at_start(j) {
                self.sizes.unknowns[entry(nz, 0, j)] = 0.0;
            }
        }
    }
}
