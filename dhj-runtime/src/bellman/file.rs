//! A cost-to-go as an `.npz` file. The manual's page on the Bellman loop states the format.

use core::iter::{once, repeat_n, repeat_with};
use std::path::Path;
use std::sync::Arc;
use std::vec::Vec;
use std::{format, vec};

use super::checkpoint::{Earlier, Snapshot};
use super::cost_to_go::CostToGo;
use super::equation::{Equation, Space};
use super::level::Level;
use super::noise::Noise;
use super::record::Record;
use super::settings::{Goal, Settings};
use super::tail::tail;
use super::thresholds::{FAR, SLACK};
use crate::control::ControlProblem;
use crate::error::{BellmanFailure, Error, FileFailure};
use crate::grid::{Axis, DEFAULT_MEMORY_LIMIT, Grid, LARGEST_VALUE, Spline};
use crate::output::npz::{Reader, Writer};
use crate::ranks::Ranks;

/// The version that is written. Every earlier one must go on loading.
const FORMAT_VERSION: usize = 2;

/// The array that marks the checkpoint of a stationary solve.
const UNFINISHED: &str = "unfinished";

/// The goals, by their numbers in a file.
const GOALS: [Goal; 3] = [Goal::Cost, Goal::Reach, Goal::Avoid];

impl<P, const N: usize, const M: usize> CostToGo<P, N, M> {
    /// Writes an `.npz` file that NumPy opens. A failure on the way leaves any old file whole.
    /// Symbolic links are followed, and a file that is replaced keeps its permissions.
    ///
    /// After a distributed solve all ranks call it, and rank 0 writes the file as the others send
    /// their parts.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.require_same(&"save")?;
        let levels: Vec<_> = self.record.levels.iter().map(Arc::as_ref).collect();
        let snapshot = Snapshot {
            space: self.equation.space(),
            steps: self.steps(),
            record: &self.record,
            levels: &levels,
            is_iterate: false,
        };
        write(&snapshot, path.as_ref())
    }
}

/// Adds an array to the file, on the rank that has it. The `numbers` are used up even after an
/// error, since other ranks wait to send theirs.
fn add(
    file: Option<Result<Writer, Error>>,
    (name, shape): (&str, &[usize]),
    mut numbers: impl Iterator<Item = f64>,
) -> Option<Result<Writer, Error>> {
    let file = file.map(|file| file?.stream(name, shape, &mut numbers));
    numbers.for_each(drop);
    file
}

pub(super) fn write<const N: usize, const M: usize>(
    snapshot: &Snapshot<'_, N, M>,
    path: &Path,
) -> Result<(), Error> {
    let (partition, record) = (snapshot.space.partition, snapshot.record);
    let (ranks, nodes) = (&partition.ranks, partition.slab.len());
    let header = (ranks.rank() == 0).then(|| write_header(snapshot, path));
    let mut file = ranks.agree(header.transpose())?.map(Ok);

    let levels = snapshot.levels.iter();
    let shape = &level_shape(levels.len(), &partition.grid)[..];
    let values = levels
        .clone()
        .flat_map(|level| partition.funnel(level.allowed_values()));
    file = add(file, ("values", shape), values);
    let controls = levels.clone().zip(record.first..).flat_map(|(level, k)| {
        let is_last = Some(k) == snapshot.steps;
        let blank = move |u| if is_last { [f64::NAN; M] } else { u };
        partition.funnel(level.allowed_controls().flat_map(blank))
    });
    file = add(file, ("controls", &[shape, &[M]].concat()), controls);
    let errors = record
        .errors
        .iter()
        .flat_map(|errors| partition.funnel(errors.iter().copied()));
    let errors_shape = if record.errors.is_empty() {
        &[0]
    } else {
        shape
    };
    file = add(file, ("error_estimates", errors_shape), errors);

    let forbidden = levels
        .clone()
        .map(|level| level.forbidden_count(partition))
        .sum();
    let margins = levels.clone().filter(|_| forbidden > 0).flat_map(|level| {
        let absent = repeat_n(-FAR, nodes - level.margins.len());
        partition.funnel(level.margins.iter().copied().chain(absent))
    });
    file = add(
        file,
        ("margins", if forbidden > 0 { shape } else { &[0] }),
        margins,
    );
    let continued = levels.flat_map(|level| {
        let forbidden = (0..nodes).filter(|&node| level.is_forbidden(node));
        partition
            .funnel(forbidden.flat_map(|node| once(level.values[node]).chain(level.controls[node])))
    });
    file = add(file, ("continued", &[forbidden, 1 + M]), continued);
    ranks.agree(file.map_or(Ok(()), |file| file?.finish()))
}

