//! Second derivatives.

use super::{Graph, Id, Sparse};

impl Graph {
    /// The rows of the Hessian of `output`. Entries across the diagonal are the same expression.
    pub fn hessian(&mut self, output: Id, inputs: &[Id]) -> Vec<Sparse> {
        let gradient = self.gradient(output, inputs);
        let mut rows = vec![Sparse::new(); inputs.len()];
        for (row, entries) in self.jacobian(&gradient, inputs).into_iter().enumerate() {
            for (column, value) in entries.into_iter().filter(|entry| entry.0 >= row) {
                rows[row].push((column, value));
                if column != row {
                    rows[column].push((row, value));
                }
            }
        }
        rows
    }
}
