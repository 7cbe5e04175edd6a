//! `equipoise coordinator`

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::builder::BoolishValueParser;
use equipoise_files::{MarketFile, ResultFile};
use equipoise_net::{Conclusion, CoordinatorOptions, Server};

use crate::failure::{Failure, exit_code};
use crate::interrupt::{stop_on_signal, watcher};
use crate::network::{NetworkOptions, server_runtime, timeout};
use crate::options::{RunOptions, duration};
use crate::output;

/// Coordinate agents that run elsewhere, seeing only the market and their sums
#[derive(clap::Args)]
#[command(after_help = "Examples:
  equipoise coordinator split/market.json --listen 127.0.0.1:7400
  equipoise coordinator market.json --listen 0.0.0.0:7400 --tls pki/coordinator --masked --checkpoint run.checkpoint

--out writes result.json. The strategies stay with the agents.")]
pub(crate) struct Args {
    /// The market.json that `equipoise split` writes
    #[arg(env = "EQUIPOISE_MARKET")]
    market: PathBuf,
    /// The address to listen on; port 0 takes a free one, which is logged
    #[arg(long, env = "EQUIPOISE_LISTEN", value_name = "HOST:PORT")]
    listen: String,
    #[command(flatten)]
    network: NetworkOptions,
    #[command(flatten)]
    failures: FailureOptions,
    #[command(flatten)]
    run: RunOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Failures")]
struct FailureOptions {
    /// Wait this long, from the start, for every agent to join
    #[arg(long, env = "EQUIPOISE_JOIN_TIMEOUT", value_name = "TIME", default_value = "5m")]
    #[arg(value_parser = timeout)]
    join_timeout: Duration,
    /// Wait this long for a round's reports, and so for an agent that fell away to return
    #[arg(long, env = "EQUIPOISE_ROUND_TIMEOUT", value_name = "TIME", default_value = "60s")]
    #[arg(value_parser = timeout)]
    round_timeout: Duration,
    /// When stopped, wait this long for the round in flight, and again for agents to confirm
    #[arg(long, env = "EQUIPOISE_STOP_TIMEOUT", value_name = "TIME", default_value = "3s")]
    #[arg(value_parser = timeout)]
    stop_timeout: Duration,
    /// Solve the game without agents that miss a deadline, instead of ending as agents_lost
    #[arg(long, env = "EQUIPOISE_DROP_LOST", value_parser = BoolishValueParser::new())]
    drop_lost: bool,
    /// Save progress and the decision to commit in this file, and resume from it if it exists
    #[arg(long, env = "EQUIPOISE_CHECKPOINT", value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// The least time between checkpoints; 0 saves after every round
    #[arg(long, env = "EQUIPOISE_CHECKPOINT_INTERVAL", value_name = "TIME", default_value = "1s")]
    #[arg(value_parser = duration)]
    checkpoint_interval: Duration,
}

pub(crate) fn run(
    Args { market, listen, network, failures, run }: Args,
) -> Result<ExitCode, Failure> {
    run.limit_threads();
    let MarketFile { market, agent_ids, .. } = MarketFile::read(market)?;
    let settings = run.settings(&market)?;
    let mut options = CoordinatorOptions::default();
    options.security = network.security()?;
    options.keep_alive = network.keep_alive;
    options.metrics = network.metrics;
    options.join_timeout = failures.join_timeout;
    options.round_timeout = failures.round_timeout;
    options.stop_timeout = failures.stop_timeout;
    options.masked = run.masked;
    options.drop_lost = failures.drop_lost;
    options.checkpoint = failures.checkpoint;
    options.checkpoint_interval = failures.checkpoint_interval;

    let watch = watcher("waiting for agents", stop_on_signal()?);
    let ended = server_runtime()?.block_on(async {
        let mut server = Server::bind(&listen, options).await?;
        let ended = server.serve(&market, agent_ids, &settings, watch).await;
        server.close().await;
        ended
    })?;
    let Conclusion { outcome, lost, unconfirmed, .. } = ended.conclusion();
    let result = ResultFile::of_outcome(outcome)
        .with("lost_agents", lost.as_slice().into())
        .with("unconfirmed_agents", unconfirmed.as_slice().into());
    output::deliver(&run, &result, |out| output::write_summary(out, outcome))?;
    // Last of all, since any start after it is a new run.
    Ok(exit_code(ended.release().outcome.status))
}
