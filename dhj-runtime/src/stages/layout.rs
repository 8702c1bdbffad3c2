//! The two ways to put an implicit step in lanes: a stage in each, or an orbit in each.

use core::marker::PhantomData;

use super::MAX_STAGES;
use crate::numeric::Real;

/// One number for each stage, on a cache line of its own.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(crate) struct Row<T>(pub [T; MAX_STAGES]);

/// How the numbers of a step map to lanes.
pub(crate) trait Layout {
    /// What a step has one of, such as a component of its state.
    type Orbit: Real;
    /// What the model's kernels run on.
    type Lanes: Real;
    /// How many stages one `Lanes` holds.
    const SPAN: usize;
    /// Whether the lanes are orbits.
    const ENSEMBLE: bool;

    /// The stages from `first` on.
    fn load(row: &Row<Self::Orbit>, first: usize) -> Self::Lanes;
    fn store(value: Self::Lanes, row: &mut Row<Self::Orbit>, first: usize);
    fn coefficients(row: &Row<f64>, first: usize) -> Self::Lanes;
    /// The same for every stage.
    fn spread(value: Self::Orbit) -> Self::Lanes;
    /// The largest over the stages.
    fn largest(value: Self::Lanes) -> Self::Orbit;
    /// `new`, but `old` in the orbits that are `frozen`.
    fn keep(frozen: <Self::Orbit as Real>::Mask, old: Self::Lanes, new: Self::Lanes)
    -> Self::Lanes;
}

/// One orbit, with a stage in each lane. Spare lanes have zero coefficients.
pub(crate) struct StageLanes<R>(PhantomData<R>);

impl<R: Real> Layout for StageLanes<R> {
    type Orbit = f64;
    type Lanes = R;
    const SPAN: usize = R::LANES;
    const ENSEMBLE: bool = false;

    #[inline(always)]
    fn load(row: &Row<f64>, first: usize) -> R {
        R::load(&row.0[first..])
    }
    #[inline(always)]
    fn store(value: R, row: &mut Row<f64>, first: usize) {
        value.store(&mut row.0[first..]);
    }
    #[inline(always)]
    fn coefficients(row: &Row<f64>, first: usize) -> R {
        Self::load(row, first)
    }
    #[inline(always)]
    fn spread(value: f64) -> R {
        R::splat(value)
    }
    #[inline(always)]
    fn largest(mut value: R) -> f64 {
        let lanes = value.lanes_mut();
        let mut width = R::LANES;
        while width > 1 {
            width /= 2;
            for lane in 0..width {
                lanes[lane] = lanes[lane].larger(lanes[lane + width]);
            }
        }
        lanes[0]
    }
    /// A single orbit that is frozen has left the loop.
    #[inline(always)]
    fn keep(_: bool, _: R, new: R) -> R {
        new
    }
}

/// An orbit in each lane, and one stage at a time.
pub(crate) struct OrbitLanes<R>(PhantomData<R>);

impl<R: Real> Layout for OrbitLanes<R> {
    type Orbit = R;
    type Lanes = R;
    const SPAN: usize = 1;
    const ENSEMBLE: bool = true;

    #[inline(always)]
    fn load(row: &Row<R>, first: usize) -> R {
        row.0[first]
    }
    #[inline(always)]
    fn store(value: R, row: &mut Row<R>, first: usize) {
        row.0[first] = value;
    }
    #[inline(always)]
    fn coefficients(row: &Row<f64>, first: usize) -> R {
        R::splat(row.0[first])
    }
    #[inline(always)]
    fn spread(value: R) -> R {
        value
    }
    #[inline(always)]
    fn largest(value: R) -> R {
        value
    }
    #[inline(always)]
    fn keep(frozen: R::Mask, old: R, new: R) -> R {
        R::select(frozen, old, new)
    }
}
