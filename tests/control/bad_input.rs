//! Each fault ends in an error that names it.

use dhj::prelude::*;

use crate::extremals::{REGULATOR, Scalar};
use crate::heisenberg::Heisenberg;
use crate::support::assert_says;

#[test]
fn arguments_must_be_finite() {
    assert_says(REGULATOR.transition(4, [f64::NAN], [0.0]), "step 4: `q[0]`");
    assert_says(REGULATOR.transition(0, [0.0], [f64::INFINITY]), "`u[0]`");
    assert_says(
        REGULATOR.control_hamiltonian(0, [0.0], [f64::NAN], [0.0]),
        "`p_next[0]`",
    );
    assert_says(REGULATOR.transition(i64::MIN, [0.0], [0.0]), "index");
    assert_says(REGULATOR.transition(0, [1e200], [0.0]), "not finite");
    assert_says(
        Scalar {
            a: f64::NAN,
            ..REGULATOR
        }
        .transition(0, [0.0], [0.0]),
        "`self.a`",
    );
}

#[test]
fn a_step_size_must_be_positive() {
    let step = |h, t0| {
        Heisenberg
            .euler(h)
            .starting_at(t0)
            .transition(0, [0.0; 3], [0.0; 2])
    };
    assert_says(step(0.0, 0.0), "h = 0");
    assert_says(step(f64::NAN, 0.0), "h = NaN");
    assert_says(step(-0.1, 0.0), "must be positive");
    assert_says(step(0.1, f64::NAN), "t0");
}

#[test]
fn bounds_must_hold_a_number() {
    for bounds in [(1.0, -1.0), (f64::NAN, 1.0), (f64::INFINITY, f64::INFINITY)] {
        assert_says(
            Scalar {
                bounds,
                ..REGULATOR
            }
            .extremals()
            .step(State::new([0.0], [0.0])),
            "control 0 has no value",
        );
    }
}

#[control_problem(
    schemes(midpoint),
    velocity = |q: [f64; 1], u: [f64; 1]| -> [f64; 1] { [q[0] * q[0] + u[0]] },
    cost = |_q: [f64; 1], u: [f64; 1]| u[0] * u[0],
)]
struct Blowup;

/// `Q = q + h Q² / 2` has no real root once `2 h q > 1`.
#[test]
fn stages_without_a_solution_are_named() {
    assert!(Blowup.midpoint(1.0).transition(0, [0.49], [0.0]).is_ok());
    assert_says(
        Blowup.midpoint(1.0).transition(2, [0.51], [0.0]),
        "step 2: the scheme's internal stages",
    );
    assert_says(
        Blowup.midpoint(1.0).stages(2, [3.0], [0.0], [0.0]),
        "internal stages",
    );
}

struct ScaledBlowup {
    unit: f64,
}

#[control_problem(schemes(midpoint))]
impl ScaledBlowup {
    fn velocity(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] * q[0] / self.unit + u[0]]
    }

    fn cost(&self, _q: [f64; 1], u: [f64; 1]) -> f64 {
        u[0] * u[0]
    }
}

#[test]
fn stages_without_a_solution_are_named_in_any_units() {
    for unit in [1e-100, 1e-20, 1.0, 1e20] {
        let model = ScaledBlowup { unit };
        assert!(model.midpoint(0.4).transition(0, [unit], [0.0]).is_ok());
        assert_says(
            model.midpoint(1.4).transition(0, [unit], [0.0]),
            "internal stages",
        );
    }
}

#[control_problem(
    schemes(midpoint),
    velocity = |q: [f64; 1], u: [f64; 1]| -> [f64; 1] { [u[0] - q[0].exp()] },
    cost = |_q: [f64; 1], u: [f64; 1]| u[0] * u[0],
)]
struct Steep;

/// Far up an exponential, each Newton step is as long as the last, and far shorter than the
/// velocity's rounding error. That is slow progress, and no solution.
#[test]
fn slow_progress_on_a_steep_velocity_is_not_taken_for_convergence() {
    let ([next], _) = Steep.midpoint(1.0).transition(0, [80.0], [0.0]).unwrap();
    let stage = (80.0 + next) / 2.0;
    assert!((next - 80.0 + stage.exp()).abs() < 1e-10, "{next}");
}
