//! Factors of hidden type, each of which may be a number or a matrix.

use std::rc::Rc;

use quote::quote;
use syn::{BinOp, Expr, ExprBinary, ExprIndex, ExprLit, Lit};

use super::Evaluator;
use super::code::Code;
use super::matrix::{Matrix, shape_of, type_of};
use super::shape::Shape;
use super::stop::{Eval, Stop};
use super::value::{Form, Opaque, Value};
use crate::graph::{Id, Node};
use crate::syntax::attribute::ungrouped;

/// How many terms of one sum may turn out to be vectors at once.
const SUSPECTS: usize = 8;

/// Whether an index is written `0` or `(0, 0)`.
fn is_origin(index: &Expr) -> bool {
    match ungrouped(index) {
        Expr::Lit(ExprLit {
            lit: Lit::Int(i), ..
        }) => i.base10_digits() == "0",
        Expr::Tuple(pair) => pair.elems.iter().all(is_origin),
        _ => false,
    }
}

impl<'a> Evaluator<'a> {
    /// Notes that `code` is a number, in case it was taken for a matrix.
    pub fn note_scalar(&mut self, code: &Code) -> Eval<()> {
        let key = code.key();
        let mistaken = self.guessed.contains(&key);
        if self.facts.scalars.insert(key) && mistaken {
            Err(Stop::Restart)
        } else {
            Ok(())
        }
    }

    pub fn is_scalar(&self, value: &Value<'a>) -> bool {
        match value {
            Value::Opaque(opaque) => match (&opaque.shape, &opaque.form) {
                (Shape::Real, _) => true,
                (Shape::Matrix(..), _) => false,
                (_, Form::Arithmetic(BinOp::Add(_) | BinOp::Sub(_), a, b)) => {
                    self.is_scalar(a) || self.is_scalar(b)
                }
                (_, Form::Arithmetic(BinOp::Div(_), a, _) | Form::Negation(a) | Form::Same(a)) => {
                    self.is_scalar(a)
                }
                (_, Form::Arithmetic(_, a, b)) => self.is_scalar(a) && self.is_scalar(b),
                _ => self.facts.scalars.contains(&opaque.code.key()),
            },
            _ => matches!(value, Value::Real(_)),
        }
    }

