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

    /// Runs `body` with every solver that it calls on this instruction set, the solvers' own
    /// threads included. Where the processor lacks it, they run on [`Isa::Scalar`].
    ///
    /// This holds inside a rayon pool too: other jobs that the thread runs while a solver waits
    /// for its threads do not see the choice.
    ///
    /// # Your own threads
    /// The choice belongs to the calling thread, and rayon gives a library no way to see a job
    /// change threads. So open the scope inside what you hand to `install`, `join`, `par_iter` or
    /// `spawn`, and not around it. Around it, the work that goes to other threads would miss the
    /// choice, and jobs that rayon runs on this thread during your call would see it.
    ///
    /// ```text
    /// pool.install(|| isa.scope(|| system.advance_all(&mut states, steps)))
    /// ```
    #[cfg(feature = "std")]
    pub fn scope<T>(self, body: impl FnOnce() -> T) -> T {
        let isa = if vector::detect(self) {
            self
        } else {
            Self::Scalar
        };
        with_choice(Some(isa), body)
    }

    /// Runs `parallel`, which calls rayon and opens a scope of the given set in each of its jobs.
    /// Every parallel loop of a solver goes through here.
    ///
    /// A rayon worker that waits runs other jobs, which may be anyone's. So the thread's own
    /// choice is cleared until `parallel` returns.
    #[cfg(feature = "rayon")]
    pub(crate) fn fork<T>(parallel: impl FnOnce(Self) -> T) -> T {
        let isa = Self::current();
        with_choice(None, || parallel(isa))
    }
}

/// Sets this thread's choice until `body` returns or panics.
#[cfg(feature = "std")]
fn with_choice<T>(choice: Option<Isa>, body: impl FnOnce() -> T) -> T {
    struct Restore(Option<Isa>);
    impl Drop for Restore {
        fn drop(&mut self) {
            CHOSEN.set(self.0);
        }
    }
    let _restore = Restore(CHOSEN.replace(choice));
    body()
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

/// In a debug build, larger kernels run on one lane: each operation has its own stack slots there,
/// and wider ones would overflow the stack.
const UNOPTIMISED_OPERATIONS: usize = 1000;

/// Runs `task` in the lanes of `isa`.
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
