//! An axis as drawn: its range, its ticks and their labels.

use core::ops::Range;
use std::format;
use std::string::String;
use std::vec::Vec;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// A range of coordinates. On a logarithmic axis a coordinate is the value's decimal logarithm.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub low: f64,
    pub high: f64,
    pub log: bool,
}

/// The coordinate of `value`.
pub fn coordinate(value: f64, log: bool) -> f64 {
    if log { value.log10() } else { value }
}

impl Scale {
    /// The least range with some width that holds the finite `coordinates`, if there are any.
    pub fn around(coordinates: impl Iterator<Item = f64>, log: bool) -> Option<Self> {
        let (low, high) = coordinates
            .filter(|x| x.is_finite())
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| {
                (low.min(x), high.max(x))
            });
        let scale = Self {
            low: low.max(-1e300),
            high: high.min(1e300),
            log,
        };
        let size = scale.low.abs().max(scale.high.abs());
        let least = if size < 1e-280 {
            1.0
        } else if low == high {
            size / 10.0
        } else {
            size * 1e-13
        };
        (scale.low <= scale.high).then(|| scale.widened(least))
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// At least `width` wide, about the same centre.
    pub fn widened(self, width: f64) -> Self {
        let margin = (width - self.width()).max(0.0) / 2.0;
        Self {
            low: self.low - margin,
            high: self.high + margin,
            ..self
        }
    }

    /// 0 at the low end and 1 at the high.
    pub fn fraction(self, coordinate: f64) -> f64 {
        (coordinate - self.low) / self.width()
    }

    /// The multiples of a round step, no shorter than `least`, that lie in the range.
    fn multiples(low: f64, high: f64, least: f64) -> Vec<f64> {
        let rough = least.max((high - low) / 8.0);
        let decade = 10f64.powf(rough.log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|factor| factor * decade);
        let step = steps
            .into_iter()
            .find(|&step| step >= rough)
            .unwrap_or(10.0 * decade);
        let first = (low / step).ceil();
        (0..10)
            .map(|i| (first + f64::from(i)) * step)
            .filter(|&x| x <= high)
            .collect()
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, coordinate: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.fraction(*coordinate).clamp(0.0, 1.0) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            Vec::new()
        } else if !self.log {
            Self::multiples(self.low, self.high, 0.0)
        } else if self.width() > 2.5 {
            Self::multiples(self.low, self.high, 1.0)
        } else if self.width() > 0.8 {
            let decades = (0..4).map(|i| self.low.floor() + f64::from(i));
            let ticks = decades.flat_map(|decade| [1.0, 2.0, 5.0].map(|x: f64| decade + x.log10()));
            ticks.filter(|tick| self.range().contains(tick)).collect()
        } else {
            let values = Self::multiples(10f64.powf(self.low), 10f64.powf(self.high), 0.0);
            values.into_iter().map(f64::log10).collect()
        }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, coordinate: &f64) -> String {
        let (value, relative_width) = if self.log {
            (10f64.powf(*coordinate), self.width())
        } else {
            (*coordinate, self.width() / coordinate.abs())
        };
        // Enough digits to tell the ticks apart, and too few to show their round-off.
        let digits = (2.0 - relative_width.log10()).clamp(2.0, 15.0) as usize;
        let value: f64 = format!("{value:.digits$e}").parse().unwrap_or(value);
        let size = if self.log {
            value
        } else {
            self.low.abs().max(self.high.abs())
        };
        if value == 0.0 || (1e-3..1e5).contains(&size) {
            format!("{}", value + 0.0)
        } else {
            format!("{value:e}")
        }
    }
}
