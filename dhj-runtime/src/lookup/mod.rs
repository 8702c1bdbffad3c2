//! Measured data on uneven axes, as a tensor product of B-splines that a formula can read.

mod basis;
mod fit;

use std::vec::Vec;

use crate::error::{Error, LookupError};
use crate::grid::Spline;
use crate::numeric::fallback::ORDER_BITS;
use crate::parameters::carried;
use basis::{Basis, WIDTH};

/// The most axes.
const AXES: usize = 4;

/// A table of values on 1 to 4 uneven axes, which [`lookup`] reads, in a formula or outside one.
#[derive(Clone, Debug, PartialEq)]
pub struct Lookup<const N: usize> {
    axes: [Basis; N],
    /// With the last axis fastest.
    coefficients: Vec<f64>,
}

impl<const N: usize> Lookup<N> {
    /// The spline through `values`, which has one for each node, with the last axis fastest. Its
    /// ends are not-a-knot.
    ///
    /// # Errors
    ///
    /// If an axis is too short for the spline or does not rise strictly, if a number is not finite,
    /// or if there is not one value for each node.
    pub fn new(axes: [Vec<f64>; N], mut values: Vec<f64>, spline: Spline) -> Result<Self, Error> {
        check(&axes, &values, spline.degree() + 1)?;
        let bases = (axes.each_ref()).map(|points| Basis::not_a_knot(points, spline.degree()));
        let mut stride = values.len();
        for (basis, points) in bases.iter().zip(&axes) {
            stride /= points.len();
            fit::interpolate(basis, points, stride, &mut values);
        }
        Self::from_coefficients(bases, values)
    }

    fn from_coefficients(axes: [Basis; N], coefficients: Vec<f64>) -> Result<Self, Error> {
        match coefficients.iter().all(|number| number.is_finite()) {
            true => Ok(Self { axes, coefficients }),
            false => Err(LookupError::Overflow.into()),
        }
    }

    /// The sum over the axes from `axis` on, in the block of coefficients at `block`.
    fn contract(&self, terms: &[Terms; N], axis: usize, block: usize) -> f64 {
        let Some(Terms {
            first,
            weights,
            is_value,
        }) = terms.get(axis)
        else {
            return self.coefficients[block];
        };
        let (basis, mut line, mut heaviest) = (&self.axes[axis], [0.0; WIDTH], 0);
        for i in 0..=basis.degree {
            line[i] = self.contract(terms, axis + 1, block * basis.len() + first + i);
            if weights[i] > weights[heaviest] {
                heaviest = i;
            }
        }
        // The weights sum to 1 or 0. Taking differences keeps a flat stretch exactly flat.
        let base = line[heaviest];
        let change: f64 = (0..=basis.degree)
            .map(|i| weights[i] * (line[i] - base))
            .sum();
        if *is_value { base + change } else { change }
    }
}

impl Lookup<1> {
    /// The cubic through `values` that is monotone between neighbouring points, and so never
    /// overshoots them: PCHIP. It has one continuous derivative, and needs 2 points.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn shape_preserving(axes: [Vec<f64>; 1], values: Vec<f64>) -> Result<Self, Error> {
        check(&axes, &values, 2)?;
        let (basis, coefficients) = fit::shape_preserving(&axes[0], &values);
        Self::from_coefficients([basis], coefficients)
    }
}

/// What one axis contributes to a read.
struct Terms {
    first: usize,
    weights: [f64; WIDTH],
    /// Whether no derivative is taken in this axis.
    is_value: bool,
}

fn check(axes: &[Vec<f64>], values: &[f64], needed: usize) -> Result<(), LookupError> {
    if !(1..=AXES).contains(&axes.len()) {
        return Err(LookupError::Dimensions { axes: axes.len() });
    }
    for (axis, points) in axes.iter().enumerate() {
        for (entry, &value) in points.iter().enumerate() {
            let fault = match points[..entry].last() {
                _ if !value.is_finite() => "is not finite",
                Some(&before) if value == before => "repeats the one before it",
                Some(&before) if value < before => "is below the one before it; sort the axis",
                _ if (value - points[0]).is_infinite() => "is too far from the first for `f64`",
                _ => continue,
            };
            return Err(LookupError::Point {
                axis,
                entry,
                value,
                fault,
            });
        }
        if points.len() < needed {
            return Err(LookupError::TooFewPoints {
                axis,
                points: points.len(),
                needed,
            });
        }
    }
    let nodes = axes.iter().map(Vec::len).fold(1, usize::saturating_mul);
    if nodes != values.len() {
        return Err(LookupError::Length {
            nodes,
            values: values.len(),
        });
    }
    match values.iter().position(|value| !value.is_finite()) {
        Some(entry) => Err(LookupError::NonFinite {
            entry,
            value: values[entry],
        }),
        None => Ok(()),
    }
}

/// The value of `table` at `point`. It is linear in a coordinate that is beyond the ends of its
/// axis, and NaN if a coordinate is not finite.
///
/// In a formula, write `dhj::lookup` in full. It is then differentiated with the rest.
#[must_use]
pub fn lookup<const N: usize>(table: &Lookup<N>, point: [f64; N]) -> f64 {
    let mut value = [0.0];
    derivatives(table, &point, &[0], &mut value);
    value[0]
}

/// The derivatives of `table` at the start of `point`. Each of `parts` has the orders of one, with
/// the first axis in its lowest bits.
pub fn derivatives<const N: usize>(
    table: &Lookup<N>,
    point: &[f64],
    parts: &[u16],
    results: &mut [f64],
) {
    if !point[..N].iter().all(|x| x.is_finite()) {
        return results.fill(f64::NAN);
    }
    let firsts: [usize; N] = core::array::from_fn(|axis| table.axes[axis].first(point[axis]));
    for (&part, result) in parts.iter().zip(results) {
        let terms = core::array::from_fn(|axis| {
            let order = usize::from(part >> (ORDER_BITS * axis)) % (1 << ORDER_BITS);
            Terms {
                first: firsts[axis],
                weights: table.axes[axis].weights(firsts[axis], point[axis], order),
                is_value: order == 0,
            }
        });
        *result = table.contract(&terms, 0, 0);
    }
}

// A marked impl block may read a table in a private field.
#[diagnostic::do_not_recommend]
impl<const N: usize> carried::Plain for Lookup<N> {
    const CODE: [usize; 3] = [carried::LOOKUP, N, 0];
    type Same = Self;
    fn same(self) -> Self {
        self
    }
}

impl<const N: usize> carried::Decode for carried::Kind<{ carried::LOOKUP }, N, 0> {
    type Type = Lookup<N>;
    type Field<'a, Owner: 'a, StandIn> = carried::Lent<'a, Lookup<N>, StandIn>;
}
