//! nalgebra's geometry, as formulas. The evaluator reads this file; rustc does not compile it.
//!
//! So a function may be overloaded, and its result's type is left out. `Matrix` is any vector,
//! matrix, rotation matrix or unit vector. `field_x` stands for a field `x` that nalgebra gives
//! through `Deref`. A struct has its fields from its literals.

/// `cos x` and `sin x / x`, from `s = x²`. Near zero they are series, which have the true derivatives.
fn cos_sinc(s: f64) -> _ {
    if s < 1e-3 {
        (
            1.0 - s / 2.0 * (1.0 - s / 12.0 * (1.0 - s / 30.0 * (1.0 - s / 56.0))),
            1.0 - s / 6.0 * (1.0 - s / 20.0 * (1.0 - s / 42.0 * (1.0 - s / 72.0))),
        )
    } else {
        (s.sqrt().cos(), s.sqrt().sin() / s.sqrt())
    }
}

/// `atan2(y, x) / y`, from `s = y²`, and likewise a series near zero.
fn angle_over_sine(s: f64, x: f64) -> _ {
    if x > 0.0 && s < 1e-3 * x * x {
        let r = s / (x * x);
        (1.0 - r * (1.0 / 3.0 - r * (0.2 - r * (1.0 / 7.0 - r * (1.0 / 9.0 - r / 11.0))))) / x
    } else {
        s.sqrt().atan2(x) / s.sqrt()
    }
}

impl Matrix {
    fn try_normalize(self, least: f64) -> _ {
        let norm = self.norm();
        if norm <= least {
            None
        } else {
            Some(self / norm)
        }
    }

    fn cap_magnitude(self, most: f64) -> _ {
        let norm = self.norm();
        if norm > most {
            self * (most / norm)
        } else {
            self
        }
    }

    /// Of a rotation.
    fn angle(self) -> _ {
        if self.nrows() == 2 {
            self[(1, 0)].atan2(self[(0, 0)])
        } else {
            UnitQuaternion::from_rotation_matrix(self).angle()
        }
    }

    fn scaled_axis(self) -> _ {
        if self.nrows() == 2 {
            Vector1::new(self.angle())
        } else {
            UnitQuaternion::from_rotation_matrix(self).scaled_axis()
        }
    }

    fn rotation_to(self, b: Matrix) -> _ {
        b * self.inverse()
    }

    fn angle_to(self, b: Matrix) -> _ {
        self.rotation_to(b).angle()
    }

    /// Roll, pitch and yaw. In gimbal lock nalgebra takes the yaw to be zero.
    fn euler_angles(self) -> _ {
        let (sine, quarter) = (-self[(2, 0)], core::f64::consts::FRAC_PI_2);
        if sine >= 1.0 {
            (self[(0, 1)].atan2(self[(0, 2)]), quarter, 0.0)
        } else if sine <= -1.0 {
            (-self[(0, 1)].atan2(-self[(0, 2)]), -quarter, 0.0)
        } else {
            let roll = self[(2, 1)].atan2(self[(2, 2)]);
            (roll, sine.asin(), self[(1, 0)].atan2(self[(0, 0)]))
        }
    }

    /// Between two directions, or two rotations.
    fn slerp(self, b: Matrix, t: f64) -> _ {
        if self.ncols() == 1 {
            let (a, b) = (self.normalize(), b.normalize());
            let across = b - a * a.dot(&b);
            let tangent = across * (t * angle_over_sine(across.norm_squared(), a.dot(&b)));
            let (cos, sinc) = cos_sinc(tangent.norm_squared());
            a * cos + tangent * sinc
        } else if self.ncols() == 2 {
            UnitComplex::new(self.angle_to(b) * t).to_rotation_matrix() * self
        } else {
            Rotation3::new(self.rotation_to(b).scaled_axis() * t) * self
        }
    }

    fn transform_vector(self, v: Matrix) -> _ {
        self * v
    }

    fn transform_point(self, p: Point) -> _ {
        self * p
    }

