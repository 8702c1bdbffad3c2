//! Galerkin schemes against the paper's equations.

use std::array::from_fn;

use dhj::prelude::*;
use dhj::{Stages, Tableau};

use crate::heisenberg::Heisenberg;
use crate::support::{Mixed, assert_close, check_problem, difference, sample};

/// The paper's two-stage update, with the factor `h` that it leaves out.
#[test]
fn heisenberg_under_stormer_verlet() {
    let (h, [x, y, z], [u1, v1, u2, v2]) = (0.3, sample(1), sample(2));
    let (u, v) = ((u1 + u2) / 2.0, (v1 + v2) / 2.0);
    let expected = [
        x + h * u,
        y + h * v,
        z + h * (u * y - v * x + h * (u2 * v1 - u1 * v2) / 4.0),
    ];
    let (next, cost) = Heisenberg
        .verlet(h)
        .transition(0, [x, y, z], [u1, v1, u2, v2])
        .unwrap();
    assert_close(&next, &expected, 1e-15);
    assert_close(
        &[cost],
        &[h * (u1 * u1 + u2 * u2 + v1 * v1 + v2 * v2) / 4.0],
        1e-15,
    );

    let (next, cost) = Heisenberg
        .euler(h)
        .transition(0, [x, y, z], [u, v])
        .unwrap();
    assert_close(
        &next,
        &[x + h * u, y + h * v, z + h * (u * y - v * x)],
        1e-15,
    );
    assert_close(&[cost], &[h * (u * u + v * v) / 2.0], 1e-15);
}

#[test]
fn the_tableau_is_the_papers() {
    let scheme: ControlScheme<'_, Heisenberg, 3, 4, 2, 1> = Heisenberg.verlet(0.1);
    let tableau = scheme.tableau();
    assert_eq!(tableau.a, dhj::nalgebra::matrix![0.0, 0.0; 1.0, 0.0]);
    assert_eq!(tableau.m, dhj::nalgebra::matrix![1.0, 1.0; 1.0, -1.0]);
    assert_eq!((tableau.b, tableau.order), ([1.0, 0.0], 2));
}

const H: f64 = 0.25;
const MODEL: Mixed = Mixed { gain: 2.0 };

/// The paper's `K(q, w, P, U, p)`, for the step that starts at `t`.
fn k<const S: usize>(
    tableau: &Tableau<S>,
    t: f64,
    [q, p]: [[f64; 4]; 2],
    stages: &Stages<4, S>,
    u: &[f64],
) -> f64 {
    let combine = |share: &dyn Fn(usize) -> f64| -> [f64; 4] {
        from_fn(|a| (0..S).map(|j| share(j) * stages.w[j][a]).sum())
    };
    let stride = combine(&|j| tableau.b[j]);
    let mut k: f64 = (0..4).map(|a| p[a] * (q[a] + H * stride[a])).sum();
    for i in 0..S {
        let (moved, velocity) = (
            combine(&|j| tableau.a[(i, j)]),
            combine(&|j| tableau.m[(i, j)]),
        );
        let (t, q, u) = (
            t + H * tableau.nodes[i],
            from_fn(|a| q[a] + H * moved[a]),
            [u[2 * i], u[2 * i + 1]],
        );
        let f = MODEL.velocity(t, q, u);
        let gap: f64 = (0..4).map(|a| stages.p[i][a] * (velocity[a] - f[a])).sum();
        k -= H * tableau.weights[i] * (gap + MODEL.cost(t, q, u));
    }
    k
}

macro_rules! check_stationarity {
    ($($name:ident)*) => {$({
        let scheme = MODEL.$name(H).starting_at(0.5);
        let (q, p, u) = (sample(4), sample(5), sample(6));
        let (tableau, stages) = (scheme.tableau(), scheme.stages(2, q, p, u).unwrap());
        let k = |stages: &_| k(&tableau, 1.0, [q, p], stages, &u);
        assert_close(&[k(&stages)], &[scheme.control_hamiltonian(2, q, p, u).unwrap().value], 1e-14);
        for i in 0..stages.w.len() {
            let with = |w, p| {
                let mut stages = stages;
                (stages.w[i], stages.p[i]) = (w, p);
                vec![k(&stages)]
            };
            for a in 0..4 {
                assert_close(&difference(|w| with(w, stages.p[i]), stages.w[i], a), &[0.0], 1e-11);
                assert_close(&difference(|p| with(stages.w[i], p), stages.p[i], a), &[0.0], 1e-11);
            }
        }
    })*};
}

