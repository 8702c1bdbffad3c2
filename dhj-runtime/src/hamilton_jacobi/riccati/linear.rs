//! Discrete linear Hamiltonian systems.

use core::array::from_fn;

use nalgebra::SMatrix;

use super::LagrangianSpace;
use crate::error::{Error, HamiltonJacobiFailure as Failure};
use crate::generating::Quadratic;
use crate::hamilton_jacobi::caustic::{at_caustic, passes_caustic};
use crate::hamilton_jacobi::frame::{Frame, image};
use crate::mechanics::{DiscreteSystem, Jacobian, State};
use crate::numeric::lu::Lu;
use crate::numeric::matrix::{Square, times};
use crate::numeric::vector::{dot, max_norm, unit};

/// How far a step may move a fixed point, relative to its size or to 1.
const FIXED_POINT_TOLERANCE: f64 = 1e-9;

/// The map `z' = Φ z` of a symplectic matrix `Φ`, with the action `(p'·q' - p·q) / 2`.
#[derive(Clone, Debug, PartialEq)]
pub struct LinearSystem<const N: usize> {
    matrix: Jacobian<N>,
}

impl<const N: usize> LinearSystem<N> {
    const ZERO: Self = Self {
        matrix: Jacobian::ZERO,
    };

    /// The system of `H⁻(p, q') = ½ pᵀM⁻¹p + pᵀL q' + ½ q'ᵀK q'`:
    /// `q' = -L⁻¹(q + M⁻¹p)` and `p' = -Lᵀp - K q'`.
    ///
    /// # Errors
    /// Unless `M` and `K` are symmetric, `M` and `L` invertible, and all finite.
    pub fn left(
        m: SMatrix<f64, N, N>,
        l: SMatrix<f64, N, N>,
        k: SMatrix<f64, N, N>,
    ) -> Result<Self, Error> {
        let mut system = Self::ZERO;
        system.set_left(&m.data.0, &l.data.0, &k.data.0)?;
        Ok(system)
    }

    fn set_left(&mut self, m: &Square<N>, l: &Square<N>, k: &Square<N>) -> Result<(), Failure> {
        Failure::check_symmetric("M", m.as_flattened(), N)?;
        Failure::check_finite("L", l.as_flattened())?;
        Failure::check_symmetric("K", k.as_flattened(), N)?;
        let (mut mass, mut coupling) = (Lu::EMPTY, Lu::EMPTY);
        if !mass.factor(|j| m[j]) {
            return Err(Failure::Singular { name: "M" });
        }
        if !coupling.factor(|j| l[j]) {
            return Err(Failure::Singular { name: "L" });
        }
        let Jacobian { qq, qp, pq, pp } = &mut self.matrix;
        for j in 0..N {
            let (by_q, by_p) = (coupling.solve(unit(j)), coupling.solve(mass.solve(unit(j))));
            let force = times(k, &by_p);
            (qq.data.0[j], qp.data.0[j]) = (by_q.map(|x| -x), by_p.map(|x| -x));
            (pq.data.0[j], pp.data.0[j]) = (times(k, &by_q), from_fn(|i| force[i] - l[i][j]));
        }
        if self.matrix.finite() {
            Ok(())
        } else {
            Err(Failure::NonFiniteInput {
                name: "K L⁻¹ M⁻¹"
            })
        }
    }

    /// The linearisation of `system` at the fixed point `z`, in displacements from it.
    ///
    /// # Errors
    /// If one step moves `z` by more than 10⁻⁹ of its size or of 1; or as the step does.
    pub fn at_fixed_point(system: &impl DiscreteSystem<N>, z: State<N>) -> Result<Self, Error> {
        let mut linear = Self::ZERO;
        let (next, _) = system.linearize(z, &mut linear.matrix)?;
        let moved = |i: usize| (next.q[i] - z.q[i]).abs().max((next.p[i] - z.p[i]).abs());
        let distance = (0..N).map(moved).fold(0.0, f64::max);
        if distance > FIXED_POINT_TOLERANCE * max_norm([z.q, z.p].as_flattened()).max(1.0) {
            return Err(Failure::NotFixedPoint { distance }.into());
        }
        Ok(linear)
    }

