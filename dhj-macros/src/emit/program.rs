//! A kernel as a program for the runtime's `fallback`, whose `Program` describes the encoding.
//!
//! It is data and not Rust, so that the rare path costs the compiler next to nothing.

use rustc_hash::FxHashMap;

use crate::graph::{External, Function, Graph, Id, Node, Operation};

const WRITE_PRIMAL: usize = 0;
const WRITE_OUTPUT: usize = 1;

/// Where an operand is: the low two bits of its code.
const SLOT: usize = 0;
const CONSTANT: usize = 1;
const PARAMETER: usize = 2;

/// What an instruction computes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Name {
    /// One of `fallback::operations`.
    Function(&'static str),
    External(External),
}

#[derive(Default)]
pub struct Program {
    pub code: Vec<u8>,
    /// With their numbers of operands.
    pub operations: Vec<(Name, usize)>,
    pub constants: Vec<f64>,
    /// What the first slots hold.
    pub inputs: Vec<Id>,
    pub slots: usize,
}

struct Compiler<'a> {
    graph: &'a Graph,
    program: Program,
    /// The code of each node that has been computed.
    operands: Vec<Option<usize>>,
    /// How often each node is yet to be read.
    reads: Vec<u32>,
    free_slots: Vec<usize>,
    constants: FxHashMap<u64, usize>,
}

impl Program {
    pub fn calls_externals(&self) -> bool {
        (self.operations.iter()).any(|(name, _)| matches!(name, Name::External(_)))
    }

    /// The program that computes `primal` and then `outputs`. `parameter` gives a leaf's place.
    pub fn new(
        graph: &Graph,
        primal: &[Id],
        outputs: &[Id],
        parameter: &dyn Fn(Id) -> usize,
    ) -> Self {
        let mut compiler = Compiler {
            graph,
            program: Self::default(),
            operands: vec![None; graph.len()],
            reads: vec![0; graph.len()],
            free_slots: Vec::new(),
            constants: FxHashMap::default(),
        };
        let roots = [primal, outputs].concat();
        roots.iter().for_each(|id| compiler.reads[id.index()] += 1);
        for id in graph.reachable(&roots, |_| true) {
            compiler.prepare(id, parameter);
        }
        compiler.program.slots = compiler.program.inputs.len();
        for (place, &root) in roots.iter().enumerate() {
            compiler.compute(root);
            compiler.number(if place < primal.len() {
                WRITE_PRIMAL
            } else {
                WRITE_OUTPUT
            });
            compiler.read(root);
        }
        compiler.program
    }
}

/// Calls `visit` on what the instruction for `id` reads.
fn each_read(graph: &Graph, id: Id, mut visit: impl FnMut(Id)) {
    match (graph.node(id), fused_product(graph, id)) {
        (Node::Verbatim(_, _, c), Some((a, b))) => [a, b, c].into_iter().for_each(visit),
        (Node::External(_, list), _) => graph.items(list).into_iter().for_each(visit),
        (Node::List(..), _) => {}
        (node, _) => node.each_operand(&mut visit),
    }
}

fn fused_product(graph: &Graph, id: Id) -> Option<(Id, Id)> {
    let Node::Verbatim(Operation::MulAdd, product, _) = graph.node(id) else {
        return None;
    };
    match graph.node(product) {
        Node::Verbatim(Operation::Mul, a, b) => Some((a, b)),
        _ => None,
    }
}

