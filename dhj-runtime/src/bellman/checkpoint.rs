//! Saving a solve on its way, and going on from what was saved.
//!
//! The functions that touch files are held as pointers, so only a program that asks for them
//! compiles them.

use std::path::{Path, PathBuf};

use super::cost_to_go::CostToGo;
use super::equation::Space;
use super::level::Level;
use super::record::Record;
use super::settings::Settings;
use crate::error::Error;

/// What a file is written from.
#[cfg_attr(not(feature = "npz"), allow(dead_code))]
pub(super) struct Snapshot<'a, const N: usize, const M: usize> {
    pub space: Space<'a, N, M>,
    /// `None` for a stationary solve.
    pub steps: Option<usize>,
    /// All of it but its levels is written.
    pub record: &'a Record<N, M>,
    pub levels: &'a [&'a Level<N, M>],
    /// Whether it is an iterate of a stationary solve, and so no solution.
    pub is_iterate: bool,
}

/// Where and how often a solve is saved.
#[derive(Clone)]
pub(super) struct Checkpoint<const N: usize, const M: usize> {
    pub path: PathBuf,
    /// The sweeps from one to the next.
    pub every: usize,
    pub write: fn(&Snapshot<'_, N, M>, &Path) -> Result<(), Error>,
}

impl<const N: usize, const M: usize> Checkpoint<N, M> {
    /// Saves `snapshot`, if that is due after so many `sweeps`.
    pub fn offer(&self, sweeps: usize, snapshot: &Snapshot<'_, N, M>) -> Result<(), Error> {
        if sweeps.is_multiple_of(self.every) {
            (self.write)(snapshot, &self.path)?;
        }
        Ok(())
    }
}

/// An earlier solve, with this rank's slab of its levels.
pub(super) struct Earlier<const N: usize, const M: usize> {
    pub settings: Settings<N>,
    pub steps: Option<usize>,
    pub record: Record<N, M>,
}

/// Reads an earlier solve on the same grid.
pub(super) type Read<const N: usize, const M: usize> =
    fn(&Space<'_, N, M>, &Path) -> Result<Earlier<N, M>, Error>;

/// What a solve goes on from.
pub(super) enum Start<P, const N: usize, const M: usize> {
    Result(CostToGo<P, N, M>),
    #[cfg_attr(not(feature = "npz"), allow(dead_code))]
    File(PathBuf, Read<N, M>),
}

impl<P, const N: usize, const M: usize> Start<P, N, M> {
    pub fn earlier(&self, space: &Space<'_, N, M>) -> Result<Earlier<N, M>, Error> {
        match self {
            Self::File(path, read) => read(space, path),
            Self::Result(CostToGo {
                equation, record, ..
            }) => Ok(Earlier {
                settings: equation.settings.clone(),
                steps: equation.steps,
                record: record.part(&equation.partition.slab, &space.partition.slab)?,
            }),
        }
    }
}

impl<P, const N: usize, const M: usize> Clone for Start<P, N, M> {
    fn clone(&self) -> Self {
        match self {
            Self::Result(result) => Self::Result(result.clone()),
            Self::File(path, read) => Self::File(path.clone(), *read),
        }
    }
}