    fn inverse_transform_vector(self, v: Matrix) -> _ {
        self.inverse() * v
    }

    fn inverse_transform_point(self, p: Point) -> _ {
        self.inverse() * p
    }
}

impl Unit {
    fn new_normalize(v: Matrix) -> _ {
        v.normalize()
    }

    fn new_unchecked(v: Matrix) -> _ {
        v
    }

    fn new_normalize(q: Quaternion) -> _ {
        UnitQuaternion::new_normalize(q)
    }

    fn new_unchecked(q: Quaternion) -> _ {
        UnitQuaternion::new_unchecked(q)
    }

    fn try_new(v: Matrix, least: f64) -> _ {
        if v.norm_squared() > least * least {
            Some(v.normalize())
        } else {
            None
        }
    }

    fn new_and_get(v: Matrix) -> _ {
        (v.normalize(), v.norm())
    }
}

impl Rotation2 {
    fn rotation_between(a: Vector2<f64>, b: Vector2<f64>) -> _ {
        UnitComplex::rotation_between(a, b).to_rotation_matrix()
    }

    fn identity() -> _ {
        Matrix2::identity()
    }

    fn from_matrix_unchecked(m: Matrix) -> _ {
        m
    }
}

impl Rotation3 {
    fn rotation_between(a: Vector3<f64>, b: Vector3<f64>) -> _ {
        UnitQuaternion::rotation_between(a, b).map(|q| q.to_rotation_matrix())
    }

    fn identity() -> _ {
        Matrix3::identity()
    }

    fn from_matrix_unchecked(m: Matrix) -> _ {
        m
    }

    fn new(v: Matrix) -> _ {
        UnitQuaternion::new(v).to_rotation_matrix()
    }

    fn from_scaled_axis(v: Matrix) -> _ {
        Self::new(v)
    }

    fn from(q: UnitQuaternion) -> _ {
        q.to_rotation_matrix()
    }
}

impl Quaternion {
    fn new(w: f64, i: f64, j: f64, k: f64) -> _ {
        Self { w, i, j, k }
    }

    fn from_parts(w: f64, v: Vector3<f64>) -> _ {
        Self::new(w, v.x, v.y, v.z)
    }

    fn from_imag(v: Vector3<f64>) -> _ {
        Self::from_parts(0.0, v)
    }

    fn from_real(w: f64) -> _ {
        Self::new(w, 0.0, 0.0, 0.0)
    }

    fn from_vector(v: Vector4<f64>) -> _ {
        Self::new(v[3], v[0], v[1], v[2])
    }

    fn from(v: Vector4<f64>) -> _ {
        Self::from_vector(v)
    }

    fn from(v: [f64; 4]) -> _ {
        Self::new(v[3], v[0], v[1], v[2])
    }

    fn imag(self) -> _ {
        Vector3::new(self.i, self.j, self.k)
    }

    fn vector(self) -> _ {
        self.imag()
    }

    fn scalar(self) -> _ {
        self.w
    }

    fn as_vector(self) -> _ {
        Vector4::new(self.i, self.j, self.k, self.w)
    }

    fn field_coords(self) -> _ {
        self.as_vector()
    }

    fn conjugate(self) -> _ {
        Self {
            w: self.w,
            i: -self.i,
            j: -self.j,
            k: -self.k,
        }
    }

    fn identity() -> _ {
        Self {
            w: 1.0,
            i: 0.0,
            j: 0.0,
            k: 0.0,
        }
    }

    fn dot(self, b: Quaternion) -> _ {
        self.as_vector().dot(&b.as_vector())
    }

    fn norm_squared(self) -> _ {
        self.as_vector().norm_squared()
    }

    fn norm(self) -> _ {
        self.as_vector().norm()
    }

    fn magnitude(self) -> _ {
        self.norm()
    }

    fn normalize(self) -> _ {
        self / self.norm()
    }
}

impl Add<Quaternion> for Quaternion {
    fn add(self, b: Quaternion) -> _ {
        Self::from_vector(self.as_vector() + b.as_vector())
    }
}

