//! The file under a `ZipWriter`, with its errors deferred.
//!
//! A `ZipWriter` finishes its archive when it is dropped, and prints to standard error if that
//! fails. So it is shown no failure: the first one is kept here, and later bytes are discarded.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use crate::error::FileFailure;
use crate::output::replace::Replacement;

pub struct Sink {
    replacement: Replacement,
    failure: Option<FileFailure>,
    /// The position and the length that the file would have if nothing had failed.
    position: u64,
    len: u64,
}

impl Sink {
    pub fn new(replacement: Replacement) -> Self {
        Self {
            replacement,
            failure: None,
            position: 0,
            len: 0,
        }
    }

    /// The first failure, if there was one.
    pub fn check(&self) -> Result<(), FileFailure> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Puts the file in place, if nothing failed.
    pub fn commit(self) -> Result<(), FileFailure> {
        self.check()?;
        Ok(self.replacement.commit()?)
    }

    fn attempt<T>(&mut self, operation: impl FnOnce(&mut File) -> io::Result<T>) {
        if self.failure.is_none() {
            self.failure = operation(self.replacement.file()).err().map(Into::into);
        }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|file| file.write_all(bytes));
        self.position += bytes.len() as u64;
        self.len = self.len.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Sink {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.attempt(|file| file.seek(to));
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
            SeekFrom::End(offset) => self.len.saturating_add_signed(offset),
        };
        Ok(self.position)
    }
}
