//! A search outwards from the guess for a change of sign, and then bisection.

use super::residual::is_root;

/// The first distance, relative to the guess.
const FIRST_DISTANCE: f64 = 1.0 / 1024.0;

/// The first distance from a guess of zero.
const LEAST_DISTANCE: f64 = 1e-30;

/// How often the distance is doubled.
const DOUBLINGS: usize = 200;

/// A point, and the residual there.
type Sample = (f64, f64);

/// The root at the nearest change of sign that is not a pole or a jump.
pub fn search(equation: &dyn Fn(f64) -> f64, guess: f64) -> Option<f64> {
    let mut distance = match guess {
        0.0 => LEAST_DISTANCE,
        _ => FIRST_DISTANCE * guess.abs(),
    };
    let mut ends = [(guess, equation(guess)); 2];
    for _ in 0..DOUBLINGS {
        for (end, x) in ends.iter_mut().zip([guess + distance, guess - distance]) {
            let next = (x, equation(x));
            if x.is_finite() && (end.1 < 0.0 && next.1 > 0.0 || end.1 > 0.0 && next.1 < 0.0) {
                let found = bisect(equation, *end, next);
                if is_root(&|[x]| [equation(x)], [found], [guess]) {
                    return Some(found);
                }
            }
            // A zero may be an underflow; it counts once the sign beyond it differs.
            if next.1 != 0.0 {
                *end = next;
            }
        }
        distance *= 2.0;
    }
    None
}

/// Of two neighbouring numbers between which the sign changes, that with the smaller residual.
fn bisect(equation: &dyn Fn(f64) -> f64, mut a: Sample, mut b: Sample) -> f64 {
    loop {
        let x = match (a.0 < 0.0 && b.0 > 0.0) || (a.0 > 0.0 && b.0 < 0.0) {
            true => 0.0,
            false => a.0 + (b.0 - a.0) / 2.0,
        };
        if x == a.0 || x == b.0 {
            return if a.1.abs() <= b.1.abs() { a.0 } else { b.0 };
        }
        match equation(x) {
            residual if residual == 0.0 || residual.is_nan() => return x,
            residual if (residual < 0.0) == (a.1 < 0.0) => a = (x, residual),
            residual => b = (x, residual),
        }
    }
}
