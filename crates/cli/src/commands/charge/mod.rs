//! `equipoise charge`

mod format;

use std::path::PathBuf;
use std::process::ExitCode;

use equipoise_charging::{Format, Options, Plan, Source};

use self::format::{LOAD, PRICES, SESSIONS};
use crate::failure::{Failure, exit_code};
use crate::options::SolveOptions;
use crate::output;
use crate::progress::ProgressLine;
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
    /// Sessions as CSV, TSV, xlsx or JSON, or - for standard input
    sessions: PathBuf,
    /// When the horizon starts, such as 2025-03-04T12:00 [default: the busiest day]
    #[arg(long, value_name = "TIME")]
    start: Option<String>,
    /// The site's zone, such as Europe/Oslo or +01:00 [default: the file's own, or UTC]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    timezone: Option<String>,
    /// A hard end after this many elapsed hours. Without it, a day's arrivals take part and the
    /// plan runs on until they have left [default: 24]
    #[arg(long, allow_negative_numbers = true)]
    hours: Option<f64>,
    /// Let --hours bound the arrivals only, and run on for up to 72 hours until they have left
    #[arg(long)]
    whole_stays: bool,
    /// A slot's length, such as 15m or 1h [default: 15m]
    #[arg(long, value_name = "LENGTH")]
    step: Option<String>,
    /// The charging power of a session that states none. As TYPE=KW, such as DC=50, it is for the
    /// rows that have this type of charger in a column; give it once for each
    #[arg(long, value_name = "[TYPE=]KW", allow_negative_numbers = true)]
    #[arg(value_parser = format::max_power)]
    max_power: Vec<(Option<String>, f64)>,
    /// The most that the base load and the fleet may draw together
    #[arg(long, value_name = "KW", allow_negative_numbers = true)]
    limit: Option<f64>,
    /// The most for the vehicles of one feeder; give it once for each
    #[arg(long, value_name = "NAME=KW", value_parser = format::feeder_limit)]
    feeder_limit: Vec<(String, f64)>,
    /// The site's other load, by time
    #[arg(long, value_name = "FILE")]
    base_load: Option<PathBuf>,
    /// The tariff, by time
    #[arg(long, value_name = "FILE")]
    prices: Option<PathBuf>,
    /// What each kW of load adds to the price of a kWh [default: half of the tariff's range at the
    /// uncoordinated peak]
    #[arg(long, value_name = "NUMBER", allow_negative_numbers = true)]
    slope: Option<f64>,
    /// Move every session by whole days into the horizon, to study a log as one large fleet
    #[arg(long)]
    fold_days: bool,
    /// Stop at an unusable row, which is otherwise skipped and reported
    #[arg(long)]
    strict: bool,
    /// Carry the last value across a gap in the base load or the prices
    #[arg(long)]
    fill_gaps: bool,
    /// Write the game to this file too, for solve, split and verify
    #[arg(long, value_name = "FILE")]
    write_game: Option<PathBuf>,

    /// The unit of the energies: Wh, kWh or MWh
    #[arg(long, value_name = "UNIT", help_heading = SESSIONS)]
    energy_unit: Option<String>,
    /// The unit of the powers: W, kW or MW
    #[arg(long, value_name = "UNIT", help_heading = SESSIONS)]
    power_unit: Option<String>,
    /// The unit of a duration that stands in place of the departure: s, min or h
    #[arg(long, value_name = "UNIT", help_heading = SESSIONS)]
    duration_unit: Option<String>,
    /// The zone of the sessions' times, where it is not the site's
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true, help_heading = SESSIONS)]
    sessions_timezone: Option<String>,
    /// W, kW or MW, or Wh, kWh or MWh in each row's interval
    #[arg(long, value_name = "UNIT", help_heading = LOAD, requires = "base_load")]
    base_load_unit: Option<String>,
    /// The zone of its times, where it is not the site's
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true, help_heading = LOAD)]
    base_load_timezone: Option<String>,
    /// Such as EUR/MWh, per-kWh or ct/kWh
    #[arg(long, value_name = "UNIT", help_heading = PRICES, requires = "prices")]
    prices_unit: Option<String>,
    /// The zone of its times, where it is not the site's
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true, help_heading = PRICES)]
    prices_timezone: Option<String>,
    #[command(flatten)]
    session_flags: format::SessionFlags,
    #[command(flatten)]
    load_flags: format::LoadFlags,
    #[command(flatten)]
    price_flags: format::PriceFlags,
    #[command(flatten)]
    solve: SolveOptions,
}

fn source(path: PathBuf, format: Format, timezone: Option<String>, unit: Option<String>) -> Source {
    let mut source = Source::path(path);
    source.format = format;
    source.format.timezone = timezone;
    source.format.unit = unit;
    source
}

fn set_max_powers(options: &mut Options, given: Vec<(Option<String>, f64)>) -> Result<(), Failure> {
    let mut by_type = Vec::new();
    for (charger_type, kw) in given {
        match charger_type {
            Some(name) => by_type.push((name, kw)),
            None if options.max_power.is_none() => options.max_power = Some(kw),
            None => {
                let cause = "--max-power KW is given twice; TYPE=KW gives one for each type";
                return Err(Failure::input(cause));
            }
        }
    }
    options.max_power_by_type = format::once_each("max-power", "type", by_type)?;
    Ok(())
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Failure> {
    let mut sessions =
        source(args.sessions, args.session_flags.try_into()?, args.sessions_timezone, None);
    sessions.format.energy_unit = args.energy_unit;
    sessions.format.power_unit = args.power_unit;
    sessions.format.duration_unit = args.duration_unit;
    let mut options = Options::default();
    options.start = args.start;
    options.timezone = args.timezone;
    options.hours = args.hours.unwrap_or(options.hours);
    options.whole_stays = args.whole_stays || args.hours.is_none();
    options.step = args.step.unwrap_or(options.step);
    set_max_powers(&mut options, args.max_power)?;
    options.limit = args.limit;
    options.feeder_limits = args.feeder_limit.into_iter().collect();
    let load_format = args.load_flags.try_into()?;
    options.base_load = (args.base_load)
        .map(|path| source(path, load_format, args.base_load_timezone, args.base_load_unit));
    let price_format = args.price_flags.try_into()?;
    options.prices = (args.prices)
        .map(|path| source(path, price_format, args.prices_timezone, args.prices_unit));
    options.slope = args.slope;
    options.fold_days = args.fold_days;
    options.strict = args.strict;
    options.fill_gaps = args.fill_gaps;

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
