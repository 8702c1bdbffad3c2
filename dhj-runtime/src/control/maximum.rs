//! The maximum of a smooth function over a box.
//!
//! Projected Newton steps climb to a local maximum. A concave function has no other; for the rest,
//! [`Ascent::survey`] looks for a higher one from points spread over the box.

use core::array::from_fn;

use crate::error::{ControlFailure, StepFailure};
use crate::numeric::ldl;
use crate::numeric::vector::dot;

const ITERATIONS: usize = 300;
/// A control this large has run away.
const RUNAWAY: f64 = 1e40;
/// A Newton step of this [`length`] is taken on trust.
const SHORT: f64 = 1e-6;
/// How far a survey looks along an unbounded control, in units of `1 + |u|`.
const REACH: f64 = 32.0;
/// How many of a survey's points are climbed from.
const CLIMBS: usize = 4;
/// A pivot that is a smaller share of its diagonal entry than this is round-off.
const SMALLEST_PIVOT: f64 = 64.0 * f64::EPSILON;

/// A value, and a bound on its rounding error.
#[derive(Clone, Copy)]
pub struct Height {
    pub value: f64,
    pub noise: f64,
}

/// A gradient and a Hessian.
pub type Slopes<const M: usize> = ([f64; M], [[f64; M]; M]);

/// The function. It fails outside its domain.
pub trait Objective<const M: usize> {
    fn height(&self, u: &[f64; M]) -> Result<Height, StepFailure>;
    fn slopes(&self, u: &[f64; M]) -> Result<Slopes<M>, StepFailure>;
}

/// A point of the box, with its value.
#[derive(Clone, Copy)]
pub struct Place<const M: usize> {
    pub u: [f64; M],
    height: Height,
}

/// `L D Lᵀ` of minus the Hessian in the controls that no bound holds.
pub struct Curvature<const M: usize> {
    free: [bool; M],
    /// `L` below the diagonal, and `D⁻¹` on it.
    factors: [[f64; M]; M],
    /// The first control whose pivot was not positive, and was replaced.
    flat: Option<usize>,
}

impl<const M: usize> Curvature<M> {
    pub fn new(bounds: &[(f64, f64); M], u: &[f64; M], (gradient, hessian): &Slopes<M>) -> Self {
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
        let mut flat = None;
        ldl::factor(
            M,
            factors.as_flattened_mut(),
            &mut |i: usize, pivot: f64| {
                Some(if !free[i] {
                    0.0
                } else if pivot.is_finite() && pivot > SMALLEST_PIVOT * hessian[i][i].abs() {
                    1.0 / pivot.max(f64::MIN_POSITIVE)
                } else {
                    flat = flat.or(Some(i));
                    let unit_step = gradient[i].abs() / (1.0 + u[i].abs());
                    1.0 / pivot.abs().max(unit_step).max(f64::MIN_POSITIVE)
                })
            },
        );
        Self {
            free,
            factors,
            flat,
        }
    }

    /// `(-H)⁻¹ x` in the free controls, and zero in the others.
    pub fn solve(&self, x: &[f64; M]) -> [f64; M] {
        let mut y = from_fn(|i| if self.free[i] { x[i] } else { 0.0 });
        ldl::solve(self.factors.as_flattened(), &mut y);
        y
    }

