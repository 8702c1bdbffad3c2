//! The Galerkin construction of the paper's section 7: coefficients from a basis and a quadrature.
//!
//! The velocity over a step is `Σ wʲ ψ_j(τ)`, and the quadrature has weights `b_i` and nodes `cⁱ`.
//! In the stage velocities `V = M w` the scheme is a Runge–Kutta method with matrix `A M⁻¹`, and
//! the momenta follow its symplectic partner.

mod basis;
mod constrained;
mod double;
mod order;
mod quadrature;
#[cfg(test)]
mod tests;

use crate::syntax::model::Family;
use basis::{Basis, lagrange};
pub use constrained::Conditions;
use double::Double;
pub use quadrature::lobatto_rule;
use quadrature::{gauss_nodes, lobatto_nodes, radau_nodes};

/// How far the weights may be from those that the basis implies.
const CONSISTENCY: f64 = 1e-9;
/// The largest condition number of `M` that leaves digits enough to check that.
const CONDITION: f64 = 1e12;

type Matrix = Vec<Vec<Double>>;

/// The coefficients of a Galerkin scheme. Matrices are `[row][column]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Tableau {
    /// `A_ij`, the integral of `ψ_j` from 0 to `cⁱ`.
    pub a: Vec<Vec<f64>>,
    /// `B_j`, the integral of `ψ_j` from 0 to 1.
    pub b: Vec<f64>,
    /// `M_ij = ψ_j(cⁱ)`.
    pub m: Vec<Vec<f64>>,
    /// `b_i`.
    pub weights: Vec<f64>,
    /// `cⁱ`.
    pub nodes: Vec<f64>,
    /// `M⁻¹`.
    pub m_inverse: Vec<Vec<f64>>,
    /// `A M⁻¹`.
    pub runge_kutta: Vec<Vec<f64>>,
    /// `(A M⁻¹)_ij / b_j`, rounded so that the partner's `1 - μ_ji` is exact.
    pub mu: Vec<Vec<f64>>,
    /// The Lagrange polynomial of node `j` at `1 + cⁱ`.
    pub extrapolation: Vec<Vec<f64>>,
    /// Row `j` holds the coefficients of `T_k(2τ - 1)`, the first not halved, in the share of
    /// `h Vʲ` that the curve has covered at `τ`. The rows are equally long.
    pub curve: Vec<Vec<f64>>,
    /// The order for a Hamiltonian that may depend on time.
    pub order: usize,
}

/// The coefficients of any family but a composition, or what is wrong with it.
pub fn tableau(family: &Family) -> Result<Tableau, String> {
    let doubles = |values: &[f64]| values.iter().copied().map(Double::new).collect::<Vec<_>>();
    let collocation = |nodes: Vec<Double>| galerkin(&Basis::polynomial(&nodes), None, &nodes);
    match family {
        Family::Euler => collocation(vec![Double::ZERO]),
        Family::Midpoint => collocation(gauss_nodes(1)),
        Family::Gauss(s @ 1..) => collocation(gauss_nodes(*s)),
        Family::Lobatto(s @ 2..) => collocation(lobatto_nodes(*s)),
        Family::Radau(s @ 1..) => collocation(radau_nodes(*s)),
        Family::Gauss(_) | Family::Lobatto(_) | Family::Radau(_) => {
            Err("too few stages: `lobatto` needs two, and the others one".to_owned())
        }
        Family::StormerVerlet => galerkin(&Basis::cosine(), None, &doubles(&[0.0, 1.0])),
        Family::Galerkin {
            graph,
            basis,
            weights,
            nodes,
        } => {
            let basis = Basis::sampled(|tau| graph.evaluate(basis, &|_| tau));
            galerkin(&basis, Some(doubles(weights)), &doubles(nodes))
        }
        Family::Rk4 => Ok(classical()),
        Family::Composition(_) => Err("a composition is not a Galerkin scheme".to_owned()),
    }
}

/// The classical Runge–Kutta method. It has no basis: `M` is the identity, and there is neither a
/// curve nor an extrapolation.
fn classical() -> Tableau {
    let weights = vec![1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0];
    let nodes = vec![0.0, 0.5, 0.5, 1.0];
    let matrix = |entry: &dyn Fn(usize, usize) -> f64| -> Vec<Vec<f64>> {
        let row = |i| (0..4).map(|j| entry(i, j)).collect();
        (0..4).map(row).collect()
    };
    let a = matrix(&|i, j| if i == j + 1 { nodes[i] } else { 0.0 });
    let identity = matrix(&|i, j| f64::from(i == j));
    Tableau {
        mu: matrix(&|i, j| a[i][j] / weights[j]),
        runge_kutta: a.clone(),
        a,
        b: weights.clone(),
        m: identity.clone(),
        m_inverse: identity,
        weights,
        nodes,
        extrapolation: Vec::new(),
        curve: Vec::new(),
        order: 4,
    }
}

