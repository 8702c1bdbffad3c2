//! The functions `ψ_j` that span the velocity over a step, and their integrals.

use super::double::Double;
use super::quadrature::Rule;

/// The relative error of a double-double result, with a wide margin.
const DOUBLE_NOISE: f64 = 1e-27;
/// That of a function evaluated in `f64`.
const SINGLE_NOISE: f64 = 4.0 * f64::EPSILON;
/// How often an integral may split an interval: enough for dozens of kinks or jumps.
const SPLITS: usize = 2000;

/// A basis `ψ` on [0, 1].
pub struct Basis<'a> {
    values: Box<dyn Fn(Double) -> Vec<Double> + 'a>,
    rule: Rule,
    /// Whether one application of the rule is known to be right.
    exact: bool,
    /// A bound on the degree of the integrals, or of a polynomial that stands in for them.
    pub degree: usize,
    /// The relative error of a value or an integral.
    pub noise: f64,
}

/// The Lagrange polynomials of `nodes` at `tau`.
pub fn lagrange(nodes: &[Double], tau: Double) -> Vec<Double> {
    let polynomial = |j: usize| {
        let (mut above, mut below) = (Double::ONE, Double::ONE);
        for k in (0..nodes.len()).filter(|&k| k != j) {
            above = above * (tau - nodes[k]);
            below = below * (nodes[j] - nodes[k]);
        }
        above / below
    };
    (0..nodes.len()).map(polynomial).collect()
}

impl<'a> Basis<'a> {
    /// The Lagrange polynomials of `nodes`.
    pub fn polynomial(nodes: &'a [Double]) -> Self {
        Self {
            values: Box::new(|tau| lagrange(nodes, tau)),
            rule: Rule::new(nodes.len().div_ceil(2)),
            exact: true,
            degree: nodes.len(),
            noise: DOUBLE_NOISE,
        }
    }

    /// The paper's `(1, cos πτ)`.
    pub fn cosine() -> Self {
        Self {
            values: Box::new(|tau| vec![Double::ONE, tau.cos_pi()]),
            rule: Rule::new(13),
            exact: true,
            degree: 20,
            noise: DOUBLE_NOISE,
        }
    }

    /// A user's functions, which need not be smooth.
    pub fn sampled(values: impl Fn(f64) -> Vec<f64> + 'a) -> Self {
        Self {
            values: Box::new(move |tau| values(tau.round()).into_iter().map(Double::new).collect()),
            rule: Rule::new(9),
            exact: false,
            degree: 48,
            noise: SINGLE_NOISE,
        }
    }

    /// `ψ(τ)`.
    pub fn at(&self, tau: Double) -> Vec<Double> {
        (self.values)(tau)
    }

    /// The largest magnitude of each function, as far as samples show.
    pub fn sizes(&self) -> Vec<f64> {
        let samples = (0..=16).map(|i| self.at(Double::new(f64::from(i) / 16.0)));
        let sizes = samples.map(|values| values.into_iter().map(Double::size).collect::<Vec<_>>());
        let larger = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a.max(b)).collect();
        sizes.reduce(larger).unwrap_or_default()
    }

    /// `∫ψ` from 0 to each of `ends`, which are in any order. `sizes` is [`Self::sizes`].
    pub fn integrals(&self, ends: &[Double], sizes: &[f64]) -> Result<Vec<Vec<Double>>, String> {
        let mut order: Vec<usize> = (0..ends.len()).collect();
        order.sort_by(|&i, &j| ends[i].round().total_cmp(&ends[j].round()));
        let mut integrals = vec![Vec::new(); ends.len()];
        let (mut from, mut sums) = (Double::ZERO, vec![Double::ZERO; sizes.len()]);
        for i in order {
            self.accumulate(from, ends[i], sizes, &mut sums)?;
            (from, integrals[i]) = (ends[i], sums.clone());
        }
        Ok(integrals)
    }

    /// Adds `∫ψ` over `[from, to]`, splitting each interval on which the rule is not yet right.
    fn accumulate(
        &self,
        from: Double,
        to: Double,
        sizes: &[f64],
        sums: &mut [Double],
    ) -> Result<(), String> {
        let mut pending = vec![(from, to)];
        for _ in 0..SPLITS {
            let Some((from, to)) = pending.pop() else {
                return Ok(());
            };
            let whole = self.rule.integrate(&self.values, from, to);
            if let Some(j) = whole.iter().position(|value| !value.size().is_finite()) {
                let tau = ((from + to) * Double::new(0.5)).round();
                return Err(format!(
                    "basis function {j} is not finite near tau = {tau:.3}"
                ));
            }
            if self.exact || self.resolved(from, to, &whole, sizes) {
                for (sum, value) in sums.iter_mut().zip(whole) {
                    *sum = *sum + value;
                }
            } else {
                let middle = (from + to) * Double::new(0.5);
                pending.extend([(middle, to), (from, middle)]);
            }
        }
        Err(
            "the integrals of the basis do not converge: it is unbounded on [0, 1], \
             or oscillates too fast"
                .to_owned(),
        )
    }

    /// Whether `whole` agrees with the rule on pieces. They are uneven, lest symmetry hide an error.
    fn resolved(&self, from: Double, to: Double, whole: &[Double], sizes: &[f64]) -> bool {
        let width = to - from;
        let cuts = [0.0, 0.01, 0.45, 0.99, 1.0].map(|cut| from + width * Double::new(cut));
        let mut errors = whole.to_vec();
        for piece in cuts.windows(2) {
            let part = self.rule.integrate(&self.values, piece[0], piece[1]);
            for (error, value) in errors.iter_mut().zip(part) {
                *error = *error - value;
            }
        }
        let allowed = self.noise * width.size().max(1e-2);
        errors
            .iter()
            .zip(sizes)
            .all(|(error, size)| error.size() <= allowed * size)
    }
}
