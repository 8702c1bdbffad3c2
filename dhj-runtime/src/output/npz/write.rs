//! Writing an archive, so that a crash never destroys the file that it replaces.

use core::fmt;
use core::sync::atomic::{AtomicU64, Ordering};
use std::format;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::string::String;
use std::vec::Vec;

use npyz::{AutoSerialize, WriteOptions, WriterBuilder};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::error::{Error, FileFailure};
use crate::mechanics::State;

/// Writes named arrays to a file that `numpy.load` opens.
///
/// They go to a temporary name beside `path`, which [`finish`](Self::finish) renames. A writer
/// that is dropped before that removes it, and leaves any old file as it was.
#[must_use = "nothing is saved until `finish`"]
pub struct Writer {
    // Declared first, so that the file is closed before it is removed.
    archive: ZipWriter<BufWriter<File>>,
    temporary: Temporary,
    path: PathBuf,
    names: Vec<String>,
}

/// A file that is removed, unless it has been renamed.
struct Temporary(PathBuf);

impl Drop for Temporary {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

impl Temporary {
    fn beside(path: &Path) -> io::Result<(Self, File)> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        loop {
            let count = COUNT.fetch_add(1, Ordering::Relaxed);
            let name = path.with_file_name(format!(".dhj-{}-{count}.tmp", std::process::id()));
            match File::create_new(&name) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                file => return file.map(|file| (Self(name), file)),
            }
        }
    }
}

impl Writer {
    /// Starts the file `path`.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let created = Temporary::beside(path);
        let (temporary, file) = created.map_err(|error| FileFailure::from(error).at(path))?;
        Ok(Self {
            archive: ZipWriter::new(BufWriter::new(file)),
            temporary,
            path: path.into(),
            names: Vec::new(),
        })
    }

    /// Adds an array of any shape, with its last axis fastest in `values`.
    ///
    /// # Errors
    /// The name is empty or taken, the shape does not hold `values`, or the write fails.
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
    pub(crate) fn stream<T: AutoSerialize>(
        mut self,
        name: &str,
        shape: &[usize],
        values: impl IntoIterator<Item = T>,
    ) -> Result<Self, Error> {
        if name.is_empty() || name.len() > 1000 || self.names.iter().any(|taken| taken == name) {
            let fault = "needs a name of its own, of 1 to 1000 bytes";
            return Err(FileFailure::array(name, fault).at(&self.path));
        }
        self.names.push(name.into());
        let shape: Vec<u64> = shape.iter().map(|&n| n as u64).collect();
        let write = || -> io::Result<()> {
            let bytes = shape.iter().fold(8.0, |bytes, &n| bytes * n as f64);
            let options = SimpleFileOptions::default()
                .compression_method(CompressionMethod::Stored)
                .large_file(bytes > 2e9);
            self.archive.start_file(format!("{name}.npy"), options)?;
            let mut buffer = BufWriter::with_capacity(1 << 16, &mut self.archive);
            let options = WriteOptions::new().default_dtype().shape(&shape);
            let mut array = options.writer(&mut buffer).begin_nd()?;
            array.extend(values)?;
            array.finish()?;
            buffer.flush()
        };
        write().map_err(|error| FileFailure::from(error).at(&self.path))?;
        Ok(self)
    }

    /// Writes the file to the disk and gives it its name.
    pub fn finish(self) -> Result<(), Error> {
        let finish = || -> io::Result<()> {
            self.archive.finish()?.into_inner()?.sync_all()?;
            fs::rename(&self.temporary.0, &self.path)
        };
        finish().map_err(|error| FileFailure::from(error).at(&self.path))
    }
}

impl fmt::Debug for Writer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer")
            .field("path", &self.path)
            .field("names", &self.names)
            .finish_non_exhaustive()
    }
}
