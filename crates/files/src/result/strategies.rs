//! The file of each agent's strategy, which a host writes.

use std::path::{Path, PathBuf};

use equipoise_core::{Agent, Status};
use serde::Serialize;

use crate::atomic::{Readers, check_outputs, remove_files, write_many};
use crate::error::Result;
use crate::names::file_stems;

/// A coordinator may write `result.json` in the same directory.
const RESERVED_STEM: &str = "result";

#[derive(Serialize)]
struct StrategyFile<'a> {
    id: &'a str,
    x: &'a [f64],
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<Status>,
}

/// Writes `ID.json` as `{id, x}` for each agent, and flushes them to disk. `x` holds their
/// strategies one after another.
pub fn write_strategies(directory: &Path, agents: &[Agent], x: &[f64]) -> Result<()> {
    StrategyFiles::open(directory, agents)?.write(Status::Converged, x)
}

/// The files of some agents' strategies in one directory.
#[doc(hidden)]
pub struct StrategyFiles {
    directory: PathBuf,
    ids: Vec<String>,
    paths: Vec<PathBuf>,
}

impl StrategyFiles {
    /// Creates the directory, and checks that the files can be written.
    pub fn open(directory: &Path, agents: &[Agent]) -> Result<Self> {
        let ids: Vec<_> = agents.iter().map(|agent| agent.id.clone()).collect();
        let path = |mut stem: String| {
            if stem.eq_ignore_ascii_case(RESERVED_STEM) {
                stem = format!("%{:02X}{}", stem.as_bytes()[0], &stem[1..]);
            }
            directory.join(stem + ".json")
        };
        let stems = file_stems(ids.iter().map(String::as_str));
        let paths: Vec<_> = stems.into_iter().map(path).collect();
        check_outputs(directory, &paths)?;
        Ok(Self { directory: directory.to_owned(), ids, paths })
    }

    /// The files, in the agents' order.
    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// Any status but `converged` stands in the files, since they then hold no equilibrium.
    pub fn write(&self, status: Status, x: &[f64]) -> Result<()> {
        let status = Some(status).filter(|&status| status != Status::Converged);
        let slots = (x.len() / self.ids.len().max(1)).max(1);
        let paths = &self.paths[..self.paths.len().min(x.len() / slots)];
        write_many(&self.directory, paths, Readers::Anyone, &|index, writer| {
            let x = &x[index * slots..][..slots];
            serde_json::to_writer(&mut *writer, &StrategyFile { id: &self.ids[index], x, status })?;
            writer.write_all(b"\n")
        })
    }

    /// Removes those of the files that are there.
    pub fn remove(&self) -> Result<()> {
        remove_files(&self.paths)
    }
}