impl Sub<Quaternion> for Quaternion {
    fn sub(self, b: Quaternion) -> _ {
        Self::from_vector(self.as_vector() - b.as_vector())
    }
}

impl Neg for Quaternion {
    fn neg(self) -> _ {
        Self::from_vector(-self.as_vector())
    }
}

impl Mul<f64> for Quaternion {
    fn mul(self, b: f64) -> _ {
        Self::from_vector(self.as_vector() * b)
    }
}

impl Mul<Quaternion> for f64 {
    fn mul(self, b: Quaternion) -> _ {
        b * self
    }
}

impl Div<f64> for Quaternion {
    fn div(self, b: f64) -> _ {
        Self::from_vector(self.as_vector() / b)
    }
}

impl Mul<Quaternion> for Quaternion {
    fn mul(self, b: Quaternion) -> _ {
        let a = self;
        Self {
            w: a.w * b.w - a.i * b.i - a.j * b.j - a.k * b.k,
            i: a.w * b.i + a.i * b.w + a.j * b.k - a.k * b.j,
            j: a.w * b.j - a.i * b.k + a.j * b.w + a.k * b.i,
            k: a.w * b.k + a.i * b.j - a.j * b.i + a.k * b.w,
        }
    }
}

impl UnitQuaternion {
    fn new_unchecked(q: Quaternion) -> _ {
        Self {
            w: q.w,
            i: q.i,
            j: q.j,
            k: q.k,
        }
    }

    fn new_normalize(q: Quaternion) -> _ {
        Self::new_unchecked(q.normalize())
    }

    fn from_quaternion(q: Quaternion) -> _ {
        Self::new_normalize(q)
    }

    fn from_axis_angle(axis: Vector3<f64>, angle: f64) -> _ {
        let (sin, cos) = (angle / 2.0).sin_cos();
        Self::new_unchecked(Quaternion::from_parts(cos, axis * sin))
    }

    fn from_euler_angles(roll: f64, pitch: f64, yaw: f64) -> _ {
        let (sr, cr) = (roll * 0.5).sin_cos();
        let (sp, cp) = (pitch * 0.5).sin_cos();
        let (sy, cy) = (yaw * 0.5).sin_cos();
        Self {
            w: cr * cp * cy + sr * sp * sy,
            i: sr * cp * cy - cr * sp * sy,
            j: cr * sp * cy + sr * cp * sy,
            k: cr * cp * sy - sr * sp * cy,
        }
    }

    /// By Shepperd's method: the column of `4 q qᵀ` that has a large entry on the diagonal.
    fn from_rotation_matrix(m: Matrix) -> _ {
        let (x, y, z) = (m[(0, 0)], m[(1, 1)], m[(2, 2)]);
        let (wi, wj, wk) = (
            m[(2, 1)] - m[(1, 2)],
            m[(0, 2)] - m[(2, 0)],
            m[(1, 0)] - m[(0, 1)],
        );
        let (ij, ik, jk) = (
            m[(0, 1)] + m[(1, 0)],
            m[(0, 2)] + m[(2, 0)],
            m[(1, 2)] + m[(2, 1)],
        );
        Self::new_normalize(if x + y + z > 0.0 {
            Quaternion::new(1.0 + x + y + z, wi, wj, wk)
        } else if x > y && x > z {
            Quaternion::new(wi, 1.0 + x - y - z, ij, ik)
        } else if y > z {
            Quaternion::new(wj, ij, 1.0 - x + y - z, jk)
        } else {
            Quaternion::new(wk, ik, jk, 1.0 - x - y + z)
        })
    }

    fn from(m: Matrix) -> _ {
        Self::from_rotation_matrix(m)
    }

