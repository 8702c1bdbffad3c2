//! Other crates, built outside the workspace with dhj as their only dependency.
//!
//! Their sources are in `crates/`. This needs git, tar, a C compiler and clippy.

mod scratch;

use std::fs;

use scratch::{ROOT, Scratch, run, target};

const PENDULUM: &[(&str, &str)] = &[("main.rs", "pendulum.rs")];

fn by_path(name: &str, more: &str) -> String {
    format!("[dependencies]\n{name} = {{ path = {ROOT:?}, {more} }}\n")
}

/// No `std`, and optimised. It is the `dev` profile, so that the macros need no second build.
fn bare(crate_type: &str) -> String {
    let dependency = by_path("dhj", "default-features = false");
    format!(
        "[lib]\ncrate-type = ['{crate_type}']\n{dependency}
        [profile.dev]
        opt-level = 3
        panic = 'abort'
        debug-assertions = false
        overflow-checks = false
        [profile.dev.build-override]
        debug-assertions = true
        overflow-checks = true"
    )
}

#[test]
fn renamed_and_under_strict_lints_in_both_editions() {
    let files = [
        ("lib.rs", "strict.rs"),
        ("names.rs", "names.rs"),
        ("main.rs", "strict_main.rs"),
    ];
    for edition in [2021, 2024] {
        let manifest = by_path("my-solver", "package = 'dhj'");
        let user = Scratch::user(
            &format!("strict{edition}"),
            edition,
            &(manifest + "[lib]\nname = 'strict'"),
            &files,
        );
        // As `cargo clippy`, but it also builds, and so shares the other crates' dependencies.
        run(user
            .cargo("run --offline")
            .env("RUSTC_WORKSPACE_WRAPPER", "clippy-driver"));
    }
}

#[test]
fn formulas_from_another_crate() {
    let manifest = by_path("my-solver", "package = 'dhj'");
    let library = Scratch::user("physics", 2021, &manifest, &[("lib.rs", "published.rs")]);
    run(library
        .cargo("build --offline")
        .env("RUSTC_WORKSPACE_WRAPPER", "clippy-driver"));
    let manifest = by_path("dhj", "") + &format!("physics = {{ path = {:?} }}", library.0);
    let user = Scratch::user(
        "subscriber",
        2024,
        &manifest,
        &[("main.rs", "subscriber.rs")],
    );
    run(&mut user.cargo("run --offline"));
}

#[test]
fn named_gen_through_a_facade_and_in_a_build_script() {
    let manifest = by_path("gen", "package = 'dhj'");
    let library = Scratch::user("facade", 2021, &manifest, &[("lib.rs", "facade.rs")]);
    let manifest = format!(
        "build = 'src/build.rs'
        [dependencies]
        facade = {{ path = {:?} }}
        [build-dependencies]
        early = {{ path = {ROOT:?}, package = 'dhj' }}",
        library.0
    );
    let files = [("main.rs", "indirect.rs"), ("build.rs", "build.rs")];
    run(&mut Scratch::user("indirect", 2024, &manifest, &files).cargo("run --offline"));
}

#[test]
fn by_a_git_url() {
    let repository = Scratch::snapshot("repository");
    let commit = "-c user.name=test -c user.email= -c commit.gpgsign=false commit -qm snapshot";
    for arguments in ["init -q", "add -A", commit] {
        // With fixed dates the same files give the same commit, which cargo has already built.
        let dates = ["GIT_AUTHOR_DATE", "GIT_COMMITTER_DATE"].map(|key| (key, "2000-01-01T00:00Z"));
        let mut git = repository.command("git", arguments);
        // Under a git hook these would point at the project's own repository.
        for key in ["GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE"] {
            git.env_remove(key);
        }
        run(git.envs(dates));
    }
    let url = format!("file://{}", repository.0.display());
    let manifest = format!("[dependencies]\ndhj = {{ git = {url:?} }}");
    // Cargo counts even a local URL as the network.
    run(Scratch::user("git", 2024, &manifest, PENDULUM)
        .cargo("run")
        .env("CARGO_NET_OFFLINE", "false"));
}