/// Starts a file with all arrays but those of the nodes.
fn write_header<const N: usize, const M: usize>(
    snapshot: &Snapshot<'_, N, M>,
    path: &Path,
) -> Result<Writer, Error> {
    let (settings, record) = (snapshot.space.settings, snapshot.record);
    let (axes, mut file) = (settings.grid.axes(), Writer::create(path)?);
    for (name, count) in [
        ("format_version", FORMAT_VERSION),
        ("spline_degree", settings.spline.degree()),
        ("search_points", settings.search.unwrap_or(0).min(1 << 30)),
        ("steps", snapshot.steps.unwrap_or(0)),
        ("first_level", record.first),
        ("planned_steps", record.planned),
        ("failed_nodes", record.failed),
        ("sweeps", record.sweeps),
        ("goal", settings.goal as usize),
    ] {
        file = file.stream(name, &[], [count as i64])?;
    }
    if snapshot.is_iterate {
        file = file.stream(UNFINISHED, &[], [true])?;
    }
    for (a, axis) in axes.iter().enumerate() {
        let coordinates = (0..axis.nodes()).map(|i| axis.node(i));
        file = file.stream(&format!("axis_{a}"), &[axis.nodes()], coordinates)?;
    }
    let (noise, len) = settings
        .noise
        .as_ref()
        .map_or((&[][..], 0), |noise| (&noise.points, noise.len));
    let points = noise.iter().flat_map(|(w, _)| &w[..len]).copied();
    file.vector("lower", &axes.map(|axis| axis.lower()))?
        .vector("upper", &axes.map(|axis| axis.upper()))?
        .stream("nodes", &[N], axes.map(|axis| axis.nodes() as i64))?
        .stream("periodic", &[N], axes.map(|axis| axis.is_periodic()))?
        .stream("stationary", &[], [snapshot.steps.is_none()])?
        .stream("extrapolate", &[], [settings.extrapolate])?
        .scalar("discount", settings.discount)?
        .scalar("error_bound", record.error_bound.unwrap_or(f64::NAN))?
        .vector("end", settings.end.as_ref().map_or(&[], |end| end))?
        .stream("noise_points", &[noise.len(), len], points)?
        .stream(
            "noise_weights",
            &[noise.len()],
            noise.iter().map(|point| point.1),
        )
}

fn level_shape<const N: usize>(levels: usize, grid: &Grid<N>) -> Vec<usize> {
    [&[levels][..], &grid.shape()].concat()
}

impl<P: ControlProblem<N, M>, const N: usize, const M: usize> CostToGo<P, N, M> {
    /// Reads what [`save`](Self::save) wrote for `problem`, also after NumPy has saved it again.
    ///
    /// # Errors
    /// The file is damaged, of a later version or of another problem size, or it would pass a
    /// memory limit of 4 GiB. It cannot tell whether `problem` has the formulas that were solved.
    pub fn load(problem: P, path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load_with_memory_limit(problem, path, DEFAULT_MEMORY_LIMIT)
    }

    /// As [`load`](Self::load), with a memory limit of `bytes`.
    pub fn load_with_memory_limit(
        problem: P,
        path: impl AsRef<Path>,
        bytes: u64,
    ) -> Result<Self, Error> {
        let mut file = Reader::open(path.as_ref())?;
        let (settings, steps) = read_settings::<N, M>(&mut file, bytes)?;
        if file.has(UNFINISHED) {
            let fault = "marks a stationary solve that had not converged; go on with `resume_from`";
            return Err(file.refuse(FileFailure::array(UNFINISHED, fault)));
        }
        let (problem, make_tail) = (
            Arc::new(problem),
            settings.end.map(|_| tail::<P, N, M> as _),
        );
        let equation = Equation::new(problem, settings, steps, make_tail, Ranks::default())?;
        let mut record = read_record(&mut file, &equation.space(), steps)?;
        if file.count("format_version")? > 1 && file.shape("error_estimates")? != [0] {
            let (grid, levels) = (&equation.settings.grid, record.levels.len());
            let nodes = grid.node_count();
            let mut errors = vec![vec![0.0; nodes]; levels];
            file.read(
                "error_estimates",
                &level_shape(levels, grid),
                &mut |i, error| errors[i / nodes][i % nodes] = error,
            )?;
            record.errors = errors.into();
        }
        Ok(Self::new(equation, record))
    }
}

