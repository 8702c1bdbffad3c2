//! Reading arrays of numbers from an archive, which may be damaged or hostile.

use core::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::vec::Vec;
use std::{format, vec};

use npyz::{NpyHeader, Order};
use zip::ZipArchive;
use zip::result::ZipError;

use super::dtype::Numeric;
use crate::error::{Error, FileFailure};
use crate::output::regular::require_regular;

/// The longest header that is parsed. NumPy writes 128 bytes or so for an array of numbers.
const LONGEST_HEADER: usize = 4096;
/// Deflate shrinks nothing by more than this factor.
const BEST_COMPRESSION: f64 = 1040.0;

/// An open archive. Any real type, byte order and axis order reads as `f64` in C order.
pub(crate) struct Reader {
    archive: ZipArchive<BufReader<File>>,
    path: PathBuf,
    bytes: u64,
}

fn damaged(detail: impl Display) -> FileFailure {
    FileFailure::Damaged {
        detail: format!("{detail}"),
    }
}

/// Reads a header. Its length, nesting and shape are checked first, since the parser bounds none.
fn header(name: &str, entry: &mut dyn Read) -> Result<NpyHeader, FileFailure> {
    let mut raw = vec![0; 12];
    entry.read_exact(&mut raw).map_err(damaged)?;
    let (start, length) = match raw[6] {
        1 => (10, u32::from_le_bytes([raw[8], raw[9], 0, 0])),
        _ => (12, u32::from_le_bytes([raw[8], raw[9], raw[10], raw[11]])),
    };
    if !(2..=LONGEST_HEADER).contains(&(length as usize)) {
        return Err(damaged(format!(
            "`{name}` claims a header of {length} bytes"
        )));
    }
    raw.resize(start + length as usize, 0);
    entry.read_exact(&mut raw[12..]).map_err(damaged)?;

    let text = core::str::from_utf8(&raw[start..]).map_err(damaged)?;
    let plain = |c: char| c.is_ascii_alphanumeric() || " \n'\"{}():,<>|=_".contains(c);
    let flat = text.matches(['{', '(']).count() == 2 && text.chars().all(plain);
    let shape = text.split(['(', ')']).nth(1).filter(|_| flat);
    let shape = shape.ok_or_else(|| FileFailure::array(name, "is not an array of numbers"))?;
    let mut lengths = shape.split(',').map(str::trim).filter(|n| !n.is_empty());
    lengths
        .try_fold(16u64, |bytes, n| {
            bytes.checked_mul(n.parse::<u64>().ok()?.max(1))
        })
        .ok_or_else(|| FileFailure::array(name, "claims a shape beyond any memory limit"))?;
    NpyHeader::from_reader(&raw[..]).map_err(damaged)
}

/// Hands each element to `put` with its place in C order.
fn elements(
    name: &str,
    header: &NpyHeader,
    data: &mut dyn Read,
    put: &mut dyn FnMut(usize, f64),
) -> Result<(), FileFailure> {
    let refuse = |fault| FileFailure::array(name, fault);
    let numeric = Numeric::new(&header.dtype()).map_err(refuse)?;
    let bytes = &mut [0; 8][..numeric.size()];
    for stored in 0..header.len() {
        let mut place = stored;
        if header.order() == Order::Fortran {
            let step = |(place, rest), &n: &u64| (place * n + rest % n, rest / n);
            place = header.shape().iter().fold((0, stored), step).0;
        }
        data.read_exact(bytes).map_err(damaged)?;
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
                archive: ZipArchive::new(BufReader::new(file)).map_err(damaged)?,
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
        body: impl FnOnce(NpyHeader, &mut dyn Read) -> Result<T, FileFailure>,
    ) -> Result<T, Error> {
        let open = || {
            let entry = self.archive.by_name(&format!("{name}.npy"));
            let entry = entry.map_err(|error| match error {
                ZipError::FileNotFound => FileFailure::array(name, "is missing"),
                other => damaged(other),
            })?;
            let room = entry.size() as f64;
            let mut entry = BufReader::new(entry);
            let header = header(name, &mut entry)?;
            let bytes = header.len() as f64 * header.dtype().num_bytes().unwrap_or(1).max(1) as f64;
            if bytes > room.min(self.bytes as f64 * BEST_COMPRESSION) {
                let shape = header.shape();
                return Err(damaged(format!(
                    "`{name}` claims the shape {shape:?}, which is beyond the limit that the file's size sets"
                )));
            }
            body(header, &mut entry)
        };
        open().map_err(|cause| cause.at(&self.path))
    }

    pub fn shape(&mut self, name: &str) -> Result<Vec<u64>, Error> {
        self.with(name, |header, _| Ok(header.shape().to_vec()))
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
            match io::copy(&mut entry.take(1), &mut io::sink()).map_err(damaged)? {
                0 => Ok(()),
                _ => Err(damaged(format!("`{name}` is longer than its shape"))),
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