impl Tableau {
    /// The share of `h Vʲ` in `bend`, where `q + τ (next - q) - τ (1 - τ) bend` meets the curve at
    /// `τ = 1/2`. Without a curve, it leaves `q` with the first stage's velocity.
    pub fn bend(&self) -> Vec<f64> {
        let share = |(j, weight): (usize, &f64)| match self.curve.get(j) {
            Some(series) => {
                // `T_k(0)` runs through 1, 0, -1, 0.
                let terms = series.iter().zip([1.0, 0.0, -1.0, 0.0].into_iter().cycle());
                2.0 * weight - 4.0 * terms.map(|(c, t)| c * t).sum::<f64>()
            }
            None => weight - f64::from(j == 0),
        };
        self.weights.iter().enumerate().map(share).collect()
    }
}

/// The one construction. Without `weights` it takes the only consistent ones, `B M⁻¹`.
fn galerkin(
    basis: &Basis,
    weights: Option<Vec<Double>>,
    nodes: &[Double],
) -> Result<Tableau, String> {
    let mut m: Matrix = nodes.iter().map(|&node| basis.at(node)).collect();
    for (row, node) in m.iter().zip(nodes) {
        if let Some(j) = row.iter().position(|value| !value.size().is_finite()) {
            let tau = node.round();
            return Err(format!(
                "basis function {j} is not finite at the node {tau}"
            ));
        }
    }
    let sizes = basis.sizes();
    if let Some(j) = sizes.iter().position(|size| !size.is_finite()) {
        return Err(format!("basis function {j} is not finite on all of [0, 1]"));
    }
    let mut a = basis.integrals(&[nodes, &[Double::ONE]].concat(), &sizes)?;
    for row in a.iter_mut().chain(&mut m) {
        for (value, size) in row.iter_mut().zip(&sizes) {
            *value = value.snap(basis.noise * size);
        }
    }
    let b = a.pop().unwrap_or_default();

    let singular = "M, the basis at the nodes, is singular: the nodes must differ, and the basis \
                    functions must be independent on them";
    let m_inverse = inverse(&m).ok_or(singular)?;
    let condition = (m_inverse.iter().zip(&sizes))
        .flat_map(|(row, size)| row.iter().map(move |value| value.size() * size))
        .fold(1.0, f64::max);
    if condition > CONDITION {
        return Err(singular.to_owned());
    }
    let noise = basis.noise * condition;

    let implied = product(&b, &m_inverse, noise);
    let weights = weights.unwrap_or_else(|| implied.clone());
    check_consistency(&weights, &implied)?;

    let mut runge_kutta: Matrix = a
        .iter()
        .map(|row| product(row, &m_inverse, noise))
        .collect();
    for row in &mut runge_kutta {
        for j in 0..row.len() {
            if (row[j] - implied[j]).size() <= noise {
                row[j] = weights[j];
            }
        }
    }
    let mu = mu(&runge_kutta, &weights, noise);
    let ahead = |&node: &Double| lagrange(nodes, Double::ONE + node);
    Ok(Tableau {
        order: order::order(&mu, &round(&weights), &round(nodes)),
        a: round_rows(&a),
        b: round(&b),
        m: round_rows(&m),
        weights: round(&weights),
        nodes: round(nodes),
        m_inverse: round_rows(&m_inverse),
        runge_kutta: round_rows(&runge_kutta),
        mu,
        extrapolation: round_rows(&nodes.iter().map(ahead).collect::<Vec<_>>()),
        curve: curve(basis, &sizes, &m_inverse, noise)?,
    })
}

fn round(values: &[Double]) -> Vec<f64> {
    values.iter().map(|value| value.round()).collect()
}

fn round_rows(rows: &[Vec<Double>]) -> Vec<Vec<f64>> {
    rows.iter().map(|row| round(row)).collect()
}

/// `row × matrix`, with entries below `noise` made zero.
fn product(row: &[Double], matrix: &[Vec<Double>], noise: f64) -> Vec<Double> {
    let entry = |j: usize| {
        row.iter()
            .zip(matrix)
            .map(|(&x, line)| x * line[j])
            .sum::<Double>()
    };
    (0..matrix[0].len()).map(|j| entry(j).snap(noise)).collect()
}

