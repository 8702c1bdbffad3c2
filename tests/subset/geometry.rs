//! nalgebra's rotations, quaternions, points and isometries, against nalgebra itself.

use dhj::nalgebra::{
    Isometry2, Isometry3, Point2, Point3, Quaternion, Rotation2, Rotation3, Translation2,
    Translation3, Unit, UnitComplex, UnitQuaternion, Vector2, Vector3, point,
};

/// Weighs the entries unequally, so that none can stand in for another.
#[dhj::formula]
fn weigh(v: Vector3<f64>) -> f64 {
    v.x + 2.0 * v.y - 3.5 * v.z
}

formulas! {
    rotations: |q: Vector3<f64>, p: Vector3<f64>| {
        let about_z = Rotation3::from_axis_angle(&Vector3::z_axis(), q.x);
        let oblique = Rotation3::from_axis_angle(&Unit::new_normalize(p), q.y);
        weigh(about_z * oblique * p + Rotation3::new(q).inverse_transform_vector(&p) + q.cross_matrix() * p)
            + (about_z * Point3::from(q)).y + Rotation2::new(q.z).angle()
    };
    normalising: |q: Vector3<f64>, p: Vector3<f64>| {
        let axis = Unit::try_new(p, 1.0).map_or(q, |unit| unit.into_inner());
        weigh(q.try_normalize(1.0).unwrap_or(p) + axis + q.cap_magnitude(1.0))
    };
    quaternions: |q: Vector3<f64>, p: Vector3<f64>| {
        let (a, b) = (Quaternion::new(q.x, q.y, p.x, p.y), Quaternion::from_parts(q.z, p));
        let c = (0.5 * a * b.conjugate() - Quaternion::from_imag(q) / 3.0 + -b).normalize();
        weigh(c.imag()) + c.w * a.norm() + c.coords[1] + a.dot(&b)
    };
    unit_quaternions: |q: Vector3<f64>, p: Vector3<f64>| {
        let a = UnitQuaternion::from_euler_angles(q.x, q.y, q.z) * UnitQuaternion::from_axis_angle(&Vector3::y_axis(), p.x);
        let b = UnitQuaternion::from_quaternion(Quaternion::new(1.0, p.x, p.y, p.z));
        weigh(a * p + b.inverse() * q + (a / b).to_rotation_matrix() * q) + a.angle_to(&b) + b.quaternion().i
    };
    small_rotations: |q: Vector3<f64>, p: Vector3<f64>| weigh(UnitQuaternion::from_scaled_axis(q * 0.06) * p);
    isometries: |q: Vector3<f64>, p: Vector3<f64>| {
        let a = Isometry3::new(p, q);
        let b = Translation3::new(q.x, 1.0, p.y) * UnitQuaternion::from_euler_angles(p.z, 0.0, 0.3);
        let tip = a * b.inverse() * point![q.z, 0.5, 1.0];
        weigh(tip - Point3::origin() + a * p + (b * a).translation.vector) + a.inverse_transform_point(&(tip + q))[1]
    };
    interpolation: |q: Vector3<f64>, p: Vector3<f64>| {
        let (a, b) = (UnitQuaternion::new(q * 2.5), UnitQuaternion::new(p * 2.5));
        let pose = Isometry3::new(p, q).lerp_slerp(&Isometry3::new(q, p), 0.3);
        weigh(a.slerp(&b, q.x).imag() + a.nlerp(&b, 0.3) * p + q.slerp(&p, p.y) + pose * p + pose.translation.vector)
    };
    matrices_of_rotations: |q: Vector3<f64>, p: Vector3<f64>| {
        let (a, b) = (Rotation3::new(q * 2.5), Rotation3::new(p * 2.5));
        weigh(a.slerp(&b, q.x) * p + b.scaled_axis() + UnitQuaternion::from_rotation_matrix(&a).imag()) + a.angle_to(&b)
    };
    angles: |q: Vector3<f64>, p: Vector3<f64>| {
        let (roll, pitch, yaw) = UnitQuaternion::new(q).euler_angles();
        weigh(Vector3::new(roll, pitch, yaw) + UnitQuaternion::new(p * 3.0).scaled_axis()) + Rotation3::new(p).euler_angles().2
    };
    between_vectors: |q: Vector3<f64>, p: Vector3<f64>| {
        let a = UnitQuaternion::rotation_between(&q, &p).unwrap_or(UnitQuaternion::identity());
        weigh(a.imag() + Rotation3::rotation_between(&p, &Vector3::z()).unwrap() * q)
    };
    between_in_the_plane: |q: Vector2<f64>, p: Vector2<f64>| {
        let (a, b) = (UnitComplex::rotation_between(&q, &p), Rotation2::rotation_between(&p, &q));
        a.slerp(&UnitComplex::new(q.x), p.y).im + (b.slerp(&Rotation2::new(p.x), q.y) * p).x
    };
    the_plane: |q: Vector2<f64>, p: Vector2<f64>| {
        let arm = Isometry2::rotation(q.x) * Translation2::new(1.0, p.x) * Isometry2::new(p, q.y) * UnitComplex::new(p.y);
        let tip = arm * Point2::new(0.5, q.x);
        tip.x - 2.0 * tip.y + arm.rotation.angle() + (arm.inverse() * p).y
    };
}

