//! The order of a symplectic partitioned Runge–Kutta method, from its bicoloured trees.
//!
//! A forest of `n` vertices has a value `Φ_i` at each stage, and in the exact flow the value
//! `x τⁿ`. Grafted onto a root it gives the order condition `Σ b_i Φ_i = x / (n + 1)`. A root's
//! colour says whether `a` or its symplectic partner integrates it, and time is a leaf whose stage
//! values are the nodes. Every operation is linear in each `(Φ, x)`, so at most `s + 1` forests
//! of each size stand for all of them, and no simplifying assumption is needed.

/// Below the first error of every built-in scheme, and above the round-off.
const TOLERANCE: f64 = 1e-11;

/// `Φ`, and then `x`.
type Forest = Vec<f64>;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The order for Hamiltonians that may depend on time. `a_ij = μ_ij b_j`, `â_ij = (1 - μ_ji) b_j`.
pub fn order(mu: &[Vec<f64>], weights: &[f64], nodes: &[f64]) -> usize {
    let s = weights.len();
    let matrix = |entry: &dyn Fn(usize, usize) -> f64| -> Vec<Vec<f64>> {
        let row = |i| (0..s).map(|j| entry(i, j) * weights[j]).collect();
        (0..s).map(row).collect()
    };
    let colours = [matrix(&|i, j| mu[i][j]), matrix(&|i, j| 1.0 - mu[j][i])];
    // Entry `n` spans those of `n` vertices.
    let mut forests: Vec<Vec<Forest>> = vec![vec![vec![1.0; s + 1]]];
    let mut trees: Vec<Vec<Forest>> = vec![Vec::new()];
    for n in 1..2 * s {
        let mut grafted = Vec::new();
        if n == 1 {
            grafted.push([nodes, &[1.0]].concat());
        }
        for forest in &forests[n - 1] {
            for colour in &colours {
                let stages = colour.iter().map(|row| dot(row, forest));
                grafted.push(stages.chain([forest[s] / n as f64]).collect());
            }
        }
        trees.push(spanning(grafted));
        let mut products: Vec<Forest> = Vec::new();
        for size in 1..=n {
            for tree in &trees[size] {
                let join = |rest: &Forest| tree.iter().zip(rest).map(|(a, b)| a * b).collect();
                products.extend(forests[n - size].iter().map(join));
            }
        }
        let error = |forest: &Forest| dot(weights, forest) - forest[s] / (n + 1) as f64;
        if products
            .iter()
            .any(|forest| error(forest).abs() > TOLERANCE)
        {
            return n;
        }
        forests.push(spanning(products));
    }
    2 * s
}

/// A few of `forests` that span them all, by Gram–Schmidt with the largest remainder first.
fn spanning(forests: Vec<Forest>) -> Vec<Forest> {
    let mut remainders = forests.clone();
    let mut chosen = Vec::new();
    loop {
        let squares = remainders.iter().map(|rest| dot(rest, rest)).enumerate();
        let largest = squares.max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((index, square)) = largest.filter(|&(_, square)| square.sqrt() > TOLERANCE) else {
            return chosen;
        };
        chosen.push(forests[index].clone());
        let pivot = remainders[index].clone();
        for rest in &mut remainders {
            let share = dot(rest, &pivot) / square;
            for (entry, along) in rest.iter_mut().zip(&pivot) {
                *entry -= share * along;
            }
        }
    }
}
