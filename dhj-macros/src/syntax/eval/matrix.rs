//! nalgebra's matrices: their shapes and their operators.

use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::quote;
use syn::BinOp;

use super::Evaluator;
use super::code::Code;
use super::leaves::expected;
use super::operators::{plus, times};
use super::shape::Shape;
use super::stop::{Eval, mistake, unfollowed};
use super::value::{Form, Opaque, Value};
use crate::graph::Id;

#[derive(Clone)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    /// Column by column.
    pub entries: Vec<Id>,
    /// The hidden factors, if any, from whose assumed shapes `rows` and `columns` come.
    pub guesses: [Option<Rc<str>>; 2],
}

impl Matrix {
    pub fn new(rows: usize, columns: usize, entries: Vec<Id>) -> Self {
        Self {
            rows,
            columns,
            entries,
            guesses: [None, None],
        }
    }

    pub fn column(entries: Vec<Id>) -> Self {
        Self::new(entries.len(), 1, entries)
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Id) -> Self {
        Self::new(
            rows,
            columns,
            (0..rows * columns)
                .map(|i| entry(i % rows, i / rows))
                .collect(),
        )
    }

    pub fn from_rows(rows: &[Vec<Id>]) -> Self {
        Self::from_fn(rows.len(), rows.first().map_or(0, Vec::len), |i, j| {
            rows[i][j]
        })
    }

    pub fn at(&self, i: usize, j: usize) -> Id {
        self.entries[i + j * self.rows]
    }

    pub fn to_rows(&self) -> Vec<Vec<Id>> {
        (0..self.rows)
            .map(|i| (0..self.columns).map(|j| self.at(i, j)).collect())
            .collect()
    }

    pub fn transpose(&self) -> Self {
        let [rows, columns] = self.guesses.clone();
        Self {
            guesses: [columns, rows],
            ..Self::from_fn(self.columns, self.rows, |i, j| self.at(j, i))
        }
    }

    /// Where the field `x` or `m12` is among the entries.
    pub fn coordinate(&self, name: &str) -> Option<usize> {
        if let [b'm', i @ b'1'..=b'6', j @ b'1'..=b'6'] = name.as_bytes() {
            let (i, j) = (usize::from(i - b'1'), usize::from(j - b'1'));
            return (i < self.rows && j < self.columns).then_some(i + j * self.rows);
        }
        ["x", "y", "z", "w", "a", "b"]
            .iter()
            .position(|known| *known == name)
            .filter(|&i| i < self.entries.len())
    }

    pub fn description(&self) -> String {
        format!("{} × {} matrix", self.rows, self.columns)
    }
}

impl From<Matrix> for Value<'_> {
    fn from(matrix: Matrix) -> Self {
        Self::Matrix(Rc::new(matrix))
    }
}

