//! Any problem in other units. It wraps the kernels, so a model need not be written twice.

use std::array::from_fn;

use dhj::__private::control::*;
use dhj::__private::numeric::Real;
use dhj::error::{Constraint, StepFailure};

/// How many of the model's units make one of the planner's.
#[derive(Clone, Debug)]
pub struct Units {
    pub states: Vec<f64>,
    pub controls: Vec<f64>,
    pub cost: f64,
    pub time: f64,
    /// Of each constraint, equality and boundary condition, by its place in its list.
    pub rows: Vec<f64>,
}

impl Units {
    pub fn natural() -> Self {
        Self::from_fn(|| 1.0)
    }

    /// Each is between 1e-9 and 1e12.
    pub fn random(seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        Self::from_fn(|| 10.0_f64.powf(9.0 - 21.0 * rng.f64()))
    }

    fn from_fn(mut unit: impl FnMut() -> f64) -> Self {
        let mut list = || (0..16).map(|_| unit()).collect::<Vec<_>>();
        let (states, controls, rows, others) = (list(), list(), list(), list());
        Self {
            states,
            controls,
            cost: others[0],
            time: others[1],
            rows,
        }
    }

    fn of(&self, row: Row, index: usize) -> f64 {
        match row {
            Row::Kink { .. } | Row::Piece => self.cost,
            _ => self.rows[index],
        }
    }
}

/// A problem, or its kernels.
pub struct InUnits<'a, T>(pub T, pub &'a Units);

impl<P: ControlProblem<N, M>, const N: usize, const M: usize> ControlProblem<N, M>
    for InUnits<'_, P>
{
    type Kernels<'a>
        = InUnits<'a, P::Transcribed<'a>>
    where
        Self: 'a;
    type Transcribed<'a>
        = Self::Kernels<'a>
    where
        Self: 'a;

    fn kernels(&self) -> Result<Self::Kernels<'_>, StepFailure> {
        Ok(InUnits(self.0.transcribed()?, self.1))
    }

    fn transcribed(&self) -> Result<Self::Kernels<'_>, StepFailure> {
        self.kernels()
    }
}

fn times<R: Real, const N: usize>(x: &[R; N], factor: f64, units: &[f64]) -> [R; N] {
    from_fn(|i| x[i] * R::splat(factor * units[i]))
}

fn over<R: Real, const N: usize>(x: &[R; N], factor: f64, units: &[f64]) -> [R; N] {
    from_fn(|i| x[i] * R::splat(factor / units[i]))
}

impl<K> InUnits<'_, K> {
    fn point<R: Real, const N: usize, const M: usize>(
        &self,
        at: &Point<R, N, M>,
    ) -> Point<R, N, M> {
        Point::new(
            at.k,
            times(&at.q, 1.0, &self.1.states),
            times(&at.u, 1.0, &self.1.controls),
        )
    }

    /// Runs `natural` on the natural point and multipliers, and converts the derivatives that it leaves.
    fn differentiate<R: Real, const N: usize, const M: usize>(
        &self,
        (at, p, nu): (&Point<R, N, M>, &[R; N], &K::Constraints<R>),
        out: &mut Derivatives<R, N, M>,
        normals: &mut K::Constraints<([R; N], [R; M])>,
        natural: impl FnOnce(
            (&Point<R, N, M>, &[R; N], &K::Constraints<R>),
            &mut Derivatives<R, N, M>,
            &mut K::Constraints<([R; N], [R; M])>,
        ),
    ) where
        K: Transcription<N, M>,
    {
        let (
            Units {
                states: q,
                controls: u,
                cost,
                ..
            },
            mut nu,
        ) = (self.1, *nu);
        let unit = |r: usize| self.1.of(self.0.row(r), r);
        (nu.as_mut().iter_mut().enumerate()).for_each(|(r, nu)| *nu *= R::splat(cost / unit(r)));
        natural((&self.point(at), &over(p, *cost, q), &nu), out, normals);
        for i in 0..N {
            out.next_q[i] = times(&out.next_q[i], 1.0 / q[i], q);
            out.control.next_u[i] = times(&out.control.next_u[i], 1.0 / q[i], u);
            out.qq[i] = times(&out.qq[i], q[i] / cost, q);
        }
        for a in 0..M {
            out.uq[a] = times(&out.uq[a], u[a] / cost, q);
            out.control.uu[a] = times(&out.control.uu[a], u[a] / cost, u);
        }
        out.cost_q = times(&out.cost_q, 1.0 / cost, q);
        out.control.cost_u = times(&out.control.cost_u, 1.0 / cost, u);
        for (r, normal) in normals.as_mut().iter_mut().enumerate() {
            *normal = (
                times(&normal.0, 1.0 / unit(r), q),
                times(&normal.1, 1.0 / unit(r), u),
            );
        }
    }
}