    /// The bisector's form, which is smooth where the vectors are parallel.
    fn rotation_between(a: Vector3<f64>, b: Vector3<f64>) -> _ {
        if a.norm_squared() == 0.0 || b.norm_squared() == 0.0 {
            return Some(Self::identity());
        }
        let (a, b) = (a.normalize(), b.normalize());
        let (cos, axis) = (a.dot(&b), a.cross(&b));
        if cos <= -1.0 || cos < 0.0 && axis.norm_squared() <= f64::EPSILON * f64::EPSILON {
            return None;
        }
        // This is `1 + cos`, without its cancellation.
        let w = (a + b).norm_squared() / 2.0;
        Some(Self::new_normalize(Quaternion::from_parts(w, axis)))
    }

    fn rotation_between_axis(a: Vector3<f64>, b: Vector3<f64>) -> _ {
        Self::rotation_between(a, b)
    }

    /// Twice the logarithm, by the shorter way round.
    fn scaled_axis(self) -> _ {
        let q = if self.w >= 0.0 {
            self.quaternion()
        } else {
            -self.quaternion()
        };
        q.imag() * (2.0 * angle_over_sine(q.imag().norm_squared(), q.w))
    }

    fn euler_angles(self) -> _ {
        self.to_rotation_matrix().euler_angles()
    }

    fn slerp(self, b: UnitQuaternion, t: f64) -> _ {
        Self::new(self.rotation_to(b).scaled_axis() * t) * self
    }

    fn nlerp(self, b: UnitQuaternion, t: f64) -> _ {
        Self::new_normalize(self.quaternion() * (1.0 - t) + b.quaternion() * t)
    }

    /// The exponential of `v / 2`.
    fn new(v: Vector3<f64>) -> _ {
        let half = v / 2.0;
        let (cos, sinc) = cos_sinc(half.norm_squared());
        Self::new_unchecked(Quaternion::from_parts(cos, half * sinc))
    }

    fn from_scaled_axis(v: Vector3<f64>) -> _ {
        Self::new(v)
    }

    fn imag(self) -> _ {
        Vector3::new(self.i, self.j, self.k)
    }

    fn vector(self) -> _ {
        self.imag()
    }

    fn scalar(self) -> _ {
        self.w
    }

    fn as_vector(self) -> _ {
        Vector4::new(self.i, self.j, self.k, self.w)
    }

    fn field_coords(self) -> _ {
        self.as_vector()
    }

    fn conjugate(self) -> _ {
        Self {
            w: self.w,
            i: -self.i,
            j: -self.j,
            k: -self.k,
        }
    }

    fn identity() -> _ {
        Self {
            w: 1.0,
            i: 0.0,
            j: 0.0,
            k: 0.0,
        }
    }

    fn quaternion(self) -> _ {
        Quaternion::new(self.w, self.i, self.j, self.k)
    }

    fn into_inner(self) -> _ {
        self.quaternion()
    }

    fn as_ref(self) -> _ {
        self.quaternion()
    }

    fn inverse(self) -> _ {
        self.conjugate()
    }

    fn dot(self, b: UnitQuaternion) -> _ {
        self.quaternion().dot(b.quaternion())
    }

    fn angle(self) -> _ {
        self.imag().norm().atan2(self.w.abs()) * 2.0
    }

    fn rotation_to(self, b: UnitQuaternion) -> _ {
        b / self
    }

    fn angle_to(self, b: UnitQuaternion) -> _ {
        self.rotation_to(b).angle()
    }

    fn to_rotation_matrix(self) -> _ {
        let Self { w, i, j, k } = self;
        let (ww, ii, jj, kk) = (w * w, i * i, j * j, k * k);
        let (ij, ik, jk) = (i * j * 2.0, i * k * 2.0, j * k * 2.0);
        let (wi, wj, wk) = (w * i * 2.0, w * j * 2.0, w * k * 2.0);
        Matrix3::from_rows(&[
            [ww + ii - jj - kk, ij - wk, wj + ik],
            [wk + ij, ww - ii + jj - kk, jk - wi],
            [ik - wj, wi + jk, ww - ii - jj + kk],
        ])
    }

    fn transform_vector(self, v: Matrix) -> _ {
        self * v
    }