    /// The blocks of the symplectic matrix `Φ`.
    pub fn jacobian(&self) -> &Jacobian<N> {
        &self.matrix
    }

    /// `Φ` as one matrix, which acts on `(q; p)`. It compiles only if `D` is `2 N`.
    pub fn matrix<const D: usize>(&self) -> SMatrix<f64, D, D> {
        const { assert!(D == 2 * N, "the symplectic matrix has order 2 N") };
        let Jacobian { qq, qp, pq, pp } = &self.matrix;
        SMatrix::from_fn(|i, j| [[qq, qp], [pq, pp]][i / N][j / N][(i % N, j % N)])
    }

    /// `S` one step on, by the recurrences `A' = Lᵀ(I + AM⁻¹)⁻¹AL - K`, `b' = -Lᵀ(I + AM⁻¹)⁻¹b` and
    /// `c' = c - ½ bᵀ(M + A)⁻¹b`. They are written in the blocks of `Φ`, so `L` need not exist.
    ///
    /// The image of a graph has one branch only, so a step over a caustic is no error;
    /// [`passes_caustic`](Self::passes_caustic) tells of it.
    ///
    /// # Errors
    /// If the step ends at a caustic, or `a` is not symmetric, or a number is not finite.
    pub fn advance(&self, s: &Quadratic<N>) -> Result<Quadratic<N>, Error> {
        s.check()?;
        let mut next = Quadratic::default();
        self.transform(&s.a.data.0, &mut next.a.data.0)?;
        // The point over the origin moves to `(q, p)`, and gains the action `p·q / 2`.
        let [q, p] = image(&self.matrix, &[[0.0; N], s.b]);
        let along = times(&next.a.data.0, &q);
        next.b = from_fn(|i| p[i] - along[i]);
        next.c = s.c - dot(&next.b, &q) / 2.0;
        next.check().map_err(|_| Failure::NonFiniteFunction)?;
        Ok(next)
    }

    /// The Riccati equation in Möbius form: `A' = (Φ_pq + Φ_pp A)(Φ_qq + Φ_qp A)⁻¹`.
    ///
    /// # Errors
    /// As [`advance`](Self::advance) does.
    pub fn mobius(&self, a: &SMatrix<f64, N, N>) -> Result<SMatrix<f64, N, N>, Error> {
        Failure::check_symmetric("a", a.as_slice(), N)?;
        let mut next = *a;
        self.transform(&a.data.0, &mut next.data.0)?;
        Ok(next)
    }

    fn transform(&self, a: &Square<N>, next: &mut Square<N>) -> Result<(), Failure> {
        let (mut frame, mut factors) = (Frame::ZERO, Lu::EMPTY);
        for j in 0..N {
            frame.0[j] = image(&self.matrix, &[unit(j), a[j]]);
        }
        let graph = frame.hessian(&mut factors, next) && !at_caustic(&self.matrix, next, 1);
        if graph {
            Ok(())
        } else {
            Err(Failure::NotTransversal)
        }
    }

    /// Whether the step from `s` ends at a caustic or passes one.
    ///
    /// # Errors
    /// If `a` is not symmetric, or a number is not finite.
    pub fn passes_caustic(&self, s: &Quadratic<N>) -> Result<bool, Error> {
        s.check()?;
        let next = &mut [[0.0; N]; N];
        Ok(self.transform(&s.a.data.0, next).is_err() || passes_caustic(&self.matrix, next))
    }

    /// The image of `space` under one step.
    ///
    /// # Errors
    /// If it overflows.
    pub fn image(&self, space: &LagrangianSpace<N>) -> Result<LagrangianSpace<N>, Error> {
        let mut image = space.clone();
        image.map(&self.matrix)?;
        Ok(image)
    }
}
