//! The Riccati recursion: the Bellman equation for a quadratic cost-to-go.
//!
//! It minimises `Σ ½ zᵀ H z + rᵀ z` subject to `q_0 = 0` and `q_{k+1} = F z_k + c_k`. The end state
//! may be held too, by a force `w` on it that a small Schur complement gives.

use bytemuck::{cast_slice, cast_slice_mut};

use super::layout::{Expansion, Factors, padded};
use crate::numeric::ldl::{self, Definite};
use crate::numeric::{Isa, Real, Task, dispatch, vector};

/// The sweeps over a horizon, with their sizes erased.
pub(super) trait Sweeps {
    /// Runs one sweep. Only [`Sweep::Factor`] can fail.
    fn run(&self, sweep: Sweep, model: &Expansion, factors: &mut Factors) -> bool;
}

/// One pass over the horizon.
pub(super) enum Sweep<'a> {
    /// `P_k` and `K_k` from `P_N`, with `Σ weight ∇g ∇gᵀ` over the path constraints added to `H`.
    /// It fails unless every `Q_uu` is positive definite.
    Factor { weights: &'a [f64] },
    /// `Ψ_k`, `T_k` and `S` from `Ψ_N`.
    Reach,
    /// The gradient of the cost-to-go, into `y`, and the open-loop controls, into `z`. The end
    /// state's displacement is added to `end`.
    Backward {
        gradient: &'a [f64],
        gap: &'a [f64],
        z: &'a mut [f64],
        y: &'a mut [f64],
        end: Option<&'a mut [f64]>,
    },
    /// Turns what `Backward` left into the minimiser and its multipliers.
    Forward {
        gap: &'a [f64],
        z: &'a mut [f64],
        y: &'a mut [f64],
        force: Option<&'a [f64]>,
    },
}

/// The [`Sweeps`] for `N` states and `M` controls.
pub(super) struct Riccati<const N: usize, const M: usize> {
    pub isa: Isa,
    pub steps: usize,
}

impl<const N: usize, const M: usize> Sweeps for Riccati<N, M> {
    fn run(&self, sweep: Sweep, model: &Expansion, factors: &mut Factors) -> bool {
        dispatch(self.isa, Run(self, sweep, model, factors))
    }
}

struct Run<'a, 'b, 'c, 'd, S>(&'a S, Sweep<'b>, &'a Expansion<'c>, &'a mut Factors<'d>);

impl<const N: usize, const M: usize> Task for Run<'_, '_, '_, '_, Riccati<N, M>> {
    const OPERATIONS: usize = 0;
    type Output = bool;

    #[inline(always)]
    fn run<R: Real>(self) -> bool {
        self.0.sweep::<R::Narrow>(self.1, self.2, self.3)
    }
}

/// [`vector::axpy`] on plain numbers, fused if `R` is.
#[inline(always)]
fn axpy<R: Real, const LEN: usize>(a: f64, x: &[f64], y: &mut [f64; LEN]) {
    vector::axpy(
        <R::Single>::splat(a),
        cast_slice(&x[..LEN]),
        cast_slice_mut(y),
    );
}

/// [`vector::add_dot`], likewise.
#[inline(always)]
fn dot<R: Real, const LEN: usize>(start: f64, x: &[f64], y: &[f64; LEN]) -> f64 {
    vector::add_dot(
        <R::Single>::splat(start),
        cast_slice(&x[..LEN]),
        cast_slice(y),
    )
    .lane(0)
}

/// The `LEN` numbers of `table` from `start`.
#[inline(always)]
fn read<const LEN: usize>(table: &[f64], start: usize) -> [f64; LEN] {
    let mut row = [0.0; LEN];
    row.copy_from_slice(&table[start..][..LEN]);
    row
}

/// A pivot that is a smaller share of its diagonal entry than this is round-off.
const SMALLEST_PIVOT: f64 = 1e-15;

impl<const N: usize, const M: usize> Riccati<N, M> {
    const NZ: usize = N + M;
    /// The length of a row in `z`.
    const WZ: usize = padded(N + M);
    /// The length of a row in `q`.
    const WQ: usize = padded(N);

