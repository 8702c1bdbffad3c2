//! The kernels that the planner and the Bellman loop call: constraints, warm starts and lanes.

use std::array::from_fn;

use dhj::__private::control::{ControlDerivatives, ControlKernels, Derivatives, List, Point};
use dhj::__private::numeric::{Real, Task, dispatch};
use dhj::Isa;
use dhj::error::Constraint;
use dhj::prelude::*;

use crate::support::{Mixed, assert_close, difference, sample};

/// `f_d`, `C_d` and `g`, with the gradient of each in `(q, u)`; and the Hessian of `ℓ`.
#[derive(Debug, PartialEq)]
struct Expansion {
    values: Vec<f64>,
    gradients: Vec<Vec<f64>>,
    hessian: Vec<Vec<f64>>,
}

/// Lane 0 is at `(q, u)`. The others are `spread` apart, and the stages start at `guess`.
struct Expand<'a, K, const M: usize> {
    kernels: &'a K,
    q: [f64; 4],
    u: [f64; M],
    spread: f64,
    guess: f64,
}

const COSTATE: [f64; 4] = [0.4, -0.8, 1.1, 0.3];

fn multiplier(index: usize) -> f64 {
    0.1 + 0.05 * index as f64
}

impl<K: ControlKernels<4, M>, const M: usize> Task for Expand<'_, K, M> {
    const OPERATIONS: usize = 0;
    type Output = Expansion;

    #[inline(always)]
    fn run<R: Real>(self) -> Expansion {
        let lanes = |x: f64| {
            R::from_fn(|lane| {
                if lane == 0 {
                    x
                } else {
                    x + self.spread * lane as f64
                }
            })
        };
        let at = Point::new(R::splat(1.0), self.q.map(lanes), self.u.map(lanes));
        let (zero, p) = (R::splat(0.0), COSTATE.map(R::splat));
        let (mut stages, mut g) = (
            List::filled(R::splat(self.guess)),
            K::Constraints::filled(zero),
        );
        let values = self.kernels.values(&at, &mut stages, &mut g);
        let mut nu = g;
        for (index, nu) in nu.as_mut().iter_mut().enumerate() {
            *nu = R::splat(multiplier(index));
        }
        let (mut out, mut slopes) = (
            Derivatives::zero(),
            K::Constraints::filled(([zero; 4], [zero; M])),
        );
        self.kernels
            .derivatives(&at, &stages, &p, &nu, &mut out, &mut slopes);
        let (mut control, mut in_u) = (
            ControlDerivatives::zero(),
            K::Constraints::filled([zero; M]),
        );
        self.kernels
            .control_derivatives(&at, &stages, &p, &nu, &mut control, &mut in_u);

        let row = |a: &[R], b: &[R]| a.iter().chain(b).map(|x| x.lane(0)).collect::<Vec<_>>();
        let flat = |d: &ControlDerivatives<R, 4, M>| {
            [
                row(d.next_u.as_flattened(), &d.cost_u),
                row(d.uu.as_flattened(), &[]),
            ]
        };
        assert_eq!(flat(&control), flat(&out.control));
        assert!(
            slopes
                .as_ref()
                .iter()
                .zip(in_u.as_ref())
                .all(|(both, u)| row(&both.1, &[]) == row(u, &[]))
        );
        let next = (0..4).map(|a| row(&out.next_q[a], &out.control.next_u[a]));
        let constraints = slopes.as_ref().iter().map(|(q, u)| row(q, u));
        let by_q = (0..4).map(|a| row(&out.qq[a], &out.uq.map(|line| line[a])));
        Expansion {
            values: [row(&values.next, &[values.cost]), row(g.as_ref(), &[])].concat(),
            gradients: next
                .chain([row(&out.cost_q, &out.control.cost_u)])
                .chain(constraints)
                .collect(),
            hessian: by_q
                .chain((0..M).map(|m| row(&out.uq[m], &out.control.uu[m])))
                .collect(),
        }
    }
}

