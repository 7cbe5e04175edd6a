//! What a user chooses about a plan.

use std::collections::BTreeMap;

use equipoise_core::MAX_DIMENSION;
use equipoise_tables::time::{HOUR, Millis};
use equipoise_tables::wording::quoted;
use equipoise_tables::{Clock, Local, Source, Stamp, zone};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, SpanRelativeTo};
use serde::Deserialize;

use crate::plan::{MOST_HOURS, check_amount};

/// A count of slots this near to a whole number is off only because hours are written in decimals.
const SLOT_ROUNDING: f64 = 1e-6;

/// The choices for a plan, named as the flags of `equipoise charge` are. Start from
/// [`Options::default`] and set the fields that differ.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {
    /// The horizon's start, such as `2019-12-10T12:00`. When absent, the busiest day is chosen.
    pub start: Option<String>,
    /// The site's zone, such as `Europe/Oslo` or `+01:00`. When absent, the file's own, or UTC.
    pub timezone: Option<String>,
    /// The horizon's length in elapsed hours. Sessions that arrive in it take part.
    pub hours: f64,
    /// Runs on after `hours` until those sessions have left, for at most 72 hours and no further
    /// than the series reach. Otherwise their stays are cut. The command sets this unless it is
    /// given `--hours`.
    pub whole_stays: bool,
    /// A slot's length, such as `15m` or `1h`.
    pub step: String,
    /// The charging power in kW of a session that states none.
    pub max_power: Option<f64>,
    /// The same for each type of charger, as a column of the sessions writes it. `max_power` then
    /// serves the other types, which are an error without it.
    pub max_power_by_type: BTreeMap<String, f64>,
    /// The most kW that the base load and the fleet may draw together.
    pub limit: Option<f64>,
    /// The most kW for the vehicles of a feeder, by its name. These replace limits in the file.
    pub feeder_limits: BTreeMap<String, f64>,
    /// The site's other load, by time.
    #[serde(skip)]
    pub base_load: Option<Source>,
    /// The tariff, by time.
    #[serde(skip)]
    pub prices: Option<Source>,
    /// The rise in the price of a kWh for each kW of load. When absent, the uncoordinated peak
    /// raises the price by half of the tariff's range.
    pub slope: Option<f64>,
    /// Moves every session by whole days into the horizon's first day.
    pub fold_days: bool,
    /// Makes an unusable row an error.
    pub strict: bool,
    /// Carries a series' last value across a gap, which is otherwise an error.
    pub fill_gaps: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            start: None,
            timezone: None,
            hours: 24.0,
            whole_stays: false,
            step: "15m".to_owned(),
            max_power: None,
            max_power_by_type: BTreeMap::new(),
            limit: None,
            feeder_limits: BTreeMap::new(),
            base_load: None,
            prices: None,
            slope: None,
            fold_days: false,
            strict: false,
            fill_gaps: false,
        }
    }
}

/// Whose arrivals take part.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    /// Those of the options' hours.
    Stated,
    WholeLog,
}

/// What the options say about the horizon.
pub(super) struct Timing<'a> {
    pub(super) step: Millis,
    pub(super) slots: usize,
    pub(super) start: Option<Local<'a>>,
    pub(super) zone: Option<TimeZone>,
}

impl Options {
    pub(super) fn gives_power(&self) -> bool {
        self.max_power.is_some() || !self.max_power_by_type.is_empty()
    }

    pub(super) fn check_numbers(&self) -> Result<(), String> {
        for &power in self.max_power.iter().chain(self.max_power_by_type.values()) {
            if power == 0.0 {
                return Err("--max-power must be above 0".to_owned());
            }
            check_amount("--max-power", Some(power))?;
        }
        check_amount("--limit", self.limit)?;
        check_amount("--slope", self.slope)?;
        self.feeder_limits.iter().try_for_each(|(name, &limit)| {
            check_amount(&format!("--feeder-limit of {}", quoted(name)), Some(limit))
        })
    }

    pub(super) fn timing(&self) -> Result<Timing<'_>, String> {
        let step = parse_step(&self.step)?;
        Ok(Timing {
            step,
            slots: self.slots(step)?,
            start: self.start.as_deref().map(parse_start).transpose()?,
            zone: self
                .timezone
                .as_deref()
                .map(|name| zone::of_flag("timezone", name))
                .transpose()?,
        })
    }

    fn slots(&self, step: Millis) -> Result<usize, String> {
        let hours = self.hours;
        if !(hours > 0.0 && hours <= MOST_HOURS as f64) {
            return Err(format!("--hours must be above 0 and at most {MOST_HOURS}, not {hours}"));
        }
        let slots = hours * HOUR as f64 / step as f64;
        if slots < 0.5 || (slots - slots.round()).abs() > SLOT_ROUNDING {
            return Err(format!("--hours {hours} is not a whole number of steps of {}", self.step));
        }
        if slots.round() > MAX_DIMENSION as f64 {
            return Err(format!(
                "--hours and --step make {slots} slots; the limit is {MAX_DIMENSION}"
            ));
        }
        Ok(slots.round() as usize)
    }
}

pub(super) fn parse_step(text: &str) -> Result<Millis, String> {
    (text.parse::<Span>().ok())
        .and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()).ok())
        .filter(|step| step.subsec_nanos() == 0 && step.is_positive())
        .filter(|step| *step <= SignedDuration::from_hours(MOST_HOURS as i64))
        .map(|step| step.as_millis() as Millis)
        .ok_or_else(|| format!("--step: {} is no length such as 15m or 1h", quoted(text)))
}

fn parse_start(text: &str) -> Result<Local<'_>, String> {
    Stamp::parse(text.trim()).and_then(|stamp| Clock::ISO.local(&stamp)).ok_or_else(|| {
        format!("--start: {} is no year-first date and time such as 2025-03-04T12:00", quoted(text))
    })
}
