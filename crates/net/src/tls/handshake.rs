//! Says in an operator's words why a handshake failed.

use std::io;

use tokio_rustls::rustls::{self, AlertDescription as Alert, CertificateError as Flaw};

use crate::text::{LONGEST_CAUSE, printable};

/// Why one side refused the other, where "it" is the peer. None if the connection merely broke.
pub(crate) fn explain(error: &io::Error) -> Option<String> {
    let error = error.get_ref()?.downcast_ref::<rustls::Error>()?;
    let reason = match error {
        rustls::Error::InvalidCertificate(flaw) => match flaw {
            Flaw::Expired | Flaw::ExpiredContext { .. } => "its certificate has expired",
            Flaw::NotValidYet | Flaw::NotValidYetContext { .. } => {
                "its certificate is not valid yet; check the clocks"
            }
            Flaw::UnknownIssuer | Flaw::BadSignature => {
                "its certificate comes from an unknown authority"
            }
            Flaw::InvalidPurpose | Flaw::InvalidPurposeContext { .. } => {
                "its certificate was issued for the other role"
            }
            other => return Some(printable(&other.to_string(), LONGEST_CAUSE)),
        },
        rustls::Error::AlertReceived(alert) => match alert {
            Alert::CertificateExpired => "it refused our certificate as expired or not valid yet",
            Alert::UnknownCA | Alert::DecryptError => {
                "it refused our certificate as from an unknown authority"
            }
            Alert::UnsupportedCertificate => {
                "it refused our certificate as issued for the other role"
            }
            other => return Some(format!("it refused us with the alert {other:?}")),
        },
        rustls::Error::NoCertificatesPresented => "it has no certificate",
        rustls::Error::InvalidMessage(_) => "it does not speak TLS",
        other => return Some(other.to_string()),
    };
    Some(reason.to_owned())
}
