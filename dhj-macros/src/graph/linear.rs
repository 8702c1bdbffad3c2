//! Linear systems of expressions. Matrices are lists of rows.

use super::{Function, Graph, Id};

/// Up to this size, cofactors are cheaper than elimination with pivoting.
const COFACTORS: usize = 3;

impl Graph {
    /// The `x` with `a x = b`. It is not finite where `a` is singular.
    pub fn solve(&mut self, a: &[Vec<Id>], b: &[Vec<Id>]) -> Vec<Vec<Id>> {
        let n = a.len();
        let diagonal = (0..n).all(|i| (0..n).all(|j| i == j || a[i][j] == Id::ZERO));
        if n <= COFACTORS && !diagonal {
            return self.solve_by_cofactors(a, b);
        }
        let mut rows: Vec<Vec<Id>> = a.iter().zip(b).map(|(a, b)| [&a[..], b].concat()).collect();
        self.eliminate(&mut rows);
        let mut x = vec![Vec::new(); n];
        for i in (0..n).rev() {
            for column in 0..b[i].len() {
                let later: Vec<Id> = x[i + 1..].iter().map(|row: &Vec<Id>| row[column]).collect();
                let known = self.dot(&rows[i][i + 1..n], &later);
                let rest = self.sub(rows[i][n + column], known);
                x[i].push(self.div(rest, rows[i][i]));
            }
        }
        x
    }

    pub fn determinant(&mut self, a: &[Vec<Id>]) -> Id {
        if a.is_empty() {
            return Id::ONE;
        }
        if a.len() <= COFACTORS {
            let cofactors: Vec<Id> = (0..a.len()).map(|j| self.cofactor(a, 0, j)).collect();
            return self.dot(&a[0], &cofactors);
        }
        let mut rows = a.to_vec();
        let sign = self.eliminate(&mut rows);
        (0..a.len()).fold(sign, |product, i| self.mul(product, rows[i][i]))
    }

    fn cofactor(&mut self, a: &[Vec<Id>], row: usize, column: usize) -> Id {
        let mut minor = a.to_vec();
        minor.remove(row);
        for row in &mut minor {
            row.remove(column);
        }
        let determinant = self.determinant(&minor);
        self.scale(
            if (row + column).is_multiple_of(2) {
                1.0
            } else {
                -1.0
            },
            determinant,
        )
    }

    fn solve_by_cofactors(&mut self, a: &[Vec<Id>], b: &[Vec<Id>]) -> Vec<Vec<Id>> {
        let determinant = self.determinant(a);
        let mut x = vec![Vec::new(); a.len()];
        for i in 0..a.len() {
            let adjugate: Vec<Id> = (0..a.len()).map(|j| self.cofactor(a, j, i)).collect();
            for column in 0..b[i].len() {
                let right: Vec<Id> = b.iter().map(|row| row[column]).collect();
                let numerator = self.dot(&adjugate, &right);
                x[i].push(self.div(numerator, determinant));
            }
        }
        x
    }

    /// Makes the leading square of `rows` upper triangular, with the pivots chosen by selects.
    /// Returns the sign of the row exchanges.
    fn eliminate(&mut self, rows: &mut [Vec<Id>]) -> Id {
        let mut sign = Id::ONE;
        for k in 0..rows.len() {
            let (above, below) = rows.split_at_mut(k + 1);
            let pivot = &mut above[k];
            for row in below.iter_mut().filter(|row| row[k] != Id::ZERO) {
                let exchange = if pivot[k] == Id::ZERO {
                    self.truth(true)
                } else {
                    let held = self.unary(Function::Abs, pivot[k]);
                    let offered = self.unary(Function::Abs, row[k]);
                    self.lt(held, offered)
                };
                for j in k..pivot.len() {
                    let (first, second) = (pivot[j], row[j]);
                    pivot[j] = self.select(exchange, second, first);
                    row[j] = self.select(exchange, first, second);
                }
                let flipped = self.neg(sign);
                sign = self.select(exchange, flipped, sign);
            }
            for row in below.iter_mut().filter(|row| row[k] != Id::ZERO) {
                let factor = self.div(row[k], pivot[k]);
                for j in k + 1..pivot.len() {
                    let multiple = self.mul(factor, pivot[j]);
                    row[j] = self.sub(row[j], multiple);
                }
            }
        }
        sign
    }
}
