//! `equipoise solve`

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use equipoise_core::{Game, Solution, Status};
use equipoise_files::{ResultFile, write_atomically, write_schedule};

use crate::failure::{Failure, exit_code};
use crate::options::SolveOptions;
use crate::output::{self, count, numbers};
use crate::progress::ProgressLine;
use crate::run::run_and_free;

/// With more agents than this, the summary leaves their strategies to the files.
const MOST_AGENTS_SHOWN: usize = 10;

/// Find the equilibrium of a game
#[derive(clap::Args)]
#[command(after_help = "Examples:
  equipoise solve game.toml
  equipoise solve game.json --processes 4 --out result
  equipoise solve game.json --algorithm cppp --acceleration relaxed --json

--out writes result.json, schedule.csv and report.html.")]
pub(crate) struct Args {
    /// A game file in JSON or TOML, or - for standard input
    game: PathBuf,
    #[command(flatten)]
    options: SolveOptions,
}

pub(crate) fn run(Args { game: path, options }: Args) -> Result<ExitCode, Failure> {
    options.run.limit_threads();
    let reading = ProgressLine::new("reading the game");
    let mut game = equipoise_files::read_game(&path)?;
    drop(reading);
    let solution = run_and_free(&mut game, Some(&path), &options)?;

    let directory = options.run.out.as_deref();
    let saved = directory.map_or(Ok(()), |directory| save(directory, &path, &game, &solution));
    output::deliver(&options.run, &ResultFile::of_solution(&game, &solution), |out| {
        output::write_summary(out, &solution.outcome)?;
        write_strategies(out, &game, &solution, directory.is_some())
    })?;
    saved?;
    // Freeing a million agents one by one takes longer than leaving them to the system.
    std::mem::forget(game);
    Ok(exit_code(solution.outcome.status))
}

fn save(
    directory: &Path,
    source: &Path,
    game: &Game,
    solution: &Solution,
) -> equipoise_files::Result<()> {
    write_atomically(&directory.join("schedule.csv"), |file| write_schedule(file, game, solution))?;
    // A report is passed around, so it does not give the file's directories away.
    let name = source.file_name().filter(|name| *name != "-");
    let title = name.map_or("Equilibrium".into(), |name| name.to_string_lossy());
    write_atomically(&directory.join("report.html"), |file| {
        equipoise_report::write_report(file, &title, game, solution)
    })
}

fn write_strategies(
    out: &mut dyn Write,
    game: &Game,
    solution: &Solution,
    saved: bool,
) -> io::Result<()> {
    if solution.outcome.status == Status::Infeasible {
        return Ok(());
    }
    if game.agents.len() > MOST_AGENTS_SHOWN {
        let place = if saved { "are in schedule.csv" } else { "come with --out DIR or --json" };
        return writeln!(out, "The strategies of {} {place}.", count(game.agents.len(), "agent"));
    }
    writeln!(out, "Strategies")?;
    game.agents.iter().zip(solution.strategies()).try_for_each(|(agent, x)| {
        writeln!(out, "  {:<12} {}", agent.id.escape_debug().to_string(), numbers(x))
    })
}
