//! The top level of a file, whose agents are not kept as a tree.

use super::value::{Entry, Value};
use crate::error::{Error, Result};
use crate::version::VERSION;

/// The key whose list may be too long to hold as a tree.
pub(super) const AGENTS: &str = "agents";

/// A file's top-level keys, with the items of `agents` already turned into `T`.
pub(crate) struct Document<T> {
    /// `agents` stands here too, as an empty list.
    pub(crate) entries: Vec<Entry>,
    pub(crate) agents: Vec<T>,
}

impl<T> Document<T> {
    pub(crate) fn from_entries(
        mut entries: Vec<Entry>,
        agent: impl Fn(Value) -> Result<T>,
    ) -> Result<Self> {
        entries.iter().try_for_each(check_version)?;
        let mut agents = Vec::new();
        if let Some(entry) = entries.iter_mut().find(|entry| entry.key == AGENTS) {
            let list = std::mem::replace(&mut entry.value, Value::List(Vec::new()));
            let items = list.items().map_err(|error| error.under(AGENTS).at_line(entry.line))?;
            for (index, item) in items.into_iter().enumerate() {
                let line = item.line().or(entry.line);
                agents.push(agent(item).map_err(|error| error.of_agent_at(index).at_line(line))?);
            }
        }
        Ok(Self { entries, agents })
    }
}

/// Runs as soon as the key is met: in a later format, every other complaint would mislead.
pub(super) fn check_version(entry: &Entry) -> Result<()> {
    let cause = match entry.value {
        _ if entry.key != "version" => return Ok(()),
        Value::Number(version) if version == f64::from(VERSION) => return Ok(()),
        Value::Number(version) => format!("this release reads version {VERSION}, not {version}"),
        ref other => return Err(other.is_not("the number 1").under("version").at_line(entry.line)),
    };
    Err(Error::new(cause).under("version").at_line(entry.line))
}
