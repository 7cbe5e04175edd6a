//! What a cell or a column's name says of a time: a stamp, an interval or a period's number.

use equipoise_tables::Stamp;
use equipoise_tables::time::{DAY, HOUR, MINUTE, Millis};

/// The steps in which days are numbered.
const STEPS: [Millis; 5] = [HOUR, 30 * MINUTE, 15 * MINUTE, 10 * MINUTE, 5 * MINUTE];
/// Fewer columns than this that are named after times are no day.
const FEWEST_COLUMNS: usize = 12;

/// A cell's time and, if it is an interval, its end.
pub(super) fn stamps(cell: &str) -> Option<(Stamp<'_>, Option<Stamp<'_>>)> {
    (Stamp::parse(cell).map(|stamp| (stamp, None)))
        .or_else(|| Stamp::interval(cell).map(|(start, end)| (start, Some(end))))
        .or_else(|| Some((Stamp::time_of_day(cell).filter(|_| is_hour(cell))?, None)))
}

/// The same in a column that is known to hold times, where 0030 is one too.
pub(super) fn known_stamps(cell: &str) -> Option<(Stamp<'_>, Option<Stamp<'_>>)> {
    stamps(cell).or_else(|| Some((Stamp::time_of_day(cell).filter(|_| is_packed(cell))?, None)))
}

pub(super) fn is_packed(cell: &str) -> bool {
    cell.len() == 4 && cell.parse::<u16>().is_ok_and(|time| time <= 2400 && time % 100 < 60)
}

pub(super) fn is_hour(cell: &str) -> bool {
    cell.parse::<u8>().is_ok_and(|hour| hour <= 24)
}

/// The number in a label such as `7`, `HE07`, `Hour 7` or `3B`.
pub(super) fn number(label: &str) -> Option<i64> {
    let digits = label.trim_matches(|c: char| !c.is_ascii_digit());
    let digits = digits.strip_suffix(".0").unwrap_or(digits);
    digits.parse::<u16>().ok().filter(|_| !label.starts_with(['-', '.', ','])).map(i64::from)
}

/// The step of a day that has this many periods, give or take the hour of a clock change.
pub(super) fn step_of(periods: i64) -> Option<Millis> {
    STEPS.into_iter().find(|step| (periods * step - DAY).abs() <= HOUR)
}

/// The columns of a table with a day in each row.
pub(super) struct DayColumns {
    pub(super) step: Millis,
    /// Each column, and its period of the day, from 0. The repeated hour may have two.
    pub(super) periods: Vec<(usize, i64)>,
    /// Whether the names are times on the clock, and not numbers.
    pub(super) by_clock: bool,
    pub(super) marks_ends: bool,
}

impl DayColumns {
    /// Each set of names that differ only in a time or a number, and that together make a day.
    pub(super) fn among<'a>(names: impl Iterator<Item = &'a str>) -> Vec<Self> {
        let labelled =
            names.enumerate().filter(|(_, name)| name.contains(|c: char| c.is_ascii_digit()));
        let mut labelled: Vec<_> = labelled.collect();
        if labelled.len() < FEWEST_COLUMNS {
            return Vec::new();
        }
        labelled.sort_by_cached_key(|(_, name)| wording(name));
        let sets = labelled.chunk_by(|a, b| wording(a.1) == wording(b.1));
        sets.filter_map(|set| Self::by_clock(set).or_else(|| Self::by_number(set))).collect()
    }

    pub(super) fn has(&self, column: usize) -> bool {
        self.periods.iter().any(|period| period.0 == column)
    }

    fn by_clock(set: &[(usize, &str)]) -> Option<Self> {
        let mut times: Vec<_> =
            set.iter().filter_map(|&(at, name)| Some((at, time_in(name)?))).collect();
        if times.len() < FEWEST_COLUMNS {
            return None;
        }
        if times[1].1 > times[2].1 {
            times.reverse();
        }
        let (first, is_interval) = times[0].1;
        let step = times[1].1.0 - first;
        let last = times[times.len() - 1].1.0;
        let is_last_minute = step > MINUTE && first + MINUTE == step;
        let marks_ends = !is_interval && (is_last_minute || (first == step && last % DAY == 0));
        let period = |time: Millis| match time {
            _ if step <= 0 || (time % step != 0 && !is_last_minute) => None,
            _ if marks_ends => Some((time - 1).rem_euclid(DAY) / step),
            _ => Some(time / step),
        };
        let periods = times.iter().map(|&(at, (time, _))| Some((at, period(time)?)));
        let periods: Vec<_> = periods.collect::<Option<_>>()?;
        (DAY % step == 0).then_some(Self { step, periods, by_clock: true, marks_ends })
    }

    fn by_number(set: &[(usize, &str)]) -> Option<Self> {
        let mut numbers: Vec<_> =
            set.iter().filter_map(|&(at, name)| Some((at, number(name)?))).collect();
        // The keys of JSON come in any order.
        numbers.sort_by_key(|numbered| numbered.1);
        let first = numbers.first().map(|first| first.1).filter(|&first| first <= 1)?;
        let counts_up = numbers.windows(2).all(|pair| pair[1].1 - pair[0].1 <= 1);
        let step = step_of(numbers[numbers.len() - 1].1 - first + 1).filter(|_| counts_up)?;
        let periods = numbers.into_iter().map(|(at, number)| (at, number - first)).collect();
        Some(Self { step, periods, by_clock: false, marks_ends: false })
    }
}

/// A name's letters, without those that tell the halves of a day or a repeated hour apart.
fn wording(name: &str) -> String {
    let name = name.to_lowercase();
    let words = name.split(|c: char| !c.is_alphabetic());
    words.filter(|word| !["am", "pm", "a", "b", "x", "dst"].contains(word)).collect()
}

/// The time of day in a name such as `kWh 00:30`, `0030` or `00-01`, and whether an end follows.
fn time_in(name: &str) -> Option<(Millis, bool)> {
    let core = name.trim_matches(|c: char| !c.is_ascii_digit());
    let of = |text: &str| {
        let (start, end) = stamps(text).filter(|_| !is_hour(text))?;
        Some((start.time.filter(|_| !start.has_date())?, end.is_some()))
    };
    let packed = || Stamp::time_of_day(core).filter(|_| core.len() >= 4 && core.len() <= 5)?.time;
    of(name).or_else(|| of(core)).or_else(|| Some((packed()?, false)))
}
