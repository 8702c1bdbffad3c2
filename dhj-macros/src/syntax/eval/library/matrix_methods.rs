//! The methods of nalgebra's matrices.

use std::rc::Rc;

use syn::GenericArgument;

use crate::graph::Id;
use crate::syntax::eval::Evaluator;
use crate::syntax::eval::iterator::Iter;
use crate::syntax::eval::matrix::{Matrix, shape_of};
use crate::syntax::eval::operators::{minus, over, plus, times};
use crate::syntax::eval::sequence::count;
use crate::syntax::eval::shape::Shape;
use crate::syntax::eval::stop::{Eval, mistake, unfollowed};
use crate::syntax::eval::value::{Place, Value};

/// A part of a matrix: its first row and column, and how many of each it has.
type Block = [usize; 4];

impl<'a> Evaluator<'a> {
    pub(super) fn matrix_method(
        &mut self,
        m: &Rc<Matrix>,
        name: &str,
        arguments: &[Value<'a>],
        generics: &[&'a GenericArgument],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        self.spend(m.entries.len() / 8)?;
        let this = Value::Matrix(m.clone());
        if matches!(
            name,
            "norm" | "norm_squared" | "normalize" | "cross" | "to_scalar"
        ) {
            self.note_vector(m)?;
        }
        if let Some([top, left, rows, columns]) = self.part(m, name, arguments, generics)? {
            return Ok(Some(
                Matrix::from_fn(rows, columns, |i, j| m.at(top + i, left + j)).into(),
            ));
        }
        if let Some(number) = self.matrix_number(m, name, arguments)? {
            return Ok(Some(Value::Real(number)));
        }
        Ok(Some(match (name, arguments) {
            ("into_owned" | "clone_owned" | "matrix" | "into_inner", []) => this,
            // Of the types that are matrices here, only a rotation has these.
            ("inverse", []) => m.transpose().into(),
            ("transform_vector", [vector]) => self.matrix_operator(times(), &this, vector)?,
            ("into", []) => self.converted(&this, hint)?,
            ("nrows", []) => Value::count(m.rows),
            ("ncols", []) => Value::count(m.columns),
            ("shape", []) => Value::tuple(vec![Value::count(m.rows), Value::count(m.columns)]),
            ("iter" | "into_iter" | "len" | "as_slice", []) => {
                let items = self.items(&this, None)?;
                return self.array_method(&items, name, arguments, hint);
            }
            ("column_iter", []) => Iter::over(Rc::new(
                m.transpose()
                    .to_rows()
                    .into_iter()
                    .map(|c| Matrix::column(c).into())
                    .collect(),
            ))
            .into(),
            ("row_iter", []) => Iter::over(Rc::new(
                m.to_rows()
                    .into_iter()
                    .map(|r| Matrix::column(r).transpose().into())
                    .collect(),
            ))
            .into(),
            ("transpose" | "adjoint", []) => m.transpose().into(),
            ("diagonal", []) => Matrix::from_fn(square(m)?, 1, |i, _| m.at(i, i)).into(),
            ("xy", []) | ("xyz", []) if m.columns == 1 && m.rows >= name.len() => {
                Matrix::from_fn(name.len(), 1, |i, _| m.at(i, 0)).into()
            }
            ("scale" | "unscale" | "add_scalar", [number]) => {
                let op = [("scale", times()), ("unscale", over())]
                    .into_iter()
                    .find(|(known, _)| *known == name)
                    .map_or(plus(), |(_, op)| op);
                let number = self.real(number)?;
                self.entrywise(m, |this, entry| this.arithmetic(op, entry, number))?
            }
            ("normalize", []) => {
                let norm = self.norm(m)?;
                self.entrywise(m, |this, entry| this.arithmetic(over(), entry, norm))?
            }
            ("abs", []) => self.entrywise(m, |this, entry| this.function_of("abs", &[entry]))?,
            ("map", [function]) => self.entrywise(m, |this, entry| {
                this.call(function, vec![Value::Real(entry)], &Shape::Real)
                    .and_then(|x| this.real(&x))
            })?,
            ("zip_map", [other, function]) => {
                let (_, other) = self.alike(&this, other)?;
                let mut others = other.entries.iter().copied().map(Value::Real);
                self.entrywise(m, |this, entry| {
                    this.call(
                        function,
                        [Value::Real(entry)]
                            .into_iter()
                            .chain(others.next())
                            .collect(),
                        &Shape::Real,
                    )
                    .and_then(|x| this.real(&x))
                })?
            }
            ("lerp", [other, t]) => {
                let t = self.real(t)?;
                let rest = Value::Real(self.arithmetic(minus(), Id::ONE, t)?);
                let from = self.matrix_operator(times(), &this, &rest)?;
                let other = Value::Matrix(self.alike(&this, other)?.1);
                let to = self.matrix_operator(times(), &other, &Value::Real(t))?;
                self.pairwise(plus(), &to, &from)?.into()
            }
            ("component_mul", [other]) => self.pairwise(times(), &this, other)?.into(),
            ("component_div", [other]) => self.pairwise(over(), &this, other)?.into(),
            ("tr_mul", [other]) => self.matrix_operator(times(), &m.transpose().into(), other)?,
            ("cross", [other]) => {
                let (a, b) = self.alike(&this, other)?;
                if a.entries.len() != 3 {
                    return Err(mistake(
                        "`cross` takes vectors of length 3\nin the plane, write `a.perp(&b)`",
                    ));
                }
                let entries =
                    (0..3).map(|i| self.minor(&a.entries, &b.entries, (i + 1) % 3, (i + 2) % 3));
                Matrix::new(a.rows, a.columns, entries.collect::<Eval<_>>()?).into()
            }
            ("cross_matrix", []) if m.entries.len() == 3 => {
                let ([x, y, z], zero) = ([0, 1, 2].map(|i| m.entries[i]), self.graph.constant(0.0));
                Matrix::from_rows(&[
                    vec![zero, self.negate(z), y],
                    vec![z, zero, self.negate(x)],
                    vec![self.negate(y), x, zero],
                ])
                .into()
            }
            ("try_inverse", []) => return self.factors_method(m, false, name, arguments),
            ("lu" | "full_piv_lu" | "qr" | "col_piv_qr", []) => Value::Factors(m.clone(), false),
            ("cholesky", []) => {
                // It reads the lower triangle only.
                let symmetric =
                    Matrix::from_fn(square(m)?, m.rows, |i, j| m.at(i.max(j), i.min(j)));
                Value::option(Some(Value::Factors(Rc::new(symmetric), true)))
            }
            _ => return Ok(None),
        }))
    }

    /// The part that a method such as `column` or `fixed_rows` views.
    fn part(
        &mut self,
        m: &Matrix,
        name: &str,
        arguments: &[Value<'a>],
        generics: &[&'a GenericArgument],
    ) -> Eval<Option<Block>> {
        let mut size = |i: usize| {
            let size = generics
                .get(i)
                .map(|size| self.generic_count(size))
                .transpose()?
                .flatten();
            size.ok_or_else(|| unfollowed(format!("the macro cannot see the size of this part\nwrite it after the name, as in `{name}::<3>`")))
        };
        let block = match (name, arguments) {
            ("row", [i]) => [count(i)?, 0, 1, m.columns],
            ("column", [j]) => [0, count(j)?, m.rows, 1],
            ("rows", [i, n]) => [count(i)?, 0, count(n)?, m.columns],
            ("columns", [j, n]) => [0, count(j)?, m.rows, count(n)?],
            ("fixed_rows", [i]) => [count(i)?, 0, size(0)?, m.columns],
            ("fixed_columns", [j]) => [0, count(j)?, m.rows, size(0)?],
            ("fixed_view", [i, j]) => [count(i)?, count(j)?, size(0)?, size(1)?],
            _ => return Ok(None),
        };
        let [top, left, rows, columns] = block;
        if top.saturating_add(rows) > m.rows || left.saturating_add(columns) > m.columns {
            return Err(mistake(format!(
                "this part is out of range for a {}",
                m.description()
            )));
        }
        Ok(Some(block))
    }

    /// A singular matrix gives a result that is not finite, which the solvers report.
    pub(super) fn factors_method(
        &mut self,
        m: &Matrix,
        infallible: bool,
        name: &str,
        arguments: &[Value<'a>],
    ) -> Eval<Option<Value<'a>>> {
        let n = square(m)?;
        let right = match (name, arguments) {
            ("determinant", []) => {
                return self
                    .matrix_number(&Rc::new(m.clone()), name, arguments)
                    .map(|id| id.map(Value::Real));
            }
            ("solve", [right]) => self.matrix(right, Some((n, 1)))?,
            ("inverse" | "try_inverse", []) => {
                let (zero, one) = (self.graph.constant(0.0), self.graph.constant(1.0));
                Rc::new(Matrix::from_fn(
                    n,
                    n,
                    |i, j| if i == j { one } else { zero },
                ))
            }
            _ => return Ok(None),
        };
        self.expect_shape(&right, n, right.columns)?;
        self.spend(n * n * (n + right.columns) * 8)?;
        let solution = Matrix::from_rows(&self.graph.solve(&m.to_rows(), &right.to_rows())).into();
        Ok(Some(if infallible {
            solution
        } else {
            Value::option(Some(solution))
        }))
    }

    /// A method of something of hidden type that is given a vector, which shows what it is.
    pub(super) fn hidden_matrix_method(
        &mut self,
        receiver: &Value<'a>,
        name: &str,
        arguments: &[Value<'a>],
    ) -> Eval<Option<Value<'a>>> {
        let Some((rows, columns)) = arguments.first().and_then(shape_of) else {
            return Ok(None);
        };
        match (name, receiver) {
            (
                "dot" | "cross" | "perp" | "component_mul" | "component_div" | "metric_distance"
                | "zip_map",
                _,
            ) => {
                let matrix = self.matrix(receiver, Some((rows, columns)))?;
                self.matrix_method(&matrix, name, arguments, &[], &Shape::Unknown)
            }
            // A solve is linear, so it is the product with the solution for the identity.
            ("solve", Value::Opaque(factors)) => {
                let (code, ty) = (
                    &factors.code,
                    crate::syntax::eval::matrix::type_of(rows, rows),
                );
                let inverse = quote::quote!(::core::option::Option::<#ty>::from(#code.solve(&#ty::identity())).unwrap_or(#ty::repeat(f64::NAN)));
                let inverse = crate::syntax::eval::code::Code::new(inverse, [code])
                    .named(format!("{}.inverse()", code.name()));
                let inverse = self.pass(
                    inverse,
                    Shape::Matrix(Some(rows), Some(rows)),
                    crate::syntax::eval::value::Form::Other,
                )?;
                self.matrix_operator(times(), &inverse, &arguments[0])
                    .map(Some)
            }
            _ => Ok(None),
        }
    }

    pub(super) fn mutating_matrix_method(
        &mut self,
        place: &Place<'a>,
        m: &Rc<Matrix>,
        name: &str,
        arguments: &[Value<'a>],
        generics: &[&'a GenericArgument],
    ) -> Eval<Option<Value<'a>>> {
        let (block, source) = match (name, arguments) {
            ("set_row" | "set_column", [_, source]) => (
                self.part(m, &name["set_".len()..], &arguments[..1], generics)?,
                source.clone(),
            ),
            // Unlike a `Vec`'s, it gives a new vector.
            ("push", [entry]) if m.columns == 1 => {
                let entries = [&m.entries[..], &[self.real(entry)?]].concat();
                self.allocate(entries.len())?;
                return Ok(Some(Matrix::column(entries).into()));
            }
            ("copy_from", [source]) => (Some([0, 0, m.rows, m.columns]), source.clone()),
            ("copy_from_slice", [source]) => {
                let items = Value::Array(self.items(source, Some(m.entries.len()))?);
                (
                    Some([0, 0, m.rows, m.columns]),
                    Matrix::new(m.rows, m.columns, self.reals(&items, None)?).into(),
                )
            }
            ("fill", [entry]) => {
                let entry = self.real(entry)?;
                (
                    Some([0, 0, m.rows, m.columns]),
                    self.entrywise(m, |_, _| Ok(entry))?,
                )
            }
            _ => {
                let part = name
                    .strip_suffix("_mut")
                    .map(|name| self.part(m, name, arguments, generics))
                    .transpose()?
                    .flatten();
                return Ok(part.map(|block| place.block(block).into()));
            }
        };
        block
            .map(|block| {
                self.write(&place.block(block), source)
                    .map(|()| Value::unit())
            })
            .transpose()
    }
}

pub(super) fn square(m: &Matrix) -> Eval<usize> {
    if m.rows == m.columns {
        Ok(m.rows)
    } else {
        Err(mistake(format!("a {} is not square", m.description())))
    }
}
