//! Measured data on uneven axes, as a tensor product of B-splines that a formula can read.

mod basis;
mod fit;
mod read;
#[cfg(feature = "serde")]
mod serialize;

use std::vec::Vec;

use crate::error::{Error, LookupError};
use crate::grid::Spline;
use crate::parameters::carried;
use basis::Basis;
pub use read::derivatives;

/// The most axes.
const AXES: usize = 4;

/// A table of values on 1 to 4 uneven axes, which [`lookup`] reads, in a formula or outside one.
#[derive(Clone, Debug, PartialEq)]
pub struct Lookup<const N: usize> {
    axes: [Basis; N],
    /// With the last axis fastest.
    coefficients: Vec<f64>,
    data: Data,
}

/// What a table is made from, and saved as.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename = "Lookup")
)]
struct Data {
    axes: Vec<Vec<f64>>,
    values: Vec<f64>,
    interpolation: Interpolation,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Interpolation {
    Spline(Spline),
    ShapePreserving,
    Natural,
}

impl<const N: usize> Lookup<N> {
    /// The spline through `values`, which has one for each node, with the last axis fastest. Its
    /// ends are not-a-knot.
    ///
    /// # Errors
    ///
    /// If an axis is too short for the spline or does not rise strictly, if a number is not finite,
    /// or if there is not one value for each node.
    pub fn new(axes: [Vec<f64>; N], values: Vec<f64>, spline: Spline) -> Result<Self, Error> {
        Self::fit(axes, values, Interpolation::Spline(spline))
    }

    /// The natural cubic spline through `values`, which has no curvature at the ends of an axis. So it
    /// keeps two continuous derivatives where it goes on as a straight line. An axis needs 2 points.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn natural(axes: [Vec<f64>; N], values: Vec<f64>) -> Result<Self, Error> {
        Self::fit(axes, values, Interpolation::Natural)
    }

    /// The cubic through `values` that is monotone between neighbouring points, and so never
    /// overshoots them: PCHIP. It has one continuous derivative, and needs 2 points.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new), and if there is more than one axis: a product of such cubics is
    /// not monotone between the lines of its grid.
    pub fn shape_preserving(axes: [Vec<f64>; N], values: Vec<f64>) -> Result<Self, Error> {
        Self::fit(axes, values, Interpolation::ShapePreserving)
    }

    fn fit(
        axes: [Vec<f64>; N],
        values: Vec<f64>,
        interpolation: Interpolation,
    ) -> Result<Self, Error> {
        let (bases, coefficients) = match interpolation {
            Interpolation::Spline(spline) => {
                check(&axes, &values, spline.degree() + 1)?;
                let bases =
                    (axes.each_ref()).map(|points| Basis::not_a_knot(points, spline.degree()));
                let (mut coefficients, mut stride) = (values.clone(), values.len());
                for (basis, points) in bases.iter().zip(&axes) {
                    stride /= points.len();
                    fit::interpolate(basis, points, stride, &mut coefficients);
                }
                (bases, coefficients)
            }
            Interpolation::Natural => {
                check(&axes, &values, 2)?;
                let (mut coefficients, mut stride) = (values.clone(), values.len());
                let bases = axes.each_ref().map(|points| {
                    stride /= points.len();
                    coefficients = fit::natural(points, stride, &coefficients);
                    Basis::new(points, 3, points[1..points.len() - 1].iter().copied())
                });
                (bases, coefficients)
            }
            Interpolation::ShapePreserving if N > 1 => {
                return Err(LookupError::ShapePreserving { axes: N }.into());
            }
            Interpolation::ShapePreserving => {
                check(&axes, &values, 2)?;
                let (basis, coefficients) = fit::shape_preserving(&axes[0], &values);
                (core::array::from_fn(|_| basis.clone()), coefficients)
            }
        };
        if !coefficients.iter().all(|number| number.is_finite()) {
            return Err(LookupError::Overflow.into());
        }
        let data = Data {
            axes: axes.into(),
            values,
            interpolation,
        };
        Ok(Self {
            axes: bases,
            coefficients,
            data,
        })
    }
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
