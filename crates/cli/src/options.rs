//! The options of every command that solves.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{BoolishValueParser, PossibleValuesParser, TypedValueParser};
use equipoise_core::{Acceleration, Algorithm, Market, Settings};

use crate::failure::Failure;

/// Far above any machine's cores; a slip of the finger should not exhaust the system.
pub(crate) const MAX_WORKERS: i64 = 4096;

/// For commands that hold the whole game.
#[derive(clap::Args)]
pub(crate) struct SolveOptions {
    /// Start a coordinator and K agent processes, which talk gRPC on loopback
    #[arg(long, env = "EQUIPOISE_PROCESSES", value_name = "K", help_heading = "Solving")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=MAX_WORKERS))]
    pub(crate) processes: Option<u16>,
    #[command(flatten)]
    pub(crate) run: RunOptions,
}

/// For every command that runs a method, the coordinator too.
#[derive(clap::Args)]
#[command(next_help_heading = "Solving")]
pub(crate) struct RunOptions {
    /// The method; auto picks one whose assumptions hold
    #[arg(long, env = "EQUIPOISE_ALGORITHM", value_name = "NAME", default_value = "auto")]
    #[arg(value_parser = named::<Algorithm>(Algorithm::ALL.iter().map(|value| value.name())))]
    algorithm: Algorithm,
    /// How a first-order method extrapolates [default: none; auto over-relaxes where it may]
    #[arg(long, env = "EQUIPOISE_ACCELERATION", value_name = "NAME")]
    #[arg(value_parser = named::<Acceleration>(Acceleration::ALL.iter().map(|value| value.name())))]
    acceleration: Option<Acceleration>,
    /// The relative KKT residual at which a run has converged
    #[arg(long, env = "EQUIPOISE_TOLERANCE", value_name = "NUMBER", allow_hyphen_values = true)]
    #[arg(default_value = default_tolerance())]
    tolerance: f64,
    /// Stop after this many rounds, set-up included
    #[arg(long, env = "EQUIPOISE_MAX_ROUNDS", value_name = "COUNT")]
    #[arg(default_value_t = Settings::default().max_rounds)]
    max_rounds: u64,
    /// Stop after this long: seconds, or a time such as 500ms, 5m or 1h30m
    #[arg(long, env = "EQUIPOISE_TIME_LIMIT", value_name = "TIME", value_parser = duration)]
    time_limit: Option<Duration>,
    /// Threads in each process; 0 takes one for each core
    #[arg(long, env = "EQUIPOISE_THREADS", value_name = "COUNT", default_value_t = 0)]
    #[arg(value_parser = clap::value_parser!(u16).range(0..=MAX_WORKERS))]
    threads: u16,
    /// Mask every host's reports, so that only the total over all hosts can be read
    #[arg(long, env = "EQUIPOISE_MASKED", value_parser = BoolishValueParser::new())]
    pub(crate) masked: bool,
    /// Start from an earlier result: a result.json, or a directory that holds one
    #[arg(long, env = "EQUIPOISE_WARM_START", value_name = "RESULT")]
    warm_start: Option<PathBuf>,

    /// Write the result's files to this directory
    #[arg(long, env = "EQUIPOISE_OUT", value_name = "DIR", help_heading = "Output")]
    pub(crate) out: Option<PathBuf>,
    /// Print the result as one JSON object, in place of the summary
    #[arg(long, env = "EQUIPOISE_JSON", help_heading = "Output")]
    #[arg(value_parser = BoolishValueParser::new())]
    pub(crate) json: bool,

    #[command(flatten)]
    steps: StepOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Steps by hand (never needed)")]
struct StepOptions {
    /// Every agent's step (alpha), in the game's own units
    #[arg(long, env = "EQUIPOISE_PRIMAL_STEP", value_name = "NUMBER", allow_hyphen_values = true)]
    primal_step: Option<f64>,
    /// The coordinator's step (beta) on the average violation, in the game's own units
    #[arg(long, env = "EQUIPOISE_DUAL_STEP", value_name = "NUMBER", allow_hyphen_values = true)]
    dual_step: Option<f64>,
    /// The inertia or the relaxation factor of --acceleration
    #[arg(long, env = "EQUIPOISE_THETA", value_name = "NUMBER", allow_hyphen_values = true)]
    theta: Option<f64>,
    /// A cocoercivity constant (gamma) for pfb, in place of the derived one
    #[arg(long, env = "EQUIPOISE_COCOERCIVITY", value_name = "NUMBER", allow_hyphen_values = true)]
    cocoercivity: Option<f64>,
    /// Take the step rules of Belgioioso and Grammatico, with no scaling of units
    #[arg(long, env = "EQUIPOISE_PAPER_STEPS", value_parser = BoolishValueParser::new())]
    paper_steps: bool,
    /// Run a method, or steps set by hand, outside the proved guarantee
    #[arg(long, env = "EQUIPOISE_FORCE", value_parser = BoolishValueParser::new())]
    force: bool,
}

impl RunOptions {
    /// The settings for a run in `market`. This reads the warm start and checks the output
    /// directory, so that a fault in either shows before a long run and not after it.
    pub(crate) fn settings(&self, market: &Market) -> Result<Settings, Failure> {
        let mut settings = Settings::default();
        settings.algorithm = self.algorithm;
        settings.acceleration = self.acceleration;
        settings.tolerance = self.tolerance;
        settings.max_rounds = self.max_rounds;
        settings.time_limit = self.time_limit;
        settings.threads = self.threads.into();
        settings.force = self.steps.force;
        settings.primal_step = self.steps.primal_step;
        settings.dual_step = self.steps.dual_step;
        settings.theta = self.steps.theta;
        settings.paper_steps = self.steps.paper_steps;
        settings.cocoercivity = self.steps.cocoercivity;
        if let Some(path) = &self.warm_start {
            settings.warm_start =
                Some(equipoise_files::read_result(path)?.into_warm_start(market)?);
        }
        if let Some(directory) = &self.out {
            let files = ["result.json", "schedule.csv", "report.html"];
            equipoise_files::check_outputs(directory, &files.map(|file| directory.join(file)))?;
        }
        Ok(settings)
    }

    /// Holds the reading and writing of files to `--threads` too. Call it before either.
    pub(crate) fn limit_threads(&self) {
        limit_threads(self.threads);
    }
}

pub(crate) fn limit_threads(threads: u16) {
    if threads > 0 {
        // This fails only if the pool is already running, and then it may stay as it is.
        let _ = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
    }
}

fn default_tolerance() -> &'static str {
    format!("{:e}", Settings::default().tolerance).leak()
}

/// Parses one of a list of names, which `--help` and the shell completions show.
pub(crate) fn named<T>(
    names: impl IntoIterator<Item = &'static str>,
) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err: std::error::Error + Send + Sync> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

/// Parses a number of seconds, or a time with units.
pub(crate) fn duration(text: &str) -> Result<Duration, &'static str> {
    let parsed = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => text.parse::<jiff::SignedDuration>().ok().and_then(|time| time.try_into().ok()),
    };
    parsed.ok_or("expected seconds, or a time such as 500ms, 5m or 1h30m, and not below zero")
}
