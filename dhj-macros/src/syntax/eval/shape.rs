//! What the macro can see of a type.

use std::rc::Rc;

use quote::quote;
use syn::{Expr, GenericArgument, Item, PathArguments, PathSegment, Type};

use super::Evaluator;
use super::code::Code;
use super::integer::{IntType, Integer};
use super::passthrough::identifiers;
use super::scope::Found;
use super::stop::{Eval, mistake};
use super::value::{Form, Opaque, Value};
use crate::syntax::limits;

/// A type, with references left out.
#[derive(Clone, Default)]
pub enum Shape {
    #[default]
    Unknown,
    Real,
    /// `f32`, which is never computed here.
    Single,
    Bool,
    Int(IntType),
    /// An array, a slice or a `Vec`.
    Array(Rc<Shape>, Option<usize>),
    Tuple(Rc<Vec<Shape>>),
    /// Rows and columns of a nalgebra matrix.
    Matrix(Option<usize>, Option<usize>),
    /// An iterator that `take` has cut to this many items, or fewer.
    AtMost(usize),
    /// Any other type, which may be marked.
    Named(Rc<TypeName>),
}

/// A path that `use` can import, and the marked unit that it is written in.
pub struct TypeName {
    pub path: syn::Path,
    pub home: Option<u64>,
    /// For each generic argument, its value if it is a length in sight.
    pub lengths: Vec<Option<usize>>,
}

impl TypeName {
    pub fn new(path: syn::Path, home: Option<u64>) -> Rc<Self> {
        let lengths = Vec::new();
        Rc::new(Self {
            path,
            home,
            lengths,
        })
    }

    pub fn with_lengths(&self, lengths: Vec<Option<usize>>) -> Shape {
        let (path, home) = (self.path.clone(), self.home);
        Shape::Named(Rc::new(Self {
            path,
            home,
            lengths,
        }))
    }
}

impl Shape {
    pub fn element(&self) -> Self {
        match self {
            Self::Array(element, _) => (**element).clone(),
            Self::Matrix(..) => Self::Real,
            _ => Self::Unknown,
        }
    }

    pub fn part(&self, i: usize) -> Self {
        match self {
            Self::Tuple(parts) => parts.get(i).cloned().unwrap_or_default(),
            _ => self.element(),
        }
    }

    pub fn len(&self) -> Option<usize> {
        match self {
            Self::Array(_, len) => *len,
            Self::Matrix(rows, columns) => (*rows)?.checked_mul((*columns)?),
            _ => None,
        }
    }
}

pub fn generic_arguments(segment: &PathSegment) -> Vec<&GenericArgument> {
    match &segment.arguments {
        PathArguments::AngleBracketed(list) => list.args.iter().collect(),
        _ => Vec::new(),
    }
}

impl<'a> Evaluator<'a> {
    pub fn shape(&mut self, ty: &'a Type) -> Eval<Shape> {
        self.descend()?;
        let shape = self.shape_inside(ty);
        self.depth -= 1;
        shape
    }

    fn shape_inside(&mut self, ty: &'a Type) -> Eval<Shape> {
        Ok(match ty {
            Type::Group(inner) => self.shape(&inner.elem)?,
            Type::Paren(inner) => self.shape(&inner.elem)?,
            Type::Reference(inner) => self.shape(&inner.elem)?,
            Type::Slice(slice) => Shape::Array(Rc::new(self.shape(&slice.elem)?), None),
            Type::Array(array) => Shape::Array(
                Rc::new(self.shape(&array.elem)?),
                self.visible_count(&array.len)?,
            ),
            Type::Tuple(tuple) => {
                let parts: Eval<_> = tuple.elems.iter().map(|part| self.shape(part)).collect();
                Shape::Tuple(Rc::new(parts?))
            }
            Type::Path(path) => match path.path.segments.last() {
                Some(last) => match self.marked_shape(&path.path)? {
                    Some(shape) => shape,
                    None => match self.named_shape(last)? {
                        Shape::Unknown
                            if path.qself.is_none()
                                && crate::syntax::outer::owner(&path.path).is_none() =>
                        {
                            self.name_of(&path.path)
                                .map_or(Shape::Unknown, Shape::Named)
                        }
                        shape => shape,
                    },
                },
                None => Shape::Unknown,
            },
            _ => Shape::Unknown,
        })
    }

    pub fn named_shape(&mut self, segment: &'a PathSegment) -> Eval<Shape> {
        let name = segment.ident.to_string();
        let arguments = generic_arguments(segment);
        Ok(match (name.as_str(), arguments.as_slice()) {
            ("f64", _) => Shape::Real,
            ("f32", _) => Shape::Single,
            ("bool", _) => Shape::Bool,
            ("Vec", [GenericArgument::Type(element)]) => {
                Shape::Array(Rc::new(self.shape(element)?), None)
            }
            _ => match (IntType::named(&name), self.find(&name)) {
                (Some(ty), _) => Shape::Int(ty),
                (_, Some(Found::Item(Item::Type(alias), _))) => self.shape(&alias.ty)?,
                _ => match self.scope.home().and_then(|home| home.unit.item(&name)) {
                    Some(Item::Type(alias)) => self.shape(&alias.ty)?,
                    Some(_) => Shape::Unknown,
                    None => self.library.shape(self, &name, &arguments)?,
                },
            },
        })
    }

