//! `equipoise market`

use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::BoolishValueParser;
use equipoise_net::CoordinatorOptions;

use crate::failure::Failure;
use crate::interrupt::signalled;
use crate::network::{NetworkOptions, server_runtime};

/// Share one limit among sites: a coordinator that stays up, and clears each period
#[derive(clap::Args)]
#[command(after_help = "Examples:
  equipoise market grid.toml --listen 127.0.0.1:7400
  equipoise market grid.toml --listen 0.0.0.0:7400 --tls pki/coordinator --masked

Sites join with `equipoise site --grid`, directly or through relays. It keeps nothing on disk.")]
pub(crate) struct Args {
    /// The shared limit and each site's fallback share, as TOML or JSON
    #[arg(env = "EQUIPOISE_GRID")]
    grid: PathBuf,
    /// The address to listen on; port 0 takes a free one, which is logged
    #[arg(long, env = "EQUIPOISE_LISTEN", value_name = "HOST:PORT")]
    listen: String,
    /// Mask every site's reports, so that only the total over all sites can be read
    #[arg(long, env = "EQUIPOISE_MASKED", value_parser = BoolishValueParser::new())]
    masked: bool,
    #[command(flatten)]
    network: NetworkOptions,
}

pub(crate) fn run(Args { grid, listen, masked, network }: Args) -> Result<ExitCode, Failure> {
    let stopped = signalled()?;
    let mut options = CoordinatorOptions::default();
    options.security = network.security()?;
    options.keep_alive = network.keep_alive;
    options.metrics = network.metrics;
    options.masked = masked;
    server_runtime()?.block_on(async {
        tokio::select! {
            served = equipoise_site::coordinate(grid, listen, options) => served?,
            () = stopped => {}
        }
        Ok(ExitCode::SUCCESS)
    })
}
