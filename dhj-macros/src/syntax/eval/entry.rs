//! What the rest of the front end asks of the evaluator.

use proc_macro2::TokenStream;
use quote::quote;
use syn::spanned::Spanned;
use syn::{Error, Expr, ImplItemFn, ReturnType, Type, parse_quote};
use typed_arena::Arena;

use super::Evaluator;
use super::code::{Code, quoted};
use super::integer::IntType;
use super::library::BuiltIn;
use super::matrix::Matrix;
use super::shape::Shape;
use super::stop::{Eval, Stop, mistake};
use super::value::{Form, Value};
use crate::graph::{Graph, Id, Operation};
use crate::syntax::signature::{Returns, Role};
use crate::syntax::source::Source;
use crate::syntax::{Argument, Assumption, Clock, Leaf, limits, signature};

/// A function to evaluate. Its signature has been checked.
pub struct Request<'a> {
    pub role: &'static Role,
    pub function: &'a ImplItemFn,
    pub clock: Option<Clock>,
    pub arguments: Vec<Argument>,
}

pub struct Evaluated {
    pub graph: Graph,
    pub leaves: Vec<Leaf>,
    pub externals: Vec<crate::syntax::model::ExternalFunction>,
    pub assumptions: Vec<Assumption>,
    pub warnings: TokenStream,
    /// One for each request.
    pub outputs: Vec<Output>,
    /// The leaf of each field that `parameters(...)` names.
    pub parameters: Vec<Id>,
    /// For each request, its entries with variables for those fields.
    pub parametric: Vec<Vec<Id>>,
}

pub struct Output {
    pub entries: Vec<Id>,
    pub ty: Type,
}

pub fn formulas<'a>(source: &'a Source, requests: &[Request<'a>]) -> syn::Result<Evaluated> {
    Evaluator::run(&BuiltIn, source, &Arena::new(), |evaluator| {
        let outputs = requests.iter().map(|request| {
            let output = evaluator.formula(request);
            output.map_err(|stop| stop.at(&request.function.sig.ident))
        });
        let mut outputs: Vec<Output> = outputs.collect::<Eval<_>>()?;
        let (mut parameters, mut parametric) = evaluator.parametric(requests)?;
        let entries: Vec<Id> = outputs
            .iter()
            .flat_map(|output| &output.entries)
            .chain(parameters.iter().chain(parametric.iter().flatten()))
            .copied()
            .collect();
        let (graph, simplified) = evaluator.graph.simplified(&entries);
        let places = outputs.iter_mut().flat_map(|output| &mut output.entries);
        let places = places.chain(parameters.iter_mut().chain(parametric.iter_mut().flatten()));
        places.zip(simplified).for_each(|(place, id)| *place = id);
        Ok(Evaluated {
            outputs,
            parameters,
            parametric,
            graph,
            leaves: std::mem::take(&mut evaluator.leaves),
            externals: std::mem::take(&mut evaluator.externals),
            warnings: std::mem::take(&mut evaluator.warnings),
            assumptions: std::mem::take(&mut evaluator.assumptions),
        })
    })
}

fn shape(source: &Source, ty: &Type) -> syn::Result<Shape> {
    Evaluator::run(&BuiltIn, source, &Arena::new(), |evaluator| {
        evaluator.shape(ty).map_err(|stop| stop.at(ty))
    })
}

pub fn visible_len(source: &Source, ty: &Type) -> Option<usize> {
    shape(source, ty).ok()?.len()
}

