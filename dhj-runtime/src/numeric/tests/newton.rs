use super::{Four, assert_close};
use crate::error::StepFailure;
use crate::numeric::newton::{DenseEquations, Report, solve_dense};
use crate::numeric::{Mask, Real};

/// `f(x) = target`, where `f` also gives its slope; with a bound on its rounding error.
struct Scalar<R, F>(F, R, f64);

impl<R: Real, F: Fn(R) -> (R, R)> DenseEquations<R, 1> for Scalar<R, F> {
    fn evaluate(
        &mut self,
        x: &[R; 1],
        residual: &mut [R; 1],
        jacobian: &mut [[R; 1]; 1],
        size: &mut [R; 1],
    ) {
        let (value, slope) = self.0(x[0]);
        (residual[0], jacobian[0][0], size[0]) = (value - self.1, slope, self.1.abs());
    }

    fn add_rounding_error(&mut self, _: &[R; 1], bound: &mut [R; 1]) {
        bound[0] += R::splat(self.2);
    }
}

fn solve<R: Real>(f: impl Fn(R) -> (R, R), target: R, guess: R) -> (R, Report<R>) {
    let mut x = [guess];
    let report = solve_dense(&mut Scalar(f, target, 0.0), &mut x);
    (x[0], report)
}

fn square<R: Real>(x: R) -> (R, R) {
    (x * x, x + x)
}

#[test]
fn converges_quadratically_in_any_units() {
    for unit in [1e-100, 1.0, 1e100] {
        let (x, report) = solve(square, 2.0 * unit * unit, unit);
        assert_close(
            &[x],
            &[core::f64::consts::SQRT_2 * unit],
            2.0 * f64::EPSILON,
        );
        // The errors are 0.4, 0.09, 2e-3, 2e-6, 2e-12 and 0.
        assert_eq!((report.result(), report.outcome.evaluations), (Ok(()), 6));
        assert!(!report.outcome.damped);
    }
}

#[test]
fn the_line_search_saves_a_guess_from_which_full_steps_diverge() {
    let (x, report) = solve(|x: f64| (libm::atan(x), 1.0 / (1.0 + x * x)), 0.5, 10.0);
    assert!(report.outcome.converged && report.outcome.damped);
    assert_close(&[x], &[libm::tan(0.5)], 4.0 * f64::EPSILON);
}

#[test]
fn a_step_out_of_the_domain_is_shortened() {
    let (x, report) = solve(|x: f64| (libm::log(x), 1.0 / x), 1.0, 100.0);
    assert_eq!(report.result(), Ok(()));
    assert_close(&[x], &[core::f64::consts::E], 4.0 * f64::EPSILON);
}

#[test]
fn a_singular_guess_is_perturbed() {
    let (x, report) = solve(square, 4.0, 0.0);
    assert_eq!((x.abs(), report.result()), (2.0, Ok(())));
}

#[test]
fn each_failure_has_its_cause() {
    let cause = |f: fn(f64) -> (f64, f64)| solve(f, -1.0, 0.7).1.result().unwrap_err();
    assert!(matches!(cause(square), StepFailure::NoConvergence { .. }));
    assert_eq!(cause(|_| (0.0, 0.0)), StepFailure::Singular);
    assert_eq!(cause(|_| (f64::NAN, 1.0)), StepFailure::NonFinite);
}

#[test]
fn a_residual_at_its_rounding_error_is_a_solution() {
    // The sum rounds `x` to a multiple of 2⁻²⁶, so the residual never vanishes.
    let coarse = |x: f64| ((x + 1e8) - 1e8, 1.0);
    for (bound, converges) in [(1.5e-8, true), (0.0, false)] {
        let mut x = [0.0];
        let report = solve_dense(&mut Scalar(coarse, 0.1, bound), &mut x);
        assert_eq!(report.outcome.converged, converges);
        assert!((x[0] - 0.1).abs() < 1e-7);
    }
}

#[test]
fn each_lane_ends_as_it_would_alone() {
    let (targets, guesses) = ([2.0, -1.0, 1e6, 9.0], [1.0, 0.7, 1e-2, 0.0]);
    let (x, report) = solve(square, Four::load(&targets), Four::load(&guesses));
    assert_eq!(report.outcome.converged.bits(), 0b1101);
    for lane in 0..4 {
        assert_eq!(x.lane(lane), solve(square, targets[lane], guesses[lane]).0);
    }
}
