//! From expressions to machine-like instructions.
//!
//! This pass fuses products into sums and sines with cosines, folds signs away, and gets every
//! power of one base from one square root and one division.

use rustc_hash::FxHashMap;

use crate::graph::{Checks, External, Function, Graph, Id, Node, Operation, Range};

/// The result of the instruction at this index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value(pub usize);

#[derive(Clone, Debug)]
pub enum Instruction {
    /// An expression that the kernel is given: a constant, an input, a coefficient.
    Read(Id),
    /// A method of the runtime's `Real` or an operator on masks, with up to three operands.
    Call(&'static str, [Option<Value>; 3]),
    /// A function of the runtime's `library` on each lane, with one or two operands.
    Library(&'static str, Value, Option<Value>),
    /// The tuple of some parts of one of the model's external functions.
    External {
        function: u32,
        operands: Vec<Value>,
        parts: Vec<u16>,
    },
    /// One of several results that are computed together.
    Part(Value, usize),
    /// Writes the output at this index.
    Write(usize, Value),
}

/// A kernel's instructions.
pub struct Code {
    pub instructions: Vec<Instruction>,
    /// How many of them only serve the checks.
    pub checks: usize,
    /// The mask of the lanes whose numbers stayed in range.
    pub in_range: Option<Value>,
    /// The mask of the lanes where tied branches may contradict each other.
    pub conflict: Option<Value>,
}

/// The extremes so far of the magnitudes that have one pair of limits.
struct Extremes {
    range: Range,
    largest: Value,
    smallest: Value,
}

/// A value, and whether it stands for its negative.
type Signed = (Value, bool);

struct Lowering<'a> {
    graph: &'a Graph,
    is_given: &'a dyn Fn(Id) -> bool,
    code: Vec<Instruction>,
    done: Vec<Option<Signed>>,
    uses: Vec<u32>,
    /// The uses as a term of a sum, which can take a product apart.
    uses_in_sums: Vec<u32>,
    /// The sums whose negative is an output, and is as cheap to compute.
    wanted_negative: Vec<bool>,
    /// The exponents, in halves, at which each base occurs.
    exponents: FxHashMap<Id, Vec<i32>>,
    powers: FxHashMap<(Id, i32), Value>,
    /// For each pair of functions and its operand: how many of the two occur, and their call.
    pairs: FxHashMap<(&'static str, Id), (u8, Option<Value>)>,
    /// For each external function and its operands: the parts that occur, and their call.
    externals: FxHashMap<(u32, Id), (Vec<u16>, Option<Value>)>,
    negatives: FxHashMap<usize, Value>,
    /// The ranges that are yet to be checked, by the value whose magnitude they limit.
    unchecked: FxHashMap<Id, Vec<Range>>,
    extremes: Vec<Extremes>,
    checks: usize,
}

/// The instructions for `outputs`, each written as soon as it is known.
pub fn lower(
    graph: &Graph,
    outputs: &[Id],
    checks: &Checks,
    is_given: &dyn Fn(Id) -> bool,
) -> Code {
    let mut lowering = Lowering {
        graph,
        is_given,
        code: Vec::new(),
        done: vec![None; graph.len()],
        uses: vec![0; graph.len()],
        uses_in_sums: vec![0; graph.len()],
        wanted_negative: vec![false; graph.len()],
        exponents: FxHashMap::default(),
        powers: FxHashMap::default(),
        pairs: FxHashMap::default(),
        externals: FxHashMap::default(),
        negatives: FxHashMap::default(),
        unchecked: FxHashMap::default(),
        extremes: Vec::new(),
        checks: 0,
    };
    let magnitudes = checks.ranges.iter().map(|range| range.magnitude);
    let roots = outputs
        .iter()
        .copied()
        .chain(magnitudes)
        .chain(checks.conflict);
    lowering.survey(&roots.collect::<Vec<_>>());
    for &range in &checks.ranges {
        let watched = match graph.node(range.magnitude) {
            Node::Unary(Function::Abs, value) if !is_given(range.magnitude) => value,
            _ => range.magnitude,
        };
        lowering.unchecked.entry(watched).or_default().push(range);
    }
    for (index, &output) in outputs.iter().enumerate() {
        lowering.compute(output);
        let value = lowering.plain(output);
        lowering.code.push(Instruction::Write(index, value));
    }
    lowering.finish(checks)
}

/// The call that gives `function` together with another, and its place in the result.
fn pair_of(function: Function) -> Option<(&'static str, usize)> {
    match function {
        Function::Sin => Some(("sin_cos", 0)),
        Function::Cos => Some(("sin_cos", 1)),
        Function::Tanh => Some(("tanh_sech_squared", 0)),
        Function::SechSquared => Some(("tanh_sech_squared", 1)),
        _ => None,
    }
}

/// How one node is computed.
#[derive(Clone, Copy)]
enum Plan {
    Read,
    Negate(Id),
    /// A sum with zero, which only keeps a coefficient inside.
    Same(Id),
    /// `±a b + c`.
    Fused {
        a: Id,
        b: Id,
        negative: bool,
        c: Id,
    },
    /// `a.mul_add(b, c)` as the user wrote it.
    MulAdd([Id; 3]),
    /// `a / base^(halves / 2)`.
    Divide {
        a: Id,
        base: Id,
        halves: i32,
    },
    /// A function of the operands in this list.
    External(External, Id),
    Direct,
}

impl Lowering<'_> {
    fn survey(&mut self, outputs: &[Id]) {
        for output in outputs {
            self.uses[output.index()] += 1;
            if let Some(inner) = self.negation(*output) {
                self.wanted_negative[inner.index()] = true;
            }
        }
        // Users come first, so that a negation can hand its own uses on.
        for id in self
            .graph
            .reachable(outputs, |id| !(self.is_given)(id))
            .into_iter()
            .rev()
        {
            let node = self.graph.node(id);
            if let Some(inner) = self.negation(id) {
                self.uses[inner.index()] += self.uses[id.index()];
                self.uses_in_sums[inner.index()] += self.uses_in_sums[id.index()];
                continue;
            }
            node.each_operand(|operand| {
                self.uses[operand.index()] += 1;
                self.uses_in_sums[operand.index()] +=
                    u32::from(matches!(node, Node::Add(_, b) if b != Id::ZERO));
            });
            match node {
                Node::Power(base, halves) => self.exponents.entry(base).or_default().push(halves),
                Node::External(external, list) => {
                    let call = self.externals.entry((external.function, list));
                    call.or_default().0.push(external.part);
                }
                Node::Unary(function, a) => {
                    if let Some((pair, _)) = pair_of(function) {
                        self.pairs.entry((pair, a)).or_default().0 += 1;
                    }
                }
                _ => {}
            }
        }
    }

    /// The `x` of `-x`.
    fn negation(&self, id: Id) -> Option<Id> {
        match self.graph.node(id) {
            Node::Mul(a, b) if self.graph.as_constant(a) == Some(-1.0) && !(self.is_given)(id) => {
                Some(b)
            }
            _ => None,
        }
    }

    fn plan(&self, id: Id) -> Plan {
        if (self.is_given)(id) {
            return Plan::Read;
        }
        if let Some(inner) = self.negation(id) {
            return Plan::Negate(inner);
        }
        match self.graph.node(id) {
            Node::Add(x, Id::ZERO) | Node::Unary(Function::InRange | Function::PowerBase, x) => {
                Some(Plan::Same(x))
            }
            Node::Implicit(value, _) => Some(Plan::Same(value)),
            Node::External(external, list) => Some(Plan::External(external, list)),
            Node::Verbatim(Operation::MulAdd, product, c) => match self.graph.node(product) {
                Node::Verbatim(Operation::Mul, a, b) => Some(Plan::MulAdd([a, b, c])),
                _ => None,
            },
            Node::Add(x, y) => self.fusion(x, y).or_else(|| self.fusion(y, x)),
            Node::Mul(x, y) => self.division(x, y).or_else(|| self.division(y, x)),
            _ => None,
        }
        .unwrap_or(Plan::Direct)
    }

    fn fusion(&self, term: Id, c: Id) -> Option<Plan> {
        let (product, negative) = self
            .negation(term)
            .map_or((term, false), |inner| (inner, true));
        let (a, b) = match self.graph.node(product) {
            Node::Mul(a, b) => (a, b),
            Node::Power(base, 4) if self.exponents.get(&base).is_some_and(|all| all.len() == 1) => {
                (base, base)
            }
            _ => return None,
        };
        let only_summed = self.uses[product.index()] == self.uses_in_sums[product.index()];
        (only_summed && matches!(self.plan(product), Plan::Direct)).then_some(Plan::Fused {
            a,
            b,
            negative,
            c,
        })
    }

    /// A reciprocal that nothing else shares is better as a division.
    fn division(&self, a: Id, divisor: Id) -> Option<Plan> {
        let Node::Power(base, halves @ ..0) = self.graph.node(divisor) else {
            return None;
        };
        (self.uses[divisor.index()] == 1
            && !(self.is_given)(divisor)
            && self.reciprocals(base) == 1)
            .then_some(Plan::Divide {
                a,
                base,
                halves: -halves,
            })
    }

    fn reciprocals(&self, base: Id) -> usize {
        self.exponents[&base]
            .iter()
            .filter(|&&halves| halves < 0)
            .count()
    }

    /// Lowers `root`, depth first, which keeps few values alive at a time.
    fn compute(&mut self, root: Id) {
        let mut stack = vec![(root, None)];
        while let Some((id, plan)) = stack.pop() {
            if self.done[id.index()].is_some() {
                continue;
            }
            if let Some(plan) = plan {
                self.done[id.index()] = Some(self.carry_out(id, plan));
                // A value is checked while it is still in a register.
                if !self.unchecked.is_empty() {
                    self.check(id);
                }
                continue;
            }
            let plan = self.plan(id);
            stack.push((id, Some(plan)));
            let mut need = |operand: Id| stack.push((operand, None));
            match plan {
                Plan::Read => {}
                Plan::Negate(inner) | Plan::Same(inner) => need(inner),
                Plan::Fused { a, b, c, .. } => [a, b, c].into_iter().for_each(need),
                Plan::MulAdd(operands) => operands.into_iter().for_each(need),
                Plan::Divide { a, base, .. } => [a, base].into_iter().for_each(need),
                Plan::External(_, list) => self.graph.items(list).into_iter().for_each(need),
                Plan::Direct => self.graph.node(id).each_operand(need),
            }
        }
    }

    /// Adds the magnitude of `id` to the extremes that are compared with its limits.
    fn check(&mut self, id: Id) {
        let before = self.code.len();
        for range in self.unchecked.remove(&id).unwrap_or_default() {
            self.compute(range.magnitude);
            let size = self.plain(range.magnitude);
            let limits = |range: &Range| (range.limit, range.inverse_limit);
            let place = (self.extremes.iter()).position(|all| limits(&all.range) == limits(&range));
            let Some(place) = place else {
                let (largest, smallest) = (size, size);
                self.extremes.push(Extremes {
                    range,
                    largest,
                    smallest,
                });
                continue;
            };
            let Extremes {
                largest, smallest, ..
            } = self.extremes[place];
            self.extremes[place].largest = self.call("larger", &[size, largest]);
            if range.inverse_limit.is_some() {
                self.extremes[place].smallest = self.call("smaller", &[size, smallest]);
            }
        }
        self.checks += self.arithmetic_since(before);
    }

    fn arithmetic_since(&self, start: usize) -> usize {
        let calls = self.code[start..].iter();
        calls
            .filter(|call| matches!(call, Instruction::Call(..)))
            .count()
    }

    /// Adds the checks that remain once the outputs are written.
    fn finish(mut self, checks: &Checks) -> Code {
        let (before, counted) = (self.code.len(), self.checks);
        (checks.ranges.iter()).for_each(|range| self.compute(range.magnitude));
        let mut tests = Vec::new();
        for Extremes {
            range,
            largest,
            smallest,
        } in std::mem::take(&mut self.extremes)
        {
            let limit = self.push(Instruction::Read(range.limit));
            tests.push(self.call("le", &[largest, limit]));
            if let Some(limit) = range.inverse_limit {
                let limit = self.push(Instruction::Read(limit));
                tests.push(self.call("le", &[limit, smallest]));
            }
        }
        let in_range = tests
            .into_iter()
            .reduce(|all, test| self.call("&", &[all, test]));
        let conflict = checks.conflict.map(|conflict| {
            self.compute(conflict);
            self.plain(conflict)
        });
        Code {
            checks: counted + self.arithmetic_since(before),
            instructions: self.code,
            in_range,
            conflict,
        }
    }

    fn push(&mut self, instruction: Instruction) -> Value {
        self.code.push(instruction);
        Value(self.code.len() - 1)
    }

    fn call(&mut self, name: &'static str, operands: &[Value]) -> Value {
        self.push(Instruction::Call(
            name,
            [0, 1, 2].map(|index| operands.get(index).copied()),
        ))
    }

    fn signed(&self, id: Id) -> Signed {
        self.done[id.index()].expect("operands are lowered before their user")
    }

    /// The value of `id`, with its sign applied.
    fn plain(&mut self, id: Id) -> Value {
        let (value, negative) = self.signed(id);
        if !negative {
            return value;
        }
        if let Some(&known) = self.negatives.get(&value.0) {
            return known;
        }
        let negated = self.call("negated", &[value]);
        self.negatives.insert(value.0, negated);
        negated
    }

    fn call_on(&mut self, name: &'static str, operands: &[Id]) -> Signed {
        let operands: Vec<Value> = operands
            .iter()
            .map(|&operand| self.plain(operand))
            .collect();
        (self.call(name, &operands), false)
    }

    fn carry_out(&mut self, id: Id, plan: Plan) -> Signed {
        let flip = self.wanted_negative[id.index()];
        match plan {
            Plan::Read => (self.push(Instruction::Read(id)), false),
            Plan::Same(inner) => self.signed(inner),
            Plan::Negate(inner) => (self.signed(inner).0, !self.signed(inner).1),
            Plan::Fused { a, b, negative, c } => {
                let ((a, first), (b, second), (c, third)) =
                    (self.signed(a), self.signed(b), self.signed(c));
                match (negative ^ first ^ second, third) {
                    (product, term) if product == term => (self.call("mul_add", &[a, b, c]), term),
                    (product, _) if product == flip => (self.call("mul_sub", &[a, b, c]), flip),
                    _ => (self.call("neg_mul_add", &[a, b, c]), flip),
                }
            }
            Plan::MulAdd(operands) => self.call_on("fused_mul_add", &operands),
            Plan::Divide { a, base, halves } => {
                let ((a, negative), divisor) = (self.signed(a), self.power(base, halves));
                (self.call("over", &[a, divisor]), negative)
            }
            Plan::External(external, list) => (self.external(external, list), false),
            Plan::Direct => self.direct(self.graph.node(id), flip),
        }
    }

    fn external(&mut self, External { function, part, .. }: External, list: Id) -> Value {
        let (parts, call) = self.externals[&(function, list)].clone();
        let place = parts.iter().position(|&known| known == part);
        let call = call.unwrap_or_else(|| {
            let items = self.graph.items(list).into_iter();
            let operands = items.map(|id| self.plain(id)).collect();
            let parts = parts.clone();
            self.push(Instruction::External {
                function,
                operands,
                parts,
            })
        });
        self.externals.insert((function, list), (parts, Some(call)));
        self.push(Instruction::Part(call, place.expect("the survey saw it")))
    }

    fn direct(&mut self, node: Node, flip: bool) -> Signed {
        match node {
            Node::Add(a, b) => match (self.signed(a), self.signed(b)) {
                ((a, false), (b, true)) | ((b, true), (a, false)) => (
                    self.call("minus", &if flip { [b, a] } else { [a, b] }),
                    flip,
                ),
                ((a, both), (b, _)) => (self.call("plus", &[a, b]), both),
            },
            Node::Mul(a, b) => {
                let ((a, first), (b, second)) = (self.signed(a), self.signed(b));
                (self.call("times", &[a, b]), first ^ second)
            }
            Node::Power(base, halves) => (self.power(base, halves), false),
            Node::Unary(function, a) => self.function(function, a),
            Node::Powf(a, b) => self.call_on("powf", &[a, b]),
            Node::Atan2(a, b) => self.call_on("atan2", &[a, b]),
            Node::Select(condition, a, b) => self.call_on("select", &[condition, a, b]),
            Node::Lt(a, b) => self.call_on("lt", &[a, b]),
            Node::Le(a, b) => self.call_on("le", &[a, b]),
            Node::Eq(a, b) => self.call_on("equals", &[a, b]),
            Node::And(a, b) => self.call_on("&", &[a, b]),
            Node::Or(a, b) => self.call_on("|", &[a, b]),
            Node::Not(a) => self.call_on("!", &[a]),
            Node::Verbatim(operation, a, b) => self.verbatim(operation, a, b),
            Node::Constant(_) | Node::Input(..) | Node::Leaf(..) | Node::Time | Node::Truth(_) => {
                unreachable!("every kernel is given these")
            }
            Node::External(..) | Node::List(..) | Node::Implicit(..) => {
                unreachable!("these have plans of their own")
            }
        }
    }

    /// A sign is folded in only where that changes no bit: `-(a - b)` is not `b - a` at zero.
    fn verbatim(&mut self, operation: Operation, a: Id, b: Id) -> Signed {
        let name = match operation {
            Operation::Add | Operation::MulAdd => {
                let (a, b) = if self.signed(a).1 { (b, a) } else { (a, b) };
                let (a, (b, negative)) = (self.plain(a), self.signed(b));
                let name = if negative { "minus" } else { "plus" };
                return (self.call(name, &[a, b]), false);
            }
            Operation::Mul | Operation::Div => {
                let ((a, first), (b, second)) = (self.signed(a), self.signed(b));
                let name = if operation == Operation::Mul {
                    "times"
                } else {
                    "over"
                };
                return (self.call(name, &[a, b]), first ^ second);
            }
            Operation::Sqrt => return self.call_on("sqrt", &[a]),
            Operation::Rem => return self.call_on("remainder", &[a, b]),
            Operation::Less | Operation::Kink => return self.call_on("lt", &[a, b]),
            Operation::LessOrEqual => return self.call_on("le", &[a, b]),
            Operation::Equal => return self.call_on("equals", &[a, b]),
            Operation::Powi | Operation::Powf => "powf",
            Operation::Hypot => "hypot",
            Operation::Atan2 => "atan2",
            Operation::Call(function) => function.name(),
        };
        let (a, b) = (
            self.plain(a),
            (!operation.is_unary()).then(|| self.plain(b)),
        );
        (self.push(Instruction::Library(name, a, b)), false)
    }

    fn function(&mut self, function: Function, a: Id) -> Signed {
        if let Some((pair, half)) = pair_of(function)
            && let (count, call) = self.pairs[&(pair, a)]
            && (count == 2 || function == Function::SechSquared)
        {
            let both = call.unwrap_or_else(|| self.call_on(pair, &[a]).0);
            self.pairs.insert((pair, a), (count, Some(both)));
            return (self.push(Instruction::Part(both, half)), false);
        }
        self.call_on(function.name(), &[a])
    }

    /// `base^(halves / 2)`.
    fn power(&mut self, base: Id, halves: i32) -> Value {
        if halves == 2 {
            return self.plain(base);
        }
        if let Some(&known) = self.powers.get(&(base, halves)) {
            return known;
        }
        // All negative powers are multiples of this one, the only one that takes a division.
        let negatives = self.exponents[&base].iter().filter(|&&halves| halves < 0);
        let unit = -negatives.fold(0, |unit, &halves| greatest_common_divisor(unit, -halves));
        let value = if halves == 1 {
            self.call_on("sqrt", &[base]).0
        } else if halves == unit {
            let operands = [
                self.push(Instruction::Read(Id::ONE)),
                self.power(base, -halves),
            ];
            self.call("over", &operands)
        } else {
            let unit = if halves < 0 { unit } else { 2 - halves % 2 };
            let count = halves / unit;
            let known = |part: i32| part == 2 || self.powers.contains_key(&(base, part));
            let split = (1..count)
                .map(|part| part * unit)
                .find(|&part| known(part) && known(halves - part));
            let first = split.unwrap_or(if count % 2 == 0 { halves / 2 } else { unit });
            let operands = [self.power(base, first), self.power(base, halves - first)];
            self.call("times", &operands)
        };
        self.powers.insert((base, halves), value);
        value
    }
}

fn greatest_common_divisor(a: i32, b: i32) -> i32 {
    if b == 0 {
        a
    } else {
        greatest_common_divisor(b, a % b)
    }
}
