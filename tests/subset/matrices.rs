//! nalgebra's vectors and matrices as arguments, locals and fields.

use dhj::nalgebra::{
    Matrix2, Matrix2x3, Matrix3, Rotation2, Rotation3, SMatrix, SVector, Unit, Vector2, Vector3,
    matrix, vector,
};
use dhj::prelude::*;

type Vec3 = Vector3<f64>;

formulas! {
    vector_algebra: |q: Vector3<f64>, p: Vector3<f64>| {
        let mut r = 2.0 * q - p / 3.0 + Vector3::z();
        r += -q.cross(&p) * q.x;
        r.y *= p[2];
        r *= 0.5;
        r.norm() + r.normalize().dot(&p) + q.component_mul(&p).norm_squared() + r.map(f64::sin).sum() + q.xy().perp(&p.xy())
    };
    the_layout_of_each_constructor: |q: [f64; 2], p: [f64; 2]| {
        let ([a, b], [c, d]) = (q, p);
        let all = [
            Matrix2::new(a, b, c, d),
            matrix![a, b; c, d],
            Matrix2::from([q, p]),
            Matrix2::from_row_slice(&[a, b, c, d]),
            Matrix2::from_column_slice(&[a, b, c, d]),
            Matrix2::from_columns(&[q.into(), vector![c, d]]),
            Matrix2::from_fn(|i, j| q[i] * p[j]),
            Matrix2::from_diagonal(&Vector2::from(p)) + Matrix2::identity(),
        ];
        all.iter().fold(1.0, |sum, m| sum * 0.9 + m[(0, 1)] * m.m11 + m[1] * m[3] * 2.0)
    };
    products: |q: SVector<f64, 3>, p: SVector<f64, 3>| {
        let jacobian = Matrix2x3::new(q[0].cos(), q[1], 0.0, 1.0, q[2].sin(), q[0]);
        let mass = jacobian.transpose() * jacobian + q * q.transpose();
        (p.transpose() * mass * p)[0] + mass.trace() * mass.determinant() + (jacobian * p).amax()
    };
    parts: |q: SVector<f64, 4>, p: SVector<f64, 4>| {
        let mut m = SMatrix::<f64, 3, 4>::zeros();
        m.set_row(0, &q.transpose());
        m.fixed_view_mut::<2, 1>(1, 2).copy_from(&p.fixed_rows::<2>(1));
        m[(2, 0)] = p.w;
        let copy = m;
        m.column_mut(2)[1] *= 3.0;
        (m * p).norm_squared() + copy.column(2).dot(&q.fixed_rows::<3>(1)) + m.row(2).sum()
    };
    solves_of_a_mass_matrix: |q: Vector3<f64>, p: Vector3<f64>| {
        let mass = Matrix3::from_fn(|i, j| (q[i] - q[j]).cos() + if i == j { 1.0 } else { 0.0 });
        let by_inverse = mass.try_inverse().expect("positive definite") * p;
        let by_cholesky = mass.cholesky().unwrap().solve(&q);
        p.dot(&by_inverse) + by_cholesky.x
    };
    a_solve_that_needs_a_pivot: |q: Vector3<f64>, p: Vector3<f64>| {
        let m = matrix![0.0, 2.0, q.x; 3.0, q.y, 0.0; q.z, 0.0, 4.0];
        match m.lu().solve(&p) {
            Some(x) => x.dot(&q),
            None => f64::NAN,
        }
    };
    a_solve_of_order_five: |q: [f64; 5], p: [f64; 5]| {
        let mass = SMatrix::<f64, 5, 5>::from_fn(|i, j| if i == j { 5.0 } else { q[i] * q[j] });
        let p = SVector::<f64, 5>::from(p);
        p.dot(&mass.lu().solve(&p).unwrap())
    };
    rotations: |q: Vector3<f64>, p: Vector3<f64>| {
        let attitude = Rotation3::from_euler_angles(q.x, q.y, q.z);
        let joint = Rotation3::from_axis_angle(&Unit::new_normalize(vector![1.0, 2.0, 3.0]), p.x);
        (attitude * joint.inverse() * p).y + attitude.matrix()[(2, 1)] + (Rotation2::new(q.x) * p.xy()).x + q.angle(&p)
    };
    an_alias_from_outside: |q: [f64; 3], p: [f64; 3]| Vec3::new(q[1], q[0], 1.0).cross(&Vec3::from(p)).push(q[2]).norm();
    arrays_of_vectors: |q: [f64; 4], p: [f64; 4]| {
        let bodies: [Vector2<f64>; 2] = std::array::from_fn(|i| Vector2::from_column_slice(&q[2 * i..2 * i + 2]));
        let centre = bodies.iter().sum::<Vector2<f64>>() / 2.0;
        let right: Vector2<f64> = bodies.into_iter().filter(|body| body.x > 0.0).sum();
        let [x, y]: [f64; 2] = (centre + right).into();
        x * p[0] + y * p[3] + 1.0 / (bodies[0] - bodies[1]).norm()
    };
}

