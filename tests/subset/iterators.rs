//! Iterators and the constructors of arrays.

use std::array::from_fn;

formulas! {
    zip_and_enumerate: |q: [f64; 3], p: [f64; 3]| {
        q.iter().zip(p).enumerate().map(|(i, (&q, p))| i as f64 * q * p).sum::<f64>() * p.iter().product::<f64>()
    };
    zip_ends_with_the_shorter: |q: [f64; 3], p: [f64; 3]| {
        q.iter().zip(&p[1..]).zip(1..).map(|((q, p), n)| q * p * f64::from(n)).sum()
    };
    windows_and_chunks: |q: [f64; 5], p: [f64; 5]| {
        let bend: f64 = q.windows(3).map(|w| (w[0] - 2.0 * w[1] + w[2]).powi(2)).sum();
        let ragged: f64 = p.chunks(2).map(|c| c.iter().product::<f64>()).sum();
        bend * ragged + q.chunks_exact(2).rev().fold(0.0, |sum, c| sum * c[0] + c[1])
    };
    the_order_of_adapters: |q: [f64; 4], p: [f64; 4]| {
        let a = q.iter().enumerate().rev().skip(1).take(2).fold(0.0, |a, (i, q)| a * p[i] + q);
        let b = q.iter().rev().enumerate().step_by(2).fold(1.0, |b, (i, q)| b * q + p[i]);
        let c: f64 = q.iter().zip(p.iter().skip(1)).rev().take(1).map(|(q, p)| q * p).sum();
        a * b + c
    };
    rings_and_walls: |q: [f64; 3], p: [f64; 3]| {
        let ring: f64 = q.iter().zip(q.iter().cycle().skip(1)).map(|(a, b)| (a - b).exp()).sum();
        let walled: Vec<f64> = std::iter::once(0.0).chain(p.iter().copied()).chain([0.0]).collect();
        ring + walled.windows(2).map(|w| (w[1] - w[0]).powi(4)).sum::<f64>()
    };
    pairs: |q: [f64; 3], p: [f64; 3]| {
        (0..3).flat_map(|i| (0..3).filter(move |&j| j > i).map(move |j| (i, j))).map(|(i, j)| p[i] / (3.0 + q[i] - q[j])).sum()
    };
    a_map_is_lazy: |q: [f64; 3], p: [f64; 3]| {
        let mut angle = 0.0;
        let height: f64 = q.iter().map(|q| { angle += q; angle.sin() }).take(2).sum();
        let sums = p.iter().scan(0.0, |sum, p| { *sum += p; Some(*sum) });
        height * angle + sums.map(|sum| sum * sum).sum::<f64>()
    };
    filters_on_the_arguments: |q: [f64; 3], p: [f64; 3]| {
        let positive = || q.iter().filter(|q| **q > 0.0);
        let mut side = 0.0;
        positive().for_each(|q| side += q * p[2]);
        for q in positive().map(|q| q * p[0]) {
            if q > 0.6 {
                break;
            }
            side += q * q;
        }
        positive().map(|q| q.sqrt()).filter(|root| *root < 0.8).sum::<f64>() * p[0]
            + positive().product::<f64>() * positive().count() as f64
            + positive().fold(p[1], |a, q| a * q + side)
    };
    extremes_by_an_order: |q: [f64; 3], p: [f64; 3]| {
        let (_, partner) = q.iter().zip(p).min_by(|a, b| a.0.total_cmp(b.0)).unwrap();
        partner * q.iter().max_by(|a, b| a.partial_cmp(b).unwrap()).unwrap()
    };
    any_and_all: |q: [f64; 2], p: [f64; 2]| {
        if q.iter().any(|&q| q < 0.0) && !p.iter().all(|p| *p < 0.0) { q[0] * p[1] } else { q[1].powi(2) }
    };
    nested_arrays: |q: [f64; 4], p: [f64; 4]| {
        let bodies: [[f64; 2]; 2] = from_fn(|i| from_fn(|j| q[2 * i + j]));
        let squares = std::array::from_fn::<f64, 4, _>(|i| p[i] * p[i]);
        let (x, y): (Vec<f64>, Vec<f64>) = bodies.iter().map(|&[x, y]| (x, y)).unzip();
        let first: [f64; 2] = p[..2].try_into().unwrap();
        (x[0] - x[1]).hypot(y[0] - y[1]) * bodies.iter().flatten().zip(squares).map(|(a, b)| a * b).sum::<f64>() + first[1]
    };
    changing_through_an_iterator: |mut q: [f64; 4], p: [f64; 4]| {
        for (q, p) in q.iter_mut().zip(&p).skip(1) {
            *q *= p;
        }
        for pair in q.chunks_mut(2) {
            pair[0] += pair[1].sin();
        }
        let mut rest = q.into_iter();
        let first = rest.next().unwrap();
        first * rest.reduce(|a, b| a * b + 1.0).unwrap()
    };
}
