//! The elementary functions against the system's: one after another, and many at once.

mod common;

use std::hint::black_box;

use dhj::__private::numeric::{Isa, Real, ScalarTask, Task, dispatch, dispatch_scalar};

/// Enough that the processor's switch to wide vectors does not count.
const CALLS: usize = 1 << 16;

/// Times each function in a chain, where a call waits for the last, and over an array.
macro_rules! compare {
    ($($name:ident: |$x:ident| $call:expr, from $start:literal, $target:literal;)*) => {$(
        if common::selected(stringify!($name)) {
            /// `x ← offset + f(x) / 8`, with an offset that drifts as a pendulum's angle does.
            struct Chain<'a>(&'a [f64]);
            impl ScalarTask for Chain<'_> {
                type Output = f64;
                #[inline(always)]
                fn run<R: Real<Mask = bool>>(self) -> f64 {
                    let mut $x = R::splat(1.0);
                    for &offset in self.0 {
                        $x = $call.mul_add(R::splat(0.125), R::splat(offset));
                    }
                    $x.lane(0)
                }
            }
            struct Sum<'a>(&'a [f64]);
            impl Task for Sum<'_> {
                const OPERATIONS: usize = 50;
                type Output = f64;
                #[inline(always)]
                fn run<R: Real>(self) -> f64 {
                    let mut sum = R::splat(0.0);
                    for chunk in self.0.chunks_exact(R::LANES) {
                        let $x = R::load(chunk);
                        sum += $call;
                    }
                    sum.lanes().iter().sum()
                }
            }
            let points: Vec<f64> = (0..CALLS).map(|i| $start + 6.0 * i as f64 / CALLS as f64).collect();
            let (points, system) = (black_box(&points[..]), |$x: f64| $call);
            let report = |how: &str, (ours, theirs): (f64, f64), target| {
                let what = format!("`{}`, {how}", stringify!($name));
                common::faster(&what, ours / CALLS as f64, "std", theirs / CALLS as f64, target);
            };
            let chain = || points.iter().fold(1.0, |x, offset| system(x) * 0.125 + offset);
            report("in a chain", common::best_times(100, || dispatch_scalar(Isa::current(), Chain(points)), chain), $target);
            let sum = || points.iter().map(|&x| system(x)).sum::<f64>();
            report("in lanes", common::best_times(100, || dispatch(Isa::current(), Sum(points)), sum), 2.0);
        }
    )*};
}

fn main() {
    compare! {
        sin: |x| x.sin(), from 0.0, 1.0;
        sin_cos: |x| { let (sin, cos) = x.sin_cos(); sin + cos }, from -0.2, 1.0;
        exp: |x| x.exp(), from -6.0, 1.0;
        ln: |x| x.ln(), from 1.5, 1.0;
    }
}
