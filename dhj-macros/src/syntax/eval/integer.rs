//! Integers known at compile time.

use proc_macro2::Literal;
use quote::quote;
use syn::BinOp;

use super::code::Code;
use super::stop::{Eval, mistake, unfollowed};
use super::value::Value;

const TYPES: [(&str, u32); 11] = [
    ("usize", 64),
    ("isize", 64),
    ("i32", 32),
    ("i64", 64),
    ("u32", 32),
    ("u64", 64),
    ("i8", 8),
    ("i16", 16),
    ("u8", 8),
    ("u16", 16),
    ("i128", 128),
];

/// A primitive integer type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct IntType(u8);

impl IntType {
    pub const USIZE: Self = Self(0);
    pub const I64: Self = Self(3);

    pub fn named(name: &str) -> Option<Self> {
        let place = TYPES.iter().position(|(known, _)| *known == name)?;
        u8::try_from(place).ok().map(Self)
    }

    fn name(self) -> &'static str {
        TYPES[usize::from(self.0)].0
    }

    pub fn range(self) -> (i128, i128) {
        let shift = 128 - TYPES[usize::from(self.0)].1;
        if self.name().starts_with('i') {
            (i128::MIN >> shift, i128::MAX >> shift)
        } else {
            (0, i128::MAX >> (shift - 1))
        }
    }

    /// As `as` does.
    pub fn wrap(self, value: i128) -> i128 {
        let shift = 128 - TYPES[usize::from(self.0)].1;
        match self.range() {
            (0, most) => value & most,
            _ => (value << shift) >> shift,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Integer {
    pub value: i128,
    /// `None` for a literal whose type rustc infers.
    pub ty: Option<IntType>,
}

impl Integer {
    pub fn count(n: usize) -> Self {
        Self {
            value: n as i128,
            ty: Some(IntType::USIZE),
        }
    }

    pub fn code(self) -> Code {
        let text = format!(
            "{}{}",
            self.value.unsigned_abs(),
            self.ty.map_or("", IntType::name)
        );
        let literal = text.parse().unwrap_or_else(|_| Literal::u8_unsuffixed(0));
        Code::new(
            if self.value < 0 {
                quote!((-#literal))
            } else {
                quote!(#literal)
            },
            [],
        )
    }

    pub fn checked(value: Option<i128>, ty: Option<IntType>) -> Eval<Self> {
        let (least, most) = ty.map_or((i128::MIN, i128::MAX), IntType::range);
        match value {
            Some(value) if value >= least && value <= most => Ok(Self { value, ty }),
            _ => Err(mistake(
                "this integer arithmetic overflows or divides by zero\ncheck the range of the loop",
            )),
        }
    }

    /// An arithmetic or bitwise operator.
    pub fn operate(self, op: BinOp, other: Self) -> Eval<Self> {
        let (a, b) = (self.value, other.value);
        let shift = || u32::try_from(b).ok().filter(|&b| b < 64);
        let value = match op {
            BinOp::Add(_) => a.checked_add(b),
            BinOp::Sub(_) => a.checked_sub(b),
            BinOp::Mul(_) => a.checked_mul(b),
            BinOp::Div(_) => a.checked_div(b),
            BinOp::Rem(_) => a.checked_rem(b),
            BinOp::BitAnd(_) => Some(a & b),
            BinOp::BitOr(_) => Some(a | b),
            BinOp::BitXor(_) => Some(a ^ b),
            BinOp::Shl(_) => {
                let shifted = shift().and_then(|b| a.checked_mul(1 << b));
                return Self::checked(shifted.map(|x| self.ty.map_or(x, |ty| ty.wrap(x))), self.ty);
            }
            BinOp::Shr(_) => return Self::checked(shift().map(|b| a >> b), self.ty),
            _ => None,
        };
        Self::checked(value, self.ty.or(other.ty))
    }

    pub fn method<'a>(self, name: &str, arguments: &[Value<'a>]) -> Eval<Option<Value<'a>>> {
        let a = self.value;
        let range = || match self.ty {
            Some(ty) => Ok(ty.range()),
            None => Err(unfollowed(format!(
                "`{name}` needs the type of this integer\nwrite a suffix, as in `0usize`"
            ))),
        };
        let value = match (name, arguments) {
            ("abs", []) => a.checked_abs(),
            ("signum", []) => Some(a.signum()),
            ("isqrt", []) => a.checked_isqrt(),
            ("unsigned_abs", []) => {
                return Ok(Some(Value::Int(Self::checked(a.checked_abs(), None)?)));
            }
            ("clamp", [Value::Int(low), Value::Int(high)]) => {
                Some(a.max(low.value).min(high.value))
            }
            (_, [Value::Int(Self { value: b, .. })]) => match name {
                "min" => Some(a.min(*b)),
                "max" => Some(a.max(*b)),
                "pow" => u32::try_from(*b).ok().and_then(|b| a.checked_pow(b)),
                "rem_euclid" => a.checked_rem_euclid(*b),
                "div_euclid" => a.checked_div_euclid(*b),
                "div_ceil" => a
                    .checked_neg()
                    .and_then(|a| a.checked_div_euclid(*b)?.checked_neg()),
                "abs_diff" => {
                    let distance = a.checked_sub(*b).and_then(i128::checked_abs);
                    return Ok(Some(Value::Int(Self::checked(distance, None)?)));
                }
                "saturating_sub" if a >= *b => a.checked_sub(*b),
                "saturating_sub" => Some(a.saturating_sub(*b).max(range()?.0)),
                "wrapping_sub" => range().map(|_| self.ty.map(|ty| ty.wrap(a.wrapping_sub(*b))))?,
                "saturating_add" => Some(
                    a.saturating_add(*b)
                        .min(self.ty.map_or(i128::MAX, |ty| ty.range().1)),
                ),
                "checked_sub" => {
                    let fits = a >= *b || a.saturating_sub(*b) >= range()?.0;
                    let difference = Self {
                        value: a.saturating_sub(*b),
                        ..self
                    };
                    return Ok(Some(Value::option(fits.then_some(Value::Int(difference)))));
                }
                _ => return Ok(None),
            },
            _ => return Ok(None),
        };
        Ok(Some(Value::Int(Self::checked(value, self.ty)?)))
    }
}
