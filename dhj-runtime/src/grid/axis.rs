//! One coordinate of a grid.

use crate::error::GridError;

/// Evenly spaced nodes on an interval or on a circle. [`Grid::new`](super::Grid::new) checks it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Axis {
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    lower: f64,
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    upper: f64,
    nodes: usize,
    periodic: bool,
}

impl Axis {
    /// A point this many cells past an end, or off a node, is there but for round-off.
    pub(crate) const ROUND_OFF: f64 = 1e-9;

    /// `nodes` nodes on `[lower, upper]`, with one at each end.
    pub const fn new(lower: f64, upper: f64, nodes: usize) -> Self {
        Self {
            lower,
            upper,
            nodes,
            periodic: false,
        }
    }

    /// `nodes` nodes on `[lower, upper)`, where `upper` is the same point as `lower`.
    pub const fn periodic(lower: f64, upper: f64, nodes: usize) -> Self {
        Self {
            periodic: true,
            ..Self::new(lower, upper, nodes)
        }
    }

    /// The lower end, which is the first node.
    pub const fn lower(&self) -> f64 {
        self.lower
    }

    /// The upper end.
    pub const fn upper(&self) -> f64 {
        self.upper
    }

    /// How many nodes there are.
    pub const fn nodes(&self) -> usize {
        self.nodes
    }

    /// Whether the ends are one point.
    pub const fn is_periodic(&self) -> bool {
        self.periodic
    }

    /// The distance between nodes.
    #[inline]
    pub fn spacing(&self) -> f64 {
        self.width() / self.cells() as f64
    }

    /// The coordinate of node `index`.
    #[inline]
    pub fn node(&self, index: usize) -> f64 {
        // Weighting the ends keeps a symmetric axis symmetric to the last bit.
        let (cells, index) = (self.cells() as f64, index as f64);
        self.lower * ((cells - index) / cells) + self.upper * (index / cells)
    }

    #[inline]
    pub(crate) fn width(&self) -> f64 {
        self.upper - self.lower
    }

    #[inline]
    pub(crate) fn cells(&self) -> usize {
        self.nodes.saturating_sub(usize::from(!self.periodic))
    }

    pub(super) const fn with_nodes(self, nodes: usize) -> Self {
        Self { nodes, ..self }
    }

    /// The node `offset` after node `index`, unless that is past an end.
    #[inline]
    pub(crate) fn shifted(&self, index: usize, offset: isize) -> Option<usize> {
        let (place, nodes) = (index as isize + offset, self.nodes as isize);
        if (0..nodes).contains(&place) {
            return Some(place as usize);
        }
        self.periodic.then(|| place.rem_euclid(nodes) as usize)
    }

    /// `x`, brought into `[lower, upper]` by whole turns if the axis is periodic.
    #[inline]
    pub(crate) fn wrap(&self, x: f64) -> f64 {
        if self.periodic && !(self.lower..self.upper).contains(&x) {
            self.lower + (x - self.lower).rem_euclid(self.width())
        } else {
            x
        }
    }

    /// `x`, moved by whole turns to be nearest to `target` if the axis is periodic.
    pub(crate) fn nearest_image(&self, x: f64, target: f64) -> f64 {
        let turns = ((target - x) / self.width()).round();
        if self.periodic {
            x + turns * self.width()
        } else {
            x
        }
    }

    pub(super) fn contains(&self, x: f64) -> bool {
        let slack = Self::ROUND_OFF * self.spacing();
        x.is_finite() && (self.periodic || (self.lower - slack..=self.upper + slack).contains(&x))
    }

    pub(super) fn require(
        &self,
        axis: usize,
        needed: usize,
        user: &'static str,
    ) -> Result<(), GridError> {
        if self.nodes < needed {
            return Err(GridError::TooFewNodes {
                axis,
                nodes: self.nodes,
                needed,
                user,
            });
        }
        Ok(())
    }

    pub(super) fn check(&self, axis: usize) -> Result<(), GridError> {
        let fault = if !self.width().is_finite() {
            "is not finite"
        } else if self.lower > self.upper {
            "is reversed: its lower end is above its upper end"
        } else if self.lower == self.upper {
            "is empty"
        } else if self.width() < 1e-140 {
            "is too narrow"
        } else if self.nodes == 0 {
            "is empty: it has no nodes"
        } else {
            return self.require(axis, 2, "a grid");
        };
        Err(self.fault(axis, fault))
    }

    /// Refuses nodes so close that they round to one number.
    pub(super) fn check_spacing(&self, axis: usize) -> Result<(), GridError> {
        if self.spacing() < 4.0 * f64::EPSILON * self.lower.abs().max(self.upper.abs()) {
            return Err(self.fault(axis, "is too narrow for its nodes to differ"));
        }
        Ok(())
    }

    fn fault(&self, axis: usize, fault: &'static str) -> GridError {
        GridError::Interval {
            axis,
            lower: self.lower,
            upper: self.upper,
            fault,
        }
    }
}
