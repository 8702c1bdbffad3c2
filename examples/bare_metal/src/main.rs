//! Model-predictive control on a Cortex-M4, with no operating system and no allocator.
//!
//! The script `run` starts it under QEMU. It prints through semihosting, and in whole numbers, since
//! formatting a float would add to the flash that it measures.
#![no_std]
#![no_main]

mod footprint;

use cortex_m_rt::entry;
use cortex_m_semihosting::{debug, hprintln};
use dhj::prelude::*;

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0].sin()],
    cost = |q: [f64; 1], u: [f64; 1]| q[0] * q[0] + u[0] * u[0],
)]
struct Servo;

const HORIZON: usize = 20;
const LEN: usize = Planner::<Servo, 1, 1>::storage_len(HORIZON);
const TICKS: usize = 12;
/// At this tick a load knocks the servo aside.
const KNOCK: usize = 4;

/// Runs the loop, and returns the gain `-u / q` of its last tick.
fn control(storage: &mut [f64]) -> Option<f64> {
    let mut planner = Planner::with_storage(Servo, HORIZON, storage);
    let (mut q, mut gain) = (1.5, 0.0);
    for tick in 0..TICKS {
        if tick == KNOCK {
            q -= 0.8;
        }
        // Each solve but the first starts from the plan before it.
        let u = planner.resolve([q]).ok()?.controls()[0][0];
        let [micro_q, micro_u] = [q, u].map(|x| (x * 1e6) as i32);
        hprintln!("tick {}: q = {}e-6, u = {}e-6", tick, micro_q, micro_u);
        (q, gain) = (q + u.sin(), -u / q);
    }
    Some(gain)
}

#[entry]
fn main() -> ! {
    // `entry` hands this over as a `&'static mut`, so the storage is not on the stack.
    static mut STORAGE: [f64; LEN] = [0.0; LEN];

    let gain = control(STORAGE);
    let stack = footprint::stack();
    hprintln!("flash: {} bytes", footprint::flash());
    hprintln!("stack: {} bytes", stack);
    hprintln!("storage: {} bytes", size_of_val(STORAGE));

    // Near rest the problem is linear, and its Riccati equation gives the golden ratio less 1.
    let expected = (5f64.sqrt() - 1.0) / 2.0;
    exit(gain.is_some_and(|gain| (gain - expected).abs() < 1e-3))
}

fn exit(is_right: bool) -> ! {
    debug::exit(if is_right { Ok(()) } else { Err(()) });
    loop {
        cortex_m::asm::wfi();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    exit(false)
}
