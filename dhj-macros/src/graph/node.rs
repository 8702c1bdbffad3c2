//! The vocabulary of expressions.

use super::External;

/// An expression in a graph. Equal ids are equal expressions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(super) u32);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    /// The position in the arena.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A function of one number, as `f64` has it unless it is described here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Exp,
    ExpM1,
    Exp2,
    Ln,
    Ln1p,
    Log2,
    Log10,
    Cbrt,
    Abs,
    /// `1.0.copysign(x)`.
    Sign,
    Floor,
    RoundTiesEven,
    /// `1 / cosh² x`, which `1 - tanh² x` loses to cancellation.
    SechSquared,
    /// `x`, but NaN below zero: it gives a derivative the domain of its function.
    NonNegative,
    /// `x`, which must neither overflow nor underflow, though Rust's own function does not compute it.
    InRange,
    /// The identity, but for the two bases at which `powf(0.5)` is not `sqrt`: `-0` and `-∞`.
    PowerBase,
}

impl Function {
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Asinh => x.asinh(),
            Self::Acosh => x.acosh(),
            Self::Atanh => x.atanh(),
            Self::Exp => x.exp(),
            Self::ExpM1 => x.exp_m1(),
            Self::Ln => x.ln(),
            Self::Ln1p => x.ln_1p(),
            Self::Cbrt => x.cbrt(),
            Self::Abs => x.abs(),
            Self::Sign => 1.0_f64.copysign(x),
            Self::Floor => x.floor(),
            Self::Exp2 => x.exp2(),
            Self::Log2 => x.log2(),
            Self::Log10 => x.log10(),
            Self::RoundTiesEven => x.round_ties_even(),
            Self::SechSquared => x.cosh().powi(-2),
            Self::NonNegative if x < 0.0 => f64::NAN,
            Self::PowerBase if x == 0.0 || x.is_infinite() => x.abs(),
            Self::NonNegative | Self::InRange | Self::PowerBase => x,
        }
    }

    /// The name that the runtime has for it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
            Self::Asin => "asin",
            Self::Acos => "acos",
            Self::Atan => "atan",
            Self::Sinh => "sinh",
            Self::Cosh => "cosh",
            Self::Tanh => "tanh",
            Self::Asinh => "asinh",
            Self::Acosh => "acosh",
            Self::Atanh => "atanh",
            Self::Exp => "exp",
            Self::Exp2 => "exp2",
            Self::Ln => "ln",
            Self::Log2 => "log2",
            Self::Log10 => "log10",
            Self::Cbrt => "cbrt",
            Self::Abs => "abs",
            Self::Sign => "sign",
            Self::Floor => "floor",
            Self::ExpM1 => "exp_m1",
            Self::Ln1p => "ln_1p",
            Self::RoundTiesEven => "round_ties_even",
            Self::SechSquared => "sech_squared",
            Self::NonNegative => "non_negative",
            Self::InRange => "identity",
            Self::PowerBase => "power_base",
        }
    }
}

/// An operation of the user's Rust. One of a single operand has zero for its second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Add,
    Mul,
    Div,
    Rem,
    /// A sum whose first operand, a [`Mul`](Self::Mul), is not rounded.
    MulAdd,
    /// The second operand is a constant.
    Powi,
    Powf,
    Sqrt,
    Hypot,
    Atan2,
    Call(Function),
    Less,
    LessOrEqual,
    Equal,
    /// [`Less`](Self::Less) between pieces that meet at the tie, as in `max`.
    Kink,
}

impl Operation {
    pub fn is_unary(self) -> bool {
        matches!(self, Self::Sqrt | Self::Call(_))
    }

    pub fn is_comparison(self) -> bool {
        matches!(
            self,
            Self::Less | Self::LessOrEqual | Self::Equal | Self::Kink
        )
    }

    /// The result, which for a comparison is 1 or 0.
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add | Self::MulAdd => a + b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Rem => a % b,
            Self::Powi => a.powi(b as i32),
            Self::Powf => a.powf(b),
            Self::Sqrt => a.sqrt(),
            Self::Hypot => a.hypot(b),
            Self::Atan2 => a.atan2(b),
            Self::Call(function) => function.apply(a),
            Self::Less | Self::Kink => f64::from(a < b),
            Self::LessOrEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
        }
    }

    /// A number below 256 that no other operation has.
    pub(super) fn code(self) -> u64 {
        match self {
            Self::Add => 0,
            Self::Mul => 1,
            Self::Div => 2,
            Self::Rem => 3,
            Self::MulAdd => 4,
            Self::Powi => 5,
            Self::Powf => 6,
            Self::Sqrt => 7,
            Self::Hypot => 8,
            Self::Atan2 => 9,
            Self::Less => 10,
            Self::LessOrEqual => 11,
            Self::Equal => 12,
            Self::Kink => 13,
            Self::Call(function) => 14 + function as u64,
        }
    }
}

