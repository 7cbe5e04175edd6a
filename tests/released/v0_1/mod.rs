//! Release 0.1.0. Frozen: never edit anything in this directory.

mod formats;
mod library;

use super::promises::expect_kept;
use super::transcript::Transcript;

#[test]
fn its_flags_stay() {
    expect_kept("v0_1", "flags.txt", super::flags::observe);
}

#[test]
fn its_command_lines_give_the_same_codes_files_and_keys() {
    let mut transcript = Transcript::new("v0_1");
    expect_kept("v0_1", "transcript.txt", |line| transcript.observe(line));
}

fn file(name: &str) -> String {
    crate::support::repository(&format!("tests/released/v0_1/files/{name}"))
}
