//! The three generating functions of a step, each from any other, by Legendre transform.
//!
//! Source: Ohsawa, Bloch and Leok, *Discrete Hamilton–Jacobi Theory*. A form in which the system is
//! not written is found by single shooting with [`newton::solve_dense`], which stops at round-off.

use super::{Engine, Hessian, Jacobian, State};
use crate::error::StepFailure;
use crate::numeric::lu;
use crate::numeric::matrix::{add_product, transpose};
use crate::numeric::newton::{self, DenseEquations};
use crate::numeric::vector::{all_finite, dot, max_norm};

/// How many times the rounding error of a formula a solved step may carry.
const STEP_ROUNDING: f64 = 64.0;

/// A generating function of one step, by the two ends that it is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// `H⁺(q, p') = p'·q' - L_d`.
    Right,
    /// `H⁻(p, q') = -p·q - L_d`.
    Left,
    /// `L_d(q, q')`.
    Lagrangian,
}

impl Form {
    /// The function's arguments, on the step from `z` to `next`.
    #[inline(always)]
    pub(super) fn arguments<'a, const N: usize>(
        self,
        z: &'a State<N>,
        next: &'a State<N>,
    ) -> (&'a [f64; N], &'a [f64; N]) {
        match self {
            Self::Right => (&z.q, &next.p),
            Self::Left => (&z.p, &next.q),
            Self::Lagrangian => (&z.q, &next.q),
        }
    }

    /// The signs `σ` with which `σ₁ D₁` and `σ₂ D₂` are the other halves of the two states.
    #[inline(always)]
    pub(super) const fn signs(self) -> (f64, f64) {
        match self {
            Self::Right => (1.0, 1.0),
            Self::Left => (-1.0, -1.0),
            Self::Lagrangian => (-1.0, 1.0),
        }
    }

    /// The function's value from the action `L_d`, or the action from its value.
    pub(super) fn transform<const N: usize>(
        self,
        z: &State<N>,
        next: &State<N>,
        value: f64,
    ) -> f64 {
        match self {
            Self::Right => dot(&next.p, &next.q) - value,
            Self::Left => -dot(&z.p, &z.q) - value,
            Self::Lagrangian => value,
        }
    }

    /// The step's Jacobian from the function's Hessian, which it overwrites:
    /// `db = D₁₂⁻¹ (σ₁ dc - D₁₁ da)` and `dd = σ₂ (D₂₁ da + D₂₂ db)`.
    pub(crate) fn jacobian<const N: usize>(
        self,
        hessian: &mut Hessian<N>,
        jacobian: &mut Jacobian<N>,
    ) -> Result<(), StepFailure> {
        let (first, second) = self.signs();
        let Jacobian { qq, qp, pq, pp } = jacobian;
        let [b_by_a, b_by_c, d_by_a, d_by_c] = match self {
            Form::Right => [pq, pp, qq, qp],
            Form::Left => [qp, qq, pp, pq],
            Form::Lagrangian => [qq, qp, pq, pp],
        }
        .map(|block| &mut block.data.0);
        let (d11, d12, d22) = (
            &hessian.d11.data.0,
            &mut hessian.d12.data.0,
            &hessian.d22.data.0,
        );
        transpose(d12);
        for j in 0..N {
            for i in 0..N {
                (b_by_a[j][i], b_by_c[j][i]) = (-d11[j][i], if i == j { first } else { 0.0 });
                (d_by_a[j][i], d_by_c[j][i]) = (second * d12[j][i], 0.0);
            }
        }
        let mut pivots = [[0.0; N]; 2];
        if !lu::factor(N, d12.as_flattened_mut(), pivots.as_flattened_mut()) {
            return Err(StepFailure::Singular);
        }
        for (db, dd) in b_by_a
            .iter_mut()
            .chain(b_by_c)
            .zip(d_by_a.iter_mut().chain(d_by_c))
        {
            lu::solve(d12.as_flattened(), pivots.as_flattened(), db);
            add_product(dd, second, d22, db);
        }
        if jacobian.finite() {
            Ok(())
        } else {
            Err(StepFailure::NonFinite)
        }
    }

    /// The states at the two ends, from the arguments `a`, `b` and their other halves `c`, `d`.
    pub(super) fn states<const N: usize>(
        self,
        k: i64,
        [a, b, c, d]: [[f64; N]; 4],
    ) -> (State<N>, State<N>) {
        let (q, p) = if self == Self::Left { (c, a) } else { (a, c) };
        let (q_next, p_next) = if self == Self::Right { (d, b) } else { (b, d) };
        (
            State { k, q, p },
            State {
                k: k + 1,
                q: q_next,
                p: p_next,
            },
        )
    }
}

