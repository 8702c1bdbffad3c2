//! NumPy's `.npz` archives.

mod dtype;
mod header;
mod read;
mod sink;
mod write;

pub(crate) use read::Reader;
pub use write::Writer;
