//! The coordinator's server: it gives a `session` its streams, its clock and its metrics.

mod driver;
mod metrics;
mod service;

use std::net::SocketAddr;
use std::ops::ControlFlow;
use std::time::Duration;

use equipoise_core::{Market, Progress, Settings};
use tokio::sync::oneshot;
use tokio::task::JoinSet;
use tonic::service::Routes;
use tonic_health::server::HealthReporter;
use tracing::info;

use self::driver::Driver;
use self::metrics::Metrics;
use self::service::Service;
use crate::options::ping_times;
use crate::transport::address::Address;
use crate::transport::listener::Listener;
use crate::transport::lobby::Lobby;
use crate::transport::monitor;
use crate::wire::coordinator_server::CoordinatorServer;
use crate::{Conclusion, CoordinatorOptions, Error, Result, Security, wire};

/// Connections that have not joined yet: room for every agent to dial at once, within these bounds.
const SMALLEST_LOBBY: usize = 1024;
const LARGEST_LOBBY: usize = 16_384;
const STREAMS_A_CONNECTION: u32 = 16;
/// How long the last messages get to leave before the server does.
const LINGER: Duration = Duration::from_millis(500);

/// A coordinator that has its port, and serves one run.
pub struct Server {
    listener: Listener,
    monitor: Option<Listener>,
    options: CoordinatorOptions,
}

impl Server {
    /// Listens on `HOST:PORT`, where port 0 takes any that is free.
    ///
    /// Since every host costs a file descriptor, this lifts the process's soft limit on them.
    pub async fn bind(address: &str, options: CoordinatorOptions) -> Result<Self> {
        let address = Address::guarded(address, &options.security)?;
        #[cfg(unix)]
        let _ = rlimit::increase_nofile_limit(1 << 20);
        let monitor = monitor::bind(options.metrics.as_deref()).await?;
        Ok(Self { listener: Listener::bind(&address).await?, monitor, options })
    }

    /// The address that hosts can dial.
    pub fn address(&self) -> SocketAddr {
        self.listener.address
    }

    /// Waits for the agents with these ids, and finds their equilibrium.
    ///
    /// `watch` is called after every round, and ten times a second between rounds. `Break` ends
    /// the run as `interrupted`. The method's own work blocks this task, so on a large market use
    /// a runtime with worker threads, which keep the connections alive meanwhile.
    pub async fn run(
        self,
        market: &Market,
        ids: Vec<String>,
        settings: &Settings,
        watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Conclusion> {
        let health = HealthReporter::new();
        health.set_serving::<CoordinatorServer<Service>>().await;
        let (driver, mut tasks) = self.start(market, ids, settings, health)?;
        let conclusion = driver.run(watch).await;
        drop(tasks.keep_open);
        let _ = tokio::time::timeout(LINGER, tasks.serving.join_next()).await;
        conclusion
    }

    /// Neither generic nor `async`, so that the HTTP server is compiled once, in this crate.
    fn start(
        self,
        market: &Market,
        ids: Vec<String>,
        settings: &Settings,
        health: HealthReporter,
    ) -> Result<(Driver, Tasks)> {
        let Self { listener, monitor, options } = self;
        let largest_message = wire::round_limit(market).max(wire::join_limit(&ids));
        let agents = ids.len();
        let metrics = Metrics::new();
        let registry = metrics.registry();
        let capacity = (2 * agents).clamp(SMALLEST_LOBBY, LARGEST_LOBBY);
        let lobby = Lobby::new(capacity, metrics.traffic.clone());
        let (service, inbox) = Service::new();
        let driver = Driver::new(market, ids, settings, &options, inbox, metrics)?;
        let tls = match &options.security {
            Security::Tls(credentials) => Some(credentials.acceptor()?),
            Security::Loopback | Security::Insecure => None,
        };

        let service = CoordinatorServer::new(service).max_decoding_message_size(largest_message);
        let routes = with_reflection(monitor::health_routes(health.clone()).add_service(service))?;
        let (ping_interval, ping_timeout) = ping_times(options.keep_alive);
        let server = tonic::transport::Server::builder()
            .max_concurrent_streams(STREAMS_A_CONNECTION)
            .initial_stream_window_size(wire::WINDOW_BYTES)
            .initial_connection_window_size(wire::WINDOW_BYTES)
            .http2_keepalive_interval(Some(ping_interval))
            .http2_keepalive_timeout(Some(ping_timeout));

        info!(address = %listener.address, tls = tls.is_some(), agents, "listening");
        let (keep_open, shutdown) = oneshot::channel();
        let mut tasks = Tasks { keep_open, serving: JoinSet::new(), monitoring: JoinSet::new() };
        tasks.serving.spawn(listener.serve(server, routes, lobby, tls, shutdown));
        if let Some(monitor) = monitor {
            tasks.monitoring.spawn(monitor::serve(monitor, health, registry));
        }
        Ok((driver, tasks))
    }
}

/// What serves the ports. The sets abort their tasks when they are dropped.
struct Tasks {
    /// Dropping it shuts the coordinator's port in good order.
    keep_open: oneshot::Sender<()>,
    serving: JoinSet<()>,
    monitoring: JoinSet<()>,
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
