//! NumPy's types of real numbers, read as `f64` without rounding, and those that are written.

use std::format;
use std::string::String;

/// A type of element that is written.
pub trait Element {
    const DESCR: &str;
    fn bytes(self) -> impl AsRef<[u8]>;
}

impl Element for f64 {
    const DESCR: &str = "<f8";
    fn bytes(self) -> impl AsRef<[u8]> {
        self.to_le_bytes()
    }
}

impl Element for i64 {
    const DESCR: &str = "<i8";
    fn bytes(self) -> impl AsRef<[u8]> {
        self.to_le_bytes()
    }
}

impl Element for bool {
    const DESCR: &str = "|b1";
    fn bytes(self) -> impl AsRef<[u8]> {
        [u8::from(self)]
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Bool,
    Int,
    Uint,
    Float,
}

/// A boolean, an integer or a floating-point type of at most 8 bytes.
#[derive(Clone, Copy)]
pub struct Numeric {
    kind: Kind,
    size: usize,
    big_endian: bool,
}

impl Numeric {
    /// An error completes the sentence "the array ...", here and in `decode`.
    pub fn new(descr: &str) -> Result<Self, String> {
        let (kind, size) =
            match *descr.as_bytes() {
                [b'<' | b'>' | b'|', b'b', size @ b'1'] => (Kind::Bool, size),
                [b'|', b'i', size @ b'1']
                | [b'<' | b'>', b'i', size @ (b'1' | b'2' | b'4' | b'8')] => (Kind::Int, size),
                [b'|', b'u', size @ b'1']
                | [b'<' | b'>', b'u', size @ (b'1' | b'2' | b'4' | b'8')] => (Kind::Uint, size),
                [b'<' | b'>', b'f', size @ (b'2' | b'4' | b'8')] => (Kind::Float, size),
                _ => {
                    return Err(format!(
                        "has the type '{descr}', where real numbers of at most 64 bits belong"
                    ));
                }
            };
        Ok(Self {
            kind,
            size: usize::from(size - b'0'),
            big_endian: descr.starts_with('>'),
        })
    }

    /// The bytes of one element.
    pub fn size(self) -> usize {
        self.size
    }

    /// The element whose `size` bytes these are.
    pub fn decode(self, bytes: &[u8]) -> Result<f64, String> {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.big_endian {
            bytes.iter().fold(0, push)
        } else {
            bytes.iter().rfold(0, push)
        };
        let unused = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (Kind::Float, 8) => Ok(f64::from_bits(bits)),
            (Kind::Float, 4) => Ok(f32::from_bits(bits as u32).into()),
            (Kind::Float, _) => Ok(half(bits as u16)),
            (Kind::Int, _) => exact(((bits << unused) as i64 >> unused).into()),
            (Kind::Uint, _) => exact(bits.into()),
            (Kind::Bool, _) => Ok(f64::from(bits != 0)),
        }
    }
}

fn exact(integer: i128) -> Result<f64, String> {
    let float = integer as f64;
    if float as i128 == integer {
        return Ok(float);
    }
    Err(format!("holds {integer}, which an f64 cannot hold exactly"))
}

/// IEEE 754 binary16: a sign, 5 bits of exponent with a bias of 15, and 10 of fraction.
fn half(bits: u16) -> f64 {
    let fraction = bits & 0x3ff;
    let magnitude = match bits >> 10 & 0x1f {
        0 => libm::scalbn(fraction.into(), -24),
        31 if fraction == 0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => libm::scalbn((0x400 | fraction).into(), i32::from(exponent) - 25),
    };
    if bits >> 15 == 0 {
        magnitude
    } else {
        -magnitude
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Decodes the low bytes of `bits` in both byte orders.
    fn decode(name: &str, bits: u64) -> Result<f64, String> {
        let numeric = |order| Numeric::new(&format!("{order}{name}"));
        let (little, big) = (numeric('<')?, numeric('>')?);
        let value = little.decode(&bits.to_le_bytes()[..little.size()])?;
        let swapped = big.decode(&bits.to_be_bytes()[8 - big.size()..])?;
        assert_eq!(value.to_bits(), swapped.to_bits());
        Ok(value)
    }

    #[test]
    fn each_type_is_read_to_the_ends_of_its_range() {
        for (name, bits, expected) in [
            ("b1", 1, 1.0),
            ("i1", 0x80, -128.0),
            ("i1", 0x7f, 127.0),
            ("i2", 0x8000, -32_768.0),
            ("i4", 0xffff_fffe, -2.0),
            ("i8", 1 << 63, -(2f64.powi(63))),
            ("u1", 0xff, 255.0),
            ("u2", 0xfffe, 65_534.0),
            ("u4", 0xffff_fffe, 4_294_967_294.0),
            ("u8", 1 << 63, 2f64.powi(63)),
            ("f2", 0x7bff, 65_504.0),
            ("f2", 0xc100, -2.5),
            ("f2", 0x0001, 2f64.powi(-24)),
            ("f2", 0xfc00, f64::NEG_INFINITY),
            ("f4", 0.1f32.to_bits().into(), 0.1f32.into()),
            ("f8", 0.1f64.to_bits(), 0.1),
        ] {
            assert_eq!(decode(name, bits), Ok(expected), "{name}");
        }
        assert!(decode("f2", 0x7e00).unwrap().is_nan());
    }

    #[test]
    fn nothing_is_rounded() {
        for (name, bits, words) in [
            ("i8", (1 << 53) + 1, "9007199254740993"),
            ("i8", u64::MAX >> 1, "exactly"),
            ("u8", u64::MAX, "exactly"),
            ("f16", 0, "<f16"),
            ("c8", 0, "<c8"),
        ] {
            assert!(decode(name, bits).unwrap_err().contains(words), "{name}");
        }
    }
}
