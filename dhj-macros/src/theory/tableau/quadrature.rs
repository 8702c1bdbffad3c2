//! The nodes of Gauss, Radau and Lobatto on [0, 1], and integration by the first of them.

use super::double::Double;

/// The Legendre polynomials `P_{n-1}` and `P_n` at `x`, by Bonnet's recurrence.
fn legendre(n: usize, x: Double) -> (Double, Double) {
    let (mut lower, mut upper) = (Double::ZERO, Double::ONE);
    for k in 0..n {
        let next = Double::from(2 * k + 1) * x * upper - Double::from(k) * lower;
        (lower, upper) = (upper, next / Double::from(k + 1));
    }
    (lower, upper)
}

/// `P_n'(x) = n (P_{n-1} - x P_n) / (1 - x²)`, inside (-1, 1).
fn legendre_slope(n: usize, x: Double) -> Double {
    let (lower, upper) = legendre(n, x);
    Double::from(n) * (lower - x * upper) / (Double::ONE - x * x)
}

/// The root of `f` near `-cos(π angle)`, by the secant method, moved from [-1, 1] to [0, 1].
fn root(angle: f64, f: impl Fn(Double) -> Double) -> Double {
    let mut x = Double::new(-(std::f64::consts::PI * angle).cos());
    let mut last = x + Double::new(1e-7);
    let mut f_last = f(last);
    for _ in 0..20 {
        let f_x = f(x);
        let step = f_x * (x - last) / (f_x - f_last);
        (last, f_last, x) = (x, f_x, x - step);
        if step.size() < 1e-24 {
            break;
        }
    }
    (x + Double::ONE) * Double::new(0.5)
}

/// The roots of `P_s`.
pub fn gauss_nodes(s: usize) -> Vec<Double> {
    let angle = |i| (i as f64 + 0.75) / (s as f64 + 0.5);
    (0..s)
        .map(|i| root(angle(i), |x| legendre(s, x).1))
        .collect()
}

/// The roots of `P_s - P_{s-1}`, of which the last is 1.
pub fn radau_nodes(s: usize) -> Vec<Double> {
    let difference = |x| {
        let (lower, upper) = legendre(s, x);
        upper - lower
    };
    let inner = (0..s - 1).map(|i| root((i as f64 + 0.75) / s as f64, difference));
    inner.chain([Double::ONE]).collect()
}

/// The two ends, and between them the roots of `P_{s-1}'`.
pub fn lobatto_nodes(s: usize) -> Vec<Double> {
    let angle = |i| (i as f64 + 0.25) / (s as f64 - 0.5);
    let inner = (1..s - 1).map(|i| root(angle(i), |x| legendre_slope(s - 1, x)));
    [Double::ZERO]
        .into_iter()
        .chain(inner)
        .chain([Double::ONE])
        .collect()
}

/// Each of Lobatto's `s` nodes with its weight, `1 / (s (s - 1) P_{s-1}²)`.
pub fn lobatto_rule(s: usize) -> Vec<(f64, f64)> {
    let point = |node: Double| {
        let height = legendre(s - 1, node + node - Double::ONE).1;
        let weight = Double::ONE / (Double::from(s * (s - 1)) * height * height);
        (node.round(), weight.round())
    };
    lobatto_nodes(s).into_iter().map(point).collect()
}

/// Gauss's rule: with `n` points it is exact below degree `2n`.
pub struct Rule {
    /// Nodes with their weights.
    points: Vec<(Double, Double)>,
}

impl Rule {
    /// The weight at `x` is `1 / ((1 - x²) P_n'(x)²)`.
    pub fn new(n: usize) -> Self {
        let point = |node: Double| {
            let x = node + node - Double::ONE;
            let slope = legendre_slope(n, x);
            (node, Double::ONE / ((Double::ONE - x * x) * slope * slope))
        };
        let points = gauss_nodes(n).into_iter().map(point).collect();
        Self { points }
    }

    /// The integral of each component of `f` over `[from, to]`.
    pub fn integrate(
        &self,
        f: &dyn Fn(Double) -> Vec<Double>,
        from: Double,
        to: Double,
    ) -> Vec<Double> {
        let width = to - from;
        let mut sums = Vec::new();
        for &(node, weight) in &self.points {
            let values = f(from + width * node);
            sums.resize(values.len(), Double::ZERO);
            for (sum, value) in sums.iter_mut().zip(values) {
                *sum = *sum + width * weight * value;
            }
        }
        sums
    }
}
