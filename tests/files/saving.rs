//! What a save does to the file system, for each thing that can be saved.

use std::fs::{self, Permissions};
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, chown, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;

use dhj::Error;
use dhj::npz::Writer;
use dhj::plot::Figure;
use dhj::prelude::*;

use crate::{assert_says, scratch};

#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |q: [f64; 1], u: [f64; 1]| q[0] * q[0] + u[0] * u[0],
)]
struct Walk;

type Save = fn(&Path) -> Result<(), Error>;

/// Each writes several kilobytes. Only the figure minds the extension, so all paths end in `.svg`.
const SAVES: [Save; 3] = [
    |path| Writer::create(path)?.vector("x", &[1.0; 1000])?.finish(),
    |path| {
        let released = "/tests/released/data/cost_to_go_stationary.npz";
        CostToGo::load(&Walk, [env!("CARGO_MANIFEST_DIR"), released].concat())?.save(path)
    },
    |path| {
        Figure::new("")
            .line("", [(0.0, 0.0), (1.0, 1.0)])
            .save(path)
    },
];

/// Each way to save, with an empty folder.
fn each(test: &str) -> impl Iterator<Item = (Save, PathBuf)> {
    SAVES.into_iter().map(move |save| (save, scratch(test)))
}

fn names(folder: &Path) -> Vec<String> {
    let name = |entry: std::io::Result<fs::DirEntry>| entry.unwrap().file_name();
    let names = fs::read_dir(folder).unwrap().map(name);
    let mut names: Vec<String> = names.map(|name| name.to_string_lossy().into()).collect();
    names.sort();
    names
}

fn is_saved(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok_and(|file| file.is_file() && file.len() > 2000)
}

fn mode(path: &Path) -> u32 {
    fs::metadata(path).unwrap().mode() & 0o7777
}

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

fn make_fifo(path: &Path) {
    assert!(Command::new("mkfifo").arg(path).status().unwrap().success());
}

/// Runs `body` in a process of its own, after the shell commands `setup`. It must print nothing.
fn in_child(test: &str, setup: &str, body: fn()) {
    if std::env::var_os("DHJ_TEST_CHILD").is_some() {
        return body();
    }
    let script = format!("{setup}\nexec \"$0\" --exact saving::{test} --nocapture");
    let mut child = Command::new("sh");
    child
        .args(["-c", &script])
        .arg(std::env::current_exe().unwrap());
    let output = child.env("DHJ_TEST_CHILD", "").output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"));
}

#[test]
fn a_chain_of_links_is_followed_whether_or_not_it_dangles() {
    for (save, folder) in each("links") {
        let (first, end) = (folder.join("first.svg"), folder.join("real/end"));
        fs::create_dir_all(folder.join("real/inner")).unwrap();
        symlink("real/inner", folder.join("shortcut")).unwrap();
        symlink("shortcut/second", &first).unwrap();
        // This `..` is that of the real folder, not of the shortcut.
        symlink("../end", folder.join("real/inner/second")).unwrap();
        for _ in 0..2 {
            save(&first).unwrap();
            assert!(is_saved(&end) && first.is_symlink());
            assert_eq!(names(&folder.join("real")), ["end", "inner"]);
            fs::write(&end, "old").unwrap();
        }
    }
}

#[test]
fn links_that_lead_nowhere_are_errors() {
    for (save, folder) in each("bad_links") {
        for (link, to, words) in [
            ("a.svg", "a.svg", "symbolic link"),
            ("b.svg", "absent/b", "No such file"),
            ("c.svg", "absent/", "file name"),
        ] {
            symlink(to, folder.join(link)).unwrap();
            assert_says(save(&folder.join(link)), &[link, words]);
            assert!(folder.join(link).is_symlink());
        }
        assert_eq!(names(&folder), ["a.svg", "b.svg", "c.svg"]);
    }
}

#[test]
fn the_mode_and_the_owner_are_kept() {
    for (save, folder) in each("mode") {
        let (path, plain) = (folder.join("a.svg"), folder.join("plain"));
        save(&path).unwrap();
        fs::write(&plain, "").unwrap();
        assert_eq!(mode(&path), mode(&plain), "a new file follows the umask");

        // Only root may give a file away.
        let _ = chown(&path, Some(12345), Some(54321));
        let owner = || {
            fs::metadata(&path)
                .map(|file| (file.uid(), file.gid()))
                .unwrap()
        };
        let before = owner();
        for kept in [0o600, 0o666, 0o750] {
            set_mode(&path, kept);
            save(&path).unwrap();
            assert_eq!((mode(&path), owner()), (kept, before));
        }
    }
}

#[test]
fn a_read_only_file_is_replaced_only_by_who_may_write_it() {
    for (save, folder) in each("read_only") {
        let path = folder.join("a.svg");
        fs::write(&path, "old").unwrap();
        set_mode(&path, 0o444);
        let may = fs::write(&path, "old").is_ok();
        assert_eq!((save(&path).is_ok(), is_saved(&path)), (may, may));
        assert_eq!(mode(&path), 0o444);
    }
}

