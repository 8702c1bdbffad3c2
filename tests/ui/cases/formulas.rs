use dhj::prelude::*;

fn drag(x: f64) -> f64 {
    x * x
}

struct UnknownFunction;

#[discrete_hamiltonian]
impl UnknownFunction {
    fn right(&self, q: [f64; 1], p: [f64; 1]) -> f64 {
        q[0] * p[0] + drag(q[0])
    }
}

#[hamiltonian(schemes(midpoint), value = |q: [f64; 1], p: [f64; 1]| {
    (0..q[0] as usize).map(|_| p[0]).sum()
})]
struct VaryingRange;

#[hamiltonian(value = |q: [f64; 1], p: [f64; 1]| {
    let mut x = q[0];
    while x > p[0] {
        x /= 2.0;
    }
    x
})]
struct VaryingLoop;

#[generating_function(value = |q: [f64; 2]| q[if q[0] > 0.0 { 0 } else { 1 }])]
struct VaryingIndex;

struct Recursion;

#[lagrangian(schemes(fine = gauss(2)))]
impl Recursion {
    fn value(&self, q: [f64; 1], v: [f64; 1]) -> f64 {
        self.power(q[0], 3) + v[0]
    }

    fn power(&self, x: f64, n: u32) -> f64 {
        if n == 0 { 1.0 } else { x * self.power(x, n - 1) }
    }
}

#[discrete_lagrangian(value = |q: [f64; 2], next: [f64; 2]| {
    (0..2).map(|i| q[i] * next[i + 1]).sum()
})]
struct OutOfRange;

struct HiddenLoop<'a> {
    obstacles: &'a [f64],
}

#[hamiltonian]
impl HiddenLoop<'_> {
    fn value(&self, q: [f64; 1], p: [f64; 1]) -> f64 {
        let mut energy = p[0] * p[0];
        for x in self.obstacles {
            energy += 1.0 / (q[0] - x);
        }
        energy
    }
}

#[discrete_hamiltonian(right = |q: [f64; 2], p: [f64; 2]| q[0] * p[0] + q[1] * p[0] + p[1] * p[1])]
struct Singular;

fn main() -> Result<(), dhj::Error> {
    let z = State::new([1.0], [0.0]);
    let _ = UnknownFunction.step(z)?.q[0].abs() + UnknownFunction.d1([1.0], [2.0])[0];
    let _ = UnknownFunction.hessian([1.0], [2.0]).d12[(0, 0)];
    let _ = VaryingRange.midpoint(0.1).starting_at(1.0).advance(z, 10)?;
    let _ = VaryingLoop.value([1.0], [2.0]) + VaryingLoop.d2([1.0], [2.0])[0];
    let _ = VaryingIndex.eval([1.0, 2.0])?.gradient;
    let _ = dhj::hamilton_jacobi::f_plus(&OutOfRange, &VaryingIndex, 0, [1.0, 2.0])?;
    let _ = Recursion.fine(0.1).orbit(z).take(3).count();
    let _ = HiddenLoop { obstacles: &[] }.all_derivatives([1.0], [2.0]);
    let _ = Singular.jacobian(State::new([1.0; 2], [0.0; 2]))?.qp;
    assert!(Singular::EXPLICIT);
    Ok(())
}
