//! Hamilton's equations `q̇ = V(t, q, p)`, `ṗ = F(t, q, p)` of a Hamiltonian or a Lagrangian.
//!
//! Where the macro could not invert `p = D₂L(q, v)`, [`newton::solve_dense`] does, from `v = 0`.

use crate::error::StepFailure;
use crate::mechanics::{AllDerivatives, Formula, Partials};
use crate::numeric::matrix::add_product;
use crate::numeric::newton::{self, DenseEquations};
use crate::numeric::vector::dot;
use crate::numeric::{Real, lu};
use crate::parameters::Bound;

/// The speed at which a mass matrix is tested for singularity.
const PROBE_VELOCITY: f64 = 1e-3;

/// What the macro found in the equations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Structure {
    /// `V = W p` with a constant `W`, and `F` does not depend on `p`.
    Mechanical,
    /// `V` does not depend on `q`, nor `F` on `p`.
    Separable,
    /// Anything else with formulas for `V` and `F`.
    General,
    /// A Lagrangian whose `V` takes Newton's method.
    Legendre,
}

/// The kernels of a continuous system. The macros implement those that its structure has.
#[allow(unused_variables)]
pub trait Continuous<const N: usize>: Formula<N> {
    /// Which kernels there are.
    const STRUCTURE: Structure;
    /// Whether the [`Formula`] is `L(q, v)` and not `H(q, p)`.
    const LAGRANGIAN: bool;
    /// The operations in `V` and `F`.
    const FIELD_OPERATIONS: usize;

    /// `V`, if the system is separable.
    fn velocity<R: Real>(bound: &Bound<'_, Self>, t: R, p: &[R; N], velocity: &mut [R; N]) {}

    /// `F`, if the system is separable.
    fn force<R: Real>(bound: &Bound<'_, Self>, t: R, q: &[R; N], force: &mut [R; N]) {}

    /// `D₂L(q, v) - p` and the nonzeros of its Jacobian in `v`, for [`Structure::Legendre`].
    fn momentum<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        q: &[R; N],
        p: &[R; N],
        v: &[R; N],
        residual: &mut [R; N],
        jacobian: &mut [[R; N]; N],
    ) {
    }

    /// `V` and `F`.
    #[inline(always)]
    fn field<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        q: &[R; N],
        p: &[R; N],
        velocity: &mut [R; N],
        force: &mut [R; N],
    ) {
        if const { matches!(Self::STRUCTURE, Structure::Legendre) } {
            R::outline(
                #[inline(always)]
                || Momentum { bound, t, q, p }.field(velocity, force),
            );
        } else {
            Self::velocity(bound, t, p, velocity);
            Self::force(bound, t, q, force);
        }
    }
}

/// The equations `D₂L(q, v) = p`.
struct Momentum<'a, M: Continuous<N> + ?Sized, R, const N: usize> {
    bound: &'a Bound<'a, M>,
    t: R,
    q: &'a [R; N],
    p: &'a [R; N],
}

impl<M: Continuous<N> + ?Sized, R: Real, const N: usize> DenseEquations<R, N>
    for Momentum<'_, M, R, N>
{
    #[inline(always)]
    fn evaluate(
        &mut self,
        v: &[R; N],
        residual: &mut [R; N],
        jacobian: &mut [[R; N]; N],
        size: &mut [R; N],
    ) {
        M::momentum(self.bound, self.t, self.q, self.p, v, residual, jacobian);
        for i in 0..N {
            size[i] = self.p[i].abs();
        }
    }

    #[inline(always)]
    fn add_rounding_error(&mut self, v: &[R; N], noise: &mut [R; N]) {
        self.add_rounding(v, noise);
    }
}

impl<M: Continuous<N> + ?Sized, R: Real, const N: usize> Momentum<'_, M, R, N> {
    #[inline(always)]
    fn field(mut self, velocity: &mut [R; N], force: &mut [R; N]) {
        velocity.fill(R::zeroed());
        let converged = newton::solve_dense(&mut self, velocity).outcome.converged;
        for i in 0..N {
            velocity[i] = R::select(converged, velocity[i], R::splat(f64::NAN));
        }
        let mut partials = Partials::zero();
        M::first(self.bound, self.t, self.q, velocity, &mut partials);
        *force = partials.d1;
    }

    #[cold]
    #[inline(never)]
    fn add_rounding(&self, v: &[R; N], noise: &mut [R; N]) {
        use crate::numeric::Rounded;
        Rounded::add_errors(noise, |lane, residual, jacobian| {
            let [q, p, v] = [self.q, self.p, v].map(|values| Rounded::from_lane(values, lane));
            M::momentum(
                self.bound,
                Rounded::splat(self.t.lanes()[lane]),
                &q,
                &p,
                &v,
                residual,
                jacobian,
            );
        });
    }
}

