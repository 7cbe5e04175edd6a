//! `equipoise site`

use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::BoolishValueParser;
use equipoise_net::{AgentOptions, Credentials, Security};
use equipoise_site::{Access, Site, SiteOptions, Trading};

use crate::failure::Failure;
use crate::interrupt::signalled;
use crate::network::server_runtime;

const MARKET: &str = "Sharing a limit with other sites";

/// Control a site's chargers, live, over OCPP or an HTTP API
#[derive(clap::Args)]
#[command(after_help = "Examples:
  equipoise site examples/site.toml --listen 127.0.0.1:8080 --simulate
  equipoise site site.toml --listen 127.0.0.1:8080 --state state --ocpp 0.0.0.0:9000 --insecure
  equipoise site site.toml --listen 0.0.0.0:8443 --state state --cert cert.pem --key key.pem --token-file token
  equipoise site site.toml --listen 127.0.0.1:8080 --state state --grid grid.toml --name north \\
    --coordinator hub.example:7400 --tls pki/hosts/north

The status page is at /, and the API's description at /openapi.json.")]
pub(crate) struct Args {
    /// The site's circuits and chargers, as TOML or JSON
    #[arg(env = "EQUIPOISE_SITE")]
    site: PathBuf,
    /// The address to listen on; port 0 takes a free one, which is logged
    #[arg(long, env = "EQUIPOISE_LISTEN", value_name = "HOST:PORT")]
    listen: String,
    /// Keep all that is acknowledged in this directory, and go on from it
    #[arg(long, env = "EQUIPOISE_STATE", value_name = "DIR")]
    state: Option<PathBuf>,
    /// Drive the chargers over OCPP 1.6J; they dial ws://HOST:PORT/ocpp/ID
    #[arg(long, env = "EQUIPOISE_OCPP", value_name = "HOST:PORT", conflicts_with = "simulate")]
    ocpp: Option<String>,
    /// With manual, the time moves only by PUT /v1/clock
    #[arg(long, value_name = "KIND", default_value = "system")]
    clock: Clock,
    /// Let made-up cars come and go, to try the service with no chargers
    #[arg(long)]
    simulate: bool,

    /// Serve HTTPS, and OCPP over TLS, with the certificates in this PEM file
    #[arg(
        long,
        env = "EQUIPOISE_CERT",
        value_name = "FILE",
        requires = "key",
        help_heading = "Access"
    )]
    cert: Option<PathBuf>,
    /// The certificate's key
    #[arg(
        long,
        env = "EQUIPOISE_KEY",
        value_name = "FILE",
        requires = "cert",
        help_heading = "Access"
    )]
    key: Option<PathBuf>,
    /// Serve only requests that bear the token in this file
    #[arg(long, env = "EQUIPOISE_TOKEN_FILE", value_name = "FILE", help_heading = "Access")]
    token_file: Option<PathBuf>,
    /// Do without TLS or a token beyond loopback: anyone who can connect can drive the chargers
    #[arg(long, env = "EQUIPOISE_INSECURE", value_parser = BoolishValueParser::new(), help_heading = "Access")]
    insecure: bool,

    /// The grid file, which has the shared limit and each site's fallback share
    #[arg(long, env = "EQUIPOISE_GRID", value_name = "FILE", help_heading = MARKET)]
    #[arg(requires_all = ["name", "coordinator", "state"])]
    grid: Option<PathBuf>,
    /// This site's id in the grid file
    #[arg(long, env = "EQUIPOISE_NAME", value_name = "ID", requires = "grid", help_heading = MARKET)]
    name: Option<String>,
    /// The address of `equipoise market`, or of a relay
    #[arg(long, env = "EQUIPOISE_COORDINATOR", value_name = "HOST:PORT", requires = "grid", help_heading = MARKET)]
    coordinator: Option<String>,
    /// Dial it with mutual TLS, with the ca.pem, cert.pem and key.pem in this directory
    #[arg(long, env = "EQUIPOISE_TLS", value_name = "DIR", requires = "grid", help_heading = MARKET)]
    tls: Option<PathBuf>,
    /// The name in the coordinator's certificate, where that is not the host in --coordinator
    #[arg(long, env = "EQUIPOISE_SERVER_NAME", value_name = "NAME", requires = "tls", help_heading = MARKET)]
    server_name: Option<String>,
    /// Bid only under masks, and among at least K sites
    #[arg(long, env = "EQUIPOISE_MIN_HOSTS", value_name = "K", requires = "grid", help_heading = MARKET)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    min_hosts: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Clock {
    System,
    Manual,
}

impl Args {
    fn trading(&self) -> Result<Option<Trading>, Failure> {
        let (Some(grid), Some(name), Some(coordinator)) =
            (self.grid.clone(), self.name.clone(), self.coordinator.clone())
        else {
            return Ok(None);
        };
        if self.clock == Clock::Manual {
            return Err(Failure::input("--grid needs the system's clock, which all sites share"));
        }
        let mut options = AgentOptions::default();
        options.security = match &self.tls {
            Some(directory) => Security::Tls(Credentials::load(directory)?),
            None if self.insecure => Security::Insecure,
            None => Security::Loopback,
        };
        options.server_name = self.server_name.clone();
        options.min_hosts = self.min_hosts.map(|hosts| hosts as usize);
        Ok(Some(Trading { grid, name, coordinator, options }))
    }
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Failure> {
    let stopped = signalled()?;
    let site = Site::open(SiteOptions {
        trading: args.trading()?,
        file: args.site,
        access: Access {
            listen: args.listen,
            tls: args.cert.zip(args.key),
            token_file: args.token_file,
            is_insecure: args.insecure,
        },
        state: args.state,
        ocpp: args.ocpp,
        has_manual_clock: args.clock == Clock::Manual,
        simulates: args.simulate,
    })?;
    server_runtime()?.block_on(async {
        tokio::select! {
            error = site.run() => Err(error.into()),
            () = stopped => Ok(ExitCode::SUCCESS),
        }
    })
}
