//! Random formulas in two arguments and two parameters, and the points that sampling would miss.

use fastrand::Rng;

/// `x`, `y`, `self.a` and `self.b`, which are a formula's first four values.
pub type Point = [f64; 4];

/// One `let`. Its operands are the places of earlier values.
#[derive(Clone, Debug)]
pub enum Line {
    Constant(f64),
    /// `+`, `-`, `*`, `/` or `%`.
    Operator(char, usize, usize),
    Negate(usize),
    Powi(usize, i32),
    /// A method of `f64`, with its receiver and its arguments.
    Method(&'static str, Vec<usize>),
    /// `if a OP b { c } else { d }`.
    If(&'static str, [usize; 4]),
}

pub struct Formula(pub Vec<Line>);

const SMOOTH: [&str; 23] = [
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
    "exp", "exp", "exp_m1", "exp2", "ln", "ln_1p", "log2", "log10", "sqrt", "cbrt", "recip",
];
const PIECEWISE: [&str; 9] = [
    "abs",
    "abs",
    "signum",
    "floor",
    "ceil",
    "trunc",
    "fract",
    "round",
    "round_ties_even",
];
const BINARY: [&str; 11] = [
    "min",
    "max",
    "max",
    "hypot",
    "hypot",
    "atan2",
    "powf",
    "log",
    "copysign",
    "rem_euclid",
    "div_euclid",
];
const CONSTANTS: [f64; 12] = [
    0.0, -0.0, 1.0, 1.0, -1.0, 2.0, 3.0, 0.5, 0.1, 49.0, 100.0, 1e-3,
];

/// Ties, zeros, exact multiples and the edges of domains.
const SPECIAL: [f64; 16] = [
    0.0, 0.0, 0.0, -0.0, 1.0, 1.0, -1.0, 2.0, 3.0, 0.5, -2.5, 0.1, 0.3, 8.0, 49.0, 1000.0,
];
/// Saturated exponentials, and numbers whose squares or cubes are out of range.
const EXTREME: [f64; 12] = [
    20.0, 40.0, 250.0, 400.0, 700.0, 800.0, 1e60, 1e-60, 1e150, 1e-150, 1e170, 1e-170,
];

struct Builder<'a> {
    rng: &'a mut Rng,
    lines: Vec<Line>,
}

impl Builder<'_> {
    fn push(&mut self, line: Line) -> usize {
        self.lines.push(line);
        self.lines.len() + 3
    }

    fn number(&mut self, value: f64) -> usize {
        self.push(Line::Constant(value))
    }

    fn operator(&mut self, a: usize, operator: char, b: usize) -> usize {
        self.push(Line::Operator(operator, a, b))
    }

