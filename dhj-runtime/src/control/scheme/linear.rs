//! The linearised stage equations `xⁱ = rⁱ + Jⁱ yⁱ`, `yⁱ = h Σ_j a_ij xʲ`, where `J = ∂f/∂q`.
//!
//! They are block triangular in the states, so only states that feed back on each other share a
//! matrix `I - h J ⊗ a`, and a stage that is `q` itself stays out of it. An explicit scheme has no
//! matrix: its equations are triangular in the stages.

use super::{ContinuousModel, SchemeKernels, StageCoefficients};
use crate::numeric::vector::axpy;
use crate::numeric::{Real, lu};

/// `W` columns for each state at each stage.
pub type Columns<R, const N: usize, const S: usize, const W: usize> = [[[R; W]; N]; S];

/// Room for the factors of all blocks, end to end.
pub type Matrices<R, const N: usize, const S: usize> = [Columns<R, N, S, N>; S];

/// The Jacobians at the stages, and the factors that go with them.
pub struct Factors<'a, R, const N: usize, const S: usize> {
    pub jacobians: &'a Columns<R, N, S, N>,
    matrices: &'a [R],
    exchanges: [[R; N]; S],
    exchanged: bool,
}

impl<K, const N: usize, const U: usize, const S: usize, const I: usize, const L: bool>
    SchemeKernels<'_, K, N, U, S, I, L>
