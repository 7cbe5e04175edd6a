//! TLS for the API, with any certificate that the site's clients trust.

use std::path::Path;
use std::sync::Arc;

use equipoise_net::{Error, Result};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};

pub(super) fn acceptor(certificate: &Path, key: &Path) -> Result<TlsAcceptor> {
    let fault = |path: &Path, cause: String| Error::File { path: path.to_owned(), cause };
    let chain: Vec<_> = CertificateDer::pem_file_iter(certificate)
        .and_then(Iterator::collect)
        .map_err(|error| fault(certificate, format!("cannot read certificates: {error}")))?;
    if chain.is_empty() {
        return Err(fault(certificate, "it holds no certificate in PEM".into()));
    }
    let secret = PrivateKeyDer::from_pem_file(key)
        .map_err(|error| fault(key, format!("cannot read a key: {error}")))?;
    #[allow(
        deprecated,
        reason = "the post-quantum provider needs more than a C compiler on some systems"
    )]
    let provider = Arc::new(ring::default_provider());
    let config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, secret))
        .map_err(|error| {
            fault(key, format!("is not the key of {}: {error}", certificate.display()))
        })?;
    Ok(Arc::new(config).into())
}
