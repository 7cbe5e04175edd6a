//! The top of the command line.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::commands::{
    agent, certs, charge, completions, coordinator, generate, health, market, relay, replay, site,
    solve, split, study, verify,
};
use crate::failure::Failure;
use crate::logging;
use crate::processes::{self, child};

const AFTER_HELP: &str = "\
Example:
  equipoise generate heterogeneous --agents 200 --seed 1 > game.json
  equipoise solve game.json --out result
  equipoise verify game.json result/result.json

Exit codes: 0 converged, 2 bad input or usage, 3 infeasible or not verified,
4 stopped before convergence, 5 network or agent failure.";

/// Finds the equilibrium of many agents who share a price and a capacity, without collecting
/// their private data.
#[derive(Parser)]
#[command(name = "equipoise", version, after_help = AFTER_HELP, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    logging: logging::LogOptions,
}

/// A command's description and example stand on its `Args`.
#[derive(clap::Subcommand)]
enum Command {
    Charge(Box<charge::Args>),
    Replay(Box<replay::Args>),
    Site(Box<site::Args>),
    Market(market::Args),

    Solve(solve::Args),
    Verify(verify::Args),
    Generate(generate::Args),
    Study(Box<study::Args>),

    Split(split::Args),
    Coordinator(coordinator::Args),
    Agent(agent::Args),
    Relay(relay::Args),
    Certs(certs::Args),
    Health(health::Args),
    #[command(hide = true)]
    AgentProcess(child::Args),

    Completions(completions::Args),
}

impl Command {
    fn run(self) -> Result<ExitCode, Failure> {
        match self {
            Self::Charge(args) => charge::run(*args),
            Self::Replay(args) => replay::run(*args),
            Self::Site(args) => site::run(*args),
            Self::Market(args) => market::run(args),

            Self::Solve(args) => solve::run(args),
            Self::Verify(args) => verify::run(args),
            Self::Generate(args) => generate::run(args),
            Self::Study(args) => study::run(*args),

            Self::Split(args) => split::run(args),
            Self::Coordinator(args) => coordinator::run(args),
            Self::Agent(args) => agent::run(args),
            Self::Relay(args) => relay::run(args),
            Self::Certs(args) => certs::run(args),
            Self::Health(args) => health::run(args),
            Self::AgentProcess(args) => child::run(args),

            Self::Completions(args) => completions::run(args, Cli::command()),
        }
    }

    /// Whether it is part of a deployment, which runs unattended.
    fn is_service(&self) -> bool {
        matches!(
            self,
            Self::Coordinator(_)
                | Self::Agent(_)
                | Self::Relay(_)
                | Self::Site(_)
                | Self::Market(_)
        )
    }
}

/// Runs the `equipoise` command. This is for the binary and the Python package's script, and is no
/// part of the library's interface.
///
/// `program` starts the same command again, where the running executable does not.
#[doc(hidden)]
pub fn run_command_line(arguments: Vec<OsString>, program: Option<PathBuf>) -> ExitCode {
    if let Some(program) = program {
        processes::set_program(program);
    }
    crate::memory::limit_arenas();
    let cli = Cli::parse_from(arguments);
    cli.logging.install(cli.command.is_service());
    cli.command.run().unwrap_or_else(|failure| {
        cli.logging.report(&failure);
        failure.exit_code()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_has_an_example_and_every_example_parses() {
        let top = Cli::command();
        for command in top.get_subcommands().filter(|command| !command.is_hide_set()).chain([&top])
        {
            let name = command.get_name();
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let help = help.replace("\\\n", " ");
            let examples: Vec<Vec<&str>> = (help.split(['\n', '|']))
                .map(|line| line.split_whitespace().take_while(|word| !matches!(*word, ">" | "&")))
                .map(|words| words.map(|word| word.trim_matches(['"', '\''])).collect::<Vec<_>>())
                .filter(|words| words.first() == Some(&"equipoise"))
                .collect();
            assert!(examples.iter().any(|words| words.contains(&name)), "{name} has no example");
            for words in examples {
                assert!(Cli::try_parse_from(&words).is_ok(), "{}", words.join(" "));
            }
        }
    }
}
