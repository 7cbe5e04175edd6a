//! The servers: a coordinator's gives a `session` its streams, its clock and its metrics, and a
//! relay's does so for a junction.

mod clock;
mod codec;
mod driver;
mod inbox;
mod metrics;
mod port;
mod relay;
mod service;
mod streams;

use std::net::SocketAddr;
use std::ops::ControlFlow;
use std::time::Duration;

use equipoise_core::{Market, Progress, Settings};
use tracing::info;

use self::driver::Driver;
pub use self::driver::Ended;
use self::port::Port;
pub use self::relay::Relay;
use self::streams::Streams;
use crate::period::Period;
use crate::{Conclusion, CoordinatorOptions, Result, wire};

/// A coordinator that has its port. It serves one run at a time.
pub struct Server {
    port: Port,
    options: CoordinatorOptions,
}

impl Server {
    /// Listens on `HOST:PORT`, where port 0 takes any that is free.
    ///
    /// Since every host costs a file descriptor, this lifts the process's soft limit on them.
    pub async fn bind(address: &str, options: CoordinatorOptions) -> Result<Self> {
        let CoordinatorOptions { security, keep_alive, metrics, .. } = &options;
        let port = Port::bind(address, security, false, *keep_alive, metrics.as_deref()).await?;
        Ok(Self { port, options })
    }

    /// The address that hosts can dial.
    pub fn address(&self) -> SocketAddr {
        self.port.address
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

    /// Like [`Self::serve`], for one period of a standing market. It goes on without those who are not there.
    #[doc(hidden)]
    pub async fn serve_period(
        &mut self,
        market: &Market,
        ids: Vec<String>,
        period: Period,
        watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Conclusion> {
        self.options.period = Some(period);
        self.options.drop_lost = true;
        self.options.join_timeout = Duration::MAX;
        self.serve(market, ids, &Settings::default(), watch).await.map(Ended::release)
    }

    /// Closes the port, once the last messages have left.
    pub async fn close(self) {
        self.port.close().await;
    }

    fn start(
        &mut self,
        market: &Market,
        ids: Vec<String>,
        settings: &Settings,
    ) -> Result<(Driver, Streams)> {
        let masked = self.options.masked;
        let report = if masked { wire::masked_limit(market) } else { wire::round_limit(market) };
        let largest_message = report.max(wire::join_limit(&ids));
        let agents = ids.len();
        let driver = Driver::new(market, ids, settings, &self.options, self.port.metrics.clone())?;
        let streams = self.port.open_run(agents, driver.session.relay_welcome(largest_message));
        let tls = self.options.security.credentials().is_some();
        info!(address = %self.port.address, tls, masked, agents, "listening");
        self.port.serve()?;
        Ok((driver, streams))
    }
}
