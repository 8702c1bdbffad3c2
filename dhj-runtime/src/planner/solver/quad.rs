//! Arithmetic on the four steps of a block.

use crate::numeric::vector::larger;
use crate::planner::layout::{BLOCK, Quad};

pub const ZERO: Quad = [0.0; BLOCK];

/// `value(step)` at each step.
#[inline(always)]
pub fn each(value: impl Fn(usize) -> f64) -> Quad {
    if cfg!(any(not(target_os = "none"), target_pointer_width = "64")) {
        return [value(0), value(1), value(2), value(3)];
    }
    // On a microcontroller, unrolling would only take four times the flash. So the count is hidden.
    let mut quad = ZERO;
    for step in 0..core::hint::black_box(BLOCK) {
        quad[step % BLOCK] = value(step % BLOCK);
    }
    quad
}

/// `sum += term(step)`.
#[inline(always)]
pub fn add(sum: &mut Quad, term: impl Fn(usize) -> f64) {
    *sum = each(|l| sum[l] + term(l));
}

/// `most = max(most, term(step))`, ignoring NaN.
#[inline(always)]
pub fn raise(most: &mut Quad, term: impl Fn(usize) -> f64) {
    *most = each(|l| larger(most[l], term(l)));
}

#[inline(always)]
pub fn largest(quad: Quad) -> f64 {
    larger(larger(quad[0], quad[1]), larger(quad[2], quad[3]))
}

#[inline(always)]
pub fn total(quad: Quad) -> f64 {
    (quad[0] + quad[1]) + (quad[2] + quad[3])
}

#[inline(always)]
pub fn is_zero(quad: &Quad) -> bool {
    quad.iter().fold(0, |bits, x| bits | x.to_bits()) << 1 == 0
}

/// Number `j` of a table, one step before those of `block`.
#[inline(always)]
pub fn previous(table: &[Quad], width: usize, block: usize, j: usize) -> Quad {
    let now = table[block * width + j];
    let before = block
        .checked_sub(1)
        .map_or(0.0, |b| table[b * width + j][3]);
    [before, now[0], now[1], now[2]]
}

/// Number `j` of a table, one step after those of `block`.
#[inline(always)]
pub fn following(table: &[Quad], width: usize, block: usize, j: usize) -> Quad {
    let now = table[block * width + j];
    let after = table
        .get((block + 1) * width + j)
        .map_or(0.0, |next| next[0]);
    [now[1], now[2], now[3], after]
}

/// Number `j` of a table along the horizon.
#[inline(always)]
pub fn column(table: &[Quad], width: usize, j: usize) -> impl Iterator<Item = &Quad> {
    table[j..].iter().step_by(width)
}

/// The largest magnitude of number `j` of a table, ignoring NaN.
#[inline(always)]
pub fn peak(table: &[Quad], width: usize, j: usize) -> f64 {
    let mut most = ZERO;
    column(table, width, j).for_each(|quad| raise(&mut most, |l| quad[l].abs()));
    largest(most)
}
