//! A log as it happened, for a replay. It is read as for a plan, and may be far longer.

use equipoise_tables::time::{DAY, HOUR, Millis};
use jiff::tz::TimeZone;

use super::options::{Extent, Options, parse_step};
use super::problem;
use crate::plan::{Problem, Skipped};
use crate::{Error, Result, Source};

/// A problem that need not fit any game, and how it was read.
pub struct History {
    /// Its sessions, series and limits.
    pub problem: Problem,
    /// When its first slot begins.
    pub start: Millis,
    /// A slot's length.
    pub step: Millis,
    /// The length of its series.
    pub slots: usize,
    /// The site's.
    pub zone: TimeZone,
    /// The sessions' file, without its directories.
    pub name: String,
    /// A line for each fact.
    pub understood: Vec<String>,
    /// What the readers doubt.
    pub warnings: Vec<String>,
    /// The rows that could not be used.
    pub skipped: Vec<Skipped>,
}

impl History {
    /// With `whole_log`, every arrival from the start on takes part, whatever the options' hours.
    pub fn read(sessions: &Source, options: &Options, whole_log: bool) -> Result<Self> {
        let extent = if whole_log { Extent::WholeLog } else { Extent::Stated };
        let mut options = options.clone();
        if whole_log {
            // A log that is folded is still one day.
            let step = parse_step(&options.step).map_err(Error::new)?;
            options.hours = ((DAY + step - 1) / step * step) as f64 / HOUR as f64;
        }
        let (problem, origin) = problem::read(sessions, &options, extent)?;
        let horizon = problem.horizon.clone();
        Ok(Self {
            problem,
            start: horizon.start,
            step: horizon.step,
            slots: horizon.slots,
            zone: horizon.zone,
            name: origin.name.unwrap_or_default(),
            understood: origin.understood,
            warnings: origin.warnings,
            skipped: origin.skipped,
        })
    }
}
