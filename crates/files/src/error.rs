//! A fault in a file, with its place.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The most characters of a user's text that a message repeats.
const LONGEST_QUOTE: usize = 200;

/// Why a file could not be read or written. It names the file and, where known, the line, the
/// agent and the key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Details {
    path: Option<PathBuf>,
    line: Option<u64>,
    agent: Option<String>,
    key: Option<String>,
    cause: String,
    io_kind: Option<io::ErrorKind>,
}

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// The line of the fault, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// What the system said, if the fault lies with the file itself and not with its text.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.io_kind
    }

    #[doc(hidden)]
    pub fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Details { cause: cause.into(), ..Details::default() }))
    }

    pub(crate) fn cannot(action: &str, cause: &io::Error) -> Self {
        let mut error = Self::new(format!("cannot {action}: {cause}"));
        error.0.io_kind = Some(cause.kind());
        error
    }

    pub(crate) fn unreadable(cause: io::Error) -> Self {
        Self::cannot("read", &cause)
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        let name = if path == Path::new("-") { Path::new("standard input") } else { path };
        self.0.path.get_or_insert_with(|| name.to_owned());
        self
    }

    /// The innermost line is the most exact, so the first one given stays.
    pub(crate) fn at_line(mut self, line: impl Into<Option<u64>>) -> Self {
        self.0.line = self.0.line.or(line.into());
        self
    }

    /// Puts the key so far inside `parent`. An agent's keys start at the agent.
    pub(crate) fn under(mut self, parent: &str) -> Self {
        if self.0.agent.is_none() {
            let inner = self.0.key.take();
            self.0.key = Some(inner.map_or(parent.to_owned(), |key| format!("{parent}.{key}")));
        }
        self
    }

    pub(crate) fn of_agent(mut self, id: &str) -> Self {
        self.0.agent.get_or_insert_with(|| quoted(id));
        self
    }

    /// For an agent whose id is not known; `index` counts from 0.
    pub(crate) fn of_agent_at(mut self, index: usize) -> Self {
        self.0.agent.get_or_insert_with(|| format!("number {}", index + 1));
        self
    }
}

/// A user's text, escaped and cut short, so that it cannot flood or steer a terminal.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(LONGEST_QUOTE) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Details { path, line, agent, key, cause, .. } = &*self.0;
        let places = [
            path.as_ref().map(|path| path.display().to_string()),
            line.map(|line| format!("line {line}")),
            agent.as_ref().map(|agent| format!("agent {agent}")),
            key.clone(),
        ];
        for place in places.iter().flatten() {
            write!(formatter, "{place}: ")?;
        }
        formatter.write_str(cause)
    }
}

impl std::error::Error for Error {}
