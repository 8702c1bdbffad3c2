//! Grids and tables with serde. What is read goes through the constructors' checks.

use std::vec::Vec;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Axis, Grid, Spline, Table};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Grid")]
struct GridFields {
    axes: Vec<Axis>,
    memory_limit: u64,
}

/// A marked node is `None`, since many formats have no NaN.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Table")]
struct TableFields<const N: usize> {
    grid: Grid<N>,
    spline: Spline,
    values: Vec<Option<f64>>,
}

impl<const N: usize> Serialize for Grid<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (axes, memory_limit) = (self.axes().to_vec(), self.memory_limit());
        GridFields { axes, memory_limit }.serialize(serializer)
    }
}

impl<'de, const N: usize> Deserialize<'de> for Grid<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let GridFields { axes, memory_limit } = GridFields::deserialize(deserializer)?;
        let found = axes.len();
        let wrong = |_| Error::custom(format_args!("{found} axes do not fit a `Grid<{N}>`"));
        let axes = axes[..].try_into().map_err(wrong)?;
        Self::with_memory_limit(axes, memory_limit).map_err(Error::custom)
    }
}

impl<const N: usize> Serialize for Table<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let known = |&value: &f64| (!value.is_nan()).then_some(value);
        let fields = TableFields {
            grid: *self.grid(),
            spline: self.spline(),
            values: self.values().iter().map(known).collect(),
        };
        fields.serialize(serializer)
    }
}

impl<'de, const N: usize> Deserialize<'de> for Table<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let fields = TableFields::<N>::deserialize(deserializer)?;
        let values = fields.values.iter().map(|value| value.unwrap_or(f64::NAN));
        Self::from_partial_values(&fields.grid, fields.spline, values.collect::<Vec<_>>())
            .map_err(Error::custom)
    }
}
