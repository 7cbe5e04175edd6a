//! TLS for the API and for chargers, with any certificate that the site's clients trust. Many chargers
//! know only version 1.2.

use std::path::Path;
use std::sync::Arc;

use equipoise_net::{Error, Result};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};

pub(crate) fn acceptor(certificate: &Path, key: &Path) -> Result<TlsAcceptor> {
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

pub(crate) trait Socket: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Socket for T {}

pub(crate) async fn secure(
    socket: TcpStream,
    tls: Option<&TlsAcceptor>,
) -> std::io::Result<Box<dyn Socket>> {
    let _ = socket.set_nodelay(true);
    Ok(match tls {
        None => Box::new(socket),
        Some(tls) => Box::new(tls.accept(socket).await?),
    })
}
