use dhj::prelude::*;

#[hamiltonian(schemes(euler), value = |q: [f64; 1], p: [f64; 1]| {
    let mut energy = p[0];
    for i in 0..1_000_000_000 {
        energy += (f64::from(i) * q[0]).cos();
    }
    energy
})]
struct LongLoop;

#[generating_function(value = |q: [f64; 1]| [q[0]; 1_000_000][0])]
struct LongArray;

#[generating_function(value = |q: [f64; 5000]| q[0])]
struct LongArgument;

#[generating_function(value = |q: [f64; 4000]| q.iter().map(|q| q.sin()).sum::<f64>().exp())]
struct DenseHessian;

struct Deep;

#[discrete_hamiltonian]
impl Deep {
    fn right(&self, q: [f64; 1], p: [f64; 1]) -> f64 {
        [[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[
        [[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[
        q[0] * p[0]
        ][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]
        ][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]
        ][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]
        ][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]][0]
    }
}

macro_rules! long_sum {
    ($q:ident, [] $($sum:tt)*) => {
        #[generating_function(value = |$q: [f64; 1]| 0.0 $($sum)*)]
        struct LongSum;
    };
    ($q:ident, [$doubling:tt $($rest:tt)*] $($sum:tt)*) => {
        long_sum!($q, [$($rest)*] $($sum)* $($sum)*);
    };
}

long_sum!(q, [1 2 3 4 5 6 7 8 9 10 11] + q[0]);

fn main() -> Result<(), dhj::Error> {
    let z = State::new([1.0], [0.0]);
    LongLoop.euler(0.1).step(z)?;
    LongArray.eval([1.0])?;
    LongArgument.eval([1.0; 5000])?;
    DenseHessian.eval([1.0; 4000])?;
    Deep.step(z)?;
    Ok(())
}
