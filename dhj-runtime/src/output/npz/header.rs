//! The header of an `.npy` array, as NumPy's `numpy.lib.format` describes it.
//!
//! It is a Python dictionary with three keys. Only those of arrays of numbers are understood.

use std::io::Read;
use std::string::String;
use std::vec::Vec;
use std::{format, vec};

use crate::error::FileFailure;

const MAGIC: &[u8] = b"\x93NUMPY";
/// The longest header that is read. NumPy writes 128 bytes or so for an array of numbers.
const LONGEST: usize = 4096;
/// The data begin at a multiple of this.
const ALIGNMENT: usize = 64;

#[derive(Debug, PartialEq)]
pub struct Header {
    /// The type of an element, such as `<f8`.
    pub descr: String,
    /// Whether the first axis is the fastest.
    pub fortran_order: bool,
    pub shape: Vec<u64>,
}

impl Header {
    /// How many elements there are. In a header that was read, that does not overflow.
    pub fn len(&self) -> u64 {
        self.shape.iter().product()
    }

    /// The header in version 1.0 of the format.
    pub fn to_bytes(&self) -> Vec<u8> {
        let order = if self.fortran_order { "True" } else { "False" };
        let shape: String = self.shape.iter().map(|n| format!("{n}, ")).collect();
        let descr = &self.descr;
        let text =
            format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}");
        let start = MAGIC.len() + 4;
        let width = (start + text.len() + 1).next_multiple_of(ALIGNMENT) - start - 1;
        let (length, text) = (width as u16 + 1, format!("{text:width$}\n"));
        [MAGIC, &[1, 0], &length.to_le_bytes(), text.as_bytes()].concat()
    }

    /// Reads the header of the array `name`.
    pub fn read(name: &str, entry: &mut dyn Read) -> Result<Self, FileFailure> {
        let mut raw = vec![0; 12];
        entry.read_exact(&mut raw).map_err(FileFailure::damaged)?;
        let (start, length) = match raw.strip_prefix(MAGIC) {
            Some(&[1, 0, a, b, ..]) => (10, u32::from_le_bytes([a, b, 0, 0])),
            Some(&[2 | 3, 0, a, b, c, d]) => (12, u32::from_le_bytes([a, b, c, d])),
            _ => {
                return Err(FileFailure::damaged(format!(
                    "`{name}` is not an .npy array"
                )));
            }
        };
        if !(2..=LONGEST).contains(&(length as usize)) {
            let fault = format!("`{name}` claims a header of {length} bytes");
            return Err(FileFailure::damaged(fault));
        }
        raw.resize(start + length as usize, 0);
        entry
            .read_exact(&mut raw[12..])
            .map_err(FileFailure::damaged)?;
        let text = core::str::from_utf8(&raw[start..]).map_err(FileFailure::damaged)?;
        let header = Self::parse(text);
        let header =
            header.ok_or_else(|| FileFailure::array(name, "is not an array of numbers"))?;
        let grow = |bytes: u64, &n: &u64| bytes.checked_mul(n.max(1));
        if header.shape.iter().try_fold(16, grow).is_none() {
            return Err(FileFailure::array(
                name,
                "claims a shape beyond any memory limit",
            ));
        }
        Ok(header)
    }

    fn parse(text: &str) -> Option<Self> {
        let text: String = text.replace('"', "'").split_ascii_whitespace().collect();
        let mut rest = text.strip_prefix('{')?.strip_suffix('}')?;
        let (mut descr, mut fortran_order, mut shape) = (None, None, None);
        while let Some((key, after)) = rest.split_once(':') {
            let (value, after) = match after.strip_prefix('(') {
                Some(tuple) => tuple.split_once(')')?,
                None => after.split_at(after.find(',').unwrap_or(after.len())),
            };
            match (key, value) {
                ("'descr'", _) => descr = value.strip_prefix('\'')?.strip_suffix('\''),
                ("'fortran_order'", "True" | "False") => fortran_order = Some(value == "True"),
                ("'shape'", _) => shape = value.split_terminator(',').map(length).collect(),
                _ => return None,
            }
            rest = after.strip_prefix(',').unwrap_or(after);
        }
        Some(Self {
            descr: descr.filter(|_| rest.is_empty())?.into(),
            fortran_order: fortran_order?,
            shape: shape?,
        })
    }
}

/// The length of an axis; `u64::MAX` stands for any more than that.
fn length(digits: &str) -> Option<u64> {
    let is_whole = !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_digit());
    is_whole.then(|| digits.parse().unwrap_or(u64::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_spelling_of_the_dictionary_is_read_and_nothing_else() {
        let expected = Header {
            descr: ">i4".into(),
            fortran_order: true,
            shape: vec![2, 0, 3],
        };
        let bytes = expected.to_bytes();
        assert!(bytes.len().is_multiple_of(ALIGNMENT) && bytes.ends_with(b"\n"));
        assert_eq!(Header::read("x", &mut &bytes[..]).as_ref(), Ok(&expected));
        let reordered = r#"{ "shape":(2,0,3), "fortran_order" : True, "descr":">i4" }"#;
        assert_eq!(Header::parse(reordered), Some(expected));
        for text in [
            "{'descr': [('x', '<f8')], 'fortran_order': False, 'shape': (2,), }",
            "{'descr': '<f8', 'fortran_order': 0, 'shape': (2,), }",
            "{'descr': '<f8', 'fortran_order': False, 'shape': (-2,), }",
            "{'descr': '<f8', 'fortran_order': False, 'shape': (2,,), }",
            "{'descr': '<f8', 'fortran_order': False, }",
            "{'descr': '<f8', 'fortran_order': False, 'shape': (2,), more}",
        ] {
            assert_eq!(Header::parse(text), None, "{text}");
        }
    }
}
