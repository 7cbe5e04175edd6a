//! The flags with which `charge` and `replay` read sessions and series.

mod format;

use std::path::PathBuf;

use equipoise_charging::{Format, Options, Source};

use self::format::{LOAD, PRICES, SESSIONS};
use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Reading {
    /// Sessions as CSV, TSV, xlsx or JSON, or - for standard input
    sessions: PathBuf,
    /// The site's zone, such as Europe/Oslo or +01:00 [default: the file's own, or UTC]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    timezone: Option<String>,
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
    /// Move every session by whole days into the horizon, to study a log as one large fleet
    #[arg(long)]
    fold_days: bool,
    /// Stop at an unusable row, which is otherwise skipped and reported
    #[arg(long)]
    strict: bool,
    /// Carry the last value across a gap in the base load or the prices
    #[arg(long)]
    fill_gaps: bool,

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

impl Reading {
    /// Each command has its own default for the start and the hours.
    pub(crate) fn into_options(
        self,
        start: Option<String>,
        hours: Option<f64>,
    ) -> Result<(Source, Options), Failure> {
        let mut sessions =
            source(self.sessions, self.session_flags.try_into()?, self.sessions_timezone, None);
        sessions.format.energy_unit = self.energy_unit;
        sessions.format.power_unit = self.power_unit;
        sessions.format.duration_unit = self.duration_unit;
        let mut options = Options::default();
        options.start = start;
        options.timezone = self.timezone;
        options.hours = hours.unwrap_or(options.hours);
        options.whole_stays = self.whole_stays || hours.is_none();
        options.step = self.step.unwrap_or(options.step);
        set_max_powers(&mut options, self.max_power)?;
        options.limit = self.limit;
        options.feeder_limits = self.feeder_limit.into_iter().collect();
        let load_format = self.load_flags.try_into()?;
        options.base_load = (self.base_load)
            .map(|path| source(path, load_format, self.base_load_timezone, self.base_load_unit));
        let price_format = self.price_flags.try_into()?;
        options.prices = (self.prices)
            .map(|path| source(path, price_format, self.prices_timezone, self.prices_unit));
        options.fold_days = self.fold_days;
        options.strict = self.strict;
        options.fill_gaps = self.fill_gaps;
        Ok((sessions, options))
    }
}
