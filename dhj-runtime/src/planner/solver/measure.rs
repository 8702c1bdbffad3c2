//! The sizes of a problem's numbers, and how far an iterate is from optimal.

use super::evaluate::normals;
use super::state::Solver;
use super::vector::{column_max, column_peak};
use crate::numeric::vector::{larger, long_dot, max_of, sum_of};
use crate::planner::layout::{Shape, padded};

/// The errors of an iterate.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Errors {
    pub cost: f64,
    /// The largest violation, in the user's units.
    pub violation: f64,
    /// The largest error in the equations that are held exactly, against its size.
    pub primal: f64,
    /// The same, for all equations and in the tolerance's units.
    pub feasibility: f64,
    /// The largest entry of the Lagrangian's gradient, in units of cost.
    pub dual: f64,
    /// That against the size of its terms.
    pub stationarity: f64,
    /// The mean of `s λ`.
    pub gap: f64,
    /// The error in units of cost that the tolerance is a share of.
    pub grain: f64,
    /// The optimality residual, against the size of its terms.
    pub residual: f64,
    /// A stricter one, nearly absolute, that is met unless round-off forbids it.
    pub strict: f64,
}

/// The error that the tolerance is a share of, for a number of this size: absolute, unless the
/// number is small or so large that round-off would hide it.
pub(super) fn grain(size: f64) -> f64 {
    larger(size.min(1.0), 1e-4 * size)
}

/// A size this many times the least one suggests that other unknowns have large units too.
const LARGE: f64 = 10.0;

/// How much tighter than the tolerance complementarity is: the cost's error is its sum.
pub(super) const COMPLEMENTARITY: f64 = 1e-2;

