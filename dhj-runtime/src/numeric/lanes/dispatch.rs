//! The run-time choice of an instruction set.

use super::{Real, vector};

/// An instruction set that the solvers can run on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Isa {
    /// One number at a time, with the features that the program was compiled for.
    Scalar,
    /// Two lanes on 64-bit Arm.
    Neon,
    /// Four lanes, with FMA.
    Avx2,
    /// Eight lanes.
    Avx512,
}

#[cfg(feature = "std")]
std::thread_local! {
    static CHOSEN: core::cell::Cell<Option<Isa>> = const { core::cell::Cell::new(None) };
}

impl Isa {
    /// The instruction sets of this processor, slowest first.
    #[inline]
    pub fn available() -> impl Iterator<Item = Self> {
        [Self::Scalar, Self::Neon, Self::Avx2, Self::Avx512]
            .into_iter()
            .filter(|&isa| vector::detect(isa))
    }

    /// The one that a solver called now, on this thread, would use.
    #[inline]
    pub fn current() -> Self {
        #[cfg(feature = "std")]
        if let Some(isa) = CHOSEN.get() {
            return isa;
        }
        Self::best()
    }

    #[inline]
    fn best() -> Self {
        for isa in [Self::Avx512, Self::Avx2, Self::Neon] {
            if vector::detect(isa) {
                return isa;
            }
        }
        Self::Scalar
    }

    /// Runs `body` with every solver that it calls on this instruction set, threads included.
    ///
    /// Where the processor lacks it, they run on [`Isa::Scalar`].
    #[cfg(feature = "std")]
    pub fn scope<T>(self, body: impl FnOnce() -> T) -> T {
        struct Restore(Option<Isa>);
        impl Drop for Restore {
            fn drop(&mut self) {
                CHOSEN.set(self.0);
            }
        }
        let isa = if vector::detect(self) {
            self
        } else {
            Self::Scalar
        };
        let _restore = Restore(CHOSEN.replace(Some(isa)));
        body()
    }
}

/// Work that can run on any number of lanes.
pub trait Task {
    /// The operations in the largest kernel that this runs.
    const OPERATIONS: usize;
    /// The result.
    type Output;
    /// Does the work. Implementations are `#[inline(always)]`.
    fn run<R: Real>(self) -> Self::Output;
}

/// Work on one number at a time that gains from FMA.
pub trait ScalarTask {
    /// The result.
    type Output;
    /// Does the work. Implementations are `#[inline(always)]`.
    fn run<R: Real<Mask = bool>>(self) -> Self::Output;
}

/// An unoptimised build gives each operation its own stack slots, too many in lanes past this.
const UNOPTIMISED_OPERATIONS: usize = 1000;

/// Runs `task` in the lanes of `isa`. Read [`Isa::current`] before handing work to threads.
#[inline]
pub fn dispatch<T: Task>(isa: Isa, task: T) -> T::Output {
    if const { cfg!(debug_assertions) && T::OPERATIONS > UNOPTIMISED_OPERATIONS } {
        f64::outline(|| task.run::<f64>())
    } else {
        vector::run(isa, task)
    }
}

/// Runs `task` on one lane of `isa`.
#[inline]
pub fn dispatch_scalar<T: ScalarTask>(isa: Isa, task: T) -> T::Output {
    vector::run_scalar(isa, task)
}
