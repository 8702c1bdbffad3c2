//! Axes, grids, and tables that interpolate with splines.

mod axis;
mod cell;
mod fit;
mod interpolant;
mod kinks;
mod line;
mod nodes;
#[cfg(feature = "serde")]
mod serialize;
mod spline;
mod table;
mod tensor;

pub use axis::Axis;
pub use nodes::Grid;
pub use spline::Spline;
pub use table::Table;

pub(crate) use cell::{Cell, Lanes};
pub(crate) use fit::Fitter;
pub(crate) use interpolant::{Interpolant, multilinear};
pub(crate) use kinks::{KinkFinder, minmod};
#[cfg(feature = "npz")]
pub(crate) use nodes::DEFAULT_MEMORY_LIMIT;
pub(crate) use nodes::{line_starts, strides};
pub(crate) use table::LARGEST_VALUE;
pub(crate) use tensor::LaneJet;
