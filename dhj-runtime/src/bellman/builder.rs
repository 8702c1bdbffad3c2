//! The solver as its user sees it.

use core::fmt;
use core::ops::ControlFlow;
#[cfg(feature = "npz")]
use std::path::Path;
use std::sync::{Arc, Mutex};

use super::checkpoint::{Checkpoint, Earlier, Start};
use super::cost_to_go::CostToGo;
use super::equation::Equation;
use super::estimate;
#[cfg(feature = "npz")]
use super::file;
use super::horizon::Extent;
use super::monitor::{Callback, Monitor, Progress};
use super::noise::Noise;
use super::record::Record;
use super::settings::{Goal, Settings};
use super::stationary::Stop;
use super::tail::{MakeTail, tail};
use crate::control::{ControlKernels, ControlProblem};
use crate::error::{BellmanFailure, Error};
use crate::grid::{Grid, Spline};
use crate::ranks::{Ranks, Transport};

/// Solves `J^k(q) = min_u C_d(q, u) + γ J^{k+1}(f_d(q, u))` at every node of a grid.
///
/// The minimum is continuous and over the controls of all internal stages, within the problem's
/// bounds and constraints. A bounded axis is a constraint on the state too, unless you
/// [`extrapolate`](Self::extrapolate). Give it `&problem` to borrow the problem, or `problem` to
/// own it.
///
/// A problem with a `target` ends on entry to it. A disturbance `w` does its worst, knowing `u`,
/// unless it is [`noise`](Self::noise).
#[must_use]
pub struct Bellman<'a, P, const N: usize, const M: usize> {
    problem: Arc<P>,
    options: Options<'a, N>,
    make_tail: Option<MakeTail<P, N, M>>,
    start: Option<Start<P, N, M>>,
    checkpoint: Option<Checkpoint<N, M>>,
    ranks: Ranks,
}

/// A checked equation, and the earlier solve that it goes on from.
type Beginning<P, const N: usize, const M: usize> = (Equation<P, N, M>, Option<Earlier<N, M>>);

#[derive(Clone)]
struct Options<'a, const N: usize> {
    settings: Settings<N>,
    extent: Extent,
    max_sweeps: usize,
    estimate: bool,
    callback: Option<Callback<'a>>,
    #[cfg(feature = "progress")]
    bar: bool,
}

impl<'a, const N: usize> Options<'a, N> {
    fn new(settings: Settings<N>) -> Self {
        Self {
            settings,
            extent: Extent::default(),
            max_sweeps: 2000,
            estimate: false,
            callback: None,
            #[cfg(feature = "progress")]
            bar: false,
        }
    }

    fn monitor(&self) -> Monitor<'_, 'a> {
        let monitor = Monitor::new(self.callback.as_ref());
        #[cfg(feature = "progress")]
        let monitor = monitor.with_bar(self.bar);
        monitor
    }
}

