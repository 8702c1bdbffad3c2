//! The Legendre transform of a Lagrangian whose `p = D₂L(q, v)` the macro could not invert.
//!
//! [`newton::solve_dense`] finds `v` from rest, and stops at round-off.

use core::any::TypeId;

use super::Continuous;
use super::point::Point;
use crate::numeric::newton::{self, DenseEquations, Limits};
use crate::numeric::vector::{all_finite, assign};
use crate::numeric::{Mask, Real, Rounded};
use crate::parameters::Bound;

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

/// The equations `D₂L(q, v) = p`.
pub(super) struct Momentum<'a, M: Continuous<N> + ?Sized, R, const N: usize> {
    pub bound: &'a Bound<'a, M>,
    pub t: R,
    pub q: &'a [R; N],
    pub p: &'a [R; N],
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
    pub fn field(mut self, velocity: &mut [R; N], force: &mut [R; N]) {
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
