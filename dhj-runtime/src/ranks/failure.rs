//! An error as a message between ranks.
//!
//! Those that one rank meets in the ordinary course of a solve or a read arrive as they were. Any
//! other arrives as its text, in [`BellmanFailure::OtherRank`].

use std::string::{String, ToString};
use std::vec::Vec;

use crate::error::{BellmanFailure, Error};

/// A tag and up to four fields.
type Header = [u64; 5];

pub(super) fn encode(error: &Error) -> Vec<u8> {
    let header: Header = match *error {
        Error::Bellman(BellmanFailure::Cancelled { sweeps }) => [1, sweeps as u64, 0, 0, 0],
        Error::Bellman(BellmanFailure::Forbidden { k }) => [2, k as u64, 0, 0, 0],
        Error::Bellman(BellmanFailure::NoMinimum { k }) => [3, k as u64, 0, 0, 0],
        Error::Bellman(BellmanFailure::NoEstimate { k }) => [4, k as u64, 0, 0, 0],
        Error::Bellman(BellmanFailure::FailedNode { k, node }) => [5, k as u64, node as u64, 0, 0],
        Error::Bellman(BellmanFailure::Unbounded {
            k,
            node,
            control,
            near,
        }) => [6, k as u64, node as u64, control as u64, near.to_bits()],
        _ => [0; 5],
    };
    [bytemuck::bytes_of(&header), error.to_string().as_bytes()].concat()
}

pub(super) fn decode(rank: usize, bytes: &[u8]) -> Error {
    let (header, text) = bytes.split_at(size_of::<Header>());
    let [tag, first, node, control, near]: Header = bytemuck::pod_read_unaligned(header);
    let (k, node) = (first as i64, node as usize);
    Error::Bellman(match tag {
        1 => BellmanFailure::Cancelled {
            sweeps: first as usize,
        },
        2 => BellmanFailure::Forbidden { k },
        3 => BellmanFailure::NoMinimum { k },
        4 => BellmanFailure::NoEstimate { k },
        5 => BellmanFailure::FailedNode { k, node },
        6 => BellmanFailure::Unbounded {
            k,
            node,
            control: control as usize,
            near: f64::from_bits(near),
        },
        // A `BellmanFailure` is `Copy`, so it cannot own the text.
        _ => BellmanFailure::OtherRank {
            rank,
            message: String::from_utf8_lossy(text).into_owned().leak(),
        },
    })
}
