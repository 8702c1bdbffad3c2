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
