use dhj::prelude::*;
use dhj::root;

#[generating_function(value = |q: [f64; 1]| root(|x| x * x - q[0], 1.0))]
struct BareName;

#[generating_function(value = |q: [f64; 1]| {
    dhj::lookup(if q[0] > 0.0 { &self.0 } else { &self.1 }, q)
})]
struct ChosenTable(Lookup<1>, Lookup<1>);

#[generating_function(value = |q: [f64; 5]| dhj::lookup(&self.0, q))]
struct FiveAxes(Lookup<5>);

#[generating_function(value = |q: [f64; 1]| dhj::root(|x| x.map(|x| x - q[0]), [0.0; 9])[0])]
struct NineUnknowns;

#[generating_function(value = |q: [f64; 1]| dhj::root(|x| [x[0] - q[0]], [0.0; 2])[0])]
struct TooFewEquations;

fn main() {}
