//! The programs of `docs/embedding.md`, as released.

#[test]
fn without_std() {
    use dhj::prelude::*;

    #[control_problem(
        next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0].sin()],
        cost = |q: [f64; 1], u: [f64; 1]| q[0] * q[0] + u[0] * u[0],
    )]
    struct Servo;

    const STEPS: usize = 20;
    const LEN: usize = Planner::<Servo, 1, 1>::storage_len(STEPS);

    /// In C: `bool servo_control(double q, double *u);`
    #[unsafe(no_mangle)]
    pub extern "C" fn servo_control(q: f64, u: &mut f64) -> bool {
        let mut planner = Planner::with_storage(Servo, STEPS, [0.0; LEN]);
        planner.solve([q]).map(|plan| *u = plan.controls()[0][0]).is_ok()
    }

    let mut u = 0.0;
    assert!(servo_control(0.5, &mut u) && u < 0.0);
    assert!(!servo_control(f64::NAN, &mut u));
}
