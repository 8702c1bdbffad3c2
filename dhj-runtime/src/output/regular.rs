//! Telling a regular file from what else a path may name.

use std::format;
use std::fs::{FileType, Metadata};
use std::io::{self, ErrorKind};

/// Refuses anything else, by name: opening a FIFO would block, and a rename would destroy it.
pub fn require_regular(metadata: &Metadata) -> io::Result<()> {
    let (kind, what) = match metadata.file_type() {
        found if found.is_file() => return Ok(()),
        found if found.is_dir() => (ErrorKind::IsADirectory, "a directory"),
        found => (ErrorKind::InvalidInput, special(found)),
    };
    Err(io::Error::new(
        kind,
        format!("this is {what}, not a regular file"),
    ))
}

#[cfg(unix)]
fn special(found: FileType) -> &'static str {
    use std::os::unix::fs::FileTypeExt;
    if found.is_fifo() {
        "a FIFO"
    } else if found.is_socket() {
        "a socket"
    } else {
        "a device"
    }
}

#[cfg(not(unix))]
fn special(_: FileType) -> &'static str {
    "a special file"
}