/// The number of `f64`s in a vector, or in arrays of vectors, and its type in names of dhj's.
fn layout(shape: &Shape) -> Option<(Option<usize>, TokenStream)> {
    match shape {
        Shape::Real => Some((Some(1), quote!(__F64))),
        Shape::Matrix(rows, Some(1)) => {
            Some((*rows, quote!(__dhj::nalgebra::SVector<__F64, #rows>)))
        }
        Shape::Array(element, len) => {
            let (each, ty) = layout(element)?;
            Some((
                len.zip(each).map(|(len, each)| len.saturating_mul(each)),
                quote!([#ty; #len]),
            ))
        }
        _ => None,
    }
}

fn is_nested(shape: &Shape) -> bool {
    matches!(shape, Shape::Array(element, _) if matches!(**element, Shape::Array(..) | Shape::Matrix(..)))
}

/// The value of type `shape` whose numbers are `entries`.
fn nest<'a>(shape: &Shape, entries: &[Id]) -> Value<'a> {
    match shape {
        Shape::Array(element, len) => Value::array(
            entries
                .chunks(entries.len() / len.unwrap_or(1))
                .map(|part| nest(element, part))
                .collect(),
        ),
        Shape::Matrix(..) => Matrix::column(entries.to_vec()).into(),
        _ => Value::Real(entries[0]),
    }
}

/// A vector argument of type `ty`.
pub fn argument(source: &Source, ty: &Type) -> syn::Result<Argument> {
    let shape = shape(source, ty)?;
    let mut innermost = &shape;
    while let Shape::Array(element, _) = innermost {
        innermost = element;
    }
    if let Shape::Named(name) = innermost {
        source.marked.wanted.borrow_mut().push(name.path.clone());
    }
    let (len, plain) = layout(&shape)
        .filter(|_| !matches!(shape, Shape::Real))
        .unzip();
    let vector = len.is_some();
    let message = match (len.flatten(), ty) {
        (_, Type::Reference(_)) => {
            "a formula takes its vectors by value\nwrite `[f64; 2]`, without `&`".into()
        }
        (Some(len @ 1..=limits::ARGUMENT_LEN), _) if vector => {
            return Ok(Argument {
                ty: ty.clone(),
                len,
                nested: plain.filter(|_| is_nested(&shape)),
            });
        }
        (Some(len), _) if vector => format!(
            "a vector has from 1 to {} entries, not {len}",
            limits::ARGUMENT_LEN
        ),
        _ if vector || matches!(shape, Shape::Unknown | Shape::Named(_)) => {
            let advice = "write a literal length, as in `[f64; 2]` or `Vector2<f64>`, mark the constant with `#[dhj::formula]`, or list a const parameter's values with `sizes(N = [2, 3])`";
            let message = format!(
                "the macro cannot see the length of {}\n{advice}",
                quoted(ty)
            );
            return Err(match ty {
                Type::Array(array) => Error::new_spanned(&array.len, message),
                _ => Error::new_spanned(ty, message),
            });
        }
        _ => format!(
            "{} is not a vector of `f64`\nwrite `[f64; 1]` or `Vector1<f64>`, with its length",
            quoted(ty)
        ),
    };
    Err(Error::new_spanned(ty, message))
}

/// The functions of a Galerkin basis, in `input(0, 0)`.
pub fn basis(source: &Source, closure: &Expr) -> syn::Result<(Graph, Vec<Id>)> {
    if !matches!(closure, Expr::Closure(_)) {
        let message = "`basis` takes a closure\nwrite `basis = |tau| [1.0, tau]`";
        return Err(Error::new(closure.span(), message));
    }
    Evaluator::run(&BuiltIn, source, &Arena::new(), |evaluator| {
        evaluator.closed = true;
        let (function, tau) = (evaluator.value(closure)?, evaluator.graph.input(0, 0));
        let basis = evaluator.call(&function, vec![Value::Real(tau)], &Shape::Unknown);
        let basis = basis
            .and_then(|basis| evaluator.reals(&basis, None))
            .map_err(|stop| stop.at(closure))?;
        Ok(evaluator.graph.simplified(&basis))
    })
}

/// An array of constants.
pub fn numbers(source: &Source, list: &Expr) -> syn::Result<Vec<f64>> {
    Evaluator::run(&BuiltIn, source, &Arena::new(), |evaluator| {
        evaluator.closed = true;
        let value = evaluator.value(list)?;
        let ids = evaluator
            .reals(&value, None)
            .map_err(|stop| stop.at(list))?;
        Ok(evaluator.graph.evaluate(&ids, &|_| f64::NAN))
    })
}

impl<'a> Evaluator<'a> {
    pub fn model() -> Value<'a> {
        Value::opaque(Code::new(quote!(__model), []), Shape::Unknown, Form::Model)
    }

    /// The numbers of nested arrays. `shape` gives the lengths that are hidden.
    fn flattened(&mut self, value: &Value<'a>, shape: &Shape) -> Eval<Vec<Id>> {
        let (outline, len) = (
            self.outline_of(value)?,
            shape.len().filter(|_| matches!(value, Value::Opaque(_))),
        );
        if !is_nested(&outline) && (len.is_none() || !is_nested(shape)) {
            return self.reals(value, len);
        }
        let mut entries = Vec::new();
        for part in self.items(value, len)?.iter() {
            entries.extend(self.flattened(part, &shape.element())?);
        }
        Ok(entries)
    }

    pub(super) fn formula(&mut self, request: &Request<'a>) -> Eval<Output> {
        let function = request.function;
        let mut arguments = vec![Self::model()];
        arguments.extend(request.clock.map(|clock| match clock {
            Clock::Time => Value::Real(self.time()),
            Clock::Index => Value::opaque(
                Code::timed(quote!((__time as i64))),
                Shape::Int(IntType::I64),
                Form::Index,
            ),
        }));
        let vectors = signature::parameters(&function.sig).skip(arguments.len() - 1);
        let mut shapes = Vec::new();
        for (place, (parameter, argument)) in vectors.zip(&request.arguments).enumerate() {
            let entries = self.graph.inputs(place, argument.len);
            shapes.push(self.shape(&parameter.ty)?);
            arguments.push(nest(&shapes[place], &entries));
        }
        let n = request.arguments[0].len;
        let mut hint = match request.role.returns {
            Returns::Number => Shape::Real,
            Returns::State => shapes.swap_remove(0),
            _ => Shape::Unknown,
        };
        if let ReturnType::Type(_, ty) = &function.sig.output {
            let declared = self.shape(ty)?;
            if declared.len().is_some() && request.role.returns == Returns::List {
                hint = declared;
            }
        }
        let body = Value::Function(&function.sig, &function.block, self.scope.clone());
        let result = self.call(&body, arguments, &hint)?;
        let last = function.block.stmts.last();
        let at_end = |stop: Stop| match last {
            Some(last) => stop.at(last),
            None => stop,
        };
        if request.role.returns == Returns::Number {
            let value = self.real(&result).map_err(at_end)?;
            if request.role.name == "lagrangian" {
                // Only its derivatives are used, and a failed assertion must show in them.
                let q = self.graph.input(0, 0);
                for term in &mut self.panics {
                    *term = self.graph.verbatim(Operation::Mul, *term, q);
                }
            }
            let entries = vec![self.with_panics(value)];
            return Ok(Output {
                entries,
                ty: parse_quote!(f64),
            });
        }
        if let (Value::Matrix(matrix), Returns::State) = (&result, request.role.returns) {
            self.expect_shape(matrix, n, 1).map_err(at_end)?;
        }
        let is_nested = is_nested(&hint)
            || self
                .outline_of(&result)
                .is_ok_and(|shape| is_nested(&shape));
        let mut entries = match is_nested {
            true => self.flattened(&result, &hint),
            false => self.reals(&result, hint.len()),
        }
        .map_err(at_end)?;
        if let Some(first) = entries.first_mut() {
            *first = self.with_panics(*first);
        }
        let len = entries.len();
        if request.role.returns == Returns::State && len != n {
            let name = request.role.name;
            return Err(at_end(mistake(format!(
                "`{name}` returns length {len}, but `q` has length {n}\nreturn one entry for each state"
            ))));
        }
        let len = syn::Index::from(len);
        let ty = match (&result, request.role.returns) {
            (_, Returns::State) if is_nested => request.arguments[0].ty.clone(),
            _ if is_nested => parse_quote!(impl ::core::marker::Sized),
            (Value::Array(_), _) => parse_quote!([f64; #len]),
            (Value::Matrix(_), Returns::State) if matches!(hint, Shape::Matrix(..)) => {
                request.arguments[0].ty.clone()
            }
            _ => parse_quote!(impl ::core::convert::Into<[f64; #len]>),
        };
        Ok(Output { entries, ty })
    }
}
