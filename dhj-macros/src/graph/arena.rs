//! The store of expressions, and what is known about each.

use rustc_hash::FxHashMap;

use super::{Dependence, Function, Id, Node, Operation};

/// An expression as `number × parameters × core`, with [`Id::ONE`] for a missing factor.
///
/// Every expression is kept in this form, so coefficients gather outside the hot loop.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub number: f64,
    /// Depends on the parameters alone.
    pub parameters: Id,
    /// Depends on an argument or the time.
    pub core: Id,
}

#[derive(Clone, Copy)]
struct Entry {
    node: Node,
    dependence: Dependence,
    term: Term,
    /// Never below zero, though perhaps NaN.
    non_negative: bool,
    /// Defined for all arguments: it holds no root, logarithm or quotient that could be NaN.
    total: bool,
}

/// A set of expressions that share their common parts.
#[derive(Clone)]
pub struct Graph {
    entries: Vec<Entry>,
    /// Open addressing over `entries`. The macro runs unoptimised, where this is several times
    /// faster than a `HashMap`.
    slots: Vec<u32>,
    /// Products of parameters that are already in canonical form.
    pub(super) monomials: FxHashMap<(Id, Id), Id>,
    /// How often a rewrite has dropped an expression that could be NaN, as `0 × ln x` would.
    pub(super) widened_domains: usize,
}

/// The numbers that gather in a [`Term`]: no product of two overflows or underflows. Other constants
/// are treated as parameters.
const MODERATE: std::ops::Range<f64> = 1e-75..1e75;

/// The most expressions in a graph, derivatives included.
const CAPACITY: usize = 1_000_000;

/// Unwinds out of whichever pass has gone past this many operations, so that no step of the algebra
/// has to return a `Result`.
pub struct TooLarge(pub usize);

impl TooLarge {
    /// Unwinds, without a panic's message, if `size` is past `limit`.
    pub fn check(size: usize, limit: usize) {
        if size > limit {
            std::panic::resume_unwind(Box::new(Self(limit)));
        }
    }
}

const EMPTY: u32 = u32::MAX;

/// A key that is equal only for equal nodes.
fn key(node: Node) -> (u64, u64) {
    let pair = |a: Id, b: Id| (a.0 as u64) << 32 | b.0 as u64;
    match node {
        Node::Constant(bits) => (0, bits),
        Node::Input(argument, index) => (1, pair(Id(argument as u32), Id(index))),
        Node::Leaf(index, timed) => (2, pair(Id(timed as u32), Id(index))),
        Node::Time => (3, 0),
        Node::Add(a, b) => (4, pair(a, b)),
        Node::Mul(a, b) => (5, pair(a, b)),
        Node::Power(a, halves) => (6, pair(a, Id(halves as u32))),
        Node::Powf(a, b) => (7, pair(a, b)),
        Node::Atan2(a, b) => (8, pair(a, b)),
        Node::Unary(function, a) => (9, pair(a, Id(function as u32))),
        Node::Truth(value) => (10, value as u64),
        Node::Lt(a, b) => (11, pair(a, b)),
        Node::Le(a, b) => (12, pair(a, b)),
        Node::Eq(a, b) => (13, pair(a, b)),
        Node::And(a, b) => (14, pair(a, b)),
        Node::Or(a, b) => (15, pair(a, b)),
        Node::Not(a) => (16, a.0 as u64),
        Node::Verbatim(operation, a, b) => (17 + operation.code(), pair(a, b)),
        Node::List(a, b) => (509, pair(a, b)),
        Node::Implicit(a, b) => (510, pair(a, b)),
        Node::External(external, list) => (
            511 | u64::from(external.function) << 40,
            pair(list, Id(external.part.into())),
        ),
        Node::Select(condition, a, b) => (512 + condition.0 as u64, pair(a, b)),
    }
}

