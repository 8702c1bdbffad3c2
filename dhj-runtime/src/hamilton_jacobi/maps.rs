//! The maps `f⁺`, `f⁻` and `g`, and the residuals of the equations that they make explicit.
//!
//! On a step of the system `H⁺ = p'·q' - L_d` and `H⁻ = -p·q - L_d`. So each residual is
//! `S'(q') - S(q) - L_d` on the step that its map selects, and needs no Legendre transform.
//!
//! Source: Ohsawa, Bloch and Leok, *Discrete Hamilton–Jacobi Theory*. Only `f⁺` is implicit:
//! [`newton::solve_dense`] solves it to round-off, from `DS'(q)` and then from zero momentum.

use super::caustic::{from_caustic, passes_caustic};
use crate::error::{Error, HamiltonJacobiFailure as Failure, StepFailure};
use crate::generating::GeneratingFunction;
use crate::mechanics::{DiscreteSystem, Jacobian, State};
use crate::numeric::matrix::{Square, add_product, transpose};
use crate::numeric::newton::{self, DenseEquations};
use crate::numeric::vector::max_norm;

/// How many times the rounding error of a formula a step and `S'` may carry, when both are solves.
const NESTED_ROUNDING: f64 = 1024.0;
/// The relative error of a momentum that is computed from a difference of positions.
const DIFFERENCE_ROUNDING: f64 = 16.0 * f64::EPSILON;

/// `p' = DS'(q')` as equations for the momentum `p` before the step.
struct RightMapEquations<'a, D, S, const N: usize> {
    system: &'a D,
    s_next: &'a S,
    start: State<N>,
    /// The step's Jacobian and `D²S'`, at the last point that had them.
    step: &'a mut Jacobian<N>,
    hessian: &'a mut Square<N>,
    failure: Option<Error>,
}

impl<D: DiscreteSystem<N>, S: GeneratingFunction<N>, const N: usize>
    RightMapEquations<'_, D, S, N>
{
    /// The state after the step from momentum `p`, and `DS'` there.
    fn step_from(&mut self, p: &[f64; N]) -> Result<(State<N>, [f64; N]), Error> {
        self.start.p = *p;
        let (next, _) = self.system.linearize(self.start, self.step)?;
        Ok((next, self.s_next.derivatives(next.q, self.hessian)?.1))
    }
}

impl<D: DiscreteSystem<N>, S: GeneratingFunction<N>, const N: usize> DenseEquations<f64, N>
    for RightMapEquations<'_, D, S, N>
{
    fn evaluate(
        &mut self,
        p: &[f64; N],
        residual: &mut [f64; N],
        jacobian: &mut [[f64; N]; N],
        size: &mut [f64; N],
    ) {
        let (next, gradient) = match self.step_from(p) {
            Ok(stepped) => stepped,
            Err(failure) => {
                self.failure.get_or_insert(failure);
                return residual.fill(f64::NAN);
            }
        };
        for j in 0..N {
            residual[j] = next.p[j] - gradient[j];
            jacobian[j] = self.step.pp.data.0[j];
            add_product(
                &mut jacobian[j],
                -1.0,
                self.hessian,
                &self.step.qp.data.0[j],
            );
            size[j] += next.p[j].abs();
            for i in 0..N {
                size[i] += (self.step.pq.data.0[j][i] * self.start.q[j]).abs()
                    + (self.hessian[j][i] * next.q[j]).abs();
            }
        }
        transpose(jacobian);
    }

    /// Both the step and `S'` may be solves, and a step may take `p'` from a difference `q' - q`.
    fn add_rounding_error(&mut self, p: &[f64; N], noise: &mut [f64; N]) {
        let difference = max_norm(&self.start.q) / max_norm(self.step.qp.as_slice());
        let terms = max_norm(p)
            + if difference.is_finite() {
                difference
            } else {
                0.0
            };
        for noise in noise {
            *noise = NESTED_ROUNDING * *noise + DIFFERENCE_ROUNDING * terms;
        }
    }
}

/// The state over `q` whose step lands on the graph of `DS'`.
fn solve_right_map<const N: usize>(
    system: &impl DiscreteSystem<N>,
    s_next: &impl GeneratingFunction<N>,
    k: i64,
    q: [f64; N],
) -> Result<State<N>, Error> {
    system.check_generated(k)?;
    let start = State { k, q, p: [0.0; N] };
    start.check(1).map_err(|failure| failure.at(k))?;
    let mut step = Jacobian::ZERO;
    let mut hessian = [[0.0; N]; N];
    let nearby = s_next
        .derivatives(q, &mut hessian)
        .map(|(_, gradient)| gradient);
    let mut equations = RightMapEquations {
        system,
        s_next,
        start,
        step: &mut step,
        hessian: &mut hessian,
        failure: None,
    };
    let caustic = Error::from(Failure::Caustic { k: k + 1 });
    let mut solve = |mut p: [f64; N]| {
        if let Err(failure) = newton::solve_dense(&mut equations, &mut p).result() {
            return Err(equations.failure.take().unwrap_or_else(|| match failure {
                StepFailure::Singular => caustic.clone(),
                _ => Failure::NoCharacteristic { k: k + 1 }.into(),
            }));
        }
        equations.step_from(&p)?;
        if passes_caustic(equations.step, equations.hessian)
            || from_caustic(equations.step, equations.hessian)
        {
            return Err(caustic.clone());
        }
        Ok(equations.start)
    };
    match nearby {
        Ok(p) => solve(p).or_else(|failure| solve([0.0; N]).map_err(|_| failure)),
        Err(_) => solve([0.0; N]),
    }
}

