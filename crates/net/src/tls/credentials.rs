//! One machine's certificate and key, and the authority that it trusts.

use std::collections::HashSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::sign::{CertifiedKey, SingleCertAndKey};
use tokio_rustls::rustls::version::TLS13;
use tokio_rustls::rustls::{ClientConfig, RootCertStore, ServerConfig, SignatureScheme};
use tokio_rustls::{TlsAcceptor, TlsConnector};
use tracing::warn;
use webpki::{EndEntityCert, KeyUsage};

use super::certificate::{Certificate, end_of};
use super::files::{AGENTS_FILE, AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE};
use super::grant::{Grant, Role};
use crate::{Error, Result};

const HTTP2: &[u8] = b"h2";
/// One for each kind of key that TLS 1.3 allows here.
const SCHEMES: [SignatureScheme; 4] = [
    SignatureScheme::ECDSA_NISTP256_SHA256,
    SignatureScheme::ECDSA_NISTP384_SHA384,
    SignatureScheme::ED25519,
    SignatureScheme::RSA_PSS_SHA256,
];

/// What one side of a mutual TLS connection needs.
#[derive(Clone)]
pub struct Credentials {
    directory: PathBuf,
    provider: Arc<CryptoProvider>,
    roots: Arc<RootCertStore>,
    identity: Arc<CertifiedKey>,
    certificate: Arc<Certificate>,
    /// The agents behind the certificate's digest, if it has one.
    covered: Arc<[String]>,
}

/// A host that has signed something.
pub(crate) struct Signer {
    pub(crate) public_key: Vec<u8>,
    pub(crate) grant: Grant,
    pub(crate) until: SystemTime,
}