/// Reads this rank's slab of an earlier solve on the grid of `space`.
pub(super) fn read_earlier<const N: usize, const M: usize>(
    space: &Space<'_, N, M>,
    path: &Path,
) -> Result<Earlier<N, M>, Error> {
    let (mut file, grid) = (Reader::open(path)?, &space.settings.grid);
    let (settings, steps) = read_settings::<N, M>(&mut file, grid.memory_limit())?;
    if settings.grid != *grid {
        return Err(BellmanFailure::setting(
            "a solve resumes on the grid that it began on",
        ));
    }
    let space = Space {
        settings: &settings,
        ..*space
    };
    let record = read_record(&mut file, &space, steps)?;
    Ok(Earlier {
        settings,
        steps,
        record,
    })
}

/// The settings, and the horizon unless the solve was stationary.
fn read_settings<const N: usize, const M: usize>(
    file: &mut Reader,
    limit: u64,
) -> Result<(Settings<N>, Option<usize>), Error> {
    let version = file.count("format_version")?;
    if !(1..=FORMAT_VERSION).contains(&version) {
        return Err(file.refuse(FileFailure::Version {
            found: version as u64,
            known: FORMAT_VERSION as u64,
        }));
    }
    for (what, array, expected) in [("states", "nodes", N), ("controls", "controls", M)] {
        let found = file.shape(array)?.pop().unwrap_or(0);
        if found != expected as u64 {
            return Err(file.refuse(FileFailure::ProblemSize {
                what,
                found,
                expected,
            }));
        }
    }
    let [lower, upper] = [file.vector::<N>("lower")?, file.vector("upper")?];
    let [nodes, periodic] = [file.vector::<N>("nodes")?, file.vector("periodic")?];
    let mut axes = [Axis::new(0.0, 0.0, 0); N];
    for a in 0..N {
        let axis = if periodic[a] == 0.0 {
            Axis::new
        } else {
            Axis::periodic
        };
        axes[a] = axis(lower[a], upper[a], file.whole("nodes", nodes[a])?);
    }
    let spline = match file.count("spline_degree")? {
        1 => Spline::Linear,
        3 => Spline::Cubic,
        5 => Spline::Quintic,
        _ => return Err(file.refuse(FileFailure::array("spline_degree", "is not 1, 3 or 5"))),
    };
    let free = file.shape("end")? == [0];
    let mut settings = Settings {
        grid: Grid::with_memory_limit(axes, limit)?,
        spline,
        discount: file.number("discount")?,
        extrapolate: file.count("extrapolate")? != 0,
        end: if free {
            None
        } else {
            Some(file.vector("end")?)
        },
        search: Some(file.count("search_points")?).filter(|&points| points > 0),
        goal: Goal::Cost,
        noise: None,
    };
    if version > 1 {
        let goal = GOALS.get(file.count("goal")?).copied();
        settings.goal =
            goal.ok_or_else(|| file.refuse(FileFailure::array("goal", "is not 0, 1 or 2")))?;
        settings.noise = read_noise(file, &settings.grid)?;
    }
    let (steps, is_finite) = (file.count("steps")?, file.count("stationary")? == 0);
    Ok((settings, is_finite.then_some(steps)))
}

fn read_noise<const N: usize>(file: &mut Reader, grid: &Grid<N>) -> Result<Option<Noise>, Error> {
    let [count, len] = match file.shape("noise_points")?[..] {
        [0, _] => return Ok(None),
        [count, len] => [count, len],
        _ => return Err(file.refuse(FileFailure::array("noise_points", "is not a matrix"))),
    };
    grid.check_memory(8.0 * count as f64 * (len as f64 + 6.0))?;
    let (count, len) = (count as usize, len as usize);
    let (mut points, mut weights) = (vec![0.0; count * len], vec![0.0; count]);
    file.read("noise_points", &[count, len], &mut |i, w| points[i] = w)?;
    file.read("noise_weights", &[count], &mut |i, weight| {
        weights[i] = weight
    })?;
    Ok(Some(Noise::from_rows(&points, len, &weights)))
}

