//! Ties at which the sides that Rust takes may contradict each other.
//!
//! A *switch* is a comparison, a sign or a floor; it is tied where its switching function is zero.
//! If the tied switching functions have independent gradients, some direction leads into every side
//! that Rust takes, and the derivatives there are the limits from that direction. This is Griewank
//! and Walther's linear independence kink qualification. Otherwise the sides may not fit together,
//! as in `max(x, 0) + min(x, 0)`, and the runtime's `fallback` breaks the ties along one direction.

use rustc_hash::FxHashMap;

use super::checks::Uses;
use super::{Dependence, Function, Graph, Id, Node, Operation, Sparse};

/// How deep the selects of a piecewise expression are followed.
const PIECES_DEPTH: usize = 4;

struct Switch {
    /// The nodes that switch at the same tie and take the same side of it.
    nodes: Vec<Id>,
    /// The condition that it is tied.
    tie: Id,
    /// Whether the side taken at the tie is no more than the tie itself, as that of `==` is.
    is_equality: bool,
    /// Of the switching function, by the place of the input.
    gradient: Sparse,
}

impl Graph {
    /// Whether `id` jumps where one of its operands crosses a value.
    pub fn is_switch(&self, id: Id) -> bool {
        match self.node(id) {
            Node::Verbatim(operation, ..) => operation.is_comparison(),
            node => matches!(node, Node::Unary(Function::Sign | Function::Floor, _)),
        }
    }

    /// `roots` with their switches replaced by choices of our own, which no displacement moves.
    ///
    /// The fallback asks whether the user's function is continuous. Where an argument of it is made
    /// of derivatives, that argument must not jump with them.
    pub fn with_fixed_sides(&mut self, roots: &[Id]) -> Vec<Id> {
        let mut images: FxHashMap<Id, Id> = FxHashMap::default();
        for id in self.depending(roots, Dependence::INPUTS) {
            let image = |id: Id| images.get(&id).copied().unwrap_or(id);
            let (node, mut changed) = (self.node(id), self.is_switch(id));
            node.each_operand(|operand| changed |= images.contains_key(&operand));
            let fixed = match node {
                _ if !changed => continue,
                Node::Verbatim(Operation::Less, a, b) => self.lt(image(a), image(b)),
                Node::Verbatim(Operation::LessOrEqual, a, b) => self.le(image(a), image(b)),
                Node::Verbatim(Operation::Equal, a, b) => self.eq(image(a), image(b)),
                Node::Unary(Function::Sign, a) => {
                    let (negative, minus_one) = (self.lt(image(a), Id::ZERO), self.constant(-1.0));
                    self.select(negative, minus_one, Id::ONE)
                }
                Node::Unary(Function::Floor, a) => {
                    let nearest = self.call(Function::RoundTiesEven, image(a));
                    let (above, lower) = (self.lt(image(a), nearest), self.sub(nearest, Id::ONE));
                    self.select(above, lower, nearest)
                }
                _ => self.rebuild(node, image),
            };
            images.insert(id, fixed);
        }
        roots
            .iter()
            .map(|id| *images.get(id).unwrap_or(id))
            .collect()
    }

    /// The condition that the switches among `nodes` are tied and may not be independent.
    pub(super) fn conflict(&mut self, nodes: &[Id], uses: &Uses, on: Dependence) -> Id {
        let (mut switches, inputs) = self.switches(nodes, on);
        self.drop_independent(&mut switches, inputs);
        let (never, mut conflict) = (self.truth(false), self.truth(false));
        // For each input, whether an earlier switch of its group is tied.
        let (groups, mut earlier) = (groups(&switches, inputs), vec![never; inputs]);
        for switch in switches {
            let moves = (switch.gradient.iter()).fold(never, |any, &(_, slope)| {
                let moves = self.where_nonzero(slope, PIECES_DEPTH);
                self.or(any, moves)
            });
            let used = uses.condition(self, &switch.nodes);
            let counts = self.and(used, moves);
            let tied = self.and(counts, switch.tie);
            // Alone, a tie is harmless if the switching function crosses zero there.
            let crosses = !switch.is_equality
                && (switch.gradient.iter())
                    .any(|&(_, slope)| self.is_piecewise_constant(slope, PIECES_DEPTH));
            let group = groups[switch.gradient[0].0];
            let harmful = if crosses {
                self.and(tied, earlier[group])
            } else {
                tied
            };
            conflict = self.or(conflict, harmful);
            earlier[group] = self.or(earlier[group], tied);
        }
        conflict
    }

