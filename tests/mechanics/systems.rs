//! Continuous models under a scheme of each family.

use dhj::prelude::*;

/// Declares a model with the schemes that [`each_scheme`] runs through.
macro_rules! with_every_scheme {
    ($attribute:ident $name:ident $($formula:tt)*) => {
        #[$attribute(
            schemes(
                euler, stormer_verlet, midpoint, gauss(3), lobatto(3), radau(2),
                fourth = composition(4), sixth = composition(6), eighth = composition(8),
            ),
            value = $($formula)*
        )]
        pub struct $name;
    };
}

/// Runs `$body` with `$scheme` making each scheme of `$model` from a step, and `$order` its order.
macro_rules! each_scheme {
    ($model:expr, |$scheme:ident, $order:pat_param| $body:expr) => {
        each_scheme!(@ $model, $scheme, $order, $body,
            euler 1, stormer_verlet 2, midpoint 2, gauss 6, lobatto 4, radau 3, fourth 4, sixth 6, eighth 8)
    };
    (@ $model:expr, $scheme:ident, $order:pat_param, $body:expr, $($name:ident $expected:literal),*) => {{$({
        println!("{}", stringify!($name));
        let ($scheme, $order) = (|h: f64| $model.$name(h), $expected);
        $body;
    })*}};
}
pub(crate) use each_scheme;

with_every_scheme!(hamiltonian Kepler |q: [f64; 2], p: [f64; 2]| {
    (p[0] * p[0] + p[1] * p[1]) / 2.0 - 1.0 / q[0].hypot(q[1])
});

with_every_scheme!(lagrangian KeplerLagrangian |q: [f64; 2], v: [f64; 2]| {
    (v[0] * v[0] + v[1] * v[1]) / 2.0 + 1.0 / q[0].hypot(q[1])
});

pub const KEPLER_START: State<2> = State::new([0.4, 0.0], [0.0, 2.0]);

with_every_scheme!(hamiltonian DoublePendulum |q: [f64; 2], p: [f64; 2]| {
    let c = (q[0] - q[1]).cos();
    let kinetic = (p[0] * p[0] + 2.0 * p[1] * p[1] - 2.0 * p[0] * p[1] * c) / (2.0 * (2.0 - c * c));
    kinetic - 2.0 * q[0].cos() - q[1].cos()
});

with_every_scheme!(lagrangian DoublePendulumLagrangian |q: [f64; 2], v: [f64; 2]| {
    let kinetic = v[0] * v[0] + v[1] * v[1] / 2.0 + v[0] * v[1] * (q[0] - q[1]).cos();
    kinetic + 2.0 * q[0].cos() + q[1].cos()
});

// An oscillator with friction 0.4, `q̈ + 0.4 q̇ + q = 0`: both energies change with time.
with_every_scheme!(hamiltonian Damped |t: f64, q: [f64; 1], p: [f64; 1]| {
    (-0.4 * t).exp() * p[0] * p[0] / 2.0 + (0.4 * t).exp() * q[0] * q[0] / 2.0
});

with_every_scheme!(hamiltonian Free |_q: [f64; 1], p: [f64; 1]| p[0] * p[0] / 20.0);

with_every_scheme!(hamiltonian Oscillator |q: [f64; 1], p: [f64; 1]| (p[0] * p[0] + q[0] * q[0]) / 2.0);
