//! Finding the nodes where a spline would ring.
//!
//! A kink or a jump in the cell `(i, i + 1)` shows as second differences at `i` and `i + 1` that
//! stand outside those at `i - 1` and `i + 2`. It counts when the excess is more than the
//! curvature around it, summed over the axes: there a line between the nodes is the better guess.
//! So it is too where the second differences alternate in sign.

use std::vec::Vec;

use super::fit::runs;
use super::nodes::{line_starts, strides};
use super::{Grid, Spline};

/// How many nodes are sampled for the typical curvature.
const SAMPLES: usize = 512;

/// The one nearer to zero, or zero if their signs differ.
#[inline]
pub(crate) fn minmod(a: f64, b: f64) -> f64 {
    a.min(b).max(0.0) + a.max(b).min(0.0)
}

/// Finds kinks, and keeps its workspace.
#[derive(Clone, Debug, Default)]
pub(crate) struct KinkFinder {
    /// `Σ |δ²f|` over the axes, at each node.
    curvature: Vec<f64>,
}

/// One line of a grid, with the nodes that a periodic axis has on either side of it.
struct Unrolled {
    nodes: Vec<usize>,
    values: Vec<f64>,
}

/// Calls `visit` on every line along every axis, with NaN at the nodes that are `absent`.
fn for_each_line<const N: usize>(
    grid: &Grid<N>,
    values: &[f64],
    absent: &[bool],
    mut visit: impl FnMut(&Unrolled, usize),
) {
    for (axis, stride) in grid.axes().iter().zip(strides(grid.shape())) {
        let (count, overlap) = (axis.nodes(), if axis.is_periodic() { 8 } else { 0 });
        let place = |i| (i + (count - 1) * overlap) % count * stride;
        let offsets: Vec<usize> = (0..count + 2 * overlap).map(place).collect();
        let mut line = Unrolled {
            nodes: offsets.clone(),
            values: std::vec![0.0; offsets.len()],
        };
        for start in line_starts(values.len(), count, stride) {
            for (i, offset) in offsets.iter().enumerate() {
                let node = start + offset;
                line.nodes[i] = node;
                line.values[i] = if absent[node] { f64::NAN } else { values[node] };
            }
            visit(&line, overlap);
        }
    }
}

impl Unrolled {
    #[inline]
    fn second_difference(&self, i: usize) -> f64 {
        self.values[i - 1] - 2.0 * self.values[i] + self.values[i + 1]
    }
}

impl KinkFinder {
    /// Sets `rough` around each kink of `values`, widely enough to part the spline there.
    pub fn mark<const N: usize>(
        &mut self,
        grid: &Grid<N>,
        spline: Spline,
        values: &[f64],
        absent: &[bool],
        rough: &mut [bool],
    ) {
        let reach = spline.reach();
        if reach == 0 {
            return;
        }
        self.curvature.clear();
        self.curvature.resize(values.len(), 0.0);
        for_each_line(grid, values, absent, |line, overlap| {
            for run in runs(&line.values).filter(|run| run.len() >= 3) {
                for i in run.start.max(overlap)..run.end.min(line.values.len() - overlap) {
                    let centre = i.clamp(run.start + 1, run.end - 2);
                    self.curvature[line.nodes[i]] += line.second_difference(centre).abs();
                }
            }
        });
        let floor = self.floor(grid, values, absent);
        for_each_line(grid, values, absent, |line, overlap| {
            let len = line.values.len();
            let curvature = |i: usize| self.curvature[line.nodes[i]];
            let mut set = |nodes: core::ops::Range<usize>| {
                nodes
                    .take_while(|&i| i < len)
                    .for_each(|i| rough[line.nodes[i]] = true);
            };
            let mut last_end = None;
            for run in runs(&line.values) {
                // The two sides of a thin wall have nothing to do with each other.
                if let Some(end) = last_end
                    .replace(run.end)
                    .filter(|end| run.start - end < 2 * reach)
                {
                    set(end.saturating_sub(reach)..run.start + reach);
                }
                for i in run.start + 2..run.end.saturating_sub(3) {
                    let [a, b, c, d] = [i - 1, i, i + 1, i + 2].map(|j| line.second_difference(j));
                    if (b - a).abs() <= floor && (c - d).abs() <= floor {
                        continue;
                    }
                    let excess = (b.max(c) - a.max(d)).max(a.min(d) - b.min(c));
                    let kink =
                        excess > floor && excess > floor + curvature(i - 1).max(curvature(i + 2));
                    let zigzag = minmod(minmod(a, -b), minmod(c, -d)).abs() > 0.5 * floor;
                    if kink || zigzag {
                        set(i + 1 - reach..i + 1 + reach);
                    }
                }
                if run.len() < 6 {
                    continue;
                }
                // In a run's last two cells, only one side can speak.
                let steep = |[edge, inner, innermost]: [usize; 3]| {
                    let excess = line.second_difference(edge) - line.second_difference(inner);
                    excess.abs() > 4.0 * (floor + curvature(inner).max(curvature(innermost)))
                };
                let is_end = |place: usize| overlap == 0 || (1..len).contains(&place);
                if is_end(run.start) && steep([1, 3, 4].map(|i| run.start + i)) {
                    set(run.start..run.start + 2);
                }
                if is_end(run.end) && steep([2, 4, 5].map(|i| run.end - i)) {
                    set(run.end - 2..run.end);
                }
            }
        });
    }

    /// An excess below this is round-off, or small beside the median curvature.
    fn floor<const N: usize>(&self, grid: &Grid<N>, values: &[f64], absent: &[bool]) -> f64 {
        let nodes = grid.sample(SAMPLES).filter(|&node| !absent[node]);
        let size = nodes
            .clone()
            .map(|node| values[node].abs())
            .fold(0.0, f64::max);
        let mut sample: Vec<f64> = nodes.map(|node| self.curvature[node]).collect();
        sample.sort_unstable_by(f64::total_cmp);
        0.5 * sample.get(sample.len() / 2).unwrap_or(&0.0) + 1e-12 * size
    }
}
