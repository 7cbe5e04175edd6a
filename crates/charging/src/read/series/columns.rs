//! Which columns of a series hold its times and its values.

use std::cmp::Reverse;
use std::ops::Range;

use equipoise_tables::time::DAY;
use equipoise_tables::{
    Clock, DateOrder, Header, Name, Numbers, Picker, Quantity, Row, Sheet, Stamp, TimeKind, Unit,
    is_number, zone,
};
use jiff::tz::TimeZone;

use super::kind::Kind;
use crate::read::words::{self, ABBREVIATIONS, DATES, ENDS, STARTS};
use crate::wording::amount;

pub(super) const ROLES: [&str; 4] = ["time", "date", "end", "value"];
pub(super) const HEADER: Header = Header {
    fitness,
    find: |rows| best_header(rows).map(|(index, _)| index),
    abbreviations: ABBREVIATIONS,
    may_be_one_row: false,
};

const TIMES: &str = "time =mtu interval period hour zeit stunde tid tijd =uur heure hora =ts =he";
const HOURS: &str = "hour stunde !time !timme !uur heure hora !he !h !hr";
const PRICES: &str = "price preis pris prix prijs precio prezzo hinta tarif =rate cost =lmp spot";
const LOADS: &str =
    "load demand power consum last leistung verbrauch forbruk effekt verbruik usage energ";
const CURRENCIES: &str = "EUR USD GBP NOK SEK DKK CHF PLN CZK HUF RON BGN CAD AUD NZD JPY CNY INR";

/// With no unit, a median outside these is unlikely to be in kW, or the price of a kWh.
const USUAL_KW: Range<f64> = 0.5..5000.0;
const USUAL_PRICE: Range<f64> = 0.0..5.0;

/// A cell's time and, if it is an interval, its end.
pub(super) fn stamps(cell: &str) -> Option<(Stamp<'_>, Option<Stamp<'_>>)> {
    (Stamp::parse(cell).map(|stamp| (stamp, None)))
        .or_else(|| Stamp::interval(cell).map(|(start, end)| (start, Some(end))))
        .or_else(|| Some((Stamp::time_of_day(cell).filter(|_| is_hour(cell))?, None)))
}

fn is_hour(cell: &str) -> bool {
    cell.parse::<u8>().is_ok_and(|hour| hour <= 24)
}

/// Numbers that go on past a day's hours count something else, such as rows.
fn counts_hours(sheet: &Sheet, column: usize) -> bool {
    sheet.names[column].has(HOURS)
        && sheet.holds(column, is_hour)
        && sheet.sample(column).all(|cell| is_hour(cell) || cell == "25" || !is_number(cell))
}

fn is_data(row: Row) -> bool {
    row.width() > 1 && row.cells().any(|cell| stamps(cell).is_some())
}

/// The row that looks most like the header, and how much.
fn best_header(rows: &[Row]) -> Option<(usize, usize)> {
    let merit = |index: usize| {
        let names: Vec<_> = rows[index].cells().map(words::name).collect();
        let any = |patterns: &[&str]| names.iter().any(|name| patterns.iter().any(|p| name.has(p)));
        let valued = any(&[PRICES, LOADS, "value"]) || names.iter().any(Unit::is_stated_in);
        let data = rows[index + 1..].iter().take(2).position(|&row| is_data(row));
        2 * usize::from(any(&[TIMES, DATES, STARTS]))
            + usize::from(valued)
            + data.map_or(0, |distance| 4 - distance)
    };
    let is_text = |row: Row| row.width() > 1 && !is_data(row) && !row.cells().any(is_number);
    let candidates = (0..rows.len()).rev().filter(|&index| is_text(rows[index]));
    candidates.map(|index| (index, merit(index))).max_by_key(|found| found.1)
}

fn fitness(rows: &[Row]) -> usize {
    best_header(rows).map_or(0, |(_, merit)| merit) + usize::from(rows.iter().copied().any(is_data))
}

pub(super) struct Columns {
    pub(super) time: usize,
    /// Where the date stands apart from the time of day.
    pub(super) date: Option<usize>,
    pub(super) end: Option<usize>,
    /// The times say when each value ends, as a meter's do.
    pub(super) marks_ends: bool,
    /// False for a daily profile.
    pub(super) dated: bool,
    pub(super) clock: Clock,
    pub(super) zone: Option<TimeZone>,
    pub(super) values: Numbers,
    pub(super) currency: Option<&'static str>,
}

