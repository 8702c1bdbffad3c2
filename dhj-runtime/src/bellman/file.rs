//! A cost-to-go as an `.npz` file. The manual's page on the Bellman loop states the format.

use core::iter::{once, repeat_n};
use std::path::Path;
use std::sync::Arc;
use std::vec::Vec;
use std::{format, vec};

use super::cost_to_go::CostToGo;
use super::equation::Equation;
use super::level::Level;
use super::noise::Noise;
use super::record::Record;
use super::settings::{Goal, Settings};
use super::tail::tail;
use super::thresholds::FAR;
use crate::control::ControlProblem;
use crate::error::{Error, FileFailure};
use crate::grid::{Axis, DEFAULT_MEMORY_LIMIT, Grid, LARGEST_VALUE, Spline};
use crate::output::npz::{Reader, Writer};

/// The version that is written. Every earlier one must go on loading.
const FORMAT_VERSION: usize = 2;

/// The goals, by their numbers in a file.
const GOALS: [Goal; 3] = [Goal::Cost, Goal::Reach, Goal::Avoid];

impl<P, const N: usize, const M: usize> CostToGo<P, N, M> {
    /// Writes an `.npz` file that NumPy opens. A failure on the way leaves any old file whole.
    /// Symbolic links are followed, and a file that is replaced keeps its permissions.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let (settings, record) = (&self.equation.settings, &self.record);
        let (axes, nodes) = (settings.grid.axes(), settings.grid.node_count());
        let mut file = Writer::create(path)?;
        for (name, count) in [
            ("format_version", FORMAT_VERSION),
            ("spline_degree", settings.spline.degree()),
            ("search_points", settings.search.unwrap_or(0).min(1 << 30)),
            ("steps", self.steps().unwrap_or(0)),
            ("first_level", record.first),
            ("planned_steps", record.planned),
            ("failed_nodes", record.failed),
            ("sweeps", record.sweeps),
            ("goal", settings.goal as usize),
        ] {
            file = file.stream(name, &[], [count as i64])?;
        }
        for (a, axis) in axes.iter().enumerate() {
            let coordinates = (0..axis.nodes()).map(|i| axis.node(i));
            file = file.stream(&format!("axis_{a}"), &[axis.nodes()], coordinates)?;
        }
        let (levels, shape) = (
            record.levels.iter(),
            level_shape(record.levels.len(), &settings.grid),
        );
        let controls = levels.clone().zip(record.first..).flat_map(|(level, k)| {
            let last = Some(k) == self.steps();
            level
                .allowed_controls()
                .flat_map(move |u| if last { [f64::NAN; M] } else { u })
        });
        let margins = levels.clone().flat_map(|level| {
            let absent = repeat_n(-FAR, nodes - level.margins.len());
            level.margins.iter().copied().chain(absent)
        });
        let continued = levels.clone().flat_map(|level| {
            let forbidden = (0..nodes).filter(|&node| level.is_forbidden(node));
            forbidden.flat_map(|node| once(level.values[node]).chain(level.controls[node]))
        });
        let forbidden = levels.clone().map(|level| level.forbidden_count()).sum();
        let margins_shape = if forbidden > 0 { &shape[..] } else { &[0] };
        let errors_shape = if record.errors.is_empty() {
            &[0]
        } else {
            &shape[..]
        };
        let (noise, len) = settings
            .noise
            .as_ref()
            .map_or((&[][..], 0), |noise| (&noise.points, noise.len));
        let points = noise.iter().flat_map(|(w, _)| &w[..len]).copied();
        file.vector("lower", &axes.map(|axis| axis.lower()))?
            .vector("upper", &axes.map(|axis| axis.upper()))?
            .stream("nodes", &[N], axes.map(|axis| axis.nodes() as i64))?
            .stream("periodic", &[N], axes.map(|axis| axis.is_periodic()))?
            .stream("stationary", &[], [self.steps().is_none()])?
            .stream("extrapolate", &[], [settings.extrapolate])?
            .scalar("discount", settings.discount)?
            .scalar("error_bound", record.error_bound.unwrap_or(f64::NAN))?
            .vector("end", settings.end.as_ref().map_or(&[], |end| end))?
            .stream(
                "values",
                &shape,
                levels.clone().flat_map(|level| level.allowed_values()),
            )?
            .stream("controls", &[&shape[..], &[M]].concat(), controls)?
            .stream("noise_points", &[noise.len(), len], points)?
            .stream(
                "noise_weights",
                &[noise.len()],
                noise.iter().map(|point| point.1),
            )?
            .stream(
                "error_estimates",
                errors_shape,
                record.errors.iter().flatten().copied(),
            )?
            .stream(
                "margins",
                margins_shape,
                margins.take(margins_shape.iter().product()),
            )?
            .stream("continued", &[forbidden, 1 + M], continued)?
            .finish()
    }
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
        let mut settings = read_settings::<N, M>(&mut file, bytes)?;
        let is_first_version = file.count("format_version")? == 1;
        if !is_first_version {
            let goal = GOALS.get(file.count("goal")?).copied();
            settings.goal =
                goal.ok_or_else(|| file.refuse(FileFailure::array("goal", "is not 0, 1 or 2")))?;
            settings.noise = read_noise(&mut file, &settings.grid)?;
        }
        let steps = Some(file.count("steps")?);
        let steps = if file.count("stationary")? == 0 {
            steps
        } else {
            None
        };
        let make_tail = settings.end.map(|_| tail::<P, N, M> as _);
        let equation = Equation::new(Arc::new(problem), settings, steps, make_tail)?;
        let mut record = read_record(
            &mut file,
            &equation.settings,
            steps,
            equation.limits.cold_start(),
        )?;
        if !is_first_version && file.shape("error_estimates")? != [0] {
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

fn read_settings<const N: usize, const M: usize>(
    file: &mut Reader,
    limit: u64,
) -> Result<Settings<N>, Error> {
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
    Ok(Settings {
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
    })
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
    settings: &Settings<N>,
    steps: Option<usize>,
    cold_start: [f64; M],
) -> Result<Record<N, M>, Error> {
    let count = file
        .shape("values")?
        .first()
        .map_or(0, |&count| count as usize);
    Record::<N, M>::check_memory(settings, count, 0)?;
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
    let levels = read_levels(file, &shape, cold_start)?;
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

fn read_levels<const N: usize, const M: usize>(
    file: &mut Reader,
    shape: &[usize],
    cold_start: [f64; M],
) -> Result<Vec<Level<N, M>>, Error> {
    let nodes: usize = shape[1..].iter().product();
    let mut levels = vec![Level::<N, M>::new(vec![cold_start; nodes]); shape[0]];
    file.read("values", shape, &mut |i, value| {
        levels[i / nodes].values[i % nodes] = value
    })?;
    file.read("controls", &[shape, &[M]].concat(), &mut |i, u| {
        if u.is_finite() {
            levels[i / M / nodes].controls[i / M % nodes][i % M] = u;
        }
    })?;
    if file.shape("margins")? != [0] {
        levels
            .iter_mut()
            .for_each(|level| level.margins = vec![0.0; nodes]);
        file.read("margins", shape, &mut |i, margin| {
            levels[i / nodes].margins[i % nodes] = if margin.is_nan() {
                FAR
            } else {
                margin.clamp(-FAR, FAR)
            };
        })?;
    }
    let forbidden = levels.iter().map(Level::forbidden_count).sum();
    let mut continued = vec![0.0; forbidden * (1 + M)];
    file.read("continued", &[forbidden, 1 + M], &mut |i, value| {
        continued[i] = value
    })?;
    let mut continued = continued.chunks(1 + M);
    for level in &mut levels {
        for node in 0..nodes {
            let forbidden = level.is_forbidden(node);
            if forbidden && let Some([value, control @ ..]) = continued.next() {
                level.values[node] = *value;
                if control.iter().all(|u| u.is_finite()) {
                    level.controls[node].copy_from_slice(control);
                }
            }
            let value = level.values[node];
            if value.abs() > LARGEST_VALUE || value.is_nan() && !forbidden {
                let fault =
                    format!("holds {value:?} at node {node}, where a finite number belongs");
                return Err(file.refuse(FileFailure::array("values", fault)));
            }
        }
        level.trim();
    }
    Ok(levels)
}
