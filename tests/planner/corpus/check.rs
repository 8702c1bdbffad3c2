//! The Karush–Kuhn–Tucker conditions of a plan, written out plainly.
//!
//! It shares nothing with the planner: the functions are `transition` and the model's own Rust, and
//! their derivatives are finite differences.

use super::case::{Case, Solution};

/// What finite differences can resolve.
const TOLERANCE: f64 = 1e-6;

/// The program's unknowns are each step's `z` end to end, and last the step size.
pub struct Program<'a> {
    case: &'a Case,
    plan: &'a Solution,
    pub x: Vec<f64>,
    /// The largest magnitude of each unknown's component along the plan.
    pub sizes: Vec<f64>,
}

/// A sum, with the sum of its terms' magnitudes.
#[derive(Clone, Copy, Debug, Default)]
struct Sum {
    value: f64,
    terms: f64,
}

impl Sum {
    fn add(&mut self, term: f64) {
        (self.value, self.terms) = (self.value + term, self.terms + term.abs());
    }
}

/// A scalar function of a few unknowns, in the Lagrangian with this multiplier.
pub struct Term {
    pub kind: Kind,
    pub multiplier: f64,
    pub value: f64,
    /// By unknown.
    pub slopes: Vec<(usize, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Cost,
    Inequality,
    Equality,
}

impl<'a> Program<'a> {
    pub fn new(case: &'a Case, plan: &'a Solution) -> Self {
        let h = plan.duration / (plan.z.len() - 1) as f64;
        let peak = |j: usize| {
            (plan.z.iter().filter_map(|z| z.get(j))).fold(0.0_f64, |most, z| most.max(z.abs()))
        };
        // A component that is zero throughout is judged in the model's own unit.
        let peaks: Vec<f64> = (0..case.bounds.len()).map(|j| peak(j).max(1e-3)).collect();
        let sizes = plan
            .z
            .iter()
            .flat_map(|z| &peaks[..z.len()])
            .copied()
            .chain([h])
            .collect();
        let x = plan.z.concat().into_iter().chain([h]).collect();
        Self {
            case,
            plan,
            x,
            sizes,
        }
    }

    fn steps(&self) -> usize {
        self.plan.z.len() - 1
    }

    /// The unknowns that step `k` reads; after the last step, those that the ends read.
    pub fn unknowns(&self, k: usize) -> Vec<usize> {
        let (n, nz) = (self.case.start.len(), self.case.bounds.len());
        match k < self.steps() {
            true => (k * nz..(k + 1) * nz + n)
                .chain([self.x.len() - 1])
                .collect(),
            false => (0..n).chain(k * nz..k * nz + n).collect(),
        }
    }

    /// The functions of step `k` at its unknowns `x`, each with its kind and multiplier.
    pub fn functions(&self, k: usize, x: &[f64]) -> Vec<(Kind, f64, f64)> {
        let nz = self.case.bounds.len();
        let (mut functions, rows) = if k < self.steps() {
            let ((next, cost), rows) = (self.case.step)(k, x[x.len() - 1], &x[..nz]);
            let gap = |(i, next): (usize, f64)| {
                (
                    Kind::Equality,
                    -self.plan.costates[k + 1][i],
                    next - x[nz + i],
                )
            };
            (
                next.into_iter()
                    .enumerate()
                    .map(gap)
                    .chain([(Kind::Cost, 1.0, cost)])
                    .collect(),
                rows,
            )
        } else {
            let (cost, rows) = (self.case.ends)(x);
            (vec![(Kind::Cost, 1.0, cost)], rows)
        };
        for ((kind, rows), multipliers) in [Kind::Inequality, Kind::Equality]
            .into_iter()
            .zip(rows)
            .zip(&self.plan.rows[k])
        {
            assert_eq!(rows.len(), multipliers.len());
            functions.extend(
                rows.into_iter()
                    .zip(multipliers)
                    .map(|(g, &multiplier)| (kind, multiplier, g)),
            );
        }
        functions
    }

