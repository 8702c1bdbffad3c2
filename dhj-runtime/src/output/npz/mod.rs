//! NumPy's `.npz` archives.

mod read;
mod write;

pub(crate) use read::Reader;
pub use write::Writer;
