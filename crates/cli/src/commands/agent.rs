//! `equipoise agent`

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::Ordering;
use std::time::Duration;

use equipoise_core::Host;
use equipoise_net::{AgentOptions, ScheduleDirectory, attend_and_commit};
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
    let game = equipoise_files::read_agent_files(&args.files)?;
    let mut host = Host::new(&game.market, &game.agents, args.threads.into())?;
    if let Some(path) = &args.warm_start {
        let earlier = equipoise_files::read_result(path)?.into_warm_start(&game.market)?;
        host.warm_start(&earlier.strategies)?;
    }
    let directory = ScheduleDirectory::open(&args.out, &game)?;
    refuse_to_overwrite(&args.files, &args.out, directory.files())?;
    // The host has its own copy of the agents' data.
    let market = game.market;
    drop(game.agents);

    let stopped = async {
        while !stop.load(Ordering::Relaxed) {
            tokio::time::sleep(SIGNAL_POLL).await;
        }
    };
    let status = client_runtime()?.block_on(async {
        tokio::select! {
            status = attend_and_commit(&args.coordinator, &market, host, &options, directory) => Ok(status?),
            () = stopped => Err(Failure::new(STOPPED, "stopped by a signal before the run was over")),
        }
    })?;
    info!(%status, "the run is over");
    Ok(exit_code(status))
}

/// An agent's file and its schedule have the same name.
fn refuse_to_overwrite(
    inputs: &[PathBuf],
    out: &Path,
    schedules: &[PathBuf],
) -> Result<(), Failure> {
    let existing: HashSet<_> =
        schedules.iter().filter_map(|file| file.canonicalize().ok()).collect();
    let out = out.canonicalize().ok();
    let is_at_risk = |input: &&PathBuf| {
        (input.canonicalize())
            .is_ok_and(|input| existing.contains(&input) || Some(&input) == out.as_ref())
    };
    match inputs.iter().find(is_at_risk) {
        Some(input) => Err(Failure::input(format!(
            "{}: the schedules would replace the agents' own files; give --out another directory",
            input.display()
        ))),
        None => Ok(()),
    }
}
