//! How long a user waits for Cargo, in a crate of their own with the default profiles.
//!
//! The dependencies are built first, untimed. Each timed command follows an edit to a number in the
//! model, so the macro runs again and all that it generates is checked or compiled.

mod common;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A crate with one model, and a program that uses it.
struct Crate {
    folder: PathBuf,
    model: String,
}

impl Crate {
    fn new(name: &str, model: String, main: &str) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
            .join("compile")
            .join(name);
        let manifest = format!(
            "[package]\nname = {name:?}\nedition = \"2024\"\n\n[dependencies]\ndhj = {{ path = {ROOT:?} }}\n\n[workspace]\n"
        );
        let main = format!(
            "mod model;\nuse dhj::prelude::*;\nfn main() -> Result<(), dhj::Error> {{ {main} Ok(()) }}\n"
        );
        fs::create_dir_all(folder.join("src")).expect("a folder for the crate");
        for (path, text) in [
            ("Cargo.toml", &manifest),
            ("Cargo.lock", &read("Cargo.lock")),
            ("src/main.rs", &main),
            ("src/model.rs", &model),
        ] {
            fs::write(folder.join(path), text).expect("the crate's files");
        }
        Self { folder, model }
    }

    /// The time that `cargo <command>` takes, with its products in `target` beside the crate.
    fn cargo(&self, command: &str, target: &str) -> f64 {
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .args(command.split(' '))
            .arg("--quiet")
            .current_dir(&self.folder);
        cargo.env("CARGO_TARGET_DIR", self.folder.with_file_name(target));
        common::best_time(1, || {
            let output = cargo.output().expect("Cargo runs");
            assert!(
                output.status.success(),
                "{}",
                String::from_utf8_lossy(&output.stderr)
            );
        })
    }

    /// The best time of `command` after each of a few edits, which add digits to `number`.
    fn after_edits(&self, command: &str, number: &str, edits: usize) -> f64 {
        assert!(
            self.model.contains(number),
            "the model no longer holds `{number}`"
        );
        self.cargo(command, "warm");
        let edit = |digit: usize| {
            let edited = self.model.replace(number, &format!("{number}{digit}"));
            fs::write(self.folder.join("src/model.rs"), edited).expect("the model's file");
            self.cargo(command, "warm")
        };
        (1..=edits).map(edit).fold(f64::INFINITY, f64::min)
    }
}

fn read(path: &str) -> String {
    fs::read_to_string(Path::new(ROOT).join(path)).expect("a file of this project")
}

/// "About" a time allows a quarter more.
fn report(what: &str, seconds: f64, target: f64) {
    let about = format!("about {target} s");
    common::row(
        what,
        &common::duration(seconds),
        "",
        "",
        &about,
        seconds <= 1.25 * target,
    );
}

fn quadrotor(name: &str) -> Crate {
    let main =
        "let mut planner = Planner::new(&model::Quadrotor, model::STEPS).guess([model::HOVER; 4]);
        println!(\"{}\", planner.solve(model::START)?.cost());";
    Crate::new(name, read(&format!("tests/models/{name}.rs")), main)
}

fn main() {
    if common::selected("compile/check/outer_planets") {
        let planets = Crate::new("outer_planets", read("examples/outer_planets/model.rs"), "");
        report(
            "`cargo check` after an edit, `outer_planets`",
            planets.after_edits("check", "(2.0", 3),
            1.0,
        );
    }
    if common::selected("compile/check/quadrotor") {
        report(
            "`cargo check` after an edit, `quadrotor`",
            quadrotor("quadrotor").after_edits("check", "= 0.05", 3),
            2.0,
        );
    }
    if common::selected("compile/check/five_formulas") {
        let seconds = quadrotor("quadrotor_formulas").after_edits("check", "= 0.05", 3);
        common::row(
            "`cargo check` after an edit, `quadrotor` in five formulas",
            &common::duration(seconds),
            "",
            "",
            "under 1.5 s",
            seconds < 1.5,
        );
    }
    if common::selected("compile/release/quadrotor") {
        let seconds = quadrotor("quadrotor").after_edits("build --release", "= 0.05", 1);
        report(
            "release build after an edit, `quadrotor` with the planner",
            seconds,
            15.0,
        );
    }
    // This one builds every dependency again, so it runs only when it is named.
    if std::env::args().any(|word| word == "compile/cold") {
        let model = "use dhj::prelude::*;
            #[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| q[0] * p[0] + 0.1 * (p[0] * p[0] / 2.0 - q[0].cos()))]
            pub struct Pendulum;";
        let main = "println!(\"{:?}\", model::Pendulum.advance(State::new([1.0], [0.0]), 1000)?);";
        let pendulum = Crate::new("pendulum", model.to_owned(), main);
        pendulum.cargo("clean", "cold");
        report(
            "first release build, a pendulum and all dependencies",
            pendulum.cargo("build --release", "cold"),
            60.0,
        );
    }
}
