//! The nearest point of a polyhedron, by the dual active-set method of Goldfarb and Idnani.

use crate::numeric::vector::dot;

/// The constraint `value + normal·y ≤ 0`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Halfspace<const M: usize> {
    pub normal: [f64; M],
    pub value: f64,
    /// An output.
    pub multiplier: f64,
}

/// A row holds if it is broken by no more than this.
const TOLERANCE: f64 = 1e-12;

impl<const M: usize> Halfspace<M> {
    fn violation(&self, y: &[f64; M]) -> f64 {
        self.value + dot(&self.normal, y)
    }
}

/// The point nearest `target` that meets `rows`, if there is one.
pub(super) fn project<const M: usize>(
    rows: &mut [Halfspace<M>],
    target: [f64; M],
) -> Option<[f64; M]> {
    let mut y = target;
    let (mut active, mut count) = ([0; M], 0);
    let mut entering = None;
    for _ in 0..16 + 8 * rows.len() {
        let Some(p) = entering.or_else(|| most_violated(rows, &active[..count], &y)) else {
            break;
        };
        let violation = rows[p].violation(&y);
        let (shares, rest) = split(rows, &active[..count], rows[p].normal);
        let length = dot(&rest, &rest);
        let independent = count < M && length > 1e-20 * dot(&rows[p].normal, &rows[p].normal);
        let full = if independent {
            violation / length
        } else {
            f64::INFINITY
        };
        let blocking = (0..count)
            .filter(|&i| shares[i] > 0.0)
            .map(|i| (i, rows[active[i]].multiplier / shares[i]))
            .filter(|&(_, step)| step < full)
            .min_by(|a, b| a.1.total_cmp(&b.1));
        let step = blocking.map_or(full, |(_, step)| step);
        if !step.is_finite() {
            return None;
        }
        if independent {
            (0..M).for_each(|j| y[j] -= step * rest[j]);
        }
        (0..count).for_each(|i| rows[active[i]].multiplier -= step * shares[i]);
        rows[p].multiplier += step;
        if let Some((i, _)) = blocking {
            rows[active[i]].multiplier = 0.0;
            active.copy_within(i + 1..count, i);
            (count, entering) = (count - 1, Some(p));
        } else {
            active[count] = p;
            (count, entering) = (count + 1, None);
        }
    }
    Some(y)
}

fn most_violated<const M: usize>(
    rows: &[Halfspace<M>],
    active: &[usize],
    y: &[f64; M],
) -> Option<usize> {
    let (mut worst, mut found) = (TOLERANCE, None);
    for (i, row) in rows.iter().enumerate() {
        let violation = row.violation(y);
        if violation > worst && !active.contains(&i) {
            (worst, found) = (violation, Some(i));
        }
    }
    found
}

/// Writes `normal` as a combination of the `active` normals, and a rest orthogonal to them.
fn split<const M: usize>(
    rows: &[Halfspace<M>],
    active: &[usize],
    normal: [f64; M],
) -> ([f64; M], [f64; M]) {
    // Gram–Schmidt, where `made_of[i]` expresses `basis[i]` in the active normals.
    let (mut basis, mut made_of) = ([[0.0; M]; M], [[0.0; M]; M]);
    let reduce = |basis: &[[f64; M]], made_of: &[[f64; M]], mut rest: [f64; M]| {
        let mut shares = [0.0; M];
        for (vector, parts) in basis.iter().zip(made_of) {
            let along = dot(vector, &rest) / dot(vector, vector);
            for j in 0..M {
                rest[j] -= along * vector[j];
                shares[j] += along * parts[j];
            }
        }
        (shares, rest)
    };
    for (i, &row) in active.iter().enumerate() {
        let (shares, rest) = reduce(&basis[..i], &made_of, rows[row].normal);
        (basis[i], made_of[i]) = (rest, shares.map(|share| -share));
        made_of[i][i] = 1.0;
    }
    reduce(&basis[..active.len()], &made_of, normal)
}
