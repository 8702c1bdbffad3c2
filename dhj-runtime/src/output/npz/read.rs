//! Reading arrays of numbers from an archive that nobody vouches for.

use core::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::vec::Vec;
use std::{format, vec};

use npyz::{DType, Deserialize, NpyFile, NpyHeader, Order, TypeChar};
use zip::ZipArchive;
use zip::result::ZipError;

use crate::error::{Error, FileFailure};

/// The longest header that is parsed. NumPy writes 128 bytes or so for an array of numbers.
const LONGEST_HEADER: usize = 4096;
/// Deflate shrinks nothing by more than this factor.
const BEST_COMPRESSION: f64 = 1040.0;

/// An open archive. Any numeric type, byte order and axis order reads as `f64` in C order.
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

/// Reads a header, after screening what the parser would allocate, recurse or overflow on.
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
fn elements<T: Deserialize>(
    file: NpyFile<&mut dyn Read>,
    convert: fn(T) -> f64,
    put: &mut dyn FnMut(usize, f64),
) -> Result<(), FileFailure> {
    let (shape, order) = (file.shape().to_vec(), file.order());
    for (stored, value) in file.data::<T>().map_err(damaged)?.enumerate() {
        let mut place = stored;
        if order == Order::Fortran {
            let step = |(place, rest), &n: &u64| (place * n + rest % n, rest / n);
            place = shape.iter().fold((0, stored as u64), step).0 as usize;
        }
        put(place, convert(value.map_err(damaged)?));
    }
    Ok(())
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let open = || {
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

    /// Runs `body` on an array's header and data, once the file is known to be able to hold it.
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
                    "`{name}` claims the shape {shape:?}, which passes the limit of its own size"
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
            let kind = match header.dtype() {
                DType::Plain(kind) => Some((kind.type_char(), kind.size_field())),
                _ => None,
            };
            let file = NpyFile::with_header(header, &mut *entry as &mut dyn Read);
            match kind {
                Some((TypeChar::Float, 8)) => elements(file, |x: f64| x, put),
                Some((TypeChar::Float, 4)) => elements::<f32>(file, f64::from, put),
                Some((TypeChar::Int, 8)) => elements(file, |x: i64| x as f64, put),
                Some((TypeChar::Int, 4)) => elements::<i32>(file, f64::from, put),
                Some((TypeChar::Uint, 1)) => elements::<u8>(file, f64::from, put),
                Some((TypeChar::Bool, 1)) => elements::<bool>(file, f64::from, put),
                _ => Err(FileFailure::array(
                    name,
                    "is not of a type that can be read",
                )),
            }?;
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
            format!("holds {value:?}, which is no count"),
        )))
    }

    pub fn count(&mut self, name: &str) -> Result<usize, Error> {
        let number = self.number(name)?;
        self.whole(name, number)
    }
}
