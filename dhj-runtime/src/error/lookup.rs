//! What can be wrong with the data of a lookup table.

/// The cause of an [`Error::Lookup`](super::Error::Lookup).
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum LookupError {
    /// There is no axis, or too many.
    #[error("a lookup table has 1 to 4 axes, not {axes}")]
    #[non_exhaustive]
    Dimensions {
        /// How many axes were given.
        axes: usize,
    },
    /// An axis is too short for the spline.
    #[error("axis {axis} has {points} points, and this spline needs at least {needed}")]
    #[non_exhaustive]
    TooFewPoints {
        /// Which axis.
        axis: usize,
        /// How many points it has.
        points: usize,
        /// How many it needs.
        needed: usize,
    },
    /// An entry of an axis is not finite, or not above the one before it.
    #[error("entry {entry} of axis {axis}, {value:?}, {fault}")]
    #[non_exhaustive]
    Point {
        /// Which axis.
        axis: usize,
        /// The entry's index.
        entry: usize,
        /// The entry.
        value: f64,
        /// What is wrong with it.
        fault: &'static str,
    },
    /// There is not one value for each node.
    #[error("the axes have {nodes} nodes, but there are {values} values")]
    #[non_exhaustive]
    Length {
        /// The product of the lengths of the axes.
        nodes: usize,
        /// How many values were given.
        values: usize,
    },
    /// A value is NaN or infinite.
    #[error("entry {entry} of the values, {value:?}, is not finite")]
    #[non_exhaustive]
    NonFinite {
        /// The entry's index.
        entry: usize,
        /// The entry.
        value: f64,
    },
    /// A shape-preserving table was asked for with several axes.
    #[error(
        "a shape-preserving table has 1 axis, not {axes}; `Spline::Linear` never overshoots on any number"
    )]
    #[non_exhaustive]
    ShapePreserving {
        /// How many axes were given.
        axes: usize,
    },
    /// The spline through the data is beyond the range of `f64`.
    #[error("the spline through these data overflows; use other units")]
    Overflow,
}
