//! The rows of a series as stretches of time with one value each.

use std::collections::HashSet;

use equipoise_tables::time::{DAY, HOUR, MINUTE, Millis, clock_reading};
use equipoise_tables::wording::quoted;
use equipoise_tables::{Local, Quantity, Row, Sheet, Stamp};
use jiff::civil::date;
use jiff::tz::TimeZone;

use super::columns::{Columns, stamps};

/// In a daily profile, times count from midnight.
pub(super) struct Piece {
    pub(super) line: u64,
    pub(super) start: Millis,
    pub(super) end: Millis,
    /// Absent where the row marks a gap.
    pub(super) value: Option<f64>,
}

pub(super) struct Pieces {
    /// In order of their starts. There is at least one.
    pub(super) all: Vec<Piece>,
    /// Rows that could not be read, and why.
    pub(super) unread: Vec<(u64, String)>,
    /// Absent where rows are unevenly spaced, and each value holds until the next.
    pub(super) step: Option<Millis>,
    /// Whether the times carry offsets or zones.
    pub(super) zoned: bool,
}

pub(super) fn read(sheet: &Sheet, columns: &Columns, zone: &TimeZone) -> Result<Pieces, String> {
    let mut rows: Vec<_> = sheet.rows().collect();
    let time = |row: &Row| Some(locals(*row, columns).ok()?.0.at);
    // The order of the rows tells the two passes of a repeated hour apart.
    if rows.iter().find_map(time) > rows.iter().rev().find_map(time) {
        rows.reverse();
    }
    let mut pieces = Pieces { all: Vec::new(), unread: Vec::new(), step: None, zoned: false };
    let mut repeated = HashSet::new();
    for row in rows {
        let mut place = || {
            sheet.check_width(row)?;
            let (from, to) = locals(row, columns)?;
            pieces.zoned |= from.has_zone();
            span(from, to, zone, &mut repeated)
        };
        match place() {
            Ok((start, end)) => {
                let value = columns.values.read(row).unwrap_or_else(|cause| {
                    pieces.unread.push((row.line, cause));
                    None
                });
                pieces.all.push(Piece { line: row.line, start, end, value });
            }
            Err(cause) => pieces.unread.push((row.line, cause)),
        }
    }
    pieces.unread.sort();
    if !columns.dated && !columns.marks_ends {
        // A profile that closes with 24:00 repeats its first row.
        pieces.all.retain(|piece| piece.start < DAY);
    }
    if pieces.all.iter().all(|piece| piece.value.is_none()) {
        let first = pieces.unread.first().map(|(line, cause)| format!("; line {line}: {cause}"));
        return Err(format!("no row has a time and a value{}", first.unwrap_or_default()));
    }
    sort_by_start(&mut pieces.all);
    pieces.close(columns)?;
    if columns.values.unit.quantity == Quantity::Energy {
        for piece in &mut pieces.all {
            let hours = (piece.end - piece.start) as f64 / HOUR as f64;
            piece.value = piece.value.map(|energy| energy / hours);
        }
    }
    Ok(pieces)
}

pub(super) fn sort_by_start(pieces: &mut [Piece]) {
    pieces.sort_by_key(|piece| piece.start);
}

/// A row's start, and its end if it states one.
fn locals<'a>(row: Row<'a>, columns: &Columns) -> Result<(Local<'a>, Option<Local<'a>>), String> {
    let clock = &columns.clock;
    let impossible = |at: usize| format!("{} is not a possible time", quoted(row.cell(at)));
    let parse = |at: usize| stamps(row.cell(at)).ok_or_else(|| impossible(at));
    let (from, mut to) = parse(columns.time)?;
    let day = match columns.date {
        Some(at) => clock.date(&parse(at)?.0).ok_or_else(|| impossible(at))?,
        None if columns.dated => clock.date(&from).ok_or_else(|| impossible(columns.time))?,
        None => date(1970, 1, 1),
    };
    if let Some(at) = columns.end {
        to = Some(parse(at)?.0);
    }
    let start = clock.on(day, &from);
    let end = |to: Stamp<'a>| {
        if to.has_date() {
            return clock.local(&to);
        }
        let end = clock.on(day, &to);
        Some(if end.at > start.at { end } else { end.next_day() })
    };
    let unreadable = || impossible(columns.end.unwrap_or(columns.time));
    Ok((start, to.map(|to| end(to).ok_or_else(unreadable)).transpose()?))
}

