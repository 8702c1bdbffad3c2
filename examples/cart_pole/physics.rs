//! A pole on a cart. This is the only place that knows its equations.

use std::array::from_fn;

const GRAVITY: f64 = 9.81;

/// The masses of the cart and of the pole's tip, and the pole's length.
#[derive(Clone, Copy, Debug)]
pub struct CartPole {
    cart: f64,
    tip: f64,
    length: f64,
}

/// The angle is zero at the top.
#[dhj::formula]
impl CartPole {
    pub fn new(cart: f64, tip: f64, length: f64) -> Self {
        Self { cart, tip, length }
    }

    /// The accelerations of the cart and of the angle, with `force` on the cart.
    pub fn accelerations(&self, angle: f64, spin: f64, force: f64) -> [f64; 2] {
        let (sin, cos) = angle.sin_cos();
        let push = force + self.tip * sin * (self.length * spin * spin - GRAVITY * cos);
        let cart = push / (self.cart + self.tip * sin * sin);
        [cart, (GRAVITY * sin - cart * cos) / self.length]
    }

    /// The rate of the position, the angle and their velocities.
    pub fn rate(&self, q: [f64; 4], force: f64) -> [f64; 4] {
        let [cart, pole] = self.accelerations(q[1], q[3], force);
        [q[2], q[3], cart, pole]
    }

    /// What is conserved when there is no force.
    pub fn energy(&self, [_, angle, speed, spin]: [f64; 4]) -> f64 {
        let (sin, cos) = angle.sin_cos();
        let tip = (speed + self.length * spin * cos).hypot(self.length * spin * sin);
        (self.cart * speed * speed + self.tip * tip * tip) / 2.0
            + self.tip * GRAVITY * self.length * cos
    }
}

/// One step of the classical Runge–Kutta method.
#[dhj::formula]
pub fn rk4<const N: usize>(rate: impl Fn([f64; N]) -> [f64; N], q: [f64; N], h: f64) -> [f64; N] {
    let k1 = rate(q);
    let k2 = rate(from_fn(|i| q[i] + h / 2.0 * k1[i]));
    let k3 = rate(from_fn(|i| q[i] + h / 2.0 * k2[i]));
    let k4 = rate(from_fn(|i| q[i] + h * k3[i]));
    from_fn(|i| q[i] + h / 6.0 * (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i]))
}
