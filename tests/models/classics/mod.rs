//! Classic optimal control problems, each in its natural form and units.
//!
//! Most are from the suite OptimalControlProblems.jl of the control-toolbox project. Here each has
//! equal steps of the classical Runge–Kutta method, under a control that is constant on a step. The
//! reference costs are IPOPT's for that transcription, at a tolerance of 1e-10 or less.
#![allow(dead_code)]

pub mod climb;
pub mod fixed_time;
pub mod free_start;
pub mod free_time;
pub mod rocket;
pub mod shuttle;

use dhj::prelude::*;

pub const ANY: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
pub const POSITIVE: (f64, f64) = (0.0, f64::INFINITY);

/// A problem's horizon, ends and guess.
#[derive(Clone, Debug)]
pub struct Setup<const N: usize, const M: usize> {
    pub name: &'static str,
    pub steps: usize,
    /// The guess of the duration if that is free, and the number of steps for a discrete problem.
    pub duration: f64,
    pub free_time: Option<(f64, f64)>,
    pub start: [f64; N],
    pub free_start: [Option<(f64, f64)>; N],
    pub end: [Option<f64>; N],
    pub states: Vec<[f64; N]>,
    pub controls: Vec<[f64; M]>,
    /// The least cost that is known.
    pub reference: Option<f64>,
}

impl<const N: usize, const M: usize> Setup<N, M> {
    /// With a fixed time and start, a free end, and a guess of zeros.
    pub fn new(name: &'static str, steps: usize, duration: f64, start: [f64; N]) -> Self {
        Self {
            name,
            steps,
            duration,
            free_time: None,
            start,
            free_start: [None; N],
            end: [None; N],
            states: vec![[0.0; N]; steps + 1],
            controls: vec![[0.0; M]; steps],
            reference: None,
        }
    }

    /// With the guess that these give at each share of the horizon.
    pub fn guess(self, state: impl Fn(f64) -> [f64; N], control: impl Fn(f64) -> [f64; M]) -> Self {
        let shares = (0..=self.steps).map(|k| k as f64 / self.steps as f64);
        Self {
            states: shares.clone().map(state).collect(),
            controls: shares.take(self.steps).map(control).collect(),
            ..self
        }
    }

    pub fn step_size(&self) -> f64 {
        self.duration / self.steps as f64
    }

    pub fn planner<P: ControlProblem<N, M>>(&self, problem: P) -> Planner<P, N, M> {
        let planner = Planner::new(problem, self.steps)
            .guess_path(&self.states, &self.controls)
            .free_start_within(self.free_start)
            .end_components(self.end);
        match self.free_time {
            Some((lower, upper)) => planner.free_time(lower, upper),
            None => planner,
        }
    }
}

/// A model's bounds and constraints, as plain Rust.
pub trait Limits<const N: usize, const M: usize> {
    fn states(&self) -> [(f64, f64); N] {
        [ANY; N]
    }

    fn controls(&self) -> [(f64, f64); M] {
        [ANY; M]
    }

    /// The inequalities and the equalities of a step at time `t`.
    fn path(&self, _t: f64, _q: [f64; N], _u: [f64; M]) -> [Vec<f64>; 2] {
        [vec![], vec![]]
    }

    /// The terminal cost, the terminal constraints and the boundary conditions.
    fn ends(&self, _start: [f64; N], _end: [f64; N]) -> (f64, [Vec<f64>; 2]) {
        (0.0, [vec![], vec![]])
    }
}

/// Something to do with each problem, which `problem` gives for a step size.
pub trait Visitor {
    fn visit<K, P, const N: usize, const M: usize>(
        &mut self,
        setup: Setup<N, M>,
        model: &'static K,
        problem: fn(&'static K, f64) -> P,
    ) where
        K: Limits<N, M> + Sync,
        P: ControlProblem<N, M> + 'static;
}

pub fn visit_all(visitor: &mut impl Visitor) {
    fixed_time::visit(visitor);
    free_start::visit(visitor);
    free_time::visit(visitor);
    visitor.visit(rocket::setup(), &rocket::Rocket, rocket::Rocket::step);
    shuttle::visit(visitor);
    visitor.visit(
        climb::setup(),
        &*climb::INTERCEPTOR,
        climb::Interceptor::step,
    );
}