#[test]
fn a_private_file_is_private_while_it_is_written() {
    let folder = scratch("private");
    let path = folder.join("a.npz");
    fs::write(&path, "old").unwrap();
    set_mode(&path, 0o600);
    let _writer = Writer::create(&path).unwrap();
    let modes = names(&folder)
        .into_iter()
        .map(|name| mode(&folder.join(name)));
    assert_eq!(modes.collect::<Vec<_>>(), [0o600; 2]);
}

#[test]
fn only_a_regular_file_is_replaced() {
    for (save, folder) in each("special") {
        let [fifo, link, directory] = ["a.svg", "b.svg", "c.svg"].map(|name| folder.join(name));
        make_fifo(&fifo);
        symlink(&fifo, &link).unwrap();
        fs::create_dir(&directory).unwrap();
        assert_says(save(&fifo), &["a.svg", "a FIFO, not a regular file"]);
        assert_says(save(&link), &["b.svg", "a FIFO"]);
        assert_says(save(&directory), &["c.svg", "a directory"]);
        assert_says(save(&folder.join("d.svg/")), &["file name"]);
        assert_says(save(&folder.join("d.svg/.")), &["file name"]);
        assert!(fs::metadata(&link).unwrap().file_type().is_fifo());
        assert_eq!(names(&folder), ["a.svg", "b.svg", "c.svg"]);
    }
    assert_says(Writer::create(""), &["file name"]);
}

#[test]
fn a_fifo_that_appears_during_a_save_is_kept() {
    let folder = scratch("late_fifo");
    let writer = Writer::create(folder.join("a.npz")).unwrap();
    make_fifo(&folder.join("a.npz"));
    assert_says(writer.finish(), &["a FIFO"]);
    assert_eq!(names(&folder), ["a.npz"]);
}

#[test]
fn loading_a_fifo_does_not_block() {
    let folder = scratch("load");
    make_fifo(&folder.join("a.npz"));
    assert_says(CostToGo::load(&Walk, folder.join("a.npz")), &["a FIFO"]);
    assert_says(CostToGo::load(&Walk, &folder), &["a directory"]);
}

#[test]
fn the_longest_name_is_saved() {
    for (save, folder) in each("long") {
        let path = folder.join("a".repeat(251) + ".svg");
        save(&path).unwrap();
        assert!(is_saved(&path));
    }
}

#[test]
fn of_two_writers_the_last_to_finish_wins_whole() {
    let folder = scratch("two");
    let start = |name| Writer::create(folder.join(name)).unwrap();
    let (first, second) = (start("a"), start("a").vector("y", &[2.0; 500]).unwrap());
    second.finish().unwrap();
    for writer in [first, start("b")] {
        writer.scalar("x", 1.0).unwrap().finish().unwrap();
    }
    assert_eq!(names(&folder), ["a", "b"]);
    let [a, b] = ["a", "b"].map(|name| fs::read(folder.join(name)).unwrap());
    assert_eq!(a, b);
}

#[test]
fn a_relative_path_survives_chdir() {
    in_child("a_relative_path_survives_chdir", "", || {
        let (here, there) = (scratch("here"), scratch("there"));
        std::env::set_current_dir(&here).unwrap();
        let [finished, dropped] = ["a.npz", "b.npz"].map(|name| Writer::create(name).unwrap());
        std::env::set_current_dir(&there).unwrap();
        finished.scalar("x", 1.0).unwrap().finish().unwrap();
        drop(dropped);
        assert_eq!(names(&here), ["a.npz"]);
        assert!(names(&there).is_empty());
    });
}

/// A limit on the size of files stands in for a full disk.
#[test]
fn a_failed_write_is_silent_and_keeps_the_old_file() {
    let test = "a_failed_write_is_silent_and_keeps_the_old_file";
    in_child(test, "trap '' XFSZ; ulimit -f 1", || {
        let fails = |save: &dyn Fn(&Path) -> Result<(), Error>, words| {
            let folder = scratch("full");
            let path = folder.join("a.svg");
            fs::write(&path, "old").unwrap();
            assert_says(save(&path), &["a.svg", words]);
            assert_eq!(fs::read(&path).unwrap(), b"old");
            assert_eq!(names(&folder), ["a.svg"]);
        };
        for save in SAVES {
            fails(&save, "too large");
        }
        // As much as fits, so that the write fails only when the archive is closed or dropped.
        let fill = |path: &Path, len| Writer::create(path)?.vector("x", &vec![0.0; len]);
        let probe = scratch("probe").join("a");
        let len = (0..200).rfind(|&len| fill(&probe, len).is_ok()).unwrap();
        fails(&|path| fill(path, len)?.finish(), "too large");
        fails(
            &|path| fill(path, len)?.scalar("x", 0.0).map(drop),
            "name of its own",
        );
    });
}
