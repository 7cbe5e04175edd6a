//! `HOST:PORT`, and the rule that plain text stays on loopback.

use std::fmt;
use std::net::IpAddr;

use crate::{Error, Result, Security};

#[derive(Clone, Debug)]
pub(crate) struct Address {
    pub(crate) host: String,
    pub(crate) port: u16,
}

impl Address {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let parsed = text.rsplit_once(':').and_then(|(host, port)| {
            let bare = host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
            let named = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
            let valid = match bare {
                Some(bare) => bare.parse::<IpAddr>().is_ok(),
                None => !host.is_empty() && host.chars().all(named),
            };
            let port = port.parse().ok().filter(|_| valid)?;
            Some(Self { host: bare.unwrap_or(host).to_owned(), port })
        });
        parsed.ok_or_else(|| {
            Error::Usage(format!(
                "{text:?} is not an address of the form HOST:PORT, such as 127.0.0.1:7400"
            ))
        })
    }

    /// Parses an address for the run's own traffic, and refuses plain text beyond loopback.
    pub(crate) fn guarded(text: &str, security: &Security) -> Result<Self> {
        let address = Self::parse(text)?;
        if matches!(security, Security::Loopback) && !address.is_loopback() {
            return Err(Error::Usage(format!(
                "{address} is not a loopback address, so it needs --tls DIR (see `equipoise certs`), \
                 or --insecure to send plain text"
            )));
        }
        Ok(address)
    }

    // No name but `localhost` counts: what DNS says now, it need not say at the next dial.
    pub(super) fn is_loopback(&self) -> bool {
        self.host.eq_ignore_ascii_case("localhost")
            || self.host.parse().is_ok_and(|ip: IpAddr| ip.to_canonical().is_loopback())
    }

    pub(crate) fn socket(&self) -> (&str, u16) {
        (&self.host, self.port)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') {
            write!(formatter, "[{host}]:{port}")
        } else {
            write!(formatter, "{host}:{port}")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_text_needs_loopback_or_consent() {
        for text in ["127.0.0.1:1", "127.9.9.9:1", "localhost:1", "[::1]:1"] {
            assert_eq!(Address::guarded(text, &Security::Loopback).unwrap().to_string(), text);
        }
        for text in ["0.0.0.0:1", "[::]:1", "localhost.example:1"] {
            let error = Address::guarded(text, &Security::Loopback).unwrap_err();
            assert!(error.to_string().contains("--insecure"), "{error}");
            assert!(Address::guarded(text, &Security::Insecure).is_ok());
        }
        for text in ["", "host", ":1", "host:65536", "::1:1", "http://host:1", "[host]:1"] {
            assert!(Address::parse(text).is_err(), "{text}");
        }
    }
}
