use std::f64::consts::PI;

use super::{Tableau, tableau};
use crate::graph::{Function, Graph, Id};
use crate::syntax::model::Family;

fn of(family: Family) -> Tableau {
    tableau(&family).unwrap()
}

fn built_in() -> impl Iterator<Item = (Tableau, usize)> {
    let gauss = (1..=8).map(|s| (of(Family::Gauss(s)), 2 * s));
    let radau = (1..=8).map(|s| (of(Family::Radau(s)), 2 * s - 1));
    let lobatto = (2..=8).map(|s| (of(Family::Lobatto(s)), 2 * s - 2));
    let named = [
        (Family::Euler, 1),
        (Family::StormerVerlet, 2),
        (Family::Midpoint, 2),
    ];
    let named = named.map(|(family, order)| (of(family), order));
    gauss.chain(radau).chain(lobatto).chain(named)
}

fn custom(
    basis: impl FnOnce(&mut Graph, Id) -> Vec<Id>,
    weights: &[f64],
    nodes: &[f64],
) -> Result<Tableau, String> {
    let mut graph = Box::new(Graph::new());
    let tau = graph.input(0, 0);
    let basis = basis(&mut graph, tau);
    let (weights, nodes) = (weights.to_vec(), nodes.to_vec());
    tableau(&Family::Galerkin {
        graph,
        basis,
        weights,
        nodes,
    })
}

fn monomials(weights: &[f64], nodes: &[f64]) -> Result<Tableau, String> {
    let degrees = 0..weights.len() as i32;
    custom(
        |graph, tau| degrees.map(|n| graph.powi(tau, n)).collect(),
        weights,
        nodes,
    )
}

fn chebyshev(coefficients: &[f64], tau: f64) -> f64 {
    let angle = (2.0 * tau - 1.0).acos();
    let terms = coefficients.iter().enumerate();
    terms.map(|(k, c)| c * (k as f64 * angle).cos()).sum()
}

#[test]
fn the_papers_examples_are_exact() {
    let euler = of(Family::Euler);
    assert_eq!(
        (euler.a, euler.b, euler.m),
        (vec![vec![0.0]], vec![1.0], vec![vec![1.0]])
    );
    let basis = |graph: &mut Graph, tau| {
        let angle = graph.scale(PI, tau);
        vec![Id::ONE, graph.unary(Function::Cos, angle)]
    };
    for verlet in [
        of(Family::StormerVerlet),
        custom(basis, &[0.5, 0.5], &[0.0, 1.0]).unwrap(),
    ] {
        assert_eq!(verlet.a, [[0.0, 0.0], [1.0, 0.0]]);
        assert_eq!(verlet.b, [1.0, 0.0]);
        assert_eq!(verlet.m, [[1.0, 1.0], [1.0, -1.0]]);
        assert_eq!(verlet.weights, [0.5, 0.5]);
        assert_eq!(verlet.mu, [[0.0, 0.0], [1.0, 1.0]]);
        assert_eq!(verlet.order, 2);
        let exact = (0.3 + (0.3 * PI).sin() / PI) / 2.0;
        assert!((chebyshev(&verlet.curve[0], 0.3) - exact).abs() < 1e-15);
    }
}

/// The digits are mpmath's, from 50-digit roots and integrals, and from Radau IIA's closed form.
#[test]
fn coefficients_are_correctly_rounded() {
    let gauss = of(Family::Gauss(8));
    assert_eq!(
        gauss.nodes[..3],
        [
            0.019855071751231884,
            0.10166676129318664,
            0.2372337950418355
        ]
    );
    let row = [
        0.048587535998912884,
        0.12085952499717317,
        0.07842666146947182,
        -0.01597510336187843,
        0.008371732720226163,
        -0.00464346586210448,
        0.0022257147752849,
        -0.0006188056952505154,
    ];
    assert_eq!(gauss.a[2], row);
    let radau = of(Family::Radau(3));
    assert_eq!(radau.nodes[0], 0.1550510257216822);
    assert_eq!(
        radau.a[0],
        [
            0.1968154772236604,
            -0.06553542585019839,
            0.02377097434822015
        ]
    );
    let lobatto = of(Family::Lobatto(3));
    assert_eq!(lobatto.a[1], [5.0 / 24.0, 1.0 / 3.0, -1.0 / 24.0]);
    assert_eq!(lobatto.weights, [1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0]);
}

