//! A table as a log of charging sessions, whatever time is to be planned. `header` finds the
//! column names and `names` scores them. `times` finds and reads the stay, with `end`, `pair`,
//! `hours`, `dates` and `lacking`. `amounts` does so for the energy and the power, with `field`,
//! `energy` and `meter`. `repeats` and `unused` account for what is left out.

mod amounts;
mod dates;
mod end;
mod energy;
mod field;
mod header;
mod hours;
mod lacking;
mod meter;
mod names;
mod pair;
mod repeats;
mod times;
mod unused;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use equipoise_tables::time::{Millis, offset_at, timestamp};
use equipoise_tables::wording::{quoted, some_of};
use equipoise_tables::{Picker, Row, Sheet, Source, is_missing};
use jiff::tz::TimeZone;

use super::options::Options;
use super::power::DefaultPower;
use crate::plan::{Session, Skipped};
use crate::wording::{amount, count};
use amounts::{Amounts, Demand};
use end::Doubt;
use repeats::Repeats;
use times::Times;

#[rustfmt::skip]
const ROLES: [&str; 24] = [
    "id", "arrival", "arrival_time", "departure", "departure_time", "date", "duration", "period",
    "zone", "departure_zone", "energy", "add", "meter_start", "meter_stop", "power", "efficiency",
    "feeder", "feeder_limit", "battery", "soc", "min_soc", "target_soc", "discharge",
    "charger_type",
];

/// A usable row. A log has millions, so it borrows its text and becomes a [`Session`] only if it
/// is planned.
pub(super) struct Record<'a> {
    line: u64,
    /// Empty if the row has none.
    id: &'a str,
    feeder: Option<&'a str>,
    pub(super) arrival: Millis,
    pub(super) departure: Millis,
    /// How far the site's clock is ahead of UTC at the arrival.
    pub(super) offset: Millis,
    demand: Demand,
}

impl Record<'_> {
    /// The site's clock at the arrival.
    pub(super) fn reading(&self) -> Millis {
        self.arrival + self.offset
    }

    /// Its session, moved to start at `arrival`.
    pub(super) fn session(&self, arrival: Millis) -> Session {
        Session {
            id: self.id.to_owned(),
            stay: timestamp(arrival).into()
                ..timestamp(arrival + self.departure - self.arrival).into(),
            energy_kwh: self.demand.energy,
            max_power_kw: self.demand.power,
            efficiency: self.demand.efficiency,
            feeder: self.feeder.map(str::to_owned),
            battery: self.demand.battery.as_deref().copied(),
            line: Some(self.line),
        }
    }
}

/// What is known of the site's clock.
pub(super) enum SiteZone {
    Known(TimeZone),
    /// Only the offset of each time.
    Offsets,
    Unknown,
}

/// Everything in a file of sessions. It has at least one.
pub(super) struct Log<'a> {
    pub(super) records: Vec<Record<'a>>,
    pub(super) skipped: Vec<Skipped>,
    /// Each feeder, with any limit in the file and the line that states it.
    pub(super) feeders: BTreeMap<&'a str, Option<(f64, u64)>>,
    pub(super) zone: SiteZone,
    /// False for a timetable of any day.
    pub(super) dated: bool,
    pub(super) understood: Vec<String>,
    /// Doubts about the reading that could change a figure.
    pub(super) warnings: Vec<String>,
}

pub(super) fn sheet(source: &Source) -> Result<Sheet<'_>, String> {
    Sheet::read(source, "", header::HEADER)?.with_whole_dates()
}

struct Columns {
    times: Times,
    amounts: Amounts,
    default_power: DefaultPower,
    id: Option<usize>,
    feeder: Option<usize>,
}

impl Columns {
    fn find(picker: &mut Picker, options: &Options) -> Result<Self, String> {
        let sheet = picker.sheet;
        unused::check_widths(sheet)?;
        let times = Times::find(picker)?;
        let amounts = Amounts::find(picker, options.gives_power())?;
        let feeder = picker.pick("feeder", |_, name| names::feeder(name))?;
        if feeder.is_none() && (amounts.has_feeder_limits() || !options.feeder_limits.is_empty()) {
            return Err(sheet.lacks("the feeder, which its limit needs,", "feeder"));
        }
        let default_power = DefaultPower::find(picker, options)?;
        // Any id will do, so a tie goes to the first.
        let id = picker.pick("id", |column, name| {
            let is_fit =
                || sheet.sample(column).next().is_some() && !sheet.holds(column, names::is_badge);
            Some((names::id(name).filter(|_| is_fit())?, !sheet.is_nested(column), Reverse(column)))
        })?;
        if !times.has_dates() {
            unused::check_for_dates(picker)?;
        }
        Ok(Self { times, amounts, default_power, id, feeder })
    }
}

fn text(row: Row<'_>, column: Option<usize>) -> &str {
    column.map_or("", |column| row.cell(column))
}

