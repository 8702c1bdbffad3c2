//! The maximum of a smooth function over a box, by the projected Newton method.
//!
//! Source: Bertsekas, *Projected Newton methods for optimization problems with simple constraints*.
//! Where the Hessian is not negative definite, its `L D Lᵀ` is modified. A concave function has no
//! other maximum; for the rest, [`Ascent::multistart`] looks for a higher one.
//!
//! An ascent ends at a maximum when the Hessian is definite and the Newton step is round-off, or is
//! within [`STAGNATION_TOLERANCE`] and no longer shrinks. It fails when no direction improves, when
//! a control passes [`DIVERGENCE_LIMIT`], or after [`MAX_ITERATIONS`].

use core::array::from_fn;

use crate::error::{ControlFailure, StepFailure};
use crate::numeric::ldl;
use crate::numeric::vector::dot;

/// The most steps of one ascent.
const MAX_ITERATIONS: usize = 300;
/// A control this large shows that the function has no maximum.
const DIVERGENCE_LIMIT: f64 = 1e40;
/// A Newton step of this [`length`] is taken even if the value does not show an increase.
const TRUSTED_STEP: f64 = 1e-6;
/// A Newton step of this length that no longer shrinks is round-off.
const STAGNATION_TOLERANCE: f64 = 1e-9;
/// A predicted increase within this many rounding errors is too small for values to confirm.
const UNRESOLVED_INCREASE: f64 = 1e3;
/// The lengths between which a line search backtracks, and its factor.
const LONGEST_STEP: f64 = 1e6;
const SHORTEST_STEP: f64 = 1e-18;
const BACKTRACKING: f64 = 0.4;
/// How far samples lie along an unbounded control, in units of `1 + |u|`.
const SAMPLING_RADIUS: f64 = 32.0;
/// The size given to a control that is zero, when a step is compared with it.
const SMALLEST_SIZE: f64 = 1e-16;
/// The corners of so many controls are sampled; any further controls repeat their pattern.
const CORNER_CONTROLS: usize = 6;
/// How many samples inside the box each control adds.
const SAMPLES_PER_CONTROL: usize = 8;
/// How many of the highest samples start an ascent.
const STARTS: usize = 4;
/// A pivot that is a smaller share of its diagonal entry than this is round-off.
const SMALLEST_PIVOT: f64 = 64.0 * f64::EPSILON;

/// A value, and a bound on its rounding error.
#[derive(Clone, Copy)]
pub struct Value {
    pub value: f64,
    pub rounding_error: f64,
}

/// A gradient and a Hessian.
pub type Expansion<const M: usize> = ([f64; M], [[f64; M]; M]);

/// The function. It fails outside its domain.
#[doc(hidden)]
pub trait Objective<const M: usize> {
    fn value(&self, u: &[f64; M]) -> Result<Value, StepFailure>;
    fn expansion(&self, u: &[f64; M]) -> Result<Expansion<M>, StepFailure>;
}

/// A point of the box, with its value.
#[derive(Clone, Copy)]
pub struct Candidate<const M: usize> {
    pub u: [f64; M],
    objective: Value,
}

/// `L D Lᵀ` of minus the Hessian in the controls whose bounds are not active.
pub struct ReducedHessian<const M: usize> {
    free: [bool; M],
    /// `L` below the diagonal, and `D⁻¹` on it.
    factors: [[f64; M]; M],
    /// The first control whose pivot was not positive, and was replaced.
    first_modified: Option<usize>,
}

impl<const M: usize> ReducedHessian<M> {
    pub fn new(bounds: &[(f64, f64); M], u: &[f64; M], (gradient, hessian): &Expansion<M>) -> Self {
        let free: [bool; M] = from_fn(|i| {
            let (low, high) = (u[i] <= bounds[i].0, u[i] >= bounds[i].1);
            !(low && (high || gradient[i] < 0.0) || high && gradient[i] > 0.0)
        });
        let mut factors = [[0.0; M]; M];
        for i in (0..M).filter(|&i| free[i]) {
            for j in (0..=i).filter(|&j| free[j]) {
                factors[i][j] = -hessian[i][j];
            }
        }
        let mut first_modified = None;
        ldl::factor(
            M,
            factors.as_flattened_mut(),
            &mut |i: usize, pivot: f64| {
                Some(if !free[i] {
                    0.0
                } else if pivot.is_finite() && pivot > SMALLEST_PIVOT * hessian[i][i].abs() {
                    1.0 / pivot.max(f64::MIN_POSITIVE)
                } else {
                    first_modified = first_modified.or(Some(i));
                    let unit_step = gradient[i].abs() / (1.0 + u[i].abs());
                    1.0 / pivot.abs().max(unit_step).max(f64::MIN_POSITIVE)
                })
            },
        );
        Self {
            free,
            factors,
            first_modified,
        }
    }

