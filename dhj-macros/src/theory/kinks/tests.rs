//! Costs as people write them, in `x`, `y` and `u`, with parameters `a`, `b` and `d`.

use proc_macro2::TokenStream;

use super::{Lifted, lift};
use crate::graph::{Graph, Id, Node};
use crate::syntax::marked::Marked;
use crate::syntax::model::{Kind, Model};

/// `x`, `y`, `u`, and then `a`, `b`, `d`.
type Point = [f64; 6];

struct Case {
    model: Model,
    cost: Id,
    lifted: Lifted,
}

impl Case {
    fn new(body: &str) -> Self {
        let item = format!(
            "impl M {{
                fn next(&self, q: [f64; 2], u: [f64; 1]) -> [f64; 2] {{ q }}
                fn cost(&self, k: i64, q: [f64; 2], c: [f64; 1]) -> f64 {{
                    let ([x, y], [u], a, b, d) = (q, c, self.a, self.b, self.d);
                    {body}
                }}
            }}"
        );
        let marked = Marked::read(TokenStream::new()).unwrap().into();
        let parsed = crate::syntax::parse(
            Kind::ControlProblem,
            TokenStream::new(),
            item.parse().unwrap(),
            marked,
        );
        let mut model = parsed.models.unwrap().remove(0);
        let cost = model.formula("cost").unwrap().outputs[0];
        let lifted = lift(&mut model.graph, cost);
        Self {
            model,
            cost,
            lifted,
        }
    }

    /// A leaf that is no parameter, such as `price[k]` or a flag, has the value of `a`.
    fn values(&self, ids: &[Id], point: Point) -> Vec<f64> {
        self.model.graph.evaluate(ids, &|node| match node {
            Node::Input(argument, index) => point[2 * usize::from(argument) + index as usize],
            Node::Leaf(index, _) => match self.model.leaves[index as usize].name.as_str() {
                "self.b" => point[4],
                "self.d" => point[5],
                name if name.contains("__dhj") => 0.0,
                _ => point[3],
            },
            _ => 3.0,
        })
    }

    fn sizes(&self) -> Vec<usize> {
        self.lifted.groups.iter().map(Vec::len).collect()
    }

    #[track_caller]
    fn check_sum(&self, point: Point, body: &str) {
        let largest = |pieces: &Vec<Id>| {
            let values = self.values(pieces, point);
            assert!(
                values.iter().all(|value| value.is_finite()),
                "{body} at {point:?}: {values:?}"
            );
            values.into_iter().fold(0.0, f64::max)
        };
        let [cost, smooth] = self.values(&[self.cost, self.lifted.smooth], point)[..] else {
            unreachable!()
        };
        let sum = smooth + self.lifted.groups.iter().map(largest).sum::<f64>();
        assert!(
            (sum - cost).abs() <= 1e-13 * (1.0 + cost.abs()),
            "{body} at {point:?}: {sum} is not {cost}"
        );
    }

    /// The derivatives of `C₀` and of every piece.
    fn slopes(&mut self) -> Vec<Id> {
        let graph: &mut Graph = &mut self.model.graph;
        let inputs = [graph.inputs(0, 2), graph.inputs(1, 1)].concat();
        let parts = [&[self.lifted.smooth], &self.lifted.groups.concat()[..]].concat();
        parts
            .into_iter()
            .flat_map(|part| graph.gradient(part, &inputs))
            .collect()
    }
}

fn scattered(seed: usize) -> Point {
    std::array::from_fn(|i| 2.0 * ((1 + 13 * seed + 5 * i * (i + seed)) as f64).sin())
}

/// Each with the number of pieces in its groups. With positive parameters, all its kinks are convex.
const CONVEX: &[(&str, &[usize])] = &[
    ("u.abs()", &[1]),
    ("a * (x - d).max(0.0) + x * x", &[1]),
    ("(x.abs() - d).max(0.0)", &[2]),
    ("a * (x.abs() - d).max(0.0)", &[2]),
    ("x.max(y).max(u * u)", &[2]),
    ("-x.min(y)", &[1]),
    ("-b * (d - x).min(0.0)", &[1]),
    ("self.price[k as usize] * u.max(0.0)", &[1]),
    ("0.95f64.powf(k as f64) * (x - y.sin()).abs()", &[1]),
    ("a * q.iter().map(|x| x.abs()).sum::<f64>() / b", &[1, 1]),
    ("q.iter().fold(0.0f64, |m, x| m.max(x.abs()))", &[4]),
    (
        "[x, y, u].into_iter().fold(f64::NEG_INFINITY, f64::max)",
        &[2],
    ),
    ("[x, y, u].into_iter().fold(f64::MIN, f64::max)", &[2]),
    ("(x.abs() + y.abs() - 1.0).max(0.0)", &[4]),
    ("(x.abs() / a + y.abs() / b - 1.0).max(0.0)", &[4]),
    ("a * x.abs().max(y.abs())", &[3]),
    ("(x.abs() / a).max(y.abs() / b)", &[3]),
    ("if u > 0.0 { a * u } else { -b * u }", &[1]),
    ("if u <= d { b * (d - u) } else { a * (u - d) }", &[1]),
    ("if x > 0.1 { 3.0 * x - 0.3 } else { 0.0 }", &[1]),
    ("if k > 1 { u.max(0.0) } else { 0.0 }", &[1]),
    ("if self.sparse { u.abs() } else { u * u }", &[1]),
    ("(1.0 + u.abs()).ln()", &[1]),
    ("a * (1.0 + x * x + u.abs()).ln()", &[1]),
    ("-(-b * u.abs()).exp()", &[1]),
    ("x.max(y).exp()", &[1]),
    ("(1.0 + x * x) * u.abs()", &[1]),
    ("(u * y).abs()", &[1]),
    ("(u * u).sqrt() + u.abs().powi(3)", &[1]),
    ("(1.0 + (x.abs() - d).max(0.0)).sqrt()", &[2]),
    ("(x.abs() + 1.0).powi(2)", &[1]),
];

