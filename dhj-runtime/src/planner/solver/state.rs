//! Everything that the iterations keep.

use super::request::Request;
use super::rows::{BOUND_LEN, Sections};
use crate::numeric::{Real, ScalarTask, dispatch_scalar};
use crate::planner::layout::{
    BLOCK, Expansion, Factors, Guess, Record, Shape, Trajectory, arrays, padded, take,
};

arrays! {
    /// The multipliers.
    struct Duals(shape) {
        /// Of the gaps.
        y: shape.table(shape.n),
        /// Of the rows.
        lambda: shape.rows(),
    }
}

arrays! {
    /// A step in all the unknowns.
    struct Direction(shape) {
        z: shape.table(shape.nz()),
        s: shape.rows(),
        y: shape.table(shape.n),
        lambda: shape.rows(),
    }
}

arrays! {
    /// The terms of Newton's equations, beside the model's derivatives.
    struct System(shape) {
        /// The right side in `z`, with the rows eliminated.
        gradient: shape.table(shape.nz()),
        /// The gaps to close.
        gap: shape.table(shape.n),
        /// The errors in `g + s = 0` to remove.
        error: shape.rows(),
        /// The errors in `s λ = μ w` to remove.
        centring: shape.rows(),
        /// `δ`: how far a row yields to a unit multiplier.
        dual_regularization: shape.rows(),
        /// `1 / (s + δ λ)` for an inequality.
        inverse: shape.rows(),
        /// The weight `∂(dλ)/∂(dg)` with which a row enters the Hessian.
        stiffness: shape.rows(),
        /// The step in the start.
        start: padded(shape.n),
    }
}

arrays! {
    /// The sizes that make every test and weight independent of the user's units.
    struct Sizes(shape) {
        /// Of each component of `z`.
        z: padded(shape.nz()),
        /// Those at the first iterate, below which they do not fall.
        initial: padded(shape.nz()),
        /// The largest magnitude of each component along the current trajectory.
        peak: padded(shape.nz()),
        /// How far a unit of each component moves each state, over the horizon.
        effects: padded(shape.n * shape.nz()),
        /// The sum of the cost's slopes in each component.
        slopes: padded(shape.nz()),
        /// That of its curvatures.
        curvatures: padded(shape.nz()),
        /// The size of each entry of `z` that is an unknown, and zero for the others.
        unknowns: shape.table(shape.nz()),
        /// The weight `w` of each step in the barrier and the regularization.
        steps: shape.table(1),
        /// Of each row.
        rows: shape.rows(),
        /// Its reciprocal, for a row that is imposed, and zero for the others.
        per_row: shape.rows(),
        /// `w` for a row that has a barrier, and zero for the others.
        barrier: shape.rows(),
        /// Its reciprocal, or zero.
        per_barrier: shape.rows(),
    }
}

arrays! {
    /// The sizes of the terms of each optimality condition.
    struct Terms(shape) {
        /// The magnitude against which an error in each entry of `z` is judged.
        magnitude: shape.table(shape.nz()),
        /// The terms of each gap.
        gap: shape.table(shape.n),
        /// The terms of the Lagrangian's gradient that come from the cost and from curvature.
        own: shape.table(shape.nz()),
        /// Those that are a multiplier times a slope.
        multiplied: shape.table(shape.nz()),
        /// The largest term of each step, in units of cost.
        steps: shape.table(1),
        /// The largest magnitude of each component.
        range: padded(shape.nz()),
        /// The change in each component against which a slack is judged.
        reach: padded(shape.nz()),
    }
}

arrays! {
    /// What a cold start learns of the cost, while no multiplier adds to its curvature.
    struct Kept(shape) {
        /// The weight of each step's cost, at most 1.
        weights: shape.table(1),
        /// The first number is the size of its curvature at a step of weight 1, or NaN until measured.
        curvature: BLOCK,
    }
}

arrays! {
    /// Which rows there are.
    struct Catalogue(shape) {
        bounds: padded(BOUND_LEN * (2 * shape.nz() + 3 * shape.n)),
        /// Which components the unknowns reach, at one step and at the next.
        reached: padded(2 * shape.nz()),
        /// A byte for each row.
        kinds: padded(shape.rows().div_ceil(size_of::<f64>())),
    }
}

/// The numbers from the start of the storage that outlast a solve, with a tag of the layout.
const fn kept_len(shape: &Shape) -> usize {
    Record::len(shape) + Guess::len(shape) + Kept::len(shape) + 1
}

/// How many numbers a planner keeps; `usize::MAX` if they are past counting.
pub(in crate::planner) const fn storage_len(shape: &Shape) -> usize {
    const fn len(shape: &Shape) -> usize {
        let matrices = Expansion::len(shape) + Factors::len(shape) + Terms::len(shape);
        let vectors = Duals::len(shape) + System::len(shape) + Sizes::len(shape);
        let pairs = 2 * (Trajectory::len(shape) + Direction::len(shape));
        kept_len(shape) + BLOCK + Catalogue::len(shape) + matrices + vectors + pairs
    }
    match len(&Shape { steps: 1, ..*shape }).checked_mul(shape.steps) {
        Some(_) => len(shape),
        None => usize::MAX,
    }
}

