//! Times of day that are written as bare numbers, where 8.25 may be 08:25 or 08:15.

use equipoise_tables::time::{HOUR, Millis};
use equipoise_tables::wording::quoted;
use equipoise_tables::{Quantity, Sheet, Stamp, Unit, is_number};

use super::names::Side;

/// One mistyped time among this many does not decide how the others are read.
const ONE_IN: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Notation {
    /// 8.25 is 08:25.
    Clock,
    /// 8.25 is 08:15.
    DecimalHours,
    /// 0.75 is 18:00, as in a spreadsheet's cell with no format.
    ShareOfDay,
    /// 825 is 08:25, and 25 is 00:25.
    Packed,
}

/// A number of at most two digits, with any decimals.
struct Bare<'a> {
    cell: &'a str,
    decimals: &'a str,
    value: f64,
}

impl<'a> Bare<'a> {
    fn new(cell: &'a str) -> Option<Self> {
        let cell =
            cell.trim_end_matches(" Uhr").trim_end_matches(" uur").trim_end_matches('h').trim_end();
        let (whole, decimals) = cell.split_once(['.', ',']).unwrap_or((cell, ""));
        let are_digits = whole.bytes().chain(decimals.bytes()).all(|sign| sign.is_ascii_digit());
        let value = || format!("{whole}.{decimals}").parse().ok();
        let value = (are_digits && (1..=2).contains(&whole.len())).then(value)??;
        Some(Self { cell, decimals, value })
    }

    fn cannot_be_minutes(&self) -> bool {
        self.cell.contains(',')
            || self.decimals.trim_end_matches('0').len() > 2
            || self.decimals >= "6"
    }
}

/// A departure may be counted on into the next day.
fn latest_hour(side: Side) -> f64 {
    if side == Side::Arrival { 24.0 } else { 48.0 }
}

/// Hours and minutes as one number, such as 825.
fn packed_hours(cell: &str) -> Option<f64> {
    let number = cell.parse::<u16>().ok().filter(|&number| number <= 2400 && number % 100 < 60)?;
    Some(f64::from(number / 100) + f64::from(number % 100) / 60.0)
}

/// Minutes since midnight could look the same, but have no zero in front and end with the day.
fn are_packed<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let numbers: Vec<_> = cells.filter(|cell| is_number(cell)).collect();
    let is_telling = |cell: &&str| cell.len() == 4 && (cell.starts_with('0') || *cell > "1440");
    let odd = numbers.iter().filter(|cell| packed_hours(cell).is_none()).count();
    let long = numbers.iter().filter(|cell| cell.len() > 2).count();
    numbers.iter().any(is_telling) && ONE_IN * odd <= numbers.len() && 2 * long > numbers.len()
}

/// Whether nearly all of a column's values could be hours of the day.
pub(super) fn fill(sheet: &Sheet, column: usize, side: Side) -> bool {
    let is_hour = |cell: &&str| Bare::new(cell).is_some_and(|bare| bare.value <= latest_hour(side));
    let hours = sheet.sample(column).filter(is_hour).count();
    let others = sheet.sample(column).filter(|cell| is_number(cell) && !is_hour(cell)).count();
    let are_hours = ONE_IN * others <= hours && sheet.holds(column, |cell| is_hour(&cell));
    let is_packed = |cell: &str| cell.len() > 2 && packed_hours(cell).is_some();
    are_hours
        || (sheet.holds(column, is_packed)
            && sheet.sample(column).all(|cell| !is_number(cell) || packed_hours(cell).is_some()))
}

impl Notation {
    /// What the columns with the times of day show, all taken together.
    pub(super) fn of(sheet: &Sheet, columns: &[usize]) -> Result<Self, String> {
        if are_packed(columns.iter().flat_map(|&column| sheet.sample(column))) {
            return Ok(Self::Packed);
        }
        let is_short_packed = |cell: &str| cell.len() == 3 && packed_hours(cell).is_some();
        if let Some(&column) = columns.iter().find(|&&at| sheet.holds(at, is_short_packed)) {
            return Err(format!(
                "the numbers in {} could be hours with minutes, or minutes since midnight; write \
                 them as 08:25",
                sheet.label(column)
            ));
        }
        let is_bare = |cell: &str| Bare::new(cell).is_some();
        let columns = columns.iter().filter(|&&column| sheet.holds(column, is_bare));
        let all = || columns.clone().flat_map(|&at| sheet.values(at)).filter_map(Bare::new);
        let broken = || all().filter(|bare| bare.value.fract() != 0.0);
        let Some(example) = broken().next() else {
            let is_late = all().any(|bare| bare.value > latest_hour(Side::Arrival));
            return Ok(if is_late { Self::DecimalHours } else { Self::Clock });
        };
        let telling = broken().filter(Bare::cannot_be_minutes).count();
        let are_quarters = broken().all(|bare| (4.0 * bare.value).fract() == 0.0);
        let has_short = all().any(|bare| bare.decimals.len() == 1);
        let is_padded = all().any(|bare| bare.value >= 1.0 && bare.cell.starts_with('0'));
        if all().all(|bare| bare.value <= 1.0) {
            return Ok(Self::ShareOfDay);
        }
        if ONE_IN * telling > broken().count() || (are_quarters && has_short) {
            return Ok(Self::DecimalHours);
        }
        if !has_short && (is_padded || !are_quarters) {
            return Ok(Self::Clock);
        }
        let stated = sheet.format.duration_unit.as_deref();
        match Unit::of_flag("duration-unit", stated, &[Quantity::Duration])? {
            Some(unit) if unit == Unit::usual(Quantity::Duration) => Ok(Self::DecimalHours),
            Some(_) => Ok(Self::Clock),
            None => Err(format!(
                "what follows the point in the time {} could be a part of an hour or minutes; \
                 settle it with --duration-unit h or --duration-unit min",
                quoted(example.cell)
            )),
        }
    }

    pub(super) fn describe(self) -> Option<&'static str> {
        match self {
            Self::Clock | Self::Packed => None,
            Self::DecimalHours => Some("times in decimal hours"),
            Self::ShareOfDay => Some("times as shares of a day"),
        }
    }

    pub(super) fn read(self, cell: &str, side: Side) -> Option<Stamp<'_>> {
        let hours = match (self, Bare::new(cell)) {
            (Self::Packed, _) if is_number(cell) => packed_hours(cell)?,
            (Self::DecimalHours, Some(bare)) => bare.value,
            (Self::ShareOfDay, Some(bare)) => 24.0 * bare.value,
            // A spreadsheet drops the last zero of 8.30.
            (Self::Clock, Some(bare)) if bare.decimals.len() == 1 && !bare.cannot_be_minutes() => {
                bare.value.trunc() + bare.value.fract() * 100.0 / 60.0
            }
            (_, Some(bare)) if bare.cell.contains(',') && bare.value.fract() == 0.0 => bare.value,
            (_, bare) => return Stamp::time_of_day(bare.map_or(cell, |bare| bare.cell)),
        };
        let mut stamp = Stamp::default();
        stamp.time = Some((hours * 3600.0).round() as Millis * (HOUR / 3600));
        (hours <= latest_hour(side)).then_some(stamp)
    }
}
