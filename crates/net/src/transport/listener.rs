//! Accepts connections and serves routes on them, with or without TLS.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, lookup_host};
use tokio::sync::{mpsc, oneshot};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::server::TlsStream;
use tokio_stream::wrappers::ReceiverStream;
use tonic::service::Routes;
use tonic::transport::Server;
use tonic::transport::server::Connected;
use tracing::{debug, warn};

use super::address::Address;
use super::lobby::{Connection, LONGEST_WAIT, Lobby, Visitor};
use crate::{Error, Result, Security, tls};

/// The usual backlog overflows when a thousand hosts dial at once.
const BACKLOG: u32 = 4096;
const QUEUED_CONNECTIONS: usize = 64;
const SWEEP_INTERVAL: Duration = Duration::from_secs(1);
/// Gives an evicted connection the time to close.
const EVICTION_PAUSE: Duration = Duration::from_millis(50);

pub(crate) struct Listener {
    socket: TcpListener,
    pub(crate) address: SocketAddr,
}

/// Whether a `HOST:PORT` can be reached only from this machine.
pub fn is_loopback(address: &str) -> Result<bool> {
    Ok(Address::parse(address)?.is_loopback())
}

/// Refuses an address that a host would refuse to dial.
pub fn check_address(address: &str, security: &Security) -> Result<()> {
    Address::guarded(address, security).map(drop)
}

/// For a server of another crate, on the terms of ours.
pub async fn listen(address: &str) -> Result<TcpListener> {
    #[cfg(unix)]
    let _ = rlimit::increase_nofile_limit(1 << 20);
    Ok(Listener::bind(&Address::parse(address)?).await?.socket)
}

impl Listener {
    pub(crate) async fn bind(address: &Address) -> Result<Self> {
        let bind = async {
            // Of `localhost`'s addresses, 127.0.0.1 is the one that every client tries.
            let found = lookup_host(address.socket())
                .await?
                .min_by_key(|found| found.ip() != Ipv4Addr::LOCALHOST);
            let found = found.ok_or(io::ErrorKind::AddrNotAvailable)?;
            let socket = if found.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
            // A restarted coordinator must get its port back at once.
            socket.set_reuseaddr(cfg!(unix))?;
            socket.bind(found)?;
            let socket = socket.listen(BACKLOG)?;
            io::Result::Ok(Self { address: socket.local_addr()?, socket })
        };
        bind.await.map_err(|error| Error::Network(format!("cannot listen on {address}: {error}")))
    }

    /// Serves until the sender of `shutdown` is dropped, and then until the open connections end.
    pub(crate) async fn serve(
        self,
        server: Server,
        routes: Routes,
        lobby: Arc<Lobby>,
        tls: Option<TlsAcceptor>,
        shutdown: oneshot::Receiver<()>,
    ) {
        let (ready, incoming) = mpsc::channel(QUEUED_CONNECTIONS);
        let incoming = ReceiverStream::new(incoming);
        let serve = server.serve_with_incoming_shutdown(routes, incoming, async {
            let _ = shutdown.await;
        });
        tokio::select! {
            () = self.accept(lobby, tls, ready) => {}
            served = serve => served.unwrap_or_else(|error| warn!("the server stopped: {error}")),
        }
    }

    async fn accept(
        &self,
        lobby: Arc<Lobby>,
        tls: Option<TlsAcceptor>,
        ready: mpsc::Sender<io::Result<Box<dyn Accepted>>>,
    ) {
        let mut sweep = tokio::time::interval(SWEEP_INTERVAL);
        loop {
            let accepted = tokio::select! {
                accepted = self.socket.accept() => accepted,
                _ = sweep.tick() => {
                    lobby.evict_after(LONGEST_WAIT);
                    continue;
                }
            };
            let (socket, address) = match accepted {
                Ok(accepted) => accepted,
                Err(error) => {
                    // Most likely there are no descriptors left, so free one.
                    warn!("cannot accept a connection: {error}");
                    lobby.evict_oldest();
                    tokio::time::sleep(EVICTION_PAUSE).await;
                    continue;
                }
            };
            // Nagle's algorithm would hold each small message for the peer's delayed ACK.
            let _ = socket.set_nodelay(true);
            let handshake = handshake(lobby.receive(socket, address), tls.clone());
            let ready = ready.clone();
            tokio::spawn(async move {
                if let Some(socket) = handshake.await {
                    let _ = ready.send(Ok(socket)).await;
                }
            });
        }
    }
}

async fn handshake(connection: Connection, tls: Option<TlsAcceptor>) -> Option<Box<dyn Accepted>> {
    let Some(acceptor) = tls else { return Some(Box::new(connection)) };
    let address = connection.visitor.address;
    let log = |error: &io::Error| match tls::explain(error) {
        Some(reason) => warn!(%address, "refused a connection: {reason}"),
        None => debug!(%address, "a TLS handshake broke off: {error}"),
    };
    Some(Box::new(acceptor.accept(connection).await.inspect_err(log).ok()?))
}

/// Who is at the other end. Every request has one among its extensions.
#[derive(Clone)]
pub(crate) struct Caller {
    pub(crate) visitor: Arc<Visitor>,
    /// The verified certificates. Absent only on a port without TLS.
    pub(crate) chain: Option<Arc<[CertificateDer<'static>]>>,
}

/// A connection with or without TLS. As one type, they need only one copy of the HTTP server.
trait Accepted: AsyncRead + AsyncWrite + Unpin + Send {
    fn caller(&self) -> Caller;
}

impl Accepted for Connection {
    fn caller(&self) -> Caller {
        Caller { visitor: self.visitor.clone(), chain: None }
    }
}

impl Accepted for TlsStream<Connection> {
    fn caller(&self) -> Caller {
        let (connection, session) = self.get_ref();
        let chain = session.peer_certificates().unwrap_or_default();
        Caller { visitor: connection.visitor.clone(), chain: Some(chain.into()) }
    }
}

impl Connected for Box<dyn Accepted> {
    type ConnectInfo = Caller;

    fn connect_info(&self) -> Caller {
        self.caller()
    }
}
