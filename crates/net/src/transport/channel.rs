//! A gRPC channel on a connection that is already open.

use std::io;

use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tonic::transport::{Channel, Endpoint, Error};

/// A connection with or without TLS. As one type, they need only one copy of the HTTP client.
pub(crate) trait Socket: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Socket for T {}

pub(crate) async fn open(endpoint: &Endpoint, socket: Box<dyn Socket>) -> Result<Channel, Error> {
    let mut socket = Some(TokioIo::new(socket));
    let once = tower::service_fn(move |_| {
        std::future::ready(socket.take().ok_or(io::Error::from(io::ErrorKind::NotConnected)))
    });
    endpoint.connect_with_connector(once).await
}