    #[inline]
    fn sweep<R: Real>(&self, sweep: Sweep, model: &Expansion, factors: &mut Factors) -> bool {
        R::outline(
            #[inline(always)]
            || {
                match sweep {
                    Sweep::Factor { weights } => return self.factor::<R>(weights, model, factors),
                    Sweep::Reach => self.reach::<R>(model, factors),
                    Sweep::Backward {
                        gradient,
                        gap,
                        z,
                        y,
                        end,
                    } => {
                        self.backward::<R>(model, factors, gradient, gap, z, y);
                        if let Some(end) = end {
                            self.displace::<R>(model, factors, gap, z, end);
                        }
                    }
                    Sweep::Forward { gap, z, y, force } => {
                        if let Some(force) = force {
                            self.push::<R>(factors, force, z, y);
                        }
                        self.forward::<R>(model, factors, gap, z, y);
                    }
                }
                true
            },
        )
    }

    /// `Q = H + Fᵀ P' F`, `K = -Q_uu⁻¹ Q_uq`, `P = Q_qq + Q_uqᵀ K`.
    #[inline(always)]
    fn factor<R: Real>(&self, weights: &[f64], model: &Expansion, factors: &mut Factors) -> bool {
        let (nz, wz, wq) = (Self::NZ, Self::WZ, Self::WQ);
        let paths = weights.len() / self.steps;
        let q = &mut factors.scratch[..nz * wz];
        for k in (0..self.steps).rev() {
            let (value, next) = factors.value[k * N * wq..][..2 * N * wq].split_at_mut(N * wq);
            let f = &model.jacobian[k * N * wz..][..N * wz];
            Self::expand::<R>(&model.hessian[k * nz * wz..][..nz * wz], f, next, q);
            for r in k * paths..(k + 1) * paths {
                let normal = &model.normals[r * wz..][..wz];
                for chunk in 0..nz.div_ceil(R::LANES) {
                    let c = chunk * R::LANES;
                    let weighted = R::splat(weights[r]) * R::load(&normal[c..]);
                    for j in c..nz {
                        let row = &mut q[j * wz + c..];
                        R::splat(normal[j])
                            .mul_add(weighted, R::load(row))
                            .store(row);
                    }
                }
            }
            let pivots = &mut factors.pivots[k * M * M..][..M * M];
            if !Self::decompose::<R>(q, pivots) {
                return false;
            }
            let gain = &mut factors.gain[k * M * wq..][..M * wq];
            Self::eliminate::<R>(q, pivots, gain, value);
        }
        true
    }

