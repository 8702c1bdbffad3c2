//! Every serde form, as JSON and as postcard, which has neither names nor types.
//!
//! Each file is read as its type. The fields, taken from the public interface, are then compared
//! with the JSON file read as plain data. So no test depends on what a solver computes today.

use dhj::nalgebra::SMatrix;
use dhj::prelude::*;
use dhj::{
    AllDerivatives, ControlHamiltonian, ControlHessian, Crossing, Iteration, Stages, Status,
    Tableau,
};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

fn from_json<T: DeserializeOwned>(name: &str) -> T {
    let bytes = std::fs::read(crate::data(&format!("{name}.json"))).unwrap();
    serde_json::from_slice(&bytes).unwrap()
}

fn from_postcard<T: DeserializeOwned>(name: &str) -> T {
    let bytes = std::fs::read(crate::data(&format!("{name}.postcard"))).unwrap();
    let (value, rest) = postcard::take_from_bytes(&bytes).unwrap();
    assert!(rest.is_empty(), "{name}: {} bytes are unread", rest.len());
    value
}

fn both<T: DeserializeOwned>(name: &str) -> [T; 2] {
    [from_json(name), from_postcard(name)]
}

#[track_caller]
fn check<T: DeserializeOwned>(name: &str, fields: fn(&T) -> Value) {
    for value in both(name) {
        assert_eq!(fields(&value), from_json::<Value>(name), "{name}");
    }
}

/// Matrices are stored flat, by columns.
fn flat<const R: usize, const C: usize>(matrix: &SMatrix<f64, R, C>) -> Vec<f64> {
    (0..R * C).map(|i| matrix[(i % R, i / R)]).collect()
}

fn state(z: &State<2>) -> Value {
    json!({"k": z.k, "q": z.q, "p": z.p})
}

fn hessian(h: &Hessian<2>) -> Value {
    json!({"d11": flat(&h.d11), "d12": flat(&h.d12), "d22": flat(&h.d22)})
}

#[cfg(feature = "std")]
fn plan<const N: usize, const M: usize>(plan: &Plan<N, M>) -> Value {
    let constraints: Vec<&[f64]> = plan.constraint_multipliers().collect();
    json!({
        "summary": {
            "status": format!("{:?}", plan.status()),
            "first": plan.start_index(),
            "steps": plan.controls().len(),
            "paths": constraints[0].len(),
            "iterations": plan.iterations(),
            "cost": plan.cost(),
            "violation": plan.violation(),
            "residual": plan.residual(),
        },
        "states": plan.states().as_flattened(),
        "costates": plan.costates().as_flattened(),
        "state_multipliers": plan.state_multipliers().as_flattened(),
        "controls": plan.controls().as_flattened(),
        "control_multipliers": plan.control_multipliers().as_flattened(),
        "gains": plan.gains().iter().flat_map(flat).collect::<Vec<_>>(),
        "end_multipliers": plan.end_multipliers()[..],
        "constraint_multipliers": constraints.concat(),
        "terminal_multipliers": plan.terminal_multipliers(),
    })
}

#[test]
fn states() {
    check("state", state);
    for z in both::<State<3, f32>>("state_f32") {
        assert_eq!((z.k, z.q), (1 << 40, [0.1, -2.5, 3e30]));
        assert_eq!(z.p.map(f32::to_bits), [-0.0, 1e-40, 7.0].map(f32::to_bits));
    }
    let z: State<2> = from_postcard("state_non_finite");
    assert_eq!(
        format!("{:?}", (z.k, z.q, z.p)),
        "(0, [NaN, inf], [-inf, -0.0])"
    );
}

#[test]
fn derivatives() {
    check("hessian", hessian);
    check(
        "jacobian",
        |j: &Jacobian<2>| json!({"qq": flat(&j.qq), "qp": flat(&j.qp), "pq": flat(&j.pq), "pp": flat(&j.pp)}),
    );
    check(
        "all_derivatives",
        |all: &AllDerivatives<2>| json!({"value": all.value, "d1": all.d1, "d2": all.d2, "hessian": hessian(&all.hessian)}),
    );
    check(
        "control_hamiltonian",
        |h: &ControlHamiltonian<3, 2>| json!({"value": h.value, "d1": h.d1, "d2": h.d2, "d3": h.d3}),
    );
    check("control_hessian", |h: &ControlHessian<3, 2>| {
        json!({
            "d11": flat(&h.d11), "d12": flat(&h.d12), "d13": flat(&h.d13),
            "d23": flat(&h.d23), "d33": flat(&h.d33),
        })
    });
}

#[test]
fn schemes() {
    check("tableau", |t: &Tableau<3>| {
        json!({
            "a": flat(&t.a), "b": t.b, "m": flat(&t.m),
            "weights": t.weights, "nodes": t.nodes, "order": t.order,
        })
    });
    check(
        "stages",
        |s: &Stages<2, 3>| json!({"w": s.w.as_flattened(), "p": s.p.as_flattened(), "q": s.q.as_flattened()}),
    );
    check(
        "crossing",
        |c: &Crossing<2>| json!({"t": c.t, "q": c.q, "p": c.p, "rising": c.rising}),
    );
}

