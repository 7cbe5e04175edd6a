//! `equipoise replay`

use std::path::PathBuf;
use std::process::ExitCode;

use equipoise_live::{Choices, Replay};

use crate::failure::Failure;
use crate::output;
use crate::progress::ProgressLine;
use crate::reading::Reading;

/// Play a log through the live controller with no foresight, beside the usual rules
#[derive(clap::Args)]
#[command(after_help = "Examples:
  equipoise replay depot.csv --limit 60 --out replay
  equipoise replay log.xlsx --site site.toml --max-power 11 --unknown departures,needs

--out writes replay.json, sessions.csv and report.html. The report tries other limits too.")]
#[command(group = clap::ArgGroup::new("connection").required(true).args(["limit", "site"]))]
pub(crate) struct Args {
    /// When the replay starts, such as 2025-03-04T12:00 [default: at the first arrival, or with
    /// --hours the busiest day]
    #[arg(long, value_name = "TIME")]
    start: Option<String>,
    /// A hard end after this many elapsed hours [default: the whole log]
    #[arg(long, allow_negative_numbers = true)]
    hours: Option<f64>,
    /// A site file, whose circuits and chargers serve in place of --limit
    #[arg(long, value_name = "FILE", conflicts_with_all = ["feeder_limit", "min_power"])]
    site: Option<PathBuf>,
    /// With --limit, the least that a charger gives, if it gives anything
    #[arg(long, value_name = "KW", allow_negative_numbers = true, default_value_t = Choices::default().min_power)]
    min_power: f64,
    /// What no policy is told, so that it goes by the site's defaults
    #[arg(long, value_name = "FIGURES", value_delimiter = ',')]
    unknown: Vec<Unknown>,
    /// Write the figures and a report to this directory
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    out: Option<PathBuf>,
    /// Print the figures as one JSON object, in place of the summary
    #[arg(long, help_heading = "Output")]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Unknown {
    Departures,
    Needs,
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Failure> {
    let (sessions, options) = args.reading.into_options(args.start, args.hours)?;
    let choices = Choices {
        site: args.site,
        min_power: args.min_power,
        unknown_departures: args.unknown.contains(&Unknown::Departures),
        unknown_needs: args.unknown.contains(&Unknown::Needs),
        ..Choices::default()
    };
    args.out.as_deref().map(equipoise_files::create_directory).transpose()?;
    let playing = ProgressLine::new("playing the log");
    let replay =
        Replay::run(&sessions, &options, args.hours.is_none(), &choices).map_err(Failure::input)?;
    drop(playing);
    output::print(|out| {
        if args.json { writeln!(out, "{}", replay.json()) } else { write!(out, "{replay}") }
    })?;
    let last_word = match &args.out {
        None => "A report with other limits comes with --out DIR.".to_owned(),
        Some(directory) => {
            let _trying = ProgressLine::new("trying other limits for the report");
            replay.save(directory).map_err(Failure::input)?;
            format!("The figures and report.html are in {}.", directory.display())
        }
    };
    output::print(|out| if args.json { Ok(()) } else { writeln!(out, "\n{last_word}") })?;
    Ok(ExitCode::SUCCESS)
}
