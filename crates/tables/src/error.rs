//! Input that cannot be used.

/// Why some input cannot be used. The message names the place, the cause and any flag that
/// settles it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    /// An error with this message.
    #[doc(hidden)]
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

/// The result of anything that can fail on a user's input.
pub type Result<T, E = Error> = std::result::Result<T, E>;
