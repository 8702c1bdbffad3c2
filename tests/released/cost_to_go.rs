//! Files that `CostToGo::save` wrote. Beside each, as JSON, is what the release read from it.

use dhj::prelude::*;
use serde_json::{Value, json};

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [1.25 * q[0] + u[0]],
    cost = |q: [f64; 1], u: [f64; 1]| q[0] * q[0] + u[0] * u[0],
    control_bounds = || [(-self.limit, self.limit)],
)]
pub struct Drift {
    pub limit: f64,
}

pub fn contents(j: &CostToGo<&Drift, 1, 1>) -> Value {
    let axis = j.grid().axes()[0];
    let levels = (0..=j.steps().unwrap_or(0) as i64).map(|k| {
        json!({
            "values": j.node_values(k).ok(),
            "controls": j.node_controls(k).ok(),
            "forbidden_nodes": j.forbidden_nodes(k).ok(),
        })
    });
    json!({
        "axis": (axis.lower(), axis.upper(), axis.nodes(), axis.is_periodic()),
        "spline": format!("{:?}", j.spline()),
        "discount": j.discount(),
        "steps": j.steps(),
        "planned_steps": j.planned_steps(),
        "sweeps": j.sweeps(),
        "failed_nodes": j.failed_nodes(),
        "error_bound": j.error_bound(),
        "levels": levels.collect::<Vec<_>>(),
        "value_at_node_5": j.value(1, j.grid().node(5)).unwrap(),
    })
}

#[track_caller]
fn check(name: &str, limit: f64) {
    let problem = Drift { limit };
    let j = CostToGo::load(&problem, crate::data(&format!("{name}.npz"))).unwrap();
    let text = std::fs::read(crate::data(&format!("{name}.json"))).unwrap();
    let mut both = [contents(&j), serde_json::from_slice(&text).unwrap()];
    // An interpolated value may change in its last bits; what is stored may not.
    let [found, expected] = both
        .each_mut()
        .map(|all| all["value_at_node_5"].take().as_f64().unwrap());
    assert!((found - expected).abs() < 1e-9, "{found} for {expected}");
    assert_eq!(both[0], both[1]);
}

#[test]
fn with_forbidden_nodes() {
    check("cost_to_go_forbidden", 0.1);
}

#[test]
fn stationary_and_extrapolated() {
    check("cost_to_go_stationary", 2.0);
}

#[test]
fn with_a_fixed_end() {
    check("cost_to_go_fixed_end", 2.0);
}

#[test]
fn periodic_and_stopped_early() {
    check("cost_to_go_periodic", 0.5);
}