    /// Every function, with its gradient by central differences of fourth order.
    pub fn terms(&self) -> Vec<Term> {
        let mut all = Vec::new();
        for k in 0..=self.steps() {
            let unknowns = self.unknowns(k);
            let x: Vec<f64> = unknowns.iter().map(|&j| self.x[j]).collect();
            let term = |(kind, multiplier, value)| Term {
                kind,
                multiplier,
                value,
                slopes: vec![],
            };
            let mut terms: Vec<Term> = self.functions(k, &x).into_iter().map(term).collect();
            for (place, &j) in unknowns.iter().enumerate() {
                let delta = 1e-5 * self.sizes[j];
                let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(|times| {
                    let mut x = x.clone();
                    x[place] += times * delta;
                    self.functions(k, &x)
                });
                for (i, term) in terms.iter_mut().enumerate() {
                    term.slopes.push((
                        j,
                        (a[i].2 - d[i].2 + 8.0 * (c[i].2 - b[i].2)) / (12.0 * delta),
                    ));
                }
            }
            all.extend(terms);
        }
        all
    }

    /// The bounds of unknown `j`, which are equal if it is given, and their multiplier if the plan has it.
    pub fn bounds(&self, j: usize) -> ((f64, f64), Option<f64>) {
        let (case, nz, steps) = (self.case, self.case.bounds.len(), self.steps());
        if j + 1 == self.x.len() {
            let (lower, upper) = case
                .free_time
                .unwrap_or((self.plan.duration, self.plan.duration));
            return ((lower / steps as f64, upper / steps as f64), None);
        }
        let (k, i) = (j / nz, j % nz);
        let (limits, multiplier) = (case.bounds[i], self.plan.bounds[k][i]);
        match (case.free_start.get(i), case.end.get(i)) {
            (Some(None), _) if k == 0 => ((case.start[i], case.start[i]), None),
            (Some(&Some((lower, upper))), _) if k == 0 => {
                ((lower.max(limits.0), upper.min(limits.1)), Some(multiplier))
            }
            (_, Some(&Some(end))) if k == steps => ((end, end), Some(self.plan.end[i])),
            _ => (limits, Some(multiplier)),
        }
    }

    /// The first-order conditions, each against its own terms.
    pub fn check(&self) -> Result<(), String> {
        let (terms, mut gradient) = (self.terms(), vec![Sum::default(); self.x.len()]);
        let mut cost = Sum::default();
        for term in &terms {
            let size = term
                .slopes
                .iter()
                .map(|&(j, slope)| slope.abs() * self.sizes[j])
                .sum::<f64>()
                + term.value.abs();
            for &(j, slope) in &term.slopes {
                gradient[j].add(term.multiplier * slope);
                // The round-off of the differences, and the slope's change over a small move.
                gradient[j].terms += 1e-4 * (term.multiplier * size).abs() / self.sizes[j];
            }
            let violation = match term.kind {
                Kind::Cost => {
                    cost.add(term.value);
                    0.0
                }
                Kind::Inequality => term.value,
                Kind::Equality => term.value.abs(),
            };
            if violation.is_nan() || violation > 0.1 * TOLERANCE * size {
                return Err(format!(
                    "a row of {:?} is violated by {violation:e}",
                    term.slopes
                ));
            }
        }
        if (cost.value - self.plan.cost).abs() > 0.1 * TOLERANCE * cost.terms {
            return Err(format!(
                "the cost is {}, not {}",
                cost.value, self.plan.cost
            ));
        }
        for term in terms.iter().filter(|term| term.kind == Kind::Inequality) {
            let work = term
                .slopes
                .iter()
                .filter(|slope| slope.1 != 0.0)
                .map(|&(j, _)| gradient[j].terms * self.sizes[j]);
            if term.multiplier < 0.0
                || term.multiplier * -term.value
                    > TOLERANCE * work.fold(0.0, f64::max).max(1e-12 * cost.terms)
            {
                return Err(format!(
                    "a constraint at {:e} has the multiplier {:e}",
                    term.value, term.multiplier
                ));
            }
        }
        for (j, (&x, sum)) in self.x.iter().zip(&gradient).enumerate() {
            let ((lower, upper), multiplier) = self.bounds(j);
            let (size, multiplier) = (self.sizes[j], multiplier.unwrap_or(-sum.value));
            let scale = (sum.terms + multiplier.abs()).max(1e-12 * cost.terms / size);
            let room = if multiplier > 0.0 {
                upper - x
            } else {
                x - lower
            };
            if x < lower - 1e-12 * size || x > upper + 1e-12 * size {
                return Err(format!("unknown {j} is {x}, outside its bounds"));
            }
            let error = (sum.value + multiplier)
                .abs()
                .max(multiplier.abs() * (room / size).min(1.0));
            if error.is_nan() || error > TOLERANCE * scale {
                return Err(format!(
                    "unknown {j} is not stationary: {sum:?}, with the multiplier {multiplier:e} at {room:e} from its bound"
                ));
            }
        }
        Ok(())
    }

