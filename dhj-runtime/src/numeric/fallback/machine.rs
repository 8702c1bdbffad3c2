//! Runs a program at one point, and chooses the displacement.

use super::series::{Series, TERMS, Tie, UNIT};
use super::wide::Wide;
use super::{Externals, Operation, Program};

/// Two values of the user's function are the same if they agree to this, relative to their size.
const SAME_VALUE: f64 = 1e-12;

/// The capacities of series that are tried. The first serves unless leading terms cancel.
const CAPACITIES: [u8; 2] = [2, TERMS];

/// Which way the inputs move. Sets of inputs are as in [`Series::inputs`].
#[derive(Clone, Copy)]
struct Displacement {
    /// Of the whole direction: 1, -1, or 0 for the point itself.
    sign: f64,
    /// The inputs that a tie depends on.
    switching: u64,
    /// Those of them that stay where they are.
    held: u64,
}

/// Entry `index` of the direction: in `[1, 2)`, and in no simple ratio to the others.
fn direction(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    f64::from_bits(1.0_f64.to_bits() | mixed >> 12)
}

/// Whether two series agree in their terms up to `order`.
fn agree(a: &Series, b: &Series, order: i32) -> bool {
    let mut rest = a.sub(b);
    while let Some(term) = rest.leading().filter(|term| term.order <= order) {
        let ratio = (term.coefficient / a.coefficient(term.order))
            .to_f64()
            .abs();
        if ratio.is_nan() || ratio > SAME_VALUE {
            return false;
        }
        rest = rest.without_leading();
    }
    rest.order() > order
}

/// What a run is for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Run {
    /// Writes the outputs, and keeps the primal values as copy 0.
    AtPoint,
    /// Compares the limits of the primal values with copy 0, and keeps their series as copy 1.
    Reference,
    /// Compares the primal values with copy 1, to first order.
    Probe,
    /// Writes the outputs.
    Outputs,
}

/// How a run came out.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// Whether a primal value is not finite, or differs from its copy.
    discontinuous: bool,
    /// How many outputs are not finite.
    not_finite: usize,
    /// Whether more terms might change an output.
    undecided: bool,
    /// The inputs that a tie depends on.
    switching: u64,
}

/// A program at one point.
pub struct Machine<'a> {
    pub program: &'a Program,
    pub parameters: &'a [f64],
    pub externals: Externals<'a>,
    pub input: &'a dyn Fn(usize) -> f64,
    pub output: &'a mut dyn FnMut(usize, f64),
    /// The program's own, then two copies of the primal values.
    pub slots: &'a mut [Series],
}