fn bounds<const N: usize>(bounds: [(f64, f64); N], units: &[f64]) -> [(f64, f64); N] {
    from_fn(|i| (bounds[i].0 / units[i], bounds[i].1 / units[i]))
}

impl<K: Transcription<N, M>, const N: usize, const M: usize> ControlKernels<N, M>
    for InUnits<'_, K>
{
    /// So many that a test build compiles only the one-lane kernels.
    const OPERATIONS: usize = 1 << 20;
    const STAGES: usize = K::STAGES;
    const AUTONOMOUS: bool = K::AUTONOMOUS;
    const CONTINUOUS: bool = K::CONTINUOUS;
    const NEXT_Q: [[bool; N]; N] = K::NEXT_Q;
    const NEXT_U: [[bool; M]; N] = K::NEXT_U;
    type Constraints<T: Copy + Send + Sync> = K::Constraints<T>;
    type TerminalConstraints<T: Copy + Send + Sync> = K::TerminalConstraints<T>;
    type Stages<R: Real> = K::Stages<R>;

    fn control_bounds(&self) -> [(f64, f64); M] {
        bounds(self.0.control_bounds(), &self.1.controls)
    }

    fn state_bounds(&self) -> [(f64, f64); N] {
        bounds(self.0.state_bounds(), &self.1.states)
    }

    fn constraint(&self, index: usize) -> Option<Constraint> {
        self.0.constraint(index)
    }

    fn broken_step(&self, k: i64) -> Option<StepFailure> {
        self.0.broken_step(k)
    }

    fn values<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &mut K::Stages<R>,
        rows: &mut K::Constraints<R>,
    ) -> Values<R, N> {
        let values = self.0.values(&self.point(at), stages, rows);
        for (r, g) in rows.as_mut().iter_mut().enumerate() {
            *g *= R::splat(1.0 / self.1.of(self.0.row(r), r));
        }
        Values {
            next: over(&values.next, 1.0, &self.1.states),
            cost: values.cost * R::splat(1.0 / self.1.cost),
        }
    }

    fn derivatives<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &K::Stages<R>,
        p: &[R; N],
        nu: &K::Constraints<R>,
        out: &mut Derivatives<R, N, M>,
        normals: &mut K::Constraints<([R; N], [R; M])>,
    ) {
        self.differentiate((at, p, nu), out, normals, |(at, p, nu), out, normals| {
            self.0.derivatives(at, stages, p, nu, out, normals);
        });
    }

    fn control_derivatives<R: Real>(
        &self,
        _: &Point<R, N, M>,
        _: &K::Stages<R>,
        _: &[R; N],
        _: &K::Constraints<R>,
        _: &mut ControlDerivatives<R, N, M>,
        _: &mut K::Constraints<[R; M]>,
    ) {
        unreachable!("the planner takes all the derivatives at once");
    }

    fn terminal<R: Real>(
        &self,
        q: &[R; N],
        nu: &K::TerminalConstraints<R>,
        out: &mut Terminal<R, N>,
        rows: &mut K::TerminalConstraints<(R, [R; N])>,
    ) {
        let (Units { states, cost, .. }, mut nu) = (self.1, *nu);
        let unit = |r: usize| self.1.of(self.0.terminal_row(r), r);
        (nu.as_mut().iter_mut().enumerate()).for_each(|(r, nu)| *nu *= R::splat(cost / unit(r)));
        self.0.terminal(&times(q, 1.0, states), &nu, out, rows);
        out.cost *= R::splat(1.0 / cost);
        out.gradient = times(&out.gradient, 1.0 / cost, states);
        out.hessian = from_fn(|i| times(&out.hessian[i], states[i] / cost, states));
        for (r, row) in rows.as_mut().iter_mut().enumerate() {
            *row = (
                row.0 * R::splat(1.0 / unit(r)),
                times(&row.1, 1.0 / unit(r), states),
            );
        }
    }
}