/// A step found from the two ends that a [`Form`] is given.
#[derive(Clone, Copy, Debug)]
pub struct Boundary<const N: usize> {
    /// The state before it.
    pub start: State<N>,
    /// The state after it.
    pub end: State<N>,
    /// The form's value.
    pub value: f64,
}

/// The equations for the half `c` of the start that carries `a` to `b`.
struct Shooting<'a, E, const N: usize> {
    engine: &'a E,
    form: Form,
    k: i64,
    a: &'a [f64; N],
    b: &'a [f64; N],
    step: &'a mut Jacobian<N>,
    failure: Option<StepFailure>,
}

impl<E: Engine<N>, const N: usize> DenseEquations<f64, N> for Shooting<'_, E, N> {
    fn evaluate(
        &mut self,
        c: &[f64; N],
        residual: &mut [f64; N],
        jacobian: &mut [[f64; N]; N],
        size: &mut [f64; N],
    ) {
        let (z, _) = self.form.states(self.k, [*self.a, *self.b, *c, *c]);
        let next = match z
            .check(1)
            .and_then(|()| self.engine.linearize(&z, Some(self.step)))
        {
            Ok((next, _)) => next,
            Err(failure) => {
                self.failure.get_or_insert(failure);
                return residual.fill(f64::NAN);
            }
        };
        let (by_c, by_a) = match self.form {
            Form::Right => (&self.step.pp, &self.step.pq),
            Form::Left => (&self.step.qq, &self.step.qp),
            Form::Lagrangian => (&self.step.qp, &self.step.qq),
        };
        let reached = self.form.arguments(&z, &next).1;
        for i in 0..N {
            residual[i] = reached[i] - self.b[i];
            size[i] = self.b[i].abs();
            for j in 0..N {
                jacobian[i][j] = by_c.data.0[j][i];
                size[i] += (by_a.data.0[j][i] * self.a[j]).abs();
            }
        }
    }

    /// The step is itself a solve, good to a few units of round-off in its largest terms.
    fn add_rounding_error(&mut self, c: &[f64; N], noise: &mut [f64; N]) {
        let unknown_is_like_b = self.form != Form::Lagrangian;
        let like_b = if unknown_is_like_b { c } else { self.a };
        let largest = max_norm(like_b).max(max_norm(self.b));
        for noise in noise {
            *noise = STEP_ROUNDING * *noise + f64::EPSILON * largest;
        }
    }
}

/// The step at `k` whose ends, in `form`, are `a` and `b`.
pub(super) fn boundary<const N: usize>(
    engine: &impl Engine<N>,
    form: Form,
    k: i64,
    a: &[f64; N],
    b: &[f64; N],
) -> Result<Boundary<N>, StepFailure> {
    StepFailure::check_input(if form == Form::Left { "p" } else { "q" }, a)?;
    StepFailure::check_input(
        if form == Form::Right {
            "p_next"
        } else {
            "q_next"
        },
        b,
    )?;
    State { k, q: *a, p: *b }.check(1)?;
    let found = match engine.generate(form, k, a, b)? {
        Some(found) => found,
        None => shoot(engine, form, k, a, b)?,
    };
    let Boundary { start, end, value } = &found;
    let finite = [&start.q[..], &start.p, &end.q, &end.p, &[*value]]
        .into_iter()
        .all(all_finite);
    if finite {
        Ok(found)
    } else {
        Err(StepFailure::NonFinite)
    }
}

fn shoot<const N: usize>(
    engine: &impl Engine<N>,
    form: Form,
    k: i64,
    a: &[f64; N],
    b: &[f64; N],
) -> Result<Boundary<N>, StepFailure> {
    let mut c = if form == Form::Lagrangian {
        [0.0; N]
    } else {
        *b
    };
    let mut step = Jacobian::ZERO;
    let mut shooting = Shooting {
        engine,
        form,
        k,
        a,
        b,
        step: &mut step,
        failure: None,
    };
    newton::solve_dense(&mut shooting, &mut c)
        .result()
        .map_err(|failure| match failure {
            StepFailure::NonFinite => shooting.failure.unwrap_or(failure),
            _ => failure,
        })?;
    let (start, _) = form.states(k, [*a, *b, c, c]);
    let (next, action) = engine.linearize(&start, None)?;
    let d = if form == Form::Right { next.q } else { next.p };
    let (_, end) = form.states(k, [*a, *b, c, d]);
    Ok(Boundary {
        start,
        end,
        value: form.transform(&start, &next, action),
    })
}