/// These have concave kinks, jumps or poles too.
const MIXED: &[(&str, &[usize])] = &[
    ("x * u.abs()", &[1]),
    ("u.abs().min(1.0)", &[1]),
    ("a * u.abs().min(b)", &[2, 1]),
    ("u.clamp(-1.0, 0.5)", &[1]),
    ("u.clamp(0.0, 1.0)", &[1]),
    ("u.clamp(-a * a, b * b)", &[1]),
    ("(1.0 - x.abs()).max(0.0)", &[1]),
    ("(x.abs() - 1.0).abs()", &[2]),
    ("x.ln().max(-1.0)", &[1]),
    ("x.ln().max(y.sqrt()).max(u)", &[2]),
    ("x.max(y * y + 0.1).ln()", &[1]),
    ("u.abs().powf(1.0 + d * d)", &[]),
    ("u.abs().powf(d)", &[1]),
    ("u.abs() + if u.abs() > 1.0 { 5.0 } else { 0.0 }", &[1]),
];

const LEFT_ALONE: &[&str] = &[
    "x.max(0.0).powi(2)",
    "a * (x - d).max(0.0) * (x - d)",
    "a * (x.abs() - d).max(0.0).powi(2)",
    "u.abs().powi(3)",
    "u.abs().powf(1.5)",
    "u.abs().sqrt()",
    "u * u.abs()",
    "u * (a * u).abs()",
    "(x - y) * (x - y).abs()",
    "if u.abs() <= d { 0.5 * u * u } else { d * (u.abs() - 0.5 * d) }",
    "if u > 0.0 { 1.0 + u } else { 0.0 }",
    "a.abs() * u * u + (k as f64 - b).max(0.0)",
    "-u.abs()",
    "x.min(y)",
    "x.hypot(y)",
];

#[test]
fn the_parts_add_up_to_the_cost_whatever_the_signs() {
    for &(body, _) in CONVEX.iter().chain(MIXED) {
        let case = Case::new(body);
        (0..100).for_each(|seed| case.check_sum(scattered(seed), body));
    }
}

#[test]
fn kinks_give_no_more_pieces_than_they_need() {
    let mut cases = [CONVEX, MIXED].concat();
    cases.retain(|&(body, sizes)| Case::new(body).sizes() != sizes);
    let found: Vec<_> = cases
        .iter()
        .map(|case| (case.0, Case::new(case.0).sizes()))
        .collect();
    assert_eq!(found, []);
}

#[test]
fn an_infinite_limit_never_wins() {
    for body in [
        "a * (x - d).max(0.0)",
        "-x.min(d)",
        "(x - d).max(y).max(u)",
        "(x.abs() - d).max(0.0)",
    ] {
        Case::new(body).check_sum([0.3, -0.4, 0.7, 2.0, 1.0, f64::INFINITY], body);
    }
}

#[test]
fn what_is_smooth_or_concave_is_left_alone() {
    for body in LEFT_ALONE {
        let case = Case::new(body);
        assert_eq!(
            (case.sizes(), case.lifted.smooth),
            (vec![], case.cost),
            "{body}"
        );
    }
}

/// Along lines that cross the kinks, a jump in a slope would be one change far above its neighbours.
#[test]
fn convex_kinks_leave_continuous_slopes() {
    for &(body, _) in CONVEX {
        let mut case = Case::new(body);
        let slopes = case.slopes();
        for seed in 0..3 {
            let at = |step: i32| {
                let (s, [x, y, u, ..]) = (f64::from(step) / 100.0, scattered(seed));
                case.values(
                    &slopes,
                    [
                        0.2 * x + s,
                        0.2 * y - 0.7 * s,
                        0.2 * u + 0.9 * s,
                        1.3,
                        0.8,
                        0.4,
                    ],
                )
            };
            let path: Vec<Vec<f64>> = (-200..=200).map(at).collect();
            for window in path.windows(4) {
                for j in 0..slopes.len() {
                    let [before, here, after] =
                        [0, 1, 2].map(|i| (window[i + 1][j] - window[i][j]).abs());
                    assert!(
                        here <= 2.0 * (before + after) + 1e-3,
                        "{body}: slope {j} jumps by {here}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_smooth_part_has_its_true_slope_at_a_tie() {
    // `C₀ = ln(1 + |u|) - |u| + u`.
    let mut case = Case::new("(1.0 + u.abs()).ln()");
    let slopes = case.slopes();
    assert_eq!(case.values(&slopes, [0.0; 6])[2], 1.0);
}