/// A row with no end of its own ends where it starts, for now.
fn span(
    from: Local,
    to: Option<Local>,
    zone: &TimeZone,
    repeated: &mut HashSet<Millis>,
) -> Result<(Millis, Millis), String> {
    let moment = from.moment(zone)?;
    let twice = moment.earlier != moment.later;
    let start =
        if twice && !repeated.insert(moment.earlier) { moment.later } else { moment.earlier };
    let Some(to) = to else { return Ok((start, start)) };
    let on_the_clock = clock_reading(to.at) - clock_reading(from.at);
    let mut end = to.moment(zone)?.after(start);
    // Both passes of the repeated hour are written 02:00 - 03:00, and the skipped one may be too.
    if moment.is_unsure() && !to.has_zone() && (1..=HOUR).contains(&on_the_clock) {
        end = start + on_the_clock;
    }
    // An interval may close on its last minute or second, as in 00:00 - 00:59.
    if to.at.minute() % 15 == 14 && from.at.minute() % 15 == 0 {
        end += MINUTE - end.rem_euclid(MINUTE);
    }
    if end <= start { Err("it does not end after it starts".to_owned()) } else { Ok((start, end)) }
}

impl Pieces {
    /// Gives an end to each row that has none.
    fn close(&mut self, columns: &Columns) -> Result<(), String> {
        if self.all.iter().all(|piece| piece.end > piece.start) {
            self.step = spacing(self.all.iter().map(|piece| piece.end - piece.start).collect()).0;
            return Ok(());
        }
        let mut times: Vec<_> = self.all.iter().map(|piece| piece.start).collect();
        times.dedup();
        if !columns.dated {
            times.push(times[0] + DAY);
            times.dedup();
        }
        let steps: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        if steps.is_empty() {
            return Err("it has one time only, so how long its value holds is unknown".to_owned());
        }
        let (even, median) = spacing(steps.clone());
        // A profile with a few rows is a time-of-use tariff, not a series with gaps.
        self.step = even.filter(|&step| columns.dated || step <= HOUR);
        let length = |index: usize| match (steps.get(index), self.step) {
            (None, _) => {
                let last = steps.len() - 1;
                if is_in_run(&steps, last) { steps[last] } else { median }
            }
            // A step half as long again as the others hides a missing row.
            (Some(&own), Some(usual)) if 2 * own > 3 * usual && !is_in_run(&steps, index) => usual,
            (Some(&own), _) => own,
        };
        let lengths: Vec<_> = (0..times.len()).map(length).collect();
        for piece in self.all.iter_mut().filter(|piece| piece.end == piece.start) {
            let index = times.partition_point(|&time| time < piece.start);
            if columns.marks_ends {
                let first = if columns.dated { 0 } else { steps.len() - 1 };
                piece.start -= lengths[index.checked_sub(1).unwrap_or(first)];
            } else {
                piece.end += lengths[index];
            }
        }
        sort_by_start(&mut self.all);
        Ok(())
    }
}

/// The step that most rows keep, to within a tenth, if there is one, and the median step.
fn spacing(mut steps: Vec<Millis>) -> (Option<Millis>, Millis) {
    steps.sort_unstable();
    let median = steps[(steps.len() - 1) / 2];
    let alike = steps.iter().filter(|&&step| 10 * (step - median).abs() <= median).count();
    ((2 * alike > steps.len()).then_some(median), median)
}

/// Whether a step is one of many alike, as in the hourly part of a series that turns quarter-hourly.
fn is_in_run(steps: &[Millis], index: usize) -> bool {
    const RUN: usize = 12;
    let alike = |step: &&Millis| **step == steps[index];
    let before = steps[..index].iter().rev().take(RUN).take_while(alike).count();
    before + steps[index..].iter().take(RUN).take_while(alike).count() >= RUN
}
