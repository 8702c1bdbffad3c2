//! serde: other const parameters, lengths that disagree, and numbers that are not finite.

use std::fmt::Debug;

use dhj::hamilton_jacobi::Path;
use dhj::hamilton_jacobi::riccati::{Feedback, Regulator};
use dhj::prelude::*;
use dhj::{
    AllDerivatives, ControlHamiltonian, ControlHessian, Crossing, Iteration, Progress, Rollout,
    Stages, Status, Tableau,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, from_str, from_value, json, to_string, to_value};

use crate::assert_says;

fn released(name: &str) -> Vec<u8> {
    std::fs::read(format!(
        "{}/tests/released/data/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

fn sample(name: &str) -> Value {
    serde_json::from_slice(&released(&format!("{name}.json"))).unwrap()
}

fn binary(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).unwrap()
}

/// The JSON pointers of all the values that pass `test`.
fn places(value: &Value, test: fn(&Value) -> bool) -> Vec<String> {
    let children: Vec<(String, &Value)> = match value {
        Value::Array(all) => (0..).map(|i| i.to_string()).zip(all).collect(),
        Value::Object(all) => all
            .iter()
            .map(|(key, child)| (key.clone(), child))
            .collect(),
        _ => Vec::new(),
    };
    let below = children.into_iter().flat_map(|(key, child)| {
        (places(child, test).into_iter()).map(move |place| format!("/{key}{place}"))
    });
    below.chain(test(value).then(String::new)).collect()
}

/// Any number may be NaN or infinite, and no array may be longer or shorter but those in `free`.
fn check<T: Serialize + DeserializeOwned + Debug>(name: &str, free: &[&str]) {
    let whole = to_value(from_value::<T>(sample(name)).unwrap()).unwrap();
    for word in ["NaN", "inf", "-inf"] {
        let mut text = whole.clone();
        for place in places(&whole, Value::is_f64) {
            *text.pointer_mut(&place).unwrap() = json!(word);
        }
        assert_ne!(text, whole);
        let value: T = from_value(text.clone()).unwrap();
        let value: T = postcard::from_bytes(&binary(&value)).unwrap();
        assert_eq!(to_value(value).unwrap(), text, "{name}");
    }
    for place in places(&whole, Value::is_array) {
        for longer in [false, true] {
            let mut text = whole.clone();
            let array = text.pointer_mut(&place).unwrap().as_array_mut().unwrap();
            if array.is_empty() {
                continue;
            }
            let len = if longer {
                array.len() + 1
            } else {
                array.len() - 1
            };
            array.resize(len, array[0].clone());
            let accepted = from_value::<T>(text).is_ok();
            assert_eq!(accepted, free.contains(&&*place), "{name}{place}");
        }
    }
}

#[test]
fn every_form_keeps_non_finite_numbers_and_checks_its_lengths() {
    check::<State<2>>("state", &[]);
    check::<State<3, f32>>("state_f32", &[]);
    check::<Jacobian<2>>("jacobian", &[]);
    check::<Hessian<2>>("hessian", &[]);
    check::<AllDerivatives<2>>("all_derivatives", &[]);
    check::<Tableau<3>>("tableau", &[]);
    check::<Stages<2, 3>>("stages", &[]);
    check::<Crossing<2>>("crossing", &[]);
    check::<Jet<2>>("jet", &[]);
    check::<Quadratic<2>>("quadratic", &[]);
    check::<Path<2>>("path", &["/states"]);
    check::<Regulator<3, 2>>("regulator", &[]);
    check::<Feedback<3, 2>>("feedback", &[]);
    check::<ControlHamiltonian<3, 2>>("control_hamiltonian", &[]);
    check::<ControlHessian<3, 2>>("control_hessian", &[]);
    check::<Iteration>("iteration", &[]);
    check::<Plan<3, 2>>("plan", &["/terminal_multipliers"]);
    check::<Axis>("axis", &[]);
    check::<Rollout<2, 1>>("rollout", &[]);
    check::<Progress>("progress_stationary", &[]);
}

#[test]
fn other_const_parameters_are_refused() {
    macro_rules! refused {
        ($($name:literal as $($type:ty)|+;)*) => {$($(
            assert!(from_value::<$type>(sample($name)).is_err(), stringify!($type));
        )+)*};
    }
    refused! {
        "state" as State<1> | State<3>;
        "jacobian" as Jacobian<1>;
        "all_derivatives" as AllDerivatives<1>;
        "tableau" as Tableau<2>;
        "stages" as Stages<2, 2>;
        "crossing" as Crossing<1>;
        "jet" as Jet<1>;
        "quadratic" as Quadratic<1>;
        "path" as Path<1>;
        "regulator" as Regulator<2, 3> | Regulator<3, 1>;
        "feedback" as Feedback<2, 3> | Feedback<3, 1>;
        "control_hamiltonian" as ControlHamiltonian<2, 3>;
        "control_hessian" as ControlHessian<2, 3>;
        "plan" as Plan<2, 3> | Plan<3, 1> | Plan<1, 2>;
        "rollout" as Rollout<3, 2> | Rollout<1, 1> | Rollout<2, 0> | Rollout<0, 1>;
        "rollout_no_steps" as Rollout<1, 1>;
        "grid" as Grid<1>;
        "table" as Table<1> | Table<3>;
    }
    assert_says(
        from_value::<State<1>>(sample("state")),
        &["length 2", "length 1"],
    );
    assert_says(
        from_value::<Grid<3>>(sample("grid")),
        &["2 axes", "Grid<3>"],
    );
    assert!(postcard::from_bytes::<Plan<2, 3>>(&released("plan.postcard")).is_err());
    assert!(postcard::from_bytes::<Table<1>>(&released("table.postcard")).is_err());
    assert!(postcard::from_bytes::<Rollout<3, 2>>(&released("rollout.postcard")).is_err());
}

#[test]
fn dimensions_tell_apart_what_lengths_cannot() {
    // These lengths are also those of one step with three states and two controls.
    let two_steps = json!({"states": [1, 2, 3, 4, 5, 6], "controls": [7, 8], "cost": 9});
    let rollout: Rollout<2, 1> = from_value(two_steps).unwrap();
    let text = to_string(&rollout).unwrap();
    assert_eq!(from_str::<Rollout<2, 1>>(&text).unwrap(), rollout);
    assert_says(
        from_str::<Rollout<3, 2>>(&text),
        &["Rollout<2, 1>", "Rollout<3, 2>"],
    );
    assert!(postcard::from_bytes::<Rollout<3, 2>>(&binary(&rollout)).is_err());

    let stages: Stages<2, 3> = from_value(sample("stages")).unwrap();
    let text = to_string(&stages).unwrap();
    assert_says(
        from_str::<Stages<3, 2>>(&text),
        &["Stages<2, 3>", "Stages<3, 2>"],
    );
}

#[test]
fn both_binary_forms_of_a_rollout_are_read_inside_a_record() {
    let rollout: Rollout<2, 1> = from_value(sample("rollout")).unwrap();
    let bytes = [released("rollout.postcard"), binary(&rollout), vec![42]].concat();
    let record: (Rollout<2, 1>, Rollout<2, 1>, u8) = postcard::from_bytes(&bytes).unwrap();
    assert_eq!(record, (rollout.clone(), rollout, 42));
}

#[test]
fn a_failed_plan_survives_json() {
    let plan: Plan<1, 1> = postcard::from_bytes(&released("plan_failed.postcard")).unwrap();
    assert_eq!(
        (plan.status(), plan.cost()),
        (Status::Failed, f64::INFINITY)
    );
    assert_eq!(
        from_str::<Plan<1, 1>>(&to_string(&plan).unwrap()).unwrap(),
        plan
    );
}

#[test]
fn the_null_of_the_first_release_reads_as_nan() {
    let plan: Plan<1, 1> = from_value(sample("plan_failed")).unwrap();
    assert!(plan.cost().is_nan());
    assert_eq!(plan.states(), [[1.0]; 3]);
    let z: State<2> = from_value(sample("state_non_finite")).unwrap();
    assert_eq!(format!("{:?}", (z.q, z.p)), "([NaN, NaN], [NaN, -0.0])");
}

#[test]
fn a_number_is_read_however_a_text_format_presents_it() {
    let read = |x: Value| from_value::<State<1>>(json!({"k": 0, "q": [x], "p": [0]}));
    for x in [json!(-3), json!(-3.0), json!("-3"), json!({"$text": "-3"})] {
        assert_eq!(read(x).unwrap().q, [-3.0]);
    }
    for x in [json!("three"), json!(true), json!([3]), json!({"x": 3})] {
        assert_says(read(x), &["expected a number"]);
    }
}

#[test]
fn a_state_of_another_type_keeps_that_types_form() {
    let z = State {
        k: 0,
        q: [u64::MAX],
        p: [1],
    };
    assert_eq!(
        from_str::<State<1, u64>>(&to_string(&z).unwrap()).unwrap(),
        z
    );
}

#[test]
fn a_table_is_checked_as_when_it_is_built() {
    for (place, value) in [
        ("/values/3", json!("inf")),
        ("/values/3", json!(f64::MAX)),
        ("/grid/axes/0/nodes", json!(u64::MAX)),
        ("/grid/axes/0/nodes", json!(0)),
        ("/grid/axes/1/upper", json!("NaN")),
        ("/grid/memory_limit", json!(1)),
    ] {
        let mut text = sample("table");
        *text.pointer_mut(place).unwrap() = value;
        assert!(from_value::<Table<2>>(text).is_err(), "{place}");
    }
}

#[test]
fn a_lookup_is_saved_as_its_data_and_checked_on_reading() {
    use dhj::{Lookup, Spline};
    let (axis, values) = (vec![0.0, 0.5, 2.0, 3.0], vec![1.0, 0.1, 0.0, 4.0]);
    let cubic = Lookup::new([axis.clone()], values.clone(), Spline::Cubic).unwrap();
    let text = r#"{"axes":[[0.0,0.5,2.0,3.0]],"values":[1.0,0.1,0.0,4.0],"interpolation":{"Spline":"Cubic"}}"#;
    assert_eq!(serde_json::to_string(&cubic).unwrap(), text);
    for table in [cubic, Lookup::shape_preserving([axis], values).unwrap()] {
        let bytes = postcard::to_allocvec(&table).unwrap();
        assert_eq!(postcard::from_bytes::<Lookup<1>>(&bytes).unwrap(), table);
    }
    let read = |from, to| serde_json::from_str::<Lookup<1>>(&text.replace(from, to));
    assert_says(read("0.5", "2.5"), &["entry 2 of axis 0", "is below"]);
    assert_says(read("0.1,", ""), &["4 nodes", "3 values"]);
    assert_says(read("Cubic", "Quintic"), &["needs at least 6"]);
    assert_says(
        serde_json::from_str::<Lookup<2>>(text),
        &["1 axes do not fit a `Lookup<2>`"],
    );
}