fn name(graph: &Graph, id: Id) -> Name {
    Name::Function(match graph.node(id) {
        Node::External(external, _) => return Name::External(external),
        Node::Implicit(..) => "implicit",
        Node::List(..) => unreachable!("its user reads the items"),
        _ if fused_product(graph, id).is_some() => "mul_add",
        Node::Mul(..) => "chain",
        Node::Verbatim(Operation::Mul, ..) => "mul",
        Node::Verbatim(Operation::Div, ..) => "div",
        Node::Verbatim(Operation::Rem, ..) => "remainder",
        Node::Verbatim(Operation::Hypot, ..) => "hypot",
        Node::Verbatim(Operation::Sqrt, ..) | Node::Power(_, 1) => "sqrt",
        Node::Power(_, halves) if halves % 2 != 0 => "half_power",
        Node::Verbatim(Operation::Less | Operation::Kink, ..) => "less",
        Node::Verbatim(Operation::LessOrEqual, ..) => "less_or_equal",
        Node::Verbatim(Operation::Equal, ..) => "equal",
        Node::Verbatim(Operation::Call(function), ..) | Node::Unary(function, _) => {
            Function::name(function)
        }
        Node::Verbatim(Operation::Add | Operation::MulAdd, ..) | Node::Add(..) => "add",
        Node::Verbatim(Operation::Atan2, ..) | Node::Atan2(..) => "atan2",
        Node::Verbatim(Operation::Powi | Operation::Powf, ..)
        | Node::Powf(..)
        | Node::Power(..) => "powf",
        Node::Select(..) => "select",
        Node::Lt(..) => "limit_less",
        Node::Le(..) => "limit_less_or_equal",
        Node::Eq(..) => "limit_equal",
        Node::And(..) => "and",
        Node::Or(..) => "or",
        Node::Not(_) => "not",
        Node::Constant(_) | Node::Input(..) | Node::Leaf(..) | Node::Time | Node::Truth(_) => {
            unreachable!("these are operands from the start")
        }
    })
}

impl Compiler<'_> {
    /// Places `id` if it takes no instruction, and otherwise counts what it reads.
    fn prepare(&mut self, id: Id, parameter: &dyn Fn(Id) -> usize) {
        self.operands[id.index()] = match self.graph.node(id) {
            Node::Constant(bits) => Some(self.constant(f64::from_bits(bits))),
            Node::Truth(holds) => Some(self.constant(f64::from(holds))),
            Node::Leaf(_, false) => Some(parameter(id) << 2 | PARAMETER),
            Node::Input(..) | Node::Time | Node::Leaf(_, true) => {
                // An input keeps its slot.
                self.reads[id.index()] += 1;
                self.program.inputs.push(id);
                Some((self.program.inputs.len() - 1) << 2 | SLOT)
            }
            _ => {
                each_read(self.graph, id, |operand| self.reads[operand.index()] += 1);
                None
            }
        };
    }

    fn constant(&mut self, value: f64) -> usize {
        let constants = &mut self.program.constants;
        let place = self.constants.entry(value.to_bits()).or_insert_with(|| {
            constants.push(value);
            constants.len() - 1
        });
        *place << 2 | CONSTANT
    }

    /// Appends `number`, seven bits to a byte.
    fn number(&mut self, mut number: usize) {
        while number >= 0x80 {
            self.program.code.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.program.code.push(number as u8);
    }

    /// Appends the operand `id`, and frees its slot if nothing else reads it.
    fn read(&mut self, id: Id) {
        let operand = self.operands[id.index()].expect("operands come before their user");
        self.number(operand);
        self.reads[id.index()] -= 1;
        if self.reads[id.index()] == 0 && operand & 3 == SLOT {
            self.free_slots.push(operand >> 2);
        }
    }

    /// Computes `root`, depth first, which keeps few slots in use.
    fn compute(&mut self, root: Id) {
        let mut stack = vec![(root, false)];
        while let Some((id, ready)) = stack.pop() {
            if self.operands[id.index()].is_some() {
            } else if ready {
                self.instruction(id);
            } else {
                stack.push((id, true));
                each_read(self.graph, id, |operand| stack.push((operand, false)));
            }
        }
    }

    fn instruction(&mut self, id: Id) {
        let exponent = match self.graph.node(id) {
            Node::Power(_, halves) if halves != 1 => Some(self.constant(f64::from(halves) / 2.0)),
            _ => None,
        };
        let mut arity = usize::from(exponent.is_some());
        each_read(self.graph, id, |_| arity += 1);
        let (operations, name) = (&mut self.program.operations, name(self.graph, id));
        let place = operations.iter().position(|known| known.0 == name);
        let place = place.unwrap_or_else(|| {
            operations.push((name, arity));
            operations.len() - 1
        });
        self.number(WRITE_OUTPUT + 1 + place);
        each_read(self.graph, id, |operand| self.read(operand));
        exponent
            .into_iter()
            .for_each(|operand| self.number(operand));
        let slot = self.free_slots.pop().unwrap_or_else(|| {
            self.program.slots += 1;
            self.program.slots - 1
        });
        self.number(slot);
        self.operands[id.index()] = Some(slot << 2 | SLOT);
    }
}
