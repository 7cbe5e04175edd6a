//! Which failures a host dials again after.

use std::io;

use tonic::Code;

use crate::text::{LONGEST_REFUSAL, printable, root_cause};
use crate::{Error, wire};

/// Why a call ended before the run did.
pub(crate) enum Setback {
    /// Dialling again may help.
    Passing(String),
    Fatal(Error),
}

impl Setback {
    pub(crate) fn ended() -> Self {
        Self::Passing("the coordinator ended the stream".into())
    }

    pub(crate) fn passing(error: io::Error) -> Self {
        Self::Passing(error.to_string())
    }
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

impl From<tonic::Status> for Setback {
    fn from(status: tonic::Status) -> Self {
        let reason = printable(status.message(), LONGEST_REFUSAL);
        if wire::is_garbled(&status) {
            return Error::Network(format!("the coordinator sent a bad message: {reason}")).into();
        }
        if let Some(source) = std::error::Error::source(&status) {
            return Self::Passing(root_cause(source));
        }
        match status.code() {
            code if wire::is_passing(code) => Self::Passing(reason),
            Code::Unimplemented => {
                Error::Network("what answered is not an Equipoise coordinator".into()).into()
            }
            _ => Error::Refused(reason).into(),
        }
    }
}
