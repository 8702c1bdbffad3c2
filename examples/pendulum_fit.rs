//! Fits a pendulum's gravity and damping to noisy angles, by the Gauss–Newton method.

use dhj::Sensitivity;
use dhj::nalgebra::{Matrix2, Vector2};
use dhj::prelude::*;

#[lagrangian(
    parameters(g, damping),
    schemes(gauss(3)),
    value = |q: [f64; 1], v: [f64; 1]| v[0] * v[0] / 2.0 + self.g * q[0].cos(),
    force = |_q: [f64; 1], v: [f64; 1]| [-self.damping * v[0]],
)]
struct Pendulum {
    g: f64,
    damping: f64,
}

const START: State<1> = State::new([1.0], [0.0]);
/// The angle is measured every two steps, which is ten times a second.
const STEP: f64 = 0.05;
const STEPS_PER_SAMPLE: usize = 2;
/// The standard deviation of a measurement, in radians.
const NOISE: f64 = 0.01;

/// Five seconds of angles, with uniform noise.
fn measure(pendulum: &Pendulum) -> Result<Vec<f64>, dhj::Error> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut noise = || NOISE * 12.0_f64.sqrt() * (random.f64() - 0.5);
    let system = pendulum.gauss(STEP);
    let samples = system.orbit(START).step_by(STEPS_PER_SAMPLE).skip(1);
    samples.take(50).map(|z| Ok(z?.q[0] + noise())).collect()
}

fn main() -> Result<(), dhj::Error> {
    let truth = Pendulum {
        g: 9.81,
        damping: 0.3,
    };
    let angles = measure(&truth)?;

    let mut fit = Pendulum {
        g: 8.5,
        damping: 0.6,
    };
    println!("       g  damping  rms residual");
    for _ in 0..20 {
        // The normal equations, from one pass along the orbit.
        let (mut normal, mut gradient, mut squares) = (Matrix2::zeros(), Vector2::zeros(), 0.0);
        let mut orbit = Sensitivity::new(START);
        for angle in &angles {
            orbit = fit.gauss(STEP).sensitivity(orbit, STEPS_PER_SAMPLE)?;
            let residual = orbit.state.q[0] - angle;
            normal += orbit.dq.transpose() * orbit.dq;
            gradient += orbit.dq.transpose() * residual;
            squares += residual * residual;
        }
        let rms = (squares / angles.len() as f64).sqrt();
        println!("{:8.4} {:8.4}  {rms:12.4}", fit.g, fit.damping);
        let inverse = normal
            .try_inverse()
            .expect("the data determine both parameters");
        let correction = inverse * gradient;
        (fit.g, fit.damping) = (fit.g - correction[0], fit.damping - correction[1]);
        if correction.amax() < 1e-5 {
            let spread = inverse.diagonal().map(|variance| NOISE * variance.sqrt());
            println!(
                "g       = {:.4} ± {:.4}, truly {}",
                fit.g, spread[0], truth.g
            );
            println!(
                "damping = {:.4} ± {:.4}, truly {}",
                fit.damping, spread[1], truth.damping
            );
            break;
        }
    }
    Ok(())
}
