//! Where the files of agents are.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// A file, or the JSON files of a directory sorted by name.
pub(crate) fn files_at(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let list = || std::fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect();
    let listed: std::io::Result<Vec<PathBuf>> = list();
    let mut files = listed.map_err(|cause| Error::unreadable(cause).in_file(path))?;
    files.retain(|file| has_extension(file, "json"));
    files.sort();
    Ok(files)
}
