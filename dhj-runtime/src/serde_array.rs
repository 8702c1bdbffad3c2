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

/// The same for `[[f64; N]; S]`, as one flat list.
pub mod nested {
    use nalgebra::SMatrix;

    use super::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<To: Serializer, const N: usize, const S: usize>(
        arrays: &[[f64; N]; S],
        to: To,
    ) -> Result<To::Ok, To::Error> {
        SMatrix::<f64, N, S>::from(*arrays).serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>, const N: usize, const S: usize>(
        from: D,
    ) -> Result<[[f64; N]; S], D::Error> {
        SMatrix::<f64, N, S>::deserialize(from).map(Into::into)
    }
}
