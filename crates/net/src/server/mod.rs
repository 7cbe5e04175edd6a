//! The coordinator's server: it gives a `session` its streams, its clock and its metrics.

mod clock;
mod codec;
mod driver;
mod inbox;
mod metrics;
mod service;
mod streams;

use std::net::SocketAddr;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use equipoise_core::{Market, Progress, Settings};
use tokio::sync::oneshot;
use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;
use tonic::service::Routes;
use tonic_health::server::HealthReporter;
use tracing::info;

use self::driver::Driver;
pub use self::driver::Ended;
use self::metrics::Metrics;
use self::service::Door;
use self::streams::Streams;
use crate::options::ping_times;
use crate::transport::address::Address;
use crate::transport::listener::Listener;
use crate::transport::lobby::Lobby;
use crate::transport::monitor;
use crate::{Conclusion, CoordinatorOptions, Error, Result, Security, wire};

/// Connections that have not joined yet: room for every agent to dial at once, within these bounds.
const SMALLEST_LOBBY: usize = 1024;
const LARGEST_LOBBY: usize = 16_384;
const STREAMS_A_CONNECTION: u32 = 16;
/// How long the last messages get to leave before the server does.
const LINGER: Duration = Duration::from_millis(500);

/// A coordinator that has its port. It serves one run at a time.
pub struct Server {
    address: SocketAddr,
    /// Until the first run, before which hosts wait to be accepted.
    unopened: Option<Ports>,
    options: CoordinatorOptions,
    metrics: Metrics,
    lobby: Arc<Lobby>,
    door: Door,
    /// Dropping it shuts the coordinator's port in good order.
    keep_open: Option<oneshot::Sender<()>>,
    /// The sets abort their tasks when they are dropped.
    serving: JoinSet<()>,
    monitoring: JoinSet<()>,
}

struct Ports {
    listener: Listener,
    tls: Option<TlsAcceptor>,
    monitor: Option<Listener>,
    health: HealthReporter,
}

impl Server {
    /// Listens on `HOST:PORT`, where port 0 takes any that is free.
    ///
    /// Since every host costs a file descriptor, this lifts the process's soft limit on them.
    pub async fn bind(address: &str, options: CoordinatorOptions) -> Result<Self> {
        let address = Address::guarded(address, &options.security)?;
        #[cfg(unix)]
        let _ = rlimit::increase_nofile_limit(1 << 20);
        let tls = match &options.security {
            Security::Tls(credentials) => Some(credentials.acceptor()?),
            Security::Loopback | Security::Insecure => None,
        };
        let monitor = monitor::bind(options.metrics.as_deref()).await?;
        let listener = Listener::bind(&address).await?;
        let health = HealthReporter::new();
        health.set_serving::<Door>().await;
        let metrics = Metrics::new();
        Ok(Self {
            address: listener.address,
            unopened: Some(Ports { listener, tls, monitor, health }),
            options,
            lobby: Lobby::new(SMALLEST_LOBBY, metrics.traffic.clone()),
            metrics,
            door: Door::default(),
            keep_open: None,
            serving: JoinSet::new(),
            monitoring: JoinSet::new(),
        })
    }

    /// The address that hosts can dial.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Waits for the agents with these ids, finds their equilibrium, and closes the port.
    ///
    /// `watch` is called after every round, and ten times a second between rounds. `Break` ends
    /// the run as `interrupted`. The method's own work blocks this task, so on a large market use
    /// a runtime with worker threads, which keep the connections alive meanwhile.
    pub async fn run(
        mut self,
        market: &Market,
        ids: Vec<String>,
        settings: &Settings,
        watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Conclusion> {
        let ended = self.serve(market, ids, settings, watch).await;
        self.close().await;
        ended.map(Ended::release)
    }

    /// Like [`Self::run`], but keeps the port for further runs, of this market or another, and
    /// keeps the checkpoint until the caller has stored the result.
    pub async fn serve(
        &mut self,
        market: &Market,
        ids: Vec<String>,
        settings: &Settings,
        watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Ended> {
        let (driver, streams) = self.start(market, ids, settings)?;
        driver.run(streams, watch).await
    }

    /// Closes the port, once the last messages have left.
    pub async fn close(mut self) {
        self.keep_open = None;
        let _ = tokio::time::timeout(LINGER, self.serving.join_next()).await;
    }

    /// Neither generic nor `async`, so that the HTTP server is compiled once, in this crate.
    fn start(
        &mut self,
        market: &Market,
        ids: Vec<String>,
        settings: &Settings,
    ) -> Result<(Driver, Streams)> {
        let largest_message = wire::round_limit(market).max(wire::join_limit(&ids));
        let agents = ids.len();
        let driver = Driver::new(market, ids, settings, &self.options, self.metrics.clone())?;
        self.lobby.set_capacity((2 * agents).clamp(SMALLEST_LOBBY, LARGEST_LOBBY));
        let streams = Streams::new(self.door.open(largest_message), self.metrics.refusals.clone());
        let tls = matches!(self.options.security, Security::Tls(_));
        info!(address = %self.address, tls, agents, "listening");
        if let Some(ports) = self.unopened.take() {
            self.open(ports)?;
        }
        Ok((driver, streams))
    }

    fn open(&mut self, Ports { listener, tls, monitor, health }: Ports) -> Result<()> {
        let routes = monitor::health_routes(health.clone()).add_service(self.door.clone());
        let routes = with_reflection(routes)?;
        let (ping_interval, ping_timeout) = ping_times(self.options.keep_alive);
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
            self.monitoring.spawn(monitor::serve(monitor, health, self.metrics.registry()));
        }
        Ok(())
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
