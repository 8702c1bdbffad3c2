//! The control Hamiltonian at one `(q, p')`, and its maximum `H⁺` over the control.
//!
//! At the maximum `D₁H⁺ = D₁Ĥ` and `D₂H⁺ = D₂Ĥ`. The controls that no bound holds move with the
//! arguments, so `D_xy H⁺ = D_xy Ĥ - D_x3 Ĥ (D₃₃Ĥ)⁻¹ D_3y Ĥ` over those.

use core::array::from_fn;

use bytemuck::cast_ref;

use super::hamiltonian::{Step, gradient, lift};
use super::maximum::{Ascent, Candidate, Expansion, Objective, ReducedHessian, Value};
use super::{ControlDerivatives, ControlKernels, Derivatives, List, Point};
use crate::error::{Constraint, ControlFailure, StepFailure};
use crate::mechanics::{AllDerivatives, Hessian};
use crate::numeric::vector::{all_finite, splat};
use crate::numeric::{Isa, Real, ScalarTask, dispatch_scalar};

/// How far a constraint may be exceeded.
const FEASIBILITY_TOLERANCE: f64 = 1e-9;

/// `Ĥ` as a function of `u` alone.
pub struct Subproblem<'a, K, const N: usize, const M: usize> {
    pub kernels: &'a K,
    pub bounds: &'a [(f64, f64); M],
    pub k: i64,
    pub q: [f64; N],
    pub p_next: [f64; N],
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> Objective<M>
    for Subproblem<'_, K, N, M>
{
    fn value(&self, u: &[f64; M]) -> Result<Value, StepFailure> {
        let step = self.step(u)?;
        let terms =
            (0..N).map(|a| self.p_next[a].abs() * (step.values.next[a].abs() + self.q[a].abs()));
        let size = terms.sum::<f64>() + step.values.cost.abs();
        if !size.is_finite() {
            return Err(StepFailure::NonFinite);
        }
        Ok(Value {
            value: step.hamiltonian(&self.p_next),
            rounding_error: 8.0 * f64::EPSILON * size,
        })
    }

    fn expansion(&self, u: &[f64; M]) -> Result<Expansion<M>, StepFailure> {
        dispatch_scalar(Isa::current(), InControl(self, &self.step(u)?))
    }
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> Subproblem<'_, K, N, M> {
    fn step(&self, u: &[f64; M]) -> Result<Step<K, N, M>, StepFailure> {
        Step::new(self.kernels, Point::new(self.k as f64, self.q, *u))
    }

    pub fn ascent(&self) -> Ascent<'_, M> {
        Ascent {
            objective: self,
            bounds: self.bounds,
        }
    }

    /// The maximising control.
    pub fn maximise(&self) -> Result<[f64; M], StepFailure> {
        let local = self.ascent().local([0.0; M])?;
        let Candidate { u, .. } = self.ascent().multistart(&local)?.unwrap_or(local);
        self.check_constraints(&u)?;
        Ok(u)
    }

    /// A maximum over the box that meets the other constraints is also the maximum under them.
    pub fn check_constraints(&self, u: &[f64; M]) -> Result<(), StepFailure> {
        let (kernels, step) = (self.kernels, self.step(u)?);
        let path = step.constraints.as_ref().iter().enumerate();
        let path = path.filter_map(|(index, &excess)| Some((kernels.constraint(index)?, excess)));
        let states = kernels
            .state_bounds()
            .into_iter()
            .zip(step.values.next)
            .enumerate();
        let states = states.flat_map(|(a, ((lower, upper), q))| {
            [
                (Constraint::StateLower(a), lower - q),
                (Constraint::StateUpper(a), q - upper),
            ]
        });
        match path
            .chain(states)
            .find(|&(_, excess)| excess > FEASIBILITY_TOLERANCE || excess.is_nan())
        {
            Some((constraint, _)) => Err(ControlFailure::Violated { constraint }.into()),
            None => Ok(()),
        }
    }

    /// `H⁺` with its derivatives, from the maximising `u`.
    pub fn reduce(&self, u: &[f64; M], all: &mut AllDerivatives<N>) -> Result<(), StepFailure> {
        dispatch_scalar(Isa::current(), Reduce(self, &self.step(u)?, all))
    }
}

