//! Stored files, and readers of text.

use std::path::{Path, PathBuf};

use equipoise_core::Game;

use crate::{Result, read_game};

pub(super) fn fixture_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/released/v0_1/files").join(name)
}

pub(super) fn fixture(name: &str) -> String {
    std::fs::read_to_string(fixture_path(name)).unwrap()
}

pub(super) fn with_file<T>(
    name: &str,
    bytes: impl AsRef<[u8]>,
    read: impl FnOnce(&Path) -> T,
) -> T {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    read(&path)
}

pub(super) fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<Game> {
    with_file(name, bytes, |path| read_game(path))
}

/// The same file by way of serde_json and the derived readers of the core crate.
pub(super) fn read_by_serde(text: &str) -> Game {
    let mut keys: serde_json::Map<_, _> = serde_json::from_str(text).unwrap();
    let agents = serde_json::from_value(keys.remove("agents").unwrap()).unwrap();
    keys.retain(|key, _| key != "version" && key != "$schema");
    Game { market: serde_json::from_value(keys.into()).unwrap(), agents }
}
