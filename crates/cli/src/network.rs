//! What the commands that use the network share.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::BoolishValueParser;
use equipoise_net::{AgentOptions, Credentials, Security};
use tokio::runtime::{Builder, Runtime};

use crate::failure::{Failure, NETWORK};
use crate::options::duration;

#[derive(clap::Args)]
#[command(next_help_heading = "Network")]
pub(crate) struct NetworkOptions {
    /// Use mutual TLS, with the ca.pem, cert.pem and key.pem in this directory
    #[arg(long, env = "EQUIPOISE_TLS", value_name = "DIR")]
    tls: Option<PathBuf>,
    /// Allow plain text beyond loopback: anyone on the path can read, change and join the run
    #[arg(long, env = "EQUIPOISE_INSECURE", value_parser = BoolishValueParser::new())]
    insecure: bool,
    /// Count a connection as dead when it answers no ping for this long
    #[arg(long, env = "EQUIPOISE_KEEP_ALIVE", value_name = "TIME", default_value = "15s")]
    #[arg(value_parser = timeout)]
    pub(crate) keep_alive: Duration,
    /// Serve Prometheus metrics at /metrics, and gRPC health, on this address without TLS
    #[arg(long, env = "EQUIPOISE_METRICS", value_name = "HOST:PORT")]
    pub(crate) metrics: Option<String>,
}

impl NetworkOptions {
    pub(crate) fn security(&self) -> Result<Security, Failure> {
        match (&self.tls, self.insecure) {
            (Some(_), true) => Err(Failure::input("--tls and --insecure exclude each other")),
            (Some(directory), false) => Ok(Security::Tls(Credentials::load(directory)?)),
            (None, true) => Ok(Security::Insecure),
            (None, false) => Ok(Security::Loopback),
        }
    }
}

/// For the commands that dial a coordinator.
#[derive(clap::Args)]
pub(crate) struct DialOptions {
    #[command(flatten)]
    network: NetworkOptions,
    /// The name in the coordinator's certificate, where that is not the host in --coordinator
    #[arg(long, env = "EQUIPOISE_SERVER_NAME", value_name = "NAME")]
    server_name: Option<String>,
    /// Keep dialling for this long, at the start and after each lost connection
    #[arg(long, env = "EQUIPOISE_CONNECT_TIMEOUT", value_name = "TIME", default_value = "5m")]
    #[arg(value_parser = timeout)]
    connect_timeout: Duration,
}

impl DialOptions {
    pub(crate) fn options(self) -> Result<AgentOptions, Failure> {
        let mut options = AgentOptions::default();
        options.security = self.network.security()?;
        options.keep_alive = self.network.keep_alive;
        options.metrics = self.network.metrics;
        options.server_name = self.server_name;
        options.connect_timeout = self.connect_timeout;
        Ok(options)
    }
}

/// Parses a time above zero, since nobody could meet a deadline of zero.
pub(crate) fn timeout(text: &str) -> Result<Duration, &'static str> {
    Some(duration(text)?).filter(|time| !time.is_zero()).ok_or("expected a time above zero")
}

/// For a coordinator, whose workers keep connections alive while the method computes.
pub(crate) fn server_runtime() -> Result<Runtime, Failure> {
    build(Builder::new_multi_thread())
}

/// For a single connection.
pub(crate) fn client_runtime() -> Result<Runtime, Failure> {
    build(Builder::new_current_thread())
}

fn build(mut builder: Builder) -> Result<Runtime, Failure> {
    (builder.enable_all().build())
        .map_err(|cause| Failure::new(NETWORK, format!("cannot start the network: {cause}")))
}