/// The gradient and the Hessian of `Ĥ` in `u`, from those of `ℓ = -Ĥ`.
#[inline(always)]
fn expansion<R: Real, const N: usize, const M: usize>(
    p: &[f64; N],
    control: &ControlDerivatives<R, N, M>,
) -> Expansion<M> {
    let hessian = control.uu.map(|row| row.map(|entry| -entry.lane(0)));
    (
        gradient(&splat(p), &control.next_u, &control.cost_u),
        hessian,
    )
}

/// [`Objective::expansion`] with its arguments.
struct InControl<'a, K: ControlKernels<N, M>, const N: usize, const M: usize>(
    &'a Subproblem<'a, K, N, M>,
    &'a Step<K, N, M>,
);

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> ScalarTask
    for InControl<'_, K, N, M>
{
    type Output = Result<Expansion<M>, StepFailure>;

    #[inline(always)]
    fn run<R: Real<Mask = bool>>(self) -> Self::Output {
        let Self(
            Subproblem {
                kernels, p_next, ..
            },
            step,
        ) = self;
        let (zero, mut out) = (R::zeroed(), ControlDerivatives::zero());
        let (nu, mut normals) = (List::filled(zero), List::filled([zero; M]));
        kernels.control_derivatives(
            &lift(&step.at),
            &step.stages(),
            &splat(p_next),
            &nu,
            &mut out,
            &mut normals,
        );
        let expansion = expansion(p_next, &out);
        all_finite(&expansion.0)
            .then_some(expansion)
            .ok_or(StepFailure::NonFinite)
    }
}

/// [`Subproblem::reduce`] with its arguments.
struct Reduce<'a, K: ControlKernels<N, M>, const N: usize, const M: usize>(
    &'a Subproblem<'a, K, N, M>,
    &'a Step<K, N, M>,
    &'a mut AllDerivatives<N>,
);

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> ScalarTask for Reduce<'_, K, N, M> {
    type Output = Result<(), StepFailure>;

    #[inline(always)]
    fn run<R: Real<Mask = bool>>(self) -> Self::Output {
        let Self(subproblem, step, all) = self;
        let mut out = Derivatives::<R, N, M>::zero();
        let first = step.expand(subproblem.kernels, &subproblem.p_next, &mut out);
        let first = first.ok_or(StepFailure::NonFinite)?;
        (all.value, all.d1, all.d2) = (first.value, first.d1, first.d2);

        let reduced = ReducedHessian::new(
            subproblem.bounds,
            &step.at.u,
            &expansion(&subproblem.p_next, &out.control),
        );
        let d13: [[f64; M]; N] = from_fn(|a| from_fn(|m| -out.uq[m][a].lane(0)));
        let d23: &[[f64; M]; N] = cast_ref(&out.control.next_u);
        // A control that does not move may have any derivatives.
        let through = |a: &[f64; M], moves: &[f64; M]| {
            (0..M)
                .filter(|&m| moves[m] != 0.0)
                .map(|m| a[m] * moves[m])
                .sum::<f64>()
        };
        let Hessian { d11, d12, d22 } = &mut all.hessian;
        for b in 0..N {
            let (u_q, u_p) = (reduced.solve(&d13[b]), reduced.solve(&d23[b]));
            for a in 0..N {
                d11[(a, b)] = through(&d13[a], &u_q) - out.qq[a][b].lane(0);
                d12[(a, b)] = through(&d13[a], &u_p) + out.next_q[b][a].lane(0);
                d22[(a, b)] = through(&d23[a], &u_p);
            }
        }
        Ok(())
    }
}
