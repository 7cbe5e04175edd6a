//! The directory in which a host keeps its schedules and its draft.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use equipoise_core::{Game, Status};
use equipoise_files::StrategyFiles;
use serde::{Deserialize, Serialize};
use tracing::info;

use super::keeper::{Keeper, Record, Shelf};
use crate::digest::{self, Hasher};
use crate::{Error, Result};

const FORMAT: &str = "equipoise-draft";
const VERSION: u32 = 1;
/// Of the digest of a host's ids, in hexadecimal. Many hosts may share a directory.
const NAME_DIGITS: usize = 16;

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct Body<R> {
    market: String,
    agents: String,
    draft: R,
}

/// Where [`crate::attend_and_commit`] writes `ID.json` for each agent of a host.
pub struct ScheduleDirectory {
    strategies: StrategyFiles,
    ids: Vec<String>,
    draft_path: PathBuf,
    committed_path: PathBuf,
    market: String,
    /// A digest of the agents' data, since a draft is no answer for any other.
    agents: String,
}

impl ScheduleDirectory {
    /// For the agents of `game`, in the order in which the host has them. It creates the directory,
    /// and checks that their files can be written.
    pub fn open(directory: &Path, game: &Game) -> Result<Self> {
        let ids: Vec<_> = game.agents.iter().map(|agent| agent.id.clone()).collect();
        let name = format!("host-{}", &digest::of_ids(&ids)[..NAME_DIGITS]);
        let mut data = BufWriter::new(Hasher::new());
        serde_json::to_writer(&mut data, &game.agents)
            .map_err(io::Error::from)
            .and_then(|()| data.flush())
            .map_err(Error::Save)?;
        Ok(Self {
            strategies: StrategyFiles::open(directory, &game.agents)?,
            ids,
            draft_path: directory.join(&name).with_extension("pending"),
            committed_path: directory.join(&name).with_extension("committed"),
            market: digest::hex(&digest::of_market(&game.market)?),
            agents: data.get_ref().hex(),
        })
    }

    /// The agents' files, in their order.
    #[doc(hidden)]
    pub fn files(&self) -> &[PathBuf] {
        self.strategies.paths()
    }

    /// Gives the agents' ids too.
    pub(crate) fn into_keeper(mut self) -> Result<(Vec<String>, Keeper)> {
        let draft = match self.read(&self.draft_path)? {
            None => self.read(&self.committed_path)?,
            pending => pending,
        };
        Ok((std::mem::take(&mut self.ids), Keeper::Disk { shelf: Box::new(self), draft }))
    }

    fn read(&self, path: &Path) -> Result<Option<Record>> {
        match std::fs::read(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(Error::file(path, error)),
            Ok(bytes) => self.decode(&bytes).map_err(|cause| {
                let remedy = "remove it once no schedule of its run is in use";
                Error::file(path, format!("cannot read this draft: {cause}; {remedy}"))
            }),
        }
    }

    /// Gives nothing for the draft of another market.
    fn decode(&self, bytes: &[u8]) -> Result<Option<Record>, String> {
        let damaged = |error| format!("it is damaged: {error}");
        let mut lines = bytes.splitn(2, |&byte| byte == b'\n');
        let Header { format, version } =
            serde_json::from_slice(lines.next().unwrap_or_default()).map_err(damaged)?;
        if format != FORMAT || version != VERSION {
            return Err(format!("this release reads only {FORMAT} of version {VERSION}"));
        }
        let Body::<Record> { market, agents, mut draft } =
            serde_json::from_slice(lines.next().unwrap_or_default()).map_err(damaged)?;
        draft.x.take_if(|_| agents != self.agents);
        Ok((market == self.market).then_some(draft))
    }
}

impl Shelf for ScheduleDirectory {
    fn write_draft(&mut self, draft: &Record) -> io::Result<()> {
        let body = Body { market: self.market.clone(), agents: self.agents.clone(), draft };
        equipoise_files::write_privately(&self.draft_path, |file| {
            serde_json::to_writer(&mut *file, &Header { format: FORMAT.into(), version: VERSION })?;
            writeln!(file)?;
            serde_json::to_writer(&mut *file, &body)?;
            writeln!(file)
        })
        .map_err(io::Error::other)
    }

    fn mark_committed(&mut self) -> io::Result<()> {
        equipoise_files::rename_file(&self.draft_path, &self.committed_path)
            .map_err(io::Error::other)
    }

    fn remove_draft(&mut self) -> io::Result<()> {
        let paths = [self.committed_path.clone(), self.draft_path.clone()];
        equipoise_files::remove_files(&paths).map_err(io::Error::other)
    }

    fn write_strategies(&mut self, status: Status, x: &[f64]) -> io::Result<()> {
        self.strategies.write(status, x).map_err(io::Error::other)?;
        let directory = self.draft_path.parent();
        info!(agents = self.files().len(), directory = ?directory.unwrap_or(&self.draft_path), %status, "stored the final strategies");
        Ok(())
    }

    fn remove_strategies(&mut self) -> io::Result<()> {
        self.strategies.remove().map_err(io::Error::other)
    }
}
