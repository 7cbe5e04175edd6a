//! The file from which a restarted coordinator goes on.
//!
//! It has two lines of JSON: a header with the version and a checksum, then the body that the
//! checksum covers.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use equipoise_core::{Checkpoint, Market};
use serde::{Deserialize, Serialize};

use crate::{Error, Result, digest};

const FORMAT: &str = "equipoise-checkpoint";
const VERSION: u32 = 1;
/// A wrong path must not fill the memory.
const LARGEST_FILE: u64 = 1 << 30;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    /// Agents that the run goes on without.
    pub(crate) dropped: Vec<String>,
    /// Broadcasts that the method never absorbed, and so has not counted.
    pub(crate) abandoned: u64,
    pub(crate) method: Checkpoint,
}

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
    #[serde(default)]
    sha256: String,
}

#[derive(Serialize, Deserialize)]
struct Body {
    market: String,
    agents: String,
    state: Snapshot,
}

/// The checkpoint file of one market and its agents.
pub(crate) struct Store {
    path: PathBuf,
    market: String,
    agents: String,
}

impl Store {
    pub(crate) fn new(path: &Path, market: &Market, ids: &[String]) -> Result<Self> {
        let market = digest::hex(&digest::of_market(market)?);
        Ok(Self { path: path.to_owned(), market, agents: digest::of_ids(ids) })
    }

    pub(crate) fn load(&self) -> Result<Option<Snapshot>> {
        let mut bytes = Vec::new();
        match File::open(&self.path)
            .and_then(|file| file.take(LARGEST_FILE).read_to_end(&mut bytes))
        {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(Error::file(&self.path, error)),
            Ok(_) => self.decode(&bytes).map(Some).map_err(|cause| self.unusable(cause)),
        }
    }

    pub(crate) fn unusable(&self, cause: impl std::fmt::Display) -> Error {
        Error::file(
            &self.path,
            format!("cannot resume from this checkpoint: {cause}; remove it to start afresh"),
        )
    }

    pub(crate) fn save(&self, state: Snapshot) -> Result<()> {
        let body = Body { market: self.market.clone(), agents: self.agents.clone(), state };
        Ok(equipoise_files::write_privately(&self.path, |file| {
            let body = serde_json::to_string(&body)? + "\n";
            let header = Header {
                format: FORMAT.into(),
                version: VERSION,
                sha256: digest::of_bytes(body.as_bytes()),
            };
            write!(file, "{}\n{body}", serde_json::to_string(&header)?)
        })?)
    }

    pub(crate) fn remove(&self) -> Result<()> {
        std::fs::remove_file(&self.path).map_err(|error| Error::file(&self.path, error))
    }

    fn decode(&self, bytes: &[u8]) -> Result<Snapshot, String> {
        let mut lines = bytes.splitn(2, |&byte| byte == b'\n');
        let header = lines.next().unwrap_or_default();
        let body = lines.next().unwrap_or_default();
        let header =
            serde_json::from_slice(header).ok().filter(|header: &Header| header.format == FORMAT);
        let header = header.ok_or("it is damaged, or no checkpoint at all")?;
        if header.version != VERSION {
            return Err(format!(
                "it has version {}, and this release reads version {VERSION}",
                header.version
            ));
        }
        if header.sha256 != digest::of_bytes(body) {
            return Err("it is damaged: its checksum does not match".into());
        }
        let body: Body =
            serde_json::from_slice(body).map_err(|error| format!("it is damaged: {error}"))?;
        if body.market != self.market {
            Err("it belongs to another market".into())
        } else if body.agents != self.agents {
            Err("it belongs to a market with other agents".into())
        } else {
            Ok(body.state)
        }
    }
}
