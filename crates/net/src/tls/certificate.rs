//! When a certificate ends, and who signed it.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use x509_parser::prelude::{ASN1Time, X509Certificate, parse_x509_certificate};

use crate::{Error, Result};

const DAY: u64 = 86_400;
/// How long before its end a certificate is warned of.
const NOTICE_DAYS: u64 = 30;
/// A new authority must reach every machine, and more than once.
const AUTHORITY_NOTICE_DAYS: u64 = 365;

/// A certificate in a file. This serves `equipoise certs`.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Certificate {
    pub(super) der: CertificateDer<'static>,
    path: PathBuf,
    end: ASN1Time,
    is_authority: bool,
}

impl Certificate {
    /// The first certificate of a PEM file.
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::read_all(path)?.swap_remove(0))
    }

    /// Every certificate of a PEM file. There is at least one.
    pub fn read_all(path: &Path) -> Result<Vec<Self>> {
        let unreadable = |cause| Error::file(path, format!("cannot read a certificate: {cause}"));
        let mut all = Vec::new();
        for der in
            CertificateDer::pem_file_iter(path).map_err(|error| unreadable(error.to_string()))?
        {
            let der = der.map_err(|error| unreadable(error.to_string()))?;
            let (_, parsed) =
                parse_x509_certificate(&der).map_err(|error| unreadable(error.to_string()))?;
            let end = parsed.validity().not_after;
            let is_authority = parsed.is_ca();
            all.push(Self { der, path: path.to_owned(), end, is_authority });
        }
        if all.is_empty() {
            return Err(Error::file(path, "holds no PEM certificate"));
        }
        Ok(all)
    }

    pub(super) fn parsed(&self) -> X509Certificate<'_> {
        parse_x509_certificate(&self.der).expect("it was parsed when it was read").1
    }

    /// Whether it is that authority's own certificate, or one that it signed.
    pub fn comes_from(&self, authority: &Self) -> bool {
        self.der == authority.der
            || self.parsed().verify_signature(Some(authority.parsed().public_key())).is_ok()
    }

    pub(super) fn end(&self) -> SystemTime {
        time_of(self.end)
    }

    fn has_expired(&self) -> bool {
        self.end < ASN1Time::now()
    }

    /// Its end in words, such as "expires on 2031-05-04 at 09:30 UTC".
    pub fn expiry(&self) -> String {
        let end = self.end.to_datetime();
        let verb = if self.has_expired() { "has expired" } else { "expires" };
        format!("{verb} on {} at {:02}:{:02} UTC", end.date(), end.hour(), end.minute())
    }

    /// What to tell its holder, if its end is near or past.
    pub fn warning(&self) -> Option<String> {
        let days = if self.is_authority { AUTHORITY_NOTICE_DAYS } else { NOTICE_DAYS };
        let is_near = self.end() < SystemTime::now() + Duration::from_secs(days * DAY);
        is_near.then(|| format!("{}: {}", self.path.display(), self.advice()))
    }

    pub(super) fn check_not_expired(&self) -> Result<()> {
        if self.has_expired() { Err(Error::file(&self.path, self.advice())) } else { Ok(()) }
    }

    fn advice(&self) -> String {
        let expiry = self.expiry();
        match self.is_authority {
            true => format!(
                "the authority {expiry}; found another with `equipoise certs` under a new --out, \
                 and give every machine new credentials"
            ),
            false => format!("the certificate {expiry}; replace it with `equipoise certs --renew`"),
        }
    }
}

pub(super) fn end_of(der: &[u8]) -> Option<SystemTime> {
    Some(time_of(parse_x509_certificate(der).ok()?.1.validity().not_after))
}

fn time_of(time: ASN1Time) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(time.timestamp().try_into().unwrap_or(0))
}
