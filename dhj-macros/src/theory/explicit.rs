//! Equations that their structure lets one solve by substitution.

use crate::graph::{Graph, Id, Sparse, block_triangular};

/// The largest linear block that is eliminated in straight-line code.
const LARGEST_BLOCK: usize = 8;

/// `residuals = 0` in `unknowns`, which are all the components of one argument.
pub struct System {
    pub residuals: Vec<Id>,
    pub unknowns: Vec<Id>,
    pub jacobian: Vec<Sparse>,
}

/// What a system's structure says.
pub enum Solution {
    Explicit(Vec<Id>),
    /// It takes Newton's method.
    Implicit,
    /// This equation is left without an unknown, whatever the numbers.
    Singular(usize),
}

impl System {
    pub fn new(graph: &mut Graph, residuals: Vec<Id>, unknowns: Vec<Id>) -> Self {
        let jacobian = graph.jacobian(&residuals, &unknowns);
        Self {
            residuals,
            unknowns,
            jacobian,
        }
    }

    /// Solves block by block, where each is linear once those before it are known:
    /// `x = x₀ - J⁻¹ r(x₀)`. Any `origin` is exact; a good one cancels terms.
    pub fn solve(&self, graph: &mut Graph, origin: &[Id]) -> Solution {
        let pattern: Vec<Vec<usize>> = self
            .jacobian
            .iter()
            .map(|row| row.iter().map(|entry| entry.0).collect())
            .collect();
        let mut blocks = match block_triangular(&pattern) {
            Ok(blocks) => blocks,
            Err(equation) => return Solution::Singular(equation),
        };
        if blocks
            .iter()
            .any(|block| block.unknowns.len() > LARGEST_BLOCK)
        {
            return Solution::Implicit;
        }
        let on = graph.dependence_of(&self.unknowns);
        let mut x = self.unknowns.clone();
        while !blocks.is_empty() {
            // All the blocks that wait for no other go in one pass over the graph.
            let (ready, waiting): (Vec<_>, Vec<_>) = blocks.into_iter().partition(|block| {
                let mut needed = block
                    .equations
                    .iter()
                    .flat_map(|&equation| &pattern[equation]);
                needed.all(|&j| x[j] != self.unknowns[j] || block.unknowns.contains(&j))
            });
            blocks = waiting;
            let residuals: Vec<Id> = ready
                .iter()
                .flat_map(|block| &block.equations)
                .map(|&i| self.residuals[i])
                .collect();
            let residuals = graph.substitute(&residuals, &self.unknowns, &x);
            if !graph.is_affine(&residuals, on) {
                return Solution::Implicit;
            }
            let slopes = graph.jacobian(&residuals, &self.unknowns);
            let at_origin = graph.substitute(&residuals, &self.unknowns, origin);
            let mut rows = slopes.iter().zip(at_origin);
            for block in ready {
                let entry = |row: &Sparse, j: usize| {
                    row.iter()
                        .find(|entry| entry.0 == j)
                        .map_or(Id::ZERO, |entry| entry.1)
                };
                let (matrix, right): (Vec<Vec<Id>>, Vec<Vec<Id>>) =
                    (rows.by_ref().take(block.unknowns.len()))
                        .map(|(row, value)| {
                            (
                                block.unknowns.iter().map(|&j| entry(row, j)).collect(),
                                vec![value],
                            )
                        })
                        .unzip();
                if block.unknowns.len() > 1 && graph.determinant(&matrix) == Id::ZERO {
                    return Solution::Singular(block.equations[0]);
                }
                for (&j, correction) in block.unknowns.iter().zip(graph.solve(&matrix, &right)) {
                    x[j] = graph.sub(origin[j], correction[0]);
                }
            }
        }
        Solution::Explicit(x)
    }
}
