//! The file from which a restarted coordinator goes on.
//!
//! It has two lines of JSON: a header with the version and a checksum, then the body that the
//! checksum covers.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use equipoise_core::{Acceleration, Algorithm, Checkpoint, Market, Outcome};
use serde::{Deserialize, Serialize};
use tracing::warn;

use crate::wire::{Round, StoredRound};
use crate::{Error, Result, digest};

const FORMAT: &str = "equipoise-checkpoint";
/// Version 1 has none of the fields that have a default. A release that reads only that one would
/// overlook a decision.
const VERSION: u32 = 2;
/// A wrong path must not fill the memory.
const LARGEST_FILE: u64 = 1 << 30;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    /// Agents that the run goes on without.
    pub(crate) dropped: Vec<String>,
    /// Broadcasts that the method never absorbed, and so has not counted.
    pub(crate) abandoned: u64,
    pub(crate) method: Checkpoint,
    /// The run's name. A snapshot without one may be from after an end that it does not record.
    #[serde(default)]
    pub(crate) run: Option<u64>,
    #[serde(default)]
    pub(crate) decision: Option<Decision>,
    /// Whether some host may hold an earlier round as final.
    #[serde(default)]
    pub(crate) in_doubt: bool,
    /// The method that ran last, for a run that ends before it has chosen again.
    #[serde(default)]
    pub(crate) ran: Option<(Algorithm, Acceleration)>,
}

impl Snapshot {
    /// Whether its run has ended, so that hosts who come now may be there for a new one.
    pub(crate) fn is_finished(&self, agents: usize) -> bool {
        self.decision.as_ref().is_some_and(|decision| {
            decision.delivered || decision.confirmed.len() + self.dropped.len() == agents
        })
    }
}

/// That a round is the result. It is on disk before any host is told.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Decision {
    #[serde(with = "StoredRound")]
    pub(crate) round: Round,
    pub(crate) outcome: Outcome,
    /// The instances of the hosts that keep no draft, and so hold the round only in memory.
    pub(crate) without_draft: Vec<u64>,
    /// Agents whose hosts have said that they stored it.
    pub(crate) confirmed: Vec<String>,
    /// Whether a coordinator has given the result out, so that only stragglers are left.
    pub(crate) delivered: bool,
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
            Ok(_) => self.decode(&bytes).map_err(|cause| self.unusable(cause)),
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
        Ok(equipoise_files::remove_files(std::slice::from_ref(&self.path))?)
    }

    fn decode(&self, bytes: &[u8]) -> Result<Option<Snapshot>, String> {
        let mut lines = bytes.splitn(2, |&byte| byte == b'\n');
        let header = lines.next().unwrap_or_default();
        let body = lines.next().unwrap_or_default();
        let header =
            serde_json::from_slice(header).ok().filter(|header: &Header| header.format == FORMAT);
        let header = header.ok_or("it is damaged, or no checkpoint at all")?;
        if !(1..=VERSION).contains(&header.version) {
            return Err(format!(
                "it has version {}, and this release reads versions 1 to {VERSION}",
                header.version
            ));
        }
        if header.sha256 != digest::of_bytes(body) {
            return Err("it is damaged: its checksum does not match".into());
        }
        let body: Body =
            serde_json::from_slice(body).map_err(|error| format!("it is damaged: {error}"))?;
        let misfit = if body.market != self.market {
            "it belongs to another market"
        } else if body.agents != self.agents {
            "it belongs to a market with other agents"
        } else {
            return Ok(Some(body.state));
        };
        if body.state.decision.is_some_and(|decision| decision.delivered) {
            warn!("starting afresh: the checkpoint is of a finished run, and {misfit}");
            return Ok(None);
        }
        Err(misfit.into())
    }
}