    /// A factor that may be a number or a matrix, as its product with the identity: that is right
    /// either way. It is taken to be square until a shape disagrees.
    pub fn hidden_factor(
        &mut self,
        factor: &Opaque<'a>,
        inner: usize,
        on_left: bool,
    ) -> Eval<Rc<Matrix>> {
        let (code, ty, key) = (&factor.code, type_of(inner, inner), factor.code.key());
        let tokens = if on_left && matches!(inner, 2 | 3) {
            let layout = quote!(__dhj::parameters::layout);
            quote!(({ use #layout::Unchanged as _; #layout::Factor(#code.clone()).linear() } * #ty::identity()))
        } else if on_left {
            quote!((#code.clone() * #ty::identity()))
        } else {
            quote!((#ty::identity() * #code.clone()))
        };
        let code = Code::new(tokens, [code]).named(code.name());
        let side = format!("{key} {on_left}");
        let known = self.facts.sides.get(&side).copied();
        let free = known.unwrap_or(inner);
        let shape = if on_left {
            (free, inner)
        } else {
            (inner, free)
        };
        let factor = Opaque {
            code,
            shape: Shape::Unknown,
            form: Form::Other,
        };
        let mut matrix = self.passed_matrix(&factor, Some(shape))?;
        matrix.guesses[usize::from(!on_left)] = known.is_none().then(|| side.into());
        if known.is_none() {
            self.guessed.insert(key);
        }
        Ok(Rc::new(matrix))
    }

    /// What `index` indexes. Of `(a * v)[0]` only the first row of a hidden `a` is taken, which is
    /// right however many it has.
    pub fn indexed(&mut self, index: &'a ExprIndex) -> Eval<Value<'a>> {
        let (
            Expr::Binary(
                product @ ExprBinary {
                    op: BinOp::Mul(_), ..
                },
            ),
            true,
        ) = (ungrouped(&index.expr), is_origin(&index.index))
        else {
            return self.value(&index.expr);
        };
        let (mut left, right) = (self.value(&product.left)?, self.value(&product.right)?);
        if let (Value::Opaque(factor), Value::Matrix(vector)) = (&left, &right)
            && shape_of(&left).is_none()
            && !self.is_scalar(&left)
            && vector.columns == 1
            && vector.guesses == [None, None]
        {
            let (code, ty) = (&factor.code, type_of(vector.rows, vector.rows));
            let layout = quote!(__dhj::parameters::layout);
            let linear =
                quote!({ use #layout::Unchanged as _; #layout::Factor(#code.clone()).linear() });
            let row = Code::new(quote!((#linear * #ty::identity()).row(0)), [code]);
            let shape = Shape::Matrix(Some(1), Some(vector.rows));
            left = self.pass(row.named(code.name()), shape, Form::Other)?;
        }
        self.operate(product.op, &left, &right)
            .map_err(|stop| stop.at(product))
    }

    /// A number that depends on the arguments, times a matrix that is passed through.
    pub fn scaled_hidden(
        &mut self,
        op: BinOp,
        a: &Value<'a>,
        b: &Value<'a>,
    ) -> Eval<Option<Value<'a>>> {
        let is_matrix = |value: &Value| matches!(value, Value::Opaque(opaque) if matches!(opaque.shape, Shape::Matrix(..)));
        (is_matrix(a) || is_matrix(b))
            .then(|| self.matrix_operator(op, a, b))
            .transpose()
    }

    /// Starts again with the true number of a hidden factor's outer rows or columns.
    pub fn correct(&mut self, factor: &str, count: usize) -> Eval<()> {
        self.facts.sides.insert(factor.to_owned(), count);
        Err(Stop::Restart)
    }

    /// `matrix` is used as a vector is. If its columns are only assumed, it has one.
    pub fn note_vector(&mut self, matrix: &Matrix) -> Eval<()> {
        match &matrix.guesses[1] {
            Some(factor) if matrix.columns > 1 => self.correct(factor, 1),
            _ => Ok(()),
        }
    }

    /// Notes which hidden factors would have to be vectors for `id`, which is `a op b`, to be one.
    pub fn note_suspects(&mut self, id: Id, op: BinOp, a: &Value<'a>, b: &Value<'a>) {
        let of = |value: &Value<'a>| match value {
            // A choice between fields is the likelier number in a product.
            Value::Real(id) if !matches!(self.graph.node(*id), Node::Select(..)) => {
                self.suspects.get(id).cloned().unwrap_or_default()
            }
            Value::Opaque(opaque)
                if matches!(
                    (op, &opaque.shape),
                    (BinOp::Mul(_), Shape::Unknown | Shape::Named(_))
                ) =>
            {
                vec![opaque.code.clone()]
            }
            _ => Vec::new(),
        };
        let (mut suspects, right) = (of(a), of(b));
        match op {
            BinOp::Add(_) | BinOp::Sub(_) => suspects.extend(right),
            BinOp::Mul(_) if !right.is_empty() => suspects = right,
            _ => {}
        }
        if (1..=SUSPECTS).contains(&suspects.len()) {
            self.suspects.insert(id, suspects);
        }
    }

    /// The name of a hidden factor of `value` that was taken for a number.
    pub fn suspect(&self, value: &Value<'a>) -> Option<String> {
        let Value::Real(id) = value else { return None };
        self.suspects.get(id)?.first().map(Code::name)
    }

    /// `id` stands where a matrix of `shape` must. If a hidden factor can be why, starts again.
    pub fn suspect_vector(&mut self, id: Id, shape: (usize, usize)) -> Eval<()> {
        let known = self.facts.vectors.len();
        for code in self.suspects.get(&id).into_iter().flatten() {
            self.facts.scalars.remove(&code.key());
            self.facts.vectors.entry(code.key()).or_insert(shape);
        }
        if self.facts.vectors.len() > known {
            Err(Stop::Restart)
        } else {
            Ok(())
        }
    }

    /// `value`, with its shape if it has turned out to be a vector.
    pub fn revealed(&mut self, value: Value<'a>) -> Eval<Value<'a>> {
        if let Value::Opaque(opaque) = &value
            && !self.facts.vectors.is_empty()
            && let Some(&(rows, columns)) = self.facts.vectors.get(&opaque.code.key())
        {
            return self.conform(value, &Shape::Matrix(Some(rows), Some(columns)));
        }
        Ok(value)
    }
}
