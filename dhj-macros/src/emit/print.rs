//! From instructions to Rust text. One parse of a long text is far cheaper than many small tokens.

use std::fmt::Write;

use proc_macro2::TokenStream;

use super::lower::{Code, Instruction, Value};
use crate::graph::Id;

/// How much work a kernel does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Sums, products, fused pairs of them, comparisons and selects.
    pub arithmetic: usize,
    pub divisions: usize,
    pub roots: usize,
    /// Calls such as `exp`; a sine with its cosine is one.
    pub functions: usize,
    /// The arithmetic by which the kernel checks its result, which is not counted above.
    pub checks: usize,
}

impl Counts {
    pub fn of(code: &Code) -> Self {
        let mut counts = Self::default();
        for instruction in &code.instructions {
            counts.functions += usize::from(matches!(
                instruction,
                Instruction::Library(..) | Instruction::External { .. }
            ));
            let Instruction::Call(name, _) = instruction else {
                continue;
            };
            *match *name {
                "over" | "remainder" => &mut counts.divisions,
                "sqrt" => &mut counts.roots,
                "plus" | "minus" | "times" | "negated" | "mul_add" | "mul_sub" | "neg_mul_add"
                | "fused_mul_add" | "larger" | "smaller" | "non_negative" | "abs" | "sign"
                | "floor" | "select" | "lt" | "le" | "equals" | "&" | "|" | "!" => {
                    &mut counts.arithmetic
                }
                _ => &mut counts.functions,
            } += 1;
        }
        counts.checks = code.checks.min(counts.arithmetic);
        counts.arithmetic -= counts.checks;
        counts
    }

    /// Roughly the instructions, once the functions are inlined.
    pub fn operations(self) -> usize {
        self.arithmetic + self.divisions + self.roots + 25 * self.functions
    }
}

/// How many instructions come between calls of `Real::end_block`.
const BLOCK: usize = 48;

/// The most `let`s in a kernel; a longer one declares several variables in each. Each `let` is a
/// scope inside the last, and LLVM's stack overflows on debug information that nests much deeper.
const SCOPES: usize = 2048;

/// The statement that writes `value` to the `place` of an output.
pub fn write(place: &str, value: &str) -> String {
    match place.ends_with(',') {
        true => format!("{place}{value});"),
        false => format!("{place} = {value};"),
    }
}

/// The statements of `code`. `read` spells what the kernel is given, and `write` the writing of an
/// output. `model` is a reference to the model.
pub fn statements(
    code: &Code,
    model: &str,
    mut read: impl FnMut(Id) -> String,
    mut write: impl FnMut(usize, String) -> String,
) -> String {
    let mut text = String::new();
    let together = code.instructions.len().div_ceil(SCOPES);
    let declare = if together > 1 { "" } else { "let " };
    for (index, instruction) in code.instructions.iter().enumerate() {
        if together > 1 && index.is_multiple_of(together) {
            let names: String = (code
                .instructions
                .iter()
                .enumerate()
                .skip(index)
                .take(together))
            .filter(|(_, instruction)| !matches!(instruction, Instruction::Write(..)))
            .map(|(index, _)| format!("__v{index},"))
            .collect();
            if !names.is_empty() {
                text += &format!("let ({names});");
            }
        }
        if (index + 1).is_multiple_of(BLOCK) {
            text += "<__R as __Real>::end_block();";
        }
        // Writing to a `String` cannot fail.
        let _ = match *instruction {
            Instruction::Read(id) => write!(text, "{declare}__v{index} = {};", read(id)),
            Instruction::Part(Value(pair), half) => {
                write!(text, "{declare}__v{index} = __v{pair}.{half};")
            }
            Instruction::External {
                function,
                ref operands,
                ref parts,
            } => {
                let operands: Vec<_> = operands.iter().map(|Value(a)| format!("__v{a}")).collect();
                let results: String = (0..parts.len()).map(|i| format!("__parts[{i}],")).collect();
                write!(
                    text,
                    "{declare}__v{index} = {{ let __parts: [__R; {}] = __dhj::parameters::external({model}, {function}, [{}], {parts:?}); ({results}) }};",
                    parts.len(),
                    operands.join(",")
                )
            }
            Instruction::Write(output, Value(value)) => {
                text.write_str(&write(output, format!("__v{value}")))
            }
            Instruction::Library(name, Value(a), None) => write!(
                text,
                "{declare}__v{index} = __Real::each(__v{a}, __dhj::numeric::elementary::library::{name});"
            ),
            Instruction::Library(name, Value(a), Some(Value(b))) => write!(
                text,
                "{declare}__v{index} = __Real::each_pair(__v{a}, __v{b}, __dhj::numeric::elementary::library::{name});"
            ),
            Instruction::Call("!", [Some(Value(a)), ..]) => {
                write!(text, "{declare}__v{index} = !__v{a};")
            }
            Instruction::Call(operator @ ("&" | "|"), [Some(Value(a)), Some(Value(b)), _]) => {
                write!(text, "{declare}__v{index} = __v{a} {operator} __v{b};")
            }
            Instruction::Call(name, operands) => {
                let _ = write!(text, "{declare}__v{index} = __Real::{name}(");
                for Value(operand) in operands.into_iter().flatten() {
                    let _ = write!(text, "__v{operand},");
                }
                write!(text, ");")
            }
        };
    }
    text
}

/// `value` as Rust, exactly.
pub fn number(value: f64) -> String {
    if value.is_finite() {
        format!("{value:?}")
    } else {
        format!("::core::primitive::f64::from_bits({:#x})", value.to_bits())
    }
}

/// The tokens of generated text.
pub fn parse(text: &str) -> TokenStream {
    // `proc_macro2` would first lex the text itself, unoptimised.
    let tokens = if proc_macro::is_available() {
        text.parse::<proc_macro::TokenStream>()
            .ok()
            .map(TokenStream::from)
    } else {
        text.parse().ok()
    };
    tokens.expect("generated text has balanced brackets")
}
