//! Everything that the iterations keep.

use super::request::Request;
use crate::planner::layout::{Expansion, Factors, Guess, Record, Shape, Trajectory, arrays, take};

arrays! {
    /// The multipliers.
    struct Duals(shape) {
        /// Of the dynamics.
        y: (shape.steps + 1) * shape.n,
        /// Of the inequalities.
        lambda: shape.rows(),
        /// Of the fixed end.
        nu: shape.n,
    }
}

arrays! {
    /// A step in all the unknowns.
    struct Direction(shape) {
        z: shape.unknowns(),
        s: shape.rows(),
        y: (shape.steps + 1) * shape.n,
        lambda: shape.rows(),
        nu: shape.n,
    }
}

arrays! {
    /// The terms of Newton's equations, beside the model's derivatives.
    struct System(shape) {
        /// The right side in `z`, with the inequalities eliminated.
        gradient: shape.unknowns(),
        /// The gaps to close.
        gap: shape.steps * shape.n,
        /// The miss of the end to remove.
        miss: shape.n,
        /// The errors in `g + s = 0` to remove.
        error: shape.rows(),
        /// The errors in `s λ = μ` to remove.
        centring: shape.rows(),
        /// `δ`: how far an inequality gives under a unit multiplier.
        give: shape.rows(),
        /// `1 / (s + δ λ)`.
        inverse: shape.rows(),
        /// `λ / (s + δ λ)`.
        weights: shape.rows(),
        /// The weight `ρ` of each component of the end in `P_N`.
        stiffness: shape.n,
        /// The force `w` that holds the end.
        force: shape.n,
    }
}

arrays! {
    /// The sizes that make tests and weights independent of the user's units.
    struct Sizes(shape) {
        /// Of each component of `z`.
        z: shape.nz(),
        /// The largest magnitude of each, along the current trajectory.
        peak: shape.nz(),
        /// The least size of each: 1, unless the model shows that its unit is far from that.
 least: shape.nz(),
/// Of each inequality.
        g: shape.rows(),
    }
}

/// The numbers in a cache line.
const LINE: usize = 8;

/// How many numbers a planner keeps; `usize::MAX` if they are past counting.
pub(in crate::planner) const fn storage_len(shape: &Shape) -> usize {
    const fn len(shape: &Shape) -> usize {
        let kept = Record::len(shape) + Guess::len(shape);
        let matrices = Expansion::len(shape) + Factors::len(shape) + 2 * LINE;
        let vectors = Duals::len(shape) + System::len(shape) + Sizes::len(shape);
        kept + matrices + vectors + 2 * (Trajectory::len(shape) + Direction::len(shape))
    }
    match len(&Shape { steps: 1, ..*shape }).checked_mul(shape.steps) {
        Some(_) => len(shape),
        None => usize::MAX,
    }
}

/// Skips to the next cache line.
fn align(rest: &mut &mut [f64]) {
    let skipped = rest.as_ptr().addr().wrapping_neg() / size_of::<f64>() % LINE;
    take(rest, skipped);
}

/// The scalars of the iterations. A fresh start resets them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Progress {
    /// The size of one step's cost.
    pub unit: f64,
    /// The size of the cost's gradient and the costates, and at least `unit`.
    pub force: f64,
    /// The weight of the barrier.
    pub mu: f64,
    /// What the current factors add to the Hessian's diagonal.
    pub regularization: f64,
    /// The last regularization that was not zero.
    pub last_regularization: f64,
    /// The least regularization to use, after a failed line search.
    pub damping: f64,
    /// The weight of the violations while the constraints are relaxed.
    pub penalty: Option<f64>,
    /// The length of the last step.
    pub step_length: f64,
    /// That length over the longest that the bounds allowed.
    pub backtracked: f64,

    /// Where the last line search met a point that is not finite.
    pub non_finite: Option<usize>,
}

/// A solve in progress.
pub(super) struct Solver<'a> {
    pub request: &'a Request<'a>,
    pub shape: Shape,
    /// The rows of the control bounds end here. The others can be relaxed.
    pub first_soft: usize,
    /// The rows of the path constraints start here.
    pub first_path: usize,
    /// How many rows there are.
    pub rows: usize,
    /// Whether some component of the end is fixed.
    pub fixed_end: bool,
    pub iterations: usize,
    pub progress: Progress,
    pub record: Record<'a>,
    pub guess: Guess<'a>,
    pub now: Trajectory<'a>,
    pub trial: Trajectory<'a>,
    pub duals: Duals<'a>,
    pub model: Expansion<'a>,
    pub factors: Factors<'a>,
    pub system: System<'a>,
    pub sizes: Sizes<'a>,
    pub step: Direction<'a>,
    /// The Newton step, while a correction of it is tried.
    pub spare: Direction<'a>,
}

impl<'a> Solver<'a> {
    pub fn new(request: &'a Request<'a>, mut storage: &'a mut [f64]) -> Self {
        let (shape, rest) = (&request.shape, &mut storage);
        let (mut first_soft, mut first_path) = (0, 0);
        for bound in request.bounds() {
            first_path = bound.rows.end;
            if bound.variable >= shape.n {
                first_soft = first_path;
            }
        }
        let (record, guess) = (Record::carve(shape, rest), Guess::carve(shape, rest));
        align(rest);
        let model = Expansion::carve(shape, rest);
        align(rest);
        let mut solver = Self {
            request,
            shape: *shape,
            first_soft,
            first_path,
            rows: first_path + shape.constraints(),
            fixed_end: request.fixed_ends().next().is_some(),
            iterations: 0,
            progress: Progress::default(),
            record,
            guess,
            model,
            factors: Factors::carve(shape, rest),
            now: Trajectory::carve(shape, rest),
            trial: Trajectory::carve(shape, rest),
            duals: Duals::carve(shape, rest),
            system: System::carve(shape, rest),
            sizes: Sizes::carve(shape, rest),
            step: Direction::carve(shape, rest),
            spare: Direction::carve(shape, rest),
        };
        solver.trim();
        solver
    }

    /// Cuts the arrays of the inequalities down to the rows in use, and zeroes the last `u`.
    fn trim(&mut self) {
        for rows in [
            &mut self.now.g,
            &mut self.now.s,
            &mut self.trial.g,
            &mut self.trial.s,
            &mut self.duals.lambda,
            &mut self.system.error,
            &mut self.system.centring,
            &mut self.system.give,
            &mut self.system.inverse,
            &mut self.system.weights,
            &mut self.sizes.g,
            &mut self.step.s,
            &mut self.step.lambda,
            &mut self.spare.s,
            &mut self.spare.lambda,
        ] {
            *rows = take(rows, self.rows);
        }
        for z in [
            &mut self.now.z,
            &mut self.step.z,
            &mut self.spare.z,
            &mut self.model.gradient,
            &mut self.model.residual,
            &mut self.model.diagonal,
        ] {
            z[self.shape.unknowns() - self.shape.m..].fill(0.0);
        }
    }

    /// Where the end state starts in `z`.
    pub fn end(&self) -> usize {
        self.shape.steps * self.shape.nz()
    }

    /// The rows of the terminal constraints start here.
    pub fn first_terminal(&self) -> usize {
        self.rows - self.shape.terminals
    }

    /// The rows before this are held exactly, and those from it only by a penalty.
    pub fn first_relaxed(&self) -> usize {
        match self.progress.penalty {
            Some(_) => self.first_soft,
            None => self.rows,
        }
    }
}
