//! A game in pieces: a public market file, and a private file for each agent.
//!
//! An agent's file is a game file that holds the market and that one agent.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use equipoise_core::{Game, Market};

use crate::atomic::{
    Readers, create_directory, create_directory_for, write_atomically, write_many,
};
use crate::document::{Table, Value, read_document};
use crate::error::{Error, Result, quoted};
use crate::game::{keys, read_game, write_market, write_market_and_agents};
use crate::names::file_stems;
use crate::paths::files_at;

/// All that a coordinator is told: the market, and who takes part.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MarketFile {
    /// The public part of the game.
    pub market: Market,
    /// The agents' ids, in the game's order.
    pub agent_ids: Vec<String>,
}

impl MarketFile {
    /// The public part of a game.
    pub fn of(game: &Game) -> Self {
        let agent_ids = game.agents.iter().map(|agent| agent.id.clone()).collect();
        Self { market: game.market.clone(), agent_ids }
    }

    /// Reads a market file. A file that holds any agent's data is refused.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_at(path.as_ref())
    }

    fn read_at(path: &Path) -> Result<Self> {
        let read = || {
            let private = "a coordinator takes no agent's data; give it the market.json that \
                           `equipoise split` writes";
            let document = read_document::<()>(path, |_| Err(Error::new(private)))?;
            let mut table = Table::new(Value::Table(document.entries), keys::MARKET)?;
            table.required("version", Value::number)?;
            let market = keys::market(&mut table)?;
            market.validate().map_err(|error| Error::in_game_file(path, &error))?;
            Ok(Self { market, agent_ids: table.required("agent_ids", distinct_ids)? })
        };
        read().map_err(|error: Error| error.in_file(path))
    }

    /// Writes the file atomically, as JSON.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        write_atomically(path.as_ref(), |writer| {
            let mut object = write_market(writer, &self.market)?;
            object.list("agent_ids", self.agent_ids.len(), 1, |index| &self.agent_ids[index])?;
            object.finish()
        })
    }
}

fn distinct_ids(list: Value) -> Result<Vec<String>> {
    let ids = list.each("index", Value::text)?;
    let mut seen = HashSet::new();
    match ids.iter().find(|id| !seen.insert(*id)) {
        Some(id) => Err(Error::new(format!("{} is listed twice", quoted(id)))),
        None if ids.is_empty() => Err(Error::new("a market needs at least one agent")),
        None => Ok(ids),
    }
}

/// Writes `market.json`, and `agents/ID.json` for each agent with a mode that only its owner may
/// read. Gives the agents' files in the game's order.
///
/// A directory that holds the file of an agent from outside this game is refused, because
/// `agents/*.json` would take it in.
pub fn split_game(game: &Game, directory: &Path) -> Result<Vec<PathBuf>> {
    let private = directory.join("agents");
    create_directory(directory)?;
    create_directory_for(&private, Readers::Owner)?;
    let stems = file_stems(game.agents.iter().map(|agent| agent.id.as_str()));
    let paths: Vec<_> = stems.into_iter().map(|stem| private.join(stem + ".json")).collect();
    let ours: HashSet<&PathBuf> = paths.iter().collect();
    if let Some(stray) = files_at(&private)?.iter().find(|path| !ours.contains(path)) {
        let cause = "not an agent of this game; remove it or choose another directory";
        return Err(Error::new(cause).in_file(stray));
    }
    write_many(&private, &paths, Readers::Owner, &|index, writer| {
        write_market_and_agents(writer, &game.market, &game.agents[index..=index])
    })?;
    MarketFile::of(game).write(directory.join("market.json"))?;
    Ok(paths)
}

/// Reads the files of the agents that one process hosts, and gives their market with those agents.
///
/// A file may hold several agents, and a directory stands for the JSON files in it.
pub fn read_agent_files(paths: &[PathBuf]) -> Result<Game> {
    let mut files = Vec::new();
    for path in paths {
        let found = files_at(path)?;
        if found.is_empty() {
            return Err(Error::new("the directory holds no JSON file").in_file(path));
        }
        files.extend(found);
    }
    let mut joined: Option<Game> = None;
    let mut sources = HashMap::new();
    for path in &files {
        let game = read_game(path)?;
        for agent in &game.agents {
            if let Some(other) = sources.insert(agent.id.clone(), path) {
                let cause = format!("this id is in {} too", other.display());
                return Err(Error::new(cause).of_agent(&agent.id).in_file(path));
            }
        }
        match &mut joined {
            None => joined = Some(game),
            Some(joined) if joined.market == game.market => joined.agents.extend(game.agents),
            Some(_) => {
                let cause = format!("its market differs from that of {}", files[0].display());
                return Err(Error::new(cause).in_file(path));
            }
        }
    }
    joined.ok_or_else(|| Error::new("no agent file was given"))
}
