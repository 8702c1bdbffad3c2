//! Why an `.npz` file could not be written or read.

use std::path::{Path, PathBuf};
use std::string::String;

use super::Error;

/// The cause of an [`Error::File`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FileFailure {
    /// The operating system reported an error, or the path does not lead to a regular file.
    #[error("{message}")]
    #[non_exhaustive]
    Io {
        /// The kind of its error.
        kind: std::io::ErrorKind,
        /// Its message.
        message: String,
    },
    /// The file is not a whole archive of arrays.
    #[error("the file is truncated, damaged or not an .npz archive: {detail}")]
    #[non_exhaustive]
    Damaged {
        /// What is wrong with it.
        detail: String,
    },
    /// An array is missing, or has the wrong name, shape, type or contents.
    #[error("the array `{name}` {fault}")]
    #[non_exhaustive]
    Array {
        /// The array.
        name: String,
        /// What is wrong with it.
        fault: String,
    },
    /// A later release wrote the file.
    #[error("the file has format version {found}, and this release reads up to version {known}")]
    #[non_exhaustive]
    Version {
        /// The file's version.
        found: u64,
        /// The latest that this release reads.
        known: u64,
    },
    /// The file was saved from a problem of another size.
    #[error(
        "the file is of another problem size: it has {found} {what}, and the problem has {expected}"
    )]
    #[non_exhaustive]
    ProblemSize {
        /// `"states"` or `"controls"`.
        what: &'static str,
        /// How many the file has.
        found: u64,
        /// How many the problem has.
        expected: usize,
    },
}

impl FileFailure {
    pub(crate) fn array(name: &str, fault: impl Into<String>) -> Self {
        Self::Array {
            name: name.into(),
            fault: fault.into(),
        }
    }

    pub(crate) fn damaged(detail: impl core::fmt::Display) -> Self {
        Self::Damaged {
            detail: std::format!("{detail}"),
        }
    }

    pub(crate) fn at(self, path: &Path) -> Error {
        Error::File {
            path: PathBuf::from(path),
            cause: std::boxed::Box::new(self),
        }
    }
}

impl From<std::io::Error> for FileFailure {
    fn from(error: std::io::Error) -> Self {
        Self::Io {
            kind: error.kind(),
            message: std::format!("{error}"),
        }
    }
}