where
    K: ContinuousModel<N, U, L> + StageCoefficients<S, I, L>,
{
    /// How many stages are unknown.
    const IMPLICIT: usize = S - K::FIRST;

    /// The size of the largest matrix.
    pub(super) const LARGEST: usize = {
        let (mut largest, mut index) = (0, 0);
        while index < K::BLOCKS.len() {
            let size = Self::size(K::BLOCKS[index]);
            largest = if size > largest { size } else { largest };
            index += 1;
        }
        largest
    };

    /// The size of a block's matrix; zero where it needs none.
    #[inline(always)]
    const fn size(block: &[usize]) -> usize {
        let feedback = block.len() > 1 || K::DYNAMICS_Q[block[0]][block[0]];
        if feedback && !K::EXPLICIT {
            block.len() * Self::IMPLICIT
        } else {
            0
        }
    }

    /// Where the unknown of stage `i` and of a block's `place`-th state is in its matrix.
    #[inline(always)]
    const fn unknown(place: usize, i: usize) -> usize {
        place * Self::IMPLICIT + i - K::FIRST
    }

    /// Factors every block.
    #[inline(always)]
    pub(super) fn factor<'a, R: Real>(
        &self,
        jacobians: &'a Columns<R, N, S, N>,
        matrices: &'a mut Matrices<R, N, S>,
    ) -> Factors<'a, R, N, S> {
        let matrices = bytemuck::cast_slice_mut::<_, R>(matrices);
        let mut exchanges = [[R::zeroed(); N]; S];
        let (mut exchanged, mut start, mut row) = (false, 0, 0);
        for &block in K::BLOCKS {
            let n = Self::size(block);
            if n == 0 {
                continue;
            }
            let matrix = &mut matrices[start..][..n * n];
            for (down, &a) in block.iter().enumerate() {
                for (across, &b) in block.iter().enumerate() {
                    for i in K::FIRST..S {
                        for j in K::FIRST..S {
                            let (r, c) = (Self::unknown(down, i), Self::unknown(across, j));
                            let identity = R::splat(if r == c { 1.0 } else { 0.0 });
                            matrix[r * n + c] = if K::DYNAMICS_Q[a][b] {
                                jacobians[i][a][b].neg_mul_add(self.ha(i, j), identity)
                            } else {
                                identity
                            };
                        }
                    }
                }
            }
            exchanged |=
                lu::eliminate(n, matrix, &mut exchanges.as_flattened_mut()[row..]).exchanged;
            (start, row) = (start + n * n, row + n);
        }
        Factors {
            jacobians,
            matrices,
            exchanges,
            exchanged,
        }
    }

    /// Solves the equations: `x` comes in as `r`, and `y` as zeros.
    #[inline(always)]
    pub(super) fn solve<R: Real, const W: usize>(
        &self,
        factors: &Factors<R, N, S>,
        x: &mut Columns<R, N, S, W>,
        y: &mut Columns<R, N, S, W>,
    ) {
        if const { Self::IMPLICIT == 0 || W == 0 } {
            return;
        }
        if const { K::EXPLICIT } {
            return self.substitute_forward(factors.jacobians, x, y);
        }
        zeros!(work: Columns<R, N, S, W>);
        if K::FIRST == 1 {
            for i in 1..S {
                for a in 0..N {
                    axpy(self.ha(i, 0), &x[0][a], &mut y[i][a]);
                }
            }
        }
        let (mut start, mut row) = (0, 0);
        for &block in K::BLOCKS {
            let unknowns = &mut work.as_flattened_mut()[..block.len() * Self::IMPLICIT];
            for (place, &a) in block.iter().enumerate() {
                for i in K::FIRST..S {
                    let mut sum = x[i][a];
                    for b in 0..N {
                        if K::DYNAMICS_Q[a][b] && (K::FIRST == 1 || K::BLOCKS.len() > 1) {
                            axpy(factors.jacobians[i][a][b], &y[i][b], &mut sum);
                        }
                    }
                    unknowns[Self::unknown(place, i)] = sum;
                }
            }
            let n = Self::size(block);
            if n > 0 {
                if factors.exchanged {
                    let exchanges = &factors.exchanges.as_flattened()[row..][..n];
                    lu::permute::<R, W, false>(exchanges, unknowns);
                }
                lu::substitute::<R, W, false>(&factors.matrices[start..][..n * n], unknowns);
                (start, row) = (start + n * n, row + n);
            }
            for (place, &a) in block.iter().enumerate() {
                for i in K::FIRST..S {
                    x[i][a] = unknowns[Self::unknown(place, i)];
                    let mut sum = y[i][a];
                    for j in K::FIRST..S {
                        axpy(self.ha(i, j), &unknowns[Self::unknown(place, j)], &mut sum);
                    }
                    y[i][a] = sum;
                }
            }
        }
    }

    /// [`solve`](Self::solve) for an explicit scheme.
    #[inline(always)]
    fn substitute_forward<R: Real, const W: usize>(
        &self,
        jacobians: &Columns<R, N, S, N>,
        x: &mut Columns<R, N, S, W>,
        y: &mut Columns<R, N, S, W>,
    ) {
        for i in 1..S {
            for j in 0..i {
                if K::RUNGE_KUTTA[i][j] != 0.0 {
                    for a in 0..N {
                        axpy(self.ha(i, j), &x[j][a], &mut y[i][a]);
                    }
                }
            }
            for a in 0..N {
                for b in 0..N {
                    if K::DYNAMICS_Q[a][b] {
                        axpy(jacobians[i][a][b], &y[i][b], &mut x[i][a]);
                    }
                }
            }
        }
    }

    /// [`solve_adjoint`](Self::solve_adjoint) for an explicit scheme.
    #[inline(always)]
    fn substitute_backward<R: Real>(
        &self,
        jacobians: &Columns<R, N, S, N>,
        p: &[R; N],
        mut force: [[R; N]; S],
    ) -> [[R; N]; S] {
        let mut lambda = [[R::zeroed(); N]; S];
        for j in (0..S).rev() {
            for a in 0..N {
                lambda[j][a] = self.pull_back(p, &force, j, a);
            }
            for a in 0..N {
                for b in 0..N {
                    if K::DYNAMICS_Q[a][b] {
                        force[j][b] = jacobians[j][a][b].mul_add(lambda[j][a], force[j][b]);
                    }
                }
            }
        }
        lambda
    }

    /// The adjoint equations `λʲ = h b_j p + h Σ_i a_ij (Jⁱᵀ λⁱ + forceⁱ)`.
    #[inline(always)]
    pub(super) fn solve_adjoint<R: Real>(
        &self,
        factors: &Factors<R, N, S>,
        p: &[R; N],
        mut force: [[R; N]; S],
    ) -> [[R; N]; S] {
        if const { K::EXPLICIT } {
            return self.substitute_backward(factors.jacobians, p, force);
        }
        let mut lambda = [[R::zeroed(); N]; S];
        let mut work = [[[R::zeroed(); 1]; N]; S];
        let (mut start, mut row) = (0, 0);
        for &block in K::BLOCKS {
            (start, row) = (start + Self::size(block).pow(2), row + Self::size(block));
        }
        for &block in K::BLOCKS.iter().rev() {
            let unknowns = &mut work.as_flattened_mut()[..block.len() * Self::IMPLICIT];
            for (place, &a) in block.iter().enumerate() {
                for j in K::FIRST..S {
                    unknowns[Self::unknown(place, j)] = [self.pull_back(p, &force, j, a)];
                }
            }
            let n = Self::size(block);
            if n > 0 {
                (start, row) = (start - n * n, row - n);
                lu::substitute::<R, 1, true>(&factors.matrices[start..][..n * n], unknowns);
                if factors.exchanged {
                    let exchanges = &factors.exchanges.as_flattened()[row..][..n];
                    lu::permute::<R, 1, true>(exchanges, unknowns);
                }
            }
            for (place, &a) in block.iter().enumerate() {
                for i in K::FIRST..S {
                    [lambda[i][a]] = unknowns[Self::unknown(place, i)];
                    for b in 0..N {
                        if K::DYNAMICS_Q[a][b] {
                            force[i][b] =
                                factors.jacobians[i][a][b].mul_add(lambda[i][a], force[i][b]);
                        }
                    }
                }
            }
        }
        if K::FIRST == 1 {
            for a in 0..N {
                lambda[0][a] = self.pull_back(p, &force, 0, a);
            }
        }
        lambda
    }

    /// Component `a` of `h b_j p + h Σ_i a_ij forceⁱ`.
    #[inline(always)]
    fn pull_back<R: Real>(&self, p: &[R; N], force: &[[R; N]; S], j: usize, a: usize) -> R {
        let mut sum = self.hb::<R>(j) * p[a];
        for i in K::FIRST..S {
            sum = force[i][a].mul_add(self.ha(i, j), sum);
        }
        sum
    }
}
