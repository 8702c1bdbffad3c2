//! How serde stores floating-point numbers, alone and in arrays of a const generic length.
//!
//! Every such field names this module, or one inside it, in `#[serde(with = "...")]`.
//! JSON has no NaN or infinity, so human-readable formats hold those as the strings `"NaN"`,
//! `"inf"` and `"-inf"`. Binary formats hold every number as it is.

mod element;
mod sequence;

use nalgebra::{ArrayStorage, SMatrix};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use element::{Read, Written};
pub use sequence::List;

/// Writes `[T; N]` as a tuple.
pub fn serialize<S: Serializer, T: Serialize + 'static, const N: usize>(
    array: &[T; N],
    to: S,
) -> Result<S::Ok, S::Error> {
    sequence::write_tuple(array, to)
}

pub fn deserialize<'de, D: Deserializer<'de>, T: Deserialize<'de> + 'static, const N: usize>(
    from: D,
) -> Result<[T; N], D::Error> {
    let mut array = [const { None }; N];
    sequence::read_tuple(from, N, |i, element| array[i] = Some(element))?;
    Ok(array.map(|element| element.expect("`read_tuple` fills every place")))
}

/// For `[[f64; N]; S]`, as one flat tuple.
pub mod nested {
    use super::*;

    pub fn serialize<To: Serializer, const N: usize, const S: usize>(
        arrays: &[[f64; N]; S],
        to: To,
    ) -> Result<To::Ok, To::Error> {
        sequence::write_tuple(arrays.as_flattened(), to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>, const N: usize, const S: usize>(
        from: D,
    ) -> Result<[[f64; N]; S], D::Error> {
        let mut arrays = [[0.0; N]; S];
        sequence::read_tuple(from, N * S, |i, x| arrays.as_flattened_mut()[i] = x)?;
        Ok(arrays)
    }
}

/// For `SMatrix<f64, R, C>`, as one flat tuple, by columns.
pub mod matrix {
    use super::*;

    pub fn serialize<S: Serializer, const R: usize, const C: usize>(
        matrix: &SMatrix<f64, R, C>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        nested::serialize(&matrix.data.0, to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>, const R: usize, const C: usize>(
        from: D,
    ) -> Result<SMatrix<f64, R, C>, D::Error> {
        nested::deserialize(from).map(|columns| SMatrix::from_array_storage(ArrayStorage(columns)))
    }
}

/// For `f64`.
pub mod number {
    use super::*;

    pub fn serialize<S: Serializer>(number: &f64, to: S) -> Result<S::Ok, S::Error> {
        Written(number).serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
        Read::deserialize(from).map(|Read(number)| number)
    }
}

/// For `Option<f64>`.
#[cfg(feature = "std")]
pub mod option {
    use super::*;

    pub fn serialize<S: Serializer>(number: &Option<f64>, to: S) -> Result<S::Ok, S::Error> {
        number.as_ref().map(Written).serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<f64>, D::Error> {
        Ok(Option::deserialize(from)?.map(|Read(number)| number))
    }
}

/// Refuses data that records other const parameters than those of the type `name`.
pub fn check_dimensions<E: serde::de::Error>(
    name: &str,
    found: Option<[usize; 2]>,
    [n, m]: [usize; 2],
) -> Result<(), E> {
    match found {
        Some([a, b]) if [a, b] != [n, m] => Err(E::custom(format_args!(
            "a `{name}<{a}, {b}>` cannot be read as a `{name}<{n}, {m}>`"
        ))),
        _ => Ok(()),
    }
}