fn read_record<const N: usize, const M: usize>(
    file: &mut Reader,
    space: &Space<'_, N, M>,
    steps: Option<usize>,
) -> Result<Record<N, M>, Error> {
    let settings = space.settings;
    let count = file
        .shape("values")?
        .first()
        .map_or(0, |&count| count as usize);
    Record::<N, M>::check_memory(space, count, 0)?;
    let (first, planned) = (file.count("first_level")?, file.count("planned_steps")?);
    let within = (first.saturating_add(count)).saturating_add(planned) <= steps.unwrap_or(0) + 1;
    if count == 0 || !within || settings.end.is_some() != (planned > 0) {
        return Err(file.refuse(FileFailure::array(
            "values",
            "has levels that do not fit the horizon",
        )));
    }
    let shape = level_shape(count, &settings.grid);
    file.expect("values", &shape)?;
    let levels = read_levels(file, space, &shape)?;
    Ok(Record {
        first,
        levels: levels.into_iter().map(Arc::new).collect(),
        planned,
        failed: file.count("failed_nodes")?,
        sweeps: file.count("sweeps")?,
        error_bound: Some(file.number("error_bound")?).filter(|bound| !bound.is_nan()),
        errors: Arc::default(),
    })
}

/// Reads the slab of each level. It asks nothing of the other ranks, which may have failed.
fn read_levels<const N: usize, const M: usize>(
    file: &mut Reader,
    space: &Space<'_, N, M>,
    shape: &[usize],
) -> Result<Vec<Level<N, M>>, Error> {
    let (nodes, slab) = (space.settings.grid.node_count(), &space.partition.slab);
    // The level of an entry, and its place in the slab if it is there.
    let place = |i: usize| {
        let node = Some(i % nodes).filter(|node| slab.contains(node))?;
        Some((i / nodes, node - slab.start))
    };
    let start = || Level::<N, M>::new(vec![space.limits.cold_start(); slab.len()]);
    let mut levels: Vec<_> = repeat_with(start).take(shape[0]).collect();
    file.read("values", shape, &mut |i, value| {
        if let Some((k, node)) = place(i) {
            levels[k].values[node] = value;
        }
    })?;
    file.read("controls", &[shape, &[M]].concat(), &mut |i, u| {
        if let Some((k, node)) = place(i / M).filter(|_| u.is_finite()) {
            levels[k].controls[node][i % M] = u;
        }
    })?;
    // How many nodes of each level are forbidden before the slab, in it and after it.
    let mut counts = vec![[0; 3]; levels.len()];
    if file.shape("margins")? != [0] {
        levels
            .iter_mut()
            .for_each(|level| level.margins = vec![0.0; slab.len()]);
        file.read("margins", shape, &mut |i, margin| {
            let margin = if margin.is_nan() {
                FAR
            } else {
                margin.clamp(-FAR, FAR)
            };
            let side = usize::from(i % nodes >= slab.start) + usize::from(i % nodes >= slab.end);
            counts[i / nodes][side] += usize::from(margin > SLACK);
            if let Some((k, node)) = place(i) {
                levels[k].margins[node] = margin;
            }
        })?;
    }
    let continued = read_continued(file, &counts, 1 + M)?;
    let mut continued = continued.chunks(1 + M);
    for (level, counts) in levels.iter_mut().zip(counts) {
        for node in 0..slab.len() {
            let forbidden = level.is_forbidden(node);
            if forbidden && let Some([value, control @ ..]) = continued.next() {
                level.values[node] = *value;
                if control.iter().all(|u| u.is_finite()) {
                    level.controls[node].copy_from_slice(control);
                }
            }
            let value = level.values[node];
            if value.abs() > LARGEST_VALUE || value.is_nan() && !forbidden {
                let node = slab.start + node;
                let fault =
                    format!("holds {value:?} at node {node}, where a finite number belongs");
                return Err(file.refuse(FileFailure::array("values", fault)));
            }
        }
        if counts == [0; 3] {
            level.margins = Vec::new();
        }
    }
    Ok(levels)
}

/// The slab's rows of `continued`, given the `counts` of each level's rows before, in and after it.
fn read_continued(
    file: &mut Reader,
    counts: &[[usize; 3]],
    width: usize,
) -> Result<Vec<f64>, Error> {
    // For each level, the slab's entries in the file and how many it has before them.
    let (mut runs, mut rows, mut own_rows) = (Vec::new(), 0, 0);
    for [before, own, after] in counts {
        runs.push((
            (rows + before) * width..(rows + before + own) * width,
            own_rows * width,
        ));
        (rows, own_rows) = (rows + before + own + after, own_rows + own);
    }
    let mut continued = vec![0.0; own_rows * width];
    file.read("continued", &[rows, width], &mut |i, value| {
        let run = runs.get(runs.partition_point(|run| run.0.end <= i));
        if let Some((entries, earlier)) = run.filter(|run| run.0.contains(&i)) {
            continued[earlier + i - entries.start] = value;
        }
    })?;
    Ok(continued)
}
