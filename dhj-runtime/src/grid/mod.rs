//! Axes, grids, and tables that interpolate with splines.

mod axis;
mod cell;
mod coefficients;
mod filtered;
mod fit;
mod interpolant;
mod line;
mod nodes;
mod partition;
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
pub(crate) use filtered::{Filtered, Floor, Workspace, minmod};
pub(crate) use interpolant::{Interpolant, multilinear};
#[cfg(feature = "npz")]
pub(crate) use nodes::DEFAULT_MEMORY_LIMIT;
pub(crate) use nodes::strides;
pub(crate) use partition::{BATCH, Halo, Partition, Window};
pub(crate) use table::LARGEST_VALUE;
pub(crate) use tensor::LaneJet;
