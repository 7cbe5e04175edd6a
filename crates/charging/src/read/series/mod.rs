//! A load or a tariff, placed by time and averaged over each slot. `columns` finds the times
//! and the values, and `pieces` turns the rows into stretches of time.

mod columns;
mod kind;
mod pieces;

use std::ops::Range;

use equipoise_tables::time::{DAY, HOUR, Millis, offset_at, zone_label};
use equipoise_tables::wording::some_of;
use equipoise_tables::{Picker, Sheet, Source};
use jiff::tz::TimeZone;

use super::options::Options;
use super::sessions::SiteZone;
use crate::Result;
use crate::plan::Horizon;
use crate::wording::{amount, count, length_label};
use columns::Columns;
pub(super) use kind::Kind;
use pieces::{Piece, Pieces};

pub(super) struct Series<'a> {
    source: &'a Source,
    kind: Kind,
    pieces: Pieces,
    dated: bool,
    /// Where it is not the site's.
    zone: Option<TimeZone>,
    pub(super) currency: Option<&'static str>,
    understood: String,
    pub(super) warnings: Vec<String>,
}

impl<'a> Series<'a> {
    /// `fallback` serves for times with no zone if the site has only offsets.
    pub(super) fn read(
        source: &'a Source,
        kind: Kind,
        site: &SiteZone,
        fallback: &TimeZone,
    ) -> Result<Self> {
        Self::parse(source, kind, site, fallback).map_err(|cause| source.error(cause))
    }

    fn parse(
        source: &'a Source,
        kind: Kind,
        site: &SiteZone,
        fallback: &TimeZone,
    ) -> Result<Self, String> {
        let flag = kind.flag();
        let sheet = Sheet::read(source, flag, columns::HEADER)?;
        let mut picker = Picker::new(&sheet, &columns::ROLES)?;
        let columns = Columns::find(&mut picker, kind)?;
        let zone = if columns.dated {
            columns.zone.as_ref().unwrap_or(fallback).clone()
        } else {
            TimeZone::UTC
        };
        let pieces = pieces::read(&sheet, &columns, &zone)?;
        if matches!(site, SiteZone::Unknown) && (pieces.zoned || columns.zone.is_some()) {
            return Err("its times have a zone, but those of the sessions have none; give the \
                        site's with --timezone"
                .to_owned());
        }
        let rows = count(pieces.all.len(), "row");
        let mut facts = vec![match pieces.step {
            Some(step) => format!("{rows} of {}", length_label(step)),
            None => format!("{rows}, unevenly spaced, each holding until the next"),
        }];
        facts.extend((!columns.dated).then(|| "the same every day".to_owned()));
        facts.extend([sheet.kind().to_owned(), picker.describe()]);
        facts.extend(columns.clock.describe());
        facts.push(match &columns.zone {
            _ if pieces.zoned && columns.zone.is_none() => {
                "times with their own offsets".to_owned()
            }
            Some(zone) => format!("times in {}", zone_label(zone)),
            None => format!("times taken as the site's (--{flag}timezone names another zone)"),
        });
        // A profile's offsets have already moved it to UTC.
        let zone = if pieces.zoned && !columns.dated { Some(TimeZone::UTC) } else { columns.zone };
        let Columns { dated, currency, .. } = columns;
        let understood = facts.join(", ");
        Ok(Self { source, kind, pieces, dated, zone, currency, understood, warnings: Vec::new() })
    }

    /// From its first value to its last, unless it holds on every day.
    pub(super) fn coverage(&self) -> Option<Range<Millis>> {
        let mut valued = self.pieces.all.iter().filter(|piece| piece.value.is_some() && self.dated);
        let first = valued.next()?;
        Some(first.start..valued.fold(first.end, |end, piece| end.max(piece.end)))
    }

    /// The mean in each slot. What was understood is added to `notes`.
    pub(super) fn by_slot(
        &self,
        horizon: &Horizon,
        options: &Options,
        notes: &mut Vec<String>,
    ) -> Result<Vec<f64>> {
        let name = self.source.short_name();
        let title = if self.kind == Kind::Load { "Base load" } else { "Prices" };
        let fail = |cause: String| self.source.error(cause);
        let unread = self.pieces.unread.iter().map(|(line, cause)| format!("line {line}: {cause}"));
        let unread = some_of(unread, 3);
        if options.strict && !unread.is_empty() {
            return Err(fail(format!("{unread} (--strict is set)")));
        }
        let unread = if unread.is_empty() { unread } else { format!("; not read: {unread}") };
        notes.push(format!("{title} {name}: {}{unread}", self.understood));

        let daily = if self.dated { Vec::new() } else { self.on_every_day(horizon) };
        let pieces = if self.dated { &self.pieces.all } else { &daily };
        let (means, gaps) = self.average(pieces, horizon).map_err(fail)?;
        let named = some_of(gaps.iter().map(|gap| horizon.describe(gap)), 4);
        let covers = self.coverage().map(|span| format!("; it covers {}", horizon.describe(&span)));
        let covers = covers.unwrap_or_default();
        match gaps.as_slice() {
            [] => {}
            [gap] if *gap == horizon.span() => {
                return Err(fail(format!("no value in the horizon, {named}{covers}{unread}")));
            }
            _ if options.fill_gaps => {
                notes.push(format!("Gaps in {name}, filled with the value before: {named}"));
            }
            _ => {
                return Err(fail(format!(
                    "a gap inside the horizon: no value for {named}{covers}{unread}; \
                     --fill-gaps carries the last value across"
                )));
            }
        }
        Ok(means)
    }

    /// A daily profile laid over the horizon by the clock, so that it follows a clock change.
    fn on_every_day(&self, horizon: &Horizon) -> Vec<Piece> {
        /// Clocks change on a quarter of an hour.
        const STRETCH: Millis = HOUR / 4;
        let zone = self.zone.as_ref().unwrap_or(&horizon.zone);
        let span = horizon.span();
        let mut stretches: Vec<(Range<Millis>, Millis)> = Vec::new();
        for index in span.start.div_euclid(STRETCH)..=span.end.div_euclid(STRETCH) {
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
                laid.extend(self.pieces.all.iter().filter_map(|piece| {
                    let start = (piece.start + day * DAY - offset).max(stretch.start);
                    let end = (piece.end + day * DAY - offset).min(stretch.end);
                    (start < end).then_some(Piece { start, end, ..*piece })
                }));
            }
        }
        pieces::sort_by_start(&mut laid);
        laid
    }

    /// The means with every gap filled, and the gaps.
    fn average(
        &self,
        pieces: &[Piece],
        horizon: &Horizon,
    ) -> Result<(Vec<f64>, Vec<Range<Millis>>), String> {
        let span = horizon.span();
        let mut means = vec![0.0; horizon.slots];
        let mut gaps = Vec::new();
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
            } else if start < reached.min(end) && value != before {
                let flag = self.kind.flag();
                return Err(format!(
                    "lines {line} and {} give {} and {} for {}; choose rows with --{flag}only \
                     COLUMN=VALUE, or name a zone with --{flag}timezone",
                    piece.line,
                    amount(before),
                    amount(value),
                    horizon.label(start)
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
        Ok((means, gaps))
    }
}