/// Both spellings of one formula. Only the struct's shows the macro the types of the fields.
macro_rules! with_fields {
    ($($name:ident: |$this:ident, $q:ident, $p:ident| $body:expr;)*) => {$(
        #[test]
        fn $name() {
            #[hamiltonian(value = |$q: Vector3<f64>, $p: Vector3<f64>| $body)]
            #[allow(dead_code)]
            struct Seen { mass: f64, axis: Vector3<f64>, inertia: Matrix3<f64>, output: Matrix2x3<f64> }
            #[allow(dead_code)]
            struct Hidden { mass: f64, axis: Vector3<f64>, inertia: Matrix3<f64>, output: Matrix2x3<f64> }
            #[hamiltonian]
            impl Hidden {
                fn value(&$this, $q: Vector3<f64>, $p: Vector3<f64>) -> f64 { $body }
            }
            let (mass, axis) = (1.7, vector![0.3, -0.5, 0.8]);
            let inertia = matrix![2.0, 0.3, 0.1; 0.4, 3.0, -0.2; 0.0, 0.5, 4.0];
            let output = matrix![1.0, 2.0, 3.0; -0.5, 0.25, 0.0];
            check!(Seen { mass, axis, inertia, output });
            check!(Hidden { mass, axis, inertia, output });
        }
    )*};
}

with_fields! {
    fields_in_sums_and_products: |self, q, p| {
        (self.mass * q - self.axis).norm() + p.dot(&(self.inertia * p)) / self.mass + self.axis.cross(&q).dot(&p) + self.axis.z * q.x * self.inertia[(1, 0)]
    };
    a_quadratic_form: |self, q, p| (q.transpose() * self.inertia * p)[(0, 0)] + (self.inertia.transpose() * q).y;
    a_field_that_is_not_square: |self, q, p| (self.output * q - p.xy()).norm_squared();
    the_inverse_of_a_field: |self, q, p| {
        p.dot(&(self.inertia.try_inverse().unwrap() * p)) + self.inertia.lu().solve(&q).unwrap().x
    };
    a_number_times_a_vector_field: |self, q, p| {
        let along: Vector3<f64> = self.axis * p.x;
        (p - q.dot(&self.axis) * self.axis).norm_squared() + along.dot(&q) + q.dot(&(-(self.mass * q.y * self.axis)))
    };
    a_field_in_a_mass_matrix: |self, q, p| {
        let mut mass = self.inertia + self.mass * q * q.transpose();
        mass[(0, 0)] += q.y.cos();
        p.dot(&(mass.try_inverse().unwrap() * p))
    };
    a_matrix_times_a_field: |self, q, p| {
        let m = q * p.transpose();
        (m * self.axis).norm() + (m * self.inertia * m).trace() + (m * self.mass * p).x + (m * self.output.transpose() * p.xy()).z
    };
    a_row_times_a_field: |self, q, p| (q.transpose() * self.axis)[(0, 0)] * p.x;
    a_rotation_made_of_fields: |self, q, p| (Rotation3::new(self.axis).matrix() * q).dot(&p);
}
