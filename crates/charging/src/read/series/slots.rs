//! A series over the slots of a horizon.

use std::ops::Range;

use equipoise_tables::time::{DAY, HOUR, Millis, civil, offset_at};

use super::kind::Kind;
use super::piece::{Piece, sort_by_start};
use super::table::Table;
use crate::plan::Horizon;
use crate::wording::amount;

pub(super) struct Slots {
    /// With every gap filled.
    pub(super) means: Vec<f64>,
    /// In order.
    pub(super) gaps: Vec<Range<Millis>>,
    /// What fills a gap at the start that has no value before it.
    pub(super) first_value: Option<f64>,
}

impl Slots {
    pub(super) fn new(table: &Table, kind: Kind, horizon: &Horizon) -> Result<Self, String> {
        let daily = if table.dated { Vec::new() } else { on_every_day(table, horizon) };
        let pieces = if table.dated { &table.pieces } else { &daily };
        let span = horizon.span();
        let mut means = vec![0.0; horizon.slots];
        let mut gaps = Vec::new();
        let mut first_value = None;
        let mut add = |stretch: Range<Millis>, value: f64| {
            horizon.shares(stretch).for_each(|(slot, share)| means[slot] += share * value);
        };
        let mut reached = span.start;
        let mut last = None;
        let valued = pieces.iter().filter_map(|piece| Some((piece, piece.value?)));
        for (piece, value) in valued.take_while(|(piece, _)| piece.start < span.end) {
            let start = piece.start.max(span.start);
            let end = piece.end.min(span.end);
            let (line, before) = last.unwrap_or((piece.line, value));
            if start > reached {
                add(reached..start, before);
                gaps.push(reached..start);
                first_value = first_value.or(last.is_none().then_some(value));
            } else if start < reached.min(end) && value != before {
                let flag = kind.flag();
                let usual = format!(
                    "choose rows with --{flag}only COLUMN=VALUE, or name a zone with --{flag}timezone"
                );
                return Err(format!(
                    "lines {line} and {} give {} and {} for {}; {}",
                    piece.line,
                    amount(before),
                    amount(value),
                    horizon.label(start),
                    table.overlap_remedy.as_ref().unwrap_or(&usual)
                ));
            }
            add(start.max(reached)..end, value);
            if end > reached || reached == span.start {
                reached = end.max(reached);
                last = Some((piece.line, value));
            }
        }
        if reached < span.end {
            add(reached..span.end, last.map_or(0.0, |last| last.1));
            gaps.push(reached..span.end);
        }
        Ok(Self { means, gaps, first_value })
    }

    pub(super) fn has_gap_in(&self, stretch: &Range<Millis>) -> bool {
        let next = self.gaps.partition_point(|gap| gap.end <= stretch.start);
        self.gaps.get(next).is_some_and(|gap| gap.start < stretch.end)
    }
}

/// A daily profile laid over the horizon by the clock, so that it follows a clock change.
fn on_every_day(table: &Table, horizon: &Horizon) -> Vec<Piece> {
    /// Clocks change on a quarter of an hour.
    const STRETCH: Millis = HOUR / 4;
    let zone = table.zone.as_ref().unwrap_or(&horizon.zone);
    let span = horizon.span();
    let mut stretches: Vec<(Range<Millis>, Millis)> = Vec::new();
    // The day before holds the value that fills a gap at the start.
    for index in (span.start - DAY).div_euclid(STRETCH)..=span.end.div_euclid(STRETCH) {
        let from = index * STRETCH;
        let offset = offset_at(zone, index * STRETCH);
        match stretches.last_mut() {
            Some(last) if last.1 == offset => last.0.end = from + STRETCH,
            _ => stretches.push((from..from + STRETCH, offset)),
        }
    }
    let mut laid = Vec::new();
    for (stretch, offset) in stretches {
        for day in stretch.start.div_euclid(DAY) - 2..=stretch.end.div_euclid(DAY) + 2 {
            let date = civil(day * DAY).date();
            let own = table.pieces.iter().filter(|piece| piece.days.contains(date));
            laid.extend(own.filter_map(|piece| {
                let start = (piece.start + day * DAY - offset).max(stretch.start);
                let end = (piece.end + day * DAY - offset).min(stretch.end);
                (start < end).then_some(Piece { start, end, ..*piece })
            }));
        }
    }
    sort_by_start(&mut laid);
    laid
}