/// One operation. A difference is a sum with a factor -1, and a quotient a product with a power.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of an `f64`.
    Constant(u64),
    /// An argument's number, and a component of it.
    Input(u8, u32),
    /// A number that only the running program knows, and whether it changes with time.
    Leaf(u32, bool),
    Time,
    Add(Id, Id),
    Mul(Id, Id),
    /// The base to the power of half this integer.
    Power(Id, i32),
    Powf(Id, Id),
    Atan2(Id, Id),
    Unary(Function, Id),
    /// A condition, the value where it holds, and the value elsewhere.
    Select(Id, Id, Id),
    Truth(bool),
    Lt(Id, Id),
    Le(Id, Id),
    Eq(Id, Id),
    And(Id, Id),
    Or(Id, Id),
    Not(Id),
    /// An operation that rounds as it does in the user's function. No rewrite looks inside it.
    Verbatim(Operation, Id, Id),
    /// A result of a function that the running program computes, and the list of its operands.
    External(External, Id),
    /// An operand, and the list of those that follow or else zero. It has no value.
    List(Id, Id),
    /// The value of the first, with the derivatives of the second.
    Implicit(Id, Id),
}

impl Node {
    /// Calls `visit` on each operand, in order.
    #[inline(always)]
    pub fn each_operand(self, mut visit: impl FnMut(Id)) {
        match self {
            Self::Constant(_) | Self::Input(..) | Self::Leaf(..) | Self::Time | Self::Truth(_) => {}
            Self::Power(a, _) | Self::Unary(_, a) | Self::Not(a) | Self::External(_, a) => visit(a),
            Self::Verbatim(operation, a, _) if operation.is_unary() => visit(a),
            Self::Verbatim(_, a, b)
            | Self::Add(a, b)
            | Self::Mul(a, b)
            | Self::Powf(a, b)
            | Self::Atan2(a, b)
            | Self::Lt(a, b)
            | Self::Le(a, b)
            | Self::Eq(a, b)
            | Self::List(a, b)
            | Self::Implicit(a, b)
            | Self::And(a, b)
            | Self::Or(a, b) => {
                visit(a);
                visit(b);
            }
            Self::Select(condition, a, b) => {
                visit(condition);
                visit(a);
                visit(b);
            }
        }
    }

    /// Whether this is a truth value and not a number.
    pub fn is_condition(self) -> bool {
        use Node::{And, Eq, Le, Lt, Not, Or, Truth, Verbatim};
        match self {
            Verbatim(operation, ..) => operation.is_comparison(),
            _ => matches!(
                self,
                Truth(_) | Lt(..) | Le(..) | Eq(..) | And(..) | Or(..) | Not(_)
            ),
        }
    }

    /// Whether this is neither a truth value nor a list.
    pub fn is_number(self) -> bool {
        !self.is_condition() && !matches!(self, Self::List(..))
    }

    /// The node that is equal to this one but for rounding, if that is a single node.
    #[inline(always)]
    pub fn plain(self) -> Self {
        match self {
            Self::Verbatim(Operation::Add | Operation::MulAdd, a, b) => Self::Add(a, b),
            Self::Verbatim(Operation::Mul, a, b) => Self::Mul(a, b),
            Self::Verbatim(Operation::Powf, a, b) => Self::Powf(a, b),
            Self::Verbatim(Operation::Sqrt, a, _) => Self::Power(a, 1),
            Self::Verbatim(Operation::Atan2, a, b) => Self::Atan2(a, b),
            Self::Verbatim(Operation::Call(function), a, _) => Self::Unary(function, a),
            _ => self,
        }
    }
}

/// What an expression depends on: a set of the parameters, the time, and each argument.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Dependence(pub(super) u16);

impl Dependence {
    pub const NONE: Self = Self(0);
    pub const PARAMETERS: Self = Self(1);
    pub const TIME: Self = Self(2);
    /// Every argument.
    pub const INPUTS: Self = Self(!3);
    /// All that changes from step to step.
    pub const VARYING: Self = Self(!1);

    /// One argument; there are at most 14.
    #[inline(always)]
    pub const fn argument(argument: usize) -> Self {
        Self(4 << argument)
    }

    #[inline(always)]
    pub const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline(always)]
    pub const fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    #[inline(always)]
    pub const fn within(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}
