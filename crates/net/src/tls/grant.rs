//! The agents that a certificate may speak for, which stand in its subject alternative names.

use std::collections::HashSet;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use tokio_rustls::rustls::pki_types::CertificateDer;
use tonic::Code;
use x509_parser::extensions::GeneralName;

use crate::wire::{Join, Refusal};
use crate::{digest, text};

const ONE_AGENT: &str = "urn:equipoise:agent:";
const MANY_AGENTS: &str = "urn:equipoise:agents:sha256:";
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');
/// A TLS handshake has room for some thousand names, and a host may have a million agents.
const LONGEST_LIST: usize = 8 << 10;

#[derive(Default)]
pub(crate) struct Grant {
    listed: HashSet<String>,
    digest: Option<String>,
}

impl Grant {
    /// The URIs that name each of these agents, unless they are too many.
    pub(super) fn list(ids: &[String]) -> Option<Vec<String>> {
        let uris: Vec<_> = ids
            .iter()
            .map(|id| format!("{ONE_AGENT}{}", utf8_percent_encode(id, ESCAPED)))
            .collect();
        (uris.iter().map(String::len).sum::<usize>() <= LONGEST_LIST).then_some(uris)
    }

    /// The URI that names these agents together.
    pub(super) fn summary(ids: &[String]) -> String {
        format!("{MANY_AGENTS}{}", digest::of_ids(ids))
    }

    /// Reads a verified chain. What cannot be read grants nothing.
    pub(crate) fn of(chain: &[CertificateDer]) -> Self {
        let mut grant = Self::default();
        let Some(Ok((_, leaf))) = chain.first().map(|der| x509_parser::parse_x509_certificate(der))
        else {
            return grant;
        };
        let Ok(Some(names)) = leaf.subject_alternative_name() else { return grant };
        for name in &names.value.general_names {
            let GeneralName::URI(uri) = name else { continue };
            if let Some(id) = uri.strip_prefix(ONE_AGENT) {
                grant.listed.extend(percent_decode_str(id).decode_utf8().map(String::from));
            } else if let Some(digest) = uri.strip_prefix(MANY_AGENTS) {
                grant.digest = Some(digest.to_owned());
            }
        }
        grant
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
        let reason = format!(
            "the host's certificate may not speak for {which}{}",
            text::agents(foreign.iter())
        );
        Err(Refusal::new(Code::PermissionDenied, reason))
    }
}
