//! A model for each lane, which kernels read when they run on [`Swept`](crate::numeric::Swept).

use super::{Bound, Parameters, external, externals};
use crate::numeric::Real;
use crate::numeric::fallback::Program;

/// The most lanes that a [`Real`] has.
const MAX_LANES: usize = 32;

/// The models of a group of lanes, and their values.
#[repr(C, align(64))]
pub struct Sweep<'a, M: Parameters + ?Sized> {
    /// Room for the numbers as `[value][lane]`.
    values: [M::Values; MAX_LANES],
    models: [&'a M; MAX_LANES],
}

impl<'a, M: Parameters + ?Sized> Sweep<'a, M> {
    /// Whether one is small enough for the stack.
    pub(crate) const FITS: bool = size_of::<Self>() <= 1 << 17;

    /// Room for a group, with `model` in every lane but none of its values.
    pub(crate) fn new(model: &'a M) -> Self {
        Self {
            values: bytemuck::Zeroable::zeroed(),
            models: [model; MAX_LANES],
        }
    }

    /// Puts `bound` in one of the lanes of `R`.
    pub(crate) fn set_lane<R: Real>(&mut self, lane: usize, bound: &Bound<'a, M>) {
        let values: &mut [f64] = bytemuck::cast_slice_mut(&mut self.values);
        for (slot, &value) in bound.values.as_ref().iter().enumerate() {
            values[slot * R::LANES + lane] = value;
        }
        self.models[lane] = bound.model;
    }
}

impl<'a, M: Parameters + ?Sized> Bound<'a, M> {
    /// One of [`values`](Self::values), in each lane.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn value<R: Real>(&self, slot: usize) -> R {
        if const { R::SWEPT } {
            let sweep = self.sweep.expect("swept lanes have their models");
            R::load(&bytemuck::cast_slice(&sweep.values)[slot * R::LANES..])
        } else {
            R::splat(self.values.as_ref()[slot])
        }
    }

    /// The model of one lane, alone.
    pub(crate) fn lane(&self, lane: usize) -> Self {
        self.sweep
            .map_or(*self, |sweep| Self::unchecked(sweep.models[lane]))
    }

    /// The model of one of the lanes of `R`.
    #[inline(always)]
    pub(super) fn model_of<R: Real>(&self, lane: usize) -> &'a M {
        match self.sweep {
            Some(sweep) if R::SWEPT => sweep.models[lane],
            _ => self.model,
        }
    }

    /// [`external`], with each lane's own model.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn external<R: Real, const N: usize, const P: usize>(
        &self,
        function: u32,
        operands: [R; N],
        parts: [u16; P],
    ) -> [R; P] {
        if const { !R::SWEPT } {
            return external(self.model, function, operands, parts);
        }
        let mut results = [R::zeroed(); P];
        for lane in 0..R::LANES {
            let point = operands.map(|operand| operand.lane(lane));
            let values = external(self.model_of::<R>(lane), function, point, parts);
            for i in 0..P {
                results[i].lanes_mut()[lane] = values[i];
            }
        }
        results
    }

    /// [`Program::evaluate`], with each lane's own model.
    #[cold]
    #[inline(never)]
    pub fn evaluate_each<R: Real, const OUTPUTS: usize, const SLOTS: usize>(
        &self,
        program: &Program,
        inputs: &[R],
        [lanes, conflicts]: [u64; 2],
    ) -> [R; OUTPUTS] {
        let mut outputs = [R::zeroed(); OUTPUTS];
        for lane in (0..R::LANES).filter(|lane| lanes >> lane & 1 == 1) {
            let Self { model, values, .. } = self.lane(lane);
            let found = program.evaluate::<R, OUTPUTS, SLOTS>(
                values.as_ref(),
                &externals(model),
                inputs,
                1 << lane,
                conflicts,
            );
            for (output, found) in outputs.iter_mut().zip(found) {
                output.lanes_mut()[lane] = found.lane(lane);
            }
        }
        outputs
    }
}
