//! A problem and its plan as plain vectors, in the model's own units.

use std::array::from_fn;

use dhj::Error;
use dhj::prelude::*;

use super::units::{InUnits, Units};
use crate::classics::{Limits, Setup, Visitor};

/// A function's value, and then its inequalities and its equalities.
pub type Outputs<T> = (T, [Vec<f64>; 2]);

/// The next state and the cost of step `k` of size `h`, at `z = (q, u)`.
type Step = dyn Fn(usize, f64, &[f64]) -> Outputs<(Vec<f64>, f64)>;

/// The terminal cost, at the start and the end.
type Ends = dyn Fn(&[f64]) -> Outputs<f64>;

/// The plan in some units.
type Solve = dyn Fn(&Units) -> Result<Solution, Error>;

/// A vector in the model's units, from one in the units given.
type Convert<'a> = dyn Fn(&[f64], &[f64]) -> Vec<f64> + 'a;

pub struct Case {
    pub name: String,
    pub reference: Option<f64>,
    pub free_time: Option<(f64, f64)>,
    pub start: Vec<f64>,
    pub free_start: Vec<Option<(f64, f64)>>,
    pub end: Vec<Option<f64>>,
    /// Of the states and then the controls.
    pub bounds: Vec<(f64, f64)>,
    pub step: Box<Step>,
    pub ends: Box<Ends>,
    pub solve: Box<Solve>,
}

#[derive(Clone, Debug)]
pub struct Solution {
    pub cost: f64,
    pub duration: f64,
    pub iterations: usize,
    /// `(q, u)` at each step, and then the last `q`.
    pub z: Vec<Vec<f64>>,
    /// The multipliers of their bounds.
    pub bounds: Vec<Vec<f64>>,
    pub costates: Vec<Vec<f64>>,
    /// Of each step's inequalities and equalities, and then the end's.
    pub rows: Vec<[Vec<f64>; 2]>,
    pub end: Vec<f64>,
}

fn solve<P: ControlProblem<N, M>, const N: usize, const M: usize>(
    setup: &Setup<N, M>,
    problem: P,
    units: &Units,
) -> Result<Solution, Error> {
    let (q, u) = (&units.states, &units.controls);
    let scaled = |(lower, upper): (f64, f64), unit: f64| (lower / unit, upper / unit);
    let setup = Setup {
        free_time: setup.free_time.map(|limits| scaled(limits, units.time)),
        start: from_fn(|i| setup.start[i] / q[i]),
        free_start: from_fn(|i| setup.free_start[i].map(|limits| scaled(limits, q[i]))),
        end: from_fn(|i| setup.end[i].map(|end| end / q[i])),
        states: (setup.states.iter())
            .map(|x| from_fn(|i| x[i] / q[i]))
            .collect(),
        controls: (setup.controls.iter())
            .map(|x| from_fn(|a| x[a] / u[a]))
            .collect(),
        ..*setup
    };
    let plan = setup.planner(InUnits(problem, units)).solve(setup.start)?;
    assert!(plan.is_optimal());
    let primal =
        |x: &[f64], by: &[f64]| -> Vec<f64> { x.iter().zip(by).map(|(x, by)| x * by).collect() };
    let dual = |x: &[f64], by: &[f64]| -> Vec<f64> {
        x.iter()
            .zip(by)
            .map(|(x, by)| x * units.cost / by)
            .collect()
    };
    let join = |convert: &Convert<'_>, states: &[[f64; N]], controls: &[[f64; M]]| {
        let control = |k: usize| controls.get(k).map_or(vec![], |x| convert(x, u));
        (states.iter().enumerate())
            .map(|(k, x)| [convert(x, q), control(k)].concat())
            .collect()
    };
    let steps = plan
        .constraint_multipliers()
        .zip(plan.equality_multipliers());
    let steps = steps.map(|(g, e)| [dual(g, &units.rows), dual(e, &units.rows[g.len()..])]);
    let end =
        [plan.terminal_multipliers(), plan.boundary_multipliers()].map(|x| dual(x, &units.rows));
    let discrete = plan.duration() == setup.steps as f64;
    Ok(Solution {
        cost: plan.cost() * units.cost,
        duration: plan.duration() * if discrete { 1.0 } else { units.time },
        iterations: plan.iterations(),
        z: join(&primal, plan.states(), plan.controls()),
        bounds: join(&dual, plan.state_multipliers(), plan.control_multipliers()),
        costates: plan.costates().iter().map(|p| dual(p, q)).collect(),
        rows: steps.chain([end]).collect(),
        end: dual(&plan.end_multipliers(), q),
    })
}

impl Visitor for Vec<Case> {
    fn visit<K, P, const N: usize, const M: usize>(
        &mut self,
        setup: Setup<N, M>,
        model: &'static K,
        problem: fn(&'static K, f64) -> P,
    ) where
        K: Limits<N, M> + Sync,
        P: ControlProblem<N, M> + 'static,
    {
        self.push(Case {
            name: setup.name.into(),
            reference: setup.reference,
            free_time: setup.free_time,
            start: setup.start.into(),
            free_start: setup.free_start.into(),
            end: setup.end.into(),
            bounds: [&model.states()[..], &model.controls()].concat(),
            step: Box::new(move |k, h, z| {
                let (q, u) = (from_fn(|i| z[i]), from_fn(|a| z[N + a]));
                let (next, cost) = (problem(model, h).transition(k as i64, q, u))
                    .unwrap_or(([f64::NAN; N], f64::NAN));
                ((next.into(), cost), model.path(k as f64 * h, q, u))
            }),
            ends: Box::new(move |q| model.ends(from_fn(|i| q[i]), from_fn(|i| q[N + i]))),
            solve: Box::new(move |units| solve(&setup, problem(model, setup.step_size()), units)),
        });
    }
}
