//! Galerkin schemes of continuous control problems: the paper's section 7.

/// Binds `$name` to `&mut` zeros: on the stack, unless the model is so large that the arithmetic
/// dwarfs an allocation.
macro_rules! zeros {
    ($name:ident: $type:ty) => {
        let mut on_stack: $type;
        #[cfg(feature = "std")]
        let mut on_heap;
        #[cfg_attr(not(feature = "std"), allow(unused_labels))]
        let $name: &mut $type = 'place: {
            #[cfg(feature = "std")]
            if const { size_of::<$type>() > $crate::control::scheme::STACK_BYTES } {
                on_heap = bytemuck::zeroed_box::<$type>();
                break 'place &mut *on_heap;
            }
            on_stack = bytemuck::Zeroable::zeroed();
            &mut on_stack
        };
    };
}

/// The largest array of a scheme that goes on the stack.
#[cfg(feature = "std")]
const STACK_BYTES: usize = if cfg!(debug_assertions) {
    48 << 10
} else {
    192 << 10
};

mod derivatives;
mod handle;
mod held;
mod kernels;
mod linear;
mod owned;
mod rows;
mod solve;
mod stage;
mod step_size;
mod transcription;

pub use handle::{ControlScheme, Discretisation, Discretised};
pub use held::{HeldKernels, HeldModel};
pub use kernels::SchemeKernels;
pub use owned::OwnedScheme;
pub use stage::{ContinuousModel, InTime, StageCoefficients, StageHessian};
