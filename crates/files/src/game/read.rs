//! Reads games, and finds the line of a fault in one.

use std::path::Path;

use equipoise_core::Game;

use super::keys;
use crate::document::{Document, Table, Value, read_document};
use crate::error::{Error, Result};

/// Reads a game from JSON or TOML; the path `-` is standard input.
///
/// This checks the file's form. Sizes, convexity and the like are checked by [`Game::validate`]
/// and by solving; give their errors to [`Error::in_game_file`] to learn the line.
pub fn read_game(path: impl AsRef<Path>) -> Result<Game> {
    read_game_at(path.as_ref())
}

/// Not generic, so that the parser is compiled once, and with this crate's optimisation.
fn read_game_at(path: &Path) -> Result<Game> {
    let read = || {
        let document = read_document(path, keys::agent)?;
        if document.entries.iter().any(|entry| entry.key == "agent_ids") {
            return Err(Error::new("this is a market file, which holds no agent's data"));
        }
        let (mut table, game) = assemble(document)?;
        table.required("version", Value::number)?;
        Ok(game)
    };
    read().map_err(|error| error.in_file(path))
}

/// Builds a game from a value with the keys of a game file, among which `version` may be absent.
pub fn game_from_value(value: Value) -> Result<Game> {
    match value {
        Value::Table(entries) => Ok(assemble(Document::from_entries(entries, keys::agent)?)?.1),
        other => Err(other.is_not("a game")),
    }
}

fn assemble(document: Document<equipoise_core::Agent>) -> Result<(Table, Game)> {
    let mut table = Table::new(Value::Table(document.entries), keys::GAME)?;
    let market = keys::market(&mut table)?;
    table.required("agents", Value::items)?;
    Ok((table, Game { market, agents: document.agents }))
}

impl Error {
    /// Adds the file and the line to a fault that was found in a game after it was read.
    pub fn in_game_file(path: &Path, error: &equipoise_core::Error) -> Self {
        use equipoise_core::Error::{Agent, Market};
        let (id, key) = match error {
            Agent { id, key, .. } => (Some(id), key),
            Market { key, .. } => (None, key),
            other => return Self::new(other.to_string()),
        };
        // Keeping every line would slow the reading of sound files, so read again. A pipe cannot be.
        let wanted = id.map(|id| Value::Text(id.clone()));
        let document = path.is_file().then(|| {
            read_document(path, |agent| {
                let found = agent.entry("id").map(|entry| &entry.value) == wanted.as_ref();
                Ok(found.then(|| line_of(&agent, key).or(agent.line())).flatten())
            })
        });
        let line = document.and_then(Result::ok).and_then(|document| match id {
            // The last, so that a repeated id is shown where it repeats.
            Some(_) => document.agents.into_iter().flatten().next_back(),
            None => line_of(&Value::Table(document.entries), key),
        });
        Self::new(error.to_string()).at_line(line).in_file(path)
    }
}

/// The line of the deepest part of a dotted key that is written in `table`.
fn line_of(table: &Value, key: &str) -> Option<u64> {
    let (first, rest) = key.split_once(['.', '[', ',', ' ']).unwrap_or((key, ""));
    let entry = table.entry(first)?;
    line_of(&entry.value, rest).or(entry.line)
}
