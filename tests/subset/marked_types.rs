//! Conversions, comparisons, traits and lengths of the types in a marked module.

use dhj::prelude::*;

#[dhj::formula]
mod units {
    #[derive(Clone, Copy, PartialEq, PartialOrd)]
    pub struct Kelvin(pub f64);

    /// Its fields are not in the order of their names.
    #[derive(PartialEq, PartialOrd)]
    pub struct Rank {
        pub tier: f64,
        pub score: f64,
    }

    pub const FREEZING: Kelvin = Kelvin(2.0);

    impl From<f64> for Kelvin {
        fn from(celsius: f64) -> Self {
            Self(celsius + 2.0)
        }
    }

    impl From<[f64; 2]> for Kelvin {
        fn from([a, b]: [f64; 2]) -> Self {
            Self(a * b)
        }
    }

    impl From<Kelvin> for f64 {
        fn from(t: Kelvin) -> f64 {
            t.0 * t.0
        }
    }
}
use units::{FREEZING, Kelvin, Rank};

#[dhj::formula]
fn length(x: impl Into<[f64; 2]>) -> f64 {
    let [a, b]: [f64; 2] = x.into();
    a.hypot(b)
}

formulas! {
    a_parameter_that_converts: |q: [f64; 2], p: [f64; 2]| length(q) * length(dhj::nalgebra::Vector2::from(p));
    conversions: |q: [f64; 2], p: [f64; 2]| {
        let (a, b): (Kelvin, Kelvin) = (q[0].into(), p.into());
        let square: f64 = a.into();
        square * b.0 + f64::from(b) + Kelvin::from(q).0
    };
    derived_comparisons: |q: [f64; 2], p: [f64; 2]| {
        let rank = |x: [f64; 2]| Rank { score: x[1], tier: x[0].signum() };
        let first = if rank(q) <= rank(p) { q[0] } else { p[1] };
        let cold = Kelvin(q[1] + 2.0) < FREEZING && rank(q) != rank(p);
        if cold || (p[0], q[0]) > (0.5, 0.0) { first.sin() } else { first.exp() }
    };
}

#[dhj::formula]
mod potentials {
    pub trait Pair {
        const CUTOFF: f64 = 0.5;
        fn energy(&self, r: f64) -> f64;
        fn shifted(&self, r: f64) -> f64 {
            self.energy(r) - self.energy(Self::CUTOFF)
        }
    }

    pub struct Morse(pub f64);
    pub struct Spring(pub f64);

    impl Pair for Morse {
        fn energy(&self, r: f64) -> f64 {
            (1.0 - (-self.0 * r).exp()).powi(2)
        }
    }

    impl Pair for Spring {
        fn energy(&self, r: f64) -> f64 {
            self.0 * r * r
        }
        fn shifted(&self, r: f64) -> f64 {
            self.energy(r - 1.0)
        }
    }

    pub fn total(pair: &impl Pair, x: &[f64]) -> f64 {
        x.windows(2).map(|x| pair.shifted(x[1] - x[0])).sum()
    }
}

#[test]
fn default_methods_of_a_trait() {
    use potentials::*;
    #[hamiltonian(value = |q: [f64; 3], p: [f64; 3]| total(&self.0, &q) * total(&self.1, &p))]
    struct Model(Morse, Spring);
    check!(Model(Morse(1.5), Spring(0.7)));
}

#[dhj::formula]
mod tensors {
    use std::array::from_fn;

    #[derive(Clone, Copy)]
    pub struct Square<const N: usize>(pub [[f64; N]; N]);

    impl<const N: usize> std::ops::Mul for Square<N> {
        type Output = Self;
        fn mul(self, b: Self) -> Self {
            Square(from_fn(|i| {
                from_fn(|j| (0..N).map(|k| self.0[i][k] * b.0[k][j]).sum())
            }))
        }
    }

    impl Square<1> {
        pub fn determinant(&self) -> f64 {
            self.0[0][0]
        }
    }

    impl Square<2> {
        pub fn determinant(&self) -> f64 {
            self.0[0][0] * self.0[1][1] - self.0[0][1] * self.0[1][0]
        }
    }

    pub fn trace<const N: usize>(m: &Square<N>) -> f64 {
        (0..N).map(|i| m.0[i][i]).sum()
    }
}

#[test]
fn the_lengths_of_a_type_come_from_its_fields() {
    use tensors::{Square, trace};
    #[hamiltonian(value = |q: [f64; 2], p: [f64; 2]| {
        let f = self.0 * Square([q, p]);
        trace(&(f * f)) * f.determinant() + Square([[q[0]]]).determinant()
    })]
    struct Model(Square<2>);
    check!(Model(Square([[1.0, 0.2], [-0.4, 0.9]])));
}
