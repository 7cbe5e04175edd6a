//! `equipoise split`

use std::path::PathBuf;
use std::process::ExitCode;

use crate::failure::Failure;
use crate::output::{self, count};

/// Split a game into a public market file and a private file for each agent
#[derive(clap::Args)]
#[command(after_help = "Example:
  equipoise split game.json --out site
  equipoise coordinator site/market.json --listen 127.0.0.1:7500 &
  equipoise agent site/agents/*.json --coordinator 127.0.0.1:7500 --out schedules")]
pub(crate) struct Args {
    /// A game file in JSON or TOML, or - for standard input
    game: PathBuf,
    /// Write DIR/market.json and DIR/agents/ID.json
    #[arg(long, env = "EQUIPOISE_OUT", value_name = "DIR")]
    out: PathBuf,
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Failure> {
    let game = equipoise_files::read_game(&args.game)?;
    game.validate().map_err(|error| Failure::in_game(error, Some(&args.game)))?;
    let files = equipoise_files::split_game(&game, &args.out)?;
    let market = args.out.join("market.json");
    let agents = args.out.join("agents");
    let files = count(files.len(), "private file");
    output::print(|out| {
        writeln!(out, "Wrote {}, and {files} in {}.", market.display(), agents.display())
    })?;
    Ok(ExitCode::SUCCESS)
}
