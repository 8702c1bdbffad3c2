//! A static library with neither `std` nor an allocator. `host.c` calls it.
#![no_std]
#![deny(warnings)]

use dhj::prelude::*;

#[hamiltonian(schemes(gauss(3)), value = |q: [f64; 1], p: [f64; 1]| {
    p[0].powi(2) / 2.0 - self.frequency.powi(2) * q[0].cos()
})]
struct Pendulum {
    frequency: f64,
}

/// Hager's regulator.
#[control_problem(
    schemes(gauss(2)),
    velocity = |q: [f64; 1], u: [f64; 1]| [q[0] / 2.0 + u[0]],
    cost = |q: [f64; 1], u: [f64; 1]| (u[0] * u[0] + 2.0 * q[0] * q[0]) / 2.0,
)]
struct Hager;

/// Advances `[q, p]` in place, and says whether it could.
#[unsafe(no_mangle)]
pub extern "C" fn swing(z: &mut [f64; 2], frequency: f64, h: f64, steps: usize) -> bool {
    let start = State::new([z[0]], [z[1]]);
    let end = Pendulum { frequency }.gauss(h).advance(start, steps);
    end.map(|end| *z = [end.q[0], end.p[0]]).is_ok()
}

/// The least cost from `q0` over one unit of time; NaN if there is none.
#[unsafe(no_mangle)]
pub extern "C" fn least_cost(q0: f64) -> f64 {
    const STEPS: usize = 20;
    const LEN: usize = Planner::<ControlScheme<Hager, 1, 2, 2, 0>, 1, 2>::storage_len(STEPS);
    let problem = Hager.gauss(1.0 / STEPS as f64);
    let mut planner = Planner::with_storage(problem, STEPS, [0.0; LEN]);
    planner.solve([q0]).map_or(f64::NAN, |plan| plan.cost())
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}

/// The prebuilt `core` of a hosted target names this, though nothing unwinds.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}
