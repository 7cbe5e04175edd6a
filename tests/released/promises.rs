//! Lists of what a release printed, of which a later build must keep every line.
//!
//! A list has sections. Each begins with `$ ` and a command line, and has one fact a line.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::Path;

use crate::support::repository;

pub(super) type Facts = BTreeSet<String>;

/// Expects `observe` to find, for each command line of a release's list, every fact under it.
///
/// It leaves all that it found in `target/tmp`, as the same list for a next release.
pub(super) fn expect_kept(release: &str, list: &str, mut observe: impl FnMut(&str) -> Facts) {
    let path = repository(&format!("tests/released/{release}/{list}"));
    let text = std::fs::read_to_string(&path).unwrap();
    let mut current = String::new();
    let mut broken = String::new();
    for section in text.strip_prefix("$ ").expect("a command line comes first").split("\n$ ") {
        let mut lines = section.lines().filter(|line| !line.is_empty());
        let command_line = lines.next().unwrap();
        let found = observe(command_line);
        writeln!(current, "$ {command_line}").unwrap();
        found.iter().for_each(|fact| writeln!(current, "{fact}").unwrap());
        for fact in lines.filter(|fact| !is_among(fact, &found)) {
            writeln!(broken, "$ {command_line}\n    {fact}").unwrap();
        }
    }
    let copy = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{release}-{list}"));
    std::fs::write(&copy, current).unwrap();
    assert!(broken.is_empty(), "Lost from {path}:\n{broken}Compare {}.", copy.display());
}

/// A key that was null promises only to be there.
fn is_among(fact: &str, found: &Facts) -> bool {
    match fact.strip_suffix(": null") {
        Some(key) => found.iter().any(|other| other.starts_with(&format!("{key}: "))),
        None => found.contains(fact),
    }
}
