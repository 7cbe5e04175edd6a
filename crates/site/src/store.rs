//! The directory of `--state`: one file that is replaced whole, so it never grows with time.

use std::fs::{File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use equipoise_live::State;
use equipoise_net::{Error, Result};
use serde::{Deserialize, Serialize};

const FORMAT: &str = "equipoise-site";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
}

pub(crate) struct Store {
    path: PathBuf,
    /// Two services on one directory would undo each other's promises.
    _lock: File,
}

impl Store {
    /// Gives what it holds too.
    pub(crate) fn open(directory: &Path) -> Result<(Self, Option<State>)> {
        let fault = |path: &Path, cause: String| Error::File { path: path.to_owned(), cause };
        equipoise_files::create_directory(directory)?;
        let lock = File::create(directory.join("lock"))
            .map_err(|error| fault(directory, error.to_string()))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => fault(directory, "another site service is using it".into()),
            TryLockError::Error(error) => fault(directory, error.to_string()),
        })?;
        equipoise_files::remove_leftovers(directory);
        let path = directory.join("state.json");
        let state = match std::fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(fault(&path, error.to_string())),
            Ok(bytes) => Some(decode(&bytes).map_err(|cause| fault(&path, cause))?),
        };
        Ok((Self { path, _lock: lock }, state))
    }

    /// When it returns, the state outlasts a power cut.
    pub(crate) fn save(&self, state: &State) -> equipoise_files::Result<()> {
        let header = Header { format: FORMAT.into(), version: VERSION };
        equipoise_files::write_privately(&self.path, |file| {
            serde_json::to_writer(&mut *file, &header)?;
            writeln!(file)?;
            serde_json::to_writer(&mut *file, state)?;
            writeln!(file)
        })
    }
}

fn decode(bytes: &[u8]) -> Result<State, String> {
    let damaged = |error| {
        format!(
            "it is damaged: {error}; remove it to start with no sessions, and in a market only after two periods"
        )
    };
    let mut lines = bytes.splitn(2, |&byte| byte == b'\n');
    let Header { format, version } =
        serde_json::from_slice(lines.next().unwrap_or_default()).map_err(damaged)?;
    if format != FORMAT || version != VERSION {
        return Err(format!("this release reads only {FORMAT} of version {VERSION}"));
    }
    serde_json::from_slice(lines.next().unwrap_or_default()).map_err(damaged)
}