impl Credentials {
    /// Reads `ca.pem`, `cert.pem` and `key.pem`, as an [`crate::Authority`] writes them.
    ///
    /// It logs a warning if the certificate or its authority is near its end.
    pub fn load(directory: &Path) -> Result<Self> {
        #[allow(
            deprecated,
            reason = "the post-quantum provider needs more than a C compiler on some systems"
        )]
        let provider = Arc::new(ring::default_provider());
        let authority = directory.join(AUTHORITY_FILE);
        let key = directory.join(KEY_FILE);
        let mut roots = RootCertStore::empty();
        let trusted = Certificate::read_all(&authority)?;
        for root in &trusted {
            roots.add(root.der.clone()).map_err(|error| Error::file(&authority, error))?;
        }
        let chain = Certificate::read_all(&directory.join(CERTIFICATE_FILE))?;
        check_ends(&chain, &trusted)?;
        let certificate = Arc::new(chain[0].clone());
        let chain = chain.into_iter().map(|link| link.der).collect();
        let secret = PrivateKeyDer::from_pem_file(&key)
            .map_err(|error| Error::file(&key, format!("cannot read a key: {error}")))?;
        let identity = CertifiedKey::from_der(chain, secret, &provider).map_err(|error| {
            Error::file(&key, format!("is not the key of {CERTIFICATE_FILE}: {error}"))
        })?;
        warn_if_public(&key);

        let agents = directory.join(AGENTS_FILE);
        let mut covered = Vec::new();
        if agents.exists() {
            let text = std::fs::read(&agents).map_err(|error| Error::file(&agents, error))?;
            covered = serde_json::from_slice(&text).map_err(|error| Error::file(&agents, error))?;
        }
        Ok(Self {
            directory: directory.to_owned(),
            provider,
            roots: Arc::new(roots),
            identity: Arc::new(identity),
            certificate,
            covered: covered.into(),
        })
    }

    /// The agents behind the certificate's digest that are not among these.
    pub(crate) fn absent_from(&self, present: &[String]) -> Vec<String> {
        let present: HashSet<_> = present.iter().collect();
        self.covered.iter().filter(|id| !present.contains(id)).cloned().collect()
    }

    pub(crate) fn check_not_expired(&self) -> Result<()> {
        self.certificate.check_not_expired()
    }

    pub(crate) fn chain(&self) -> Vec<Vec<u8>> {
        self.identity.cert.iter().map(|link| link.to_vec()).collect()
    }

    /// Gives the number of the scheme too.
    pub(crate) fn sign(&self, message: &[u8]) -> Result<(u32, Vec<u8>)> {
        let unfit = |cause: &dyn fmt::Display| Error::file(&self.directory.join(KEY_FILE), cause);
        let signer =
            self.identity.key.choose_scheme(&SCHEMES).ok_or_else(|| unfit(&"cannot sign"))?;
        let signature = signer.sign(message).map_err(|error| unfit(&error))?;
        Ok((u16::from(signer.scheme()).into(), signature))
    }

    /// Checks that a host of our authority signed the message.
    pub(crate) fn verify_host(
        &self,
        chain: &[Vec<u8>],
        scheme: u32,
        message: &[u8],
        signature: &[u8],
    ) -> Result<Signer, String> {
        let chain: Vec<_> = chain.iter().map(|link| CertificateDer::from_slice(link)).collect();
        let (leaf, intermediates) = chain.split_first().ok_or("it has no certificate")?;
        let algorithms = self.provider.signature_verification_algorithms;
        let untrusted = |error| format!("its certificate is not trusted ({error})");
        let leaf = EndEntityCert::try_from(leaf).map_err(untrusted)?;
        let (roots, now, usage) = (&self.roots.roots, UnixTime::now(), KeyUsage::client_auth());
        leaf.verify_for_usage(algorithms.all, roots, intermediates, now, usage, None, None)
            .map_err(untrusted)?;
        let grant = Grant::of(Role::Host, &chain);
        if grant.is_empty() {
            return Err("its certificate was not issued to a host".into());
        }
        let is_named = |known: &SignatureScheme| u32::from(u16::from(*known)) == scheme;
        (algorithms.mapping.iter().find(|(known, _)| is_named(known) && SCHEMES.contains(known)))
            .and_then(|(_, checks)| leaf.verify_signature(checks[0], message, signature).ok())
            .ok_or("its certificate did not sign it")?;
        let until = end_of(&chain[0]).ok_or("its certificate cannot be read")?;
        Ok(Signer { public_key: leaf.subject_public_key_info().to_vec(), grant, until })
    }

    pub(crate) fn acceptor(&self, is_relay: bool) -> Result<TlsAcceptor> {
        self.check_fit_to_serve(is_relay)?;
        let verifier =
            WebPkiClientVerifier::builder_with_provider(self.roots.clone(), self.provider.clone());
        let mut config = ServerConfig::builder_with_provider(self.provider.clone())
            .with_protocol_versions(&[&TLS13])
            .map_err(|error| Error::file(&self.directory, error))?
            .with_client_cert_verifier(
                verifier.build().map_err(|error| Error::file(&self.directory, error))?,
            )
            .with_cert_resolver(Arc::new(SingleCertAndKey::from(self.identity.clone())));
        config.alpn_protocols = vec![HTTP2.to_vec()];
        // A resumed session would skip the check that the certificate is still valid.
        config.send_tls13_tickets = 0;
        Ok(Arc::new(config).into())
    }

    pub(crate) fn connector(&self) -> Result<TlsConnector> {
        let mut config = ClientConfig::builder_with_provider(self.provider.clone())
            .with_protocol_versions(&[&TLS13])
            .map_err(|error| Error::file(&self.directory, error))?
            .with_root_certificates(self.roots.clone())
            .with_client_cert_resolver(Arc::new(SingleCertAndKey::from(self.identity.clone())));
        config.alpn_protocols = vec![HTTP2.to_vec()];
        Ok(Arc::new(config).into())
    }

    /// A coordinator that no host will trust should say so, and not wait for them.
    fn check_fit_to_serve(&self, is_relay: bool) -> Result<()> {
        let path = self.directory.join(CERTIFICATE_FILE);
        self.check_not_expired()?;
        let leaf = self.certificate.parsed();
        if !leaf.validity().is_valid() {
            let from = leaf.validity().not_before;
            return Err(Error::file(
                &path,
                format!("is not valid before {from}; check the clocks"),
            ));
        }
        let holder = match leaf.extended_key_usage() {
            Ok(Some(usage)) if !usage.value.server_auth => "a host of agents",
            _ if Grant::of(Role::Relay, &self.identity.cert).is_empty() => "a coordinator",
            _ => "a relay",
        };
        let wanted = if is_relay { "a relay" } else { "a coordinator" };
        if holder != wanted {
            return Err(Error::file(&path, format!("was issued to {holder}, and not to {wanted}")));
        }
        Ok(())
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Credentials")
            .field("directory", &self.directory)
            .finish_non_exhaustive()
    }
}

/// rustls does not look at an authority's dates, but the TLS of an outside agent may.
fn check_ends(chain: &[Certificate], trusted: &[Certificate]) -> Result<()> {
    let has_signed = |root: &&Certificate| chain.iter().any(|link| link.comes_from(root));
    let authority = trusted.iter().filter(has_signed).max_by_key(|root| root.end());
    authority.map_or(Ok(()), Certificate::check_not_expired)?;
    for warning in chain.iter().chain(authority).filter_map(Certificate::warning) {
        warn!("{warning}");
    }
    Ok(())
}

fn warn_if_public(key: &Path) {
    #[cfg(unix)]
    if key.metadata().is_ok_and(|found| std::os::unix::fs::MetadataExt::mode(&found) & 0o007 != 0) {
        warn!("{} is open to every user of this machine; give it mode 600", key.display());
    }
}
