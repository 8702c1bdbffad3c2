use dhj::prelude::*;

const N: usize = 2;

#[discrete_hamiltonian(right = |q: [f64; 2], p: [f64; 3]| q[0] * p[0])]
struct Mismatched;

#[discrete_hamiltonian(right = |q: [f64; N], p: [f64; N]| q[0] * p[0] + q[1] * p[1])]
struct OuterLength;

struct GenericLength<const D: usize>;

#[hamiltonian(schemes(euler))]
impl<const D: usize> GenericLength<D> {
    fn value(&self, q: [f64; D], p: [f64; D]) -> f64 {
        q[0] * p[0]
    }
}

#[discrete_hamiltonian(rigth = |q: [f64; 1], p: [f64; 1]| q[0] * p[0])]
struct MisspeltKey;

#[discrete_lagrangian(value = |q, next| q[0] * next[0])]
struct Untyped;

struct Missing;

#[discrete_lagrangian]
impl Missing {}

#[hamiltonian(value = |k: i64, q: [f64; 1], p: [f64; 1]| k as f64 * q[0] * p[0])]
struct WrongClock;

#[hamiltonian]
fn not_a_type() {}

fn main() -> Result<(), dhj::Error> {
    let (one, two) = (State::new([1.0], [0.0]), State::new([1.0; 2], [0.0; 2]));
    Mismatched.step(two)?;
    OuterLength.advance_all(&mut [two], 3)?;
    GenericLength::<2>.euler(0.1).step_back(two)?;
    MisspeltKey.step(one)?;
    MisspeltKey.right([1.0], [2.0]);
    Untyped.value([1.0], [2.0]);
    Missing.action(one)?;
    WrongClock.d1(0, [1.0], [2.0]);
    not_a_type();
    Ok(())
}
