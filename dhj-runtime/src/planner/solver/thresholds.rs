//! Every number that steers the iterations.
//!
//! A *size* is that of an unknown or a row, and the *unit* is that of one step's cost, so none of
//! these depends on the user's units. Where a name has a Greek letter, it is that of Wächter and
//! Biegler. The other values did best on the tests' corpus.

use core::ops::RangeInclusive;

// The problem.

/// A bound at least this large is no bound.
pub const UNBOUNDED: f64 = 1e30;
/// Bounds that are closer than this share of their magnitude pin their unknown.
pub const PINNED_WIDTH: f64 = 1e-13;
/// The curvature that keeps a pinned control still.
pub const PINNED_CURVATURE: f64 = 1e200;
/// The share of a sum that round-off may change.
pub const ROUND_OFF: f64 = 1e-14;

// The sizes.

/// A smaller magnitude says no more of a size than zero does.
pub const LEAST_SIZE: f64 = 1e-60;
/// The least unit.
pub const LEAST_UNIT: f64 = 1e-200;
/// An unknown's size, over the change in it that moves a state by that state's size.
pub const CAUSE_FACTOR: f64 = 3.0;
/// A state's size, over the farthest that its causes could move it.
pub const EFFECT_FACTOR: f64 = 0.3;
/// The most by which bounds on both sides raise such an estimate.
pub const BOUNDS_FACTOR: f64 = 30.0;
/// The sizes follow the iterate once one of them is off by this factor.
pub const SIZE_DRIFT: f64 = 2.0;
/// The share of the cost's curvature that counts in the unit, once the cost has a slope.
pub const CURVATURE_SHARE: f64 = 1e-3;
/// A step whose cost is a smaller share of the heaviest has a weight below 1.
pub const LIGHT_STEP: f64 = 1e-3;
/// The least weight of a step.
pub const LEAST_WEIGHT: f64 = 1e-100;

// The start.

/// How the barrier starts.
#[derive(Clone, Copy)]
pub struct Centring {
    /// The least slack of an inequality, against its size.
    pub margin: f64,
    /// `μ`, against the unit.
    pub mu: f64,
}

/// From a guess.
pub const COLD: Centring = Centring {
    margin: 0.15,
    mu: 1.0,
};
/// From the last plan.
pub const WARM: Centring = Centring {
    margin: 1e-3,
    mu: 1e-6,
};
/// After restoration. The margin falls with the infeasibility.
pub const RESUMED: Centring = Centring {
    margin: 1e-2,
    mu: 0.1,
};
/// The moves, against the sizes, that are tried when the model is not finite at the guess.
pub const MOVES: [f64; 10] = [0.1, 1e-2, 1.0, 1e-3, 10.0, 1e-5, 1e2, 1e4, 1e-8, 1e6];
/// The amplitude of the wave on a second guess, against the sizes.
pub const DETOUR_WAVE: f64 = 0.2;
/// The duration of a second guess, over that of the first.
pub const DETOUR_DURATION: f64 = 4.0;

// Newton's equations.

/// An active inequality's slack counts as at least this share of its size.
pub const LEAST_SLACK: f64 = 1e-12;
/// The same in the gains, where no later step corrects the round-off.
pub const LEAST_SLACK_IN_GAINS: f64 = 1e-9;
/// A control whose bound is stiffer than this, against the unit, has no gain.
pub const ACTIVE_STIFFNESS: f64 = 1e5;
/// The first and the greatest stiffness of an equality, against the cost that it holds back.
pub const EQUALITY_STIFFNESS: RangeInclusive<f64> = 1e8..=1e14;
/// The stiffness grows by this factor while a step leaves too much of the equalities' error.
pub const STIFFNESS_GROWTH: f64 = 1e3;
/// The shares of the largest error that count as that.
pub const EQUALITY_ERROR_LEFT: RangeInclusive<f64> = 0.5..=4.0;
/// `δ_w⁰`: the first regularization, against the unit.
pub const FIRST_REGULARIZATION: f64 = 1e-4;
/// `δ_w^min`, likewise.
pub const LEAST_REGULARIZATION: f64 = 1e-20;
/// `κ_w⁺` and `1 / κ_w⁻`: the factor between tries, near the last regularization.
pub const REGULARIZATION_STEP: f64 = 4.0;
/// How many tries count as near.
pub const NEAR_TRIES: usize = 3;
/// `κ̄_w⁺`: the factor between the other tries.
pub const REGULARIZATION_LEAP: f64 = 100.0;
/// The tries after which the Hessian counts as not finite.
pub const REGULARIZATION_TRIES: usize = 100;
/// Past this regularization, against the unit, a step's multipliers mostly balance the
/// regularization itself. They would raise the curvature, and so it, without limit.
pub const SPOILT_MULTIPLIERS: f64 = 70.0;
/// A control is strongly concave if its negative curvature times its size squared is this many units.
pub const CONCAVE_CONTROL: f64 = 300.0;
/// After a shorter step, an indefinite Hessian is dropped if the plan is far from feasible.
pub const GAUSS_NEWTON_STEP: f64 = 0.1;
/// The infeasibility that counts as far.
pub const FAR_FROM_FEASIBLE: f64 = 0.1;
/// The regularization that then takes its place, against the unit.
pub const GAUSS_NEWTON_DAMPING: f64 = 10.0;
/// `κ_d`: the slope that draws an unknown to its only bound, against `μ` over its first size.
pub const BARRIER_DAMPING: f64 = 1e-2;

