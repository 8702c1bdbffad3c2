//! Comparisons, and a check of the optimality conditions that does not use the planner.

use dhj::prelude::*;

pub const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// Each entry is within `tolerance` of its expected value, relatively if that is above 1.
#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
        let error = (found - expected).abs() / expected.abs().max(1.0);
        assert!(error <= tolerance, "entry {i} is {found}, not {expected}");
    }
}

/// Each entry is within a share `tolerance` of its expected value.
#[track_caller]
pub fn assert_relative(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!(
            (found / expected - 1.0).abs() <= tolerance,
            "{found} is not {expected}"
        );
    }
}

/// The plan is optimal, and its cost is `expected` to a relative 1e-7.
#[track_caller]
pub fn assert_cost<const N: usize, const M: usize>(
    plan: &Plan<N, M, impl AsRef<[f64]>>,
    expected: f64,
) {
    assert!(plan.is_optimal());
    let error = (plan.cost() / expected - 1.0).abs();
    assert!(error < 1e-7, "the cost is {}, not {expected}", plan.cost());
}

/// The right discrete Hamilton's equations `q' = D₂Ĥ`, `p = D₁Ĥ` and `0 = D₃Ĥ` hold, with the
/// multipliers of the bounds. There must be no other path constraint.
#[track_caller]
pub fn assert_extremal<const N: usize, const M: usize>(
    problem: &impl ControlProblem<N, M>,
    plan: &Plan<N, M>,
) {
    let (q, p, u) = (plan.states(), plan.costates(), plan.controls());
    let force = p
        .as_flattened()
        .iter()
        .fold(1.0, |most, p| p.abs().max(most));
    for k in 0..u.len() {
        let index = plan.start_index() + k as i64;
        let h = problem
            .control_hamiltonian(index, q[k], p[k + 1], u[k])
            .unwrap();
        let pushed: [f64; N] = std::array::from_fn(|i| p[k][i] + plan.state_multipliers()[k][i]);
        assert_near(&h.d2, &q[k + 1], 1e-8);
        assert_near(&h.d1, &pushed, 1e-8 * force);
        assert_near(&h.d3, &plan.control_multipliers()[k], 1e-8 * force);
    }
}