impl<'a, P: ControlProblem<N, M> + Send + Sync, const N: usize, const M: usize>
    Bellman<'a, P, N, M>
{
    /// A solver with cubic splines, no discount and a free end.
    pub fn new(problem: P, grid: &Grid<N>) -> Self {
        Self {
            problem: Arc::new(problem),
            options: Options::new(Settings::new(grid)),
            make_tail: None,
            start: None,
            checkpoint: None,
            ranks: Ranks::default(),
        }
    }

    /// A solver that goes on from the first level of `earlier`, with its problem, settings and
    /// ranks.
    ///
    /// [`solve`](Self::solve) takes the whole horizon: the same as before to finish a solve that
    /// [stopped](Self::stop_at), or a longer one if the problem does not depend on time.
    /// [`solve_stationary`](Self::solve_stationary) takes the level as its first guess.
    pub fn resume(earlier: &CostToGo<P, N, M>) -> Self {
        let equation = &earlier.equation;
        Self {
            problem: Arc::clone(&equation.problem),
            options: Options::new(equation.settings.clone()),
            make_tail: equation.make_tail,
            start: Some(Start::Result(earlier.clone())),
            checkpoint: None,
            ranks: equation.partition.ranks.clone(),
        }
    }

    /// How to interpolate. Near a kink, a cubic or quintic spline gives way to a limited cubic.
    pub fn spline(mut self, spline: Spline) -> Self {
        self.options.settings.spline = spline;
        self
    }

    /// The factor `γ` on the next step's cost-to-go, in `(0, 1]`.
    pub fn discount(mut self, discount: f64) -> Self {
        self.options.settings.discount = discount;
        self
    }

    /// Lets a state leave the bounded axes. Beyond them `J` goes on as a quadratic, or as a line
    /// if the spline is linear.
    pub fn extrapolate(mut self) -> Self {
        self.options.settings.extrapolate = true;
        self
    }

    /// Fixes the end state. The planner takes the last steps from each node.
    pub fn end_at(mut self, q_end: [f64; N]) -> Self {
        self.options.settings.end = Some(q_end);
        self.make_tail = Some(tail::<P, N, M>);
        self
    }

    /// How many steps before a fixed end the planner takes. By default it takes a quarter, or
    /// more if few nodes can reach the end in those.
    pub fn planned_steps(mut self, steps: usize) -> Self {
        self.options.extent.planned = Some(steps);
        self
    }

    /// How many values of each control the coarse global search tries, at least 3.
    ///
    /// For one, two, three and more controls the default is 9, 5, 3 and 3, and the most that take
    /// effect are 128, 11, 5 and 3. It is 3 if bounded controls enter a continuous problem linearly.
    pub fn search_points(mut self, points: usize) -> Self {
        self.options.settings.search = Some(points);
        self
    }

    /// Takes the mean over a random disturbance `w`, in place of the worst. The constraints must
    /// hold at each of its points.
    pub fn noise(mut self, noise: Noise) -> Self {
        self.options.settings.noise = Some(noise);
        self
    }

    /// Solves on two coarser grids too, for [`CostToGo::error_estimate`].
    pub fn estimate_error(mut self) -> Self {
        self.options.estimate = true;
        self
    }

    /// Keeps only the first level, and the second from which its control is found.
    pub fn keep_first_level(mut self) -> Self {
        self.options.extent.first_only = true;
        self
    }

    /// Stops at level `k` in place of 0, to save the result and [`resume`](Self::resume) it.
    pub fn stop_at(mut self, k: i64) -> Self {
        self.options.extent.stop = usize::try_from(k).unwrap_or(usize::MAX);
        self
    }

    /// The most sweeps of a stationary solve: 2,000 by default.
    pub fn max_sweeps(mut self, sweeps: usize) -> Self {
        self.options.max_sweeps = sweeps;
        self
    }

    /// Calls `callback` after each sweep, and during a long one. `Break` cancels the solve.
    pub fn on_progress(
        mut self,
        callback: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'a,
    ) -> Self {
        self.options.callback = Some(Arc::new(Mutex::new(callback)));
        self
    }

    /// Shows a bar on the terminal while it solves.
    #[cfg(feature = "progress")]
    pub fn progress_bar(mut self) -> Self {
        self.options.bar = true;
        self
    }

    /// Saves the solve to `path` after every so many `sweeps`, for [`resume_from`](Self::resume_from).
    ///
    /// Each file replaces the one before only when it is whole. It holds all levels that are kept.
    #[cfg(feature = "npz")]
    pub fn checkpoint(mut self, path: impl AsRef<Path>, sweeps: usize) -> Self {
        self.checkpoint = Some(Checkpoint {
            path: path.as_ref().into(),
            every: sweeps,
            write: file::write,
        });
        self
    }

    /// As [`resume`](Self::resume), from a [`checkpoint`](Self::checkpoint) or a saved result on the
    /// same grid. In a distributed solve each rank keeps its own part of the file.
    #[cfg(feature = "npz")]
    pub fn resume_from(mut self, path: impl AsRef<Path>) -> Self {
        self.start = Some(Start::File(path.as_ref().into(), file::read_earlier));
        self
    }

    /// Shares the solve among the ranks of `transport`. `dhj-mpi` makes it public.
    #[doc(hidden)]
    pub fn with_transport(mut self, transport: Arc<dyn Transport>) -> Self {
        self.ranks = Ranks::new(transport);
        self
    }

    /// `J^k` for `k` from `steps`, where it is the terminal cost, down to 0.
    ///
    /// # Errors
    /// A setting or a bound is not valid, the levels would pass the grid's memory limit, every
    /// node of a level is forbidden, the search at a node fails, or the callback cancels.
    pub fn solve(&self, steps: usize) -> Result<CostToGo<P, N, M>, Error> {
        self.solve_for(Goal::Cost, steps)
    }

    /// The least of `target` on the way, lowered by the control: at most zero just where it can
    /// force an entry within `steps` steps, and keep to the constraints until then.
    ///
    /// # Errors
    /// As [`solve`](Self::solve), or the problem has no target, or there is a discount or noise.
    pub fn reach(&self, steps: usize) -> Result<CostToGo<P, N, M>, Error> {
        self.solve_for(Goal::Reach, steps)
    }

    /// The least of `target` on the way, raised by the control: positive just where it can stay
    /// out for all `steps` steps.
    ///
    /// # Errors
    /// As [`reach`](Self::reach).
    pub fn avoid(&self, steps: usize) -> Result<CostToGo<P, N, M>, Error> {
        self.solve_for(Goal::Avoid, steps)
    }

    fn solve_for(&self, goal: Goal, steps: usize) -> Result<CostToGo<P, N, M>, Error> {
        let (equation, record) = self.ranks.agree(self.begin_horizon(goal, steps))?;
        self.require_same(&equation, &(record.first, record.sweeps))?;
        let (extent, monitor) = (self.options.extent, &mut self.options.monitor());
        let checkpoint = self.checkpoint.as_ref();
        let record = equation.solve_horizon(steps, extent, record, monitor, checkpoint)?;
        let extent = Extent {
            planned: Some(record.planned),
            stop: record.first,
            ..extent
        };
        self.finish(equation, record, &|coarse| {
            let monitor = &mut Monitor::new(None);
            coarse.solve_horizon(steps, extent, Record::default(), monitor, None)
        })
    }

    /// Checks a solve over `steps`, and finds what it starts from.
    fn begin_horizon(
        &self,
        goal: Goal,
        steps: usize,
    ) -> Result<(Equation<P, N, M>, Record<N, M>), Error> {
        let (settings, extent) = (&self.options.settings, self.options.extent);
        if extent.stop > steps {
            return Err(BellmanFailure::setting("`stop_at` is outside the horizon"));
        }
        if settings.end.is_some() && (steps == 0 || extent.planned == Some(0)) {
            return Err(BellmanFailure::setting(
                "a fixed end needs at least one step, but there are zero",
            ));
        }
        let (equation, earlier) = self.equation(goal, Some(steps))?;
        let mut record = Record::default();
        if let Some(earlier) = earlier {
            if earlier.settings != equation.settings {
                return Err(BellmanFailure::setting(
                    "a solve resumes with the settings and the call that it began with",
                ));
            }
            let added = earlier.steps.and_then(|before| steps.checked_sub(before));
            let added = added.filter(|&added| added == 0 || P::Kernels::AUTONOMOUS);
            record = earlier.record;
            record.first += added.ok_or(BellmanFailure::setting(
                "a solve resumes with the same horizon, or with a longer one if the problem does \
                 not depend on time",
            ))?;
        }
        Ok((equation, record))
    }

    /// The `J` that is the same at every step. A terminal cost applies only at a target.
    ///
    /// With a discount it stops when [`CostToGo::error_bound`] is within `tolerance`; with none,
    /// when no value changes by more than that. If the range of `J` is below 1 the tolerance is a
    /// share of it, so a cost in tiny units needs no tiny one. It also stops where round-off, or
    /// the noise of the search at a kink, lets it come no nearer.
    ///
    /// # Errors
    /// As [`solve`](Self::solve), or the problem depends on time, or the iteration does not converge.
    pub fn solve_stationary(&self, tolerance: f64) -> Result<CostToGo<P, N, M>, Error> {
        let (equation, earlier) = self.ranks.agree(self.begin_stationary(tolerance))?;
        let earlier = earlier.filter(|earlier| earlier.settings.goal == Goal::Cost);
        let sweeps = earlier.as_ref().map(|earlier| earlier.record.sweeps);
        self.require_same(&equation, &(tolerance, sweeps))?;
        let stop = Stop {
            tolerance,
            is_guess: false,
            most_sweeps: self.options.max_sweeps,
        };
        let nodes = equation.partition.slab.len();
        let start = earlier.map(|earlier| earlier.record.levels[0].part(0..nodes));
        let (monitor, checkpoint) = (&mut self.options.monitor(), self.checkpoint.as_ref());
        let record = equation.solve_stationary(stop, start, monitor, checkpoint)?;
        self.finish(equation, record, &|coarse| {
            coarse.solve_stationary(stop, None, &mut Monitor::new(None), None)
        })
    }

    fn begin_stationary(&self, tolerance: f64) -> Result<Beginning<P, N, M>, Error> {
        if !(tolerance > 0.0 && tolerance.is_finite()) {
            return Err(BellmanFailure::setting(
                "the tolerance must be positive and finite",
            ));
        }
        if !P::Kernels::AUTONOMOUS {
            return Err(BellmanFailure::setting(
                "a problem that depends on time has no stationary solution",
            ));
        }
        if self.options.settings.end.is_some() {
            return Err(BellmanFailure::setting(
                "a stationary problem has no end for `end_at` to fix",
            ));
        }
        self.equation(Goal::Cost, None)
    }

    /// Refuses a solve whose settings, or whose `call`, differ between the ranks.
    fn require_same(
        &self,
        equation: &Equation<P, N, M>,
        call: &dyn fmt::Debug,
    ) -> Result<(), Error> {
        let Options {
            extent,
            max_sweeps,
            estimate,
            ..
        } = self.options;
        let every = self.checkpoint.as_ref().map(|checkpoint| checkpoint.every);
        let options = (extent, max_sweeps, estimate, every);
        (self.ranks).require_same(&(&equation.settings, equation.steps, options, call))
    }

    fn finish(
        &self,
        equation: Equation<P, N, M>,
        mut record: Record<N, M>,
        solve: &estimate::Solve<'_, P, N, M>,
    ) -> Result<CostToGo<P, N, M>, Error> {
        if self.options.estimate {
            record.errors = equation.estimate(&record, solve)?.into();
        }
        Ok(CostToGo::new(equation, record))
    }

    fn equation(&self, goal: Goal, steps: Option<usize>) -> Result<Beginning<P, N, M>, Error> {
        let settings = Settings {
            goal,
            ..self.options.settings.clone()
        };
        if self.options.estimate {
            estimate::check(&settings)?;
        }
        if self
            .checkpoint
            .as_ref()
            .is_some_and(|checkpoint| checkpoint.every == 0)
        {
            return Err(BellmanFailure::setting(
                "`checkpoint` needs at least one sweep between two files",
            ));
        }
        let (problem, ranks) = (Arc::clone(&self.problem), self.ranks.clone());
        let equation = Equation::new(problem, settings, steps, self.make_tail, ranks)?;
        let earlier = self
            .start
            .as_ref()
            .map(|start| start.earlier(&equation.space()));
        Ok((equation, earlier.transpose()?))
    }
}

impl<P, const N: usize, const M: usize> Clone for Bellman<'_, P, N, M> {
    fn clone(&self) -> Self {
        Self {
            problem: Arc::clone(&self.problem),
            options: self.options.clone(),
            make_tail: self.make_tail,
            start: self.start.clone(),
            checkpoint: self.checkpoint.clone(),
            ranks: self.ranks.clone(),
        }
    }
}

impl<P, const N: usize, const M: usize> fmt::Debug for Bellman<'_, P, N, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bellman")
            .field("settings", &self.options.settings)
            .field("extent", &self.options.extent)
            .finish_non_exhaustive()
    }
}