#[test]
fn w_and_p_make_k_stationary() {
    check_stationarity!(euler verlet radau3 lobatto4 gauss10 ramp);
}

#[control_problem(
    schemes(radau3 = radau(2), midpoint),
    velocity = |q: [f64; 2], u: [f64; 1]| -> [f64; 2] {
        [self.lambda * q[0] + u[0], -self.friction * (20.0 * q[1]).tanh() + 1.0 - q[1].exp()]
    },
    cost = |q: [f64; 2], u: [f64; 1]| u[0] * u[0] + q[0] * q[1],
)]
struct Stiff {
    lambda: f64,
    friction: f64,
}

#[test]
fn a_stiff_decay_follows_the_stability_function() {
    for z in [-0.5, -40.0, -1e6] {
        let model = Stiff {
            lambda: z,
            friction: 0.0,
        };
        let next = model
            .radau3(1.0)
            .transition(0, [1.0, 0.0], [0.0; 2])
            .unwrap()
            .0;
        assert_close(
            &next,
            &[(1.0 + z / 3.0) / (1.0 - 2.0 * z / 3.0 + z * z / 6.0), 0.0],
            1e-15,
        );
    }
}

/// At `h λ = 12/5` the first pivot of Radau's matrix is zero.
#[test]
fn a_zero_pivot_is_exchanged() {
    check_problem(
        Stiff {
            lambda: 2.4,
            friction: 0.0,
        }
        .radau3(1.0),
    );
}

/// Plain Newton steps jump back and forth across the friction's knee, and near zero `1 - exp`
/// is all round-off.
#[test]
fn saturation_and_cancellation_do_not_stop_the_stages() {
    let model = Stiff {
        lambda: -1.0,
        friction: 10.0,
    };
    for exponent in 0..300 {
        let start = 0.9_f64.powi(exponent);
        let end = model
            .midpoint(1.0)
            .transition(0, [0.0, start], [0.0])
            .unwrap()
            .0[1];
        let slope = model.velocity([0.0, (start + end) / 2.0], [0.0])[1];
        assert_close(&[end], &[start + slope], 1e-12);
    }
}

/// Fifty masses on a chain, all of which feed back on each other.
struct Chain;

#[control_problem(schemes(gauss4 = gauss(2)))]
impl Chain {
    fn velocity(&self, q: [f64; 100], u: [f64; 1]) -> [f64; 100] {
        let mut rate = [0.0; 100];
        for i in 0..50 {
            let left = if i == 0 { u[0] } else { q[i - 1] };
            let right = if i == 49 { 0.0 } else { q[i + 1] };
            rate[i] = q[50 + i];
            rate[50 + i] = left - 2.0 * q[i] + right;
        }
        rate
    }

    fn cost(&self, _q: [f64; 100], u: [f64; 1]) -> f64 {
        u[0] * u[0]
    }
}

/// Gauss keeps a quadratic energy exactly, by sweeps at the short step and by Newton at the long.
#[test]
fn a_hundred_states_fit_a_small_stack() {
    let energy = |q: [f64; 100]| {
        let springs =
            (0..=50).map(|i| if i < 50 { q[i] } else { 0.0 } - if i > 0 { q[i - 1] } else { 0.0 });
        springs
            .chain(q[50..].iter().copied())
            .map(|x| x * x)
            .sum::<f64>()
    };
    let run = move || {
        for h in [0.05, 5.0] {
            let first = Chain
                .gauss4(h)
                .control_hamiltonian(0, sample(1), sample(2), [0.0; 2])
                .unwrap();
            assert_close(&[energy(first.d2)], &[energy(sample(1))], 1e-14);
            // The map is linear, so `p·f_d = D₁Ĥ·q`.
            let work: f64 = first
                .d1
                .iter()
                .zip(sample::<100>(1))
                .map(|(a, b)| a * b)
                .sum();
            assert_close(&[work], &[first.value], 1e-13);
        }
        // With no costate the best control is zero.
        let next = Chain
            .gauss4(0.05)
            .extremals()
            .step(State::new(sample(1), [0.0; 100]));
        assert_close(&[energy(next.unwrap().q)], &[energy(sample(1))], 1e-14);
    };
    std::thread::Builder::new()
        .stack_size(2 << 20)
        .spawn(run)
        .unwrap()
        .join()
        .unwrap();
}
