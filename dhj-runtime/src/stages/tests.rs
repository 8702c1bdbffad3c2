//! The solver on backward Euler steps `v = f(q + v)` with `h = 1`, whose roots have closed forms.

use super::*;
use crate::error::StepFailure;
use crate::numeric::Pair;
use crate::numeric::newton::{self, Equations};

type Four = Pair<Pair<f64>>;

/// `f(q) = a q + b q²`.
struct Euler<R> {
    q: [R; 1],
    a: R,
    b: R,
    v: R,
    change: R,
    slope: R,
    attempts: usize,
}

impl<R: Real> Euler<R> {
    fn new(q: R, a: R, b: R) -> Self {
        let zero = R::zeroed();
        Self {
            q: [q],
            a,
            b,
            v: zero,
            change: zero,
            slope: zero,
            attempts: 0,
        }
    }

    fn f(&self, v: R) -> R {
        (self.a + self.b * (self.q[0] + v)) * (self.q[0] + v)
    }
}

impl<R: Real> FixedPoint<R> for Euler<R> {
    const MAX_SLOW_ITERATIONS: u32 = 4;

    fn change(&mut self) -> R {
        self.change
    }

    fn update(&mut self, frozen: R::Mask) {
        let next = self.f(self.v);
        self.change = Scale { q: &self.q, h: 1.0 }.relative(&[self.v], &[self.v - next]);
        self.v = R::select(frozen, self.v, next);
    }
}

impl<R: Real> Equations<R> for Euler<R> {
    fn evaluate(&mut self, x: &mut [R], residual: &mut [R]) {
        residual[0] = x[0] - self.f(x[0]);
        self.slope = R::splat(1.0) - self.a - (self.b + self.b) * (self.q[0] + x[0]);
    }

    fn solve(&mut self, residual: &mut [R]) -> R::Mask {
        residual[0] = residual[0] / self.slope;
        residual[0].finite()
    }
}

impl<R: Real> VelocityEquations<R> for Euler<R> {
    fn rounding_error(&self, x: &[R]) -> R {
        self.f(x[0]).abs() * R::splat(f64::EPSILON)
    }
}

impl<R: Real> StageEquations<R> for Euler<R> {
    const STARTS: &'static [Start] = &[Start::Guess, Start::State];

    fn try_fixed_point(&self) -> bool {
        true
    }

    fn newton(&mut self, start: Start, lanes: R::Mask) -> R::Mask {
        self.attempts += 1;
        let (q, mut x, mut work) = (self.q, [R::zeroed()], [R::zeroed(); newton::WORK_VECTORS]);
        let (mut test, limits) = CorrectionTest::new(Scale { q: &q, h: 1.0 }, start);
        let solved = newton::solve(self, &mut test, limits, lanes, &mut x, &mut work).converged;
        self.v = R::select(solved, x[0], self.v);
        solved
    }
}

#[test]
fn newton_takes_over_only_where_the_iteration_does_not_contract() {
    for q in [1e-200, 1.0, 1e200] {
        for (a, attempts) in [(-0.2, 0), (0.3, 0), (-0.9, 1), (-1e6, 1)] {
            let mut step = Euler::new(q, a, 0.0);
            assert!(solve(&mut step));
            assert_eq!(step.attempts, attempts);
            assert!(
                (step.v / (q * a / (1.0 - a)) - 1.0).abs() < 1e-14,
                "{q} {a}"
            );
        }
    }
}

#[test]
fn a_guess_too_far_for_ten_full_steps_gets_a_second_attempt() {
    let mut step = Euler::new(1.0, 0.0, -1e6);
    assert!(solve(&mut step));
    assert_eq!(step.attempts, 2);
    let root = (libm::sqrt(1.0 + 4e6) - 1.0) / 2e6;
    assert!((1.0 + step.v - root).abs() < 1e-15);
}

#[test]
fn equations_without_a_root_fail_in_any_units() {
    for q in [1e-100, 1e-20, 1.0, 1e100] {
        assert!(!solve(&mut Euler::new(q, 0.0, 0.7 / q)));
    }
    assert!(!solve(&mut Euler::new(f64::NAN, 0.1, 0.0)));
}

#[test]
fn each_lane_ends_as_it_would_alone() {
    let (a, b) = ([0.1, -50.0, 0.0, 0.0], [0.0, -1.0, 0.7, -1e6]);
    let mut steps = Euler::new(Four::splat(1.0), Four::load(&a), Four::load(&b));
    assert_eq!(solve(&mut steps).bits(), 0b1011);
    for lane in [0, 1, 3] {
        let mut alone = Euler::new(1.0, a[lane], b[lane]);
        assert!(solve(&mut alone));
        assert_eq!(steps.v.lane(lane), alone.v);
    }
}

/// `v = h (1 + v)²`, which has a fold at `h = 1/4`. A root far from the guess is not trusted.
struct Fold(f64);

impl Homotopy for Fold {
    type Point = f64;

    fn predict(&self, v: &f64, ratio: f64) -> f64 {
        v * ratio
    }

    fn correct(&self, fraction: f64, guess: &f64) -> Result<Option<f64>, StepFailure> {
        let root = 2.0 / (1.0 + libm::sqrt(1.0 - 4.0 * fraction * self.0)) - 1.0;
        Ok(((root - guess).abs() < 0.1).then_some(root))
    }
}

#[test]
fn continuation_reaches_the_end_or_stops_at_the_fold() {
    assert!((continuation(&Fold(0.24), 0.0).unwrap() - 2.0 / 3.0).abs() < 1e-15);
    let Err(StepFailure::StepTooLarge { reached }) = continuation(&Fold(0.5), 0.0) else {
        panic!("there is no root past the fold");
    };
    assert!((0.49..=0.5).contains(&reached), "{reached}");
}