    /// The switches that the arguments `on` move, and the number of inputs that they have.
    fn switches(&mut self, nodes: &[Id], on: Dependence) -> (Vec<Switch>, usize) {
        let (mut switches, mut functions) = (Vec::<Switch>::new(), Vec::new());
        let mut places: FxHashMap<Node, usize> = FxHashMap::default();
        for &id in nodes {
            if !self.is_switch(id) || !self.dependence(id).meets(on) {
                continue;
            }
            // `b <= a` and `a < b` give a tie to the same side.
            let node = match self.node(id) {
                Node::Verbatim(Operation::LessOrEqual, b, a) => {
                    Node::Verbatim(Operation::Less, a, b)
                }
                node => node,
            };
            let (a, b) = match node {
                Node::Verbatim(_, a, b) => (a, b),
                Node::Unary(Function::Floor, a) => (a, id),
                Node::Unary(_, a) => (a, Id::ZERO),
                _ => continue,
            };
            let place = *places.entry(node).or_insert(switches.len());
            if place == switches.len() {
                functions.push(self.sub(a, b));
                switches.push(Switch {
                    nodes: Vec::new(),
                    tie: self.eq(a, b),
                    is_equality: matches!(node, Node::Verbatim(Operation::Equal, ..)),
                    gradient: Sparse::new(),
                });
            }
            switches[place].nodes.push(id);
        }
        let mut inputs = self.depending(&functions, on);
        inputs.retain(|&id| matches!(self.node(id), Node::Input(..)));
        if !inputs.is_empty() {
            for (switch, row) in switches.iter_mut().zip(self.jacobian(&functions, &inputs)) {
                switch.gradient = row;
            }
        }
        switches.retain(|switch| !switch.gradient.is_empty());
        (switches, inputs.len())
    }

    /// Repeatedly drops a switch that is linear in an input which no other has.
    fn drop_independent(&self, switches: &mut Vec<Switch>, inputs: usize) {
        let mut counts = vec![0_usize; inputs];
        for (input, _) in switches.iter().flat_map(|switch| &switch.gradient) {
            counts[*input] += 1;
        }
        loop {
            let before = switches.len();
            switches.retain(|switch| {
                let is_own =
                    |&(input, slope): &(usize, Id)| counts[input] == 1 && !self.varies(slope);
                let independent = !switch.is_equality && switch.gradient.iter().any(is_own);
                for (input, _) in switch.gradient.iter().filter(|_| independent) {
                    counts[*input] -= 1;
                }
                !independent
            });
            if switches.len() == before {
                return;
            }
            // A chain may come apart from either end.
            switches.reverse();
        }
    }

    fn is_piecewise_constant(&self, id: Id, depth: usize) -> bool {
        match self.node(self.term(id).core) {
            Node::Select(_, yes, no) if depth > 0 => {
                (self.is_piecewise_constant(yes, depth - 1))
                    && self.is_piecewise_constant(no, depth - 1)
            }
            Node::Unary(Function::Sign, _) => true,
            _ => !self.varies(id),
        }
    }

    /// A condition that fails only in the pieces where `id` is zero throughout.
    fn where_nonzero(&mut self, id: Id, depth: usize) -> Id {
        match self.node(self.term(id).core) {
            Node::Select(condition, yes, no) if depth > 0 => {
                let [yes, no] = [yes, no].map(|side| self.where_nonzero(side, depth - 1));
                self.select(condition, yes, no)
            }
            _ => self.truth(id != Id::ZERO),
        }
    }
}

/// For each input, the least input that a chain of switches links it to.
fn groups(switches: &[Switch], inputs: usize) -> Vec<usize> {
    let mut parents: Vec<usize> = (0..inputs).collect();
    let root = |parents: &[usize], mut input: usize| {
        while parents[input] != input {
            input = parents[input];
        }
        input
    };
    for pair in switches
        .iter()
        .flat_map(|switch| switch.gradient.windows(2))
    {
        let (a, b) = (root(&parents, pair[0].0), root(&parents, pair[1].0));
        parents[a.max(b)] = a.min(b);
    }
    (0..inputs).map(|input| root(&parents, input)).collect()
}
