//! A free rigid body, whose position is a rotation matrix held orthogonal by constraints.

use dhj::nalgebra::{Matrix3, Vector3};
use dhj::prelude::*;

pub struct RigidBody {
    /// The principal moments of inertia.
    pub moments: [f64; 3],
}

/// `q[i]` is the body's axis `i`, and `v[i]` its velocity.
#[lagrangian(holonomic, schemes(moser_veselov = stormer_verlet, sixth = lobatto(4)))]
impl RigidBody {
    fn value(&self, _q: [Vector3<f64>; 3], v: [Vector3<f64>; 3]) -> f64 {
        (0..3)
            .map(|i| self.spread(i) * v[i].norm_squared() / 2.0)
            .sum()
    }

    fn holonomic(&self, q: [Vector3<f64>; 3]) -> [f64; 6] {
        [
            q[0].norm_squared() - 1.0,
            q[1].norm_squared() - 1.0,
            q[2].norm_squared() - 1.0,
            q[0].dot(&q[1]),
            q[1].dot(&q[2]),
            q[2].dot(&q[0]),
        ]
    }

    /// The second moment of the mass along axis `i`.
    fn spread(&self, i: usize) -> f64 {
        (self.moments[(i + 1) % 3] + self.moments[(i + 2) % 3] - self.moments[i]) / 2.0
    }
}

impl RigidBody {
    /// The body at the identity, with this angular momentum.
    pub fn start(&self, momentum: [f64; 3]) -> State<9> {
        let spin = Vector3::from(momentum).component_div(&Vector3::from(self.moments));
        let spreads = Matrix3::from_diagonal(&Vector3::from_fn(|i, _| self.spread(i)));
        let flat = |matrix: Matrix3<f64>| std::array::from_fn(|i| matrix[i]);
        State::new(
            flat(Matrix3::identity()),
            flat(spin.cross_matrix() * spreads),
        )
    }

    /// The angular momentum in the body's axes.
    pub fn momentum(z: &State<9>) -> [f64; 3] {
        let product = Matrix3::from_column_slice(&z.q).tr_mul(&Matrix3::from_column_slice(&z.p));
        let skew = product - product.transpose();
        [skew.m32, skew.m13, skew.m21]
    }

    pub fn energy(&self, z: &State<9>) -> f64 {
        let terms = Self::momentum(z).into_iter().zip(self.moments);
        terms.map(|(m, inertia)| m * m / (2.0 * inertia)).sum()
    }
}