    /// The lower triangle of `Q = H + Fᵀ P F`, a vector of columns at a time.
    #[inline(always)]
    fn expand<R: Real>(h: &[f64], f: &[f64], p: &[f64], q: &mut [f64]) {
        let (nz, wz, wq) = (Self::NZ, Self::WZ, Self::WQ);
        for chunk in 0..nz.div_ceil(R::LANES) {
            let c = chunk * R::LANES;
            let mut pf = [R::zeroed(); N];
            for l in 0..N {
                let row = R::load(&f[l * wz + c..]);
                for i in 0..N {
                    pf[i] = R::splat(p[l * wq + i]).mul_add(row, pf[i]);
                }
            }
            for j in c..nz {
                let mut sum = R::load(&h[j * wz + c..]);
                for i in 0..N {
                    sum = R::splat(f[i * wz + j]).mul_add(pf[i], sum);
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
            let row = &q[(N + a) * Self::WZ + N..][..M];
            pivots[a * M..][..M].copy_from_slice(row);
            floors[a] = SMALLEST_PIVOT * row[a].abs();
        }
        ldl::factor::<R::Single>(M, cast_slice_mut(pivots), &mut Definite(&floors))
    }

    /// `K` and `P` from `Q`.
    #[inline(always)]
    fn eliminate<R: Real>(q: &[f64], pivots: &[f64], gain: &mut [f64], value: &mut [f64]) {
        let (wz, wq) = (Self::WZ, Self::WQ);
        for chunk in 0..N.div_ceil(R::LANES) {
            let c = chunk * R::LANES;
            let mut k = [R::zeroed(); M];
            for a in 0..M {
                k[a] = -R::load(&q[(N + a) * wz + c..]);
            }
            ldl::solve(pivots, &mut k);
            for a in 0..M {
                k[a].store(&mut gain[a * wq + c..]);
            }
            for i in c..N {
                let mut sum = R::load(&q[i * wz + c..]);
                for a in 0..M {
                    sum = R::splat(q[(N + a) * wz + i]).mul_add(k[a], sum);
                }
                sum.store(&mut value[i * wq + c..]);
            }
        }
        // Unstable dynamics would amplify any asymmetry.
        for i in 0..N {
            for j in 0..i {
                value[j * wq + i] = value[i * wq + j];
            }
        }
    }

    /// `Y = Fᵀ Ψ'`, `T = Q_uu⁻¹ Y_u`, `Ψ = Y_q + Kᵀ Y_u`, `S += Y_uᵀ T`.
    #[inline(always)]
    fn reach<R: Real>(&self, model: &Expansion, factors: &mut Factors) {
        let (wz, wq) = (Self::WZ, Self::WQ);
        let gramian = &mut factors.gramian[..N * N];
        gramian.fill(0.0);
        for k in (0..self.steps).rev() {
            let (reach, next) = factors.reach[k * N * N..][..2 * N * N].split_at_mut(N * N);
            let f = &model.jacobian[k * N * wz..][..N * wz];
            let gain = &factors.gain[k * M * wq..][..M * wq];
            let steer = &mut factors.steer[k * M * N..][..M * N];
            let mut in_u = [[0.0; N]; M];
            for a in 0..M {
                for i in 0..N {
                    axpy::<R, N>(f[i * wz + N + a], &next[i * N..], &mut in_u[a]);
                }
            }
            for e in 0..N {
                let mut column = [<R::Single>::splat(0.0); M];
                for a in 0..M {
                    column[a] = Real::splat(in_u[a][e]);
                }
                ldl::solve(&factors.pivots[k * M * M..], &mut column);
                for a in 0..M {
                    steer[a * N + e] = column[a].lane(0);
                }
            }
            for j in 0..N {
                let (mut row, mut sum) = ([0.0; N], read::<N>(gramian, j * N));
                for i in 0..N {
                    axpy::<R, N>(f[i * wz + j], &next[i * N..], &mut row);
                }
                for a in 0..M {
                    axpy::<R, N>(gain[a * wq + j], &in_u[a], &mut row);
                    axpy::<R, N>(in_u[a][j], &steer[a * N..], &mut sum);
                }
                reach[j * N..][..N].copy_from_slice(&row);
                gramian[j * N..][..N].copy_from_slice(&sum);
            }
        }
    }

    /// `Q_z = r + Fᵀ (y' + P' c)`, `u = -Q_uu⁻¹ Q_u`, `y = Q_q + Kᵀ Q_u`.
    #[inline(always)]
    fn backward<R: Real>(
        &self,
        model: &Expansion,
        factors: &Factors,
        gradient: &[f64],
        gap: &[f64],
        z: &mut [f64],
        y: &mut [f64],
    ) {
        let (nz, wz, wq) = (Self::NZ, Self::WZ, Self::WQ);
        let mut slope = read::<N>(gradient, self.steps * nz);
        y[self.steps * N..][..N].copy_from_slice(&slope);
        for k in (0..self.steps).rev() {
            let f = &model.jacobian[k * N * wz..][..N * wz];
            let next = &factors.value[(k + 1) * N * wq..][..N * wq];
            let gain = &factors.gain[k * M * wq..][..M * wq];
            let (gap, mut shift) = (&gap[k * N..][..N], [0.0; N]);
            for i in 0..N {
                axpy::<R, N>(gap[i], &next[i * wq..], &mut shift);
            }
            let (mut in_q, mut in_u) = (read(gradient, k * nz), read(gradient, k * nz + N));
            for i in 0..N {
                axpy::<R, N>(slope[i] + shift[i], &f[i * wz..], &mut in_q);
                axpy::<R, M>(slope[i] + shift[i], &f[i * wz + N..], &mut in_u);
            }
            let mut u = [<R::Single>::splat(0.0); M];
            for a in 0..M {
                axpy::<R, N>(in_u[a], &gain[a * wq..], &mut in_q);
                u[a] = Real::splat(-in_u[a]);
            }
            ldl::solve(&factors.pivots[k * M * M..], &mut u);
            z[k * nz + N..][..M].copy_from_slice(cast_slice(&u));
            slope = in_q;
            y[k * N..][..N].copy_from_slice(&slope);
        }
    }

    /// `end += Σ Ψ_{k+1}ᵀ (c + B u)`, for the open-loop controls `u`.
    #[inline(always)]
    fn displace<R: Real>(
        &self,
        model: &Expansion,
        factors: &Factors,
        gap: &[f64],
        z: &[f64],
        end: &mut [f64],
    ) {
        let (nz, wz) = (Self::NZ, Self::WZ);
        for k in 0..self.steps {
            let f = &model.jacobian[k * N * wz..][..N * wz];
            let reach = &factors.reach[(k + 1) * N * N..][..N * N];
            let (u, gap) = (read::<M>(z, k * nz + N), &gap[k * N..][..N]);
            let mut sum = [0.0; N];
            for i in 0..N {
                let moved = dot::<R, M>(gap[i], &f[i * wz + N..], &u);
                axpy::<R, N>(moved, &reach[i * N..], &mut sum);
            }
            axpy::<R, N>(1.0, end, &mut sum);
            end.copy_from_slice(&sum);
        }
    }

    /// `u -= T w` and `y += Ψ w`.
    #[inline(always)]
    fn push<R: Real>(&self, factors: &Factors, force: &[f64], z: &mut [f64], y: &mut [f64]) {
        let force = read::<N>(force, 0);
        for k in 0..self.steps {
            let u = &mut z[k * Self::NZ + N..][..M];
            for a in 0..M {
                u[a] -= dot::<R, N>(0.0, &factors.steer[(k * M + a) * N..], &force);
            }
        }
        for (y, reach) in y.iter_mut().zip(factors.reach.chunks_exact(N)) {
            *y = dot::<R, N>(*y, reach, &force);
        }
    }

    /// `u += K q`, `q' = F z + c`, `y' += P' q'`.
    #[inline(always)]
    fn forward<R: Real>(
        &self,
        model: &Expansion,
        factors: &Factors,
        gap: &[f64],
        z: &mut [f64],
        y: &mut [f64],
    ) {
        let (nz, wz, wq) = (Self::NZ, Self::WZ, Self::WQ);
        let mut q = [0.0; N];
        z[..N].copy_from_slice(&q);
        for k in 0..self.steps {
            let f = &model.jacobian[k * N * wz..][..N * wz];
            let value = &factors.value[(k + 1) * N * wq..][..N * wq];
            let gain = &factors.gain[k * M * wq..][..M * wq];
            let (mut u, mut next) = (read::<M>(z, k * nz + N), read::<N>(gap, k * N));
            for a in 0..M {
                u[a] = dot::<R, N>(u[a], &gain[a * wq..], &q);
            }
            for i in 0..N {
                next[i] = dot::<R, N>(next[i], &f[i * wz..], &q);
                next[i] = dot::<R, M>(next[i], &f[i * wz + N..], &u);
            }
            q = next;
            let mut slope = read::<N>(y, (k + 1) * N);
            for i in 0..N {
                axpy::<R, N>(q[i], &value[i * wq..], &mut slope);
            }
            z[k * nz + N..][..M].copy_from_slice(&u);
            z[(k + 1) * nz..][..N].copy_from_slice(&q);
            y[(k + 1) * N..][..N].copy_from_slice(&slope);
        }
    }
}
