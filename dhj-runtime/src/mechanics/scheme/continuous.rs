//! Hamilton's equations `q̇ = V(t, q, p)`, `ṗ = F(t, q, p)` of a Hamiltonian or a Lagrangian.
//!
//! Where the macro could not invert `p = D₂L(q, v)`, [`newton::solve_dense`] does, from `v = 0`.

use crate::error::StepFailure;
use crate::mechanics::{AllDerivatives, Formula, ParameterPartials, Partials};
use crate::numeric::matrix::{Square, add_product};
use crate::numeric::newton::{self, DenseEquations, Limits};
use crate::numeric::vector::{all_finite, assign, axpy, dot, unit};
use crate::numeric::{Mask, Real, Rounded, lu};
use crate::parameters::Bound;
use core::any::TypeId;

/// The speed at which a mass matrix is tested for singularity.
const PROBE_VELOCITY: f64 = 1e-3;

/// Where rest is outside the Lagrangian's domain, the starts `v = p`, `v = 1` and `v = -1` are tried.
const OTHER_STARTS: usize = 3;

/// Where the velocity lies near the edge of the Lagrangian's domain, as a fast particle's does,
/// every full Newton step leaves it. Each line search therefore starts near the last length that was
/// accepted, and there is time to halve the distance to the edge down to round-off.
const LEGENDRE_LIMITS: Limits = Limits {
    evaluations: 400,
    shortest_step: 0.0,
    growth: 4.0,
};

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
    /// Whether `F` includes an applied force.
    const FORCED: bool;
    /// Whether the motion keeps its energy: nothing changes with time, and no force does work.
    const CONSERVATIVE: bool;
    /// The number of constraints, which is at most `N`.
    const CONSTRAINTS: usize = 0;
    /// How many of them, from the first, are holonomic.
    const HOLONOMIC: usize = 0;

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

    /// `F` in terms of the velocity, for [`Structure::Legendre`].
    fn force_at_velocity<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        q: &[R; N],
        v: &[R; N],
        force: &mut [R; N],
    ) {
    }

    /// The nonzero derivatives of the applied force in the formula's arguments, as `[row][column]`.
    fn force_jacobian<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        a: &[R; N],
        b: &[R; N],
        by_a: &mut [[R; N]; N],
        by_b: &mut [[R; N]; N],
    ) {
    }

    /// The holonomic constraints `g(t, q)`, and all constraints on the velocity, `c = B(t, q) v + b`.
    fn constraints<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        q: &[R; N],
        v: &[R; N],
        position: &mut [R; N],
        velocity: &mut [R; N],
    ) {
    }

    /// The nonzeros of `B`, as `[row][column]`.
    fn constraint_matrix<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        q: &[R; N],
        matrix: &mut [[R; N]; N],
    ) {
    }

    /// `Bᵀ impulse`.
    fn reaction<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        q: &[R; N],
        impulse: &[R; N],
        reaction: &mut [R; N],
    ) {
    }

    /// The nonzero derivatives in `q` of `c` and of `Bᵀ impulse`, as `[row][column]`.
    fn constraint_jacobians<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        q: &[R; N],
        v: &[R; N],
        impulse: &[R; N],
        of_velocity: &mut [[R; N]; N],
        of_reaction: &mut [[R; N]; N],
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
    const LIMITS: Limits = LEGENDRE_LIMITS;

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
        let mut v = [R::zeroed(); N];
        // An error bound would grow with each iteration, so only the last is made with bounds.
        if TypeId::of::<R>() == TypeId::of::<Rounded>() {
            let [q, p] = [self.q, self.p].map(|values| values.map(|x| x.lane(0)));
            let t = self.t.lane(0);
            v = Point { t, q, p }.field(self.bound)[0].map(R::splat);
        }
        velocity.fill(R::splat(f64::NAN));
        let mut pending = all_finite(self.q) & all_finite(self.p);
        for attempt in 0..=OTHER_STARTS {
            let converged = newton::solve_dense(&mut self, &mut v).outcome.converged;
            assign(pending & converged, velocity, &v);
            pending = pending & !converged;
            if attempt == 0 && pending.any() {
                pending = pending & !self.may_rest();
            }
            if !pending.any() {
                break;
            }
            for i in 0..N {
                v[i] = [self.p[i], R::splat(1.0), R::splat(-1.0)][attempt % OTHER_STARTS];
            }
        }
        M::force_at_velocity(self.bound, self.t, self.q, velocity, force);
    }

    /// Where `v = 0` is in the Lagrangian's domain.
    #[inline(always)]
    fn may_rest(&self) -> R::Mask {
        let (rest, mut residual) = ([R::zeroed(); N], [R::zeroed(); N]);
        M::momentum(
            self.bound,
            self.t,
            self.q,
            self.p,
            &rest,
            &mut residual,
            &mut [rest; N],
        );
        all_finite(&residual)
    }

    #[cold]
    #[inline(never)]
    fn add_rounding(&self, v: &[R; N], noise: &mut [R; N]) {
        Rounded::add_errors(noise, |lane, residual, jacobian| {
            let [q, p, v] = [self.q, self.p, v].map(|values| Rounded::from_lane(values, lane));
            M::momentum(
                &self.bound.lane(lane),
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
    pub fn field<M: Continuous<N> + ?Sized>(&self, bound: &Bound<'_, M>) -> [[f64; N]; 2] {
        let (mut velocity, mut force) = ([0.0; N], [0.0; N]);
        M::field(bound, self.t, &self.q, &self.p, &mut velocity, &mut force);
        [velocity, force]
    }

    /// `V`, or with `half` 1, `F`.
    #[inline]
    pub fn rate<M: Continuous<N>>(&self, bound: &Bound<'_, M>, half: usize) -> [f64; N] {
        let mut rate = [0.0; N];
        match (M::STRUCTURE, half) {
            (Structure::General | Structure::Legendre, _) => return self.field(bound)[half],
            (_, 0) => M::velocity(bound, self.t, &self.p, &mut rate),
            _ => M::force(bound, self.t, &self.q, &mut rate),
        }
        rate
    }

    /// The second argument of the model's formula: `V` for a Lagrangian, and otherwise `p`.
    fn second<M: Continuous<N>>(&self, bound: &Bound<'_, M>) -> [f64; N] {
        if M::LAGRANGIAN {
            self.rate(bound, 0)
        } else {
            self.p
        }
    }

    /// The inverse mass matrix `W = ∂V/∂p`.
    pub fn inverse_mass<M: Continuous<N>>(
        &self,
        bound: &Bound<'_, M>,
        inverse: &mut Square<N>,
    ) -> Result<(), StepFailure> {
        if M::STRUCTURE == Structure::Mechanical {
            for (j, column) in inverse.iter_mut().enumerate() {
                M::velocity(bound, self.t, &unit(j), column);
            }
            return Ok(());
        }
        let mut all = AllDerivatives::ZERO;
        all.fill(bound, self.t, &self.q, &self.second(bound));
        let (d22, mut pivots) = (&mut all.hessian.d22.data.0, [[0.0; N]; 2]);
        if !M::LAGRANGIAN {
            *inverse = *d22;
        } else if lu::factor(N, d22.as_flattened_mut(), pivots.as_flattened_mut()) {
            for (j, column) in inverse.iter_mut().enumerate() {
                *column = unit(j);
                lu::solve(d22.as_flattened(), pivots.as_flattened(), column);
            }
        } else {
            return Err(StepFailure::Degenerate);
        }
        Ok(())
    }

    /// `factor` times the derivative of `[V, F]` in the parameter at `index`, and what it is made of.
    /// `jacobian` is from [`field_jacobian`](Self::field_jacobian) with the same factor.
    ///
    /// In a Lagrangian, a change of `D₂L` acts as the opposite change of `p`.
    pub fn parameter_rates<M: Continuous<N>>(
        &self,
        bound: &Bound<'_, M>,
        index: usize,
        impulse: &[f64; N],
        (factor, jacobian): (f64, &[f64]),
    ) -> ([[f64; N]; 2], ParameterPartials<f64, N>) {
        let v = self.rate(bound, 0);
        let b = if M::LAGRANGIAN { &v } else { &self.p };
        let partials = ParameterPartials::of(bound, index, self.t, [&self.q, b, &v, impulse]);
        let mut rates = [[0.0; N], partials.force.map(|f| factor * f)];
        if M::LAGRANGIAN {
            axpy(factor, &partials.d1, &mut rates[1]);
            add_change(&mut rates, jacobian, [&[0.0; N], &partials.d2.map(|x| -x)]);
        } else {
            axpy(factor, &partials.d2, &mut rates[0]);
            axpy(-factor, &partials.d1, &mut rates[1]);
        }
        (rates, partials)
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
        let second = self.second(bound);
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
        if const { M::FORCED } {
            self.add_applied_force(bound, &second, factor, columns);
        }
        Ok(())
    }

    /// Adds the applied force's part to the `columns` of the field's Jacobian.
    #[inline(never)]
    fn add_applied_force<M: Continuous<N>>(
        &self,
        bound: &Bound<'_, M>,
        second: &[f64; N],
        factor: f64,
        columns: &mut [[[f64; N]; 2]],
    ) {
        let (mut by_q, mut by_second) = ([[0.0; N]; N], [[0.0; N]; N]);
        M::force_jacobian(bound, self.t, &self.q, second, &mut by_q, &mut by_second);
        for (column, [velocity, force]) in columns.iter_mut().enumerate().take(2 * N) {
            for i in 0..N {
                if column < N {
                    force[i] += factor * by_q[i][column];
                }
                if M::LAGRANGIAN {
                    force[i] += dot(&by_second[i], velocity);
                } else if column >= N {
                    force[i] += factor * by_second[i][column - N];
                }
            }
        }
    }
}

/// Adds to `rates` the product of the field's `jacobian` and a `change` of `q` and `p`.
pub(super) fn add_change<const N: usize>(
    rates: &mut [[f64; N]; 2],
    jacobian: &[f64],
    change: [&[f64; N]; 2],
) {
    let columns = jacobian
        .chunks_exact(2 * N)
        .zip(change.into_iter().flatten());
    for (column, &change) in columns.filter(|pair| *pair.1 != 0.0) {
        axpy(change, column, rates.as_flattened_mut());
    }
}

/// Why the steps of `M` have no generating function, if they have none.
pub(super) const fn not_generated<M: Continuous<N>, const N: usize>() -> Option<StepFailure> {
    let role = match (M::FORCED, M::CONSTRAINTS) {
        (_, count) if count > M::HOLONOMIC => "nonholonomic",
        (true, _) => "force",
        (false, 1..) => "holonomic",
        (false, 0) => return None,
    };
    Some(StepFailure::NoGeneratingFunction { role })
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
