//! Figures as PNG or SVG files, drawn with an embedded font.

mod draw;
mod figure;
mod panel;
mod scale;

pub use figure::Figure;