#[test]
fn generating_functions() {
    check(
        "quadratic",
        |s: &Quadratic<2>| json!({"a": flat(&s.a), "b": s.b, "c": s.c}),
    );
    check(
        "jet",
        |jet: &Jet<2>| json!({"value": jet.value, "gradient": jet.gradient, "hessian": flat(&jet.hessian)}),
    );
}

#[test]
fn statuses_and_iterations() {
    for all in both::<[Status; 3]>("status") {
        assert_eq!(
            all,
            [Status::Optimal, Status::IterationLimit, Status::Failed]
        );
    }
    check("iteration", |i: &Iteration| {
        json!({
            "index": i.index, "cost": i.cost, "violation": i.violation, "residual": i.residual,
            "barrier": i.barrier, "step_length": i.step_length,
            "regularization": i.regularization, "restoring": i.restoring,
        })
    });
}

#[cfg(feature = "std")]
mod with_std {
    use dhj::hamilton_jacobi::Path;
    use dhj::hamilton_jacobi::riccati::{Feedback, Regulator};
    use dhj::nalgebra::matrix;
    use dhj::{Progress, Rollout};

    use super::*;

    fn axis(axis: &Axis) -> Value {
        json!({
            "lower": axis.lower(), "upper": axis.upper(),
            "nodes": axis.nodes(), "periodic": axis.is_periodic(),
        })
    }

    fn grid(grid: &Grid<2>) -> Value {
        json!({"axes": grid.axes().each_ref().map(axis), "memory_limit": grid.memory_limit()})
    }

    #[test]
    fn plans() {
        check("plan", plan::<3, 2>);
        check("plan_iteration_limit", plan::<3, 2>);

        let failed: Plan<1, 1> = from_postcard("plan_failed");
        assert_eq!(plan(&failed), from_json::<Value>("plan_failed"));
        let lost_in_json = [failed.cost(), failed.violation(), failed.residual()];
        assert_eq!(lost_in_json, [f64::INFINITY; 3]);
    }

    #[test]
    fn paths() {
        for name in ["path", "path_conjugate"] {
            check(name, |path: &Path<2>| {
                json!({
                    "action": path.action,
                    "states": path.states.iter().map(state).collect::<Vec<_>>(),
                    "first_conjugate": path.first_conjugate,
                })
            });
        }
    }

    #[test]
    fn regulators() {
        let expected = Regulator::new(
            matrix![1.0, 0.5, 0.0; 0.0, 1.0, 0.25; 0.125, 0.0, 0.75],
            matrix![0.0, 0.1; 0.5, 0.0; 0.2, 1.0],
            matrix![2.0, 0.1, 0.0; 0.1, 3.0, 0.2; 0.0, 0.2, 4.0],
            matrix![1.0, 0.3; 0.3, 2.0],
        )
        .cross_term(matrix![0.01, 0.02; 0.03, 0.04; 0.05, 0.06]);
        for regulator in both::<Regulator<3, 2>>("regulator") {
            assert_eq!(regulator, expected);
        }
        check(
            "feedback",
            |f: &Feedback<3, 2>| json!({"p": flat(&f.p), "gain": flat(&f.gain)}),
        );
    }

    #[test]
    fn grids_and_tables() {
        for all in both::<[Spline; 3]>("spline") {
            assert_eq!(all, [Spline::Linear, Spline::Cubic, Spline::Quintic]);
        }
        check("axis", axis);
        check("grid", grid);
        for name in ["table", "table_marked"] {
            check(name, |table: &Table<2>| {
                let spline = format!("{:?}", table.spline());
                json!({"grid": grid(table.grid()), "spline": spline, "values": table.values()})
            });
        }
        // It holds sin q₀ + q₁³, and a quintic spline reproduces the cubic.
        for table in both::<Table<2>>("table") {
            assert!((table.value([1.0, 0.3]).unwrap() - 1f64.sin() - 0.027).abs() < 1e-12);
        }
        for table in both::<Table<2>>("table_marked") {
            assert_eq!(table.marked_count(), 4);
        }
    }

    #[test]
    fn rollouts_and_progress() {
        for name in ["rollout", "rollout_no_steps"] {
            check(name, |r: &Rollout<2, 1>| {
                let (states, controls) = (r.states().as_flattened(), r.controls().as_flattened());
                json!({"states": states, "controls": controls, "cost": r.cost()})
            });
        }
        for name in ["progress", "progress_stationary"] {
            check(
                name,
                |p: &Progress| json!({"sweeps": p.sweeps, "fraction": p.fraction, "residual": p.residual}),
            );
        }
    }
}
