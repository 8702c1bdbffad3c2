//! How marked items reach each other, and their private fields.

use dhj::prelude::*;

#[dhj::formula]
mod air {
    pub fn density(h: f64) -> f64 {
        (-h).exp()
    }

    pub fn load(h: f64, v: f64) -> f64 {
        super::wing::lift(h, v) / density(v)
    }
}

#[dhj::formula]
mod wing {
    pub fn lift(h: f64, v: f64) -> f64 {
        super::air::density(h) * v * v
    }
}

struct Circle(f64);

#[dhj::formula]
impl Circle {
    fn radius(&self, x: f64) -> f64 {
        self.0 + x * x
    }

    fn area(&self, x: f64) -> f64 {
        diameter(self, x).powi(2)
    }
}

#[dhj::formula]
fn diameter(circle: &Circle, x: f64) -> f64 {
    2.0 * circle.radius(x)
}

#[test]
fn items_that_refer_to_each_other() {
    #[hamiltonian(value = |q: [f64; 1], p: [f64; 1]| air::load(q[0], p[0]) + self.0.area(q[0]))]
    struct Model(Circle);
    check!(Model(Circle(0.5)));
}

#[test]
fn formulas_inside_a_function_call_each_other() {
    #[dhj::formula]
    fn inner(x: f64) -> f64 {
        x.sin()
    }
    #[dhj::formula]
    fn outer(x: f64) -> f64 {
        inner(inner(x))
    }
    #[hamiltonian(value = |q: [f64; 1], p: [f64; 1]| outer(q[0] * p[0]))]
    struct Model;
    check!(Model);
}

mod attribute_names {
    #[dhj::formula]
    fn link(x: f64) -> f64 {
        x.cos()
    }

    #[dhj::formula]
    fn path(x: f64) -> f64 {
        x * link(x)
    }

    formulas! {
        a_function_may_have_the_name_of_an_attribute: |q: [f64; 1], p: [f64; 1]| path(q[0]) * link(p[0]);
    }
}

mod vehicles {
    use dhj::nalgebra::{Isometry3, Point3};

    pub struct Tyre(f64);

    #[dhj::formula]
    impl Tyre {
        fn force(&self, slip: f64) -> f64 {
            self.0 * slip.atan()
        }
    }

    pub struct Train<const N: usize> {
        front: Box<Tyre>,
        others: [Tyre; N],
        mount: Isometry3<f64>,
        mass: f64,
    }

    #[dhj::formula]
    impl<const N: usize> Train<N> {
        pub fn pull(&self, slip: [f64; N]) -> f64 {
            let others: &[Tyre; N] = &self.others;
            let mount: &Isometry3<f64> = &self.mount;
            let mass: f64 = self.mass;
            let sum: f64 = (0..N).map(|i| Tyre::force(&others[i], slip[i])).sum();
            Tyre::force(&self.front, sum) * (mount * Point3::new(slip[0], 0.0, 1.0)).y / mass
        }
    }

    pub fn train() -> Train<2> {
        Train {
            front: Box::new(Tyre(0.9)),
            others: [Tyre(0.7), Tyre(1.1)],
            mount: Isometry3::new([1.0, 2.0, 3.0].into(), [0.2, 0.4, -0.7].into()),
            mass: 3.0,
        }
    }
}

#[test]
fn private_fields_whose_types_are_shown() {
    #[hamiltonian(value = |q: [f64; 2], p: [f64; 2]| self.0.pull(q) * p[0])]
    struct Model(vehicles::Train<2>);
    check!(Model(vehicles::train()));
}
