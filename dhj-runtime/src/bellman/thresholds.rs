//! Every threshold of the Bellman loop. Those of its interpolation are in `grid::filtered`.
//!
//! None has units. Lengths are in cells. A change of a control is a share of its *reach*, which
//! takes it across its bounds or the state across the grid. A change of the objective is a share of
//! its *size*, the sum of the magnitudes of its terms and of its change across a cell.

use crate::grid::{Axis, LARGEST_VALUE};

// Constraints.

/// A constraint holds if it is broken by no more than this many cells.
pub const SLACK: f64 = Axis::ROUND_OFF;
/// Margins are cut off at this many cells, either way.
pub const FAR: f64 = 64.0;
/// The margin is minimised in a forbidden region, and up to this many cells from it.
pub const NEAR: f64 = 4.0;
/// The margin of a node where the model is never finite, beside one where it is.
pub const VOID_EDGE: f64 = 0.75;
/// How many points are sampled to scale the constraints, and to find the sign of the costs.
pub const SAMPLES: usize = 64;
/// The cells that a rollout keeps from a forbidden region, in one attempt after another.
pub const CAUTIONS: [f64; 4] = [0.0, 0.1, 0.5, 2.0];

// The lattice of controls, and that of an opponent's disturbances.

/// The most dimensions of a lattice. Further controls move with earlier ones.
pub const DIMENSIONS: usize = 4;
/// The points along each of 1, 2, 3 and 4 dimensions.
pub const POINTS: [usize; DIMENSIONS] = [9, 5, 3, 3];
/// The same where the input enters a continuous problem linearly, and so is mostly at a bound.
pub const AFFINE_POINTS: usize = 3;
/// The objective counts as a line between two corners if its second difference is below this share
/// of its fall to the better one.
pub const BEND: f64 = 0.5;
/// The most that `search_points` can ask for.
pub const MOST_POINTS: [usize; DIMENSIONS] = [128, 11, 5, 3];
/// No lattice is needed where the cost is this many times more convex in the control than the next
/// level can be concave.
pub const CONVEXITY: f64 = 2.0;
/// How many valleys are descended besides that of the warm start.
pub const RESTARTS: usize = 2;
/// The most times that the lattice is halved to fit the constraints on the control.
pub const HALVINGS: usize = 16;
/// The sizes of the lattices that look for a first control where the model is finite.
pub const RESCUE_SCALES: [f64; 8] = [1.0, 1.0, 16.0, 0.06, 256.0, 4e-3, 1e5, 1e-5];
/// The most parabolas that refine the worst disturbance along one component.
pub const PARABOLAS: usize = 24;
/// The share of the lattice's spacing to which they locate it.
pub const DISTURBANCE_STEP: f64 = 1e-4;

// A descent.

/// The most evaluations.
pub const EVALUATIONS: usize = 60;
/// The objective's round-off.
pub const NOISE: f64 = 1e-14;
/// It has converged when its model promises no more than this.
pub const GAIN: f64 = 1e-11;
/// The same once it has met a kink, where it converges slowly and the interpolation is far coarser.
pub const KINK_GAIN: f64 = 1e-7;
/// The same between the corners of a control that enters linearly: a switch within one step.
pub const SWITCH_GAIN: f64 = 1e-3;
/// The same for a margin, as a share of it.
pub const MARGIN_GAIN: f64 = 1e-3;
/// A step is taken if it gains this share of what the model promised.
pub const ACCEPTED: f64 = 1e-4;
/// The trust region grows if it gains this share.
pub const TRUSTED: f64 = 0.25;
/// The descent gives up at this radius.
pub const LEAST_RADIUS: f64 = 1e-13;
/// A step may leave the constraints by this many cells.
pub const EXCURSION: f64 = 0.5;
/// The merit function's penalty, over the sum of the multipliers. Below 2 it accepts Newton's steps
/// along a curved constraint, and above 1 it is exact.
pub const PENALTY: f64 = 1.5;
/// A cutting plane lies at least this share of its rise below the objective, so that a distant one
/// cannot end the descent.
pub const LOCALITY: f64 = 1e-3;
/// An objective below this has met the limit of the numbers, not a minimum.
pub const ABYSS: f64 = -1e-3 * LARGEST_VALUE;
/// Another valley must be this much lower to be taken, so that a tie does not flicker.
pub const IMPROVEMENT: f64 = 1e-10;

