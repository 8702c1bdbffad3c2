//! The builder, and the files that it writes.

use core::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::string::String;
use std::vec::Vec;
use std::{format, fs, vec};

use plotters::prelude::{BitMapBackend, IntoDrawingArea, SVGBackend};

use super::draw::draw;
use super::panel::{HeatMap, Panel, Series};
use crate::error::{Error, PlotFailure};
use crate::output::replace::Replacement;

/// A picture of curves, points and a heat map, in one panel or several side by side.
///
/// A point is `(x, y)` or `[x, y]`. One that is not finite, or not positive on a logarithmic axis,
/// is left out and breaks its line. Series with the same label share a colour and a legend entry;
/// an empty label gives no entry. Settings apply to the last panel, and `save` reports bad ones.
#[derive(Clone, Debug)]
#[must_use = "a figure is drawn by `save`"]
pub struct Figure {
    panels: Vec<Panel>,
    panel_size: (u32, u32),
}

impl Figure {
    /// One empty panel.
    pub fn new(title: impl Into<String>) -> Self {
        let panel = Panel {
            title: title.into(),
            ..Panel::default()
        };
        Self {
            panels: vec![panel],
            panel_size: (800, 600),
        }
    }

    fn edit(mut self, edit: impl FnOnce(&mut Panel)) -> Self {
        self.panels.last_mut().map(edit);
        self
    }

    fn require(self, holds: bool, requirement: &'static str) -> Self {
        self.edit(|panel| panel.unmet = panel.unmet.or((!holds).then_some(requirement)))
    }

    fn series(
        self,
        label: String,
        points: impl IntoIterator<Item: Into<[f64; 2]>>,
        joined: bool,
    ) -> Self {
        let points = points.into_iter().map(Into::into).collect();
        self.edit(|panel| {
            panel.series.push(Series {
                label,
                points,
                joined,
                shade: None,
            })
        })
    }

    /// Names the horizontal and the vertical axis.
    pub fn labels(self, x: impl Into<String>, y: impl Into<String>) -> Self {
        self.edit(|panel| (panel.axes[0].label, panel.axes[1].label) = (x.into(), y.into()))
    }

    /// Adds a curve through `points`.
    pub fn line(
        self,
        label: impl Into<String>,
        points: impl IntoIterator<Item: Into<[f64; 2]>>,
    ) -> Self {
        self.series(label.into(), points, true)
    }

    /// Adds a dot at each of `points`. The more a panel has, the smaller they are.
    pub fn scatter(
        self,
        label: impl Into<String>,
        points: impl IntoIterator<Item: Into<[f64; 2]>>,
    ) -> Self {
        self.series(label.into(), points, false)
    }

    /// Colours the last series from the colour scale, which runs from 0 to 1.
    pub fn shade(self, fraction: f64) -> Self {
        self.require(
            (0.0..=1.0).contains(&fraction),
            "a shade must be between 0 and 1",
        )
        .edit(|panel| {
            if let Some(series) = panel.series.last_mut() {
                series.shade = Some(fraction);
            }
        })
    }

    /// Puts `value(x, y)` behind the series, with a colour bar. Cells that are not finite are blank.
    ///
    /// Each of `x` and `y` is `(first, last, count)`: evenly spaced cell centres, both ends included.
    pub fn heat_map(
        self,
        label: impl Into<String>,
        x: (f64, f64, usize),
        y: (f64, f64, usize),
        mut value: impl FnMut(f64, f64) -> f64,
    ) -> Self {
        let valid = |(first, last, count): (f64, f64, usize)| {
            first < last && (last - first).is_finite() && (2..=4096).contains(&count)
        };
        if !(valid(x) && valid(y)) {
            return self.require(
                false,
                "a heat map needs finite, rising ranges of 2 to 4096 cells",
            );
        }
        let centre = |(first, last, count): (f64, f64, usize), index: usize| {
            last.min(first + (last - first) * index as f64 / (count - 1) as f64)
        };
        let values = (0..x.2 * y.2).map(|cell| value(centre(x, cell / y.2), centre(y, cell % y.2)));
        let map = HeatMap {
            label: label.into(),
            centres: [(x.0, x.1), (y.0, y.1)],
            counts: [x.2, y.2],
            values: values.collect(),
        };
        self.edit(|panel| panel.heat_map = Some(map))
    }

    /// Makes the horizontal axis logarithmic.
    pub fn log_x(self) -> Self {
        self.edit(|panel| panel.axes[0].log = true)
    }

    /// Makes the vertical axis logarithmic.
    pub fn log_y(self) -> Self {
        self.edit(|panel| panel.axes[1].log = true)
    }

    /// Shows this part of the horizontal axis, instead of all the data.
    pub fn x_range(self, low: f64, high: f64) -> Self {
        self.edit(|panel| panel.axes[0].range = Some((low, high)))
    }

    /// Shows this part of the vertical axis, instead of all the data.
    pub fn y_range(self, low: f64, high: f64) -> Self {
        self.edit(|panel| panel.axes[1].range = Some((low, high)))
    }

    /// Widens one range so that a unit is equally long on both axes.
    pub fn equal_aspect(self) -> Self {
        self.edit(|panel| panel.equal_aspect = true)
    }

    /// Adds the panels of `right` to the right of these, at this figure's panel size.
    pub fn beside(mut self, right: Self) -> Self {
        self.panels.extend(right.panels);
        self
    }

    /// Sets the size of every panel, in pixels. The default is 800 × 600.
    pub fn panel_size(mut self, width: u32, height: u32) -> Self {
        self.panel_size = (width, height);
        let valid = [width, height]
            .iter()
            .all(|side| (300..=4096).contains(side));
        self.require(valid, "a panel's sides must be 300 to 4096 pixels")
    }

    /// Writes a `.png` or `.svg` file, and creates its folder. A failure leaves any old file whole.
    /// Symbolic links are followed, and a file that is replaced keeps its permissions.
    ///
    /// # Errors
    /// On another extension, a bad setting, a panel with nothing to show, or a failure to write.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        for (panel, Panel { unmet, .. }) in self.panels.iter().enumerate() {
            if let Some(requirement) = *unmet {
                return Err(PlotFailure::Setting { panel, requirement }.into());
            }
        }
        let failed = |cause: &dyn Display| {
            PlotFailure::Output(format!("{}: {cause}", path.display()).into())
        };
        let (width, height) = (
            self.panel_size.0 * self.panels.len() as u32,
            self.panel_size.1,
        );
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let bytes = if extension == "svg" {
            let mut text = String::new();
            draw(
                SVGBackend::with_string(&mut text, (width, height)).into_drawing_area(),
                &self.panels,
            )?;
            text.into_bytes()
        } else if extension == "png" {
            let mut pixels = vec![0; 3 * width as usize * height as usize];
            draw(
                BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area(),
                &self.panels,
            )?;
            encode_png(&pixels, width, height).map_err(|cause| failed(&cause))?
        } else {
            return Err(PlotFailure::Format.into());
        };
        Ok(write(path, &bytes).map_err(|cause| failed(&cause))?)
    }
}

fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let mut replacement = Replacement::begin(path)?;
    replacement.file().write_all(bytes)?;
    replacement.commit()
}

fn encode_png(pixels: &[u8], width: u32, height: u32) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;
    Ok(bytes)
}