#[test]
fn from_the_packages() {
    let (source, version) = (Scratch::snapshot("source"), env!("CARGO_PKG_VERSION"));
    run(&mut source
        .cargo("package --workspace --exclude dhj-mpi --no-verify --allow-dirty --offline"));
    let unpacked = Scratch::new("registry");
    let mut manifest = format!("[dependencies]\ndhj = '{version}'\n[patch.crates-io]\n");
    for name in ["dhj", "dhj-macros", "dhj-runtime"] {
        let archive = target().join(format!("package/{name}-{version}.crate"));
        run(unpacked.command("tar", "-xmzf").arg(archive));
        let path = unpacked.0.join(format!("{name}-{version}"));
        for file in ["README.md", "LICENSE-APACHE", "LICENSE-MIT"] {
            assert!(path.join(file).is_file(), "{name} lacks {file}");
        }
        manifest += &format!("{name} = {{ path = {path:?} }}\n");
    }
    run(&mut Scratch::user("packaged", 2024, &manifest, PENDULUM).cargo("run --offline"));
}

#[test]
fn a_hundred_states_in_a_debug_build_on_a_small_stack() {
    let user = Scratch::user(
        "large",
        2024,
        &by_path("dhj", ""),
        &[("main.rs", "large.rs")],
    );
    run(&mut user.cargo("run --offline"));
}

#[test]
fn a_long_kernel_with_debug_information() {
    let files = [("main.rs", "long.rs")];
    let user = Scratch::user("long", 2024, &by_path("dhj", ""), &files);
    run(&mut user.cargo("rustc --offline -- -Cdebuginfo=2"));
    run(&mut user.command(target().join("debug/long").to_str().unwrap(), "-"));
}

#[test]
fn from_c_with_neither_std_nor_an_allocator() {
    let files = [("lib.rs", "embedded.rs"), ("host.c", "host.c")];
    let user = Scratch::user("embedded", 2024, &bare("staticlib"), &files);
    run(&mut user.cargo("build --offline"));
    let library = target().join("debug/libembedded.a");
    run(user
        .command("cc", "-o host src/host.c")
        .arg(library)
        .arg("-lm"));
    run(&mut std::process::Command::new(user.0.join("host")));
    // `.ci/targets` names an emulated processor whose system has not enabled AVX.
    if let Ok(emulator) = std::env::var("DHJ_EMULATOR") {
        let (program, options) = emulator.split_once(' ').unwrap();
        run(user.command(program, options).arg("host"));
    }
}

/// The calls in the function `name`, in LLVM's text, but for those that explain a failure.
fn callees<'a>(module: &'a str, name: &str) -> Vec<&'a str> {
    let start = module.find(&format!("@{name}(")).expect(name);
    let body = module[start..].lines().take_while(|&line| line != "}");
    body.filter(|line| line.contains("call ") && !line.starts_with(';'))
        .filter(|line| !line.contains("@llvm.") && !line.contains("diagnose"))
        .collect()
}

#[test]
fn an_explicit_step_inlines_to_its_arithmetic() {
    let user = Scratch::user("inline", 2024, &bare("lib"), &[("lib.rs", "inline.rs")]);
    let file = user.0.join("inline.ll");
    run(user
        .cargo("rustc --offline -- --emit")
        .arg(format!("llvm-ir={}", file.display())));
    let module = fs::read_to_string(file).unwrap();
    for name in ["step_of_a_map", "step_of_a_scheme"] {
        assert_eq!(callees(&module, name), [""; 0], "{name}");
    }
    // The sine of a huge angle takes a slow path, out of line.
    for call in callees(&module, "step_of_a_pendulum") {
        assert!(call.contains("elementary"), "{call}");
    }
    assert!(!callees(&module, "step_by_newton").is_empty());
}
