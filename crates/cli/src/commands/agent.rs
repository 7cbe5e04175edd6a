//! `equipoise agent`

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::Ordering;
use std::time::Duration;

use equipoise_core::{Agent, Game, Host};
use equipoise_net::{AgentOptions, attend};
use tracing::info;

use crate::failure::{Failure, STOPPED, exit_code};
use crate::interrupt::stop_on_signal;
use crate::network::{NetworkOptions, client_runtime, timeout};
use crate::options::{MAX_WORKERS, limit_threads};

const SIGNAL_POLL: Duration = Duration::from_millis(100);

/// Host one agent or many, whose private data never leaves this process
#[derive(clap::Args)]
#[command(after_help = "Examples:
  equipoise agent split/agents/north.json --coordinator 127.0.0.1:7400 --out schedules
  equipoise agent agents/ --coordinator hub.example:7400 --tls pki/hosts/depot --out schedules

Exit code 0 means that the run converged and DIR/ID.json holds each agent's part of it.")]
pub(crate) struct Args {
    /// Agent files that `equipoise split` writes, or directories of them
    #[arg(required = true, env = "EQUIPOISE_FILE", value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The coordinator's address
    #[arg(long, env = "EQUIPOISE_COORDINATOR", value_name = "HOST:PORT")]
    coordinator: String,
    /// Write each agent's final strategy to DIR/ID.json
    #[arg(long, env = "EQUIPOISE_OUT", value_name = "DIR")]
    out: PathBuf,
    /// Start from the strategies in an earlier --out directory, or in a result.json
    #[arg(long, env = "EQUIPOISE_WARM_START", value_name = "RESULT")]
    warm_start: Option<PathBuf>,
    /// Threads for the agents; 0 takes one for each core
    #[arg(long, env = "EQUIPOISE_THREADS", value_name = "COUNT", default_value_t = 0)]
    #[arg(value_parser = clap::value_parser!(u16).range(0..=MAX_WORKERS))]
    threads: u16,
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

pub(crate) fn run(args: Args) -> Result<ExitCode, Failure> {
    let stop = stop_on_signal()?;
    let mut options = AgentOptions::default();
    options.security = args.network.security()?;
    options.keep_alive = args.network.keep_alive;
    options.metrics = args.network.metrics;
    options.server_name = args.server_name;
    options.connect_timeout = args.connect_timeout;

    limit_threads(args.threads);
    let Game { market, agents } = equipoise_files::read_agent_files(&args.files)?;
    let mut host = Host::new(&market, &agents, args.threads.into())?;
    if let Some(path) = &args.warm_start {
        host.warm_start(&equipoise_files::read_result(path)?.into_warm_start(&market)?.strategies)?;
    }
    equipoise_files::create_directory(&args.out)?;

    // The host has its own copy of the data, so only the ids are kept.
    let ids: Vec<_> = agents.into_iter().map(|agent| agent.id).collect();
    let stand_ins: Vec<_> = ids.iter().map(Agent::new).collect();
    let save = move |x: Vec<f64>| {
        equipoise_files::write_strategies(&args.out, &stand_ins, &x).map_err(io::Error::other)?;
        info!(agents = stand_ins.len(), directory = ?args.out, "stored the final strategies");
        Ok(())
    };
    let stopped = async {
        while !stop.load(Ordering::Relaxed) {
            tokio::time::sleep(SIGNAL_POLL).await;
        }
    };
    let status = client_runtime()?.block_on(async {
        tokio::select! {
            status = attend(&args.coordinator, &market, ids, host, &options, save) => Ok(status?),
            () = stopped => Err(Failure::new(STOPPED, "stopped by a signal before the run was over")),
        }
    })?;
    info!(%status, "the run is over");
    Ok(exit_code(status))
}
