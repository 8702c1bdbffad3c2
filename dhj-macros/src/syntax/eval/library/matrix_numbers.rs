//! The methods of nalgebra's matrices that give a number. Sums are in nalgebra's order, so that a
//! comparison of one has the same outcome.

use std::rc::Rc;

use super::matrix_methods::square;
use crate::graph::{Id, Operation};
use crate::syntax::eval::Evaluator;
use crate::syntax::eval::matrix::Matrix;
use crate::syntax::eval::operators::{minus, over, plus, times};
use crate::syntax::eval::stop::Eval;
use crate::syntax::eval::value::Value;

impl<'a> Evaluator<'a> {
    pub(super) fn matrix_number(
        &mut self,
        m: &Rc<Matrix>,
        name: &str,
        arguments: &[Value<'a>],
    ) -> Eval<Option<Id>> {
        let (this, entries) = (Value::Matrix(m.clone()), &m.entries[..]);
        Ok(Some(match (name, arguments) {
            ("norm" | "magnitude", []) => self.norm(m)?,
            ("norm_squared" | "magnitude_squared", []) => self.norm_squared(m)?,
            ("dot", [other]) => {
                let (a, b) = self.alike(&this, other)?;
                self.inner_product(&a, &b)?
            }
            ("perp", [other]) if entries.len() == 2 => {
                let (a, b) = self.alike(&this, other)?;
                self.minor(&a.entries, &b.entries, 0, 1)?
            }
            ("metric_distance", [other]) => {
                let difference = self.pairwise(minus(), &this, other)?.entries;
                let square = self.dot(&difference, &difference)?;
                self.function_of("sqrt", &[square])?
            }
            ("sum", []) => self.sum(entries)?,
            ("mean", []) => {
                let (sum, len) = (self.sum(entries)?, entries.len().max(1) as f64);
                let len = self.graph.constant(len);
                self.arithmetic(over(), sum, len)?
            }
            ("product", []) => (entries.iter()).try_fold(Id::ONE, |so_far, entry| {
                self.arithmetic(times(), so_far, *entry)
            })?,
            ("min" | "max", []) => self.extreme_entry(entries, name == "min"),
            ("amax", []) => {
                let sizes = entries.iter().map(|&x| self.function_of("abs", &[x]));
                let sizes = sizes.collect::<Eval<Vec<_>>>()?;
                self.extreme_entry(&sizes, false)
            }
            ("angle", [other]) => {
                let (a, b) = self.alike(&this, other)?;
                self.angle(&a, &b)?
            }
            ("trace", []) => {
                let diagonal: Vec<Id> = (0..square(m)?).map(|i| m.at(i, i)).collect();
                self.sum(&diagonal)?
            }
            ("to_scalar" | "into_scalar" | "as_scalar", []) if entries.len() == 1 => entries[0],
            ("determinant", []) => {
                self.spend(square(m)?.pow(3) * 8)?;
                self.graph.determinant(&m.to_rows())
            }
            _ => return Ok(None),
        }))
    }

    /// nalgebra sums a vector of four in pairs, and a long column in eight interleaved parts.
    fn inner_product(&mut self, a: &Matrix, b: &Matrix) -> Eval<Id> {
        let products = self.products(&a.entries, &b.entries)?;
        let width = if (a.rows, a.columns) == (4, 1) { 4 } else { 8 };
        let mut terms = Vec::new();
        for column in products.chunks(a.rows.max(1)) {
            let (blocks, rest) = column.split_at(column.len() / width * width);
            for first in (0..width / 2).filter(|_| !blocks.is_empty()) {
                let [x, y] = [first, first + width / 2].map(|start| {
                    let part: Vec<Id> = blocks[start..].iter().step_by(width).copied().collect();
                    self.sum(&part)
                });
                terms.push(self.arithmetic(plus(), x?, y?)?);
            }
            terms.extend(rest);
        }
        self.sum(&terms)
    }

    fn norm_squared(&mut self, m: &Matrix) -> Eval<Id> {
        let mut squares = Vec::new();
        for column in m.entries.chunks(m.rows.max(1)) {
            let column = Matrix::column(column.to_vec());
            squares.push(self.inner_product(&column, &column)?);
        }
        self.sum(&squares)
    }

    pub(super) fn norm(&mut self, m: &Matrix) -> Eval<Id> {
        let square = self.norm_squared(m)?;
        self.function_of("sqrt", &[square])
    }

    /// Unlike `f64::max`, this moves on from a NaN and onto one.
    fn extreme_entry(&mut self, entries: &[Id], least: bool) -> Id {
        let best = entries.iter().copied().reduce(|best, entry| {
            let (low, high) = if least { (best, entry) } else { (entry, best) };
            let stays = self.graph.verbatim(Operation::LessOrEqual, low, high);
            self.graph.select(stays, best, entry)
        });
        best.unwrap_or(Id::ZERO)
    }

    /// The angle between two vectors, which is zero if either is.
    fn angle(&mut self, a: &Matrix, b: &Matrix) -> Eval<Id> {
        let (dot, lengths) = (self.inner_product(a, b)?, [self.norm(a)?, self.norm(b)?]);
        let product = self.arithmetic(times(), lengths[0], lengths[1])?;
        let cosine = self.arithmetic(over(), dot, product)?;
        let minus_one = self.graph.constant(-1.0);
        let cosine = self.function_of("clamp", &[cosine, minus_one, Id::ONE])?;
        let angle = self.function_of("acos", &[cosine])?;
        let [first, second] = lengths.map(|length| self.graph.eq(length, Id::ZERO));
        let degenerate = self.graph.or(first, second);
        Ok(self.graph.select(degenerate, Id::ZERO, angle))
    }

    /// `aᵢ bⱼ - aⱼ bᵢ`.
    pub(super) fn minor(&mut self, a: &[Id], b: &[Id], i: usize, j: usize) -> Eval<Id> {
        let (first, second) = (
            self.arithmetic(times(), a[i], b[j])?,
            self.arithmetic(times(), a[j], b[i])?,
        );
        self.arithmetic(minus(), first, second)
    }
}
