//! Working storage whose size is a product of constants, which an array type cannot spell.

use crate::error::StepFailure;

/// The most numbers that go on the stack: 256 KiB.
const ON_STACK: usize = 1 << 15;

/// Runs `body` on `len` zeros: on the stack where they fit, and otherwise on the heap.
pub fn with<T>(
    len: usize,
    mut body: impl FnMut(&mut [f64]) -> Result<T, StepFailure>,
) -> Result<T, StepFailure> {
    let body: &mut dyn FnMut(&mut [f64]) -> _ = &mut body;
    match len {
        0..=256 => on_stack::<256, _>(len, body),
        257..=2048 => on_stack::<2048, _>(len, body),
        2049..=8192 => on_stack::<8192, _>(len, body),
        8193..=ON_STACK => on_stack::<ON_STACK, _>(len, body),
        #[cfg(feature = "std")]
        _ => body(&mut std::vec![0.0; len]),
        #[cfg(not(feature = "std"))]
        _ => Err(StepFailure::TooLarge),
    }
}

#[inline(never)]
fn on_stack<const LEN: usize, T>(len: usize, body: &mut dyn FnMut(&mut [f64]) -> T) -> T {
    body(&mut [0.0; LEN][..len])
}