    /// The second-order condition: the Lagrangian's Hessian is positive semidefinite along every
    /// direction that keeps the equalities, and the inequalities that press.
    ///
    /// By Finsler's lemma it is so if `H + ρ AᵀA` has a Cholesky factor for a large `ρ`.
    pub fn curves_up(&self) -> bool {
        let len = self.x.len();
        let mut matrix = vec![vec![0.0; len]; len];
        for k in 0..=self.steps() {
            let unknowns = self.unknowns(k);
            let lagrangian = |moves: [(usize, f64); 2]| {
                let mut x: Vec<f64> = unknowns.iter().map(|&j| self.x[j]).collect();
                moves
                    .into_iter()
                    .for_each(|(place, by)| x[place] += 1e-4 * by * self.sizes[unknowns[place]]);
                self.functions(k, &x)
                    .iter()
                    .map(|(_, multiplier, value)| multiplier * value)
                    .sum::<f64>()
            };
            for (a, &i) in unknowns.iter().enumerate() {
                for (b, &j) in unknowns.iter().enumerate().filter(|&(_, &j)| j <= i) {
                    let corner = |s: f64, t: f64| s * t * lagrangian([(a, s), (b, t)]);
                    matrix[i][j] += (corner(1.0, 1.0)
                        + corner(1.0, -1.0)
                        + corner(-1.0, 1.0)
                        + corner(-1.0, -1.0))
                        / 4e-8;
                }
            }
        }
        let scale = self.plan.cost.abs();
        let presses = |multiplier: f64, size: f64| multiplier.abs() * size > 1e-8 * scale;
        for term in self.terms().iter().filter(|term| term.kind != Kind::Cost) {
            let slopes: Vec<_> = term
                .slopes
                .iter()
                .map(|&(j, slope)| (j, slope * self.sizes[j]))
                .collect();
            let size = slopes.iter().map(|slope| slope.1.abs()).sum();
            for &(i, a) in slopes
                .iter()
                .filter(|_| term.kind == Kind::Equality || presses(term.multiplier, size))
            {
                (slopes.iter().filter(|slope| slope.0 <= i))
                    .for_each(|&(j, b)| matrix[i][j] += 1e8 * scale * a * b / (size * size));
            }
        }
        for j in 0..len {
            let ((lower, upper), multiplier) = self.bounds(j);
            let held = lower == upper
                || multiplier.is_some_and(|multiplier| presses(multiplier, self.sizes[j]));
            matrix[j][j] += scale * if held { 1e8 } else { TOLERANCE };
        }
        for i in 0..len {
            let (above, rest) = matrix.split_at_mut(i);
            let row = &mut rest[0];
            let first = row.iter().position(|&entry| entry != 0.0).unwrap_or(i);
            for j in first..i {
                row[j] =
                    (row[j] - (first..j).map(|l| row[l] * above[j][l]).sum::<f64>()) / above[j][j];
            }
            row[i] = (row[i] - row[first..i].iter().map(|entry| entry * entry).sum::<f64>()).sqrt();
        }
        (0..len).all(|i| matrix[i][i] > 0.0)
    }
}
