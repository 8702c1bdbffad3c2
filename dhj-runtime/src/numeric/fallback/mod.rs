//! A kernel's result at the rare points where `f64` does not give it.
//!
//! A kernel checks that its numbers stayed in range, that no divisor was zero, and that no tied
//! branches contradict each other. A lane that fails is computed again here, by an interpreter:
//!
//! 1. At the point itself, with an exponent that cannot overflow. That is the result unless ties
//!    conflict or an output is not finite.
//! 2. At the point displaced by an infinitesimal along one fixed direction, or else against it. Every
//!    tie is then broken by that direction, as in Nesterov's lexicographic differentiation (2005),
//!    and `0 × ∞` has its limit. A displacement counts only if the user's function is continuous
//!    along it: across a jump, the derivative is that of the side that Rust takes.
//!
//! Of these, the first with the fewest outputs that are not finite is the result.

mod external;
mod machine;
pub mod operations;
mod series;
mod wide;

pub use external::{External, Externals, ORDER_BITS, no_externals};
use machine::Machine;
pub use series::Series;
use wide::Wide;

use super::Real;

/// The most slots that go on the stack where there is a heap: about 50 kB.
const SLOTS_ON_STACK: usize = 256;

/// An instruction's function.
#[derive(Clone, Copy, Debug)]
pub enum Operation {
    /// Of one operand.
    Unary(fn(&Series) -> Series),
    /// Of two.
    Binary(fn(&Series, &Series) -> Series),
    /// Of three.
    Ternary(fn(&Series, &Series, &Series) -> Series),
    /// A lookup or a root.
    External(External),
}

/// A kernel as data. The macros write these.
#[derive(Debug)]
pub struct Program {
    /// Whole numbers, seven bits to a byte, lowest first. An instruction is one of:
    ///
    /// | Numbers | Meaning |
    /// |---|---|
    /// | 0, an operand | the next value of the user's function; these come before the outputs |
    /// | 1, an operand | the next output |
    /// | 2 + i, its operands, a slot | `operations[i]` |
    ///
    /// The operand `4 i` is slot `i`, `4 i + 1` is `constants[i]`, and `4 i + 2` is parameter `i`.
    pub code: &'static [u8],
    /// Only the functions that are listed here are linked.
    pub operations: &'static [Operation],
    /// The formula's numbers.
    pub constants: &'static [f64],
    /// For each input, which is in the slot of its index: whether there are derivatives in it.
    pub displaced: &'static [bool],
    /// How many values of the user's function there are.
    pub primal: usize,
}

impl Program {
    /// The outputs in the `lanes` whose bits are set. `SLOTS` has room for the primal values twice.
    #[cold]
    #[inline(never)]
    pub fn evaluate<R: Real, const OUTPUTS: usize, const SLOTS: usize>(
        &self,
        parameters: &[f64],
        externals: Externals<'_>,
        inputs: &[R],
        lanes: u64,
        conflicts: u64,
    ) -> [R; OUTPUTS] {
        let mut outputs = [R::zeroed(); OUTPUTS];
        with_slots::<SLOTS>(&mut |slots| {
            for lane in (0..R::LANES).filter(|lane| lanes >> lane & 1 == 1) {
                let mut machine = Machine {
                    program: self,
                    parameters,
                    externals,
                    input: &|index| inputs[index].lane(lane),
                    output: &mut |index, value| outputs[index].lanes_mut()[lane] = value,
                    slots,
                };
                machine.solve(conflicts >> lane & 1 == 1);
            }
        });
        outputs
    }
}

fn with_slots<const SLOTS: usize>(body: &mut dyn FnMut(&mut [Series])) {
    #[inline(never)]
    fn on_stack<const SLOTS: usize>(body: &mut dyn FnMut(&mut [Series])) {
        body(&mut [Series::number(Wide::ZERO, 0); SLOTS]);
    }
    if SLOTS <= SLOTS_ON_STACK || cfg!(not(feature = "std")) {
        on_stack::<SLOTS>(body);
    } else {
        #[cfg(feature = "std")]
        body(&mut std::vec![Series::number(Wide::ZERO, 0); SLOTS]);
    }
}
