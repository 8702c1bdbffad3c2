//! What can be wrong with a grid, a table or a read from one.

/// The cause of an [`Error::Grid`](super::Error::Grid).
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GridError {
    /// The grid has no axis, or too many.
    #[error("a grid has 1 to 6 dimensions, not {dimensions}")]
    #[non_exhaustive]
    Dimensions {
        /// How many axes were given.
        dimensions: usize,
    },
    /// The ends of an axis do not make an interval that `f64` can divide.
    #[error("axis {axis}, from {lower:?} to {upper:?}, {fault}")]
    #[non_exhaustive]
    Interval {
        /// Which axis.
        axis: usize,
        /// Its lower end.
        lower: f64,
        /// Its upper end.
        upper: f64,
        /// What is wrong with them.
        fault: &'static str,
    },
    /// An axis has too few nodes.
    #[error("axis {axis} is too short: it has {nodes} nodes, and {user} needs at least {needed}")]
    #[non_exhaustive]
    TooFewNodes {
        /// Which axis.
        axis: usize,
        /// How many nodes it has.
        nodes: usize,
        /// How many it needs.
        needed: usize,
        /// What needs them.
        user: &'static str,
    },
    /// The work would pass the grid's memory limit. Nothing was allocated.
    #[error(
        "this grid needs {needed} bytes, over the memory limit of {limit}; use fewer nodes or \
         levels, or raise the limit with `Grid::with_memory_limit`"
    )]
    #[non_exhaustive]
    MemoryLimit {
        /// The bytes needed; `u64::MAX` stands for any more than that.
        needed: u64,
        /// The bytes allowed.
        limit: u64,
    },
    /// A point lies outside a bounded axis, or is not finite.
    #[error("the point is off the grid: {coordinate:?} is outside axis {axis}, [{lower}, {upper}]")]
    #[non_exhaustive]
    OffGrid {
        /// Which axis.
        axis: usize,
        /// The point's coordinate on it.
        coordinate: f64,
        /// Its lower end.
        lower: f64,
        /// Its upper end.
        upper: f64,
    },
    /// A point lies in a cell with a marked corner.
    #[error(
        "the table has no value here: node {node}, a corner of this cell, is marked: its value was \
         given as NaN, or its characteristic was off the grid or began where the initial table has \
         no value; widen the grid, take fewer steps, or read further from the marked nodes, which \
         are NaN in `values()`"
    )]
    #[non_exhaustive]
    Marked {
        /// The corner's place in the order of the nodes.
        node: usize,
    },
    /// There is not one value for each node.
    #[error("the grid has {nodes} nodes, but there are {values} values")]
    #[non_exhaustive]
    Length {
        /// How many nodes there are.
        nodes: usize,
        /// How many values were given.
        values: usize,
    },
    /// A value is NaN, infinite, or so large that its spline would overflow.
    #[error("the value at node {node}, {value:?}, is not finite or is beyond ±1e290")]
    #[non_exhaustive]
    NonFinite {
        /// The node's place in the order of the nodes.
        node: usize,
        /// Its value.
        value: f64,
    },
}
