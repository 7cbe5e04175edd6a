//! The agents that a certificate may speak for, which stand in its subject alternative names.

use std::collections::HashSet;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use tokio_rustls::rustls::pki_types::CertificateDer;
use tonic::Code;
use x509_parser::extensions::GeneralName;

use crate::wire::{Join, Refusal};
use crate::{digest, text};

const ONE_AGENT: &str = "agent:";
const MANY_AGENTS: &str = "agents:sha256:";
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');
/// A TLS handshake has room for some thousand names, and a host may have a million agents.
const LONGEST_LIST: usize = 8 << 10;

/// Each has names of its own, so that neither passes for the other.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Host,
    Relay,
}

impl Role {
    fn prefix(self) -> &'static str {
        match self {
            Self::Host => "urn:equipoise:",
            Self::Relay => "urn:equipoise:relay:",
        }
    }
}

pub(crate) struct Grant {
    role: Role,
    listed: HashSet<String>,
    digest: Option<String>,
}

impl Grant {
    /// The URIs that name each of these agents, unless they are too many.
    pub(super) fn list(role: Role, ids: &[String]) -> Option<Vec<String>> {
        let uris: Vec<_> = ids
            .iter()
            .map(|id| format!("{}{ONE_AGENT}{}", role.prefix(), utf8_percent_encode(id, ESCAPED)))
            .collect();
        (uris.iter().map(String::len).sum::<usize>() <= LONGEST_LIST).then_some(uris)
    }

    /// The URI that names these agents together.
    pub(super) fn summary(role: Role, ids: &[String]) -> String {
        format!("{}{MANY_AGENTS}{}", role.prefix(), digest::of_ids(ids))
    }

    /// Reads a verified chain. What cannot be read grants nothing.
    pub(crate) fn of(role: Role, chain: &[CertificateDer]) -> Self {
        let mut grant = Self { role, listed: HashSet::new(), digest: None };
        let Some(Ok((_, leaf))) = chain.first().map(|der| x509_parser::parse_x509_certificate(der))
        else {
            return grant;
        };
        let Ok(Some(names)) = leaf.subject_alternative_name() else { return grant };
        for name in &names.value.general_names {
            let GeneralName::URI(uri) = name else { continue };
            let Some(uri) = uri.strip_prefix(role.prefix()) else { continue };
            if let Some(id) = uri.strip_prefix(ONE_AGENT) {
                grant.listed.extend(percent_decode_str(id).decode_utf8().map(String::from));
            } else if let Some(digest) = uri.strip_prefix(MANY_AGENTS) {
                grant.digest = Some(digest.to_owned());
            }
        }
        grant
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.listed.is_empty() && self.digest.is_none()
    }

    /// A relay's grant, with the agents that it says its digest stands for.
    pub(crate) fn of_relay(chain: &[CertificateDer], ids: Vec<String>) -> Result<Self, Refusal> {
        let mut grant = Self::of(Role::Relay, chain);
        let refuse = |reason| Err(Refusal::new(Code::PermissionDenied, reason));
        match grant.digest.take() {
            None if grant.is_empty() => return refuse("the certificate was not issued to a relay"),
            None => {}
            Some(digest) if digest == digest::of_ids(&ids) => grant.listed.extend(ids),
            Some(_) => return refuse("the relay's agents.json does not fit its certificate"),
        }
        Ok(grant)
    }

    pub(crate) fn check(&self, join: &Join) -> Result<(), Refusal> {
        let foreign: Vec<_> =
            join.agent_ids.iter().filter(|&id| !self.listed.contains(id)).collect();
        let whole_set = |granted: &String| {
            *granted == digest::of_ids(join.agent_ids.iter().chain(&join.absent_ids))
        };
        if foreign.is_empty() || self.digest.as_ref().is_some_and(whole_set) {
            return Ok(());
        }
        let which = if self.digest.is_some() { "all of " } else { "" };
        let holder = if self.role == Role::Host { "host" } else { "relay" };
        let reason = format!(
            "the {holder}'s certificate may not speak for {which}{}",
            text::agents(foreign.iter())
        );
        Err(Refusal::new(Code::PermissionDenied, reason))
    }
}