fn check_constraints<const M: usize>(kernels: &impl ControlKernels<4, M>) {
    let expand = |q, u| {
        Expand {
            kernels,
            q,
            u,
            spread: 0.0,
            guess: 0.0,
        }
        .run::<f64>()
    };
    let with_gradient = |q, u| {
        let Expansion {
            mut values,
            gradients,
            ..
        } = expand(q, u);
        let weights = || {
            COSTATE
                .map(|p| -p)
                .into_iter()
                .chain([1.0])
                .chain((0..).map(multiplier))
        };
        values.extend((0..4 + M).map(|j| {
            gradients
                .iter()
                .zip(weights())
                .map(|(row, w)| w * row[j])
                .sum::<f64>()
        }));
        values
    };
    let (q, u) = (sample(1), sample(2));
    let found = expand(q, u);
    for j in 0..4 + M {
        let expected = match j {
            0..4 => difference(|q| with_gradient(q, u), q, j),
            _ => difference(|u| with_gradient(q, u), u, j - 4),
        };
        let column: Vec<f64> = found
            .gradients
            .iter()
            .chain(&found.hessian)
            .map(|row| row[j])
            .collect();
        assert_close(&column, &expected, 1e-9);
    }
}

#[test]
fn constraints_have_exact_derivatives_at_every_stage() {
    let model = Mixed { gain: 2.0 };
    check_constraints::<2>(&model.euler(0.2).kernels().unwrap());
    check_constraints::<6>(&model.lobatto4(0.2).kernels().unwrap());
}

#[test]
fn only_inner_stages_have_state_bounds_of_their_own() {
    fn names<K: ControlKernels<4, M>, const M: usize>(kernels: K) -> Vec<Option<Constraint>> {
        (0..K::Constraints::<f64>::LEN)
            .map(|index| kernels.constraint(index))
            .collect()
    }
    let model = Mixed { gain: 2.0 };
    let path = |stages: usize| {
        [0, 1]
            .map(|index| Some(Constraint::Path(index)))
            .repeat(stages)
    };
    let mut bounds: [_; 8] = from_fn(|i| {
        Some([Constraint::StateLower, Constraint::StateUpper][i % 2](
            i / 2,
        ))
    });
    (bounds[2], bounds[5]) = (None, None);
    assert_eq!(names::<_, 4>(model.verlet(0.1).kernels().unwrap()), path(2));
    assert_eq!(
        names::<_, 4>(model.radau3(0.1).kernels().unwrap()),
        [path(2), bounds.to_vec()].concat()
    );

    let (scheme, q, u) = (model.lobatto4(0.2), sample(1), sample(2));
    let values = Expand {
        kernels: &scheme.kernels().unwrap(),
        q,
        u,
        spread: 0.0,
        guess: 0.0,
    }
    .run::<f64>()
    .values;
    let middle = scheme.stages(1, q, COSTATE, u).unwrap().q[1];
    assert_close(
        &values[7..9],
        &model.constraints(0.3, middle, [u[2], u[3]]),
        1e-14,
    );
    assert_close(
        &values[11..15],
        &[-5.0 - middle[0], middle[0] - 6.0, -1.0, middle[1] - 7.0],
        1e-14,
    );
}

/// The gentle gain is solved by sweeps, and the stiff one by Newton's method.
#[test]
fn a_lane_depends_on_neither_its_neighbours_nor_its_guess() {
    for gain in [2.0, 150.0] {
        let model = Mixed { gain };
        let scheme = model.gauss10(0.2);
        let (kernels, q, u) = (&scheme.kernels().unwrap(), sample(1), sample(2));
        let (next, cost) = scheme.transition(1, q, u).unwrap();
        for isa in Isa::available() {
            let run = |spread, guess| {
                dispatch(
                    isa,
                    Expand {
                        kernels,
                        q,
                        u,
                        spread,
                        guess,
                    },
                )
            };
            let alone = run(0.0, 0.0);
            assert_close(&alone.values[..5], &[&next[..], &[cost]].concat(), 1e-14);
            for spread in [0.3, 40.0, f64::NAN] {
                assert_eq!(run(spread, 0.0), alone);
            }
            for guess in [0.5, 1e200, f64::NAN] {
                assert_close(&run(0.0, guess).values, &alone.values, 1e-13);
            }
        }
    }
}

#[test]
fn the_lanes_of_a_held_step_are_independent() {
    let model = Mixed { gain: 2.0 };
    let scheme = model.rk4(0.2);
    let (kernels, q, u) = (&scheme.kernels().unwrap(), sample(1), sample(2));
    let expand = |spread, guess| Expand {
        kernels,
        q,
        u,
        spread,
        guess,
    };
    let scalar = expand(0.0, 0.0).run::<f64>();
    for isa in Isa::available() {
        let alone = dispatch(isa, expand(0.0, 0.0));
        assert_close(&alone.values, &scalar.values, 1e-14);
        assert_close(&alone.hessian.concat(), &scalar.hessian.concat(), 1e-13);
        for other in [0.3, f64::NAN] {
            assert_eq!(dispatch(isa, expand(other, other)), alone);
        }
    }
}
