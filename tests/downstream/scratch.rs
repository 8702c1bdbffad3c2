//! Crates outside the workspace, and the commands that build them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Runs `command`, which must succeed, and gives its output.
#[track_caller]
pub fn run(command: &mut Command) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [out, errors] = [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    let status = output.status;
    assert!(status.success(), "{command:?}: {status}\n{out}\n{errors}");
    out.into_owned()
}

/// All the crates share it, so that each dependency is built once a profile.
pub fn target() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("downstream")
}

/// A directory of its own, removed at the end. Its path is the same in every run of one checkout.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new(name: &str) -> Self {
        let mut checkout = DefaultHasher::new();
        ROOT.hash(&mut checkout);
        let path = env::temp_dir().join(format!("dhj-{name}-{:x}", checkout.finish()));
        let _ = fs::remove_dir_all(&path);
        fs::create_dir(&path).unwrap();
        Self(path)
    }

    /// A copy of the project as it is on disk, committed or not.
    pub fn snapshot(name: &str) -> Self {
        let scratch = Self::new(name);
        copy(Path::new(ROOT), &scratch.0);
        scratch
    }

    /// A crate with the locked versions. `files` pairs each name in `src/` with one in `crates/`.
    pub fn user(name: &str, edition: u32, manifest: &str, files: &[(&str, &str)]) -> Self {
        let (scratch, root) = (Self::new(name), Path::new(ROOT));
        let header = format!("[workspace]\n[package]\nname = '{name}'\nedition = '{edition}'\n");
        fs::write(scratch.0.join("Cargo.toml"), header + manifest).unwrap();
        fs::copy(root.join("Cargo.lock"), scratch.0.join("Cargo.lock")).unwrap();
        fs::create_dir(scratch.0.join("src")).unwrap();
        for (to, from) in files {
            let text = fs::read(root.join("tests/downstream/crates").join(from)).unwrap();
            fs::write(scratch.0.join("src").join(to), text).unwrap();
        }
        scratch
    }

    /// `program`, to be run here.
    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.0).args(arguments.split(' '));
        command
    }

    pub fn cargo(&self, arguments: &str) -> Command {
        let mut command = self.command(env!("CARGO"), arguments);
        command
            .env("CARGO_TARGET_DIR", target())
            .env("CARGO_INCREMENTAL", "0")
            .env("CARGO_PROFILE_DEV_DEBUG", "false")
            .env_remove("RUSTFLAGS");
        command
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

/// Copies all but what is hidden or built.
fn copy(from: &Path, to: &Path) {
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (name, path) = (entry.file_name(), entry.path());
        let built = name == "target" || path.join("CACHEDIR.TAG").exists();
        if built || name.to_string_lossy().starts_with('.') {
            continue;
        }
        if path.is_dir() {
            fs::create_dir(to.join(&name)).unwrap();
            copy(&path, &to.join(name));
        } else {
            fs::copy(path, to.join(name)).unwrap();
        }
    }
}
