//! The maths page names tests, and they must exist.

use std::fs;

#[test]
fn every_test_on_the_maths_page_exists() {
    let quoted = include_str!("../docs/maths.md")
        .split('`')
        .skip(1)
        .step_by(2);
    let tests: Vec<_> = quoted
        .filter_map(|text| text.split_once("::").filter(|(file, _)| file.contains('/')))
        .collect();
    assert!(tests.len() > 30);
    for (file, name) in tests {
        let path = format!("{}/tests/{file}.rs", env!("CARGO_MANIFEST_DIR"));
        let source = fs::read_to_string(&path).expect(&path);
        assert!(source.contains(&format!("fn {name}(")), "{file}::{name}");
    }
}
