//! The arrival and the departure by their values, where their names do not tell them: of two
//! columns of times, the one that is nearly always later is the departure.

use equipoise_tables::time::{DAY, MINUTE, Millis, clock_reading};
use equipoise_tables::{Clock, Picker, Row, Sheet, Stamp, TimeKind};

use super::names::{self, Side};

/// No more columns of times than this are compared with each other.
const MOST_COMPARED: usize = 8;
/// Bare numbers pass for the two ends of a stay only if they are usually this close.
const LONGEST_COUNTED_STAY: Millis = 3 * DAY;
/// A time that is usually nearer than this to an end of the stay tells nothing new.
const LEAST_IDLE_TIME: Millis = 15 * MINUTE;

/// The columns with the dates of arrival and departure, or `None` to go by names alone.
pub(super) fn by_values(picker: &Picker) -> Result<Option<[usize; 2]>, String> {
    let sheet = picker.sheet;
    let stated = [sheet.stated("arrival")?, sheet.stated("departure")?];
    let side = |column: usize| match stated.iter().position(|&own| own == Some(Some(column))) {
        Some(index) => Some([Side::Arrival, Side::Departure][index]),
        None => names::side(&sheet.names[column]).map(|found| found.0),
    };
    let mut columns: Vec<_> = picker.free().chain(stated.into_iter().flatten().flatten()).collect();
    columns.sort_unstable();
    let has_clock_of = |wanted| {
        let is_it = |&at: &usize| TimeKind::of(sheet, at) == Some(TimeKind::Time);
        columns.iter().filter(|&&at| side(at) == Some(wanted)).any(is_it)
    };
    let dated = dated_columns(sheet, &columns);
    let names_one = |wanted| dated.iter().any(|&column| side(column) == Some(wanted));
    let has_duration = || {
        let is_it = |at: usize| names::duration(&sheet.names[at]).is_some() && !dated.contains(&at);
        picker.free().any(is_it) || sheet.format.columns.contains_key("duration")
    };
    let is_told = match (names_one(Side::Arrival), names_one(Side::Departure)) {
        (true, true) => true,
        (true, false) => has_clock_of(Side::Departure) || has_duration(),
        (false, true) => has_clock_of(Side::Arrival),
        (false, false) => dated.len() > 2 && has_clock_of(Side::Arrival),
    };
    if is_told || dated.len() < 2 || stated.contains(&Some(None)) {
        return Ok(None);
    }
    let clock = Clock::new(sheet, &dated, None)?;
    let usual_gap = |from, to| usual_gap(sheet, from, to, &clock);
    let mut in_time = dated.clone();
    in_time
        .sort_by_cached_key(|&at| dated.iter().filter(|&&other| usual_gap(other, at) > 0).count());
    let first = in_time[0];
    let last = in_time[in_time.len() - 1];
    let is_counted = TimeKind::of(sheet, first) == Some(TimeKind::Count);
    if is_counted && !(1..LONGEST_COUNTED_STAY).contains(&usual_gap(first, last)) {
        return Ok(None);
    }
    if dated.len() == 2 && side(first) != Some(Side::Departure) && side(last) != Some(Side::Arrival)
    {
        return Ok(Some([first, last]));
    }
    Err(format!(
        "{} hold times, but their names do not tell which make the stay; from the earliest to the \
         latest it is {} {}",
        sheet.labels(dated),
        sheet.choice("arrival", first),
        sheet.choice("departure", last)
    ))
}

/// Whether each cell has both ends of a stay. With no minutes, `1-4` may as well name a socket.
pub(super) fn holds_periods(sheet: &Sheet, column: usize) -> bool {
    sheet.holds(column, |cell| cell.contains(':') && Stamp::interval(cell).is_some())
}