#[test]
fn every_family_has_its_order_and_its_curve() {
    for (scheme, order) in built_in() {
        assert_eq!(scheme.order, order, "{:?}", scheme.nodes);
        assert!(scheme.nodes.is_sorted_by(|a, b| a < b));
        for (i, &node) in scheme.nodes.iter().enumerate() {
            for (j, curve) in scheme.curve.iter().enumerate() {
                assert!((chebyshev(curve, node) - scheme.runge_kutta[i][j]).abs() < 1e-15);
            }
            let top = |tau: f64| tau.powi(scheme.nodes.len() as i32 - 1);
            let terms = scheme.extrapolation[i].iter().zip(&scheme.nodes);
            let ahead: f64 = terms.map(|(share, &tau)| share * top(tau)).sum();
            assert!((ahead - top(1.0 + node)).abs() < 1e-10);
        }
    }
}

#[test]
fn the_symplectic_condition_is_exact() {
    for (scheme, _) in built_in() {
        for (row, &node) in scheme.mu.iter().zip(&scheme.nodes) {
            assert!(row.iter().all(|&mu| 1.0 - (1.0 - mu) == mu));
            assert!(node.fract() != 0.0 || row.iter().all(|&mu| mu == node));
        }
    }
    for s in 1..=8 {
        let mu = of(Family::Gauss(s)).mu;
        assert!((0..s).all(|i| (0..s).all(|j| 1.0 - mu[i][j] == mu[j][i])));
    }
}

#[test]
fn the_scheme_depends_only_on_the_span_of_the_basis() {
    for family in [Family::Gauss(4), Family::Lobatto(5), Family::Radau(3)] {
        let lagrange = of(family);
        let powers = monomials(&lagrange.weights, &lagrange.nodes).unwrap();
        assert_eq!(powers.order, lagrange.order);
        let mut pairs = powers.mu.iter().flatten().zip(lagrange.mu.iter().flatten());
        assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-13));
    }
}

/// Collocation at these nodes has order 3, but `Σ b_i (Σ_j â_ij)²` is not 1/3.
#[test]
fn the_partner_can_lower_the_order() {
    let scheme = monomials(&[-1.0 / 6.0, 8.0 / 9.0, 5.0 / 18.0], &[0.0, 0.25, 1.0]).unwrap();
    let (b, mu) = (&scheme.weights, &scheme.mu);
    let partner = |i: usize| (0..3).map(|j| b[j] * (1.0 - mu[j][i])).sum::<f64>();
    let condition: f64 = (0..3).map(|i| b[i] * partner(i).powi(2)).sum();
    assert!((condition - 1.0 / 3.0).abs() > 1e-3);
    assert_eq!(scheme.order, 2);
}

#[test]
fn a_basis_need_not_be_smooth() {
    let root = |graph: &mut Graph, tau| vec![Id::ONE, graph.sqrt(tau)];
    let scheme = custom(root, &[1.0 / 3.0, 2.0 / 3.0], &[0.0, 1.0]).unwrap();
    assert!((scheme.b[1] - 2.0 / 3.0).abs() < 1e-15);
    assert_eq!(scheme.order, 1);
    let jump = |graph: &mut Graph, tau| {
        let edge = graph.constant(0.3);
        let early = graph.lt(tau, edge);
        vec![Id::ONE, graph.select(early, Id::ONE, Id::ZERO)]
    };
    assert!((custom(jump, &[0.3, 0.7], &[0.0, 1.0]).unwrap().b[1] - 0.3).abs() < 1e-15);
}

#[test]
fn each_fault_is_named() {
    let says = |result: Result<Tableau, String>, words: &str| {
        let message = result.unwrap_err();
        assert!(message.contains(words), "{message}");
    };
    says(monomials(&[0.5, 0.5], &[0.5, 0.5]), "singular");
    let sine = |graph: &mut Graph, tau| {
        let angle = graph.scale(PI, tau);
        vec![Id::ONE, graph.unary(Function::Sin, angle)]
    };
    says(custom(sine, &[0.5, 0.5], &[0.0, 1.0]), "singular");
    let pole = |graph: &mut Graph, tau| vec![graph.powi(tau, -1)];
    says(custom(pole, &[1.0], &[0.0]), "not finite at the node 0");
    says(custom(pole, &[1.0], &[0.5]), "not finite");
    says(monomials(&[0.5, 0.6], &[0.0, 1.0]), "sum to 1.1");
    says(monomials(&[0.4, 0.6], &[0.0, 1.0]), "[0.5, 0.5]");
}
