//! `equipoise charge`

use std::path::PathBuf;
use std::process::ExitCode;

use equipoise_charging::Plan;

use crate::failure::{Failure, exit_code};
use crate::options::SolveOptions;
use crate::output;
use crate::progress::ProgressLine;
use crate::reading::Reading;
use crate::run::run_game;

/// Schedule the charging of a fleet from a table of sessions
#[derive(clap::Args)]
#[command(after_help = "Examples:
  equipoise charge depot.csv --processes 4
  equipoise charge log.xlsx --timezone Europe/Oslo --max-power 7.4 --limit 50 --out plan
  equipoise charge log.csv --start 2025-03-04T12:00 --prices day-ahead.csv --base-load site.csv

--out writes schedule.csv, vehicles.csv, slots.csv, skipped.csv, result.json and report.html.
The exit code is 3 when the limits cannot serve everyone; the schedule is still given.")]
pub(crate) struct Args {
    /// When the horizon starts, such as 2025-03-04T12:00 [default: the busiest day]
    #[arg(long, value_name = "TIME")]
    start: Option<String>,
    /// A hard end after this many elapsed hours. Without it, a day's arrivals take part and the
    /// plan runs on until they have left [default: 24]
    #[arg(long, allow_negative_numbers = true)]
    hours: Option<f64>,
    /// What each kW of load adds to the price of a kWh [default: half of the tariff's range at the
    /// uncoordinated peak]
    #[arg(long, value_name = "NUMBER", allow_negative_numbers = true)]
    slope: Option<f64>,
    /// Write the game to this file too, for solve, split and verify
    #[arg(long, value_name = "FILE")]
    write_game: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    solve: SolveOptions,
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Failure> {
    let (sessions, mut options) = args.reading.into_options(args.start, args.hours)?;
    options.slope = args.slope;
    args.solve.run.limit_threads();
    let reading = ProgressLine::new("reading the sessions");
    let plan = Plan::new(&sessions, &options).map_err(Failure::input)?;
    drop(reading);
    if let Some(path) = &args.write_game {
        equipoise_files::save_game(path, plan.game())?;
    }
    schedule(&plan, &args.solve)
}

fn schedule(plan: &Plan, options: &SolveOptions) -> Result<ExitCode, Failure> {
    let solution = run_game(plan.game(), None, options)?;
    let run = solution.outcome.clone();
    let answer = plan.answer(solution).map_err(Failure::input)?;
    let outcome = &answer.solution().outcome;
    // The answer is printed even if it cannot be saved, so that a long run is not lost.
    let saved = options.run.out.as_deref().map_or(Ok(()), |directory| answer.save(directory));
    output::print(|out| {
        if options.run.json {
            return answer.result().write(out);
        }
        plan.understood().iter().try_for_each(|line| writeln!(out, "{line}"))?;
        output::write_status(out, &run)?;
        output::write_notes(out, &outcome.notes[run.notes.len()..])?;
        write!(out, "\n{answer}")?;
        match &options.run.out {
            None => writeln!(out, "The schedule and a report come with --out DIR."),
            Some(_) if saved.is_err() => Ok(()),
            Some(directory) => {
                writeln!(out, "The schedule and report.html are in {}.", directory.display())
            }
        }
    })?;
    saved?;
    Ok(exit_code(outcome.status))
}
