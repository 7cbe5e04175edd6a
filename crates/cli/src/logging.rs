//! Logs, which go to standard error.

use std::io::{self, IsTerminal};

use tracing::level_filters::LevelFilter;

use crate::failure::Failure;
use crate::options::named;
use crate::output;

#[derive(clap::Args)]
#[command(next_help_heading = "Logs")]
pub(crate) struct LogOptions {
    /// The least severe events to log [default: info for services, else warn]
    #[arg(long, global = true, env = "EQUIPOISE_LOG_LEVEL", value_name = "LEVEL")]
    #[arg(value_parser = named::<LevelFilter>(["off", "error", "warn", "info", "debug", "trace"]))]
    log_level: Option<LevelFilter>,
    /// The form of each log line
    #[arg(long, global = true, env = "EQUIPOISE_LOG_FORMAT", value_name = "FORMAT")]
    #[arg(default_value = "text")]
    log_format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

impl LogOptions {
    /// A service's log is all that its operator sees of it, so a service says more by default.
    pub(crate) fn install(&self, service: bool) {
        let usual = if service { LevelFilter::INFO } else { LevelFilter::WARN };
        let logs = tracing_subscriber::fmt()
            .with_max_level(self.log_level.unwrap_or(usual))
            .with_target(false)
            .with_ansi(io::stderr().is_terminal())
            .log_internal_errors(false)
            .with_writer(io::stderr);
        match self.log_format {
            Format::Text => logs.init(),
            Format::Json => logs.json().flatten_event(true).init(),
        }
    }

    /// Says why the command failed, as a log line where a collector reads those.
    pub(crate) fn report(&self, failure: &Failure) {
        match self.log_format {
            Format::Json if tracing::enabled!(tracing::Level::ERROR) => {
                tracing::error!("{failure}")
            }
            _ => output::note(format_args!("error: {failure}")),
        }
    }
}
