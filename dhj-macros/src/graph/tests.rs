//! Random formulas, as written and as simplified, against hyper-dual numbers.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Function, Graph, Id, Node, block_triangular};

const VARIABLES: usize = 3;

/// One line of a straight-line program. Operands count back from the last line, so parts are shared.
#[derive(Clone, Copy, Debug)]
enum Line {
    Constant(f64),
    Add(usize, usize),
    Sub(usize, usize),
    Mul(usize, usize),
    Div(usize, usize),
    Power(usize, f64),
    Powf(usize, usize),
    Atan2(usize, usize),
    Unary(Function, usize),
    /// `if a < b { c } else { d }`.
    Branch([usize; 4]),
}

/// `value + a ε₁ + b ε₂ + ab ε₁ε₂`, with `ε₁² = ε₂² = 0`.
#[derive(Clone, Copy, Debug)]
struct Dual([f64; 4]);

impl Dual {
    fn add(self, other: Self, sign: f64) -> Self {
        Self(std::array::from_fn(|i| self.0[i] + sign * other.0[i]))
    }

    fn mul(self, Self([y, c, d, cd]): Self) -> Self {
        let [x, a, b, ab] = self.0;
        Self([
            x * y,
            x * c + a * y,
            x * d + b * y,
            x * cd + a * d + b * c + ab * y,
        ])
    }

    /// The function whose value and derivatives here are these.
    fn map(self, [value, slope, curvature]: [f64; 3]) -> Self {
        let [_, a, b, ab] = self.0;
        Self([value, slope * a, slope * b, slope * ab + curvature * a * b])
    }

    fn power(self, n: f64) -> Self {
        let x = self.0[0];
        self.map([
            x.powf(n),
            n * x.powf(n - 1.0),
            n * (n - 1.0) * x.powf(n - 2.0),
        ])
    }

    fn unary(self, function: Function) -> Self {
        let x = self.0[0];
        let (y, below, above) = (function.apply(x), 1.0 - x * x, 1.0 + x * x);
        let [slope, curvature] = match function {
            Function::Sin => [x.cos(), -y],
            Function::Cos => [-x.sin(), -y],
            Function::Tan => [x.cos().powi(-2), 2.0 * x.sin() / x.cos().powi(3)],
            Function::Asin => [below.powf(-0.5), x * below.powf(-1.5)],
            Function::Acos => [-below.powf(-0.5), -x * below.powf(-1.5)],
            Function::Atan => [1.0 / above, -2.0 * x / (above * above)],
            Function::Sinh => [x.cosh(), y],
            Function::Cosh => [x.sinh(), y],
            Function::Tanh => [x.cosh().powi(-2), -2.0 * x.sinh() / x.cosh().powi(3)],
            Function::Asinh => [above.powf(-0.5), -x * above.powf(-1.5)],
            Function::Acosh => [(-below).powf(-0.5), -x * (-below).powf(-1.5)],
            Function::Atanh => [1.0 / below, 2.0 * x / (below * below)],
            Function::Exp | Function::ExpM1 => [x.exp(); 2],
            Function::Ln => [1.0 / x, -1.0 / (x * x)],
            Function::Ln1p => [1.0 / (1.0 + x), -(1.0 + x).powi(-2)],
            Function::Cbrt => [y / (3.0 * x), -2.0 * y / (9.0 * x * x)],
            Function::Abs => [x.signum(), 0.0],
            Function::Sign | Function::Floor => [0.0; 2],
            _ => unreachable!("the differential test covers the rest"),
        };
        self.map([y, slope, curvature])
    }
}