impl<'a> Log<'a> {
    pub(super) fn read(
        sheet: &'a Sheet<'a>,
        options: &Options,
        stated_zone: Option<TimeZone>,
    ) -> Result<Self, String> {
        let mut picker = Picker::new(sheet, &ROLES)?;
        let columns = Columns::find(&mut picker, options)?;
        let zone = match stated_zone.or_else(|| columns.times.site_zone(sheet)) {
            Some(zone) => SiteZone::Known(zone),
            None if columns.times.states_zone(sheet) => SiteZone::Offsets,
            None => SiteZone::Unknown,
        };
        let mut log = Self {
            records: Vec::new(),
            skipped: Vec::new(),
            feeders: BTreeMap::new(),
            zone,
            dated: columns.times.has_dates(),
            understood: Vec::new(),
            warnings: Vec::new(),
        };
        let mut doubts = BTreeMap::<_, Vec<_>>::new();
        let telling = [columns.times.columns(), columns.amounts.energy_columns()].concat();
        let mut repeats = Repeats::find(&picker, &telling, columns.id, log.dated)?;
        for (place, row) in sheet.rows().enumerate() {
            let feeder = Some(text(row, columns.feeder)).filter(|name| !is_missing(name));
            if let Some(name) = feeder.filter(|_| sheet.check_width(row).is_ok()) {
                // A limit that cannot be read must not be dropped with its row.
                (columns.amounts.feeder_limit(row).and_then(|kw| log.add_feeder(name, kw, row)))
                    .map_err(|cause| format!("line {}: {cause}", row.line))?;
            }
            let mut read = || {
                sheet.check_width(row)?;
                let (record, doubt) = log.record(&columns, row, feeder, options)?;
                let stay = [record.arrival, record.departure];
                repeats.check(place, row, record.id, stay, record.demand.energy)?;
                Ok::<_, String>((record, doubt))
            };
            match read() {
                Ok((record, doubt)) => {
                    log.records.push(record);
                    doubt
                        .into_iter()
                        .for_each(|doubt| doubts.entry(doubt).or_default().push(row.line));
                }
                Err(reason) if options.strict => {
                    return Err(format!("line {}: {reason} (--strict is set)", row.line));
                }
                Err(reason) => {
                    unused::check_for_header(sheet, row)?;
                    log.skipped.push(Skipped { line: row.line, reason });
                }
            }
        }
        if log.records.is_empty() {
            let reasons =
                log.skipped.iter().map(|row| format!("line {}: {}", row.line, row.reason));
            let reasons = some_of(reasons, 3);
            let columns = picker.describe();
            return Err(format!("no row can be used ({reasons}); the columns are {columns}"));
        }
        repeats.check_certainty()?;
        let demands =
            log.records.iter().map(|record| (&record.demand, record.arrival..record.departure));
        columns.amounts.check_energies(&picker, demands)?;
        log.describe(&picker, &columns, &doubts);
        log.warnings.extend(unused::many_rows(sheet, &log.skipped, repeats.left_out()));
        log.warnings.extend(repeats.warnings());
        log.warnings.extend(unused::rows_above(sheet));
        log.warnings.extend(unused::counts(&picker));
        log.warnings.extend(columns.times.warning());
        log.warnings.extend(columns.amounts.warning.clone());
        Ok(log)
    }

    /// Whether every day's sessions are moved into the horizon's first day.
    pub(super) fn is_folded(&self, options: &Options) -> bool {
        options.fold_days || !self.dated
    }

    fn record(
        &self,
        columns: &Columns,
        row: Row<'a>,
        feeder: Option<&'a str>,
        options: &Options,
    ) -> Result<(Record<'a>, Option<Doubt>), String> {
        let site = if let SiteZone::Known(zone) = &self.zone { Some(zone) } else { None };
        let stay = columns.times.read(row, site.unwrap_or(&TimeZone::UTC))?;
        let record = Record {
            line: row.line,
            id: Some(text(row, columns.id)).filter(|&id| id != "null").unwrap_or(""),
            feeder,
            arrival: stay.arrival,
            departure: stay.departure,
            offset: site.map_or(stay.offset, |zone| offset_at(zone, stay.arrival)),
            demand: columns.amounts.read(row, columns.default_power.of(row, options))?,
        };
        Ok((record, stay.doubt))
    }

    fn add_feeder(&mut self, name: &'a str, limit: Option<f64>, row: Row) -> Result<(), String> {
        let known = self.feeders.entry(name).or_default();
        match (*known, limit) {
            (Some((earlier, line)), Some(limit)) if earlier != limit => {
                let name = quoted(name);
                let limit = amount(limit);
                let earlier = amount(earlier);
                Err(format!(
                    "feeder {name} has a limit of {limit} kW here, but of {earlier} kW on line {line}"
                ))
            }
            _ => {
                *known = known.or(limit.map(|limit| (limit, row.line)));
                Ok(())
            }
        }
    }

    fn describe(&mut self, picker: &Picker, columns: &Columns, doubts: &BTreeMap<Doubt, Vec<u64>>) {
        let sheet = picker.sheet;
        let mut facts = vec![count(self.records.len(), "session"), sheet.kind().to_owned()];
        facts.extend(columns.times.facts(sheet));
        facts.extend(columns.amounts.has_decimal_commas().then(|| "decimal commas".to_owned()));
        self.understood = vec![facts.join(", "), format!("Columns: {}", picker.describe())];
        self.understood.extend(unused::columns(picker));
        if columns.times.overrules_zones(sheet) {
            let note = "Times are read by their own offsets, not by the zone column \
                        (--ignore-offsets reads them as that zone's clock)";
            self.understood.push(note.to_owned());
        }
        for (doubt, lines) in doubts {
            let lines = some_of(lines.iter().map(u64::to_string), 5);
            self.understood.push(format!("{}: line {lines}", doubt.resolution()));
        }
    }
}
