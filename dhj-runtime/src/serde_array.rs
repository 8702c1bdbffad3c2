//! `#[serde(with = "crate::serde_array")]` for `[f64; N]`: serde's own arrays have fixed lengths.

use nalgebra::SVector;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub fn serialize<S: Serializer, const N: usize>(
    array: &[f64; N],
    to: S,
) -> Result<S::Ok, S::Error> {
    SVector::from(*array).serialize(to)
}

pub fn deserialize<'de, D: Deserializer<'de>, const N: usize>(
    from: D,
) -> Result<[f64; N], D::Error> {
    SVector::<f64, N>::deserialize(from).map(Into::into)
}
