//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::error::{Error, Result};

const BUFFER_BYTES: usize = 64 << 10;

type Contents<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;

/// Who may read a file or a directory.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Readers {
    /// Whoever the process's umask allows.
    Anyone,
    Owner,
}

/// Writes a file under a temporary name, flushes it to disk and then renames it to `path`, so that
/// a failure leaves any earlier file as it was. Missing directories are created.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    replace(path, Readers::Anyone, Box::new(write), File::sync_all)
}

/// Like [`write_atomically`], for a file that only its owner may ever read.
pub fn write_privately(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    replace(path, Readers::Owner, Box::new(write), File::sync_all)
}

/// Like [`write_atomically`], for one of thousands of files: waiting for the disk after each would
/// take minutes.
pub(crate) fn write_one_of_many(
    path: &Path,
    readers: Readers,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    replace(path, readers, Box::new(write), |_| Ok(()))
}

/// Creates a directory and its parents. Call it before a long run whose results go there.
pub fn create_directory(path: &Path) -> Result<()> {
    create_directory_for(path, Readers::Anyone)
}

pub(crate) fn create_directory_for(path: &Path, readers: Readers) -> Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    if readers == Readers::Owner {
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    }
    (builder.recursive(true).create(path))
        .map_err(|cause| Error::cannot("create the directory", &cause).in_file(path))
}

fn replace(
    path: &Path,
    readers: Readers,
    write: Contents,
    sync: fn(&File) -> io::Result<()>,
) -> Result<()> {
    let attempt = || {
        let target = match fs::metadata(path) {
            // Renaming over a pipe or a device would destroy it.
            Ok(existing) if !existing.is_file() => return fill(&File::create(path)?, write),
            Ok(_) => fs::canonicalize(path)?,
            Err(_) => std::path::absolute(path)?,
        };
        let directory = target.parent().ok_or(io::ErrorKind::InvalidFilename)?;
        if !directory.is_dir() {
            fs::create_dir_all(directory)?;
        }
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        if readers == Readers::Anyone {
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        }
        let temporary = builder.prefix(".equipoise-").tempfile_in(directory)?;
        fill(temporary.as_file(), write)?;
        sync(temporary.as_file())?;
        temporary.persist(&target).map(drop).map_err(|failure| failure.error)
    };
    attempt().map_err(|cause| Error::cannot("write", &cause).in_file(path))
}

fn fill(file: &File, write: Contents) -> io::Result<()> {
    let mut writer = BufWriter::with_capacity(BUFFER_BYTES, file);
    write(&mut writer)?;
    writer.flush()
}
