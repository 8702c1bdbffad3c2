//! Reading arrays of numbers from an archive, which may be damaged or hostile.

use std::format;
use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::vec::Vec;

use zip::ZipArchive;
use zip::result::ZipError;

use super::dtype::Numeric;
use super::header::Header;
use crate::error::{Error, FileFailure};
use crate::output::regular::require_regular;

/// Deflate shrinks nothing by more than this factor.
const BEST_COMPRESSION: f64 = 1040.0;

/// An open archive. Any real type, byte order and axis order reads as `f64` in C order.
pub(crate) struct Reader {
    archive: ZipArchive<BufReader<File>>,
    path: PathBuf,
    bytes: u64,
}

/// Hands each element to `put` with its place in C order.
fn elements(
    name: &str,
    header: &Header,
    data: &mut dyn Read,
    put: &mut dyn FnMut(usize, f64),
) -> Result<(), FileFailure> {
    let refuse = |fault| FileFailure::array(name, fault);
    let numeric = Numeric::new(&header.descr).map_err(refuse)?;
    let bytes = &mut [0; 8][..numeric.size()];
    for stored in 0..header.len() {
        let mut place = stored;
        if header.fortran_order {
            let step = |(place, rest), &n: &u64| (place * n + rest % n, rest / n);
            place = header.shape.iter().fold((0, stored), step).0;
        }
        data.read_exact(bytes).map_err(FileFailure::damaged)?;
        put(place as usize, numeric.decode(bytes).map_err(refuse)?);
    }
    Ok(())
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let open = || {
            require_regular(&fs::metadata(path)?)?;
            let file = File::open(path)?;
            Ok(Self {
                bytes: file.metadata()?.len(),
                archive: ZipArchive::new(BufReader::new(file)).map_err(FileFailure::damaged)?,
                path: path.into(),
            })
        };
        open().map_err(|cause: FileFailure| cause.at(path))
    }

    pub fn refuse(&self, cause: FileFailure) -> Error {
        cause.at(&self.path)
    }

    /// Runs `body` on an array's header and data, if the file is large enough for that shape.
    fn with<T>(
        &mut self,
        name: &str,
        body: impl FnOnce(Header, &mut dyn Read) -> Result<T, FileFailure>,
    ) -> Result<T, Error> {
        let open = || {
            let entry = self.archive.by_name(&format!("{name}.npy"));
            let entry = entry.map_err(|error| match error {
                ZipError::FileNotFound => FileFailure::array(name, "is missing"),
                other => FileFailure::damaged(other),
            })?;
            let room = entry.size() as f64;
            let mut entry = BufReader::new(entry);
            let header = Header::read(name, &mut entry)?;
            let bytes =
                header.len() as f64 * Numeric::new(&header.descr).map_or(1, Numeric::size) as f64;
            if bytes > room.min(self.bytes as f64 * BEST_COMPRESSION) {
                let shape = header.shape;
                return Err(FileFailure::damaged(format!(
                    "`{name}` claims the shape {shape:?}, which is beyond the limit that the file's size sets"
                )));
            }
            body(header, &mut entry)
        };
        open().map_err(|cause| cause.at(&self.path))
    }

    pub fn has(&self, name: &str) -> bool {
        self.archive
            .index_for_name(&format!("{name}.npy"))
            .is_some()
    }

    pub fn shape(&mut self, name: &str) -> Result<Vec<u64>, Error> {
        self.with(name, |header, _| Ok(header.shape))
    }

    /// Refuses an array that has not this shape. One number may have any shape that holds it.
    pub fn expect(&mut self, name: &str, shape: &[usize]) -> Result<(), Error> {
        let found = self.shape(name)?;
        let single = shape.is_empty() && found.iter().all(|&n| n == 1);
        if single || found.iter().copied().eq(shape.iter().map(|&n| n as u64)) {
            return Ok(());
        }
        let fault = format!("has the shape {found:?}, where {shape:?} belongs");
        Err(self.refuse(FileFailure::array(name, fault)))
    }

    /// Hands each element of an array of this shape to `put`, with its place in C order.
    pub fn read(
        &mut self,
        name: &str,
        shape: &[usize],
        put: &mut dyn FnMut(usize, f64),
    ) -> Result<(), Error> {
        self.expect(name, shape)?;
        self.with(name, |header, entry| {
            elements(name, &header, entry, put)?;
            // The checksum is compared at the entry's end.
            match io::copy(&mut entry.take(1), &mut io::sink()).map_err(FileFailure::damaged)? {
                0 => Ok(()),
                _ => Err(FileFailure::damaged(format!(
                    "`{name}` is longer than its shape"
                ))),
            }
        })
    }

    pub fn vector<const N: usize>(&mut self, name: &str) -> Result<[f64; N], Error> {
        let mut vector = [0.0; N];
        self.read(name, &[N], &mut |i, value| vector[i] = value)?;
        Ok(vector)
    }

    pub fn number(&mut self, name: &str) -> Result<f64, Error> {
        let mut number = 0.0;
        self.read(name, &[], &mut |_, value| number = value)?;
        Ok(number)
    }

    /// `value` of the array `name`, as a count.
    pub fn whole(&self, name: &str, value: f64) -> Result<usize, Error> {
        if (0.0..=9.1e15).contains(&value) && value.fract() == 0.0 {
            return Ok(value as usize);
        }
        Err(self.refuse(FileFailure::array(
            name,
            format!("holds {value:?}, which is not a count"),
        )))
    }

    pub fn count(&mut self, name: &str) -> Result<usize, Error> {
        let number = self.number(name)?;
        self.whole(name, number)
    }
}
