//! Opens a file, and tells JSON from TOML.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::chunks::Chunks;
use super::table::Table;
use super::toml;
use super::top_level::Document;
use super::value::Value;
use crate::error::{Error, Result};
use crate::paths::has_extension;

/// Reads a file, or standard input for `-`. Errors do not yet name the file.
pub(crate) fn read_document<T: Send>(
    path: &Path,
    agent: impl Fn(Value) -> Result<T> + Sync,
) -> Result<Document<T>> {
    let source: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).map_err(Error::unreadable)?)
    };
    // Windows tools add a byte-order mark, and PowerShell redirects output as UTF-16.
    let source = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(source);
    let chunks = Chunks::new(source)?;
    if has_extension(path, "json") || chunks.looks_like_json() {
        chunks.document(&agent)
    } else {
        Document::from_entries(toml::parse(&chunks.into_bytes(toml::MAX_BYTES)?)?, agent)
    }
}

/// Reads a file of version 1 that has no agents, such as a site's.
pub fn read_settings<T>(
    path: &Path,
    known: &[&str],
    read: impl FnOnce(&mut Table) -> Result<T>,
) -> Result<T> {
    open_settings(path, known)
        .and_then(|mut table| read(&mut table))
        .map_err(|error| error.in_file(path))
}

/// Not generic, so that the parser is compiled once.
fn open_settings(path: &Path, known: &[&str]) -> Result<Table> {
    let mut table = Table::new(Value::Table(read_document(path, |_| Ok(()))?.entries), known)?;
    table.required("version", Value::number)?;
    Ok(table)
}