/// A point at which a scheme evaluates its model.
#[derive(Clone, Copy)]
pub(super) struct Point<const N: usize> {
    pub t: f64,
    pub q: [f64; N],
    pub p: [f64; N],
}

impl<const N: usize> Point<N> {
    /// `[V, F]`.
    #[inline(never)]
    pub fn field<M: Continuous<N>>(&self, bound: &Bound<'_, M>) -> [[f64; N]; 2] {
        let (mut velocity, mut force) = ([0.0; N], [0.0; N]);
        M::field(bound, self.t, &self.q, &self.p, &mut velocity, &mut force);
        [velocity, force]
    }

    /// The integrand of the action: `p·V - H`, which is `L`.
    #[inline(never)]
    pub fn lagrangian<M: Continuous<N>>(&self, bound: &Bound<'_, M>) -> f64 {
        if M::LAGRANGIAN {
            Partials::of(bound, self.t, &self.q, &self.field(bound)[0]).value
        } else {
            let hamiltonian = Partials::of(bound, self.t, &self.q, &self.p);
            dot(&self.p, &hamiltonian.d2) - hamiltonian.value
        }
    }

    /// Writes `factor × ∂(V, F)/∂(q, p)` as `2 N` columns of length `2 N`.
    ///
    /// For a Lagrangian, `dV = L_vv⁻¹ (dp - L_vq dq)` and `dF = L_qq dq + L_qv dV`.
    #[inline(never)]
    pub fn field_jacobian<M: Continuous<N>>(
        &self,
        bound: &Bound<'_, M>,
        factor: f64,
        jacobian: &mut [f64],
    ) -> Result<(), StepFailure> {
        let mut all = AllDerivatives::ZERO;
        let second = if M::LAGRANGIAN {
            self.field(bound)[0]
        } else {
            self.p
        };
        all.fill(bound, self.t, &self.q, &second);
        if !all.finite() {
            return Err(StepFailure::NonFinite);
        }
        let (d11, d12, d22) = (
            &all.hessian.d11.data.0,
            &all.hessian.d12.data.0,
            &mut all.hessian.d22.data.0,
        );
        let mut pivots = [[0.0; N]; 2];
        if M::LAGRANGIAN && !lu::factor(N, d22.as_flattened_mut(), pivots.as_flattened_mut()) {
            return Err(StepFailure::Degenerate);
        }
        let columns = jacobian.as_chunks_mut::<N>().0.as_chunks_mut::<2>().0;
        for (column, [velocity, force]) in columns.iter_mut().enumerate().take(2 * N) {
            let (in_q, j) = (column < N, column % N);
            for i in 0..N {
                (velocity[i], force[i]) = match (M::LAGRANGIAN, in_q) {
                    (false, true) => (factor * d12[i][j], -factor * d11[j][i]),
                    (false, false) => (factor * d22[j][i], -factor * d12[j][i]),
                    (true, true) => (-factor * d12[i][j], factor * d11[j][i]),
                    (true, false) => (if i == j { factor } else { 0.0 }, 0.0),
                };
            }
            if M::LAGRANGIAN {
                lu::solve(d22.as_flattened(), pivots.as_flattened(), velocity);
                add_product(force, 1.0, d12, velocity);
            }
        }
        Ok(())
    }
}

/// `failure`, unless the true cause is a Lagrangian whose mass matrix is singular at `q`.
#[cold]
#[inline(never)]
pub(super) fn diagnose<M: Continuous<N>, const N: usize>(
    model: &M,
    t: f64,
    q: [f64; N],
    failure: StepFailure,
) -> StepFailure {
    if !M::LAGRANGIAN {
        return failure;
    }
    // Not at rest, where a regular Lagrangian may be singular by accident.
    let velocity = core::array::from_fn(|i| PROBE_VELOCITY / (i + 1) as f64);
    let mut all = AllDerivatives::ZERO;
    all.fill(&Bound::unchecked(model), t, &q, &velocity);
    if all.finite() && !lu::is_regular(&mut all.hessian.d22.data.0) {
        StepFailure::Degenerate
    } else {
        failure
    }
}
