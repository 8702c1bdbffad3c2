//! The classics and random problems, in their own units and in random ones, under an independent check.

pub mod case;
pub mod check;
pub mod random;
pub mod units;

use case::{Case, Solution};
use check::Program;
use units::Units;

/// The plan, which must pass the check.
fn checked(case: &Case, units: &Units) -> Solution {
    let fail = |problem: String| -> ! { panic!("{} in {units:?}: {problem}", case.name) };
    let plan = (case.solve)(units).unwrap_or_else(|error| fail(error.to_string()));
    Program::new(case, &plan)
        .check()
        .unwrap_or_else(|problem| fail(format!("at cost {}, {problem}", plan.cost)));
    plan
}

/// The classics that have a reference cost, or else those that have none.
fn classics_with(reference: bool) -> Vec<Case> {
    let mut cases = Vec::new();
    crate::classics::visit_all(&mut cases);
    cases.retain(|case| case.reference.is_some() == reference);
    cases
}

#[test]
fn every_classic_reaches_its_reference_or_another_minimum() {
    let with_many_minima = ["truck_trailer", "shuttle_heat"];
    for case in classics_with(true) {
        let (plan, name) = (checked(&case, &Units::natural()), &*case.name);
        if case
            .reference
            .is_some_and(|cost| (plan.cost / cost - 1.0).abs() > 1e-6)
        {
            assert!(with_many_minima.contains(&name), "{name}: {}", plan.cost);
            assert!(Program::new(&case, &plan).curves_up(), "{name}");
        }
    }
}

#[test]
#[cfg_attr(debug_assertions, ignore = "it takes minutes without --release")]
fn the_bioreactor_beats_a_constant_flow() {
    let [case] = &classics_with(false)[..] else {
        panic!("only the bioreactor has no reference");
    };
    assert!(checked(case, &Units::natural()).cost < -112.817);
}

#[test]
fn the_classics_are_solved_in_any_units() {
    let mut iterations: Vec<usize> = ((0..).zip(classics_with(true)))
        .map(|(seed, case)| checked(&case, &Units::random(seed)).iterations)
        .collect();
    iterations.sort_unstable();
    assert!(iterations[iterations.len() / 2] <= 50, "{iterations:?}");
}

#[test]
fn random_problems_are_solved_in_any_units() {
    let mut cases = Vec::new();
    (0..100).for_each(|seed| random::visit(seed, &mut cases));
    for (seed, case) in (0..).zip(&cases) {
        checked(case, &Units::natural());
        checked(case, &Units::random(seed));
    }
}

#[test]
fn the_check_refuses_a_plan_that_is_not_optimal() {
    let case = classics_with(true)
        .into_iter()
        .find(|case| case.name == "rocket")
        .unwrap();
    let plan = checked(&case, &Units::natural());
    let spoilers: [fn(&mut Solution); 4] = [
        |plan| plan.z[50][3] += 1e-3,
        |plan| plan.costates[70][1] *= 1.0001,
        |plan| plan.bounds[2][3] *= -1.0,
        |plan| plan.duration *= 1.0001,
    ];
    for spoil in spoilers {
        let mut spoilt = plan.clone();
        spoil(&mut spoilt);
        assert!(Program::new(&case, &spoilt).check().is_err());
    }
}
