//! Exit codes, and the errors that carry them.

use std::fmt;
use std::path::Path;
use std::process::ExitCode;

use equipoise_core::Status;

const BAD_INPUT: u8 = 2;
/// Also a failed `verify`.
pub(crate) const INFEASIBLE: u8 = 3;
pub(crate) const STOPPED: u8 = 4;
pub(crate) const NETWORK: u8 = 5;

/// Why a command gave no result.
#[derive(Debug)]
pub(crate) struct Failure {
    code: u8,
    message: String,
}

impl Failure {
    pub(crate) fn new(code: u8, message: impl fmt::Display) -> Self {
        Self { code, message: message.to_string() }
    }

    pub(crate) fn input(message: impl fmt::Display) -> Self {
        Self::new(BAD_INPUT, message)
    }

    /// Shows a fault in a game by its line, if the game came from a file.
    pub(crate) fn in_game(error: equipoise_core::Error, file: Option<&Path>) -> Self {
        match file {
            Some(file) => equipoise_files::Error::in_game_file(file, &error).into(),
            None => error.into(),
        }
    }

    pub(crate) fn exit_code(&self) -> ExitCode {
        self.code.into()
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl From<equipoise_core::Error> for Failure {
    fn from(error: equipoise_core::Error) -> Self {
        Self::input(error)
    }
}

impl From<equipoise_files::Error> for Failure {
    fn from(error: equipoise_files::Error) -> Self {
        Self::input(error)
    }
}

impl From<equipoise_net::Error> for Failure {
    fn from(error: equipoise_net::Error) -> Self {
        use equipoise_net::Error::{Network, Refused, Save};
        match error {
            Refused(_) | Network(_) | Save(_) => Self::new(NETWORK, error),
            _ => Self::input(error),
        }
    }
}

/// The exit code of a run that ended with `status`.
pub(crate) fn exit_code(status: Status) -> ExitCode {
    match status {
        Status::Converged => ExitCode::SUCCESS,
        Status::Infeasible => INFEASIBLE.into(),
        Status::AgentsLost => NETWORK.into(),
        _ => STOPPED.into(),
    }
}