/// The program as written. Where it is near a kink or a pole, or large, its value is NaN.
fn run(program: &[Line], start: Vec<Dual>) -> Dual {
    let mut values = start;
    for &line in program {
        let at = |back: usize| values[values.len() - 1 - back % values.len()];
        let clear = |gap: f64, value: Dual| {
            if gap.abs() > 1e-3 {
                value
            } else {
                Dual([f64::NAN; 4])
            }
        };
        let value = match line {
            Line::Constant(value) => Dual([value, 0.0, 0.0, 0.0]),
            Line::Add(a, b) => at(a).add(at(b), 1.0),
            Line::Sub(a, b) => at(a).add(at(b), -1.0),
            Line::Mul(a, b) => at(a).mul(at(b)),
            Line::Div(a, b) => clear(at(b).0[0], at(a).mul(at(b).power(-1.0))),
            Line::Power(a, n) => clear(at(a).0[0], at(a).power(n)),
            Line::Powf(a, b) => clear(
                at(a).0[0],
                at(a).unary(Function::Ln).mul(at(b)).unary(Function::Exp),
            ),
            Line::Atan2(y, x) => {
                let mut angle = at(y).mul(at(x).power(-1.0)).unary(Function::Atan);
                angle.0[0] = at(y).0[0].atan2(at(x).0[0]);
                clear(at(y).0[0] * at(x).0[0], angle)
            }
            Line::Unary(function, a) => {
                clear(at(a).0[0] - at(a).0[0].round(), at(a).unary(function))
            }
            Line::Branch([a, b, c, d]) => clear(
                at(a).0[0] - at(b).0[0],
                at(if at(a).0[0] < at(b).0[0] { c } else { d }),
            ),
        };
        values.push(clear(
            f64::from(value.0.iter().all(|part| part.abs() < 1e3)),
            value,
        ));
    }
    values[values.len() - 1]
}

fn build(graph: &mut Graph, program: &[Line], mut values: Vec<Id>) -> Id {
    for &line in program {
        let at = |back: usize| values[values.len() - 1 - back % values.len()];
        let value = match line {
            Line::Constant(value) => graph.constant(value),
            Line::Add(a, b) => graph.add(at(a), at(b)),
            Line::Sub(a, b) => graph.sub(at(a), at(b)),
            Line::Mul(a, b) => graph.mul(at(a), at(b)),
            Line::Div(a, b) => graph.div(at(a), at(b)),
            Line::Power(a, n) => {
                let n = graph.constant(n);
                graph.powf(at(a), n)
            }
            Line::Powf(a, b) => graph.powf(at(a), at(b)),
            Line::Atan2(y, x) => graph.atan2(at(y), at(x)),
            Line::Unary(function, a) => graph.unary(function, at(a)),
            Line::Branch([a, b, c, d]) => {
                let condition = graph.lt(at(a), at(b));
                graph.select(condition, at(c), at(d))
            }
        };
        values.push(value);
    }
    values[values.len() - 1]
}

fn line() -> impl Strategy<Value = Line> {
    use Function::*;
    use proptest::sample::select;
    let functions = vec![
        Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh, Exp, ExpM1, Ln,
        Ln1p, Cbrt, Abs, Sign, Floor,
    ];
    let back = || prop_oneof![0..2_usize, 0..8_usize];
    let pair = || (back(), back());
    prop_oneof![
        1 => select(vec![0.0, 1.0, -1.0, 2.0, 0.5, -3.0]).prop_map(Line::Constant),
        3 => pair().prop_map(|(a, b)| Line::Add(a, b)),
        3 => pair().prop_map(|(a, b)| Line::Sub(a, b)),
        5 => pair().prop_map(|(a, b)| Line::Mul(a, b)),
        2 => pair().prop_map(|(a, b)| Line::Div(a, b)),
        4 => (back(), select(vec![-3.0, -1.5, -1.0, -0.5, 0.5, 0.3, 2.0, 2.0, 3.0, 6.0])).prop_map(|(a, n)| Line::Power(a, n)),
        1 => pair().prop_map(|(a, b)| Line::Powf(a, b)),
        1 => pair().prop_map(|(a, b)| Line::Atan2(a, b)),
        4 => (select(functions), back()).prop_map(|(function, a)| Line::Unary(function, a)),
        2 => [back(), back(), back(), back()].prop_map(Line::Branch),
    ]
}

