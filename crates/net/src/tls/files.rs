//! The files in a directory of credentials.

pub(super) const AUTHORITY_FILE: &str = "ca.pem";
pub(super) const CERTIFICATE_FILE: &str = "cert.pem";
pub(super) const KEY_FILE: &str = "key.pem";
/// Present when the certificate names its agents by a digest.
pub(super) const AGENTS_FILE: &str = "agents.json";
