//! Derivatives at the seams of a function that is written in pieces.

use dhj::prelude::*;

use crate::check::assert_all_close;

#[test]
fn a_smooth_function_in_pieces_has_its_derivatives_at_the_seam() {
    for zero in [0.0, -0.0] {
        let softplus = jet!(|x| x.max(0.0) + (-x.abs()).exp().ln_1p(), zero);
        assert_all_close(softplus, [2.0_f64.ln(), 0.5, 0.25]);
        assert_eq!(jet!(|x| x.max(0.0) + x.min(0.0), zero), [0.0, 1.0, 0.0]);
        assert_eq!(
            jet!(|x| x.max(0.0).powi(2) + x.min(0.0).powi(2), zero),
            [0.0, 0.0, 2.0]
        );
        assert_eq!(
            jet!(|x| x * f64::from(x > 0.0) + x * f64::from(x < 0.0), zero),
            [0.0, 1.0, 0.0]
        );
        assert_eq!(jet!(|x| (x * x).max(0.0), zero), [0.0, 0.0, 2.0]);
        assert_eq!(jet!(|x| (1.0 - x.cos()).abs(), zero), [0.0, 0.0, 1.0]);
    }
    assert_eq!(
        jet!(|x| (x / 3.0 - 1.0).max(0.0) * 3.0 + (x - 3.0).min(0.0), 3.0),
        [0.0, 1.0, 0.0]
    );
    let interpolated = jet!(
        |x| x.floor() + (x - x.floor()) * (x.ceil() - x.floor()),
        2.0
    );
    assert_eq!(interpolated, [2.0, 1.0, 0.0]);
}

#[test]
fn a_removable_singularity_has_the_derivatives_of_its_series() {
    let sinc = jet!(|x| if x == 0.0 { 1.0 } else { x.sin() / x }, 0.0);
    assert_all_close(sinc, [1.0, 0.0, -1.0 / 3.0]);
    // The rate of a sodium gate in the Hodgkin–Huxley model, in millivolts.
    let rate = jet!(
        |v| if v != 25.0 {
            0.1 * (25.0 - v) / (((25.0 - v) / 10.0).exp() - 1.0)
        } else {
            1.0
        },
        25.0
    );
    assert_all_close(rate, [1.0, 0.05, 1.0 / 600.0]);
    let versine = jet!(
        |x| if x == 0.0 {
            0.5
        } else {
            (1.0 - x.cos()) / (x * x)
        },
        0.0
    );
    assert_all_close(versine, [0.5, 0.0, -1.0 / 12.0]);
}

#[test]
fn a_kink_has_the_derivatives_of_one_side() {
    assert_eq!(jet!(|x| x.max(0.0) + (-x).max(0.0), 0.0)[1].abs(), 1.0);
    assert_eq!(jet!(|x| x.max(0.0).powf(1.5), 0.0), [0.0; 3]);
    assert_eq!(
        jet!(|x| x.max(0.0).sqrt() + x.min(0.0), 0.0),
        [0.0, 1.0, 0.0]
    );
}

#[test]
fn a_jump_has_the_derivatives_of_the_side_that_rust_takes() {
    assert_eq!(
        jet!(|x| if x > 0.0 { 1.0 + 5.0 * x } else { x }, 0.0),
        [0.0, 1.0, 0.0]
    );
    assert_eq!(
        jet!(|x| if x == 0.0 { 0.0 } else { 1.0 / x }, 0.0),
        [0.0; 3]
    );
    assert_eq!(
        jet!(
            |x| if x > 0.0 {
                1.0 + x
            } else if x < 0.0 {
                x - 1.0
            } else {
                0.0
            },
            0.0
        ),
        [0.0; 3]
    );
}

/// The second state is a gear, and the first passes through a seam.
#[control_problem(
    next = |q: [f64; 2], u: [f64; 1]| {
        let thrust = if q[1] == 1.0 { 3.0 * u[0] } else { 7.0 * u[0] };
        [q[0].max(0.0) + q[0].min(0.0) + thrust, q[1]]
    },
    cost = |_q: [f64; 2], u: [f64; 1]| u[0] * u[0],
)]
struct Gearbox;

#[test]
fn a_mode_stays_while_a_seam_is_crossed() {
    for u in [0.0, 0.5] {
        let found = Gearbox
            .control_hamiltonian(0, [0.0, 1.0], [1.0, 0.0], [u])
            .unwrap();
        assert_eq!(
            (found.d1, found.d2, found.d3),
            ([1.0, 0.0], [3.0 * u, 1.0], [3.0 - 2.0 * u])
        );
    }
}

/// A constant force, in a potential that is written in two halves.
#[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| {
    q[0] * p[0] + 0.5 * (p[0] * p[0] / 2.0 + q[0].max(0.0) + q[0].min(0.0))
})]
struct Fall;

#[test]
fn a_body_at_a_seam_feels_the_force() {
    let mut states = [0.0, 1.0, -0.0].map(|q| State::new([q], [0.0]));
    assert_eq!(Fall.step(states[0]).unwrap().p, [-0.5]);
    Fall.advance_all(&mut states, 2).unwrap();
    assert_eq!(states.map(|z| z.p[0]), [-1.0; 3]);
}
