//! What one panel of a figure holds.

use std::string::String;
use std::vec::Vec;

#[derive(Clone, Debug, Default)]
pub struct Panel {
    pub title: String,
    pub axes: [AxisSettings; 2],
    pub equal_aspect: bool,
    pub series: Vec<Series>,
    pub heat_map: Option<HeatMap>,
    /// What a refused setting should have been; `save` reports it.
    pub unmet: Option<&'static str>,
}

#[derive(Clone, Debug, Default)]
pub struct AxisSettings {
    pub label: String,
    pub log: bool,
    pub range: Option<(f64, f64)>,
}

#[derive(Clone, Debug)]
pub struct Series {
    pub label: String,
    pub points: Vec<[f64; 2]>,
    pub joined: bool,
    /// A place on the colour scale, instead of the next colour of the palette.
    pub shade: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct HeatMap {
    pub label: String,
    /// The first and last cell centres on each axis.
    pub centres: [(f64, f64); 2],
    pub counts: [usize; 2],
    /// The last index runs fastest.
    pub values: Vec<f64>,
}

impl HeatMap {
    /// The lower edge of cell `index` on `axis`.
    pub fn edge(&self, axis: usize, index: usize) -> f64 {
        let (first, last) = self.centres[axis];
        first + (last - first) * (index as f64 - 0.5) / (self.counts[axis] - 1) as f64
    }
}
