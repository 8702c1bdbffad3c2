//! The times of a scheme's steps.

use crate::error::StepFailure;
use crate::numeric::Real;

/// `t_k = start + k h`, in each lane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clock<R = f64> {
    pub(super) start: R,
    pub(super) h: R,
}

impl Clock {
    /// The clock of a discrete system, whose time is its index.
    pub(super) const INDEX: Self = Self { start: 0.0, h: 1.0 };

    #[inline]
    pub(super) fn check(self) -> Result<Self, StepFailure> {
        if self.h == 0.0 || !self.h.is_finite() {
            Err(StepFailure::StepSize { h: self.h })
        } else if self.start.is_finite() {
            Ok(self)
        } else {
            Err(StepFailure::NonFiniteParameter { name: "t0" })
        }
    }

    /// The same in every lane.
    #[inline(always)]
    pub(super) fn splat<R: Real>(self) -> Clock<R> {
        Clock {
            start: R::splat(self.start),
            h: R::splat(self.h),
        }
    }
}

impl<R: Real> Clock<R> {
    /// The time at an index, which need not be whole.
    #[inline(always)]
    pub(super) fn at(self, index: R) -> R {
        self.start + index * self.h
    }
}
