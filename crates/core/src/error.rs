//! What can go wrong before or during a run. The end of a run is a [`crate::Status`], not an error.

/// A game, a setting or a message that cannot be used, with its cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The public part of the game is wrong.
    #[error("{key}: {cause}")]
    Market {
        /// The key of the game file, such as `price.slope`.
        key: String,
        /// What is wrong with it.
        cause: String,
    },
    /// One agent's data is wrong, or its local problem failed.
    #[error("agent {id:?}: {key}: {cause}")]
    Agent {
        /// The agent's id.
        id: String,
        /// The key of the game file, such as `upper`.
        key: String,
        /// What is wrong with it.
        cause: String,
    },
    /// A setting is out of range, or the chosen method has no guarantee on this game.
    #[error("{0}")]
    Settings(String),
    /// A signal, a report or a checkpoint does not fit the run.
    #[error("{0}")]
    Message(String),
    /// The work needs more memory than the process may have. The text gives both figures.
    #[error("{0}")]
    Memory(String),
}

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A key and what is wrong with it, before it is known whose key it is.
#[derive(Debug)]
pub(crate) struct Fault {
    key: String,
    cause: String,
}

impl Fault {
    pub(crate) fn new(key: &str, cause: impl Into<String>) -> Self {
        Self { key: key.to_owned(), cause: cause.into() }
    }

    pub(crate) fn of_agent(self, id: &str) -> Error {
        Error::Agent { id: id.to_owned(), key: self.key, cause: self.cause }
    }

    pub(crate) fn of_market(self) -> Error {
        Error::Market { key: self.key, cause: self.cause }
    }
}
