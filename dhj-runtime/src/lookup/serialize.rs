//! Tables with serde. What is read goes through the constructors' checks.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Data, Lookup};

impl<const N: usize> Serialize for Lookup<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.data.serialize(serializer)
    }
}

impl<'de, const N: usize> Deserialize<'de> for Lookup<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let data = Data::deserialize(deserializer)?;
        let found = data.axes.len();
        let wrong = |_| Error::custom(format_args!("{found} axes do not fit a `Lookup<{N}>`"));
        let axes = data.axes.try_into().map_err(wrong)?;
        Self::fit(axes, data.values, data.interpolation).map_err(Error::custom)
    }
}
