#![allow(unused)]

use dhj::nalgebra::*;
use dhj::prelude::*;

const ROWS: usize = 2;

struct Unseen {
    gain: Matrix2<f64>,
    pose: Isometry2<f64>,
    axis: Vector2<f64>,
}

#[generating_function(value = |q: [f64; 2]| Vector2::from(q).cross(&Vector2::x())[0])]
struct Cross;

#[generating_function(value = |q: [f64; 2]| Vector2::from(q).fixed_rows::<ROWS>(0)[0])]
struct HiddenPart;

#[generating_function(value = |q: [f64; 2]| Vector2::from(q).fixed_rows::<2>(1)[0])]
struct Part;

#[generating_function(value = |q: [f64; 2]| {
    matrix![q[0], q[1];
    q[0]][0]
})]
struct Ragged;

#[generating_function(value = |q: [f64; 2]| SMatrix::<f64, ROWS, ROWS>::repeat(q[0])[0])]
struct HiddenShape;

#[generating_function(value = |q: [f64; 2]| SMatrix::<f64, 1, ROWS>::from_row_slice(&q)[0] + SMatrix::<f64, ROWS, ROWS>::from_row_slice(&q)[0])]
struct HiddenColumns;

#[generating_function(value = |q: [f64; 2]| Matrix2::from_row_slice(&q)[0])]
struct EntryCount;

#[generating_function(value = |q: [f64; 2]| {
    let v: Vector3<f64> = Vector2::from(q);
    v.x
})]
struct Shapes;

#[generating_function(value = |q: [f64; 2]| Matrix2::repeat(q[0])[(self.0, 0)])]
struct HiddenRow(usize);

#[generating_function(value = |q: [f64; 2]| Matrix2::repeat(q[0]).symmetric_eigenvalues()[0])]
struct Eigenvalues;

#[generating_function(value = |q: [f64; 2]| (self.0.axis * q[0]).amax())]
struct SuspectMethod(Unseen);

#[generating_function(value = |q: [f64; 2]| (self.0.axis * q[0])[1])]
struct SuspectIndex(Unseen);

#[generating_function(value = |q: [f64; 2]| Vector2::from(q).kronecker(&self.0.gain)[0])]
struct UnseenMatrix(Unseen);

#[generating_function(value = |q: [f64; 2]| Isometry2::new(q.into(), 0.0).inv_mul(&self.0.pose).translation.x)]
struct UnseenPose(Unseen);

#[generating_function(value = |q: [f64; 2]| {
    let mut point = Point2::from(q);
    point.x = 1.0;
    point.y
})]
struct ChangedCoordinate;

fn main() {}
