//! What the benchmarks share: a timer, a way to run a peer, and the rows of the table.
#![allow(dead_code)]

use std::collections::HashMap;
use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

/// Whether the command line selects the case `name`: all do when it names none.
pub fn selected(name: &str) -> bool {
    let mut filters = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .peekable();
    filters.peek().is_none() || filters.any(|filter| name.contains(&filter))
}

/// The shortest of `repeats` runs, in seconds: the peers are timed the same way.
pub fn best_time<T>(repeats: usize, mut run: impl FnMut() -> T) -> f64 {
    (0..repeats)
        .map(|_| {
            let start = Instant::now();
            black_box(run());
            start.elapsed().as_secs_f64()
        })
        .fold(f64::INFINITY, f64::min)
}

/// [`best_time`] of two rivals, in alternation so that both meet the same machine.
pub fn best_times<A, B>(
    repeats: usize,
    mut first: impl FnMut() -> A,
    mut second: impl FnMut() -> B,
) -> (f64, f64) {
    (0..repeats).fold((f64::INFINITY, f64::INFINITY), |(a, b), _| {
        (
            a.min(best_time(1, &mut first)),
            b.min(best_time(1, &mut second)),
        )
    })
}

/// Runs `body` with `threads` worker threads.
pub fn on_threads<T: Send>(threads: usize, body: impl FnOnce() -> T + Send) -> T {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.expect("a thread pool").install(body)
}

/// A line `PROBLEM SOLVER key=number ...` printed by a peer's script.
pub struct PeerResult {
    pub problem: String,
    pub solver: String,
    pub values: HashMap<String, f64>,
}

/// Runs `benches/peers/<script>` with the Python that `DHJ_PYTHON` names.
///
/// Without that variable there are no peers, and the list is empty.
pub fn peer(script: &str, arguments: &[&str]) -> Vec<PeerResult> {
    let Some(python) = std::env::var_os("DHJ_PYTHON") else {
        eprintln!("{script} is skipped: `benches/run` installs the peers");
        return Vec::new();
    };
    let path = format!("{}/benches/peers/{script}", env!("CARGO_MANIFEST_DIR"));
    let output = Command::new(python).arg(path).args(arguments).output();
    let output = output.expect("DHJ_PYTHON names a Python");
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{script} failed:\n{errors}");
    let parse = |line: &str| {
        let mut words = line.split_whitespace();
        let (problem, solver) = (words.next()?.to_owned(), words.next()?.to_owned());
        let values: HashMap<_, _> = words
            .filter_map(|word| word.split_once('='))
            .filter_map(|(key, value)| Some((key.to_owned(), value.parse().ok()?)))
            .collect();
        (!values.is_empty()).then_some(PeerResult {
            problem,
            solver,
            values,
        })
    };
    String::from_utf8_lossy(&output.stdout)
        .lines()
        .filter_map(parse)
        .collect()
}

/// A time with its unit.
pub fn duration(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (scale, unit) = units
        .into_iter()
        .find(|&(scale, _)| seconds >= scale)
        .unwrap_or((1e-9, "ns"));
    let value = seconds / scale;
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$} {unit}")
}

/// Prints one row of the table: what, dhj, baseline, ratio, target, and whether it is met.
pub fn row(what: &str, ours: &str, baseline: &str, ratio: &str, target: &str, met: bool) {
    let verdict = if met { "met" } else { "**short**" };
    println!("| {what} | {ours} | {baseline} | {ratio} | {target} | {verdict} |");
}

/// A row for a time that should be `target` times shorter than the baseline's.
pub fn faster(what: &str, ours: f64, baseline: &str, theirs: f64, target: f64) {
    let ratio = theirs / ours;
    let verdict = [format!("{ratio:.2} × faster"), format!("≥ {target}")];
    time_row(what, ours, baseline, theirs, verdict, ratio >= target);
}

/// A row for a time that should be at most `target` times the baseline's.
pub fn at_most(what: &str, ours: f64, baseline: &str, theirs: f64, target: f64) {
    let ratio = ours / theirs;
    let verdict = [format!("{ratio:.2} × the time"), format!("≤ {target}")];
    time_row(what, ours, baseline, theirs, verdict, ratio <= target);
}

fn time_row(what: &str, ours: f64, baseline: &str, theirs: f64, ratio: [String; 2], met: bool) {
    let baseline = format!("{baseline} {}", duration(theirs));
    row(what, &duration(ours), &baseline, &ratio[0], &ratio[1], met);
}