/// The right Hamilton–Jacobi map: the `q'` with `q' = D₂H⁺(q, DS'(q'))`, by Newton's method.
///
/// `s_next` is `S` at `k + 1`. It allocates nothing.
///
/// # Errors
/// As the step and `s_next` do; if no `q'` is found; or if a caustic lies between the two levels.
pub fn f_plus<const N: usize>(
    system: &impl DiscreteSystem<N>,
    s_next: &impl GeneratingFunction<N>,
    k: i64,
    q: [f64; N],
) -> Result<[f64; N], Error> {
    Ok(system.step(solve_right_map(system, s_next, k, q)?)?.q)
}

/// The left Hamilton–Jacobi map: the `q'` with `q = -D₁H⁻(DS(q), q')`. It is also `f^L`.
///
/// # Errors
/// As the step and `s` do.
pub fn f_minus<const N: usize>(
    system: &impl DiscreteSystem<N>,
    s: &impl GeneratingFunction<N>,
    k: i64,
    q: [f64; N],
) -> Result<[f64; N], Error> {
    system.check_generated(k)?;
    let p = s.eval(q)?.gradient;
    Ok(system.step(State { k, q, p })?.q)
}

/// The backward map: the position at `k - 1` of the orbit through `(q, DS(q))` at `k`.
///
/// # Errors
/// As the step and `s` do.
pub fn g<const N: usize>(
    system: &impl DiscreteSystem<N>,
    s: &impl GeneratingFunction<N>,
    k: i64,
    q: [f64; N],
) -> Result<[f64; N], Error> {
    system.check_generated(k)?;
    let p = s.eval(q)?.gradient;
    Ok(system.step_back(State { k, q, p })?.q)
}

/// `S'(q') - S(q) - L_d` on the step from `z`.
fn residual<const N: usize>(
    system: &impl DiscreteSystem<N>,
    s: &impl GeneratingFunction<N>,
    s_next: &impl GeneratingFunction<N>,
    z: State<N>,
) -> Result<f64, Error> {
    let residual = s_next.eval(system.step(z)?.q)?.value - s.eval(z.q)?.value - system.action(z)?;
    if residual.is_finite() {
        Ok(residual)
    } else {
        Err(Failure::Overflow { k: z.k }.into())
    }
}

/// `S'(q') - S(q) - DS'(q')·q' + H⁺(q, DS'(q'))` with `q' = f⁺(q)`; `s` is at `k`.
///
/// # Errors
/// As [`f_plus`] and `s` do.
pub fn right_residual<const N: usize>(
    system: &impl DiscreteSystem<N>,
    s: &impl GeneratingFunction<N>,
    s_next: &impl GeneratingFunction<N>,
    k: i64,
    q: [f64; N],
) -> Result<f64, Error> {
    residual(system, s, s_next, solve_right_map(system, s_next, k, q)?)
}

/// `S'(q') - S(q) + DS(q)·q + H⁻(DS(q), q')` with `q' = f⁻(q)`; `s` is at `k`.
///
/// # Errors
/// As [`f_minus`] and `s_next` do.
pub fn left_residual<const N: usize>(
    system: &impl DiscreteSystem<N>,
    s: &impl GeneratingFunction<N>,
    s_next: &impl GeneratingFunction<N>,
    k: i64,
    q: [f64; N],
) -> Result<f64, Error> {
    system.check_generated(k)?;
    let p = s.eval(q)?.gradient;
    residual(system, s, s_next, State { k, q, p })
}

/// `S'(q') - S(q) - L_d(q, q')` with `q' = f^L(q)`. Since `f^L = f⁻`, it equals [`left_residual`].
///
/// # Errors
/// As that does.
pub fn lagrangian_residual<const N: usize>(
    system: &impl DiscreteSystem<N>,
    s: &impl GeneratingFunction<N>,
    s_next: &impl GeneratingFunction<N>,
    k: i64,
    q: [f64; N],
) -> Result<f64, Error> {
    left_residual(system, s, s_next, k, q)
}

/// `S(q) - S_previous(g(q)) - DS(q)·q + H⁺(g(q), DS(q))`; `s` and `q` are at `k`, as for [`g`].
///
/// # Errors
/// As [`g`] and `s_previous` do.
pub fn backward_residual<const N: usize>(
    system: &impl DiscreteSystem<N>,
    s_previous: &impl GeneratingFunction<N>,
    s: &impl GeneratingFunction<N>,
    k: i64,
    q: [f64; N],
) -> Result<f64, Error> {
    system.check_generated(k)?;
    let p = s.eval(q)?.gradient;
    residual(system, s_previous, s, system.step_back(State { k, q, p })?)
}

/// Elnatanov and Schiff's coordinates `(q̂, p̂)` of `z`, which are constant along an orbit.
///
/// With the two-point action from step 0 they satisfy `p = D₂Sᵏ(q̂, q)` and `p̂ = -D₁Sᵏ(q̂, q)`.
/// So they are the orbit's state at step 0, which exists at conjugate points too. `k` is kept.
///
/// # Errors
/// As the `|k|` steps between do.
pub fn elnatanov_schiff<const N: usize>(
    system: &impl DiscreteSystem<N>,
    z: State<N>,
) -> Result<State<N>, Error> {
    system.check_generated(z.k)?;
    z.check(0).map_err(|failure| failure.at(z.k))?;
    let mut origin = z;
    while origin.k != 0 {
        origin = if origin.k > 0 {
            system.step_back(origin)
        } else {
            system.step(origin)
        }?;
    }
    Ok(State { k: z.k, ..origin })
}
