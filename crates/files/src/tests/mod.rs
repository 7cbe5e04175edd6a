//! These stand inside the crate, where a chunk is a few bytes and so every file spans many.

mod faults;
mod properties;
mod writing;

use std::path::{Path, PathBuf};

use equipoise_core::Game;

use crate::{Result, read_game};

pub(crate) fn repository(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(name)
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(repository("tests/released/v0_1/files").join(name)).unwrap()
}

fn with_file<T>(name: &str, bytes: impl AsRef<[u8]>, read: impl FnOnce(&Path) -> T) -> T {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    read(&path)
}

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<Game> {
    with_file(name, bytes, |path| read_game(path))
}

/// The same file by way of serde_json and the derived readers of the core crate.
fn read_by_serde(text: &str) -> Game {
    let mut keys: serde_json::Map<_, _> = serde_json::from_str(text).unwrap();
    let agents = serde_json::from_value(keys.remove("agents").unwrap()).unwrap();
    keys.retain(|key, _| key != "version" && key != "$schema");
    Game { market: serde_json::from_value(keys.into()).unwrap(), agents }
}

#[test]
fn every_key_reads_as_serde_reads_it_in_both_formats() {
    for name in ["game.json", "power.json"] {
        assert_eq!(read(name, fixture(name)).unwrap(), read_by_serde(&fixture(name)));
    }
    assert_eq!(read("g.toml", fixture("game.toml")).unwrap(), read_by_serde(&fixture("game.json")));
}

#[test]
fn files_from_windows_and_files_with_no_extension_read_the_same() {
    for name in ["game.json", "game.toml"] {
        let text = fixture(name).replace("store", "Zoë 🔋");
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let wide = |order: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(order).collect();
        let expected = read(name, &text).unwrap();
        for bytes in [marked.clone().into_bytes(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
            assert_eq!(read("game", bytes).unwrap(), expected);
        }
    }
}

#[test]
fn the_end_of_a_chunk_may_fall_anywhere() {
    let text = fixture("game.json").replace("0.5", "5e-1").replace("store", r#"\"}{\u00e9\\"#);
    let expected = read_by_serde(&text);
    for shift in 0..130 {
        assert_eq!(read("game.json", " ".repeat(shift) + &text).unwrap(), expected, "{shift}");
    }
}
