//! `equipoise agent`

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use equipoise_core::Host;
use equipoise_net::{ScheduleDirectory, attend_and_commit};
use tracing::info;

use crate::failure::{Failure, exit_code};
use crate::interrupt::{signalled, stopped_early};
use crate::network::{DialOptions, client_runtime};
use crate::options::{MAX_WORKERS, limit_threads};

/// Host one agent or many, whose private data never leaves this process
#[derive(clap::Args)]
#[command(after_help = "Examples:
  equipoise agent split/agents/north.json --coordinator 127.0.0.1:7400 --out schedules
  equipoise agent agents/ --coordinator hub.example:7400 --tls pki/hosts/depot --min-hosts 20 --out schedules

Exit code 0 means that the run converged and DIR/ID.json holds each agent's part of it.")]
pub(crate) struct Args {
    /// Agent files that `equipoise split` writes, or directories of them
    #[arg(required = true, env = "EQUIPOISE_FILE", value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The address of the coordinator, or of a relay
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
    /// Answer only under masks, and among at least K hosts
    #[arg(long, env = "EQUIPOISE_MIN_HOSTS", value_name = "K")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..), conflicts_with = "warm_start")]
    min_hosts: Option<u32>,
    #[command(flatten)]
    dial: DialOptions,
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Failure> {
    let stopped = signalled()?;
    let mut options = args.dial.options()?;
    options.min_hosts = args.min_hosts.map(|hosts| hosts as usize);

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

    let status = client_runtime()?.block_on(async {
        tokio::select! {
            status = attend_and_commit(&args.coordinator, &market, host, &options, directory) => Ok(status?),
            () = stopped => Err(stopped_early()),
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
