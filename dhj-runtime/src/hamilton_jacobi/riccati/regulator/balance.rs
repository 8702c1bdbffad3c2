//! Units for the states and controls in which norms mean something. Powers of two change no digit.

use std::vec;
use std::vec::Vec;

use super::equation::Equation;
use super::matrix::Matrix;

/// Balancing stops after this many sweeps, or after one that changes no unit.
const MAX_SWEEPS: usize = 64;

/// The change of variables `x = diag(states) x̃`, `u = diag(controls) ũ`.
pub struct Units {
    states: Vec<f64>,
    controls: Vec<f64>,
}

/// The power of two at or below `x`, or 1 if there is no normal one.
fn power_of_two(x: f64) -> f64 {
    if x.is_normal() {
        f64::from_bits(x.to_bits() & f64::INFINITY.to_bits())
    } else {
        1.0
    }
}

impl Units {
    /// Gives each control a cost near 1, then each state as much weight in its row as in its column.
    ///
    /// That is Osborne's iteration on the entries of `A`, `B`, `Q` and `S` together.
    pub fn balancing(equation: &Equation) -> Self {
        let Equation { a, b, q, r, s } = equation;
        let (n, m) = (b.nrows(), b.ncols());
        let cost = |j| {
            r[(j, j)].abs()
                + (0..n)
                    .map(|i| (b[(i, j)] * q[(i, i)] * b[(i, j)]).abs())
                    .sum::<f64>()
        };
        let controls: Vec<f64> = (0..m).map(|j| power_of_two(1.0 / cost(j).sqrt())).collect();
        let mut states = vec![1.0; n];
        for _ in 0..MAX_SWEEPS {
            let mut settled = true;
            for i in 0..n {
                // With the unit d, this state's entries sum to `row / d + column d + |Q_ii| d²`.
                let (mut row, mut column) = (0.0, 0.0);
                for j in (0..n).filter(|&j| j != i) {
                    row += a[(i, j)].abs() * states[j];
                    column += a[(j, i)].abs() / states[j] + q[(j, i)].abs() * states[j];
                }
                for j in 0..m {
                    row += b[(i, j)].abs() * controls[j];
                    column += s[(i, j)].abs() * controls[j];
                }
                let weight = |d: f64| row / d + (column + q[(i, i)].abs() * d) * d;
                for factor in [2.0, 0.5] {
                    // A weight well below 1 is left alone, for with an empty row it has no minimum.
                    while weight(factor * states[i]) + 0.01 < 0.95 * weight(states[i]) {
                        states[i] *= factor;
                        settled = false;
                    }
                }
            }
            if settled {
                break;
            }
        }
        Self { states, controls }
    }

    /// The equation in these units.
    pub fn apply(&self, Equation { a, b, q, r, s }: &Equation) -> Equation {
        let (x, u) = (&self.states, &self.controls);
        let (n, m) = (x.len(), u.len());
        Equation {
            a: Matrix::from_fn(n, n, |i, j| a[(i, j)] * x[j] / x[i]),
            b: Matrix::from_fn(n, m, |i, j| b[(i, j)] * u[j] / x[i]),
            q: Matrix::from_fn(n, n, |i, j| q[(i, j)] * x[i] * x[j]),
            r: Matrix::from_fn(m, m, |i, j| r[(i, j)] * u[i] * u[j]),
            s: Matrix::from_fn(n, m, |i, j| s[(i, j)] * x[i] * u[j]),
        }
    }

    /// `P` and the gain in the caller's units.
    pub fn undo(&self, p: &Matrix, gain: &Matrix) -> (Matrix, Matrix) {
        let (x, u) = (&self.states, &self.controls);
        (
            Matrix::from_fn(x.len(), x.len(), |i, j| p[(i, j)] / x[i] / x[j]),
            Matrix::from_fn(u.len(), x.len(), |i, j| gain[(i, j)] * u[i] / x[j]),
        )
    }
}
