//! Operators.

use quote::quote;
use syn::{BinOp, Expr, ExprBinary, ExprUnary, UnOp};

use super::Evaluator;
use super::code::{Code, MAX_SIZE, tidy};
use super::integer::Integer;
use super::leaves::expected;
use super::shape::Shape;
use super::stop::{Eval, mistake, unfollowed};
use super::value::{Form, Value};
use crate::graph::{Id, Operation};

pub const UNFOLLOWED_COMPARISON: &str =
    "the macro cannot follow this comparison\nwrite `match`, or compare the fields";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

impl Comparison {
    fn of(op: BinOp) -> Option<Self> {
        Some(match op {
            BinOp::Lt(_) => Self::Less,
            BinOp::Le(_) => Self::AtMost,
            BinOp::Gt(_) => Self::Greater,
            BinOp::Ge(_) => Self::AtLeast,
            BinOp::Eq(_) => Self::Equal,
            BinOp::Ne(_) => Self::Unequal,
            _ => return None,
        })
    }

    fn spell(self, a: &Code, b: &Code) -> proc_macro2::TokenStream {
        match self {
            Self::Less => quote!((#a < #b)),
            Self::AtMost => quote!((#a <= #b)),
            Self::Greater => quote!((#a > #b)),
            Self::AtLeast => quote!((#a >= #b)),
            Self::Equal => quote!((#a == #b)),
            Self::Unequal => quote!((#a != #b)),
        }
    }
}

/// `+` for `+=`, and so on.
fn compounded(op: BinOp) -> Option<BinOp> {
    macro_rules! table {
        ($($compound:ident $plain:ident),*) => {
            match op {
                $(BinOp::$compound(_) => Some(BinOp::$plain(Default::default())),)*
                _ => None,
            }
        };
    }
    table!(AddAssign Add, SubAssign Sub, MulAssign Mul, DivAssign Div, RemAssign Rem,
        BitAndAssign BitAnd, BitOrAssign BitOr, BitXorAssign BitXor, ShlAssign Shl, ShrAssign Shr)
}

pub fn is_compound(op: BinOp) -> bool {
    compounded(op).is_some()
}

pub fn plus() -> BinOp {
    BinOp::Add(Default::default())
}

pub fn minus() -> BinOp {
    BinOp::Sub(Default::default())
}

pub fn times() -> BinOp {
    BinOp::Mul(Default::default())
}

pub fn over() -> BinOp {
    BinOp::Div(Default::default())
}

/// The operator behind a method of `core::ops`.
pub fn named_operator(name: &str) -> Option<BinOp> {
    let known = [
        ("add", plus()),
        ("sub", minus()),
        ("mul", times()),
        ("div", over()),
    ];
    known
        .into_iter()
        .find(|(known, _)| *known == name)
        .map(|(_, op)| op)
}

fn unknown_operator(op: BinOp, a: &Value, b: &Value) -> super::stop::Stop {
    unfollowed(format!(
        "the macro knows no `{}` of {} and {}\nwork on the entries, or define the type and its operator in a module that is marked with `#[dhj::formula]`",
        quote!(#op),
        a.description(),
        b.description()
    ))
}

fn is_real(value: &Value) -> bool {
    matches!(value, Value::Real(_))
        || matches!(value, Value::Opaque(opaque) if matches!(opaque.shape, Shape::Real))
}

/// `code`, to be compared with `other`. A number has lost its `&`, if it had one, so this must too.
fn beside(code: Code, other: &Value) -> Code {
    match other {
        Value::Real(_) | Value::Int(_) => Code::new(quote!(#code.clone()), [&code]),
        _ => code,
    }
}

impl<'a> Evaluator<'a> {
    pub fn arithmetic(&mut self, op: BinOp, a: Id, b: Id) -> Eval<Id> {
        self.spend(1)?;
        let graph = &mut self.graph;
        let id = match op {
            BinOp::Add(_) => graph.verbatim(Operation::Add, a, b),
            BinOp::Sub(_) => graph.minus(a, b),
            BinOp::Mul(_) => graph.verbatim(Operation::Mul, a, b),
            BinOp::Div(_) => graph.verbatim(Operation::Div, a, b),
            BinOp::Rem(_) => graph.verbatim(Operation::Rem, a, b),
            _ => {
                return Err(mistake(format!(
                    "`f64` has no `{}`\nfor a power, write `x.powi(2)` or `x.powf(y)`",
                    quote!(#op)
                )));
            }
        };
        Ok(self.record(id, &[a, b], |parts| {
            let (a, b) = (&parts[0], &parts[1]);
            quote!((#a #op #b))
        }))
    }

    pub fn negate(&mut self, a: Id) -> Id {
        let id = self.graph.negated(a);
        self.record(id, &[a], |parts| quote!((-#(#parts)*)))
    }

    /// `a + b + c + ...`, by a loop, since a long sum is a deep tree.
    pub fn binary_chain(&mut self, last: &'a ExprBinary) -> Eval<Value<'a>> {
        if let Some(op) = compounded(last.op) {
            let operand = self.value(&last.right)?;
            return self
                .compound(&last.left, op, &operand)
                .map(|()| Value::unit());
        }
        let (mut links, mut first) = (vec![last], &*last.left);
        while let Expr::Binary(link) = first {
            links.push(link);
            first = &link.left;
        }
        let mut value = self.value(first)?;
        for link in links.into_iter().rev() {
            value = self.link(link, &value).map_err(|stop| stop.at(link))?;
        }
        Ok(value)
    }

    fn link(&mut self, link: &'a ExprBinary, left: &Value<'a>) -> Eval<Value<'a>> {
        match link.op {
            BinOp::And(_) => {
                let left = self.condition(left)?;
                self.and_then(left, &link.right).map(Value::Bool)
            }
            BinOp::Or(_) => {
                let left = self.condition(left)?;
                let opposite = self.not(left);
                let right = self.condition_under(opposite, &link.right)?;
                Ok(Value::Bool(self.or(left, right)))
            }
            op => {
                let right = self.value(&link.right)?;
                self.operate(op, left, &right)
            }
        }
    }

    /// `left && right`.
    pub fn and_then(&mut self, left: Id, right: &'a Expr) -> Eval<Id> {
        let right = self.condition_under(left, right)?;
        Ok(self.and(left, right))
    }

    /// `expr`, which runs only if `given` holds.
    fn condition_under(&mut self, given: Id, expr: &'a Expr) -> Eval<Id> {
        let mut holds = self.graph.truth(false);
        let mut run = |this: &mut Self| {
            holds = this
                .value(expr)
                .and_then(|value| this.condition(&value))
                .map_err(|stop| stop.at(expr))?;
            Ok(Value::unit())
        };
        self.branch(given, &mut run, &mut |_| Ok(Value::unit()))?;
        Ok(holds)
    }

    /// A binary operator that evaluates both sides.
    pub fn operate(&mut self, op: BinOp, a: &Value<'a>, b: &Value<'a>) -> Eval<Value<'a>> {
        if let Some(comparison) = Comparison::of(op) {
            return self.compare(comparison, a, b);
        }
        if let Some(value) = self.overloaded_binary(op, a, b)? {
            return Ok(value);
        }
        match (a, b) {
            (Value::Real(_), Value::Real(_)) => self.real_operator(op, a, b),
            (Value::Struct(..) | Value::Choice(..), _)
            | (_, Value::Struct(..) | Value::Choice(..)) => {
                Err(match self.suspect(a).or(self.suspect(b)) {
                    Some(name) => unfollowed(format!(
                        "the macro has taken `{name}` for a number, and knows no `{}` of {} and {}\nname it with its type, as in `let x: Type = {name}`",
                        quote!(#op),
                        a.description(),
                        b.description()
                    )),
                    None => unknown_operator(op, a, b),
                })
            }
            (Value::Int(a), Value::Int(b)) => a.operate(op, *b).map(Value::Int),
            (Value::Matrix(_), _) | (_, Value::Matrix(_)) => self.matrix_operator(op, a, b),
            (Value::Varying(_), _) | (_, Value::Varying(_))
                if matches!(op, BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_)) =>
            {
                let (a, b) = (self.whole(a)?, self.whole(b)?);
                self.arithmetic(op, a, b).map(Value::Varying)
            }
            (Value::Bool(_), _) | (_, Value::Bool(_)) => {
                let (a, b) = (self.condition(a)?, self.condition(b)?);
                let (both, either) = (self.and(a, b), self.or(a, b));
                match op {
                    BinOp::BitAnd(_) => Ok(Value::Bool(both)),
                    BinOp::BitOr(_) => Ok(Value::Bool(either)),
                    BinOp::BitXor(_) => {
                        let not_both = self.not(both);
                        Ok(Value::Bool(self.and(either, not_both)))
                    }
                    _ => Err(mistake(
                        "there is no arithmetic on a `bool`\nwrite `if condition { 1.0 } else { 0.0 }`",
                    )),
                }
            }
            (Value::Opaque(_), _) | (_, Value::Opaque(_)) => self.passed_operator(op, a, b),
            (Value::Real(_), other) | (other, Value::Real(_)) => Err(expected("an `f64`", other)),
            _ => Err(unknown_operator(op, a, b)),
        }
    }

    /// An operator with an operand of a type that may be unknown. It stays Rust while it can.
    fn passed_operator(&mut self, op: BinOp, a: &Value<'a>, b: &Value<'a>) -> Eval<Value<'a>> {
        let (a, b) = (self.counted(a)?, self.counted(b)?);
        let (a, b) = (&self.revealed(a)?, &self.revealed(b)?);
        if let (Value::Int(a), Value::Int(b)) = (a, b) {
            return a.operate(op, *b).map(Value::Int);
        }
        let shape = |value: &Value| match value {
            Value::Opaque(opaque) => opaque.shape.clone(),
            Value::Int(Integer { ty: Some(ty), .. }) => Shape::Int(*ty),
            _ => Shape::Unknown,
        };
        let shapes = (shape(a), shape(b));
        if let (Shape::Matrix(Some(_), Some(_)), _) | (_, Shape::Matrix(Some(_), Some(_))) = shapes
            && (self.spell(a).is_err()
                || self.spell(b).is_err()
                || self.is_timed(a)
                || self.is_timed(b))
        {
            return self.matrix_operator(op, a, b);
        }
        let additive = matches!(op, BinOp::Add(_) | BinOp::Sub(_));
        let shape = match shapes {
            _ if is_real(a) && is_real(b) => Shape::Real,
            (Shape::Int(ty), _) => Shape::Int(ty),
            (shape @ Shape::Matrix(..), _) if additive || is_real(b) => shape,
            (_, shape @ Shape::Matrix(..)) if additive || is_real(a) => shape,
            (Shape::Matrix(rows, _), Shape::Matrix(_, columns)) => Shape::Matrix(rows, columns),
            _ => Shape::Unknown,
        };
        if !matches!(shape, Shape::Real)
            && let (Ok(left), Ok(right)) = (self.spell_operand(a), self.spell_operand(b))
            && left.size + right.size < MAX_SIZE
        {
            let code = Code::new(quote!((#left #op #right)), [&left, &right]);
            let scalar = |value: &Value| !matches!(value, Value::Opaque(opaque) if matches!(opaque.shape, Shape::Matrix(..)));
            let form = if scalar(a) && scalar(b) {
                Form::Arithmetic(op, a.clone(), b.clone())
            } else {
                Form::Other
            };
            return self.pass(code, shape, form);
        }
        if let Some(product) = self.scaled_hidden(op, a, b)? {
            return Ok(product);
        }
        self.real_operator(op, a, b)
    }

    fn real_operator(&mut self, op: BinOp, a: &Value<'a>, b: &Value<'a>) -> Eval<Value<'a>> {
        let (x, y) = (self.real(a)?, self.real(b)?);
        let id = self.arithmetic(op, x, y)?;
        self.note_suspects(id, op, a, b);
        Ok(Value::Real(id))
    }

    pub fn is_timed(&self, value: &Value<'a>) -> bool {
        self.spell(value).is_ok_and(|code| code.timed)
    }

    pub fn compare(
        &mut self,
        comparison: Comparison,
        a: &Value<'a>,
        b: &Value<'a>,
    ) -> Eval<Value<'a>> {
        let equality = matches!(comparison, Comparison::Equal | Comparison::Unequal);
        let (a, b) = (&self.counted(a)?, &self.counted(b)?);
        let derived = if equality { "PartialEq" } else { "PartialOrd" };
        if let Some([a, b]) = self.compared_fields(a, b, derived)? {
            return self.compare(comparison, &a, &b);
        }
        if equality && let Some(holds) = self.compare_cases(comparison, a, b)? {
            return Ok(holds);
        }
        let (x, y) = match (a, b) {
            (Value::Int(a), Value::Int(b)) => {
                let order = self.graph.constant(f64::from(a.value.cmp(&b.value) as i8));
                (order, self.graph.constant(0.0))
            }
            (Value::Varying(_), _) | (_, Value::Varying(_)) => (self.whole(a)?, self.whole(b)?),
            (Value::Bool(_), _) | (_, Value::Bool(_)) if equality => {
                let differ = self.operate(BinOp::BitXor(Default::default()), a, b)?;
                let differ = self.condition(&differ)?;
                return Ok(Value::Bool(if comparison == Comparison::Equal {
                    self.not(differ)
                } else {
                    differ
                }));
            }
            (Value::Tuple(a), Value::Tuple(b)) | (Value::Array(a), Value::Array(b)) if equality => {
                let mut all = self.graph.truth(a.len() == b.len());
                for (a, b) in a.iter().zip(b.iter()) {
                    self.spend(1)?;
                    let equal = self
                        .compare(Comparison::Equal, a, b)
                        .and_then(|equal| self.condition(&equal))?;
                    all = self.and(all, equal);
                }
                return Ok(Value::Bool(if comparison == Comparison::Equal {
                    all
                } else {
                    self.not(all)
                }));
            }
            (Value::Tuple(a), Value::Tuple(b)) => {
                return self.lexicographic(comparison, a, b).map(Value::Bool);
            }
            (Value::Struct(..), _) | (_, Value::Struct(..)) => {
                return Err(unfollowed(UNFOLLOWED_COMPARISON));
            }
            (Value::Opaque(_), _) | (_, Value::Opaque(_)) => {
                match (self.spell_operand(a), self.spell_operand(b)) {
                    (Ok(x), Ok(y)) if !(is_real(a) && is_real(b) && (x.timed || y.timed)) => {
                        let name = tidy(&comparison.spell(&x, &y).to_string());
                        let (x, y) = (beside(x, b), beside(y, a));
                        let code = Code::new(comparison.spell(&x, &y), [&x, &y]).named(name);
                        return self.pass(code, Shape::Bool, Form::Other);
                    }
                    _ => (self.real(a)?, self.real(b)?),
                }
            }
            _ => (self.real(a)?, self.real(b)?),
        };
        let id = match comparison {
            Comparison::Less => self.graph.verbatim(Operation::Less, x, y),
            Comparison::AtMost => self.graph.verbatim(Operation::LessOrEqual, x, y),
            Comparison::Greater => self.graph.verbatim(Operation::Less, y, x),
            Comparison::AtLeast => self.graph.verbatim(Operation::LessOrEqual, y, x),
            Comparison::Equal => self.graph.verbatim(Operation::Equal, x, y),
            Comparison::Unequal => {
                let equal = self.graph.verbatim(Operation::Equal, x, y);
                self.graph.not(equal)
            }
        };
        Ok(Value::Bool(self.record(id, &[x, y], |parts| {
            comparison.spell(&parts[0], &parts[1])
        })))
    }

    /// The order of two tuples: that of the first parts that are not equal.
    fn lexicographic(&mut self, order: Comparison, a: &[Value<'a>], b: &[Value<'a>]) -> Eval<Id> {
        let allows_equal = matches!(order, Comparison::AtMost | Comparison::AtLeast);
        let mut holds = self.graph.truth(allows_equal);
        for (i, (x, y)) in a.iter().zip(b).enumerate().rev() {
            let mut test = |comparison| {
                let result = self.compare(comparison, x, y)?;
                self.condition(&result)
            };
            let ordered = test(order)?;
            if i + 1 == a.len() {
                holds = ordered;
                continue;
            }
            let equal = test(Comparison::Equal)?;
            let unequal = self.not(equal);
            let (decided, deferred) = (self.and(unequal, ordered), self.and(equal, holds));
            holds = self.or(decided, deferred);
        }
        Ok(holds)
    }

    pub fn unary(&mut self, unary: &'a ExprUnary) -> Eval<Value<'a>> {
        let (op, value) = (unary.op, self.eval(&unary.expr, &Shape::Unknown)?);
        if matches!(op, UnOp::Deref(_)) {
            return self.dereferenced(value);
        }
        let value = self.loaded(value)?;
        if matches!(op, UnOp::Neg(_))
            && let Some(negated) = self.overloaded("neg", std::slice::from_ref(&value))?
        {
            return Ok(negated);
        }
        match (op, &value) {
            (UnOp::Neg(_), Value::Real(x)) => {
                let id = self.negate(*x);
                self.note_suspects(id, minus(), &Value::Unset, &value);
                Ok(Value::Real(id))
            }
            (UnOp::Neg(_), Value::Varying(x)) => Ok(Value::Varying(self.negate(*x))),
            (UnOp::Neg(_), Value::Int(n)) => {
                Integer::checked(n.value.checked_neg(), n.ty).map(Value::Int)
            }
            (UnOp::Neg(_), Value::Matrix(matrix)) => {
                self.entrywise(matrix, |this, x| Ok(this.negate(x)))
            }
            (UnOp::Not(_), Value::Bool(condition)) => Ok(Value::Bool(self.not(*condition))),
            (_, Value::Opaque(opaque)) => {
                let code = &opaque.code;
                let form = if matches!(op, UnOp::Neg(_)) {
                    Form::Negation(value.clone())
                } else {
                    Form::Other
                };
                self.pass(
                    Code::new(quote!((#op #code)), [code]),
                    opaque.shape.clone(),
                    form,
                )
            }
            _ => Err(unfollowed(format!(
                "the macro knows no `{}` of {}",
                quote!(#op),
                value.description()
            ))),
        }
    }
}
