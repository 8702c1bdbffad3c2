//! Derivatives at points where similar software has gone wrong.

use dhj::nalgebra::{Matrix2, Vector2};
use dhj::prelude::*;

use crate::checks::{assert_near, slope};
use crate::maps::DoublePendulum;

/// The value, slope and curvature of a formula in `x`.
macro_rules! jet {
    (|$x:ident| $formula:expr, $at:expr) => {{
        #[hamiltonian(schemes(euler), value = |q: [f64; 1], _p: [f64; 1]| { let $x = q[0]; $formula })]
        struct Formula;
        let all = Formula.all_derivatives([$at], [0.0]);
        [all.value, all.d1[0], all.hessian.d11[0]]
    }};
}

#[test]
fn a_squared_norm_is_smooth_at_zero() {
    #[hamiltonian(schemes(euler), value = |q: Vector2<f64>, _p: Vector2<f64>| (q - self.rest).norm().powi(2) / 2.0)]
    struct Spring {
        rest: Vector2<f64>,
    }
    let (rest, p) = (Vector2::new(0.3, -1.0), Vector2::zeros());
    assert_eq!(Spring { rest }.d1(rest, p), [0.0; 2]);
    assert_eq!(Spring { rest }.hessian(rest, p).d11, Matrix2::identity());
    assert_eq!(
        jet!(
            |x| {
                let r = x.hypot(2.0 * x);
                x.cos() * r * r
            },
            0.0
        ),
        [0.0, 0.0, 10.0]
    );
}

#[test]
fn the_branch_not_taken_gives_no_nan() {
    assert_eq!(
        jet!(|x| if x > 0.0 { x.sqrt() } else { 0.0 }, -1.0),
        [0.0; 3]
    );
    assert_eq!(jet!(|x| x.max(0.0).powf(1.5) * x, -1.0), [0.0; 3]);
    assert_eq!(
        jet!(
            |x| if x > 1.0 {
                x.ln()
            } else if x > 0.0 {
                x.ln() * x
            } else {
                x * x
            },
            -3.0
        ),
        [9.0, -6.0, 2.0]
    );
}

#[test]
fn powers_and_saturating_functions_keep_their_values() {
    assert_eq!(jet!(|x| x.powf(2.0), 0.0), [0.0, 0.0, 2.0]);
    assert_eq!(jet!(|x| x.powf(2.0), -2.0), [4.0, -4.0, 2.0]);
    assert_eq!(jet!(|x| x.tanh(), 800.0), [1.0, 0.0, 0.0]);
    assert_eq!(jet!(|x| (x * x).sqrt(), -3.0), [3.0, -1.0, 0.0]);
    assert_near(
        &jet!(|x| x.cosh(), 1.0),
        &[1.0_f64.cosh(), 1.1752011936438014, 1.0_f64.cosh()],
        1e-15,
    );
    assert_eq!(
        jet!(|x| (1.0 - x).atan2(-1.0), 1.0)[0],
        std::f64::consts::PI
    );
}

#[test]
fn the_blocks_are_the_derivatives_of_the_users_function() {
    let (model, q, p) = (DoublePendulum { h: 0.7 }, [1.0, 0.3], [0.4, -0.8]);
    let Hessian { d11, d12, d22 } = model.hessian(q, p);
    for j in 0..2 {
        assert_near(
            &[model.d1(q, p)[j]],
            &slope(q, j, |q| [model.right(q, p)]),
            1e-10,
        );
        assert_near(
            &[model.d2(q, p)[j]],
            &slope(p, j, |p| [model.right(q, p)]),
            1e-10,
        );
        assert_near(&d11.data.0[j], &slope(q, j, |q| model.d1(q, p)), 1e-10);
        assert_near(&d12.data.0[j], &slope(p, j, |p| model.d1(q, p)), 1e-10);
        assert_near(&d22.data.0[j], &slope(p, j, |p| model.d2(q, p)), 1e-10);
    }
}
