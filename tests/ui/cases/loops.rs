//! Only a loop that tests its own result is warned of.
#![deny(deprecated)]

use dhj::prelude::*;

#[generating_function(value = |[m]: [f64; 1]| {
    let mut e = m;
    for _ in 0..8 {
        let residual = e - 0.3 * e.sin() - m;
        if residual.abs() < 1e-14 {
            break;
        }
        e -= residual / (1.0 - 0.3 * e.cos());
    }
    e
})]
struct Newton;

#[dhj::formula]
fn exponential(x: f64) -> f64 {
    let (mut sum, mut term, mut n) = (1.0, 1.0, 1);
    while n < 20 {
        term *= x / f64::from(n);
        if term.abs() < 1e-17 {
            return sum;
        }
        sum += term;
        n += 1;
    }
    sum
}

#[generating_function(value = |[x]: [f64; 1]| exponential(x))]
struct Series;

#[generating_function(value = |[x]: [f64; 1]| {
    let mut tax = 0.0;
    for (floor, rate) in [(0.0, 0.1), (1.0, 0.2), (2.0, 0.1)] {
        if x < floor {
            break;
        }
        tax += rate * (x - floor);
    }
    tax
})]
struct Brackets;

#[generating_function(value = |q: [f64; 3]| {
    let mut load = 0.0;
    #[allow(deprecated)]
    for x in q {
        load += x;
        if load > 1.0 {
            break;
        }
    }
    load
})]
struct Allowed;

fn main() {}
