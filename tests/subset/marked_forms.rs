//! The less usual forms of marked items.

use dhj::prelude::*;

mod library {
    use super::*;
    use dhj::nalgebra::*;
    pub struct Chain<const N: usize> {
        pub k: [f64; N],
    }

    #[dhj::formula]
    impl<const N: usize> Chain<N> {
        pub fn v(&self, q: [f64; N]) -> f64 {
            (0..N).map(|i| self.k[i] * q[i].powi(4)).sum()
        }
    }

    #[hamiltonian(value = |q: [f64; 2], p: [f64; 2]| self.0.v(q) * Chain::v(&self.0, p))]
    struct M(Chain<2>);

    #[test]
    fn an_impl_that_is_generic_in_a_length() {
        check!(M(Chain { k: [1., 2.] }));
    }

    pub struct Wing {
        t: dhj::Lookup<1>,
        j: Matrix2<f64>,
        n: i32,
        on: bool,
        m: Vec<f64>,
        lim: Option<f64>,
    }

    #[dhj::formula]
    impl Wing {
        pub fn f(&self, x: Vector2<f64>) -> f64 {
            let s: f64 = x.iter().zip(&self.m).map(|(x, m)| x * m).sum();
            dhj::lookup(&self.t, [x.x])
                + x.dot(&(self.j * x))
                + x.y.powi(self.n)
                + if self.on { s } else { 0.0 }
                + if let Some(l) = self.lim { l * x.x } else { 0.0 }
                + self.m.iter().sum::<f64>()
        }
    }

    pub fn wing() -> Wing {
        Wing {
            t: dhj::Lookup::new(
                [vec![-2., -1., 1.5, 2.]],
                vec![0., 1., 0.5, 2.],
                Spline::Cubic,
            )
            .unwrap(),
            j: Matrix2::new(1., 2., 3., 4.),
            n: 3,
            on: true,
            m: vec![1., 2.],
            lim: Some(2.0),
        }
    }
}

#[hamiltonian(value = |q: dhj::nalgebra::Vector2<f64>, p: dhj::nalgebra::Vector2<f64>| self.0.f(q) * p.x)]
struct Winged(library::Wing);
#[test]
fn private_fields_of_each_kind() {
    check!(Winged(library::wing()));
}

mod functions {
    use super::*;
    #[dhj::formula]
    fn acc(out: &mut [f64; 2], x: &[f64], k: usize) {
        for o in out.iter_mut() {
            *o += x[k] * x.len() as f64;
        }
    }

    #[dhj::formula]
    fn wave(t: f64, x: f64) -> f64 {
        use std::f64::consts::*;
        (TAU * t).sin() * x * x
    }

    #[dhj::formula]
    const fn sq(x: f64) -> f64 {
        x * x
    }

    #[dhj::formula]
    fn ms<const N: usize>(x: [f64; N]) -> f64 {
        x.map(sq).iter().sum::<f64>() / N as f64
    }

    #[hamiltonian(value = |t: f64, q: [f64; 2], p: [f64; 2]| { let mut o = p; acc(&mut o, &q, 1); o[0] * o[1] + wave(t, q[0]) + ms(q) + q.map(sq)[0] })]
    struct M;

    #[test]
    fn references_local_imports_and_functions_as_values() {
        check!(M, 0.3);
    }
}

mod placement {
    use super::*;
    macro_rules! mk {
        ($n:ident, $k:expr) => {
            mod $n {
                const K: f64 = $k;
                #[dhj::formula]
                pub fn f(x: f64) -> f64 {
                    K * x * x
                }
            }
        };
    }
    mk!(x, 1.0);
    mk!(y, 2.0);
    #[hamiltonian(value = |q: [f64; 1], p: [f64; 1]| x::f(q[0]) * y::f(p[0]))]
    struct M;

    #[test]
    fn a_macro_writes_one_formula_twice() {
        check!(M);
    }

    pub struct Both {
        k: f64,
    }

    #[dhj::formula]
    #[hamiltonian]
    impl Both {
        pub fn value(&self, q: [f64; 1], p: [f64; 1]) -> f64 {
            self.k * x::f(q[0]) + p[0] * p[0]
        }
    }

    #[hamiltonian(value = |q: [f64; 1], p: [f64; 1]| self.0.value(q, p).sin())]
    struct N(Both);

    #[test]
    fn a_model_is_a_formula_of_another() {
        check!(Both { k: 2.0 });
        check!(N(Both { k: 2.0 }));
    }

    #[dhj::formula]
    pub mod inner {
        pub const N: usize = 2;
        pub type V = [f64; N];
        pub fn g(x: V) -> f64 {
            x[0] * x[1]
        }
        #[dhj::hamiltonian(value = |q: V, p: [f64; N]| g(q) * g(p))]
        pub struct In;
    }

    #[hamiltonian(value = |q: inner::V, p: inner::V| inner::g(q) * p[0])]
    struct O;

    #[test]
    fn aliases_and_models_in_a_marked_module() {
        check!(O);
        check!(inner::In);
    }
}