pub fn type_of(rows: usize, columns: usize) -> TokenStream {
    quote!(__dhj::nalgebra::SMatrix::<f64, #rows, #columns>)
}

impl<'a> Evaluator<'a> {
    /// `value` as a matrix. A hidden shape is taken to be `likely`, which rustc then checks.
    pub fn matrix(
        &mut self,
        value: &Value<'a>,
        likely: Option<(usize, usize)>,
    ) -> Eval<Rc<Matrix>> {
        match value {
            Value::Matrix(matrix) => Ok(matrix.clone()),
            Value::Place(place) => self
                .read(place)
                .and_then(|value| self.matrix(&value, likely)),
            Value::Opaque(opaque) => self.passed_matrix(opaque, likely).map(Rc::new),
            _ => {
                if let (Value::Real(id), Some(shape)) = (value, likely) {
                    self.suspect_vector(*id, shape)?;
                }
                Err(expected("a nalgebra vector or matrix", value))
            }
        }
    }

    pub fn passed_matrix(
        &mut self,
        opaque: &Opaque<'a>,
        likely: Option<(usize, usize)>,
    ) -> Eval<Matrix> {
        if let Form::Axis(unit) = &opaque.form {
            return Ok((**unit).clone());
        }
        let (mut code, name) = (opaque.code.clone(), opaque.code.name());
        let (rows, columns) = match (&opaque.shape, likely) {
            (&Shape::Matrix(Some(rows), Some(columns)), _) => (rows, columns),
            (_, Some((rows, columns))) => {
                let view = quote!(__dhj::parameters::shaped::<#rows, #columns, _, _>(&#code.clone_owned()));
                code = self.provided(
                    &code,
                    &Code::new(quote!((#code.shape() == (#rows, #columns))), [&code]),
                    format!("`{name}` is {rows} × {columns}"),
                )?;
                code = Code::new(view, [&code]);
                (rows, columns)
            }
            _ => {
                return Err(unfollowed(format!(
                    "the macro cannot see the shape of `{name}`\ngive its type, as in `let m: Matrix3<f64> = {name}`"
                )));
            }
        };
        self.allocate(rows.saturating_mul(columns))?;
        let mut entries = Vec::new();
        for place in 0..rows * columns {
            let (i, j) = (place % rows, place / rows);
            let name = if columns == 1 {
                format!("{name}[{i}]")
            } else {
                format!("{name}[({i}, {j})]")
            };
            let entry = Code::new(quote!(#code[(#i, #j)]), [&code]).named(name);
            entries.push(self.real(&Value::opaque(entry, Shape::Real, Form::Other))?);
        }
        Ok(Matrix::new(rows, columns, entries))
    }

    pub fn expect_shape(&mut self, matrix: &Matrix, rows: usize, columns: usize) -> Eval<()> {
        if (matrix.rows, matrix.columns) == (rows, columns) {
            return Ok(());
        }
        let wrong = [
            (matrix.rows != rows).then_some(rows),
            (matrix.columns != columns).then_some(columns),
        ];
        if wrong
            .iter()
            .zip(&matrix.guesses)
            .all(|(wrong, guess)| wrong.is_none() || guess.is_some())
        {
            for (count, guess) in wrong.into_iter().zip(&matrix.guesses) {
                if let Some((count, factor)) = count.zip(guess.as_ref()) {
                    self.correct(factor, count)?;
                }
            }
        }
        Err(mistake(format!(
            "this is a {}, where a {rows} × {columns} one is expected\nmake the shapes agree",
            matrix.description()
        )))
    }

    /// Of two assumed shapes, the smaller gives way: a system has more states than controls.
    pub fn expect_alike(&mut self, a: &Matrix, b: &Matrix) -> Eval<()> {
        let a_gives_way = match a.rows == b.rows {
            true => a.guesses[1].is_some() && (b.guesses[1].is_none() || a.columns > b.columns),
            false => a.guesses[0].is_some() && (b.guesses[0].is_none() || a.rows < b.rows),
        };
        if a_gives_way {
            self.expect_shape(a, b.rows, b.columns)
        } else {
            self.expect_shape(b, a.rows, a.columns)
        }
    }

    pub fn entrywise(
        &mut self,
        matrix: &Matrix,
        mut f: impl FnMut(&mut Self, Id) -> Eval<Id>,
    ) -> Eval<Value<'a>> {
        self.spend(matrix.entries.len())?;
        let entries = matrix
            .entries
            .iter()
            .map(|entry| f(self, *entry))
            .collect::<Eval<_>>()?;
        Ok(Matrix {
            entries,
            guesses: matrix.guesses.clone(),
            ..*matrix
        }
        .into())
    }

    /// `op` on the corresponding entries of two matrices, one of which may be hidden.
    pub fn pairwise(&mut self, op: BinOp, a: &Value<'a>, b: &Value<'a>) -> Eval<Matrix> {
        let (a, b) = self.alike(a, b)?;
        let entries = a
            .entries
            .iter()
            .zip(&b.entries)
            .map(|(a, b)| self.arithmetic(op, *a, *b))
            .collect::<Eval<_>>()?;
        Ok(Matrix {
            entries,
            guesses: [0, 1].map(|i| b.guesses[i].as_ref().and(a.guesses[i].clone())),
            ..*a
        })
    }

    pub fn alike(&mut self, a: &Value<'a>, b: &Value<'a>) -> Eval<(Rc<Matrix>, Rc<Matrix>)> {
        let likely = shape_of(a).or(shape_of(b));
        let (a, b) = (self.matrix(a, likely)?, self.matrix(b, likely)?);
        self.expect_alike(&a, &b).map(|()| (a, b))
    }

    /// `Σ aᵢ bᵢ`, summed from left to right.
    pub fn dot(&mut self, a: &[Id], b: &[Id]) -> Eval<Id> {
        let products = self.products(a, b)?;
        self.sum(&products)
    }

    pub fn products(&mut self, a: &[Id], b: &[Id]) -> Eval<Vec<Id>> {
        let pairs = a.iter().zip(b);
        pairs
            .map(|(a, b)| self.arithmetic(times(), *a, *b))
            .collect()
    }

    pub fn sum(&mut self, terms: &[Id]) -> Eval<Id> {
        let (&first, rest) = terms.split_first().unwrap_or((&Id::ZERO, &[]));
        (rest.iter()).try_fold(first, |sum, &term| self.arithmetic(plus(), sum, term))
    }

    pub fn product(&mut self, a: &Matrix, b: &Matrix) -> Eval<Matrix> {
        if let (Some(factor), None, true) = (&a.guesses[1], &b.guesses[0], a.columns != b.rows) {
            self.correct(factor, b.rows)?;
        }
        self.expect_shape(b, a.columns, b.columns)?;
        self.allocate(a.rows * b.columns)?;
        let (rows, mut entries) = (a.to_rows(), Vec::new());
        for j in 0..b.columns {
            for row in &rows {
                entries.push(self.dot(row, &b.entries[j * b.rows..][..b.rows])?);
            }
        }
        Ok(Matrix {
            rows: a.rows,
            columns: b.columns,
            entries,
            guesses: [a.guesses[0].clone(), b.guesses[1].clone()],
        })
    }

    pub fn matrix_operator(&mut self, op: BinOp, a: &Value<'a>, b: &Value<'a>) -> Eval<Value<'a>> {
        match op {
            BinOp::Add(_) | BinOp::Sub(_) => return self.pairwise(op, a, b).map(Value::from),
            BinOp::Mul(_) | BinOp::Div(_) => {}
            _ => return Err(mistake(format!("matrices have no `{}`", quote!(#op)))),
        }
        let (left, right) = (shape_of(a), shape_of(b));
        // Nothing but a number follows a column, short of an outer product.
        if matches!(op, BinOp::Div(_))
            || self.is_scalar(b)
            || (right.is_none() && left.is_some_and(|(_, columns)| columns == 1))
        {
            let (matrix, factor) = (self.matrix(a, None)?, self.real(b)?);
            return self.entrywise(&matrix, |this, entry| this.arithmetic(op, entry, factor));
        }
        if self.is_scalar(a)
            || (left.is_none() && right.is_some_and(|(rows, columns)| rows == 1 && columns > 1))
        {
            let (factor, matrix) = (self.real(a)?, self.matrix(b, None)?);
            return self.entrywise(&matrix, |this, entry| this.arithmetic(op, factor, entry));
        }
        let (a, b) = match (a, b, left, right) {
            (Value::Opaque(a), _, None, Some((inner, _))) => {
                (self.hidden_factor(a, inner, true)?, self.matrix(b, None)?)
            }
            (_, Value::Opaque(b), Some((_, inner)), None) => {
                (self.matrix(a, None)?, self.hidden_factor(b, inner, false)?)
            }
            _ => (self.matrix(a, None)?, self.matrix(b, None)?),
        };
        self.product(&a, &b).map(Value::from)
    }
}

/// The rows and columns of a matrix, if they can be seen.
pub fn shape_of(value: &Value) -> Option<(usize, usize)> {
    match value {
        Value::Matrix(matrix) => Some((matrix.rows, matrix.columns)),
        Value::Opaque(opaque) => match opaque.shape {
            Shape::Matrix(rows, columns) => rows.zip(columns),
            _ => None,
        },
        _ => None,
    }
}