    fn transform_point(self, p: Point) -> _ {
        self * p
    }

    fn inverse_transform_vector(self, v: Matrix) -> _ {
        self.inverse() * v
    }

    fn inverse_transform_point(self, p: Point) -> _ {
        self.inverse() * p
    }
}

impl Mul<UnitQuaternion> for UnitQuaternion {
    fn mul(self, b: UnitQuaternion) -> _ {
        Self::new_unchecked(self.quaternion() * b.quaternion())
    }
}

impl Div<UnitQuaternion> for UnitQuaternion {
    fn div(self, b: UnitQuaternion) -> _ {
        self * b.inverse()
    }
}

impl Mul<Vector3<f64>> for UnitQuaternion {
    fn mul(self, b: Vector3<f64>) -> _ {
        let t = self.imag().cross(&b) * 2.0;
        t * self.w + self.imag().cross(&t) + b
    }
}

impl UnitComplex {
    fn rotation_between(a: Vector2<f64>, b: Vector2<f64>) -> _ {
        if a.norm_squared() == 0.0 || b.norm_squared() == 0.0 {
            return Self::identity();
        }
        let (a, b) = (a.normalize(), b.normalize());
        Self {
            re: a.dot(&b),
            im: a.perp(&b),
        }
    }

    fn rotation_to(self, b: UnitComplex) -> _ {
        b * self.inverse()
    }

    fn angle_to(self, b: UnitComplex) -> _ {
        self.rotation_to(b).angle()
    }

    fn slerp(self, b: UnitComplex, t: f64) -> _ {
        Self::new(self.angle_to(b) * t) * self
    }

    fn new(angle: f64) -> _ {
        Self {
            re: angle.cos(),
            im: angle.sin(),
        }
    }

    fn from_angle(angle: f64) -> _ {
        Self::new(angle)
    }

    fn identity() -> _ {
        Self { re: 1.0, im: 0.0 }
    }

    fn angle(self) -> _ {
        self.im.atan2(self.re)
    }

    fn cos_angle(self) -> _ {
        self.re
    }

    fn sin_angle(self) -> _ {
        self.im
    }

    fn inverse(self) -> _ {
        Self {
            re: self.re,
            im: -self.im,
        }
    }

    fn to_rotation_matrix(self) -> _ {
        Matrix2::new(self.re, -self.im, self.im, self.re)
    }

    fn transform_vector(self, v: Matrix) -> _ {
        self * v
    }

    fn transform_point(self, p: Point) -> _ {
        self * p
    }

    fn inverse_transform_vector(self, v: Matrix) -> _ {
        self.inverse() * v
    }

    fn inverse_transform_point(self, p: Point) -> _ {
        self.inverse() * p
    }
}

impl Mul<UnitComplex> for UnitComplex {
    fn mul(self, b: UnitComplex) -> _ {
        Self {
            re: self.re * b.re - self.im * b.im,
            im: self.re * b.im + self.im * b.re,
        }
    }
}

impl Mul<Vector2<f64>> for UnitComplex {
    fn mul(self, b: Vector2<f64>) -> _ {
        self.to_rotation_matrix() * b
    }
}

impl Mul<Point> for Matrix {
    fn mul(self, b: Point) -> _ {
        Point {
            coords: self * b.coords,
        }
    }
}

impl Mul<Point> for UnitQuaternion {
    fn mul(self, b: Point) -> _ {
        Point {
            coords: self * b.coords,
        }
    }
}

impl Mul<Point> for UnitComplex {
    fn mul(self, b: Point) -> _ {
        Point {
            coords: self * b.coords,
        }
    }
}

impl Point2 {
    fn new(x: f64, y: f64) -> _ {
        Point {
            coords: Vector2::new(x, y),
        }
    }

    fn origin() -> _ {
        Point {
            coords: Vector2::zeros(),
        }
    }

    fn from(v: Vector2<f64>) -> _ {
        Point { coords: v }
    }

