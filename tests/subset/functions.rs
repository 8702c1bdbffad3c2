//! Closures, nested functions, and the helpers and constants of an impl.

use dhj::prelude::*;

formulas! {
    closures_as_arguments_and_results: |q: [f64; 2], p: [f64; 2]| {
        fn twice(f: impl Fn(f64) -> f64, x: f64) -> f64 {
            f(f(x))
        }
        let times = |factor: f64| move |x: f64| factor * x.sin();
        let (a, b) = (times(p[0]), times(p[1]));
        twice(a, q[0]) * twice(&b, q[1]) + twice(f64::cos, q[0])
    };
    a_move_closure_has_its_own_copy: |q: [f64; 1], p: [f64; 1]| {
        let mut x = q[0];
        let mut next = move || {
            x *= p[0];
            x
        };
        x += 1.0;
        let mut copy = next;
        next() + 2.0 * next() * x + 4.0 * copy()
    };
    nested_items: |q: [f64; 3], p: [f64; 3]| {
        let sum = dot(&q, &p) * dot(&[q[0], SCALE], &[p[1], p[2]]);
        const SCALE: f64 = 1.0 / 3.0;
        fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
            (0..N).map(|i| a[i] * b[i]).sum::<f64>() * SCALE
        }
        sum
    };
}

struct Chain {
    stiffness: [f64; 2],
}

#[hamiltonian]
impl Chain {
    const MASSES: usize = 3;
    const SPRINGS: usize = Self::MASSES - 1;
    const MASS: [f64; Self::MASSES] = [1.0, 2.0, 0.5];

    fn value(&self, q: [f64; Self::MASSES], p: [f64; Chain::MASSES]) -> f64 {
        let mut energy = Self::kinetic(&p);
        self.add_springs(Self::stretches(q), &mut energy);
        energy + Self::spring(self, 0, q[0])
    }

    fn kinetic(p: &[f64]) -> f64 {
        p.iter()
            .zip(Self::MASS)
            .map(|(p, m)| p * p / (2.0 * m))
            .sum()
    }

    fn stretches(q: [f64; Self::MASSES]) -> [f64; Self::SPRINGS] {
        std::array::from_fn(|i| q[i + 1] - q[i])
    }

    fn add_springs(&self, stretches: [f64; Self::SPRINGS], energy: &mut f64) {
        for (i, stretch) in stretches.into_iter().enumerate() {
            if stretch < -1.0 {
                return;
            }
            *energy += self.spring(i, stretch);
        }
    }

    fn spring(&self, i: usize, stretch: f64) -> f64 {
        self.stiffness[i] * stretch.powi(4)
    }

    /// The formula does not call this, so it may hold anything.
    fn describe(&self) -> String {
        format!("{:?}", self.stiffness)
    }
}

#[test]
fn helpers_and_constants() {
    let chain = Chain {
        stiffness: [3.0, 0.7],
    };
    check!(chain);
    assert_eq!(chain.describe(), "[3.0, 0.7]");
}
