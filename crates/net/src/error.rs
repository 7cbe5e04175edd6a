//! What can keep a networked run from starting or ending.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// A failure and its cause. The end of a run, lost agents included, is a status and not an error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The game or the settings cannot be used.
    #[error(transparent)]
    Game(#[from] equipoise_core::Error),
    /// An address or another option cannot be used.
    #[error("{0}")]
    Usage(String),
    /// A checkpoint, a certificate or a key cannot be used.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file or directory.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// A checkpoint, a certificate or a key cannot be written.
    #[error(transparent)]
    Write(#[from] equipoise_files::Error),
    /// The coordinator turned this host away, for the reason given.
    #[error("refused by the coordinator: {0}")]
    Refused(String),
    /// The other side cannot be reached, or broke the protocol.
    #[error("{0}")]
    Network(String),
    /// A host could not store its final strategies.
    #[error(transparent)]
    Save(std::io::Error),
}

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn file(path: &Path, cause: impl Display) -> Self {
        Self::File { path: path.to_owned(), cause: cause.to_string() }
    }
}

/// The coordinator broke the protocol, or a rule of this host.
pub(crate) fn breach(what: &str) -> Error {
    Error::Network(format!("the coordinator {what}"))
}
