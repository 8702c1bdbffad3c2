//! The coefficients that step doubling needs beside the scheme's own.

use crate::mechanics::scheme::recipe::{Columns, IncrementForm};
use crate::stages::MAX_STAGES;
use crate::stages::layout::Row;

/// Coefficients for the trials of one scheme.
#[derive(Clone, Debug)]
pub(super) struct Tables {
    /// The increments of each half of a step, interpolated from those of the whole.
    pub halves: [Columns; 2],
    /// The step's curve at the later nodes of the check rule, with that rule's weights, and the
    /// weight of its first node.
    pub check: Option<(IncrementForm, f64)>,
}

impl Tables {
    /// `rule` is as in [`Adaptable`](super::Adaptable).
    pub fn new(form: &IncrementForm, rule: &[(f64, f64)]) -> Self {
        let (stages, nodes, weights) = (form.stages, &form.nodes.0, &form.weights.0);
        // The share of increment `j` in the rate at `tau`.
        let basis = |j: usize, tau: f64| {
            let others = (0..stages).filter(|&m| m != j).map(|m| nodes[m]);
            let (above, below) = others.fold((1.0, weights[j]), |(above, below), node| {
                (above * (tau - node), below * (nodes[j] - node))
            });
            above / below
        };
        let matrix = |entry: &dyn Fn(usize, usize) -> f64| {
            let mut columns = [Row([0.0; MAX_STAGES]); MAX_STAGES];
            for index in 0..stages * stages {
                columns[index / stages].0[index % stages] = entry(index % stages, index / stages);
            }
            columns
        };
        let half = |start: f64| matrix(&|i, j| weights[i] * basis(j, start + 0.5 * nodes[i]));
        let check = rule.split_first().map(|(first, later)| {
            let mut check = form.clone();
            for (i, &(node, weight)) in later.iter().enumerate() {
                (check.nodes.0[i], check.gamma.0[i], check.weights.0[i]) = (node, node, weight);
            }
            // The scheme's own quadrature integrates its polynomials exactly.
            let covered = matrix(&|i, j| {
                let tau = later[i].0;
                tau * (0..stages)
                    .map(|m| weights[m] * basis(j, tau * nodes[m]))
                    .sum::<f64>()
            });
            check.mu = [covered; 2];
            check.eta = matrix(&|i, j| {
                (0..stages)
                    .map(|m| covered[m].0[i] * weights[m] * form.mu[1][j].0[m])
                    .sum()
            });
            (check, first.1)
        });
        Self {
            halves: [half(0.0), half(0.5)],
            check,
        }
    }
}
