//! The manual's links resolve, and rustdoc shows every page.

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn pages() -> Vec<PathBuf> {
    let entries = fs::read_dir(root().join("docs")).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths
        .filter(|path| path.extension() == Some("md".as_ref()))
        .collect()
}

/// A page without its code blocks.
fn prose(page: &Path) -> String {
    let text = fs::read_to_string(page).unwrap();
    text.split("```").step_by(2).collect()
}

/// The anchor that git hosts and rustdoc give a heading.
fn anchor(heading: &str) -> String {
    let title = heading.trim_start_matches('#').trim().to_lowercase();
    let kept = title
        .chars()
        .filter(|&c| c.is_alphanumeric() || " -_".contains(c));
    kept.collect::<String>().replace(' ', "-")
}

#[test]
fn every_link_and_anchor_resolves() {
    let (mut count, mut broken) = (0, Vec::new());
    for page in pages().into_iter().chain([root().join("README.md")]) {
        let text = prose(&page);
        let targets = text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next());
        for target in targets.filter(|target| !target.contains("://")) {
            let (file, wanted) = target.split_once('#').unwrap_or((target, ""));
            let file = match file {
                "" => page.clone(),
                _ => page.with_file_name(file),
            };
            let is_wanted = |line: &str| line.starts_with('#') && anchor(line) == wanted;
            if !(file.exists() && (wanted.is_empty() || prose(&file).lines().any(is_wanted))) {
                broken.push(format!("{}: {target}", page.display()));
            }
            count += 1;
        }
    }
    assert!(count > 0 && broken.is_empty(), "{broken:#?}");
}

#[test]
fn every_page_is_a_module_of_the_manual() {
    for page in pages() {
        let name = page.file_stem().unwrap().to_str().unwrap();
        let entry = format!("{} \"{name}.md\"", name.replace('-', "_"));
        assert!(include_str!("../src/manual.rs").contains(&entry), "{entry}");
    }
}
