//! The derivatives of a large problem at one point, with a column in each lane.

use std::array::from_fn;

use dhj::__private::control::{ControlKernels, InColumns, Point};
use dhj::__private::numeric::{Real, Task, dispatch};
use dhj::Isa;
use dhj::prelude::*;

use crate::support::{assert_says, check_derivatives};

/// Six states that mix, with an idle one among them, a branch, and a parameter.
struct Ring {
    h: f64,
}

#[control_problem]
impl Ring {
    fn next(&self, k: i64, q: [f64; 7], u: [f64; 5]) -> [f64; 7] {
        let mut x = [q[0], q[1], q[2], q[3], q[5], q[6]];
        for _ in 0..3 {
            x = from_fn(|i| {
                let ahead = x[(i + 1) % 6];
                let pull = if ahead > 0.0 {
                    ahead.sqrt()
                } else {
                    ahead * x[i]
                };
                x[i] + self.h * (pull * u[i % 5] + x[(i + 3) % 6] * x[(i + 4) % 6])
            });
        }
        [x[0], x[1], x[2], x[3], q[4] + k as f64 * x[0], x[4], x[5]]
    }

    fn cost(&self, q: [f64; 7], u: [f64; 5]) -> f64 {
        q[4] * q[4] + u[0] * u[4] + (2.0 + u[1]).powf(1.5)
    }
}

/// With debug assertions a large task would get one lane. This one counts as small.
struct Small<T>(T);

impl<T: Task> Task for Small<T> {
    const OPERATIONS: usize = 0;
    type Output = T::Output;

    #[inline(always)]
    fn run<R: Real>(self) -> T::Output {
        self.0.run::<R>()
    }
}

fn in_columns<K: ControlKernels<7, 5>>(_: &K) -> bool {
    K::IN_COLUMNS
}

#[test]
fn every_instruction_set_agrees_with_differences() {
    let ring = Ring { h: 0.05 };
    let kernels = &ring.kernels().unwrap();
    assert!(in_columns(kernels));
    for isa in Isa::available() {
        let run = |q, p, u, strict| {
            let (at, p) = (&Point::new(3.0, q, u), &p);
            dispatch(
                isa,
                Small(InColumns {
                    kernels,
                    at,
                    p,
                    strict,
                }),
            )
        };
        check_derivatives(&|q, p, u| run(q, p, u, true).unwrap(), &|q, u| {
            (ring.next(3, q, u), ring.cost(q, u))
        });
        assert_says(
            run([-1e200; 7], [1.0; 7], [0.0; 5], false),
            "step 3: the model is not finite",
        );
        // Here the cost has a slope, and no second derivative.
        assert_says(run([1.0; 7], [1.0; 7], [-2.0; 5], true), "not finite");
        assert!(run([1.0; 7], [1.0; 7], [-2.0; 5], false).is_ok());
    }
}
