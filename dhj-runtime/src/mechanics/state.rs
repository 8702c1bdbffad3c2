//! Points of phase space, and the derivative of a map between them.

use nalgebra::SMatrix;

use super::Tangents;
use crate::error::StepFailure;
use crate::numeric::Real;
use crate::numeric::vector::all_finite;

/// The point `(q_k, p_k)` of phase space at step `k`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    feature = "serde",
    serde(bound(
        serialize = "T: nalgebra::Scalar + serde::Serialize",
        deserialize = "T: nalgebra::Scalar + serde::Deserialize<'de>"
    ))
)]
pub struct State<const N: usize, T = f64> {
    /// The step's index.
    pub k: i64,
    /// The position.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub q: [T; N],
    /// The momentum.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub p: [T; N],
}

impl<const N: usize> State<N> {
    /// The state at `k = 0`.
    pub const fn new(q: [f64; N], p: [f64; N]) -> Self {
        Self { k: 0, q, p }
    }

    /// Checks that this is finite, and that `steps` more keep `k` exact as an `f64`.
    #[inline]
    pub(crate) fn check(&self, steps: usize) -> Result<(), StepFailure> {
        StepFailure::check_input("q", &self.q)?;
        StepFailure::check_input("p", &self.p)?;
        let reach = self.k.unsigned_abs().saturating_add(steps as u64);
        if reach <= 1 << 53 {
            Ok(())
        } else {
            Err(StepFailure::IndexRange)
        }
    }
}

/// The point `(q, p)` of phase space at time `t`, for an orbit whose steps vary in length.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Phase<const N: usize> {
    /// The time.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    pub t: f64,
    /// The position.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub q: [f64; N],
    /// The momentum.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub p: [f64; N],
}

impl<const N: usize> Phase<N> {
    /// The point `(q, p)` at time `t`.
    pub const fn new(t: f64, q: [f64; N], p: [f64; N]) -> Self {
        Self { t, q, p }
    }
}

/// A state in each lane.
#[derive(Clone, Copy, Debug)]
pub struct Lanes<R, const N: usize> {
    /// The step's index.
    pub k: R,
    /// The position.
    pub q: [R; N],
    /// The momentum.
    pub p: [R; N],
}

impl<R: Real, const N: usize> Lanes<R, N> {
    /// `z` in every lane.
    #[inline(always)]
    pub(crate) fn splat(z: &State<N>) -> Self {
        let mut phase = Self {
            k: R::splat(z.k as f64),
            q: [R::zeroed(); N],
            p: [R::zeroed(); N],
        };
        for i in 0..N {
            (phase.q[i], phase.p[i]) = (R::splat(z.q[i]), R::splat(z.p[i]));
        }
        phase
    }

    #[inline(always)]
    pub(crate) fn lane(&self, lane: usize) -> State<N> {
        let mut z = State {
            k: self.k.lanes()[lane] as i64,
            q: [0.0; N],
            p: [0.0; N],
        };
        for i in 0..N {
            (z.q[i], z.p[i]) = (self.q[i].lanes()[lane], self.p[i].lanes()[lane]);
        }
        z
    }

    #[inline(always)]
    pub(crate) fn set_lane(&mut self, lane: usize, z: &State<N>) {
        self.k.lanes_mut()[lane] = z.k as f64;
        for i in 0..N {
            (self.q[i].lanes_mut()[lane], self.p[i].lanes_mut()[lane]) = (z.q[i], z.p[i]);
        }
    }

    #[inline(always)]
    pub(crate) fn finite(&self) -> R::Mask {
        all_finite(&self.q) & all_finite(&self.p)
    }
}

/// The derivative of a step `(q, p) ↦ (q', p')`, a symplectic matrix, in blocks.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Jacobian<const N: usize> {
    /// `∂q'/∂q`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub qq: SMatrix<f64, N, N>,
    /// `∂q'/∂p`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub qp: SMatrix<f64, N, N>,
    /// `∂p'/∂q`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub pq: SMatrix<f64, N, N>,
    /// `∂p'/∂p`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub pp: SMatrix<f64, N, N>,
}

/// A matrix of zeros that takes no temporaries to make, even unoptimised.
pub(super) const fn zeros<const N: usize>() -> SMatrix<f64, N, N> {
    SMatrix::from_array_storage(nalgebra::ArrayStorage([[0.0; N]; N]))
}

impl<const N: usize> Jacobian<N> {
    /// All zeros.
    #[doc(hidden)]
    pub const ZERO: Self = Self {
        qq: zeros(),
        qp: zeros(),
        pq: zeros(),
        pp: zeros(),
    };

    /// The `2 N` columns, each as its change in `q` and its change in `p`.
    pub(crate) fn columns(&mut self) -> impl Iterator<Item = (&mut [f64; N], &mut [f64; N])> {
        let from_q = self.qq.data.0.iter_mut().zip(&mut self.pq.data.0);
        from_q.chain(self.qp.data.0.iter_mut().zip(&mut self.pp.data.0))
    }

    pub(crate) fn set_identity(&mut self) {
        for (index, (q, p)) in self.columns().enumerate() {
            q.fill(0.0);
            p.fill(0.0);
            (if index < N { q } else { p })[index % N] = 1.0;
        }
    }

    /// Sets this to the identity, and gives its columns.
    pub(super) fn as_tangents(&mut self) -> Tangents<'_, N> {
        self.set_identity();
        let Self { qq, qp, pq, pp } = self;
        Tangents {
            blocks: [
                [&mut qq.data.0, &mut pq.data.0],
                [&mut qp.data.0, &mut pp.data.0],
            ],
            parametric: false,
        }
    }

    pub(crate) fn finite(&self) -> bool {
        [&self.qq, &self.qp, &self.pq, &self.pp]
            .iter()
            .all(|block| all_finite(block.as_slice()))
    }
}
