//! `equipoise verify`

use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::BoolishValueParser;
use equipoise_core::VERIFY_TOLERANCE;

use crate::failure::{Failure, INFEASIBLE};
use crate::output;
use crate::progress::ProgressLine;

/// Check a result, independently of the method that made it
#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  equipoise verify game.json result/result.json
  equipoise solve game.json --json | equipoise verify game.json -

A result by hand needs only {"agents": [{"id": "a", "x": [1, 2]}, ...]}, and may add "multipliers".
The exit code is 3 if the check fails."#)]
pub(crate) struct Args {
    /// A game file in JSON or TOML
    game: PathBuf,
    /// A result file, a directory of the files that agents wrote, or - for standard input
    result: PathBuf,
    // No variable: EQUIPOISE_TOLERANCE is the solver's, and is far tighter.
    /// The largest relative violation, KKT residual and gain that pass
    #[arg(long, value_name = "NUMBER", default_value_t = VERIFY_TOLERANCE)]
    #[arg(allow_hyphen_values = true)]
    tolerance: f64,
    /// Print the findings as one JSON object
    #[arg(long, env = "EQUIPOISE_JSON", value_parser = BoolishValueParser::new())]
    json: bool,
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Failure> {
    let line = ProgressLine::new("checking");
    let game = equipoise_files::read_game(&args.game)?;
    // First, so that a fault in the game is not blamed on the result.
    game.validate().map_err(|error| Failure::in_game(error, Some(&args.game)))?;
    crate::memory::check_to_verify(&game)?;
    let result = equipoise_files::read_result(&args.result)?;
    let x = result.strategies_for(&game)?;
    let multipliers = result.multipliers_for(&game)?;
    let found = equipoise_core::verify(&game, &x, multipliers, args.tolerance)?;
    drop(line);
    output::print(|out| match args.json {
        true => writeln!(out, "{}", serde_json::to_string_pretty(&found)?),
        false => writeln!(out, "{found}"),
    })?;
    Ok(if found.passed { ExitCode::SUCCESS } else { INFEASIBLE.into() })
}
