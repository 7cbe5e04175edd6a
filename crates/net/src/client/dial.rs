//! One connection to the coordinator.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::pki_types::ServerName;
use tonic::transport::{Channel, Endpoint};

use super::setback::Setback;
use crate::options::ping_times;
use crate::text::root_cause;
use crate::transport::address::Address;
use crate::transport::channel::{self, Socket};
use crate::{AgentOptions, Error, Result, Security, tls, wire};

const HTTP2_PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const TLS_ALERT: [u8; 2] = [0x15, 0x03];
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const FIRST_REPLY_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) struct Dialler {
    pub(super) address: Address,
    endpoint: Endpoint,
    tls: Option<(TlsConnector, ServerName<'static>)>,
    security: Security,
}

impl Dialler {
    pub(super) fn new(address: &str, options: &AgentOptions) -> Result<Self> {
        let address = Address::guarded(address, &options.security)?;
        let name = options.server_name.as_ref().unwrap_or(&address.host);
        let tls = match &options.security {
            Security::Tls(credentials) => {
                let invalid =
                    |_| Error::Usage(format!("{name:?} is no name that a certificate can hold"));
                Some((credentials.connector()?, name.clone().try_into().map_err(invalid)?))
            }
            Security::Loopback | Security::Insecure => None,
        };
        let (ping_interval, ping_timeout) = ping_times(options.keep_alive);
        let endpoint = Endpoint::from_shared(format!("http://{address}"))
            .map_err(|error| Error::Usage(format!("{address}: {error}")))?
            .initial_stream_window_size(wire::WINDOW_BYTES)
            .initial_connection_window_size(wire::WINDOW_BYTES)
            .http2_keep_alive_interval(ping_interval)
            .keep_alive_timeout(ping_timeout)
            .keep_alive_while_idle(true);
        Ok(Self { address, endpoint, tls, security: options.security.clone() })
    }

    /// An expired certificate gets one try, so that the coordinator's log shows it too.
    pub(super) async fn dial(&self) -> Result<Channel, Setback> {
        let channel = self.connect().await;
        if let (Err(_), Security::Tls(credentials)) = (&channel, &self.security) {
            credentials.check_not_expired().map_err(|error| Error::Network(error.to_string()))?;
        }
        channel
    }

    async fn connect(&self) -> Result<Channel, Setback> {
        let socket = timeout(CONNECT_TIMEOUT, TcpStream::connect(self.address.socket())).await;
        let socket = socket.unwrap_or_else(|late| Err(late.into())).map_err(Setback::passing)?;
        // Dialling a free local port can, by chance, connect a socket to itself.
        if socket.local_addr().ok() == socket.peer_addr().ok() {
            let _ = socket.set_zero_linger();
            return Err(Setback::passing(io::Error::from(io::ErrorKind::ConnectionRefused)));
        }
        socket.set_nodelay(true).map_err(Setback::passing)?;
        let Some((connector, name)) = &self.tls else {
            return self.open_channel(Box::new(socket)).await;
        };
        let handshake = async {
            let mut stream = connector.connect(name.clone(), socket).await?;
            // In TLS 1.3 the verdict on our certificate follows the handshake. HTTP/2 would hide it.
            timeout(FIRST_REPLY_TIMEOUT, stream.fill_buf()).await.unwrap_or(Ok(&[]))?;
            io::Result::Ok(stream)
        };
        match handshake.await {
            Ok(stream) => self.open_channel(Box::new(stream)).await,
            Err(error) => Err(match tls::explain(&error) {
                Some(reason) => Error::Network(format!(
                    "no TLS with the coordinator at {}: {reason}",
                    self.address
                ))
                .into(),
                None => Setback::passing(error),
            }),
        }
    }

    /// Whether a plain call failed because the other side speaks only TLS.
    pub(super) async fn lacks_tls(&self) -> bool {
        let probe = async {
            let mut socket = TcpStream::connect(self.address.socket()).await?;
            socket.write_all(HTTP2_PREFACE).await?;
            io::Result::Ok(socket.read_u16().await?.to_be_bytes() == TLS_ALERT)
        };
        self.tls.is_none() && matches!(timeout(FIRST_REPLY_TIMEOUT, probe).await, Ok(Ok(true)))
    }

    async fn open_channel(&self, stream: Box<dyn Socket>) -> Result<Channel, Setback> {
        channel::open(&self.endpoint, stream)
            .await
            .map_err(|error| Setback::Passing(root_cause(&error)))
    }
}