impl<K: Transcription<N, M>, const N: usize, const M: usize> Transcription<N, M>
    for InUnits<'_, K>
{
    const EQUALITIES: usize = K::EQUALITIES;
    const KINK_ROWS: usize = K::KINK_ROWS;
    const TERMINAL_KINK_ROWS: usize = K::TERMINAL_KINK_ROWS;
    const BOUNDARY_START: &'static [usize] = K::BOUNDARY_START;
    type Boundary<T: Copy + Send + Sync> = K::Boundary<T>;
    type Parameters<T: Copy + Send + Sync> = [T; 0];

    fn row(&self, index: usize) -> Row {
        self.0.row(index)
    }

    fn terminal_row(&self, index: usize) -> Row {
        self.0.terminal_row(index)
    }

    fn reads(&self, index: usize) -> ([bool; N], [bool; M], bool) {
        self.0.reads(index)
    }

    fn next_reads(&self, index: usize) -> ([bool; N], [bool; M], bool) {
        self.0.next_reads(index)
    }

    fn boundary(
        &self,
        ends: &[[f64; N]; 2],
        nu: &K::Boundary<f64>,
        rows: &mut K::Boundary<BoundaryRow<N>>,
        hessian: &mut BoundaryHessian<N>,
    ) {
        let (
            Units {
                states,
                cost,
                rows: units,
                ..
            },
            mut nu,
        ) = (self.1, *nu);
        (nu.as_mut().iter_mut().zip(units)).for_each(|(nu, unit)| *nu *= cost / unit);
        self.0
            .boundary(&ends.map(|q| times(&q, 1.0, states)), &nu, rows, hessian);
        for (row, unit) in rows.as_mut().iter_mut().zip(units) {
            *row = (
                row.0 / unit,
                row.1.map(|slopes| times(&slopes, 1.0 / unit, states)),
            );
        }
        for block in hessian.as_flattened_mut() {
            *block = from_fn(|i| times(&block[i], states[i] / cost, states));
        }
    }

    fn step_size(&self) -> Option<f64> {
        Some(self.0.step_size()? / self.1.time)
    }

    fn resized(&self, first: i64, h: f64) -> Result<Self, StepFailure> {
        Ok(Self(self.0.resized(first, h * self.1.time)?, self.1))
    }

    fn derivatives_with_step_size<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &K::Stages<R>,
        p: &[R; N],
        nu: &K::Constraints<R>,
        out: &mut Derivatives<R, N, M>,
        normals: &mut K::Constraints<([R; N], [R; M])>,
        in_h: &mut InStepSize<R, N, M>,
        rows_h: &mut K::Constraints<R>,
    ) {
        self.differentiate((at, p, nu), out, normals, |(at, p, nu), out, normals| {
            (self.0).derivatives_with_step_size(at, stages, p, nu, out, normals, in_h, rows_h);
        });
        let Units {
            states,
            controls,
            cost,
            time,
            ..
        } = self.1;
        *in_h = InStepSize {
            next: over(&in_h.next, *time, states),
            cost: in_h.cost * R::splat(time / cost),
            hq: times(&in_h.hq, time / cost, states),
            hu: times(&in_h.hu, time / cost, controls),
            hh: in_h.hh * R::splat(time * time / cost),
        };
        for (r, slope) in rows_h.as_mut().iter_mut().enumerate() {
            *slope *= R::splat(time / self.1.of(self.0.row(r), r));
        }
    }

    fn local_error<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &K::Stages<R>,
        next: &[R; N],
    ) -> [R; N] {
        let error = self
            .0
            .local_error(&self.point(at), stages, &times(next, 1.0, &self.1.states));
        over(&error, 1.0, &self.1.states)
    }
}