impl Machine<'_> {
    /// Writes the outputs. `conflict` is whether ties may contradict each other.
    pub fn solve(&mut self, conflict: bool) {
        let still = Displacement {
            sign: 0.0,
            switching: 0,
            held: 0,
        };
        let at_point = self.run(Run::AtPoint, still, 0);
        let moves = self.program.displaced.contains(&true);
        if at_point.discontinuous || !moves || at_point.not_finite == 0 && !conflict {
            return;
        }
        let along = |sign: f64| Displacement {
            sign,
            switching: at_point.switching,
            held: 0,
        };
        // With conflicting ties, a displacement that does as well is better.
        let mut best = (at_point.not_finite + usize::from(conflict), still);
        for (sign, partial) in [(1.0, false), (-1.0, false), (1.0, true)] {
            let displacement = if partial {
                self.holding_jumps(along(sign))
            } else {
                along(sign)
            };
            if partial && displacement.held == 0 || !self.is_continuous(displacement) {
                continue;
            }
            match self.write_outputs(displacement) {
                0 => return,
                not_finite if not_finite < best.0 => best = (not_finite, displacement),
                _ => {}
            }
        }
        self.write_outputs(best.1);
    }

    /// `displacement`, with each input held that would take it across a jump.
    fn holding_jumps(&mut self, displacement: Displacement) -> Displacement {
        let mut held = displacement.switching;
        for input in (0..64)
            .map(|bit| 1 << bit)
            .filter(|input| displacement.switching & input != 0)
        {
            if self.is_continuous(Displacement {
                held: held & !input,
                ..displacement
            }) {
                held &= !input;
            }
        }
        Displacement {
            held,
            ..displacement
        }
    }

    /// Whether the user's function is continuous along `displacement`, and so is its slope in the
    /// inputs that do not switch. That tells `if mode == 1.0 { a * u } else { b * u }` at `u = 0`
    /// from a seam.
    fn is_continuous(&mut self, displacement: Displacement) -> bool {
        let smooth = Displacement {
            held: displacement.switching,
            ..displacement
        };
        !self.run(Run::Reference, smooth, TERMS).discontinuous
            && (displacement.held == smooth.held
                || !self.run(Run::Probe, displacement, TERMS).discontinuous)
    }

    /// Writes the limits of the outputs along `displacement`, and counts those that are not finite.
    fn write_outputs(&mut self, displacement: Displacement) -> usize {
        let mut tally = Tally::default();
        for &capacity in if displacement.sign == 0.0 {
            &[0][..]
        } else {
            &CAPACITIES
        } {
            tally = self.run(Run::Outputs, displacement, capacity);
            if !tally.undecided {
                break;
            }
        }
        tally.not_finite
    }

    fn load(&mut self, run: Run, displacement: Displacement, capacity: u8) {
        for (index, &displaced) in self.program.displaced.iter().enumerate() {
            let input = u64::from(displaced) << (index % 64);
            let slope = match input & !displacement.held {
                0 => 0.0,
                _ => displacement.sign * direction(index),
            };
            // In a probe, switching inputs move by `ε²`, and leave the terms in `ε` to the others.
            let is_late = run == Run::Probe && input & displacement.switching != 0;
            let order = if is_late { 2 * UNIT } else { UNIT };
            self.slots[index] = Series::displaced((self.input)(index), slope, order, capacity);
            self.slots[index].inputs = input;
        }
    }

    fn run(&mut self, run: Run, displacement: Displacement, capacity: u8) -> Tally {
        self.load(run, displacement, capacity);
        let (program, mut tally) = (self.program, Tally::default());
        let (mut code, mut values, mut outputs) = (Code(program.code), 0, 0);
        let writes = matches!(run, Run::AtPoint | Run::Outputs);
        while !code.0.is_empty() && (writes || values < program.primal) {
            let (instruction, mut inputs) = (code.number(), 0);
            let mut operand = || {
                let operand = code.number();
                let series = match operand & 3 {
                    0 => self.slots[operand >> 2],
                    1 => Series::number(Wide::new(program.constants[operand >> 2]), capacity),
                    _ => Series::number(Wide::new(self.parameters[operand >> 2]), capacity),
                };
                inputs |= series.inputs;
                series
            };
            if instruction == 0 {
                let value = operand();
                tally.discontinuous |= !self.take_primal(run, values, &value);
                values += 1;
            } else if instruction == 1 {
                let limit = operand().limit();
                tally.not_finite += usize::from(!limit.is_finite());
                tally.undecided |= limit.is_nan();
                (self.output)(outputs, limit.to_f64());
                outputs += 1;
            } else {
                let mut result = match program.operations[instruction - 2] {
                    Operation::Unary(function) => function(&operand()),
                    Operation::Binary(function) => function(&operand(), &operand()),
                    Operation::Ternary(function) => function(&operand(), &operand(), &operand()),
                    Operation::External(call) => call.apply(self.externals, &mut operand),
                };
                tally.switching |= if result.tie == Tie::No { 0 } else { inputs };
                tally.undecided |= result.tie == Tie::Undecided;
                (result.tie, result.inputs) = (Tie::No, inputs);
                self.slots[code.number()] = result;
            }
        }
        tally
    }

    /// Whether the primal value at `index` is finite, and agrees with the copy that `run` names.
    fn take_primal(&mut self, run: Run, index: usize, value: &Series) -> bool {
        let place = self.slots.len() - 2 * (index + 1);
        let copies = &mut self.slots[place..];
        match run {
            Run::AtPoint => copies[0] = *value,
            Run::Reference => copies[1] = *value,
            Run::Probe | Run::Outputs => {}
        }
        value.limit().is_finite()
            && (run != Run::Reference || agree(&copies[0], value, 0))
            && (run != Run::Probe || agree(&copies[1], value, UNIT))
    }
}

/// What is left to read of a program's code.
struct Code(&'static [u8]);

impl Code {
    #[inline]
    fn number(&mut self) -> usize {
        let (mut number, mut shift) = (0, 0);
        while let Some((&byte, rest)) = self.0.split_first() {
            (self.0, number) = (rest, number | usize::from(byte & 0x7f) << shift);
            if byte < 0x80 {
                break;
            }
            shift += 7;
        }
        number
    }
}
