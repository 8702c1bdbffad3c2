//! The Moser–Veselov rigid body: RATTLE on the rotation matrix of `model.rs`.
//!
//! That map is integrable. It keeps the energy and the angular momentum to round-off, even with
//! long steps, and errs only in how fast it goes round the true curve.

mod model;

use dhj::nalgebra::{Matrix3, Vector3};
use dhj::prelude::*;
use model::RigidBody;

fn main() -> Result<(), dhj::Error> {
    let body = RigidBody {
        moments: [2.0, 1.0, 2.0 / 3.0],
    };
    let z = body.start([1.1_f64.cos(), 0.0, 1.1_f64.sin()]);

    println!("the momentum in the body at t = 10");
    let coarse = body.moser_veselov(0.1).advance(z, 100)?;
    let fine = body.sixth(0.1).advance(z, 100)?;
    println!(
        "  Moser–Veselov, order 2  {:.9?}",
        RigidBody::momentum(&coarse)
    );
    println!(
        "  Lobatto, order 6        {:.9?}",
        RigidBody::momentum(&fine)
    );

    let end = body.moser_veselov(0.1).advance(z, 100_000)?;
    let rotation = Matrix3::from_column_slice(&end.q);
    let in_space = rotation * Vector3::from(RigidBody::momentum(&end));
    println!("errors of the Moser–Veselov map after {} steps", end.k);
    println!(
        "  energy                  {:.1e}",
        (body.energy(&end) - body.energy(&z)).abs()
    );
    println!(
        "  momentum in space       {:.1e}",
        (in_space - Vector3::from(RigidBody::momentum(&z))).amax()
    );
    println!(
        "  orthogonality           {:.1e}",
        (rotation.tr_mul(&rotation) - Matrix3::identity()).amax()
    );
    Ok(())
}
