//! `min_u C_d(q, u) + γ J^{k+1}(f_d(q, u))` at many points, one in each lane.

mod direction;
mod lattice;
mod newton;
mod objective;
mod probe;
mod projection;
mod quadratic;
mod search;

use std::vec::Vec;

pub(super) use objective::Stage;
use objective::{Lanewise, Outcome};
use probe::{ABYSS, Finding};
use projection::Row;

use super::level::{FAR, SLACK};
use super::settings::MOST_CANDIDATES;
use crate::control::ControlKernels;
use crate::numeric::{Isa, Mask, Real, Task, dispatch};

/// The minimisation at one point.
#[derive(Clone, Copy, Debug)]
pub(super) struct Choice<const N: usize, const M: usize> {
    pub q: [f64; N],
    /// Comes in as the start of the search.
    pub u: [f64; M],
    /// `f_d(q, u)`.
    pub next: [f64; N],
    /// `C_d(q, u)`.
    pub cost: f64,
    /// The minimum; NaN if the objective was finite for no control.
    pub value: f64,
    /// `W(q)`.
    pub margin: f64,
    /// Whether `u` meets the constraints that cannot give way.
    pub firm: bool,
    pub converged: bool,
    /// A control along which the objective falls without bound.
    pub unbounded: Option<usize>,
}

impl<const N: usize, const M: usize> Choice<N, M> {
    pub fn new(q: [f64; N], u: [f64; M]) -> Self {
        Self {
            q,
            u,
            next: q,
            cost: f64::NAN,
            value: f64::NAN,
            margin: FAR,
            firm: false,
            converged: false,
            unbounded: None,
        }
    }

    /// Looks again at a search that did not converge, or that met a `sharp` hollow.
    #[cold]
    #[inline(never)]
    fn review<K: ControlKernels<N, M>>(
        &mut self,
        kernels: &K,
        stage: &Stage<'_, N, M>,
        reach: [f64; M],
        sharp: bool,
    ) {
        match stage.at(kernels, self.q).probe(self.u, reach) {
            Finding::Unbounded(control) => self.unbounded = Some(control),
            Finding::Bottom(bottom) if sharp => {
                (self.u, self.next) = (bottom.u, bottom.next);
                (self.cost, self.value) = (bottom.cost, bottom.value);
            }
            _ => self.converged = false,
        }
    }
}

/// Memory that one thread reuses from point to point.
#[derive(Debug, Default)]
pub(super) struct Scratch<const M: usize> {
    rows: Vec<Row<M>>,
}

/// Completes each of `choices`.
pub(super) fn minimise<K: ControlKernels<N, M>, const N: usize, const M: usize>(
    isa: Isa,
    kernels: &K,
    stage: &Stage<'_, N, M>,
    choices: &mut [Choice<N, M>],
    scratch: &mut Scratch<M>,
) {
    let task = Minimise {
        kernels,
        stage,
        choices,
        scratch,
    };
    dispatch(isa, task);
}

struct Minimise<'a, K, const N: usize, const M: usize> {
    kernels: &'a K,
    stage: &'a Stage<'a, N, M>,
    choices: &'a mut [Choice<N, M>],
    scratch: &'a mut Scratch<M>,
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> Task for Minimise<'_, K, N, M> {
    const OPERATIONS: usize = K::OPERATIONS;
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self) {
        let mut keys = [R::zeroed(); MOST_CANDIDATES];
        for choices in self.choices.chunks_mut(R::LANES) {
            let (mut q, mut u, mut used) = ([R::zeroed(); N], [R::zeroed(); M], R::zeroed());
            for lane in 0..R::LANES {
                let choice = &choices[lane.min(choices.len() - 1)];
                q.set_lane(lane, &choice.q);
                u.set_lane(lane, &choice.u);
                used.lanes_mut()[lane] = f64::from(lane < choices.len());
            }
            let mut objective = self.stage.at(self.kernels, q);
            let (best, reach): (Outcome<R, N, M>, _) = search::global(
                &mut objective,
                u,
                R::zeroed().lt(used),
                &mut keys,
                &mut self.scratch.rows,
            );
            for (lane, choice) in choices.iter_mut().enumerate() {
                let value = best.value.lane(lane);
                if value.is_finite() {
                    let state = self.stage.limits.state_margin(&choice.q);
                    let margin = objective.margin.lane(lane).max(state);
                    (choice.u, choice.next) = (best.u.lane(lane), best.next.lane(lane));
                    (choice.cost, choice.value) = (best.cost.lane(lane), value);
                    choice.margin = margin.clamp(-FAR, FAR);
                    choice.firm = best.hard.lane(lane) <= SLACK;
                    choice.converged = best.converged.lane(lane);
                    let sharp = objective.sharp.lane(lane);
                    if (sharp || !choice.converged || value < ABYSS) && margin <= SLACK {
                        choice.review(self.kernels, self.stage, reach.lane(lane), sharp);
                    }
                }
            }
        }
    }
}
