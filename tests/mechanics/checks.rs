//! Assertions that hold for every discrete system.

use dhj::nalgebra::SMatrix;
use dhj::prelude::*;

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    assert!(
        a.iter().chain(b).all(|x| x.is_finite()),
        "{a:?} or {b:?} is not finite"
    );
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f64::max)
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let error = distance(found, expected);
    assert!(
        error <= tolerance,
        "{found:?} is {error:e} from {expected:?}"
    );
}

#[track_caller]
pub fn assert_same<const N: usize>(found: State<N>, expected: State<N>, tolerance: f64) {
    assert_eq!(found.k, expected.k);
    assert_near(&found.q, &expected.q, tolerance);
    assert_near(&found.p, &expected.p, tolerance);
}

/// The message of an error that must occur.
#[track_caller]
pub fn message<T: std::fmt::Debug>(result: Result<T, dhj::Error>) -> String {
    result.expect_err("this must fail").to_string()
}

/// The derivative of `f` along component `j`, by a central difference of order 4.
pub fn slope<const N: usize, const K: usize>(
    x: [f64; N],
    j: usize,
    f: impl Fn([f64; N]) -> [f64; K],
) -> [f64; K] {
    let h = 2e-4;
    let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(|steps| {
        let mut moved = x;
        moved[j] += steps * h;
        f(moved)
    });
    std::array::from_fn(|i| (a[i] - d[i] + 8.0 * (c[i] - b[i])) / (12.0 * h))
}

/// Fits the order where the error has settled but is still well above `floor`.
#[track_caller]
pub fn assert_order(order: usize, floor: f64, error: impl Fn(usize) -> Option<f64>) {
    let errors: Vec<(f64, f64)> = (0..)
        .map(|level| (4.0 * 1.5_f64.powi(level)) as usize)
        .take_while(|&steps| steps < 20_000)
        .filter_map(|steps| Some((steps as f64, error(steps)?)))
        .take_while(|&(_, error)| error > floor)
        .collect();
    let (coarse, fine) = (errors[errors.len() - 3], errors[errors.len() - 1]);
    let fitted = (coarse.1 / fine.1).ln() / (fine.0 / coarse.0).ln();
    // A high order may still be above its limit when the error meets the floor.
    let slack = 0.05 * order as f64 + 0.05;
    let ceiling = if order < 8 || floor < 1e-12 {
        order as f64 + slack
    } else {
        f64::INFINITY
    };
    assert!(
        (order as f64 - slack..ceiling).contains(&fitted),
        "order {fitted}, not {order}: {errors:?}"
    );
}

/// The step's Jacobian, once it is seen to agree with differences.
pub fn assert_jacobian<const N: usize>(
    system: &impl DiscreteSystem<N>,
    z: State<N>,
) -> Jacobian<N> {
    let Jacobian { qq, qp, pq, pp } = system.jacobian(z).unwrap();
    for j in 0..N {
        let from_q = |q| system.step(State { q, ..z }).unwrap();
        let from_p = |p| system.step(State { p, ..z }).unwrap();
        assert_near(&qq.data.0[j], &slope(z.q, j, |q| from_q(q).q), 1e-8);
        assert_near(&pq.data.0[j], &slope(z.q, j, |q| from_q(q).p), 1e-8);
        assert_near(&qp.data.0[j], &slope(z.p, j, |p| from_p(p).q), 1e-8);
        assert_near(&pp.data.0[j], &slope(z.p, j, |p| from_p(p).p), 1e-8);
    }
    Jacobian { qq, qp, pq, pp }
}

/// Every method of `DiscreteSystem` agrees with `step`, as the paper's section 2 says it must.
pub fn assert_consistent<const N: usize>(system: &impl DiscreteSystem<N>, z: State<N>) {
    let next = system.step(z).unwrap();
    assert_eq!(next.k, z.k + 1);
    assert_same(system.step_back(next).unwrap(), z, 1e-13);
    let stepped = (0..5).fold(z, |z, _| system.step(z).unwrap());
    assert_same(system.advance(z, 5).unwrap(), stepped, 1e-13);
    assert_same(system.orbit(z).nth(5).unwrap().unwrap(), stepped, 1e-13);

    let Jacobian { qq, qp, pq, pp } = assert_jacobian(system, z);
    let form = qq.transpose() * pp - pq.transpose() * qp;
    assert_near(
        form.as_slice(),
        SMatrix::<f64, N, N>::identity().as_slice(),
        1e-13,
    );
    for symmetric in [qq.transpose() * pq, qp.transpose() * pp] {
        assert_near(
            symmetric.as_slice(),
            symmetric.transpose().as_slice(),
            1e-13,
        );
    }

    let dot = |a: [f64; N], b: [f64; N]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let action = system.action(z).unwrap();
    let lagrangian = |q, q_next| [system.discrete_lagrangian(z.k, q, q_next).unwrap()];
    let right = system.right_hamiltonian(z.k, z.q, next.p).unwrap();
    let left = system.left_hamiltonian(z.k, z.p, next.q).unwrap();
    let forms = [
        lagrangian(z.q, next.q)[0],
        dot(next.p, next.q) - right,
        -dot(z.p, z.q) - left,
    ];
    assert_near(&forms, &[action; 3], 1e-12);
    for j in 0..N {
        assert_near(&slope(z.q, j, |q| lagrangian(q, next.q)), &[-z.p[j]], 1e-8);
        assert_near(
            &slope(next.q, j, |q| lagrangian(z.q, q)),
            &[next.p[j]],
            1e-8,
        );
    }
    assert_same(system.legendre_minus(z.k, z.q, next.q).unwrap(), z, 1e-11);
    assert_same(system.legendre_plus(z.k, z.q, next.q).unwrap(), next, 1e-11);
}

pub fn is_explicit<S: DiscreteSystem<N>, const N: usize>(_: &S) -> bool {
    S::EXPLICIT
}