    fn method(&mut self, name: &'static str, operands: &[usize]) -> usize {
        self.push(Line::Method(name, operands.to_vec()))
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())]
    }

    fn operand(&mut self) -> usize {
        match self.rng.u8(..10) {
            0..4 => self.rng.usize(..2),
            4..6 => self.rng.usize(2..4),
            6..8 => {
                let value = self.pick(&CONSTANTS);
                self.number(value)
            }
            _ => self.rng.usize(..self.lines.len() + 4),
        }
    }

    /// A function of `u`.
    fn extend(&mut self, u: usize) -> usize {
        let other = self.operand();
        let (a, b) = if self.rng.bool() {
            (u, other)
        } else {
            (other, u)
        };
        let line = match self.rng.u8(..24) {
            0..8 => Line::Operator(
                self.pick(&['+', '+', '-', '-', '*', '*', '/', '/', '%']),
                a,
                b,
            ),
            8 => Line::Negate(u),
            9 | 10 => Line::Powi(u, self.pick(&[-3, -2, -1, 2, 2, 3, 4, 6])),
            11 => {
                let exponent = self.pick(&[-1.5, -0.5, 0.4, 1.5, 2.0, 2.5]);
                Line::Method("powf", vec![u, self.number(exponent)])
            }
            12..16 => Line::Method(self.pick(&SMOOTH), vec![u]),
            16 => Line::Method(self.pick(&PIECEWISE), vec![u]),
            17 | 18 => Line::Method(self.pick(&BINARY), vec![a, b]),
            19 => {
                let comparison = self.pick(&["<", "<=", ">", ">=", "==", "!="]);
                Line::If(comparison, [a, b, self.operand(), u])
            }
            20 if self.rng.bool() => Line::Method("mul_add", vec![a, b, self.operand()]),
            20 => Line::Method("clamp", vec![u, self.number(-1.0), self.number(1.0)]),
            _ => return self.idiom(u, other),
        };
        self.push(line)
    }

    /// A smooth function of `u` that is written in pieces, or that saturates.
    fn idiom(&mut self, u: usize, other: usize) -> usize {
        let (zero, one, minus_u) = (
            self.number(0.0),
            self.number(1.0),
            self.push(Line::Negate(u)),
        );
        let (a, operator, b) = match self.rng.u8(..10) {
            0 => (
                self.method("max", &[u, other]),
                '+',
                self.method("min", &[u, other]),
            ),
            1 => {
                let size = self.method("abs", &[u]);
                let exponent = self.push(Line::Negate(size));
                let tail = self.method("exp", &[exponent]);
                (
                    self.method("max", &[u, zero]),
                    '+',
                    self.method("ln_1p", &[tail]),
                )
            }
            2 => {
                let [above, below] =
                    [">", "<"].map(|side| self.push(Line::If(side, [u, zero, one, zero])));
                (
                    self.operator(u, '*', above),
                    '+',
                    self.operator(u, '*', below),
                )
            }
            3 => {
                let name = self.pick(&["sin", "exp_m1", "tanh", "atan", "ln_1p", "asinh"]);
                let numerator = self.method(name, &[u]);
                let ratio = self.operator(numerator, '/', u);
                return self.push(Line::If("==", [u, zero, one, ratio]));
            }
            4 => {
                let exp = self.method("exp", &[u]);
                (exp, '/', self.operator(one, '+', exp))
            }
            5 => {
                let exp = self.method("exp", &[minus_u]);
                (other, '/', self.operator(one, '+', exp))
            }
            6 => (
                self.method("hypot", &[u, other]),
                '*',
                self.pick(&[u, other]),
            ),
            7 => {
                let squares = [u, other].map(|x| self.operator(x, '*', x));
                let sum = self.operator(squares[0], '+', squares[1]);
                (self.method("sqrt", &[sum]), '*', sum)
            }
            8 => {
                let square = self.operator(u, '*', u);
                return self.method("max", &[square, zero]);
            }
            _ => (
                self.method("abs", &[u]),
                '*',
                self.method("signum", &[minus_u]),
            ),
        };
        self.operator(a, operator, b)
    }
}

impl Formula {
    pub fn random(rng: &mut Rng) -> Self {
        let mut builder = Builder {
            rng,
            lines: Vec::new(),
        };
        let [first, second] = [0, 1]
            .map(|argument| (0..builder.rng.u8(..4)).fold(argument, |u, _| builder.extend(u)));
        let operator = builder.pick(&['+', '-', '*', '/']);
        let joined = builder.operator(first, operator, second);
        (0..builder.rng.u8(..3)).fold(joined, |u, _| builder.extend(u));
        Self(builder.lines)
    }

    /// The body of `value`.
    pub fn rust(&self) -> String {
        let name = |place: usize| match place {
            0..4 => ["q[0]", "p[0]", "self.a", "self.b"][place].to_owned(),
            _ => format!("v{place}"),
        };
        let mut text = String::new();
        for (place, line) in (4..).zip(&self.0) {
            let value = match line {
                Line::Constant(value) => format!("{value:?}_f64"),
                Line::Operator(operator, a, b) => format!("{} {operator} {}", name(*a), name(*b)),
                Line::Negate(a) => format!("-{}", name(*a)),
                Line::Powi(a, n) => format!("{}.powi({n})", name(*a)),
                Line::Method(method, operands) => {
                    let names: Vec<String> = operands.iter().copied().map(name).collect();
                    format!("{}.{method}({})", names[0], names[1..].join(", "))
                }
                Line::If(comparison, operands) => {
                    let [a, b, c, d] = operands.map(name);
                    format!("if {a} {comparison} {b} {{ {c} }} else {{ {d} }}")
                }
            };
            text += &format!("let v{place} = {value}; ");
        }
        text + &name(self.0.len() + 3)
    }
}

pub fn random_point(rng: &mut Rng) -> Point {
    // The shares of special and of extreme entries, in tenths.
    let (special, extreme) = [(10, 0), (10, 0), (6, 0), (3, 4), (1, 7), (0, 0)][rng.usize(..6)];
    let mut point = [0.0; 4].map(|_| match rng.u8(..10) {
        kind if kind < special => SPECIAL[rng.usize(..SPECIAL.len())],
        kind if kind < special + extreme => {
            EXTREME[rng.usize(..EXTREME.len())] * if rng.u8(..3) == 0 { -1.0 } else { 1.0 }
        }
        _ => 4.0 * rng.f64() - 1.5,
    });
    if rng.u8(..4) == 0 {
        point[rng.usize(..2)] = point[rng.usize(..4)];
    }
    point
}