impl Default for Graph {
    fn default() -> Self {
        Self::new()
    }
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self {
            entries: Vec::new(),
            slots: vec![EMPTY; 1024],
            monomials: FxHashMap::default(),
            widened_domains: 0,
        };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }

    /// How many expressions there are.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline(always)]
    fn entry(&self, id: Id) -> &Entry {
        &self.entries.as_slice()[id.index()]
    }

    #[inline(always)]
    pub fn node(&self, id: Id) -> Node {
        self.entry(id).node
    }

    #[inline(always)]
    pub fn dependence(&self, id: Id) -> Dependence {
        self.entry(id).dependence
    }

    #[inline(always)]
    pub fn term(&self, id: Id) -> Term {
        self.entry(id).term
    }

    pub fn non_negative(&self, id: Id) -> bool {
        self.entry(id).non_negative
    }

    /// Whether `id` is defined for all arguments, going by its form.
    pub fn total(&self, id: Id) -> bool {
        self.entry(id).total
    }

    /// Notes that a rewrite leaves `id` out.
    pub(super) fn discard(&mut self, id: Id) {
        self.widened_domains += usize::from(!self.entry(id).total);
    }

    pub fn depends_on_inputs(&self, id: Id) -> bool {
        self.dependence(id).meets(Dependence::INPUTS)
    }

    /// Whether `id` depends on an argument or the time.
    #[inline(always)]
    pub fn varies(&self, id: Id) -> bool {
        self.dependence(id).meets(Dependence::VARYING)
    }

    pub fn as_constant(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn as_truth(&self, id: Id) -> Option<bool> {
        match self.node(id) {
            Node::Truth(value) => Some(value),
            _ => None,
        }
    }

    /// A number. The two zeros are one.
    pub fn constant(&mut self, value: f64) -> Id {
        self.intern(Node::Constant((value + 0.0).to_bits()))
    }

    /// A number, with its sign if it is zero.
    pub fn literal(&mut self, value: f64) -> Id {
        self.intern(Node::Constant(value.to_bits()))
    }

    pub fn truth(&mut self, value: bool) -> Id {
        self.intern(Node::Truth(value))
    }

    pub fn input(&mut self, argument: usize, index: usize) -> Id {
        self.intern(Node::Input(argument as u8, index as u32))
    }

    /// The first `len` components of an argument.
    pub fn inputs(&mut self, argument: usize, len: usize) -> Vec<Id> {
        (0..len).map(|index| self.input(argument, index)).collect()
    }

    pub fn leaf(&mut self, index: usize, timed: bool) -> Id {
        self.intern(Node::Leaf(index as u32, timed))
    }

    pub fn time(&mut self) -> Id {
        self.intern(Node::Time)
    }

    /// The slot that holds `node`, or the empty one where it belongs.
    fn slot(&self, node: Node) -> usize {
        let (tag, operands) = key(node);
        let mixed =
            (operands ^ operands >> 29 ^ tag << 57 ^ tag << 11).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let slots = self.slots.as_slice();
        let mut slot = (mixed >> 32) as usize & (slots.len() - 1);
        while slots[slot] != EMPTY {
            let found = key(self.node(Id(slots[slot])));
            if found.0 == tag && found.1 == operands {
                break;
            }
            slot = (slot + 1) & (slots.len() - 1);
        }
        slot
    }

    /// The id of `node` exactly as it is, with no simplification.
    pub(super) fn intern(&mut self, node: Node) -> Id {
        let slot = self.slot(node);
        let found = self.slots.as_slice()[slot];
        if found != EMPTY {
            return Id(found);
        }
        let id = Id(self.entries.len() as u32);
        TooLarge::check(id.index(), CAPACITY);
        let entry = self.describe(id, node);
        self.entries.push(entry);
        self.slots[slot] = id.0;
        if 2 * self.entries.len() > self.slots.len() {
            self.slots = vec![EMPTY; 4 * self.slots.len()];
            for index in 0..=id.0 {
                let slot = self.slot(self.node(Id(index)));
                self.slots[slot] = index;
            }
        }
        id
    }

    fn describe(&self, id: Id, node: Node) -> Entry {
        let mut dependence = match node {
            Node::Input(argument, _) => Dependence::argument(argument as usize),
            Node::Leaf(_, false) | Node::External(..) => Dependence::PARAMETERS,
            Node::Leaf(_, true) | Node::Time => Dependence::TIME,
            _ => Dependence::NONE,
        };
        node.each_operand(|operand| dependence = dependence.with(self.dependence(operand)));
        let varies = dependence.meets(Dependence::VARYING);
        let (number, parameters, core) = match node {
            Node::Constant(bits)
                if bits << 1 == 0 || MODERATE.contains(&f64::from_bits(bits).abs()) =>
            {
                (f64::from_bits(bits), Id::ONE, Id::ONE)
            }
            Node::Mul(coefficient, core) if varies && !self.varies(coefficient) => {
                let Term {
                    number, parameters, ..
                } = self.term(coefficient);
                (number, parameters, core)
            }
            Node::Mul(number, parameters) if self.term(number).parameters == Id::ONE && !varies => {
                (self.term(number).number, parameters, Id::ONE)
            }
            _ if varies => (1.0, Id::ONE, id),
            _ => (1.0, id, Id::ONE),
        };
        let term = Term {
            number,
            parameters,
            core,
        };
        Entry {
            node,
            dependence,
            term,
            non_negative: self.is_never_negative(node),
            total: self.is_total(node, varies),
        }
    }

    fn is_never_negative(&self, node: Node) -> bool {
        use Function::{Abs, Acos, Acosh, Cosh, Exp, Exp2, InRange, NonNegative, SechSquared};
        match node.plain() {
            Node::Constant(bits) => f64::from_bits(bits) >= 0.0,
            Node::Mul(a, b) if a == b => true,
            Node::Add(a, b)
            | Node::Mul(a, b)
            | Node::Select(_, a, b)
            | Node::Verbatim(Operation::Div, a, b) => self.non_negative(a) && self.non_negative(b),
            Node::Power(base, halves) => halves.rem_euclid(4) != 2 || self.non_negative(base),
            Node::Powf(base, _) | Node::Unary(InRange, base) => self.non_negative(base),
            Node::Unary(Abs | Acos | Acosh | Cosh | Exp | Exp2 | NonNegative | SechSquared, _)
            | Node::Verbatim(Operation::Hypot, ..) => true,
            _ => false,
        }
    }

    /// Parameters count as total: they are checked before a call.
    fn is_total(&self, node: Node, varies: bool) -> bool {
        use Function::{Acos, Acosh, Asin, Atanh, Ln, Ln1p, Log2, Log10, NonNegative};
        let mut total = match node.plain() {
            Node::Constant(bits) => return f64::from_bits(bits).is_finite(),
            _ if !varies => return true,
            Node::Power(base, halves) => halves > 0 && (halves % 2 == 0 || self.non_negative(base)),
            Node::Verbatim(Operation::Div | Operation::Rem, _, divisor) => {
                !self.varies(divisor) && divisor != Id::ZERO
            }
            Node::Leaf(..)
            | Node::External(..)
            | Node::Powf(..)
            | Node::Unary(
                Acos | Acosh | Asin | Atanh | Ln | Ln1p | Log2 | Log10 | NonNegative,
                _,
            ) => false,
            _ => true,
        };
        node.each_operand(|operand| total &= self.entry(operand).total);
        total
    }

    /// All that `roots` are made of, operands first, entering only nodes that pass `enter`.
    pub fn reachable(&self, roots: &[Id], enter: impl Fn(Id) -> bool) -> Vec<Id> {
        let mut seen = vec![false; self.len()];
        let seen = seen.as_mut_slice();
        let mut found: Vec<Id> = Vec::new();
        let mut visit = |id: Id, found: &mut Vec<Id>| {
            if !seen[id.index()] && enter(id) {
                seen[id.index()] = true;
                found.push(id);
            }
        };
        for &root in roots {
            visit(root, &mut found);
        }
        let mut next = 0;
        while next < found.len() {
            self.node(found[next])
                .each_operand(|operand| visit(operand, &mut found));
            next += 1;
        }
        // Unoptimised, a scan beats a sort unless the part is small.
        if found.len() < self.len() / 64 {
            found.sort_unstable();
        } else {
            found.clear();
            let mut index = 0;
            while index < seen.len() {
                if seen[index] {
                    found.push(Id(index as u32));
                }
                index += 1;
            }
        }
        found
    }

    /// The part of `roots` that depends on `dependence`, operands first.
    pub fn depending(&self, roots: &[Id], dependence: Dependence) -> Vec<Id> {
        self.reachable(roots, |id| self.dependence(id).meets(dependence))
    }
}
