//! The programs of `docs/planner.md`, as released.

#[cfg(feature = "std")]
#[test]
fn cart() -> Result<(), dhj::Error> {
    use dhj::prelude::*;

    struct Cart { h: f64, force: f64 }

    #[control_problem]
    impl Cart {
        fn next(&self, [x, v]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] {
            [x + self.h * v, v + self.h * u]
        }
        fn cost(&self, _q: [f64; 2], [u]: [f64; 1]) -> f64 {
            self.h * u * u
        }
        fn control_bounds(&self) -> [(f64, f64); 1] {
            [(-self.force, self.force)]
        }
    }

    let mut planner = Planner::new(Cart { h: 0.05, force: 5.0 }, 20).end_at([1.0, 0.0]);
    let plan = planner.solve([0.0, 0.0])?;
    assert_eq!(plan.states()[20], [1.0, 0.0]);
    assert!((plan.controls()[0][0] - 5.0).abs() < 1e-8);

    // One step later, with a stronger motor.
    let q = plan.states()[1];
    planner.problem_mut().force = 6.0;
    assert!(planner.resolve(q)?.is_optimal());
    Ok::<(), dhj::Error>(())
}