    /// `L⁻ᵀ y`.
    fn back(&self, mut y: [f64; M]) -> [f64; M] {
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
fn largest(values: &[f64]) -> usize {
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
    fn place(&self, u: [f64; M]) -> Result<Place<M>, StepFailure> {
        let u = from_fn(|i| u[i].clamp(self.bounds[i].0, self.bounds[i].1));
        Ok(Place {
            u,
            height: self.objective.height(&u)?,
        })
    }

    fn along(&self, from: &Place<M>, direction: &[f64; M], t: f64) -> Option<Place<M>> {
        self.place(from_fn(|i| from.u[i] + t * direction[i])).ok()
    }

    /// A local maximum near `guess`, or near a surveyed point if that is outside the domain.
    pub fn local(&self, guess: [f64; M]) -> Result<Place<M>, StepFailure> {
        let mut place = match self.place(guess) {
            Ok(place) => place,
            Err(failure) => self.highest_samples(&guess)[0].ok_or(failure)?,
        };
        self.climb(&mut place)?;
        Ok(place)
    }

    /// The highest maximum that is clearly above the local maximum `found`, if any shows.
    pub fn survey(&self, found: &Place<M>) -> Result<Option<Place<M>>, StepFailure> {
        let (mut best, mut verdict) = (found.height, Ok(None));
        for mut place in self.highest_samples(&found.u).into_iter().flatten() {
            let climbed = self.climb(&mut place);
            if place.height.value - place.height.noise > best.value + best.noise {
                (best, verdict) = (place.height, climbed.map(|()| Some(place)));
            }
        }
        verdict
    }

    /// The highest of the box's corners and of a Kronecker sequence within it, highest first.
    fn highest_samples(&self, centre: &[f64; M]) -> [Option<Place<M>>; CLIMBS] {
        // The generalised golden ratio, with `xᴹ⁺¹ = x + 1`, spreads points evenly in any dimension.
        let golden = (0..12).fold(2.0, |x, _| libm::pow(1.0 + x, 1.0 / (M as f64 + 1.0)));
        let strides: [f64; M] = from_fn(|i| libm::pow(golden, -(i as f64 + 1.0)));
        let corners = 1 << M.min(6);
        let mut highest = [None::<Place<M>>; CLIMBS];
        for n in 0..corners + 24 + 8 * M {
            let u = from_fn(|i| {
                let corner = (n >> (i % 6) & 1) as f64;
                let t = if n < corners {
                    corner
                } else {
                    (n as f64 * strides[i]) % 1.0
                };
                let reach = REACH * (1.0 + centre[i].abs());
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
            let Ok(place) = self.place(u) else { continue };
            let lower = |held: &Option<Place<M>>| {
                held.is_none_or(|held| held.height.value < place.height.value)
            };
            if let Some(rank) = highest.iter().position(lower) {
                highest[rank..].rotate_right(1);
                highest[rank] = Some(place);
            }
        }
        highest
    }

    /// Moves `place` up to a strict local maximum, or as far as it goes.
    fn climb(&self, place: &mut Place<M>) -> Result<(), StepFailure> {
        let (mut last, mut record) = (f64::INFINITY, f64::NEG_INFINITY);
        for _ in 0..ITERATIONS {
            if place.u.iter().any(|u| u.abs() > RUNAWAY) {
                break;
            }
            let slopes = self.objective.slopes(&place.u)?;
            let curvature = Curvature::new(self.bounds, &place.u, &slopes);
            let newton = curvature.solve(&slopes.0);
            let Height { value, noise } = place.height;
            // Values cannot tell the last steps apart, so those are judged by their length.
            let size = length(&newton, &place.u);
            if curvature.flat.is_none() && (size <= SHORT || dot(&newton, &slopes.0) <= 1e3 * noise)
            {
                let exact =
                    (0..M).all(|i| newton[i].abs() <= f64::EPSILON * (place.u[i].abs() + 1e-16));
                if exact {
                    return Ok(());
                }
                let next = self.along(place, &newton, 1.0);
                let kept = next.filter(|next| next.height.value >= value - noise);
                // In small units every step is short, so one that truly rises is never the last.
                record = record.max(value + noise);
                let higher = kept.or_else(|| self.search(place, &newton, false));
                let higher = higher.filter(|higher| higher.height.value > record);
                if higher.is_none() && (last..=1e-9).contains(&size) {
                    return Ok(());
                }
                if let Some(next) = higher.or(kept).or(next.filter(|_| size <= SHORT)) {
                    (*place, last) = (next, size);
                    continue;
                }
            }
            *place = self.rise(place, &newton, &curvature)?;
        }
        Err(ControlFailure::NoMaximum {
            index: largest(&place.u),
        }
        .into())
    }

    /// A higher point: along Newton's direction, one of no concavity, or a single control.
    fn rise(
        &self,
        from: &Place<M>,
        newton: &[f64; M],
        curvature: &Curvature<M>,
    ) -> Result<Place<M>, StepFailure> {
        let axis = |j: usize| from_fn(|i| if i == j { 1.0 + from.u[i].abs() } else { 0.0 });
        let convex = curvature.flat.map(|j| curvature.back(axis(j)));
        let others = convex
            .into_iter()
            .chain((0..M).filter(|&j| curvature.free[j]).map(axis));
        let both_ways = others.flat_map(|direction| [direction, direction.map(|x| -x)]);
        let mut directions = core::iter::once(*newton).chain(both_ways);
        let extend = curvature.flat.is_some();
        directions
            .find_map(|direction| self.search(from, &direction, extend))
            .ok_or_else(|| {
                let index = largest(newton);
                let size = length(newton, &from.u);
                if size > 0.0 && self.along(from, newton, 1e-6 / size).is_none() {
                    ControlFailure::NoMaximum { index }.into()
                } else {
                    ControlFailure::DegenerateMaximum {
                        index: curvature.flat.unwrap_or(index),
                    }
                    .into()
                }
            })
    }

    /// Shortens the step until it rises. With `extend`, lengthens one that rises at once.
    fn search(&self, from: &Place<M>, direction: &[f64; M], extend: bool) -> Option<Place<M>> {
        let above = |base: &Place<M>, t: f64| {
            let place = self.along(from, direction, t)?;
            (place.height.value > base.height.value + base.height.noise).then_some(place)
        };
        let size = length(direction, &from.u);
        let start = (1e6 / size).min(1.0);
        let mut lengths =
            core::iter::successors(Some(start), |t| Some(t * 0.4)).take_while(|t| t * size > 1e-18);
        let (mut best, mut t) = lengths.find_map(|t| Some((above(from, t)?, t)))?;
        if extend && t == start {
            while t * size < RUNAWAY
                && let Some(further) = above(&best, 4.0 * t)
            {
                (best, t) = (further, 4.0 * t);
            }
        }
        Some(best)
    }
}
