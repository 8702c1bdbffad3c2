//! The stationary regulator, by doubling and iterative refinement.
//!
//! About any `P`, the correction `Y` solves `Y = H + FᵀY(I + GY)⁻¹F`, where `H` is the residual of
//! `P`. Neither `A` nor `R` is inverted. Doubling sums `2ʲ` steps of that recurrence in `j` rounds,
//! and repeating it on a residual of twice the precision removes its rounding errors.
//!
//! Source: the structure-preserving doubling algorithm of Chu, Fan, Lin and Wang,
//! *Structure-preserving algorithms for periodic discrete-time algebraic Riccati equations*.
//! Doubling stops when `F` is within [`NEGLIGIBLE_POWER`] or `H` stops changing. Refinement stops at
//! [`TARGET`], or after [`MAX_REFINEMENTS`] at [`TOLERANCE`]; an unstable closed loop is a failure.

use super::balance::Units;
use super::equation::{Equation, Policy};
use super::matrix::{self, Matrix, norm, shifted, symmetric};
use crate::error::HamiltonJacobiFailure as Failure;

/// The error in `P`, relative to `P` and `Q`, at which refinement stops.
const TARGET: f64 = 1e-13;
/// The error that is accepted from a refinement that gets no further.
const TOLERANCE: f64 = 1e-6;
/// A spectral radius this near 1 counts as on the unit circle.
const UNIT_CIRCLE_MARGIN: f64 = 1e-13;
/// The most corrections from one start.
const MAX_REFINEMENTS: usize = 12;
/// The most rounds of doubling for one correction.
const MAX_DOUBLINGS: usize = 64;
/// The square of a power of the closed loop this small is round-off.
const NEGLIGIBLE_POWER: f64 = 1e-8;
/// Enough squarings to resolve a spectral radius to within the margin.
const MAX_SQUARINGS: usize = 60;
/// The definite starts are `Q` plus these multiples of `(1 + ‖Q‖) I`, in order.
const DEFINITE_SHIFTS: [f64; 3] = [1.1, 1e6, 1e-6];

/// What the powers of a closed loop do.
#[derive(Clone, Copy)]
enum Stability {
    /// Their norm is below 1/2 after this many steps.
    Decays(f64),
    Marginal,
    Grows,
}

/// By Gelfand's formula `ρ = lim ‖Fⁿ‖^(1/n)`, with `n` doubled at each round.
fn stability(closed_loop: &Matrix) -> Stability {
    let (mut power, mut steps, mut log_radius) = (closed_loop.clone(), 1.0, 0.0);
    for _ in 0..MAX_SQUARINGS {
        let size = norm(&power);
        log_radius += size.ln() / steps;
        if log_radius < -UNIT_CIRCLE_MARGIN && log_radius * steps < -core::f64::consts::LN_2 {
            return Stability::Decays(steps);
        }
        power *= 1.0 / size;
        power = &power * &power;
        steps *= 2.0;
    }
    if log_radius <= UNIT_CIRCLE_MARGIN {
        Stability::Marginal
    } else {
        Stability::Grows
    }
}

/// The limit of `H` under `F ← FW⁻¹F`, `G ← G + FW⁻¹GFᵀ`, `H ← H + FᵀHW⁻¹F`, with `W = I + GH`.
fn correction(policy: Policy, residual: Matrix) -> Option<Matrix> {
    let (mut f, mut g, mut h) = (policy.closed_loop, policy.gramian, residual);
    for _ in 0..MAX_DOUBLINGS {
        let [wf, wg] = matrix::solve(&shifted(&g * &h, 1.0), [f.clone(), g.clone()])?;
        let f_transposed = f.transpose();
        let change = &f_transposed * (&h * &wf);
        h = symmetric(h + &change);
        let next = &f * &wf;
        // What remains is of second order in the next F.
        if norm(&next) < NEGLIGIBLE_POWER || norm(&change) <= f64::EPSILON * norm(&h) {
            break;
        }
        g = symmetric(&f * &wg * &f_transposed + &g);
        f = next;
    }
    norm(&h).is_finite().then_some(h)
}

/// A solution that has passed its checks.
struct Verified {
    p: Matrix,
    gain: Matrix,
    marginal: bool,
}

/// The solution to which the Riccati recurrence leads from `p`, if it is accurate and not unstable.
fn refine(equation: &Equation, mut p: Matrix) -> Option<Verified> {
    let mut change = f64::INFINITY;
    for round in 0..=MAX_REFINEMENTS {
        let policy = equation.policy(&p)?;
        let residual = symmetric(equation.cost(&policy, &p).minus(&p));
        if round > 0 {
            let size = norm(&p) + norm(&equation.q);
            let stability = stability(&policy.closed_loop);
            // The error is the residual, summed over the closed loop's decay time.
            let error = match stability {
                Stability::Decays(steps) => change.min(steps * norm(&residual)),
                _ => change,
            };
            if error
                <= size
                    * if round < MAX_REFINEMENTS {
                        TARGET
                    } else {
                        TOLERANCE
                    }
            {
                let solved = norm(&residual) <= TOLERANCE * size;
                let marginal = matches!(stability, Stability::Marginal);
                let verified = Verified {
                    p,
                    gain: policy.gain,
                    marginal,
                };
                return (solved && !matches!(stability, Stability::Grows)).then_some(verified);
            }
        }
        let correction = correction(policy, residual)?;
        change = norm(&correction);
        p += correction;
    }
    None
}

/// Tries each start in turn.
///
/// From 0, or `Q` if `R` is singular, modes that cost nothing stay exactly free. If one of them is
/// unstable, that gives the wrong root; from a definite start the recurrence finds the right one.
fn solve(equation: &Equation) -> Option<Verified> {
    let (q, n) = (&equation.q, equation.q.nrows());
    let from_above = |shift: f64| refine(equation, shifted(q.clone(), shift * (1.0 + norm(q))));
    refine(equation, Matrix::zeros(n, n))
        .or_else(|| refine(equation, q.clone()))
        .or_else(|| DEFINITE_SHIFTS.into_iter().find_map(from_above))
}

/// Whether some gain makes `A - BK` decay: then so does the regulator's with `Q = I` and `R = I`.
fn stabilisable(equation: &Equation) -> bool {
    let (n, m) = (equation.b.nrows(), equation.b.ncols());
    let plain = Equation {
        q: Matrix::identity(n, n),
        r: Matrix::identity(m, m),
        s: Matrix::zeros(n, m),
        ..equation.clone()
    };
    solve(&Units::balancing(&plain).apply(&plain)).is_some_and(|solution| !solution.marginal)
}

/// The stabilising `P` and its gain.
pub fn stationary(equation: Equation) -> Result<(Matrix, Matrix), Failure> {
    let units = Units::balancing(&equation);
    let mut equation = units.apply(&equation);
    let solution = match solve(&equation) {
        Some(solution) if !solution.marginal => solution,
        _ if !stabilisable(&equation) => return Err(Failure::NotStabilisable),
        Some(solution) => solution,
        None => {
            // Rounding can leave a cost that is semidefinite in theory just short of a solution.
            let lifted = |x: &Matrix| shifted(x.clone(), 16.0 * f64::EPSILON * norm(x).max(1.0));
            (equation.q, equation.r) = (lifted(&equation.q), lifted(&equation.r));
            solve(&equation).ok_or(Failure::NoStabilisingSolution)?
        }
    };
    let (p, gain) = units.undo(&solution.p, &solution.gain);
    if (norm(&p) + norm(&gain)).is_finite() {
        Ok((p, gain))
    } else {
        Err(Failure::NoStabilisingSolution)
    }
}