/// By Gauss–Jordan elimination with row pivoting.
fn inverse(matrix: &[Vec<Double>]) -> Option<Matrix> {
    let s = matrix.len();
    let unit = |i: usize| (0..s).map(move |j| Double::from(usize::from(i == j)));
    let augmented = |i: usize| matrix[i].iter().copied().chain(unit(i)).collect();
    let mut rows: Matrix = (0..s).map(augmented).collect();
    for j in 0..s {
        let best = (j..s).max_by(|&x, &y| rows[x][j].size().total_cmp(&rows[y][j].size()))?;
        rows.swap(j, best);
        let pivot: Vec<Double> = rows[j].iter().map(|&value| value / rows[j][j]).collect();
        if !pivot.iter().all(|value| value.size().is_finite()) {
            return None;
        }
        for row in &mut rows {
            let factor = row[j];
            for (value, &along) in row.iter_mut().zip(&pivot) {
                *value = *value - factor * along;
            }
        }
        rows[j] = pivot;
    }
    Some(rows.into_iter().map(|row| row[s..].to_vec()).collect())
}

/// The scheme converges only if its quadrature integrates the constant and the basis exactly.
fn check_consistency(weights: &[Double], implied: &[Double]) -> Result<(), String> {
    let sum: Double = weights.iter().copied().sum();
    if (sum - Double::ONE).size() > CONSISTENCY {
        let sum = sum.round();
        return Err(format!(
            "the scheme is inconsistent: its weights sum to {sum}, not to 1"
        ));
    }
    if weights
        .iter()
        .zip(implied)
        .any(|(&x, &y)| (x - y).size() > CONSISTENCY)
    {
        return Err(format!(
            "the scheme is inconsistent: its quadrature does not integrate its basis exactly; \
             this basis at these nodes needs the weights B M⁻¹ = {:?}",
            round(implied)
        ));
    }
    Ok(())
}

/// `μ_ij = a_ij / b_j`. Of `μ` and `1 - μ` the larger is rounded, so the other is exact.
fn mu(runge_kutta: &[Vec<Double>], weights: &[Double], noise: f64) -> Vec<Vec<f64>> {
    let exact = |i: usize, j: usize| runge_kutta[i][j] / weights[j];
    let entry = |i: usize, j: usize| {
        let (mut value, partner) = (exact(i, j), Double::ONE - exact(j, i));
        // Where the method is its own partner, it stays so.
        if (value - partner).size() * weights[i].size().min(weights[j].size()) <= noise {
            value = (value + partner) * Double::new(0.5);
        }
        if value.round() >= 0.5 {
            value.round()
        } else {
            1.0 - (Double::ONE - value).round()
        }
    };
    let s = weights.len();
    (0..s)
        .map(|i| (0..s).map(|j| entry(i, j)).collect())
        .collect()
}

/// The polynomial through `(∫ψ) M⁻¹` at the extrema of `T_n`, which include both ends.
fn curve(
    basis: &Basis,
    sizes: &[f64],
    m_inverse: &[Vec<Double>],
    noise: f64,
) -> Result<Vec<Vec<f64>>, String> {
    let (n, half) = (basis.degree, Double::new(0.5));
    let cosine = |i: usize| (Double::from(i) / Double::from(n)).cos_pi();
    let cosines: Vec<Double> = (0..=n).map(cosine).collect();
    let point = |&x: &Double| (half * (Double::ONE + x)).snap(1e-27);
    let integrals = basis.integrals(&cosines.iter().map(point).collect::<Vec<_>>(), sizes)?;
    let samples: Matrix = integrals
        .iter()
        .map(|row| product(row, m_inverse, 0.0))
        .collect();
    let share = |i: usize| {
        if i.is_multiple_of(n) {
            half
        } else {
            Double::ONE
        }
    };
    let coefficient = |k: usize| {
        let factor = |i: usize| {
            let turn = i * k % (2 * n);
            share(i) * share(k) * cosines[turn.min(2 * n - turn)] / (half * Double::from(n))
        };
        round(&product(
            &(0..=n).map(factor).collect::<Vec<_>>(),
            &samples,
            noise / 4.0,
        ))
    };
    let mut coefficients: Vec<Vec<f64>> = (0..=n).map(coefficient).collect();
    while coefficients
        .last()
        .is_some_and(|last| last.iter().all(|x| x.abs() < 1e-18))
    {
        coefficients.pop();
    }
    let column = |j: usize| coefficients.iter().map(|row| row[j]).collect();
    Ok((0..sizes.len()).map(column).collect())
}
