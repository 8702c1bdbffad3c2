//! `#[serde(with = "crate::serde_array")]` for `[f64; N]`: serde's own arrays have fixed lengths.

use nalgebra::{SVector, Scalar};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub fn serialize<S: Serializer, T: Scalar + Serialize, const N: usize>(
    array: &[T; N],
    to: S,
) -> Result<S::Ok, S::Error> {
    SVector::from(array.clone()).serialize(to)
}

pub fn deserialize<'de, D: Deserializer<'de>, T: Scalar + Deserialize<'de>, const N: usize>(
    from: D,
) -> Result<[T; N], D::Error> {
    SVector::<T, N>::deserialize(from).map(Into::into)
}
