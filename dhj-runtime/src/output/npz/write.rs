//! Writing named arrays to an archive.

use core::fmt;
use std::collections::BTreeSet;
use std::format;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::string::String;
use std::vec::Vec;

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::dtype::Element;
use super::header::Header;
use super::sink::Sink;
use crate::error::{Error, FileFailure};
use crate::mechanics::State;
use crate::output::replace::Replacement;

/// The most axes that NumPy gives an array.
const MAX_AXES: usize = 64;

/// Writes named arrays to a file that `numpy.load` opens.
///
/// They go to a temporary file, which [`finish`](Self::finish) renames. A writer that fails, or is
/// dropped before that, removes it and leaves any old file as it was. Symbolic links are
/// followed, and a file that is replaced keeps its permissions.
#[must_use = "nothing is saved until `finish`"]
pub struct Writer {
    archive: ZipWriter<Sink>,
    path: PathBuf,
    names: BTreeSet<String>,
}

impl Writer {
    /// Starts the file `path`. A relative path is resolved now.
    ///
    /// # Errors
    /// The path leads to something other than a regular file, or it cannot be written.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let file = Replacement::begin(path).map_err(|error| FileFailure::from(error).at(path))?;
        Ok(Self {
            archive: ZipWriter::new(Sink::new(file)),
            path: path.into(),
            names: BTreeSet::new(),
        })
    }

    /// Adds an array of any shape, with its last axis fastest in `values`.
    ///
    /// # Errors
    /// The name is empty or taken, the shape does not hold `values`, or the write fails. To NumPy,
    /// `x` and `x.npy` are one name.
    pub fn array(self, name: &str, shape: &[usize], values: &[f64]) -> Result<Self, Error> {
        let len = shape.iter().try_fold(1usize, |len, &n| len.checked_mul(n));
        if len != Some(values.len()) {
            let fault = format!("has {} values, but the shape {shape:?}", values.len());
            return Err(FileFailure::array(name, fault).at(&self.path));
        }
        self.stream(name, shape, values.iter().copied())
    }

    /// Adds one number.
    pub fn scalar(self, name: &str, value: f64) -> Result<Self, Error> {
        self.array(name, &[], &[value])
    }

    /// Adds an array of one axis.
    pub fn vector(self, name: &str, values: &[f64]) -> Result<Self, Error> {
        self.array(name, &[values.len()], values)
    }

    /// Adds an array with a row for each of `rows`, such as a plan's states or controls.
    pub fn rows<const N: usize>(self, name: &str, rows: &[[f64; N]]) -> Result<Self, Error> {
        self.array(name, &[rows.len(), N], rows.as_flattened())
    }

    /// Adds `<name>_k`, `<name>_q` and `<name>_p`, with a row for each state.
    pub fn orbit<const N: usize>(self, name: &str, states: &[State<N>]) -> Result<Self, Error> {
        let (shape, states) = ([states.len(), N], states.iter());
        self.stream(
            &format!("{name}_k"),
            &shape[..1],
            states.clone().map(|z| z.k),
        )?
        .stream(
            &format!("{name}_q"),
            &shape,
            states.clone().flat_map(|z| z.q),
        )?
        .stream(&format!("{name}_p"), &shape, states.flat_map(|z| z.p))
    }

    /// Adds an array whose `values` fill `shape`.
    pub(crate) fn stream<T: Element>(
        mut self,
        name: &str,
        shape: &[usize],
        values: impl IntoIterator<Item = T>,
    ) -> Result<Self, Error> {
        if let Some(fault) = self.name_fault(name).or_else(|| shape_fault(shape)) {
            return Err(FileFailure::array(name, fault).at(&self.path));
        }
        self.names.insert(name.into());
        let shape: Vec<u64> = shape.iter().map(|&n| n as u64).collect();
        let write = || -> io::Result<()> {
            let bytes = shape.iter().fold(8.0, |bytes, &n| bytes * n as f64);
            let options = SimpleFileOptions::default()
                .compression_method(CompressionMethod::Stored)
                .large_file(bytes > 2e9);
            self.archive.start_file(format!("{name}.npy"), options)?;
            let mut buffer = BufWriter::with_capacity(1 << 16, &mut self.archive);
            let header = Header {
                descr: T::DESCR.into(),
                fortran_order: false,
                shape,
            };
            buffer.write_all(&header.to_bytes())?;
            let mut count = 0;
            for value in values {
                buffer.write_all(value.bytes().as_ref())?;
                count += 1;
            }
            if count != header.len() {
                return Err(io::Error::other(format!(
                    "`{name}` does not fill its shape"
                )));
            }
            buffer.flush()
        };
        let written = write().map_err(FileFailure::from);
        let deferred = self.archive.get_ref().map_or(Ok(()), Sink::check);
        deferred
            .and(written)
            .map_err(|cause| cause.at(&self.path))?;
        Ok(self)
    }

    /// Why NumPy could not find an array by this name.
    fn name_fault(&self, name: &str) -> Option<String> {
        if name.is_empty() || name.len() > 1000 || self.names.contains(name) {
            return Some("needs a name of its own, of 1 to 1000 bytes".into());
        }
        if name.contains('\0') {
            return Some("has a NUL in its name, where NumPy would cut it".into());
        }
        // The array `x` is the entry `x.npy`, and NumPy looks an array up by either.
        let shorter = name
            .strip_suffix(".npy")
            .and_then(|stem| self.names.get(stem));
        let other = shorter.or_else(|| self.names.get(&format!("{name}.npy")))?;
        Some(format!(
            "needs a name of its own: to NumPy it collides with `{other}`"
        ))
    }

    /// Writes the file to the disk and gives it its name.
    pub fn finish(self) -> Result<(), Error> {
        let finish = || self.archive.finish().map_err(io::Error::from)?.commit();
        finish().map_err(|cause| cause.at(&self.path))
    }
}

/// Why NumPy could not make an array of this shape. It bounds the size of an empty one too.
fn shape_fault(shape: &[usize]) -> Option<String> {
    if shape.len() > MAX_AXES {
        return Some(format!(
            "has {} axes, and NumPy allows {MAX_AXES}",
            shape.len()
        ));
    }
    let grow = |bytes: i64, &n: &usize| bytes.checked_mul(n.max(1).try_into().ok()?);
    let bytes = shape.iter().try_fold(8, grow);
    (bytes.is_none()).then(|| format!("has the shape {shape:?}, which is too large for NumPy"))
}

impl fmt::Debug for Writer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer")
            .field("path", &self.path)
            .field("names", &self.names)
            .finish_non_exhaustive()
    }
}
