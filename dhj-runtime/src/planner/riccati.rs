//! The Riccati recursion: the Bellman equation for a quadratic cost-to-go.
//!
//! It minimises `Σ ½ zᵀ H z + rᵀ z` subject to `q_{k+1} = F z_k + c_k`, from a given `q_0`.

use core::marker::PhantomData;

use bytemuck::{cast_slice, cast_slice_mut};

use super::layout::{BLOCK, Factors, Quad, packed, padded, quads, quads_mut};
use crate::control::Transcription;
use crate::numeric::ldl::{self, Definite};
use crate::numeric::{Isa, Real, Task, dispatch};

/// The sweeps over a horizon, with their sizes erased.
pub(super) trait Sweeps {
    /// Runs one sweep, for the `F` in `jacobian`. Only [`Sweep::Factor`] can fail.
    fn run(&self, sweep: Sweep, jacobian: &[f64], factors: &mut Factors) -> bool;
}

/// One pass over the horizon. Entry `k` of `gap` and `y` belongs to the step from `k` to `k + 1`.
pub(super) enum Sweep<'a> {
    /// Every `P_k` and `K_k`. It fails unless every `Q_uu` is positive definite.
    Factor,
    /// The open-loop controls, into `z`, and the gradient of the cost-to-go, into `y` and, for
    /// step 0, into `start`.
    Backward {
        gradient: &'a [f64],
        gap: &'a [f64],
        z: &'a mut [f64],
        y: &'a mut [f64],
        start: &'a mut [f64],
    },
    /// Turns what `Backward` left into the minimiser from `start`, and its multipliers if wanted.
    Forward {
        gap: &'a [f64],
        z: &'a mut [f64],
        y: Option<&'a mut [f64]>,
        start: &'a [f64],
    },
}

/// The [`Sweeps`] for the kernels `K`, with the step size as a state if `TIMED`.
pub(super) struct Riccati<K, const N: usize, const M: usize, const TIMED: bool> {
    isa: Isa,
    steps: usize,
    kernels: PhantomData<K>,
}

impl<K: Transcription<N, M>, const N: usize, const M: usize, const TIMED: bool> Sweeps
    for Riccati<K, N, M, TIMED>
{
    fn run(&self, sweep: Sweep, jacobian: &[f64], factors: &mut Factors) -> bool {
        dispatch(self.isa, Run(self, sweep, quads(jacobian), factors))
    }
}

struct Run<'a, 'b, 'c, S>(&'a S, Sweep<'b>, &'a [Quad], &'a mut Factors<'c>);

impl<K: Transcription<N, M>, const N: usize, const M: usize, const TIMED: bool> Task
    for Run<'_, '_, '_, Riccati<K, N, M, TIMED>>
{
    const OPERATIONS: usize = 0;
    type Output = bool;

    #[inline(always)]
    fn run<R: Real>(self) -> bool {
        self.0.sweep::<R::Narrow>(self.1, self.2, self.3)
    }
}

/// Room for the solver's states, of which there are at most `2 N + 1`.
type States<T, const N: usize> = [[T; N]; 3];

/// The block of `table` that holds step `k`.
#[inline(always)]
fn block(table: &[Quad], width: usize, k: usize) -> &[Quad] {
    &table[k / BLOCK * width..][..width]
}

#[inline(always)]
fn block_mut(table: &mut [f64], width: usize, k: usize) -> &mut [Quad] {
    &mut quads_mut(table)[k / BLOCK * width..][..width]
}

/// A pivot that is a smaller share of its diagonal entry than this is round-off.
pub(super) const SMALLEST_PIVOT: f64 = 1e-15;