    /// `(-H)⁻¹ x` in the free controls, and zero in the others.
    pub fn solve(&self, x: &[f64; M]) -> [f64; M] {
        let mut y = from_fn(|i| if self.free[i] { x[i] } else { 0.0 });
        ldl::solve(self.factors.as_flattened(), &mut y);
        y
    }

    /// `L⁻ᵀ y`.
    fn solve_transposed(&self, mut y: [f64; M]) -> [f64; M] {
        ldl::backward(self.factors.as_flattened(), &mut y);
        y
    }
}

/// The search of one function over one box.
pub struct Ascent<'a, const M: usize> {
    pub objective: &'a dyn Objective<M>,
    pub bounds: &'a [(f64, f64); M],
}

/// The index of the largest magnitude.
fn argmax(values: &[f64]) -> usize {
    let sizes = values.iter().map(|value| value.abs()).enumerate();
    sizes
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map_or(0, |(index, _)| index)
}

/// The length of `step`, with each control measured against `1 + |u|`.
fn length<const M: usize>(step: &[f64; M], u: &[f64; M]) -> f64 {
    (0..M).map(|i| step[i].abs() / (1.0 + u[i].abs())).sum()
}

impl<const M: usize> Ascent<'_, M> {
    /// The point of the box that is nearest to `u`.
    fn project(&self, u: [f64; M]) -> Result<Candidate<M>, StepFailure> {
        let u = from_fn(|i| u[i].clamp(self.bounds[i].0, self.bounds[i].1));
        Ok(Candidate {
            u,
            objective: self.objective.value(&u)?,
        })
    }

    fn along(&self, from: &Candidate<M>, direction: &[f64; M], t: f64) -> Option<Candidate<M>> {
        self.project(from_fn(|i| from.u[i] + t * direction[i])).ok()
    }

    /// A local maximum near `guess`, or near a sampled point if that is outside the domain.
    pub fn local(&self, guess: [f64; M]) -> Result<Candidate<M>, StepFailure> {
        let mut candidate = match self.project(guess) {
            Ok(candidate) => candidate,
            Err(failure) => self.highest_samples(&guess)[0].ok_or(failure)?,
        };
        self.ascend(&mut candidate)?;
        Ok(candidate)
    }

    /// The highest maximum that is clearly above the local maximum `found`, if any shows.
    pub fn multistart(&self, found: &Candidate<M>) -> Result<Option<Candidate<M>>, StepFailure> {
        let (mut best, mut result) = (found.objective, Ok(None));
        for mut candidate in self.highest_samples(&found.u).into_iter().flatten() {
            let ascended = self.ascend(&mut candidate);
            if candidate.objective.value - candidate.objective.rounding_error
                > best.value + best.rounding_error
            {
                (best, result) = (candidate.objective, ascended.map(|()| Some(candidate)));
            }
        }
        result
    }

    /// The highest of the box's corners and of a Kronecker sequence within it, highest first.
    fn highest_samples(&self, centre: &[f64; M]) -> [Option<Candidate<M>>; STARTS] {
        // The generalised golden ratio, with `xᴹ⁺¹ = x + 1`, spreads points evenly in any dimension.
        let golden = (0..12).fold(2.0, |x, _| libm::pow(1.0 + x, 1.0 / (M as f64 + 1.0)));
        let strides: [f64; M] = from_fn(|i| libm::pow(golden, -(i as f64 + 1.0)));
        let corners = 1 << M.min(CORNER_CONTROLS);
        let mut highest = [None::<Candidate<M>>; STARTS];
        for n in 0..corners + SAMPLES_PER_CONTROL * (M + 3) {
            let u = from_fn(|i| {
                let corner = (n >> (i % CORNER_CONTROLS) & 1) as f64;
                let t = if n < corners {
                    corner
                } else {
                    (n as f64 * strides[i]) % 1.0
                };
                let reach = SAMPLING_RADIUS * (1.0 + centre[i].abs());
                match self.bounds[i] {
                    (lower, upper) if (upper - lower).is_finite() => lower + t * (upper - lower),
                    (lower, _) if lower.is_finite() && lower >= centre[i] - reach => {
                        lower + 2.0 * reach * t * t * t
                    }
                    (_, upper) if upper.is_finite() && upper <= centre[i] + reach => {
                        upper - 2.0 * reach * t * t * t
                    }
                    _ => centre[i] + 8.0 * reach * (t - 0.5) * (t - 0.5) * (t - 0.5),
                }
            });
            let Ok(candidate) = self.project(u) else {
                continue;
            };
            let lower = |held: &Option<Candidate<M>>| {
                held.is_none_or(|held| held.objective.value < candidate.objective.value)
            };
            if let Some(rank) = highest.iter().position(lower) {
                highest[rank..].rotate_right(1);
                highest[rank] = Some(candidate);
            }
        }
        highest
    }

    /// Moves `candidate` up to a strict local maximum, or as far as it goes.
    fn ascend(&self, candidate: &mut Candidate<M>) -> Result<(), StepFailure> {
        let (mut last, mut best) = (f64::INFINITY, f64::NEG_INFINITY);
        for _ in 0..MAX_ITERATIONS {
            if candidate.u.iter().any(|u| u.abs() > DIVERGENCE_LIMIT) {
                break;
            }
            let expansion = self.objective.expansion(&candidate.u)?;
            let reduced = ReducedHessian::new(self.bounds, &candidate.u, &expansion);
            let newton = reduced.solve(&expansion.0);
            let Value {
                value,
                rounding_error,
            } = candidate.objective;
            // Near the maximum the increase is below round-off, so test the length of the step.
            let size = length(&newton, &candidate.u);
            if reduced.first_modified.is_none()
                && (size <= TRUSTED_STEP
                    || dot(&newton, &expansion.0) <= UNRESOLVED_INCREASE * rounding_error)
            {
                let exact = (0..M).all(|i| {
                    newton[i].abs() <= f64::EPSILON * (candidate.u[i].abs() + SMALLEST_SIZE)
                });
                if exact {
                    return Ok(());
                }
                let next = self.along(candidate, &newton, 1.0);
                let kept = next.filter(|next| next.objective.value >= value - rounding_error);
                // In small units every step is short, so go on while the value increases.
                best = best.max(value + rounding_error);
                let higher = kept.or_else(|| self.line_search(candidate, &newton, false));
                let higher = higher.filter(|higher| higher.objective.value > best);
                if higher.is_none() && (last..=STAGNATION_TOLERANCE).contains(&size) {
                    return Ok(());
                }
                if let Some(next) = higher.or(kept).or(next.filter(|_| size <= TRUSTED_STEP)) {
                    (*candidate, last) = (next, size);
                    continue;
                }
            }
            *candidate = self.improve(candidate, &newton, &reduced)?;
        }
        Err(ControlFailure::NoMaximum {
            index: argmax(&candidate.u),
        }
        .into())
    }

    /// A higher point: along Newton's direction, one of non-negative curvature, or a single control.
    fn improve(
        &self,
        from: &Candidate<M>,
        newton: &[f64; M],
        reduced: &ReducedHessian<M>,
    ) -> Result<Candidate<M>, StepFailure> {
        let axis = |j: usize| from_fn(|i| if i == j { 1.0 + from.u[i].abs() } else { 0.0 });
        let convex = reduced
            .first_modified
            .map(|j| reduced.solve_transposed(axis(j)));
        let others = convex
            .into_iter()
            .chain((0..M).filter(|&j| reduced.free[j]).map(axis));
        let both_ways = others.flat_map(|direction| [direction, direction.map(|x| -x)]);
        let mut directions = core::iter::once(*newton).chain(both_ways);
        let extend = reduced.first_modified.is_some();
        directions
            .find_map(|direction| self.line_search(from, &direction, extend))
            .ok_or_else(|| {
                let index = argmax(newton);
                let size = length(newton, &from.u);
                if size > 0.0 && self.along(from, newton, TRUSTED_STEP / size).is_none() {
                    ControlFailure::NoMaximum { index }.into()
                } else {
                    ControlFailure::DegenerateMaximum {
                        index: reduced.first_modified.unwrap_or(index),
                    }
                    .into()
                }
            })
    }

    /// Shortens the step until it rises. With `extend`, lengthens one that rises at once.
    fn line_search(
        &self,
        from: &Candidate<M>,
        direction: &[f64; M],
        extend: bool,
    ) -> Option<Candidate<M>> {
        let above = |base: &Candidate<M>, t: f64| {
            let candidate = self.along(from, direction, t)?;
            (candidate.objective.value > base.objective.value + base.objective.rounding_error)
                .then_some(candidate)
        };
        let size = length(direction, &from.u);
        let start = (LONGEST_STEP / size).min(1.0);
        let mut lengths = core::iter::successors(Some(start), |t| Some(t * BACKTRACKING))
            .take_while(|t| t * size > SHORTEST_STEP);
        let (mut best, mut t) = lengths.find_map(|t| Some((above(from, t)?, t)))?;
        if extend && t == start {
            while t * size < DIVERGENCE_LIMIT
                && let Some(further) = above(&best, 4.0 * t)
            {
                (best, t) = (further, 4.0 * t);
            }
        }
        Some(best)
    }
}
