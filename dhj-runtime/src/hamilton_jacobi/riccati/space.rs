//! Lagrangian affine spaces.

use core::array::from_fn;

use nalgebra::SMatrix;

use crate::error::{Error, HamiltonJacobiFailure as Failure};
use crate::generating::Quadratic;
use crate::hamilton_jacobi::frame::{Frame, Vector, image, orthogonalise};
use crate::mechanics::Jacobian;
use crate::numeric::lu::Lu;
use crate::numeric::matrix::{Square, times};
use crate::numeric::vector::{all_finite, dot, max_norm, unit};

/// A space with a slope above this is vertical but for round-off.
const MAX_SLOPE: f64 = 1e12;
/// A column is dependent if less than this share of it is orthogonal to the earlier ones.
const RANK_TOLERANCE: f64 = 1e-13;
/// The symplectic product of two orthonormal columns that counts as zero.
const ISOTROPY_TOLERANCE: f64 = 1e-9;

/// The points `(q + X c, p + Y c)` of phase space, for `N` independent columns with `XᵀY = YᵀX`.
///
/// Unlike a [`Quadratic`] it may be vertical, so it passes through a caustic. It carries the
/// function's constant along.
#[derive(Clone, Debug)]
pub struct LagrangianSpace<const N: usize> {
    /// The point nearest the origin.
    point: Vector<N>,
    /// Orthonormal.
    frame: Frame<N>,
    /// `S - p·q / 2` at the point. A linear step leaves it unchanged.
    invariant: f64,
}

impl<const N: usize> LagrangianSpace<N> {
    /// The space through `(q, p)` along the columns of `(x; y)`, with `S = 0` at that point.
    ///
    /// # Errors
    /// If a number is not finite, the columns are dependent, or `xᵀy` is not symmetric.
    pub fn new(
        q: [f64; N],
        p: [f64; N],
        x: SMatrix<f64, N, N>,
        y: SMatrix<f64, N, N>,
    ) -> Result<Self, Error> {
        for (name, values) in [
            ("q", &q[..]),
            ("p", &p),
            ("x", x.as_slice()),
            ("y", y.as_slice()),
        ] {
            Failure::check_finite(name, values)?;
        }
        let mut space = Self {
            point: [q, p],
            frame: Frame::ZERO,
            invariant: -dot(&p, &q) / 2.0,
        };
        for j in 0..N {
            space.frame.0[j] = [x.data.0[j], y.data.0[j]];
        }
        let (mut j, mut independent) = (0, true);
        space.frame.orthonormalise(|column| {
            independent &= column[j] > RANK_TOLERANCE * max_norm(&column);
            j += 1;
        });
        let columns = &space.frame.0;
        let isotropic = |[q, p]: &Vector<N>| {
            columns
                .iter()
                .all(|[x, y]| (dot(q, y) - dot(p, x)).abs() < ISOTROPY_TOLERANCE)
        };
        if !(independent && columns.iter().all(isotropic)) {
            return Err(Failure::NotLagrangian.into());
        }
        space.normalise()?;
        Ok(space)
    }

    /// The graph `p = a q + b`.
    ///
    /// # Errors
    /// If `a` is not symmetric, or a number is not finite.
    pub fn from_quadratic(s: &Quadratic<N>) -> Result<Self, Error> {
        s.check()?;
        let mut space = Self {
            point: [[0.0; N], s.b],
            frame: Frame::ZERO,
            invariant: s.c,
        };
        space.frame.set_graph(&s.a.data.0);
        space.normalise()?;
        Ok(space)
    }

    /// The function whose graph this is: `S = ½ qᵀAq + (p₀ - A q₀)·q + c`, with `A = Y X⁻¹`.
    ///
    /// # Errors
    /// At a caustic, where the space is not [transversal](Self::is_transversal).
    pub fn to_quadratic(&self) -> Result<Quadratic<N>, Error> {
        let mut s = Quadratic::default();
        if !self.slope(&mut s.a.data.0) {
            return Err(Failure::NotTransversal.into());
        }
        let [q, p] = &self.point;
        let along = times(&s.a.data.0, q);
        s.b = from_fn(|i| p[i] - along[i]);
        s.c = self.invariant - dot(&s.b, q) / 2.0;
        s.check().map_err(|_| Failure::NonFiniteFunction)?;
        Ok(s)
    }

    /// Whether it is transversal to the vertical `{0} ⊕ Q*`: whether its slopes are below 10¹².
    pub fn is_transversal(&self) -> bool {
        self.slope(&mut [[0.0; N]; N])
    }

    /// Its point `(q, p)` that is nearest the origin.
    pub fn point(&self) -> ([f64; N], [f64; N]) {
        self.point.into()
    }

    /// The blocks `(X, Y)` of an orthonormal basis.
    pub fn basis(&self) -> (SMatrix<f64, N, N>, SMatrix<f64, N, N>) {
        let block = |half: usize| SMatrix::from_fn(|i, j| self.frame.0[j][half][i]);
        (block(0), block(1))
    }

    fn slope(&self, a: &mut Square<N>) -> bool {
        let mut factors = Lu::EMPTY;
        self.frame.hessian(&mut factors, a)
            && (0..N).all(|j| max_norm(&factors.solve(unit(j))) < MAX_SLOPE)
    }

    /// Makes the basis orthonormal, and slides the point to the nearest, so that neither grows.
    fn normalise(&mut self) -> Result<(), Failure> {
        self.frame.orthonormalise(|_| ());
        let [q, p] = self.point;
        orthogonalise(&self.frame.0, &mut self.point);
        self.invariant += (dot(&p, &self.point[0]) - dot(&q, &self.point[1])) / 2.0;
        let finite =
            all_finite(self.frame.0.as_flattened().as_flattened()) && self.invariant.is_finite();
        if finite {
            Ok(())
        } else {
            Err(Failure::NonFiniteFunction)
        }
    }

    /// Becomes its image under a linear symplectic map.
    pub(super) fn map(&mut self, matrix: &Jacobian<N>) -> Result<(), Failure> {
        for vector in self.frame.0.iter_mut().chain([&mut self.point]) {
            *vector = image(matrix, vector);
        }
        self.normalise()
    }
}