/// The columns that tell a moment, alone or with a time of day behind them.
fn dated_columns(sheet: &Sheet, columns: &[usize]) -> Vec<usize> {
    let kind = |at: usize| (at < sheet.names.len()).then(|| TimeKind::of(sheet, at)).flatten();
    let candidates = columns.iter().copied().filter(|&at| names::may_be_moment(&sheet.names[at]));
    let mut kinds: Vec<_> = candidates.filter_map(|at| Some((at, kind(at)?))).collect();
    kinds.retain(|found| !holds_periods(sheet, found.0));
    let best = kinds.iter().map(|found| found.1).max();
    // Beside only one other, a column of midnights is an end too, unless a name says otherwise.
    let dated: Vec<_> = kinds.iter().filter(|found| found.1 >= TimeKind::Date).collect();
    let is_unnamed = |found: &&(usize, TimeKind)| names::side(&sheet.names[found.0]).is_none();
    let is_pair = dated.len() == 2 && dated.iter().all(is_unnamed);
    let tells_a_moment = |&(at, own): &(usize, TimeKind)| match own {
        TimeKind::Both => true,
        TimeKind::Date => is_pair || best == Some(own) || kind(at + 1) == Some(TimeKind::Time),
        TimeKind::Count => best == Some(own),
        TimeKind::Time => false,
    };
    kinds.into_iter().filter(tells_a_moment).map(|found| found.0).take(MOST_COMPARED).collect()
}

/// Refuses the start or the end of the charging as an end of the stay, if a time under an unknown
/// name lies beyond it.
pub(super) fn check_outermost(
    picker: &Picker,
    side: Side,
    column: usize,
    clock: &Clock,
) -> Result<(), String> {
    let sheet = picker.sheet;
    if !names::is_of_charging(&sheet.names[column]) || sheet.stated(side.role())?.is_some() {
        return Ok(());
    }
    let outward = if side == Side::Arrival { -1 } else { 1 };
    let is_beyond = |&at: &usize| {
        let name = &sheet.names[at];
        names::side(name).is_none()
            && !names::is_bookkeeping(name)
            && TimeKind::of(sheet, at) == Some(TimeKind::Both)
            && (LEAST_IDLE_TIME..DAY).contains(&(outward * usual_gap(sheet, column, at, clock)))
    };
    let Some(other) = picker.free().find(is_beyond) else { return Ok(()) };
    let role = side.role();
    Err(format!(
        "{} lies outside the charging, so it could be the {role}; settle it with {} (or {})",
        sheet.label(other),
        sheet.choice(role, other),
        sheet.choice(role, column)
    ))
}

/// Where the time of day for a column of dates would stand: behind it, unless the file has
/// `time, date, time, date` or `date, date, time, time`.
pub(super) fn place_of_time(sheet: &Sheet, date: usize) -> usize {
    use TimeKind::{Date, Time};
    let kind = |at: usize| {
        let name = sheet.names.get(at)?;
        TimeKind::of(sheet, at).filter(|&kind| kind != Time || names::duration(name).is_none())
    };
    let stands = |kinds: &[Option<TimeKind>], back: usize| {
        let first = date.checked_sub(back);
        first.is_some_and(|first| (first..).zip(kinds).all(|(at, &own)| kind(at) == own))
    };
    let before = [Some(Time), Some(Date), Some(Time), Some(Date), None];
    let apart = [Some(Date), Some(Date), Some(Time), Some(Time)];
    if stands(&before, 1) || stands(&before, 3) {
        date - 1
    } else if stands(&apart, 0) || stands(&apart, 1) {
        date + 2
    } else {
        date + 1
    }
}

/// The median time from one column to another.
fn usual_gap(sheet: &Sheet, from: usize, to: usize, clock: &Clock) -> Millis {
    let [start, end] = [from, to].map(|date| [date, place_of_time(sheet, date)]);
    let gap = |row| Some(reading(row, end, clock)? - reading(row, start, clock)?);
    let mut gaps: Vec<_> = sheet.sampled_rows(from).filter_map(gap).collect();
    gaps.sort_unstable();
    gaps.get(gaps.len() / 2).copied().unwrap_or(0)
}

fn reading(row: Row, [date, time]: [usize; 2], clock: &Clock) -> Option<Millis> {
    let stamp = Stamp::parse(row.cell(date))?;
    let beside = Stamp::parse(row.cell(time)).filter(|next| !next.has_date());
    let time = beside.filter(|_| stamp.time.unwrap_or(0) == 0).unwrap_or(stamp);
    Some(clock_reading(clock.on(clock.date(&stamp)?, &time).at))
}