// The compass search that follows a descent that did not converge.

/// The most rounds.
pub const COMPASS_ROUNDS: usize = 250;
/// The first step.
pub const COMPASS_START: f64 = 1e-6;
/// The factors on a step after a gain, and after a miss.
pub const COMPASS_FACTORS: (f64, f64) = (2.0, 0.25);
/// The finest step, as a share of the control or of the first step.
pub const COMPASS_END: f64 = 1e-15;
/// The ratio of one distance to the next, where the falls towards a pole are compared.
pub const FALL_DISTANCE: f64 = 16.0;
/// They do not shrink if each is this share of the one before.
pub const FALL_RATIO: f64 = 0.9;
/// A fall below this share of the objective is round-off.
pub const FALL_NOISE: f64 = 1e-12;
/// A control beyond this may be on its way to infinity.
pub const RUNAWAY: f64 = 1e12;

// The target.

/// The target is sampled this many cells apart along a step.
pub const SAMPLE_SPACING: f64 = 3.0;
/// The most samples in a step.
pub const MOST_SAMPLES: f64 = 32.0;
/// The most iterations for the time of entry.
pub const ENTRY_ITERATIONS: usize = 16;
/// They stop when the target's function is this share of its change between two samples.
pub const ENTRY_TOLERANCE: f64 = 1e-11;

// The stationary iteration.

/// It starts from a coarser grid while that has this many nodes on an axis.
pub const COARSEST: usize = 24;
/// The share of the range of `J` that is tolerance enough there.
pub const COARSE_TOLERANCE: f64 = 1e-2;
/// The most passes of policy evaluation between two sweeps.
pub const MOST_PASSES: usize = 512;
/// The passes between two looks at their change.
pub const PASS_BLOCK: usize = 8;
/// They stop when they have cut the change to a share in this range; the lower, the faster the
/// sweeps converge.
pub const PASS_GOAL: (f64, f64) = (1e-3, 0.03);
/// They are undone if they make a rising change grow by this factor.
pub const PASS_GROWTH: f64 = 16.0;
/// A change is rising if this share of its mean is upwards.
pub const ONE_SIDED: f64 = 0.9;
/// A sweep makes progress if it takes the mean change below this share of its lowest so far.
pub const PROGRESS: f64 = 0.9;
/// While some states have not arrived, any move of the mean rise past this ratio is progress. If
/// there is none, they never will.
pub const RESTLESS: f64 = 0.998;
/// The iteration is calm while its mean change is below this share of the range.
pub const CALM: f64 = 1e-4;
/// After this many calm sweeps without progress, the high-order part of the read is frozen; if they
/// are not calm, after five times as many.
pub const PATIENCE: usize = 4;
/// A solution is refused if the values, or their second differences, have moved by this share since
/// then.
pub const STALE: f64 = 2e-2;
/// After this many sweeps without progress, or this many refusals, the iteration has failed.
pub const STALLED: (usize, usize) = (100, 12);
/// A change below this share of the range that has stopped falling is the search's noise.
pub const GRAIN: f64 = 1e-7;
/// The forbidden region has settled when its boundary moves by less than this many cells.
pub const SETTLED: f64 = 1e-3;

// The state of rest.

/// A step moves the state if it does so by this many cells.
pub const MOVEMENT: f64 = 1e-4;
/// The most by which a chord is off, as a share of the second difference.
pub const CHORD_ERROR: f64 = 1.0 / 8.0;
/// The same for a cubic at a kink.
pub const KINK_ERROR: f64 = 1.0 / 16.0;
/// The Newton steps along each axis that find the bottom between the nodes.
pub const BOTTOM_ROUNDS: usize = 40;

// A distributed solve.

/// From how many nodes at each end of a slab the reach of a step is first estimated.
pub const REACH_SAMPLES: usize = 256;

// The error estimate.

/// The factor of safety on Richardson's estimate. Roache advises from 1.25 to 3.
pub const SAFETY: f64 = 1.5;
/// How many times the differences between grids are averaged with their neighbours'.
pub const SMOOTHING: usize = 4;