impl Solver<'_> {
    /// The size that component `j` of `z` has now; zero for a pinned control.
    fn size(&self, j: usize) -> f64 {
        let (lower, upper) = self.request.limits(j);
        let end = self.request.end.get(j).copied().flatten().unwrap_or(0.0);
        let size = self.sizes.peak[j].max(end.abs()).max(self.sizes.least[j]);
        match upper - lower {
            _ if self.request.pinned(j) => 0.0,
            0.0 => size,
            width => size.min(width),
        }
    }

    /// Notes the peaks of `z`, and tells whether they have left the sizes far behind.
    pub fn outgrown(&mut self) -> bool {
        let nz = self.shape.nz();
        let mut outgrown = false;
        for j in 0..nz {
            self.sizes.peak[j] = column_peak(self.now.z, j, nz);
            let (size, was) = (self.size(j), self.sizes.z[j]);
            outgrown |= size > 30.0 * was || was > 30.0 * size;
        }
        outgrown
    }

    /// Lowers the least size of each unknown in which the cost curves far more than in another.
    pub fn find_least_sizes(&mut self) {
        let (nz, end) = (self.shape.nz(), self.end());
        self.sizes.least.fill(1.0);
        self.outgrown();
        let curvature = |j: usize| column_peak(&self.model.diagonal[..end], j, nz);
        let bends = (0..nz).map(|j| curvature(j) * self.size(j) * self.size(j));
        let gentlest = bends
            .filter(|&bend| bend > 0.0)
            .fold(f64::INFINITY, f64::min);
        let cost = sum_of(self.now.costs, self.now.costs, |cost, _| cost.abs());
        let reference = 1e4 * gentlest.max(cost / self.shape.steps as f64);
        for j in 0..nz {
            self.sizes.least[j] = libm::sqrt(reference / curvature(j)).min(1.0);
        }
        let largest = (0..nz).map(|j| self.size(j)).fold(0.0, f64::max);
        if largest > LARGE * self.shape.steps as f64 {
            for _ in 0..self.shape.n {
                self.raise_least_sizes(largest, cost);
            }
        }
    }

    /// Raises the least size of each unknown that must move very far to change a state or the cost.
    fn raise_least_sizes(&mut self, largest: f64, cost: f64) {
        let (Shape { steps, n, .. }, nz) = (self.shape, self.shape.nz());
        let (model, wz) = (&self.model, padded(nz));
        for j in 0..nz {
            let mut telling = largest
                .min(cost / column_peak(model.gradient, j, nz))
                .min(libm::sqrt(cost / column_peak(model.diagonal, j, nz)));
            for i in (0..n).filter(|&i| i != j) {
                telling =
                    telling.min(self.size(i) / column_peak(model.jacobian, i * wz + j, n * wz));
            }
            if telling > LARGE * steps as f64 {
                self.sizes.least[j] = self.sizes.least[j].max(telling / (LARGE * steps as f64));
            }
        }
    }

    /// Takes the sizes of the unknowns and the inequalities from the iterate.
    pub fn resize(&mut self) {
        let Shape { steps, paths, .. } = self.shape;
        self.outgrown();
        for j in 0..self.shape.nz() {
            self.sizes.z[j] = self.size(j);
        }
        for bound in self.request.bounds() {
            self.sizes.g[bound.rows].fill(self.sizes.z[bound.variable]);
        }
        let sizes = &mut self.sizes.g[self.first_path..];
        for ((_, normal), size) in normals(&self.shape, self.model.normals).zip(&mut *sizes) {
            *size = max_of(normal, self.sizes.z, |slope, size| slope.abs() * size);
        }
        let g = &self.now.g[self.first_path..];
        let or_value = |slope: f64, value: f64| match (slope, value) {
            (0.0, 0.0) => 1.0,
            _ => slope.max(value.min(1.0)),
        };
        let (path, terminal) = sizes.split_at_mut(steps * paths);
        for r in 0..paths {
            let value = column_peak(&g[..path.len()], r, paths);
            let size = or_value(column_peak(path, r, paths), value);
            path[r..]
                .iter_mut()
                .step_by(paths)
                .for_each(|to| *to = size);
        }
        for (size, g) in terminal.iter_mut().zip(&g[path.len()..]) {
            *size = or_value(*size, g.abs());
        }
    }

    /// The size of one step's cost: the mean of its largest slope or, if `curved`, curvature.
    pub fn cost_unit(&self, curved: bool) -> f64 {
        let (nz, sizes) = (self.shape.nz(), &*self.sizes.z);
        let steps =
            (self.model.gradient.chunks_exact(nz)).zip(self.model.diagonal.chunks_exact(nz));
        let largest = |(slopes, curvatures)| {
            let slope = max_of(slopes, sizes, |slope, size| slope.abs() * size);
            let bend = max_of(curvatures, sizes, |bend, size| bend.abs() * size * size);
            if curved { slope.max(bend) } else { slope }
        };
        let unit = steps.map(largest).sum::<f64>() / self.shape.steps as f64;
        if unit.is_normal() || !curved {
            unit
        } else {
            1.0
        }
    }

    /// The least size that the terms of the optimality conditions count as having, since all may
    /// vanish at the optimum. A stiff term must not hide the `whole` cost or a gentle control.
    fn least_term(&self, whole: f64) -> f64 {
        let (n, nz, unit) = (self.shape.n, self.shape.nz(), self.progress.unit);
        let most = unit.min(1.0);
        if whole >= most || whole == 0.0 {
            return most;
        }
        let bend = |j: usize| {
            let size = self.sizes.peak[j]
                .min(self.sizes.z[j])
                .max(1e-2 * self.sizes.z[j]);
            column_peak(self.model.diagonal, j, nz) * size * size
        };
        let bends = (n..nz).map(bend).filter(|&bend| bend > 0.0);
        bends.fold(most, f64::min).max(whole).max(1e-6 * most)
    }

    /// The errors of the iterate. Its peaks must be noted.
    pub fn measure(&mut self) -> Errors {
        let (n, nz, end) = (self.shape.n, self.shape.nz(), self.end());
        let (now, model, lambda) = (&self.now, &self.model, &*self.duals.lambda);
        let mut errors = Errors {
            cost: sum_of(now.costs, now.costs, |cost, _| cost),
            gap: long_dot(now.s, lambda) / self.rows.max(1) as f64,
            ..Errors::default()
        };
        let (mut slope, mut costate, mut terms) = (0.0, 0.0, 0.0);
        for (j, &size) in self.sizes.z.iter().enumerate() {
            // The start is given, so the Lagrangian need not be stationary in it.
            let free = if j < n { j + nz } else { j };
            errors.dual = larger(errors.dual, size * column_peak(model.residual, free, nz));
            slope = larger(slope, size * column_peak(model.gradient, j, nz));
            terms = larger(
                terms,
                size * column_max(now.z.len(), j, nz, |at| model.diagonal[at] * now.z[at]),
            );
            if j < n {
                costate = larger(costate, size * column_peak(self.duals.y, j + n, n));
                let gap = column_peak(now.gap, j, n);
                let miss = self.request.end[j].map_or(0.0, |to| (now.z[end + j] - to).abs());
                let held = if self.progress.penalty.is_some() {
                    gap
                } else {
                    gap.max(miss)
                };
                errors.primal = larger(errors.primal, held / size);
                errors.violation = larger(errors.violation, gap.max(miss));
                let grain = grain(size.max(self.sizes.peak[j]));
                errors.feasibility = larger(errors.feasibility, gap.max(miss) / grain);
            }
        }
        let (soft, relaxed) = (self.first_soft, self.first_relaxed());
        for row in soft..self.rows {
            let (g, s, size) = (now.g[row], now.s[row], self.sizes.g[row]);
            let error = (g + s).abs() - 1e-6 * s;
            if error > 0.0 {
                errors.violation = larger(errors.violation, g);
                errors.feasibility = larger(errors.feasibility, error / grain(size));
                if row < relaxed {
                    errors.primal = larger(errors.primal, error / size);
                }
            }
        }
        let unit = self.progress.unit;
        // The multipliers of degenerate constraints can grow without limit, and excuse nothing.
        let credible = match self.progress.penalty {
            Some(_) => costate,
            None => costate.min(1e4 * (unit * self.shape.steps as f64).max(slope)),
        };
        self.progress.force = unit.max(slope).max(credible);
        let whole = slope.min(sum_of(now.costs, now.costs, |cost, _| cost.abs()));
        let (floor, terms) = (self.least_term(whole), terms.max(costate));
        errors.grain = floor.max(1e-4 * whole);
        let products = max_of(now.s, lambda, |s, lambda| s * lambda);
        let [loose, strict] =
            [1.0, 1e-4].map(|share| errors.dual / floor.max(share * slope).max(1e-7 * terms));
        errors.stationarity = loose;
        errors.residual = (errors.feasibility)
            .max(loose)
            .max(products / floor.max(0.01 * whole));
        errors.strict = (errors.feasibility)
            .max(strict)
            .max(products / (COMPLEMENTARITY * errors.grain));
        errors
    }
}
