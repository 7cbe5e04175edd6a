//! Times around a clock change, which repeats or skips an hour.

use std::collections::HashSet;

use equipoise_tables::time::{DAY, HOUR, Millis, Moment, civil, clock_reading};
use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::piece::{Piece, Placed};

/// A value with its day and the number of its period, from 0.
pub(super) type Period = (Date, i64, Piece);

/// The repeated times that each register has had once.
#[derive(Default)]
pub(super) struct Passes(HashSet<(Millis, usize)>);

impl Passes {
    /// Of a time that the clock shows twice, the first and then the second.
    pub(super) fn next(&mut self, moment: Moment, register: usize) -> Millis {
        let twice = moment.earlier != moment.later;
        if twice && !self.0.insert((moment.earlier, register)) {
            moment.later
        } else {
            moment.earlier
        }
    }
}

/// Places one day's periods, which are in order. On the day of a clock change they are numbered
/// either by the clock or as they pass, and their count shows which.
pub(super) fn place_day(
    periods: &[Period],
    step: Millis,
    by_clock: bool,
    zone: &TimeZone,
    placed: &mut Placed,
) {
    let mut passes = Passes::default();
    let reading = clock_reading(periods[0].0.into());
    let at = |period: i64| Moment::of(civil(reading + period * step), zone);
    let usual = DAY / step;
    let first = at(0).earlier;
    let length = (at(usual).earlier - first) / step;
    let is_skipped = |period: i64| at(period).is_unsure() && at(period).earlier == at(period).later;
    let is_idle = |piece: &Piece| piece.value.is_none_or(|value| value == 0.0);

    // Tables have room for the longest day, and fill what a day lacks with nothing or zero.
    let has_skipped =
        periods.iter().any(|entry| length < usual && is_skipped(entry.1) && !is_idle(&entry.2));
    let room = if has_skipped { length } else { usual.max(length) };
    let is_filler = |index: usize| {
        let (_, period, piece) = &periods[index];
        let is_again =
            index > 0 && periods[index - 1].1 == *period && periods[index - 1].2.row == piece.row;
        is_idle(piece) && (*period >= room || (is_again && length <= usual))
            || piece.is_empty && *period >= usual
    };
    let periods: Vec<_> =
        (0..periods.len()).filter(|&index| !is_filler(index)).map(|index| periods[index]).collect();
    let count = periods.len() as i64;
    let last = periods.last().map_or(0, |last| last.1);
    let has_repeats = periods.windows(2).any(|pair| pair[0].1 == pair[1].1);
    let is_whole = count == length && !has_repeats;
    let is_elapsed = last >= usual || (step < HOUR && !by_clock && count < usual && !has_repeats);
    let overflows = last >= usual.max(length);
    if overflows {
        let cause = format!(
            "its day has {length} periods and not {}; if a clock change lengthens it, name its \
                 zone with --timezone",
            last + 1
        );
        placed.unread.push((periods[periods.len() - 1].2.line, cause));
    }
    for (rank, (_, period, piece)) in (0..).zip(periods) {
        let start = match () {
            () if is_whole => first + rank * step,
            () if is_elapsed && period < length => first + period * step,
            () if is_elapsed || is_skipped(period) => continue,
            () => passes.next(at(period), piece.part.into()),
        };
        let value = piece.value.filter(|_| !overflows);
        placed.pieces.push(Piece { start, end: start + step, value, ..piece });
    }
}