/// The scalars of the iterations. A fresh start resets them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Progress {
    /// The size of the objective's terms at a step of weight 1.
    pub unit: f64,
    /// The largest `unit` of the cost so far.
    pub largest_unit: f64,
    /// The weight of the barrier.
    pub mu: f64,
    /// What the current factors add to the Hessian's diagonal.
    pub regularization: f64,
    /// The last regularization that was not zero.
    pub last_regularization: f64,
    /// The least regularization to use, after a failed line search.
    pub damping: f64,
    /// The stiffness of an equality, against the whole objective.
    pub equality_stiffness: f64,
    /// The weight of the violations, during restoration.
    pub penalty: Option<f64>,
    /// The length of the last step.
    pub step_length: f64,
    /// Where the last line search met a point that is not finite.
    pub non_finite: Option<usize>,
}

/// A solve in progress.
pub(super) struct Solver<'a> {
    pub request: &'a Request<'a>,
    pub shape: Shape,
    pub sections: Sections,
    pub catalogue: Catalogue<'a>,
    pub iterations: usize,
    pub progress: Progress,
    pub record: Record<'a>,
    pub guess: Guess<'a>,
    pub kept: Kept<'a>,
    pub now: Trajectory<'a>,
    pub trial: Trajectory<'a>,
    pub duals: Duals<'a>,
    pub model: Expansion<'a>,
    pub factors: Factors<'a>,
    pub system: System<'a>,
    pub sizes: Sizes<'a>,
    pub terms: Terms<'a>,
    pub step: Direction<'a>,
    /// The Newton step, while a correction of it is tried.
    pub spare: Direction<'a>,
}

impl<'a> Solver<'a> {
    pub fn new(request: &'a Request<'a>, mut storage: &'a mut [f64]) -> Self {
        let (shape, rest) = (&request.shape, &mut storage);
        let (record, guess) = (Record::carve(shape, rest), Guess::carve(shape, rest));
        let kept = Kept::carve(shape, rest);
        let tag = &mut take(rest, 1)[0];
        let skipped = rest.as_ptr().addr().wrapping_neg() / size_of::<f64>() % BLOCK;
        // What no step writes must be zero, and is so until the arrays shift.
        let layout = (1 + skipped + BLOCK * shape.n) as f64;
        if *tag != layout && *tag != 0.0 {
            rest[..storage_len(shape) - kept_len(shape)].fill(0.0);
        }
        *tag = layout;
        take(rest, skipped);
        Self {
            request,
            shape: *shape,
            sections: Sections::default(),
            iterations: 0,
            progress: Progress::default(),
            record,
            guess,
            kept,
            catalogue: Catalogue::carve(shape, rest),
            model: Expansion::carve(shape, rest),
            now: Trajectory::carve(shape, rest),
            trial: Trajectory::carve(shape, rest),
            duals: Duals::carve(shape, rest),
            system: System::carve(shape, rest),
            sizes: Sizes::carve(shape, rest),
            terms: Terms::carve(shape, rest),
            step: Direction::carve(shape, rest),
            spare: Direction::carve(shape, rest),
            factors: Factors::carve(shape, rest),
        }
    }

    /// Cuts the arrays of the rows down to those in use.
    pub fn trim(&mut self) {
        for rows in [
            &mut self.now.g,
            &mut self.now.s,
            &mut self.trial.g,
            &mut self.trial.s,
            &mut self.duals.lambda,
            &mut self.system.error,
            &mut self.system.centring,
            &mut self.system.dual_regularization,
            &mut self.system.inverse,
            &mut self.system.stiffness,
            &mut self.sizes.rows,
            &mut self.sizes.per_row,
            &mut self.sizes.barrier,
            &mut self.sizes.per_barrier,
            &mut self.step.s,
            &mut self.step.lambda,
            &mut self.spare.s,
            &mut self.spare.lambda,
        ] {
            *rows = take(rows, self.sections.len);
        }
    }

    /// Runs `body`, which must be inlined, with the vector instructions of the solve.
    #[inline(always)]
    pub fn vectorized<T>(&mut self, body: impl FnOnce(&mut Self) -> T) -> T {
        struct Body<'s, S, F>(&'s mut S, F);
        impl<S, T, F: FnOnce(&mut S) -> T> ScalarTask for Body<'_, S, F> {
            type Output = T;
            #[inline(always)]
            fn run<R: Real<Mask = bool>>(self) -> T {
                self.1(self.0)
            }
        }
        dispatch_scalar(self.request.isa, Body(self, body))
    }

    pub fn restoring(&self) -> bool {
        self.progress.penalty.is_some()
    }

    /// The rows before this are held exactly, and those from it only by a penalty.
    pub fn first_relaxed(&self) -> usize {
        if self.restoring() {
            self.sections.soft
        } else {
            self.sections.len
        }
    }

    /// The size of the whole objective.
    pub fn objective_size(&self) -> f64 {
        self.progress.unit * self.shape.steps as f64
    }
}
