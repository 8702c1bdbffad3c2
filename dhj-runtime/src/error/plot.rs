//! Why a figure could not be saved.

use std::boxed::Box;

/// The cause of an [`Error::Plot`](super::Error::Plot).
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PlotFailure {
    /// The file's name ends in neither `.png` nor `.svg`.
    #[error("a figure's file name must end in .png or .svg")]
    Format,
    /// A panel has nothing to show.
    #[error("panel {panel} has no point that is finite, and positive on a logarithmic axis")]
    #[non_exhaustive]
    Empty {
        /// Which panel, from the left.
        panel: usize,
    },
    /// A setting is out of range.
    #[error("panel {panel}: {requirement}")]
    #[non_exhaustive]
    Setting {
        /// Which panel, from the left.
        panel: usize,
        /// What the setting must be.
        requirement: &'static str,
    },
    /// Drawing or writing failed.
    #[error("cannot write the figure: {0}")]
    Output(Box<str>),
}
