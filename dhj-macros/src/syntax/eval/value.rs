//! What an expression evaluates to at compile time.

use std::rc::Rc;

use syn::{BinOp, Block, ExprClosure, Signature};

use super::code::Code;
use super::integer::Integer;
use super::iterator::Iter;
use super::matrix::Matrix;
use super::scope::{Cell, Scope};
use super::shape::Shape;
use super::structs::Layout;
use crate::graph::Id;

/// A shared reference is the value that it points to, which cannot change while it lives.
#[derive(Clone)]
pub enum Value<'a> {
    /// A variable that holds nothing that the macro could follow.
    Unset,
    Real(Id),
    Bool(Id),
    Int(Integer),
    /// An integer that a condition on the arguments chooses. It can only become an `f64`.
    Varying(Id),
    /// An array, a slice or a `Vec`.
    Array(Rc<Vec<Value<'a>>>),
    Tuple(Rc<Vec<Value<'a>>>),
    /// A struct, or a variant of an enum.
    Struct(Rc<Layout>, Rc<Vec<Value<'a>>>),
    /// The first where the condition holds, and the second elsewhere.
    Choice(Id, Rc<[Value<'a>; 2]>),
    Option(Option<Rc<Value<'a>>>),
    Matrix(Rc<Matrix>),
    /// A decomposition, as the matrix that it stands for and whether its `solve` is infallible.
    Factors(Rc<Matrix>, bool),
    Iter(Rc<Iter<'a>>),
    Closure(&'a ExprClosure, Scope<'a>),
    Function(&'a Signature, &'a Block, Scope<'a>),
    /// A mutable reference.
    Place(Rc<Place<'a>>),
    Opaque(Rc<Opaque<'a>>),
}

/// A part of a variable.
#[derive(Clone)]
pub struct Place<'a> {
    pub cell: Rc<Cell<'a>>,
    /// Positions in arrays, tuples and structs; last, perhaps, one in a matrix's entries.
    pub path: Vec<usize>,
    /// The start and length of a slice of what `path` leads to.
    pub window: Option<(usize, usize)>,
    /// The first row and column, and how many of each, of a part of the matrix that `path` leads to.
    pub block: Option<[usize; 4]>,
}

/// Rust that does not depend on the arguments. Its type may be unknown until it is used.
#[derive(Clone)]
pub struct Opaque<'a> {
    pub code: Code,
    pub shape: Shape,
    pub form: Form<'a>,
}

impl Opaque<'_> {
    /// Whether it is known to be a reference, so that a pattern binds references to its parts.
    pub fn is_reference(&self) -> bool {
        matches!(self.form, Form::Same(_) | Form::Model)
            && !self.code.key().replace(' ', "").starts_with("(*")
    }
}

/// How an [`Opaque`] came about.
#[derive(Clone)]
pub enum Form<'a> {
    Other,
    /// `self`.
    Model,
    /// `k`.
    Index,
    /// A name from outside the formula, and where it is written.
    Path(&'a syn::Path, Scope<'a>),
    /// The result of a call, whose type rustc may infer from its use.
    Call,
    /// If this is an `f64` then so are its operands, and the graph does the arithmetic.
    Arithmetic(BinOp, Value<'a>, Value<'a>),
    Negation(Value<'a>),
    /// Likewise for a method that `f64` has, with its receiver and its arguments.
    Method(String, Value<'a>, Vec<Value<'a>>),
    /// A unit vector such as `Vector3::z_axis()`, whose entries are known.
    Axis(Rc<Matrix>),
    /// A reference to this, or what this refers to.
    Same(Value<'a>),
}

impl<'a> Value<'a> {
    pub fn unit() -> Self {
        Self::tuple(Vec::new())
    }

    pub fn tuple(items: Vec<Self>) -> Self {
        Self::Tuple(Rc::new(items))
    }

    pub fn array(items: Vec<Self>) -> Self {
        Self::Array(Rc::new(items))
    }

    pub fn option(value: Option<Self>) -> Self {
        Self::Option(value.map(Rc::new))
    }

    pub fn count(n: usize) -> Self {
        Self::Int(Integer::count(n))
    }

    pub fn opaque(code: Code, shape: Shape, form: Form<'a>) -> Self {
        Self::Opaque(Rc::new(Opaque { code, shape, form }))
    }

    /// For messages.
    pub fn description(&self) -> &'static str {
        match self {
            Self::Unset => "a value that it has lost track of",
            Self::Real(_) => "an `f64`",
            Self::Bool(_) => "a `bool`",
            Self::Int(_) => "an integer",
            Self::Varying(_) => "an integer that depends on the arguments",
            Self::Array(_) => "an array",
            Self::Tuple(items) if items.is_empty() => "`()`",
            Self::Tuple(_) => "a tuple",
            Self::Struct(..) => "a struct",
            Self::Choice(..) => "a value that a branch chooses",
            Self::Option(_) => "an `Option`",
            Self::Matrix(_) => "a matrix",
            Self::Factors(..) => "a decomposition",
            Self::Iter(_) => "an iterator",
            Self::Closure(..) | Self::Function(..) => "a function",
            Self::Place(_) => "a mutable reference",
            Self::Opaque(_) => "a value from outside the formula",
        }
    }
}
