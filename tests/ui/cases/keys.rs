#![allow(unused)]

use dhj::prelude::*;

const STAGES: usize = 2;
const HALF: f64 = 0.5;
const PI: f64 = 3.0;

#[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| q[0] * p[0], left = |p: [f64; 1], q: [f64; 1]| q[0] * p[0])]
struct Both;

#[control_problem(schemes(gauss(2)), next = |q: [f64; 1], u: [f64; 1]| u, cost = |q: [f64; 1], u: [f64; 1]| u[0])]
struct Discrete;

#[generating_function(value = |q: [f64; 1]| q[0], value = |q: [f64; 1]| q[0])]
struct Twice;

#[generating_function(value = |q: &[f64; 1]| q[0])]
struct Reference;

#[generating_function(value = |q: f64| q)]
struct Number;

#[hamiltonian(value = |q: [f64; 1]| q[0])]
struct OneArgument;

struct Generic;

#[generating_function]
impl Generic {
    fn value<T>(&self, q: [f64; 1]) -> f64 {
        q[0]
    }
}

struct KeyOnBlock;

#[generating_function(value = |q: [f64; 1]| q[0])]
impl KeyOnBlock {}

#[generating_function(sizes(N = [2]), value = |q: [f64; N]| {
    fn first<const N: usize>(q: [f64; N]) -> f64 {
        q[0]
    }
    first(q)
})]
struct SecondMeaning<const N: usize>;

#[hamiltonian(
    schemes(gauss(STAGES)),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct Stages;

#[hamiltonian(
    schemes(own = galerkin([1.0])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct Unnamed;

#[hamiltonian(
    schemes(own = galerkin(points = [0.5])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct UnknownList;

#[hamiltonian(
    schemes(own = galerkin(nodes = [0.5], nodes = [0.5])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct ListTwice;

#[hamiltonian(
    schemes(own = galerkin(basis = |tau| [1.0], weights = [1.0], nodes = [HALF])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct OuterConstant;

#[hamiltonian(
    schemes(own = galerkin(basis = |tau| [1.0], weights = [1.0], nodes = [PI / 6.0])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct OwnPi;

#[hamiltonian(
    schemes(own = galerkin(basis = |tau| [(tau - 0.25).sqrt()], weights = [1.0], nodes = [0.5])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct NotANumber;

#[hamiltonian(
    schemes(own = galerkin(basis = |tau| [1.0 / tau], weights = [1.0], nodes = [0.5])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct Pole;

#[hamiltonian(
    schemes(own = galerkin(basis = |tau| [tau.sin() / tau], weights = [1.0], nodes = [0.0])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct AtNode;

#[hamiltonian(
    schemes(own = galerkin(basis = |tau| [1.0, tau], weights = [0.5, 0.5], nodes = [0.5, 0.5])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct EqualNodes;

#[hamiltonian(
    schemes(own = galerkin(basis = |tau| [1.0], weights = [2.0], nodes = [0.5])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct Inconsistent;

#[hamiltonian(
    schemes(own = galerkin(basis = |tau| [(1e9 * tau).cos()], weights = [1.0], nodes = [0.5])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct Oscillating;

#[hamiltonian(
    schemes(own = galerkin(basis = |tau| [tau.exp()], weights = [1.0], nodes = [0.5])),
    value = |q: [f64; 1], p: [f64; 1]| q[0] * p[0],
)]
struct Inexact;

fn main() {}
