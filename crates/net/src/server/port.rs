//! The port that hosts and relays dial, with its health and metrics.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;
use tonic::service::Routes;
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use super::metrics::Metrics;
use super::service::Door;
use super::streams::Streams;
use crate::options::ping_times;
use crate::transport::address::Address;
use crate::transport::listener::Listener;
use crate::transport::lobby::Lobby;
use crate::transport::monitor;
use crate::wire::Welcome;
use crate::{Error, Result, Security, wire};

/// Connections that have not joined yet: room for every agent to dial at once, within these bounds.
const SMALLEST_LOBBY: usize = 1024;
const LARGEST_LOBBY: usize = 16_384;
const STREAMS_A_CONNECTION: u32 = 16;
/// How long the last messages get to leave before the server does.
const LINGER: Duration = Duration::from_millis(500);

pub(super) struct Port {
    pub(super) address: SocketAddr,
    pub(super) metrics: Metrics,
    /// Until it is served, before which hosts wait to be accepted.
    unserved: Option<Listeners>,
    keep_alive: Duration,
    health: HealthReporter,
    lobby: Arc<Lobby>,
    door: Door,
    /// Dropping it shuts the port in good order.
    keep_open: Option<oneshot::Sender<()>>,
    /// The sets abort their tasks when they are dropped.
    serving: JoinSet<()>,
    monitoring: JoinSet<()>,
}

struct Listeners {
    listener: Listener,
    tls: Option<TlsAcceptor>,
    monitor: Option<Listener>,
}

impl Port {
    pub(super) async fn bind(
        address: &str,
        security: &Security,
        is_relay: bool,
        keep_alive: Duration,
        monitor: Option<&str>,
    ) -> Result<Self> {
        let address = Address::guarded(address, security)?;
        #[cfg(unix)]
        let _ = rlimit::increase_nofile_limit(1 << 20);
        let tls = security.credentials().map(|own| own.acceptor(is_relay)).transpose()?;
        let monitor = monitor::bind(monitor).await?;
        let listener = Listener::bind(&address).await?;
        let health = HealthReporter::new();
        health.set_serving::<Door>().await;
        let metrics = Metrics::new();
        Ok(Self {
            address: listener.address,
            unserved: Some(Listeners { listener, tls, monitor }),
            keep_alive,
            health,
            lobby: Lobby::new(SMALLEST_LOBBY, metrics.traffic.clone()),
            metrics,
            door: Door::default(),
            keep_open: None,
            serving: JoinSet::new(),
            monitoring: JoinSet::new(),
        })
    }

    pub(super) async fn set_healthy(&self, is_healthy: bool) {
        let status = if is_healthy { ServingStatus::Serving } else { ServingStatus::NotServing };
        self.health.set_service_status("", status).await;
    }

    /// Leads streams to a new run of up to so many agents, in which relays get this welcome.
    pub(super) fn open_run(&self, agents: usize, welcome: Welcome) -> Streams {
        self.lobby.set_capacity(agents.saturating_mul(2).clamp(SMALLEST_LOBBY, LARGEST_LOBBY));
        let of_host = welcome.largest_message.min(4 * wire::LARGEST_MESSAGE as u64) as usize;
        // A relay adds the numbers of its streams.
        let envelope = agents.saturating_mul(12).min(2 * of_host) + 1024;
        Streams::new(self.door.open(of_host + envelope), welcome, self.metrics.refusals.clone())
    }

    /// Begins to accept, if it has not yet. Neither generic nor `async`, so that the HTTP server is
    /// compiled once, in this crate.
    pub(super) fn serve(&mut self) -> Result<()> {
        let Some(Listeners { listener, tls, monitor }) = self.unserved.take() else {
            return Ok(());
        };
        let routes = monitor::health_routes(self.health.clone()).add_service(self.door.clone());
        let routes = with_reflection(routes)?;
        let (ping_interval, ping_timeout) = ping_times(self.keep_alive);
        let server = tonic::transport::Server::builder()
            .max_concurrent_streams(STREAMS_A_CONNECTION)
            .initial_stream_window_size(wire::WINDOW_BYTES)
            .initial_connection_window_size(wire::WINDOW_BYTES)
            .http2_keepalive_interval(Some(ping_interval))
            .http2_keepalive_timeout(Some(ping_timeout));
        let (keep_open, shutdown) = oneshot::channel();
        self.keep_open = Some(keep_open);
        self.serving.spawn(listener.serve(server, routes, self.lobby.clone(), tls, shutdown));
        if let Some(monitor) = monitor {
            self.monitoring.spawn(monitor::serve(
                monitor,
                self.health.clone(),
                self.metrics.registry(),
            ));
        }
        Ok(())
    }

    /// Closes it, once the last messages have left.
    pub(super) async fn close(mut self) {
        self.keep_open = None;
        let _ = tokio::time::timeout(LINGER, self.serving.join_next()).await;
    }
}

fn with_reflection(routes: Routes) -> Result<Routes> {
    let builder = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(wire::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let failed = |error| Error::Network(format!("cannot serve reflection: {error}"));
    // Many tools still ask only for the older version.
    Ok(routes
        .add_service(builder().build_v1().map_err(failed)?)
        .add_service(builder().build_v1alpha().map_err(failed)?))
}