proptest! {
    #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn simplified_derivatives_match_the_formula_as_written(
        program in proptest::collection::vec(line(), 1..16),
        point in [-2.0..2.0, -2.0..2.0, -2.0..2.0, -2.0..2.0, -2.0..2.0_f64],
    ) {
        let mut graph = Graph::new();
        let inputs = graph.inputs(0, VARIABLES);
        let start = [&inputs[..], &[graph.leaf(0, false), graph.leaf(1, false)]].concat();
        let output = build(&mut graph, &program, start);
        let (gradient, hessian) = (graph.gradient(output, &inputs), graph.hessian(output, &inputs));
        let forward = graph.jacobian(&[output], &inputs).remove(0);
        let entry = |row: &[(usize, Id)], j: usize| row.iter().find(|entry| entry.0 == j).map_or(Id::ZERO, |entry| entry.1);
        for (i, j) in (0..VARIABLES * VARIABLES).map(|index| (index / VARIABLES, index % VARIABLES)) {
            let seeded = point.iter().enumerate().map(|(n, &x)| Dual([x, f64::from(n == i), f64::from(n == j), 0.0]));
            let expected = run(&program, seeded.collect()).0;
            let roots = [output, gradient[i], entry(&forward, j), entry(&hessian[i], j)];
            let found = graph.evaluate(&roots, &|node| match node {
                Node::Input(_, index) => point[index as usize],
                Node::Leaf(index, _) => point[VARIABLES + index as usize],
                _ => f64::NAN,
            });
            for (found, expected) in found.into_iter().zip(expected).filter(|pair| pair.1.is_finite()) {
                prop_assert!((found - expected).abs() <= 1e-8 * (1.0 + expected.abs()), "({i}, {j}): {found} is not {expected}");
            }
        }
    }
}

#[test]
fn a_root_squared_keeps_its_domain() {
    let mut graph = Graph::new();
    let x = graph.input(0, 0);
    let root = graph.sqrt(x);
    let squares = [graph.mul(root, root), graph.powi(root, 2)];
    assert!(
        graph
            .evaluate(&squares, &|_| -1.0)
            .iter()
            .all(|value| value.is_nan())
    );
}

#[test]
fn elimination_pivots_at_run_time() {
    let mut graph = Graph::new();
    let entries = graph.inputs(0, 16);
    let a: Vec<Vec<Id>> = entries.chunks(4).map(<[Id]>::to_vec).collect();
    let b: Vec<Vec<Id>> = [13.0, 1.0, 14.0, 9.0]
        .map(|value| vec![graph.constant(value)])
        .to_vec();
    let roots = [graph.solve(&a, &b).concat(), vec![graph.determinant(&a)]].concat();
    let values = [
        0.0, 2.0, 3.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 3.0, 2.0, 0.0, 1.0, 1.0,
    ];
    let found = graph.evaluate(&roots, &|node| {
        if let Node::Input(_, i) = node {
            values[i as usize]
        } else {
            f64::NAN
        }
    });
    for (found, expected) in found.into_iter().zip([1.0, 2.0, 3.0, 4.0, 9.0]) {
        assert!(
            (found - expected).abs() < 1e-14,
            "{found} is not {expected}"
        );
    }
}

#[test]
fn blocks_come_after_what_they_need() {
    let blocks = block_triangular(&[vec![0, 1, 3], vec![2], vec![0, 1, 2], vec![2, 3]]).unwrap();
    let unknowns: Vec<_> = blocks.into_iter().map(|block| block.unknowns).collect();
    assert_eq!(unknowns, [vec![2], vec![3], vec![0, 1]]);
    assert_eq!(block_triangular(&[vec![0], vec![0], vec![1, 2]]), Err(1));
}
