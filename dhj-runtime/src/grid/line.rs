//! From values along one line to B-spline coefficients.

use std::vec::Vec;

use super::Spline;

/// The weight of node `nodes[i]` in the polynomial through `nodes`, at `x`.
pub(super) fn lagrange(nodes: impl Iterator<Item = f64>, node: f64, x: f64) -> f64 {
    let others = nodes.filter(|&other| other != node);
    others.map(|other| (x - other) / (node - other)).product()
}

/// `x[to] += factor · x[from]`, or `x[to] *= factor` where the two are the same.
#[derive(Clone, Copy, Debug)]
struct RowOperation {
    to: usize,
    from: usize,
    factor: f64,
}

/// How the coefficients go on past the ends of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ends {
    Periodic,
    /// As polynomials of these degrees, below and above. The spline's own degree is the not-a-knot
    /// condition, which keeps the full order.
    Degrees([usize; 2]),
}

/// The solution of `Σ_j c_j B(i - j) = f_i` on a line of one length, as row operations.
#[derive(Clone, Debug)]
pub(super) struct Line {
    operations: Vec<RowOperation>,
}

/// A sparse row, by increasing column.
type Row = Vec<(usize, f64)>;

fn add_entry(row: &mut Row, column: usize, value: f64) {
    match row.binary_search_by_key(&column, |entry| entry.0) {
        Ok(place) => row[place].1 += value,
        // Fill-in from a periodic line's corners decays geometrically.
        Err(_) if value.abs() < 1e-19 => {}
        Err(place) => row.insert(place, (column, value)),
    }
}

impl Line {
    /// An upper bound on the bytes that a line takes for each of its nodes, while it is built.
    pub const BYTES_PER_NODE: f64 = 400.0;

    /// How many coefficients a line of `nodes` nodes has. Node `i` is at `i + spline.reach()`.
    pub fn padded(spline: Spline, nodes: usize, periodic: bool) -> usize {
        nodes + 2 * spline.reach() + usize::from(periodic)
    }

    pub fn new(spline: Spline, nodes: usize, ends: Ends) -> Self {
        let periodic = ends == Ends::Periodic;
        let reach = spline.reach();
        let inside = reach..reach + nodes;
        // A coefficient as a combination of those at the nodes.
        let expand = |place: usize, term: &mut dyn FnMut(usize, f64)| {
            let count = match ends {
                Ends::Degrees(degrees) if !inside.contains(&place) => {
                    nodes.min(degrees[usize::from(place >= reach)] + 1)
                }
                _ => return term(reach + (place + nodes - reach) % nodes, 1.0),
            };
            let first = if place < reach {
                reach
            } else {
                inside.end - count
            };
            for from in first..first + count {
                let stencil = (first..first + count).map(|node| node as f64);
                term(from, lagrange(stencil, from as f64, place as f64));
            }
        };
        let mut operations = Vec::new();
        let mut push = |to, from, factor| operations.push(RowOperation { to, from, factor });

        // Gaussian elimination, which needs no pivoting here. `upper` has a unit diagonal.
        let mut upper: Vec<Row> = Vec::with_capacity(nodes);
        for to in inside.clone() {
            let mut row = Row::new();
            for (j, &weight) in spline.at_nodes().iter().enumerate() {
                expand(to + j - reach, &mut |from, share| {
                    add_entry(&mut row, from, weight * share);
                });
            }
            while row[0].0 < to {
                let (from, factor) = row.remove(0);
                push(to, from, -factor);
                for &(column, value) in &upper[from - reach] {
                    add_entry(&mut row, column, -factor * value);
                }
            }
            let (_, pivot) = row.remove(0);
            push(to, to, 1.0 / pivot);
            row.iter_mut().for_each(|entry| entry.1 /= pivot);
            upper.push(row);
        }
        for (to, row) in inside.clone().zip(&upper).rev() {
            for &(from, value) in row.iter().rev() {
                push(to, from, -value);
            }
        }
        for to in (0..reach).chain(inside.end..Self::padded(spline, nodes, periodic)) {
            expand(to, &mut |from, share| push(to, from, share));
        }
        Self { operations }
    }

    /// Turns `W` padded lines of values, with zeros in the padding, into their coefficients.
    pub fn solve<const W: usize>(&self, lines: &mut [[f64; W]]) {
        for &RowOperation { to, from, factor } in &self.operations {
            let source = lines[from];
            let target = if to == from { [0.0; W] } else { lines[to] };
            lines[to] = core::array::from_fn(|w| target[w] + factor * source[w]);
        }
    }
}
