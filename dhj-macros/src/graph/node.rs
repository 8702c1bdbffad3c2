//! The vocabulary of expressions.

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

/// A function of one number, as `f64` has it.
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
    Ln,
    Ln1p,
    Cbrt,
    Abs,
    /// `signum`.
    Sign,
    Floor,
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
            Self::Sign => x.signum(),
            Self::Floor => x.floor(),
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
}

impl Node {
    /// Calls `visit` on each operand, in order.
    #[inline(always)]
    pub fn each_operand(self, mut visit: impl FnMut(Id)) {
        match self {
            Self::Constant(_) | Self::Input(..) | Self::Leaf(..) | Self::Time | Self::Truth(_) => {}
            Self::Power(a, _) | Self::Unary(_, a) | Self::Not(a) => visit(a),
            Self::Add(a, b)
            | Self::Mul(a, b)
            | Self::Powf(a, b)
            | Self::Atan2(a, b)
            | Self::Lt(a, b)
            | Self::Le(a, b)
            | Self::Eq(a, b)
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
        use Node::{And, Eq, Le, Lt, Not, Or, Truth};
        matches!(
            self,
            Truth(_) | Lt(..) | Le(..) | Eq(..) | And(..) | Or(..) | Not(_)
        )
    }
}

/// What an expression depends on: a set of the parameters, the time, and each argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
