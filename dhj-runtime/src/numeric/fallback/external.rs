//! The series of a lookup or a root, which the model computes only at numbers.

use super::series::Series;
use super::wide::Wide;

/// The bits of a part that hold the order of a table's derivative in one axis.
pub const ORDER_BITS: usize = 3;

/// The highest degree of a table's pieces.
const DEGREE: u8 = 5;

/// A model's external functions: from the function, its operands and a part, to that part.
pub type Externals<'a> = &'a dyn Fn(u32, &[f64], u16) -> f64;

/// For a program that calls none.
pub fn no_externals(_function: u32, _operands: &[f64], _part: u16) -> f64 {
    f64::NAN
}

type Operands<'a> = &'a mut dyn FnMut() -> Series;

/// One part of an external function, as an instruction.
#[derive(Clone, Copy, Debug)]
pub struct External {
    function: u32,
    /// How many leading operands it is expanded in. A root has none: the program goes on to
    /// [`implicit`](super::operations::implicit).
    axes: u8,
    part: u16,
    apply: fn(Self, Externals<'_>, Operands<'_>) -> Series,
}

impl External {
    /// One that has `N` operands.
    pub const fn new<const N: usize>(function: u32, axes: u8, part: u16) -> Self {
        Self {
            function,
            axes,
            part,
            apply: Self::series::<N>,
        }
    }

    pub(super) fn apply(self, externals: Externals<'_>, operands: Operands<'_>) -> Series {
        (self.apply)(self, externals, operands)
    }

    fn series<const N: usize>(self, externals: Externals<'_>, operand: Operands<'_>) -> Series {
        let operands: [Series; N] = core::array::from_fn(|_| operand());
        let point = operands.map(|operand| operand.limit().to_f64());
        let at = |part| operands[0].constant(Wide::new(externals(self.function, &point, part)));
        taylor(
            &at,
            &operands[..self.axes.into()],
            self.part,
            operands[0].capacity,
        )
    }
}

/// Taylor's series of `part` about the limits of `coordinates`, to a total degree of `terms`.
fn taylor(at: &dyn Fn(u16) -> Series, coordinates: &[Series], part: u16, terms: u8) -> Series {
    let Some((last, others)) = coordinates.split_last() else {
        return at(part);
    };
    let Some((_, offset)) = last.split().filter(|_| last.as_number().is_none()) else {
        return taylor(at, others, part, terms);
    };
    let shift = ORDER_BITS * others.len();
    let degree = DEGREE.saturating_sub((part >> shift) as u8 % (1 << ORDER_BITS));
    let mut sum = match terms < degree {
        true => last.of_order(0),
        false => last.constant(Wide::ZERO),
    };
    for k in (0..=terms.min(degree)).rev() {
        let derivative = taylor(at, others, part + (u16::from(k) << shift), terms - k);
        let factor = offset.times(Wide::new(1.0 / f64::from(k + 1)));
        sum = sum.mul(&factor).add(&derivative);
    }
    sum
}
