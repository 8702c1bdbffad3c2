//! Saving a file atomically: write a temporary file beside it, sync, rename, and sync the folder.
//!
//! A reader, or a crash, finds the old file or the new one, whole.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::regular::require_regular;

/// The most symbolic links that are followed, as on Linux.
const MAX_LINKS: usize = 40;

/// The new contents of a file. Dropped before `commit`, it leaves no trace.
pub struct Replacement {
    temporary: NamedTempFile,
    /// Absolute and free of links, so that a change of the working directory does not move it.
    target: PathBuf,
}

impl Replacement {
    /// Starts to replace, or to create, the file that `path` leads to.
    pub fn begin(path: &Path) -> io::Result<Self> {
        let target = resolve(path)?;
        let old = existing(&target)?;
        let mut options = OpenOptions::new();
        options.write(true).create_new(true);
        if let Some(old) = &old {
            if old.permissions().readonly() {
                // A rename would ignore the protection, so ask whether this user may write.
                OpenOptions::new().write(true).open(&target)?;
            }
            // Private until it has the old file's owner and mode.
            #[cfg(unix)]
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let temporary = tempfile::Builder::new()
            .prefix(".dhj-")
            .suffix(".tmp")
            .make_in(folder(&target), |name| options.open(name))?;
        Ok(Self { temporary, target })
    }

    /// Where the new contents go.
    pub fn file(&mut self) -> &mut File {
        self.temporary.as_file_mut()
    }

    /// Puts the new contents in place, durably.
    pub fn commit(self) -> io::Result<()> {
        let file = self.temporary.as_file();
        // Read again, since a writer may have been open for long.
        if let Some(old) = existing(&self.target)? {
            copy_access(&old, file)?;
        }
        file.sync_all()?;
        self.temporary.persist(&self.target)?;
        sync_folder(folder(&self.target))
    }
}

fn folder(file: &Path) -> &Path {
    file.parent().unwrap_or(file)
}

/// The regular file at `path`, or `None` if nothing is there.
fn existing(path: &Path) -> io::Result<Option<Metadata>> {
    match fs::metadata(path) {
        Ok(metadata) => require_regular(&metadata).map(|()| Some(metadata)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}

/// The absolute path at the end of any symbolic links. The file need not exist; its folder must.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_path_buf();
    for _ in 0..=MAX_LINKS {
        if existing(&path)?.is_some() {
            return fs::canonicalize(path);
        }
        // `file_name` overlooks a final `/` or `/.`, with which a path names a folder.
        let bytes = path.as_os_str().as_encoded_bytes();
        let name = path.file_name();
        let Some(name) = name.filter(|name| bytes.ends_with(name.as_encoded_bytes())) else {
            let message = "the path does not end in a file name";
            return Err(io::Error::new(ErrorKind::InvalidInput, message));
        };
        let parent = fs::canonicalize(Path::new(".").join(folder(&path)))?;
        let file = parent.join(name);
        if !file.is_symlink() {
            return Ok(file);
        }
        path = parent.join(fs::read_link(file)?);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// Gives `file` the mode of `old`, and its group and owner as far as this user may.
fn copy_access(old: &Metadata, file: &File) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(file, None, Some(old.gid()));
        let _ = fchown(file, Some(old.uid()), None);
    }
    // A file system with one mode for all files may refuse to set even that one.
    if file.metadata()?.permissions() == old.permissions() {
        return Ok(());
    }
    file.set_permissions(old.permissions())
}

/// Makes a rename in `folder` durable, unless the folder cannot be opened or has no such call.
fn sync_folder(folder: &Path) -> io::Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    if !cfg!(unix) {
        return Ok(());
    }
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        result => result,
    }
}
