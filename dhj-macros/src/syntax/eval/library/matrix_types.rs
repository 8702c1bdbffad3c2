//! The names of nalgebra's types, and their constructors.

use quote::quote;
use syn::{GenericArgument, Ident, Path};

use crate::graph::Id;
use crate::syntax::Assumption;
use crate::syntax::eval::Evaluator;
use crate::syntax::eval::code::Code;
use crate::syntax::eval::matrix::{Matrix, shape_of, type_of};
use crate::syntax::eval::shape::Shape;
use crate::syntax::eval::stop::{Eval, mistake, unfollowed};
use crate::syntax::eval::value::Value;

impl<'a> Evaluator<'a> {
    /// `Vector3<f64>`, `Matrix2x3`, `SMatrix<f64, 2, 3>` and so on.
    pub(super) fn matrix_shape(
        &mut self,
        name: &str,
        arguments: &[&'a GenericArgument],
    ) -> Eval<Shape> {
        if let Some(GenericArgument::Type(scalar)) = arguments.first()
            && (name.contains("Vector") || name.contains("Matrix"))
            && !matches!(scalar, syn::Type::Infer(_))
            && !matches!(self.shape(scalar)?, Shape::Real)
        {
            return Ok(Shape::Unknown);
        }
        let mut given = |i: usize| {
            arguments
                .get(i)
                .map_or(Ok(None), |argument| self.generic_count(argument))
        };
        let digit = |byte: u8| Some(usize::from(byte - b'0'));
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        Ok(match (stem, &name.as_bytes()[stem.len()..]) {
            ("SVector", []) => Shape::Matrix(given(1)?, Some(1)),
            ("RowSVector", []) => Shape::Matrix(Some(1), given(1)?),
            ("SMatrix", []) => Shape::Matrix(given(1)?, given(2)?),
            ("Vector", &[n @ b'1'..=b'6']) => Shape::Matrix(digit(n), Some(1)),
            ("RowVector", &[n @ b'1'..=b'6']) => Shape::Matrix(Some(1), digit(n)),
            ("Matrix", &[n @ b'1'..=b'6']) => Shape::Matrix(digit(n), digit(n)),
            _ => match name.strip_prefix("Matrix").map(str::as_bytes) {
                Some(&[m @ b'1'..=b'6', b'x', n @ b'1'..=b'6']) => {
                    Shape::Matrix(digit(m), digit(n))
                }
                _ => Shape::Unknown,
            },
        })
    }

    /// `value.into()`, between arrays and matrices.
    pub(super) fn converted(&mut self, value: &Value<'a>, to: &Shape) -> Eval<Value<'a>> {
        match (value, to) {
            (Value::Matrix(matrix), Shape::Array(element, _))
                if matches!(**element, Shape::Array(..)) =>
            {
                let columns = matrix.transpose().to_rows().into_iter();
                Ok(Value::array(
                    columns
                        .map(|column| Value::array(column.into_iter().map(Value::Real).collect()))
                        .collect(),
                ))
            }
            (_, Shape::Array(..)) | (Value::Matrix(_), Shape::Unknown) => {
                self.items(value, None).map(Value::Array)
            }
            (Value::Array(columns), _) if matches!(columns.first(), Some(Value::Array(_))) => {
                self.stacked(columns, false).map(Value::from)
            }
            (Value::Array(_), _) => {
                let column = Matrix::column(self.reals(value, None)?);
                Ok(if matches!(to, Shape::Matrix(Some(1), _)) {
                    column.transpose()
                } else {
                    column
                }
                .into())
            }
            _ => Ok(value.clone()),
        }
    }

    /// The matrix with these columns, or these rows.
    fn stacked(&mut self, parts: &[Value<'a>], as_rows: bool) -> Eval<Matrix> {
        let len = parts
            .iter()
            .find_map(shape_of)
            .map(|(rows, columns)| rows * columns);
        let rows = parts
            .iter()
            .map(|part| self.reals(part, len))
            .collect::<Eval<Vec<_>>>()?;
        if rows.iter().any(|row| row.len() != rows[0].len()) {
            return Err(mistake("these are not equally long"));
        }
        self.allocate(rows.iter().map(Vec::len).sum())?;
        let matrix = Matrix::from_rows(&rows);
        Ok(if as_rows { matrix } else { matrix.transpose() })
    }

    /// An associated function of a matrix type.
    pub(super) fn matrix_function(
        &mut self,
        path: &'a Path,
        arguments: &[Value<'a>],
        hint: &Shape,
    ) -> Eval<Option<Value<'a>>> {
        let mut segments = path.segments.iter().rev();
        let (Some(function), Some(ty)) = (segments.next(), segments.next()) else {
            return Ok(None);
        };
        let name = function.ident.to_string();
        let type_name = ty.ident.to_string();
        if let Some(rotation) = self.rotation(&type_name, &name, arguments)? {
            return Ok(Some(rotation.into()));
        }
        let varies = arguments
            .iter()
            .any(|argument| self.spell(argument).is_err());
        let (rows, columns) = match (self.named_shape(ty)?, hint) {
            (Shape::Matrix(rows, columns), Shape::Matrix(m, n)) => (rows.or(*m), columns.or(*n)),
            (Shape::Matrix(rows, columns), _) => (rows, columns),
            // An alias from outside, whose meaning shows in its use.
            (Shape::Unknown, _) if self.scope.home().is_some() => return Ok(None),
            (Shape::Unknown, Shape::Matrix(m, n)) if varies && name != "new" => (*m, *n),
            (Shape::Unknown, _)
                if varies
                    && is_vector_alias(&type_name)
                    && matches!(name.as_str(), "new" | "from") =>
            {
                (None, Some(1))
            }
            _ => return Ok(None),
        };
        if let Some(axis) = name.strip_suffix("_axis").filter(|_| arguments.is_empty())
            && let Some(Value::Matrix(unit)) = self.generated_matrix(axis, &[], rows, columns)?
        {
            // Rust may need it as the `Unit` that it is.
            let code = self.with_items(Code::new(quote!(#path()), []), path);
            return Ok(Some(match self.scope.home() {
                Some(_) => Value::Matrix(unit),
                None => Value::opaque(
                    code,
                    Shape::Unknown,
                    crate::syntax::eval::value::Form::Axis(unit),
                ),
            }));
        }
        let total = rows
            .zip(columns)
            .map(|(rows, columns)| rows.saturating_mul(columns));
        let matrix = match (name.as_str(), arguments) {
            ("from", [Value::Array(columns)])
                if matches!(columns.first(), Some(Value::Array(_))) =>
            {
                self.stacked(columns, false)?
            }
            ("from", [Value::Opaque(_)]) if columns != Some(1) || rows.is_none() => {
                return Ok(None);
            }
            ("from_columns" | "from_rows", [parts @ Value::Array(_)]) => {
                let parts = self.items(parts, None)?;
                self.stacked(&parts, name == "from_rows")?
            }
            ("from_diagonal", [diagonal]) => {
                let (diagonal, zero) = (self.reals(diagonal, rows)?, self.graph.constant(0.0));
                self.allocate(diagonal.len().saturating_pow(2))?;
                Matrix::from_fn(diagonal.len(), diagonal.len(), |i, j| {
                    if i == j { diagonal[i] } else { zero }
                })
            }
            ("from", [Value::Opaque(_)]) if self.scope.home().is_none() => {
                return self.pass_matrix(path, arguments, rows, columns).map(Some);
            }
            ("from" | "from_column_slice" | "from_vec" | "from_row_slice", [list]) => {
                let entries = self.reals(list, total)?;
                filled(entries, rows, columns, name == "from_row_slice")?
            }
            ("from_iterator" | "from_row_iterator", [items]) => {
                let items = self.iterate(items.clone())?;
                let items = match total {
                    Some(total) => {
                        crate::syntax::eval::iterator::Iter::Take(Box::new(items), total)
                    }
                    None => items,
                };
                let items = Value::array(self.collect(items)?);
                filled(
                    self.reals(&items, None)?,
                    rows,
                    columns,
                    name == "from_row_iterator",
                )?
            }
            ("new", _) => filled(
                self.reals(&Value::array(arguments.to_vec()), None)?,
                rows,
                columns,
                true,
            )?,
            _ => return self.generated_matrix(&name, arguments, rows, columns),
        };
        self.expect_shape(
            &matrix,
            rows.unwrap_or(matrix.rows),
            columns.unwrap_or(matrix.columns),
        )?;
        if ty.arguments.is_none()
            && self.scope.home().is_none()
            && matches!(name.as_str(), "new" | "from")
        {
            self.confirm_type(path, &matrix);
        }
        Ok(Some(matrix.into()))
    }

    /// Has rustc confirm that `constructor` is nalgebra's, and not the user's of a like name.
    fn confirm_type(&mut self, constructor: &Path, matrix: &Matrix) {
        let mut zeros = constructor.clone();
        if let Some(last) = zeros.segments.last_mut() {
            *last = Ident::new("zeros", last.ident.span()).into();
        }
        let ty = type_of(matrix.rows, matrix.columns);
        let code = Code::new(quote!(({ let _: fn() -> #ty = #zeros; true })), []);
        let code = self.with_items(code, constructor);
        self.facts.steps += 20;
        if self.assumed.insert(code.key()) {
            self.assumptions.push(Assumption {
                timed: false,
                index: None,
                code: quote!(#code),
                claim: String::new(),
            });
        }
    }

    /// A constructor that is passed through, keeping the shape that its type shows.
    fn pass_matrix(
        &mut self,
        path: &'a Path,
        arguments: &[Value<'a>],
        rows: Option<usize>,
        columns: Option<usize>,
    ) -> Eval<Value<'a>> {
        let parts = self.spell_arguments(arguments, &[], path)?;
        let code = Code::new(quote!(#path(#(#parts),*)), &parts);
        self.pass(
            self.with_items(code, path),
            Shape::Matrix(rows, columns),
            crate::syntax::eval::value::Form::Other,
        )
    }

    /// The constructors that take their shape from the type alone.
    fn generated_matrix(
        &mut self,
        name: &str,
        arguments: &[Value<'a>],
        rows: Option<usize>,
        columns: Option<usize>,
    ) -> Eval<Option<Value<'a>>> {
        let (zero, one) = (self.graph.constant(0.0), self.graph.constant(1.0));
        let axis = ["x", "y", "z", "w"].iter().position(|axis| *axis == name);
        let known = matches!(
            name,
            "zeros"
                | "identity"
                | "from_element"
                | "repeat"
                | "from_diagonal_element"
                | "from_fn"
                | "default"
        );
        if !known && axis.is_none() {
            return Ok(None);
        }
        let (Some(rows), Some(columns)) = (rows, columns) else {
            return Err(unfollowed(
                "the macro cannot see the shape of this matrix\nwrite it in the type, as in `SMatrix::<f64, 3, 3>::zeros()`",
            ));
        };
        self.allocate(rows.saturating_mul(columns))?;
        let matrix = match (name, arguments) {
            ("from_fn", [function]) => {
                let entries = (0..rows * columns).map(|i| {
                    let entry = self.call(
                        function,
                        vec![Value::count(i % rows), Value::count(i / rows)],
                        &Shape::Real,
                    )?;
                    self.real(&entry)
                });
                Matrix::new(rows, columns, entries.collect::<Eval<_>>()?)
            }
            ("from_element" | "repeat" | "from_diagonal_element", [entry]) => {
                let entry = self.real(entry)?;
                Matrix::from_fn(rows, columns, |i, j| {
                    if i == j || name != "from_diagonal_element" {
                        entry
                    } else {
                        zero
                    }
                })
            }
            (_, []) => Matrix::from_fn(rows, columns, |i, j| {
                if (name == "identity" && i == j) || axis == Some(i + j) {
                    one
                } else {
                    zero
                }
            }),
            _ => return Ok(None),
        };
        Ok(Some(matrix.into()))
    }
}

/// Whether a name is such as `Vec3`, `V2` or `Vector`.
fn is_vector_alias(name: &str) -> bool {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    name != "Vec" && matches!(stem, "V" | "Vec" | "Vector")
}

/// A matrix of `entries`, which run along its rows or down its columns.
fn filled(
    entries: Vec<Id>,
    rows: Option<usize>,
    columns: Option<usize>,
    by_rows: bool,
) -> Eval<Matrix> {
    let len = entries.len();
    let (rows, columns) = match (rows, columns) {
        (Some(rows), Some(columns)) => (rows, columns),
        (None, Some(1)) => (len, 1),
        (Some(1), None) => (1, len),
        _ => {
            return Err(unfollowed(
                "the macro cannot see the shape of this matrix\nwrite it in the type, as in `SMatrix::<f64, 3, 3>`",
            ));
        }
    };
    if rows.checked_mul(columns) != Some(len) {
        return Err(mistake(format!(
            "a {rows} × {columns} matrix cannot be made of {len} entries"
        )));
    }
    Ok(if by_rows {
        Matrix::new(columns, rows, entries).transpose()
    } else {
        Matrix::new(rows, columns, entries)
    })
}
