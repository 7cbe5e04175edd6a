//! `equipoise relay`

use std::process::ExitCode;

use equipoise_net::Relay;
use tracing::info;

use crate::failure::{Failure, exit_code};
use crate::interrupt::{signalled, stopped_early};
use crate::network::{DialOptions, server_runtime};

/// Gather many hosts, and send the coordinator one sum for them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  equipoise relay --listen 127.0.0.1:7410 --coordinator 127.0.0.1:7400
  equipoise relay --listen 0.0.0.0:7400 --coordinator hub.example:7400 --tls pki/relays/street.example

Hosts and other relays dial it as they would a coordinator. It keeps nothing on disk, and exits
with the run.")]
pub(crate) struct Args {
    /// The address to listen on; port 0 takes a free one, which is logged
    #[arg(long, env = "EQUIPOISE_LISTEN", value_name = "HOST:PORT")]
    listen: String,
    /// The address of the coordinator, or of another relay
    #[arg(long, env = "EQUIPOISE_COORDINATOR", value_name = "HOST:PORT")]
    coordinator: String,
    #[command(flatten)]
    dial: DialOptions,
}

pub(crate) fn run(Args { listen, coordinator, dial }: Args) -> Result<ExitCode, Failure> {
    let stopped = signalled()?;
    let options = dial.options()?;
    let serve = async { Relay::bind(&listen, &coordinator, &options).await?.run(stopped).await };
    let status = server_runtime()?.block_on(serve)?.ok_or_else(stopped_early)?;
    info!(%status, "the run is over");
    Ok(exit_code(status))
}
