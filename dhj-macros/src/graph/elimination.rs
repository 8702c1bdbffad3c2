//! Jacobians by vertex elimination, and then forward mode on what is left.
//!
//! In forward mode an edge of the linearised graph costs one operation for each input that its
//! source depends on. Eliminating a vertex multiplies the edges into it by those out of it, at one
//! operation a pair. So the inside of each call of a vector field collapses to its local Jacobian,
//! and only the *anchors*, the vertices that remain, carry whole gradients.

use super::{Dependence, Graph, Id, Node, Sparse};

/// The linearised graph. Vertices are the indices of nodes.
struct Edges {
    /// The sources of each vertex, with the partial derivatives in them.
    into: Vec<Sparse>,
    /// In rising order.
    out_of: Vec<Vec<usize>>,
    /// What an edge out of each vertex costs.
    width: Vec<usize>,
}

impl Edges {
    /// Whether forward mode is cheaper after `vertex` is gone, the elimination included.
    fn pays(&self, vertex: usize) -> bool {
        let (sources, targets) = (&self.into[vertex], &self.out_of[vertex]);
        let mut saved = targets.len() * self.width[vertex];
        let mut spent = sources.len() * targets.len();
        for &(source, _) in sources {
            saved += self.width[source];
            for &target in targets {
                if self.into[target]
                    .binary_search_by_key(&source, |edge| edge.0)
                    .is_err()
                {
                    spent += self.width[source];
                }
            }
        }
        spent <= saved
    }

    fn eliminate(&mut self, graph: &mut Graph, vertex: usize) {
        let sources = std::mem::take(&mut self.into[vertex]);
        let targets = std::mem::take(&mut self.out_of[vertex]);
        for &target in &targets {
            let edges = &mut self.into[target];
            if let Ok(place) = edges.binary_search_by_key(&vertex, |edge| edge.0) {
                let (_, partial) = edges.remove(place);
                *edges = graph.add_multiple(edges, partial, &sources);
            }
        }
        for (source, _) in sources {
            let others = &mut self.out_of[source];
            while let Ok(place) = others.binary_search(&vertex) {
                others.remove(place);
            }
            for &target in &targets {
                if let Err(place) = others.binary_search(&target) {
                    others.insert(place, target);
                }
            }
        }
    }
}

/// An input, with the one column of its gradient and the entry there.
#[derive(Clone, Copy)]
pub struct Seed {
    pub input: Id,
    pub column: usize,
    pub value: Id,
}

/// What remains of the linearised graph, by the index of a node.
pub(super) struct Anchors {
    /// The anchors that each is made from, with the partial derivatives in them.
    pub sources: Vec<Sparse>,
    /// `None` for a node that is no anchor.
    pub gradients: Vec<Option<Sparse>>,
}

impl Graph {
    /// The anchors are the inputs, `kept`, and the parts of `kept` and `wanted` whose elimination
    /// does not pay if gradients cross each edge `sweeps` times.
    pub(super) fn anchors(
        &mut self,
        kept: &[Id],
        wanted: &[Id],
        (seeds, on): (&[Seed], Dependence),
        sweeps: usize,
    ) -> Anchors {
        let nodes = self.depending(&[kept, wanted].concat(), on);
        let len = self.len();
        let mut gradients = vec![None; len];
        let mut edges = Edges {
            into: vec![Vec::new(); len],
            out_of: vec![Vec::new(); len],
            width: vec![0; len],
        };
        let words = seeds.len().div_ceil(64);
        let mut reach = vec![0_u64; len * words];
        for &Seed {
            input,
            column,
            value,
        } in seeds
        {
            reach[input.index() * words + column / 64] |= 1 << (column % 64);
            gradients[input.index()] = Some(vec![(column, value)]);
        }
        for &id in &nodes {
            let vertex = id.index();
            for (operand, partial) in self.partials(id, on) {
                if partial != Id::ZERO {
                    let source = operand.index();
                    edges.into[vertex] =
                        self.add_multiple(&edges.into[vertex], Id::ONE, &[(source, partial)]);
                    edges.out_of[source].push(vertex);
                    for word in 0..words {
                        reach[vertex * words + word] |= reach[source * words + word];
                    }
                }
            }
            for word in 0..words {
                edges.width[vertex] += sweeps * reach[vertex * words + word].count_ones() as usize;
            }
        }

        let mut stays = vec![false; len];
        kept.iter().for_each(|id| stays[id.index()] = true);
        let mut left = nodes;
        for most_pairs in [1, 2, 4, 8, 16, usize::MAX] {
            left.retain(|&id| {
                let vertex = id.index();
                let goes = !stays[vertex]
                    && !matches!(self.node(id), Node::Input(..))
                    && edges.into[vertex].len() * edges.out_of[vertex].len() <= most_pairs
                    && edges.pays(vertex);
                if goes {
                    edges.eliminate(self, vertex);
                }
                !goes
            });
        }

        for id in left {
            let mut gradient = gradients[id.index()].take().unwrap_or_default();
            for (source, partial) in &mut edges.into[id.index()] {
                let from = gradients[*source].as_deref().unwrap_or_default();
                *partial = self.materialized(*partial, sweeps * from.len());
                gradient = self.add_multiple(&gradient, *partial, from);
            }
            for entry in &mut gradient {
                entry.1 = self.materialized(entry.1, usize::MAX);
            }
            gradients[id.index()] = Some(gradient);
        }
        Anchors {
            sources: edges.into,
            gradients,
        }
    }

    /// `value` with its coefficient applied once and for all, if it is to be used often.
    ///
    /// A product otherwise moves the coefficient outside, where each term of a sum pays for it.
    /// A sum with zero, which costs nothing, keeps it inside.
    pub(super) fn materialized(&mut self, value: Id, uses: usize) -> Id {
        let term = self.term(value);
        let bare = term.number.abs() == 1.0 && term.parameters == Id::ONE;
        if bare || term.core == Id::ONE || uses < 3 {
            return value;
        }
        let positive = self.assemble(term.number.abs(), term.parameters, term.core);
        let sum = self.intern(Node::Add(positive, Id::ZERO));
        self.scale(term.number.signum(), sum)
    }
}