    fn from(v: [f64; 2]) -> _ {
        Point {
            coords: Vector2::from(v),
        }
    }
}

impl Point3 {
    fn new(x: f64, y: f64, z: f64) -> _ {
        Point {
            coords: Vector3::new(x, y, z),
        }
    }

    fn origin() -> _ {
        Point {
            coords: Vector3::zeros(),
        }
    }

    fn from(v: Vector3<f64>) -> _ {
        Point { coords: v }
    }

    fn from(v: [f64; 3]) -> _ {
        Point {
            coords: Vector3::from(v),
        }
    }
}

impl Translation2 {
    fn new(x: f64, y: f64) -> _ {
        Translation {
            vector: Vector2::new(x, y),
        }
    }

    fn identity() -> _ {
        Translation {
            vector: Vector2::zeros(),
        }
    }

    fn from(v: Vector2<f64>) -> _ {
        Translation { vector: v }
    }

    fn from(v: [f64; 2]) -> _ {
        Translation {
            vector: Vector2::from(v),
        }
    }
}

impl Translation3 {
    fn new(x: f64, y: f64, z: f64) -> _ {
        Translation {
            vector: Vector3::new(x, y, z),
        }
    }

    fn identity() -> _ {
        Translation {
            vector: Vector3::zeros(),
        }
    }

    fn from(v: Vector3<f64>) -> _ {
        Translation { vector: v }
    }

    fn from(v: [f64; 3]) -> _ {
        Translation {
            vector: Vector3::from(v),
        }
    }
}

impl Point {
    fn field_x(self) -> _ {
        self.coords.x
    }

    fn field_y(self) -> _ {
        self.coords.y
    }

    fn field_z(self) -> _ {
        self.coords.z
    }
}

impl Index<usize> for Point {
    fn index(self, i: usize) -> _ {
        self.coords[i]
    }
}

impl Sub<Point> for Point {
    fn sub(self, b: Point) -> _ {
        self.coords - b.coords
    }
}

impl Sub<Matrix> for Point {
    fn sub(self, b: Matrix) -> _ {
        Self {
            coords: self.coords - b,
        }
    }
}

impl Add<Matrix> for Point {
    fn add(self, b: Matrix) -> _ {
        Self {
            coords: self.coords + b,
        }
    }
}

impl Mul<f64> for Point {
    fn mul(self, b: f64) -> _ {
        Self {
            coords: self.coords * b,
        }
    }
}

impl Mul<Point> for f64 {
    fn mul(self, b: Point) -> _ {
        b * self
    }
}

impl Div<f64> for Point {
    fn div(self, b: f64) -> _ {
        Self {
            coords: self.coords / b,
        }
    }
}

impl Neg for Point {
    fn neg(self) -> _ {
        Self {
            coords: -self.coords,
        }
    }
}

impl Translation {
    fn field_x(self) -> _ {
        self.vector.x
    }

    fn field_y(self) -> _ {
        self.vector.y
    }

    fn field_z(self) -> _ {
        self.vector.z
    }

    fn inverse(self) -> _ {
        Self {
            vector: -self.vector,
        }
    }

    fn transform_point(self, p: Point) -> _ {
        self * p
    }

    fn inverse_transform_point(self, p: Point) -> _ {
        self.inverse() * p
    }
}

impl Mul<Translation> for Translation {
    fn mul(self, b: Translation) -> _ {
        Self {
            vector: self.vector + b.vector,
        }
    }
}

impl Mul<Point> for Translation {
    fn mul(self, b: Point) -> _ {
        b + self.vector
    }
}

impl Mul<Isometry> for Translation {
    fn mul(self, b: Isometry) -> _ {
        Isometry {
            translation: self * b.translation,
            ..b
        }
    }
}

impl Mul<UnitQuaternion> for Translation {
    fn mul(self, b: UnitQuaternion) -> _ {
        Isometry {
            translation: self,
            rotation: b,
        }
    }
}

