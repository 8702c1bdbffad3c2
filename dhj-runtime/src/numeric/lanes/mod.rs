//! One real type for a number or for several at once, and the run-time choice between them.
//!
//! Code that is generic over [`Real`] gets its instruction set from the function that it is
//! inlined into. So everything between [`dispatch`] and the arithmetic is `#[inline(always)]`,
//! and uses `for` loops where a closure might be left behind. [`Real::outline`] makes a real call.

mod dispatch;
mod pair;
mod real;
mod rounded;
mod scalar;
mod swept;
mod vector;

pub use dispatch::{Isa, ScalarTask, Task, dispatch, dispatch_scalar};
pub use pair::Pair;
pub use real::{Mask, Real};
pub use rounded::Rounded;
pub use swept::Swept;