    /// A length in a type, unless it is a constant from outside.
    fn visible_count(&mut self, len: &'a Expr) -> Eval<Option<usize>> {
        if matches!(len, Expr::Infer(_)) {
            return Ok(None);
        }
        let len = self.value(len)?;
        Ok(as_count(&len))
    }

    pub fn generic_count(&mut self, argument: &'a GenericArgument) -> Eval<Option<usize>> {
        match argument {
            GenericArgument::Const(len) => self.visible_count(len),
            GenericArgument::Type(Type::Path(name)) => Ok(as_count(&self.path(&name.path)?)),
            _ => Ok(None),
        }
    }

    /// `value`, with what the declared type `ty` adds to what is known of it.
    pub fn declared(&mut self, value: Value<'a>, ty: &'a Type, shape: &Shape) -> Eval<Value<'a>> {
        // A call such as `sum()`, `collect()` or `into()` needs the type to compile.
        if let Value::Opaque(opaque) = &value
            && matches!(opaque.form, Form::Call)
            && self.can_name(ty, shape)
        {
            let code = &opaque.code;
            let typed = Code::new(quote!(::core::convert::identity::<#ty>(#code)), [code]);
            let typed = self.with_items(typed, ty).named(code.name());
            return Ok(Value::opaque(typed, shape.clone(), Form::Other));
        }
        self.conform(value, shape)
    }

    /// Whether `ty` means the same outside the function that it is written in.
    fn can_name(&mut self, ty: &Type, mut shape: &Shape) -> bool {
        while let Shape::Array(element, _) = shape {
            shape = element;
        }
        let tokens = quote!(#ty);
        !matches!(shape, Shape::Unknown | Shape::Tuple(_) | Shape::Named(_))
            && (self.scope.home().is_none() || super::portable::is_portable(&self.scope, ty))
            && !tokens.to_string().contains('\'')
            && !identifiers(tokens)
                .iter()
                .any(|name| matches!(self.find(&name.to_string()), Some(Found::Variable(_))))
    }

    pub fn conform(&mut self, value: Value<'a>, shape: &Shape) -> Eval<Value<'a>> {
        Ok(match (value, shape) {
            (value, Shape::Unknown) => value,
            // A generic parameter or an alias says less than what is known already.
            (Value::Opaque(opaque), Shape::Named(name))
                if !matches!(opaque.shape, Shape::Unknown)
                    && self
                        .locate(name, false)?
                        .is_none_or(|ty| ty.unit.id == super::geometry::ID) =>
            {
                Value::Opaque(opaque)
            }
            // So does `Self`, of a type with lengths.
            (Value::Opaque(opaque), Shape::Named(name))
                if name.lengths.is_empty()
                    && matches!(&opaque.shape, Shape::Named(known) if !known.lengths.is_empty()) =>
            {
                Value::Opaque(opaque)
            }
            (Value::Int(integer), Shape::Int(ty)) => Value::Int(Integer {
                ty: Some(*ty),
                ..integer
            }),
            (value @ Value::Real(_), Shape::Single) => {
                let code = self.spell(&value)?;
                Value::opaque(
                    Code::new(quote!((#code as f32)), [&code]),
                    Shape::Single,
                    Form::Other,
                )
            }
            (Value::Opaque(opaque), _) if opaque.shape.len().is_none() => {
                Value::Opaque(Rc::new(Opaque {
                    shape: shape.clone(),
                    ..(*opaque).clone()
                }))
            }
            (Value::Array(items), Shape::Array(_, Some(len))) if items.len() != *len => {
                let message = format!(
                    "this has length {}, where length {len} is expected\nmake them equally long",
                    items.len()
                );
                return Err(mistake(message));
            }
            (Value::Array(items), Shape::Array(..))
                if matches!(items.first(), Some(Value::Real(_)))
                    && !matches!(shape.element(), Shape::Single) =>
            {
                Value::Array(items)
            }
            (Value::Array(items), Shape::Array(..)) => {
                Value::array(self.conform_parts(&items, shape)?)
            }
            (Value::Tuple(items), Shape::Tuple(_)) => {
                Value::tuple(self.conform_parts(&items, shape)?)
            }
            (Value::Real(id), &Shape::Matrix(Some(rows), Some(columns))) => {
                self.suspect_vector(id, (rows, columns))?;
                Value::Real(id)
            }
            (Value::Matrix(matrix), Shape::Matrix(rows, columns)) => {
                self.expect_shape(
                    &matrix,
                    rows.unwrap_or(matrix.rows),
                    columns.unwrap_or(matrix.columns),
                )?;
                Value::Matrix(matrix)
            }
            (value, _) => value,
        })
    }

    fn conform_parts(&mut self, items: &[Value<'a>], shape: &Shape) -> Eval<Vec<Value<'a>>> {
        self.spend(items.len() / 4)?;
        let parts = items.iter().enumerate();
        parts
            .map(|(i, item)| self.conform(item.clone(), &shape.part(i)))
            .collect()
    }

    /// Pays for an array of `len` entries.
    pub fn allocate(&mut self, len: usize) -> Eval<()> {
        if len > limits::ENTRIES {
            return Err(mistake(format!(
                "this is past the limit of {} entries\nuse a smaller model",
                limits::ENTRIES
            )));
        }
        self.spend(len / 8)
    }
}

pub fn as_count(value: &Value) -> Option<usize> {
    match value {
        Value::Int(integer) => usize::try_from(integer.value).ok(),
        _ => None,
    }
}
