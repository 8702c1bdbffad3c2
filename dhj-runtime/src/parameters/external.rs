//! Calls of a formula's lookups and roots.

use core::any::TypeId;

use super::Parameters;
use crate::numeric::{Real, Rounded};

/// A function of the arguments that a kernel calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum External {
    /// A table, which is read in all lanes at once.
    Lookup,
    /// A table that the time chooses, and so perhaps another in each lane.
    TimedLookup,
    /// A root, which is solved for one lane at a time.
    Root,
}

fn on_one_lane<M: Parameters + ?Sized, const P: usize>(
    model: &M,
    function: u32,
    operands: &[f64],
    parts: &[u16; P],
) -> [f64; P] {
    let mut values = [f64::NAN; P];
    match M::EXTERNALS[function as usize] {
        External::Root => M::root(model, function, operands, parts, &mut values),
        _ => M::lookup(model, function, operands, parts, &mut values),
    }
    values
}

/// The `parts` of an external function, in each lane.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn external<M: Parameters + ?Sized, R: Real, const N: usize, const P: usize>(
    model: &M,
    function: u32,
    operands: [R; N],
    parts: [u16; P],
) -> [R; P] {
    let at = |point: [f64; N]| on_one_lane(model, function, &point, &parts);
    let mut results = [R::zeroed(); P];
    if TypeId::of::<R>() == TypeId::of::<Rounded>() {
        with_errors(
            at,
            bytemuck::cast_slice(&operands),
            bytemuck::cast_slice_mut(&mut results),
        );
        return results;
    }
    if R::LANES > 1 && M::EXTERNALS[function as usize] == External::Lookup {
        M::lookup(model, function, &operands, &parts, &mut results);
        return results;
    }
    for lane in 0..R::LANES {
        let values = at(core::array::from_fn(|i| operands[i].lane(lane)));
        for i in 0..P {
            results[i].lanes_mut()[lane] = values[i];
        }
    }
    results
}

/// The results of `at`, each with what the errors of the operands can move it by.
fn with_errors<const N: usize, const P: usize>(
    at: impl Fn([f64; N]) -> [f64; P],
    operands: &[Rounded],
    results: &mut [Rounded],
) {
    let point = core::array::from_fn(|i| operands[i].value);
    for (result, value) in results.iter_mut().zip(at(point)) {
        *result = Rounded::new(value, f64::EPSILON * value.abs());
    }
    for i in (0..N).filter(|&i| operands[i].error > 0.0) {
        let mut moved = point;
        moved[i] += 2.0 * operands[i].error;
        for (result, value) in results.iter_mut().zip(at(moved)) {
            // `max` drops a NaN.
            result.error += (value - result.value).abs().max(0.0);
        }
    }
}

/// The same functions, for a kernel's fallback.
#[inline]
pub fn externals<M: Parameters + ?Sized>(model: &M) -> impl Fn(u32, &[f64], u16) -> f64 {
    move |function, operands, part| on_one_lane(model, function, operands, &[part])[0]
}