impl<K: Transcription<N, M>, const N: usize, const M: usize, const TIMED: bool>
    Riccati<K, N, M, TIMED>
{
    const NQ: usize = N + TIMED as usize + K::BOUNDARY_START.len();
    const NZ: usize = Self::NQ + M;
    /// The length of a row in `z`.
    const WZ: usize = padded(Self::NZ);
    /// The length of a row in `q`.
    const WQ: usize = padded(Self::NQ);

    pub fn new(isa: Isa, steps: usize) -> Self {
        let kernels = PhantomData;
        Self {
            isa,
            steps,
            kernels,
        }
    }

    #[inline]
    fn sweep<R: Real>(&self, sweep: Sweep, f: &[Quad], factors: &mut Factors) -> bool {
        R::outline(
            #[inline(always)]
            || {
                match sweep {
                    Sweep::Factor => return self.factor::<R>(f, factors),
                    Sweep::Backward {
                        gradient,
                        gap,
                        z,
                        y,
                        start,
                    } => {
                        let sides = (quads(gradient), quads(gap));
                        self.backward::<R::Single>(f, factors, sides, (z, y), start);
                    }
                    Sweep::Forward { gap, z, y, start } => {
                        self.forward::<R::Single>(f, factors, quads(gap), (z, y), start);
                    }
                }
                true
            },
        )
    }

    /// `Q = H + Fᵀ P' F`, `K = -Q_uu⁻¹ Q_uq`, `P = Q_qq + Q_uqᵀ K`.
    #[inline(always)]
    fn factor<R: Real>(&self, jacobian: &[Quad], factors: &mut Factors) -> bool {
        let (n, nz, wq) = (Self::NQ, Self::NZ, Self::WQ);
        let hessian = |k: usize| block(quads(factors.hessian), packed(nz, 0), k);
        let (end, last) = (hessian(self.steps), self.steps % BLOCK);
        for (i, row) in (0..n).zip(factors.value[self.steps * n * wq..].chunks_exact_mut(wq)) {
            for j in 0..n {
                row[j] = end[packed(i, j)][last];
            }
        }
        let q = &mut factors.scratch[..nz * Self::WZ];
        for k in (0..self.steps).rev() {
            let (value, next) = factors.value[k * n * wq..][..2 * n * wq].split_at_mut(n * wq);
            Self::expand::<R>(hessian(k), block(jacobian, n * nz, k), k % BLOCK, next, q);
            let pivots = &mut factors.pivots[k * M * M..][..M * M];
            if !Self::decompose::<R>(q, pivots) {
                return false;
            }
            let gain = &mut factors.gain[k * M * wq..][..M * wq];
            Self::eliminate::<R>(q, pivots, gain, value);
        }
        true
    }

    /// The lower triangle of `Q = H + Fᵀ P F` at one step of a block, a vector of columns at a time.
    #[inline(always)]
    fn expand<R: Real>(h: &[Quad], f: &[Quad], step: usize, p: &[f64], q: &mut [f64]) {
        let (n, nz, wz, wq) = (Self::NQ, Self::NZ, Self::WZ, Self::WQ);
        for chunk in 0..nz.div_ceil(R::LANES) {
            let c = chunk * R::LANES;
            let mut pf: States<R, N> = [[R::zeroed(); N]; 3];
            let pf = &mut pf.as_flattened_mut()[..n];
            for l in 0..n {
                let mut row = R::zeroed();
                for lane in 0..R::LANES {
                    row.lanes_mut()[lane] = f[l * nz + (c + lane).min(nz - 1)][step];
                }
                for i in 0..n {
                    pf[i] = R::splat(p[l * wq + i]).mul_add(row, pf[i]);
                }
            }
            for j in c..nz {
                let mut sum = R::zeroed();
                for lane in 0..R::LANES {
                    sum.lanes_mut()[lane] = h[packed(j, 0) + (c + lane).min(j)][step];
                }
                for i in 0..n {
                    sum = R::splat(f[i * nz + j][step]).mul_add(pf[i], sum);
                }
                sum.store(&mut q[j * wz + c..]);
            }
        }
    }

    /// `Q_uu = L D Lᵀ`, if it is positive definite.
    #[inline(always)]
    fn decompose<R: Real>(q: &[f64], pivots: &mut [f64]) -> bool {
        let mut floors = [0.0; M];
        for a in 0..M {
            let row = &q[(Self::NQ + a) * Self::WZ + Self::NQ..][..M];
            pivots[a * M..][..M].copy_from_slice(row);
            floors[a] = SMALLEST_PIVOT * row[a].abs();
        }
        ldl::factor::<R::Single>(M, cast_slice_mut(pivots), &mut Definite(&floors))
    }

    /// `K` and `P` from `Q`.
    #[inline(always)]
    fn eliminate<R: Real>(q: &[f64], pivots: &[f64], gain: &mut [f64], value: &mut [f64]) {
        let (n, wz, wq) = (Self::NQ, Self::WZ, Self::WQ);
        for chunk in 0..n.div_ceil(R::LANES) {
            let c = chunk * R::LANES;
            let mut k = [R::zeroed(); M];
            for a in 0..M {
                k[a] = -R::load(&q[(n + a) * wz + c..]);
            }
            ldl::solve(pivots, &mut k);
            for a in 0..M {
                k[a].store(&mut gain[a * wq + c..]);
            }
            for i in c..n {
                let mut sum = R::load(&q[i * wz + c..]);
                for a in 0..M {
                    sum = R::splat(q[(n + a) * wz + i]).mul_add(k[a], sum);
                }
                sum.store(&mut value[i * wq + c..]);
            }
        }
        // Unstable dynamics would amplify any asymmetry.
        for i in 0..n {
            for j in 0..i {
                value[j * wq + i] = value[i * wq + j];
            }
        }
    }

    /// `Q_z = r + Fᵀ (y' + P' c)`, `u = -Q_uu⁻¹ Q_u`, `y = Q_q + Kᵀ Q_u`.
    #[inline(always)]
    fn backward<S: Real>(
        &self,
        jacobian: &[Quad],
        factors: &Factors,
        (gradient, gap): (&[Quad], &[Quad]),
        (z, y): (&mut [f64], &mut [f64]),
        start: &mut [f64],
    ) {
        let (n, nz, wq) = (Self::NQ, Self::NZ, Self::WQ);
        let [mut slope, mut next]: [States<S, N>; 2] = [[[S::zeroed(); N]; 3]; 2];
        let (slope, next) = (slope.as_flattened_mut(), next.as_flattened_mut());
        for i in 0..n {
            slope[i] = S::splat(block(gradient, nz, self.steps)[i][self.steps % BLOCK]);
        }
        for k in (0..self.steps).rev() {
            let (f, step) = (block(jacobian, n * nz, k), k % BLOCK);
            let (r, gap, y) = (block(gradient, nz, k), block(gap, n, k), block_mut(y, n, k));
            let value: &[S] = cast_slice(&factors.value[(k + 1) * n * wq..][..n * wq]);
            let gain: &[S] = cast_slice(&factors.gain[k * M * wq..][..M * wq]);
            next[..n].fill(S::zeroed());
            for l in 0..n {
                for i in 0..n {
                    next[i] = S::splat(gap[l][step]).mul_add(value[l * wq + i], next[i]);
                }
            }
            let mut u = [S::zeroed(); M];
            for i in 0..n {
                y[i][step] = slope[i].lane(0);
                next[i] += slope[i];
                slope[i] = S::splat(r[i][step]);
            }
            for a in 0..M {
                u[a] = -S::splat(r[n + a][step]);
            }
            for i in 0..n {
                for j in 0..n {
                    slope[j] = S::splat(f[i * nz + j][step]).mul_add(next[i], slope[j]);
                }
                for a in 0..M {
                    u[a] = S::splat(f[i * nz + n + a][step]).neg_mul_add(next[i], u[a]);
                }
            }
            for a in 0..M {
                for j in 0..n {
                    slope[j] = gain[a * wq + j].neg_mul_add(u[a], slope[j]);
                }
            }
            ldl::solve(&factors.pivots[k * M * M..], &mut u);
            let z = block_mut(z, nz, k);
            for a in 0..M {
                z[n + a][step] = u[a].lane(0);
            }
        }
        start[..n].copy_from_slice(cast_slice(&slope[..n]));
    }

    /// `u += K q`, `q' = F z + c`, `y' += P' q'`.
    #[inline(always)]
    fn forward<S: Real>(
        &self,
        jacobian: &[Quad],
        factors: &Factors,
        gap: &[Quad],
        (z, mut y): (&mut [f64], Option<&mut [f64]>),
        start: &[f64],
    ) {
        let (n, nz, wq) = (Self::NQ, Self::NZ, Self::WQ);
        let [mut q, mut next]: [States<S, N>; 2] = [[[S::zeroed(); N]; 3]; 2];
        let (q, next) = (q.as_flattened_mut(), next.as_flattened_mut());
        q[..n].copy_from_slice(cast_slice(&start[..n]));
        for k in 0..self.steps {
            let (f, step) = (block(jacobian, n * nz, k), k % BLOCK);
            let (gap, z) = (block(gap, n, k), block_mut(z, nz, k));
            let gain: &[S] = cast_slice(&factors.gain[k * M * wq..][..M * wq]);
            let mut u = [S::zeroed(); M];
            for a in 0..M {
                u[a] = S::splat(z[n + a][step]);
                for j in 0..n {
                    u[a] = gain[a * wq + j].mul_add(q[j], u[a]);
                }
                z[n + a][step] = u[a].lane(0);
            }
            for i in 0..n {
                z[i][step] = q[i].lane(0);
                next[i] = S::splat(gap[i][step]);
                for j in 0..n {
                    next[i] = S::splat(f[i * nz + j][step]).mul_add(q[j], next[i]);
                }
                for a in 0..M {
                    next[i] = S::splat(f[i * nz + n + a][step]).mul_add(u[a], next[i]);
                }
            }
            q[..n].copy_from_slice(&next[..n]);
            if let Some(y) = &mut y {
                let value: &[S] = cast_slice(&factors.value[(k + 1) * n * wq..][..n * wq]);
                next[..n].fill(S::zeroed());
                for l in 0..n {
                    for i in 0..n {
                        next[i] = q[l].mul_add(value[l * wq + i], next[i]);
                    }
                }
                let y = block_mut(y, n, k);
                for i in 0..n {
                    y[i][step] += next[i].lane(0);
                }
            }
        }
        let end = block_mut(z, nz, self.steps);
        for i in 0..n {
            end[i][self.steps % BLOCK] = q[i].lane(0);
        }
    }
}