// The barrier's weight.

/// `μ` stays free while the error falls below this share of the worst of the last few.
pub const PROGRESS: f64 = 0.9;
/// How many errors that looks back on.
pub const RECENT: usize = 4;
/// The least `μ` that the predictor may set, against the mean of `s λ`.
pub const LEAST_CENTRING: f64 = 1e-5;
/// The same under a regularization, where the predictor does not see how far the minimum is.
pub const LEAST_CENTRING_IF_REGULARIZED: f64 = 0.6;
/// A regularization below this, against the unit, does not count for that.
pub const SLIGHT_REGULARIZATION: f64 = 1e-6;
/// A predictor that goes this far has its whole correction, and a shorter one less.
pub const FULL_CORRECTION: f64 = 0.5;
/// Where a held `μ` starts, against the mean of `s λ`.
pub const HELD_SHARE: f64 = 0.8;
/// `κ_ε`: a barrier problem is solved when its errors are below this many `μ`.
pub const CENTRED: f64 = 10.0;
/// `s_max`: terms of the gradient beyond this many units widen that test.
pub const LARGE_MULTIPLIER: f64 = 100.0;
/// `κ_μ`: the largest factor by which a held `μ` then changes.
pub const MU_FACTOR: f64 = 0.2;
/// The least `μ`, against the complementarity that the horizon asks for: at first, and once single
/// steps have asked for less.
pub const LEAST_MU: RangeInclusive<f64> = 1e-150..=1e-2;
/// The complementarity that is then aimed at, against what they ask for.
pub const MU_OVERSHOOT: f64 = 0.1;
/// `1 / κ_Σ`: the least `s λ`, against `μ w`.
pub const LEAST_PRODUCT: f64 = 1e-10;

// The line search.

/// `1 - τ`: the share of each slack that a step must leave. It follows `μ` over the unit.
pub const SLACK_LEFT: RangeInclusive<f64> = 1e-8..=3e-3;
/// A row's own room becomes its slack if it is at least this share of the slack.
pub const SLACK_RESET: f64 = 0.5;
/// Room below this share of the row's size is round-off, and does not.
pub const LEAST_ROOM: f64 = 1e-9;
/// An error below this share of the tolerance does not count in `θ`.
pub const NEGLIGIBLE_ERROR: f64 = 1e-3;
/// `θ_min`, against the first `θ` or 1.
pub const SMALL_THETA: f64 = 1e-4;
/// `θ_max`, likewise.
pub const LARGE_THETA: f64 = 100.0;
/// A step may raise `θ` to this, or else by `THETA_GROWTH`. Off the dynamics a cost may have no floor.
pub const FREE_THETA: f64 = 0.3;
/// See [`FREE_THETA`].
pub const THETA_GROWTH: f64 = 2.0;
/// `γ_θ`: the share by which a step must lower `θ`.
pub const THETA_MARGIN: f64 = 1e-5;
/// `γ_φ` and `η_φ`: the share of `θ`, or of its slope, by which it must lower `φ`.
pub const PHI_MARGIN: f64 = 1e-8;
/// The entries of the filter. Those that a new one dominates make room, or else the oldest.
pub const FILTER_ENTRIES: usize = 16;
/// The filter is cleared when its entries have cut this many searches in a row short.
pub const BLOCKED_SEARCHES: usize = 2;
/// It is so cleared at most this often for one `μ`, since only its entries keep the steps from cycling.
pub const MOST_CLEARINGS: usize = 5;
/// The finite trial points after which a search fails.
pub const MOST_REJECTED: usize = 20;
/// The halvings after which it does, if they are not finite.
pub const MOST_HALVINGS: usize = 60;
/// The halvings of a step to a point whose derivatives are not finite.
pub const MOST_RETREATS: usize = 8;

// The recoveries.