impl Columns {
    pub(super) fn find(picker: &mut Picker, of: Kind) -> Result<Self, String> {
        let sheet = picker.sheet;
        let kind = |column: usize| match TimeKind::of(sheet, column) {
            Some(TimeKind::Count) if !names_a_time(&sheet.names[column]) => None,
            None if counts_hours(sheet, column) => Some(TimeKind::Time),
            kind => kind,
        };
        let is_end = |name: &Name| (name.has(ENDS) || name.has("=he")) && !name.has(STARTS);
        // Columns of the same kind usually tell the same time, so a tie goes to the first.
        let rank = |column: usize, name: &Name| {
            let completeness = match kind(column)? {
                TimeKind::Both => 3,
                TimeKind::Time => 2,
                TimeKind::Count => 1,
                TimeKind::Date => 0,
            };
            let aside = name.has("updat creat publish modif");
            Some((!aside, completeness, name.has("utc gmt"), Reverse(column)))
        };
        let best = |ends: bool| {
            let free = picker.free().filter(|&at| is_end(&sheet.names[at]) == ends);
            free.filter_map(|at| rank(at, &sheet.names[at])).map(|rank| rank.1).max()
        };
        let only_ends = best(true) > best(false) || sheet.stated("end")?.flatten().is_some();
        let start = picker
            .pick("time", |at, name| rank(at, name).filter(|_| !is_end(name) && !only_ends))?;
        let mut end = picker.pick("end", |at, name| {
            rank(at, name)
                .filter(|_| is_end(name) && start.is_none_or(|start| kind(start) == kind(at)))
        })?;
        let time = start.or_else(|| end.take()).ok_or_else(|| {
            format!("values are placed by time, but {}", sheet.lacks("times", "time"))
        })?;
        let has_dates =
            sheet.holds(time, |cell| stamps(cell).is_some_and(|(start, _)| start.has_date()));
        let date = picker.pick("date", |at, name| {
            let is_date = !has_dates && kind(at).is_some_and(|kind| kind != TimeKind::Time);
            is_date.then_some((!is_end(name), Reverse(at)))
        })?;
        if !has_dates && date.is_none() && picker.free().any(|at| sheet.names[at].has("!year")) {
            return Err(sheet.lacks("whole dates", "date"));
        }
        let has_time = |time_of_day| {
            let mut all = sheet.values(time).filter_map(stamps);
            all.any(|(stamp, _)| stamp.time == Some(time_of_day))
        };
        let ends_days = end.is_none() && !has_time(0) && has_time(DAY);
        let marks_ends = start.is_none() || ends_days;
        if marks_ends {
            picker.remark(time, "(when each value ends)");
        }
        let name = &sheet.names[time];
        let zone = match &sheet.format.timezone {
            Some(zone) => Some(zone::of_flag(&format!("{}timezone", sheet.flag), zone)?),
            None => zone::in_header(name).or_else(|| zone::in_header(&sheet.names[date?])),
        };
        // The European market's time unit always has the day first.
        let customary = name.has("=mtu =cet =cest =eet").then_some(DateOrder::DayFirst);
        let clock = Clock::new(sheet, &[date.unwrap_or(time)], customary)?;
        let values = values(picker, of)?;
        let dated = has_dates || date.is_some();
        let currency = currency(sheet, values.column);
        Ok(Self { time, date, end, marks_ends, dated, clock, zone, values, currency })
    }
}

fn names_a_time(name: &Name) -> bool {
    [TIMES, DATES, STARTS, ENDS].iter().any(|patterns| name.has(patterns))
}

fn values(picker: &mut Picker, of: Kind) -> Result<Numbers, String> {
    let sheet = picker.sheet;
    let flag = sheet.flag;
    let (patterns, quantities): (_, &[_]) = match of {
        Kind::Load => (LOADS, &[Quantity::Power, Quantity::Energy]),
        Kind::Prices => (PRICES, &[Quantity::Price]),
    };
    let is_price =
        |name: &Name| name.has(PRICES) || (name.has("perkwh permwh") && !name.has(LOADS));
    let peers: Vec<_> = picker.free().filter(|&column| sheet.holds(column, is_number)).collect();
    let column = picker
        .pick("value", |column, name| {
            let foreign = match of {
                Kind::Load => is_price(name) || name.has("reactive kvar"),
                Kind::Prices => !is_price(name) && (name.has(LOADS) || name.has("volume")),
            };
            let with_unit = Unit::of_any(name, quantities).is_some();
            let named = name.has(patterns) || name.has("value wert");
            let second = name.has("forecast prognos intraday export feedin");
            (peers.contains(&column) && !foreign).then_some((
                named || with_unit,
                !second,
                named,
                with_unit,
            ))
        })?
        .ok_or_else(|| sheet.lacks(&format!("the {} as numbers", of.noun()), "value"))?;
    let in_column = || {
        let units = picker.free().find(|&at| sheet.names[at].has("unit einheit enhet currency"))?;
        let first = sheet.values(units).next()?;
        Unit::of_any(&words::name(first), quantities)
            .filter(|_| sheet.values(units).all(|u| u == first))
    };
    let known = (Unit::of_flag(&format!("{flag}unit"), sheet.format.unit.as_deref(), quantities)?)
        .or_else(|| Numbers::written_unit(sheet, column, quantities))
        .or_else(in_column);
    let unit = known.unwrap_or(Unit::usual(quantities[0]));
    let numbers = Numbers::new(sheet, column, unit, &peers, unit.label == "per kWh")?;
    let (usual, choices) = match of {
        Kind::Load => (USUAL_KW, "W, kW or MW"),
        Kind::Prices => (USUAL_PRICE, "per-MWh, per-kWh or ct/kWh"),
    };
    let median = known.is_none().then(|| numbers.median_size(sheet)).flatten();
    if let Some(median) = median.filter(|median| !usual.contains(median)) {
        let label = sheet.label(column);
        let median = amount(median);
        return Err(format!(
            "{label} states no unit, and its median of {median} leaves it open; settle it with \
             --{flag}unit {choices}"
        ));
    }
    picker.remark(
        column,
        &match known {
            Some(_) => format!("({})", unit.label),
            None => format!("(taken as {}; --{flag}unit names another)", unit.label),
        },
    );
    Ok(numbers)
}

fn currency(sheet: &Sheet, column: usize) -> Option<&'static str> {
    let own_column = sheet.names.iter().position(|name| name.has("currency"));
    let texts = [
        sheet.format.unit.as_deref(),
        Some(sheet.names[column].text()),
        own_column.and_then(|at| sheet.values(at).next()),
        sheet.values(column).next(),
    ];
    texts.into_iter().flatten().find_map(|text| {
        let name = words::name(text);
        let code =
            CURRENCIES.split(' ').find(|code| name.has(&format!("={}", code.to_lowercase())));
        code.or_else(|| ["€", "$", "£"].into_iter().find(|sign| text.contains(sign)))
    })
}
