//! Loads a saved cost-to-go that the input has damaged, and reads it if it loads.
//!
//! Damage goes either into the archive or, past its checksums, into the arrays inside.
#![no_main]

use std::io::{Cursor, Read, Write};
use std::path::PathBuf;
use std::sync::LazyLock;

use dhj::prelude::*;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + 0.5 * u[0]],
    cost = |q: [f64; 1], u: [f64; 1]| q[0] * q[0] + u[0] * u[0],
    control_bounds = || [(-1.0, 1.0)],
    state_bounds = || [(-0.8, 2.0)],
)]
struct Walk;

static PATH: LazyLock<PathBuf> =
    LazyLock::new(|| std::env::temp_dir().join(format!("dhj-fuzz-{}.npz", std::process::id())));

/// A file of a finite horizon, of a fixed end, and of a stationary problem.
static FILES: LazyLock<[Vec<u8>; 3]> = LazyLock::new(|| {
    let grid = Grid::new([Axis::new(-1.0, 1.0, 9)]).unwrap();
    let bellman = || Bellman::new(&Walk, &grid);
    let solved = [
        bellman().solve(2),
        bellman().end_at([0.0]).solve(3),
        bellman().discount(0.5).solve_stationary(1e-6),
    ];
    solved.map(|j| {
        j.unwrap().save(&*PATH).unwrap();
        std::fs::read(&*PATH).unwrap()
    })
});

/// Overwrites, inserts or cuts at a place counted from the end, where the numbers lie.
fn damage(bytes: &mut Vec<u8>, [kind, low, high, new @ ..]: [u8; 11]) {
    let at = bytes.len() - usize::from(u16::from_le_bytes([low, high])) % (bytes.len() + 1);
    let new = &new[..1 << (kind & 3)];
    match kind >> 2 {
        0 => bytes.truncate(at),
        1 => drop(bytes.splice(at..at, new.iter().copied())),
        _ => bytes[at..]
            .iter_mut()
            .zip(new)
            .for_each(|(old, new)| *old = *new),
    }
}

fn damage_arrays(file: &[u8], edits: &[[u8; 12]]) -> Vec<u8> {
    let mut old = ZipArchive::new(Cursor::new(file)).unwrap();
    let (count, mut new) = (old.len(), ZipWriter::new(Cursor::new(Vec::new())));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for i in 0..count {
        let (mut entry, mut bytes) = (old.by_index(i).unwrap(), Vec::new());
        entry.read_to_end(&mut bytes).unwrap();
        for &[_, edit @ ..] in edits
            .iter()
            .filter(|edit| usize::from(edit[0]) % count == i)
        {
            damage(&mut bytes, edit);
        }
        new.start_file(String::from_utf8_lossy(entry.name_raw()), stored)
            .unwrap();
        new.write_all(&bytes).unwrap();
    }
    new.finish().unwrap().into_inner()
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&first, edits)) = data.split_first() else {
        return;
    };
    let (mut file, edits) = (FILES[usize::from(first) % 3].clone(), edits.as_chunks().0);
    if first < 192 {
        file = damage_arrays(&file, edits);
    } else {
        edits
            .iter()
            .for_each(|&[_, edit @ ..]| damage(&mut file, edit));
    }
    std::fs::write(&*PATH, file).unwrap();
    let loaded = CostToGo::load_with_memory_limit(&Walk, &*PATH, 1 << 26);
    std::fs::remove_file(&*PATH).unwrap();
    if let Ok(j) = loaded {
        for k in 0..3 {
            assert!(!j.value(k, [0.3]).is_ok_and(f64::is_nan));
            assert!(!j.control(k, [-0.7]).is_ok_and(|[u]| u.is_nan()));
        }
    }
});
