//! Telling the user how far a solve has got.

use core::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::{BellmanFailure, Error};

/// How far a solve has got.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Progress {
    /// How many sweeps over the grid are complete.
    pub sweeps: usize,
    /// The share of the work that is done; for a stationary solve, of the digits asked for.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    pub fraction: f64,
    /// The largest change of a value in the last sweep of a stationary solve.
    #[cfg_attr(feature = "serde", serde(default, with = "crate::serde_array::option"))]
    pub residual: Option<f64>,
}

pub(super) type Callback<'a> = Arc<Mutex<dyn FnMut(&Progress) -> ControlFlow<()> + Send + 'a>>;

/// How many units a bar has.
#[cfg(feature = "progress")]
const UNITS: u64 = 10_000;

/// The progress of one solve, and who hears of it.
pub(super) struct Monitor<'m, 'a> {
    pub progress: Progress,
    /// The share of the work that one sweep is; zero if that is not known.
    pub share: f64,
    callback: Option<&'m Callback<'a>>,
    #[cfg(feature = "progress")]
    bar: Option<indicatif::ProgressBar>,
}

impl<'m, 'a> Monitor<'m, 'a> {
    pub fn new(callback: Option<&'m Callback<'a>>) -> Self {
        Self {
            progress: Progress {
                sweeps: 0,
                fraction: 0.0,
                residual: None,
            },
            share: 0.0,
            callback,
            #[cfg(feature = "progress")]
            bar: None,
        }
    }

    #[cfg(feature = "progress")]
    pub fn with_bar(mut self, shown: bool) -> Self {
        self.bar = shown.then(|| crate::output::progress::styled(UNITS));
        self
    }

    /// Reports that `done` of the `chunks` of the current sweep are complete.
    pub fn report(&mut self, done: usize, chunks: usize) -> Result<(), Error> {
        if self.share > 0.0 {
            let sweeps = self.progress.sweeps as f64 + done as f64 / chunks as f64;
            self.progress.fraction = (sweeps * self.share).clamp(self.progress.fraction, 1.0);
        }
        self.progress.sweeps += usize::from(done == chunks);
        #[cfg(feature = "progress")]
        if let Some(bar) = &self.bar {
            bar.set_position((self.progress.fraction * UNITS as f64) as u64);
        }
        let Some(callback) = self.callback else {
            return Ok(());
        };
        let sweeps = self.progress.sweeps;
        match callback.lock().unwrap_or_else(PoisonError::into_inner)(&self.progress) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(BellmanFailure::Cancelled { sweeps }.into()),
        }
    }
}