impl Mul<Translation> for UnitQuaternion {
    fn mul(self, b: Translation) -> _ {
        Isometry {
            translation: Translation {
                vector: self * b.vector,
            },
            rotation: self,
        }
    }
}

impl Mul<Isometry> for UnitQuaternion {
    fn mul(self, b: Isometry) -> _ {
        self * b.translation * b.rotation
    }
}

impl Mul<UnitQuaternion> for Isometry {
    fn mul(self, b: UnitQuaternion) -> _ {
        Self {
            rotation: self.rotation * b,
            ..self
        }
    }
}

impl Mul<UnitComplex> for Translation {
    fn mul(self, b: UnitComplex) -> _ {
        Isometry {
            translation: self,
            rotation: b,
        }
    }
}

impl Mul<Translation> for UnitComplex {
    fn mul(self, b: Translation) -> _ {
        Isometry {
            translation: Translation {
                vector: self * b.vector,
            },
            rotation: self,
        }
    }
}

impl Mul<Isometry> for UnitComplex {
    fn mul(self, b: Isometry) -> _ {
        self * b.translation * b.rotation
    }
}

impl Mul<UnitComplex> for Isometry {
    fn mul(self, b: UnitComplex) -> _ {
        Self {
            rotation: self.rotation * b,
            ..self
        }
    }
}

impl Isometry2 {
    fn new(v: Vector2<f64>, angle: f64) -> _ {
        Translation2::from(v) * UnitComplex::new(angle)
    }

    fn identity() -> _ {
        Self::translation(0.0, 0.0)
    }

    fn translation(x: f64, y: f64) -> _ {
        Translation2::new(x, y) * UnitComplex::identity()
    }

    fn rotation(angle: f64) -> _ {
        Self::new(Vector2::zeros(), angle)
    }

    fn from_parts(translation: Translation2<f64>, rotation: UnitComplex) -> _ {
        translation * rotation
    }
}

impl Isometry3 {
    fn new(v: Vector3<f64>, turn: Vector3<f64>) -> _ {
        Translation3::from(v) * UnitQuaternion::new(turn)
    }

    fn identity() -> _ {
        Self::translation(0.0, 0.0, 0.0)
    }

    fn translation(x: f64, y: f64, z: f64) -> _ {
        Translation3::new(x, y, z) * UnitQuaternion::identity()
    }

    fn rotation(turn: Vector3<f64>) -> _ {
        Self::new(Vector3::zeros(), turn)
    }

    fn from_parts(translation: Translation3<f64>, rotation: UnitQuaternion) -> _ {
        translation * rotation
    }
}

impl Isometry {
    fn lerp_slerp(self, b: Isometry, t: f64) -> _ {
        let vector = self.translation.vector.lerp(&b.translation.vector, t);
        Self {
            translation: Translation { vector },
            rotation: self.rotation.slerp(b.rotation, t),
        }
    }

    fn inverse(self) -> _ {
        self.rotation.inverse() * self.translation.inverse()
    }

    fn inv_mul(self, b: Isometry) -> _ {
        self.inverse() * b
    }

    fn transform_vector(self, v: Matrix) -> _ {
        self * v
    }

    fn transform_point(self, p: Point) -> _ {
        self * p
    }

    fn inverse_transform_vector(self, v: Matrix) -> _ {
        self.inverse() * v
    }

    fn inverse_transform_point(self, p: Point) -> _ {
        self.inverse() * p
    }
}

impl Mul<Matrix> for Isometry {
    fn mul(self, b: Matrix) -> _ {
        self.rotation * b
    }
}

impl Mul<Point> for Isometry {
    fn mul(self, b: Point) -> _ {
        self.translation * (self.rotation * b)
    }
}

impl Mul<Translation> for Isometry {
    fn mul(self, b: Translation) -> _ {
        Self {
            translation: Translation {
                vector: self.translation.vector + self.rotation * b.vector,
            },
            ..self
        }
    }
}

impl Mul<Isometry> for Isometry {
    fn mul(self, b: Isometry) -> _ {
        self * b.translation * b.rotation
    }
}