/// A shorter step makes no headway.
pub const SHORT_STEP: f64 = 0.02;
/// So many of them in a row start restoration, if the error in some row is above `JAMMED_ERROR`.
pub const JAMMED_STEPS: usize = 8;
/// See [`JAMMED_STEPS`].
pub const JAMMED_ERROR: f64 = 1e-2;
/// The weight of the violations during restoration, against the whole cost, which is so lost in round-off.
pub const PENALTY: f64 = 1e30;
/// The first `μ` of restoration, against its unit.
pub const RESTORATION_MU: f64 = 0.1;
/// How far restoration first moves the controls off their bounds, against the infeasibility.
pub const RESTORATION_MARGIN: f64 = 0.03;
/// The least regularization during restoration, against `μ`.
pub const PROXIMAL: f64 = 0.01;
/// `κ_resto`: restoration ends at this share of the infeasibility.
pub const RESTORED: f64 = 0.5;
/// The infeasibility that it starts from counts as at most this many times its last goal, so that
/// the phases cannot cycle at one level.
pub const RELAPSE: f64 = 1.5;
/// The residual at which the violation counts as least.
pub const RESTORATION_TOLERANCE: f64 = 1e-5;
/// The least regularization after a failed search that restoration cannot mend, against the unit.
pub const FIRST_DAMPING: f64 = 1e-2;
/// The factor by which that rises with each failure, and falls with each two whole steps.
pub const DAMPING_FACTOR: f64 = 100.0;
/// Below this, against the unit, it is dropped.
pub const LEAST_DAMPING: f64 = 1e-8;
/// A curvature below this, against the whole objective, counts as none.
pub const FLAT: f64 = 1e-9;
/// A pivot below this, against the largest unit so far, is worth a look beyond the second order.
pub const FLAT_PIVOT: f64 = 1e-7;
/// A regularized step shorter than this, against the sizes, suggests a saddle.
pub const SADDLE_STEP: f64 = 1e-3;
/// After a vain look, the next waits for a step of this share of the length.
pub const SADDLE_RETRY: f64 = 1e-2;
/// The bisections for the lowest eigenvalue, within `REGULARIZATION_LEAP` of the regularization.
pub const BISECTIONS: usize = 5;
/// The inverse iterations for its vector: at a saddle, and where a pivot is flat.
pub const INVERSE_ITERATIONS: [usize; 2] = [6, 2];
/// The share of the gain that its curvature predicts, that a move along it must make.
pub const SADDLE_GAIN: f64 = 0.1;
/// The lengths, against the sizes, at which a flat direction is tried.
pub const FLAT_LENGTHS: [f64; 2] = [0.5, 0.1];
/// The gain that it must make, against the unit.
pub const FLAT_GAIN: f64 = 1e-6;
/// The share of the way to a bound that either move may go.
pub const PROBE_TO_BOUNDARY: f64 = 0.9;

// The end.

/// The iterations after which a cold start is given up.
pub const MOST_ITERATIONS: usize = 2000;
/// Likewise any other start.
pub const MOST_OTHER_ITERATIONS: usize = 400;
/// The iterations without halving the residual after which any start is.
pub const MOST_STAGNANT: usize = 300;
/// Likewise the short steps in a row.
pub const MOST_SHORT_STEPS: usize = 50;
/// Likewise the failed searches in a row.
pub const MOST_FAILED_SEARCHES: usize = 7;
/// How far an unknown grows against its first size, before the iterations count as diverging.
pub const DIVERGED: f64 = 1e18;
/// A diverging cost is unbounded if a doubling of the plan lowers it by this share.
pub const STILL_FALLING: f64 = 1e-9;

// The verdict.

/// The steps are judged one by one once the horizon's errors are within this many tolerances.
pub const NEAR: f64 = 100.0;
/// The share of the cost's curvature that counts among the terms of the horizon's gradient.
pub const GRADIENT_FLOOR: f64 = 1e-6;
/// The mean of `s λ` is judged against this share of the cost's mean slope, since their sum is the cost's error.
pub const GAP_SHARE: f64 = 0.1;
/// That slope counts as at least this share of the unit.
pub const SLOPE_FLOOR: f64 = 1e-2;
/// The share that counts of terms that may cancel: an offset in an unknown, or multipliers.
pub const CANCELLING: f64 = 1e-4;
/// A slack is judged against this share of its unknown's size, or of its radius of curvature.
pub const SLACK_SHARE: f64 = 1e-2;
/// The share of the unit that counts as the terms of a step with no cost, and the least share of a
/// step's terms that one unknown's cost counts as.
pub const LIGHTEST: f64 = 1e-12;
/// The iterations near the end without halving the residual, after which round-off is to blame.
pub const AT_ROUND_OFF: usize = 3;

/// What counts as zero, since the terms of a condition may all vanish at the optimum.
#[derive(Clone, Copy, Debug)]
pub struct Floors {
    /// The least size of the terms of a gap or a row, and the least range of an unknown, against its size.
    pub primal: f64,
    /// The least size of a gradient's terms, against the lightest cost at that step.
    pub dual: f64,
    /// The share of the multipliers' terms that counts.
    pub multipliers: f64,
    /// Whether a violation must also be small in the user's units, as far as round-off allows.
    pub absolute: bool,
}

/// What a plan is held to.
pub const STRICT: Floors = Floors {
    primal: ROUND_OFF,
    dual: 1e-2,
    multipliers: CANCELLING,
    absolute: true,
};
/// What it is held to once round-off stops the iterations.
pub const ACCEPTABLE: Floors = Floors {
    primal: 1e-4,
    absolute: false,
    ..STRICT
};
/// What a minimum of the violation is held to.
pub const RESTORING: Floors = Floors {
    primal: 1e-2,
    dual: 1.0,
    multipliers: 1.0,
    absolute: false,
};