#[test]
fn a_rotation_vector_has_its_derivatives_at_zero() {
    // The y entry of the x axis, turned about z, is sin x; its x entry is cos x.
    let sine = jet!(
        |x| (Rotation3::new(Vector3::new(0.0, 0.0, x)) * Vector3::x()).y,
        0.0
    );
    let cosine = jet!(
        |x| (Rotation3::new(Vector3::new(0.0, 0.0, x)) * Vector3::x()).x,
        0.0
    );
    assert_eq!((sine, cosine), ([0.0, 1.0, 0.0], [1.0, 0.0, -1.0]));
}

/// Where the two ends agree nalgebra returns a constant, whose derivatives would be zero.
#[test]
fn interpolation_and_logarithms_have_their_derivatives_at_the_identity() {
    let quarter = jet!(
        |x| UnitQuaternion::identity()
            .slerp(&UnitQuaternion::new(Vector3::z() * x), 0.25)
            .scaled_axis()
            .z,
        0.0
    );
    let turned = jet!(
        |x| Rotation3::rotation_between(&Vector3::x(), &Vector3::new(x.cos(), x.sin(), 0.0))
            .unwrap()
            .euler_angles()
            .2,
        0.0
    );
    assert_eq!((quarter, turned), ([0.0, 0.25, 0.0], [0.0, 1.0, 0.0]));
}

#[test]
fn interpolation_between_fields() {
    #[dhj::hamiltonian(value = |q: [f64; 2], p: [f64; 2]| {
        let v = Vector3::new(q[1], p[0], p[1]);
        weigh(self.0.slerp(&self.1, q[0]) * v + self.2.slerp(&Rotation3::new(v), 0.4) * v + self.3.slerp(&v, q[0]))
    })]
    struct Model(
        UnitQuaternion<f64>,
        UnitQuaternion<f64>,
        Rotation3<f64>,
        Vector3<f64>,
    );
    let turn = Vector3::new(0.2, 0.4, -0.7);
    check!(Model(
        UnitQuaternion::new(turn),
        UnitQuaternion::from_euler_angles(0.3, -0.5, 1.1),
        Rotation3::new(turn),
        turn
    ));
}

struct Mounted {
    attitude: UnitQuaternion<f64>,
    pose: Isometry3<f64>,
    target: Point3<f64>,
}

#[dhj::hamiltonian]
impl Mounted {
    fn value(&self, q: Vector3<f64>, p: Vector3<f64>) -> f64 {
        let pose: &Isometry3<f64> = &self.pose;
        let target: Point3<f64> = self.target;
        let turned = UnitQuaternion::new(p) * pose.rotation.inverse() * q;
        weigh(self.attitude * q + self.pose * p) * (pose * Point3::from(q) - target).norm()
            + weigh(pose.inverse_transform_vector(&q) + turned)
    }
}

#[test]
fn fields_that_are_rotations_and_poses() {
    check!(Mounted {
        attitude: UnitQuaternion::from_euler_angles(0.3, -0.5, 1.1),
        pose: Isometry3::new(Vector3::new(1.0, 2.0, 3.0), Vector3::new(0.2, 0.4, -0.7)),
        target: Point3::new(0.1, -0.4, 2.0),
    });
}
