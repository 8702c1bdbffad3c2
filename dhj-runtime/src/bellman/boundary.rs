//! Making `J` and `W` fit to interpolate in the cells that a forbidden region's boundary cuts.

use std::vec::Vec;

use super::level::Level;
use super::thresholds::{FAR, VOID_EDGE};
use crate::grid::{Grid, Halo, Lanes, Partition, minmod, strides};

/// Turns the margins around the nodes with a margin of `FAR` into a signed distance from them.
///
/// An infinite cost gives no margin of its own, and a cliff in `W` would spread as it is
/// interpolated from step to step.
pub(super) fn measure_voids<const N: usize>(partition: &Partition<N>, margins: &mut [f64]) {
    if !partition.any(margins.contains(&FAR)) {
        return;
    }
    let is_void: Vec<u8> = margins
        .iter()
        .map(|&margin| u8::from(margin == FAR))
        .collect();
    let start = |&is_void: &u8| if is_void == 1 { VOID_EDGE } else { -FAR } as f32;
    let mut nearness: Vec<f32> = is_void.iter().map(start).collect();
    partition.each_link::<_, u8>(&mut nearness, &[], |nearness, _, from, to| {
        nearness[to] = nearness[to].max(nearness[from] - 1.0)
    });
    for (margin, nearness) in margins.iter_mut().zip(nearness) {
        *margin = margin.max(f64::from(nearness));
    }
    partition.each_link(margins, &is_void, |margins, is_void, from, to| {
        if is_void[to] == 1 {
            margins[to] = margins[to].min(margins[from] + 1.0);
        }
    });
}

/// How many nodes along an axis the line to a ghost is drawn from.
const LINE_NODES: usize = 3;

/// How far a node's neighbour is in the order of the nodes: by axis, by side, and by whether it is
/// across a seam.
type Distances<const N: usize> = [[[isize; 2]; 2]; N];

fn distances<const N: usize>(grid: &Grid<N>) -> Distances<N> {
    core::array::from_fn(|a| {
        let (stride, nodes) = (strides(grid.shape())[a] as isize, grid.shape()[a] as isize);
        [-stride, stride].map(|step| [step, (1 - nodes) * step])
    })
}

/// A forbidden node near the boundary, whose value is `offset` above the mean of its sources: its
/// neighbours that are allowed nodes or earlier ghosts.
#[derive(Clone, Copy, Debug)]
struct Ghost {
    node: usize,
    /// Bit `2 a + side` is set for a source on that side along axis `a`.
    sources: u16,
    /// Likewise for one that is across the seam of a circle.
    seams: u16,
    offset: f64,
}

impl Ghost {
    /// Makes its value follow those of its sources.
    #[inline]
    fn follow<const N: usize>(&self, distances: &Distances<N>, values: &mut Halo<'_, f64, N>) {
        let mut sum = 0.0;
        for bit in Lanes(self.sources.into()) {
            let distance = distances[bit / 2][bit % 2][usize::from(self.seams >> bit & 1)];
            sum += values[self.node.wrapping_add_signed(distance)];
        }
        values[self.node] = sum / f64::from(self.sources.count_ones()) + self.offset;
    }

    /// The mean of the lines from the `known` nodes on each side of `node`, if there is one.
    ///
    /// A line takes the gentler of two slopes, so that a kink or a jump behind it does no harm.
    fn new<const N: usize>(
        grid: &Grid<N>,
        values: &Halo<'_, f64, N>,
        known: &Halo<'_, u8, N>,
        node: usize,
    ) -> Option<Self> {
        let (index, mut ghost) = (
            grid.index(node),
            Self {
                node,
                sources: 0,
                seams: 0,
                offset: 0.0,
            },
        );
        for bit in 0..2 * N {
            let side = if bit % 2 == 1 { 1 } else { -1 };
            let at = |steps: isize| {
                grid.neighbour(node, &index, bit / 2, steps * side)
                    .filter(|&other| known[other] == 1)
            };
            let Some(near) = at(1) else { continue };
            let slope = || {
                let (middle, far) = (values[at(2)?], values[at(3)?]);
                Some(minmod(values[near] - middle, middle - far))
            };
            ghost.sources |= 1 << bit;
            ghost.seams |= u16::from((near > node) != (side > 0)) << bit;
            ghost.offset += slope().unwrap_or(0.0);
        }
        ghost.offset /= f64::from(ghost.sources.count_ones());
        (ghost.sources != 0).then_some(ghost)
    }
}

/// The ghosts of a slab, in layers. The sources of each are in the layers before it.
#[derive(Debug, Default)]
pub(super) struct Ghosts(Vec<Vec<Ghost>>);

impl Ghosts {
    /// Makes their values follow those of the allowed nodes.
    pub fn follow<const N: usize>(&self, partition: &Partition<N>, slab: &mut [f64]) {
        if self.0.is_empty() {
            return;
        }
        let (mut values, distances) = (partition.halo(slab, 1), distances(&partition.grid));
        for (depth, layer) in self.0.iter().enumerate() {
            if depth > 0 {
                values.refresh();
            }
            layer
                .iter()
                .for_each(|ghost| ghost.follow(&distances, &mut values));
        }
    }
}

/// Continues `J` a little way into the forbidden region, and lists those nodes. The rest is NaN.
pub(super) fn continue_values<const N: usize, const M: usize>(
    partition: &Partition<N>,
    level: &mut Level<N, M>,
) -> Ghosts {
    let (grid, mut layers) = (&partition.grid, Vec::new());
    if level.margins.is_empty() {
        return Ghosts(layers);
    }
    let mut known: Vec<u8> = (0..level.margins.len())
        .map(|node| u8::from(!level.is_forbidden(node)))
        .collect();
    for (value, _) in level
        .values
        .iter_mut()
        .zip(&known)
        .filter(|pair| *pair.1 == 0)
    {
        *value = f64::NAN;
    }
    let mut values = partition.halo(&mut level.values, LINE_NODES);
    let mut known = partition.halo(&mut known, LINE_NODES);
    // Every neighbour is one of these away, which spares most nodes their index.
    let distances = distances(grid);
    let of_axis = |a: usize| {
        let kinds = 1 + usize::from(grid.axes()[a].is_periodic());
        distances[a].iter().flat_map(move |side| &side[..kinds])
    };
    let offsets: Vec<isize> = (0..N).flat_map(of_axis).copied().collect();
    // A cell's far corner is one step away on each axis; past three, its weight is slight.
    for _ in 0..N.clamp(2, 3) {
        let is_known = |node: usize| known.get(node) == Some(&1);
        let is_near = |&node: &usize| {
            offsets
                .iter()
                .any(|&d| is_known(node.wrapping_add_signed(d)))
        };
        let unknown = partition.slab.clone().filter(|&node| known[node] == 0);
        let layer: Vec<Ghost> = unknown
            .filter(is_near)
            .filter_map(|node| Ghost::new(grid, &values, &known, node))
            .collect();
        for ghost in &layer {
            ghost.follow(&distances, &mut values);
        }
        let mut changed = layer.iter().map(|ghost| ghost.node).collect();
        values.refresh_some(&mut changed);
        changed.into_iter().for_each(|node| known[node] = 1);
        layers.push(layer);
    }
    Ghosts(layers)
}
