//! Files that appear whole or not at all, and outlast a power cut.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use tempfile::TempPath;

use crate::error::{Error, Result};

const BUFFER_BYTES: usize = 64 << 10;
/// Up to this many files are flushed one by one. More would take minutes that way, so Linux flushes
/// their whole file system, which also waits for other programs' files.
const FEW_FILES: usize = 64;
/// Bounds the temporary files that a crash can leave behind.
const BATCH: usize = 8192;
const TEMPORARY: &str = ".equipoise-";

type Contents<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;
type NthContents<'a> = dyn Fn(usize, &mut dyn Write) -> io::Result<()> + Sync + 'a;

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
    replace(path, Readers::Anyone, Box::new(write))
}

/// Like [`write_atomically`], for a file that only its owner may ever read.
pub fn write_privately(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    replace(path, Readers::Owner, Box::new(write))
}

/// Like [`write_atomically`], for any number of files in one directory.
pub(crate) fn write_many(
    directory: &Path,
    paths: &[PathBuf],
    readers: Readers,
    write: &NthContents,
) -> Result<()> {
    let flush_each = paths.len() <= FEW_FILES || !cfg!(target_os = "linux");
    for (batch, paths) in paths.chunks(BATCH).enumerate() {
        let stage = |(index, path): (usize, &PathBuf)| {
            let contents = Box::new(|file: &mut dyn Write| write(batch * BATCH + index, file));
            stage(path, readers, contents, flush_each).map_err(cannot_write(path))
        };
        let staged: Vec<_> = paths.par_iter().enumerate().map(stage).collect::<Result<_>>()?;
        #[cfg(target_os = "linux")]
        if !flush_each {
            let flush = || Ok(rustix::fs::syncfs(File::open(directory)?)?);
            flush().map_err(cannot_write(directory))?;
        }
        for staged in staged.into_iter().flatten() {
            let target = staged.target.clone();
            staged.publish().map_err(cannot_write(&target))?;
        }
    }
    flush_directory(directory).map_err(cannot_write(directory))
}

/// Removes those of a directory's files that are there, so that a power cut does not undo it.
#[doc(hidden)]
pub fn remove_files(paths: &[PathBuf]) -> Result<()> {
    let cannot_remove = |path: &Path, cause| Error::cannot("remove", &cause).in_file(path);
    for path in paths.iter().filter(|path| path.is_file()) {
        fs::remove_file(path).map_err(|cause| cannot_remove(path, cause))?;
    }
    let Some(first) = paths.first() else { return Ok(()) };
    flush_parent(first).map_err(|cause| cannot_remove(first, cause))
}

/// Removes the temporary files that a crash has left in a directory which nobody else writes to.
#[doc(hidden)]
pub fn remove_leftovers(directory: &Path) {
    for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(TEMPORARY) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// Renames a file within its directory, if it is there, so that a power cut does not undo it.
#[doc(hidden)]
pub fn rename_file(from: &Path, to: &Path) -> Result<()> {
    match fs::rename(from, to) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
        renamed => renamed.and_then(|()| flush_parent(to)).map_err(cannot_write(to)),
    }
}

/// Creates a directory and its parents, and checks that it takes new files. Call it before a long
/// run whose results go there.
pub fn create_directory(path: &Path) -> Result<()> {
    create_directory_for(path, Readers::Anyone)
}

pub(crate) fn create_directory_for(path: &Path, readers: Readers) -> Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    if readers == Readers::Owner {
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    }
    (builder.recursive(true).create(path).and_then(|()| flush_parent(path)))
        .map_err(|cause| Error::cannot("create the directory", &cause).in_file(path))?;
    // One byte also finds a full disk.
    let probe = || temporary_in(path, readers)?.write_all(b"?");
    probe().map_err(|cause| Error::cannot("write in the directory", &cause).in_file(path))
}

/// Like [`create_directory`], and checks that no directory has the name of one of these files.
#[doc(hidden)]
pub fn check_outputs(directory: &Path, files: &[PathBuf]) -> Result<()> {
    create_directory(directory)?;
    match files.iter().find(|file| file.is_dir()) {
        Some(file) => Err(cannot_write(file)(io::ErrorKind::IsADirectory.into())),
        None => Ok(()),
    }
}

/// A whole file that is not yet under its name.
struct Staged {
    temporary: TempPath,
    target: PathBuf,
}

impl Staged {
    fn publish(self) -> io::Result<()> {
        self.temporary.persist(self.target).map_err(|failure| failure.error)
    }
}

fn replace(path: &Path, readers: Readers, write: Contents) -> Result<()> {
    let attempt = || {
        let Some(staged) = stage(path, readers, write, true)? else { return Ok(()) };
        let target = staged.target.clone();
        staged.publish()?;
        flush_parent(&target)
    };
    attempt().map_err(cannot_write(path))
}

/// Gives nothing for a pipe or a device, which is written at once: a rename would destroy it.
fn stage(
    path: &Path,
    readers: Readers,
    write: Contents,
    flush: bool,
) -> io::Result<Option<Staged>> {
    let target = match fs::metadata(path) {
        Ok(existing) if !existing.is_file() => {
            return fill(&File::create(path)?, write).map(|()| None);
        }
        Ok(_) => fs::canonicalize(path)?,
        Err(_) => std::path::absolute(path)?,
    };
    let directory = target.parent().ok_or(io::ErrorKind::InvalidFilename)?;
    if !directory.is_dir() {
        fs::create_dir_all(directory)?;
    }
    let temporary = temporary_in(directory, readers)?;
    fill(temporary.as_file(), write)?;
    if flush {
        temporary.as_file().sync_all()?;
    }
    Ok(Some(Staged { temporary: temporary.into_temp_path(), target }))
}

fn temporary_in(directory: &Path, readers: Readers) -> io::Result<tempfile::NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    if readers == Readers::Anyone {
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    }
    builder.prefix(TEMPORARY).tempfile_in(directory)
}

fn fill(file: &File, write: Contents) -> io::Result<()> {
    let mut writer = BufWriter::with_capacity(BUFFER_BYTES, file);
    write(&mut writer)?;
    writer.flush()
}

fn flush_parent(path: &Path) -> io::Result<()> {
    std::path::absolute(path)?.parent().map_or(Ok(()), flush_directory)
}

/// A new or removed name lasts only once its directory is on disk.
fn flush_directory(directory: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(directory).and_then(|directory| directory.sync_all()) {
        // Windows, some network file systems and a directory that may not be listed have no way.
        Err(cause) if matches!(cause.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        flushed => flushed,
    }
}

fn cannot_write(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::cannot("write", &cause).in_file(path)
}
