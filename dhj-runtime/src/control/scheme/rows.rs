//! Where the rows of the model go among those of a step, and what they read through the stages.
//!
//! A Galerkin scheme lists the inequalities at each stage, both bounds of each state at each inner
//! stage, the equalities at each stage, and the kinks at each stage. A held one lists the
//! inequalities and equalities at the start of the step, the kinks that are the same at every stage,
//! and the other kinks at each stage.

use core::ops::Range;

use super::{ContinuousModel, SchemeKernels, StageCoefficients};
use crate::control::rows::{Reads, Rows};
use crate::control::{List, Row};
use crate::error::Constraint;
use crate::numeric::Real;

/// What a row of a step is made from.
enum Source {
    /// This row of the model, at the start of the step.
    Start(usize),
    /// A stage, and a row of the model there.
    Stage(usize, usize),
    /// This one of the state bounds at stages.
    Bound(usize),
}

impl<K, const N: usize, const U: usize, const S: usize, const I: usize, const L: bool>
    SchemeKernels<'_, K, N, U, S, I, L>
where
    K: ContinuousModel<N, U, L> + StageCoefficients<S, I, L>,
{
    /// How many rows are state bounds.
    pub(super) const BOUNDS: usize = 2 * N * K::BOUNDED.len();

    /// Where they start.
    pub(super) const FIRST_BOUND: usize = S * K::INEQUALITIES;

    /// The rows of the model that are taken at the stages.
    pub(super) const AT_STAGES: Range<usize> = (if K::HELD { K::IMPOSED } else { 0 })..K::ROWS;

    /// How many rows of kinks stand for all the stages at once.
    const MERGED: usize = if K::HELD { K::CONTROL_KINK_ROWS } else { 0 };

    /// How many rows of a step belong to kinks.
    pub(super) const STEP_KINK_ROWS: usize = Self::MERGED + S * (K::KINKS.len() - Self::MERGED);

    /// Whether row `c` of the model is part of the cost, and so has a [`weight`](Self::weight).
    #[inline(always)]
    pub(super) const fn is_kink(c: usize) -> bool {
        !K::KINKS.is_empty() && c >= K::IMPOSED
    }

    /// The row of the step that row `c` of [`AT_STAGES`](Self::AT_STAGES) gives at stage `i`, if any.
    #[inline(always)]
    pub(super) const fn place(i: usize, c: usize) -> Option<usize> {
        let (inequalities, kinks) = (K::INEQUALITIES, K::KINKS.len());
        Some(if K::HELD {
            if i > 0 && c < K::IMPOSED + Self::MERGED {
                return None;
            }
            c + i * (kinks - Self::MERGED)
        } else if !L || c < inequalities {
            i * inequalities + c
        } else if c < K::IMPOSED {
            S * inequalities + Self::BOUNDS + i * K::EQUALITIES + (c - inequalities)
        } else {
            S * K::IMPOSED + Self::BOUNDS + i * kinks + (c - K::IMPOSED)
        })
    }

    /// The inverse of [`place`](Self::place).
    fn source(index: usize) -> Source {
        let in_stages = |index: usize, first: usize, count: usize| {
            Source::Stage(index / count, first + index % count)
        };
        if K::HELD {
            let first = K::IMPOSED + Self::MERGED;
            return match index.checked_sub(first) {
                Some(index) => in_stages(index, first, K::ROWS - first),
                None if index < K::IMPOSED => Source::Start(index),
                None => Source::Stage(0, index),
            };
        }
        let equalities = Self::FIRST_BOUND + Self::BOUNDS;
        let kinks = equalities + S * K::EQUALITIES;
        if index < Self::FIRST_BOUND {
            in_stages(index, 0, K::INEQUALITIES)
        } else if index < equalities {
            Source::Bound(index - Self::FIRST_BOUND)
        } else if index < kinks {
            in_stages(index - equalities, K::INEQUALITIES, K::EQUALITIES)
        } else {
            in_stages(index - kinks, K::IMPOSED, K::KINKS.len())
        }
    }

    /// The factor of row `c` of the model, which is a kink's, at stage `i`.
    #[inline(always)]
    pub(super) fn weight(&self, i: usize, c: usize) -> f64 {
        if c < K::IMPOSED + Self::MERGED {
            self.hb.iter().sum()
        } else {
            self.hb[i]
        }
    }

    /// `x`, times the weight if row `c` of the model has one.
    #[inline(always)]
    pub(super) fn weighted<R: Real>(&self, i: usize, c: usize, x: R) -> R {
        if Self::is_kink(c) {
            x * R::splat(self.weight(i, c))
        } else {
            x
        }
    }

    /// The multipliers of the model's rows in the `ℓ` of stage `i`, from those of the step's.
    #[inline(always)]
    pub(super) fn stage_multipliers<R: Real>(&self, i: usize, nu: &[R]) -> K::Constraints<R> {
        let mut stage_nu: K::Constraints<R> = List::filled(R::zeroed());
        for c in Self::AT_STAGES {
            if let Some(row) = Self::place(i, c) {
                stage_nu.as_mut()[c] = self.weighted(i, c, nu[row]) * R::splat(self.per_hb[i]);
            }
        }
        stage_nu
    }

    /// What row `index` of a step is.
    pub(super) fn step_row(&self, index: usize) -> Row {
        match Self::source(index) {
            Source::Start(c) | Source::Stage(_, c) => K::row(c),
            Source::Bound(index) => match self.bound(index) {
                Some(bound) if bound.sign < 0.0 => {
                    Row::Inequality(Constraint::StateLower(bound.state))
                }
                Some(bound) => Row::Inequality(Constraint::StateUpper(bound.state)),
                None => Row::Unused,
            },
        }
    }

    /// What it can depend on.
    pub(super) fn step_row_reads<const M: usize>(&self, index: usize) -> Reads<N, M> {
        let mut search = Search::<N, M, S>::new();
        match Self::source(index) {
            Source::Start(c) => {
                let (q, u, time) = K::row_reads(c);
                return (q, core::array::from_fn(|m| u[m % U]), time);
            }
            Source::Stage(i, c) => {
                Self::visit_stage(&mut search, i, &K::row_reads(c));
                search.found.2 |= K::row(c) == Row::Piece;
            }
            Source::Bound(index) => {
                if let Some(bound) = self.bound(index) {
                    Self::visit_state(&mut search, bound.stage, bound.state);
                }
            }
        }
        Self::finish(search)
    }

    /// What component `a` of `f_d` can depend on.
    pub(super) fn step_reads<const M: usize>(a: usize) -> Reads<N, M> {
        let mut search = Search::<N, M, S>::new();
        search.found.0[a] = true;
        for velocity in &mut search.wanted {
            velocity[a] = true;
        }
        Self::finish(search)
    }

    /// Notes a read of component `a` of `Qⁱ`.
    fn visit_state<const M: usize>(search: &mut Search<N, M, S>, i: usize, a: usize) {
        search.found.0[a] = true;
        for j in 0..S {
            search.wanted[j][a] |= K::RUNGE_KUTTA[i][j] != 0.0;
        }
    }

    /// Notes what a function of stage `i` reads.
    fn visit_stage<const M: usize>(
        search: &mut Search<N, M, S>,
        i: usize,
        (q, u, time): &Reads<N, U>,
    ) {
        for a in (0..N).filter(|&a| q[a]) {
            Self::visit_state(search, i, a);
        }
        for m in 0..U {
            search.found.1[Self::control_offset(i) + m] |= u[m];
        }
        search.found.2 |= time;
    }

    /// Follows the stage velocities that are wanted, each of which comes with a factor `h`.
    fn finish<const M: usize>(mut search: Search<N, M, S>) -> Reads<N, M> {
        let mut visited = [[false; N]; S];
        while visited != search.wanted {
            for (i, a) in (0..S * N).map(|entry| (entry / N, entry % N)) {
                if search.wanted[i][a] && !visited[i][a] {
                    (visited[i][a], search.found.2) = (true, true);
                    Self::visit_stage(&mut search, i, &K::dynamics_reads(a));
                }
            }
        }
        search.found
    }
}

/// A search back through the stage equations.
struct Search<const N: usize, const M: usize, const S: usize> {
    found: Reads<N, M>,
    /// The components of the stage velocities that it has reached.
    wanted: [[bool; N]; S],
}

impl<const N: usize, const M: usize, const S: usize> Search<N, M, S> {
    fn new() -> Self {
        Self {
            found: ([false; N], [false; M], false),
            wanted: [[false; N]; S],
        }
    }
}
