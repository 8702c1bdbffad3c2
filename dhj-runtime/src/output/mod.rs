//! What leaves the program: files for NumPy, figures and progress bars.

#[cfg(feature = "npz")]
pub mod npz;
#[cfg(feature = "plot")]
pub mod plot;
#[cfg(feature = "progress")]
pub mod progress;
#[cfg(any(feature = "npz", feature = "plot"))]
mod regular;
#[cfg(any(feature = "npz", feature = "plot"))]
mod replace;
