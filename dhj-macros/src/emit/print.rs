//! From instructions to Rust text. One parse of a long text is far cheaper than many small tokens.

use std::fmt::Write;

use proc_macro2::TokenStream;

use super::lower::{Instruction, Value};
use crate::graph::Id;
use crate::theory::kernel::Kernel;

/// How much work a kernel does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Sums, products, fused pairs of them, comparisons and selects.
    pub arithmetic: usize,
    pub divisions: usize,
    pub roots: usize,
    /// Calls such as `exp`; a sine with its cosine is one.
    pub functions: usize,
}

impl Counts {
    pub fn of(code: &[Instruction]) -> Self {
        let mut counts = Self::default();
        for instruction in code {
            let Instruction::Call(name, _) = instruction else {
                continue;
            };
            *match *name {
                "over" => &mut counts.divisions,
                "sqrt" => &mut counts.roots,
                "plus" | "minus" | "times" | "negated" | "mul_add" | "mul_sub" | "neg_mul_add"
                | "abs" | "copysign" | "floor" | "select" | "lt" | "le" | "equals" | "&" | "|"
                | "!" => &mut counts.arithmetic,
                _ => &mut counts.functions,
            } += 1;
        }
        counts
    }

    /// Roughly the instructions, once the functions are inlined.
    pub fn operations(self) -> usize {
        self.arithmetic + self.divisions + self.roots + 25 * self.functions
    }
}

/// How many instructions come between calls of `Real::end_block`.
const BLOCK: usize = 48;

/// The statements of a kernel. `read` spells what the kernel is given.
pub fn statements(
    code: &[Instruction],
    kernel: &Kernel,
    mut read: impl FnMut(Id) -> String,
) -> String {
    let (mut text, mut writes) = (String::new(), String::new());
    for (index, instruction) in code.iter().enumerate() {
        if (index + 1).is_multiple_of(BLOCK) {
            text += "<__R as __Real>::end_block();";
        }
        // Writing to a `String` cannot fail.
        let _ = match *instruction {
            Instruction::Read(id) => write!(text, "let __v{index} = {};", read(id)),
            Instruction::Part(Value(pair), half) => {
                write!(text, "let __v{index} = __v{pair}.{half};")
            }
            Instruction::Write(output, Value(value)) => {
                let text = if kernel.in_place {
                    &mut writes
                } else {
                    &mut text
                };
                match &kernel.outputs[output].0 {
                    call if call.ends_with(',') => write!(text, "{call}__v{value});"),
                    place => write!(text, "{place} = __v{value};"),
                }
            }
            Instruction::Call("!", [Some(Value(a)), ..]) => {
                write!(text, "let __v{index} = !__v{a};")
            }
            Instruction::Call(operator @ ("&" | "|"), [Some(Value(a)), Some(Value(b)), _]) => {
                write!(text, "let __v{index} = __v{a} {operator} __v{b};")
            }
            Instruction::Call(name, operands) => {
                let _ = write!(text, "let __v{index} = __Real::{name}(");
                for Value(operand) in operands.into_iter().flatten() {
                    let _ = write!(text, "__v{operand},");
                }
                write!(text, ");")
            }
        };
    }
    text + &writes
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
